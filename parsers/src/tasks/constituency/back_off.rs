//! A coarser grammar, for the sentences that a treebank grammar's own rules cannot join.

use super::grammar::{Child, Grammar, GrammarBuilder, Production};
use super::treebank::{plain_label, plain_name};

/// No treebank label is spelled so.
const PIECES: &str = "//pieces";
/// The weight of giving up on the rules, and of each piece after that.
const GIVING_UP: f64 = 1e-12;
const PIECE: f64 = 1e-4;

impl Grammar {
    /// The rules without their refinements, each symbol with the mean of its refined ones. As a last resort, the
    /// commonest top phrase may hold any row of phrases, so all words that have a tag have a tree.
    pub(super) fn coarser(&self) -> Self {
        let mut builder = GrammarBuilder::default();
        let plain: Vec<u32> = self.symbols.iter().map(|name| builder.symbols.id(plain_name(name))).collect();
        let mut pieces: Vec<Child> = (0..builder.symbols.len() as u32)
            .filter(|&symbol| plain_label(builder.symbols.name(symbol)).is_some())
            .map(Child::Symbol)
            .collect();
        for production in &self.productions {
            let project = |&child: &Child| match child {
                Child::Symbol(symbol) => Child::Symbol(plain[symbol as usize]),
                word => word,
            };
            let children: Vec<Child> = production.children.iter().map(project).collect();
            pieces.extend(children.iter().filter(|child| children.len() > 1 && matches!(child, Child::Word(_))));
            *builder.weight(plain[production.parent as usize], children) += production.weight;
        }
        let (start, row) = (plain[self.start as usize], builder.symbols.id(PIECES));
        for piece in pieces {
            *builder.weight(row, vec![piece]) = PIECE;
            *builder.weight(row, vec![piece, Child::Symbol(row)]) = PIECE;
        }
        let mut coarser = Self { words: self.words.clone(), ..builder.finish(start, true) };
        let weights = coarser.productions.iter().map(|rule| if rule.parent == row { 0.0 } else { rule.weight });
        coarser.set_relative_frequencies(&weights.collect::<Vec<_>>());
        let parent = coarser.top_phrase();
        coarser.productions.push(Production { parent, children: vec![Child::Symbol(row)], weight: GIVING_UP });
        coarser
    }

    /// The start, or if trees do not show that, its likeliest child.
    fn top_phrase(&self) -> u32 {
        let is_hidden = plain_label(self.start()).is_none();
        let tops = self.productions.iter().filter(|production| is_hidden && production.parent == self.start);
        match tops.max_by(|a, b| a.weight.total_cmp(&b.weight)).map(|top| &top.children[..]) {
            Some(&[Child::Symbol(only)]) => only,
            _ => self.start,
        }
    }
}
