//! Inside and outside weights on ordinary reals, with a scale for each node.

use super::graph::{Bundle, GOAL, Graph, ONE};
use super::table::LEAST;
use crate::input::CellsMut;
use crate::limits::Budget;
use crate::{ArrayMut, Error, PredicateId};
use pulp::Arch;

pub(super) struct Cells {
    /// The greatest of each node is 1.
    values: Vec<f64>,
    /// By node, the log of what its values are to be multiplied by.
    scales: Vec<f64>,
    /// By bundle, what brings its products to its head's scale.
    factors: Vec<f64>,
}

impl Cells {
    /// `None` if reals could lose a term.
    pub fn inside(graph: &Graph, budget: &Budget, arch: Arch) -> Result<Option<Self>, Error> {
        let (values, factors) = (vec![0.0; graph.cell_count()], vec![0.0; graph.bundles.len()]);
        let mut cells = Self { values, scales: vec![f64::NEG_INFINITY; graph.node_count()], factors };
        (cells.values[0], cells.scales[ONE as usize]) = (1.0, 0.0);
        let mut sums = Vec::new();
        for &node in &graph.order {
            budget.check_interrupt()?;
            if !arch.dispatch(
                #[inline(always)]
                || cells.fill(graph, node, &mut sums),
            ) {
                return Ok(None);
            }
        }
        Ok(Some(cells))
    }

    pub fn log(&self, graph: &Graph, node: u32, symbol: u32) -> f64 {
        self.values[graph.cells(node)][symbol as usize].ln() + self.scales[node as usize]
    }

    #[inline(always)]
    fn fill(&mut self, graph: &Graph, node: u32, sums: &mut Vec<f64>) -> bool {
        let (bundles, factors) = (graph.bundles_of(node), &mut self.factors[graph.bundle_range(node)]);
        let scale_of =
            |bundle: &Bundle| bundle.tails.iter().fold(bundle.score, |sum, tail| sum + self.scales[tail.0 as usize]);
        let scale = bundles.iter().map(scale_of).fold(f64::NEG_INFINITY, f64::max);
        sums.clear();
        sums.resize(graph.cells(node).len(), 0.0);
        for (bundle, factor) in bundles.iter().zip(&mut *factors).filter(|(it, _)| scale_of(it) > f64::NEG_INFINITY) {
            *factor = (scale_of(bundle) - scale).exp();
            if *factor < LEAST {
                return false;
            }
            let [left, right] = bundle.tails.map(|(node, symbol)| &self.values[graph.cells(node)][symbol as usize..]);
            let ((table, runs), sums) = (graph.runs(bundle), &mut sums[bundle.head.1 as usize..]);
            for run in runs {
                let below = *factor * left[run.tails[0] as usize] * right[run.tails[1] as usize];
                let weights = table.weights(run);
                add_products(&mut sums[run.head as usize..][..weights.len()], weights, weights, |weight, _| {
                    below * weight
                });
            }
        }
        let greatest = sums.iter().copied().fold(0.0, f64::max);
        if greatest == 0.0 {
            factors.fill(0.0);
            return true;
        }
        let shrink = greatest.recip();
        factors.iter_mut().for_each(|factor| *factor *= shrink);
        self.scales[node as usize] = scale + greatest.ln();
        self.values[graph.cells(node)].iter_mut().zip(&*sums).for_each(|(value, sum)| *value = sum * shrink);
        greatest >= LEAST && sums.iter().all(|&sum| sum == 0.0 || sum * shrink >= LEAST)
    }

    /// Adds the marginals of the relations that have a target.
    pub fn outside(&self, graph: &Graph, targets: &mut [(PredicateId, ArrayMut<'_>)], arch: Arch) {
        let find = |relation| targets.iter().position(|target| Some(target.0) == relation);
        let places: Vec<_> = graph.clauses.iter().map(|it| (find(Some(it.list)), find(it.table_relation))).collect();
        // Times its cell's value, each is that item's marginal.
        let (mut outside, mut above) = (vec![0.0; self.values.len()], Vec::new());
        outside[graph.cells(GOAL)].fill(1.0);
        for &node in graph.order.iter().rev() {
            above.clear();
            above.extend_from_slice(&outside[graph.cells(node)]);
            let bundles = graph.bundles_of(node).iter().zip(&self.factors[graph.bundle_range(node)]);
            for (bundle, &factor) in bundles.filter(|bundle| *bundle.1 > 0.0) {
                let (list, table) = places[bundle.clause as usize];
                let uses = table.map(|place| &mut targets[place].1.cells);
                let marginal = arch.dispatch(
                    #[inline(always)]
                    || self.spread(graph, bundle, factor, &above, &mut outside, uses),
                );
                list.inspect(|&place| targets[place].1.cells.add(bundle.tuple as usize, marginal));
            }
        }
    }

    /// Passes the weights from `above` down one bundle, and returns its marginal.
    #[inline(always)]
    fn spread(
        &self,
        graph: &Graph,
        bundle: &Bundle,
        factor: f64,
        above: &[f64],
        outside: &mut [f64],
        mut uses: Option<&mut CellsMut<'_>>,
    ) -> f64 {
        let starts = bundle.tails.map(|(node, symbol)| graph.cells(node).start + symbol as usize);
        let ((table, runs), mut marginal) = (graph.runs(bundle), 0.0);
        for run in runs {
            let (weights, first) = (table.weights(run), run.first_tuple as usize);
            let above = &above[(bundle.head.1 + run.head) as usize..][..weights.len()];
            let [left, right] = [starts[0] + run.tails[0] as usize, starts[1] + run.tails[1] as usize];
            let (through, [left_value, right_value]) =
                (factor * dot(weights, above), [self.values[left], self.values[right]]);
            outside[left] += through * right_value;
            outside[right] += through * left_value;
            marginal += through * left_value * right_value;
            let below = factor * left_value * right_value;
            let used = |weight: f64, above: f64| below * weight * above;
            match &mut uses {
                Some(CellsMut::F64(uses)) => add_products(&mut uses[first..][..weights.len()], weights, above, used),
                Some(uses) => (0..weights.len()).for_each(|at| uses.add(first + at, used(weights[at], above[at]))),
                None => {}
            }
        }
        marginal
    }
}

/// Runs are short, so these loops take four lanes at a time, where the compiler would wait for sixteen.
#[inline(always)]
fn add_products(sums: &mut [f64], a: &[f64], b: &[f64], product: impl Fn(f64, f64) -> f64) {
    let ((sums, sums_rest), (a, a_rest), (b, b_rest)) =
        (sums.as_chunks_mut::<4>(), a.as_chunks::<4>(), b.as_chunks::<4>());
    for ((sums, a), b) in sums.iter_mut().zip(a).zip(b) {
        *sums = std::array::from_fn(|lane| sums[lane] + product(a[lane], b[lane]));
    }
    sums_rest.iter_mut().zip(a_rest).zip(b_rest).for_each(|((sum, &a), &b)| *sum += product(a, b));
}

#[inline(always)]
fn dot(a: &[f64], b: &[f64]) -> f64 {
    let ((a, a_rest), (b, b_rest), mut lanes) = (a.as_chunks::<4>(), b.as_chunks::<4>(), [0.0; 4]);
    for (a, b) in a.iter().zip(b) {
        lanes = std::array::from_fn(|lane| lanes[lane] + a[lane] * b[lane]);
    }
    a_rest.iter().zip(b_rest).fold((lanes[0] + lanes[2]) + (lanes[1] + lanes[3]), |sum, (a, b)| sum + a * b)
}
