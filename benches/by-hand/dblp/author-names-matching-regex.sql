WITH names AS (
  SELECT iri, name FROM dblp.person
  UNION SELECT person, value FROM dblp.profile WHERE kind = 'alias')
SELECT a.person, n.name, count(*)
FROM dblp.record r JOIN dblp.authorship a ON a.record = r.iri JOIN names n ON n.iri = a.person
WHERE 'SIGIR' IN (r.journal, r.booktitle, r.series) AND n.name ~* 'M.*D.*' GROUP BY 1, 2 ORDER BY 3 DESC
