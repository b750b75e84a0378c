//! The parts that each model finds in a tree.

/// A score's name, and an index into its array.
pub type Part = (&'static str, Vec<usize>);

/// A way to score dependency trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Model {
    /// Arcs.
    Eisner,
    /// Arcs and adjacent siblings.
    Sibling,
    /// Those, and the outermost dependents of each dependent.
    Carreras,
    /// Arcs and grandparents.
    Model0,
    /// Arcs, siblings, grandparents and grand-siblings.
    Model1,
    /// Tri-siblings too, but grandparents only for the outermost dependents.
    Model2,
    /// Arcs, with one derivation for each order of attachment.
    ArcStandard,
    /// Arcs, with one derivation for each tree.
    ArcStandardScan,
    /// Arcs, which may cross.
    Mst,
}

impl Model {
    /// The six span-based rule files.
    pub const EXACT: [Self; 6] =
        [Self::Eisner, Self::Sibling, Self::Carreras, Self::Model0, Self::Model1, Self::Model2];

    /// All nine.
    pub fn all() -> impl Iterator<Item = Self> {
        Self::EXACT.into_iter().chain([Self::ArcStandard, Self::ArcStandardScan, Self::Mst])
    }

    /// Its name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Eisner => "eisner",
            Self::Sibling => "sibling",
            Self::Carreras => "carreras",
            Self::Model0 => "model0",
            Self::Model1 => "model1",
            Self::Model2 => "model2",
            Self::ArcStandard => "arc-standard",
            Self::ArcStandardScan => "arc-standard-scan",
            Self::Mst => "mst",
        }
    }

    /// The name and the number of axes of each of its scores.
    pub fn scores(self) -> &'static [(&'static str, usize)] {
        match self {
            Self::Eisner | Self::ArcStandard | Self::ArcStandardScan | Self::Mst => &[("arc", 2)],
            Self::Sibling => &[("arc", 2), ("sib", 3)],
            Self::Carreras => &[("arc", 2), ("sib", 3), ("inner", 3), ("outer", 3)],
            Self::Model0 => &[("arc", 2), ("grand", 3)],
            Self::Model1 => &[("arc", 2), ("sib", 3), ("grand", 3), ("gsib", 4)],
            Self::Model2 => &[("arc", 2), ("sib", 3), ("tsib", 4), ("grand", 3), ("gsib", 4)],
        }
    }

    /// The parts of a tree, each as often as it is scored.
    pub fn parts(self, heads: &[usize]) -> Vec<Part> {
        let mut parts = Vec::new();
        for (h, rightward) in (0..=heads.len()).flat_map(|h| [(h, false), (h, true)]) {
            let g = if h == 0 { 0 } else { heads[h - 1] };
            let row = [vec![h, h], dependents(heads, h, rightward)].concat();
            for window in row.windows(3) {
                let (t, s, m) = (window[0], window[1], window[2]);
                let outermost = |rightward| dependents(heads, m, rightward).pop().unwrap_or(m);
                parts.extend([("arc", vec![h, m]), ("sib", vec![h, s, m]), ("tsib", vec![h, t, s, m])]);
                parts.push(("inner", vec![h, m, outermost(!rightward)]));
                parts.push(("outer", vec![h, m, outermost(rightward)]));
                if self != Self::Model2 || row.last() == Some(&m) {
                    parts.extend([("grand", vec![g, h, m]), ("gsib", vec![g, h, s, m])]);
                    parts.extend((self == Self::Model2 && s != h).then(|| ("grand", vec![g, h, s])));
                }
            }
        }
        parts.retain(|part| self.scores().iter().any(|score| score.0 == part.0));
        parts
    }

    /// How many derivations a tree has.
    pub fn derivations(self, heads: &[usize]) -> usize {
        if self != Self::ArcStandard {
            return 1;
        }
        let interleavings = |h| {
            let (left, right) = (dependents(heads, h, false).len(), dependents(heads, h, true).len());
            (1..=left).fold(1, |ways, taken| ways * (right + taken) / taken)
        };
        (0..=heads.len()).map(interleavings).product()
    }
}

/// The dependents of `head` on one side, nearest first.
fn dependents(heads: &[usize], head: usize, rightward: bool) -> Vec<usize> {
    let mut words: Vec<_> =
        (1..=heads.len()).filter(|&word| heads[word - 1] == head && (word > head) == rightward).collect();
    words.sort_by_key(|word| word.abs_diff(head));
    words
}
