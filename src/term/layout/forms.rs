//! Chooses the forms of a layout, and how each shape fits one of them.

use std::sync::Arc;

use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::Purpose;
use crate::relation::{Expr, Type};
use crate::term::{Hole, Kind, Part, Shape, Template, canonical, percent, stored};

/// Up to so many constants keep a tag each, which tells expressions their values. More go into a column.
const TAGGED_NODES: usize = 48;
const TAGGED_LITERALS: usize = 6;
/// Constants in more namespaces than this share one column of text.
const MOST_NAMESPACES: usize = 16;

/// The form that a shape takes, and the values of that form's holes.
#[derive(Debug)]
pub(super) struct Placement {
    pub form: usize,
    pub values: Vec<Expr>,
}

#[derive(Default)]
struct Forms {
    shapes: Vec<Shape>,
    /// For each of the first forms, a sample of each form that it was made from.
    members: Vec<Vec<Shape>>,
    placements: FxHashMap<Shape, Placement>,
}

/// Shapes of one form: each as it was given, and as it is to be carried.
type Members<'a> = Vec<(&'a Shape, Shape)>;

pub(super) fn gather<'a>(
    shapes: impl Iterator<Item = &'a Shape>,
    purpose: Purpose,
    hints: &[&Shape],
) -> (Vec<Shape>, FxHashMap<Shape, Placement>) {
    let shapes: IndexSet<&Shape, FxBuildHasher> = shapes.collect();
    let mut forms = Forms::default();
    let is_stored = |shape: &&Shape| shape.kind == Kind::Stored;
    let (constants, variable): (Vec<&Shape>, Vec<&Shape>) = shapes.iter().partition(|shape| shape.is_constant());
    let for_store = variable.iter().any(is_stored) || (variable.is_empty() && hints.iter().any(is_stored));
    if for_store && variable.iter().all(is_stored) {
        forms.add_stored(shapes.into_iter());
        return (forms.shapes, forms.placements);
    }
    let compare = purpose == Purpose::Compare;
    let carried = |shape: &Shape| {
        // A constant that reads in several ways has no one row of values to be carried as.
        let is_ambiguous = |it: &&Shape| shape.text.readings(it.text.prefix()).is_none_or(|all| all.len() > 1);
        let text = if shape.text.is_vouched() && constants.iter().any(is_ambiguous) {
            Template::verbatim(shape.text.parts().to_vec())
        } else {
            shape.text.clone()
        };
        if compare {
            shape.with(text.injective(), shape.label.injective())
        } else {
            shape.with(text, shape.label.clone())
        }
    };
    let mut groups = by_form(variable.into_iter().map(|shape| (shape, carried(shape))));
    if compare {
        groups = overlapping(groups).into_iter().map(generalise).collect();
    }
    groups.into_iter().for_each(|members| forms.add(members));
    let hints: Vec<Shape> = hints.iter().filter(|hint| !hint.is_constant()).map(|hint| carried(hint)).collect();
    let left: Vec<&Shape> = constants.iter().copied().filter(|constant| !forms.absorb(constant, &hints)).collect();
    forms.add_constants(left);
    (forms.shapes, forms.placements)
}

impl Forms {
    fn add(&mut self, members: Members<'_>) {
        let Some((_, first)) = members.first() else { return };
        let suspect = Shape::suspects(members.iter().map(|(shape, _)| *shape));
        let unlisted: IndexSet<_> =
            members.iter().filter_map(|(_, shape)| shape.unlisted.as_deref()).flatten().collect();
        let unlisted = (!unlisted.is_empty()).then(|| unlisted.into_iter().cloned().collect());
        self.shapes.push(Shape { suspect, unlisted, ..first.clone() });
        let mut samples: Vec<Shape> = members.iter().map(|(shape, _)| (*shape).clone()).collect();
        samples.dedup_by(|a, b| a.has_form_of(b));
        self.members.push(samples);
        for (shape, carried) in members {
            self.place(shape, self.shapes.len() - 1, carried.holes().map(|hole| hole.value.clone()).collect());
        }
    }

    fn place(&mut self, shape: &Shape, form: usize, values: Vec<Expr>) {
        self.placements.insert(shape.clone(), Placement { form, values });
    }

