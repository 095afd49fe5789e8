//! Makes the algebra from the parser's tree, and refuses what has no meaning here.
//!
//! A variable that a subquery does not project becomes another variable, so that no later stage needs to know scopes.

use std::rc::Rc;

use indexmap::IndexMap;
use oxiri::Iri;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, Term, Variable};
use rustc_hash::FxHashMap;
use spargebra::algebra::{self as parsed, AggregateExpression, GraphPattern, OrderExpression, QueryDataset};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

use super::{Aggregate, AggregateFunction, Expression, Function, Node, Operand, Operator, Pattern, Select, SortKey};
use super::{Variables, Vars};
use crate::input::{Error, Result};
use crate::logic::datalog::{Arg, Atom, Stored, Var};
use crate::relation::{Comparison, Slice};
use crate::work::checkpoint;

pub(crate) struct Query {
    pub form: Form,
    pub select: Select,
    pub dataset: Option<QueryDataset>,
    pub base: Option<Iri<String>>,
    pub variables: Variables,
    /// The constants that stand only where a parameter could.
    pub replaceable: Vec<Term>,
}

pub(crate) enum Form {
    Select,
    Ask,
    /// The template, and those of its variables that stand for its blank nodes.
    Construct(Vec<[Arg; 3]>, Vars),
    Describe,
}

/// The query, with a parameter in place of each of the terms `parameters`.
pub(crate) fn lower(query: &spargebra::Query, parameters: &[Term]) -> Result<Query> {
    use spargebra::Query::{Ask, Construct, Describe, Select};
    let (Select { pattern, dataset, base_iri }
    | Ask { pattern, dataset, base_iri }
    | Construct { pattern, dataset, base_iri, .. }
    | Describe { pattern, dataset, base_iri }) = query;
    let (variables, named, blank, constants) = Default::default();
    let mut lowering = Lowering { parameters, variables, named, blank, constants };
    let mut select = lowering.select(pattern, Scoping::Outermost)?;
    let form = match query {
        Select { .. } => Form::Select,
        Describe { .. } => Form::Describe,
        Ask { .. } => Form::Ask,
        Construct { template, .. } => {
            lowering.blank.clear();
            let mut triple = |it: &TriplePattern| {
                [&it.subject, &it.predicate.clone().into(), &it.object].map(|term| lowering.arg(term))
            };
            Form::Construct(template.iter().map(&mut triple).collect(), lowering.blank.values().copied().collect())
        }
    };
    // The parser projects all the variables of a query that has no `SELECT`, which would keep them from being unnamed.
    if let Form::Ask | Form::Construct(..) = form {
        select.projection = None;
    }
    let replaceable =
        lowering.constants.into_iter().filter(|(_, is_replaceable)| *is_replaceable).map(|(term, _)| term);
    let (dataset, base) = (dataset.clone(), base_iri.clone());
    Ok(Query { form, select, dataset, base, variables: lowering.variables, replaceable: replaceable.collect() })
}

#[derive(Clone, Copy, PartialEq)]
enum Scoping {
    Outermost,
    Subquery,
}

struct Lowering<'a> {
    parameters: &'a [Term],
    variables: Variables,
    /// The variables in scope.
    named: FxHashMap<Variable, Var>,
    blank: FxHashMap<BlankNode, Var>,
    /// Each constant so far, with whether a parameter could stand in all its places.
    constants: IndexMap<Term, bool>,
}

