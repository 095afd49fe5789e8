//! Puts spargebra's algebra in order: stand-ins undone, made-up names stable, `SELECT *` as it was written.

use std::collections::HashMap;
use std::mem::take;

use indexmap::IndexSet;
use oxrdf::{BlankNode, Literal, Variable};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, OrderExpression, PropertyPathExpression,
};
use spargebra::term::{TermPattern, TriplePattern};

use super::respell::{Respelt, STAND_IN};
use crate::input::{Result, limits};
use crate::work::checkpoint;

pub(super) struct Mender<'a> {
    written: &'a IndexSet<&'a str>,
    /// Whether the outermost clause is `SELECT *`.
    star: bool,
    variables: HashMap<Variable, Variable>,
    blank_nodes: HashMap<BlankNode, BlankNode>,
    depth: usize,
}

impl<'a> Mender<'a> {
    pub(super) fn new(respelt: &'a Respelt<'a>) -> Self {
        let mut clause = respelt.tokens.iter().skip_while(|token| !token.is("SELECT")).skip(1);
        let star = clause.find(|token| !token.is_any(&["DISTINCT", "REDUCED"])).is_some_and(|token| token.is("*"));
        Self { written: &respelt.variables, star, variables: HashMap::new(), blank_nodes: HashMap::new(), depth: 0 }
    }

    pub(super) fn query(mut self, query: &mut Query) -> Result<()> {
        match query {
            Query::Select { pattern, .. } => {
                if self.star {
                    self.order_projection(pattern);
                }
                self.pattern(pattern)
            }
            Query::Construct { template, pattern, .. } => {
                self.triples(template);
                self.pattern(pattern)
            }
            Query::Describe { pattern, .. } | Query::Ask { pattern, .. } => self.pattern(pattern),
        }
    }

