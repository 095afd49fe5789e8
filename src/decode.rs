//! Turns the rows of a plan's statement into terms.

mod value;

use std::fmt::Write;
use std::sync::Arc;

use oxrdf::{BlankNodeRef, GraphNameRef, LiteralRef, NamedNodeRef, QuadRef, Term, TermRef};
use rustc_hash::FxHashMap;
use sqlx::Row;
use sqlx::postgres::PgRow;

use crate::input::{Error, ErrorKind, Result};
use crate::plan::{Output, Plan, Reader, TermForm};
use crate::term::{Kind, Part, Template, iri, percent, stored};

/// Holds the terms of one row at a time, in buffers that it uses again.
pub(crate) struct Decoder {
    output: Arc<Output>,
    /// For each reader, the terms that its stored ids may stand for outside the dictionary.
    unlisted: Vec<FxHashMap<i64, Term>>,
    slots: Vec<Slot>,
    scratch: String,
    checked: bool,
    labels: Labels,
}

/// How blank nodes are labelled.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Labels {
    /// As plans and the store know them, which may be by any text. Only such a label finds its node again.
    Exact,
    /// For output, in letters, digits and `_`, which every syntax takes.
    Escaped,
}

#[derive(Default)]
struct Slot {
    /// `None` where the variable is unbound.
    kind: Option<Kind>,
    text: String,
    label: String,
    /// A blank node's text, escaped.
    escaped: String,
    /// The form whose fixed parts the buffers hold.
    form: Option<usize>,
}

impl Decoder {
    pub(crate) fn new(plan: &Plan, labels: Labels) -> Self {
        let readers = &plan.output.readers;
        let unlisted = |reader: &Reader| {
            let terms = reader.forms.iter().filter_map(|form| form.shape.unlisted.as_deref()).flatten();
            terms.map(|term| (stored::Entry::of(term.as_ref()).id(), term.clone())).collect()
        };
        Self {
            output: plan.output.clone(),
            unlisted: readers.iter().map(unlisted).collect(),
            slots: readers.iter().map(|_| Slot::default()).collect(),
            scratch: String::new(),
            checked: false,
            labels,
        }
    }

    /// Reads a row in the binary format.
    pub(crate) fn read(&mut self, row: &PgRow) -> Result<()> {
        if !self.checked {
            value::check_types(row, &self.output.types)?;
            self.checked = true;
        }
        let mut row = Cells { row, output: &self.output, scratch: &mut self.scratch };
        for ((reader, slot), unlisted) in self.output.readers.iter().zip(&mut self.slots).zip(&self.unlisted) {
            slot.kind = None;
            let Some(at) = reader.tag.map_or(Ok(Some(0)), |tag| row.integer(tag))?.map(|at| at as usize) else {
                continue;
            };
            let Some(form) = reader.forms.get(at) else { continue };
            if form.shape.kind == Kind::Stored {
                row.read_stored(form, unlisted, slot)?;
            } else {
                row.read_spelt(at, form, slot)?;
            }
            if slot.kind == Some(Kind::Blank) && self.labels == Labels::Escaped {
                escape(&slot.text, &mut slot.escaped);
            }
        }
        Ok(())
    }

    /// The term of the variable at `index`, unless it is unbound.
    pub(crate) fn term(&self, index: usize) -> Option<TermRef<'_>> {
        self.labelled_term(index, self.labels)
    }

    fn labelled_term(&self, index: usize, labels: Labels) -> Option<TermRef<'_>> {
        let Slot { kind, text, label, escaped, .. } = self.slots.get(index)?;
        Some(match (*kind)? {
            Kind::Iri => NamedNodeRef::new_unchecked(text).into(),
            Kind::Blank if labels == Labels::Escaped => BlankNodeRef::new_unchecked(escaped).into(),
            Kind::Blank => BlankNodeRef::new_unchecked(text).into(),
            Kind::Tagged => LiteralRef::new_language_tagged_literal_unchecked(text, label).into(),
            Kind::Typed | Kind::Stored => {
                LiteralRef::new_typed_literal(text, NamedNodeRef::new_unchecked(label)).into()
            }
        })
    }

    /// The quads of the row. One with an unbound term, or a term that cannot stand where it does, is left out.
    pub(crate) fn quads(&self) -> impl Iterator<Item = QuadRef<'_>> {
        let omitted = &self.output.omitted;
        let is_omitted = |places| self.quad(places, Labels::Exact).is_some_and(|quad| omitted.contains(quad));
        let kept = self.output.quads.iter().filter(move |places| omitted.is_empty() || !is_omitted(places));
        kept.filter_map(|places| self.quad(places, self.labels))
    }

    fn quad(&self, places: &([usize; 3], Option<usize>), labels: Labels) -> Option<QuadRef<'_>> {
        let ([subject, predicate, object], graph) = *places;
        let node = |index| match self.labelled_term(index, labels)? {
            TermRef::NamedNode(iri) => Some(oxrdf::NamedOrBlankNodeRef::from(iri)),
            TermRef::BlankNode(node) => Some(node.into()),
            TermRef::Literal(_) => None,
        };
        let object = self.labelled_term(object, labels)?;
        let TermRef::NamedNode(predicate) = self.term(predicate)? else { return None };
        let graph = graph.map_or(Some(GraphNameRef::DefaultGraph), |graph| node(graph).map(Into::into))?;
        Some(QuadRef::new(node(subject)?, predicate, object, graph))
    }
}

