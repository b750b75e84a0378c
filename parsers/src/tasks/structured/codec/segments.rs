//! Segments, as BIO and BIOES tags spell them. The label 0 is that of a word outside all segments.

use super::Codec;
use crate::learn::model::Observation;
use crate::structured::{Annotation, Span};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};

/// The loss of a word with the wrong label, and of a boundary that is wrongly there or wrongly missing.
const LOSS: f32 = 0.5;

/// The letters of a segment's last word and of a segment of one word.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Scheme {
    #[default]
    Bio,
    Bioes,
    Bilou,
}

/// A tag's letter and its segment's label, which is empty for `O`; `None` if it is no such tag.
fn split(tag: &str) -> Option<(u8, &str)> {
    match tag.as_bytes() {
        b"O" => Some((b'O', "")),
        [letter @ (b'B' | b'I' | b'E' | b'S' | b'L' | b'U')] => Some((*letter, BARE)),
        [letter @ (b'B' | b'I' | b'E' | b'S' | b'L' | b'U'), b'-', _, ..] => Some((*letter, &tag[2..])),
        _ => None,
    }
}

/// The label of segments whose tags are bare letters.
const BARE: &str = "-";

impl Scheme {
    pub fn of<'a>(tags: impl Iterator<Item = &'a String>) -> Self {
        let own = |tag: &String| match split(tag)?.0 {
            b'E' | b'S' => Some(Self::Bioes),
            b'L' | b'U' => Some(Self::Bilou),
            _ => None,
        };
        tags.filter_map(own).next().unwrap_or_default()
    }

    /// Whether a tag belongs to one of the schemes.
    pub fn has(tag: &str) -> bool {
        split(tag).is_some()
    }

    pub fn tags(self, segments: &[Span], n: usize) -> Vec<Option<String>> {
        let mut tags = vec![Some("O".to_owned()); n];
        let [last, single] = match self {
            Self::Bio => ["I", "B"],
            Self::Bioes => ["E", "S"],
            Self::Bilou => ["L", "U"],
        };
        for (from, to, label) in segments {
            for (word, tag) in tags.iter_mut().enumerate().take(*to).skip(*from) {
                let letter = [["I", last], ["B", single]][usize::from(word == *from)][usize::from(word + 1 == *to)];
                *tag = Some(if label == BARE { letter.to_owned() } else { [letter, "-", label].concat() });
            }
        }
        tags
    }
}

/// Whether a segment starts at a word, given its tag and the one before. As for conlleval, `I` can start one.
fn starts(before: Option<(u8, &str)>, own: Option<(u8, &str)>) -> Option<bool> {
    match (before, own) {
        (Some((b'O' | b'E' | b'S' | b'L' | b'U', _)), _) | (_, Some((b'O' | b'B' | b'S' | b'U', _))) => Some(true),
        (Some(before), Some(own)) => Some(before.1 != own.1),
        (_, own) => own.map(|_| false),
    }
}

/// The segments that some tags spell. A tag that is unknown, or of no scheme, is outside them.
pub(in crate::tasks::structured) fn segments_of(tags: &[Option<String>]) -> Vec<Span> {
    let (mut segments, mut before) = (Vec::<Span>::new(), (b'O', ""));
    for (word, tag) in tags.iter().enumerate() {
        let own = tag.as_deref().and_then(split).unwrap_or((b'O', ""));
        match segments.last_mut() {
            _ if own.0 == b'O' => {}
            Some(open) if starts(Some(before), Some(own)) == Some(false) => open.1 += 1,
            _ => segments.push((word, word + 1, own.1.to_owned())),
        }
        before = own;
    }
    segments
}

pub(super) fn labels(known: &Annotation) -> impl Iterator<Item = &str> {
    let of_tags = known.tags.iter().flatten().filter_map(|tag| Some(split(tag)?.1));
    of_tags.chain(known.spans.iter().flatten().map(|span| span.2.as_str())).filter(|label| !label.is_empty())
}

/// A word outside the segments is a segment of its own.
pub(super) fn keep_outside_short(site: &[u32], row: &mut [f32]) {
    if site[0] + 1 != site[1] {
        row[0] = f32::NEG_INFINITY;
    }
}

pub(super) struct Marks {
    /// By word.
    labels: Vec<Option<u32>>,
    /// By place: whether a segment starts there.
    starts: Vec<Option<bool>>,
}

pub(super) fn mask(codec: &Codec, known: &Annotation, n: usize) -> Result<Option<Marks>> {
    let spelled =
        known.spans.as_ref().filter(|_| known.tags.is_empty()).map(|spans| (spans, Scheme::Bio.tags(spans, n)));
    if spelled.as_ref().is_some_and(|(spans, tags)| !spans.iter().all(|span| segments_of(tags).contains(span))) {
        return Err(Error::new("two segments overlap"));
    }
    let read = |tag: &'_ Option<String>| {
        let wrong = |tag| Error::new(format_args!("the tag `{tag:.40}` is not O, or like B-NP, I-NP, E-NP or S-NP"));
        tag.as_deref()
            .map(|tag| split(tag).map(|(letter, label)| (letter, label.to_owned())).ok_or_else(|| wrong(tag)))
            .transpose()
    };
    let tags =
        spelled.as_ref().map_or(&known.tags, |spelled| &spelled.1).iter().map(read).collect::<Result<Vec<_>>>()?;
    let at =
        |word: usize| tags.get(word).map_or(Some((b'O', "")), |tag| tag.as_ref().map(|tag| (tag.0, tag.1.as_str())));
    let number = |label: &str| if label.is_empty() { 0 } else { codec.number(label) };
    Ok((!tags.is_empty()).then(|| Marks {
        labels: (0..n).map(|word| at(word).map(|tag| number(tag.1))).collect(),
        starts: (0..=n).map(|place| starts(at(place.wrapping_sub(1)), at(place))).collect(),
    }))
}

impl Marks {
    /// The loss of a segment whose label no word has, and its words' labels.
    fn worst(&self, from: usize, to: usize) -> (f32, impl Iterator<Item = u32>) {
        let labels = self.labels.get(from..to).unwrap_or_default().iter().flatten().copied();
        let is_wrong = |&place: &usize| self.starts.get(place) == Some(&Some(place != from && place != to));
        (LOSS * ((from..=to).filter(is_wrong).count() + labels.clone().count()) as f32, labels)
    }
}

impl Observation for Marks {
    fn loss(&self, part: &[u32]) -> f32 {
        let (worst, labels) = self.worst(part[0] as usize, part[1] as usize);
        worst - LOSS * labels.filter(|&label| label == part[2]).count() as f32
    }

    fn losses(&self, part: &mut [u32], losses: &mut [f32]) {
        let (worst, labels) = self.worst(part[0] as usize, part[1] as usize);
        losses.fill(worst);
        labels.for_each(|label| losses.get_mut(label as usize).into_iter().for_each(|loss| *loss -= LOSS));
    }
}
