//! Dates and times: reading, XSD's partial order, and their fields.

use crate::algebra::Function;
use oxrdf::vocab::xsd;
use oxsdatatypes::{DateTime, TimezoneOffset};

use super::number::{Number, Numeric};
use crate::relation::{Comparison, Expr, Type, sql};
use crate::term::{Shape, Template, canonical};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Calendar {
    DateTime,
    Date,
    Time,
    YearMonth,
    Year,
}

impl Calendar {
    pub(super) const ALL: [Self; 5] = [Self::DateTime, Self::Date, Self::Time, Self::YearMonth, Self::Year];

    pub(super) fn datatype(self) -> &'static str {
        match self {
            Self::DateTime => xsd::DATE_TIME.as_str(),
            Self::Date => xsd::DATE.as_str(),
            Self::Time => xsd::TIME.as_str(),
            Self::YearMonth => xsd::G_YEAR_MONTH.as_str(),
            Self::Year => xsd::G_YEAR.as_str(),
        }
    }

    pub(super) fn datatypes(self) -> impl Iterator<Item = &'static str> {
        std::iter::once(self.datatype()).chain((self == Self::DateTime).then_some(xsd::DATE_TIME_STAMP.as_str()))
    }

    /// Matches a lexical form. The groups are the year, month, day, time and zone; one that it lacks is empty.
    fn pattern(self) -> String {
        let (year, month) = ("(-?[1-9]?[0-9]{4})", "-(0[1-9]|1[0-2])");
        let day = "-(0[1-9]|[12][0-9]|3[01])";
        let time = r"((?:[01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9](?:\.[0-9]+)?|24:00:00(?:\.0+)?)";
        let fields = match self {
            Self::DateTime => format!("{year}{month}{day}T{time}"),
            Self::Date => format!("{year}{month}{day}()"),
            Self::Time => format!("()()(){time}"),
            Self::YearMonth => format!("{year}{month}()()"),
            Self::Year => format!("{year}()()()"),
        };
        format!("^{fields}(Z|[+-](?:(?:0[0-9]|1[0-3]):[0-5][0-9]|14:00))?$")
    }
}

#[derive(Clone, Debug)]
pub(super) struct Moment {
    pub calendar: Calendar,
    /// The `timestamp` at which it starts, on its own clock.
    local: Expr,
    /// Its zone as it is written, or NULL.
    zone: Expr,
    /// The column or constant that orders it directly, among those of that type.
    pub native: Option<(Expr, Type)>,
}

impl Moment {
    /// Whether the text is valid for the calendar, and its value.
    pub(super) fn read(text: &Template, calendar: Calendar) -> (Expr, Self) {
        let native = match (text.as_value(), text.as_fixed()) {
            (Some(hole), _) => Some((hole.value.clone(), hole.of)),
            (_, Some(text)) => native_constant(text, calendar),
            _ => None,
        };
        let Some((value, of)) = native else { return Self::parse(&text.spelt(), calendar) };
        let finite = || if value.is_constant() { Expr::bool(true) } else { sql!("isfinite($1)", value) };
        let (valid, local) = match (calendar, of) {
            (Calendar::DateTime, Type::Timestamp) => (finite(), value.clone()),
            (Calendar::DateTime, Type::Instant) if text.as_fixed().is_some_and(|text| !text.ends_with('Z')) => {
                return (
                    Expr::bool(true),
                    Self { native: Some((value, of)), ..Self::parse(&text.spelt(), calendar).1 },
                );
            }
            (Calendar::DateTime, Type::Instant) => (finite(), sql!("timezone('UTC', $1)", value)),
            (Calendar::Date, Type::Date) => {
                (finite(), sql!("CASE WHEN $1 < '294276-01-01' THEN $1::timestamp END", value))
            }
            (Calendar::Time, Type::Time) => {
                // Any sum turns 24:00:00 into the 00:00:00 that it stands for.
                let time = sql!("$1 + '0'::interval", value);
                let (local, zone) = (sql!("'1972-01-01'::date + $1", time), Expr::null(Type::Text));
                return (Expr::bool(true), Self { calendar, local, zone, native: Some((time, of)) });
            }
            (Calendar::Year, Type::Integer) => {
                let valid =
                    if value.is_constant() { Expr::bool(true) } else { sql!("$1 NOT BETWEEN -999 AND 999", value) };
                (valid, Self::parse(&text.spelt(), calendar).1.local)
            }
            _ => return Self::parse(&text.spelt(), calendar),
        };
        let zone = if of == Type::Instant { Expr::text("Z") } else { Expr::null(Type::Text) };
        (valid, Self { calendar, local, zone, native: Some((value, of)) })
    }

    fn parse(text: &Expr, calendar: Calendar) -> (Expr, Self) {
        let fields = sql!("regexp_match($1, $2)", text, Expr::text(calendar.pattern()));
        let year = sql!("CASE ($1)[1] WHEN '' THEN 1972 ELSE ($1)[1]::integer END", fields);
        let day = sql!(lenient "coalesce(nullif(($1)[3], '')::integer, 1)", fields);
        let date = sql!(
            "make_date(CASE WHEN $1 > 0 THEN $1 WHEN $1 >= -4712 THEN $1 - 1 END, coalesce(nullif(($2)[2], '')::integer, 1), 1)
                + ($3 - 1)",
            year,
            fields,
            day
        );
        let local = sql!(
            "CASE WHEN date_part('day', $1) = $2 THEN $1 + coalesce(nullif(left(($3)[4], 15), ''), '00:00')::interval END",
            date,
            day,
            fields
        );
        let local = if calendar == Calendar::Time { sql!("'1972-01-01'::date + $1::time", local) } else { local };
        (local.not_null(), Self { calendar, local, zone: sql!("($1)[5]", fields), native: None })
    }

