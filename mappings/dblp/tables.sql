-- The records of dblp.xml. keys.sql adds the keys and the indexes, which is quicker once the rows are in.
-- Rows are known by their IRIs, since a template would percent-encode the slashes of a record's key.

CREATE TABLE dblp.record (
    iri text NOT NULL,
    key text NOT NULL,
    element text NOT NULL, -- article, inproceedings, phdthesis and so on
    class text NOT NULL, -- in dblp's vocabulary
    title text,
    year smallint,
    month text,
    journal text,
    booktitle text,
    series text,
    volume text,
    number text,
    chapter text,
    pages text,
    publisher text,
    school text,
    part_of text -- the IRI of a record, which an excerpt may lack
);

CREATE TABLE dblp.person (
    iri text NOT NULL,
    name text NOT NULL
);

CREATE TABLE dblp.authorship (
    record text NOT NULL,
    person text NOT NULL,
    position integer NOT NULL
);

CREATE TABLE dblp.editorship (
    record text NOT NULL,
    person text NOT NULL,
    position integer NOT NULL
);

CREATE TABLE dblp.citation (
    record text NOT NULL,
    cited text NOT NULL -- the IRI of a record, which an excerpt may lack
);

CREATE TABLE dblp.link (
    record text NOT NULL,
    kind text NOT NULL, -- primary or other for a page of the document; doi; isbn
    iri text NOT NULL
);

CREATE TABLE dblp.note (
    record text NOT NULL,
    note text NOT NULL
);

-- What the records `homepages/…` say of people.
CREATE TABLE dblp.profile (
    record text NOT NULL,
    person text NOT NULL,
    kind text NOT NULL, -- name, alias, affiliation, note or homepage
    value text NOT NULL
);
