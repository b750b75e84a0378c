//! Weighted word lattices, and OpenFst's text format for them.

mod paths;
mod read;

pub use read::LatticeReader;

/// Alternative sentences, as the weighted paths of an acyclic graph. [`str::parse`] reads one from OpenFst's text.
///
/// ```
/// use semichart_parsers::constituency::Lattice;
///
/// let lattice: Lattice = "0 1 tea 0.4\n0 1 tree 1.1\n1 2 cools\n2".parse()?;
/// assert_eq!(lattice.states(), [0, 1, 2]);
/// # Ok::<(), semichart_parsers::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    /// Ordered by `from`, and then by `to`. Each leads forward, and paths run from the first position to the last.
    pub(crate) arcs: Vec<Arc>,
    /// The score of each path that has no word.
    pub(crate) silences: Vec<f64>,
    states: Vec<usize>,
    pub(crate) is_sentence: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Arc {
    pub word: String,
    pub from: u32,
    pub to: u32,
    /// A log weight: minus the cost.
    pub score: f64,
}

impl Lattice {
    /// The one path of a sentence.
    pub(crate) fn of_words(words: &[impl AsRef<str>]) -> Self {
        let arcs =
            (0..).zip(words).map(|(from, word)| Arc { word: word.as_ref().into(), from, to: from + 1, score: 0.0 });
        let arcs = arcs.collect();
        Self { arcs, silences: Vec::new(), states: (0..=words.len()).collect(), is_sentence: true }
    }

    /// The numbers of the states where a word starts, in an order in which arcs lead forward; and then the end.
    ///
    /// The end is the final state, or, if there are several or arcs leave it, one more than the greatest number.
    pub fn states(&self) -> &[usize] {
        &self.states
    }

    /// The last position.
    pub(crate) fn end(&self) -> usize {
        self.states.len() - 1
    }
}
