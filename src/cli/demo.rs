//! `ontofold demo`.

use std::path::Path;

use sqlx::Connection;

use super::output::{self, AtomicFile};
use super::{Outcome, serve, terminal};
use crate::engine::{Config, Engine, Query};
use crate::input::{Error, ErrorKind, Result};
use crate::postgres::embedded::Embedded;
use crate::postgres::run::{execute, has_row};
use crate::postgres::{Address, Database};
use crate::results::{Format, Style};
use crate::sql::text::{identifier, literal};

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../mappings/bibliography/", $name)))),*] };
}

const FILES: [(&str, &str); 7] = files![
    "ontofold.yaml",
    "mapping.yml",
    "ontology.ttl",
    "tables.sql",
    "queries/creators.rq",
    "queries/influence.rq",
    "queries/publications.rq"
];
const DATABASE: &str = "ontofold_demo";

/// Loads a small bibliography into the embedded PostgreSQL, and follows one query to its answers
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ontofold demo --serve")]
pub(super) struct Arguments {
    /// Then serves it, with the web page
    #[arg(long)]
    pub(super) serve: bool,
    #[command(flatten)]
    serving: serve::Serving,
}

pub(super) async fn run(arguments: Arguments) -> Result<Outcome> {
    let server = Embedded::locate()?;
    terminal::note(format_args!("Starting PostgreSQL in {}", server.home().display()));
    load(server.up(&super::progress::on_terminal()).await?).await?;
    let folder = server.home().join("demo");
    unpack(&folder, &server.url_of(DATABASE))?;

    let config = Config::new().project(folder.join("ontofold.yaml"));
    let query = Query::from_file(folder.join("queries/publications.rq"))?;
    let prepared = Engine::open(config.clone()).await?.prepare(query.clone()).await?;
    let explanation = prepared.explain().await?;
    let section = |title: &str, text: &str| terminal::print(format!("\n== {title}\n\n{}\n", text.trim()));
    section("The query", query.text())?;
    section("Its rewriting, by the ontology", &explanation.program)?;
    section("Its SQL, by the mapping", &explanation.sql)?;
    terminal::print("\n== Its answers\n\n")?;
    let style = Style { width: terminal::width(), ..prepared.style() };
    output::write(prepared.chunks(Format::Table, style), None, |_| {}).await?;

    if arguments.serve {
        return arguments.serving.serve(config).await;
    }
    terminal::note(format_args!(
        "\nThe files are in {0}. Next:\n  \
         ontofold demo --serve     the web page\n  \
         ontofold query --project '{0}/ontofold.yaml' 'SELECT * {{ ?person a bib:Creator }}'\n  \
         ontofold db down          stops PostgreSQL",
        folder.display()
    ));
    Ok(Outcome::Done)
}

/// Fills a database of the demo's own, so that it touches none of the user's tables.
async fn load(server: Address) -> Result<()> {
    let mut connection = Database::connect_to_write(&server).await?;
    // Held until this connection closes, so that two demos take turns.
    execute(&mut connection, "SELECT pg_advisory_lock(hashtext('ontofold demo'))").await?;
    if !has_row(&mut connection, format!("SELECT FROM pg_database WHERE datname = {}", literal(DATABASE)?)).await? {
        execute(&mut connection, format!("CREATE DATABASE {}", identifier(DATABASE))).await?;
    }
    let mut demo = Database::connect_to_write(&server.with_database(DATABASE)).await?;
    execute(&mut demo, include_str!("../../mappings/bibliography/tables.sql")).await?;
    demo.close().await?;
    Ok(connection.close().await?)
}

fn unpack(folder: &Path, url: &str) -> Result<()> {
    std::fs::create_dir_all(folder.join("queries"))
        .map_err(|error| Error::new(ErrorKind::Io, format!("cannot make {}: {error}", folder.display())))?;
    for (name, content) in FILES {
        let mut file = AtomicFile::create(&folder.join(name))?;
        file.write(content.as_bytes())?;
        if name == "ontofold.yaml" {
            file.write(format!("database: {url}\n").as_bytes())?;
        }
        file.commit()?;
    }
    Ok(())
}
