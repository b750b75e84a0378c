//! A first-stage forest, with what the reranker's features need to know of it.

use crate::Result;
use crate::dependency::transition::scoring::{Memo, Model};
use crate::dependency::transition::search::Scored;
use crate::dependency::transition::state::{Kernel, Side, Tree};
use crate::dependency::transition::system::{Action, System};
use crate::dependency::transition::tokens::Tokens;
use semichart::forest::Forest;

/// An arc as a reduction sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Attachment {
    pub head: u32,
    /// The head's earlier dependents on the same side.
    pub siblings: Side,
    pub dep: Tree,
    pub label: u16,
}

impl Attachment {
    pub fn new(head: &Tree, dep: &Tree, label: u16) -> Self {
        Self { head: head.head, siblings: *head.side_towards(dep.head), dep: *dep, label }
    }
}

/// The trees among which the reranker chooses.
pub(super) struct Candidates {
    pub forest: Forest,
    /// The first stage's best tree.
    pub guide: Scored,
    /// The parts that score reductions, in order, each with the arc that it makes.
    pub attachments: Vec<(u32, Attachment)>,
}

impl Candidates {
    /// `memo` must be as the search that made the forest left it.
    pub fn new(model: Model<'_>, memo: &mut Memo, tokens: &Tokens, (guide, forest): (Scored, Forest)) -> Self {
        let attachments = forest.parts().zip(0..).filter_map(|(part, index)| {
            let action = model.system.action(part).filter(|action| matches!(action, Action::Left | Action::Right))?;
            let kernel = Kernel::of(part.arguments);
            let second = memo.states.stacks.get(kernel.below).second;
            let (head, dep) = if action == Action::Left { (kernel.tree, second) } else { (second, kernel.tree) };
            let label = memo.label(model.labels, tokens, memo.states.trees.get(head).head, dep);
            Some((index, Attachment::new(memo.states.trees.get(head), memo.states.trees.get(dep), label)))
        });
        Self { attachments: attachments.collect(), forest, guide }
    }

    /// The arc that a hyperedge with these parts makes.
    pub fn attachment(&self, parts: &[u32]) -> Option<&Attachment> {
        let place = parts.iter().find_map(|part| self.attachments.binary_search_by_key(part, |entry| entry.0).ok())?;
        Some(&self.attachments[place].1)
    }

    /// These scores of the parts, plus `weight` times the first stage's.
    pub fn interpolated(&self, scores: &[f64], weight: f64) -> Vec<f64> {
        scores.iter().zip(self.forest.scores()).map(|(score, first_stage)| score + weight * first_stage).collect()
    }

    /// For each part, 1 if it makes an arc that contradicts a known head, and otherwise 0.
    pub fn losses(&self, heads: &[Option<u32>]) -> Vec<f64> {
        let mut losses = vec![0.0; self.forest.scores().len()];
        for (part, Attachment { head, dep, .. }) in &self.attachments {
            losses[*part as usize] = f64::from(heads[dep.head as usize - 1].is_some_and(|known| known != *head));
        }
        losses
    }

    /// The best tree of this forest, or of one made from it; the guide, if the forest is empty.
    pub fn best(&self, system: &System, forest: &Forest, scores: &[f64]) -> Result<Scored> {
        let Some((score, parts)) = forest.best_parts(scores)? else { return Ok(self.guide.clone()) };
        let heads = system.known_heads(self.guide.heads.len(), parts.iter().map(|&part| forest.part(part as usize)));
        Ok(Scored { score, heads: heads.into_iter().flatten().collect(), is_patched: false })
    }

    /// The forest's oracle (Huang 2008): of the trees with the fewest wrong heads, the first stage's favourite.
    pub fn oracle(&self, system: &System, heads: &[Option<u32>]) -> Result<Scored> {
        let gains: Vec<_> = self.losses(heads).iter().map(|loss| -loss).collect();
        let tie_breaker = 0.25 / self.forest.scores().iter().fold(1.0, |sum, score| sum + score.abs());
        self.best(system, &self.forest, &self.interpolated(&gains, tie_breaker))
    }
}
