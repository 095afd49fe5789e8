//! The ontologies and rules that Sat is made under, which the store keeps a copy of.

use std::collections::BTreeSet;
use std::sync::Arc;

use md5::{Digest, Md5};
use sqlx::{PgConnection, Row};

use super::{execute, fetch, query};
use crate::input::{self, Input, Result, Text};
use crate::logic::datalog::{Arg, Atom, Fact, Stored, Test};
use crate::ontology::{Head, Knowledge, Language, Statement};
use crate::work;

#[derive(Clone, Default)]
pub(crate) struct SchemaFiles(Vec<SchemaFile>);

#[derive(Clone)]
struct SchemaFile {
    is_rules: bool,
    text: Text,
    base: Option<String>,
}

impl SchemaFiles {
    pub(crate) fn read(ontologies: &[Input], rules: &[Input], base: Option<&str>) -> Result<Self> {
        let mut files = Vec::new();
        for (inputs, is_rules) in [(ontologies, false), (rules, true)] {
            for input in inputs {
                // A file's own URL depends on the current folder, which a later writer does not share.
                let base = base.map(str::to_owned).or_else(|| input::file_url(input.name()).filter(|_| !is_rules));
                files.push(SchemaFile { is_rules, text: input.read()?, base });
            }
        }
        Ok(Self(files))
    }

    pub(super) async fn recall(connection: &mut PgConnection) -> Result<Self> {
        let mut files = Vec::new();
        for row in fetch(connection, "SELECT is_rules, name, base, content FROM ontofold.schema_file ORDER BY position")
            .await?
        {
            let content: Vec<u8> = row.try_get(3)?;
            let text = Text::new(row.try_get::<&str, _>(1)?, String::from_utf8_lossy(&content));
            files.push(SchemaFile { is_rules: row.try_get(0)?, text, base: row.try_get(2)? });
        }
        Ok(Self(files))
    }

    pub(super) async fn remember(&self, connection: &mut PgConnection) -> Result<()> {
        execute(connection, "DELETE FROM ontofold.schema_file").await?;
        for (position, file) in (0_i32..).zip(&self.0) {
            let insert = query("INSERT INTO ontofold.schema_file VALUES ($1, $2, $3, $4, $5)");
            let insert = insert.bind(position).bind(file.is_rules).bind(file.text.name()).bind(&file.base);
            insert.bind(file.text.content().as_bytes()).execute(&mut *connection).await?;
        }
        Ok(())
    }

    pub(crate) async fn knowledge(&self) -> Result<Arc<Knowledge>> {
        let files = self.clone();
        work::run(move || files.parse().map(Arc::new)).await
    }

    fn parse(&self) -> Result<Knowledge> {
        let mut knowledge = Knowledge::default();
        for SchemaFile { is_rules, text, base } in &self.0 {
            let add = if *is_rules { Knowledge::add_rules } else { Knowledge::add_ontology };
            add(&mut knowledge, text, base.as_deref())?;
        }
        Ok(knowledge)
    }
}

/// Tells schemas apart by what they state, whatever the names, the order and the layout of their files.
///
/// An ontology's axioms follow from its triples, so of the statements only rules count.
pub(crate) fn fingerprint(facts: &[Fact], statements: &[Statement]) -> String {
    let facts = facts.iter().map(|Fact { predicate, terms, .. }| {
        atom(&Atom::Stored(predicate.clone(), terms.iter().cloned().map(Arg::Const).collect()))
    });
    let (rules, axioms): (Vec<_>, Vec<_>) = statements.iter().partition(|it| it.origin.language == Language::Dlgp);
    let mut lines: BTreeSet<String> = facts.chain(rules.into_iter().filter_map(rule)).collect();
    // A Sat that was made by comparing these axioms' literals by their spelling lacks this line, and so is stale.
    if axioms.iter().any(|axiom| !axiom.tests.is_empty()) {
        lines.insert("by value".to_owned());
    }
    let hash = lines.iter().fold(Md5::new(), |hash, line| hash.chain_update(line).chain_update("\n"));
    format!("{:032x}", u128::from_be_bytes(hash.finalize().into()))
}

/// A constraint derives nothing, and gives `None`.
fn rule(Statement { head, body, tests, .. }: &Statement) -> Option<String> {
    let Head::Atoms(head) = head else { return None };
    let tests = tests.iter().map(|test| match test {
        Test::Different(left, right) => format!("{}!={}", arg(left), arg(right)),
        Test::NotLiteral(term) => format!("node({})", arg(term)),
        Test::SameValue(left, right) => format!("same({} {})", arg(left), arg(right)),
        Test::DifferentValue(left, right) => format!("different({} {})", arg(left), arg(right)),
    });
    Some(head.iter().map(atom).chain([":-".to_owned()]).chain(body.iter().map(atom)).chain(tests).collect())
}

fn atom(atom: &Atom) -> String {
    let name = match atom {
        Atom::Stored(Stored::Triple, _) => String::new(),
        Atom::Stored(Stored::Relation(name), _) => name.to_string(),
        Atom::Derived(helper, _) => helper.0.to_string(),
    };
    format!("{name}({})", atom.args().iter().map(arg).collect::<Vec<_>>().join(" "))
}

fn arg(arg: &Arg) -> String {
    match arg {
        Arg::Var(var) => format!("?{}", var.0),
        Arg::Const(term) => term.to_string(),
    }
}
