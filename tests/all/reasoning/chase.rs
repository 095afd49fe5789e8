//! The oracle: a chase that reads the axioms as they are, followed by spareval. It shares no code with Ontofold.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use oxrdf::Dataset;
use oxrdfio::{RdfFormat, RdfParser};
use spareval::{QueryEvaluator, QueryResults};

use super::world::{Atom, Axiom, Class, Kind, Node, Query, Role, TYPE, World};

/// The most unnamed individuals of one chase.
const MOST_UNNAMED: usize = 400;

/// Rows of terms in N-Triples, with how often each comes.
pub type Answers = BTreeMap<Vec<String>, usize>;

type Binding = BTreeMap<Node, Node>;

/// A model, cut off at some depth of unnamed individuals.
pub struct Chase {
    facts: BTreeSet<Atom>,
    neighbours: HashMap<(Role, Node), Vec<Node>>,
    /// The unnamed individual that was made for each reason, and the depth of each.
    made: HashMap<String, usize>,
    depths: Vec<usize>,
    limit: usize,
    /// Whether an unnamed individual was wanted and not made.
    cut_short: bool,
}

impl Chase {
    pub fn new(world: &World, limit: usize) -> Self {
        let (facts, neighbours, made) = Default::default();
        let mut chase = Self { facts, neighbours, made, depths: Vec::new(), limit, cut_short: false };
        world.data.iter().for_each(|fact| chase.add(fact.clone()));
        loop {
            let before = chase.facts.len();
            world.axioms.iter().enumerate().for_each(|(number, axiom)| chase.apply(number, axiom));
            if chase.facts.len() == before {
                return chase;
            }
        }
    }

    /// The facts about named terms.
    fn named_facts(&self) -> impl Iterator<Item = &Atom> {
        self.facts.iter().filter(|(_, terms)| !terms.iter().any(|term| matches!(term, Node::Unnamed(_))))
    }

    fn add(&mut self, fact: Atom) {
        if !matches!(fact.1[0], Node::Literal(_))
            && self.facts.insert(fact.clone())
            && let [from, to] = fact.1[..]
        {
            self.neighbours.entry(((fact.0, false), from)).or_default().push(to);
            self.neighbours.entry(((fact.0, true), to)).or_default().push(from);
        }
    }

    fn link(&mut self, (property, inverse): Role, from: Node, to: Node) {
        self.add((property, if inverse { vec![to, from] } else { vec![from, to] }));
    }

    fn next(&self, role: Role, from: Node) -> Vec<Node> {
        self.neighbours.get(&(role, from)).cloned().unwrap_or_default()
    }

    fn unnamed(&mut self, reason: String, parents: &[Node]) -> Option<Node> {
        let depth = |node: &Node| if let Node::Unnamed(number) = node { self.depths[*number] } else { 0 };
        let depth = 1 + parents.iter().map(depth).max().unwrap_or(0);
        if !self.made.contains_key(&reason) {
            if depth > self.limit || self.depths.len() == MOST_UNNAMED {
                self.cut_short = true;
                return None;
            }
            self.made.insert(reason.clone(), self.depths.len());
            self.depths.push(depth);
        }
        Some(Node::Unnamed(self.made[&reason]))
    }

    fn holds(&self, class: &Class, node: Node) -> bool {
        match class {
            Class::Thing => true,
            Class::Named(name) => self.facts.contains(&(*name, vec![node])),
            Class::And(a, b) => self.holds(a, node) && self.holds(b, node),
            Class::Or(a, b) => self.holds(a, node) || self.holds(b, node),
            Class::OneOf(member) => node == Node::Named(*member),
            Class::Some(role, filler) => self.next(*role, node).into_iter().any(|next| self.holds(filler, next)),
            Class::Value(role, value) => self.next(*role, node).contains(&Node::Named(*value)),
            Class::All(..) => panic!("not on the left"),
        }
    }

    /// Makes the node a member. A literal is given no class and no unnamed neighbour.
    fn make(&mut self, class: &Class, node: Node) {
        match class {
            Class::Thing => {}
            Class::Named(name) => self.add((name, vec![node])),
            Class::And(a, b) => [a, b].into_iter().for_each(|part| self.make(part, node)),
            Class::Value(role, value) => self.link(*role, node, Node::Named(*value)),
            Class::All(role, filler) => self.next(*role, node).into_iter().for_each(|next| self.make(filler, next)),
            Class::Some(..) if matches!(node, Node::Literal(_)) => {}
            Class::Some(role, filler) => {
                if let Some(child) = self.unnamed(format!("{class:?}{node:?}"), &[node]) {
                    self.link(*role, node, child);
                    self.make(filler, child);
                }
            }
            Class::Or(..) | Class::OneOf(_) => panic!("not on the right"),
        }
    }

