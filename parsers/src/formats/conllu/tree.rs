//! Questions about a list of heads, in which `heads[m - 1]` is the head of word `m`.

/// A word on a cycle of known heads, all of which are in range.
pub(crate) fn word_on_cycle(heads: &[Option<u32>]) -> Option<usize> {
    let mut reached_from = vec![0; heads.len() + 1];
    (1..=heads.len()).find_map(|start| {
        let mut word = start;
        while word != 0 && reached_from[word] == 0 {
            reached_from[word] = start;
            word = heads[word - 1].unwrap_or(0) as usize;
        }
        (word != 0 && reached_from[word] == start).then_some(word)
    })
}

/// Whether two arcs cross when drawn above the sentence.
#[inline]
pub(crate) fn cross((a, b): (u32, u32), (c, d): (u32, u32)) -> bool {
    let ((a, b), (c, d)) = ((a.min(b), a.max(b)), (c.min(d), c.max(d)));
    (a < c) & (c < b) & (b < d) | (c < a) & (a < d) & (d < b)
}

/// Whether any two known arcs cross, the root's arc among them.
pub(crate) fn has_crossing(heads: &[Option<u32>]) -> bool {
    let arcs: Vec<_> = heads.iter().zip(1..).filter_map(|(head, dep)| Some(((*head)?, dep))).collect();
    arcs.iter().enumerate().any(|(index, &arc)| arcs[..index].iter().any(|&other| cross(arc, other)))
}

/// The dependents of every position of a tree, from left to right.
#[derive(Clone, Debug, Default)]
pub(crate) struct Children {
    starts: Vec<u32>,
    words: Vec<u32>,
}

impl Children {
    pub fn new(heads: &[u32]) -> Self {
        let mut words: Vec<u32> = (1..=heads.len() as u32).collect();
        words.sort_by_key(|&word| heads[word as usize - 1]);
        let start = |head| words.partition_point(|&word| heads[word as usize - 1] < head) as u32;
        Self { starts: (0..heads.len() as u32 + 2).map(start).collect(), words }
    }

    /// None for a position past the last word.
    pub fn of(&self, head: usize) -> &[u32] {
        self.starts.get(head..head + 2).map_or(&[], |ends| &self.words[ends[0] as usize..ends[1] as usize])
    }
}
