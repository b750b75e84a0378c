//! Which tokens hold several words, and what those are.

use super::dictionary::{Dictionary, Key};
use super::paragraphs::{Marked, Paragraph};
use crate::learn::templates::{NONE, Words, hash, shape};
use crate::tasks::text::letters::{capitalized, combined, ending, lower, lowered, plain, plain_hash};
use crate::tasks::text::stage::{Candidate, Example, Recipe};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

pub(super) const RECIPE: Recipe = Recipe {
    name: "multiwords",
    templates: include_str!("multiwords.templates"),
    epochs: 6,
    rate: 0.2,
    margin: 1.0,
    dropout: 0.1,
    cells_per_place: 32,
};

/// A split is tried on new tokens if this many different ones have had it.
const PRODUCTIVE: usize = 3;

const MOST_CANDIDATES: usize = 16;

/// Letters at one end of a token, and the words that they stand for, in lower case.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Clitics {
    letters: String,
    words: Vec<String>,
}

/// One way to take a token apart. Without a stem, `before` is the whole token.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Split {
    before: Clitics,
    has_stem: bool,
    after: Clitics,
}

/// As [`plain`], but digits stay.
fn folded(letter: char) -> char {
    if letter.is_ascii_digit() { letter } else { plain(letter) }
}

impl Clitics {
    fn new(letters: &str, words: &[String]) -> Self {
        Self {
            letters: letters.chars().map(folded).collect(),
            words: words.iter().map(|word| word.chars().map(folded).collect()).collect(),
        }
    }

    /// The words as the token spells them; if they are not just its letters, with its capitals.
    fn spelled(&self, surface: &str) -> Vec<String> {
        if self.words.concat() == self.letters {
            let mut letters = surface.chars();
            return self.words.iter().map(|word| letters.by_ref().take(word.chars().count()).collect()).collect();
        }
        let is_upper = surface.chars().nth(1).is_some() && !surface.contains(char::is_lowercase);
        let spell = |(index, word): (usize, &String)| match index {
            _ if is_upper && surface.contains(char::is_uppercase) => word.to_uppercase(),
            0 if surface.starts_with(char::is_uppercase) => capitalized(word),
            _ => word.clone(),
        };
        self.words.iter().enumerate().map(spell).collect()
    }
}

impl Split {
    /// The splits that have one of the words for a stem.
    fn around_stems(form: &str, words: &[String]) -> impl Iterator<Item = Self> {
        words.iter().enumerate().filter_map(move |(index, stem)| {
            let at = if index + 1 == words.len() { form.rfind(stem.as_str()) } else { form.find(stem.as_str()) }?;
            let before = Clitics::new(&form[..at], &words[..index]);
            let after = Clitics::new(&form[at + stem.len()..], &words[index + 1..]);
            let is_sound = [&before, &after].iter().all(|end| end.letters.is_empty() == end.words.is_empty());
            is_sound.then_some(Self { before, has_stem: true, after })
        })
    }

    /// Where the stem lies, if the token has the right ends.
    fn stem(&self, form: &str) -> Option<(usize, usize)> {
        let (mut letters, mut taken) = (form.chars(), 0);
        for wanted in self.before.letters.chars() {
            taken += letters.next().filter(|&letter| folded(letter) == wanted)?.len_utf8();
        }
        for wanted in self.after.letters.chars().rev() {
            letters.next_back().filter(|&letter| folded(letter) == wanted)?;
        }
        let stem = letters.as_str();
        (if self.has_stem { !stem.is_empty() && stem.trim() == stem } else { stem.is_empty() })
            .then_some((taken, taken + stem.len()))
    }

    fn apply(&self, form: &str) -> Option<Vec<String>> {
        let (start, end) = self.stem(form)?;
        let mut words = self.before.spelled(&form[..start]);
        words.extend(self.has_stem.then(|| form[start..end].to_owned()));
        words.extend(self.after.spelled(&form[end..]));
        Some(words)
    }

    fn key(&self) -> u32 {
        let [before, after] =
            [&self.before, &self.after].map(|end| combined([hash(&end.letters), hash(&end.words.join(" "))]));
        combined([before, after])
    }
}

fn lowered_words(marked: &Marked<'_>) -> Vec<String> {
    marked.sentence.words()[marked.token.words.clone()].iter().map(|word| lowered(word.form())).collect()
}

/// All the splits of a treebank, by the letter that a token must end in; under `None`, those that ask for none.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Splits(BTreeMap<Option<char>, Vec<Split>>);

