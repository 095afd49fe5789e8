//! Serves the SPARQL endpoint and its web page inside another axum program, under `/graph/`.
//!
//! ```sh
//! cargo run --example endpoint
//! ```

use axum::Router;
use axum::response::Html;
use axum::routing::get;
use ontofold::{Config, Engine, Server};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/mappings/hydrography");
    let engine = Engine::open(Config::new().project(format!("{folder}/ontofold.yaml"))).await?;
    let graph = Server::new().examples(format!("{folder}/queries")).router(engine)?;
    let app = Router::new().route("/", get(Html(r#"<a href="/graph/">Ask the graph</a>"#))).nest("/graph/", graph);

    let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await?;
    println!("http://{}/", listener.local_addr()?);
    Ok(axum::serve(listener, app).await?)
}
