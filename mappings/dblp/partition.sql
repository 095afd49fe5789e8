-- Run where the tables were loaded: spreads them over the foreign servers whose names start with `shard`.
-- All that is said of a record goes to one shard. The tables as they were stay, in the schema dblp_whole.

ALTER SCHEMA dblp RENAME TO dblp_whole;
CREATE SCHEMA dblp;
DO $$
DECLARE
    shards name[] := ARRAY(SELECT srvname FROM pg_foreign_server WHERE srvname LIKE 'shard%' ORDER BY 1);
    relation text;
    key text;
BEGIN
    IF cardinality(shards) = 0 THEN
        RAISE 'there is no foreign server whose name starts with "shard"';
    END IF;
    FOR relation, key IN VALUES
        ('record', 'iri'), ('authorship', 'record'), ('editorship', 'record'), ('citation', 'record'),
        ('link', 'record'), ('note', 'record'), ('person', 'iri'), ('profile', 'person')
    LOOP
        EXECUTE format('CREATE TABLE dblp.%1$I (LIKE dblp_whole.%1$I) PARTITION BY HASH (%2$I)', relation, key);
        FOR n IN 1 .. cardinality(shards) LOOP
            EXECUTE format(
                'CREATE FOREIGN TABLE dblp.%I PARTITION OF dblp.%I FOR VALUES WITH (MODULUS %s, REMAINDER %s)
                 SERVER %I OPTIONS (table_name %2$L)',
                relation || '_' || shards[n], relation, cardinality(shards), n - 1, shards[n]);
        END LOOP;
        EXECUTE format('INSERT INTO dblp.%1$I SELECT * FROM dblp_whole.%1$I', relation);
        EXECUTE format('ANALYZE dblp.%I', relation);
    END LOOP;
    EXECUTE format('ALTER DATABASE %I SET enable_partitionwise_join = on', current_database());
    EXECUTE format('ALTER DATABASE %I SET enable_partitionwise_aggregate = on', current_database());
END $$;
