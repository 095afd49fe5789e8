//! Prints recursion as `WITH RECURSIVE`, which allows only one reference to the rows of the last round.

use sqlparser::ast::{self, BinaryOperator, SetExpr, SetOperator, SetQuantifier as Repeats};

use super::{Printer, syntax};
use crate::input::Result;
use crate::relation::Recursion;

impl Printer<'_> {
    pub(super) fn recursion(&mut self, recursion: &Recursion) -> Result<ast::Query> {
        let (found, width) = (format!("ontofold_found_{}", self.name('r')), recursion.base.types.len());
        self.recursions.insert(recursion.name, found.clone());
        let (base, steps) = (*self.query(&recursion.base)?.body, *self.query(&recursion.steps)?.body);
        let is_direct =
            recursion.linear && matches!(&recursion.steps.arms[..], [only] if only.reads_directly(recursion.name));
        let name = if is_direct { found.clone() } else { format!("ontofold_{}", self.name('r')) };
        let read = |cte: &str, more, filters| syntax::select_from(syntax::named(cte, "r"), "r", width, more, filters);
        let (rounds, kept) = if recursion.linear {
            let last_round =
                (!is_direct).then(|| syntax::cte(&found, syntax::query(read(&name, Vec::new(), Vec::new()))));
            let steps = syntax::parenthesised(ast::Query {
                with: syntax::with(Vec::from_iter(last_round)),
                ..syntax::query(steps)
            });
            (
                syntax::combine(syntax::parenthesised(syntax::query(base)), SetOperator::Union, Repeats::None, steps),
                Vec::new(),
            )
        } else {
            (carrying_all(&name, &found, width, base, steps), vec![flag(width + 1)])
        };
        let with = syntax::with(vec![syntax::cte(&name, syntax::query(rounds))]);
        let with = with.map(|with| ast::With { recursive: true, ..with });
        Ok(ast::Query { with, ..syntax::query(read(&name, Vec::new(), kept)) })
    }
}

fn flag(at: usize) -> ast::Expr {
    syntax::column("r", syntax::column_name(at))
}

/// Rounds that each hold all rows so far, with two more columns: whether the row is new, and whether the round
/// is the last one.
fn carrying_all(name: &str, found: &str, width: usize, base: SetExpr, steps: SetExpr) -> SetExpr {
    let [yes, no] = [true, false].map(syntax::boolean);
    let from =
        |body, more| syntax::select_from(syntax::derived(syntax::query(body), "r", 0), "r", width, more, Vec::new());
    let read = |cte: &str, more, filters| syntax::select_from(syntax::named(cte, "r"), "r", width, more, filters);
    let going_on = syntax::binary(flag(width + 1), BinaryOperator::Eq, no.clone());
    let known = read(name, vec![flag(width)], vec![going_on]);
    let new = syntax::combine(
        from(steps, Vec::new()),
        SetOperator::Except,
        Repeats::None,
        read(found, Vec::new(), Vec::new()),
    );
    let is_last = ast::Expr::Exists {
        subquery: Box::new(syntax::query(read("ontofold_new", Vec::new(), Vec::new()))),
        negated: true,
    };
    let (old, fresh) = (
        read(found, vec![no.clone(), is_last], Vec::new()),
        read("ontofold_new", vec![yes.clone(), no.clone()], Vec::new()),
    );
    let with =
        syntax::with(vec![syntax::cte(found, syntax::query(known)), syntax::cte("ontofold_new", syntax::query(new))]);
    let round = ast::Query { with, ..syntax::query(syntax::combine(old, SetOperator::Union, Repeats::All, fresh)) };
    syntax::combine(from(base, vec![yes, no]), SetOperator::Union, Repeats::All, syntax::parenthesised(round))
}
