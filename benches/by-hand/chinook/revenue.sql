SELECT 'http://example.org/country/' || replace(c.country, ' ', '%20'), sum(i.total)
FROM invoice i JOIN customer c USING (customer_id)
WHERE i.invoice_date >= '2024-01-01' AND c.country IS NOT NULL GROUP BY c.country
