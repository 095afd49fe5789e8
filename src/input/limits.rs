//! The stated limits on what is read. Each is well above real use, and keeps time and memory bounded.

use std::cell::Cell;

use super::{Error, Result};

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
/// Values in a YAML file, with those that aliases add; 64 bytes of text count as one value.
pub(crate) const YAML_VALUES: usize = 500_000;
/// Pairs of a subject and an object that a YAML mapping may make, once its lists are multiplied out.
pub(crate) const MAPPING_RULES: usize = 500_000;
/// Bytes that one XML entity may stand for.
pub(crate) const XML_ENTITY_BYTES: usize = 4096;
/// Bytes that entities may add to an XML file that is read whole.
pub(crate) const XML_EXPANSION_BYTES: usize = 64 * MB;
/// How many times its own size a file's IRIs may come to once they are spelt out, beyond [`IRI_FREE_BYTES`].
const IRI_RATIO: usize = 64;
/// Bytes to which the IRIs of any file may come.
const IRI_FREE_BYTES: usize = 32 * MB;
/// Class expressions within one another.
pub(crate) const CLASS_DEPTH: usize = 100;
/// Parts of one axiom, and those that shared blank nodes may add to all of a file's axioms.
pub(crate) const AXIOM_PARTS: usize = 250_000;
/// Classes or properties that one axiom declares disjoint.
pub(crate) const DISJOINT_MEMBERS: usize = 500;
/// Atoms in a rule, and terms in an atom.
pub(crate) const RULE_SIZE: usize = 250;
/// Bytes in a SPARQL query.
pub(crate) const QUERY_BYTES: usize = 2 * MB;
/// Bytes in a SPARQL update.
pub(crate) const UPDATE_BYTES: usize = 16 * MB;
/// Terms, words and signs in a query or an update.
pub(crate) const QUERY_TOKENS: usize = 1_000_000;
/// Brackets within one another in a query.
pub(crate) const QUERY_NESTING: usize = 200;
/// Operators, such as `UNION` or `||`, on one path through a query's algebra.
pub(crate) const QUERY_DEPTH: usize = 5000;
/// Terms in the patterns of a query, not counting those of `VALUES`.
pub(crate) const QUERY_TERMS: usize = 30_000;
/// Triple patterns in one basic graph pattern.
pub(crate) const QUERY_PATTERNS: usize = 1000;
/// Different variables in a query.
pub(crate) const QUERY_VARIABLES: usize = 5000;

/// Bytes by which compiling a query may make the process grow, unless an option says otherwise.
pub(crate) const COMPILE_MEMORY: usize = 1024 * MB;

/// The refusal of something that passes a limit, as in "the query nests more than 200 brackets".
pub(crate) fn passed(what: impl std::fmt::Display) -> Error {
    Error::unsupported(format!("{what}, which is the limit"))
}

/// A number of bytes, in the unit that the limits are stated in.
pub(crate) fn megabytes(bytes: usize) -> String {
    format!("{} MB", bytes / MB)
}

/// Counts the bytes of a file's IRIs, which a long prefix or base multiplies.
#[derive(Debug, Default)]
pub(crate) struct IriBytes(Cell<usize>);

impl IriBytes {
    /// Adds `bytes`, which were found within the first `read` bytes of the file.
    pub(crate) fn add(&self, bytes: usize, read: usize) -> Result<()> {
        self.0.set(self.0.get().saturating_add(bytes));
        if self.0.get() > IRI_FREE_BYTES.saturating_add(read.saturating_mul(IRI_RATIO)) {
            return Err(passed(format!("prefixes make the file's IRIs more than {IRI_RATIO} times its size")));
        }
        Ok(())
    }
}
