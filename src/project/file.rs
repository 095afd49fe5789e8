//! The project file: the database, the sources, and the files that describe one graph.

use std::path::{Path, PathBuf};
use std::time::Duration;

use indexmap::IndexMap;

use super::environment;
use crate::choice::{Choice, Entailment, Pruning, Strategy};
use crate::input::yaml::{self, Node};
use crate::input::{self, Error, Result, Text};

/// What a project file says. Its paths are ready to open, and `${NAME}` is replaced in every value.
#[derive(Clone, Default)]
pub(crate) struct ProjectFile {
    /// An error if it names a variable that is not set, which matters only to who needs this database.
    pub database: Option<Result<String>>,
    pub ontology: Vec<PathBuf>,
    pub rules: Vec<PathBuf>,
    pub facts: Vec<PathBuf>,
    /// A top-level `mappings` is the source named `default`.
    pub sources: Vec<SourceEntry>,
    pub contexts: IndexMap<String, PathBuf>,
    pub entailment: Option<Entailment>,
    pub pruning: Option<Pruning>,
    pub strategy: Option<Strategy>,
    pub store: Option<bool>,
    pub timeout: Option<Duration>,
    pub base: Option<String>,
    pub distinct_templates: Option<bool>,
}

/// Mappings that come and go together, with their own axioms.
#[derive(Clone)]
pub(crate) struct SourceEntry {
    pub name: String,
    /// Another database than the project's. An error if it names a variable that is not set.
    pub database: Option<Result<String>>,
    pub mappings: Vec<PathBuf>,
    pub ontology: Vec<PathBuf>,
    /// From 0 to 1.
    pub confidence: f64,
}

impl ProjectFile {
    /// Reads the file, and fails with every fault that it has.
    pub(crate) fn read(path: &Path) -> Result<Self> {
        Self::parse(&input::read(path)?, path.parent().unwrap_or(Path::new("")), &|name| std::env::var(name).ok())
    }

    /// Only the database of a project, whose other files need not exist yet.
    pub(crate) fn database_of(path: &Path) -> Result<Option<String>> {
        let root = yaml::read(&input::read(path)?)?;
        let node = root.entries()?.find(|(key, ..)| *key == "database").map(|(.., node)| node);
        node.map(|node| environment::expand(node.text()?, &node.place, &|name| std::env::var(name).ok())).transpose()
    }

    fn parse(text: &Text, folder: &Path, variables: &dyn Fn(&str) -> Option<String>) -> Result<Self> {
        let mut reader = Reader { folder, variables, faults: Vec::new() };
        let project = reader.project(&yaml::read(text)?)?;
        reader.faults.sort_by_key(|fault| fault.place().map(|place| place.bytes().start));
        Error::all(reader.faults).map(|()| project)
    }
}

struct Reader<'a> {
    folder: &'a Path,
    variables: &'a dyn Fn(&str) -> Option<String>,
    faults: Vec<Error>,
}

