//! Cube pruning (Chiang 2007; Huang and Chiang 2007, Figure 2): non-local scores, searched approximately.

use super::graph::Stretch;
use super::search::Ranked;
use super::{Edge, Forest, ForestBuilder, check_growth, is_score};
use crate::Error;
use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;
use std::collections::BinaryHeap;
use std::hash::{BuildHasher, Hash};
use std::ops::Range;

/// Scores that look further than one rule, by way of a signature that each derivation carries up.
pub trait NonLocal {
    /// All that later scores need to know of a derivation. Those of one item with equal signatures recombine.
    type Signature: Clone + Eq + Hash;

    /// In how many ways the hyperedge can be applied, such as one for each label. They are one more axis of its cube,
    /// and are tried in order, so put the likeliest first.
    fn choices(&mut self, _edge: Edge<'_>) -> usize {
        1
    }

    /// The signature and the added score of a derivation that applies `edge` to derivations with these signatures.
    /// Minus infinity forbids it.
    fn combine(&mut self, edge: Edge<'_>, choice: usize, tails: &[&Self::Signature]) -> (Self::Signature, f64);
}

/// What cube pruning kept.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CubePruned<Signature> {
    /// It has a node for each signature of each item, but one for the goal, and its hyperedges hold the added scores.
    pub forest: Forest,
    /// By node of `forest`. The goal has that of its best derivation.
    pub signatures: Vec<Signature>,
}

impl<Signature> CubePruned<Signature> {
    /// For each of the forest's [`k_best`](Forest::k_best) derivations, its score and the signature of each of its steps.
    pub fn k_best_signatures(&self, k: usize) -> Result<Vec<(f64, Vec<&Signature>)>, Error> {
        let signatures = |nodes: Vec<usize>| nodes.iter().filter_map(|&node| self.signatures.get(node)).collect();
        Ok(self.forest.k_best_nodes(k)?.into_iter().map(|(score, nodes)| (score, signatures(nodes))).collect())
    }
}

impl Forest {
    /// Adds the non-local scores of `model`. Each item keeps the first `k` derivations popped from one heap over all
    /// its hyperedges, so the search is exact once `k` is large enough to empty every heap.
    pub fn cube_prune<M: NonLocal>(
        &self,
        scores: &[f64],
        k: usize,
        model: &mut M,
    ) -> Result<CubePruned<M::Signature>, Error> {
        self.check_scores(scores)?;
        if k == 0 {
            return Err(Error::Input("cube pruning must keep at least 1 derivation of each item, and k is 0".into()));
        }
        self.reserve(size_of::<SmallVec<[u32; 8]>>() + size_of::<usize>(), 0)?;
        let mut search = Search::new(self, scores, k, model);
        for stretch in self.graph.stretches() {
            match stretch {
                Stretch::Acyclic(mut nodes) => nodes.try_for_each(|node| search.fill(node..node + 1))?,
                Stretch::Cyclic(nodes) => search.fill(nodes)?,
            }
        }
        search.finish()
    }
}

/// A point in one hyperedge's cube.
#[derive(Clone, Copy)]
struct Point {
    head: u32,
    edge: u32,
    /// Where in `Search::ranks` it has, for each tail, a place in that tail's list, and then the choice.
    ranks: usize,
}

struct Candidate<Signature> {
    point: Point,
    signature: Signature,
    non_local: f64,
}

/// The derivations of one item with one signature: a node of the new forest.
struct Class<Signature> {
    head: u32,
    signature: Signature,
    best: f64,
}

