//! Reads R2RML, and holds it to the rules of <https://www.w3.org/TR/r2rml/>.
//!
//! What R2RML cannot say is said in a small vocabulary of our own, [`OWN`].

mod graph;
mod term;
mod write;

use std::collections::HashMap;

use indexmap::IndexSet;
use oxrdf::Term;
use oxrdf::vocab::rdf;
pub(super) use write::{Turtle, write};

use super::{
    JoinCondition, LogicalTable, Mapping, ObjectMap, PredicateObjectMap, RelationMap, Rows, TermMaker, TermMap,
    TriplesMap,
};
use super::{keep, spelling};
use crate::input::{self, Error, Result, Text, Warnings};
use graph::{Resource, Triples};
use term::Position;

pub(super) const RR: &str = "http://www.w3.org/ns/r2rml#";
pub(super) const OWN: &str = "urn:ontofold:mapping:";

pub(super) fn read(text: &Text, faults: &mut Vec<Error>, warnings: &mut Warnings) -> Result<Mapping> {
    let document = input::rdf::read(text, None)?;
    let graph = Triples::new(&document, faults)?;
    let is_triples_map = |resource: &Resource<'_>| {
        !resource.has("relation")
            && ["logicalTable", "subjectMap", "subject", "predicateObjectMap", "TriplesMap"]
                .iter()
                .any(|it| resource.has(it))
    };
    let resources: Vec<_> = graph.resources().filter(is_triples_map).collect();
    let positions = resources.iter().enumerate().map(|(position, resource)| (resource.term, position)).collect();
    warnings.extend(graph.resources().filter_map(term::idle_term_type));
    let mut reader = Reader { positions, faults, warnings };

    let maps: Vec<_> =
        resources.iter().enumerate().map(|(number, &resource)| reader.triples_map(resource, number)).collect();
    for map in maps.iter().flatten() {
        for object in map.predicate_objects.iter().flat_map(|statement| &statement.objects) {
            if let ObjectMap::Parent { parent, conditions, place } = object
                && conditions.is_empty()
                && maps[*parent].as_ref().is_some_and(|parent| !parent.table.rows.is_same(&map.table.rows))
            {
                reader.faults.push(
                    Error::input("the parent has another logical table, so an `rr:joinCondition` is needed").at(place),
                );
            }
        }
    }
    let relations = graph.resources().filter(|resource| resource.has("relation"));
    let relations = relations.filter_map(|resource| keep(reader.relation(resource), reader.faults)).collect();
    let complete = graph.resources().filter(|resource| resource.has("Complete"));
    let complete: IndexSet<_> = complete.filter_map(|resource| keep(resource.iri().cloned(), reader.faults)).collect();
    Ok(Mapping {
        prefixes: document.prefixes.clone(),
        base: document.base.clone(),
        // A map is missing only beside a fault, and then the positions are never used.
        triples_maps: maps.into_iter().flatten().collect(),
        relations,
        complete: complete.into_iter().collect(),
    })
}

struct Reader<'a> {
    positions: HashMap<&'a Term, usize>,
    faults: &'a mut Vec<Error>,
    warnings: &'a mut Warnings,
}

