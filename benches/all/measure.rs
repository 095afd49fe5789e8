//! Times and memory.

use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

pub fn time(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

pub fn median(mut times: Vec<Duration>) -> Duration {
    times.sort();
    times[times.len() / 2]
}

/// The median time of each piece of work. They take turns, after a round of warming up, so that noise hits all alike.
pub fn side_by_side<const N: usize>(rounds: usize, mut works: [&mut dyn FnMut(); N]) -> [Duration; N] {
    works.iter_mut().for_each(|work| work());
    let mut times = [const { Vec::new() }; N];
    for _ in 0..rounds {
        works.iter_mut().zip(&mut times).for_each(|(work, times)| times.push(time(work)));
    }
    times.map(median)
}

/// Runs a command that must succeed, and drops its output.
pub fn run(command: &mut Command) {
    assert!(command.stdout(Stdio::null()).status().unwrap().success(), "{command:?}");
}

/// The same, and returns its time and the most megabytes that it held.
pub fn run_watching_memory(command: &mut Command) -> (Duration, f64) {
    let start = Instant::now();
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    let mut peak = 0.0;
    while child.try_wait().unwrap().is_none() {
        peak = megabytes(child.id(), "VmHWM").unwrap_or(peak);
        std::thread::sleep(Duration::from_millis(5));
    }
    assert!(child.wait().unwrap().success(), "{command:?}");
    (start.elapsed(), peak)
}

/// A process's memory on Linux: `VmRSS` now, or `VmHWM` at its peak.
pub fn megabytes(process: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let kilobytes = status.lines().find_map(|line| line.strip_prefix(field))?.split_whitespace().nth(1)?;
    Some(kilobytes.parse::<f64>().ok()? / 1024.0)
}

/// One of PostgreSQL's programs itself, and not Debian's slow Perl wrapper around it.
pub fn postgres_program(name: &str) -> Command {
    let folder = Command::new("pg_config").arg("--bindir").output().ok();
    let direct = folder.map(|output| PathBuf::from(String::from_utf8_lossy(&output.stdout).trim()).join(name));
    Command::new(direct.filter(|path| path.is_file()).unwrap_or_else(|| name.into()))
}

/// A data set, in the folder that `ONTOFOLD_DATA` names. Without one, it says that the benchmark is skipped.
pub fn data_folder(name: &str) -> Option<PathBuf> {
    let Some(folder) = std::env::var_os("ONTOFOLD_DATA") else {
        println!("Skipped: set ONTOFOLD_DATA to the folder that holds `{name}/`.");
        return None;
    };
    Some(std::path::absolute(folder).unwrap().join(name))
}
