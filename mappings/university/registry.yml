prefixes:
  u: http://example.org/university#
  person: http://example.org/person/
  course: http://example.org/course/
  department: http://example.org/department/

mappings:
  staff:
    sources: [{table: registry.staff}]
    s: person:$(login)
    po:
      - [a, u:Staff]
      - [u:name, $(name)]
      - [u:worksFor, department:$(department)~iri]
  professor:
    sources:
      - query: SELECT login FROM registry.staff WHERE rank = 'professor'
    s: person:$(login)
    po:
      - [a, u:Professor]