struct Cells<'a> {
    row: &'a PgRow,
    output: &'a Output,
    scratch: &'a mut String,
}

impl<'a> Cells<'a> {
    fn bytes(&self, column: usize) -> Result<Option<&'a [u8]>> {
        Ok(self.row.try_get_raw(column)?.as_bytes().ok())
    }

    fn integer(&self, column: usize) -> Result<Option<i64>> {
        self.bytes(column)?.map(value::integer).transpose()
    }

    /// Spells a template from the next of `columns`. False if one of them is NULL.
    fn spell(
        &mut self,
        template: &Template,
        columns: &mut std::slice::Iter<'_, usize>,
        out: &mut String,
    ) -> Result<bool> {
        out.clear();
        for part in template.parts() {
            let hole = match part {
                Part::Fixed(text) => {
                    out.push_str(text);
                    continue;
                }
                Part::Hole(hole) => hole,
            };
            let column = columns.next().copied().unwrap_or(usize::MAX);
            let Some(bytes) = self.bytes(column)? else { return Ok(false) };
            self.scratch.clear();
            let target = if hole.encoded { &mut *self.scratch } else { &mut *out };
            if self.output.hashed.contains(&column) {
                value::write_sha1(bytes, target);
            } else {
                value::write(hole.of, bytes, target)?;
            }
            percent::encode(self.scratch, out);
        }
        Ok(true)
    }

    fn read_spelt(&mut self, at: usize, form: &TermForm, slot: &mut Slot) -> Result<()> {
        let shape = &form.shape;
        let is_known = slot.form.take() == Some(at);
        if !(is_known && form.columns.is_empty()) {
            let mut columns = form.columns.iter();
            let keeps_label = is_known && shape.label.as_fixed().is_some();
            if !self.spell(&shape.text, &mut columns, &mut slot.text)?
                || !(keeps_label || self.spell(&shape.label, &mut columns, &mut slot.label)?)
            {
                return Ok(());
            }
            if let Some(mapping) = &shape.suspect {
                check(shape.kind, slot, mapping)?;
            }
        }
        (slot.kind, slot.form) = (Some(shape.kind), Some(at));
        Ok(())
    }

    /// The columns are the id and then the dictionary's kind, text and label.
    fn read_stored(&self, form: &TermForm, unlisted: &FxHashMap<i64, Term>, slot: &mut Slot) -> Result<()> {
        let [id, kind, text, label] = form.columns[..] else {
            return Err(Error::internal("a stored term lacks columns"));
        };
        let Some(id) = self.integer(id)? else { return Ok(()) };
        let text_of = |column| value::text(self.bytes(column)?.unwrap_or_default());
        let entry = match (self.integer(kind)?, unlisted.get(&id)) {
            (Some(kind), _) => stored::Entry { kind: kind as u8, text: text_of(text)?, label: text_of(label)? },
            (None, Some(term)) => stored::Entry::of(term.as_ref()),
            (None, None) => {
                return Err(Error::new(ErrorKind::Data, format!("the store's dictionary lacks the term {id}")));
            }
        };
        (slot.kind, slot.form) = (stored::KINDS.get(usize::from(entry.kind)).copied(), None);
        entry.text.clone_into(&mut slot.text);
        entry.label.clone_into(&mut slot.label);
        Ok(())
    }
}

fn check(kind: Kind, slot: &Slot, mapping: &str) -> Result<()> {
    let (what, value) = match kind {
        Kind::Iri if !iri::is_well_formed(&slot.text) => ("IRI", &slot.text),
        Kind::Tagged if !iri::is_well_formed_tag(&slot.label) => ("language tag", &slot.label),
        _ => return Ok(()),
    };
    let relative = kind == Kind::Iri && !iri::starts_with_scheme(value);
    Err(Error::new(ErrorKind::Data, format!("the mapping {mapping} makes {value:?}, which is no valid {what}"))
        .with_help(format!(
            "mend the value{}, or leave such triples out with --skip-invalid",
            if relative { ", give a base IRI with --base" } else { "" }
        )))
}

/// Turns any text into a blank node label that every syntax takes, and different texts into different ones.
fn escape(text: &str, label: &mut String) {
    label.clear();
    for byte in text.bytes() {
        if byte.is_ascii_alphanumeric() {
            label.push(char::from(byte));
        } else {
            let _ = write!(label, "_{byte:02X}");
        }
    }
}
