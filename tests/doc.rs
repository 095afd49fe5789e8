// What the examples of the crate's page stand on: an embedded PostgreSQL in a folder that is removed afterwards.

/// Runs an example with the URL of an empty database.
pub fn with_database(example: impl AsyncFnOnce(String) -> ontofold::Result<()>) -> ontofold::Result<()> {
    let home = tempfile::Builder::new().prefix("ontofold-").tempdir_in("/tmp").unwrap();
    let (runtime, server) = (tokio::runtime::Runtime::new().unwrap(), ontofold::Embedded::at(home.path())?);
    let url = runtime.block_on(server.start())?;
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| runtime.block_on(example(url))));
    runtime.block_on(server.stop())?;
    outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
}
