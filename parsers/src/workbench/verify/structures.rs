//! What the listed derivations of one input build: sound, complete, once each, and from the right parts.

use super::ambiguity;
use super::classes::{Class, Definition, Shape};
use super::listing::{Bag, Entry, Listing};
use super::report::Finding;
use crate::workbench::interface::{Given, Interface, Part};
use crate::workbench::named_parts::{Grandparents, is_named_part};
use hashbrown::{HashMap, HashSet};
use semichart::{DomainKind, PredicateKind};

/// The customs that a file may follow. Its derivations settle which it does.
pub(super) struct Customs {
    /// The meanings of `grand` and `gsib` that no derivation has ruled out.
    pub grandparents: Vec<Grandparents>,
    /// Whether each order of deletions and insertions is an alignment of its own.
    pub counts_orders: Option<bool>,
}

impl Customs {
    pub fn new(file: &Interface) -> Self {
        let has = |name| file.named(name).is_some_and(is_named_part);
        let like_model2 = (has("tsib") && (has("grand") || has("gsib"))).then_some(Grandparents::OutermostOnly);
        Self { grandparents: [Grandparents::EveryArc].into_iter().chain(like_model2).collect(), counts_orders: None }
    }
}

/// The entries of `a` that `b` lacks, counting repeats, as the file spells them.
pub(super) fn surplus(file: &Interface, a: &[&Part<'_>], b: &[&Part<'_>]) -> Vec<String> {
    let mut left = a.to_vec();
    for entry in b {
        if let Some(place) = left.iter().position(|other| other == entry) {
            left.remove(place);
        }
    }
    left.iter().map(|part| file.spell(part)).collect()
}

/// Whether a score's parts tell structures apart: all do with no class, and else those with labels that it knows nothing of.
pub(super) fn is_telling(given: &Given, definition: Option<&Definition>, has_model: bool) -> bool {
    let known = definition.map_or(&[][..], Definition::label_domains);
    let mut open =
        given.domains.iter().filter(|domain| domain.kind() == DomainKind::Set && domain.members().is_empty());
    (definition.is_none() && !has_model) || open.any(|domain| !known.contains(domain))
}

/// The derivations of one structure.
struct Group<'a> {
    /// The place of its first entry, and the bag of another derivation.
    first: usize,
    second: &'a Bag,
    times: u64,
}

pub(super) struct Structures<'a> {
    pub listing: &'a Listing<'a>,
    class: Option<(&'a Definition, &'a dyn Class)>,
    /// The file whose structures are the class. It outranks `class`, which then only reads and draws.
    model: Option<&'a Listing<'a>>,
    /// By entry, if there is a class.
    shapes: Vec<Result<Shape, String>>,
    groups: Vec<Group<'a>>,
}

impl<'a> Structures<'a> {
    pub fn new(
        listing: &'a Listing<'a>,
        class: Option<(&'a Definition, &'a dyn Class)>,
        model: Option<&'a Listing<'a>>,
    ) -> Self {
        let read = |(_, class): (_, &dyn Class)| {
            listing.entries.iter().map(|entry| class.read(&listing.parts_of(&entry.bag))).collect()
        };
        let mut structures =
            Self { listing, class, model, shapes: class.map(read).unwrap_or_default(), groups: Vec::new() };
        structures.groups = structures.grouped();
        structures
    }

    fn grouped(&self) -> Vec<Group<'a>> {
        let (listing, definition) = (self.listing, self.class.map(|class| class.0));
        let is_telling = listing.by_part(|given| is_telling(given, definition, self.model.is_some()));
        let (mut groups, mut places) = (Vec::<Group<'a>>::new(), HashMap::new());
        for (first, Entry { bag, times }) in listing.entries.iter().enumerate() {
            let (shape, shared) = match self.shapes.get(first) {
                _ if self.model.is_some() => (None, self.shared(listing, bag)),
                Some(Err(_)) => continue,
                _ => (self.shape(first), Vec::new()),
            };
            let telling: Vec<_> = bag.parts.iter().filter(|&&place| is_telling[place as usize]).collect();
            let place = *places.entry((shape, shared, telling, bag.trace)).or_insert(groups.len());
            match groups.get_mut(place) {
                Some(group) => (group.second, group.times) = (bag, group.times.saturating_add(*times)),
                None => groups.push(Group { first, second: bag, times: *times }),
            }
        }
        groups
    }

