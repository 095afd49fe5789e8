//! Small random worlds of facts, axioms and constraints, and what is true in them by the definitions alone.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;

use fastrand::Rng;

pub const PREDICATES: [(&str, usize); 6] = [("A", 1), ("B", 1), ("C", 1), ("p", 2), ("q", 2), ("r", 3)];
pub const CONFIDENCES: [&str; 3] = ["0.5", "0.75", "0.9"];
const INDIVIDUALS: [&str; 3] = ["a", "b", "c"];

/// A term in capitals is a variable.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Atom(pub &'static str, pub Vec<&'static str>);

pub type Binding = BTreeMap<&'static str, &'static str>;
pub type Facts = BTreeSet<Atom>;

pub enum Constraint {
    Positive { body: Atom, head: Vec<Atom> },
    Negative(Vec<Atom>),
    Key(Vec<Atom>, [&'static str; 2]),
}

pub struct World {
    /// Each with the position of its source.
    pub stated: Vec<(Atom, usize)>,
    /// Bodies and heads.
    pub rules: Vec<(Vec<Atom>, Atom)>,
    pub constraints: Vec<Constraint>,
}

pub fn is_variable(term: &str) -> bool {
    term.starts_with(char::is_uppercase)
}

fn pick<T: Copy>(random: &mut Rng, items: &[T]) -> T {
    items[random.usize(..items.len())]
}

/// An atom over these variables, and now and then a constant.
pub fn atom(random: &mut Rng, variables: &[&'static str], predicates: &[(&'static str, usize)]) -> Atom {
    let (name, arity) = pick(random, predicates);
    let mut term = || {
        if variables.is_empty() || random.u8(..8) == 0 { pick(random, &INDIVIDUALS) } else { pick(random, variables) }
    };
    Atom(name, (0..arity).map(|_| term()).collect())
}

pub fn variables(atoms: &[Atom]) -> Vec<&'static str> {
    let all = atoms.iter().flat_map(|atom| atom.1.iter().copied()).filter(|term| is_variable(term));
    all.collect::<BTreeSet<_>>().into_iter().collect()
}

pub fn dlgp(atoms: &[Atom]) -> String {
    let term = |term: &&str| if is_variable(term) { (*term).to_owned() } else { format!("ex:{term}") };
    let atom =
        |Atom(name, terms): &Atom| format!("ex:{name}({})", terms.iter().map(term).collect::<Vec<_>>().join(", "));
    atoms.iter().map(atom).collect::<Vec<_>>().join(", ")
}

impl Atom {
    fn under(&self, binding: &Binding) -> Self {
        Self(self.0, self.1.iter().map(|term| *binding.get(term).unwrap_or(term)).collect())
    }

    fn matching(&self, fact: &Self, binding: &Binding) -> Option<Binding> {
        let mut binding = binding.clone();
        let mut fits = |(own, value): (&&'static str, &&'static str)| {
            if is_variable(own) { binding.entry(own).or_insert(value) == value } else { own == value }
        };
        (self.0 == fact.0 && self.1.iter().zip(&fact.1).all(&mut fits)).then_some(binding)
    }
}

pub fn matches(atoms: &[Atom], facts: &Facts, start: &Binding) -> Vec<Binding> {
    atoms.iter().fold(vec![start.clone()], |found, atom| {
        found.iter().flat_map(|binding| facts.iter().filter_map(|fact| atom.matching(fact, binding))).collect()
    })
}

impl Constraint {
    fn random(random: &mut Rng) -> Self {
        let body: Vec<Atom> =
            (0..random.usize(1..=3).min(2)).map(|_| atom(random, &["X", "Y", "Z"], &PREDICATES)).collect();
        match (random.u8(..8), &variables(&body)[..]) {
            (0, _) => Self::Negative(body),
            (1, &[.., left, right]) => Self::Key(body, [left, right]),
            _ => {
                let (body, count) = (body[0].clone(), 1 + usize::from(random.u8(..5) == 0));
                let usable = [variables(std::slice::from_ref(&body)).repeat(2), vec!["N"]].concat();
                Self::Positive { body, head: (0..count).map(|_| atom(random, &usable, &PREDICATES)).collect() }
            }
        }
    }

