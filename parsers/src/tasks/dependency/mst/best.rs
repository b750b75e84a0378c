//! The best trees: Chu-Liu-Edmonds in quadratic time (Tarjan 1977), and Lawler's (1972) partition for the k best.

use super::whole::{MIDDLING, MODEST, Middling, Vast, Whole, exact_sum};
use super::{BoundedTrees, ScoredTree, SpanningTrees};
use crate::Result;
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// What the scores are compared in.
trait Score: Copy + PartialOrd {
    const FORBIDDEN: Self;
    fn of(score: f64) -> Self;
    fn minus(self, other: Self) -> Self;
}

impl Score for f64 {
    const FORBIDDEN: Self = f64::NEG_INFINITY;

    fn of(score: f64) -> Self {
        score
    }

    fn minus(self, other: Self) -> Self {
        self - other
    }
}

impl<const LIMBS: usize> Score for Option<Whole<LIMBS>> {
    const FORBIDDEN: Self = None;

    fn of(score: f64) -> Self {
        score.is_finite().then(|| Whole::from_score(score))
    }

    fn minus(self, other: Self) -> Self {
        Some(self?.plus(other?.negated()))
    }
}

/// A word, or a contracted cycle of groups.
#[derive(Clone, Copy, Default)]
struct Group {
    /// The row of `Contraction::scores` that holds the arcs into it.
    row: usize,
    /// The best arc into it: head and dependent.
    entry: (usize, usize),
    parent: Option<usize>,
    state: State,
}

#[derive(Clone, Copy, Default, PartialEq)]
enum State {
    #[default]
    Unseen,
    OnPath,
    Rooted,
}

struct Contraction<'a, S> {
    trees: &'a SpanningTrees,
    /// For a group's row and a head, the best arc's score, less what it would displace, and its dependent.
    scores: Vec<S>,
    deps: Vec<u32>,
    groups: Vec<Group>,
    /// The outermost group of each word.
    outermost: Vec<usize>,
}

impl<'a, S: Score> Contraction<'a, S> {
    fn new(trees: &'a SpanningTrees) -> Self {
        let nodes = trees.nodes;
        let mut groups: Vec<_> = (0..nodes).map(|row| Group { row, ..Group::default() }).collect();
        groups[0].state = State::Rooted;
        let deps = (0..nodes as u32).flat_map(|dep| std::iter::repeat_n(dep, nodes)).collect();
        let scores = trees.incoming.iter().map(|&score| S::of(score)).collect();
        Self { trees, scores, deps, groups, outermost: (0..nodes).collect() }
    }

    /// With one root, its arc is the last resort, which gives the best of the trees with the fewest root arcs.
    fn choose_entry(&mut self, group: usize) -> Option<usize> {
        let start = self.groups[group].row * self.trees.nodes;
        let scores = &self.scores[start..][..self.trees.nodes];
        let mut best = (0, if self.trees.multi_root { scores[0] } else { S::FORBIDDEN });
        for (head, (&score, &owner)) in scores.iter().zip(&self.outermost).enumerate().skip(1) {
            if score > best.1 && owner != group {
                best = (head, score);
            }
        }
        let head = best.0;
        self.groups[group].entry = (head, self.deps[start + head] as usize);
        self.groups[group].state = State::OnPath;
        (scores[head] > S::FORBIDDEN).then(|| self.outermost[head])
    }

    fn contract(&mut self, cycle: &[usize]) -> usize {
        let (nodes, merged, first) = (self.trees.nodes, self.groups.len(), self.groups[cycle[0]]);
        let target = first.row * nodes;
        let displaced = self.scores[target + first.entry.0];
        self.scores[target..][..nodes].iter_mut().for_each(|score| *score = score.minus(displaced));
        for member in cycle[1..].iter().map(|&member| self.groups[member]) {
            let displaced = self.scores[member.row * nodes + member.entry.0];
            for head in 0..nodes {
                let score = self.scores[member.row * nodes + head].minus(displaced);
                if score > self.scores[target + head] {
                    self.scores[target + head] = score;
                    self.deps[target + head] = self.deps[member.row * nodes + head];
                }
            }
        }
        cycle.iter().for_each(|&member| self.groups[member].parent = Some(merged));
        self.outermost.iter_mut().for_each(|group| *group = self.groups[*group].parent.unwrap_or(*group));
        self.groups.push(Group { row: first.row, ..Group::default() });
        merged
    }

