//! Coarse to fine: a cheap rule file's marginals say which parts an expensive one need look at.

use crate::{Error, ErrorKind, Result};
use semichart::{ArrayMut, Engine, Input, PredicateKind, Relation, Scorer};

/// Which parts survive.
///
/// ```
/// use semichart::{Engine, Input};
/// use semichart_parsers::{files::load_rules, learn::Pruning};
///
/// let (cheap, expensive) = (load_rules("eisner", &[])?, load_rules("model0", &[])?);
/// let short = |arc: &[u32]| -2.0 * f64::from(arc[0].abs_diff(arc[1]));
/// let mut engine = Engine::new();
/// let coarse = Input::new(&cheap).size("n", 8).callback("arc", &short);
/// let mask = Pruning::new(0.01).keeping_best().mask(&mut engine, &coarse, "arc")?;
/// assert!(mask.keeps(&[1, 2]) && !mask.keeps(&[1, 8]));
///
/// let arc = mask.over(&short);
/// let fine = Input::new(&expensive).size("n", 8).callback("arc", &arc).zero("grand");
/// assert_eq!(engine.best(&fine)?.map(|best| best.score()), Some(-16.0));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pruning {
    threshold: f64,
    /// The argument that rivals share, and how many of them may survive.
    rivals: Option<(usize, usize)>,
    keeps_best: bool,
}

/// The parts of one score that survive, with their marginals.
#[derive(Clone, Debug)]
pub struct Mask {
    shape: Vec<usize>,
    /// In row-major order; 0 for a part that is pruned.
    marginals: Vec<f64>,
}

impl Pruning {
    /// Keeps the parts whose marginal is at least `threshold`, and not 0.
    pub fn new(threshold: f64) -> Self {
        Self { threshold, rivals: None, keeps_best: false }
    }

    /// Makes rivals of the parts that agree in one argument, as the arcs into one word do. The threshold is then a share
    /// of the likeliest rival's marginal, and no more than `most` rivals survive.
    #[must_use]
    pub fn among_rivals(self, argument: usize, most: usize) -> Self {
        Self { rivals: Some((argument, most)), ..self }
    }

    /// Also keeps the parts of the cheap file's best derivation, so that some whole structure survives.
    #[must_use]
    pub fn keeping_best(self) -> Self {
        Self { keeps_best: true, ..self }
    }

    /// The least marginal that survives, among rivals that have these. It reorders and shortens the list.
    pub(crate) fn floor(&self, rivals: &mut Vec<f64>) -> f64 {
        let Some((_, most)) = self.rivals else { return self.threshold };
        let floor = self.threshold * rivals.iter().copied().fold(0.0, f64::max);
        rivals.retain(|&marginal| marginal >= floor);
        if rivals.len() <= most {
            return floor;
        }
        rivals.select_nth_unstable_by(most, |a, b| b.total_cmp(a)).1.next_up()
    }

    /// Runs the cheap file on its input, and prunes the parts of one of its scores, which the input must give.
    pub fn mask(&self, engine: &mut Engine, cheap: &Input<'_>, score: &str) -> Result<Mask> {
        cheap.validate()?;
        let rules = cheap.rules();
        let id = rules.predicate(score).filter(|found| found.kind() == PredicateKind::Score).map(|found| found.id());
        let Some((id, shape)) = id.and_then(|id| Some((id, cheap.shape(id)?))) else {
            return Err(Error::new(format_args!("{} has no score `{score}` that an array can hold", rules.name())));
        };
        let mut marginals = zeros(&shape, engine.limits().memory, score)?;
        engine.marginals_into(cheap, &mut [(id, ArrayMut::new(&mut marginals, &shape)?)])?;
        let mut mask = Mask { shape, marginals };
        let best = if self.keeps_best { engine.best(cheap)? } else { None };
        let spared = best.iter().flat_map(|best| best.parts_of(id)).filter_map(|part| mask.cell(part));
        let spared: Vec<_> = spared.map(|cell| (cell, mask.marginals[cell].max(f64::MIN_POSITIVE))).collect();
        self.cut(&mut mask)?;
        spared.into_iter().for_each(|(cell, marginal)| mask.marginals[cell] = marginal);
        Ok(mask)
    }

    fn cut(&self, Mask { shape, marginals }: &mut Mask) -> Result<()> {
        let (groups, stride) = match self.rivals {
            None => (1, marginals.len()),
            Some((argument, _)) if argument < shape.len() => (shape[argument], shape[argument + 1..].iter().product()),
            Some((argument, _)) => return Err(Error::new(format_args!("the score has no argument {argument}"))),
        };
        let (stride, mut rivals) = (stride.max(1), Vec::new());
        for group in 0..groups {
            rivals.clear();
            if self.rivals.is_some() {
                rivals.extend(marginals.chunks(stride).skip(group).step_by(groups).flatten());
            }
            let floor = self.floor(&mut rivals);
            for cells in marginals.chunks_mut(stride).skip(group).step_by(groups) {
                cells.iter_mut().for_each(|cell| *cell = if *cell < floor { 0.0 } else { *cell });
            }
        }
        Ok(())
    }
}

fn zeros(shape: &[usize], allowed: usize, score: &str) -> Result<Vec<f64>> {
    let size = shape.iter().fold(1usize, |size, &length| size.saturating_mul(length));
    let needed = size.saturating_mul(size_of::<f64>());
    if needed > allowed {
        let (needed, allowed) = (needed >> 20, allowed >> 20);
        let cause = format!("{score} marginals need {needed} MiB of memory, and the limit is {allowed}");
        return Err(Error::of_kind(ErrorKind::Limit, cause).with_advice("--max-memory"));
    }
    Ok(vec![0.0; size])
}

impl Mask {
    fn cell(&self, part: &[u32]) -> Option<usize> {
        let step =
            |cell: usize, (&at, &length): (&u32, &usize)| ((at as usize) < length).then(|| cell * length + at as usize);
        part.iter().zip(&self.shape).try_fold(0, step).filter(|_| part.len() == self.shape.len())
    }

    /// Whether the part with these arguments survives.
    pub fn keeps(&self, part: &[u32]) -> bool {
        self.cell(part).is_some_and(|cell| self.marginals[cell] > 0.0)
    }

    /// The arguments and the marginal of each part that survives, in ascending order.
    pub fn parts(&self) -> impl Iterator<Item = (Vec<u32>, f64)> {
        self.marginals.iter().enumerate().filter(|cell| *cell.1 > 0.0).map(|(mut cell, &marginal)| {
            let mut part = vec![0; self.shape.len()];
            for (argument, length) in part.iter_mut().zip(&self.shape).rev() {
                (*argument, cell) = ((cell % length) as u32, cell / length);
            }
            (part, marginal)
        })
    }

    /// The survivors as tuples, which mask an expensive file's items through a side condition: `given kept(a, i, j)`.
    pub fn to_relation(&self) -> Result<Relation> {
        Ok(Relation::new(self.shape.len(), self.parts().map(|(part, _)| (part, 0.0)))?)
    }

    /// A score that forbids what is pruned, and asks `scorer` only for the rest.
    pub fn over<'a>(&'a self, scorer: &'a dyn Scorer) -> impl Scorer + 'a {
        move |part: &[u32]| if self.keeps(part) { scorer.score(part) } else { f64::NEG_INFINITY }
    }
}
