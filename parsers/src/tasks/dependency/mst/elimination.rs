//! The matrix-tree theorem, by an elimination that never subtracts (Grassmann, Taksar and Heyman 1985).
//!
//! To eliminate word `k`, take the total weight of the arcs into it as the pivot, and add the path `h → k → m`,
//! divided by the pivot, to each remaining arc `h → m`. Z is the product of the pivots. With one root, the root's
//! arcs are infinitely light: they count in the last pivot alone.

use super::SpanningTrees;
use super::number::Number;

/// While the pivots below 1 multiply to more than `exp` of this, nothing that underflowed can matter.
const LEAST_LOG_PRODUCT: f64 = -300.0;

pub(super) struct Elimination<T> {
    nodes: usize,
    multi_root: bool,
    /// The word in each place. Places are eliminated from the last down to 1.
    order: Vec<usize>,
    /// `dep * nodes + head`, by word.
    original: Vec<T>,
    /// The same by place; the arcs of a place stay as they were when it was eliminated.
    weights: Vec<T>,
    /// By place.
    pivots: Vec<T>,
    /// What was taken from the scores, so that the heaviest arc into each word weighs 1.
    log_scale: f64,
}

impl<T: Number> Elimination<T> {
    /// `None` if no tree has a weight that `W` can hold.
    pub fn new<W: Number>(trees: &SpanningTrees, lift: impl Fn(W, usize, usize) -> T) -> Option<Self> {
        let nodes = trees.nodes;
        let mut original = vec![T::ZERO; nodes * nodes];
        let mut log_scale = 0.0;
        for dep in 1..nodes {
            let scores = trees.arcs_into(dep);
            let largest = scores.iter().copied().fold(f64::NEG_INFINITY, f64::max);
            log_scale += largest;
            for (head, score) in scores.iter().enumerate().filter(|(_, score)| score.is_finite()) {
                original[dep * nodes + head] = lift(W::exp(score - largest), head, dep);
            }
        }
        let (order, weights, pivots) = ((0..nodes).collect(), original.clone(), vec![T::ZERO; nodes]);
        let mut elimination = Self { nodes, multi_root: trees.multi_root, order, original, weights, pivots, log_scale };
        (1..nodes).rev().try_for_each(|place| elimination.eliminate(place))?;
        Some(elimination)
    }

    /// The first place whose arc counts in the pivot of `place`.
    fn first_head(&self, place: usize) -> usize {
        usize::from(!self.multi_root && place > 1)
    }

    fn pivot(&self, place: usize) -> T {
        let arcs = &self.weights[place * self.nodes..][self.first_head(place)..place];
        arcs.iter().fold(T::ZERO, |sum, &weight| sum.plus(weight))
    }

    fn eliminate(&mut self, place: usize) -> Option<()> {
        if self.pivot(place).is_zero() {
            // Only the root can head this word, so it must go last.
            self.swap(1, place);
        }
        self.pivots[place] = Some(self.pivot(place)).filter(|pivot| !pivot.is_zero())?;
        let share = self.pivots[place].reciprocal();
        let (remaining, eliminated) = self.weights.split_at_mut(place * self.nodes);
        for arcs in remaining.chunks_exact_mut(self.nodes).skip(1).filter(|arcs| !arcs[place].is_zero()) {
            let onward = arcs[place].times(share);
            add_multiple(&mut arcs[..place], &eliminated[..place], onward);
        }
        Some(())
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.order.swap(a, b);
        self.weights.chunks_exact_mut(self.nodes).for_each(|arcs| arcs.swap(a, b));
        (0..self.nodes).for_each(|head| self.weights.swap(a * self.nodes + head, b * self.nodes + head));
    }

    pub fn fits_f64(&self) -> bool {
        self.pivots[1..].iter().map(|pivot| pivot.ln().min(0.0)).sum::<f64>() > LEAST_LOG_PRODUCT
    }

    pub fn log_z(&self) -> f64 {
        self.log_scale + self.pivots[1..].iter().map(|pivot| pivot.ln()).sum::<f64>()
    }

    /// Each arc's weight times the derivative of log Z by it, found by running the elimination backwards.
    ///
    /// The one subtraction here is between expected counts of arcs, so its error is absolute and tiny.
    pub fn marginals(&self, convert: impl Fn(T) -> f64) -> Vec<f64> {
        let nodes = self.nodes;
        let mut slopes = vec![T::ZERO; nodes * nodes];
        for place in 1..nodes {
            let share = self.pivots[place].reciprocal();
            let into_place = &self.weights[place * nodes..][..place];
            let (remaining, own) = slopes.split_at_mut(place * nodes);
            let mut dependents = T::ZERO;
            for (dep, arcs) in remaining.chunks_exact_mut(nodes).enumerate().skip(1) {
                let onward = self.weights[dep * nodes + place];
                if !onward.is_zero() {
                    arcs[place] = dot(&arcs[..place], into_place).times(share);
                    dependents = dependents.plus(arcs[place].times(onward));
                    add_multiple(&mut own[..place], &arcs[..place], onward.times(share));
                }
            }
            let by_pivot = T::from_f64(1.0).plus(dependents.negated()).times(share);
            own[self.first_head(place)..place].iter_mut().for_each(|slope| *slope = slope.plus(by_pivot));
        }
        let mut table = vec![0.0; nodes * nodes];
        for (&dep, slopes) in self.order.iter().zip(slopes.chunks_exact(nodes)) {
            for (&head, &slope) in self.order.iter().zip(slopes) {
                table[head * nodes + dep] = convert(self.original[dep * nodes + head].times(slope)) + 0.0;
            }
        }
        table
    }
}

fn add_multiple<T: Number>(sums: &mut [T], terms: &[T], factor: T) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.plus(term.times(factor)));
}

fn dot<T: Number>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (a, &b)| sum.plus(a.times(b)))
}
