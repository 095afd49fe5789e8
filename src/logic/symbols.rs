//! Interns RDF terms as integers.

use std::sync::Arc;

use indexmap::IndexSet;
use oxrdf::Term;
use rustc_hash::FxBuildHasher;

use crate::work::checkpoint;

/// An RDF term, by its position in [`Symbols`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Sym(u32);

/// A table of terms. It can extend a shared one, so that a query adds its constants without copying the ontology's.
#[derive(Clone, Debug, Default)]
pub(crate) struct Symbols {
    shared: Option<Arc<Symbols>>,
    offset: usize,
    added: IndexSet<Term, FxBuildHasher>,
}

impl Symbols {
    pub(crate) fn extending(shared: &Arc<Self>) -> Self {
        Self {
            shared: Some(Arc::clone(shared)),
            offset: shared.offset + shared.added.len(),
            added: IndexSet::default(),
        }
    }

    pub(crate) fn find(&self, term: &Term) -> Option<Sym> {
        let shared = self.shared.as_ref().and_then(|shared| shared.find(term));
        shared.or_else(|| Some(Sym((self.offset + self.added.get_index_of(term)?) as u32)))
    }

    pub(crate) fn intern(&mut self, term: &Term) -> Sym {
        checkpoint();
        self.find(term).unwrap_or_else(|| Sym((self.offset + self.added.insert_full(term.clone()).0) as u32))
    }

    /// The term of a symbol that this table, or one that it extends, gave out.
    pub(crate) fn term(&self, sym: Sym) -> &Term {
        match &self.shared {
            Some(shared) if (sym.0 as usize) < self.offset => shared.term(sym),
            _ => &self.added[sym.0 as usize - self.offset],
        }
    }
}
