//! Rewrites a conjunctive query into a Datalog program over stored facts, whose answers are the certain answers.
//!
//! Once, for all queries: [`axioms`] prunes the ontology's clauses by coverage, and [`theory`] turns what is left into
//! plain Datalog, beside which [`variables`] and [`schema`] put what no axiom states. For each query: its parts that
//! may match unnamed individuals become rules too, [`flatten`] collects what it needs, [`tables`] turns rules that are
//! alike into data, and [`constants`] makes recursion start from what the query knows. [`views`] keeps the large parts.

mod account;
mod audit;
mod axioms;
mod budget;
mod built_in;
mod constants;
mod coverage;
mod disjoint;
mod flatten;
mod guarded;
mod names;
mod options;
mod program;
mod rules;
mod saturated;
mod schema;
mod show;
mod tables;
#[cfg(test)]
mod tests;
mod theory;
mod union;
mod unnamed;
mod variables;
mod views;
mod vocabulary;

use std::sync::{Arc, OnceLock};

use oxrdf::{NamedNode, Term, Triple};

pub use crate::project::{Entailment, Pruning};
pub(crate) use account::{Account, Predicate, Status};
pub(crate) use audit::{Caveat, Refusal};
pub(crate) use coverage::Coverage;
pub(crate) use options::{Reasoning, Thresholds};
pub(crate) use show::View;

use crate::input::{Error, Result, Warnings};
use crate::logic::datalog::{self, Fact};
use crate::logic::{Atom, Clause, Pred};
use crate::ontology::Knowledge;
use crate::ontology::dlgp::Arities;
use account::{Stage, Stopwatch};
use axioms::{Axiom, Axioms, Preds};
use budget::{Budget, Overrun};
use built_in::{BuiltIn, Programs};
use disjoint::Disjointness;
use flatten::Flattener;
use rules::{Layers, Rules};
use schema::Schema;
use theory::Theory;
use views::Views;
use vocabulary::Vocabulary;

const ADVICE: &str =
    "try `--pruning first`, `complete:` in a mapping, `--entailment rdfs`, or a smaller part of the ontology";

/// An ontology and its rules, ready to rewrite queries.
#[derive(Debug)]
pub(crate) struct Rewriter {
    reasoning: Reasoning,
    coverage: Coverage,
    vocabulary: Vocabulary,
    axioms: Axioms,
    /// The covered and the declared predicates, whether or not an axiom mentions them.
    others: Preds,
    arities: Arities,
    theory: Theory,
    /// Over a saturated graph, the rules of the theory that are still needed.
    residue: Option<Rules>,
    built_in: Rules,
    /// What the built-in rules read.
    tables: Programs,
    views: Views,
    disjointness: Disjointness,
    facts: Arc<Vec<Fact>>,
    outside_schema: Vec<Triple>,
    closed_schema: ClosedSchema,
    left_out: usize,
    stages: Vec<Stage>,
}

/// A query, rewritten.
#[derive(Clone, Debug)]
pub(crate) struct Rewriting {
    pub program: datalog::Program,
    /// False if every answer has a match on named terms.
    pub unnamed: bool,
    /// Of the query's predicates that nothing covers.
    pub warnings: Warnings,
    inner: Arc<Inner>,
}

/// What `explain` needs of a rewriting.
#[derive(Debug)]
struct Inner {
    vocabulary: Vocabulary,
    asked: Vec<Pred>,
    program: program::Program,
    stages: Vec<Stage>,
}

/// Where queries find the schema triples that are entailed and not stated.
#[derive(Debug)]
enum ClosedSchema {
    None,
    /// Among facts, which are made on first use.
    Listed(OnceLock<Vec<Fact>>),
    /// Through built-in rules. The helpers are one step of a path of `subClassOf`, and of `subPropertyOf`.
    Derived([Pred; 2]),
}

