SELECT * FROM (
  SELECT 'http://example.org/artist/' || artist_id, name AS label FROM artist
  UNION ALL SELECT 'http://example.org/album/' || album_id, title FROM album
  UNION ALL SELECT 'http://example.org/track/' || track_id, name FROM track
  UNION ALL SELECT 'http://example.org/employee/' || employee_id, first_name || ' ' || last_name FROM employee
  UNION ALL SELECT 'http://example.org/customer/' || customer_id, first_name || ' ' || last_name FROM customer) labels
WHERE label LIKE 'Black%'
