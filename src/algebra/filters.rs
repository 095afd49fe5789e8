//! The passes that use filters early. Neither enters an `EXISTS`, where a variable may have its value from outside.

use super::{Expression, Node, Pattern, Select, Vars};

/// Makes a join of each `OPTIONAL` under a filter that needs its match. Tells whether it found one.
///
/// `{ ?a :name ?n OPTIONAL { ?a :age ?y } FILTER(?y > 9) }` becomes `{ ?a :name ?n . ?a :age ?y FILTER(?y > 9) }`.
pub(crate) fn require_optionals(pattern: Pattern, changed: &mut bool) -> Pattern {
    match pattern.node.map(&mut |inner| require_optionals(inner, changed)) {
        Node::Filter { inner, conditions } => filter(required(*inner, &conditions, changed), conditions),
        other => other.into(),
    }
}

fn required(pattern: Pattern, filters: &[Expression], changed: &mut bool) -> Pattern {
    let Node::Optional { left, right, conditions } = pattern.node else { return pattern };
    let is_needed = |vars: Vars| vars.iter().any(|var| filters.iter().any(|filter| filter.requires(*var)));
    if is_needed(&right.possible - &left.possible) && !conditions.iter().any(Expression::is_volatile) {
        *changed = true;
        // Its own conditions may need those before it in turn, but only where they cannot get the variable from it.
        let about_left = |filter: &&Expression| filter.vars().is_disjoint(&(&right.possible - &left.certain));
        let filters: Vec<Expression> = filters.iter().chain(&conditions).filter(about_left).cloned().collect();
        return filter(Node::join([required(*left, &filters, changed), *right]).into(), conditions);
    }
    let about_left: Vec<Expression> =
        filters.iter().filter(|it| it.vars().is_disjoint(&right.possible)).cloned().collect();
    Node::Optional { left: Box::new(required(*left, &about_left, changed)), right, conditions }.into()
}

/// Moves each filter to the patterns that bind its variables, so that what follows those knows how few rows they have.
///
/// `{ ?a :age ?y OPTIONAL { ?a :boss ?b } FILTER(?y = 9) }` becomes `{ { ?a :age ?y FILTER(?y = 9) } OPTIONAL … }`.
pub(crate) fn push_filters_down(pattern: Pattern, changed: &mut bool) -> Pattern {
    match pattern.node.map(&mut |inner| push_filters_down(inner, changed)) {
        Node::Filter { inner, conditions } => {
            let (staying, moving): (Vec<_>, Vec<_>) =
                conditions.into_iter().partition(|condition| condition.is_volatile() || condition.has_exists());
            filter(pushed(*inner, moving, changed), staying)
        }
        // A condition on the right side alone is a filter of that side.
        Node::Optional { left, right, conditions } => {
            let is_local =
                |it: &Expression| !it.is_volatile() && !it.has_exists() && it.vars().is_subset(&right.certain);
            let (moving, conditions): (Vec<_>, Vec<_>) = conditions.into_iter().partition(is_local);
            *changed |= !moving.is_empty();
            Node::Optional { left, right: Box::new(pushed(*right, moving, changed)), conditions }.into()
        }
        other => other.into(),
    }
}

fn pushed(pattern: Pattern, conditions: Vec<Expression>, changed: &mut bool) -> Pattern {
    if conditions.is_empty() {
        return pattern;
    }
    if let Node::Filter { inner, conditions: mut all } = pattern.node {
        let (staying, mut moving): (Vec<_>, Vec<_>) = all.drain(..).partition(|it| it.is_volatile() || it.has_exists());
        moving.extend(conditions);
        return filter(pushed(*inner, moving, changed), staying);
    }
    let bound = |condition: &Expression| &condition.vars() & &pattern.possible;
    let can_enter = |condition: &Expression| match &pattern.node {
        Node::Union(_) | Node::Minus { .. } => true,
        Node::Optional { left, .. } => bound(condition).is_subset(&left.certain),
        Node::Extend { bindings, .. } => bindings.iter().all(|(var, _)| !bound(condition).contains(var)),
        Node::Graph { name, .. } => name.var().is_none_or(|var| !bound(condition).contains(&var)),
        Node::Group { keys, .. } => !keys.is_empty() && condition.vars().is_subset(keys),
        Node::Select(select) => select.slice.is_whole(),
        // The planner applies a filter to the triple patterns of a join itself.
        _ => false,
    };
    let (moving, staying): (Vec<_>, Vec<_>) = conditions.into_iter().partition(can_enter);
    *changed |= !moving.is_empty();
    let possible = pattern.possible;
    let node = match pattern.node {
        Node::Optional { left, right, conditions } => {
            Node::Optional { left: Box::new(pushed(*left, moving, changed)), right, conditions }
        }
        Node::Minus { left, right } => Node::Minus { left: Box::new(pushed(*left, moving, changed)), right },
        Node::Select(it) => Node::Select(Box::new(Select { inner: pushed(it.inner, moving, changed), ..*it })),
        join @ Node::Join(_) => join.map(&mut |part| {
            let is_about_part = |condition: &&Expression| {
                let vars = &condition.vars() & &possible;
                !part.node.patterns().is_empty() && !vars.is_empty() && vars.is_subset(&part.certain)
            };
            let copies: Vec<Expression> = staying.iter().filter(is_about_part).cloned().collect();
            pushed(part, copies, changed)
        }),
        other => other.map(&mut |inner| pushed(inner, moving.clone(), changed)),
    };
    filter(node.into(), staying)
}

fn filter(inner: Pattern, mut conditions: Vec<Expression>) -> Pattern {
    match inner.node {
        _ if conditions.is_empty() => inner,
        Node::Filter { inner, conditions: earlier } => {
            conditions.splice(0..0, earlier);
            Node::Filter { inner, conditions }.into()
        }
        _ => Node::Filter { inner: Box::new(inner), conditions }.into(),
    }
}
