//! RDF terms that are not built yet: what a variable is bound to, in terms of the columns of a join.
//!
//! A [`Template`] spells text from columns. A [`Shape`] is a kind of term with templates for its text and for its
//! datatype or language. A [`Symbol`] is a choice between shapes. Equality is decided on those as far as it can
//! be, and only what is left is compared by spelling.

mod alphabet;
pub(crate) mod canonical;
pub(crate) mod declared;
pub(crate) mod iri;
mod layout;
mod lexical;
pub(crate) mod percent;
mod search;
mod shape;
mod spell;
pub(crate) mod stored;
mod symbol;
mod template;
mod unify;

pub(crate) use layout::{Layout, Purpose};
pub(crate) use lexical::is_ill_typed;
pub(crate) use shape::{Kind, Shape};
pub(crate) use symbol::{Case, Symbol};
pub(crate) use template::{Hole, Part, Template};
