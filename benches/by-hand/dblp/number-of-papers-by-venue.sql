SELECT venue, count(*)
FROM (SELECT iri, journal AS venue FROM dblp.record WHERE journal IS NOT NULL
      UNION SELECT iri, booktitle FROM dblp.record WHERE booktitle IS NOT NULL
      UNION SELECT iri, series FROM dblp.record WHERE series IS NOT NULL) venues
GROUP BY 1 ORDER BY 2 DESC
