//! The best trees: Chu-Liu-Edmonds in quadratic time (Tarjan 1977), and Lawler's (1972) partition for the k best.

use super::{ScoredTree, SpanningTrees};
use std::cmp::Ordering;
use std::collections::BinaryHeap;

/// A word, or a contracted cycle of groups.
#[derive(Clone, Copy, Default)]
struct Group {
    /// The row of `Contraction::scores` that holds the arcs into it.
    row: usize,
    /// The best arc into it: head, dependent and score.
    entry: (usize, usize, f64),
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

struct Contraction<'a> {
    trees: &'a SpanningTrees,
    /// For a group's row and a head, the best arc's score, less what it would displace, and its dependent.
    scores: Vec<f64>,
    deps: Vec<u32>,
    groups: Vec<Group>,
    /// The outermost group of each word.
    outermost: Vec<usize>,
}

impl<'a> Contraction<'a> {
    fn new(trees: &'a SpanningTrees) -> Self {
        let nodes = trees.nodes;
        let mut groups: Vec<_> = (0..nodes).map(|row| Group { row, ..Group::default() }).collect();
        groups[0].state = State::Rooted;
        let deps = (0..nodes as u32).flat_map(|dep| std::iter::repeat_n(dep, nodes)).collect();
        Self { trees, scores: trees.incoming.clone(), deps, groups, outermost: (0..nodes).collect() }
    }

    /// With one root, its arc is the last resort, which gives the best of the trees with the fewest root arcs.
    fn choose_entry(&mut self, group: usize) -> Option<usize> {
        let start = self.groups[group].row * self.trees.nodes;
        let scores = &self.scores[start..][..self.trees.nodes];
        let mut best = (0, if self.trees.multi_root { scores[0] } else { f64::NEG_INFINITY });
        for (head, (&score, &owner)) in scores.iter().zip(&self.outermost).enumerate().skip(1) {
            if score > best.1 && owner != group {
                best = (head, score);
            }
        }
        let head = best.0;
        self.groups[group].entry = (head, self.deps[start + head] as usize, scores[head]);
        self.groups[group].state = State::OnPath;
        scores[head].is_finite().then(|| self.outermost[head])
    }

    fn contract(&mut self, cycle: &[usize]) -> usize {
        let (nodes, merged, first) = (self.trees.nodes, self.groups.len(), self.groups[cycle[0]]);
        let target = first.row * nodes;
        self.scores[target..][..nodes].iter_mut().for_each(|score| *score -= first.entry.2);
        for member in cycle[1..].iter().map(|&member| self.groups[member]) {
            for head in 0..nodes {
                let score = self.scores[member.row * nodes + head] - member.entry.2;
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
                let (head, dep, _) = self.groups[group].entry;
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

impl SpanningTrees {
    /// The best tree, if there is a tree.
    pub fn best(&self) -> Option<ScoredTree> {
        Contraction::new(self).solve().map(|heads| self.scored(heads))
    }

    /// The `k` best trees, best first; fewer if there are no more.
    pub fn k_best(&self, k: usize) -> Vec<ScoredTree> {
        let mut listed: Vec<ScoredTree> = Vec::new();
        let mut origins: Vec<Option<Branch>> = Vec::new();
        let mut branches = BinaryHeap::new();
        let (mut allowed, mut origin) = (self.clone(), None);
        while let Some(tree) = allowed.best().filter(|_| k > 0) {
            listed.push(tree);
            origins.push(origin);
            if listed.len() == k {
                break;
            }
            let parent = listed.len() - 1;
            for word in origin.map_or(1, |branch: Branch| branch.word)..self.nodes {
                let head = listed[parent].heads[word - 1] as usize;
                let arc = word * self.nodes + head;
                allowed.incoming[arc] = f64::NEG_INFINITY;
                branches.extend(allowed.best().map(|tree| Branch { score: tree.score, parent, word }));
                allowed.incoming[arc] = self.incoming[arc];
                allowed.fix(head, word);
            }
            let Some(next) = branches.pop() else { break };
            origin = Some(next);
            allowed.incoming.copy_from_slice(&self.incoming);
            (1..next.word).for_each(|word| allowed.fix(listed[next.parent].heads[word - 1] as usize, word));
            for branch in std::iter::successors(origin, |branch| origins[branch.parent]) {
                let head = listed[branch.parent].heads[branch.word - 1] as usize;
                allowed.incoming[branch.word * self.nodes + head] = f64::NEG_INFINITY;
            }
        }
        listed
    }
}
