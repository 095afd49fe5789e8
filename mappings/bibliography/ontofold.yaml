# The project that `ontofold demo` shows. tables.sql makes its tables.
mappings: mapping.yml
ontology: ontology.ttl