impl Rewriter {
    #[tracing::instrument(name = "reason", skip_all)]
    pub(crate) fn with(knowledge: &Knowledge, coverage: Coverage, reasoning: Reasoning) -> Result<Self> {
        let Reasoning { entailment, pruning, thresholds, .. } = reasoning;
        let mut watch = Stopwatch::at_load();
        let mut vocabulary = Vocabulary::new(&coverage.literal_subjects, knowledge.helpers);
        let mut axioms = Axioms::new(&knowledge.statements, entailment, &coverage, &mut vocabulary);
        let others = names::known(knowledge, &coverage, &mut vocabulary);
        let is_known = |pred| axioms.signature.contains(&pred) || others.contains(&pred);
        let arities = names::arities(knowledge, &coverage, is_known, &vocabulary)?;
        watch.lap("the ontology and the rules", axioms.list.len());

        let mut disjointness = Disjointness::default();
        if pruning != Pruning::None {
            if reasoning.assumes_consistent {
                disjointness = Disjointness::new(&knowledge.statements, entailment, &axioms, &mut vocabulary);
            }
            let declared = |name: &Term| reasoning.assumes_complete && coverage.complete.contains(name);
            axioms.prune_below(|pred| {
                let covered = pruning == Pruning::First && coverage.is_covered(pred, &vocabulary);
                covered && pred != vocabulary.membership() || vocabulary.name(pred).is_some_and(declared)
            });
        }
        axioms.derive(&coverage, &vocabulary);
        if pruning != Pruning::None {
            axioms.prune_underivable();
        }
        watch.lap("pruned by coverage", axioms.kept().count());

        let theory = Theory::new(&axioms, &mut vocabulary).map_err(|overrun| overrun.error(&vocabulary, ADVICE))?;
        let (mut built_in, mut facts) = (BuiltIn::default(), Arc::clone(&knowledge.facts));
        let schema = Schema::new(&knowledge.facts, &knowledge.outside_schema);
        let is_of_schema = |name: &Term| schema::PROPERTIES.iter().any(|&it| name.as_ref() == it.into());
        let reads_schema = |axiom: &Axiom| axiom.needs().filter_map(|pred| vocabulary.name(pred)).any(is_of_schema);
        let closed_schema = if entailment == Entailment::Simple {
            ClosedSchema::None
        } else if schema.closure().nth(thresholds.pairs).is_none() {
            ClosedSchema::Listed(OnceLock::new())
        } else if reasoning.asks_for_schema {
            let (fact, steps) = schema.define(&mut built_in, &theory.rules, &mut vocabulary);
            Arc::make_mut(&mut facts).push(fact);
            ClosedSchema::Derived(steps)
        } else if axioms.kept().any(reads_schema) {
            ClosedSchema::Listed(OnceLock::new())
        } else {
            ClosedSchema::None
        };
        variables::define(&mut built_in, &theory.rules, &axioms, thresholds.pairs, &mut vocabulary);
        watch.lap("as Datalog", theory.rules.clauses().len());
        vocabulary.freeze();
        Ok(Self {
            reasoning,
            coverage,
            vocabulary,
            axioms,
            others,
            arities,
            theory,
            residue: None,
            built_in: Rules::new(built_in.rules),
            tables: built_in.programs,
            views: Views::default(),
            disjointness,
            facts,
            outside_schema: knowledge.outside_schema.clone(),
            closed_schema,
            left_out: if entailment == Entailment::Owl { knowledge.left_out.len() } else { 0 },
            stages: watch.stages,
        })
    }

    /// One like it for writing out the inferred graph, of which the closed schema is no part.
    pub(crate) fn for_materializing(self: Arc<Self>, knowledge: &Knowledge) -> Result<Arc<Self>> {
        if !self.derives_closed_schema() {
            return Ok(self);
        }
        let reasoning = Reasoning { asks_for_schema: false, ..self.reasoning };
        Self::with(knowledge, self.coverage.clone(), reasoning).map(Arc::new)
    }

    /// The count of axioms that are left out, if there are any.
    pub(crate) fn warnings(&self) -> Warnings {
        let message = match self.left_out {
            0 => return Vec::new(),
            1 => "1 axiom is beyond what Ontofold reasons with, and is left out in whole or in part".into(),
            count => {
                format!("{count} axioms are beyond what Ontofold reasons with, and are left out in whole or in part")
            }
        };
        vec![Error::unsupported(message).with_help("`ontofold check` lists them".to_owned())]
    }

