//! Random expressions and aggregates.

use super::judge::{ORDERED, TEXT};
use super::query::Writer;
use super::world::XSD;
use crate::library::{EX, pick};

impl Writer<'_> {
    /// An expression whose value is a boolean or an error: spareval gives some other terms no truth value.
    pub fn condition(&mut self, depth: u8) -> String {
        let (inner, variable) = (depth.saturating_sub(1), self.variable());
        let pair = |this: &mut Self| match this.random.u8(..3) {
            0 => (this.value(inner), this.value(inner)),
            1 => (variable.clone(), this.variable()),
            _ => (variable.clone(), this.constant_for(&variable)),
        };
        match self.random.u8(..if depth == 0 { 10 } else { 15 }) {
            0 => format!("BOUND({variable})"),
            1 => format!("{}({})", self.one_of(&["isIRI", "isLiteral", "isBlank", "isNumeric"]), self.value(inner)),
            2 | 3 => {
                let (a, b) = pair(self);
                let operator = self.one_of(&["<", "<=", ">", ">="]);
                let ordered = if self.for_spareval { format!("<{ORDERED}>") } else { String::new() };
                format!("({ordered}({a}) {operator} {ordered}({b}))")
            }
            4 if !self.is_tame => {
                let (a, b) = pair(self);
                format!("sameTerm({a}, {b})")
            }
            5 => {
                let list = [(); 3].map(|()| self.constant_for(&variable)).join(", ");
                format!("({variable} {} ({list}))", self.one_of(&["IN", "NOT IN"]))
            }
            6 => {
                let (function, text) = (self.one_of(&["CONTAINS", "STRSTARTS", "STRENDS"]), self.text(inner));
                format!("{function}({text}, {})", self.text(0))
            }
            7 => match self.random.bool() {
                true => {
                    format!("REGEX({}, {})", self.text(inner), self.one_of(&["'1$'", "'^[ab]', 'i'", r"'\\d-\\d'"]))
                }
                false => format!("langMatches(LANG({variable}), '{}')", self.one_of(&["en", "*", "FR"])),
            },
            10 | 11 => format!("(!{})", self.condition(inner)),
            12 | 13 => {
                format!("({} {} {})", self.condition(inner), self.one_of(&["&&", "||", "||"]), self.condition(inner))
            }
            14 => self.exists(0),
            _ => {
                let (a, b) = pair(self);
                format!("({a} {} {b})", self.one_of(&["=", "!="]))
            }
        }
    }

    pub fn exists(&mut self, depth: u8) -> String {
        let outside = std::mem::replace(&mut self.in_exists, true);
        let pattern = self.hiding(|this| this.group(depth));
        self.in_exists = outside;
        format!("({} {pattern})", self.one_of(&["EXISTS", "NOT EXISTS"]))
    }

    pub fn value(&mut self, depth: u8) -> String {
        let variable = self.variable();
        if depth == 0 || self.is_tame {
            return if self.random.u8(..4) > 0 { variable } else { self.constant_for(&variable) };
        }
        let inner = depth - 1;
        match self.random.u8(..14) {
            0 => format!("IF({}, {}, {})", self.condition(inner), self.value(inner), self.value(inner)),
            1 | 2 => format!("COALESCE({}, {})", self.value(inner), self.value(inner)),
            3 => self.condition(inner),
            4..=6 => self.number(depth),
            7..=9 => self.text(depth),
            10 => format!("DATATYPE({})", self.value(inner)),
            11 => format!("IRI(CONCAT('{EX}a/', ENCODE_FOR_URI({})))", self.text(inner)),
            12 => format!("<{XSD}boolean>({})", self.value(inner)),
            _ => variable,
        }
    }

    /// Quotients are exact, since each engine has its own precision.
    fn number(&mut self, depth: u8) -> String {
        if depth == 0 {
            return if self.random.bool() { self.variable() } else { self.one_of(&["1", "2", "1.5"]) };
        }
        let inner = depth - 1;
        match self.random.u8(..8) {
            0..=2 => format!("({} {} {})", self.number(inner), self.one_of(&["+", "-", "*"]), self.number(inner)),
            3 => format!("({} / {})", self.number(inner), self.one_of(&["2", "0"])),
            4 => format!("{}({})", self.one_of(&["ABS", "CEIL", "FLOOR"]), self.number(inner)),
            5 => format!("<{XSD}{}>({})", self.one_of(&["integer", "decimal", "double"]), self.value(inner)),
            6 => format!("STRLEN({})", self.text(inner)),
            _ => format!("{}({})", self.one_of(&["YEAR", "DAY", "SECONDS"]), self.variable()),
        }
    }

    fn text(&mut self, depth: u8) -> String {
        let variable = self.variable();
        if depth == 0 || self.is_tame {
            return match self.random.u8(..4) {
                0 => self.one_of(&["'1'", "'a'", "''", "'-'", "'a'@en"]),
                1 | 2 if !self.is_tame => self.text_of(&variable),
                _ => variable,
            };
        }
        let text = self.text(depth - 1);
        match self.random.u8(..8) {
            0 | 1 => format!("CONCAT({text}, {})", self.text(depth - 1)),
            2 => format!("{}({text})", self.one_of(&["UCASE", "LCASE", "ENCODE_FOR_URI"])),
            3 => format!("{}({text}, {})", self.one_of(&["STRBEFORE", "STRAFTER"]), self.text(0)),
            4 => format!("SUBSTR({text}, {})", self.one_of(&["2", "1, 1", "20, 3"])),
            5 => format!("REPLACE({text}, '([1a])', '$1$1')"),
            6 => format!("STRLANG({text}, 'en')"),
            _ => format!("LANG({variable})"),
        }
    }

    pub fn text_of(&self, variable: &str) -> String {
        if self.for_spareval { format!("<{TEXT}>({variable})") } else { format!("STR({variable})") }
    }

    /// An aggregate, and a filter that leaves it only such values as make its result determined.
    pub fn aggregate(&mut self) -> (String, String) {
        let (v, distinct) = (self.variable(), self.one_of(&["", "", "DISTINCT "]));
        let aggregate = match self.random.u8(..if self.is_tame { 3 } else { 10 }) {
            0 => "COUNT(*)".to_owned(),
            1 | 2 => format!("COUNT({distinct}{v})"),
            // One error makes spareval's count an error, where the standard passes over it.
            3 => {
                let (value, name) = (self.value(1), format!("?counted{}", self.random.u64(..)));
                if self.for_spareval {
                    return (format!("COUNT({distinct}{name})"), format!(" BIND({value} AS {name})"));
                }
                format!("COUNT({distinct}{value})")
            }
            4 => format!("SUM({distinct}{})", self.one_of(&[&v, &format!("COALESCE({v} + 0, 1)")])),
            // Thirds have no exact decimal.
            5 => format!("FLOOR(AVG({distinct}{}))", self.one_of(&[&v, &format!("COALESCE({v} + 0, 1)")])),
            6 => format!("STRLEN(GROUP_CONCAT({distinct}{}; SEPARATOR = '--'))", self.text_of(&v)),
            7 => format!("{}({})", self.one_of(&["MIN", "MAX"]), self.text_of(&v)),
            _ => {
                let of = self.one_of(&["integer", "string", "double", "decimal", "dateTime"]);
                let is_ordered = format!(
                    "DATATYPE({v}) = <{XSD}{of}> && isNumeric({v}) = {}",
                    !["string", "dateTime"].contains(&&*of)
                );
                let filter = format!(" FILTER(!BOUND({v}) || isIRI({v}) || {is_ordered})");
                return (format!("{}({v})", self.one_of(&["MIN", "MAX"])), filter);
            }
        };
        (aggregate, String::new())
    }

    fn one_of(&mut self, words: &[&str]) -> String {
        pick(&mut self.random, words).to_owned()
    }
}