struct Search<'a, M: NonLocal> {
    forest: &'a Forest,
    scores: &'a [f64],
    k: usize,
    model: &'a mut M,
    builder: ForestBuilder,
    classes: Vec<Class<M::Signature>>,
    /// By old node, its classes; best first once it is filled.
    lists: Vec<SmallVec<[u32; 8]>>,
    /// By old node.
    pops: Vec<usize>,
    /// The nodes being filled; all that follows is about them alone.
    filling: Range<usize>,
    candidates: Vec<Candidate<M::Signature>>,
    heap: BinaryHeap<Ranked<u32>>,
    ranks: Vec<u32>,
    by_signature: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// On a cycle, by node, the points that wait for its next class.
    waiting: Vec<Vec<Point>>,
}

impl<'a, M: NonLocal> Search<'a, M> {
    fn new(forest: &'a Forest, scores: &'a [f64], k: usize, model: &'a mut M) -> Self {
        Self {
            forest,
            scores,
            k,
            model,
            builder: ForestBuilder::with_parts_of(forest, scores),
            classes: Vec::new(),
            lists: vec![SmallVec::new(); forest.node_count()],
            pops: vec![0; forest.node_count()],
            filling: 0..0,
            candidates: Vec::new(),
            heap: BinaryHeap::new(),
            ranks: Vec::new(),
            by_signature: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
            waiting: Vec::new(),
        }
    }

    /// Fills one node, or all those of a cyclic component from one heap.
    fn fill(&mut self, nodes: Range<usize>) -> Result<(), Error> {
        self.candidates.clear();
        self.heap.clear();
        self.ranks.clear();
        self.by_signature.clear();
        self.waiting.clear();
        self.filling = nodes.clone();
        for (head, edge) in self.forest.graph.edges_in(nodes.clone()) {
            let allowed = self.forest.graph.weight(edge, self.scores) > f64::NEG_INFINITY;
            if allowed && self.model.choices(self.forest.edge(head, edge)) > 0 {
                let ranks = self.ranks.len();
                self.ranks.resize(ranks + self.forest.graph.tails(edge).len() + 1, 0);
                self.offer(Point { head: head as u32, edge: edge as u32, ranks })?;
            }
        }
        while let Some(Ranked { score, value }) = self.heap.pop() {
            let head = self.candidates[value as usize].point.head as usize;
            if self.pops[head] < self.k {
                self.take(value as usize, score)?;
            } else if nodes.len() == 1 {
                break;
            }
        }
        for list in &mut self.lists[nodes] {
            list.sort_by(|&a, &b| self.classes[b as usize].best.total_cmp(&self.classes[a as usize].best));
        }
        Ok(())
    }

    /// Scores a point and puts it on the heap, if its tails have that many classes.
    fn offer(&mut self, point: Point) -> Result<(), Error> {
        let edge = self.forest.edge(point.head as usize, point.edge as usize);
        let mut score = self.forest.graph.weight(edge.index(), self.scores);
        let mut tails = SmallVec::<[&M::Signature; 4]>::new();
        let ranks = &self.ranks[point.ranks..];
        for (&tail, &rank) in edge.tails().iter().zip(ranks) {
            let Some(&class) = self.lists[tail as usize].get(rank as usize) else {
                if let Some(place) = (tail as usize).checked_sub(self.filling.start) {
                    self.waiting.resize_with(self.filling.len(), Vec::new);
                    self.waiting[place].push(point);
                }
                return Ok(());
            };
            score += self.classes[class as usize].best;
            tails.push(&self.classes[class as usize].signature);
        }
        let (signature, non_local) = self.model.combine(edge, ranks[tails.len()] as usize, &tails);
        if !is_score(non_local) {
            let item = self.forest.rules.describe(edge.head().item());
            return Err(Error::Input(format!(
                "a non-local score of {item} is {non_local:e}; a score is a finite number, or minus infinity"
            )));
        }
        self.heap.push(Ranked { score: score + non_local, value: self.candidates.len() as u32 });
        self.candidates.push(Candidate { point, signature, non_local });
        Ok(())
    }

