-- The dictionary. An id is 64 bits of the term's MD5 hash, and is negative for a literal.
CREATE TABLE ontofold.term (
    id bigint PRIMARY KEY CHECK (id <> 0),
    kind smallint NOT NULL, -- 0 blank node, 1 IRI, 2 typed literal, 3 string with a language
    text text NOT NULL,
    label text NOT NULL -- the datatype or the language
);
CREATE INDEX term_blank ON ontofold.term (id) WHERE kind = 0;

-- What was loaded. The default graph is g = 0. Each index holds whole rows, so that it can answer alone.
CREATE TABLE ontofold.triple (
    s bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    g bigint NOT NULL,
    PRIMARY KEY (s, p, o, g)
);
CREATE INDEX triple_pos ON ontofold.triple (p, o, s, g);
CREATE INDEX triple_osp ON ontofold.triple (o, s, p, g);
CREATE INDEX triple_graph ON ontofold.triple (g) WHERE g <> 0;
-- A class is an object of one property only, which the planner cannot tell from the columns apart.
CREATE STATISTICS ontofold.triple_po (mcv) ON p, o FROM ontofold.triple;
ALTER STATISTICS ontofold.triple_po SET STATISTICS 500;

-- That, the schema's own triples, and all that follows about named terms.
CREATE TABLE ontofold.sat (
    s bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    g bigint NOT NULL,
    PRIMARY KEY (s, p, o, g)
);
CREATE INDEX sat_pos ON ontofold.sat (p, o, s, g);
CREATE INDEX sat_osp ON ontofold.sat (o, s, p, g);
CREATE INDEX sat_graph ON ontofold.sat (g) WHERE g <> 0;
CREATE STATISTICS ontofold.sat_po (mcv) ON p, o FROM ontofold.sat;
ALTER STATISTICS ontofold.sat_po SET STATISTICS 500;

-- One row.
CREATE TABLE ontofold.state (
    only_row boolean PRIMARY KEY DEFAULT true CHECK (only_row),
    -- Changes with anything that a compiled query depends on.
    edition uuid NOT NULL DEFAULT gen_random_uuid(),
    -- The command that filled the store, as long as nothing else has written to it.
    filled_by text,
    -- These are NULL until Sat is made.
    sat_entailment text,
    sat_fingerprint text,
    sat_seconds double precision
);
INSERT INTO ontofold.state DEFAULT VALUES;

-- The files that Sat was made under, so that any writer can keep it current.
CREATE TABLE ontofold.schema_file (
    position integer PRIMARY KEY,
    is_rules boolean NOT NULL,
    name text NOT NULL,
    base text,
    content bytea NOT NULL -- UTF-8
);
