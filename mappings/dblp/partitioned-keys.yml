# A table with foreign partitions can have no key, so this declares those that the shards enforce. It makes no triple.
mappings:
  record: {sources: [{table: dblp.record, keys: [iri]}], s: $(iri)}
  person: {sources: [{table: dblp.person, keys: [iri]}], s: $(iri)}
  authorship: {sources: [{table: dblp.authorship, keys: [[record, person]]}], s: $(record)}
  editorship: {sources: [{table: dblp.editorship, keys: [[record, person]]}], s: $(record)}
  citation: {sources: [{table: dblp.citation, keys: [[record, cited]]}], s: $(record)}
