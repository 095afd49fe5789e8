# dblp, in its own vocabulary. `ontofold dblp load dblp.xml.gz` makes and fills the tables.
mappings: mapping.yml
ontology: ontology.ttl
