//! The ways to reach a database, and the settings that must not matter.

mod beside_psql;

use std::os::unix::fs::PermissionsExt;

use futures_util::TryStreamExt;
use ontofold::{Answers, Config, Engine, ErrorKind, Options, Query};
use sqlx::postgres::PgPoolOptions;

use crate::fixtures::{MANY, NAMES, RIVER_TABLES, SLOW, rivers, troubled_rivers, write_river_project};
use crate::harness::{Postgres, Run, Scratch, eventually, query};

const BOTH_NAMES: [&str; 2] = ["\"Ebro\"", "\"Miño\""];

#[test]
fn a_password_comes_from_wherever_psql_takes_it_and_is_never_shown() {
    let (server, scratch) = (Postgres::start(), rivers());
    let url = server.url("postgres");
    query(&url, &format!("{RIVER_TABLES} CREATE ROLE ann LOGIN PASSWORD 'hunter2 @:' IN ROLE pg_read_all_data"));
    std::fs::write(query(&url, "SHOW hba_file").concat(), "local all ann scram-sha-256\nlocal all all trust\n")
        .unwrap();
    server.run(&["db", "down"]).ok();
    server.run(&["db", "up"]).ok();

    let socket = server.home.join("postgres").display().to_string();
    let ask = |db: &str| scratch.command(&["query", "-vv", "--db", db, NAMES]);
    let pairs = format!("host={socket} dbname=postgres user=ann");
    let with_login = |login: &str| url.replace("//postgres@", &format!("//{login}@"));
    assert_eq!(Run::of(&mut ask(&with_login("ann:hunter2%20%40%3A"))).rows(), BOTH_NAMES);
    assert_eq!(Run::of(&mut ask(&format!("{pairs} password='hunter2 @:'"))).rows(), BOTH_NAMES);
    assert_eq!(Run::of(ask(&pairs).env("PGPASSWORD", "hunter2 @:")).rows(), BOTH_NAMES);

    scratch.file(".pgpass", "hunter2 malformed\nlocalhost:*:*:ann:hunter2 @\\:\n");
    std::fs::set_permissions(scratch.path(".pgpass"), std::fs::Permissions::from_mode(0o600)).unwrap();
    let mut by_variables = scratch.command(&["query", NAMES]);
    by_variables.env_remove("DATABASE_URL").env("HOME", scratch.path("")).env("RUST_LOG", "trace");
    let run = Run::of(by_variables.envs([("PGHOST", socket.as_str()), ("PGUSER", "ann"), ("PGDATABASE", "postgres")]));
    assert!(!run.stderr.contains("hunter2"));
    assert_eq!(run.rows(), BOTH_NAMES);

    let refused = Run::of(&mut ask(&with_login("ann:hunter2"))).fails(1, &["cannot connect", "`ann`", "password"]);
    assert!(!refused.stderr.contains("hunter2"));
    Run::of(&mut ask(&server.url("nowhere"))).fails(1, &["nowhere", "does not exist"]);
}

const SETTINGS: &str = "
mappings:
  settings:
    sources:
      - query: SELECT concat_ws(' ', current_setting('jit'), current_setting('TimeZone'),
               current_setting('transaction_read_only'), date '2031-04-05') AS seen
    s: http://example.org/session
    po: [[rdf:value, $(seen)]]";
const SEEN: &str = "SELECT ?seen { ?s rdf:value ?seen }";

#[test]
fn statements_run_read_only_under_our_settings() {
    let scratch = Scratch::new("");
    scratch.sql(&format!(
        "ALTER DATABASE {0} SET jit = on; ALTER DATABASE {0} SET timezone = 'Asia/Kolkata'; ALTER DATABASE {0} SET datestyle = 'German'",
        scratch.name
    ));
    scratch.file("m.yml", SETTINGS);
    assert_eq!(scratch.run(&["query", "-m", "m.yml", SEEN]).rows(), ["\"off UTC on 2031-04-05\""]);
}

#[test]
fn other_encodings_give_the_same_text() {
    for encoding in ["LATIN1", "SQL_ASCII"] {
        let scratch = Scratch::with_options(&format!("ENCODING '{encoding}'"), RIVER_TABLES);
        write_river_project(&scratch);
        assert_eq!(scratch.run(&["query", NAMES]).rows(), BOTH_NAMES);
        assert_eq!(scratch.run(&["query", "SELECT ?r { ?r ex:name 'Miño' }"]).rows(), ["<http://example.org/river/2>"]);
    }
}

