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

/// For each word of a tree, whether its arc passes over a word that does not descend from the arc's head.
pub(crate) fn nonprojective_arcs(heads: &[u32]) -> Vec<bool> {
    let (n, children) = (heads.len(), Children::new(heads));
    let (mut pending, mut visited) = (vec![0], Vec::new());
    while let Some(word) = pending.pop() {
        visited.push(word as usize);
        pending.extend(children.of(word as usize));
    }
    // A word's descendants are a stretch of the order of visits.
    let mut stretches = vec![0..0; n + 1];
    for (turn, &word) in visited.iter().enumerate().rev() {
        let end = children.of(word).first().map_or(turn + 1, |&last_visited| stretches[last_visited as usize].end);
        stretches[word] = turn..end;
    }
    let descends = |word: usize, head: usize| stretches[head].contains(&stretches[word].start);
    // The unbroken run of descendants around each word.
    let mut runs: Vec<_> = (0..=n).map(|word| (word, word)).collect();
    for (head, mirrored) in (0..=n).zip((0..=n).rev()) {
        while runs[head].0 > 0 && descends(runs[head].0 - 1, head) {
            runs[head].0 = runs[runs[head].0 - 1].0;
        }
        while runs[mirrored].1 < n && descends(runs[mirrored].1 + 1, mirrored) {
            runs[mirrored].1 = runs[runs[mirrored].1 + 1].1;
        }
    }
    heads.iter().zip(1..).map(|(&head, dep)| dep < runs[head as usize].0 || dep > runs[head as usize].1).collect()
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
