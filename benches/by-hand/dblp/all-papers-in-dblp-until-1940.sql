WITH names AS (
  SELECT iri, name FROM dblp.person
  UNION SELECT person, value FROM dblp.profile WHERE kind = 'alias')
SELECT r.title, a.person, n.name, r.year
FROM dblp.record r JOIN dblp.authorship a ON a.record = r.iri JOIN names n ON n.iri = a.person
WHERE r.year <= 1940 AND r.title IS NOT NULL ORDER BY r.year, r.title COLLATE "C"