    /// Carries stored terms and constants alike as ids.
    fn add_stored<'a>(&mut self, shapes: impl Iterator<Item = &'a Shape>) {
        let mut unlisted = IndexSet::<_, FxBuildHasher>::default();
        for shape in shapes {
            unlisted
                .extend(shape.as_constant().into_iter().chain(shape.unlisted.iter().flat_map(|terms| terms.to_vec())));
            self.place(shape, 0, vec![stored::id_in_sql(shape)]);
        }
        let unlisted = (!unlisted.is_empty()).then(|| unlisted.into_iter().collect());
        self.shapes.push(Shape { unlisted, ..stored::shape(Expr::null(Type::Integer)) });
    }

    /// Gives a constant a form that can spell it: at best, that of a shape which can be the same term.
    fn absorb(&mut self, constant: &Shape, hints: &[Shape]) -> bool {
        let read = |form: &Shape| {
            let first = |template: &Template, text: &Template| template.readings(text.as_fixed()?)?.into_iter().next();
            if form.kind != constant.kind {
                return None;
            }
            let values = [first(&form.text, &constant.text)?, first(&form.label, &constant.label)?].concat();
            Some(form.holes().zip(values).map(|(hole, value)| Expr::literal(hole.of, value)).collect::<Vec<_>>())
        };
        let all = self.shapes.iter().chain(hints).enumerate();
        let mut able = all.filter_map(|(at, form)| Some((at, form, read(form)?)));
        let first = able.next();
        // A common form spells more than its shapes do, and so perhaps a term of another form.
        let is_home = |at| {
            self.members.get(at).is_some_and(|samples: &Vec<Shape>| samples.iter().any(|it| it.can_meet(constant)))
        };
        let found = able.take_while(|(at, ..)| *at < self.members.len()).find(|(at, ..)| is_home(*at)).or(first);
        let Some((mut at, form, values)) = found else { return false };
        if at >= self.shapes.len() {
            let form = Shape { suspect: None, ..form.clone() };
            at = self.shapes.len();
            self.shapes.push(form);
        }
        self.place(constant, at, values);
        true
    }

    /// Adds constants that no form so far can spell, so that whatever forms they get hold other terms.
    fn add_constants(&mut self, constants: Vec<&Shape>) {
        let mut kinds = IndexMap::<_, Vec<&Shape>, FxBuildHasher>::default();
        for constant in constants {
            kinds.entry((constant.kind, &constant.label)).or_default().push(constant);
        }
        for ((kind, label), constants) in kinds {
            let is_node = matches!(kind, Kind::Iri | Kind::Blank);
            if constants.len() <= if is_node { TAGGED_NODES } else { TAGGED_LITERALS } {
                constants.into_iter().for_each(|constant| self.add(vec![(constant, constant.clone())]));
                continue;
            }
            let mut split: Vec<_> = constants.iter().map(|constant| split(constant)).collect();
            if split.iter().map(|(namespace, ..)| *namespace).collect::<IndexSet<_>>().len() > MOST_NAMESPACES {
                split = constants.iter().map(|shape| ("", Type::Text, false, shape.text.prefix().to_owned())).collect();
            }
            let mut known = FxHashMap::default();
            for (constant, (namespace, of, encoded, value)) in constants.iter().zip(split) {
                let form = *known.entry((namespace, of, encoded)).or_insert_with(|| {
                    let parts = [Part::Fixed(namespace.into()), Part::Hole(Hole::new(Expr::null(of), of, encoded))];
                    self.shapes.push(Shape::new(kind, Template::new(parts), label.clone()));
                    self.shapes.len() - 1
                });
                self.place(constant, form, vec![Expr::literal(of, value)]);
            }
        }
    }
}

/// A constant as a fixed namespace and a value: its type, whether it is encoded, and the value itself.
fn split(constant: &Shape) -> (&str, Type, bool, String) {
    let text = constant.text.prefix();
    if constant.kind == Kind::Iri {
        let (namespace, local) = text.split_at(text.rfind(['#', '/', ':']).map_or(0, |at| at + 1));
        return match percent::decode(local).filter(|value| !value.contains('\0')) {
            Some(value) => (namespace, Type::Text, true, value),
            None => (namespace, Type::Text, false, local.to_owned()),
        };
    }
    let natural = |of: &Type| canonical::natural_datatype(*of).as_str() == constant.label.prefix();
    let native = [Type::Integer, Type::Decimal, Type::Date].into_iter().find(natural);
    ("", native.filter(|of| canonical::is_canonical(*of, text)).unwrap_or(Type::Text), false, text.to_owned())
}

fn by_form<'a>(shapes: impl Iterator<Item = (&'a Shape, Shape)>) -> Vec<Members<'a>> {
    let mut forms = IndexMap::<_, Vec<Members<'a>>, FxBuildHasher>::default();
    for (shape, carried) in shapes {
        let groups = forms.entry(carried.form()).or_default();
        match groups.iter_mut().find(|group| group[0].1.has_form_of(&carried)) {
            Some(group) => group.push((shape, carried)),
            None => groups.push(vec![(shape, carried)]),
        }
    }
    forms.into_values().flatten().collect()
}

