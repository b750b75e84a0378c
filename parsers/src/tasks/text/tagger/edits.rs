//! The changes that turn a form into its lemma.

use crate::learn::templates::hash;
use crate::tasks::text::letters::{capitalized, combined, lowered};

/// In longer words, only a common start is looked for.
const LONGEST_SEARCH: usize = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Case {
    Lower,
    Kept,
    Title,
}

impl Case {
    fn apply(self, form: &str) -> String {
        match self {
            Self::Lower => lowered(form),
            Self::Kept => form.to_owned(),
            Self::Title => capitalized(&lowered(form)),
        }
    }
}

/// A change of case, and then of the two ends: what is cut, and what is put in its place.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Edit {
    case: Case,
    front: [String; 2],
    back: [String; 2],
}

/// The bytes in the longest common substring, and where it starts in each.
fn common(a: &str, b: &str) -> (usize, [usize; 2]) {
    let shared = |i: usize, j: usize| -> usize {
        a[i..].chars().zip(b[j..].chars()).take_while(|(x, y)| x == y).map(|(x, _)| x.len_utf8()).sum()
    };
    let mut best = (shared(0, 0), [0, 0]);
    if 2 * best.0 < a.len().min(b.len()) && a.len().max(b.len()) <= LONGEST_SEARCH {
        for (i, j) in a.char_indices().flat_map(|(i, _)| b.char_indices().map(move |(j, _)| (i, j))) {
            best = Some((shared(i, j), [i, j])).filter(|other| other.0 > best.0).unwrap_or(best);
        }
    }
    best
}

impl Edit {
    pub const NOTHING: Self =
        Self { case: Case::Kept, front: [String::new(), String::new()], back: [String::new(), String::new()] };

    pub fn between(form: &str, lemma: &str) -> Self {
        let cases: &[Case] =
            if lemma.contains(char::is_uppercase) { &[Case::Title, Case::Kept] } else { &[Case::Lower] };
        let cased = cases.iter().map(|&case| (case, case.apply(form)));
        let best = cased.map(|(case, form)| (common(&form, lemma), case, form)).max_by_key(|found| found.0.0);
        best.map_or(Self::NOTHING, |((length, [i, j]), case, form)| Self {
            case,
            front: [form[..i].into(), lemma[..j].into()],
            back: [form[i + length..].into(), lemma[j + length..].into()],
        })
    }

    /// `None` if the form lacks what is to be cut, or nothing is left.
    pub fn apply(&self, form: &str) -> Option<String> {
        let cased = self.case.apply(form);
        let stem = cased.strip_prefix(&self.front[0])?.strip_suffix(&self.back[0])?;
        Some([&self.front[1], stem, &self.back[1]].concat()).filter(|lemma| !lemma.trim().is_empty())
    }

    pub fn key(&self) -> u32 {
        let [a, b, c, d] = [&self.front[0], &self.front[1], &self.back[0], &self.back[1]].map(|text| hash(text));
        combined([self.case as u32, a, b, c, d])
    }
}
