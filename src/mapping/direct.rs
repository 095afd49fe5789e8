//! The W3C Direct Mapping of a database (<https://www.w3.org/TR/rdb-direct-mapping/>), and an ontology for it.

use std::collections::HashMap;

use oxrdf::vocab::{rdf, xsd};
use oxrdf::{LiteralRef, NamedNode, NamedNodeRef};

use super::r2rml::Turtle;
use super::spelling::{self, push_text};
use super::{
    ColumnName, JoinCondition, LogicalTable, Mapping, ObjectMap, PredicateObjectMap, Rows, TemplatePart, TermMaker,
    TermMap, TriplesMap, Value,
};
use crate::catalog::{
    Catalog, Collation, Column, ColumnType, ForeignKey, Identifier, Table, TableId, TableKind, TableName,
};
use crate::input::is_prefix_name;
use crate::input::{Error, Place, Prefixes, Result, STANDARD_PREFIXES, Text, did_you_mean};
use crate::term::percent::encoded;

/// A mapping of every table, and the ontology of its classes and properties, in Turtle.
pub(crate) struct Generated {
    pub mapping: Mapping,
    pub ontology: String,
}

/// Maps the tables of `schema`, or of every schema. A partitioned table counts as one. Views and foreign tables are
/// left out, since they have neither a primary key nor anything else that tells their rows apart.
///
/// IRIs name a table by `schema.table` unless it is in `schema`, or else in the first schema of the search path.
pub(crate) fn generate(catalog: &Catalog, base: &str, schema: Option<&str>) -> Result<Generated> {
    NamedNode::new(format!("{base}t#c"))
        .map_err(|_| Error::input(format!("the base `{base}` must be an absolute IRI without `#`")))?;
    let is_wanted =
        |table: &&Table| table.kind == TableKind::Base && schema.is_none_or(|schema| table.schema == schema);
    let mut tables: Vec<&Table> = catalog.tables.iter().map(|table| &**table).filter(is_wanted).collect();
    tables.sort_by_key(|table| (&table.schema, &table.name));
    if tables.is_empty() {
        let help = schema
            .and_then(|schema| did_you_mean(schema, catalog.names.of_users().into_iter().map(|(schema, _)| schema)));
        let owner = schema.map_or("the database".to_owned(), |schema| format!("the schema `{schema}`"));
        return Err(Error::input(format!("{owner} has no table that can be mapped")).with_help(help));
    }
    let generator = Generator {
        base,
        catalog,
        plain_schema: schema.unwrap_or(&catalog.current_schema),
        positions: tables.iter().enumerate().map(|(position, table)| (table.id, (position, *table))).collect(),
        place: Text::new("the Direct Mapping", "").place(0..0),
    };
    let mut prefixes = Prefixes::from([("db".to_owned(), base.to_owned())]);
    for table in &tables {
        let name = generator.name(table).to_lowercase().replace(['.', ' '], "_");
        if is_prefix_name(&name) && STANDARD_PREFIXES.iter().all(|(standard, _)| *standard != name) && name != "rr" {
            prefixes.entry(name).or_insert_with(|| generator.class(table) + "#");
        }
    }
    let triples_maps = tables.iter().map(|table| generator.triples_map(table)).collect::<Result<_>>()?;
    let ontology = generator.ontology(&tables, prefixes.clone());
    Ok(Generated { mapping: Mapping { prefixes, triples_maps, ..Mapping::default() }, ontology })
}

struct Generator<'a> {
    base: &'a str,
    catalog: &'a Catalog,
    /// The schema that IRIs do not name.
    plain_schema: &'a str,
    positions: HashMap<TableId, (usize, &'a Table)>,
    place: Place,
}

impl<'a> Generator<'a> {
    fn name(&self, table: &Table) -> String {
        if self.plain_schema == table.schema { table.name.clone() } else { format!("{}.{}", table.schema, table.name) }
    }

    fn class(&self, table: &Table) -> String {
        format!("{}{}", self.base, encoded(&self.name(table)))
    }

    fn property(&self, table: &Table, column: &Column) -> String {
        format!("{}#{}", self.class(table), encoded(&column.name))
    }

    /// Each foreign key to a mapped table, with its property and its target.
    fn references(&self, table: &'a Table) -> impl Iterator<Item = (String, &'a ForeignKey, usize, &'a Table)> {
        table.foreign_keys.iter().filter_map(move |key| {
            let &(position, target) = self.positions.get(&key.target)?;
            let names: Vec<_> = key.columns.iter().map(|&column| encoded(&table.columns[column].name)).collect();
            Some((format!("{}#ref-{}", self.class(table), names.join(";")), key, position, target))
        })
    }

    fn column(&self, name: &str) -> ColumnName {
        ColumnName { name: identifier(name), place: self.place.clone() }
    }

    fn term(&self, maker: TermMaker) -> TermMap {
        TermMap { maker, place: self.place.clone() }
    }

    /// The IRI of a row of `table`, from the names of its key's columns and the columns that hold their values.
    fn row(&self, table: &Table, key: impl Iterator<Item = (&'a Column, &'a Column)>) -> TermMaker {
        let mut parts = vec![TemplatePart::Text(self.class(table))];
        for (number, (name, value)) in key.enumerate() {
            push_text(&mut parts, &format!("{}{}=", if number == 0 { '/' } else { ';' }, encoded(&name.name)));
            parts.push(TemplatePart::Column(self.column(&value.name)));
        }
        TermMaker::Iri(Value::Template(parts))
    }

