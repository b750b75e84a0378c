//! The matrix-tree theorem, by an elimination that never subtracts (Grassmann, Taksar and Heyman 1985).
//!
//! To eliminate word `k`, take the total weight of the arcs into it as the pivot, and add the path `h → k → m`,
//! divided by the pivot, to each remaining arc `h → m`. Z is the product of the pivots. With one root, the root's
//! arcs are infinitely light: they count in the last pivot alone.

use super::BoundedTrees;
use super::number::{Signed, Weight};
use crate::Result;

pub(super) struct Elimination<'a, T> {
    trees: &'a BoundedTrees<'a>,
    nodes: usize,
    /// The word in each place. Places are eliminated from the last down to 1.
    order: Vec<usize>,
    /// `dep * nodes + head`, by place; the arcs of a place stay as they were when it was eliminated.
    weights: Vec<T>,
    /// By place.
    pivots: Vec<T>,
}

impl<'a, T: Weight> Elimination<'a, T> {
    /// `None` if no tree has a weight that `T` can hold. `order` lists the root and then every word.
    pub fn new(
        trees: &'a BoundedTrees<'a>,
        order: Vec<usize>,
        weight: impl Fn(usize, usize) -> T,
    ) -> Result<Option<Self>> {
        let nodes = order.len();
        trees.check_tables(2 * size_of::<T>())?;
        let mut weights = Vec::with_capacity(nodes * nodes);
        for &dep in &order {
            trees.check_interrupt()?;
            weights.extend(order.iter().map(|&head| weight(head, dep)));
        }
        let mut elimination = Self { trees, nodes, order, weights, pivots: vec![T::ZERO; nodes] };
        for place in (1..nodes).rev() {
            if !elimination.choose_pivot(place) {
                return Ok(None);
            }
            elimination.eliminate(place)?;
        }
        Ok(Some(elimination))
    }

    /// Z is their product.
    pub fn pivots(&self) -> &[T] {
        &self.pivots[1..]
    }

    /// The first place whose arc counts in the pivot of `place`.
    fn first_head(&self, place: usize) -> usize {
        usize::from(!self.trees.arcs.multi_root && place > 1)
    }

    fn pivot(&self, place: usize) -> T {
        let arcs = &self.weights[place * self.nodes..][self.first_head(place)..place];
        arcs.iter().fold(T::ZERO, |sum, &weight| sum.plus(weight))
    }

    fn choose_pivot(&mut self, place: usize) -> bool {
        self.pivots[place] = self.pivot(place);
        if self.pivots[place].is_zero() {
            // Only the root can head this word, so it must go last.
            self.swap(1, place);
            self.pivots[place] = self.pivot(place);
        }
        !self.pivots[place].is_zero()
    }

    fn eliminate(&mut self, place: usize) -> Result<()> {
        let share = self.pivots[place].reciprocal();
        let (remaining, eliminated) = self.weights.split_at_mut(place * self.nodes);
        for arcs in remaining.chunks_exact_mut(self.nodes).skip(1).filter(|arcs| !arcs[place].is_zero()) {
            self.trees.check_interrupt()?;
            let onward = arcs[place].times(share);
            add_multiple(&mut arcs[..place], &eliminated[..place], onward);
        }
        Ok(())
    }

    fn swap(&mut self, a: usize, b: usize) {
        self.order.swap(a, b);
        self.weights.chunks_exact_mut(self.nodes).for_each(|arcs| arcs.swap(a, b));
        (0..self.nodes).for_each(|head| self.weights.swap(a * self.nodes + head, b * self.nodes + head));
    }
}

impl<T: Signed> Elimination<'_, T> {
    /// Each arc's weight times the derivative of log Z by it, found by running the elimination backwards.
    ///
    /// The one subtraction here is between expected counts of arcs, so its error is absolute and tiny.
    pub fn marginals(&self, weight: impl Fn(usize, usize) -> T, convert: impl Fn(T) -> f64) -> Result<Vec<f64>> {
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
                    self.trees.check_interrupt()?;
                    arcs[place] = dot(&arcs[..place], into_place).times(share);
                    dependents = dependents.plus(arcs[place].times(onward));
                    add_multiple(&mut own[..place], &arcs[..place], onward.times(share));
                }
            }
            let by_pivot = T::from_f64(1.0).plus(dependents.times(T::from_f64(-1.0))).times(share);
            own[self.first_head(place)..place].iter_mut().for_each(|slope| *slope = slope.plus(by_pivot));
        }
        let mut table = vec![0.0; nodes * nodes];
        for (&dep, slopes) in self.order.iter().zip(slopes.chunks_exact(nodes)) {
            self.trees.check_interrupt()?;
            for (&head, &slope) in self.order.iter().zip(slopes) {
                table[head * nodes + dep] = convert(weight(head, dep).times(slope)) + 0.0;
            }
        }
        Ok(table)
    }
}

fn add_multiple<T: Weight>(sums: &mut [T], terms: &[T], factor: T) {
    sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum = sum.plus(term.times(factor)));
}

fn dot<T: Weight>(a: &[T], b: &[T]) -> T {
    a.iter().zip(b).fold(T::ZERO, |sum, (a, &b)| sum.plus(a.times(b)))
}
