//! One problem for a rule file: its sizes, scores, relations and functions.

mod array;
mod callback;
mod relation;

pub use array::{Array, ArrayMut, Float};
pub use callback::{Function, Scorer};
pub use relation::Relation;

pub(crate) use array::{Cells, CellsMut};

use crate::program::{Predicate, PredicateId, PredicateKind, Program, suggest};
use crate::{Error, Rules};
use smallvec::SmallVec;

/// A score above this, like NaN, is an error where a derivation can use it: sums of such scores could overflow.
pub(crate) const LARGEST_SCORE: f64 = 1e250;

/// No size may pass this, so that arguments fit in 32 bits.
const LARGEST_SIZE: usize = 1 << 30;

#[derive(Clone)]
pub(crate) enum Source<'a> {
    /// A score adds nothing and is no part; a relation is empty; a function is the least value of its type.
    Absent,
    /// Every part scores 0, and still shows in derivations and forests.
    Zero,
    Array(Array<'a>),
    Callback(&'a dyn Scorer),
    Relation(&'a Relation),
    Function(&'a dyn Function),
}

/// One problem for a rule file, such as one sentence. It only borrows, so it is cheap to make.
///
/// A wrong name or shape is reported by the [`Engine`](crate::Engine) that is given the input.
#[derive(Clone)]
pub struct Input<'a> {
    pub(crate) rules: &'a Rules,
    /// The values of the size slots; -1 until set.
    pub(crate) sizes: SmallVec<[i64; 4]>,
    /// By predicate.
    pub(crate) sources: Vec<Source<'a>>,
    mistake: Option<Error>,
}

impl<'a> Input<'a> {
    /// An input with nothing set.
    pub fn new(rules: &'a Rules) -> Self {
        let program = rules.program();
        Self {
            rules,
            sizes: SmallVec::from_elem(-1, program.sizes.len()),
            sources: vec![Source::Absent; program.predicates.len()],
            mistake: None,
        }
    }

    /// The rule file that it is for.
    pub fn rules(&self) -> &'a Rules {
        self.rules
    }

    /// Sets a `size`, or the number of members of a `set` that does not list them.
    #[must_use]
    pub fn size(mut self, name: &str, value: usize) -> Self {
        let sizes = &self.program().sizes;
        match sizes.iter().position(|size| size.name == name) {
            Some(slot) if value <= LARGEST_SIZE => self.sizes[slot] = value as i64,
            Some(_) => self.note(format!("the size `{name}` is {value}, and the most it can be is {LARGEST_SIZE}")),
            None => self.note_unknown("size", name, sizes.iter().map(|size| size.name())),
        }
        self
    }

    /// Takes a score from an array.
    #[must_use]
    pub fn array(self, score: &str, array: Array<'a>) -> Self {
        self.with(score, PredicateKind::Score, Source::Array(array))
    }

    /// Takes a score from a callback.
    #[must_use]
    pub fn callback(self, score: &str, scorer: &'a dyn Scorer) -> Self {
        self.with(score, PredicateKind::Score, Source::Callback(scorer))
    }

    /// Scores every part of a score 0, at no cost. The parts still show in derivations and forests, to be scored later.
    #[must_use]
    pub fn zero(self, score: &str) -> Self {
        self.with(score, PredicateKind::Score, Source::Zero)
    }

    /// Gives a relation its tuples.
    #[must_use]
    pub fn relation(self, name: &str, relation: &'a Relation) -> Self {
        self.with(name, PredicateKind::Relation, Source::Relation(relation))
    }

    /// Gives a function its callback. Without one, a function that returns a state returns 0: all states are equal.
    #[must_use]
    pub fn function(self, name: &str, function: &'a dyn Function) -> Self {
        self.with(name, PredicateKind::Function, Source::Function(function))
    }

    /// The shape of a score's array at the sizes set so far, or `[tuples]` for a relation.
    ///
    /// `None` if a size is missing or an argument is a state.
    pub fn shape(&self, predicate: PredicateId) -> Option<Vec<usize>> {
        let declared = self.program().predicates.get(predicate.index())?;
        match self.source(predicate) {
            Source::Relation(relation) => Some(vec![relation.len()]),
            _ if declared.kind == PredicateKind::Relation => Some(vec![0]),
            _ => self.axes(declared).collect(),
        }
    }

    fn axes(&self, predicate: &Predicate) -> impl Iterator<Item = Option<usize>> {
        predicate.parameters.iter().map(|parameter| {
            let (_, last) = parameter.domain.bounds.as_ref()?;
            let known = last.terms().all(|(slot, _)| self.sizes[slot] >= 0);
            known.then(|| (last.value(&self.sizes) + 1).max(0) as usize)
        })
    }

    fn with(mut self, name: &str, kind: PredicateKind, source: Source<'a>) -> Self {
        let candidates = self.program().predicates.iter().filter(|predicate| predicate.kind == kind);
        match candidates.clone().find(|predicate| predicate.name == name) {
            Some(predicate) => self.sources[predicate.id.index()] = source,
            None => self.note_unknown(kind.keyword(), name, candidates.map(Predicate::name)),
        }
        self
    }

    fn note(&mut self, message: String) {
        self.mistake.get_or_insert(Error::Input(message));
    }

    fn note_unknown<'n>(&mut self, kind: &str, name: &str, known: impl Iterator<Item = &'n str>) {
        let hint = suggest(name, known).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
        self.note(format!("{} has no {kind} `{name}`{hint}", self.rules.name()));
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.rules.program()
    }

    pub(crate) fn source(&self, predicate: PredicateId) -> &Source<'a> {
        &self.sources[predicate.index()]
    }

    /// One part's score, as given: it may be NaN.
    #[inline]
    pub(crate) fn score(&self, score: PredicateId, arguments: &[u32]) -> f64 {
        match self.source(score) {
            Source::Array(array) => array.get(arguments),
            Source::Callback(scorer) => scorer.score(arguments),
            _ => 0.0,
        }
    }

    pub(crate) fn bad_score(&self, score: PredicateId, arguments: &[u32], value: f64) -> Error {
        let name = self.program().predicate(score).name.clone();
        Error::BadScore { name, arguments: arguments.to_vec(), value }
    }

    /// Checks that all is given and fits, so that executors can index arrays by any argument within its range.
    pub fn validate(&self) -> Result<(), Error> {
        if let Some(mistake) = &self.mistake {
            return Err(mistake.clone());
        }
        let program = self.program();
        if let Some(slot) = self.sizes.iter().position(|&size| size < 0) {
            return Err(Error::Input(format!("the size of `{}` is not given", program.sizes[slot].name)));
        }
        program.predicates.iter().try_for_each(|predicate| self.validate_source(predicate).map_err(Error::Input))
    }

    fn validate_source(&self, predicate: &Predicate) -> Result<(), String> {
        let (name, arity) = (&predicate.name, predicate.parameters.len());
        let needed = || self.axes(predicate).map(|axis| axis.unwrap_or(usize::MAX));
        if self.axes(predicate).flatten().any(|length| length > i32::MAX as usize) {
            return Err(format!("an argument of `{name}` would pass {} at these sizes", i32::MAX));
        }
        match self.source(predicate.id) {
            Source::Absent if !predicate.optional && predicate.kind != PredicateKind::Item => {
                Err(format!("the {} `{name}` is not given", predicate.kind.keyword()))
            }
            Source::Array(_) if self.axes(predicate).any(|axis| axis.is_none()) => {
                Err(format!("`{name}` has a state as an argument, so it needs a callback and not an array"))
            }
            Source::Array(Array { shape, .. })
                if shape.len() != arity || needed().zip(shape).any(|(needed, &length)| length < needed) =>
            {
                Err(format!("`{name}` has shape {shape:?}, and needs {:?}", needed().collect::<Vec<_>>()))
            }
            Source::Relation(relation) if relation.arity() != arity => {
                Err(format!("`{name}` has {arity} arguments, and its tuples have {}", relation.arity()))
            }
            Source::Relation(relation) => {
                let mut axes = predicate.parameters.iter().zip(needed().zip(&relation.extents));
                match axes.find(|&(_, (length, &extent))| extent > length) {
                    Some((parameter, (_, extent))) => Err(format!(
                        "a tuple of `{name}` has {} = {}, which is outside `{}`",
                        parameter.name,
                        extent - 1,
                        parameter.domain.name
                    )),
                    None => Ok(()),
                }
            }
            _ => Ok(()),
        }
    }
}
