//! A column of a logical table, as a value that a plan can use.

use oxrdf::NamedNodeRef;
use oxrdf::vocab::xsd;

use crate::catalog::{Catalog, Collation, Column, ColumnType, TypeId};
use crate::relation::{Comparison, Expr, Op, Type, sql};
use crate::term::{Template, canonical};

#[derive(Clone, Debug)]
pub(super) struct Field {
    pub column: Column,
    /// The column as SQL has it.
    pub raw: Expr,
    /// The column as a type whose equality is that of its spelling.
    pub value: Expr,
    pub of: Type,
}

impl Field {
    /// `usual` is the one collation that may meet the default without PostgreSQL having to choose between two.
    pub(super) fn new(column: &Column, raw: Expr, usual: Collation) -> Self {
        let native = |of| (raw.clone(), of);
        let text = |value: Expr| (value, Type::Text);
        let (value, of) = match &column.column_type {
            ColumnType::Text if column.collation == Collation::Nondeterministic => text(raw.wrapped(Op::Exact)),
            ColumnType::Text if ![Collation::Default, usual].contains(&column.collation) => {
                text(raw.wrapped(Op::Uncollated))
            }
            ColumnType::Text => native(Type::Text),
            ColumnType::Bpchar => text(raw.wrapped(Op::Bpchar)),
            ColumnType::Citext => text(raw.wrapped(Op::Exact)),
            ColumnType::Enum(_, labels) => text(raw.wrapped(Op::Label(labels.clone()))),
            ColumnType::Other => text(raw.cast(Type::Text)),
            ColumnType::Integer => native(Type::Integer),
            ColumnType::Numeric => native(Type::Decimal),
            ColumnType::Real => native(Type::Real),
            ColumnType::Double => native(Type::Double),
            ColumnType::Boolean => native(Type::Boolean),
            ColumnType::Date => native(Type::Date),
            ColumnType::Time => native(Type::Time),
            ColumnType::Timestamp => native(Type::Timestamp),
            ColumnType::TimestampWithZone => native(Type::Instant),
            ColumnType::Bytes => native(Type::Bytes),
            ColumnType::Uuid => native(Type::Uuid),
            ColumnType::TimeWithZone => text(sql!("timezone('UTC', $1)::time::text || 'Z'", raw)),
            ColumnType::Interval => text(duration(&raw)),
        };
        Self { column: column.clone(), raw, value, of }
    }

    pub(super) fn datatype(&self) -> NamedNodeRef<'static> {
        match self.column.column_type {
            ColumnType::TimeWithZone => xsd::TIME,
            ColumnType::Interval => xsd::DURATION,
            _ => canonical::natural_datatype(self.of),
        }
    }

    pub(super) fn is_present(&self) -> Expr {
        if self.column.nullable { self.raw.not_null() } else { Expr::bool(true) }
    }

    pub(super) fn is_textual(&self) -> bool {
        matches!(self.column.column_type, ColumnType::Text | ColumnType::Bpchar | ColumnType::Citext)
    }

    /// Whether SQL's `=` on the column holds only between values with one spelling.
    pub(super) fn is_exact(&self) -> bool {
        self.value == self.raw && self.of.has_exact_equality()
    }

    /// Whether values that SQL takes for equal make the same term, perhaps only after a conversion.
    pub(super) fn has_one_spelling(&self) -> bool {
        match self.column.column_type {
            ColumnType::Text => self.column.collation != Collation::Nondeterministic,
            ColumnType::Enum(..) => true,
            _ => self.is_exact(),
        }
    }

    /// SQL's comparison of the two columns, if it is sure that there is one.
    pub(super) fn compare(&self, comparison: Comparison, other: &Self) -> Option<Expr> {
        let (a, b) = (&self.column.column_type, &other.column.column_type);
        let is_number = |of: &ColumnType| {
            matches!(of, ColumnType::Integer | ColumnType::Numeric | ColumnType::Real | ColumnType::Double)
        };
        let exact = |field: &Self| field.is_exact() || matches!(field.column.column_type, ColumnType::Enum(..));
        if comparison == Comparison::Equal && a == b && exact(self) && exact(other) {
            return Some(self.value.same(&other.value));
        }
        match (a, b) {
            // Beside `char(n)`, trailing spaces count in `text` and not in `varchar`.
            (ColumnType::Text, ColumnType::Bpchar) if self.column.type_id == TypeId::VARCHAR => {
                return Some(sql!("$1::bpchar", self.raw).compare(comparison, &other.raw));
            }
            (ColumnType::Text, ColumnType::Bpchar) => {
                return Some(self.raw.compare(comparison, &other.raw.cast(Type::Text)));
            }
            (ColumnType::Bpchar, ColumnType::Text) => return other.compare(comparison.flipped(), self),
            _ => {}
        }
        let comparable = (a == b && *a != ColumnType::Other)
            || (is_number(a) && is_number(b))
            || (self.is_textual() && other.is_textual());
        comparable.then(|| self.raw.compare(comparison, &other.raw))
    }

    /// A join condition: SQL's equality, or that of the spellings between types that SQL does not compare.
    pub(super) fn joins(&self, other: &Self, catalog: &Catalog) -> Expr {
        if catalog.equalities.contains(&(self.column.type_id, other.column.type_id)) {
            return self.raw.compare(Comparison::Equal, &other.raw);
        }
        let spelt = |field: &Self| Template::value(field.value.clone(), field.of).spelt();
        self.compare(Comparison::Equal, other).unwrap_or_else(|| spelt(self).same(&spelt(other)))
    }
}

/// The canonical `xsd:duration`. An interval whose months and seconds differ in sign has none, and is spelt with both.
/// Nor has an infinite one, which is spelt as an infinite date is.
fn duration(interval: &Expr) -> Expr {
    let months = sql!("extract(year FROM $1) * 12 + extract(month FROM $1)", interval);
    let seconds = sql!(
        "extract(day FROM $1) * 86400 + extract(hour FROM $1) * 3600 + extract(minute FROM $1) * 60 + extract(second FROM $1)",
        interval
    );
    let negative = sql!("$1 <= 0 AND $2 <= 0 AND $1 + $2 < 0", months, seconds);
    let signed = |value: &Expr| sql!("CASE WHEN $2 THEN -$1 ELSE $1 END", value, negative);
    let (months, seconds) = (signed(&months), signed(&seconds));
    let unit = |count: Expr, letter| {
        sql!("CASE WHEN $1 = 0 THEN '' ELSE trim_scale($1)::text || $2 END", count, Expr::text(letter))
    };
    let date =
        [(sql!("div($1, 12)", months), "Y"), (sql!("$1 % 12", months), "M"), (sql!("div($1, 86400)", seconds), "D")];
    let time = [
        (sql!("div($1 % 86400, 3600)", seconds), "H"),
        (sql!("div($1 % 3600, 60)", seconds), "M"),
        (sql!("$1 % 60", seconds), "S"),
    ];
    let [date, time] = [date, time].map(|units| Expr::concat(units.map(|(count, letter)| unit(count, letter))));
    sql!(
        "CASE WHEN NOT isfinite($4) THEN $4::text WHEN $1 || $2 = '' THEN 'PT0S'
            ELSE CASE WHEN $3 THEN '-P' ELSE 'P' END || $1 || rtrim('T' || $2, 'T') END",
        date,
        time,
        negative,
        interval
    )
}
