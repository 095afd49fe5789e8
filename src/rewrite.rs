//! Rewrites a conjunctive query into a Datalog program over stored facts, whose answers are the certain answers.
//!
//! Once, for all queries: [`axioms`] prunes the ontology's clauses by coverage, and [`theory`] turns what is left into
//! plain Datalog. For each query: its parts that may match unnamed individuals become rules too, [`flatten`] collects
//! what it needs, and [`constants`] makes recursion start from what the query knows.

mod account;
mod audit;
mod axioms;
mod budget;
mod constants;
mod coverage;
mod disjoint;
mod flatten;
mod guard;
mod names;
mod program;
mod rules;
mod saturated;
mod schema;
mod show;
#[cfg(test)]
mod tests;
mod theory;
mod union;
mod unnamed;
mod variables;
mod vocabulary;

use std::sync::{Arc, OnceLock};

use oxrdf::{NamedNode, Term, Triple};

pub use crate::project::{Entailment, Pruning};
pub(crate) use account::{Account, Predicate, Status};
pub(crate) use audit::Caveat;
pub(crate) use coverage::Coverage;
pub(crate) use show::View;

use crate::input::{Error, Result, Warnings};
use crate::logic::datalog::{self, Fact};
use crate::logic::{Atom, Clause, Pred};
use crate::ontology::Knowledge;
use crate::ontology::dlgp::Arities;
use account::{Stage, Stopwatch};
use axioms::{Axioms, Preds};
use budget::{Budget, Overrun};
use disjoint::Disjointness;
use flatten::Flattener;
use rules::{Layers, Rules};
use theory::Theory;
use vocabulary::Vocabulary;

const ADVICE: &str =
    "try `--pruning first`, `complete:` in a mapping, `--entailment rdfs`, or a smaller part of the ontology";

/// An ontology and its rules, ready to rewrite queries.
#[derive(Debug)]
pub(crate) struct Rewriter {
    entailment: Entailment,
    pruning: Pruning,
    vocabulary: Vocabulary,
    axioms: Axioms,
    /// The covered and the declared predicates, whether or not an axiom mentions them.
    others: Preds,
    arities: Arities,
    theory: Theory,
    /// Over a saturated graph, the rules of the theory that are still needed.
    residue: Option<Rules>,
    disjointness: Disjointness,
    facts: Arc<Vec<Fact>>,
    outside_schema: Vec<Triple>,
    closed_schema: OnceLock<Vec<Fact>>,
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

/// What pruning may take for granted, besides coverage.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Assumptions {
    /// The data is consistent, so nothing is in two disjoint classes.
    pub consistent: bool,
    /// The mappings that say that they are complete are so.
    pub complete: bool,
}

impl Rewriter {
    pub(crate) fn new(
        knowledge: &Knowledge,
        coverage: Coverage,
        entailment: Entailment,
        pruning: Pruning,
    ) -> Result<Self> {
        Self::assuming(knowledge, coverage, entailment, pruning, Assumptions { consistent: true, complete: true })
    }

