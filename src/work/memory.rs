//! Measures what a job adds to the process's memory.
//!
//! The system counts by process, so jobs that run at the same time share their budget. That is what protects a server.

use std::time::{Duration, Instant};

use nix::sys::resource::{RLIM_INFINITY, Resource, getrlimit};

use crate::input::{Error, Result, limits};

/// The time between two readings. A job that is shorter, as most are, is never measured and never refused.
const INTERVAL: Duration = Duration::from_millis(2);
/// Address space that no job may take, so that other requests can still be answered.
const RESERVE: usize = 64 << 20;

pub(super) struct Meter {
    budget: usize,
    next_reading: Instant,
    /// The process's resident bytes at the first reading.
    baseline: Option<usize>,
}

impl Meter {
    pub(super) fn new(budget: usize) -> Self {
        Self { budget, next_reading: Instant::now() + INTERVAL, baseline: None }
    }

    pub(super) fn check(&mut self) -> Result<()> {
        if Instant::now() < self.next_reading {
            return Ok(());
        }
        self.next_reading = Instant::now() + INTERVAL;
        let Some(resident) = usage().map(|usage| usage.resident) else { return Ok(()) };
        let grown = resident.saturating_sub(*self.baseline.get_or_insert(resident));
        if grown > self.budget {
            let what = format!("compiling the query takes more than {} of memory", limits::megabytes(self.budget));
            return Err(limits::passed(what).with_help("ask for less at once, or raise --compile-memory".to_owned()));
        }
        // One step may double what the job holds, and then copy that.
        if free_address_space().is_some_and(|free| free < 3 * grown + RESERVE) {
            return Err(out_of_address_space());
        }
        Ok(())
    }
}

/// The process's memory, in bytes.
struct Usage {
    resident: usize,
    reserved: usize,
}

#[cfg(target_os = "linux")]
fn usage() -> Option<Usage> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let bytes = |name| Some(status.split_once(name)?.1.split_whitespace().next()?.parse::<usize>().ok()? << 10);
    Some(Usage { resident: bytes("VmRSS:")?, reserved: bytes("VmSize:")? })
}

#[cfg(not(target_os = "linux"))]
fn usage() -> Option<Usage> {
    memory_stats::memory_stats().map(|usage| Usage { resident: usage.physical_mem, reserved: usage.virtual_mem })
}

/// What `ulimit -v` allows, in bytes.
pub(crate) fn address_space_limit() -> Option<usize> {
    let (limit, _) = getrlimit(Resource::RLIMIT_AS).ok().filter(|(limit, _)| *limit != RLIM_INFINITY)?;
    limit.try_into().ok()
}

/// `None` if there is no limit.
pub(super) fn free_address_space() -> Option<usize> {
    Some(address_space_limit()?.saturating_sub(usage()?.reserved))
}

pub(super) fn out_of_address_space() -> Error {
    Error::unsupported("compiling the query takes more memory than the process's limit leaves")
        .with_help("ask for less at once, or raise `ulimit -v`".to_owned())
}
