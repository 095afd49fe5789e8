-- Run on each shard, after tables.sql: the keys and indexes that hold within one shard.

ALTER TABLE dblp.record ADD PRIMARY KEY (iri);
CREATE INDEX ON dblp.record (year);
CREATE INDEX ON dblp.record (journal);
CREATE INDEX ON dblp.record (booktitle);
ALTER TABLE dblp.person ADD PRIMARY KEY (iri);
CREATE INDEX ON dblp.person (name);
ALTER TABLE dblp.authorship ADD PRIMARY KEY (record, person);
CREATE INDEX ON dblp.authorship (person);
ALTER TABLE dblp.editorship ADD PRIMARY KEY (record, person);
CREATE INDEX ON dblp.editorship (person);
ALTER TABLE dblp.citation ADD PRIMARY KEY (record, cited);
CREATE INDEX ON dblp.citation (cited);
CREATE INDEX ON dblp.link (record);
CREATE INDEX ON dblp.note (record);
CREATE INDEX ON dblp.profile (person);
