//! The values of the literals that have more than one spelling: numbers, truth values, dates and times.

use oxrdf::vocab::xsd;
use oxrdf::{NamedNodeRef, Term};
use oxsdatatypes::{Boolean, Date, DateTime, Decimal, Double, Time};

use crate::input::XSD;

#[derive(Clone, Copy, Debug)]
pub(crate) enum Value {
    Exact(Decimal),
    Float(Double),
    Boolean(Boolean),
    DateTime(DateTime),
    Date(Date),
    Time(Time),
}

impl Value {
    /// `None` for any other term, for an ill-typed literal, and for NaN, which equals nothing.
    pub(crate) fn of(term: &Term) -> Option<Self> {
        let Term::Literal(literal) = term else { return None };
        let text = literal.value();
        match literal.datatype() {
            xsd::DOUBLE | xsd::FLOAT => text.parse().ok().filter(|float: &Double| !float.is_nan()).map(Self::Float),
            xsd::BOOLEAN => text.parse().ok().map(Self::Boolean),
            xsd::DATE_TIME | xsd::DATE_TIME_STAMP => text.parse().ok().map(Self::DateTime),
            xsd::DATE => text.parse().ok().map(Self::Date),
            xsd::TIME => text.parse().ok().map(Self::Time),
            xsd::DECIMAL => text.parse().ok().map(Self::Exact),
            datatype if is_integer(datatype) && !text.contains('.') => text.parse().ok().map(Self::Exact),
            _ => None,
        }
    }
}

/// SPARQL's `=`.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (*self, *other) {
            (Self::Exact(a), Self::Exact(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => a == b,
            (Self::Exact(exact), Self::Float(float)) | (Self::Float(float), Self::Exact(exact)) => {
                exact.to_string().parse() == Ok(float)
            }
            (Self::Boolean(a), Self::Boolean(b)) => a == b,
            (Self::DateTime(a), Self::DateTime(b)) => a == b,
            (Self::Date(a), Self::Date(b)) => a == b,
            (Self::Time(a), Self::Time(b)) => a == b,
            _ => false,
        }
    }
}

/// Whether it is `xsd:integer`, or one of the datatypes that restrict that.
pub(crate) fn is_integer(datatype: NamedNodeRef<'_>) -> bool {
    datatype.as_str().strip_prefix(XSD).is_some_and(|name| {
        matches!(name, "integer" | "long" | "int" | "short" | "byte")
            || name.ends_with("Integer")
            || name.starts_with("unsigned")
    })
}
