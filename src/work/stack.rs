//! Lends deep recursion a stack, on the thread that it is on and for only as long as it runs.
//!
//! The stack is sized beforehand, from the input. Parsing, cloning, printing and dropping the trees of other crates
//! all recurse, and offer no place at which to grow it.

use super::memory::{free_address_space, out_of_address_space};
use crate::input::{Error, Result};

/// The depth to ask for where the input tells none.
pub(crate) const ANY_DEPTH: usize = usize::MAX;

/// What shallow work needs.
const LEAST: usize = 1 << 20;
/// What a level may need, in a build without optimisation.
const LEVEL: usize = 16 << 10;
/// Enough for any input within the limits. Only the pages that are touched take memory.
const MOST: usize = 256 << 20;
/// What must be left at a checkpoint, to reach the next that looks.
const RED_ZONE: usize = LEAST / 2;

fn bytes_for(depth: usize) -> usize {
    depth.saturating_mul(LEVEL).saturating_add(LEAST).min(MOST)
}

fn has(bytes: usize) -> bool {
    stacker::remaining_stack().is_some_and(|left| left >= bytes)
}

/// Runs `work` with a stack for so many levels, or with what a limit on address space can spare.
pub(crate) fn with_stack<T>(depth: usize, work: impl FnOnce() -> T) -> T {
    let wanted = bytes_for(depth);
    if has(wanted) {
        return work();
    }
    let bytes = free_address_space().map_or(wanted, |free| wanted.min(free / 8).max(LEAST));
    stacker::maybe_grow(bytes, bytes, work)
}

/// Runs `work` with a stack for so many levels, or fails.
pub(crate) fn require_stack<T>(depth: usize, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let wanted = bytes_for(depth);
    if has(wanted) {
        return work();
    }
    // Two jobs must not both count on the same space.
    static RESERVING: std::sync::Mutex<()> = std::sync::Mutex::new(());
    let turn = RESERVING.lock();
    if free_address_space().is_some_and(|free| free / 2 < wanted) {
        return Err(out_of_address_space());
    }
    stacker::grow(wanted, || {
        drop(turn);
        work()
    })
}

/// One level of a recursion whose frames are too large to reserve beforehand, as those that hold sqlparser's trees are.
pub(crate) fn recurse<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(LEAST, 8 * LEAST, || {
        super::check_now();
        level()
    })
}

pub(super) fn check() -> Result<()> {
    if stacker::remaining_stack().is_some_and(|left| left < RED_ZONE) {
        return Err(Error::unsupported("the query, with the rules that it needs, nests too deeply to be compiled"));
    }
    Ok(())
}
