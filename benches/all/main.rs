//! The benchmarks, as one program. `cargo bench -- NAME…` runs those whose names hold a NAME.
//!
//! Each prints ratios to a baseline that it measures in the same run.
#![expect(clippy::unwrap_used, clippy::panic, reason = "a benchmark fails by panicking")]

#[path = "../../tests/all/cluster.rs"]
mod cluster;
#[path = "../../tests/all/endpoint.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod endpoint;
#[path = "../../tests/all/harness.rs"]
#[expect(dead_code, reason = "the tests use the rest")]
mod harness;
mod measure;
mod shop;

mod commands;
mod growth;
mod pruning;
mod reasoning;
mod serving;
mod sources;
mod store;
mod workload;

const BENCHMARKS: &[(&str, fn())] = &[
    ("query-small", commands::small_query_beside_psql),
    ("query-memory", commands::ten_million_rows),
    ("materialize", commands::materialize_beside_copy),
    ("growth", growth::tenfold),
    ("growth-hierarchies", growth::large::hierarchies),
    ("growth-tables", growth::large::tables),
    ("growth-schema-org", growth::large::schema_org),
    ("growth-front-ends", growth::large::front_ends),
    ("mappings", commands::many_mappings),
    ("reasoning-requiem", reasoning::requiem),
    ("reasoning-galen", reasoning::galen),
    ("reasoning-hierarchy", reasoning::hierarchy),
    ("reasoning-transitive", reasoning::transitive),
    ("reasoning-pruning", pruning::experiment),
    ("sources-contexts", sources::contexts),
    ("sources-many", sources::two_of_two_hundred),
    ("sources-shards", sources::three_shards),
    ("serve-lookups", serving::lookups_beside_pgbench),
    ("workload", workload::beside_a_peer),
    ("store-paper", store::at_the_papers_size),
    ("store-memory", store::memory),
    ("serve-start", serving::start_and_idle),
    ("serve-slow-client", serving::slow_client),
];

fn main() {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let is_wanted = |name: &str| wanted.is_empty() || wanted.iter().any(|word| name.contains(word));
    let chosen: Vec<_> = BENCHMARKS.iter().filter(|(name, _)| is_wanted(name)).collect();
    let names: Vec<_> = BENCHMARKS.iter().map(|(name, _)| name).collect();
    assert!(!chosen.is_empty(), "the benchmarks are {names:?}");
    for (name, run) in chosen {
        println!("\n## {name}");
        run();
    }
}
