SELECT iri, title, year FROM dblp.record
WHERE 'SIGIR' IN (journal, booktitle, series) AND title IS NOT NULL AND year IS NOT NULL ORDER BY year DESC