    /// The three clauses of the definition, word for word.
    pub fn hides(&self, fact: &Atom, all: &Facts, valid: &Facts) -> bool {
        let with_rest = |body: &[Atom]| -> Vec<Binding> {
            let starts = body.iter().filter_map(|atom| atom.matching(fact, &Binding::new()));
            starts.flat_map(|start| matches(body, all, &start)).collect()
        };
        match self {
            Self::Positive { body, head } => {
                body.matching(fact, &Binding::new()).is_some_and(|start| matches(head, valid, &start).is_empty())
            }
            Self::Negative(body) => !with_rest(body).is_empty(),
            Self::Key(body, [left, right]) => with_rest(body).iter().any(|binding| binding[left] != binding[right]),
        }
    }
}

impl World {
    pub fn random(random: &mut Rng) -> Self {
        let stated = (0..random.usize(12..40)).map(|_| (atom(random, &[], &PREDICATES), random.usize(..3))).collect();
        let rule = |random: &mut Rng| {
            let body: Vec<Atom> =
                (0..random.usize(1..=2)).map(|_| atom(random, &["X", "Y", "Z"], &PREDICATES)).collect();
            let head = atom(random, &variables(&body), &PREDICATES);
            (body, head)
        };
        let rules = (0..random.usize(..3)).map(|_| rule(random)).collect();
        Self { stated, rules, constraints: (0..random.usize(1..=5)).map(|_| Constraint::random(random)).collect() }
    }

    /// All that follows from the sources from the position `least` on.
    pub fn entailed(&self, least: usize) -> Facts {
        let mut facts: Facts =
            self.stated.iter().filter(|(_, source)| *source >= least).map(|it| it.0.clone()).collect();
        loop {
            let before = facts.len();
            for (body, head) in &self.rules {
                let found = matches(body, &facts, &Binding::new());
                facts.extend(found.iter().map(|binding| head.under(binding)));
            }
            if facts.len() == before {
                return facts;
            }
        }
    }

    /// The greatest set of these facts of which no constraint hides one.
    pub fn valid(&self, all: &Facts) -> Facts {
        let mut valid = all.clone();
        loop {
            let is_valid = |fact: &&Atom| !self.constraints.iter().any(|it| it.hides(fact, all, &valid));
            let fewer: Facts = valid.iter().filter(is_valid).cloned().collect();
            if fewer == valid {
                return valid;
            }
            valid = fewer;
        }
    }

    pub fn rules_text(&self) -> String {
        self.rules
            .iter()
            .map(|(body, head)| format!("{} :- {}.\n", dlgp(std::slice::from_ref(head)), dlgp(body)))
            .collect()
    }

    pub fn context_text(&self) -> String {
        let mut text = String::new();
        for (number, constraint) in self.constraints.iter().enumerate() {
            let (head, body) = match constraint {
                Constraint::Positive { body, head } => (dlgp(head), dlgp(std::slice::from_ref(body))),
                Constraint::Negative(body) => ("!".to_owned(), dlgp(body)),
                Constraint::Key(body, [left, right]) => (format!("{left} = {right}"), dlgp(body)),
            };
            writeln!(text, "[c{number}] {head} :- {body}.").unwrap();
        }
        text
    }

    /// Fills the one table that [`mapping`] reads.
    pub fn sql(&self) -> String {
        let row = |(Atom(name, terms), source): &(Atom, usize)| {
            let term = |at: usize| terms.get(at).map_or("NULL".to_owned(), |term| format!("'{term}'"));
            format!("({source}, '{name}', {}, {}, {})", term(0), term(1), term(2))
        };
        format!("TRUNCATE fact; INSERT INTO fact VALUES {}", self.stated.iter().map(row).collect::<Vec<_>>().join(", "))
    }
}

pub const TABLE: &str =
    "CREATE TABLE fact (source int NOT NULL, name text NOT NULL, t0 text NOT NULL, t1 text, t2 text)";

pub fn mapping(source: usize) -> String {
    let mut text = "prefixes: {ex: 'http://example.org/'}\nrelations:\n".to_owned();
    for (name, arity) in PREDICATES {
        let terms: Vec<String> = (0..arity).map(|at| format!("'ex:$(t{at})~iri'")).collect();
        let query = format!("SELECT * FROM fact WHERE source = {source} AND name = '{name}'");
        writeln!(text, "  ex:{name}: {{sources: [{{query: \"{query}\"}}], terms: [{}]}}", terms.join(", ")).unwrap();
    }
    text
}
