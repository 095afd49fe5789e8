-- It takes for granted what no constraint says: that no IRI is both a record and a person, and that no link, note or
-- profile is stated twice. The last four rows count the closed schema.
WITH r AS (
  SELECT count(*) AS n, count(title) AS title, count(year) AS year, count(journal) AS journal, count(booktitle) AS book,
    count(series) AS series, count(number) AS issue, count(chapter) AS chapter, count(pages) AS pages,
    count(publisher) AS publisher, count(school) AS school, count(part_of) AS part_of,
    count(volume) FILTER (WHERE journal IS NOT NULL) AS journal_volume,
    count(volume) FILTER (WHERE series IS NOT NULL) AS series_volume,
    count(*) FILTER (WHERE journal = booktitle) + count(*) FILTER (WHERE series IN (journal, booktitle)) AS twice
  FROM dblp.record),
l AS (
  SELECT count(*) FILTER (WHERE kind = 'primary') AS first, count(*) FILTER (WHERE kind = 'other') AS other,
    count(*) FILTER (WHERE kind = 'doi') AS doi, count(*) FILTER (WHERE kind = 'isbn') AS isbn
  FROM dblp.link),
f AS (
  SELECT count(*) FILTER (WHERE kind = 'alias') AS alias, count(*) FILTER (WHERE kind = 'affiliation') AS affiliation,
    count(*) FILTER (WHERE kind = 'note') AS note, count(*) FILTER (WHERE kind = 'homepage') AS homepage
  FROM dblp.profile),
p AS (SELECT count(*) AS n FROM dblp.person),
a AS (SELECT count(*) AS n FROM dblp.authorship),
e AS (SELECT count(*) AS n, count(a.record) AS authors FROM dblp.editorship LEFT JOIN dblp.authorship a USING (record, person))
SELECT counts.* FROM r, l, f, p, a, e, LATERAL (VALUES
  ('rdf:type', 3 * (r.n + p.n)), ('rdfs:label', r.title + p.n + f.alias), ('dblp:title', r.title),
  ('dblp:createdBy', a.n + e.n - e.authors), ('dblp:authoredBy', a.n), ('dblp:editedBy', e.n),
  ('dblp:yearOfPublication', r.year), ('dblp:publishedIn', r.journal + r.book + r.series - r.twice),
  ('dblp:publishedInJournal', r.journal), ('dblp:publishedInBook', r.book), ('dblp:publishedInSeries', r.series),
  ('dblp:publishedInJournalVolume', r.journal_volume), ('dblp:publishedInSeriesVolume', r.series_volume),
  ('dblp:publishedInJournalVolumeIssue', r.issue), ('dblp:publishedInBookChapter', r.chapter),
  ('dblp:pagination', r.pages), ('dblp:publishedBy', r.publisher), ('dblp:thesisAcceptedBySchool', r.school),
  ('dblp:publishedAsPartOf', r.part_of), ('dblp:primaryDocumentPage', l.first), ('dblp:documentPage', l.first + l.other),
  ('dblp:webpage', l.first + l.other + f.homepage), ('dblp:homepage', f.homepage), ('dblp:doi', l.doi),
  ('dblp:isbn', l.isbn), ('dblp:identifier', l.doi + l.isbn), ('dblp:primaryCreatorName', p.n),
  ('dblp:creatorName', p.n + f.alias), ('dblp:affiliation', f.affiliation), ('dblp:creatorNote', f.note + f.affiliation),
  ('cito:cites', (SELECT count(*) FROM dblp.citation)), ('dblp:publicationNote', (SELECT count(*) FROM dblp.note)),
  ('rdfs:domain', 45), ('rdfs:subPropertyOf', 42), ('rdfs:subClassOf', 35), ('rdfs:range', 6)) counts (predicate, n)
WHERE counts.n > 0 ORDER BY counts.n DESC
