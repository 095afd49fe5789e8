-- The keys and the indexes of tables.sql.

ALTER TABLE dblp.record ADD PRIMARY KEY (iri);
CREATE INDEX ON dblp.record (year);
CREATE INDEX ON dblp.record (journal);
CREATE INDEX ON dblp.record (booktitle);
CREATE INDEX ON dblp.record (series);
CREATE INDEX ON dblp.record (part_of);

ALTER TABLE dblp.person ADD PRIMARY KEY (iri);
CREATE INDEX ON dblp.person (name);

ALTER TABLE dblp.authorship ADD PRIMARY KEY (record, person),
    ADD FOREIGN KEY (record) REFERENCES dblp.record, ADD FOREIGN KEY (person) REFERENCES dblp.person;
CREATE INDEX ON dblp.authorship (person);

ALTER TABLE dblp.editorship ADD PRIMARY KEY (record, person),
    ADD FOREIGN KEY (record) REFERENCES dblp.record, ADD FOREIGN KEY (person) REFERENCES dblp.person;
CREATE INDEX ON dblp.editorship (person);

ALTER TABLE dblp.citation ADD PRIMARY KEY (record, cited), ADD FOREIGN KEY (record) REFERENCES dblp.record;
CREATE INDEX ON dblp.citation (cited);

ALTER TABLE dblp.link ADD FOREIGN KEY (record) REFERENCES dblp.record;
CREATE INDEX ON dblp.link (record);

ALTER TABLE dblp.note ADD FOREIGN KEY (record) REFERENCES dblp.record;
CREATE INDEX ON dblp.note (record);

ALTER TABLE dblp.profile ADD FOREIGN KEY (person) REFERENCES dblp.person;
CREATE INDEX ON dblp.profile (record);
CREATE INDEX ON dblp.profile (person);
