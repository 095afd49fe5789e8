//! Tests of the readers.

use super::{Knowledge, Printer, dlgp};
use crate::input::{Prefixes, Result, Text};

const TURTLE: &str = r#"@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .
"#;

const FUNCTIONAL: &str = r#"Prefix(:=<http://e/>)
Ontology(<http://e/> Import(<http://e/other>) Annotation(rdfs:label "an \"example\""@en) # a comment
Declaration(Class(:A))
SubClassOf(Annotation(rdfs:comment "(") ObjectIntersectionOf(:A ObjectHasValue(:p :i)) ObjectSomeValuesFrom(ObjectInverseOf(:q) :B))
SubObjectPropertyOf(ObjectPropertyChain(:p :q) :r)
SubClassOf(:B ObjectMinCardinality(2 :p :A))
DisjointClasses(:A :B :C)
DataPropertyRange(:age DatatypeRestriction(xsd:integer xsd:minInclusive "0"^^xsd:integer))
)"#;

const XML: &str = r##"<?xml version="1.0"?><!DOCTYPE Ontology [ <!ENTITY e "http://e/"> ]>
<Ontology xmlns="http://www.w3.org/2002/07/owl#" xml:base="&e;" ontologyIRI="&e;">
<Prefix name="" IRI="&e;"/><Import>http://e/other</Import><Declaration><Class IRI="A"/></Declaration>
<SubClassOf><Annotation><AnnotationProperty abbreviatedIRI="rdfs:comment"/><Literal xml:lang="en">&lt;</Literal></Annotation>
 <ObjectIntersectionOf><Class IRI="A"/><ObjectHasValue><ObjectProperty IRI="p"/><NamedIndividual IRI="i"/></ObjectHasValue></ObjectIntersectionOf>
 <ObjectSomeValuesFrom><ObjectInverseOf><ObjectProperty IRI="q"/></ObjectInverseOf><Class abbreviatedIRI=":B"/></ObjectSomeValuesFrom></SubClassOf>
<SubObjectPropertyOf><ObjectPropertyChain><ObjectProperty IRI="p"/><ObjectProperty IRI="q"/></ObjectPropertyChain><ObjectProperty IRI="r"/></SubObjectPropertyOf>
<SubClassOf><Class IRI="B"/><ObjectMinCardinality cardinality="2"><ObjectProperty IRI="p"/><Class IRI="A"/></ObjectMinCardinality></SubClassOf>
<DisjointClasses><Class IRI="A"/><Class IRI="B"/><Class IRI="C"/></DisjointClasses>
<DataPropertyRange><DataProperty IRI="age"/><DatatypeRestriction><Datatype abbreviatedIRI="xsd:integer"/>
 <FacetRestriction facet="http://www.w3.org/2001/XMLSchema#minInclusive"><Literal>0</Literal></FacetRestriction></DatatypeRestriction></DataPropertyRange>
</Ontology>"##;

const RULES: &str = r#"@prefix ex: <http://e/> % a comment
@facts
ex:p(ex:a, "x\ty"@en), ex:t(1, -2.5e3, true). ex:q(X, X).
[step] ex:p(X, Z) :- ex:p(X, Y), ex:q(Y, W), W = Z, X != ex:a.
! :- ex:A(X), ex:p(X, _), ex:q(_, X).
ex:p(X, Y), ex:A(Y) :- ex:A(X), ex:q(X, Z).
?(X) :- ex:p(X, ex:b.c).
"#;

fn ontology(content: &str) -> Result<Knowledge> {
    let mut knowledge = Knowledge::default();
    knowledge.add_ontology(&Text::new("o.owl", content), None).map(|()| knowledge)
}

fn turtle(content: &str) -> Result<Knowledge> {
    ontology(&format!("{TURTLE}{content}"))
}

fn rules(content: &str) -> Result<Knowledge> {
    let mut knowledge = Knowledge::default();
    knowledge.add_rules(&Text::new("r.dlgp", content), None).map(|()| knowledge)
}

