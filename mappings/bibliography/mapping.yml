# Only the most specific classes and properties are mapped. The ontology gives the rest.
prefixes:
  bib: http://example.org/bibliography/

mappings:
  person:
    sources: [{table: person}]
    s: bib:person/$(id)
    po:
      - [bib:name, $(name)]

  publication:
    sources: [{table: publication}]
    s: bib:publication/$(id)
    po:
      - [bib:title, $(title)]
      - [bib:year, $(year)]

  article:
    sources:
      - query: SELECT id FROM publication WHERE kind = 'article'
    s: bib:publication/$(id)
    po: [[a, bib:JournalArticle]]

  paper:
    sources:
      - query: SELECT id FROM publication WHERE kind = 'paper'
    s: bib:publication/$(id)
    po: [[a, bib:ConferencePaper]]

  book:
    sources:
      - query: SELECT id FROM publication WHERE kind = 'book'
    s: bib:publication/$(id)
    po: [[a, bib:Book]]

  authorship:
    sources: [{table: authorship}]
    s: bib:publication/$(publication)
    po:
      - [bib:authoredBy, bib:person/$(person)~iri]

  citation:
    sources: [{table: citation}]
    s: bib:publication/$(citing)
    po:
      - [bib:cites, bib:publication/$(cited)~iri]