    fn solve(mut self) -> Option<Vec<u32>> {
        let mut path = Vec::new();
        for word in 1..self.trees.nodes {
            let mut group = self.outermost[word];
            while self.groups[group].state != State::Rooted {
                if self.groups[group].state == State::OnPath {
                    let start = path.iter().rposition(|&member| member == group)?;
                    group = self.contract(&path[start..]);
                    path.truncate(start);
                }
                path.push(group);
                group = self.choose_entry(group)?;
            }
            path.drain(..).for_each(|member| self.groups[member].state = State::Rooted);
        }
        let heads = self.expand();
        (self.trees.multi_root || heads.iter().filter(|&&head| head == 0).count() <= 1).then_some(heads)
    }

    /// A group's entry displaces those of the groups inside it that hold the entry's dependent.
    fn expand(&self) -> Vec<u32> {
        let mut heads = vec![0; self.trees.nodes - 1];
        let mut displaced = vec![false; self.groups.len()];
        for group in (1..self.groups.len()).rev() {
            if !displaced[group] {
                let (head, dep) = self.groups[group].entry;
                heads[dep - 1] = head as u32;
                let holders = std::iter::successors(Some(dep), |&inner| self.groups[inner].parent);
                holders.take_while(|&inner| inner != group).for_each(|inner| displaced[inner] = true);
            }
        }
        heads
    }
}

/// The trees that agree with listed tree `parent` before `word`, differ from it there, and obey its own constraints.
#[derive(Clone, Copy, PartialEq)]
struct Branch {
    score: f64,
    parent: usize,
    word: usize,
}

impl Eq for Branch {}

impl Ord for Branch {
    fn cmp(&self, other: &Self) -> Ordering {
        self.score.total_cmp(&other.score).then((other.parent, other.word).cmp(&(self.parent, self.word)))
    }
}

impl PartialOrd for Branch {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl BoundedTrees<'_> {
    /// See [`SpanningTrees::best`].
    pub fn best(&self) -> Result<Option<ScoredTree>> {
        let heads = match self.arcs.reach {
            ..MODEST => self.best_in::<f64>(),
            ..MIDDLING => self.best_in::<Option<Middling>>(),
            _ => self.best_in::<Option<Vast>>(),
        };
        Ok(heads?.map(|heads| self.arcs.scored(heads)))
    }

    fn best_in<S: Score>(&self) -> Result<Option<Vec<u32>>> {
        self.check_interrupt()?;
        self.check_tables(size_of::<S>())?;
        Ok(Contraction::<S>::new(&self.arcs).solve())
    }

    /// See [`SpanningTrees::k_best`].
    pub fn k_best(&self, k: usize) -> Result<Vec<ScoredTree>> {
        let arcs = &*self.arcs;
        // Each entry of the list leaves up to one subproblem for each word.
        self.check_list(k.saturating_mul(arcs.nodes - 1))?;
        let mut listed: Vec<ScoredTree> = Vec::new();
        let mut origins: Vec<Option<Branch>> = Vec::new();
        let mut branches = BinaryHeap::new();
        let (mut allowed, mut origin) = (arcs.clone(), None);
        while let Some(tree) = self.over(&allowed).best()?.filter(|_| k > 0) {
            listed.push(tree);
            origins.push(origin);
            if listed.len() == k {
                break;
            }
            let parent = listed.len() - 1;
            // Measured from the best tree, so that a huge score which all trees share hides no difference.
            let baseline = arcs.scores_of(&listed[0].heads).map(|score| -score);
            let relative = |tree: ScoredTree| match arcs.reach {
                ..MODEST => tree.score,
                _ => exact_sum(arcs.scores_of(&tree.heads).chain(baseline.clone())),
            };
            for word in origin.map_or(1, |branch: Branch| branch.word)..arcs.nodes {
                let head = listed[parent].heads[word - 1] as usize;
                let arc = word * arcs.nodes + head;
                allowed.incoming[arc] = f64::NEG_INFINITY;
                branches.extend(self.over(&allowed).best()?.map(|tree| Branch { score: relative(tree), parent, word }));
                allowed.incoming[arc] = arcs.incoming[arc];
                allowed.fix(head, word);
            }
            let Some(next) = branches.pop() else { break };
            origin = Some(next);
            allowed.incoming.copy_from_slice(&arcs.incoming);
            (1..next.word).for_each(|word| allowed.fix(listed[next.parent].heads[word - 1] as usize, word));
            for branch in std::iter::successors(origin, |branch| origins[branch.parent]) {
                let head = listed[branch.parent].heads[branch.word - 1] as usize;
                allowed.incoming[branch.word * arcs.nodes + head] = f64::NEG_INFINITY;
            }
        }
        Ok(listed)
    }
}
