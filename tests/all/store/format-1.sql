-- A store of format 1, as pg_dump wrote it.
CREATE SCHEMA ontofold;
CREATE TABLE ontofold.sat (
    s bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    g bigint NOT NULL
);
CREATE TABLE ontofold.schema_file (
    "position" integer NOT NULL,
    is_rules boolean NOT NULL,
    name text NOT NULL,
    base text,
    content bytea NOT NULL
);
CREATE TABLE ontofold.state (
    only_row boolean DEFAULT true NOT NULL,
    edition uuid DEFAULT gen_random_uuid() NOT NULL,
    filled_by text,
    sat_entailment text,
    sat_fingerprint text,
    sat_seconds double precision,
    CONSTRAINT state_only_row_check CHECK (only_row)
);
CREATE TABLE ontofold.store_migrations (
    version bigint NOT NULL,
    description text NOT NULL,
    installed_on timestamp with time zone DEFAULT now() NOT NULL,
    success boolean NOT NULL,
    checksum bytea NOT NULL,
    execution_time bigint NOT NULL
);
CREATE TABLE ontofold.term (
    id bigint NOT NULL,
    kind smallint NOT NULL,
    text text NOT NULL,
    label text NOT NULL,
    CONSTRAINT term_id_check CHECK ((id <> 0))
);
CREATE TABLE ontofold.triple (
    s bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    g bigint NOT NULL
);
INSERT INTO ontofold.sat VALUES
	(118711368279893058, 8993656010706119341, 118711368279893058, 0),
	(118711368279893058, 8993656010706119341, 2067247411609934260, 0),
	(118711368279893058, 8993656010706119341, 7977946200040401049, 0),
	(2067247411609934260, 8993656010706119341, 2067247411609934260, 0),
	(3418128179353580570, 3056446684176984887, 118711368279893058, 0),
	(3418128179353580570, 3056446684176984887, 2067247411609934260, 0),
	(3418128179353580570, 3056446684176984887, 3666424647033989063, 0),
	(3418128179353580570, 3056446684176984887, 7977946200040401049, 0),
	(3418128179353580570, 7616781923698712094, -6289194584626468752, 0),
	(7977946200040401049, 8993656010706119341, 2067247411609934260, 0),
	(7977946200040401049, 8993656010706119341, 7977946200040401049, 0);
INSERT INTO ontofold.schema_file VALUES
	(0, false, 'o.ttl', 'http://e/', '\x40707265666978203a203c687474703a2f2f652f3e202e204070726566697820726466733a203c687474703a2f2f7777772e77332e6f72672f323030302f30312f7264662d736368656d61233e202e203a416e696d616c20726466733a737562436c6173734f66203a4265696e67202e0a'),
	(1, true, 'r.dlgp', 'http://e/', '\x3c687474703a2f2f652f4e616d65643e285829203a2d203c687474703a2f2f652f6e616d653e28582c2059292e0a');
INSERT INTO ontofold.state VALUES
	(true, '17601e8c-a91d-43ee-80c8-26b6ad00c974', NULL, 'owl', 'e84747b5f5a6be14b184327b728f953b', 0.029339157);
INSERT INTO ontofold.store_migrations VALUES
	(1, 'store', '2026-12-21 17:39:44.580718+00', true, '\x1b852e28c701ae9a8a41ed98265f4b3cd81259b09110f9ca496ef6f398e1bccdf0af2a7f7d60b59b2d46a0a06a691a20', 28282789);
INSERT INTO ontofold.term VALUES
	(-6289194584626468752, 3, 'Rex', 'en'),
	(118711368279893058, 1, 'http://e/Dog', ''),
	(3056446684176984887, 1, 'http://www.w3.org/1999/02/22-rdf-syntax-ns#type', ''),
	(3418128179353580570, 1, 'http://e/rex', ''),
	(7616781923698712094, 1, 'http://e/name', ''),
	(7977946200040401049, 1, 'http://e/Animal', ''),
	(8993656010706119341, 1, 'http://www.w3.org/2000/01/rdf-schema#subClassOf', ''),
	(2067247411609934260, 1, 'http://e/Being', ''),
	(3666424647033989063, 1, 'http://e/Named', '');
INSERT INTO ontofold.triple VALUES
	(118711368279893058, 8993656010706119341, 7977946200040401049, 0),
	(3418128179353580570, 3056446684176984887, 118711368279893058, 0),
	(3418128179353580570, 7616781923698712094, -6289194584626468752, 0);
ALTER TABLE ONLY ontofold.sat
    ADD CONSTRAINT sat_pkey PRIMARY KEY (s, p, o, g);
ALTER TABLE ONLY ontofold.schema_file
    ADD CONSTRAINT schema_file_pkey PRIMARY KEY ("position");
ALTER TABLE ONLY ontofold.state
    ADD CONSTRAINT state_pkey PRIMARY KEY (only_row);
ALTER TABLE ONLY ontofold.store_migrations
    ADD CONSTRAINT store_migrations_pkey PRIMARY KEY (version);
ALTER TABLE ONLY ontofold.term
    ADD CONSTRAINT term_pkey PRIMARY KEY (id);
ALTER TABLE ONLY ontofold.triple
    ADD CONSTRAINT triple_pkey PRIMARY KEY (s, p, o, g);
CREATE INDEX sat_graph ON ontofold.sat USING btree (g) WHERE (g <> 0);
CREATE INDEX sat_osp ON ontofold.sat USING btree (o, s, p, g);
CREATE INDEX sat_pos ON ontofold.sat USING btree (p, o, s, g);
CREATE INDEX term_blank ON ontofold.term USING btree (id) WHERE (kind = 0);
CREATE INDEX triple_graph ON ontofold.triple USING btree (g) WHERE (g <> 0);
CREATE INDEX triple_osp ON ontofold.triple USING btree (o, s, p, g);
CREATE INDEX triple_pos ON ontofold.triple USING btree (p, o, s, g);
CREATE STATISTICS ontofold.sat_po (mcv) ON p, o FROM ontofold.sat;
ALTER STATISTICS ontofold.sat_po SET STATISTICS 500;
CREATE STATISTICS ontofold.triple_po (mcv) ON p, o FROM ontofold.triple;
ALTER STATISTICS ontofold.triple_po SET STATISTICS 500;