impl Reader<'_> {
    fn triples_map(&mut self, resource: Resource<'_>, number: usize) -> Option<TriplesMap> {
        let name = name(resource.term, number);
        let owner = format!("the triples map `{name}`");
        let table =
            keep(resource.exactly_one(&["logicalTable"], &owner).and_then(|(_, table)| self.table(table)), self.faults);
        let subject = keep(resource.exactly_one(&["subjectMap", "subject"], &owner), self.faults);
        let (mut graphs, mut predicate_objects) = (Vec::new(), Vec::new());
        if let Some(("subjectMap", map)) = subject {
            graphs = self.term_maps(map, "graph", "graphMap", Position::Graph);
            for class in map.all("class") {
                let Some(iri) = keep(class.iri(), self.faults) else { continue };
                let constant = |term: Term| TermMap { maker: TermMaker::Constant(term), place: class.place.clone() };
                let (predicates, objects) =
                    (vec![constant(rdf::TYPE.into())], vec![ObjectMap::Term(constant(iri.clone().into()))]);
                predicate_objects.push(PredicateObjectMap { predicates, objects, graphs: Vec::new() });
            }
        }
        let read = |(property, map)| {
            if property == "subject" {
                term::constant(map, Position::Subject)
            } else {
                term::map(map, Position::Subject)
            }
        };
        let subject = subject.and_then(|subject| keep(read(subject), self.faults));
        predicate_objects.extend(resource.all("predicateObjectMap").map(|map| self.statement(map)));
        self.stray(
            resource,
            &["class", "graph", "graphMap", "predicate", "predicateMap", "object", "objectMap"],
            "a triples map",
        );
        let (table, subject) = (table?, subject?);
        if matches!((&subject.maker, &table.rows), (TermMaker::RowBlank, Rows::Query(_))) {
            self.faults.push(Error::input("a blank node for each row needs an `rr:tableName`").at(&subject.place));
        }
        Some(TriplesMap { name, table, subject, graphs, predicate_objects })
    }

    /// Warns of properties that stand where they have no effect.
    fn stray(&mut self, resource: Resource<'_>, properties: &[&str], owner: &str) {
        for property in properties {
            self.warnings.extend(
                resource.all(property).map(|value| value.fault(format!("`rr:{property}` has no effect on {owner}"))),
            );
        }
    }

    fn table(&mut self, resource: Resource<'_>) -> Result<LogicalTable> {
        let (property, value) = resource.exactly_one(&["tableName", "sqlQuery"], "a logical table")?;
        let rows = if property == "tableName" { spelling::table } else { spelling::query }(value.text()?, value.place)?;
        for version in resource.all("sqlVersion") {
            let known = ["SQL2008", "PostgreSQL"];
            if version.iri()?.as_str().strip_prefix(RR).is_some_and(|name| !known.contains(&name)) {
                self.warnings.push(
                    version.fault(format!("the query is run by PostgreSQL, and is said to be in {}", version.term)),
                );
            }
        }
        let key = |key: Resource<'_>| match key
            .all("column")
            .map(|name| spelling::column(name.text()?, name.place))
            .collect::<Result<Vec<_>>>()?
        {
            columns if columns.is_empty() => Err(key.fault("a key needs an `rr:column`")),
            columns => Ok(columns),
        };
        Ok(LogicalTable {
            rows,
            keys: resource.all("key").map(key).collect::<Result<_>>()?,
            place: value.place.clone(),
        })
    }

    fn term_maps(&mut self, owner: Resource<'_>, shortcut: &str, property: &str, position: Position) -> Vec<TermMap> {
        let constants = owner.all(shortcut).map(|value| term::constant(value, position));
        let maps = owner.all(property).filter(|map| position != Position::Object || !map.has("parentTriplesMap"));
        constants.chain(maps.map(|map| term::map(map, position))).filter_map(|term| keep(term, self.faults)).collect()
    }

    fn statement(&mut self, resource: Resource<'_>) -> PredicateObjectMap {
        for [shortcut, property] in [["predicate", "predicateMap"], ["object", "objectMap"]] {
            if !resource.has(shortcut) && !resource.has(property) {
                self.faults
                    .push(resource.fault(format!("a predicate-object map needs `rr:{shortcut}` or `rr:{property}`")));
            }
        }
        self.stray(resource, &["datatype", "language", "termType", "joinCondition", "class"], "a predicate-object map");
        let predicates = self.term_maps(resource, "predicate", "predicateMap", Position::Predicate);
        let mut objects: Vec<_> = self
            .term_maps(resource, "object", "objectMap", Position::Object)
            .into_iter()
            .map(ObjectMap::Term)
            .collect();
        for map in resource.all("objectMap") {
            self.stray(map, &["graph", "graphMap", "class"], "an object map");
            if map.has("parentTriplesMap") {
                objects.extend(keep(self.parent(map), self.faults));
            }
        }
        PredicateObjectMap {
            predicates,
            objects,
            graphs: self.term_maps(resource, "graph", "graphMap", Position::Graph),
        }
    }

    fn parent(&self, map: Resource<'_>) -> Result<ObjectMap> {
        let (_, parent) = map.exactly_one(&["parentTriplesMap", "constant", "column", "template"], "an object map")?;
        let position = self
            .positions
            .get(parent.term)
            .ok_or_else(|| parent.fault(format!("`{}` is not a triples map of this file", name(parent.term, 0))))?;
        let conditions = map.all("joinCondition").map(|condition| {
            let column = |property| {
                let (_, name) = condition.exactly_one(&[property], "a join condition")?;
                spelling::column(name.text()?, name.place)
            };
            Ok(JoinCondition { child: column("child")?, parent: column("parent")? })
        });
        Ok(ObjectMap::Parent {
            parent: *position,
            conditions: conditions.collect::<Result<_>>()?,
            place: parent.place.clone(),
        })
    }

    fn relation(&mut self, resource: Resource<'_>) -> Result<RelationMap> {
        let predicate = resource.exactly_one(&["relation"], "a relation map")?.1.iri()?.clone();
        let table = self.table(resource.exactly_one(&["logicalTable"], "a relation map")?.1)?;
        let mut terms = vec![None; resource.all("term").count()];
        for map in resource.all("term") {
            let (_, position) = map.exactly_one(&["position"], "a term of a relation")?;
            let index = position.text()?.parse::<usize>().ok().and_then(|position| position.checked_sub(1));
            let slot = index.and_then(|index| terms.get_mut(index)).filter(|slot| slot.is_none());
            *slot.ok_or_else(|| position.fault("positions count from 1, with no gap and none twice"))? =
                Some(term::map(map, Position::Object)?);
        }
        Ok(RelationMap { predicate, table, terms: terms.into_iter().flatten().collect() })
    }
}

/// The last part of a triples map's IRI.
fn name(term: &Term, number: usize) -> String {
    let Term::NamedNode(iri) = term else { return format!("map{}", number + 1) };
    let last = iri.as_str().rsplit(['#', '/']).find(|part| !part.is_empty()).unwrap_or_default();
    percent_encoding::percent_decode_str(last).decode_utf8_lossy().into_owned()
}