    fn order_projection(&self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Slice { inner, .. } | GraphPattern::Distinct { inner } | GraphPattern::Reduced { inner } => {
                self.order_projection(inner);
            }
            GraphPattern::Project { variables, .. } => {
                variables.sort_by_key(|it| self.written.get_index_of(it.as_str()))
            }
            _ => {}
        }
    }

    fn deeper(&mut self, work: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        checkpoint();
        if self.depth == limits::QUERY_DEPTH {
            let help = "list many alternatives with `VALUES` or `IN`".to_owned();
            return Err(
                limits::passed(format!("the query chains more than {} operators", limits::QUERY_DEPTH)).with_help(help)
            );
        }
        self.depth += 1;
        work(self)?;
        self.depth -= 1;
        Ok(())
    }

    pub(super) fn pattern(&mut self, pattern: &mut GraphPattern) -> Result<()> {
        use GraphPattern as P;
        self.deeper(|this| {
            match pattern {
                P::Bgp { patterns } if patterns.len() > limits::QUERY_PATTERNS => {
                    let most = limits::QUERY_PATTERNS;
                    return Err(limits::passed(format!(
                        "the query joins more than {most} triple patterns in one group"
                    )));
                }
                P::Bgp { patterns } => this.triples(patterns),
                P::Path { subject, path, object } => {
                    this.term(subject);
                    this.term(object);
                    this.path(path)?;
                }
                P::Join { left, right } | P::Union { left, right } | P::Minus { left, right } => {
                    this.pattern(left)?;
                    this.pattern(right)?;
                }
                P::LeftJoin { left, right, expression } => {
                    this.pattern(left)?;
                    this.pattern(right)?;
                    this.expressions(expression)?;
                }
                P::Filter { expr, inner } => {
                    this.pattern(inner)?;
                    this.expression(expr)?;
                }
                P::Extend { inner, variable, expression } => {
                    this.pattern(inner)?;
                    this.variable(variable);
                    this.expression(expression)?;
                }
                P::OrderBy { inner, expression } => {
                    this.pattern(inner)?;
                    this.expressions(
                        expression.iter_mut().map(|(OrderExpression::Asc(key) | OrderExpression::Desc(key))| key),
                    )?;
                }
                P::Project { inner, variables } => {
                    this.pattern(inner)?;
                    variables.iter_mut().for_each(|variable| this.variable(variable));
                }
                P::Group { inner, variables, aggregates } => {
                    this.pattern(inner)?;
                    variables.iter_mut().for_each(|variable| this.variable(variable));
                    for (variable, aggregate) in aggregates {
                        this.variable(variable);
                        if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                            this.expression(expr)?;
                        }
                    }
                }
                P::Graph { inner, .. } | P::Service { inner, .. } | P::Slice { inner, .. } => this.pattern(inner)?,
                P::Distinct { inner } | P::Reduced { inner } => this.pattern(inner)?,
                P::Values { .. } => {}
            }
            Ok(())
        })
    }

    /// Nothing in a path needs mending, but its depth counts.
    fn path(&mut self, path: &PropertyPathExpression) -> Result<()> {
        use PropertyPathExpression as P;
        self.deeper(|this| match path {
            P::Sequence(left, right) | P::Alternative(left, right) => this.path(left).and_then(|()| this.path(right)),
            P::Reverse(inner) | P::ZeroOrMore(inner) | P::OneOrMore(inner) | P::ZeroOrOne(inner) => this.path(inner),
            P::NamedNode(_) | P::NegatedPropertySet(_) => Ok(()),
        })
    }

    fn expressions<'e>(&mut self, all: impl IntoIterator<Item = &'e mut Expression>) -> Result<()> {
        all.into_iter().try_for_each(|expression| self.expression(expression))
    }

    fn expression(&mut self, expression: &mut Expression) -> Result<()> {
        use Expression as E;
        self.deeper(|this| match expression {
            E::NamedNode(_) | E::Literal(_) | E::Bound(_) => Ok(()),
            E::Variable(variable) => {
                this.variable(variable);
                Ok(())
            }
            E::Or(a, b) | E::And(a, b) | E::Equal(a, b) | E::SameTerm(a, b) => this.expressions([&mut **a, b]),
            E::Greater(a, b) | E::GreaterOrEqual(a, b) | E::Less(a, b) | E::LessOrEqual(a, b) => {
                this.expressions([&mut **a, b])
            }
            E::Add(a, b) | E::Subtract(a, b) | E::Multiply(a, b) | E::Divide(a, b) => this.expressions([&mut **a, b]),
            E::In(needle, list) => this.expressions(std::iter::once(&mut **needle).chain(list)),
            E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => this.expression(a),
            E::Exists(pattern) => this.pattern(pattern),
            E::If(a, b, c) => this.expressions([&mut **a, b, c]),
            E::Coalesce(arguments) | E::FunctionCall(_, arguments) => this.expressions(arguments),
        })?;
        let only = |arguments: &mut Vec<E>| arguments.pop().unwrap_or_else(|| Literal::from(false).into());
        match expression {
            E::Coalesce(arguments) if arguments.len() == 1 => *expression = only(arguments),
            E::FunctionCall(Function::Custom(name), arguments) => {
                let function = match name.as_str().strip_prefix(STAND_IN) {
                    None => return Ok(()),
                    Some("REGEX") => Function::Regex,
                    Some("REPLACE") => Function::Replace,
                    Some("SUBSTR") => Function::SubStr,
                    Some(_) => {
                        *expression = E::Not(Box::new(only(arguments)));
                        return Ok(());
                    }
                };
                *expression = E::FunctionCall(function, take(arguments));
            }
            _ => {}
        }
        Ok(())
    }

    fn triples(&mut self, triples: &mut [TriplePattern]) {
        for triple in triples {
            self.term(&mut triple.subject);
            self.term(&mut triple.object);
        }
    }

    fn term(&mut self, term: &mut TermPattern) {
        if let TermPattern::BlankNode(node) = term {
            let next = BlankNode::new_unchecked(format!("b{}", self.blank_nodes.len()));
            *node = self.blank_nodes.entry(node.clone()).or_insert(next).clone();
        }
    }

    fn variable(&mut self, variable: &mut Variable) {
        if !self.written.contains(variable.as_str()) {
            let mut name = format!("_{}", self.variables.len());
            while self.written.contains(name.as_str()) {
                name.push('_');
            }
            *variable = self.variables.entry(variable.clone()).or_insert(Variable::new_unchecked(name)).clone();
        }
    }
}