impl Reader<'_> {
    fn project(&mut self, root: &Node) -> Result<ProjectFile> {
        #[rustfmt::skip]
        let [database, ontology, rules, facts, mappings, sources, contexts, entailment, pruning, strategy, store, timeout, base, distinct_templates] = root.fields([
            "database", "ontology", "rules", "facts", "mappings", "sources", "contexts", "entailment", "pruning", "strategy",
            "store", "timeout", "base", "distinct-templates",
        ], &mut self.faults)?;
        let mut project = ProjectFile {
            database: self.database(database),
            ontology: self.paths(ontology),
            rules: self.paths(rules),
            facts: self.paths(facts),
            entailment: self.value(entailment, Choice::named),
            pruning: self.value(pruning, Choice::named),
            strategy: self.value(strategy, Choice::named),
            store: self.value(store, boolean),
            distinct_templates: self.value(distinct_templates, boolean),
            timeout: self.value(timeout, seconds),
            base: self.value(base, |text| {
                oxiri::Iri::parse(text)
                    .map(|_| text.to_owned())
                    .map_err(|error| Error::input(format!("the base is not an absolute IRI: {error}")))
            }),
            ..ProjectFile::default()
        };
        if mappings.is_some() {
            let (name, mappings) = ("default".to_owned(), self.paths(mappings));
            project.sources.push(SourceEntry { name, database: None, mappings, ontology: Vec::new(), confidence: 1.0 });
        }
        for (name, key, body) in sources.map(Node::entries).transpose()?.into_iter().flatten() {
            match self.source(name, key, body) {
                Ok(_) if name == "default" && mappings.is_some() => {
                    self.faults.push(key.fault("`default` is the name of the top-level `mappings`"))
                }
                Ok(source) => project.sources.push(source),
                Err(fault) => self.faults.push(fault),
            }
        }
        for (name, _, file) in contexts.map(Node::entries).transpose()?.into_iter().flatten() {
            project.contexts.extend(self.path(file).map(|path| (name.to_owned(), path)));
        }
        Ok(project)
    }

    fn source(&mut self, name: &str, key: &Node, body: &Node) -> Result<SourceEntry> {
        let faults_before = self.faults.len();
        let [database, mappings, ontology, confidence] =
            body.fields(["database", "mappings", "ontology", "confidence"], &mut self.faults)?;
        if mappings.is_none() && self.faults.len() == faults_before {
            return Err(key.fault(format!("the source `{name}` has no `mappings`")));
        }
        let confidence = self.value(confidence, |text| {
            let number = text.parse().ok().filter(|number| (0.0..=1.0).contains(number));
            number.ok_or_else(|| Error::input(format!("a confidence is a number from 0 to 1, and `{text}` is not")))
        });
        Ok(SourceEntry {
            name: name.to_owned(),
            database: self.database(database),
            mappings: self.paths(mappings),
            ontology: self.paths(ontology),
            confidence: confidence.unwrap_or(1.0),
        })
    }

    fn database(&mut self, node: Option<&Node>) -> Option<Result<String>> {
        let text = node?.text().map_err(|fault| self.faults.push(fault)).ok()?;
        Some(environment::expand(text, &node?.place, self.variables))
    }

    fn value<T>(&mut self, node: Option<&Node>, read: impl FnOnce(&str) -> Result<T>) -> Option<T> {
        let node = node?;
        let text = node.text().and_then(|text| environment::expand(text, &node.place, self.variables));
        let value = text.and_then(|text| read(&text).map_err(|fault| fault.at(&node.place)));
        value.map_err(|fault| self.faults.push(fault)).ok()
    }

    fn paths(&mut self, list: Option<&Node>) -> Vec<PathBuf> {
        list.map(Node::items).unwrap_or_default().iter().filter_map(|item| self.path(item)).collect()
    }

    fn path(&mut self, node: &Node) -> Option<PathBuf> {
        let folder = self.folder;
        self.value(Some(node), |name| {
            let path = folder.join(name);
            if path.exists() { Ok(path) } else { input::open(&path).map(|_| path) }
        })
    }
}

fn boolean(text: &str) -> Result<bool> {
    match text.to_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err(Error::input(format!("expected `true` or `false`, but found `{text}`"))),
    }
}

fn seconds(text: &str) -> Result<Duration> {
    let duration = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    duration
        .filter(|duration| !duration.is_zero())
        .ok_or_else(|| Error::input(format!("`{text}` is not a number of seconds above 0")))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(content: &str) -> Result<ProjectFile> {
        let variables = |name: &str| (name == "HOST").then(|| "db".to_owned());
        ProjectFile::parse(&Text::new("p.yaml", content), Path::new(env!("CARGO_MANIFEST_DIR")), &variables)
    }

    #[test]
    fn reads_every_key() {
        let project = parse(
            "database: postgres://${HOST}/x$1\nontology: Cargo.toml\nmappings: [Cargo.toml, Cargo.lock]\n\
             sources:\n  survey: {database: '${SURVEY}', mappings: Cargo.toml, confidence: 0.50}\n\
             contexts: {strict: Cargo.toml}\npruning: first\nstrategy: saturate\nstore: true\ntimeout: 1.5\n",
        )
        .unwrap();
        assert_eq!(project.database.unwrap().unwrap(), "postgres://db/x$1");
        assert_eq!(project.ontology, [Path::new(env!("CARGO_MANIFEST_DIR")).join("Cargo.toml")]);
        let sources: Vec<_> =
            project.sources.iter().map(|it| (it.name.as_str(), it.mappings.len(), it.confidence)).collect();
        assert_eq!(sources, [("default", 2, 1.0), ("survey", 1, 0.5)]);
        let unset = project.sources[1].database.clone().unwrap().unwrap_err();
        assert!(unset.to_string().starts_with("p.yaml:5:23: the environment variable `SURVEY` is not set"), "{unset}");
        assert_eq!(
            (project.pruning, project.strategy, project.store),
            (Some(Pruning::First), Some(Strategy::Saturate), Some(true))
        );
        assert_eq!((project.timeout, project.contexts.len()), (Some(Duration::from_millis(1500)), 1));
    }

    #[test]
    fn reports_every_fault_with_its_place() {
        let content = "ontolgy: a.ttl\npruning: globl\nsources:\n  a:\n    mappings: Cargo.tom\n    confidence: 1.5\n";
        let error = parse(content).err().unwrap();
        let faults: Vec<_> = error.faults().iter().map(|it| (it.place().unwrap().position(), it.help())).collect();
        let hints = ["did you mean `ontology`?", "did you mean `global`?", "did you mean `Cargo.toml`?"].map(Some);
        assert_eq!(faults, [((1, 1), hints[0]), ((2, 10), hints[1]), ((5, 15), hints[2]), ((6, 17), None)]);
    }
}
