WITH names AS (
  SELECT iri, name FROM dblp.person
  UNION SELECT person, value FROM dblp.profile WHERE kind = 'alias')
SELECT n.name, count(*) FROM names n JOIN dblp.authorship a ON a.person = n.iri
WHERE n.name LIKE '%mich%' GROUP BY 1 ORDER BY 2 DESC