    fn shape(&self, entry: usize) -> Option<&[u32]> {
        self.shapes.get(entry)?.as_deref().ok()
    }

    /// The parts by which a structure is known in both this file and the model, without labels that only one has.
    fn shared(&self, listing: &Listing<'a>, bag: &Bag) -> Vec<Part<'a>> {
        let files = [self.listing.file, self.model.unwrap_or(self.listing).file];
        let arity = |name| Some(files[0].named(name)?.domains.len().min(files[1].named(name)?.domains.len()));
        let only = self.class.map(|class| class.0.convention.score.name.as_str()).filter(|name| arity(name).is_some());
        let parts = listing.parts_of(bag).into_iter().filter(|part| only.is_none_or(|name| part.name == name));
        parts.filter_map(|part| Some(Part::new(part.name, &part.arguments[..arity(part.name)?]))).collect()
    }

    fn noun(&self) -> &'static str {
        self.class.map_or("structure", |class| class.0.noun())
    }

    /// A finding about what these parts make. `summary` is given its name.
    pub fn about(&self, parts: &[&Part<'_>], summary: impl FnOnce(&str) -> String) -> Finding {
        match self.class.and_then(|(_, class)| Some((class, class.read(parts).ok()?))) {
            Some((class, shape)) => class.show(&shape, Finding::new(summary(self.noun()))),
            None => Finding::new(summary("structure")),
        }
    }

    /// Whether two lists of parts make one structure of the class.
    pub fn make_the_same(&self, a: &[&Part<'_>], b: &[&Part<'_>]) -> bool {
        self.class.is_some_and(|(_, class)| class.read(a).is_ok_and(|shape| class.read(b) == Ok(shape)))
    }

    fn about_entry(&self, entry: usize, summary: impl FnOnce(&str) -> String) -> Finding {
        self.about(&self.listing.parts_of(&self.listing.entries[entry].bag), summary)
    }

    fn with_proof(&self, entry: usize, finding: Finding) -> Finding {
        let proofs = self.listing.proofs(&self.listing.entries[entry].bag);
        proofs
            .iter()
            .take(1)
            .fold(finding, |finding, proof| finding.with_proof("The derivation:", &self.listing.file.rules, proof))
    }

    /// How many derivations a group should have.
    fn due(&self, group: &Group<'_>, customs: &mut Customs) -> u64 {
        let class = self.class.filter(|_| self.model.is_none());
        let orders = class.zip(self.shape(group.first)).map_or(1, |((_, class), shape)| class.orders(shape));
        if orders > 1 && self.listing.is_whole {
            customs.counts_orders.get_or_insert(group.times > 1);
        }
        if customs.counts_orders == Some(false) { 1 } else { orders }
    }

    /// How many structures are derived, if the listing is whole.
    pub fn count(&self, customs: &mut Customs) -> u64 {
        self.groups.iter().map(|group| group.times.min(self.due(group, customs))).sum()
    }

    pub fn first_ambiguous(&self, customs: &mut Customs) -> Option<Finding> {
        let group = self.groups.iter().find(|group| group.times > self.due(group, customs))?;
        let finding = match self.due(group, customs) {
            _ if self.class.is_none() && self.model.is_none() => Finding::new("two derivations have the same parts"),
            1 => self.about_entry(group.first, |noun| format!("this {noun} has more than one derivation")),
            due => self.about_entry(group.first, |noun| {
                format!("this {noun} has {due} orders, and {} derivations", group.times)
            }),
        };
        Some(ambiguity::with_both(finding, self.listing, [&self.listing.entries[group.first].bag, group.second]))
    }

    /// The first entry of `some` whose structure `all` lacks.
    fn first_lacking(&self, some: &Listing<'a>, all: &Listing<'a>) -> Option<usize> {
        let known: HashSet<_> = all.entries.iter().map(|entry| self.shared(all, &entry.bag)).collect();
        some.entries.iter().position(|entry| !known.contains(&self.shared(some, &entry.bag))).filter(|_| all.is_whole)
    }

    pub fn first_unsound(&self) -> Option<Finding> {
        if let Some(model) = self.model {
            let (entry, name) = (self.first_lacking(self.listing, model)?, model.file.rules.name());
            return Some(self.with_proof(
                entry,
                self.about_entry(entry, |noun| format!("this {noun} is derived, but not by {name}")),
            ));
        }
        let (_, class) = self.class?;
        self.shapes.iter().enumerate().find_map(|(entry, shape)| {
            let finding = match shape {
                Ok(shape) => {
                    let objection = class.objection(shape)?;
                    self.about_entry(entry, |noun| format!("this {noun} is derived, but {objection}"))
                }
                Err(fault) => Finding::new(format!("this derivation is no {}: {fault}", self.noun())),
            };
            Some(self.with_proof(entry, finding))
        })
    }

    /// `members` are those of the class, unless that is a model.
    pub fn first_missing(&self, members: &[Shape], customs: &mut Customs) -> Option<Finding> {
        let underived = |noun: &str| format!("this {noun} has no derivation");
        if let Some(model) = self.model {
            let parts = model.parts_of(&model.entries[self.first_lacking(model, self.listing)?].bag);
            let title = format!("Its parts in {}", model.file.rules.name());
            return Some(self.about(&parts, underived).with_list(&title, &surplus(model.file, &parts, &[])));
        }
        let (_, class) = self.class.filter(|_| self.listing.is_whole && !members.is_empty())?;
        let derived: HashSet<_> = self.shapes.iter().flatten().collect();
        if let Some(shape) = members.iter().find(|shape| !derived.contains(shape)) {
            return Some(class.show(shape, Finding::new(underived(self.noun()))));
        }
        let group = self.groups.iter().find(|group| group.times < self.due(group, customs))?;
        let (times, due) = (group.times, self.due(group, customs));
        Some(self.about_entry(group.first, |noun| format!("this {noun} is derived in {times} of its {due} orders")))
    }

    pub fn first_misscored(&self, customs: &mut Customs) -> Option<Finding> {
        let ((definition, class), listing) = (self.class?, self.listing);
        let defined = listing.file.weighted().filter(|given| definition.defined_axes(given).is_some());
        // An optional relation that is left out has no parts.
        let is_given = |given: &&Given| given.kind == PredicateKind::Score || !given.is_optional;
        let names: Vec<_> = defined.filter(is_given).map(|given| given.name.as_str()).collect();
        let strip = |(part, axes): (&Part<'a>, Option<Vec<usize>>)| {
            let arguments =
                axes.filter(|_| names.contains(&part.name))?.iter().map(|&axis| part.arguments[axis]).collect();
            Some(Part { name: part.name, arguments })
        };
        let stripped: Vec<_> =
            listing.parts.iter().zip(listing.by_part(|given| definition.defined_axes(given))).map(strip).collect();
        listing.entries.iter().enumerate().find_map(|(entry, Entry { bag, .. })| {
            let shape = self.shape(entry)?;
            let mut found: Vec<_> = bag.parts.iter().filter_map(|&place| stripped[place as usize].as_ref()).collect();
            found.sort_unstable();
            let defined = |grandparents: Grandparents| {
                let mut parts = class.parts(shape, grandparents);
                parts.retain(|part| names.contains(&part.name));
                parts.sort_unstable();
                parts
            };
            let mut fitting = customs.grandparents.clone();
            fitting.retain(|&grandparents| defined(grandparents).iter().eq(found.iter().copied()));
            if !fitting.is_empty() {
                customs.grandparents = fitting;
                return None;
            }
            let (expected, noun) = (defined(*customs.grandparents.last()?), self.noun());
            let expected: Vec<_> = expected.iter().collect();
            let finding = self
                .about_entry(entry, |noun| format!("this {noun} is scored by other parts than it has"))
                .with_list(&format!("Scored, but not in the {noun}"), &surplus(listing.file, &found, &expected))
                .with_list(&format!("In the {noun}, but not scored"), &surplus(listing.file, &expected, &found));
            Some(self.with_proof(entry, finding))
        })
    }
}