    fn matches(&self, atoms: &[Atom], binding: Binding) -> Vec<Binding> {
        let Some(((name, terms), rest)) = atoms.split_first() else { return vec![binding] };
        let facts = self.facts.range((*name, Vec::new())..).take_while(|fact| fact.0 == *name);
        let extend = |(_, values): &Atom| {
            let agrees = |binding: &mut Binding, (&term, &value): (&Node, &Node)| match term {
                Node::Variable(_) => *binding.entry(term).or_insert(value) == value,
                _ => term == value,
            };
            let mut binding = binding.clone();
            terms.iter().zip(values).all(|pair| agrees(&mut binding, pair)).then_some(binding)
        };
        facts.filter_map(extend).flat_map(|binding| self.matches(rest, binding)).collect()
    }

    fn apply(&mut self, number: usize, axiom: &Axiom) {
        let fixed = (0..4).map(Node::Named).chain((0..2).map(Node::Literal));
        let nodes: Vec<_> = fixed.chain((0..self.depths.len()).map(Node::Unnamed)).collect();
        match axiom {
            Axiom::SubClass(sub, class) => {
                let members: Vec<_> = nodes.into_iter().filter(|&node| self.holds(sub, node)).collect();
                members.into_iter().for_each(|member| self.make(class, member));
            }
            Axiom::Domain(property, class) | Axiom::Range(property, class) => {
                let role = (*property, matches!(axiom, Axiom::Range(..)));
                self.apply(number, &Axiom::SubClass(Class::Some(role, Box::new(Class::Thing)), class.clone()));
            }
            Axiom::Transitive(property) => self.apply(number, &Axiom::Chain(vec![(property, false); 2], property)),
            Axiom::Chain(chain, property) => {
                for from in nodes {
                    let step = |ends: BTreeSet<Node>, &role: &Role| {
                        ends.into_iter().flat_map(|end| self.next(role, end)).collect()
                    };
                    let ends = chain.iter().fold(BTreeSet::from([from]), step);
                    ends.into_iter().for_each(|to| self.link((property, false), from, to));
                }
            }
            Axiom::Rule(head, body, differ) => {
                for binding in self.matches(body, Binding::new()) {
                    let value = |term: &Node| binding.get(term).copied().unwrap_or(*term);
                    let known_apart = |[a, b]: [Node; 2]| a != b && !matches!(a.max(b), Node::Unnamed(_));
                    if differ.is_none_or(|terms| known_apart(terms.map(|term| value(&term)))) {
                        self.conclude(
                            number,
                            head.iter().map(|(name, terms)| (*name, terms.iter().map(value).collect())).collect(),
                        );
                    }
                }
            }
        }
    }

    /// Adds the atoms of a head, with an unnamed individual for each variable that is left.
    fn conclude(&mut self, rule: usize, head: Vec<Atom>) {
        let parents: Vec<_> = head.iter().flat_map(|atom| atom.1.clone()).collect();
        for (name, terms) in head {
            let terms = terms.into_iter().map(|term| match term {
                Node::Variable(_) => self.unnamed(format!("{rule}{term:?}{parents:?}"), &parents),
                _ => Some(term),
            });
            if let Some(terms) = terms.collect() {
                self.add((name, terms));
            }
        }
    }

    /// A query that this model matches: a few facts that hang together, with most of their terms made variables.
    fn query(&self, seed: u64) -> Option<Query> {
        let mut rng = fastrand::Rng::with_seed(seed);
        let is_unnamed = |node: &Node| matches!(node, Node::Unnamed(_));
        let triples: Vec<_> = self.facts.iter().filter(|fact| fact.1.len() < 3).collect();
        let first = rng.choice(triples.iter().filter(|fact| fact.1.iter().any(is_unnamed)).collect::<Vec<_>>());
        let mut facts = vec![*first.or(rng.choice(&triples))?];
        for _ in 0..rng.usize(..5) {
            let touches = |fact: &&&Atom| facts.iter().any(|known| known.1.iter().any(|node| fact.1.contains(node)));
            facts.push(rng.choice(triples.iter().filter(touches).collect::<Vec<_>>())?);
        }
        let (mut names, mut visible) = (BTreeMap::new(), Vec::new());
        for (number, node) in facts.iter().flat_map(|fact| &fact.1).collect::<BTreeSet<_>>().into_iter().enumerate() {
            let name = if !is_unnamed(node) && rng.u8(..5) == 0 { node.text() } else { format!("?x{number}") };
            visible.extend((name.starts_with('?') && !is_unnamed(node) && rng.u8(..3) > 0).then(|| name.clone()));
            names.insert(node, name);
        }
        let pattern = |(name, terms): &Atom| match terms.get(1) {
            Some(object) => [names[&terms[0]].clone(), format!("<http://e/{name}>"), names[object].clone()],
            None => [names[&terms[0]].clone(), TYPE.into(), format!("<http://e/{name}>")],
        };
        Some(Query { patterns: facts.into_iter().map(pattern).collect(), visible })
    }

