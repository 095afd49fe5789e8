-- An invented university. Each source has a schema, and could as well have a database.

CREATE SCHEMA registry;
CREATE TABLE registry.staff (login text PRIMARY KEY, name text NOT NULL, rank text NOT NULL, department text NOT NULL);
INSERT INTO registry.staff VALUES
    ('ada', 'Ada', 'professor', 'computing'), ('bela', 'Béla', 'professor', 'computing'),
    ('chen', 'Chen', 'professor', 'physics'), ('dara', 'Dara', 'technician', 'physics');

CREATE SCHEMA timetable;
CREATE TABLE timetable.course (code text PRIMARY KEY, teacher text, department text);
INSERT INTO timetable.course VALUES ('logic', 'ada', 'computing'), ('graphs', 'bela', 'computing'), ('optics', 'chen', NULL);
CREATE TABLE timetable.enrolment (login text, course text REFERENCES timetable.course, PRIMARY KEY (login, course));
INSERT INTO timetable.enrolment VALUES ('bela', 'graphs'), ('dara', 'logic');

CREATE SCHEMA web;
CREATE TABLE web.page (login text PRIMARY KEY, title text, teaches text, heads text);
INSERT INTO web.page VALUES ('ada', 'Prof.', NULL, 'computing'), ('dara', NULL, NULL, 'computing'), ('emil', 'Prof.', 'logic', NULL);