fn statements(knowledge: &Knowledge) -> Vec<String> {
    let printer = Printer::new(&knowledge.prefixes);
    knowledge.statements.iter().map(|statement| printer.statement(statement)).collect()
}

#[test]
fn every_syntax_gives_the_same_statements() {
    let as_turtle = format!(
        "{TURTLE}<http://e/> a owl:Ontology ; owl:imports :other .
        [ owl:intersectionOf (:A [ owl:onProperty :p ; owl:hasValue :i ]) ]
            rdfs:subClassOf [ owl:onProperty [ owl:inverseOf :q ] ; owl:someValuesFrom :B ] .
        :r owl:propertyChainAxiom (:p :q) .
        :B rdfs:subClassOf [ owl:onProperty :p ; owl:minQualifiedCardinality 2 ; owl:onClass :A ] .
        [ a owl:AllDisjointClasses ; owl:members (:A :B :C) ] .
        [ a owl:Axiom ; owl:annotatedSource :A ; owl:annotatedProperty rdfs:subClassOf ; owl:annotatedTarget :Z ] ."
    );
    for text in [&as_turtle, FUNCTIONAL, XML] {
        let knowledge = ontology(text).unwrap();
        let wanted = [
            ":q(Y, X), :B(Y) :- :A(X), :p(X, :i).",
            ":r(X, Z) :- :p(X, Y), :q(Y, Z).",
            ":p(X, Y), :A(Y) :- :B(X).",
            "! :- :A(X), :B(X).",
            "! :- :A(X), :C(X).",
            "! :- :B(X), :C(X).",
        ];
        assert_eq!(statements(&knowledge), wanted, "{text}");
        let left_out: Vec<_> = knowledge.left_out.iter().map(|it| (it.axiom.as_str(), it.partly_kept)).collect();
        assert_eq!(left_out, [(":B subClassOf (:p minCardinality 2 :A)", true)]);
        assert_eq!(knowledge.doubts().len(), 1);
    }
}

#[test]
fn the_part_of_an_axiom_that_fits_is_kept() {
    let knowledge =
        turtle(":A owl:equivalentClass [ owl:unionOf (:B :C) ] . [ owl:complementOf :A ] rdfs:subClassOf :D .")
            .unwrap();
    assert_eq!(statements(&knowledge), [":A(X) :- :B(X).", ":A(X) :- :C(X)."]);
    assert_eq!(knowledge.left_out.iter().map(|it| it.partly_kept).collect::<Vec<_>>(), [true, false]);
}

#[test]
fn an_import_that_a_file_declares_is_no_fault() {
    let mut knowledge = turtle(":one owl:imports :two .").unwrap();
    knowledge.add_ontology(&Text::new("two.ttl", format!("{TURTLE}<http://e/two#> a owl:Ontology .")), None).unwrap();
    assert!(knowledge.doubts().is_empty());
}

#[test]
fn a_malformed_axiom_is_refused_with_its_line() {
    for (axiom, complaint) in [
        (":A rdfs:subClassOf [ owl:someValuesFrom :B ] .", "no `owl:onProperty`"),
        (":A rdfs:subClassOf [ owl:onProperty :p ] .", "says nothing"),
        (":A rdfs:subClassOf [ owl:onProperty :p, :q ; owl:hasValue :i ] .", "two class expressions"),
        (":A owl:intersectionOf :B .", "a list is expected"),
        (":A rdfs:subClassOf \"B\" .", "is no class"),
        (":A rdfs:subClassOf _:x . _:x owl:complementOf _:x .", "contains itself"),
        (":A rdfs:subClassOf [ owl:onProperty :p ; owl:cardinality -1 ] .", "not a count"),
    ] {
        let error = turtle(axiom).unwrap_err().to_string();
        assert!(error.starts_with("o.owl:3:") && error.contains(complaint), "{error}");
    }
    let error = ontology("Ontology(\nSubClassOf(owl:Thing))").unwrap_err().to_string();
    assert!(error.starts_with("o.owl:2:1: malformed axiom"), "{error}");
    assert!(ontology("Prefix: : <http://e/>\nClass: :A").unwrap_err().message().contains("Manchester"));
}

