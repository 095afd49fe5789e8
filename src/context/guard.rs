//! All that the facts of a match must meet to be valid, as a finite tree.
//!
//! A positive constraint needs *valid* facts, so its head has guards in turn. Validity is a greatest fixpoint: a
//! demand that is being met already may be taken as met, which is how facts come to support each other in a cycle.
//! Under weak acyclicity every chain of demands comes to such a repeat, or to an end.

use indexmap::IndexSet;

use super::{Quality, Trigger};
use crate::input::{Error, Result};
use crate::logic::datalog::{Atom, Var};

/// The most guards on one pattern.
const MOST_GUARDS: usize = 5000;

/// A demand on a match, with those on the facts that meet it.
#[derive(Clone, Debug)]
pub(crate) struct Guard {
    pub trigger: Trigger,
    /// The variables around it that it reads.
    pub frontier: IndexSet<Var>,
    pub guards: Vec<Guard>,
}

/// Makes the guards of one pattern.
pub(crate) struct Guards<'a> {
    quality: &'a Quality,
    fresh: &'a mut dyn FnMut() -> Var,
    /// What holds wherever the guard that is being made is tested.
    demanded: IndexSet<Trigger>,
    count: usize,
}

impl<'a> Guards<'a> {
    pub(crate) fn new(quality: &'a Quality, fresh: &'a mut dyn FnMut() -> Var) -> Self {
        Self { quality, fresh, demanded: IndexSet::new(), count: 0 }
    }

    /// Guards that all hold exactly where the atoms match valid facts.
    pub(crate) fn on(&mut self, atoms: &[Atom]) -> Result<Vec<Guard>> {
        let quality = self.quality;
        // Demanding all at once puts each guard as near the top as it can be.
        let triggers = atoms.iter().flat_map(|atom| quality.triggers(atom));
        let mut is_new = |trigger: &Trigger| {
            !(trigger.is_positive && self.demanded.contains(&unconditional(trigger)))
                && self.demanded.insert(trigger.clone())
        };
        let new: Vec<Trigger> = triggers.filter(|trigger| is_new(trigger)).collect();
        new.iter().map(|trigger| self.of(trigger)).collect()
    }

    /// The guard of one trigger.
    pub(crate) fn of(&mut self, trigger: &Trigger) -> Result<Guard> {
        self.count += 1;
        if self.count > MOST_GUARDS {
            return Err(Error::unsupported(format!("the context puts more than {MOST_GUARDS} checks on one pattern"))
                .with_help(
                    "use fewer positive constraints that lead to one another, or `--validator naive`".to_owned(),
                ));
        }
        let (frontier, renamed, before) = (trigger.frontier(), trigger.apart(self.fresh), self.demanded.len());
        let mut guards = Vec::new();
        if renamed.is_positive {
            self.demanded.insert(unconditional(trigger));
            guards = self.on(&renamed.atoms)?;
        }
        if renamed.is_conditional() {
            self.demanded.truncate(before);
        }
        Ok(Guard { trigger: renamed, frontier, guards })
    }
}

/// What a positive trigger demands where it applies.
fn unconditional(trigger: &Trigger) -> Trigger {
    Trigger { when: Vec::new(), different: Vec::new(), ..trigger.clone() }
}
