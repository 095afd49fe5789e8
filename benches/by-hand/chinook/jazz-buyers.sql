SELECT c.first_name || ' ' || c.last_name
FROM (SELECT DISTINCT i.customer_id, l.track_id
      FROM invoice i JOIN invoice_line l USING (invoice_id) JOIN track USING (track_id) JOIN genre g USING (genre_id)
      WHERE g.name = 'Jazz') bought
JOIN customer c USING (customer_id)
