//! Answers SPARQL inside another program, over that program's own pool.
//!
//! ```sh
//! DATABASE_URL=$(cargo run -- db up) cargo run --example embed
//! ```

use futures_util::TryStreamExt;
use ontofold::{Answers, Config, Engine, PgPool};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let url = std::env::var("DATABASE_URL").map_err(|_| "set DATABASE_URL to any PostgreSQL database")?;
    let pool = PgPool::connect(&url).await?;

    let project = concat!(env!("CARGO_MANIFEST_DIR"), "/mappings/hydrography/ontofold.yaml");
    let engine = Engine::open(Config::new().project(project).pool(pool)).await?;
    let prepared = engine.prepare("SELECT ?name { ?water a hydro:Water ; rdfs:label ?name } ORDER BY ?name").await?;
    println!("{}", prepared.explain().await?.program);

    if let Answers::Solutions(mut solutions) = prepared.run().await? {
        while let Some(solution) = solutions.try_next().await? {
            if let Some(name) = solution.get("name") {
                println!("{name}");
            }
        }
    }
    Ok(())
}
