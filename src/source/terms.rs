//! Turns term maps into symbols, under R2RML's rules.

use oxrdf::vocab::{rdf, xsd};

use super::Made;
use super::tables::Rowset;
use crate::catalog::TableKind;
use crate::input::{Error, Result, Warnings};
use crate::mapping::{TemplatePart, TermMaker, TermMap, Value};
use crate::relation::{Expr, Type};
use crate::term::{Hole, Kind, Part, Shape, Template, declared, iri};

#[derive(Clone, Copy)]
pub(super) struct TermBinder<'a> {
    pub base: Option<&'a str>,
    pub skip_invalid: bool,
    pub distinct_templates: bool,
    /// The name of the mapping, for messages.
    pub name: &'a str,
}

impl TermBinder<'_> {
    pub(super) fn bind(&self, map: &TermMap, rows: &Rowset, warnings: &mut Warnings) -> Result<Made> {
        warnings.extend(super::lints::of(map, rows));
        let mut tests = Vec::new();
        let mut faults = Vec::new();
        let mut template = |value: &Value, encoded: bool| {
            let mut hole = |column, encoded| match rows.field(column, warnings) {
                Ok(field) => {
                    tests.push(field.is_present());
                    let unsigned = field.column.unsigned && field.of == Type::Integer;
                    Part::Hole(Hole { unsigned, ..Hole::new(field.value.clone(), field.of, encoded) })
                }
                Err(fault) => {
                    faults.push(fault);
                    Part::Fixed("".into())
                }
            };
            match value {
                Value::Column(column) => Template::new([hole(column, false)]),
                Value::Template(parts) => Template::new(parts.iter().map(|part| match part {
                    TemplatePart::Text(text) => Part::Fixed(text.as_str().into()),
                    TemplatePart::Column(column) => hole(column, encoded),
                })),
            }
            .with_needed_signs()
        };
        let (mut shape, valid) = match &map.maker {
            TermMaker::Constant(term) => (Shape::constant(term.as_ref()), None),
            TermMaker::Iri(value) => {
                let text = self.absolute(template(value, true));
                let valid = (!always_makes_iris(&text)).then(|| iri::is_valid(&text.spelt()));
                (Shape::node(Kind::Iri, text), valid)
            }
            // The prefixes keep these apart from each other, and from the blank nodes of files.
            TermMaker::Blank(value) => (Shape::node(Kind::Blank, prefixed("m", &template(value, false))), None),
            TermMaker::RowBlank => (row_blank(map, rows)?, None),
            TermMaker::Literal(_, Some(datatype)) if *datatype == rdf::LANG_STRING => {
                return Err(Error::input("`rdf:langString` needs a language, not a datatype").at(&map.place));
            }
            TermMaker::Literal(value, datatype) => {
                let natural = match value {
                    Value::Column(column) => {
                        rows.field(column, &mut Vec::new()).map_or(xsd::STRING, |field| field.datatype())
                    }
                    Value::Template(_) => xsd::STRING,
                };
                (
                    Shape::typed(
                        template(value, false),
                        datatype.as_ref().map_or(natural, |declared| declared.as_ref()).as_str(),
                    ),
                    None,
                )
            }
            TermMaker::Tagged(value, language) => {
                let (text, tag) = (template(value, false), template(language, false).spelt());
                let valid =
                    (!tag.as_literal().is_some_and(iri::is_well_formed_tag)).then(|| iri::is_language_tag(&tag));
                (Shape::new(Kind::Tagged, text, Template::value(iri::lower_ascii(&tag), Type::Text)), valid)
            }
        };
        Error::all(faults)?;
        if self.distinct_templates && matches!(shape.kind, Kind::Iri | Kind::Blank) {
            shape.text = shape.text.vouched();
        }
        match valid {
            Some(valid) if self.skip_invalid => tests.push(valid),
            Some(_) => shape.suspect = Some(format!("`{}` ({})", self.name, map.place).into()),
            None => {}
        }
        Ok((declared::symbol(shape), Expr::and(tests)))
    }

    /// Puts the base before an IRI that has no scheme.
    fn absolute(&self, text: Template) -> Template {
        let Some(base) = self.base.filter(|_| !iri::starts_with_scheme(text.prefix())) else { return text };
        let has_colon = |part: &Part| match part {
            Part::Fixed(text) => text.contains(':'),
            Part::Hole(hole) => !hole.encoded && hole.of != Type::Integer,
        };
        if text.prefix().contains(['/', '#', '?']) || !text.parts().iter().any(has_colon) {
            return prefixed(base, &text);
        }
        let spelt = text.spelt();
        let resolved = Expr::case([(iri::has_scheme(&spelt), spelt.clone())], Some(prefixed(base, &text).spelt()));
        Template::value(resolved, Type::Text)
    }
}

fn prefixed(prefix: &str, text: &Template) -> Template {
    Template::new(std::iter::once(Part::Fixed(prefix.into())).chain(text.parts().iter().cloned()))
}

/// Whether no value can spoil the IRI. Encoded values that stand where any unreserved character may cannot.
fn always_makes_iris(text: &Template) -> bool {
    let sample = |filler: &str| {
        let spelt = text.parts().iter().map(|part| if let Part::Fixed(text) = part { &**text } else { filler });
        oxiri::Iri::parse(spelt.collect::<String>()).is_ok()
    };
    text.holes().all(|hole| hole.encoded || hole.of != Type::Text) && sample("") && sample("-z%20")
}

fn row_blank(map: &TermMap, rows: &Rowset) -> Result<Shape> {
    let is_stored = |kind: &TableKind| matches!(kind, TableKind::Base | TableKind::Partition | TableKind::Materialized);
    let (Some(table), [input]) = (rows.table.as_ref().filter(|table| is_stored(&table.kind)), &rows.join.inputs[..])
    else {
        return Err(Error::input("only the rows of a table can each have a blank node of their own")
            .at(&map.place)
            .with_help("make the subject from columns of the view or the query".to_owned()));
    };
    let [partition, place] = [(0, Type::Integer), (1, Type::Text)]
        .map(|(at, of)| Part::Hole(Hole::new(input.column(table.columns.len() + at).cast(of), of, false)));
    let start = Part::Fixed(format!("row{}x", table.id.0).into());
    Ok(Shape::node(Kind::Blank, Template::new([start, partition, Part::Fixed("x".into()), place])))
}