    /// Its zone's distance from UTC in minutes, or NULL.
    fn minutes(&self) -> Expr {
        sql!(
            "CASE $1 WHEN 'Z' THEN 0 ELSE (date_part('epoch', nullif($1, 'Z')::interval) / 60)::integer END",
            self.zone
        )
    }

    /// When it starts in UTC, taking UTC for the zone where it has none.
    pub(super) fn utc(&self) -> Expr {
        if self.zone.is_null_constant() || self.zone.is_constant() {
            return self.local.clone();
        }
        sql!(lenient "$1 - coalesce($2, 0) * '1 minute'::interval", self.local, self.minutes())
    }

    /// NULL where one has a zone, the other has none, and the zone that it could have would decide.
    pub(super) fn compare(&self, comparison: Comparison, other: &Self) -> Expr {
        if let (Some((a, of_a)), Some((b, of_b))) = (&self.native, &other.native)
            && of_a == of_b
        {
            return if comparison == Comparison::Equal { a.same(b) } else { a.compare(comparison, b) };
        }
        let (a, b) = (self.utc(), other.utc());
        let alike = self.zone.not_null().same(&other.zone.not_null());
        let apart = sql!("abs(extract(epoch FROM $1) - extract(epoch FROM $2)) > 14 * 3600", a, b);
        a.compare(comparison, &b).when(&Expr::or([alike, apart]))
    }

    /// What `YEAR` and its kin give, with the test that there is a result.
    pub(super) fn field(&self, function: &Function) -> Option<(Expr, Shape)> {
        use Calendar::{Date, DateTime, Time, Year, YearMonth};
        let at = match &self.native {
            Some((date, Type::Date)) => date,
            _ => &self.local,
        };
        let integer = |value: Expr| Shape::value(value, Type::Integer);
        let shape = match (function, self.calendar, &self.native) {
            (Function::Year, _, Some((year, Type::Integer))) => integer(year.clone()),
            (Function::Year, DateTime | Date | YearMonth | Year, _) => integer(sql!(
                "(CASE WHEN isfinite($1) THEN extract(year FROM $1) END)::bigint + ($1 < '0001-01-01')::integer",
                at
            )),
            (Function::Month, DateTime | Date | YearMonth, _) => integer(sql!("extract(month FROM $1)::bigint", at)),
            (Function::Day, DateTime | Date, _) => integer(sql!("extract(day FROM $1)::bigint", at)),
            (Function::Hours, DateTime | Time, _) => integer(sql!("date_part('hour', $1)::bigint", at)),
            (Function::Minutes, DateTime | Time, _) => integer(sql!("date_part('minute', $1)::bigint", at)),
            (Function::Seconds, DateTime | Time, _) => {
                Number::new(Numeric::Decimal, sql!("date_part('microseconds', $1)::numeric * 0.000001", at)).shape()
            }
            (Function::Tz, ..) => Shape::value(Expr::coalesce(vec![self.zone.clone(), Expr::text("")]), Type::Text),
            (Function::Timezone, ..) => {
                let duration = sql!(
                    "CASE WHEN $1 = 0 THEN 'PT0S' ELSE CASE WHEN $1 < 0 THEN '-PT' ELSE 'PT' END
                        || replace(':' || (abs($1) / 60)::text || 'H:' || (abs($1) % 60)::text || 'M', ':0H', '') END",
                    self.minutes()
                );
                let duration = sql!("replace(replace($1, ':0M', ''), ':', '')", duration);
                let shape = Shape::typed(Template::value(duration, Type::Text), xsd::DAY_TIME_DURATION.as_str());
                return Some((self.zone.not_null(), shape));
            }
            _ => return None,
        };
        Some((Expr::bool(true), shape))
    }

    /// The lexical form of the value of another calendar that it lies in, if XPath has such a cast.
    pub(super) fn recast(&self, to: Calendar) -> Option<Template> {
        use Calendar::{Date, DateTime, Time, Year, YearMonth};
        let zone = Expr::coalesce(vec![self.zone.clone(), Expr::text("")]);
        let date = Template::value(self.local.cast(Type::Date), Type::Date);
        let local = match (self.calendar, to) {
            (Date, DateTime) => Template::value(self.local.clone(), Type::Timestamp),
            (DateTime, Date) => date,
            (DateTime, Time) => Template::value(self.local.cast(Type::Time), Type::Time),
            (DateTime | Date, YearMonth) => Template::value(sql!("left($1, -3)", date.spelt()), Type::Text),
            (DateTime | Date, Year) => Template::value(sql!("left($1, -6)", date.spelt()), Type::Text),
            _ => return None,
        };
        Some(Template::new([local.parts(), Template::value(zone, Type::Text).parts()].concat()))
    }
}

/// A constant as a value that a column can be compared with.
fn native_constant(text: &str, calendar: Calendar) -> Option<(Expr, Type)> {
    let (of, text) = match calendar {
        Calendar::DateTime => {
            let value: DateTime = text.parse().ok()?;
            match value.timezone_offset() {
                Some(_) => (Type::Instant, value.adjust(Some(TimezoneOffset::UTC))?.to_string()),
                None => (Type::Timestamp, value.to_string()),
            }
        }
        Calendar::Date => (Type::Date, text.to_owned()),
        Calendar::Time => (Type::Time, text.to_owned()),
        Calendar::Year if text.trim_start_matches('-').len() >= 4 => (Type::Integer, text.to_owned()),
        Calendar::Year | Calendar::YearMonth => return None,
    };
    (canonical::is_canonical(of, &text) && !text.ends_with("infinity")).then(|| (Expr::literal(of, text), of))
}
