//! The functions on strings, and the hashes.

use crate::algebra::Function;

use super::regex::Regex;
use super::sha1::SHA1;
use super::value::{self, Value, View};
use super::{boolean, number};
use crate::input::{Error, Result};
use crate::relation::{Expr, Op, Type, sql};
use crate::term::{Case, Kind, Shape, Symbol, Template, iri, percent};

pub(super) fn call(function: &Function, arguments: &[Symbol]) -> Result<Symbol> {
    use Function as F;
    let string = |text: Expr| Shape::value(text, Type::Text);
    let each = |a, make: &dyn Fn(&View) -> Shape| {
        value::map(a, |view| view.is_string().then(|| (Expr::bool(true), make(view))))
    };
    let hash = |a, make: &dyn Fn(Expr) -> Expr| {
        let bytes = |view: &View| sql!("convert_to($1, 'UTF8')", view.text());
        value::map(a, |view| matches!(view.value, Value::String).then(|| (Expr::bool(true), string(make(bytes(view))))))
    };
    let test = |a, b, make: &dyn Fn(&View, &View) -> Expr| {
        boolean(Expr::case(value::pairs(a, b, |x, y| Some(make(x, y).when(&compatible(x, y)?))), None))
    };
    let length =
        |text: &Expr| sql!("length($1)::bigint", Bytes => "length(convert_to($1, 'UTF8'), 'UTF8')::bigint", text);
    let letters = |view: &View| sql!("$1", Bytes => LEGIBLE, view.text()).wrapped(Op::Unicode);
    let cased = |view: &View, fold: fn(&str) -> String, text: Expr| {
        let folded = view.shape.text.as_fixed().map(|constant| Expr::text(fold(constant)));
        view.string_like(folded.unwrap_or_else(|| text.wrapped(Op::Uncollated)))
    };
    Ok(match (function, arguments) {
        (F::StrLen, [a]) => each(a, &|view| Shape::value(length(&view.text()), Type::Integer)),
        (F::UCase, [a]) => each(a, &|view| cased(view, str::to_uppercase, sql!("upper($1)", letters(view)))),
        (F::LCase, [a]) => each(a, &|view| cased(view, str::to_lowercase, sql!("lower($1)", letters(view)))),
        (F::EncodeForUri, [a]) => each(a, &|view| string(percent::encode_in_sql(&view.text(), false))),
        (F::Contains, [a, b]) => {
            test(a, b, &|x, y| like(x, "%", y, "%").unwrap_or_else(|| sql!("strpos($1, $2) > 0", x.text(), y.text())))
        }
        (F::StrStarts, [a, b]) => test(a, b, &starts_with),
        (F::StrEnds, [a, b]) => test(a, b, &|x, y| {
            like(x, "%", y, "").unwrap_or_else(|| sql!("right($1, length($2)) = $2", x.text(), y.text()))
        }),
        (F::StrBefore, [a, b]) => around(a, b, |text, _, at| sql!("left($1, $2 - 1)", text, at)),
        (F::StrAfter, [a, b]) => around(a, b, |text, found, at| sql!("substr($1, $3 + length($2))", text, found, at)),
        (F::LangMatches, [a, b]) => boolean(Expr::case(value::pairs(a, b, language_matches), None)),
        (F::Concat, []) => Symbol::of(string(Expr::text(""))),
        (F::Concat, [first, rest @ ..]) => {
            rest.iter().fold(each(first, &|view| view.shape.clone()), |a, b| concat(&a, b))
        }
        (F::SubStr, [a, start, length @ ..]) if length.len() <= 1 => substring(a, start, length.first()),
        (F::Regex, [a, pattern, flags @ ..]) if flags.len() <= 1 => {
            let mut arms = Vec::new();
            for (guard, [pattern, flags]) in constants(function, [Some(pattern), flags.first()])? {
                let Some(regex) = Regex::parse(&pattern, &flags)? else { continue };
                let texts = value::views(a).into_iter().filter(View::is_string);
                arms.extend(
                    texts.map(|view| (Expr::and([guard.clone(), view.guard.clone()]), regex.matches(&view.shape.text))),
                );
            }
            boolean(Expr::case(arms, None))
        }
        (F::Replace, [a, pattern, replacement, flags @ ..]) if flags.len() <= 1 => {
            let mut cases = Vec::new();
            for (guard, [pattern, flags]) in constants(function, [Some(pattern), flags.first()])? {
                let Some(regex) = Regex::parse(&pattern, &flags)? else { continue };
                for (both, (view, with)) in value::pairs(a, replacement, |x, y| {
                    (x.is_string() && matches!(y.value, Value::String)).then(|| (x.clone(), y.text()))
                }) {
                    let Some((valid, replaced)) = regex.replace(&view.text(), &with)? else { continue };
                    cases.push(Case {
                        guard: Expr::and([guard.clone(), both, valid]),
                        shape: view.string_like(replaced),
                    });
                }
            }
            Symbol::choice(cases, false)
        }
        (F::Md5, [a]) => hash(a, &|bytes| sql!("md5($1)", bytes)),
        (F::Sha1, [a]) => hash(a, &|bytes| bytes.wrapped(Op::Snippet(&SHA1))),
        (F::Sha256, [a]) => hash(a, &|bytes| sql!("encode(sha256($1), 'hex')", bytes)),
        (F::Sha384, [a]) => hash(a, &|bytes| sql!("encode(sha384($1), 'hex')", bytes)),
        (F::Sha512, [a]) => hash(a, &|bytes| sql!("encode(sha512($1), 'hex')", bytes)),
        _ => return Err(Error::input(format!("{function} cannot take {} arguments", arguments.len()))),
    })
}

