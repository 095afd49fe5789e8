prefixes:
  u: http://example.org/university#
  person: http://example.org/person/
  course: http://example.org/course/
  department: http://example.org/department/

mappings:
  course:
    sources: [{table: timetable.course}]
    s: course:$(code)
    po:
      - [a, u:Course]
      - [u:offeredAt, department:$(department)~iri]
  teacher:
    sources: [{table: timetable.course}]
    s: person:$(teacher)
    po:
      - [u:teaches, course:$(code)~iri]
  student:
    sources: [{table: timetable.enrolment}]
    s: person:$(login)
    po:
      - [u:takes, course:$(course)~iri]
