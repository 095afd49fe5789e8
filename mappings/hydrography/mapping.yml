# Three of the ontology's classes are covered. The rows stand in the sources, so it runs on any database as it is.
prefixes:
  hydro: http://example.org/hydrography/

mappings:
  river:
    sources:
      - query: SELECT * FROM (VALUES ('tajo', 'Tajo'), ('guadiana', 'Guadiana')) AS river (id, name)
    s: hydro:$(id)
    po:
      - [a, hydro:River]
      - [rdfs:label, $(name), es~lang]

  enclosure:
    sources:
      - query: SELECT * FROM (VALUES ('ruidera', 'Ruidera'), ('torrevieja', 'Torrevieja')) AS enclosure (id, name)
    s: hydro:$(id)
    po:
      - [a, hydro:Enclosure]
      - [rdfs:label, $(name), es~lang]

  # Añana is missing from the enclosures, so `--pruning first`, which takes them as complete, loses it.
  saline_ground:
    sources:
      - query: SELECT * FROM (VALUES ('torrevieja', 'Torrevieja'), ('anana', 'Añana')) AS ground (id, name)
    s: hydro:$(id)
    po:
      - [a, hydro:SalineGround]
      - [rdfs:label, $(name), es~lang]
