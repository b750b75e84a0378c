//! The classes of structures that a file can be held to, each with all its members on one input.

mod alignments;
mod guard;
mod spans;
mod trees;

pub(super) use trees::Filter;
pub use trees::TreeClass;

use super::report::Finding;
use crate::Result;
use crate::workbench::conventions::{Convention, Family};
use crate::workbench::interface::{Given, Interface, Part};
use crate::workbench::named_parts::{Grandparents, is_named_part};
use semichart::{Domain, OptionValue, PredicateKind};

/// A structure as numbers, which only its class can read.
pub(super) type Shape = Vec<u32>;

/// A class with more members than this on one input is not listed. Trees are bounded by their length instead.
const MOST_MEMBERS: f64 = 10_000.0;

/// The structures of one kind on one input.
pub(super) trait Class {
    /// The structure that a derivation's parts make, or why they make none.
    fn read(&self, parts: &[&Part<'_>]) -> Result<Shape, String>;

    /// Why a structure is not a member, if it is not.
    fn objection(&self, shape: &[u32]) -> Option<&'static str>;

    /// `None` if they are too many.
    fn members(&self, check_interrupt: &dyn Fn() -> Result<()>) -> Result<Option<Vec<Shape>>>;

    /// The parts that the structure has by definition, whether or not the file scores them.
    fn parts(&self, shape: &[u32], grandparents: Grandparents) -> Vec<Part<'static>>;

    /// In how many orders the same parts can make the structure.
    fn orders(&self, _shape: &[u32]) -> u64 {
        1
    }

    /// Adds the structure's picture.
    fn show(&self, shape: &[u32], finding: Finding) -> Finding;
}

/// A class, for inputs of any size.
#[derive(Clone)]
pub(super) struct Definition {
    pub convention: Convention,
    pub trees: TreeClass,
    pub filter: Option<Filter>,
    /// On each arc, or on each segment.
    pub guard: Option<String>,
}

impl Definition {
    /// By custom, the option `longest` bounds the words in a segment.
    pub fn customary_guard(file: &Interface, family: Family) -> Option<String> {
        let has_bound = file.rules.options().any(|option| matches!(option, ("longest", OptionValue::Integer(_))));
        (family == Family::Segmentations && has_bound).then(|| "j - i <= longest".to_owned())
    }

    /// `None` if the sizes leave the score's arguments unknown.
    pub fn at<'a>(
        &'a self,
        file: &Interface,
        sizes: &[usize],
        multi_root: bool,
    ) -> Result<Option<Box<dyn Class + 'a>>> {
        let convention = &self.convention;
        Ok(match convention.family {
            Family::Trees => trees::Trees::new(self, file, sizes, multi_root)?.map(|class| Box::new(class) as _),
            Family::Alignments => alignments::Alignments::new(convention, sizes).map(|class| Box::new(class) as _),
            _ => spans::Spanned::new(self, file, sizes)?.map(|class| Box::new(class) as _),
        })
    }

    /// What a member is called, for short.
    pub fn noun(&self) -> &'static str {
        match self.convention.family {
            Family::Trees => "tree",
            Family::Taggings => "tagging",
            Family::Segmentations => "segmentation",
            Family::Bracketings => "binary bracketing",
            Family::Alignments => "monotone alignment",
        }
    }

    /// What a member is called, in full.
    pub fn name(&self) -> String {
        let (noun, bounded) = match self.convention.family {
            Family::Trees => (self.trees.noun(), "arcs"),
            _ => (self.noun(), "segments"),
        };
        let guard = self.guard.as_ref().map(|guard| format!(" whose {bounded} have {guard}")).unwrap_or_default();
        format!("{noun}{guard}{}", if self.filter.is_some() { " that passes the test" } else { "" })
    }

    /// The type of the labels that a shape holds, if it holds any.
    pub fn label_domains(&self) -> &[Domain] {
        match self.convention.family {
            Family::Trees | Family::Alignments => &[],
            Family::Taggings => &self.convention.score.domains[1..],
            Family::Segmentations | Family::Bracketings => &self.convention.score.domains[2..],
        }
    }

    /// Whether the class knows all about a score.
    pub fn knows(&self, given: &Given) -> bool {
        given.id == self.convention.score.id
            || self.defined_axes(given).is_some_and(|axes| axes.len() == given.domains.len())
    }

    /// The arguments of a score that [`Class::parts`] gives, if the class knows what the score means.
    pub fn defined_axes(&self, given: &Given) -> Option<Vec<usize>> {
        let (own, axes) = (&self.convention.score.domains, 0..given.domains.len());
        let label = self.label_domains().first();
        let is_of_labels = |arity| given.domains.len() == arity && given.domains.iter().all(|used| Some(used) == label);
        let is_defined = match (self.convention.family, given.name.as_str()) {
            (Family::Trees, _) => {
                return is_named_part(given).then(|| axes.filter(|&axis| given.is_position(axis)).collect());
            }
            (Family::Taggings | Family::Segmentations, "transition") => is_of_labels(2),
            (Family::Taggings | Family::Segmentations, "trigram") => is_of_labels(3),
            (Family::Taggings | Family::Segmentations, "first" | "last") => is_of_labels(1),
            (Family::Alignments, "delete") => given.domains[..] == own[..1],
            (Family::Alignments, "insert") => given.domains[..] == own[1..2],
            _ => false,
        };
        (is_defined && given.kind != PredicateKind::Function).then(|| axes.collect())
    }
}
