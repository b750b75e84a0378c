//! The weights of a latent grammar, as they are stored.

use super::states::States;
use super::{Child, Grammar, Production};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Latent {
    /// The first grammar as it was after an early cycle. It prunes for the others.
    pub rough: States,
    /// Never empty.
    pub grammars: Vec<States>,
}

impl Latent {
    /// Whether stored weights have the shapes of this grammar's rules.
    pub fn fits(&self, plain: &Grammar) -> bool {
        !self.grammars.is_empty() && self.grammars.iter().chain([&self.rough]).all(|states| states.fits(plain))
    }

    /// The first grammar, with a nonterminal such as `NP^3` for each state.
    pub fn expand(&self, plain: &Grammar) -> Grammar {
        let (states, mut symbols, mut firsts) = (&self.grammars[0], Vec::new(), Vec::new());
        for (name, &size) in plain.symbols.iter().zip(&states.sizes) {
            firsts.push(symbols.len() as u32);
            symbols.extend((0..size).map(|state| format!("{name}^{state}")));
        }
        let mut productions = Vec::new();
        for (rule, block) in plain.productions.iter().zip(&states.blocks) {
            for (below, weights) in block.iter() {
                let refine = |(&child, state): (&Child, u8)| match child {
                    Child::Symbol(symbol) => Child::Symbol(firsts[symbol as usize] + u32::from(state)),
                    word => word,
                };
                let children: Vec<_> = rule.children.iter().zip(below).map(refine).collect();
                let parents = (firsts[rule.parent as usize]..).zip(weights).filter(|parent| *parent.1 > 0.0);
                productions.extend(parents.map(|(parent, &weight)| Production {
                    parent,
                    children: children.clone(),
                    weight: weight.into(),
                }));
            }
        }
        productions.sort_by_key(|production| production.parent);
        let (words, start, remarks) = (plain.words.clone(), firsts[plain.start as usize], Default::default());
        let mut expanded = Grammar { symbols, words, productions, start, from_treebank: true, finer: None, remarks };
        expanded.normalize();
        expanded
    }
}
