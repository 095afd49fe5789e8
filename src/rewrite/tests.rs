//! Tests of rewriting: the shape of its programs here, and their answers in [`law`].

#[path = "../../tests/all/reasoning/chase.rs"]
mod chase;
mod evaluate;
mod law;
#[path = "../../tests/all/seeds.rs"]
mod seeds;
#[path = "../../tests/all/reasoning/world.rs"]
mod world;

use oxrdf::{NamedNode, Term};

use super::{Coverage, Entailment, Pruning, Reasoning, Rewriter, Rewriting, View};
use crate::input::{Result, Text};
use crate::ontology::{Knowledge, dlgp};

const PREFIXES: &str = "@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
    @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .";

/// Mora and Corcho's example.
const WATER: &str = ":drainsAt rdfs:domain :Water .
    :RunningWater rdfs:subClassOf [ owl:onProperty :drainsAt ; owl:someValuesFrom owl:Thing ] .
    :River rdfs:subClassOf :RunningWater . :Tributary rdfs:subClassOf :River . :Stream rdfs:subClassOf :RunningWater .
    :StillWater rdfs:subClassOf :Water . :Enclosure rdfs:subClassOf :StillWater .
    :SaltMarsh rdfs:subClassOf :Enclosure . :SalineGround rdfs:subClassOf :SaltMarsh .
    :FloodableArea rdfs:subClassOf :Morphology .";

fn name(local: &str) -> Term {
    NamedNode::new_unchecked(format!("http://e/{local}")).into()
}

struct Setting {
    knowledge: Knowledge,
    rewriter: Rewriter,
}

impl Setting {
    /// `covered` names classes, which start with a capital, and properties.
    fn new(ontology: &str, rules: &str, covered: &str, pruning: Pruning) -> Self {
        let mut knowledge = Knowledge::default();
        knowledge.add_ontology(&Text::new("o.ttl", format!("{PREFIXES}{ontology}")), None).unwrap();
        knowledge.add_rules(&Text::new("r.dlgp", rules), None).unwrap();
        let (classes, properties): (Vec<_>, Vec<_>) =
            covered.split_whitespace().partition(|it| it.starts_with(char::is_uppercase));
        let coverage =
            Coverage::of(&[], &knowledge, None).with(classes.into_iter().map(name), properties.into_iter().map(name));
        Self {
            rewriter: Rewriter::with(&knowledge, coverage, Reasoning::new(Entailment::Owl, pruning)).unwrap(),
            knowledge,
        }
    }

    fn global(ontology: &str, rules: &str, covered: &str) -> Self {
        Self::new(ontology, rules, covered, Pruning::Global)
    }

    fn rewrite(&self, query: &str) -> Result<Rewriting> {
        self.rewriter.rewrite(&dlgp::query(&Text::new("q", query), &self.knowledge.prefixes, None)?.rule)
    }

    /// The clauses, sorted.
    fn show(&self, query: &str, view: View) -> Vec<String> {
        let text = self.rewriter.show(&self.rewrite(query).unwrap(), view, &self.knowledge.prefixes).unwrap();
        let mut lines: Vec<_> = text.lines().filter(|line| !line.starts_with(['%', '@'])).map(String::from).collect();
        lines.sort();
        lines
    }

    fn answers(&self, query: &str) -> Vec<String> {
        let rows = evaluate::evaluate(&self.rewrite(query).unwrap().program, self.rewriter.facts());
        let row = |row: Vec<Term>| row.iter().map(|it| it.to_string().replace("http://e/", "")).collect::<String>();
        let mut rows: Vec<_> = rows.into_iter().map(row).collect();
        rows.sort();
        rows
    }

    /// The arity of each recursive definition, with the most recursive atoms that one of its rules has.
    fn recursion(&self, query: &str) -> Vec<(usize, usize)> {
        let rewriting = self.rewrite(query).unwrap();
        let program = &rewriting.inner.program;
        let mut found = Vec::new();
        for (group, _) in program.components().into_iter().filter(|(_, recursive)| *recursive) {
            for definition in group.iter().map(|&index| &program.definitions[index]) {
                let inner = |rule: &crate::logic::Clause| {
                    rule.body.iter().filter_map(super::program::defined).filter(|it| group.contains(it)).count()
                };
                found.push((definition.arity, definition.rules.iter().map(inner).max().unwrap()));
            }
        }
        found
    }
}