/// The text, if the server's code of each character is its code point. Else the statement fails, as no answer is right.
pub(super) const LEGIBLE: &str =
    "(SELECT CASE WHEN convert(convert_to(t, 'SQL_ASCII'), 'LATIN1', 'UTF8') <> convert_to(t, 'UTF8')
    THEN ('ontofold: illegible text' || left(t, 0))::integer::text ELSE t END FROM (SELECT $1 AS t OFFSET 0) AS given)";

/// The test that two strings may be the operands of one function, or `None` if they never may.
fn compatible(a: &View, b: &View) -> Option<Expr> {
    match (&a.value, &b.value) {
        (Value::String | Value::Tagged, Value::String) => Some(Expr::bool(true)),
        (Value::Tagged, Value::Tagged) => Some(a.shape.label.equals(&b.shape.label)),
        _ => None,
    }
}

/// A test for a constant, in the form that indexes and statistics serve.
fn like(text: &View, before: &str, constant: &View, after: &str) -> Option<Expr> {
    if let Some(value) = constant.shape.text.as_value().filter(|hole| hole.value.is_parameter()) {
        let escaped = sql!(r"regexp_replace($1, E'[\\\\%_]', E'\\\\\\&', 'g')", value.lexical());
        return Some(Expr::apply(
            Op::Like,
            vec![text.text(), Expr::concat([Expr::text(before), escaped, Expr::text(after)])],
        ));
    }
    let constant = constant.shape.text.as_fixed()?;
    if constant.contains('\0') {
        return Some(Expr::bool(false));
    }
    let escaped = constant.replace('\\', r"\\").replace('%', r"\%").replace('_', r"\_");
    Some(Expr::apply(Op::Like, vec![text.text(), Expr::text(format!("{before}{escaped}{after}"))]))
}

fn starts_with(text: &View, start: &View) -> Expr {
    let known = text.shape.text.prefix();
    match start.shape.text.as_fixed() {
        Some(start) if known.starts_with(start) => Expr::bool(true),
        Some(start) if !start.starts_with(known) => Expr::bool(false),
        _ => like(text, "", start, "%").unwrap_or_else(|| sql!("starts_with($1, $2)", text.text(), start.text())),
    }
}

/// `STRBEFORE` or `STRAFTER`: `cut` is given the text, what is sought, and where that is.
fn around(text: &Symbol, sought: &Symbol, cut: impl Fn(&Expr, &Expr, &Expr) -> Expr) -> Symbol {
    let outcomes = value::pairs(text, sought, |x, y| {
        let (valid, at) = (compatible(x, y)?, sql!("strpos($1, $2)", x.text(), y.text()));
        let (found, piece) = (sql!("$1 > 0", at), cut(&x.text(), &y.text(), &at));
        Some(
            [(found.clone(), x.string_like(piece)), (found.negated(), Shape::string(Template::fixed("")))]
                .map(|(test, shape)| (Expr::and([valid.clone(), test]), shape)),
        )
    });
    either(outcomes)
}

/// The results of operands that each have two outcomes.
fn either(outcomes: Vec<(Expr, [(Expr, Shape); 2])>) -> Symbol {
    value::results(
        outcomes.into_iter().flat_map(|(guard, both)| both.map(|outcome| (guard.clone(), outcome))).collect(),
    )
}

