//! Terms that are valid, but that nobody means.

use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term};

use super::tables::Rowset;
use crate::input::{Error, XSD, did_you_mean};
use crate::mapping::{TermMaker, TermMap, Value};

const DATATYPES: &str = "string boolean decimal integer double float date time dateTime dateTimeStamp gYear gMonth gDay \
    gYearMonth gMonthDay duration yearMonthDuration dayTimeDuration byte short int long unsignedByte unsignedShort \
    unsignedInt unsignedLong positiveInteger nonNegativeInteger negativeInteger nonPositiveInteger hexBinary \
    base64Binary anyURI language normalizedString token NMTOKEN Name NCName";

pub(super) fn of(map: &TermMap, rows: &Rowset) -> Option<Error> {
    let slip = match &map.maker {
        TermMaker::Constant(Term::NamedNode(iri)) => bare_column(iri.as_str(), rows),
        TermMaker::Literal(value, Some(datatype)) => misspelt(datatype).or_else(|| misfit(value, datatype, rows)),
        _ => None,
    };
    slip.map(|slip| slip.at(&map.place))
}

fn bare_column(iri: &str, rows: &Rowset) -> Option<Error> {
    let mut names =
        iri.split('$').skip(1).filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric() && c != '_').next());
    let name = names.find(|name| rows.fields.iter().any(|field| field.column.name == *name))?;
    let slip = Error::input(format!("`${name}` is taken as text, so every row gives the same IRI"));
    Some(slip.with_help(format!("the column is `$({name})` in YAML, and `{{{name}}}` in other formats")))
}

fn misspelt(datatype: &NamedNode) -> Option<Error> {
    let name = datatype.as_str().strip_prefix(XSD).filter(|name| DATATYPES.split(' ').all(|known| known != *name))?;
    let help = did_you_mean(name, DATATYPES.split(' '))?;
    Some(Error::input(format!("RDF has no datatype `xsd:{name}`")).with_help(help))
}

/// A stated datatype keeps the column's own spelling.
fn misfit(value: &Value, datatype: &NamedNode, rows: &Rowset) -> Option<Error> {
    let Value::Column(column) = value else { return None };
    let (natural, stated) = (rows.field(column, &mut Vec::new()).ok()?.datatype(), datatype.as_ref());
    let calendars = [xsd::DATE_TIME, xsd::DATE, xsd::TIME, xsd::G_YEAR, xsd::G_YEAR_MONTH];
    (natural != stated && calendars.contains(&natural) && calendars.contains(&stated)).then(|| {
        let [natural, stated] = [natural, stated].map(|datatype| datatype.as_str().replace(XSD, "xsd:"));
        Error::input(format!("`{}` is spelt as an {natural}, so none of its values is a valid {stated}", column.name))
            .with_help("leave the datatype out, or convert the column in a source query".to_owned())
    })
}
