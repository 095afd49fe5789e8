//! Puts the terms that a variable has in the arms of a union into one list of columns.
//!
//! Shapes are gathered into *forms*. A tag column tells the form of a row, unless there is no choice, and the
//! forms share as few value columns as their types allow.

mod forms;

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use self::forms::Placement;
use super::{Case, Kind, Shape, Symbol};
use crate::relation::{Expr, Type, sql};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// The columns only have to give the terms back.
    Carry,
    /// Two rows have equal columns exactly when they have the same term, so that SQL can group and compare them.
    Compare,
}

#[derive(Debug)]
pub(crate) struct Layout {
    /// A shape of each form, with the column of each of its holes.
    forms: Vec<(Shape, Vec<usize>)>,
    placements: FxHashMap<Shape, Placement>,
    types: Vec<Type>,
    purpose: Purpose,
    tagged: bool,
    always: bool,
    /// The float columns that are each followed, at the end, by whether they are a negative zero.
    signed: Vec<usize>,
    /// Whether stored terms are looked up, to be compared with terms that are not stored.
    decodes: bool,
}

impl Layout {
    /// The layout for `symbols`. A constant takes the form of one of `hints` where it can, to be joined with it.
    pub(crate) fn new<'a>(symbols: impl IntoIterator<Item = &'a Symbol>, purpose: Purpose, hints: &[&Shape]) -> Self {
        let symbols: Vec<&Symbol> = symbols.into_iter().collect();
        let is_stored = |shape: &Shape| shape.kind == Kind::Stored;
        let shapes = || symbols.iter().flat_map(|symbol| symbol.shapes());
        if purpose == Purpose::Compare && shapes().any(is_stored) && shapes().any(|s| !is_stored(s) && !s.is_constant())
        {
            let decoded: Vec<Symbol> = symbols.iter().map(|symbol| symbol.decoded()).collect();
            return Self { decodes: true, ..Self::new(&decoded, purpose, hints) };
        }
        let always = symbols.iter().all(|symbol| symbol.is_always_bound());
        let (shapes, placements) = forms::gather(shapes(), purpose, hints);
        let tagged = shapes.len() > 1 || (!always && shapes.iter().any(|shape| shape.holes().next().is_none()));
        let mut types = if tagged { vec![Type::Integer] } else { Vec::new() };
        let mut forms = Vec::new();
        for shape in shapes {
            let mut columns: Vec<usize> = Vec::new();
            for hole in shape.holes() {
                let free = (usize::from(tagged)..types.len()).find(|at| types[*at] == hole.of && !columns.contains(at));
                columns.push(free.unwrap_or_else(|| {
                    types.push(hole.of);
                    types.len() - 1
                }));
            }
            forms.push((shape, columns));
        }
        let signed: Vec<usize> =
            (0..types.len()).filter(|at| purpose == Purpose::Compare && !types[*at].has_exact_equality()).collect();
        types.extend(signed.iter().map(|_| Type::Boolean));
        Self { forms, placements, types, purpose, tagged, always, signed, decodes: false }
    }

    pub(crate) fn types(&self) -> &[Type] {
        &self.types
    }

    /// Whether its first column holds the position of each row's form.
    pub(crate) fn is_tagged(&self) -> bool {
        self.tagged
    }

    /// A shape of each form, with the column of each of its holes.
    pub(crate) fn forms(&self) -> impl Iterator<Item = (&Shape, &[usize])> {
        self.forms.iter().map(|(shape, columns)| (shape, columns.as_slice()))
    }

    /// Whether the two have the same forms under the same tags.
    pub(crate) fn has_forms_of(&self, other: &Self) -> bool {
        let is_alike = |(a, b): (&(Shape, _), &(Shape, _))| a.0.has_form_of(&b.0) && a.0.unlisted == b.0.unlisted;
        self.forms.len() == other.forms.len() && self.forms.iter().zip(&other.forms).all(is_alike)
    }

    /// The columns for one of the symbols that it was made for. Where that is unbound, the first is NULL.
    pub(crate) fn columns(&self, symbol: &Symbol) -> Vec<Expr> {
        let mut arms: Vec<Vec<(Expr, Expr)>> = vec![Vec::new(); self.types.len()];
        let decoded = self.decodes.then(|| symbol.decoded());
        for case in decoded.as_ref().unwrap_or(symbol).cases() {
            let Some(placement) = self.placements.get(&case.shape) else { continue };
            if self.tagged {
                arms[0].push((case.guard.clone(), Expr::index(placement.form)));
            }
            for (column, value) in self.forms[placement.form].1.iter().zip(&placement.values) {
                arms[*column].push((case.guard.clone(), value.clone()));
            }
        }
        let column = |(at, (arms, of)): (usize, (Vec<_>, &Type))| {
            let is_everywhere = symbol.is_always_bound() && arms.len() == symbol.cases().len() && !self.decodes;
            // Where the tag says that a column is not used, a reader does not look at it.
            let is_ignored_elsewhere = self.purpose == Purpose::Carry && self.tagged && at > 0;
            match &by_value(arms)[..] {
                [] => Expr::null(*of),
                [(_, value)] if is_everywhere || is_ignored_elsewhere => value.clone(),
                arms => Expr::case(arms.iter().cloned(), None),
            }
        };
        let mut columns: Vec<Expr> = arms.into_iter().zip(&self.types).enumerate().map(column).collect();
        for (extra, float) in (self.types.len() - self.signed.len()..).zip(&self.signed) {
            columns[extra] = sql!("$1::text = '-0'", columns[*float]);
        }
        columns
    }

    /// Columns that are all equal, and not NULL, for two symbols exactly where they are bound to the same term.
    pub(super) fn join_keys(&self, symbol: &Symbol) -> Vec<Expr> {
        let keys = self.columns(symbol).into_iter().zip(&self.types).enumerate();
        let keys = keys.map(|(at, (column, of))| {
            let in_every_form = self.forms().all(|(_, columns)| columns.contains(&at));
            if !self.tagged || at == 0 || in_every_form { column } else { Expr::coalesce(vec![column, filler(*of)]) }
        });
        keys.collect()
    }

    /// The term that the columns hold, `column` giving each of them.
    pub(crate) fn symbol(&self, column: impl Fn(usize) -> Expr) -> Symbol {
        let cases = self.forms.iter().enumerate().map(|(tag, (shape, columns))| {
            let mut remaining = columns.iter();
            let shape = shape.map_values(&mut |value| remaining.next().map_or_else(|| value.clone(), |at| column(*at)));
            let guard = match columns.first() {
                _ if self.tagged => column(0).same(&Expr::index(tag)),
                Some(first) => column(*first).not_null(),
                None => Expr::bool(true),
            };
            Case { guard, shape }
        });
        Symbol::exclusive(cases.collect(), self.always)
    }
}

/// One arm for each different value. A tag that stays as it was counts as the column that it is in.
fn by_value(arms: Vec<(Expr, Expr)>) -> Vec<(Expr, Expr)> {
    let mut guards = IndexMap::<Expr, Vec<Expr>, FxBuildHasher>::default();
    let is_choice = arms.len() > 1;
    for (guard, value) in arms {
        let tag = guard.as_list().filter(|(_, tags)| is_choice && **tags == [value.clone()]);
        guards.entry(tag.map_or(value, |(tag, _)| tag.clone())).or_default().push(guard);
    }
    guards.into_iter().map(|(value, guards)| (Expr::or(guards), value)).collect()
}

/// Some value of the type.
fn filler(of: Type) -> Expr {
    let text = match of {
        Type::Text | Type::Bytes => "",
        Type::Integer | Type::Whole | Type::Decimal => "0",
        Type::Real | Type::Double => "0.0E0",
        Type::Boolean => "false",
        Type::Date | Type::Timestamp | Type::Instant => "infinity",
        Type::Time => "00:00:00",
        Type::Uuid => "00000000-0000-0000-0000-000000000000",
    };
    Expr::literal(of, text)
}