fn language_matches(tag: &View, range: &View) -> Option<Expr> {
    let (Value::String, Value::String) = (&tag.value, &range.value) else { return None };
    let (tag, range) = (iri::lower_ascii(&tag.text()), iri::lower_ascii(&range.text()));
    Some(match (tag.as_literal(), range.as_literal()) {
        (Some(tag), Some("*")) => Expr::bool(!tag.is_empty()),
        (Some(tag), Some(range)) => Expr::bool(format!("{tag}-").starts_with(&format!("{range}-"))),
        _ => sql!("CASE WHEN $2 = '*' THEN $1 <> '' ELSE starts_with($1 || '-', $2 || '-') END", tag, range),
    })
}

/// The result keeps a language only if both have it.
fn concat(a: &Symbol, b: &Symbol) -> Symbol {
    let single = value::views(a).len() == 1 && value::views(b).len() == 1;
    let outcomes = value::pairs(a, b, |x, y| {
        if !x.is_string() || !y.is_string() {
            return None;
        }
        let joined = Template::new([x.shape.text.parts(), y.shape.text.parts()].concat());
        // One hole gives all combinations one form, so that they do not multiply along a list of operands.
        let text = if single { joined } else { Template::value(joined.spelt(), Type::Text) };
        let both_tagged = x.shape.kind == Kind::Tagged && y.shape.kind == Kind::Tagged;
        let keeps = if both_tagged { x.shape.label.equals(&y.shape.label) } else { Expr::bool(false) };
        Some([
            (keeps.negated(), Shape::string(text.clone())),
            (keeps, Shape::new(Kind::Tagged, text, x.shape.label.clone())),
        ])
    });
    either(outcomes)
}

fn substring(text: &Symbol, start: &Symbol, length: Option<&Symbol>) -> Symbol {
    let position = |symbol: &Symbol| {
        let integers = value::views(symbol).into_iter().filter_map(|view| match view.value {
            Value::Number(number) if number.numeric == number::Numeric::Integer => Some((view.guard, number.exact())),
            _ => None,
        });
        Expr::case(integers, None).cast(Type::Whole)
    };
    let (start, length) = (position(start), length.map(position));
    let clamped = |value: Expr| match value.as_literal().and_then(|text| text.parse::<i64>().ok()) {
        Some(value) => Expr::integer(value.clamp(1, 1_000_000_000)),
        None => sql!("CASE WHEN $1 < 1 THEN 1 WHEN $1 > 1000000000 THEN 1000000000 ELSE $1 END::integer", value),
    };
    value::map(text, |view| {
        let until = match &length {
            Some(length) => sql!(
                "left($1, $2 - 1)",
                Bytes => r"array_to_string((regexp_split_to_array($1, E'(?![\\x80-\\xBF])'))[1 : ($2 - 1)], '')",
                view.text(),
                clamped(sql!("$1 + $2", start, length))
            ),
            None => view.text(),
        };
        let given = Expr::and(std::iter::once(&start).chain(&length).map(Expr::not_null));
        let rest = sql!(
            "substr($1, $2)",
            Bytes => r"array_to_string((regexp_split_to_array($1, E'(?![\\x80-\\xBF])'))[($2) : 1000000000], '')",
            until,
            clamped(start.clone())
        );
        view.is_string().then(|| (given, view.string_like(rest)))
    })
}

/// Each pair of constant strings that a pattern and its flags can be, with its guard.
fn constants(function: &Function, [pattern, flags]: [Option<&Symbol>; 2]) -> Result<Vec<(Expr, [String; 2])>> {
    let none = Symbol::of(Shape::string(Template::fixed("")));
    let pairs = value::pairs(pattern.unwrap_or(&none), flags.unwrap_or(&none), |pattern, flags| {
        let (Value::String, Value::String) = (&pattern.value, &flags.value) else { return None };
        Some(pattern.shape.text.as_fixed().zip(flags.shape.text.as_fixed()).map(|(a, b)| [a.to_owned(), b.to_owned()]))
    });
    let refusal = || {
        Error::unsupported(format!("{function} with a pattern or flags that come from the data is not supported"))
            .with_help("write the pattern in the query, or use CONTAINS, STRSTARTS or STRENDS".to_owned())
    };
    pairs.into_iter().map(|(guard, texts)| Ok((guard, texts.ok_or_else(refusal)?))).collect()
}
