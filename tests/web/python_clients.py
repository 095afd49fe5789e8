"""Queries the demo's endpoint, whose URL is the argument, with SPARQLWrapper and with rdflib's SPARQL store."""

import sys
from typing import Any

from rdflib import RDF, Graph, Literal, Namespace
from rdflib.plugins.stores.sparqlstore import SPARQLStore
from SPARQLWrapper import CSV, GET, JSON, JSONLD, POST, POSTDIRECTLY, TURTLE, XML, SPARQLWrapper

BIB = Namespace("http://example.org/bibliography/")
BOOKS = "SELECT ?title { ?book a bib:Book ; bib:title ?title }"
YEARS = "CONSTRUCT WHERE { ?work bib:year ?year }"
TITLE = "Foundations of Databases"


def ask(endpoint: str, query: str, answer_format: str, method: str = GET, directly: bool = False) -> Any:
    client = SPARQLWrapper(endpoint, returnFormat=answer_format)
    client.setMethod(method)
    if directly:
        client.setRequestMethod(POSTDIRECTLY)
    client.setQuery(query)
    return client.queryAndConvert()


def check_sparqlwrapper(endpoint: str) -> None:
    for method, directly in [(GET, False), (POST, False), (POST, True)]:
        bindings = ask(endpoint, BOOKS, JSON, method, directly)["results"]["bindings"]
        assert bindings == [{"title": {"type": "literal", "value": TITLE}}]
    assert ask(endpoint, BOOKS, XML).getElementsByTagName("literal")[0].firstChild.data == TITLE
    assert ask(endpoint, BOOKS, CSV).decode() == f"title\r\n{TITLE}\r\n"
    assert ask(endpoint, "ASK { ?x a bib:Thesis }", JSON)["boolean"] is False
    assert len(ask(endpoint, YEARS, XML)) == len(ask(endpoint, YEARS, JSONLD)) == 6
    assert len(Graph().parse(data=ask(endpoint, YEARS, TURTLE))) == 6


def check_rdflib(endpoint: str) -> None:
    graph = Graph(SPARQLStore(endpoint, context_aware=False))
    assert len(set(graph.subjects(RDF.type, BIB.Publication))) == 6
    assert graph.value(BIB["publication/5"], BIB.year) == Literal(1995)
    assert (BIB["person/1"], RDF.type, BIB.Person) in graph
    assert [tuple(row.values()) for row in graph.query(BOOKS, initNs={"bib": BIB}).bindings] == [(Literal(TITLE),)]


if __name__ == "__main__":
    check_sparqlwrapper(sys.argv[1])
    check_rdflib(sys.argv[1])
