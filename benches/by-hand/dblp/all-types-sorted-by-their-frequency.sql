-- It takes for granted what no constraint says: that no IRI is both a record and a person.
WITH classes AS (SELECT class, count(*) AS n FROM dblp.record GROUP BY 1),
     people AS (SELECT count(*) AS n FROM dblp.person)
SELECT 'https://dblp.org/rdf/schema#' || class, n FROM (
  TABLE classes
  UNION ALL SELECT 'Publication', sum(n) FROM classes
  UNION ALL SELECT unnest(ARRAY['Person', 'Creator']), n FROM people
  UNION ALL SELECT 'Entity', sum(n) + (TABLE people) FROM classes) counts
WHERE n > 0 ORDER BY n DESC
