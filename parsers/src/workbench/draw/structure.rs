//! The tags, segments, brackets or links that a derivation's parts make.

use super::{Alignment, Picture, Spans};
use crate::workbench::conventions::{Convention, Family, Numbering, Span};
use crate::workbench::interface::{Interface, Part};
use semichart::{Derivation, Rules};

/// `None` for a file whose scores follow none of those conventions. Words that do not fit the sizes are left out.
pub(crate) fn structure(
    rules: &Rules,
    sizes: &[usize],
    derivation: &Derivation,
    words: &[String],
) -> Option<Box<dyn Picture>> {
    let file = Interface::new(rules);
    let parts: Vec<Part<'_>> = derivation.parts().map(|fact| file.part(fact)).collect();
    let parts: Vec<_> = parts.iter().collect();
    let convention = Convention::of(&file)?;
    match convention.family {
        Family::Trees => None,
        Family::Alignments => {
            let (source, target) = (convention.words_of(0, sizes)?, convention.words_of(1, sizes)?);
            let link = |pair: &[u32]| ((pair[0] - source.start) as usize, (pair[1] - target.start) as usize);
            let fit = [source.len(), source.len() + target.len()].contains(&words.len());
            let picture = Alignment::new(source.len(), target.len(), convention.among(&parts).map(link));
            Some(Box::new(picture.with_words(if fit { words } else { &[] })))
        }
        Family::Taggings | Family::Segmentations | Family::Bracketings => {
            let numbering = convention.numbering(sizes)?;
            let spans = convention.among(&parts).map(|arguments| numbering.span(arguments));
            let picture = convention.picture(&numbering, spans);
            Some(Box::new(picture.with_words(if words.len() == numbering.words as usize { words } else { &[] })))
        }
    }
}

impl Convention {
    /// With the words numbered as the file numbers them.
    pub(in crate::workbench) fn picture(&self, numbering: &Numbering, spans: impl Iterator<Item = Span>) -> Spans {
        let spans = spans.map(|span| (span.from as usize, span.to as usize, self.label_name(span.label)));
        let numbers = (0..numbering.words).map(|word| numbering.own_number(word).to_string());
        Spans::new(numbering.words as usize, spans).with_words(numbers)
    }
}
