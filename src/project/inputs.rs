//! The contents of a graph's files, each with its source, from which the graph at any confidence is made.

use std::collections::HashMap;

use indexmap::IndexMap;

use super::ResolvedConfig;
use super::sources::Sources;
use crate::input::{Error, Input, Result, Text, Warnings};
use crate::logic::datalog::Fact;
use crate::mapping::{self, Mapping};
use crate::ontology::Knowledge;

#[derive(Clone)]
pub(crate) struct Inputs {
    pub mappings: Vec<Mapping>,
    /// Each with the confidence of its source.
    ontologies: Vec<(Text, f64)>,
    rules: Vec<Text>,
    facts: Vec<Text>,
    pub contexts: IndexMap<String, Text>,
    pub warnings: Warnings,
}

/// What the files of some sources say.
pub(super) struct Known {
    pub knowledge: Knowledge,
    /// How many of its facts, the first, come from ontologies and rules.
    pub schema_facts: usize,
    /// The triples that are not fully trusted.
    pub doubted: HashMap<Fact, f64>,
}

impl Inputs {
    /// Reads every file, and reports the faults of all of them at once.
    pub(super) fn read(config: &ResolvedConfig, sources: &Sources) -> Result<Self> {
        let (mut warnings, mut faults) = (Warnings::new(), Vec::new());
        let mappings = config.mappings.iter().map(|file| mapping::parse(&file.read()?, &mut warnings));
        let mappings = mappings.filter_map(|read| read.map_err(|fault| faults.push(fault)).ok()).collect();
        let mut text = |file: &Input| file.read().map_err(|fault| faults.push(fault)).ok();
        let degrees = sources.of_ontologies(config.ontologies.len());
        let inputs = Self {
            mappings,
            ontologies: config
                .ontologies
                .iter()
                .zip(degrees)
                .filter_map(|(it, degree)| Some((text(it)?, degree)))
                .collect(),
            rules: config.rules.iter().filter_map(&mut text).collect(),
            facts: config.facts.iter().filter_map(&mut text).collect(),
            contexts: config.contexts.iter().filter_map(|(name, file)| Some((name.clone(), text(file)?))).collect(),
            warnings,
        };
        if !faults.is_empty() {
            faults.extend(inputs.known(0.0, config.base.as_deref()).err());
        }
        Error::all(faults).map(|()| inputs)
    }

    /// Reads the ontologies of the sources that are trusted at least `least`, the rules and the facts.
    pub(super) fn known(&self, least: f64, base: Option<&str>) -> Result<Known> {
        let (mut knowledge, mut degrees) = (Knowledge::default(), Vec::new());
        for (text, degree) in &self.ontologies {
            if *degree >= least {
                knowledge.add_ontology(text, base)?;
                degrees.resize(knowledge.facts.len(), *degree);
            } else {
                // A query means the same at every confidence, so prefixes stay.
                let mut left_out = Knowledge::default();
                left_out.add_ontology(text, base)?;
                knowledge.add_prefixes(left_out.prefixes);
            }
        }
        self.rules.iter().try_for_each(|text| knowledge.add_rules(text, base))?;
        let schema_facts = knowledge.facts.len();
        self.facts.iter().try_for_each(|text| knowledge.add_facts(text, base))?;
        let mut doubted = HashMap::<Fact, f64>::new();
        let stated = || knowledge.facts.iter().zip(degrees.iter().copied());
        doubted.extend(stated().filter(|(_, degree)| *degree < 1.0).map(|(fact, _)| (fact.clone(), 0.0)));
        for (fact, degree) in stated() {
            doubted.get_mut(fact).into_iter().for_each(|best| *best = best.max(degree));
        }
        Ok(Known { knowledge, schema_facts, doubted })
    }
}
