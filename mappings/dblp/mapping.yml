# Only the most specific classes and properties are mapped. The ontology gives the rest.
prefixes:
  dblp: https://dblp.org/rdf/schema#
  cito: http://purl.org/spar/cito/

mappings:
  record:
    sources: [{table: dblp.record}]
    s: $(iri)
    po:
      - [dblp:title, $(title)]
      - [dblp:yearOfPublication, $(year), xsd:gYear]
      - [dblp:publishedInJournal, $(journal)]
      - [dblp:publishedInBook, $(booktitle)]
      - [dblp:publishedInSeries, $(series)]
      - [dblp:publishedInJournalVolumeIssue, $(number)]
      - [dblp:publishedInBookChapter, $(chapter)]
      - [dblp:pagination, $(pages)]
      - [dblp:publishedBy, $(publisher)]
      - [dblp:thesisAcceptedBySchool, $(school)]
      - [dblp:publishedAsPartOf, $(part_of)~iri]

  person:
    sources: [{table: dblp.person}]
    s: $(iri)
    po:
      - [a, dblp:Person]
      - [dblp:primaryCreatorName, $(name)]

  article:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Article'
    s: $(iri)
    po:
      - [a, dblp:Article]

  inproceedings:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Inproceedings'
    s: $(iri)
    po:
      - [a, dblp:Inproceedings]

  incollection:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Incollection'
    s: $(iri)
    po:
      - [a, dblp:Incollection]

  book:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Book'
    s: $(iri)
    po:
      - [a, dblp:Book]

  editorship:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Editorship'
    s: $(iri)
    po:
      - [a, dblp:Editorship]

  reference:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Reference'
    s: $(iri)
    po:
      - [a, dblp:Reference]

  informal:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Informal'
    s: $(iri)
    po:
      - [a, dblp:Informal]

  data:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Data'
    s: $(iri)
    po:
      - [a, dblp:Data]

  withdrawn:
    sources:
      - query: SELECT iri FROM dblp.record WHERE class = 'Withdrawn'
    s: $(iri)
    po:
      - [a, dblp:Withdrawn]

  journal_volume:
    sources:
      - query: SELECT iri, volume FROM dblp.record WHERE journal IS NOT NULL
    s: $(iri)
    po:
      - [dblp:publishedInJournalVolume, $(volume)]

  series_volume:
    sources:
      - query: SELECT iri, volume FROM dblp.record WHERE series IS NOT NULL
    s: $(iri)
    po:
      - [dblp:publishedInSeriesVolume, $(volume)]

  author:
    sources: [{table: dblp.authorship}]
    s: $(record)
    po:
      - [dblp:authoredBy, $(person)~iri]

  editor:
    sources: [{table: dblp.editorship}]
    s: $(record)
    po:
      - [dblp:editedBy, $(person)~iri]

  citation:
    sources: [{table: dblp.citation}]
    s: $(record)
    po:
      - [cito:cites, $(cited)~iri]

  note:
    sources: [{table: dblp.note}]
    s: $(record)
    po:
      - [dblp:publicationNote, $(note)]

  primary_page:
    sources:
      - query: SELECT record, iri FROM dblp.link WHERE kind = 'primary'
    s: $(record)
    po:
      - [dblp:primaryDocumentPage, $(iri)~iri]

  other_page:
    sources:
      - query: SELECT record, iri FROM dblp.link WHERE kind = 'other'
    s: $(record)
    po:
      - [dblp:documentPage, $(iri)~iri]

  doi:
    sources:
      - query: SELECT record, iri FROM dblp.link WHERE kind = 'doi'
    s: $(record)
    po:
      - [dblp:doi, $(iri)~iri]

  isbn:
    sources:
      - query: SELECT record, iri FROM dblp.link WHERE kind = 'isbn'
    s: $(record)
    po:
      - [dblp:isbn, $(iri)~iri]

  alias:
    sources:
      - query: SELECT person, value FROM dblp.profile WHERE kind = 'alias'
    s: $(person)
    po:
      - [dblp:creatorName, $(value)]

  affiliation:
    sources:
      - query: SELECT person, value FROM dblp.profile WHERE kind = 'affiliation'
    s: $(person)
    po:
      - [dblp:affiliation, $(value)]

  person_note:
    sources:
      - query: SELECT person, value FROM dblp.profile WHERE kind = 'note'
    s: $(person)
    po:
      - [dblp:creatorNote, $(value)]

  homepage:
    sources:
      - query: SELECT person, value FROM dblp.profile WHERE kind = 'homepage'
    s: $(person)
    po:
      - [dblp:homepage, $(value)~iri]