impl Splits {
    pub fn new(paragraphs: &[Paragraph<'_>]) -> Self {
        let multiwords =
            paragraphs.iter().flat_map(|paragraph| &paragraph.tokens).filter(|marked| marked.token.words.len() > 1);
        let kinds: BTreeSet<_> = multiwords.map(|marked| (lowered(marked.token.form), lowered_words(marked))).collect();
        let mut counts = BTreeMap::new();
        for split in kinds.iter().flat_map(|(form, words)| Split::around_stems(form, words)) {
            *counts.entry(split).or_insert(0) += 1;
        }
        let likeliest = |(form, words): &(String, Vec<String>)| {
            let productive = Split::around_stems(form, words).filter(|split| counts[split] >= PRODUCTIVE);
            let whole = || Split { before: Clitics::new(form, words), has_stem: false, after: Clitics::default() };
            productive.max_by_key(|split| counts[split]).unwrap_or_else(whole)
        };
        let mut splits = BTreeMap::<_, Vec<Split>>::new();
        for split in kinds.iter().map(likeliest).collect::<BTreeSet<_>>() {
            let end = if split.has_stem { &split.after } else { &split.before };
            splits.entry(end.letters.chars().next_back()).or_default().push(split);
        }
        // The longest ends are the surest, so they come first.
        let length = |split: &Split| std::cmp::Reverse(split.before.letters.len() + split.after.letters.len());
        splits.values_mut().for_each(|listed| listed.sort_by_key(length));
        Self(splits)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Label 0 leaves a token whole, and these follow.
    fn fitting<'a>(&'a self, form: &'a str) -> impl Iterator<Item = (&'a Split, &'a str)> {
        let listed = [form.chars().next_back().map(folded), None].into_iter().filter_map(|last| self.0.get(&last));
        let fits = |split: &'a Split| split.stem(form).map(|(start, end)| (split, &form[start..end]));
        listed.flatten().filter_map(fits).take(MOST_CANDIDATES)
    }

    /// The words that a label makes of a token; none if it leaves it whole.
    pub fn words(&self, form: &str, label: u32) -> Vec<String> {
        let chosen = label.checked_sub(1).and_then(|index| self.fitting(form).nth(index as usize));
        chosen.and_then(|(split, _)| split.apply(form)).unwrap_or_default()
    }

    /// A place for each token that some split fits, and the indexes of those tokens.
    pub fn example(
        &self,
        dictionary: &Dictionary,
        forms: &[&str],
        right: Option<&[Marked<'_>]>,
    ) -> (Example, Vec<usize>) {
        let tag = |form: &str| dictionary.get(Key::of(form)).map_or(NONE, |usage| usage.tag);
        let words = Words::of_length(forms.len())
            .with_column("form", forms.iter().map(|form| plain_hash(form)))
            .with_column("shape", forms.iter().map(|form| shape(form)))
            .with_column("suffix", forms.iter().map(|form| ending(form, 3)))
            .with_column("upos", forms.iter().map(|form| tag(form)));
        let (mut example, mut indexes) = (Example::new(words), Vec::new());
        for (index, &form) in forms.iter().enumerate().filter(|(_, form)| self.fitting(form).next().is_some()) {
            let right = right.map(|right| lowered_words(&right[index]));
            let whole = Candidate {
                label: 0,
                key: NONE,
                clues: [0x6b43_a9b5, 0xd1b5_4a32],
                loss: right.as_ref().is_some_and(|right| right.len() > 1).into(),
            };
            let split = |((split, stem), label): ((&Split, &str), u32)| {
                let is_right = |right: &Vec<String>| {
                    let words = split.apply(form).unwrap_or_default();
                    words.len() == right.len()
                        && words.iter().zip(right).all(|(a, b)| a.chars().map(lower).eq(b.chars()))
                };
                let (key, loss) = (split.key(), right.as_ref().is_some_and(|right| !is_right(right)).into());
                Candidate {
                    label,
                    key,
                    clues: [combined([key, tag(stem)]), combined([key, plain_hash(stem), 1])],
                    loss,
                }
            };
            let candidates: Vec<_> = [whole].into_iter().chain(self.fitting(form).zip(1..).map(split)).collect();
            if candidates.iter().any(|candidate| candidate.loss == 0.0) {
                example.push(index, candidates, false);
                indexes.push(index);
            }
        }
        (example, indexes)
    }
}
