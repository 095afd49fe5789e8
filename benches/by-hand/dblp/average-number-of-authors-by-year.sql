SELECT r.year, count(*)::numeric / count(DISTINCT r.iri)
FROM dblp.record r JOIN dblp.authorship a ON a.record = r.iri
WHERE r.year IS NOT NULL GROUP BY 1 ORDER BY 1 DESC
