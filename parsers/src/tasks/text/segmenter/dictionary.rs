//! The tokens of a treebank, as the stages that cut text look them up.

use super::paragraphs::Paragraph;
use crate::learn::templates::{hash, mix};
use crate::tasks::text::letters::{combined, is_space, plain};
use hashbrown::{HashMap, HashSet};
use serde::{Deserialize, Serialize};

/// The most characters in a token that is looked for across several pieces.
const LONGEST: usize = 24;

/// A hash that can be carried on from one piece to the next. It leaves out case and spaces.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub(super) struct Key(u32);

impl Key {
    pub fn of(text: &str) -> Self {
        Self::default().then(text)
    }

    fn with(self, letter: char) -> Self {
        Self((self.0.rotate_left(5) ^ u32::from(plain(letter))).wrapping_mul(0x9e37_79b1))
    }

    pub fn then(self, text: &str) -> Self {
        text.chars().filter(|&letter| !is_space(letter)).fold(self, Self::with)
    }
}

/// How a token was used.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Usage {
    form: String,
    /// The hash of its first word's most frequent UPOS and XPOS.
    pub tag: u32,
    pub count: u32,
    /// Times that it started a sentence, and ended one.
    edges: [u32; 2],
    /// Times that it had a capital inside a sentence.
    capitals: u32,
}

/// Whether a part is none, few, some, most or all of a whole.
fn share(part: u32, whole: u32) -> u32 {
    let share = f64::from(part) / (f64::from(whole) + 0.5);
    [0.01, 0.1, 0.3, 0.6, 0.9].partition_point(|&least| least < share) as u32
}

impl Usage {
    pub fn frequency(&self) -> u32 {
        self.count.clamp(1, 255).ilog2() / 2
    }

    /// A hash of how often it starts a sentence (0) or ends one (1).
    pub fn at_edge(&self, edge: usize) -> u32 {
        combined([share(self.edges[edge], self.count), self.frequency().min(2)])
    }

    /// Whether it mostly ends a sentence.
    pub fn is_stop(&self) -> bool {
        self.edges[1] > 2 + self.count / 2
    }

    /// A hash of how often it has a capital that no start of a sentence explains.
    pub fn capital(&self) -> u32 {
        mix(1 + share(self.capitals, self.count.saturating_sub(self.edges[0])))
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(from = "Vec<Usage>", into = "Vec<Usage>")]
pub(super) struct Dictionary {
    tokens: HashMap<Key, Usage>,
    /// The keys of the tokens' proper beginnings.
    beginnings: HashSet<Key>,
}

impl From<Vec<Usage>> for Dictionary {
    fn from(usages: Vec<Usage>) -> Self {
        let mut beginnings = HashSet::new();
        for usage in &usages {
            let mut key = Key::default();
            for letter in usage.form.chars().filter(|&letter| !is_space(letter)).take(LONGEST) {
                beginnings.insert(key);
                key = key.with(letter);
            }
        }
        Self { tokens: usages.into_iter().map(|usage| (Key::of(&usage.form), usage)).collect(), beginnings }
    }
}

impl From<Dictionary> for Vec<Usage> {
    fn from(dictionary: Dictionary) -> Self {
        let mut usages: Self = dictionary.tokens.into_values().collect();
        usages.sort_unstable_by(|a, b| a.form.cmp(&b.form));
        usages
    }
}

impl Dictionary {
    pub fn new<'a>(paragraphs: impl Iterator<Item = &'a Paragraph<'a>>) -> Self {
        let (mut usages, mut tags) = (HashMap::new(), HashMap::new());
        for marked in paragraphs.flat_map(|paragraph| &paragraph.tokens) {
            let (form, first) = (marked.token.form, marked.token.words.start);
            let (key, word) = (Key::of(form), &marked.sentence.words()[first]);
            let unused = || (Usage { form: form.to_owned(), tag: 0, count: 0, edges: [0; 2], capitals: 0 }, 0);
            let (usage, most) = usages.entry(key).or_insert_with(unused);
            usage.count += 1;
            usage.edges = [usage.edges[0] + u32::from(first == 0), usage.edges[1] + u32::from(marked.ends_sentence)];
            usage.capitals += u32::from(first > 0 && form.starts_with(char::is_uppercase));
            let tag = combined([hash(word.upos()), hash(word.xpos())]);
            let times = tags.entry((key, tag)).and_modify(|times| *times += 1).or_insert(1);
            if *times > *most {
                (usage.tag, *most) = (tag, *times);
            }
        }
        Vec::from_iter(usages.into_values().map(|(usage, _)| usage)).into()
    }

    pub fn get(&self, key: Key) -> Option<&Usage> {
        self.tokens.get(&key)
    }

    /// Whether a longer token starts like this.
    pub fn goes_on(&self, key: Key) -> bool {
        self.beginnings.contains(&key)
    }
}