/// Gathers the forms that can spell the same term, directly or by way of others.
fn overlapping(groups: Vec<Members<'_>>) -> Vec<Members<'_>> {
    let mut classes = UnionFind::<usize>::new(groups.len());
    for (i, a) in groups.iter().enumerate() {
        for (j, b) in groups.iter().enumerate().take(i) {
            if !classes.equiv(i, j) && a[0].1.can_meet(&b[0].1) {
                classes.union(i, j);
            }
        }
    }
    let mut gathered = IndexMap::<usize, Members<'_>, FxBuildHasher>::default();
    for (at, group) in groups.into_iter().enumerate() {
        gathered.entry(classes.find(at)).or_default().extend(group);
    }
    gathered.into_values().collect()
}

/// Gives shapes of one kind a common injective form.
fn generalise(members: Members<'_>) -> Members<'_> {
    let texts = common_form(members.iter().map(|(_, shape)| &shape.text).collect());
    let labels = common_form(members.iter().map(|(_, shape)| &shape.label).collect());
    members
        .iter()
        .zip(texts)
        .zip(labels)
        .map(|(((shape, carried), text), label)| (*shape, carried.with(text, label)))
        .collect()
}

fn common_form(templates: Vec<&Template>) -> Vec<Template> {
    if templates.windows(2).all(|pair| pair[0].has_form_of(pair[1])) {
        return templates.into_iter().cloned().collect();
    }
    if let Some(widened) = widen(&templates) {
        return widened;
    }
    let shared = |a: &mut dyn Iterator<Item = char>, b: &mut dyn Iterator<Item = char>| -> usize {
        a.zip(b).take_while(|(x, y)| x == y).map(|(c, _)| c.len_utf8()).sum()
    };
    let first = templates[0];
    let start =
        templates.iter().map(|t| shared(&mut first.prefix().chars(), &mut t.prefix().chars())).min().unwrap_or(0);
    let rests: Vec<Template> = templates.iter().map(|template| template.trimmed(start, 0)).collect();
    let ending = rests[0].suffix();
    let end = rests.iter().map(|t| shared(&mut ending.chars().rev(), &mut t.suffix().chars().rev())).min().unwrap_or(0);
    let (prefix, suffix): (Arc<str>, Arc<str>) = (first.prefix()[..start].into(), ending[ending.len() - end..].into());
    let middles: Vec<Template> = rests.iter().map(|rest| rest.trimmed(0, end)).collect();
    let encoded = middles.iter().all(|middle| middle.decoded().is_some());
    let rebuilt = |middle: &Template| {
        Template::verbatim([
            Part::Fixed(prefix.clone()),
            Part::Hole(middle.fused(encoded)),
            Part::Fixed(suffix.clone()),
        ])
    };
    middles.iter().map(rebuilt).collect()
}

/// Where templates differ only in the types of their holes, gives each hole a type that holds them all.
fn widen(templates: &[&Template]) -> Option<Vec<Template>> {
    let first = templates[0].parts();
    let mut widened = vec![Vec::new(); templates.len()];
    for (at, part) in first.iter().enumerate() {
        let parts: Vec<&Part> = templates
            .iter()
            .map(|t| t.parts().get(at).filter(|_| t.parts().len() == first.len()))
            .collect::<Option<_>>()?;
        let Part::Hole(leading) = part else {
            if parts.iter().any(|other| *other != part) {
                return None;
            }
            widened.iter_mut().for_each(|parts| parts.push(part.clone()));
            continue;
        };
        let holes: Vec<&Hole> = parts
            .iter()
            .map(|part| if let Part::Hole(hole) = part { Some(hole) } else { None })
            .collect::<Option<_>>()?;
        let widest = holes.iter().map(|hole| hole.of).max().unwrap_or(leading.of);
        let alone = |hole: &Hole| Template::new([Part::Hole(hole.clone())]);
        let alike = holes.iter().all(|hole| hole.form() == leading.form());
        let numeric = holes.iter().all(|hole| matches!(hole.of, Type::Integer | Type::Whole | Type::Decimal));
        let encoded = holes.iter().all(|hole| hole.encoded || !Hole::needs_encoding(hole.of));
        for (parts, hole) in widened.iter_mut().zip(holes) {
            parts.push(Part::Hole(if alike {
                hole.clone()
            } else if numeric {
                Hole::new(hole.value.cast(widest), widest, false)
            } else {
                alone(hole).fused(encoded)
            }));
        }
    }
    let widened: Vec<Template> = widened.into_iter().map(Template::verbatim).collect();
    widened[0].is_injective().then_some(widened)
}
