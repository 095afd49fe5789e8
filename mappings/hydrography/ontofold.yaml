# The running example of Mora and Corcho's paper on rewriting with mapping coverage. From this folder:
#
#   ontofold query -f queries/water.rq
#   ontofold explain -f queries/water.rq --pruning first
mappings: mapping.yml
ontology: ontology.ttl
