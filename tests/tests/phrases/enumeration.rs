//! Right answers for a small grammar, from its rules as written. It shares no code with the engine.

use std::collections::{BTreeMap, BTreeSet};

/// Upper-case letters are nonterminals, and `S` is the start. Lower-case letters are words.
pub struct Rule {
    pub parent: char,
    pub children: Vec<char>,
    pub weight: f64,
}

impl Rule {
    pub fn text(&self) -> String {
        let child = |child: &char| if child.is_lowercase() { format!(" '{child}'") } else { format!(" {child}") };
        format!("{} ->{}", self.parent, self.children.iter().map(child).collect::<String>())
    }
}

pub type Span = (char, usize, usize);

#[derive(Clone, Default)]
pub struct Listed {
    pub text: String,
    pub score: f64,
    pub rules: Vec<usize>,
    pub spans: Vec<Span>,
}

pub struct Enumeration<'a> {
    rules: &'a [Rule],
    span_score: &'a dyn Fn(Span) -> f64,
    goal: Span,
    /// For each phrase that has a tree, its rules with their children.
    expansions: BTreeMap<Span, Vec<(usize, Vec<Span>)>>,
}

impl<'a> Enumeration<'a> {
    pub fn new(rules: &'a [Rule], words: &[char], span_score: &'a dyn Fn(Span) -> f64) -> Self {
        let mut known: BTreeSet<Span> = words.iter().enumerate().map(|(at, &word)| (word, at, at + 1)).collect();
        loop {
            let mut expansions = BTreeMap::<_, Vec<_>>::new();
            for (index, rule) in rules.iter().enumerate() {
                for from in 0..=words.len() {
                    for (to, children) in tilings(&rule.children, from, &known) {
                        if span_score((rule.parent, from, to)).is_finite() {
                            expansions.entry((rule.parent, from, to)).or_default().push((index, children));
                        }
                    }
                }
            }
            if expansions.keys().all(|span| known.contains(span)) {
                return Self { rules, span_score, goal: ('S', 0, words.len()), expansions };
            }
            known.extend(expansions.keys());
        }
    }

    fn expansions(&self, span: Span) -> &[(usize, Vec<Span>)] {
        self.expansions.get(&span).map_or(&[], Vec::as_slice)
    }

    fn own_score(&self, rule: usize, span: Span) -> f64 {
        self.rules[rule].weight.ln() + (self.span_score)(span)
    }

    /// The total weight of the trees, by repeating the equations until nothing changes. `None` if that never happens.
    pub fn total(&self) -> Option<f64> {
        self.fixed_point(|rule, span| self.own_score(rule, span).exp(), |a, b| a + b)
    }

    /// The weight of the best tree.
    pub fn best(&self) -> Option<f64> {
        self.fixed_point(|rule, span| self.own_score(rule, span).exp(), f64::max)
    }

    /// `None` if it is infinite.
    pub fn count(&self) -> Option<f64> {
        self.fixed_point(|_, _| 1.0, |a, b| a + b)
    }

    fn fixed_point(&self, weight: impl Fn(usize, Span) -> f64, plus: fn(f64, f64) -> f64) -> Option<f64> {
        let mut used = vec![self.goal];
        let mut values = BTreeMap::new();
        while let Some(span) = used.pop() {
            if values.insert(span, f64::from(span.0.is_lowercase())).is_none() {
                used.extend(self.expansions(span).iter().flat_map(|expansion| &expansion.1));
            }
        }
        for _ in 0..200 {
            let before = values.clone();
            for &span in before.keys().filter(|span| span.0.is_uppercase()) {
                let term = |(rule, children): &(usize, Vec<Span>)| {
                    children.iter().fold(weight(*rule, span), |product, child| product * values[child])
                };
                values.insert(span, self.expansions(span).iter().map(term).fold(0.0, plus));
            }
            if values == before {
                return Some(values[&self.goal]).filter(|value| value.is_finite());
            }
        }
        None
    }

    /// Every tree, best first. The count must be finite.
    pub fn trees(&self) -> Vec<Listed> {
        let mut trees = self.trees_of(self.goal);
        trees.sort_by(|a, b| b.score.total_cmp(&a.score));
        trees
    }

    fn trees_of(&self, span: Span) -> Vec<Listed> {
        if span.0.is_lowercase() {
            return vec![Listed { text: span.0.into(), ..Listed::default() }];
        }
        let mut trees = Vec::new();
        for (rule, children) in self.expansions(span) {
            let text = format!("({}{}", span.0, if children.is_empty() { " " } else { "" });
            let opened = Listed { text, score: self.own_score(*rule, span), rules: vec![*rule], spans: vec![span] };
            let whole = children.iter().fold(vec![opened], |partial, &child| {
                let subtrees = self.trees_of(child);
                partial.iter().flat_map(|left| subtrees.iter().map(|right| left.followed_by(right))).collect()
            });
            trees.extend(whole.into_iter().map(|tree| Listed { text: tree.text + ")", ..tree }));
        }
        trees
    }
}

impl Listed {
    fn followed_by(&self, other: &Self) -> Self {
        Self {
            text: format!("{} {}", self.text, other.text),
            score: self.score + other.score,
            rules: [&self.rules[..], &other.rules].concat(),
            spans: [&self.spans[..], &other.spans].concat(),
        }
    }
}

/// The ways to lay known spans with these labels end to end, each with where it ends.
fn tilings(labels: &[char], from: usize, known: &BTreeSet<Span>) -> Vec<(usize, Vec<Span>)> {
    labels.iter().fold(vec![(from, Vec::new())], |partial, &label| {
        let mut longer = Vec::new();
        for (end, spans) in partial {
            let next = known.range((label, end, 0)..(label, end + 1, 0));
            longer.extend(next.map(|&span| (span.2, [&spans[..], &[span]].concat())));
        }
        longer
    })
}
