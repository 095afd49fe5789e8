SELECT r.title, a.person, n.name, r.year
FROM dblp.record r JOIN dblp.authorship a ON a.record = r.iri, LATERAL (
  SELECT name FROM dblp.person WHERE iri = a.person
  UNION SELECT value FROM dblp.profile WHERE person = a.person AND kind = 'alias') n
WHERE r.year <= 1940 AND r.title IS NOT NULL ORDER BY r.year, r.title COLLATE "C"