    /// The triples and tuples that the files state. They may repeat.
    pub(crate) fn facts(&self) -> &[Fact] {
        &self.facts
    }

    /// The schema triples that are entailed and not stated, unless they are so many that programs derive them.
    pub(crate) fn closed_schema(&self) -> &[Fact] {
        let ClosedSchema::Listed(facts) = &self.closed_schema else { return &[] };
        facts.get_or_init(|| Schema::new(&self.facts, &self.outside_schema).entailed_facts())
    }

    pub(crate) fn derives_closed_schema(&self) -> bool {
        matches!(self.closed_schema, ClosedSchema::Derived(_))
    }

    /// The atom to ask for as the step of `property*` or `property+`. For a large hierarchy it has the edges, and not
    /// every pair that they entail.
    pub(crate) fn path_step(&self, property: &NamedNode, from: datalog::Arg, to: datalog::Arg) -> datalog::Atom {
        if let ClosedSchema::Derived(steps) = &self.closed_schema
            && let Some((Pred::Helper(step), _)) = steps.iter().zip(schema::PROPERTIES).find(|it| it.1 == *property)
        {
            return datalog::Atom::Derived(datalog::Derived(*step as usize), vec![from, to]);
        }
        datalog::Atom::property(property.clone(), from, to)
    }

    /// Whether pruning may take it that the two classes share no member.
    pub(crate) fn disjoint(&self, some: &Term, other: &Term) -> bool {
        let classes = |name| {
            self.vocabulary.symbols.find(name).map_or(&[][..], |it| self.disjointness.classes(Pred::Class(it), 0))
        };
        self.disjointness.clash(classes(some), classes(other))
    }

    pub(crate) fn has_disjoint_classes(&self) -> bool {
        !self.disjointness.is_empty()
    }

    /// The classes of a class's members that [`Self::disjoint`] knows something of.
    pub(crate) fn member_classes(&self, class: &Term) -> Vec<Term> {
        let symbols = &self.vocabulary.symbols;
        let classes = symbols.find(class).map_or(&[][..], |name| self.disjointness.classes(Pred::Class(name), 0));
        classes.iter().map(|&class| symbols.term(class).clone()).collect()
    }

    /// The classes of the property's subjects that [`Self::disjoint`] knows something of.
    pub(crate) fn subject_classes(&self, property: &NamedNode) -> Vec<Term> {
        self.classes_at(property, 0)
    }

    /// Likewise for those of its objects that are no literals.
    pub(crate) fn object_classes(&self, property: &NamedNode) -> Vec<Term> {
        self.classes_at(property, 1)
    }

    fn classes_at(&self, property: &NamedNode, position: usize) -> Vec<Term> {
        let symbols = &self.vocabulary.symbols;
        let Some(name) = symbols.find(&property.clone().into()) else { return Vec::new() };
        self.disjointness
            .classes(Pred::Property(name), position)
            .iter()
            .map(|&class| symbols.term(class).clone())
            .collect()
    }

    /// Rewrites a conjunctive query over stored atoms. Variables outside its head may match unnamed individuals.
    ///
    /// A head of one variable that the body lacks asks for *witnesses*: named individuals that are part of a match,
    /// or whose unnamed successors are. There is one if the body has a match that any named individual takes part in.
    #[tracing::instrument(name = "rewrite", skip_all)]
    pub(crate) fn rewrite(&self, query: &datalog::Rule) -> Result<Rewriting> {
        let mut watch = Stopwatch::for_query();
        let mut vocabulary = self.vocabulary.clone();
        let head: Vec<_> = query.head.iter().map(|arg| vocabulary.import_arg(arg)).collect();
        let query =
            Clause::new(Atom::new(vocabulary.helper(), head), vocabulary.import_body(&query.atoms, &query.tests));
        let warnings = self.check_names(&query.body, &vocabulary)?;
        let asked = query.atoms().map(|atom| atom.pred).collect();
        let rewritten = self.program(query, &mut vocabulary, &mut watch);
        let (program, unnamed) = rewritten.map_err(|overrun| overrun.error(&vocabulary, ADVICE))?;
        let exported = program.export(&vocabulary);
        watch.lap("the final program", program.size());
        let inner = Arc::new(Inner { vocabulary, asked, program, stages: watch.stages });
        Ok(Rewriting { program: exported, unnamed, warnings, inner })
    }

