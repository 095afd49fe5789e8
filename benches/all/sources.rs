//! Quality contexts, many sources, and DBLP over three servers.

use std::fmt::Write;

use futures_util::TryStreamExt;
use ontofold::{Config, Engine, Format};

use crate::cluster::Cluster;
use crate::harness::{Scratch, block_on, checkout};
use crate::measure::{run_watching_memory, side_by_side};

/// Five universities in the shape of LUBM: 100 departments, 3,600 teachers, 10,800 courses, 50,000 students and 30,000
/// publications.
const UNIVERSITIES: &str = "
    CREATE TABLE department AS SELECT n AS id, n / 20 AS university FROM generate_series(0, 99) n;
    CREATE TABLE faculty AS SELECT n AS id, n % 100 AS department, CASE WHEN n % 6 > 0 THEN 'professor' END AS rank,
        CASE WHEN n % 11 > 0 THEN n % 1000 END AS degree, CASE WHEN n < 100 THEN (n + (n % 7 = 0)::int) % 100 END AS heads
        FROM generate_series(0, 3599) n;
    CREATE TABLE course AS SELECT n AS id, CASE WHEN n % 9 > 0 THEN n % 3600 END AS teacher,
        CASE WHEN n % 13 > 0 THEN n % 100 END AS department FROM generate_series(0, 10799) n;
    CREATE TABLE student AS SELECT n AS id, n % 100 AS department, n % 4 = 0 AS graduate,
        CASE WHEN n % 4 = 0 OR n % 15 = 0 THEN n % 3600 END AS advisor, CASE WHEN n % 20 = 0 THEN n * 7 % 10800 END AS assists
        FROM generate_series(0, 49999) n;
    CREATE TABLE enrolment AS SELECT id AS student, (id * 7 + k * 101) % 10800 AS course
        FROM student, generate_series((id % 3 > 0)::int, 2 + (id % 2)) k;
    CREATE TABLE publication AS SELECT n AS id, n % 3600 AS author FROM generate_series(0, 29999) n;
    ALTER TABLE department ADD PRIMARY KEY (id);
    ALTER TABLE faculty ADD PRIMARY KEY (id), ADD FOREIGN KEY (department) REFERENCES department;
    ALTER TABLE publication ADD PRIMARY KEY (id), ADD FOREIGN KEY (author) REFERENCES faculty;
    ALTER TABLE course ADD PRIMARY KEY (id), ADD FOREIGN KEY (teacher) REFERENCES faculty;
    ALTER TABLE student ADD PRIMARY KEY (id), ADD FOREIGN KEY (advisor) REFERENCES faculty;
    ALTER TABLE enrolment ADD PRIMARY KEY (student, course), ADD FOREIGN KEY (student) REFERENCES student;
    CREATE INDEX ON course (teacher); CREATE INDEX ON student (advisor); CREATE INDEX ON enrolment (course);
    ANALYZE";
const MAPPING: &str = "
prefixes: {u: 'http://example.org/'}
mappings:
  department: {sources: [{table: department}], s: u:d$(id), po: [[a, u:Department], [u:partOf, u:u$(university)~iri]]}
  faculty:
    sources: [{table: faculty}]
    s: u:f$(id)
    po: [[a, u:Faculty], [u:worksFor, u:d$(department)~iri], [u:degreeFrom, u:u$(degree)~iri], [u:headOf, u:d$(heads)~iri]]
  professor: {sources: [{query: SELECT id FROM faculty WHERE rank = 'professor'}], s: u:f$(id), po: [[a, u:Professor]]}
  course: {sources: [{table: course}], s: u:c$(id), po: [[a, u:Course], [u:offeredAt, u:d$(department)~iri]]}
  teacher: {sources: [{table: course}], s: u:f$(teacher), po: [[u:teacherOf, u:c$(id)~iri]]}
  student:
    sources: [{table: student}]
    s: u:s$(id)
    po: [[a, u:Student], [u:memberOf, u:d$(department)~iri], [u:advisor, u:f$(advisor)~iri], [u:assists, u:c$(assists)~iri]]
  graduate: {sources: [{query: SELECT id FROM student WHERE graduate}], s: u:s$(id), po: [[a, u:GraduateStudent]]}
  enrolment: {sources: [{table: enrolment}], s: u:s$(student), po: [[u:takesCourse, u:c$(course)~iri]]}
  publication:
    sources: [{table: publication}]
    s: u:p$(id)
    po: [[a, u:Publication], [u:author, u:f$(author)~iri], [u:name, Publication$(id)]]
  teachersAddress:
    sources: [{table: faculty}]
    s: u:f$(id)
    po: [[u:name, Teacher$(id)], [u:email, f$(id)@example.org], [u:telephone, 555-$(department)]]
  studentsAddress:
    sources: [{table: student}]
    s: u:s$(id)
    po: [[u:name, Student$(id)], [u:email, s$(id)@example.org], [u:telephone, 555-$(department)]]
