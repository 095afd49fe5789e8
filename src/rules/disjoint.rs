//! Drops a branch of a join that needs one individual to be in two disjoint classes.
//!
//! A branch puts a term in a class if it is contained in a mapping that does so, itself or through a domain or a
//! range. On consistent data such a branch joins no row of one that puts the same term in a disjoint class.

use std::collections::BTreeSet;
use std::sync::{Arc, OnceLock};

use indexmap::IndexSet;
use oxrdf::Term;
use oxrdf::vocab::rdf;
use rustc_hash::FxHashMap;

use super::Optimiser;
use crate::branch::{Branch, Contained, Factor};
use crate::logic::datalog::Var;
use crate::relation::Join;
use crate::rewrite::Rewriter;
use crate::source::Graph;
use crate::term::{Kind, Symbol};

/// What the mappings say of classes that are disjoint from some other. It is worked out when it is first needed.
pub(crate) struct Memberships {
    pub(super) graph: Arc<Graph>,
    rewriter: Arc<Rewriter>,
    index: OnceLock<Index>,
}

impl Memberships {
    pub(crate) fn new(graph: Arc<Graph>, rewriter: Arc<Rewriter>) -> Self {
        Self { graph, rewriter, index: OnceLock::new() }
    }
}

#[derive(Default)]
struct Index {
    /// Each class, with the graph that it is stated in.
    classes: IndexSet<(Term, Option<Term>)>,
    /// By the first table that is read: a join, a term of its rows, and the positions of that term's classes.
    by_table: FxHashMap<usize, Vec<(Join, Symbol, Vec<usize>)>>,
}

impl Index {
    fn of(Memberships { graph, rewriter, .. }: &Memberships) -> Self {
        let mut found = Self::default();
        let constant = |symbol: &Symbol| symbol.as_shape()?.as_constant();
        for triple in graph.triples(None, None) {
            let (Some(table), Some(Term::NamedNode(property))) =
                (triple.join.inputs.first(), constant(&triple.terms[1]))
            else {
                continue;
            };
            let name = triple.graph.as_ref().map(constant);
            let classes = match constant(&triple.terms[2]) {
                _ if name == Some(None) => continue,
                Some(class) if property == rdf::TYPE => [rewriter.member_classes(&class), Vec::new()],
                _ => [rewriter.subject_classes(&property), rewriter.object_classes(&property)],
            };
            for (term, classes) in [&triple.terms[0], &triple.terms[2]].into_iter().zip(classes) {
                if !classes.is_empty() && term.shapes().all(|shape| matches!(shape.kind, Kind::Iri | Kind::Blank)) {
                    let number = |class| found.classes.insert_full((class, name.clone().flatten())).0;
                    let entry = (triple.join.clone(), term.clone(), classes.into_iter().map(number).collect());
                    found.by_table.entry(table.source.identity()).or_default().push(entry);
                }
            }
        }
        found
    }

    /// The classes that a variable has in every row of a branch.
    fn known(&self, branch: &Branch, var: Var) -> BTreeSet<usize> {
        let tables: IndexSet<usize> = branch.join.inputs.iter().map(|input| input.source.identity()).collect();
        let (mut classes, mut special) = (BTreeSet::new(), None);
        for (join, term, stated) in tables.iter().filter_map(|table| self.by_table.get(table)).flatten() {
            if branch.always_binds(var) && !stated.iter().all(|class| classes.contains(class)) {
                let general = Branch { join: join.clone(), ..Branch::row([(var, term.clone())]) };
                if special.get_or_insert_with(|| Contained::new(branch.clone())).implies(&general) {
                    classes.extend(stated);
                }
            }
        }
        classes
    }
}

/// Drops each branch whose classes clash with those of every branch of some other factor that it can meet.
pub(super) fn prune(optimiser: &Optimiser<'_>, factors: &mut [Factor]) -> bool {
    let Memberships { rewriter, index, .. } = optimiser.memberships;
    if factors.len() < 2 || !rewriter.has_disjoint_classes() {
        return false;
    }
    let (memberships, mut has_dropped) = (index.get_or_init(|| Index::of(optimiser.memberships)), false);
    let clash = |some: &BTreeSet<usize>, others: &BTreeSet<usize>| {
        let mut pairs =
            some.iter().flat_map(|a| others.iter().map(|b| (&memberships.classes[*a], &memberships.classes[*b])));
        pairs.any(|(a, b)| a.1 == b.1 && rewriter.disjoint(&a.0, &b.0))
    };
    let vars: Vec<_> = factors.iter().map(Factor::vars).collect();
    for var in vars.iter().flatten().collect::<BTreeSet<_>>() {
        let hosts: Vec<usize> = (0..vars.len()).filter(|at| vars[*at].contains(var)).collect();
        if hosts.len() < 2 {
            continue;
        }
        let classes = |at: &usize| factors[*at].branches.iter().map(|it| memberships.known(it, *var)).collect();
        let mut known: Vec<Vec<BTreeSet<usize>>> = hosts.iter().map(classes).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (host, at) in hosts.iter().enumerate() {
                let has_partners = |(branch, classes): (&Branch, &BTreeSet<usize>)| {
                    let fits = |(other, theirs): (&Branch, _)| !clash(classes, theirs) && branch.can_meet(other);
                    let mut others = hosts.iter().zip(&known).filter(|(other, _)| *other != at);
                    classes.is_empty()
                        || others.all(|(other, known)| factors[*other].branches.iter().zip(known).any(fits))
                };
                let kept: Vec<bool> = factors[*at].branches.iter().zip(&known[host]).map(has_partners).collect();
                let (mut first, mut second) = (kept.iter(), kept.iter());
                known[host].retain(|_| first.next() == Some(&true));
                for dropped in factors[*at].branches.extract_if(.., |_| second.next() == Some(&false)) {
                    (changed, has_dropped) = (true, true);
                    optimiser
                        .disjoint_tables
                        .borrow_mut()
                        .extend(dropped.join.inputs.iter().map(|it| it.source.identity()));
                }
            }
        }
    }
    has_dropped
}
