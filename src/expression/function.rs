//! SPARQL's built-in functions, and those of them that take terms apart or make new ones.

use oxrdf::vocab::{rdf, xsd};

use super::number::{self, Unary};
use super::value::{self, Value, View};
use super::{Solution, boolean, string};
use crate::algebra::Function;
use crate::input::{Error, Result};
use crate::relation::{Expr, Type, sql};
use crate::term::{Kind, Part, Shape, Symbol, Template, iri};

pub(super) fn call(function: &Function, arguments: &[Symbol], on: &dyn Solution) -> Result<Symbol> {
    use Function as F;
    let random = || {
        Ok::<_, Error>(sql!(
            "md5($1)",
            Expr::concat([on.identity()?, Expr::text(on.variables().fresh().0.to_string())])
        ))
    };
    let text = |value: Expr| Template::value(value, Type::Text);
    Ok(match (function, arguments) {
        (F::Str, [a]) => {
            value::map_terms(a, |shape| (shape.kind != Kind::Blank).then(|| Shape::string(shape.text.clone())))
        }
        (F::Lang, [a]) => value::map_terms(a, |shape| match shape.kind {
            Kind::Tagged => Some(Shape::string(shape.label.clone())),
            Kind::Typed => Some(Shape::string(Template::fixed(""))),
            _ => None,
        }),
        (F::Datatype, [a]) => value::map_terms(a, |shape| match shape.kind {
            Kind::Tagged => Some(Shape::constant(rdf::LANG_STRING.into())),
            Kind::Typed => Some(Shape::node(Kind::Iri, shape.label.clone())),
            _ => None,
        }),
        (F::IsIri, [a]) => is_of_kind(a, &[Kind::Iri]),
        (F::IsBlank, [a]) => is_of_kind(a, &[Kind::Blank]),
        (F::IsLiteral, [a]) => is_of_kind(a, &[Kind::Typed, Kind::Tagged]),
        (F::IsNumeric, [a]) => {
            let numbers = value::views(a).into_iter().filter(|view| matches!(view.value, Value::Number(_)));
            boolean(Expr::or(numbers.map(|view| view.guard)).holds().when(&a.bound()))
        }
        (F::Iri, [a]) => value::map(a, |view| to_iri(view, on.base())),
        (F::StrDt, [a, b]) => value::results(value::pairs(a, b, |a, b| {
            let (Value::String, Value::Iri) = (&a.value, &b.value) else { return None };
            let allowed = value::has_datatype(&b.shape.text, [rdf::LANG_STRING.as_str()]).negated();
            Some((allowed, Shape::new(Kind::Typed, a.shape.text.clone(), b.shape.text.clone())))
        })),
        (F::StrLang, [a, b]) => value::results(value::pairs(a, b, |a, b| {
            let (Value::String, Value::String) = (&a.value, &b.value) else { return None };
            let tag = b.shape.text.as_fixed();
            let valid =
                tag.map_or_else(|| iri::is_language_tag(&b.text()), |tag| Expr::bool(iri::is_well_formed_tag(tag)));
            Some((valid, Shape::new(Kind::Tagged, a.shape.text.clone(), text(iri::lower_ascii(&b.text())))))
        })),
        (F::BNode, []) => Symbol::of(fresh_blank_node(random()?)),
        (F::BNode, [a]) => {
            let identity = on.identity()?;
            value::map(a, |view| {
                let hash = sql!("md5($1 || '/' || $2)", identity, view.text());
                matches!(view.value, Value::String).then(|| (Expr::bool(true), fresh_blank_node(hash)))
            })
        }
        (F::Rand, []) => {
            let fraction = sql!("('x' || left($1, 13))::bit(52)::bigint::float8 / 4503599627370496", random()?);
            Symbol::of(Shape::value(fraction, Type::Double))
        }
        (F::Uuid | F::StrUuid, []) => {
            let uuid = sql!("(left($1, 12) || '4' || substr($1, 14, 3) || '8' || substr($1, 18))::uuid", random()?);
            let uuid = Template::value(uuid, Type::Uuid);
            Symbol::of(match function {
                F::StrUuid => Shape::string(uuid),
                _ => Shape::node(Kind::Iri, Template::new([&[Part::Fixed("urn:uuid:".into())], uuid.parts()].concat())),
            })
        }
        (F::Now, []) => Symbol::of(Shape::typed(
            Template::value(sql!("statement_timestamp()"), Type::Instant),
            xsd::DATE_TIME.as_str(),
        )),
        (F::Abs, [a]) => number::unary(a, Unary::Abs),
        (F::Ceil, [a]) => number::unary(a, Unary::Ceil),
        (F::Floor, [a]) => number::unary(a, Unary::Floor),
        (F::Round, [a]) => number::unary(a, Unary::Round),
        (F::Year | F::Month | F::Day | F::Hours | F::Minutes | F::Seconds | F::Timezone | F::Tz, [a]) => {
            value::map(a, |view| if let Value::Moment(moment) = &view.value { moment.field(function) } else { None })
        }
        _ => string::call(function, arguments)?,
    })
}