#[test]
fn prunes_the_papers_example_as_its_second_table_does() {
    for (pruning, clauses, union) in [(Pruning::None, 9, 10), (Pruning::Global, 7, 3), (Pruning::First, 5, 2)] {
        let setting = Setting::new(WATER, "", "River Enclosure SalineGround", pruning);
        assert_eq!(setting.show("?(X) :- :Water(X).", View::Clauses).len(), clauses, "{pruning}");
        assert_eq!(setting.show("?(X) :- :Water(X).", View::Ucq).len(), union, "{pruning}");
    }
}

#[test]
fn the_account_gives_the_reason_of_each_pruned_clause() {
    let setting = Setting::new(WATER, "", "River Enclosure SalineGround", Pruning::First);
    let account =
        setting.rewriter.account(&setting.rewrite("?(X) :- :Water(X).").unwrap(), &setting.knowledge.prefixes);
    let reason = |clause: &str| &account.pruned.iter().find(|it| it.clause == clause).unwrap().reason;
    assert_eq!(reason(":RunningWater(X) :- :Stream(X)."), "nothing covers or derives :Stream");
    assert_eq!(reason(":Enclosure(X) :- :SaltMarsh(X)."), "the mappings of :Enclosure are taken as complete");
    assert_eq!(reason(":SaltMarsh(X) :- :SalineGround(X)."), "only pruned clauses need :SaltMarsh");
    let status = |name: &str| account.predicates.iter().find(|it| it.name == name).unwrap().status;
    use super::Status::{Covered, Derivable, Neither};
    assert_eq!([":River", ":Water", ":Stream"].map(status), [Covered, Derivable, Neither]);
}

#[test]
fn bounded_cycles_leave_no_recursion() {
    let setting = Setting::global(
        ":A owl:equivalentClass :B . :p owl:inverseOf :q . :q a owl:SymmetricProperty ; rdfs:domain :A .
         :A rdfs:subClassOf [ owl:onProperty :p ; owl:someValuesFrom :A ] .
         :Student owl:equivalentClass [ owl:intersectionOf (:A [ owl:onProperty :takes ; owl:someValuesFrom :Course ]) ] .
         :part a owl:TransitiveProperty ; rdfs:range :A .",
        "",
        "A B p q Student takes Course part",
    );
    for query in [
        "?(X) :- :A(X).",
        "?(X, Y) :- :p(X, Y).",
        "?(X) :- :Student(X).",
        "?(X) :- :part(X, Y).",
        "? :- :B(X), :p(X, Y).",
    ] {
        assert_eq!(setting.recursion(query), [], "{query}");
    }
}

#[test]
fn a_hierarchy_is_one_flat_union() {
    let program = Setting::global(&chain(1000), "", "C500 C1000").show("?(X) :- :C0(X).", View::Program);
    assert_eq!(program, ["?(X) :- :C1000(X).", "?(X) :- :C500(X)."]);
}

#[test]
fn implied_atoms_are_dropped() {
    let setting = Setting::global(WATER, "", "River Enclosure drainsAt");
    let query = "?(X) :- :Water(X), :River(X), :drainsAt(X, Y).";
    assert_eq!(setting.show(query, View::Program), ["?(X) :- :River(X)."]);
    assert!(setting.rewrite(query).unwrap().unnamed);
    assert!(!setting.rewrite("?(X, Y) :- :Water(X), :drainsAt(X, Y).").unwrap().unnamed);
}

#[test]
fn transitivity_is_linear_and_unary_from_a_constant() {
    let ontology = ":in a owl:TransitiveProperty ; owl:inverseOf :has . :has a owl:TransitiveProperty . :at rdfs:subPropertyOf :in .";
    let setting = Setting::global(ontology, "", "in has at");
    assert_eq!(setting.recursion("?(X, Y) :- :in(X, Y)."), [(2, 1)]);
    for query in ["?(Y) :- :in(:a, Y).", "?(X) :- :in(X, :a).", "?(Y) :- :has(:a, Y)."] {
        assert_eq!(setting.recursion(query), [(1, 1)], "{query}");
    }
    let path = Setting::global("", ":path(X, Y) :- :e(X, Y). :path(X, Z) :- :e(X, Y), :path(Y, Z).", "e");
    let program = path.show("?(Y) :- :path(:a, Y).", View::Program);
    assert_eq!(program, ["?(X) :- aux1(X).", "aux1(X) :- :e(:a, X).", "aux1(X) :- aux1(Y), :e(Y, X)."]);
}

fn chain(length: usize) -> String {
    (0..length).map(|n| format!(":C{} rdfs:subClassOf :C{n} .", n + 1)).collect()
}

/// The lines of a program that are rules, and how many are rows of tables.
fn rules_and_rows(setting: &Setting, query: &str) -> (Vec<String>, usize) {
    let (rules, rows): (_, Vec<_>) = setting.show(query, View::Program).into_iter().partition(|it| it.contains(":-"));
    (rules, rows.len())
}

