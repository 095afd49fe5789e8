//! What a variable or an expression stands for: a choice between shapes, or nothing.

use indexmap::IndexMap;
use oxrdf::TermRef;
use rustc_hash::FxBuildHasher;

use super::{Kind, Layout, Purpose, Shape, stored};
use crate::relation::{Comparison, Expr};

/// One alternative. Where its guard is true, none of its values is NULL.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Case {
    pub guard: Expr,
    pub shape: Shape,
}

/// In each row the guard of at most one case is true. With none, the variable is unbound, or the expression an error.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Symbol {
    cases: Vec<Case>,
    always: bool,
}

impl Symbol {
    /// A term in every row.
    pub(crate) fn of(shape: Shape) -> Self {
        Self { cases: vec![Case { guard: Expr::bool(true), shape }], always: true }
    }

    pub(crate) fn constant<'a>(term: impl Into<TermRef<'a>>) -> Self {
        Self::of(Shape::constant(term.into()))
    }

    /// A term in the rows where none of its values is NULL.
    pub(crate) fn nullable(shape: Shape) -> Self {
        let guard = Expr::and(shape.holes().map(|hole| hole.value.not_null()));
        Self::choice([Case { guard, shape }], false)
    }

    /// The choice between exclusive cases, with those of one form made one. `always` if they cover every row.
    pub(crate) fn choice(cases: impl IntoIterator<Item = Case>, always: bool) -> Self {
        let possible = |case: &Case| {
            let never = case.guard.is_false() || case.guard.is_null_constant();
            !never && !case.shape.holes().any(|hole| hole.value.is_null_constant())
        };
        let mut forms = IndexMap::<_, Vec<Vec<Case>>, FxBuildHasher>::default();
        for case in cases.into_iter().filter(possible) {
            let groups = forms.entry(case.shape.form()).or_default();
            let alike = |group: &&mut Vec<Case>| {
                let first = &group[0].shape;
                first.has_form_of(&case.shape)
                    && first.suspect == case.shape.suspect
                    && first.unlisted == case.shape.unlisted
            };
            match groups.iter_mut().find(alike) {
                Some(group) => group.push(case),
                None => groups.push(vec![case]),
            }
        }
        Self::exclusive(forms.into_values().flatten().map(|group| unite(&group)).collect(), always)
    }

    /// The choice between exclusive cases, as they are.
    pub(super) fn exclusive(mut cases: Vec<Case>, always: bool) -> Self {
        if let [only] = cases.as_mut_slice() {
            if always {
                only.guard = Expr::bool(true);
            }
            return Self { always: only.guard.is_true(), cases };
        }
        Self { always: always && !cases.is_empty(), cases }
    }

    /// The same terms, with no mapping to blame for them.
    pub(crate) fn blameless(&self) -> Self {
        let mut symbol = self.clone();
        symbol.cases.iter_mut().for_each(|case| case.shape.suspect = None);
        symbol
    }

    /// One symbol for several that differ only in which mappings are to blame.
    pub(crate) fn blaming_all<'a>(mut alike: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let all = alike.clone();
        let mut symbol = alike.next().cloned().unwrap_or_default();
        for (at, case) in symbol.cases.iter_mut().enumerate() {
            case.shape.suspect = Shape::suspects(all.clone().filter_map(|symbol| Some(&symbol.cases.get(at)?.shape)));
        }
        symbol
    }

    pub(crate) fn cases(&self) -> &[Case] {
        &self.cases
    }

    pub(crate) fn shapes(&self) -> impl Iterator<Item = &Shape> {
        self.cases.iter().map(|case| &case.shape)
    }

    pub(crate) fn is_always_bound(&self) -> bool {
        self.always
    }

    /// Its shape, if it has the same one in every row.
    pub(crate) fn as_shape(&self) -> Option<&Shape> {
        match self.cases.as_slice() {
            [only] if self.always => Some(&only.shape),
            _ => None,
        }
    }

    /// True where it is bound; false or NULL elsewhere.
    pub(crate) fn bound(&self) -> Expr {
        if self.always { Expr::bool(true) } else { Expr::or(self.cases.iter().map(|case| case.guard.clone())) }
    }

    pub(crate) fn unbound(&self) -> Expr {
        self.bound().holds().negated()
    }

    /// True where it is an IRI or a blank node.
    pub(crate) fn is_node(&self) -> Expr {
        if self.shapes().all(|shape| matches!(shape.kind, Kind::Iri | Kind::Blank)) {
            return self.bound();
        }
        Expr::or(self.cases.iter().map(|case| match case.shape.kind {
            Kind::Iri | Kind::Blank => case.guard.clone(),
            Kind::Typed | Kind::Tagged => Expr::bool(false),
            Kind::Stored => {
                let sign = stored::id_in_sql(&case.shape).compare(Comparison::GreaterOrEqual, &Expr::integer(0));
                Expr::and([case.guard.clone(), sign])
            }
        }))
    }

    /// The same, for rows in which it is known to be bound.
    pub(crate) fn assumed_bound(&self) -> Self {
        Self::exclusive(self.cases.clone(), true)
    }

    /// The same where `condition` is true, and unbound elsewhere.
    pub(crate) fn only_if(&self, condition: &Expr) -> Self {
        if condition.is_true() {
            return self.clone();
        }
        let guarded = |case: &Case| Case { guard: Expr::and([condition.clone(), case.guard.clone()]), ..case.clone() };
        Self::choice(self.cases.iter().map(guarded), false)
    }

    /// This where it is bound, and `other` elsewhere.
    pub(crate) fn or(&self, other: &Self) -> Self {
        if self.always {
            return self.clone();
        }
        Self::choice(self.cases.iter().cloned().chain(other.only_if(&self.unbound()).cases), other.always)
    }

    pub(crate) fn exprs(&self) -> impl Iterator<Item = &Expr> {
        self.cases.iter().flat_map(|case| case.shape.holes().map(|hole| &hole.value).chain([&case.guard]))
    }

    pub(crate) fn map_exprs(&self, replace: &mut impl FnMut(&Expr) -> Expr) -> Self {
        let cases =
            self.cases.iter().map(|case| Case { guard: replace(&case.guard), shape: case.shape.map_values(replace) });
        Self::exclusive(cases.filter(|case| !case.guard.is_false()).collect(), self.always)
    }

    /// The same terms with no stored shape, for what must look inside them.
    pub(crate) fn decoded(&self) -> Self {
        let expand =
            |case: &Case| if case.shape.kind == Kind::Stored { stored::expand(case) } else { vec![case.clone()] };
        Self::exclusive(self.cases.iter().flat_map(expand).collect(), self.always)
    }

    pub(crate) fn can_meet(&self, other: &Self) -> bool {
        self.shapes().any(|a| other.shapes().any(|b| a.can_meet(b)))
    }

    /// True where both are bound to the same term; false or NULL elsewhere.
    pub(crate) fn same(&self, other: &Self) -> Expr {
        let meeting = |a: &Self, b: &Self| {
            let cases: Vec<Case> =
                a.cases.iter().filter(|x| b.shapes().any(|y| x.shape.can_meet(y))).cloned().collect();
            Self::exclusive(cases.clone(), a.always && cases.len() == a.cases.len())
        };
        if let (Some(a), Some(b)) = (self.as_shape(), other.as_shape()) {
            return a.equals(b);
        }
        let (a, b) = (meeting(self, other), meeting(other, self));
        let is_one_constant = |symbol: &Self| matches!(symbol.cases(), [only] if only.shape.is_constant());
        if a.cases.len() * b.cases.len() <= 1 || is_one_constant(&a) || is_one_constant(&b) {
            let pairs = a.cases.iter().flat_map(|x| b.cases.iter().map(move |y| (x, y)));
            return Expr::or(
                pairs.map(|(x, y)| Expr::and([x.guard.clone(), y.guard.clone(), x.shape.equals(&y.shape)])),
            );
        }
        // Alternatives would leave PostgreSQL only a nested loop. Equal columns can be hashed.
        if a.shapes().chain(b.shapes()).any(|shape| shape.kind == Kind::Stored) {
            let id =
                |of: &Self| Expr::case(of.cases.iter().map(|c| (c.guard.clone(), stored::id_in_sql(&c.shape))), None);
            return id(&a).same(&id(&b));
        }
        let layout = Layout::new([&a, &b], Purpose::Compare, &[]);
        Expr::and(layout.join_keys(&a).iter().zip(layout.join_keys(&b)).map(|(x, y)| x.same(&y)))
    }

    /// True where the two can stand for one variable of a join: they are the same, or one is unbound.
    pub(crate) fn compatible(&self, other: &Self) -> Expr {
        Expr::or([self.same(other), self.unbound(), other.unbound()])
    }
}

/// Makes one case of several of one form.
fn unite(cases: &[Case]) -> Case {
    let first = &cases[0];
    if cases.len() == 1 {
        return first.clone();
    }
    let values: Vec<Vec<&Expr>> =
        cases.iter().map(|case| case.shape.holes().map(|hole| &hole.value).collect()).collect();
    let mut position = 0;
    let shape = first.shape.map_values(&mut |leading| {
        let at = position;
        position += 1;
        if values.iter().all(|values| values[at] == leading) {
            return leading.clone();
        }
        Expr::case(cases.iter().zip(&values).map(|(case, values)| (case.guard.clone(), values[at].clone())), None)
    });
    Case { guard: Expr::or(cases.iter().map(|case| case.guard.clone())), shape }
}
