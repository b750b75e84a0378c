//! How the parts of one score are scored.
//!
//! A part is a *site* and a label: its last argument, if that is a member of a set. A site has a row with a score for
//! each label. The templates that depend on the same arguments make one factor, whose rows are worked out once.

use super::Recipe;
use crate::learn::templates::{Argument, Extractor, MOST_ARGUMENTS, Part, Template, Templates, hash};
use crate::learn::weights::LONGEST_ROW;
use crate::{Error, Result};
use semichart::{DomainKind, Predicate, PredicateId, Rules};

/// A callback counts as this many templates when the table of weights is sized.
const FEATURES_OF_CALLBACK: usize = 30;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Label {
    None,
    /// The score's last argument.
    Argument,
    /// One that the rules do not see, so that they get the row folded into one score.
    Attached,
}

/// How a factor's features fill a row.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Spread {
    /// One weight serves every label.
    Shared,
    /// The labels' weights lie side by side.
    Row,
    /// Each label has features of its own.
    EachLabel,
}

pub(super) enum Source {
    Templates(Box<Extractor>),
    /// The outcome and the context of one conditional distribution, and a hash that tells it from the others.
    Distribution(Box<[Extractor; 2]>, u32),
    Callback,
}

pub(super) struct Factor {
    pub source: Source,
    pub spread: Spread,
    /// The arguments that it depends on, but for the label; `None` if they are the whole site.
    pub arguments: Option<Vec<usize>>,
    /// Whether it is summed over the words of [`Layout::inner`].
    pub is_inner: bool,
}

pub(super) struct Layout {
    pub id: PredicateId,
    pub name: String,
    pub label: Label,
    /// The number of labels, or 1.
    pub width: usize,
    /// For each argument of a site that is a position, which size counts its words.
    pub strings: Vec<Option<usize>>,
    /// The two arguments between which a further one runs, which comes after the label.
    pub inner: Option<(usize, usize)>,
    pub factors: Vec<Factor>,
    /// Whether it has so few parts that all are scored, into an array.
    pub is_dense: bool,
    pub is_shown: bool,
    /// Whether its parts with the label 0 are not.
    pub has_blank: bool,
}

impl Layout {
    pub fn new(
        rules: &Rules,
        score: &Predicate,
        recipe: &Recipe,
        templates: &str,
        has_callback: bool,
        is_generative: bool,
    ) -> Result<Self> {
        let (file, kinds) = (Templates::parse("templates", templates)?, recipe.arguments(score));
        let [part] = &file.parts[..] else { return Err(Error::new("the templates must have exactly one part")) };
        part.check(&kinds)?;
        if kinds.len() >= MOST_ARGUMENTS {
            let (name, most) = (score.name(), MOST_ARGUMENTS - 1);
            return Err(Error::new(format_args!("`{name}` has more than the {most} arguments that can be trained")));
        }
        // An axis that grows with a size belongs to the words that the size counts.
        let shape =
            |longer| recipe.input(rules, (0..).map(|size| 8 + usize::from(Some(size) == longer))).shape(score.id());
        let (axes, strings) = (shape(None), Recipe::lengths_of(rules).count());
        let grows =
            |size, at: usize| shape(Some(size)).zip(axes.as_ref()).is_some_and(|(long, short)| long[at] > short[at]);
        let last = score.parameters().last().map(|last| last.domain().kind());
        let (label, width) = match (recipe.labels_of(score), axes.as_ref().and_then(|axes| axes.last())) {
            (Some(labels), _) => (Label::Attached, labels),
            (_, Some(&labels @ 1..=100_000)) if matches!(last, Some(DomainKind::Set | DomainKind::Counter)) => {
                (Label::Argument, labels)
            }
            _ => (Label::None, 1),
        };
        let string =
            |at| (kinds[at] == Argument::Position).then(|| (0..strings).find(|&size| grows(size, at)).unwrap_or(0));
        let mut layout = Self {
            id: score.id(),
            name: score.name().to_owned(),
            label,
            width,
            strings: (0..kinds.len() - usize::from(label != Label::None)).map(string).collect(),
            inner: part.inner,
            factors: Vec::new(),
            is_dense: false,
            is_shown: recipe.shown.iter().any(|name| name == score.name()),
            has_blank: recipe.blank.as_deref() == Some(score.name()),
        };
        // A callback is asked only about parts that the rules can use.
        layout.is_dense = axes.is_some() && layout.positions() <= 1 && !has_callback;
        layout.factors = if is_generative { layout.distributions(&file, part)? } else { layout.group(&file, part) };
        let spread = if label == Label::None { Spread::Shared } else { Spread::EachLabel };
        let callback = Factor { source: Source::Callback, spread, arguments: None, is_inner: false };
        layout.factors.extend(has_callback.then_some(callback));
        Ok(layout)
    }

    pub fn site_arity(&self) -> usize {
        self.strings.len()
    }

    /// The arguments of a site with its label.
    pub fn arity(&self) -> usize {
        self.site_arity() + usize::from(self.label != Label::None)
    }

    pub fn positions(&self) -> usize {
        self.strings.iter().flatten().count()
    }

    /// Whether its parts score the same in every input.
    pub fn is_constant(&self) -> bool {
        self.is_dense && self.positions() == 0
    }

    pub fn features_per_word(&self) -> usize {
        let count = |factor: &Factor| match &factor.source {
            Source::Templates(extractor) => extractor.len(),
            _ => FEATURES_OF_CALLBACK,
        };
        self.factors.iter().map(count).sum()
    }

    /// The arguments but the label that a template depends on, as bits, and how it treats the label.
    fn shape_of(&self, template: &Template, takes_rows: bool) -> (u16, Spread) {
        let label = if self.label == Label::None { 0 } else { 1 << self.site_arity() };
        let spread = match template.arguments() & label {
            0 => Spread::Shared,
            _ if takes_rows && self.width <= LONGEST_ROW => Spread::Row,
            _ => Spread::EachLabel,
        };
        // A constant is not worth a factor of its own.
        (Some(template.arguments() & !label).filter(|&bits| bits != 0).unwrap_or(self.whole_site()), spread)
    }

    fn whole_site(&self) -> u16 {
        (1 << self.site_arity()) - 1
    }

    fn factor(&self, source: Source, (bits, spread): (u16, Spread)) -> Factor {
        let arguments = (bits != self.whole_site()).then(|| (0..16).filter(|at| bits >> at & 1 == 1).collect());
        Factor { source, spread, arguments, is_inner: bits >> self.arity() != 0 }
    }

    fn group(&self, file: &Templates, part: &Part) -> Vec<Factor> {
        let mut shapes: Vec<_> = part.templates.iter().map(|template| self.shape_of(template, true)).collect();
        shapes.sort_unstable();
        shapes.dedup();
        let extractor = |shape| Extractor::new(file, part, |template| self.shape_of(template, true) == shape);
        shapes.into_iter().map(|shape| self.factor(Source::Templates(Box::new(extractor(shape))), shape)).collect()
    }

    fn distributions(&self, file: &Templates, part: &Part) -> Result<Vec<Factor>> {
        let distribution = |template: &Template| {
            let (outcome, context) =
                template.conditional().ok_or_else(|| Error::new("a template is no distribution"))?;
            let [outcome, context] = [outcome, context].map(|atoms| Extractor::parse(&(file.heading(part) + atoms)));
            let source =
                Source::Distribution(Box::new([outcome?, context?]), hash(&(file.heading(part) + &template.text)));
            Ok(self.factor(source, self.shape_of(template, false)))
        };
        part.templates.iter().map(distribution).collect()
    }
}
