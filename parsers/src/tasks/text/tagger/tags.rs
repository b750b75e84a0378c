//! The choice of each word's UPOS, XPOS and features, together.

use super::vocabulary::Entry;
use crate::learn::templates::{NONE, Words, hash, mix, shape};
use crate::tasks::text::letters::{beginning, combined, ending, plain_hash};
use crate::tasks::text::stage::{Candidate, Example, Labels, Recipe};
use hashbrown::HashMap;
use smallvec::SmallVec;
use std::cmp::Reverse;

pub(super) const RECIPE: Recipe = Recipe {
    name: "tags",
    templates: include_str!("tags.templates"),
    epochs: 6,
    rate: 0.1,
    margin: 2.0,
    dropout: 0.25,
    cells_per_place: 64,
};

/// A word that was seen this often takes no new tag.
const CLOSED: u32 = 30;

/// The most tags of its own that a word is tried with.
const MOST_TAGS: usize = 8;

/// What is known of one form.
#[derive(Clone, Default)]
struct Known {
    /// With their counts, the most frequent first.
    tags: SmallVec<[(u32, u32); 2]>,
    count: u32,
    /// The hash of the parts of speech that it often has.
    class: u32,
    /// The hash of its most frequent UPOS and XPOS.
    usual: u32,
}

/// The tags that each form has had, whatever its case, and in each exact spelling.
#[derive(Clone, Default)]
pub(super) struct TagLists {
    plain: HashMap<u32, Known>,
    exact: HashMap<u32, Known>,
}

fn lists(entries: &[Entry], labels: &Labels, key: fn(&str) -> u32) -> HashMap<u32, Known> {
    let mut lists = HashMap::<u32, Known>::new();
    for entry in entries {
        let known = lists.entry(key(&entry.form)).or_default();
        known.count = known.count.saturating_add(entry.count);
        match known.tags.iter_mut().find(|tag| tag.0 == entry.tag) {
            Some(tag) => tag.1 = tag.1.saturating_add(entry.count),
            None => known.tags.push((entry.tag, entry.count)),
        }
    }
    for known in lists.values_mut() {
        known.tags.sort_by_key(|tag| Reverse(tag.1));
        let views = |tag: &(u32, u32)| labels.all[tag.0 as usize].views;
        let often = known.tags.iter().filter(|tag| tag.1 >= known.count / 20);
        let mut parts: SmallVec<[u32; 4]> = often.map(|tag| views(tag)[0]).collect();
        parts.sort_unstable();
        parts.dedup();
        known.class = mix(parts.into_iter().fold(0, u32::wrapping_add));
        known.usual = views(&known.tags[0])[1];
        let least = known.tags[0].1.min(known.count / 500);
        known.tags.retain(|tag| tag.1 >= least);
        known.tags.truncate(MOST_TAGS);
    }
    lists
}

/// Whether a word has capitals, small letters, digits, hyphens or other signs, and roughly how long it is.
fn makeup(form: &str) -> u32 {
    let kind = |letter: char| match letter {
        _ if letter.is_uppercase() => 1,
        _ if letter.is_alphabetic() => 2,
        _ if letter.is_numeric() => 4,
        '-' => 8,
        _ => 16,
    };
    combined([
        form.chars().map(kind).fold(0, |all, kind| all | kind),
        (form.chars().take(8).count() as u32 + 1).ilog2(),
    ])
}

impl TagLists {
    pub fn new(entries: &[Entry], labels: &Labels) -> Self {
        Self { plain: lists(entries, labels, plain_hash), exact: lists(entries, labels, hash) }
    }

    fn known(&self, form: &str) -> Option<&Known> {
        self.plain.get(&plain_hash(form))
    }

    /// For a word that is not frequent, the ending after the longest known word that starts it, and that word's tag.
    fn stem(&self, form: &str) -> u32 {
        let mut cuts = form.char_indices().rev().take(6).map(|(at, _)| at).filter(|&at| at >= 3);
        cuts.find_map(|at| Some(combined([self.known(&form[..at])?.usual, plain_hash(&form[at..])]))).unwrap_or(NONE)
    }

