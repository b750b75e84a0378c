//! Reads grammar text, line by line.

use super::tokens::{Token, tokens};
use super::{NAME_ALIAS, TREEBANK_HEADER, TREEBANK_VERSION, WORD_ALIAS};
use crate::constituency::grammar::{Child, Grammar, GrammarBuilder};
use crate::{Error, Result};
use hashbrown::HashMap;
use std::path::Path;

/// More warnings than this would bury the results.
const MOST_WARNINGS: usize = 10;

#[derive(Default)]
struct Reader {
    builder: GrammarBuilder,
    /// By symbol, the line that first names it.
    first_lines: Vec<usize>,
    /// The left side of the latest rule.
    parent: Option<u32>,
    start: Option<u32>,
    /// Whether the first rule has a weight, as then all must.
    weighted: Option<bool>,
    hash_is_name: bool,
    from_treebank: bool,
    /// What each stand-in stands for: among names, and among words.
    aliases: [HashMap<String, String>; 2],
    line: usize,
    warnings: Vec<(usize, String)>,
}

impl Grammar {
    /// Reads NLTK's grammar text, with weights or without. Errors and warnings call it `name`.
    ///
    /// Weights need not sum to 1. The start is the first rule's left side, unless a `%start` line names another.
    pub fn from_nltk(name: impl AsRef<Path>, text: &str) -> Result<Self> {
        let text = text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n");
        let mut reader = Reader { hash_is_name: text.lines().any(defines_hash), ..Reader::default() };
        let mut statement = String::new();
        for (index, line) in text.lines().map(str::trim).chain([""]).enumerate() {
            if statement.is_empty() {
                reader.line = index + 1;
            } else if reader.is_comment(line) {
                continue;
            }
            match line.strip_suffix('\\').filter(|_| !reader.is_comment(line)) {
                Some(unfinished) => statement.extend([unfinished, " "]),
                None => {
                    statement += line;
                    reader.statement(statement.trim()).map_err(|cause| Error::at(&name, reader.line, cause))?;
                    statement.clear();
                }
            }
        }
        reader.finish(name.as_ref())
    }
}

fn defines_hash(line: &str) -> bool {
    line.trim_start().strip_prefix("# -> ").is_some_and(|rest| rest.starts_with("'#'") || rest.starts_with("\"#\""))
}

impl Reader {
    fn is_comment(&self, line: &str) -> bool {
        line.starts_with('#') && !(self.hash_is_name && line.starts_with("# -> "))
    }

    fn symbol(&mut self, name: &str) -> u32 {
        let symbol = self.builder.symbols.id(self.aliases[0].get(name).map_or(name, String::as_str));
        self.first_lines.resize(self.builder.symbols.len(), self.line);
        symbol
    }

    fn statement(&mut self, text: &str) -> Result<(), String> {
        if let Some(version) = text.strip_prefix(TREEBANK_HEADER) {
            if version != TREEBANK_VERSION {
                return Err(format!("this is version {version} of a treebank grammar; a later semichart wrote it"));
            }
            self.from_treebank = true;
        }
        for (opening, aliases) in [NAME_ALIAS, WORD_ALIAS].iter().zip(&mut self.aliases) {
            let alias = text.strip_prefix(opening).and_then(|alias| alias.split_once(' '));
            aliases.extend(alias.and_then(|(from, to)| Some((from.to_owned(), serde_json::from_str(to).ok()?))));
        }
        if text.is_empty() || self.is_comment(text) {
            return Ok(());
        }
        if let Some(alternatives) = text.strip_prefix('|') {
            return self.alternatives(self.parent.ok_or("a `|` has no rule before it")?, alternatives);
        }
        if let Some((parent, alternatives)) = text.split_once(" -> ").filter(is_one_name).or(text.split_once("->")) {
            let parent = self.one_symbol(parent, "the left side of a rule")?;
            self.parent = Some(parent);
            return self.alternatives(parent, alternatives);
        }
        self.directive(text)
    }