fn is_of_kind(symbol: &Symbol, kinds: &[Kind]) -> Symbol {
    let decoded = symbol.decoded();
    let (of_kind, others): (Vec<_>, Vec<_>) = decoded.cases().iter().partition(|case| kinds.contains(&case.shape.kind));
    let test = if others.is_empty() {
        Expr::bool(true)
    } else {
        Expr::or(of_kind.into_iter().map(|case| case.guard.clone())).holds()
    };
    boolean(test.when(&symbol.bound()))
}

/// How the labels of the nodes that `BNODE` makes start, as no mapping's or file's does. A hash follows.
const FRESH: &str = "new.";

pub(crate) fn is_made_by_query(node: oxrdf::BlankNodeRef<'_>) -> bool {
    node.as_str().strip_prefix(FRESH).is_some_and(|hash| hash.len() == 32)
}

fn fresh_blank_node(hash: Expr) -> Shape {
    Shape::node(
        Kind::Blank,
        Template::new([&[Part::Fixed(FRESH.into())], Template::value(hash, Type::Text).parts()].concat()),
    )
}

fn to_iri(view: &View, base: Option<&oxiri::Iri<String>>) -> Option<(Expr, Shape)> {
    let template = &view.shape.text;
    match (&view.value, template.as_fixed(), base) {
        (Value::Iri, ..) => value::total(view.shape.clone()),
        (Value::String, Some(text), _) => {
            let resolved = base.map_or_else(|| oxiri::Iri::parse(text.to_owned()), |base| base.resolve(text)).ok()?;
            value::total(Shape::node(Kind::Iri, Template::fixed(resolved.into_inner())))
        }
        (Value::String, None, Some(base)) if !iri::starts_with_scheme(template.prefix()) => {
            let resolved = resolve(&view.text(), base)?;
            Some((iri::is_valid(&resolved), Shape::node(Kind::Iri, Template::value(resolved, Type::Text))))
        }
        (Value::String, None, _) => Some((iri::is_valid(&view.text()), Shape::node(Kind::Iri, template.clone()))),
        _ => None,
    }
}

/// RFC 3986's resolution of a reference, in SQL.
fn resolve(reference: &Expr, base: &oxiri::Iri<String>) -> Option<Expr> {
    let resolved = |reference| base.resolve(reference).ok().map(oxiri::Iri::into_inner);
    let (document, query, folder, root) = (resolved("")?, resolved("?")?, resolved(".")?, resolved("/")?);
    let root = root.strip_suffix('/')?;
    let merged = sql!(
        "CASE WHEN left($1, 1) = '/' THEN $1 ELSE $2 || $1 END",
        reference,
        Expr::text(folder.strip_prefix(root)?)
    );
    let normal = sql!(
        r"(WITH RECURSIVE steps (path) AS (SELECT substring($1, '^[^?#]*') UNION
            SELECT CASE WHEN path ~ '/[.](/|$)' THEN regexp_replace(path, '/[.](/|$)', '/')
                ELSE regexp_replace(path, '(^|/(?![.][.]/)[^/]*)/[.][.](/|$)', '/') END FROM steps)
            SELECT path FROM steps ORDER BY length(path) LIMIT 1) || coalesce(substring($1, '[?#].*'), '')",
        merged
    );
    Some(sql!(
        "CASE WHEN $2 THEN $1 WHEN left($1, 2) = '//' THEN $3 || $1 WHEN left($1, 1) IN ('', '#') THEN $4 || $1
            WHEN left($1, 1) = '?' THEN $5 || substr($1, 2) ELSE $6 || $7 END",
        reference,
        iri::has_scheme(reference),
        Expr::text(format!("{}:", base.scheme())),
        Expr::text(document),
        Expr::text(query),
        Expr::text(root),
        normal
    ))
}
