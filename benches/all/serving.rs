//! The server, on loopback: lookups beside pgbench, its start, and its memory.

use std::io::{BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use crate::endpoint::{Endpoint, Reply, path_of};
use crate::harness::{Run, Scratch};
use crate::measure::{median, megabytes, postgres_program, time};
use crate::shop::{TENFOLD, shop, small_project, small_query};

const CLIENTS: usize = 16;
const TRACKS: usize = 1_000_000;

fn lookup(track: usize) -> String {
    format!("SELECT ?name ?price {{ <http://example.org/track/{track}> ex:name ?name ; ex:price ?price }}")
}

/// No compiled query serves another of these.
fn filtered(track: usize) -> String {
    lookup(track).replace(" }", &format!(" FILTER(?name != 'x{track}') }}"))
}

fn serve(scratch: &Scratch) -> Endpoint {
    Endpoint::start(&mut scratch.command(&["serve", "--timeout", "0"]))
}

fn memory(server: &Endpoint, field: &str) -> f64 {
    megabytes(server.child.id(), field).unwrap()
}

/// Sends `count` queries, none of which has been sent before, and returns how many were answered in a second.
fn ask(server: &Endpoint, query: fn(usize) -> String, count: usize) -> f64 {
    static NEXT: AtomicUsize = AtomicUsize::new(0);
    let client = || {
        let mut socket = BufReader::new(TcpStream::connect(&server.address).unwrap());
        for _ in 0..count / CLIENTS {
            let path = path_of(&query(NEXT.fetch_add(1, Ordering::Relaxed) * 7919 % TRACKS));
            socket.get_mut().write_all(format!("GET {path} HTTP/1.1\r\nHost: localhost\r\n\r\n").as_bytes()).unwrap();
            Reply::read_from(&mut socket).is(200, "Track ");
        }
    };
    let taken = time(|| std::thread::scope(|scope| (0..CLIENTS).for_each(|_| drop(scope.spawn(client)))));
    count as f64 / taken.as_secs_f64()
}

pub fn lookups_beside_pgbench() {
    let scratch = shop(TRACKS);
    let sql = scratch.run(&["explain", "--show", "sql", &lookup(424_242)]).ok();
    assert!(sql.contains("424242"), "{sql}");
    scratch.file("lookup.sql", format!("\\set id random(0, {TRACKS} - 1)\n{}", sql.replace("424242", ":id")));
    let pgbench = || {
        let mut command = postgres_program("pgbench");
        command
            .args(["-n", "-c", &CLIENTS.to_string(), "-j", "2", "-T", "3", &scratch.url, "-f"])
            .arg(scratch.path("lookup.sql"));
        let report = Run::of(&mut command).ok();
        report.split("tps = ").nth(1).and_then(|rest| rest.split(' ').next()?.parse::<f64>().ok()).unwrap()
    };
    let server = serve(&scratch);
    ask(&server, lookup, 8_000);
    let ratios = [(); 7].map(|()| {
        let (ours, theirs) = (ask(&server, lookup, 30_000), pgbench());
        println!("ontofold {ours:.0} a second, pgbench {theirs:.0}; {:.1} MB", memory(&server, "VmRSS"));
        ours / theirs
    });
    let mut sorted = ratios;
    sorted.sort_by(f64::total_cmp);
    println!("ratios {ratios:.2?}, with the median {:.2} (at least 0.5 is wanted)", sorted[3]);
    for round in 1..=6 {
        let rate = ask(&server, filtered, 20_000);
        println!(
            "after {} queries that are each compiled, {rate:.0} a second: {:.1} MB",
            round * 20_000,
            memory(&server, "VmRSS")
        );
    }
}

pub fn start_and_idle() {
    let (name, scratch) = small_project();
    let query = small_query(&scratch);
    let mut idle = 0.0;
    let first_answer = |_| {
        let start = Instant::now();
        let server = serve(&scratch);
        server.query(&query, "").is(200, "");
        let taken = start.elapsed();
        idle = memory(&server, "VmRSS");
        taken
    };
    let taken = median((0..21).map(first_answer).collect());
    println!("on {name}: first answer after {taken:.1?} (within 100 ms is wanted), then {idle:.1} MB (under 30)");
}

pub fn slow_client() {
    let scratch = shop(TRACKS);
    let server = serve(&scratch);
    let mut socket = server.open(&format!("GET {}&format=tsv", path_of(TENFOLD)), &[], b"");
    let (mut buffer, mut lines) = (Vec::new(), 0);
    std::thread::sleep(Duration::from_secs(3));
    while (&mut socket).take(1 << 20).read_to_end(&mut buffer).unwrap() > 0 {
        lines += buffer.drain(..).filter(|&byte| byte == b'<').count();
        std::thread::sleep(Duration::from_millis(30));
    }
    assert_eq!(lines, 10 * TRACKS);
    println!(
        "{lines} rows, read at 30 MB a second at most: {:.1} MB at the peak (under 100 is wanted)",
        memory(&server, "VmHWM")
    );
}
