//! Turns many rules that differ only in their constants into one rule and a table of those constants.
//!
//! Where the classes come from a column or from the store, one scan serves them all:
//!
//! ```text
//! Water(X) :- River(X).              Water(X) :- rdf:type(X, C), below(C).
//! Water(X) :- Lake(X).       ==>     below(River). below(Lake). …
//! …
//! ```
//!
//! A class or property that a mapping names keeps its rules, since that mapping's keys and templates then prune.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Coverage;
use super::program::{Definition, Program, defined};
use super::vocabulary::Vocabulary;
use crate::logic::{Arg, Atom, Clause, Pred, Sym};

/// Makes a table for each group of more than `most_alike` rules.
pub(super) fn tabulate(program: &mut Program, most_alike: usize, coverage: &Coverage, vocabulary: &Vocabulary) {
    for index in 0..program.definitions.len() {
        let Definition { of, ref mut rules, .. } = program.definitions[index];
        if rules.len() <= most_alike {
            continue;
        }
        let mut rules: Vec<_> = std::mem::take(rules).into_iter().map(Some).collect();
        let mut groups = IndexMap::<_, Vec<_>, FxBuildHasher>::default();
        for (at, rule) in rules.iter().flatten().enumerate().filter(|(_, rule)| rule.atoms().next().is_some()) {
            let (shape, row) = split(rule, coverage, vocabulary);
            groups.entry(shape).or_default().push((at, row));
        }
        for (shape, members) in groups.into_iter().filter(|(_, members)| members.len() > most_alike) {
            members.iter().for_each(|(at, _)| rules[*at] = None);
            let rows: IndexSet<&[Sym], FxBuildHasher> = members.iter().map(|(_, row)| &row[..]).collect();
            let (mut rule, columns) = fill(shape, &rows);
            rule.body = rule.body.into_iter().map(|atom| vocabulary.specific(atom)).collect();
            if !columns.is_empty() {
                let cells = rows.iter().flat_map(|row| columns.keys().map(|&column| row[column]));
                let pred = program.add(|pred| Definition::table(of, pred, columns.len(), cells.collect()));
                rule.body.push(Atom::new(pred, Vec::from_iter(columns.into_values())));
            }
            rules[members[0].0] = rule.normalised();
        }
        program.definitions[index].rules = rules.into_iter().flatten().collect();
    }
}

/// The rule with `Null(n)` in the place of its constant number `n`, and those constants.
fn split(rule: &Clause, coverage: &Coverage, vocabulary: &Vocabulary) -> (Clause, Vec<Sym>) {
    let (mut shape, mut row) = (rule.clone(), Vec::new());
    for atom in shape.body.iter_mut().filter(|atom| coverage.is_from_data(atom.pred, vocabulary)) {
        if let Some(general) = vocabulary.general(atom) {
            *atom = general;
        }
    }
    let atoms = shape.body.iter_mut().filter(|atom| !atom.pred.is_test()).chain([&mut shape.head]);
    for arg in atoms.flat_map(|atom| &mut atom.args) {
        if let Arg::Const(constant) = *arg {
            *arg = Arg::Null(row.len() as u32);
            row.push(constant);
        }
    }
    (shape, row)
}

/// Puts back the constants that all rows share. Each other column gets a variable, which is returned with it.
fn fill(mut shape: Clause, rows: &IndexSet<&[Sym], FxBuildHasher>) -> (Clause, IndexMap<usize, Arg>) {
    let (width, mut columns) = (shape.width(), IndexMap::new());
    for arg in shape.body.iter_mut().chain([&mut shape.head]).flat_map(|atom| &mut atom.args) {
        let Arg::Null(number) = *arg else { continue };
        let column = number as usize;
        let is_copy = |other: &usize| rows.iter().all(|row| row[*other] == row[column]);
        *arg = if rows.iter().all(|row| row[column] == rows[0][column]) {
            Arg::Const(rows[0][column])
        } else {
            let first = columns.keys().copied().find(is_copy).unwrap_or(column);
            *columns.entry(first).or_insert(Arg::Var(width + number))
        };
    }
    (shape, columns)
}

/// The rules that one with a table stands for.
pub(super) fn untabulated(rule: &Clause, program: &Program) -> Vec<Clause> {
    let table = |atom| defined(atom).map(|used| &program.definitions[used]).filter(|it| it.is_table());
    match rule.body.iter().enumerate().find_map(|(at, atom)| Some((at, table(atom)?))) {
        Some((at, table)) => table.facts(rule.body[at].pred).filter_map(|row| rule.resolve(at, &row)).collect(),
        None => vec![rule.clone()],
    }
}

/// Gives each atom that has constants a table of just the rows that match it. Tells whether there was one.
pub(super) fn select(program: &mut Program) -> bool {
    if !program.definitions.iter().any(Definition::is_table) {
        return false;
    }
    let mut selected = FxHashMap::<_, Pred>::default();
    for index in 0..program.definitions.len() {
        let mut rules = std::mem::take(&mut program.definitions[index].rules);
        for atom in rules.iter_mut().flat_map(|rule| &mut rule.body) {
            let Some(used) = defined(atom).filter(|&used| program.definitions[used].is_table()) else { continue };
            if !atom.args.iter().any(|arg| arg.is_const()) {
                continue;
            }
            let constants: Vec<_> = atom.args.iter().map(|&arg| arg.is_const().then_some(arg)).collect();
            atom.args.retain(|arg| !arg.is_const());
            atom.pred = *selected.entry((used, constants.clone())).or_insert_with(|| {
                let (table, arity) = (program.definitions[used].clone(), atom.args.len());
                let matches = |row: &&[Sym]| {
                    row.iter().zip(&constants).all(|(&cell, wanted)| wanted.is_none_or(|it| it == Arg::Const(cell)))
                };
                let rows = table.rows().filter(matches);
                if arity == 0 {
                    let fact = |pred| Clause::new(Atom::new(pred, []), []);
                    return program.add(|pred| Definition::new(table.of, 0, rows.map(|_| fact(pred)).collect()));
                }
                let cells = rows.flat_map(|row| row.iter().zip(&constants)).filter(|(_, wanted)| wanted.is_none());
                program.add(|pred| Definition::table(table.of, pred, arity, cells.map(|(&cell, _)| cell).collect()))
            });
        }
        program.definitions[index].set_rules(rules);
    }
    !selected.is_empty()
}