    /// The tag of the longest known word that ends it, as the head of a compound does.
    fn tail(&self, form: &str, labels: &Labels) -> u32 {
        let after_sign = form.rfind([' ', '-']).and_then(|at| self.known(&form[at + 1..]));
        let cuts = form.char_indices().rev().take(16).skip(3).map(|(at, _)| at).filter(|&at| at > 1);
        let known = after_sign.or_else(|| cuts.filter_map(|at| self.known(&form[at..])).last());
        known.map_or(NONE, |known| labels.all[known.tags[0].0 as usize].views[2])
    }

    fn words(&self, forms: &[&str], known: &[Option<&Known>], labels: &Labels) -> Words {
        let each = |attribute: fn(&str) -> u32| forms.iter().map(move |form| attribute(form));
        let listed = |attribute: fn(&Known) -> u32| known.iter().map(move |known| known.map_or(NONE, attribute));
        let is_rare = |known: &Option<&Known>| known.is_none_or(|known| known.count < 5);
        let rare = || forms.iter().zip(known).map(|(&form, known)| is_rare(known).then_some(form));
        let capitals = forms.iter().filter(|form| form.starts_with(char::is_uppercase)).count();
        // Capitals say little in a heading, and their absence little where there are none.
        let style = mix(if capitals == 0 { 1 } else { 2 + (3 * capitals / forms.len()) as u32 });
        let guess = |(form, known): (&&str, &Option<&Known>)| {
            known.map_or_else(|| combined([shape(form), ending(form, 2)]), |known| known.usual)
        };
        let mut words = Words::of_length(forms.len())
            .with_column("form", each(plain_hash))
            .with_column("shape", each(shape))
            .with_column("makeup", each(makeup))
            .with_column("first", each(|form| plain_hash(form.split([' ', '-']).next().unwrap_or(form))))
            .with_column("last", each(|form| plain_hash(form.rsplit([' ', '-']).next().unwrap_or(form))))
            .with_column("style", forms.iter().map(|_| style))
            .with_column("class", listed(|known| known.class))
            .with_column("usual", forms.iter().zip(known).map(guess))
            .with_column("frequency", listed(|known| mix(known.count.clamp(1, 64).ilog2())))
            .with_column(
                "exact",
                forms.iter().map(|form| self.exact.get(&hash(form)).map_or(NONE, |known| known.class)),
            )
            .with_column("stem", rare().map(|form| form.map_or(0, |form| self.stem(form))))
            .with_column("tail", rare().map(|form| form.map_or(0, |form| self.tail(form, labels))));
        for (name, letters) in ["end1", "end2", "end3", "end4", "end5", "end6"].into_iter().zip(1..) {
            words = words.with_column(name, forms.iter().map(|form| ending(form, letters)));
        }
        for (name, letters) in ["start1", "start2", "start3", "start4"].into_iter().zip(1..) {
            words = words.with_column(name, forms.iter().map(|form| beginning(form, letters)));
        }
        words
    }

    /// A sentence, with its right tags if it is for training.
    pub fn example(&self, labels: &Labels, forms: &[&str], right: Option<&[u32]>) -> Example {
        let known: Vec<_> = forms.iter().map(|form| self.known(form)).collect();
        let mut example = Example::new(self.words(forms, &known, labels));
        for (index, known) in known.into_iter().enumerate() {
            let (tags, total) = known.map_or((&[][..], 0), |known| (&known.tags[..], known.count));
            let seen = tags.iter().map(|&(tag, count)| {
                let share = (total / count.max(1)).clamp(1, 64).ilog2();
                let clues = [
                    combined([share, total.clamp(1, 64).ilog2()]),
                    combined([share, labels.all[tag as usize].views[0], 1]),
                ];
                Candidate { clues, ..labels.candidate(tag) }
            });
            let right = right.map(|right| right[index]);
            let unseen =
                right.filter(|&right| tags.iter().all(|tag| tag.0 != right)).map(|right| labels.candidate(right));
            let loss = |label| right.map_or(0.0, |right| labels.loss(right, label));
            let candidates = seen.chain(unseen).map(|candidate| Candidate { loss: loss(candidate.label), ..candidate });
            example.push(index, candidates, total < CLOSED);
        }
        example
    }
}