    pub fn graph(&self) -> Dataset {
        let lines = self.facts.iter().map(|(name, terms)| match terms[..] {
            [member] => format!("{} a <http://e/{name}> .\n", member.text()),
            [from, to] => format!("{} <http://e/{name}> {} .\n", from.text(), to.text()),
            _ => String::new(),
        });
        RdfParser::from_format(RdfFormat::Turtle).for_slice(&lines.collect::<String>()).map(Result::unwrap).collect()
    }
}

/// An answer has a row for each match on named terms, or one row if it has only unnamed matches.
fn answers(graph: &Dataset, query: &Query) -> Answers {
    let rows = |named: &[String], distinct: &str| -> Vec<Vec<String>> {
        let filters: String = named.iter().map(|variable| format!("FILTER(!isBlank({variable})) ")).collect();
        let text = format!("SELECT {distinct} ?none {} {{ {} {filters} }}", query.visible.join(" "), query.body());
        let limit = if query.visible.is_empty() && !distinct.is_empty() { " LIMIT 1" } else { "" };
        let parsed = spargebra::SparqlParser::new().parse_query(&(text + limit)).unwrap();
        let Ok(QueryResults::Solutions(solutions)) = QueryEvaluator::new().prepare(&parsed).execute(graph) else {
            panic!("no solutions")
        };
        let row = |solution: spareval::QuerySolution| {
            query.visible.iter().map(|name| solution[&name[1..]].to_string()).collect()
        };
        solutions.map(Result::unwrap).map(row).collect()
    };
    let mut answers = Answers::new();
    rows(&query.variables(), "").into_iter().for_each(|row| *answers.entry(row).or_default() += 1);
    rows(&query.visible, "DISTINCT").into_iter().for_each(|row| _ = answers.entry(row).or_insert(1));
    answers
}

/// The models of one world, made deeper only when an answer is missing from them.
pub struct Oracle<'a> {
    world: &'a World,
    graphs: Vec<(Dataset, bool)>,
}

impl<'a> Oracle<'a> {
    const DEPTHS: [usize; 5] = [0, 2, 4, 7, 12];

    pub fn new(world: &'a World) -> Self {
        Self { world, graphs: Vec::new() }
    }

    /// Three queries that are drawn blind, and three that are sure to have an answer.
    pub fn queries(&self) -> Vec<Query> {
        let (model, seeds) = (Chase::new(self.world, 3), self.world.seed * 3..self.world.seed * 3 + 3);
        seeds.clone().map(Query::new).chain(seeds.filter_map(|seed| model.query(seed))).collect()
    }

    /// The answers on the model of one level, and whether a deeper one might give more.
    fn at(&mut self, level: usize, query: &Query) -> (Answers, bool) {
        while self.graphs.len() <= level {
            let chase = Chase::new(self.world, Self::DEPTHS[self.graphs.len()]);
            self.graphs.push((chase.graph(), chase.cut_short));
        }
        (answers(&self.graphs[level].0, query), self.graphs[level].1)
    }

    /// The answers that need no unnamed individual.
    pub fn named(&mut self, query: &Query) -> Answers {
        self.at(0, query).0
    }

    /// Holds the answers under `none`, `global` and `first` to the law. Tells whether an unnamed individual mattered.
    pub fn judge(&mut self, query: &Query, [none, global, first]: [Answers; 3]) -> bool {
        let (story, named) = (self.world.story(query), self.named(query));
        assert_eq!(none, global, "{story}");
        assert!(is_within(&first, &global), "`first` gives {first:?} of {global:?}: {story}");
        if self.world.kind == Kind::Mixed {
            assert!(is_within(&named, &global), "{global:?} lacks some of {named:?}: {story}");
            assert!(is_within(&global, &self.certain(query, 0, &global)), "{global:?} is too much: {story}");
        } else {
            assert_eq!(global, self.certain(query, 2, &global), "{story}");
        }
        global != named
    }

    /// The answers on a model that is at least `least` levels deep, and as much deeper as it takes to give `claimed`.
    fn certain(&mut self, query: &Query, least: usize, claimed: &Answers) -> Answers {
        let mut level = least;
        loop {
            let (answers, cut_short) = self.at(level, query);
            level += 1;
            if !cut_short || level == Self::DEPTHS.len() || is_within(claimed, &answers) {
                return answers;
            }
        }
    }
}

fn is_within(some: &Answers, all: &Answers) -> bool {
    some.iter().all(|(row, count)| all.get(row).is_some_and(|most| count <= most))
}

/// The world whose data holds every fact of each predicate that it has any of.
pub fn completed(mut world: World) -> World {
    let covered: Vec<_> = world.data.iter().map(|fact| fact.0).collect();
    world.data = Chase::new(&world, 0).named_facts().filter(|fact| covered.contains(&fact.0)).cloned().collect();
    world
}
