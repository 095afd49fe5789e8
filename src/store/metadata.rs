//! What compiling a query needs to know of the store: its schema, its classes and properties, and its Sat.

use oxrdf::vocab::{rdf, rdfs};
use oxrdf::{BlankNode, Literal, NamedNode, NamedNodeRef, NamedOrBlankNode, Term, Triple};
use sqlx::postgres::PgRow;
use sqlx::{PgConnection, Row};

use super::{fetch, format};
use crate::catalog::Statistics;
use crate::choice::{Entailment, Strategy};
use crate::input::{Error, ErrorKind, Result};
use crate::ontology::Knowledge;
use crate::postgres::{Database, Session};
use crate::rewrite::Coverage;
use crate::source::Graph;
use crate::source::store::{Quads, Size};
use crate::sql::text::literal;
use crate::term::stored::Entry;

#[derive(Clone, Debug, Default)]
pub(crate) struct StoreMetadata {
    /// Changes whenever the outline does. It is an SQL literal.
    edition: String,
    pub(super) outline: Outline,
    pub has_named_graphs: bool,
    pub(super) triple_size: Size,
    sat_size: Size,
}

/// All that the text of a compiled query depends on.
#[derive(Clone, Debug, Default, PartialEq)]
pub(super) struct Outline {
    /// The `subClassOf`, `subPropertyOf`, `domain` and `range` triples of every graph.
    pub schema: Vec<Triple>,
    pub classes: Vec<Term>,
    pub properties: Vec<Term>,
    /// The entailment that Sat was made under, and the fingerprint of its files.
    pub sat: Option<(Entailment, String)>,
}

pub(super) fn id(iri: NamedNodeRef<'_>) -> i64 {
    Entry::of(iri.into()).id()
}

/// Each property once, or each object of one property, by one descent of the index `(p, o, …)` for each.
///
/// Given `p = …`, PostgreSQL would take the index `(o, …)` as just as good, and read most of it.
fn each_value(property: Option<i64>) -> String {
    let (name, column, filters) = match property {
        None => ("property", "p", ["true".to_owned(), "p > property.id".to_owned()]),
        Some(p) => ("class", "o", [format!("p BETWEEN {p} AND {p}"), format!("(p, o) > ({p}, class.id) AND p <= {p}")]),
    };
    let [first, later] =
        filters.map(|filter| format!("(SELECT {column} FROM ontofold.triple WHERE {filter} ORDER BY p, o LIMIT 1)"));
    format!(
        "WITH RECURSIVE {name} (id) AS (SELECT {first} UNION ALL SELECT {later} FROM {name} WHERE id IS NOT NULL)
         SELECT kind, text, label FROM {name}, LATERAL (SELECT * FROM ontofold.term WHERE id = {name}.id OFFSET 0) t
         ORDER BY t.id"
    )
}

/// The term in the three columns from `first`.
fn term(row: &PgRow, first: usize) -> Result<Term> {
    let (text, label): (String, String) = (row.try_get(first + 1)?, row.try_get(first + 2)?);
    Ok(match row.try_get::<i16, _>(first)? {
        0 => BlankNode::new_unchecked(text).into(),
        1 => NamedNode::new_unchecked(text).into(),
        2 => Literal::new_typed_literal(text, NamedNode::new_unchecked(label)).into(),
        _ => Literal::new_language_tagged_literal_unchecked(text, label).into(),
    })
}

fn triple(row: &PgRow) -> Result<Triple> {
    match (NamedOrBlankNode::try_from(term(row, 0)?), term(row, 3)?) {
        (Ok(subject), Term::NamedNode(predicate)) => Ok(Triple::new(subject, predicate, term(row, 6)?)),
        _ => Err(Error::new(ErrorKind::Data, "the store holds a row that is no triple")),
    }
}

async fn size(connection: &mut PgConnection, strategy: Strategy) -> Result<Size> {
    let statement = format!(
        "SELECT greatest(reltuples, 0)::float8, strpos('spog', attname) - 1,
            (CASE WHEN n_distinct < 0 THEN -n_distinct * reltuples ELSE n_distinct END)::float8,
            coalesce(most_common_vals::text::text[], '{{}}'), coalesce(most_common_freqs::float8[], '{{}}')
         FROM pg_catalog.pg_class LEFT JOIN pg_catalog.pg_stats ON schemaname = 'ontofold' AND tablename = '{0}'
         WHERE oid = 'ontofold.{0}'::regclass",
        table(strategy)
    );
    let mut size = Size::default();
    for row in fetch(connection, statement).await? {
        size.rows = row.try_get(0)?;
        let (values, shares): (Vec<String>, Vec<f64>) = (row.try_get(3)?, row.try_get(4)?);
        let most_common = values.into_iter().zip(shares).collect();
        let statistics = Statistics { distinct: row.try_get(2)?, null_fraction: 0.0, most_common };
        size.columns
            .extend(row.try_get::<Option<i32>, _>(1)?.and_then(|at| Some((usize::try_from(at).ok()?, statistics))));
    }
    Ok(size)
}

