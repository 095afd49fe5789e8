//! Random queries, grown along the triples of a world so that most have answers.
//!
//! Each is written twice from one seed: for Ontofold, and for spareval. Where spareval departs from the standard,
//! its text spells out the standard's definition instead.

use fastrand::Rng;
use indexmap::IndexSet;
use ontofold::oxrdf::{GraphName, NamedNode, Quad, Term};

use super::judge;
use super::world::World;
use crate::library::{EX, pick};

pub struct Question {
    pub text: String,
    pub union_default_graph: bool,
    /// The same without dataset clauses, order and slice, and the dataset that it is to be asked of.
    pub reference: String,
    pub dataset: IndexSet<Quad>,
    /// The positions of the sort keys in a row, each with whether it descends.
    pub order: Vec<(usize, bool)>,
    pub offset: usize,
    pub limit: usize,
}

pub(super) struct Writer<'a> {
    pub random: Rng,
    pub for_spareval: bool,
    /// Whether only such expressions are written as do not show how a number is spelt.
    pub is_tame: bool,
    dataset: &'a IndexSet<Quad>,
    graph: GraphName,
    /// The variables in scope, each with a term that it is likely to be bound to.
    pub scope: Vec<(String, Option<Term>)>,
    names: usize,
    /// Substitution is not well defined for `MINUS`, `BIND`, subqueries and paths of length zero.
    pub in_exists: bool,
}

impl Question {
    pub fn new(seed: u64, world: &World) -> Self {
        let mut random = Rng::with_seed(seed);
        let (clauses, union_default_graph, dataset) = dataset(&mut random, world);
        let write = |for_spareval| {
            let (random, is_tame, graph) = (random.clone(), world.has_odd_numbers, GraphName::DefaultGraph);
            Writer {
                random,
                for_spareval,
                is_tame,
                dataset: &dataset,
                graph,
                scope: Vec::new(),
                names: 0,
                in_exists: false,
            }
            .query()
        };
        let ((head, body, columns), (reference_head, reference_body, _)) = (write(false), write(true));
        let mut text = format!("{head} {clauses}{body}");
        let (mut order, mut offset, mut limit) = (Vec::new(), 0, usize::MAX);
        if !columns.is_empty() && (random.u8(..3) == 0 || columns == ["?o"]) {
            order = (0..random.usize(1..3)).map(|_| (random.usize(..columns.len()), random.bool())).collect();
            let key = |(at, down): &(usize, bool)| format!(" {}({})", if *down { "DESC" } else { "ASC" }, columns[*at]);
            text += &format!(" ORDER BY{}", order.iter().map(key).collect::<String>());
        }
        if !columns.is_empty() && random.u8(..if order.is_empty() { 12 } else { 2 }) == 0 {
            (offset, limit) = (random.usize(..3), random.usize(..5));
            text += &format!(" OFFSET {offset} LIMIT {limit}");
        }
        let reference = format!("{reference_head} {reference_body}");
        Self { text, union_default_graph, reference, dataset, order, offset, limit }
    }
}

/// Dataset clauses, whether the default graph is the union, and the quads that result. spareval's own `FROM` keeps
/// a triple twice that two graphs have.
fn dataset(random: &mut Rng, world: &World) -> (String, bool, IndexSet<Quad>) {
    let in_default = |quad: &Quad| Quad { graph_name: GraphName::DefaultGraph, ..quad.clone() };
    let all = graph_names(&world.quads);
    match random.u8(..10) {
        0 => (String::new(), true, world.quads.iter().flat_map(|quad| [quad.clone(), in_default(quad)]).collect()),
        1 if !all.is_empty() => {
            let [from, named] = [(); 2].map(|()| [(); 2].map(|()| GraphName::from(pick(random, &all))));
            let merged = world.quads.iter().filter(|quad| from.contains(&quad.graph_name)).map(in_default);
            let quads = merged.chain(world.quads.iter().filter(|quad| named.contains(&quad.graph_name)).cloned());
            (
                format!("FROM {} FROM {} FROM NAMED {} FROM NAMED {} ", from[0], from[1], named[0], named[1]),
                false,
                quads.collect(),
            )
        }
        _ => (String::new(), false, world.quads.clone()),
    }
}

fn graph_names(quads: &IndexSet<Quad>) -> Vec<NamedNode> {
    let name = |quad: &Quad| if let GraphName::NamedNode(name) = &quad.graph_name { Some(name.clone()) } else { None };
    quads.iter().filter_map(name).collect::<IndexSet<_>>().into_iter().collect()
}