impl Lowering<'_> {
    fn var(&mut self, variable: &Variable) -> Var {
        *self.named.entry(variable.clone()).or_insert_with(|| self.variables.add(Some(variable.clone())))
    }

    /// A constant whose value the plan depends on.
    fn fixed(&mut self, term: impl Into<Term>) -> Term {
        let term = term.into();
        self.constants.insert(term.clone(), false);
        term
    }

    /// A constant that is only compared with other terms.
    fn operand(&mut self, term: Term) -> Operand {
        self.constants.entry(term.clone()).or_insert(true);
        self.parameters.iter().position(|it| *it == term).map_or(Operand::Constant(term), Operand::Parameter)
    }

    fn arg(&mut self, term: &TermPattern) -> Arg {
        match term {
            TermPattern::Variable(variable) => Arg::Var(self.var(variable)),
            TermPattern::BlankNode(it) => {
                Arg::Var(*self.blank.entry(it.clone()).or_insert_with(|| self.variables.fresh()))
            }
            TermPattern::NamedNode(iri) => Arg::Const(self.fixed(iri.clone())),
            TermPattern::Literal(literal) => Arg::Const(self.fixed(literal.clone())),
        }
    }

    /// A term of a triple pattern that is no class or property.
    fn individual(&mut self, term: &TermPattern, parameters: &mut Vec<(Var, usize)>) -> Arg {
        let constant = match term {
            TermPattern::NamedNode(iri) => iri.clone().into(),
            TermPattern::Literal(literal) => literal.clone().into(),
            _ => return self.arg(term),
        };
        match self.operand(constant) {
            Operand::Constant(term) => Arg::Const(term),
            Operand::Parameter(position) => {
                let known = parameters.iter().find(|(_, other)| *other == position).map(|(var, _)| *var);
                let var = known.unwrap_or_else(|| self.variables.fresh());
                parameters.extend(known.is_none().then_some((var, position)));
                Arg::Var(var)
            }
        }
    }

    fn triples(&mut self, triples: &[TriplePattern]) -> Node {
        let mut parameters = Vec::new();
        let atoms = triples.iter().map(|TriplePattern { subject, predicate, object }| {
            let may_be_class = !matches!(predicate, NamedNodePattern::NamedNode(property) if *property != rdf::TYPE);
            let (subject, predicate) = (self.individual(subject, &mut parameters), self.arg(&predicate.clone().into()));
            let object = if may_be_class { self.arg(object) } else { self.individual(object, &mut parameters) };
            Atom::Stored(Stored::Triple, vec![subject, predicate, object])
        });
        Node::Triples { atoms: atoms.collect(), parameters }
    }

    fn boxed(&mut self, pattern: &GraphPattern) -> Result<Box<Pattern>> {
        self.pattern(pattern).map(Box::new)
    }

    fn pattern(&mut self, pattern: &GraphPattern) -> Result<Pattern> {
        checkpoint();
        use GraphPattern as P;
        let node = match pattern {
            P::Bgp { patterns } => self.triples(patterns),
            P::Path { subject, path, object } => {
                iris_in(path, &mut |iri| _ = self.fixed(iri.clone()));
                Node::Path { from: self.arg(subject), path: path.clone(), to: self.arg(object) }
            }
            P::Values { variables, bindings } => {
                // Parameters could make two rows equal.
                let mut cell = |term: Term| {
                    if bindings.len() == 1 { self.operand(term) } else { Operand::Constant(self.fixed(term)) }
                };
                let rows = bindings.iter().map(|row| row.iter().map(|it| Some(cell(it.clone()?.into()))).collect());
                Node::Values { rows: rows.collect(), vars: variables.iter().map(|it| self.var(it)).collect() }
            }
            P::Join { .. } => {
                let parts =
                    leaves(pattern, |it| if let P::Join { left, right } = it { Some([left, right]) } else { None });
                Node::Join(parts.into_iter().map(|part| self.pattern(part)).collect::<Result<_>>()?)
            }
            P::Union { .. } => {
                let parts =
                    leaves(pattern, |it| if let P::Union { left, right } = it { Some([left, right]) } else { None });
                Node::Union(parts.into_iter().map(|part| self.pattern(part)).collect::<Result<_>>()?)
            }
            P::LeftJoin { left, right, expression } => {
                let (left, right) = (self.boxed(left)?, self.boxed(right)?);
                let conditions = expression.as_ref().map(|it| self.expression(it)).transpose()?;
                if conditions.as_ref().is_some_and(Expression::is_volatile) {
                    let message = "RAND, UUID, STRUUID and BNODE are not supported in the FILTER of an OPTIONAL";
                    return Err(Error::unsupported(message).with_help("BIND the value to a variable first".to_owned()));
                }
                Node::Optional { left, right, conditions: conditions.map(Expression::conjuncts).unwrap_or_default() }
            }
            P::Minus { left, right } => Node::Minus { left: self.boxed(left)?, right: self.boxed(right)? },
            P::Filter { expr, inner } => {
                Node::Filter { inner: self.boxed(inner)?, conditions: self.expression(expr)?.conjuncts() }
            }
            P::Extend { .. } => {
                let (mut inner, mut written) = (pattern, Vec::new());
                while let P::Extend { inner: next, variable, expression } = inner {
                    written.push((variable, expression));
                    inner = next;
                }
                let inner = self.boxed(inner)?;
                let bindings =
                    written.into_iter().rev().map(|(name, value)| Ok((self.var(name), self.compared(value)?)));
                Node::Extend { inner, bindings: bindings.collect::<Result<_>>()? }
            }
            P::Graph { name, inner } => Node::Graph { name: self.arg(&name.clone().into()), inner: self.boxed(inner)? },
            P::Group { inner, variables, aggregates } => self.group(inner, variables, aggregates)?,
            P::Slice { .. } | P::Distinct { .. } | P::Reduced { .. } | P::Project { .. } | P::OrderBy { .. } => {
                Node::Select(Box::new(self.select(pattern, Scoping::Subquery)?))
            }
            P::Service { silent: true, .. } => Node::empty(),
            P::Service { name, .. } => {
                return Err(Error::unsupported(format!("SERVICE {name} is not supported: Ontofold fetches nothing"))
                    .with_help("attach the other database as a source, or load its triples with --facts".to_owned()));
            }
        };
        Ok(node.into())
    }

    fn group(
        &mut self,
        inner: &GraphPattern,
        keys: &[Variable],
        calls: &[(Variable, AggregateExpression)],
    ) -> Result<Node> {
        let lowered = self.boxed(inner)?;
        let (mut aggregates, mut solution) = (Vec::new(), Vars::new());
        for (result, call) in calls {
            let (function, argument, distinct) = match call {
                AggregateExpression::FunctionCall { name, expr, distinct } => {
                    (name.clone(), Some(self.expression(expr)?), *distinct)
                }
                AggregateExpression::CountSolutions { distinct } => {
                    inner.on_in_scope_variable(|variable| _ = solution.insert(self.var(variable)));
                    (AggregateFunction::Count, None, *distinct)
                }
            };
            aggregates.push(Aggregate { result: self.var(result), function, argument, distinct });
        }
        Ok(Node::Group { inner: lowered, keys: keys.iter().map(|key| self.var(key)).collect(), aggregates, solution })
    }

    fn select(&mut self, mut pattern: &GraphPattern, scoping: Scoping) -> Result<Select> {
        let (mut slice, mut distinct, mut projection, mut outside, mut keys) =
            (Slice::default(), false, None, None, &[][..]);
        if let GraphPattern::Slice { inner, start, length } = pattern {
            (slice, pattern) = (Slice { offset: *start, limit: *length }, inner);
        }
        if let GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } = pattern {
            (distinct, pattern) = (matches!(pattern, GraphPattern::Distinct { .. }), inner);
        }
        if let GraphPattern::Project { inner, variables } = pattern {
            let vars: Vec<Var> = variables.iter().map(|variable| self.var(variable)).collect();
            if scoping == Scoping::Subquery {
                outside =
                    Some(std::mem::replace(&mut self.named, variables.iter().cloned().zip(vars.clone()).collect()));
            }
            (projection, pattern) = (Some(vars), inner);
        }
        if let GraphPattern::OrderBy { inner, expression } = pattern {
            (keys, pattern) = (expression, inner);
        }
        let inner = self.pattern(pattern)?;
        let order = keys.iter().map(|sort| {
            let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = sort;
            Ok(SortKey { key: self.expression(key)?, descending: matches!(sort, OrderExpression::Desc(_)) })
        });
        let order = order.collect::<Result<_>>()?;
        if let Some(outside) = outside {
            self.named = outside;
        }
        Ok(Select { inner, order, projection, distinct, slice })
    }

    /// An expression in a place where a parameter does as well as a constant.
    fn compared(&mut self, expression: &parsed::Expression) -> Result<Expression> {
        let constant = match expression {
            parsed::Expression::NamedNode(iri) => iri.clone().into(),
            parsed::Expression::Literal(literal) => literal.clone().into(),
            _ => return self.expression(expression),
        };
        Ok(match self.operand(constant) {
            Operand::Constant(term) => Expression::Constant(term),
            Operand::Parameter(position) => Expression::Parameter(position),
        })
    }

    fn expression(&mut self, expression: &parsed::Expression) -> Result<Expression> {
        use parsed::Expression as E;
        let (operator, operands): (Operator, Vec<&E>) = match expression {
            E::NamedNode(iri) => return Ok(Expression::Constant(self.fixed(iri.clone()))),
            E::Literal(literal) => return Ok(Expression::Constant(self.fixed(literal.clone()))),
            E::Variable(variable) => return Ok(Expression::Variable(self.var(variable))),
            E::Bound(variable) => return Ok(Expression::Bound(self.var(variable))),
            E::Exists(pattern) => return Ok(Expression::Exists(Rc::new(self.pattern(pattern)?))),
            E::And(..) => {
                (Operator::And, leaves(expression, |it| if let E::And(a, b) = it { Some([a, b]) } else { None }))
            }
            E::Or(..) => {
                (Operator::Or, leaves(expression, |it| if let E::Or(a, b) = it { Some([a, b]) } else { None }))
            }
            E::Not(a) => (Operator::Not, vec![a]),
            E::Equal(a, b) => (Operator::Equal, vec![a, b]),
            E::SameTerm(a, b) => (Operator::SameTerm, vec![a, b]),
            E::Less(a, b) => (Operator::Order(Comparison::Less), vec![a, b]),
            E::LessOrEqual(a, b) => (Operator::Order(Comparison::LessOrEqual), vec![a, b]),
            E::Greater(a, b) => (Operator::Order(Comparison::Greater), vec![a, b]),
            E::GreaterOrEqual(a, b) => (Operator::Order(Comparison::GreaterOrEqual), vec![a, b]),
            E::In(a, list) => (Operator::In, std::iter::once(&**a).chain(list).collect()),
            E::Add(a, b) => (Operator::Add, vec![a, b]),
            E::Subtract(a, b) => (Operator::Subtract, vec![a, b]),
            E::Multiply(a, b) => (Operator::Multiply, vec![a, b]),
            E::Divide(a, b) => (Operator::Divide, vec![a, b]),
            E::UnaryPlus(a) => (Operator::Plus, vec![a]),
            E::UnaryMinus(a) => (Operator::Minus, vec![a]),
            E::If(test, yes, no) => (Operator::If, vec![test, yes, no]),
            E::Coalesce(list) => (Operator::Coalesce, list.iter().collect()),
            E::FunctionCall(function, list) => {
                if let Function::Custom(name) = function {
                    self.fixed(name.clone());
                }
                (Operator::Call(function.clone()), list.iter().collect())
            }
        };
        let compares = matches!(operator, Operator::Equal | Operator::SameTerm | Operator::Order(_) | Operator::In)
            || matches!(operator, Operator::Add | Operator::Subtract | Operator::Call(Function::Contains));
        let operands = operands.into_iter().map(|it| if compares { self.compared(it) } else { self.expression(it) });
        Ok(Expression::Apply(operator, operands.collect::<Result<_>>()?))
    }
}

/// The operands of a tree of one operator, which `split` takes apart.
fn leaves<'a, T>(tree: &'a T, split: impl Fn(&'a T) -> Option<[&'a Box<T>; 2]>) -> Vec<&'a T> {
    let (mut leaves, mut pending) = (Vec::new(), vec![tree]);
    while let Some(next) = pending.pop() {
        match split(next) {
            Some([left, right]) => pending.extend([&**right, &**left]),
            None => leaves.push(next),
        }
    }
    leaves
}

fn iris_in(path: &super::Path, found: &mut dyn FnMut(&oxrdf::NamedNode)) {
    use super::Path as P;
    match path {
        P::NamedNode(iri) => found(iri),
        P::NegatedPropertySet(iris) => iris.iter().for_each(found),
        P::Reverse(inner) | P::ZeroOrMore(inner) | P::OneOrMore(inner) | P::ZeroOrOne(inner) => iris_in(inner, found),
        P::Sequence(a, b) | P::Alternative(a, b) => [a, b].into_iter().for_each(|part| iris_in(part, found)),
    }
}
