//! Weak acyclicity, after Fagin, Kolaitis, Miller and Popa: no new term leads to the need for another, forever.
//!
//! The nodes are the positions in the constraints' bodies. An edge follows a term from a body, through the head, to
//! each body that the head can match. It is *special* if it leads to a position that an existential variable fills.

use indexmap::IndexSet;
use petgraph::algo::{astar, kosaraju_scc};
use petgraph::graph::{DiGraph, NodeIndex};

use super::share_predicate;
use crate::input::{Error, Result};
use crate::logic::datalog::{Atom, Var};
use crate::ontology::{Head, Statement};

/// A node has the position of its constraint, and an edge whether it is special.
type Positions = DiGraph<usize, bool>;

/// Fails, naming a cycle, unless the positive constraints are weakly acyclic.
pub(super) fn require(constraints: &[Statement]) -> Result<()> {
    let graph = positions(constraints);
    let mut component = vec![0; graph.node_count()];
    for (number, nodes) in kosaraju_scc(&graph).iter().enumerate() {
        nodes.iter().for_each(|node| component[node.index()] = number);
    }
    let mut special = graph.raw_edges().iter().filter(|edge| edge.weight);
    let Some(edge) = special.find(|edge| component[edge.source().index()] == component[edge.target().index()]) else {
        return Ok(());
    };
    let first = &constraints[graph[edge.source()]].origin;
    let rest = path(&graph, edge.target(), edge.source()).into_iter();
    let cycle: String = rest.map(|node| format!(" → {}", constraints[graph[node]].origin)).collect();
    let error = Error::input(format!("the context is not weakly acyclic: it has the cycle {first}{cycle}")).with_help(
        format!("each term that the constraint {first} asks for makes it ask for another; take one out of the cycle"),
    );
    Err(first.place.iter().fold(error, Error::at))
}

fn positions(constraints: &[Statement]) -> Positions {
    let mut graph = Positions::new();
    let mut positive: Vec<(&Atom, &[Atom], Vec<NodeIndex>)> = Vec::new();
    for (number, constraint) in constraints.iter().enumerate() {
        if let (Head::Atoms(head), [body]) = (&constraint.head, &constraint.body[..]) {
            positive.push((body, head, body.args().iter().map(|_| graph.add_node(number)).collect()));
        }
    }
    for (body, head, nodes) in &positive {
        let in_head: IndexSet<Var> = head.iter().flat_map(Atom::vars).collect();
        let frontier = body.args().iter().zip(nodes).filter_map(|(arg, node)| Some((arg.var()?, *node)));
        let frontier: Vec<_> = frontier.filter(|(var, _)| in_head.contains(var)).collect();
        for atom in *head {
            let next = positive.iter().filter(|(other, ..)| share_predicate(atom, other));
            let targets = next.flat_map(|(.., nodes)| atom.args().iter().zip(nodes));
            for (var, target) in targets.filter_map(|(arg, node)| Some((arg.var()?, *node))) {
                let is_new = frontier.iter().all(|(shared, _)| *shared != var);
                let sources = frontier.iter().filter(|(shared, _)| is_new || *shared == var);
                graph.extend_with_edges(sources.map(|(_, source)| (*source, target, is_new)));
            }
        }
    }
    graph
}

/// A shortest path, with both of its ends.
fn path(graph: &Positions, from: NodeIndex, to: NodeIndex) -> Vec<NodeIndex> {
    astar(graph, from, |node| node == to, |_| 1, |_| 0).map(|(_, nodes)| nodes).unwrap_or_default()
}