#[tokio::test(flavor = "multi_thread")]
async fn the_callers_pool_comes_back_as_it_was() {
    let scratch = troubled_rivers();
    scratch.file("settings.yml", SETTINGS);
    let pool = PgPoolOptions::new().max_connections(1).connect(&scratch.url).await.unwrap();
    sqlx::raw_sql("SET jit = on; SET timezone = 'Asia/Kolkata'").execute(&pool).await.unwrap();
    let config =
        Config::new().pool(pool.clone()).mapping(scratch.path("rivers.yml")).mapping(scratch.path("settings.yml"));
    let engine = Engine::open(config).await.unwrap();
    let solutions = async |query: Query| match engine.prepare(query).await.unwrap().run().await.unwrap() {
        Answers::Solutions(solutions) => solutions,
        _ => panic!("no solutions"),
    };

    let seen: Vec<_> = solutions(SEEN.into()).await.try_collect().await.unwrap();
    assert_eq!(seen[0].get("seen").unwrap().to_string(), "\"off UTC on 2031-04-05\"");
    let after = "SELECT concat_ws(' ', current_setting('jit'), current_setting('TimeZone'), current_setting('transaction_read_only'))";
    assert_eq!(sqlx::query_scalar::<_, String>(after).fetch_one(&pool).await.unwrap(), "on Asia/Kolkata off");

    assert!(solutions(MANY.into()).await.try_next().await.unwrap().is_some());
    let mut options = Options::default();
    options.timeout = Some(std::time::Duration::from_millis(500));
    let timed_out = solutions(Query::new(SLOW).options(options)).await.try_next().await.unwrap_err();
    assert_eq!(timed_out.kind(), ErrorKind::Timeout);
    eventually("both statements stop", || scratch.running_statements() == 0);
    assert_eq!(solutions(NAMES.into()).await.try_collect::<Vec<_>>().await.unwrap().len(), 2);
}

#[test]
fn variables_that_libpq_passes_over_are_passed_over() {
    let scratch = Scratch::new(RIVER_TABLES);
    write_river_project(&scratch);
    let variables = [("PGSSLMODE", "require"), ("PGCONNECT_TIMEOUT", ""), ("PGPASSWORD", "")];
    assert_eq!(Run::of(scratch.command(&["query", NAMES]).envs(variables)).rows(), BOTH_NAMES);
}

#[test]
fn a_service_is_written_to_in_place_of_the_embedded_server() {
    let (scratch, embedded) = (Scratch::new(""), Postgres::stopped());
    let socket = scratch.sql("SHOW unix_socket_directories").concat().replace('"', "");
    scratch.file(".pg_service.conf", format!("[shop]\nhost={socket}\ndbname={}\nuser=postgres\n", scratch.name));
    scratch.file("one.nt", "<urn:a> <urn:b> <urn:c> .\n");
    let load = |service| {
        let mut command = embedded.command(&["store", "load", "one.nt"]);
        Run::of(command.current_dir(scratch.path("")).env("HOME", scratch.path("")).env("PGSERVICE", service))
    };
    load("shop").ok();
    load("shoe").fails(1, &["service `shoe`"]);
    assert_eq!(scratch.run(&["query", "--store", "SELECT ?o { <urn:a> ?p ?o }"]).rows(), ["<urn:c>"]);
    assert!(!embedded.home.join("postgres").exists());
}

#[test]
fn a_setting_that_is_not_honoured_is_refused_by_name_wherever_it_is_set() {
    let scratch = rivers();
    let ask = |db: &str| scratch.command(&["query", "--db", db, NAMES]);
    let socket = scratch.sql("SHOW unix_socket_directories").concat().replace('"', "");
    for (keyword, variable, value) in [
        ("sslcrl", "PGSSLCRL", "root.crl"),
        ("gssencmode", "PGGSSENCMODE", "require"),
        ("requirepeer", "PGREQUIREPEER", "postgres"),
        ("sslnegotiation", "PGSSLNEGOTIATION", "direct"),
        ("sslmode", "PGSSLMODE", "verify_full"),
        ("channel_binding", "PGCHANNELBINDING", "required"),
        ("require_auth", "PGREQUIREAUTH", "scram"),
        ("target_session_attrs", "PGTARGETSESSIONATTRS", "master"),
    ] {
        Run::of(&mut ask(&format!("{}?{keyword}={value}", scratch.url))).fails(1, &[keyword]);
        Run::of(&mut ask(&format!("host={socket} {keyword}={value}"))).fails(1, &[keyword]);
        Run::of(ask(&scratch.url).env(variable, value)).fails(1, &[variable]);
        scratch.file("services", format!("[shop]\nhost={socket}\n{keyword}={value}\n"));
        Run::of(ask("service=shop").env("PGSERVICEFILE", "services")).fails(1, &[keyword, "line 3"]);
    }
}
