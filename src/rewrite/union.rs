//! Unfolds a program that is not recursive into its minimal union of conjunctive queries.

use super::budget::{Budget, Overrun};
use super::disjoint::Disjointness;
use super::program::{Program, defined};
use super::vocabulary::Vocabulary;
use crate::input::{Error, Result};
use crate::logic::{Clause, Pred};

const ADVICE: &str = "the program that is run is far smaller: see it with `--show program`";

/// The tests for literals are left out: they say what RDF allows, and no more about the query.
pub(super) fn union(program: &Program, vocabulary: &Vocabulary, disjointness: &Disjointness) -> Result<Vec<Clause>> {
    let mut unions = vec![Vec::new(); program.definitions.len()];
    let (components, mut budget) = (program.components(), Budget::default());
    if let Some((group, _)) = components.iter().find(|(_, recursive)| *recursive) {
        let name = group.iter().find_map(|&index| vocabulary.name(program.definitions[index].of));
        let through = name.map_or(String::new(), |name| format!(" through {name}"));
        return Err(Error::unsupported(format!(
            "the program is recursive{through}, so it is no finite union of conjunctive queries"
        ))
        .with_help("see it with `--show program`".to_owned()));
    }
    let refuse = |overrun: Overrun| overrun.error(vocabulary, ADVICE);
    for index in components.into_iter().flat_map(|(group, _)| group) {
        let mut union: Vec<_> = program.definitions[index].facts(Pred::Defined(index as u32)).collect();
        for rule in &program.definitions[index].rules {
            let unfolded = unfold(rule, program, &unions, &mut budget);
            union.extend(unfolded.map_err(refuse)?);
        }
        for query in &mut union {
            query.body = query.body.drain(..).map(|atom| vocabulary.specific(atom)).collect();
        }
        union.retain(|query| !disjointness.excludes(&query.body, vocabulary));
        unions[index] = budget.containment.minimise(union);
        budget.require_containment(program.definitions[index].of).map_err(refuse)?;
    }
    Ok(unions.swap_remove(0))
}

fn unfold(
    rule: &Clause,
    program: &Program,
    unions: &[Vec<Clause>],
    budget: &mut Budget,
) -> Result<Vec<Clause>, Overrun> {
    let mut rule = rule.clone();
    rule.body.retain(|atom| atom.pred != Pred::NotLiteral);
    let (mut open, mut done) = (vec![rule], Vec::new());
    while !open.is_empty() {
        // A round is paid for before it is made.
        for query in &open {
            let Some(used) = query.body.iter().find_map(defined) else { continue };
            let of = program.definitions[used].of;
            unions[used].iter().try_for_each(|inner| budget.spend(query.body.len() + inner.body.len(), of))?;
        }
        let mut next = Vec::new();
        for mut query in open {
            let Some((at, used)) = query.body.iter().enumerate().find_map(|(at, atom)| Some((at, defined(atom)?)))
            else {
                budget.containment.condense(&mut query);
                done.extend(query.normalised());
                continue;
            };
            next.extend(unions[used].iter().filter_map(|inner| query.resolve(at, inner)));
        }
        open = next;
    }
    Ok(done)
}
