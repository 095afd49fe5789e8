//! The statements that Ontofold writes, beside hand-written ones that return the same terms.

use std::path::Path;

use futures_util::TryStreamExt;
use sqlx::{AssertSqlSafe, Connection, PgConnection};

use super::client::Client;
use super::{Workload, agreement, geometric_mean, milliseconds, settled};
use crate::harness::Run;

/// `folder` has `NAME.sql` for each query `NAME` that is to be compared.
pub(super) fn compare(workload: &Workload, queries: &[(String, String)], folder: &Path, url: &str) {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let connect = || {
        let mut connection = runtime.block_on(PgConnection::connect(&workload.database)).unwrap();
        runtime.block_on(sqlx::raw_sql("SET jit = off").execute(&mut connection)).unwrap();
        connection
    };
    let rows = |connection: &mut PgConnection, sql: &str| {
        let rows = sqlx::query(AssertSqlSafe(sql)).fetch(connection);
        runtime.block_on(rows.try_fold(0, async |count, _| Ok(count + 1))).unwrap()
    };
    let (mut one, mut other, mut client) = (connect(), connect(), Client::new(url));
    println!(
        "\n| query | by hand, ms | our SQL, ms | ratio | over HTTP, ms | ratio |\n| --- | --: | --: | --: | --: | --: |"
    );
    let mut ratios = Vec::new();
    for (name, query) in queries {
        let Ok(by_hand) = std::fs::read_to_string(folder.join(format!("{name}.sql"))) else { continue };
        let ours = Run::of(workload.command("explain").args(["--show", "sql", query])).ok();
        assert_eq!(
            rows(&mut one, &by_hand),
            agreement::of(&client.ask(query).unwrap(), None).rows,
            "the rows of {name}"
        );
        let times =
            settled(&mut [&mut || _ = rows(&mut one, &by_hand), &mut || _ = rows(&mut other, &ours), &mut || {
                drop(client.ask(query))
            }]);
        let [hand, sql, http] = [0, 1, 2].map(|at| milliseconds(times[at]));
        println!("| {name} | {hand:.2} | {sql:.2} | {:.2} | {http:.2} | {:.2} |", sql / hand, http / hand);
        ratios.push((sql / hand, http / hand));
    }
    let (sql, http) =
        (geometric_mean(ratios.iter().map(|ratio| ratio.0)), geometric_mean(ratios.iter().map(|ratio| ratio.1)));
    println!("\ngeometric mean beside the hand-written statements: our SQL {sql:.2}×, the whole request {http:.2}×");
}
