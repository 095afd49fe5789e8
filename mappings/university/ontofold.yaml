# Three sources that are trusted unequally, and a quality context. tables.sql makes their tables.
ontology: ontology.ttl
sources:
  registry:
    mappings: registry.yml
    confidence: 0.95
  timetable:
    mappings: timetable.yml
    confidence: 0.8
  web:
    mappings: web.yml
    ontology: web.ttl
    confidence: 0.5
contexts:
  strict: strict.dlgp
