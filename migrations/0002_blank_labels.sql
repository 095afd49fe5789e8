-- Format 1 holds a mapped blank node under the label that output gives it, in which `_20` stands for a space.
-- Format 2 holds it under the mapping's own label, so that the two are one node. No file's label looks escaped,
-- since one that starts like a mapping's has a suffix in lower case.
CREATE TEMP TABLE escaped ON COMMIT DROP AS
SELECT id, (
    SELECT string_agg(
        CASE WHEN left(part[1], 1) = '_' THEN decode(substr(part[1], 2), 'hex') ELSE part[1]::bytea END, '' ORDER BY n)
    FROM regexp_matches(text, '_..|[^_]+', 'g') WITH ORDINALITY AS parts (part, n)) AS label
FROM ontofold.term WHERE kind = 0 AND text COLLATE "C" ~ '^(m|row)[A-Za-z0-9]*(_[0-9A-F]{2}[A-Za-z0-9]*)+$';

CREATE TEMP TABLE relabelled ON COMMIT DROP AS
SELECT id, ('x' || left(md5('0 '::bytea || label), 16))::bit(64)::bigint & 9223372036854775807 AS new_id, label
FROM pg_temp.escaped;
-- No two nodes become one.
DELETE FROM pg_temp.relabelled r USING ontofold.term t
WHERE t.id = r.new_id AND NOT EXISTS (SELECT FROM pg_temp.escaped e WHERE e.id = t.id);
CREATE UNIQUE INDEX ON pg_temp.relabelled (id);
ANALYZE pg_temp.relabelled;

-- A new id may be another node's old one, so all rows leave before any comes back.
CREATE TEMP TABLE moved (is_sat boolean, s bigint, p bigint, o bigint, g bigint) ON COMMIT DROP;
INSERT INTO pg_temp.moved
SELECT is_sat, s, p, o, g
FROM (SELECT false, * FROM ontofold.triple UNION ALL SELECT true, * FROM ontofold.sat) AS quad (is_sat, s, p, o, g)
WHERE EXISTS (TABLE pg_temp.relabelled) AND EXISTS (
    SELECT FROM pg_temp.relabelled WHERE id = ANY (ARRAY[s, o, g]));
ANALYZE pg_temp.moved;
DELETE FROM ontofold.triple t USING pg_temp.moved m WHERE NOT is_sat AND (t.s, t.p, t.o, t.g) = (m.s, m.p, m.o, m.g);
DELETE FROM ontofold.sat t USING pg_temp.moved m WHERE is_sat AND (t.s, t.p, t.o, t.g) = (m.s, m.p, m.o, m.g);
UPDATE pg_temp.moved SET s = new_id FROM pg_temp.relabelled WHERE s = id;
UPDATE pg_temp.moved SET o = new_id FROM pg_temp.relabelled WHERE o = id;
UPDATE pg_temp.moved SET g = new_id FROM pg_temp.relabelled WHERE g = id;
DELETE FROM ontofold.term WHERE id IN (SELECT id FROM pg_temp.relabelled);

INSERT INTO ontofold.term SELECT new_id, 0, convert_from(label, 'UTF8'), '' FROM pg_temp.relabelled;
INSERT INTO ontofold.triple SELECT s, p, o, g FROM pg_temp.moved WHERE NOT is_sat;
INSERT INTO ontofold.sat SELECT s, p, o, g FROM pg_temp.moved WHERE is_sat;
UPDATE ontofold.state SET edition = DEFAULT WHERE EXISTS (TABLE pg_temp.relabelled);
