//! The stated limits on what is read. Each is well above real use, and keeps time and memory bounded.

use super::Error;

const MB: usize = 1 << 20;

/// Bytes in a file that is read whole, such as an ontology or a rule file, once unpacked and decoded.
pub(crate) const FILE_BYTES: usize = 128 * MB;
/// How many times its packed size a gzipped file that is read whole may grow, beyond [`GZIP_FREE_BYTES`].
pub(crate) const GZIP_RATIO: usize = 200;
/// Bytes to which any gzipped file may grow.
pub(crate) const GZIP_FREE_BYTES: usize = 8 * MB;
/// Bytes in a YAML file.
pub(crate) const YAML_BYTES: usize = 16 * MB;
/// Lists and maps within one another in a YAML file.
pub(crate) const YAML_DEPTH: usize = 64;
/// Values that aliases may add to a YAML file; 64 bytes of text count as one value.
pub(crate) const YAML_ALIAS_VALUES: usize = 500_000;
/// Pairs of a subject and an object that a YAML mapping may make, once its lists are multiplied out.
pub(crate) const MAPPING_RULES: usize = 500_000;
/// Bytes that one XML entity may stand for.
pub(crate) const XML_ENTITY_BYTES: usize = 4096;
/// Bytes that entities may add to an XML file that is read whole.
pub(crate) const XML_EXPANSION_BYTES: usize = 64 * MB;
/// Bytes in a SPARQL query.
pub(crate) const QUERY_BYTES: usize = 2 * MB;
/// Bytes in a SPARQL update.
pub(crate) const UPDATE_BYTES: usize = 16 * MB;
/// Brackets within one another in a query.
pub(crate) const QUERY_NESTING: usize = 200;
/// Operators, such as `UNION` or `||`, on one path through a query's algebra.
pub(crate) const QUERY_DEPTH: usize = 5000;
/// Different variables in a query.
pub(crate) const QUERY_VARIABLES: usize = 5000;

/// The refusal of something that passes a limit, as in "the query nests more than 200 brackets".
pub(crate) fn passed(what: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("{what}, which is the limit"))
}

/// A number of bytes, in the unit that the limits are stated in.
pub(crate) fn megabytes(bytes: usize) -> String {
    format!("{} MB", bytes / MB)
}