impl Writer<'_> {
    /// What comes before the dataset clauses, what comes after, and the projected variables.
    fn query(mut self) -> (String, String, Vec<String>) {
        let depth = self.random.u8(..3);
        let head = match self.random.u8(..12) {
            0 => return ("ASK".to_owned(), self.group(depth), Vec::new()),
            1 => {
                let body = self.group(depth);
                let [a, b, c, d] = [(); 4].map(|()| self.variable());
                let blank = if self.random.bool() { format!("[] <{EX}r> {d}") } else { format!("{d} {c} {a}") };
                return (format!("CONSTRUCT {{ {a} <{EX}q> {b} . {c} <{EX}q> {b} . {blank} }}"), body, Vec::new());
            }
            // More tables than PostgreSQL reorders.
            2 if depth == 0 => {
                let count = |at| format!("{{ SELECT (COUNT(*) AS ?count{at}) {{ {}}} }} ", self.hiding(Self::triple));
                let counts: String = (0..7).map(count).collect();
                format!("{{ {counts}{}}}", (0..5).map(|_| self.triple()).collect::<String>())
            }
            // Statistics of the graph.
            2 if depth == 1 => {
                let [subject, key, object] = ["?subject", "?key", "?object"];
                let patterns = [format!("{subject} {key} {object}"), format!("{subject} a {key}")];
                let (pattern, counted) = (&patterns[self.random.usize(..2)], ["*", subject][self.random.usize(..2)]);
                let body = format!("{{ {{ {pattern} }} UNION {{ {} }} }} GROUP BY {key}", self.triple());
                return (format!("SELECT {key} (COUNT({counted}) AS ?n)"), body, vec![key.to_owned(), "?n".to_owned()]);
            }
            // The first rows of a union.
            3 if depth == 0 => {
                let [p, q] = [(); 2].map(|()| self.quad().predicate);
                let body = format!("{{ {{ ?s {p} ?o }} UNION {{ ?s {q} ?o }} }}");
                return ("SELECT ?o".to_owned(), body, vec!["?o".to_owned()]);
            }
            _ => return self.select(depth),
        };
        let column = self.variable();
        (format!("SELECT DISTINCT {column}"), head, vec![column])
    }

    fn select(&mut self, depth: u8) -> (String, String, Vec<String>) {
        let body = self.group(depth);
        let distinct = if self.random.u8(..3) == 0 { "DISTINCT " } else { "" };
        let some =
            |this: &mut Self, count| (0..count).map(|_| this.variable()).collect::<IndexSet<_>>().into_iter().collect();
        if self.random.u8(..4) > 0 {
            let count = self.random.usize(1..6);
            let columns: Vec<String> = some(self, count);
            return (format!("SELECT {distinct}{}", columns.join(" ")), body, columns);
        }
        let count = self.random.usize(..3);
        let mut columns: Vec<String> = some(self, count);
        let mut head = columns.join(" ");
        let mut tail = if columns.is_empty() { String::new() } else { format!(" GROUP BY {head}") };
        let (aggregates, filters): (Vec<String>, String) =
            (0..self.random.usize(1..3)).map(|_| self.aggregate()).unzip();
        for aggregate in aggregates {
            columns.push(self.fresh(None));
            head += &format!(" ({aggregate} AS {})", columns[columns.len() - 1]);
        }
        if self.random.u8(..5) == 0 {
            tail += " HAVING (COUNT(*) > 1)";
        }
        (format!("SELECT {distinct}{head}"), format!("{{ {body}{filters} }}{tail}"), columns)
    }

    pub fn group(&mut self, depth: u8) -> String {
        let mut parts = if self.random.u8(..6) > 0 { self.triple() } else { String::new() };
        for _ in 0..self.random.usize(usize::from(parts.is_empty())..3) {
            parts += &self.element(depth);
        }
        format!("{{ {parts}}}")
    }

    fn element(&mut self, depth: u8) -> String {
        let inner = depth.saturating_sub(1);
        match self.random.u8(..if depth == 0 { 9 } else { 19 }) {
            3 | 4 => format!("FILTER({}) ", self.condition(depth + 1)),
            5 if !self.in_exists => {
                let value = self.value(depth + 1);
                format!("BIND({value} AS {}) ", self.fresh(None))
            }
            2 if !self.in_exists && self.random.u8(..3) == 0 => self.fallback(),
            2 if !self.in_exists && self.random.u8(..3) == 0 => format!("BIND(BNODE() AS {}) ", self.fresh(None)),
            6 => self.values(),
            7 if self.random.bool() => self.path(),
            7 => format!("{}FILTER({} || BOUND({})) ", self.path(), self.condition(0), self.variable()),
            8 => format!("OPTIONAL {{ {}}} ", self.triple()),
            9..=11 => format!("OPTIONAL {} ", self.group(inner)),
            12 | 13 => format!("{} UNION {} ", self.group(inner), self.group(inner)),
            14 if !self.in_exists => format!("MINUS {} ", self.hiding(|this| this.group(inner))),
            15 => format!("FILTER({}) ", self.exists(inner)),
            16 | 17 if !self.in_exists => self.subquery(inner),
            18 => self.graph(inner),
            _ => self.triple(),
        }
    }

    /// All about a term that an `OPTIONAL` and a `BIND` choose.
    fn fallback(&mut self) -> String {
        let (known, optional) = (self.variable(), self.triple());
        let (found, chosen) = (self.scope[self.scope.len() - 1].0.clone(), self.fresh(None));
        let (predicate, object) = (self.fresh(None), self.fresh(None));
        format!(
            "OPTIONAL {{ {optional}}} BIND(COALESCE({found}, {known}) AS {chosen}) {chosen} {predicate} {object} . "
        )
    }

    /// Writes something whose new variables are not in scope after it.
    pub fn hiding<T>(&mut self, write: impl FnOnce(&mut Self) -> T) -> T {
        let before = self.scope.len();
        let text = write(self);
        self.scope.truncate(before);
        text
    }

    fn subquery(&mut self, depth: u8) -> String {
        let before = self.scope.len();
        let (head, mut body, columns) = self.select(depth);
        let inner = self.scope.split_off(before);
        self.scope.extend(inner.into_iter().filter(|(name, _)| columns.contains(name)));
        if self.is_tame || self.random.u8(..3) > 0 {
            return format!("{{ {head} {body} }} ");
        }
        // A slice is only determined under a total order, which blank nodes and mixed literals lack.
        let named: String = columns.iter().map(|v| format!("FILTER(!BOUND({v}) || !isBlank({v})) ")).collect();
        let key = |v: &String| format!(" DESC({}) DATATYPE({v}) LANG({v})", self.text_of(v));
        body = format!("{{ {{ {head} {body} }} {named}}} ORDER BY{}", columns.iter().map(key).collect::<String>());
        format!("{{ SELECT {} {body} OFFSET {} LIMIT 3 }} ", columns.join(" "), self.random.u8(..2))
    }

    /// spareval only hands the graph to the triple patterns inside, so it gets the union over the named graphs.
    fn graph(&mut self, depth: u8) -> String {
        let names = graph_names(self.dataset);
        let absent = NamedNode::new_unchecked(format!("{EX}nowhere"));
        let name = if names.is_empty() || self.random.u8(..8) == 0 { absent } else { pick(&mut self.random, &names) };
        let outer = std::mem::replace(&mut self.graph, name.clone().into());
        let inner = self.group(depth);
        self.graph = outer;
        let written = if self.random.bool() { name.to_string() } else { self.variable_for(&name.clone().into()) };
        if !self.for_spareval {
            return format!("GRAPH {written} {inner} ");
        }
        let alternatives = names.iter().filter_map(|own| match written.starts_with('?') {
            true => Some(format!("{{ GRAPH {own} {inner} VALUES {written} {{ {own} }} }} UNION ")),
            false => (*own == name).then(|| format!("{{ GRAPH {own} {inner} }} UNION ")),
        });
        format!("{}{{ VALUES ?none {{}} }} ", alternatives.collect::<String>())
    }

    fn values(&mut self) -> String {
        let first = self.variable();
        let variables = if self.random.bool() { vec![first] } else { vec![first, self.fresh(None)] };
        let mut rows = String::new();
        for _ in 0..self.random.usize(1..9) {
            let cell =
                |name: &String| if self.random.u8(..8) == 0 { "UNDEF".to_owned() } else { self.constant_for(name) };
            rows += &format!("({}) ", variables.iter().map(cell).collect::<Vec<_>>().join(" "));
        }
        format!("VALUES ({}) {{ {rows}}} ", variables.join(" "))
    }

    /// A triple of the active graph, at best one that touches a variable in scope.
    fn quad(&mut self) -> Quad {
        let own: Vec<&Quad> = self.dataset.iter().filter(|quad| quad.graph_name == self.graph).collect();
        let is_known = |term: Term| self.scope.iter().any(|(_, own)| own.as_ref() == Some(&term));
        let by_object = self.random.u8(..4) == 0;
        let end = |quad: &Quad| if by_object { quad.object.clone() } else { quad.subject.clone().into() };
        let near: Vec<&Quad> = own.iter().copied().filter(|quad| is_known(end(quad))).collect();
        let iri = NamedNode::new_unchecked(format!("{EX}p1"));
        let any = Quad::new(iri.clone(), iri.clone(), iri, GraphName::DefaultGraph);
        let candidates = [near, own, vec![&any]].into_iter().find(|quads| !quads.is_empty()).unwrap();
        pick(&mut self.random, &candidates).clone()
    }

    fn triple(&mut self) -> String {
        let quad = self.quad();
        let subject = self.place(&quad.subject.into(), 10);
        let is_open = self.random.u8(..8) == 0;
        let predicate = if is_open { self.variable_for(&quad.predicate.into()) } else { quad.predicate.to_string() };
        format!("{subject} {predicate} {} . ", self.place(&quad.object, 6))
    }

    fn path(&mut self) -> String {
        let quad = self.quad();
        let (from, to) = (self.place(&quad.subject.into(), 4), self.place(&quad.object, 8));
        let (p, q) = (quad.predicate.to_string(), self.quad().predicate.to_string());
        let steps =
            [&p, &p, &format!("({p}|^{q})"), &format!("({p}/{q}?)"), &format!("(!{q})"), &format!("({p}+/^{q})")];
        let step = pick(&mut self.random, &steps);
        match self.random.u8(..if self.in_exists { 4 } else { 7 }) {
            // spareval drops the duplicates of an alternative.
            0 if self.for_spareval => format!("{{ {from} {p} {to} }} UNION {{ {to} {q} {from} }} "),
            0 => format!("{from} {p}|^{q} {to} . "),
            1 if self.random.bool() => format!("{from} {p}/{p}+ {to} . "),
            1 => format!("{from} {p}+/^{p}+ {to} . "),
            2 | 3 => format!("{from} {step}+ {to} . "),
            kind => {
                let path = format!("{from} {step}{} {to} . ", if kind == 4 { '?' } else { '*' });
                // It also denies the path of length zero to a constant that the graph lacks.
                let (variable, constant) = match (from.starts_with('?'), to.starts_with('?')) {
                    (true, false) if self.for_spareval => (&from, &to),
                    (false, true) if self.for_spareval => (&to, &from),
                    (false, false) if self.for_spareval && from == to => return "{} ".to_owned(),
                    _ => return path,
                };
                format!(
                    "{{ SELECT DISTINCT {variable} {{ {{ {path} }} UNION {{ VALUES {variable} {{ {constant} }} }} }} }} "
                )
            }
        }
    }

    /// The term itself, one time in `odds`, or else a variable for it.
    fn place(&mut self, term: &Term, odds: u8) -> String {
        match self.random.u8(..odds) {
            0 if !term.is_blank_node() => self.written(term),
            _ if self.random.u8(..15) == 0 => self.variable(),
            _ => self.variable_for(term),
        }
    }

    fn variable_for(&mut self, term: &Term) -> String {
        let known = self.scope.iter().rfind(|(_, own)| own.as_ref() == Some(term)).map(|(name, _)| name.clone());
        known.filter(|_| self.random.u8(..8) > 0).unwrap_or_else(|| self.fresh(Some(term.clone())))
    }

    fn fresh(&mut self, likely: Option<Term>) -> String {
        self.names += 1;
        self.scope.push((format!("?v{}", self.names), likely));
        format!("?v{}", self.names)
    }

    pub fn variable(&mut self) -> String {
        if self.scope.is_empty() { self.fresh(None) } else { pick(&mut self.random, &self.scope).0 }
    }

    /// A constant that the variable may well be bound to.
    pub fn constant_for(&mut self, variable: &str) -> String {
        let likely = self.scope.iter().find(|(name, _)| name == variable).and_then(|(_, term)| term.clone());
        let term = likely.filter(|_| self.random.bool()).unwrap_or_else(|| self.quad().object);
        if term.is_blank_node() { "1".to_owned() } else { self.written(&term) }
    }

    fn written(&self, term: &Term) -> String {
        if self.for_spareval { judge::as_spareval_spells(term) } else { term.clone() }.to_string()
    }
}