";
const RULES: &str = "@prefix u: <http://example.org/>
    u:Person(X) :- u:Faculty(X). u:Person(X) :- u:Student(X). u:memberOf(X, Y) :- u:worksFor(X, Y).";
/// The context of size n is the first n of these.
const CONSTRAINTS: [&str; 13] = [
    "u:teacherOf(X, Y) :- u:Professor(X).",
    "u:takesCourse(X, Y) :- u:Student(X).",
    "u:offeredAt(Y, Z) :- u:teacherOf(X, Y).",
    "! :- u:takesCourse(X, Y), u:assists(X, Y).",
    "u:degreeFrom(X, Y) :- u:Professor(X).",
    "u:Professor(Y) :- u:advisor(X, Y).",
    "u:advisor(X, Y) :- u:GraduateStudent(X).",
    "Y = Z :- u:headOf(X, Y), u:worksFor(X, Z).",
    "u:teacherOf(Z, Y) :- u:takesCourse(X, Y).",
    "u:worksFor(X, Y) :- u:Professor(X).",
    "u:partOf(Y, Z) :- u:memberOf(X, Y).",
    "u:headOf(Z, u:d7) :- u:offeredAt(Y, u:d7).",
    "! :- u:Student(X), u:Professor(X).",
];
/// Each with whether the naive validator ends in minutes.
const QUERIES: [(&str, &str, bool); 5] = [
    ("professors", "SELECT ?x { ?x a u:Professor }", true),
    ("one department", "SELECT ?x ?c { ?x a u:Professor ; u:worksFor u:d3 ; u:teacherOf ?c }", true),
    ("students", "SELECT ?x { ?x a u:Student }", false),
    ("advised", "SELECT ?x ?p ?d { ?x a u:GraduateStudent ; u:advisor ?p ; u:memberOf ?d }", false),
    ("enrolments", "SELECT ?x ?c ?p { ?x a u:Student ; u:takesCourse ?c . ?p u:teacherOf ?c ; a u:Professor }", false),
];

/// Each time is of a whole run of the program. The naive validator runs under the smaller contexts only.
pub fn contexts() {
    let scratch = Scratch::new(UNIVERSITIES);
    scratch.file("m.yml", MAPPING).file("r.dlgp", RULES);
    let graph = ["-m", "m.yml", "--rules", "r.dlgp"];
    println!("{} triples\n", scratch.run(&[&["materialize"], &graph[..]].concat()).ok().lines().count());
    println!(
        "| query | constraints | candidates | answers | rewrite | memory | naive | naive ÷ rewrite |\n|---|---|---|---|---|---|---|---|"
    );
    for (name, query, is_small) in QUERIES {
        let plain = [&["query", query], &graph[..]].concat();
        let candidates = scratch.run(&plain).rows().len();
        for size in [1, 4, 8, 13] {
            scratch.file("c.dlgp", CONSTRAINTS[..size].join("\n"));
            let rewrite = [&plain[..], &["--context", "c.dlgp"]].concat();
            let answers = scratch.run(&rewrite).rows();
            let mut runs = [(); 3].map(|()| run_watching_memory(&mut scratch.command(&rewrite)));
            runs.sort_by_key(|(time, _)| *time);
            let (time, megabytes) = runs[1];
            print!("| {name} | {size} | {candidates} | {} | {time:.2?} | {megabytes:.0} MB |", answers.len());
            if is_small && size <= 4 {
                let naive = [&rewrite[..], &["--validator", "naive"]].concat();
                let slow = crate::measure::time(|| assert_eq!(scratch.run(&naive).rows(), answers));
                println!(" {slow:.2?} | {:.0} |", slow.div_duration_f64(time));
            } else {
                println!(" | |");
            }
        }
    }
}