impl StoreMetadata {
    /// Reads the store in one snapshot.
    pub(crate) async fn of(database: &Database) -> Result<Self> {
        let read = |mut session: Session| async move {
            session.hold_snapshot().await?;
            format::require(session.connection().await?).await?;
            let metadata = Self::read(session.connection().await?).await?;
            session.finish().await?;
            Ok(metadata)
        };
        database.retry(read).await
    }

    /// Fails if the database has no store, of any format.
    pub(crate) async fn require_some(database: &Database) -> Result<()> {
        let mut session = database.session().await?;
        match format::require(session.connection().await?).await {
            Err(error) if error.kind() != ErrorKind::Unsupported => Err(error),
            _ => session.finish().await,
        }
    }

    pub(super) async fn read(connection: &mut PgConnection) -> Result<Self> {
        let schema = [rdfs::SUB_CLASS_OF, rdfs::SUB_PROPERTY_OF, rdfs::DOMAIN, rdfs::RANGE].map(|p| id(p).to_string());
        let entry = |place| {
            format!("LATERAL (SELECT kind, text, label FROM ontofold.term WHERE id = t.{place} OFFSET 0) {place}")
        };
        let schema = format!(
            "SELECT s.*, p.*, o.* FROM (SELECT DISTINCT s, p, o FROM ontofold.triple WHERE p IN ({})) t, {}
             ORDER BY t.s, t.p, t.o",
            schema.join(", "),
            ["s", "p", "o"].map(entry).join(", ")
        );
        let schema = fetch(connection, schema).await?.iter().map(triple).collect::<Result<_>>()?;
        let terms = |rows: Vec<PgRow>| rows.iter().map(|row| term(row, 0)).collect::<Result<Vec<_>>>();
        let properties = terms(fetch(connection, each_value(None)).await?)?;
        let classes = terms(fetch(connection, each_value(Some(id(rdf::TYPE)))).await?)?;
        let state = "SELECT edition::text, sat_entailment, sat_fingerprint,
                (SELECT g FROM ontofold.triple WHERE g <> 0 ORDER BY g LIMIT 1) IS NOT NULL
            FROM ontofold.state";
        let state = fetch(connection, state).await?.pop().ok_or_else(|| {
            Error::new(ErrorKind::Data, "the table `ontofold.state` is empty, so the store is damaged")
        })?;
        let sat = match (state.try_get::<Option<&str>, _>(1)?, state.try_get(2)?) {
            (Some(entailment), Some(fingerprint)) => Some((entailment.parse()?, fingerprint)),
            _ => None,
        };
        Ok(Self {
            edition: literal(state.try_get(0)?)?.to_string(),
            outline: Outline { schema, classes, properties, sat },
            has_named_graphs: state.try_get(3)?,
            triple_size: size(connection, Strategy::Reformulate).await?,
            sat_size: size(connection, Strategy::Saturate).await?,
        })
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.outline.properties.is_empty()
    }

    pub(crate) fn has_sat(&self) -> bool {
        self.outline.sat.is_some()
    }

    pub(crate) fn add_schema_to(&self, knowledge: &mut Knowledge) {
        knowledge.add_schema(self.outline.schema.clone());
    }

    pub(crate) fn cover(&self, coverage: Coverage) -> Coverage {
        coverage.with(self.outline.classes.iter().cloned(), self.outline.properties.iter().cloned())
    }

    /// Adds the table that the strategy reads to a graph.
    pub(crate) fn add_table_to(&self, graph: &mut Graph, strategy: Strategy) {
        let size = if strategy == Strategy::Saturate { &self.sat_size } else { &self.triple_size };
        graph.add_quads(&Quads::kept(table(strategy), size));
    }

    /// Fails unless Sat was made under this entailment and the files with this fingerprint.
    pub(crate) fn require_sat(&self, entailment: Entailment, fingerprint: &str) -> Result<()> {
        let message = match &self.outline.sat {
            None => "the store has not been saturated".to_owned(),
            Some((made_under, _)) if *made_under != entailment => {
                format!("Sat was made under `--entailment {made_under}`, and this query asks for `{entailment}`")
            }
            Some((_, made_under)) if made_under != fingerprint => {
                "Sat was made under other ontologies or rules than these".to_owned()
            }
            Some(_) => return Ok(()),
        };
        let help = "run `ontofold store saturate` with this query's -t, --rules and --entailment, or use \
                    `--strategy reformulate`; `ontofold store status` names the files that Sat was made under";
        Err(Error::input(message).with_help(help.to_owned()))
    }

    /// Statements to run before a compiled query, in its snapshot. A row from them means that it is out of date.
    ///
    /// The lock comes before the snapshot is taken, since a table that is emptied and filled anew looks empty to an
    /// older one.
    pub(crate) fn staleness_test(&self, strategy: Strategy) -> [String; 2] {
        [
            format!("LOCK TABLE ontofold.{} IN ACCESS SHARE MODE", table(strategy)),
            format!("SELECT 'outdated' FROM ontofold.state WHERE edition <> {}", self.edition),
        ]
    }
}

fn table(strategy: Strategy) -> &'static str {
    match strategy {
        Strategy::Reformulate => "triple",
        Strategy::Saturate => "sat",
    }
}
