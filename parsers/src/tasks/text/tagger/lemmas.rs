//! The choice of each word's lemma, among the edits that words like it have had.

use super::edits::Edit;
use super::vocabulary::Entry;
use crate::learn::templates::{Words, hash, mix, shape};
use crate::tasks::text::letters::{beginning, combined, ending, plain_hash};
use crate::tasks::text::stage::{Candidate, Example, Labels, Recipe};
use hashbrown::{HashMap, HashSet};
use smallvec::SmallVec;
use std::cmp::Reverse;

pub(super) const RECIPE: Recipe = Recipe {
    name: "lemmas",
    templates: include_str!("lemmas.templates"),
    epochs: 5,
    rate: 0.2,
    margin: 1.0,
    dropout: 0.1,
    cells_per_place: 32,
};

const MOST_CANDIDATES: usize = 8;

/// The levels of likeness at which a word is the same word; the later ones compare endings.
const SAME_WORD: usize = 2;

/// Ever looser likenesses of a word with a tag, as keys.
fn likenesses(form: &str, [upos, _, tag]: [u32; 3]) -> impl Iterator<Item = u32> {
    let whole = [(tag, hash(form)), (upos, hash(form)), (upos, plain_hash(form))];
    let endings = [(upos, 5), (tag, 3), (upos, 3), (tag, 1), (upos, 1), (upos, 0)];
    let endings = endings.into_iter().map(|(tag, letters)| (tag, ending(form, letters)));
    whole.into_iter().chain(endings).zip(0..).map(|((tag, word), level)| combined([tag, word, level]))
}

#[derive(Clone, Default)]
pub(super) struct LemmaLists {
    edits: Vec<(Edit, u32)>,
    /// For each likeness, the edits that such words have had, with their counts, the most frequent first.
    lists: HashMap<u32, SmallVec<[(u32, u32); 2]>>,
    /// The hash of each lemma, alone and with its UPOS.
    lemmas: HashSet<u32>,
}

/// The candidates for a sentence's lemmas.
pub(super) struct Guesses {
    /// A place for each word with several; a label is an index of its lemmas.
    pub example: Example,
    pub lemmas: Vec<SmallVec<[String; 1]>>,
}

impl LemmaLists {
    pub fn new(entries: &[Entry], labels: &Labels) -> Self {
        let (mut known, mut numbers) = (Self::default(), HashMap::new());
        for entry in entries.iter().filter(|entry| entry.lemma != "_") {
            let views = labels.all[entry.tag as usize].views;
            let edit = *numbers.entry(Edit::between(&entry.form, &entry.lemma)).or_insert_with_key(|edit: &Edit| {
                known.edits.push((edit.clone(), edit.key()));
                known.edits.len() as u32 - 1
            });
            known.lemmas.extend([hash(&entry.lemma), combined([hash(&entry.lemma), views[0]])]);
            for (level, likeness) in likenesses(&entry.form, views).enumerate() {
                // A new word is more like a rare word than a frequent one, so endings count each word once.
                let (list, count) =
                    (known.lists.entry(likeness).or_default(), if level < SAME_WORD { entry.count } else { 1 });
                match list.iter_mut().find(|listed| listed.0 == edit) {
                    Some(listed) => listed.1 = listed.1.saturating_add(count),
                    None => list.push((edit, count)),
                }
            }
        }
        for list in known.lists.values_mut() {
            list.sort_by_key(|listed| Reverse(listed.1));
            list.truncate(MOST_CANDIDATES);
        }
        known
    }

    fn guess(&self, form: &str, views: [u32; 3], candidates: &mut Vec<Candidate>) -> SmallVec<[String; 1]> {
        let mut lemmas = SmallVec::<[String; 1]>::new();
        candidates.clear();
        for (level, likeness) in likenesses(form, views).enumerate() {
            let list = self.lists.get(&likeness).map_or(&[][..], |list| list);
            for (&(edit, count), rank) in list.iter().zip(0..).filter(|((_, count), _)| *count >= list[0].1 / 50) {
                let (edit, key) = &self.edits[edit as usize];
                let Some(lemma) = edit.apply(form).filter(|lemma| !lemmas.contains(lemma)) else { continue };
                let is_known = [hash(&lemma), combined([hash(&lemma), views[0]])].map(|key| self.lemmas.contains(&key));
                let support = combined([level as u32, rank.min(2), count.clamp(1, 8).ilog2()]);
                let clues = [support, combined([is_known[0].into(), is_known[1].into(), views[0], 1])];
                candidates.push(Candidate { label: lemmas.len() as u32, key: *key, clues, loss: 0.0 });
                lemmas.push(lemma);
            }
            if lemmas.len() >= if level < SAME_WORD { 1 } else { MOST_CANDIDATES } {
                break;
            }
        }
        if lemmas.is_empty() {
            lemmas.push(if self.edits.is_empty() { "_" } else { form }.to_owned());
        }
        lemmas.truncate(MOST_CANDIDATES);
        candidates.truncate(MOST_CANDIDATES);
        lemmas
    }

    /// In training, a word whose `right` lemma is no candidate gets no place.
    pub fn guesses(&self, labels: &Labels, forms: &[&str], tags: &[u32], right: Option<&[&str]>) -> Guesses {
        let views = |view: usize| tags.iter().map(move |&tag| labels.all[tag as usize].views[view]);
        let mut words = Words::of_length(forms.len())
            .with_column("form", forms.iter().map(|form| plain_hash(form)))
            .with_column("shape", forms.iter().map(|form| shape(form)))
            .with_column("prefix", forms.iter().map(|form| beginning(form, 2)))
            .with_column("word", (0..forms.len()).map(|index| mix(index.min(1) as u32)))
            .with_column("upos", views(0))
            .with_column("feats", views(2));
        for (name, letters) in ["end1", "end2", "end3", "end4", "end5"].into_iter().zip(1..) {
            words = words.with_column(name, forms.iter().map(|form| ending(form, letters)));
        }
        let (mut example, mut candidates) = (Example::new(words), Vec::new());
        let guess = |(index, (form, &tag)): (usize, (&&str, &u32))| {
            let lemmas = self.guess(form, labels.all[tag as usize].views, &mut candidates);
            let is_wrong = |lemma: &String| right.is_some_and(|right| right[index] != lemma);
            if lemmas.len() > 1 && !lemmas.iter().all(is_wrong) {
                let judged = candidates.iter().zip(&lemmas);
                example.push(
                    index,
                    judged.map(|(&one, lemma)| Candidate { loss: is_wrong(lemma).into(), ..one }),
                    false,
                );
            }
            lemmas
        };
        let lemmas = forms.iter().zip(tags).enumerate().map(guess).collect();
        Guesses { example, lemmas }
    }
}
