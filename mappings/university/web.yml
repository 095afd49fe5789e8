prefixes:
  u: http://example.org/university#
  person: http://example.org/person/
  course: http://example.org/course/
  department: http://example.org/department/

mappings:
  page:
    sources: [{table: web.page}]
    s: person:$(login)
    po:
      - [u:teaches, course:$(teaches)~iri]
      - [u:heads, department:$(heads)~iri]
  professor:
    sources:
      - query: SELECT login FROM web.page WHERE title = 'Prof.'
    s: person:$(login)
    po:
      - [a, u:Professor]