    #[tracing::instrument(name = "reason", skip_all)]
    pub(crate) fn assuming(
        knowledge: &Knowledge,
        coverage: Coverage,
        entailment: Entailment,
        pruning: Pruning,
        assumptions: Assumptions,
    ) -> Result<Self> {
        let mut watch = Stopwatch::start(true);
        let mut vocabulary = Vocabulary::new(coverage, knowledge.helpers);
        let mut axioms = Axioms::new(&knowledge.statements, entailment, &mut vocabulary);
        let others = names::known(knowledge, &mut vocabulary);
        let arities =
            names::arities(knowledge, |pred| axioms.signature.contains(&pred) || others.contains(&pred), &vocabulary)?;
        watch.lap("the ontology and the rules", axioms.list.len());

        let mut disjointness = Disjointness::default();
        if pruning != Pruning::None {
            if assumptions.consistent {
                disjointness = Disjointness::new(&knowledge.statements, entailment, &axioms, &mut vocabulary);
            }
            let declared = |name: &Term| assumptions.complete && vocabulary.coverage.complete.contains(name);
            axioms.prune_below(|pred| {
                let covered =
                    pruning == Pruning::First && vocabulary.is_covered(pred) && pred != vocabulary.membership();
                covered || vocabulary.name(pred).is_some_and(declared)
            });
        }
        axioms.derive(&vocabulary, pruning != Pruning::None);
        watch.lap("pruned by coverage", axioms.kept().count());

        let theory = Theory::new(&axioms, &mut vocabulary);
        let theory = vocabulary.within_budget(theory, ADVICE)?;
        watch.lap("as Datalog", theory.rules.clauses().len());
        vocabulary.freeze();
        Ok(Self {
            entailment,
            pruning,
            vocabulary,
            axioms,
            others,
            arities,
            theory,
            residue: None,
            disjointness,
            facts: Arc::clone(&knowledge.facts),
            outside_schema: knowledge.outside_schema.clone(),
            closed_schema: OnceLock::new(),
            left_out: if entailment == Entailment::Owl { knowledge.left_out.len() } else { 0 },
            stages: watch.stages,
        })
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

    /// The schema triples that are entailed and not stated. A deep hierarchy has many, so they are made on first use.
    pub(crate) fn closed_schema(&self) -> &[Fact] {
        self.closed_schema.get_or_init(|| match self.entailment {
            Entailment::Simple => Vec::new(),
            _ => schema::closure(&self.facts, &self.outside_schema),
        })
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
        let mut watch = Stopwatch::start(false);
        let mut vocabulary = self.vocabulary.clone();
        let head: Vec<_> = query.head.iter().map(|arg| vocabulary.import_arg(arg)).collect();
        let query =
            Clause::new(Atom::new(vocabulary.helper(), head), vocabulary.import_body(&query.atoms, &query.tests));
        let warnings = self.check_names(&query.body, &vocabulary)?;
        let asked = query.atoms().map(|atom| atom.pred).collect();
        let rewritten = self.program(query, &mut vocabulary, &mut watch);
        let (program, unnamed) = vocabulary.within_budget(rewritten, ADVICE)?;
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
        let needed = variables::rules_for(&mut query, &self.axioms, vocabulary);
        let (mut own, unnamed) = self.theory.rules_for(query, needed, vocabulary)?;
        if witnesses {
            own = own
                .into_iter()
                .filter_map(|rule| if rule.head.pred == goal { with_witness(rule) } else { Some(rule) })
                .collect();
        }
        let own = theory::without_implied(Rules::new(own), Some(&self.theory.rules), vocabulary);
        let own = if self.residue.is_some() { saturated::residue(&own, vocabulary) } else { own };
        watch.lap("the query's own rules", own.clauses().len());

        let (layers, mut budget) = ([self.residue.as_ref().unwrap_or(&self.theory.rules), &own], Budget::default());
        let prune = self.pruning != Pruning::None && self.residue.is_none();
        let flattener = Flattener { rules: Layers(&layers), vocabulary, disjointness: &self.disjointness, prune };
        let mut program = flattener.program(goal, arity, &mut budget)?;
        watch.lap("with hierarchies closed", program.size());
        let mut budget = Budget::default();
        program.simplify(vocabulary, &mut budget)?;
        if constants::push(&mut program, &mut budget)? {
            program.simplify(vocabulary, &mut budget)?;
        }
        Ok((program, unnamed))
    }
}

/// Puts the first term of the body into the head. A rule that sums up unnamed individuals starts with their parent.
fn with_witness(mut rule: Clause) -> Option<Clause> {
    let witness = *rule.atoms().find_map(|atom| atom.args.first())?;
    rule.head.args.push(witness);
    rule.tidy()
}
