SELECT b.title, t.name FROM artist a JOIN album b USING (artist_id) JOIN track t USING (album_id) WHERE a.name = 'Queen'