#[test]
fn reads_dlgp() {
    let knowledge = rules(RULES).unwrap();
    let wanted = [
        "ex:p(X, Y) :- ex:p(X, Z), ex:q(Z, Y), X != ex:a.",
        "! :- ex:A(X), ex:p(X, Y), ex:q(Z, X).",
        "ex:p(X, Y), ex:A(Y) :- ex:A(X), ex:q(X, Z).",
    ];
    assert_eq!(statements(&knowledge), wanted);
    assert_eq!(knowledge.statements[0].origin.to_string(), "`step`");
    assert_eq!(knowledge.statements[1].origin.to_string(), "at r.dlgp:5:1");
    let terms: Vec<Vec<_>> =
        knowledge.facts.iter().map(|fact| fact.terms.iter().map(ToString::to_string).collect()).collect();
    assert_eq!(terms[0][2], r#""x\ty"@en"#);
    assert_eq!(terms[1][1], r#""-2.5e3"^^<http://www.w3.org/2001/XMLSchema#double>"#);
    assert!(terms[2][0].starts_with("_:") && terms[2][0] == terms[2][2]);
    let query = dlgp::query(&Text::new("q", "?(Y, X) :- p(X, Y)"), &Prefixes::default(), None).unwrap();
    assert_eq!(query.names, ["Y", "X"]);
}

#[test]
fn a_bad_rule_is_refused_with_its_place() {
    for (rule, complaint) in [
        ("p(X) :- q(X), X != Y.", "2:1: the rule is unsafe: no atom of its body binds `Y`"),
        ("?(Z) :- q(X).", "2:1: the query is unsafe"),
        ("p(X) :- q(X, X), p(X, X).", "2:18: <ontofold:/p> has arity 2 here, and arity 1 at r.dlgp:2:1"),
        ("[far] p(X, Y, Z) :- q(X), q(Y).", "2:1: the rule `far` has a variable in its head that its body lacks"),
        ("p(X, Z) :- q(X, Y), q(Y, X).", "neither an ELHIO axiom"),
        ("[one] X = Y :- p(X, Y).", "the key `one` belongs in a context"),
        ("no:p(a).", "2:1: the prefix `no:` is not declared"),
        ("p(a) p(b).", "2:6: expected `,` or the `.`"),
        ("p(X) :- not q(X).", "negation is not supported"),
    ] {
        let error = rules(&format!("\n{rule}")).unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

/// Damaged files are read or refused.
#[test]
fn no_damage_makes_a_reader_panic() {
    let mut rng = fastrand::Rng::with_seed(4);
    let as_turtle = format!(
        "{TURTLE}:A owl:unionOf (_:x :B) . _:x owl:onProperty _:y ; owl:allValuesFrom _:z . _:y owl:inverseOf :p ."
    );
    let (mut read, mut refused) = (0, 0);
    for round in 0..4000 {
        let sample = [RULES, FUNCTIONAL, XML, &as_turtle][round % 4];
        let mut text: Vec<char> = sample.chars().collect();
        for _ in 0..rng.usize(1..4) {
            let (at, from) = (rng.usize(..text.len()), rng.usize(..text.len()));
            match rng.u8(..4) {
                0 => text[at] = rng.choice("é\u{10000}\\\"'()<>:.,%_#@=!? \n0X".chars().collect::<Vec<_>>()).unwrap(),
                1 => drop(text.drain(at.max(1)..(at + rng.usize(1..12)).min(text.len()))),
                2 => drop(text.splice(at..at, text[from..].iter().take(rng.usize(..20)).copied().collect::<Vec<_>>())),
                _ => text.swap(at, from),
            }
        }
        let text: String = text.into_iter().collect();
        match if round % 4 == 0 { rules(&text) } else { ontology(&text) } {
            Ok(knowledge) => read += usize::from(statements(&knowledge).len() < 100),
            Err(error) => refused += usize::from(!error.render(false).is_empty()),
        }
    }
    assert!(read > 100 && refused > 100 && read + refused == 4000, "{read} read, {refused} refused");
}

#[test]
fn an_entity_is_what_its_first_declaration_outside_comments_says() {
    let entities =
        r#"<!-- <!ENTITY e "http://old.example/"> --><!ENTITY e "http://&#101;/"><!ENTITY e "http://later.example/">"#;
    let other = ontology(&XML.replace(r#"<!ENTITY e "http://e/">"#, entities)).unwrap();
    assert_eq!(other.prefixes[""], "http://e/");
    assert!(ontology(&format!("{XML}<Ontology/>")).unwrap_err().to_string().contains("something follows"));
}

#[test]
fn named_classes_stay_equivalent_around_one_that_is_kept_in_part() {
    let knowledge = ontology("Prefix(:=<http://e/>) Ontology(EquivalentClasses(:A ObjectUnionOf(:X :Y) :C))").unwrap();
    assert_eq!(statements(&knowledge), [":A(X) :- :X(X).", ":A(X) :- :Y(X).", ":C(X) :- :A(X).", ":A(X) :- :C(X)."]);
}

#[test]
fn a_union_below_an_intersection_does_not_multiply() {
    let names = |letter| (0..50).map(|number| format!(":{letter}{number} ")).collect::<String>();
    let axiom = format!("[ owl:unionOf ({}) ] rdfs:subClassOf [ owl:intersectionOf ({}) ] .", names('A'), names('B'));
    assert_eq!(turtle(&axiom).unwrap().statements.len(), 100);
}

#[test]
fn the_empty_class_and_property_are_constraints() {
    let knowledge = turtle(":i a owl:Nothing . :p rdfs:subPropertyOf owl:bottomObjectProperty .").unwrap();
    assert_eq!(statements(&knowledge).iter().filter(|it| it.starts_with('!')).count(), 2);
}

#[test]
fn what_needs_the_universal_property_is_reported_and_what_gives_the_empty_one_is_a_constraint() {
    let read = |axiom| ontology(&format!("Prefix(:=<http://e/>) Ontology({axiom})")).unwrap();
    for (axiom, left_out) in [
        ("SubClassOf(ObjectSomeValuesFrom(owl:topObjectProperty :A) :B)", 1),
        ("SubClassOf(:A ObjectAllValuesFrom(owl:topObjectProperty :B))", 1),
        ("SubObjectPropertyOf(owl:topObjectProperty :p)", 1),
        ("DataPropertyDomain(owl:topDataProperty :A)", 1),
        ("SubObjectPropertyOf(:p owl:topObjectProperty)", 0),
        ("TransitiveObjectProperty(owl:topObjectProperty)", 0),
    ] {
        assert_eq!(read(axiom).left_out.len(), left_out, "{axiom}");
    }
    assert_eq!(statements(&read("SubClassOf(:A ObjectSomeValuesFrom(owl:bottomObjectProperty :B))")), ["! :- :A(X)."]);
}

#[test]
fn a_file_says_the_same_under_any_name() {
    let content = r#"Prefix(a.b:=<http://e/>) Ontology(DataPropertyAssertion(a.b:p _:x "x@en"^^rdf:PlainLiteral))"#;
    let mut renamed = Knowledge::default();
    renamed.add_ontology(&Text::new("./o.owl", content), None).unwrap();
    let said =
        |knowledge: &Knowledge| knowledge.facts.iter().map(|fact| fact.terms.clone()).find(|it| it[2].is_literal());
    assert_eq!(said(&renamed), said(&ontology(content).unwrap()));
    assert_eq!(said(&renamed).unwrap()[2].to_string(), r#""x"@en"#);
}