#[test]
fn the_classes_of_a_store_are_a_table_and_a_deep_hierarchy_is_climbed() {
    let classes: String = (0..=3000).map(|n| format!("C{n} ")).collect();
    let setting = Setting::global(&chain(3000), "", &classes);
    let top = vec!["?(X) :- rdf:type(X, Y), aux1(Y).".to_owned()];
    assert_eq!(rules_and_rows(&setting, "?(X) :- :C0(X)."), (top, 3001));
    assert_eq!(setting.show("?(X) :- :C2900(X).", View::Ucq).len(), 101);
    let (rules, edges) = rules_and_rows(&setting, "?(C) :- rdf:type(:a, C).");
    assert_eq!((rules.len(), edges), (3, 3000), "{rules:?}");
    // Nothing of the closed schema is about an individual.
    assert_eq!(rules_and_rows(&setting, "?(P, Y) :- :p(:a, P), rdfs:subClassOf(:a, Y).").1, 0);
    assert!(setting.rewriter.closed_schema().is_empty());
}

#[test]
fn a_subproperty_of_type_costs_only_where_it_is_covered() {
    let ontology = format!("{} :also rdfs:subPropertyOf <{}> .", chain(2000), oxrdf::vocab::rdf::TYPE.as_str());
    let uncovered = Setting::global(&ontology, ":C2(:a).", "");
    assert_eq!(uncovered.show("?(X) :- :C0(X).", View::Program), ["?(X) :- :C2(X)."]);
    assert_eq!(uncovered.answers("?(C) :- rdf:type(:a, C)."), ["<C0>", "<C1>", "<C2>"]);
    let covered = Setting::global(&ontology, ":C2(:a). :also(:b, :C1). :also(:b, :Other).", "");
    let rules = ["?(X) :- :C2(X).", "?(X) :- :also(X, Y), aux1(Y)."].map(String::from).into();
    assert_eq!(rules_and_rows(&covered, "?(X) :- :C0(X)."), (rules, 2001));
    assert_eq!(covered.answers("?(X) :- :C0(X)."), ["<a>", "<b>"]);
    assert_eq!(covered.answers("?(C) :- rdf:type(:b, C)."), ["<C0>", "<C1>", "<Other>"]);
}

#[test]
fn same_generation_gets_a_magic_set() {
    let rules = ":same(X, Y) :- :twin(X, Y). :same(X, Y) :- :up(X, U), :same(U, V), :up(Y, V).
        :twin(:a, :b). :up(:c, :a). :up(:d, :b). :twin(:e, :f).";
    let setting = Setting::global("", rules, "");
    assert_eq!(setting.recursion("?(Y) :- :same(:c, Y)."), [(1, 1), (2, 1)]);
    assert_eq!(setting.answers("?(Y) :- :same(:c, Y)."), ["<d>"]);
}

#[test]
fn transitivity_follows_unnamed_individuals() {
    let some = |class| format!("rdfs:subClassOf [ owl:onProperty :partOf ; owl:someValuesFrom :{class} ]");
    let ontology = format!(":partOf a owl:TransitiveProperty . :Finger {} . :Hand {} .", some("Hand"), some("Arm"));
    let setting = Setting::global(&ontology, ":Finger(:thumb). :partOf(:nail, :thumb).", "");
    assert_eq!(setting.answers("?(X) :- :partOf(X, Y), :Arm(Y)."), ["<nail>", "<thumb>"]);
}

#[test]
fn axioms_give_literals_no_class_and_rules_may() {
    let setting =
        Setting::global(":p rdfs:range :A ; owl:inverseOf :q .", ":p(:a, 1). :p(:a, :b). :B(Y) :- :p(X, Y).", "");
    assert_eq!(setting.answers("?(X) :- :A(X)."), ["<b>"]);
    assert_eq!(setting.answers("?(X) :- :q(X, Y)."), ["<b>"]);
    assert_eq!(setting.answers("?(X) :- :B(X).").len(), 2);
}

#[test]
fn thing_and_variable_classes_work_in_axioms_and_rules() {
    let setting = Setting::global("owl:Thing rdfs:subClassOf :All .", ":p(:a, :b). :A(:c). :q(:c, 1).", "");
    assert_eq!(setting.answers("?(X) :- :All(X)."), ["<a>", "<b>", "<c>"]);
    let rules = ":kind(:a, :A). rdf:type(X, C) :- :kind(X, C). :of(X, C) :- rdf:type(X, C). :kind(:z, :Z).";
    let setting = Setting::global(":A rdfs:subClassOf :B .", rules, "");
    assert_eq!(setting.answers("?(C) :- :of(:a, C)."), ["<A>", "<B>"]);
    assert_eq!(setting.answers("?(X) :- :Z(X)."), ["<z>"]);
}

