SELECT a.person, n.name, count(*)
FROM dblp.record r JOIN dblp.authorship a ON a.record = r.iri, LATERAL (
  SELECT name FROM dblp.person WHERE iri = a.person
  UNION SELECT value FROM dblp.profile WHERE person = a.person AND kind = 'alias') n
WHERE 'SIGIR' IN (r.journal, r.booktitle, r.series) AND n.name ~* 'M.*D.*' GROUP BY 1, 2 ORDER BY 3 DESC
