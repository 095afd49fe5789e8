//! Multiplies the lists of YARRRML's mappings out into triples maps, and resolves the names in their joins.

use std::collections::HashMap;
use std::ops::Range;

use crate::input::yaml::Node;
use crate::input::{Error, Place, Result, did_you_mean, limits};
use crate::mapping::{
    JoinCondition, LogicalTable, ObjectMap, PredicateObjectMap, TermMaker, TermMap, TriplesMap, keep,
};

/// A mapping as it was written, with a triples map for each pair of a source and a subject still to be made.
#[derive(Default)]
pub(super) struct Draft<'a> {
    pub name: &'a str,
    pub tables: Vec<LogicalTable>,
    pub subjects: Vec<TermMap>,
    pub graphs: Vec<TermMap>,
    pub statements: Vec<PredicateObjects<'a>>,
}

#[derive(Default)]
pub(super) struct PredicateObjects<'a> {
    pub predicates: Vec<TermMap>,
    pub inverses: Vec<TermMap>,
    pub objects: Vec<Object<'a>>,
    pub graphs: Vec<TermMap>,
}

pub(super) enum Object<'a> {
    Term(TermMap),
    /// The subjects of the mapping that the node names.
    Mapping(&'a Node, Vec<JoinCondition>),
}

pub(super) fn too_many(place: &Place) -> Error {
    limits::passed(format!("the mapping's lists multiply to more than {} rules", limits::MAPPING_RULES)).at(place)
}

/// Makes the triples maps: one for each source and subject of a draft, then those that inverse predicates need.
pub(super) fn multiply(drafts: &[Draft<'_>], faults: &mut Vec<Error>) -> Result<Vec<TriplesMap>> {
    let (mut maps, mut owners, mut ranges) = (Vec::new(), Vec::new(), HashMap::new());
    let mut rules = 0;
    let mut count = |more: usize, place: &Place| {
        rules += more;
        if rules > limits::MAPPING_RULES { Err(too_many(place)) } else { Ok(()) }
    };
    for draft in drafts {
        let start = maps.len();
        for (table, subject) in
            draft.tables.iter().flat_map(|table| draft.subjects.iter().map(move |subject| (table, subject)))
        {
            count(1 + draft.graphs.len(), &subject.place)?;
            let (name, table, subject, graphs) =
                (draft.name.to_owned(), table.clone(), subject.clone(), draft.graphs.clone());
            maps.push(TriplesMap { name, table, subject, graphs, predicate_objects: Vec::new() });
            owners.push(draft);
        }
        ranges.insert(draft.name, start..maps.len());
    }
    for (child, draft) in owners.into_iter().enumerate() {
        for statement in &draft.statements {
            let mut objects = Vec::new();
            for object in &statement.objects {
                let more = keep(resolve(object, child, &maps, &ranges), faults).unwrap_or_default();
                let each = (statement.predicates.len() + statement.inverses.len()) * statement.graphs.len().max(1);
                count(more.len() * each, &maps[child].subject.place)?;
                objects.extend(more);
            }
            for object in objects.iter().filter(|_| !statement.inverses.is_empty()) {
                let inverse = invert(statement, object, child, &maps);
                maps.extend(keep(inverse, faults));
            }
            let (predicates, graphs) = (statement.predicates.clone(), statement.graphs.clone());
            maps[child].predicate_objects.push(PredicateObjectMap { predicates, objects, graphs });
        }
    }
    Ok(maps)
}

fn resolve(
    object: &Object<'_>,
    child: usize,
    maps: &[TriplesMap],
    ranges: &HashMap<&str, Range<usize>>,
) -> Result<Vec<ObjectMap>> {
    let (node, conditions) = match object {
        Object::Term(term) => return Ok(vec![ObjectMap::Term(term.clone())]),
        Object::Mapping(node, conditions) => (node, conditions),
    };
    let name = node.text()?;
    let parents = ranges.get(name).ok_or_else(|| {
        node.fault(format!("no mapping is named `{name}`")).with_help(did_you_mean(name, ranges.keys().copied()))
    })?;
    let joined = parents
        .clone()
        .filter(|&parent| !conditions.is_empty() || maps[parent].table.rows.is_same(&maps[child].table.rows));
    let objects: Vec<_> = joined
        .map(|parent| ObjectMap::Parent { parent, conditions: conditions.clone(), place: node.place.clone() })
        .collect();
    if objects.is_empty() && !parents.is_empty() {
        return Err(node.fault(format!("the mapping `{name}` has another source, so the join needs a `condition`")));
    }
    Ok(objects)
}

/// The triples map that leads back from `object` to the subject of `child`.
fn invert(
    statement: &PredicateObjects<'_>,
    object: &ObjectMap,
    child: usize,
    maps: &[TriplesMap],
) -> Result<TriplesMap> {
    let (table, subject, conditions) = match object {
        ObjectMap::Term(term) => (&maps[child].table, term, Vec::new()),
        ObjectMap::Parent { parent, conditions, .. } => {
            let turn = |join: &JoinCondition| JoinCondition { child: join.parent.clone(), parent: join.child.clone() };
            (&maps[*parent].table, &maps[*parent].subject, conditions.iter().map(turn).collect())
        }
    };
    if matches!(
        subject.maker,
        TermMaker::Literal(..) | TermMaker::Tagged(..) | TermMaker::Constant(oxrdf::Term::Literal(_))
    ) {
        return Err(Error::input("the object of an inverse predicate cannot be a literal").at(&subject.place));
    }
    let graphs: Vec<_> = maps[child].graphs.iter().chain(&statement.graphs).cloned().collect();
    if let Some(graph) =
        graphs.iter().find(|graph| !conditions.is_empty() && !matches!(graph.maker, TermMaker::Constant(_)))
    {
        return Err(
            Error::unsupported("the inverse of a join cannot go to a graph that is made from columns").at(&graph.place)
        );
    }
    let objects = vec![ObjectMap::Parent { parent: child, conditions, place: subject.place.clone() }];
    let predicate_objects =
        vec![PredicateObjectMap { predicates: statement.inverses.clone(), objects, graphs: Vec::new() }];
    Ok(TriplesMap {
        name: maps[child].name.clone(),
        table: table.clone(),
        subject: subject.clone(),
        graphs,
        predicate_objects,
    })
}
