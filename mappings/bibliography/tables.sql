-- A few well-known works on databases, with some of the citations between them.
DROP TABLE IF EXISTS citation, authorship, publication, person;

CREATE TABLE person (id integer PRIMARY KEY, name text NOT NULL);
CREATE TABLE publication (
    id integer PRIMARY KEY,
    kind text NOT NULL CHECK (kind IN ('article', 'paper', 'book')),
    title text NOT NULL,
    year integer NOT NULL
);
CREATE TABLE authorship (
    publication integer REFERENCES publication,
    person integer REFERENCES person,
    PRIMARY KEY (publication, person)
);
CREATE TABLE citation (
    citing integer REFERENCES publication,
    cited integer REFERENCES publication,
    PRIMARY KEY (citing, cited)
);

INSERT INTO person VALUES
    (1, 'E. F. Codd'), (2, 'Peter Chen'), (3, 'Ashok Chandra'), (4, 'Philip Merlin'), (5, 'Serge Abiteboul'),
    (6, 'Richard Hull'), (7, 'Victor Vianu'), (8, 'Maurizio Lenzerini');
INSERT INTO publication VALUES
    (1, 'article', 'A Relational Model of Data for Large Shared Data Banks', 1970),
    (2, 'article', 'The Entity-Relationship Model: Toward a Unified View of Data', 1976),
    (3, 'paper', 'Optimal Implementation of Conjunctive Queries in Relational Data Bases', 1977),
    (4, 'article', 'Extending the Database Relational Model to Capture More Meaning', 1979),
    (5, 'book', 'Foundations of Databases', 1995),
    (6, 'paper', 'Data Integration: A Theoretical Perspective', 2002);
INSERT INTO authorship VALUES (1, 1), (2, 2), (3, 3), (3, 4), (4, 1), (5, 5), (5, 6), (5, 7), (6, 8);
INSERT INTO citation VALUES (2, 1), (3, 1), (4, 1), (4, 2), (5, 1), (5, 2), (5, 3), (6, 3);
ANALYZE person, publication, authorship, citation;
