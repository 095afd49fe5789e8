//! Whether one branch has all the solutions of another (Chandra and Merlin, 1977).
//!
//! It has if its tables can be matched with the other's rows, or with rows that their foreign keys refer to, so that
//! its filters follow and its terms are the same. `SELECT id FROM team` contains `SELECT team FROM player WHERE
//! age > 30` if `player.team` refers to `team.id` and is not NULL.

use std::cell::OnceCell;

use super::Branch;
use crate::relation::{Alias, Equalities, Expr, Input, Reference, Substitution};
use crate::work::checkpoint;

/// How many matchings of one branch's tables with another's are tried.
const MOST_MATCHINGS: usize = 64;
/// Stands for a row that is known only by the foreign key that refers to it.
const UNKNOWN: Alias = Alias(u64::MAX);

/// A branch that is tested for being contained in others.
pub(crate) struct Contained {
    pub branch: Branch,
    equalities: OnceCell<Option<Equalities>>,
}

/// A row that a table of the containing branch can stand for.
#[derive(Clone, Copy)]
enum Row<'a> {
    Read(&'a Input),
    Referred(&'a Input, &'a Reference),
}

impl Contained {
    pub(crate) fn new(branch: Branch) -> Self {
        Self { branch, equalities: OnceCell::new() }
    }

    /// Whether `general` has each of its solutions.
    pub(crate) fn is_in(&self, general: &Branch) -> bool {
        general.terms.len() == self.branch.terms.len() && self.implies(general)
    }

    /// Whether `general` has each of its solutions, cut down to the variables of `general`.
    pub(crate) fn implies(&self, general: &Branch) -> bool {
        let special = &self.branch;
        let could_match =
            |input: &Input| {
                special.join.inputs.iter().any(|table| {
                    table.source == input.source || table.source.references_to(&input.source).next().is_some()
                })
            };
        if !general.join.outer.is_empty()
            || !general.join.inputs.iter().all(could_match)
            || !general.terms.keys().all(|var| special.terms.contains_key(var))
            || !general.can_meet(special)
            || general.join.has_lateral()
        {
            return false;
        }
        let Some(equalities) = self.equalities.get_or_init(|| Equalities::of(&special.join)) else { return true };
        let candidates = general.join.inputs.iter().map(|input| {
            let read = special.join.inputs.iter().filter(|table| table.source == input.source).map(Row::Read);
            let referred = special
                .join
                .inputs
                .iter()
                .flat_map(|table| table.source.references_to(&input.source).map(move |key| (table, key)));
            let referred = referred
                .filter(|(table, key)| key.columns.iter().all(|(at, _)| equalities.is_present(&table.column(*at))));
            read.chain(referred.map(|(table, key)| Row::Referred(table, key))).collect::<Vec<_>>()
        });
        let candidates: Vec<Vec<Row<'_>>> = candidates.collect();
        let matchings = candidates.iter().map(Vec::len).fold(1, usize::saturating_mul);
        (0..matchings.min(MOST_MATCHINGS)).any(|mut number| {
            let rows = candidates.iter().map(|rows| {
                let row = rows[number % rows.len()];
                number /= rows.len();
                row
            });
            self.follows(general, &rows.collect::<Vec<_>>(), equalities)
        })
    }

    fn follows(&self, general: &Branch, rows: &[Row<'_>], equalities: &Equalities) -> bool {
        checkpoint();
        let replacement = |alias, index| {
            let at = general.join.inputs.iter().position(|input| input.alias == alias)?;
            Some(match rows[at] {
                Row::Read(input) => input.column(index),
                Row::Referred(input, key) => match key.columns.iter().find(|(_, theirs)| *theirs == index) {
                    Some((referring, _)) => input.column(*referring),
                    None => Expr::column(UNKNOWN, at << 16 | index),
                },
            })
        };
        let mut substitution = Substitution::new(&replacement);
        let has_same_terms = general.terms.iter().all(|(var, theirs)| {
            let (ours, theirs) = (self.branch.term(*var), theirs.map_exprs(&mut |expr| substitution.expr(expr)));
            match (ours.as_shape(), theirs.as_shape()) {
                (Some(a), Some(b)) if a.has_form_of(b) => {
                    a.holes().zip(b.holes()).all(|(x, y)| equalities.are_same(&x.value, &y.value))
                }
                (Some(a), Some(b)) => equalities.imply(&a.equals(b)),
                _ => ours == theirs,
            }
        });
        has_same_terms && general.join.filters.iter().all(|filter| equalities.imply(&substitution.expr(filter)))
    }
}