    /// Keeps a popped candidate, and offers its neighbours. A forbidden one only leads on to those.
    fn take(&mut self, candidate: usize, score: f64) -> Result<(), Error> {
        let point = self.candidates[candidate].point;
        let (head, edge) = (point.head as usize, self.forest.edge(point.head as usize, point.edge as usize));
        if score > f64::NEG_INFINITY {
            self.pops[head] += 1;
            let class = self.class_of(candidate, score);
            let mut tails = SmallVec::<[u32; 4]>::new();
            for (&tail, &rank) in edge.tails().iter().zip(&self.ranks[point.ranks..]) {
                tails.push(self.lists[tail as usize][rank as usize]);
            }
            self.builder.add_edge(class, edge.rule(), &tails, edge.parts());
            self.builder.set_non_local(edge.non_local() + self.candidates[candidate].non_local);
            let waiting = self.waiting.get_mut(head - self.filling.start).map(std::mem::take);
            waiting.into_iter().flatten().try_for_each(|point| self.offer(point))?;
        }
        let held = self.classes.len() * size_of::<Class<M::Signature>>()
            + self.candidates.len() * (size_of::<Candidate<M::Signature>>() + size_of::<Ranked<u32>>())
            + size_of_val(&self.ranks[..]);
        check_growth(&self.forest.budget, "cube pruning", self.builder.bytes() + 2 * held)?;
        if self.pops[head] < self.k { self.offer_neighbours(edge, point) } else { Ok(()) }
    }

    /// Steps only along the last axis that the point has moved on, and later ones. So each point is reached once.
    fn offer_neighbours(&mut self, edge: Edge<'_>, point: Point) -> Result<(), Error> {
        let ranks = point.ranks..point.ranks + edge.tails().len() + 1;
        let last_moved = self.ranks[ranks.clone()].iter().rposition(|&rank| rank > 0).unwrap_or(0);
        for axis in last_moved..ranks.len() {
            let length = match edge.tails().get(axis).map(|&tail| tail as usize) {
                Some(tail) if self.filling.contains(&tail) => usize::MAX,
                Some(tail) => self.lists[tail].len(),
                None => self.model.choices(edge),
            };
            if self.ranks[ranks.start + axis] as usize + 1 < length {
                let next = Point { ranks: self.ranks.len(), ..point };
                self.ranks.extend_from_within(ranks.clone());
                self.ranks[next.ranks + axis] += 1;
                self.offer(next)?;
            }
        }
        Ok(())
    }

    fn class_of(&mut self, candidate: usize, score: f64) -> u32 {
        let Candidate { point: Point { head, .. }, signature, .. } = &self.candidates[candidate];
        let hash = |head: u32, signature: &M::Signature| self.hasher.hash_one((head, signature));
        let (classes, code) = (&mut self.classes, hash(*head, signature));
        let is_same =
            |&class: &u32| classes[class as usize].head == *head && classes[class as usize].signature == *signature;
        if let Some(&class) = self.by_signature.find(code, is_same) {
            classes[class as usize].best = classes[class as usize].best.max(score);
            return class;
        }
        let class = self.builder.add_item(self.forest.items.get(*head as usize));
        classes.push(Class { head: *head, signature: signature.clone(), best: score });
        let rehash = |&class: &u32| hash(classes[class as usize].head, &classes[class as usize].signature);
        self.by_signature.insert_unique(code, class, rehash);
        self.lists[*head as usize].push(class);
        class
    }

    fn finish(mut self) -> Result<CubePruned<M::Signature>, Error> {
        let goals = self.lists.pop().unwrap_or_default();
        let goal = goals.first().map(|&best| {
            self.classes.push(Class { signature: self.classes[best as usize].signature.clone(), head: 0, best: 0.0 });
            self.builder.add_union(&goals)
        });
        let (forest, nodes) = self.builder.finish_with_nodes(goal)?;
        let signatures = nodes.iter().map(|&class| self.classes[class as usize].signature.clone()).collect();
        Ok(CubePruned { forest, signatures })
    }
}