    fn triples_map(&self, table: &'a Table) -> Result<TriplesMap> {
        let constant =
            |iri: &str| Ok::<_, Error>(self.term(TermMaker::Constant(spelling::named_node(iri, &self.place)?.into())));
        let mut statements = vec![(rdf::TYPE.as_str().to_owned(), ObjectMap::Term(constant(&self.class(table))?))];
        for column in &table.columns {
            let literal = TermMaker::Literal(Value::Column(self.column(&column.name)), None);
            statements.push((self.property(table, column), ObjectMap::Term(self.term(literal))));
        }
        statements.extend(
            self.references(table)
                .map(|(property, key, position, target)| (property, self.object(table, key, position, target))),
        );
        let predicate_objects = statements.into_iter().map(|(predicate, object)| {
            Ok(PredicateObjectMap {
                predicates: vec![constant(&predicate)?],
                objects: vec![object],
                graphs: Vec::new(),
            })
        });
        let subject = table.primary_key.as_ref().map_or(TermMaker::RowBlank, |key| {
            self.row(table, key.iter().map(|&column| (&table.columns[column], &table.columns[column])))
        });
        let mut name = TableName { schema: None, name: identifier(&table.name) };
        let is_found = || self.catalog.names.resolve(&name).is_ok_and(|(id, _)| id == table.id);
        if table.schema != self.catalog.current_schema || !is_found() {
            name.schema = Some(identifier(&table.schema));
        }
        Ok(TriplesMap {
            name: self.name(table),
            table: LogicalTable { rows: Rows::Table(name), keys: Vec::new(), place: self.place.clone() },
            subject: self.term(subject),
            graphs: Vec::new(),
            predicate_objects: predicate_objects.collect::<Result<_>>()?,
        })
    }

    /// The row that a foreign key refers to: a template where its columns surely spell that row's IRI, else a join.
    fn object(&self, table: &'a Table, key: &ForeignKey, position: usize, target: &'a Table) -> ObjectMap {
        let pairs = || key.columns.iter().map(|&column| &table.columns[column]).zip(&key.target_columns);
        let spelt_alike = |&part: &usize| {
            let part = &target.columns[part];
            let (column, _) = pairs().find(|(_, name)| **name == part.name)?;
            let is_exact = matches!(
                column.column_type,
                ColumnType::Integer | ColumnType::Text | ColumnType::Uuid | ColumnType::Date
            );
            (is_exact && column.column_type == part.column_type && part.collation != Collation::Nondeterministic)
                .then_some((part, column))
        };
        let primary_key =
            target.primary_key.as_ref().filter(|primary| key.reliable && primary.len() == key.columns.len());
        match primary_key.and_then(|primary| primary.iter().map(spelt_alike).collect::<Option<Vec<_>>>()) {
            Some(parts) => ObjectMap::Term(self.term(self.row(target, parts.into_iter()))),
            None => {
                let conditions = pairs().map(|(child, theirs)| JoinCondition {
                    child: self.column(&child.name),
                    parent: self.column(theirs),
                });
                ObjectMap::Parent { parent: position, conditions: conditions.collect(), place: self.place.clone() }
            }
        }
    }

    fn ontology(&self, tables: &[&'a Table], mut prefixes: Prefixes) -> String {
        prefixes
            .extend(STANDARD_PREFIXES[1..].iter().map(|&(name, namespace)| (name.to_owned(), namespace.to_owned())));
        let turtle = Turtle::new(&prefixes);
        let mut text = turtle.header();
        for table in tables {
            let class = turtle.iri(&self.class(table));
            text += &format!("\n{class} a owl:Class ; rdfs:label {} .\n", LiteralRef::from(table.name.as_str()));
            for column in &table.columns {
                let (property, label) =
                    (turtle.iri(&self.property(table, column)), LiteralRef::from(column.name.as_str()));
                let range = datatype(column)
                    .map(|datatype| format!(" ; rdfs:range {}", turtle.iri(datatype.as_str())))
                    .unwrap_or_default();
                text +=
                    &format!("{property} a owl:DatatypeProperty ; rdfs:label {label} ; rdfs:domain {class}{range} .\n");
            }
            for (property, _, _, target) in self.references(table) {
                // Two keys on the same columns share a property, whose values are then not all in one table.
                let is_alone = self.references(table).all(|(other, .., to)| other != property || to.id == target.id);
                let range =
                    if is_alone { format!(" ; rdfs:range {}", turtle.iri(&self.class(target))) } else { String::new() };
                text += &format!("{} a owl:ObjectProperty ; rdfs:domain {class}{range} .\n", turtle.iri(&property));
            }
        }
        text
    }
}

/// The natural datatype of a column, where R2RML gives one.
fn datatype(column: &Column) -> Option<NamedNodeRef<'static>> {
    Some(match column.column_type {
        ColumnType::Text | ColumnType::Bpchar => xsd::STRING,
        ColumnType::Integer => xsd::INTEGER,
        ColumnType::Numeric => xsd::DECIMAL,
        ColumnType::Real | ColumnType::Double => xsd::DOUBLE,
        ColumnType::Boolean => xsd::BOOLEAN,
        ColumnType::Date => xsd::DATE,
        ColumnType::Time | ColumnType::TimeWithZone => xsd::TIME,
        ColumnType::Timestamp | ColumnType::TimestampWithZone => xsd::DATE_TIME,
        ColumnType::Bytes => xsd::HEX_BINARY,
        _ => return None,
    })
}

/// A name, quoted only if folding would change it.
fn identifier(name: &str) -> Identifier {
    let is_plain = name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
    Identifier { text: name.to_owned(), quoted: !is_plain }
}
