//! A workload over HTTP, beside any other SPARQL endpoint on the same database. docs/performance.md lists the
//! environment variables that describe the two.

mod agreement;
mod by_hand;
mod client;
mod compiling;
mod plot;

use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use self::client::Client;
use crate::endpoint::Endpoint;
use crate::harness::Scratch;
use crate::measure::{median, megabytes, postgres_program, run, time};

/// How long each query may warm up at most, and is then measured for at least.
const WARMING: Duration = Duration::from_secs(6);
const MEASURING: Duration = Duration::from_millis(700);
const CLIENTS: usize = 16;

struct Workload {
    folder: PathBuf,
    database: String,
    _scratch: Option<Scratch>,
}

fn setting(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn files(folder: &Path, endings: &[&str]) -> Vec<PathBuf> {
    let all = std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut found: Vec<_> =
        all.filter(|path| endings.iter().any(|ending| path.to_string_lossy().ends_with(ending))).collect();
    found.sort();
    found
}

fn geometric_mean(ratios: impl Iterator<Item = f64>) -> f64 {
    let logarithms: Vec<f64> = ratios.map(f64::ln).collect();
    (logarithms.iter().sum::<f64>() / logarithms.len() as f64).exp()
}

fn milliseconds(time: Duration) -> f64 {
    time.as_secs_f64() * 1e3
}

impl Workload {
    fn open(folder: PathBuf) -> Self {
        if let Some(database) = setting("WORKLOAD_DATABASE") {
            return Self { folder, database, _scratch: None };
        }
        let scratch = Scratch::new("");
        for dump in files(&folder, &[".sql", ".sql.gz"]) {
            let mut text = Command::new("gzip").arg("-dcf").arg(dump).stdout(Stdio::piped()).spawn().unwrap();
            run(postgres_program("psql")
                .args(["-q", "-v", "ON_ERROR_STOP=1", &scratch.url])
                .stdin(text.stdout.take().unwrap()));
            text.wait().unwrap();
        }
        scratch.sql("VACUUM ANALYZE");
        Self { folder, database: scratch.url.clone(), _scratch: Some(scratch) }
    }

    /// The files that describe the graph, each with its option.
    fn graph(&self) -> Vec<(&'static str, PathBuf)> {
        let first = |endings| files(&self.folder, endings).into_iter().next();
        if let Some(project) = first(&["ontofold.yaml"]) {
            return vec![("--project", project)];
        }
        let mapping = first(&[".yml", ".obda", "mapping.ttl"]).unwrap_or_else(|| panic!("the folder has no mapping"));
        [("-m", mapping)].into_iter().chain(first(&[".owl", "ontology.ttl"]).map(|file| ("-t", file))).collect()
    }

    fn command(&self, verb: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ontofold"));
        command.args([verb, "--db", &self.database]);
        self.graph().into_iter().for_each(|(option, file)| _ = command.arg(option).arg(file));
        command
    }

    fn queries(&self) -> Vec<(String, String)> {
        let folder = setting("WORKLOAD_QUERIES").map_or_else(|| self.folder.join("queries"), PathBuf::from);
        let named = |path: PathBuf| {
            (path.file_stem().unwrap().to_string_lossy().into_owned(), std::fs::read_to_string(path).unwrap())
        };
        files(&folder, &[".rq"]).into_iter().map(named).collect()
    }
}

/// The other endpoint, and its process if this program started it.
struct Peer {
    url: String,
    child: Option<Child>,
}

impl Drop for Peer {
    fn drop(&mut self) {
        if let Some(child) = &mut self.child {
            child.kill().ok();
            child.wait().ok();
        }
    }
}

fn shell(line: &str, workload: &Workload) -> Command {
    let mut command = Command::new("sh");
    command
        .args(["-c", &format!("exec {line}")])
        .env("DATABASE_URL", &workload.database)
        .stdout(Stdio::null())
        .stderr(Stdio::null());
    command
}

pub fn beside_a_peer() {
    let Some(folder) = setting("WORKLOAD") else { return println!("skipped: set WORKLOAD to a workload's folder") };
    let workload = Workload::open(folder.into());
    let queries = workload.queries();
    let start = Instant::now();
    let server = Endpoint::start(workload.command("serve").args(["--timeout", "0"]));
    let url = format!("http://{}/sparql", server.address);
    Client::new(&url).ask(&queries[0].1).unwrap();
    let our_start = start.elapsed();
    println!("from start to the first answer: {our_start:.0?}");
    let peer = setting("PEER").map(|url| {
        let start = Instant::now();
        let peer = Peer { url, child: setting("PEER_START").map(|line| shell(&line, &workload).spawn().unwrap()) };
        while let Err(error) = Client::new(&peer.url).ask(&queries[0].1) {
            assert!(start.elapsed() < Duration::from_secs(300), "the peer does not answer: {error}");
            std::thread::sleep(Duration::from_millis(20));
        }
        if peer.child.is_some() {
            println!("the peer: {:.1?}, {:.0}× as long", start.elapsed(), start.elapsed().div_duration_f64(our_start));
        }
        peer
    });
    let peer_url = peer.as_ref().map(|peer| peer.url.as_str());
    compare_queries(&queries, &url, peer_url);
    if let Some(lookup) = setting("WORKLOAD_LOOKUP") {
        compare_lookups(&lookup, &url, peer_url);
    }
    let ours = megabytes(server.child.id(), "VmHWM").unwrap_or(f64::NAN);
    println!("peak memory: {ours:.0} MB");
    if let Some(theirs) = peer.as_ref().and_then(|peer| megabytes(peer.child.as_ref()?.id(), "VmHWM")) {
        println!("the peer: {theirs:.0} MB, {:.0}× as much", theirs / ours);
    }
    drop(peer);
    compiling::measure(&workload, &queries);
    if let Some(folder) = setting("WORKLOAD_BY_HAND") {
        by_hand::compare(&workload, &queries, Path::new(&folder), &url);
    }
    if let Some(line) = setting("PEER_MATERIALIZE") {
        let folder = tempfile::tempdir().unwrap();
        let output = folder.path().join("graph.nt");
        // Leaving invalid IRIs out takes time, and is asked for only if there are any.
        let materialize = |more: &[&str]| {
            let (start, mut command) = (Instant::now(), workload.command("materialize"));
            command.args(more).args(["--inferred", "-o"]).arg(&output).stderr(Stdio::null());
            command.status().unwrap().success().then(|| start.elapsed())
        };
        let ours = materialize(&[]).or_else(|| materialize(&["--skip-invalid"])).unwrap();
        let lines = || std::fs::read(&output).unwrap().iter().filter(|byte| **byte == b'\n').count();
        println!("materialize --inferred: {ours:.2?}, {} lines", lines());
        std::fs::remove_file(&output).unwrap();
        let theirs = time(|| run(shell(&line, &workload).env("OUTPUT", &output)));
        println!("the peer: {theirs:.2?}, {} lines, {:.0}× as long", lines(), theirs.div_duration_f64(ours));
    }
}

/// The median times of pieces of work that take turns, once those times have stopped falling.
fn settled(works: &mut [&mut dyn FnMut()]) -> Vec<Duration> {
    let mut medians = |least: usize, span: Duration| {
        let (start, mut times) = (Instant::now(), vec![Vec::new(); works.len()]);
        while times[0].len() < least || start.elapsed() < span {
            works.iter_mut().zip(&mut times).for_each(|(work, times)| times.push(time(work)));
        }
        times.into_iter().map(median).collect::<Vec<_>>()
    };
    let (start, mut before) = (Instant::now(), medians(1, MEASURING / 4));
    while start.elapsed() < WARMING {
        let now = medians(1, MEASURING / 4);
        if now.iter().zip(std::mem::replace(&mut before, now.clone())).all(|(now, before)| *now > before.mul_f64(0.95))
        {
            break;
        }
    }
    medians(3, MEASURING)
}

fn compare_queries(queries: &[(String, String)], url: &str, peer: Option<&str>) {
    let (mut ours, mut theirs) = (Client::new(url), peer.map(Client::new));
    // A first pass over all queries warms up the code that they share.
    let verdicts: Vec<_> = queries
        .iter()
        .map(|(_, query)| agreement::of(&ours.ask(query).unwrap(), theirs.as_mut().map(|peer| peer.ask(query))))
        .collect();
    println!("\n| query | rows | ms | the peer's ms | ratio | answers |\n| --- | --: | --: | --: | --: | --- |");
    let mut measured = Vec::new();
    for ((name, query), verdict) in queries.iter().zip(verdicts) {
        let mut own = || drop(ours.ask(query).unwrap());
        let times = match theirs.as_mut().filter(|_| verdict.peer_answered) {
            Some(peer) => settled(&mut [&mut own, &mut || drop(peer.ask(query).unwrap())]),
            None => settled(&mut [&mut own]),
        };
        let (own, other) = (milliseconds(times[0]), times.get(1).copied().map_or(f64::NAN, milliseconds));
        println!("| {name} | {} | {own:.2} | {other:.2} | {:.1} | {} |", verdict.rows, other / own, verdict.words);
        measured.push((name.as_str(), own, other, verdict.agrees));
    }
    println!("\ngeometric mean: {:.2} ms", geometric_mean(measured.iter().map(|row| row.1)));
    measured.retain(|row| row.2.is_finite());
    for (which, rows) in [
        ("that the peer answers", measured.clone()),
        ("with equal answers", measured.iter().copied().filter(|row| row.3).collect()),
    ] {
        if let Some(worst) = rows.iter().min_by(|a, b| (a.2 / a.1).total_cmp(&(b.2 / b.1))) {
            let mean = geometric_mean(rows.iter().map(|row| row.2 / row.1));
            println!(
                "on the {} queries {which}, it takes {mean:.1}× as long; {:.2}× at the least, on {}",
                rows.len(),
                worst.2 / worst.1,
                worst.0
            );
        }
    }
    if let Some(file) = setting("WORKLOAD_PLOT") {
        plot::draw(&measured.iter().map(|row| (row.0, row.1, row.2)).collect::<Vec<_>>(), Path::new(&file));
    }
}

/// `lookup` is a query in which `NUMBER` stands for an integer. No two requests have the same text.
fn compare_lookups(lookup: &str, url: &str, peer: Option<&str>) {
    let keys = setting("WORKLOAD_KEYS").map_or(1000, |keys| keys.parse().unwrap());
    let next = AtomicUsize::new(0);
    let rate = |url: &str| {
        let (start, before) = (Instant::now(), next.load(Ordering::Relaxed));
        let client = || {
            let mut client = Client::new(url);
            while start.elapsed() < Duration::from_secs(4) {
                let number = next.fetch_add(1, Ordering::Relaxed);
                client
                    .ask(&format!("{} # {number}", lookup.replace("NUMBER", &(1 + number % keys).to_string())))
                    .unwrap();
            }
        };
        std::thread::scope(|scope| (0..CLIENTS).for_each(|_| drop(scope.spawn(client))));
        (next.load(Ordering::Relaxed) - before) as f64 / start.elapsed().as_secs_f64()
    };
    let rounds: Vec<_> = (0..4).map(|_| (rate(url), peer.map_or(f64::NAN, rate))).collect();
    let (ours, theirs) = rounds.iter().fold((0.0, f64::NAN), |best, round| (round.0.max(best.0), round.1.max(best.1)));
    println!("lookups a second, best of four rounds: {ours:.0}; the peer: {theirs:.0}; ratio {:.1}", ours / theirs);
}