/// Compiling a join of two sources' properties, with those two alone and among 200.
pub fn two_of_two_hundred() {
    let tables: String = (0..200).map(|n| format!("CREATE TABLE t{n} (id int PRIMARY KEY, value text);")).collect();
    let scratch = Scratch::new(&tables);
    let [few, many] = [2, 200].map(|count| {
        let mut project = "sources:\n".to_owned();
        for n in 0..count {
            let map = format!("{{sources: [{{table: t{n}}}], s: 'ex:$(id)', po: [[a, ex:C{n}], [ex:p{n}, $(value)]]}}");
            scratch.file(&format!("{n}.yml"), format!("prefixes: {{ex: 'http://example.org/'}}\nmappings: {{m: {map}}}"));
            let axiom = format!("<http://example.org/C{n}> <http://www.w3.org/2000/01/rdf-schema#subClassOf> <http://example.org/D{n}> .");
            scratch.file(&format!("{n}.ttl"), axiom);
            writeln!(project, "  s{n}: {{mappings: {n}.yml, ontology: {n}.ttl, confidence: 0.{}}}", n + 500).unwrap();
        }
        let file = scratch.file(&format!("{count}.yaml"), project).path(&format!("{count}.yaml"));
        (block_on(Engine::open(Config::new().database(&scratch.url).project(&file))).unwrap(), file)
    });
    let query = "SELECT * { ?x a ex:D0 ; ex:p0 ?a ; ex:p1 ?b }";
    let compile = |engine: &Engine| {
        block_on(async {
            for _ in 0..100 {
                engine.prepare(query).await.unwrap();
            }
        });
    };
    let [alone, among] = side_by_side(15, [&mut || compile(&few.0), &mut || compile(&many.0)]).map(|time| time / 100);
    println!("compiling: {alone:.0?} with 2 sources, {among:.0?} with 200: {:.2}×", among.div_duration_f64(alone));
    let run = |file: &std::path::Path| drop(scratch.run(&["query", "--project", file.to_str().unwrap(), query]).ok());
    let [alone, among] = side_by_side(7, [&mut || run(&few.1), &mut || run(&many.1)]);
    println!("a whole run: {alone:.0?} with 2 sources, {among:.0?} with 200: {:.2}×", among.div_duration_f64(alone));
}

/// Prepared queries on open connections, as a server runs them.
pub fn three_shards() {
    let cluster = Cluster::new(50_000);
    let [one, three] =
        [(&cluster.whole, "ontofold.yaml"), (&cluster.hub, "partitioned.yaml")].map(|(scratch, project)| {
            let config = Config::new().database(&scratch.url).project(checkout(&format!("mappings/dblp/{project}")));
            block_on(Engine::open(config)).unwrap()
        });
    println!("| query | one server | {} shards | ratio |\n|---|---|---|---|", cluster.shards.len());
    for (name, query) in cluster.queries() {
        let prepared = [&one, &three].map(|engine| block_on(engine.prepare(&*query)).unwrap());
        let run = |at: usize| drop(block_on(prepared[at].serialize(Format::Tsv).try_concat()).unwrap());
        let [whole, spread] = side_by_side(9, [&mut || run(0), &mut || run(1)]);
        println!("| {name} | {whole:.1?} | {spread:.1?} | {:.1} |", spread.div_duration_f64(whole));
    }
}
