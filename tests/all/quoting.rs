//! Quotes and backslashes in queries, mappings and names stay text in SQL: a seeded property test.

use futures_util::TryStreamExt;
use ontofold::{Answers, Config, Engine, Options, Query};
use oxrdf::{Literal, Term};

use crate::harness::Scratch;

const PIECES: [&str; 22] = [
    "'",
    "''",
    "\"",
    "\"\"",
    "\\",
    "\\\\",
    "\\'",
    "--",
    "/*",
    "*/",
    ";",
    "$$",
    "$1",
    "%",
    "_",
    " ",
    "E'",
    "||",
    "é",
    "a",
    "\n",
    "' OR true --",
];

fn awkward(random: &mut fastrand::Rng, tag: usize) -> String {
    let mut pieces =
        |most| (0..random.usize(..=most)).map(|_| PIECES[random.usize(..PIECES.len())]).collect::<String>();
    format!("{}{tag}{}", pieces(2), pieces(2))
}

fn identifier(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A text in SQL, spelt with no character that needs an escape.
fn hexadecimal(text: &str) -> String {
    format!("convert_from('\\x{}', 'UTF8')", text.bytes().map(|byte| format!("{byte:02x}")).collect::<String>())
}

#[tokio::test(flavor = "multi_thread")]
async fn awkward_text_comes_back_as_it_went_in() {
    let mut random = fastrand::Rng::with_seed(2);
    let cases: Vec<[String; 4]> =
        (0..40).map(|n| [0, 1, 2, 3].map(|part| awkward(&mut random, n * 4 + part))).collect();
    let (mut sql, mut mapping) =
        (String::new(), "@prefix rr: <http://www.w3.org/ns/r2rml#> . @prefix : <http://e.org/> .\n".to_owned());
    for (n, [table, column, value, constant]) in cases.iter().enumerate() {
        let (table, column) = (identifier(table), identifier(column));
        sql += &format!(
            "CREATE TABLE {table} (id int PRIMARY KEY, {column} text); INSERT INTO {table} VALUES (1, {}), (2, 'other');",
            hexadecimal(value)
        );
        let source = match n % 2 {
            0 => format!("rr:tableName {}", Literal::from(table)),
            _ => format!(
                "rr:sqlQuery {}",
                Literal::from(format!("SELECT * FROM {table} WHERE {column} <> '{}'", constant.replace('\'', "''")))
            ),
        };
        mapping += &format!(
            ":m{n} rr:logicalTable [ {source} ] ; rr:subjectMap [ rr:template 'http://e.org/{n}/{{id}}' ] ;
             rr:predicateObjectMap [ rr:predicate :value{n} ; rr:objectMap [ rr:column {} ] ], [ rr:predicate :constant{n} ; rr:object {} ] .\n",
            Literal::from(column),
            Literal::from(constant.as_str())
        );
    }
    let scratch = Scratch::new(&sql);
    scratch.file("m.ttl", mapping);
    scratch.sql(&format!("ALTER DATABASE {} SET standard_conforming_strings = off", scratch.name));
    let engine = Engine::open(Config::new().database(&scratch.url).mapping(scratch.path("m.ttl"))).await.unwrap();

    for (n, [_, _, value, constant]) in cases.iter().enumerate() {
        let expected = [Some(Term::from(Literal::from(format!("{constant}{value}{constant}"))))];
        let (value, constant) = (Literal::from(value.as_str()), Literal::from(constant.as_str()));
        for pattern in [
            format!("?s :value{n} {value}, ?v"),
            format!("?s :value{n} ?v FILTER(?v = {value})"),
            format!("?s :value{n} ?v FILTER(CONTAINS(?v, {value}) && STRSTARTS(?v, {value}) && STRENDS(?v, {value}))"),
            format!("VALUES ?v {{ {value} {constant} }} ?s :value{n} ?v"),
        ] {
            let text = format!("SELECT (CONCAT(?c, ?v, {constant}) AS ?all) {{ {pattern} . ?s :constant{n} ?c }}");
            let mut options = Options::default();
            options.optimise = Some(random.bool());
            let prepared = engine.prepare(Query::new(&text).options(options)).await.unwrap();
            let Answers::Solutions(solutions) = prepared.run().await.unwrap() else { panic!("no solutions") };
            let found: Vec<_> = solutions.map_ok(|solution| solution.terms().to_vec()).try_collect().await.unwrap();
            assert_eq!(found, std::slice::from_ref(&expected), "{text}\n{}", prepared.sql());
        }
    }
}