    fn directive(&mut self, text: &str) -> Result<(), String> {
        // What `print(grammar)` writes first.
        let printed = text.strip_prefix("Grammar with ").and_then(|rest| rest.split_once("(start state = "));
        let start = match (text.strip_prefix('%').map(str::trim_start), printed) {
            (Some(directive), _) => directive.strip_prefix("start").ok_or("the only directive is `%start SYMBOL`")?,
            (_, Some((_, start))) => start.strip_suffix(')').unwrap_or(start),
            _ if text.starts_with('(') => return Err("this is a tree, not a rule: train a grammar on it first".into()),
            _ => return Err("expected a rule such as S -> NP VP [0.5] | 'word' [0.5], and found no `->`".to_owned()),
        };
        self.start = Some(self.one_symbol(start, "the start")?);
        Ok(())
    }

    fn one_symbol(&mut self, text: &str, role: &str) -> Result<u32, String> {
        match tokens(text, self.hash_is_name)?[..] {
            [Token::Name(name)] => Ok(self.symbol(name)),
            _ => Err(format!("{role} must be one nonterminal, not `{}`", text.trim())),
        }
    }

    fn alternatives(&mut self, parent: u32, text: &str) -> Result<(), String> {
        for alternative in tokens(text, self.hash_is_name)?.split(|token| *token == Token::Bar) {
            let (mut children, mut weight) = (Vec::new(), None);
            for token in alternative {
                match token {
                    Token::Name(name) => children.push(Child::Symbol(self.symbol(name))),
                    Token::Word(word) => {
                        children.push(Child::Word(self.builder.words.id(self.aliases[1].get(word).unwrap_or(word))))
                    }
                    Token::Weight(value) if weight.is_none() => weight = Some(*value),
                    _ => return Err("an alternative has two weights; is a `|` missing?".to_owned()),
                }
            }
            self.add(parent, children, weight)?;
        }
        Ok(())
    }

    fn add(&mut self, parent: u32, children: Vec<Child>, weight: Option<f64>) -> Result<(), String> {
        if *self.weighted.get_or_insert(weight.is_some()) != weight.is_some() {
            let (this, first) = if weight.is_some() { ("a", "none") } else { ("no", "one") };
            return Err(format!("an alternative has {this} weight and the first rule has {first}; weigh all or none"));
        }
        let total = self.builder.weight(parent, children);
        let is_repeated = *total > 0.0;
        *total = weight.map_or(1.0, |weight| (*total + weight).min(f64::MAX));
        if is_repeated {
            let outcome = if weight.is_some() { "its weights are added" } else { "it counts once" };
            let parent = self.builder.symbols.name(parent);
            self.warnings.push((self.line, format!("a rule for `{parent}` is repeated; {outcome}")));
        }
        Ok(())
    }

    fn finish(mut self, path: &Path) -> Result<Grammar> {
        let first =
            self.builder.productions.first().ok_or_else(|| Error::new("the grammar has no rule").in_file(path))?;
        let start = self.start.unwrap_or(first.parent);
        let mut has_rules = vec![false; self.first_lines.len()];
        self.builder.productions.iter().for_each(|production| has_rules[production.parent as usize] = true);
        for symbol in (0..has_rules.len()).filter(|&symbol| !has_rules[symbol]) {
            let (name, line) = (self.builder.symbols.name(symbol as u32), self.first_lines[symbol]);
            if symbol as u32 == start {
                return Err(Error::at(path, line, format_args!("the start symbol `{name}` has no rule")));
            }
            let advice = match name {
                "''" | "\"\"" | "ε" => "for an empty rule, leave the alternative empty",
                _ => "if it is a word, put it in quotes",
            };
            self.warnings.push((line, format!("`{name}` has no rule; {advice}")));
        }
        let mut grammar = self.builder.finish(start, self.from_treebank);
        grammar.remarks.lacks_weights = self.weighted == Some(false);
        self.warnings.sort();
        let shown = self.warnings.iter().take(MOST_WARNINGS);
        grammar.remarks.warnings = shown.map(|(line, warning)| Error::at(path, *line, warning).to_string()).collect();
        if self.warnings.len() > MOST_WARNINGS {
            grammar.remarks.warnings.push(format!("and {} more", self.warnings.len() - MOST_WARNINGS));
        }
        Ok(grammar)
    }
}

/// A name may hold `->`, as `NP|<NN--RRB->` does, so an arrow between spaces is tried first.
fn is_one_name((left, _): &(&str, &str)) -> bool {
    !left.trim().contains(char::is_whitespace)
}
