//! dblp, the computer science bibliography, in the tables of `mappings/dblp/`: from its XML, or generated.

mod generate;
mod record;
mod tables;
mod xml;

pub(crate) use tables::{Filler, Loaded, Source, load};

macro_rules! files {
    ($($name:literal),*; $($query:literal)*) => {
        &[
            $(($name, include_str!(concat!("../../mappings/dblp/", $name))),)*
            $((concat!("queries/q", $query, ".rq"), include_str!(concat!("../../mappings/dblp/queries/q", $query, ".rq"))),)*
        ]
    };
}

/// The project in `mappings/dblp/`, for a program that is installed without it.
pub(crate) const FILES: &[(&str, &str)] = files![
    "ontofold.yaml", "mapping.yml", "ontology.ttl";
    "01" "02" "03" "04" "05" "06" "07" "08" "09" "10" "11" "12" "13" "14" "15" "16" "17"
    "18" "19" "20" "21" "22" "23" "24" "25" "26" "27" "28" "29" "30" "31" "32" "33" "34"
];
