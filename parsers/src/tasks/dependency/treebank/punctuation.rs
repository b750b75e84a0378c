//! What counts as punctuation.

use super::{Sentence, Word};
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

const PENN_PUNCTUATION: [&str; 5] = ["``", "''", ":", ",", "."];

const PENN_WORDS: &str = "CC CD DT EX FW IN JJ JJR JJS LS MD NN NNS NNP NNPS PDT POS PRP PRP$ RB RBR RBS RP SYM TO UH \
    VB VBD VBG VBN VBP VBZ WDT WP WP$ WRB # $ ( ) -LRB- -RRB- HYPH";

/// Whether punctuation is scored, and how it is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Punctuation {
    /// Every word counts, as in CoNLL 2018.
    #[default]
    Counted,
    /// Punctuation is left out, by whichever of the three rules below fits the gold file's tags.
    Excluded,
    /// Words tagged `PUNCT` are left out.
    Universal,
    /// Words with one of the five Penn tags for quotes, colons, commas and stops are left out, as in most papers.
    Penn,
    /// Words made of Unicode punctuation alone are left out, as in CoNLL-X.
    Forms,
}

impl Punctuation {
    /// The one rule that [`Self::Excluded`] stands for in a whole gold file; any other stands for itself.
    #[must_use]
    pub fn rule_for<'a>(self, gold: impl IntoIterator<Item = &'a Sentence>) -> Self {
        let mut evidence = Evidence::default();
        gold.into_iter().flat_map(Sentence::words).for_each(|word| evidence.add(word));
        evidence.settle(self)
    }

    /// The rules that it may turn out to stand for.
    pub(super) fn candidates(self) -> Vec<Self> {
        if self == Self::Excluded { vec![Self::Universal, Self::Penn, Self::Forms] } else { vec![self] }
    }

    pub(super) fn leaves_out(self, word: &Word) -> bool {
        match self {
            Self::Counted | Self::Excluded => false,
            Self::Universal => word.upos() == "PUNCT",
            Self::Penn => PENN_PUNCTUATION.contains(&if word.xpos() == "_" { word.upos() } else { word.xpos() }),
            Self::Forms => word.form().chars().all(|c| c.general_category_group() == GeneralCategoryGroup::Punctuation),
        }
    }
}

/// What a file's words show of its tag set.
#[derive(Clone, Debug, Default)]
pub(super) struct Evidence {
    words: usize,
    penn_tags: usize,
    has_punct: bool,
    has_other_tags: bool,
}

impl Evidence {
    pub fn add(&mut self, word: &Word) {
        let is_penn = |tag| PENN_PUNCTUATION.contains(&tag) || PENN_WORDS.split(' ').any(|penn| penn == tag);
        self.has_punct |= word.upos() == "PUNCT";
        if !self.has_punct {
            self.words += 1;
            self.penn_tags += usize::from(is_penn(word.xpos()) || is_penn(word.upos()));
            self.has_other_tags |=
                !word.has_universal_tag() || word.upos() == "X" && Punctuation::Forms.leaves_out(word);
        }
    }

    pub fn settle(&self, asked: Punctuation) -> Punctuation {
        match asked {
            Punctuation::Excluded if self.has_punct || !self.has_other_tags => Punctuation::Universal,
            Punctuation::Excluded if 10 * self.penn_tags >= 9 * self.words => Punctuation::Penn,
            Punctuation::Excluded => Punctuation::Forms,
            rule => rule,
        }
    }
}
