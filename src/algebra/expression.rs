//! SPARQL's expressions, over resolved variables.

use std::rc::Rc;

use oxrdf::Term;

use super::{Function, Pattern, Variables, Vars};
use crate::logic::datalog::Var;
use crate::relation::Comparison;

#[derive(Clone, Debug)]
pub(crate) enum Expression {
    Constant(Term),
    /// The term at this position among those that the query is run with.
    Parameter(usize),
    Variable(Var),
    Bound(Var),
    Exists(Rc<Pattern>),
    Apply(Operator, Rc<[Self]>),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    /// Of any number of operands, as is `Or`.
    And,
    Or,
    Not,
    Equal,
    SameTerm,
    /// `<` and its kin.
    Order(Comparison),
    /// Whether the first operand equals one of the others.
    In,
    Add,
    Subtract,
    Multiply,
    Divide,
    Plus,
    Minus,
    If,
    Coalesce,
    Call(Function),
}

impl Expression {
    fn any(&self, test: &dyn Fn(&Self) -> bool) -> bool {
        test(self) || matches!(self, Self::Apply(_, operands) if operands.iter().any(|operand| operand.any(test)))
    }

    /// Whether it can differ between two evaluations on one solution.
    pub(crate) fn is_volatile(&self) -> bool {
        use Function::{BNode, Rand, StrUuid, Uuid};
        self.any(&|part| matches!(part, Self::Apply(Operator::Call(Rand | Uuid | StrUuid | BNode), _)))
    }

    pub(crate) fn has_exists(&self) -> bool {
        self.any(&|part| matches!(part, Self::Exists(_)))
    }

    /// The variables that these mention, inside `EXISTS` too.
    pub(crate) fn vars_in<'a>(expressions: impl IntoIterator<Item = &'a Self>) -> Vars {
        let (mut vars, mut pending) = (Vars::new(), Vec::from_iter(expressions));
        while let Some(next) = pending.pop() {
            match next {
                Self::Constant(_) | Self::Parameter(_) => {}
                Self::Variable(var) | Self::Bound(var) => _ = vars.insert(*var),
                Self::Exists(pattern) => vars.extend(&pattern.mentioned),
                Self::Apply(_, operands) => pending.extend(operands.iter()),
            }
        }
        vars
    }

    pub(crate) fn vars(&self) -> Vars {
        Self::vars_in([self])
    }

    pub(crate) fn as_variable(&self) -> Option<Var> {
        if let Self::Variable(var) = self { Some(*var) } else { None }
    }

    /// Conditions that all hold exactly where this does.
    pub(crate) fn conjuncts(self) -> Vec<Self> {
        if let Self::Apply(Operator::And, operands) = self { operands.to_vec() } else { vec![self] }
    }

    /// Whether, as a filter, it drops each solution that leaves the variable unbound.
    pub(crate) fn requires(&self, var: Var) -> bool {
        match self {
            Self::Bound(tested) => *tested == var,
            Self::Apply(Operator::And, operands) => operands.iter().any(|operand| operand.requires(var)),
            Self::Apply(Operator::Or, operands) => operands.iter().all(|operand| operand.requires(var)),
            _ => self.fails_without(var),
        }
    }

    fn fails_without(&self, var: Var) -> bool {
        match self {
            Self::Variable(read) => *read == var,
            Self::Apply(Operator::And | Operator::Or | Operator::Coalesce, _) => false,
            Self::Apply(Operator::If | Operator::In, operands) => operands.len() > 1 && operands[0].fails_without(var),
            Self::Apply(_, operands) => operands.iter().any(|operand| operand.fails_without(var)),
            _ => false,
        }
    }

    /// A variable and a list of IRIs, if as a filter it holds only where the variable is one of those.
    pub(crate) fn as_choice(&self) -> Option<(Var, Vec<&Term>)> {
        let Self::Apply(operator, operands) = self else { return None };
        match (operator, &operands[..]) {
            (Operator::Equal | Operator::SameTerm | Operator::In, [Self::Variable(var), list @ ..]) => {
                Some((*var, list.iter().map(Self::as_iri).collect::<Option<_>>()?))
            }
            (Operator::Equal | Operator::SameTerm, [iri, Self::Variable(var)]) => Some((*var, vec![iri.as_iri()?])),
            (Operator::Or, [first, rest @ ..]) => rest.iter().try_fold(first.as_choice()?, |(var, mut all), next| {
                all.extend(next.as_choice().filter(|(other, _)| *other == var)?.1);
                Some((var, all))
            }),
            _ => None,
        }
    }

    fn as_iri(&self) -> Option<&Term> {
        if let Self::Constant(iri @ Term::NamedNode(_)) = self { Some(iri) } else { None }
    }

    /// About as the query wrote it, for messages.
    pub(crate) fn written(&self, variables: &Variables) -> String {
        let name = |var: &Var| variables.name(*var).map_or_else(|| "?".to_owned(), |name| name.to_string());
        let (operator, operands) = match self {
            Self::Constant(term) => return term.to_string(),
            Self::Parameter(position) => return format!("${}", position + 1),
            Self::Variable(var) => return name(var),
            Self::Bound(var) => return format!("BOUND({})", name(var)),
            Self::Exists(_) => return "EXISTS { … }".to_owned(),
            Self::Apply(operator, operands) => (operator, operands),
        };
        let list = |separator| operands.iter().map(|it| it.written(variables)).collect::<Vec<_>>().join(separator);
        let infix = match operator {
            Operator::And => " && ",
            Operator::Or => " || ",
            Operator::Equal => " = ",
            Operator::Order(Comparison::Less) => " < ",
            Operator::Order(Comparison::LessOrEqual) => " <= ",
            Operator::Order(Comparison::Greater) => " > ",
            Operator::Order(_) => " >= ",
            Operator::Add => " + ",
            Operator::Subtract => " - ",
            Operator::Multiply => " * ",
            Operator::Divide => " / ",
            Operator::Not => return format!("!{}", list("")),
            Operator::Plus => return format!("+{}", list("")),
            Operator::Minus => return format!("-{}", list("")),
            Operator::Call(function) => return format!("{function}({})", list(", ")),
            other => return format!("{}({})", format!("{other:?}").to_uppercase(), list(", ")),
        };
        format!("({})", list(infix))
    }
}