#[test]
fn disjointness_prunes_unless_pruning_is_off() {
    let ontology =
        ":Tomato rdfs:subClassOf :Vegetable . :Vegetable owl:disjointWith :Cereal . :milled rdfs:domain :Cereal .";
    let query = "?(X) :- :Tomato(X), :milled(X, Y).";
    let [global, none] = [Pruning::Global, Pruning::None].map(|it| Setting::new(ontology, "", "Tomato milled", it));
    assert_eq!((global.show(query, View::Program).len(), none.show(query, View::Program).len()), (0, 1));
    assert!(global.rewriter.disjoint(&name("Cereal"), &name("Tomato")));
    assert!(!global.rewriter.disjoint(&name("Vegetable"), &name("Tomato")));
    assert_eq!(global.rewriter.subject_classes(&NamedNode::new_unchecked("http://e/milled")), [name("Cereal")]);
}

#[test]
fn the_schema_is_closed() {
    let setting = Setting::global(":A rdfs:subClassOf :B . :p rdfs:subPropertyOf :q . :q rdfs:domain :A .", "", "");
    let local = |term: &Term| term.to_string().rsplit(['/', '#']).next().unwrap().replace('>', "");
    let triples =
        setting.rewriter.closed_schema().iter().map(|it| it.terms.iter().map(local).collect::<Vec<_>>().join(" "));
    let mut triples: Vec<_> = triples.collect();
    triples.sort();
    let reflexive = ["A subClassOf A", "B subClassOf B", "p subPropertyOf p", "q subPropertyOf q"];
    let mut wanted = [&reflexive[..], &["p domain A", "p domain B", "q domain B"]].concat();
    wanted.sort();
    assert_eq!(triples, wanted);
}

#[test]
fn an_uncovered_predicate_gets_the_likely_name() {
    let setting = Setting::global(WATER, ":line(:a, :b, :c).", "River length");
    let warnings = setting.rewrite("?(X) :- :Water(X), :lenght(X, Y).").unwrap().warnings;
    assert_eq!(warnings.iter().map(|it| it.help()).collect::<Vec<_>>(), [Some("did you mean <http://e/length>?")]);
    assert!(setting.rewrite("? :- :line(X, Y, Z, W).").unwrap_err().message().contains("has arity 3"));
    assert!(setting.rewrite("? :- :drainsAt(X, Y, Z).").unwrap_err().message().contains("has arity 2"));
}

#[test]
fn an_ontology_of_exponentially_many_conditions_is_refused() {
    let step = |n| {
        format!(":C{n}(Y) :- :r(X, Y), :U{n}(X). :C{n}(Y) :- :r(X, Y), :V{n}(X). :D{}(X) :- :D{n}(X), :C{n}(X).", n + 1)
    };
    let choice = |n| format!(":C{n}(Y) :- :r(X, Y), :U{n}(X). :C{n}(Y) :- :r(X, Y), :V{n}(X).");
    let all: Vec<_> = (0..40).map(|n| format!(":C{n}(X)")).collect();
    let at_once = format!("{} :D(X) :- {}.", (0..40).map(choice).collect::<String>(), all.join(", "));
    for rules in [(0..40).map(step).collect(), at_once] {
        let mut knowledge = Knowledge::default();
        let rules = format!("@prefix : <http://e/> :r(X, Y), :D0(Y) :- :A(X). {rules}");
        knowledge.add_rules(&Text::new("r.dlgp", rules), None).unwrap();
        let error = Rewriter::with(
            &knowledge,
            Coverage::of(&[], &knowledge, None),
            Reasoning::new(Entailment::Owl, Pruning::None),
        )
        .unwrap_err();
        assert!(error.message().ends_with("as <http://e/r> grew"), "{error}");
    }
}

#[test]
fn a_union_that_passes_the_budget_names_its_predicate() {
    let ontology: String = (0..40).map(|n| format!(":p{n} rdfs:subPropertyOf :p .")).collect();
    let setting = Setting::new(&ontology, "", "", Pruning::None);
    let atoms: Vec<_> = (0..60).map(|n| format!(":p(X{n}, X{})", n + 1)).collect();
    let rewriting = setting.rewrite(&format!("?(X0, X60) :- {}.", atoms.join(", "))).unwrap();
    let error = setting.rewriter.show(&rewriting, View::Ucq, &setting.knowledge.prefixes).unwrap_err();
    assert!(error.message().contains("budget") && error.message().contains("<http://e/p>"), "{error}");
}