    fn program(
        &self,
        mut query: Clause,
        vocabulary: &mut Vocabulary,
        watch: &mut Stopwatch,
    ) -> Result<(program::Program, bool), Overrun> {
        let (goal, arity) = (query.head.pred, query.head.args.len());
        let witnesses = arity == 1 && query.head.vars().any(|var| !query.atoms().any(|atom| atom.has(var)));
        if witnesses {
            query.head.args.clear();
        }
        variables::keep_to_rdf(&mut query, vocabulary);
        let (mut rules, unnamed) = self.theory.rules_for(query.clone(), &self.axioms, vocabulary)?;
        if witnesses {
            rules = rules
                .into_iter()
                .filter_map(|rule| if rule.head.pred == goal { with_witness(rule) } else { Some(rule) })
                .collect();
        }
        let rules = theory::without_implied(Rules::new(rules), Some(&self.theory.rules), vocabulary);
        let rules = if self.residue.is_some() { saturated::residue(&rules, vocabulary) } else { rules };
        watch.lap("the query's own rules", rules.clauses().len());

        let mut finished = self.tables.clone();
        for atom in query.atoms().filter(|atom| self.is_view(atom.pred)) {
            if rules.clauses().iter().flat_map(Clause::atoms).any(|used| used.pred == atom.pred) {
                finished.insert(atom.pred, self.view(atom)?);
            }
        }
        let [theory, built_in] = self.shared_rules();
        let mut program = self.flatten(goal, arity, Layers(&[theory, built_in, &rules]), &finished, vocabulary)?;
        watch.lap("with hierarchies closed", program.size());
        let mut budget = Budget::default();
        program.simplify(vocabulary, &mut budget)?;
        if constants::push(&mut program, &mut budget)? {
            program.simplify(vocabulary, &mut budget)?;
        }
        if tables::select(&mut program) {
            program.simplify(vocabulary, &mut budget)?;
        }
        Ok((program, unnamed))
    }

    /// The rules that all queries have.
    fn shared_rules(&self) -> [&Rules; 2] {
        [self.residue.as_ref().unwrap_or(&self.theory.rules), &self.built_in]
    }

    fn flatten(
        &self,
        goal: Pred,
        arity: usize,
        rules: Layers<'_>,
        finished: &Programs,
        vocabulary: &Vocabulary,
    ) -> Result<program::Program, Overrun> {
        let Self { coverage, disjointness, reasoning, .. } = self;
        let prune = reasoning.pruning != Pruning::None && self.residue.is_none();
        let most_alike = reasoning.thresholds.alike;
        let flattener = Flattener { rules, finished, vocabulary, coverage, disjointness, prune, most_alike };
        flattener.program(goal, arity, &mut Budget::default())
    }
}

impl Rewriting {
    /// The stored atoms that the program reads, once for each row of a table that they are joined with.
    pub(crate) fn stored_atoms(&self) -> Vec<datalog::Atom> {
        let Inner { program, vocabulary, .. } = &*self.inner;
        let rules = program.definitions.iter().flat_map(|definition| &definition.rules);
        let rules = rules.flat_map(|rule| tables::untabulated(rule, program));
        let atoms = rules.flat_map(|rule| vocabulary.export_rule(&[], &rule.body).atoms);
        atoms.filter(|atom| matches!(atom, datalog::Atom::Stored(..))).collect()
    }
}

/// Puts the first term of the body into the head. A rule that sums up unnamed individuals starts with their parent.
fn with_witness(mut rule: Clause) -> Option<Clause> {
    let witness = *rule.atoms().find_map(|atom| atom.args.first())?;
    rule.head.args.push(witness);
    rule.normalised()
}
