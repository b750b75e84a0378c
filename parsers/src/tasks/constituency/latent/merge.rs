//! Chooses the splits to undo, by the likelihood that each node would lose alone.

use super::em::{Observed, PIECES, Trainer};
use super::forest::{Edge, Tables, leaf_states};
use crate::Result;
use crate::constituency::grammar::States;
use rayon::iter::ParallelIterator;
use rayon::slice::ParallelSlice;
use semichart::{Engine, Relation};

/// The weight of a probe, as a share of its node's inside weight.
const PROBE: f64 = 1e-9;

/// For each state, what it becomes when the splits that add least to the likelihood are undone.
pub(super) fn merges(trainer: &Trainer<'_>, counts: &States) -> Result<Vec<Vec<u8>>> {
    let (weights, totals) = (trainer.estimator.weights(counts), counts.totals(trainer.plain));
    let tables = Tables::new(trainer.plain, &weights)?;
    let gains = trainer.trees.par_chunks(trainer.trees.len().div_ceil(PIECES)).map(|trees| {
        let mut gains: Vec<_> = weights.sizes.iter().map(|size| vec![0.0; size / 2]).collect();
        let mut engine = (trainer.new_engine)();
        for tree in trees {
            for (symbol, states) in tree.symbols.iter().zip(node_states(trainer, &mut engine, tree, &weights, &tables)?)
            {
                let pairs = states.chunks_exact(2).zip(totals[*symbol as usize].chunks_exact(2));
                let gains = gains[*symbol as usize].iter_mut().zip(pairs);
                gains.for_each(|(gain, (states, totals))| *gain += split_gain(states, totals));
            }
        }
        Ok(gains.concat())
    });
    let pieces = gains.collect::<Result<Vec<_>>>()?;
    let gains: Vec<f64> = (0..pieces[0].len()).map(|pair| pieces.iter().map(|piece| piece[pair]).sum()).collect();
    let (mut ranked, mut is_kept) = (Vec::from_iter(0..gains.len()), vec![false; gains.len()]);
    ranked.sort_by(|&a, &b| gains[b].total_cmp(&gains[a]));
    ranked[..gains.len() / 2].iter().for_each(|&pair| is_kept[pair] = true);
    let mut is_kept = is_kept.into_iter();
    let targets = |&size: &usize| {
        let mut targets = vec![0];
        for state in 1..size {
            targets.push(targets[state - 1] + u8::from(state % 2 == 0 || is_kept.next() == Some(true)));
        }
        targets
    };
    Ok(counts.sizes.iter().map(targets).collect())
}

/// By node and state: the inside weight, over the node's greatest, and the marginal.
///
/// The inside weights are the terms of a goal that any node reaches. Then each node gets a probe: one more leaf, with
/// a tiny share of those weights, and so with that share of the node's marginals.
fn node_states(
    trainer: &Trainer<'_>,
    engine: &mut Engine,
    tree: &Observed,
    weights: &States,
    tables: &Tables,
) -> Result<Vec<Vec<[f64; 2]>>> {
    let size = |&symbol: &u32| weights.sizes[symbol as usize];
    let mut logs: Vec<_> = tree.symbols.iter().map(|symbol| vec![f64::NEG_INFINITY; size(symbol)]).collect();
    let every_state = (0..).zip(&logs).flat_map(|(node, own)| (0..own.len() as u32).map(move |x| ([node, x], 0.0)));
    let (tops, leaves) = (Relation::new(2, every_state)?, leaf_states(tree.forest.leaf_weights(weights))?);
    let input = trainer.rules.input(&tree.lists, tables, &leaves).relation("top", &tops);
    engine.goal_terms(&input, &mut |item, log| logs[item.arguments[0] as usize][item.arguments[1] as usize] = log)?;

    let (mut probed, mut inside) = (tree.forest.clone(), Vec::<Vec<f32>>::new());
    for (node, logs) in (0..).zip(&logs) {
        let greatest = logs.iter().copied().fold(f64::MIN, f64::max);
        probed.edges[0].push(Edge { node, children: [0; 2], rule: 0, score: greatest + PROBE.ln() });
        inside.push(logs.iter().map(|log| (log - greatest).exp() as f32).collect());
    }
    let (lists, all) =
        (probed.lists()?, leaf_states(tree.forest.leaf_weights(weights).chain(inside.iter().map(Vec::as_slice)))?);
    let mut uses = [vec![0.0; all.len()]];
    trainer.rules.add_counts(engine, &trainer.rules.input(&lists, tables, &all), &mut uses)?;
    let mut probes = uses[0][leaves.len()..].iter();
    let pair = |inside: &Vec<f32>| {
        inside.iter().zip(&mut probes).map(|(&inside, used)| [inside.into(), used / PROBE]).collect()
    };
    Ok(inside.iter().map(pair).collect())
}

/// The log likelihood that one node loses if two of its states, which occur so often, are merged there alone.
fn split_gain(states: &[[f64; 2]], totals: &[f32]) -> f64 {
    let shares = totals.iter().map(|&total| f64::from(total) / f64::from(totals[0] + totals[1]).max(f64::MIN_POSITIVE));
    let inside: f64 = states.iter().zip(shares).map(|([inside, _], share)| share * inside).sum();
    let outside: f64 = states.iter().filter(|state| state[0] > 0.0).map(|[inside, marginal]| marginal / inside).sum();
    let others = (1.0 - states[0][1] - states[1][1]).max(0.0);
    -(others + inside * outside).max(f64::MIN_POSITIVE).ln()
}
