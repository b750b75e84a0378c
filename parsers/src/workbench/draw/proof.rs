//! A derivation as a proof tree.

use super::canvas::{BLUE, Canvas, Font, GREY, INK};
use super::outline::{Outline, Visit};
use super::{Picture, escape};
use semichart::{Derivation, Rules};

const ROW: f64 = 26.0;
const FACT: Font = Font { size: 13.0, colour: INK };
const RULE_GAP: f64 = 4.0;

/// Each item of a derivation under the items and parts that it follows from, with the rule's name beside the bar.
#[derive(Clone, Debug)]
pub struct Proof {
    facts: Outline,
    /// By node; a part has no rule.
    rules: Vec<Option<String>>,
}

impl Proof {
    /// The proof of a derivation from these rules.
    pub fn new(rules: &Rules, derivation: &Derivation) -> Self {
        let mut proof = Self { facts: Outline::default(), rules: Vec::new() };
        let mut parents = vec![None; derivation.steps().len()];
        for step in derivation.steps() {
            step.children().for_each(|child| parents[child.index()] = Some(step.index()));
            proof.facts.add(parents[step.index()], rules.describe(step.item()));
            proof.rules.push(Some(rules.rules()[step.rule().index()].label()));
        }
        for (step, part) in derivation.steps().flat_map(|step| step.parts().map(move |part| (step, part))) {
            proof.facts.add(Some(step.index()), rules.describe(part));
            proof.rules.push(None);
        }
        proof
    }
}

impl Picture for Proof {
    fn svg(&self) -> String {
        let widths: Vec<_> = self.facts.labels.iter().map(|label| FACT.width(label)).collect();
        let name_width = |node: usize| self.rules[node].as_ref().map_or(0.0, |name| RULE_GAP + Font::LABEL.width(name));
        let (places, width) = self.facts.lay_out(&widths, 14.0, |node, premises| {
            let bar = premises.max(widths[node] / 2.0);
            (bar, bar + name_width(node))
        });
        let height = ROW * (places.iter().map(|place| place.depth).max().unwrap_or(0) + 1) as f64;
        let mut canvas = Canvas::default();
        for (node, place) in places.iter().enumerate() {
            let y = height - ROW * (place.depth as f64 + 0.4);
            let font = if self.rules[node].is_some() { FACT } else { FACT.coloured(BLUE) };
            canvas.text(place.middle, y, font, &self.facts.labels[node]);
            if let Some(name) = &self.rules[node] {
                let spanned = || self.facts.children[node].iter().chain([&node]);
                let left = spanned().map(|&fact| places[fact].middle - widths[fact] / 2.0).fold(f64::MAX, f64::min);
                let right = spanned().map(|&fact| places[fact].middle + widths[fact] / 2.0).fold(f64::MIN, f64::max);
                canvas.line((left, y - ROW / 2.0), (right, y - ROW / 2.0), GREY);
                canvas.text_from(right + RULE_GAP, y - ROW / 2.0, Font::LABEL, name);
            }
        }
        canvas.finish(width, height)
    }

    fn text(&self) -> String {
        self.facts.text(|node| {
            let rule = self.rules[node].as_ref().map(|name| format!("  by {name}")).unwrap_or_default();
            (self.facts.labels[node].clone() + &rule, true)
        })
    }

    fn latex(&self) -> String {
        let mut latex = String::from("% \\usepackage{proof}\n\\[\n");
        let mut follows_sibling = false;
        for visit in self.facts.visits() {
            match visit {
                Visit::Enter(node) => {
                    latex += if follows_sibling { " &\n" } else { "" };
                    let fact = format!("\\mbox{{{}}}", escape::latex(&self.facts.labels[node]));
                    latex += &match &self.rules[node] {
                        Some(name) => format!("\\infer[\\mbox{{\\scriptsize {}}}]{{{fact}}}{{", escape::latex(name)),
                        None => fact,
                    };
                }
                Visit::Leave(node) => latex.extend(self.rules[node].as_ref().map(|_| '}')),
            }
            follows_sibling = matches!(visit, Visit::Leave(_));
        }
        latex + "\n\\]\n"
    }

    fn dot(&self) -> String {
        self.facts.dot("rankdir=BT;\n  edge [dir=back]", |node| {
            let rule = self.rules[node].as_ref().map(|name| format!(" by {name}")).unwrap_or_default();
            escape::dot(&(self.facts.labels[node].clone() + &rule))
        })
    }
}
