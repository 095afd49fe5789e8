//! The time from a query's text to its SQL, with no cache of compiled queries.

use ontofold::{Config, Engine};

use super::Workload;
use crate::harness::block_on;
use crate::measure::median;

pub fn measure(workload: &Workload, queries: &[(String, String)]) {
    let with = |config: Config, (option, file)| match option {
        "-m" => config.mapping(file),
        "-t" => config.ontology(file),
        _ => config.project(file),
    };
    let config = workload.graph().into_iter().fold(Config::new().database(&workload.database), with);
    let times = block_on(async {
        let (engine, mut times) = (Engine::open(config).await.unwrap(), Vec::new());
        for (name, query) in queries {
            let start = std::time::Instant::now();
            engine.prepare(&**query).await.unwrap();
            times.push((start.elapsed(), name));
        }
        times
    });
    let (longest, name) = times.iter().max().unwrap();
    let median = median(times.iter().map(|(time, _)| *time).collect());
    println!("compiling each query for the first time: median {median:.2?}; at most {longest:.2?}, for {name}");
}
