//! dblp, the computer science bibliography, in the tables of `mappings/dblp/`: from its XML, or generated.

mod generate;
mod record;
mod tables;
mod xml;

use indicatif::HumanCount;

pub(crate) use self::tables::Dataset;
use self::tables::{Filler, Loaded};
use crate::input::Text;
use crate::project::ResolvedConfig;
use crate::store::Writer;
use crate::{Changes, Config, Input, Progress, Query, Result, Store};

const EXPERIMENT: &str = "dblp compare";

/// A file of `mappings/dblp/` with its name, for a program that is installed without that folder.
macro_rules! built_in {
    ($($name:literal),*) => {
        (concat!("mappings/dblp/", $($name),*), include_str!(concat!("../../mappings/dblp/", $($name),*)))
    };
}

macro_rules! queries {
    ($($number:literal)*) => { [$((concat!("q", $number), built_in!("queries/q", $number, ".rq"))),*] };
}

/// The experiment's queries, with their names.
pub(crate) fn queries() -> Vec<(String, Query)> {
    let all = queries![
        "01" "02" "03" "04" "05" "06" "07" "08" "09" "10" "11" "12" "13" "14" "15" "16" "17"
        "18" "19" "20" "21" "22" "23" "24" "25" "26" "27" "28" "29" "30" "31" "32" "33" "34"
    ];
    all.map(|(name, (file, text))| (name.to_owned(), Query::of(Text::new(file, text)))).into()
}

/// Takes the experiment's mapping and ontology, unless others or a project file are named.
pub(crate) fn with_defaults(mut config: Config) -> Config {
    let files = [(&mut config.mappings, built_in!("mapping.yml")), (&mut config.ontologies, built_in!("ontology.ttl"))];
    for (given, (name, text)) in files {
        if given.is_empty() && config.project.is_none() {
            given.push(Input::text(name, text));
        }
    }
    config
}

/// Adds records to the tables.
pub(crate) async fn load(config: Config, dataset: Dataset) -> Result<()> {
    fill_tables(&config.resolved()?, dataset, Filler::User).await
}

/// Fills the tables, and Triple from them, in place of what the experiment put there before.
pub(crate) async fn fill_store(store: &Store, dataset: Dataset) -> Result<Changes> {
    // A rehearsal, so that a store that holds something else stops this before any table is touched.
    let mut connection = store.0.connect_to_write().await?;
    Writer::begin(&mut connection, Progress::default()).await?.claim(EXPERIMENT).await?;
    drop(connection);
    fill_tables(&store.0, dataset, Filler::Experiment).await?;
    store.load_mapped_for(Some(EXPERIMENT), None).await
}

async fn fill_tables(config: &ResolvedConfig, dataset: Dataset, filler: Filler) -> Result<()> {
    let (mut connection, progress) = (config.connect_to_write().await?, &config.progress);
    let Loaded { records, values_left_out, publications } =
        tables::load(&mut connection, dataset, filler, progress.clone()).await?;
    let (records, publications) = (HumanCount(records), HumanCount(publications));
    progress.note(format!("took in {records} records; the tables hold {publications} publications"));
    if values_left_out > 0 {
        progress.note(format!("left out {} values that are no year, or no address", HumanCount(values_left_out)));
    }
    Ok(())
}
