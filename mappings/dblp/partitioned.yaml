# dblp, after partition.sql has spread it over several servers.
mappings: [mapping.yml, partitioned-keys.yml]
ontology: ontology.ttl
