SELECT g.name, count(*), max(t.milliseconds) FROM track t JOIN genre g USING (genre_id)
WHERE g.name IS NOT NULL GROUP BY g.name HAVING count(*) > 50
