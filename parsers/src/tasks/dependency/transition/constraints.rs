//! Keeps a search to the heads that are known. With all of them known, it is the static oracle.

use super::state::Tree;
use super::system::Action;
use super::tokens::ABSENT;

/// What a word still needs, given the known heads.
#[derive(Clone, Copy, Debug)]
struct Needs {
    head: Option<u32>,
    /// Its first and last known dependents, or itself.
    first: u32,
    last: u32,
    /// The last position with which it may share an arc.
    reach: u32,
}

/// Forbids the arcs that contradict known heads, and the actions after which a known arc could no longer be made.
#[derive(Clone, Debug)]
pub(super) struct Constraints(Vec<Needs>);

impl Constraints {
    /// `heads[m - 1]` is the head of word `m`.
    pub fn new(heads: &[Option<u32>]) -> Self {
        let all = std::iter::once(None).chain(heads.iter().copied());
        let mut needs: Vec<_> = all.zip(0..).map(|(head, at)| Needs { head, first: at, last: at, reach: at }).collect();
        // An arc from a word cannot pass the end of a known arc that lies over the word.
        let mut bounds = vec![heads.len() as u32; needs.len()];
        for (head, dep) in heads.iter().zip(1..).filter_map(|(head, dep)| Some(((*head)?, dep))) {
            let parent = &mut needs[head as usize];
            (parent.first, parent.last) = (parent.first.min(dep), parent.last.max(dep));
            let covered = bounds.iter_mut().take(head.max(dep) as usize).skip(head.min(dep) as usize + 1);
            covered.for_each(|bound| *bound = head.max(dep).min(*bound));
        }
        let mut last_free = vec![0; needs.len()];
        for at in 1..needs.len() {
            last_free[at] = if needs[at].head.is_none() { at as u32 } else { last_free[at - 1] };
        }
        for (at, (word, &bound)) in needs.iter_mut().zip(&bounds).enumerate() {
            let head = word.head.unwrap_or(if at == 0 { 0 } else { bound });
            word.reach = head.max(word.last).max(last_free[bound as usize]);
        }
        Self(needs)
    }

    /// Whether the word's head is known, and is another.
    pub fn contradicts(&self, head: u32, dep: u32) -> bool {
        self.0.get(dep as usize).is_none_or(|word| word.head.is_some_and(|known| known != head))
    }

    /// Left dependents come first, so that plain arc-standard has one derivation of a known tree too.
    pub fn allows(&self, action: Action, second: &Tree, top: &Tree) -> bool {
        let Some(needs) = self.0.get(top.head as usize) else { return false };
        let has_left_dependents = second.head == ABSENT || needs.first >= second.to;
        match action {
            Action::Scan => has_left_dependents,
            Action::Shift => has_left_dependents && needs.reach >= top.to,
            Action::Left => !self.contradicts(top.head, second.head) && self.0[second.head as usize].last < second.to,
            Action::Right => !self.contradicts(second.head, top.head) && has_left_dependents && needs.last < top.to,
        }
    }
}
