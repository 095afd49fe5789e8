SELECT iri, title FROM dblp.record WHERE title IS NOT NULL
