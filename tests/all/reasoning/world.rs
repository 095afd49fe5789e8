//! Random small ontologies, rules, data and queries, and their text.

use std::collections::BTreeSet;

use fastrand::Rng;

pub const TYPE: &str = "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>";
const CLASSES: [&str; 5] = ["A", "B", "C", "D", "E"];
const PROPERTIES: [&str; 3] = ["p", "q", "r"];
/// The one predicate of three terms.
const RELATION: &str = "t";
const INDIVIDUALS: usize = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Node {
    Named(usize),
    Literal(usize),
    Unnamed(usize),
    Variable(usize),
}

pub type Atom = (&'static str, Vec<Node>);

/// A property, and whether it is read backwards.
pub type Role = (&'static str, bool);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    Thing,
    Named(&'static str),
    And(Box<Class>, Box<Class>),
    Or(Box<Class>, Box<Class>),
    OneOf(usize),
    Some(Role, Box<Class>),
    All(Role, Box<Class>),
    Value(Role, usize),
}

#[derive(Clone, Debug)]
pub enum Axiom {
    SubClass(Class, Class),
    Domain(&'static str, Class),
    Range(&'static str, Class),
    Chain(Vec<Role>, &'static str),
    Transitive(&'static str),
    /// A DLGP rule: its head, its body, and two variables that must differ.
    Rule(Vec<Atom>, Vec<Atom>, Option<[Node; 2]>),
}

/// What a world may use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// ELHIO, with literals in the data.
    Elhio,
    /// ELHIO, and existential rules of one body atom.
    Existential,
    /// Anything but unnamed individuals.
    Datalog,
    /// Both at once, where answers are promised to be right but not complete.
    Mixed,
}

#[derive(Clone, Debug)]
pub struct World {
    pub seed: u64,
    pub kind: Kind,
    pub axioms: Vec<Axiom>,
    pub data: BTreeSet<Atom>,
}

/// Triple patterns, and the variables that are asked for. Both are SPARQL.
#[derive(Clone, Debug)]
pub struct Query {
    pub patterns: Vec<[String; 3]>,
    pub visible: Vec<String>,
}

struct Dice {
    rng: Rng,
    kind: Kind,
}

impl Dice {
    fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.rng.usize(..items.len())]
    }

    fn role(&mut self) -> Role {
        (self.pick(&PROPERTIES), self.rng.u8(..4) == 0)
    }

    fn class(&mut self, left: bool, depth: usize) -> Class {
        let inner = |dice: &mut Self| Box::new(dice.class(left, depth + 1));
        match self.rng.usize(..12 + 10 * depth) {
            0 | 1 if depth < 2 => Class::And(inner(self), inner(self)),
            2..=5 if depth < 2 && (left || self.kind != Kind::Datalog) => {
                Class::Some(self.role(), if self.rng.u8(..5) == 0 { Box::new(Class::Thing) } else { inner(self) })
            }
            6 if depth < 2 && left => Class::Or(inner(self), inner(self)),
            6 if depth < 2 => Class::All(self.role(), inner(self)),
            7 if self.rng.bool() => Class::Value(self.role(), self.rng.usize(..2)),
            7 if left => Class::OneOf(self.rng.usize(..INDIVIDUALS)),
            _ => Class::Named(self.pick(&CLASSES)),
        }
    }

    fn atom(&mut self, mut term: impl FnMut(&mut Rng) -> Node) -> Atom {
        let (name, arity) = match self.rng.u8(..8) {
            0..3 => (self.pick(&CLASSES), 1),
            3 if self.kind != Kind::Elhio => (RELATION, 3),
            _ => (self.pick(&PROPERTIES), 2),
        };
        (name, (0..arity).map(|_| term(&mut self.rng)).collect())
    }

    fn rule(&mut self, existential: bool) -> Axiom {
        let named = |rng: &mut Rng| (rng.u8(..12) == 0).then(|| Node::Named(rng.usize(..2)));
        let length = if existential { 1 } else { self.rng.usize(1..4) };
        let body: Vec<_> =
            (0..length).map(|_| self.atom(|rng| named(rng).unwrap_or(Node::Variable(rng.usize(..4))))).collect();
        let mut terms: Vec<_> = body.iter().flat_map(|atom| atom.1.clone()).collect();
        let differ = (!existential && self.rng.u8(..6) == 0).then(|| [self.pick(&terms), self.pick(&terms)]);
        if existential {
            terms.extend([Node::Variable(8), Node::Variable(8), Node::Variable(9)]);
        }
        let head =
            (0..self.rng.usize(1..3)).map(|_| self.atom(|rng| named(rng).unwrap_or(terms[rng.usize(..terms.len())])));
        Axiom::Rule(head.collect(), body, differ)
    }

    /// A recursion of the shapes that constants are pushed into.
    fn path_rule(&mut self) -> Axiom {
        let [x, y, z, w] = [0, 1, 2, 3].map(Node::Variable);
        let (own, other, third) = (self.pick(&PROPERTIES), self.pick(&PROPERTIES), self.pick(&PROPERTIES));
        let body = match self.rng.u8(..3) {
            0 => vec![(other, vec![x, y]), (own, vec![y, z])],
            1 => vec![(own, vec![x, y]), (other, vec![y, z])],
            _ => vec![(other, vec![x, y]), (own, vec![y, w]), (third, vec![w, z])],
        };
        Axiom::Rule(vec![(own, vec![x, z])], body, None)
    }

    fn axiom(&mut self) -> Axiom {
        let wild = matches!(self.kind, Kind::Datalog | Kind::Mixed);
        match self.rng.u8(..16) {
            0 => Axiom::Domain(self.pick(&PROPERTIES), self.class(false, 1)),
            1 => Axiom::Range(self.pick(&PROPERTIES), self.class(false, 1)),
            2 | 3 => Axiom::Chain(vec![self.role()], self.pick(&PROPERTIES)),
            4..8 if self.kind == Kind::Existential => self.rule(true),
            4 | 5 if wild => Axiom::Transitive(self.pick(&PROPERTIES)),
            6 if wild => Axiom::Chain(vec![self.role(), self.role()], self.pick(&PROPERTIES)),
            7 | 8 if wild => self.rule(false),
            9 if wild => self.path_rule(),
            10 | 11 if self.kind != Kind::Datalog => Axiom::SubClass(
                Class::Named(self.pick(&CLASSES)),
                Class::Some(self.role(), Box::new(self.class(false, 1))),
            ),
            _ => Axiom::SubClass(self.class(true, 0), self.class(false, 0)),
        }
    }
}

impl World {
    pub fn new(seed: u64) -> Self {
        let kind = [Kind::Elhio, Kind::Existential, Kind::Datalog, Kind::Elhio, Kind::Mixed][seed as usize % 5];
        let mut dice = Dice { rng: Rng::with_seed(seed), kind };
        let axioms = (0..dice.rng.usize(2..9)).map(|_| dice.axiom()).collect();
        let mut data = BTreeSet::new();
        for _ in 0..dice.rng.usize(3..10) {
            let mut fact = dice.atom(|rng| Node::Named(rng.usize(..INDIVIDUALS)));
            if kind == Kind::Elhio && fact.1.len() == 2 && dice.rng.u8(..5) == 0 {
                fact.1[1] = Node::Literal(dice.rng.usize(..2));
            }
            data.insert(fact);
        }
        Self { seed, kind, axioms, data }
    }

    /// The size from which a hierarchy is taken for large, so that small worlds reach what large ones do.
    pub fn thresholds(&self) -> Option<usize> {
        [None, Some(0), Some(1)][self.seed as usize % 3]
    }

    /// All that it takes to try a failed case by hand.
    pub fn story(&self, query: &Query) -> String {
        let (ontology, rules, data) = (self.ontology(), self.rules(), atoms(&self.data));
        format!("seed {}\n{ontology}{rules}{data}.\n{:?} {{ {} }}", self.seed, query.visible, query.body())
    }

    /// The axioms, as Turtle.
    pub fn ontology(&self) -> String {
        let lines = self.axioms.iter().map(|axiom| match axiom {
            Axiom::SubClass(sub, class) => format!("{} rdfs:subClassOf {} .\n", sub.text(), class.text()),
            Axiom::Domain(property, class) => format!(":{property} rdfs:domain {} .\n", class.text()),
            Axiom::Range(property, class) => format!(":{property} rdfs:range {} .\n", class.text()),
            Axiom::Transitive(property) => format!(":{property} a owl:TransitiveProperty .\n"),
            Axiom::Chain(chain, property) => match chain.iter().map(role).collect::<Vec<_>>()[..] {
                [ref sub] => format!("{sub} rdfs:subPropertyOf :{property} .\n"),
                ref chain => format!(":{property} owl:propertyChainAxiom ({}) .\n", chain.join(" ")),
            },
            Axiom::Rule(..) => String::new(),
        });
        let prefixes = "@prefix : <http://e/> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
            @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .\n";
        lines.fold(prefixes.to_owned(), |text, line| text + &line)
    }

    /// The rules, as DLGP.
    pub fn rules(&self) -> String {
        let mut text = "@prefix : <http://e/>\n".to_owned();
        for axiom in &self.axioms {
            if let Axiom::Rule(head, body, differ) = axiom {
                let differ = differ.map_or(String::new(), |[a, b]| format!(", {} != {}", a.text(), b.text()));
                text += &format!("{} :- {}{differ}.\n", atoms(head), atoms(body));
            }
        }
        if self.seed % 7 == 5 {
            // These add no triple. They make every class pass through a variable.
            text += ":typed(X, C, C) :- rdf:type(X, C). rdf:type(X, C) :- :typed(X, C, C).\n";
        }
        text
    }
}

/// The atoms, as DLGP.
pub fn atoms<'a>(atoms: impl IntoIterator<Item = &'a Atom>) -> String {
    let terms = |terms: &[Node]| terms.iter().map(|term| term.text()).collect::<Vec<_>>().join(", ");
    atoms.into_iter().map(|(name, args)| format!(":{name}({})", terms(args))).collect::<Vec<_>>().join(", ")
}

fn role((property, inverse): &Role) -> String {
    if *inverse { format!("[ owl:inverseOf :{property} ]") } else { format!(":{property}") }
}

impl Node {
    /// Its spelling in DLGP and, but for a variable, in N-Triples.
    pub fn text(self) -> String {
        match self {
            Self::Named(number) => format!("<http://e/i{number}>"),
            Self::Literal(number) => format!("\"v{number}\""),
            Self::Unnamed(number) => format!("_:n{number}"),
            Self::Variable(number) => format!("X{number}"),
        }
    }
}

impl Class {
    fn text(&self) -> String {
        let restriction = |on, kind, filler| format!("[ owl:onProperty {} ; owl:{kind} {filler} ]", role(on));
        match self {
            Self::Thing => "owl:Thing".into(),
            Self::Named(name) => format!(":{name}"),
            Self::And(a, b) => format!("[ owl:intersectionOf ({} {}) ]", a.text(), b.text()),
            Self::Or(a, b) => format!("[ owl:unionOf ({} {}) ]", a.text(), b.text()),
            Self::OneOf(member) => format!("[ owl:oneOf (:i{member}) ]"),
            Self::Some(on, filler) => restriction(on, "someValuesFrom", filler.text()),
            Self::All(on, filler) => restriction(on, "allValuesFrom", filler.text()),
            Self::Value(on, value) => restriction(on, "hasValue", format!(":i{value}")),
        }
    }
}

impl Query {
    /// A variable class or property is only asked of an individual, so that the ontology's own triples never match.
    pub fn new(seed: u64) -> Self {
        let mut dice = Dice { rng: Rng::with_seed(!seed), kind: Kind::Elhio };
        let mut patterns: Vec<[String; 3]> = Vec::new();
        let width = dice.rng.usize(2..5);
        let term = |rng: &mut Rng| match rng.u8(..8) {
            0 => Node::Named(rng.usize(..INDIVIDUALS)).text(),
            _ => format!("?x{}", rng.usize(..width)),
        };
        for _ in 0..dice.rng.usize(1..5) {
            let (subject, object) = (term(&mut dice.rng), term(&mut dice.rng));
            let (member, known) = (TYPE.to_owned(), patterns.first());
            patterns.push(match (dice.rng.u8(..12), known.map(|first| first[0].clone())) {
                (0, Some(known)) => [known, member, "?c".into()],
                (1, Some(known)) => [known, "?p".into(), object],
                (..6, _) => [subject, member, format!("<http://e/{}>", dice.pick(&CLASSES))],
                _ => [subject, format!("<http://e/{}>", dice.pick(&PROPERTIES)), object],
            });
        }
        let query = Self { patterns, visible: Vec::new() };
        Self { visible: query.variables().into_iter().filter(|_| dice.rng.u8(..5) < 2).collect(), ..query }
    }

    pub fn variables(&self) -> Vec<String> {
        let variables = self.patterns.iter().flatten().filter(|term| term.starts_with('?'));
        variables.cloned().collect::<BTreeSet<_>>().into_iter().collect()
    }

    pub fn body(&self) -> String {
        self.patterns.iter().map(|pattern| pattern.join(" ")).collect::<Vec<_>>().join(" . ")
    }
}
