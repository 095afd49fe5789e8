SELECT name FROM artist a WHERE name IS NOT NULL AND NOT EXISTS (SELECT FROM album b WHERE b.artist_id = a.artist_id)
