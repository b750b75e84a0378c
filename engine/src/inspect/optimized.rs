//! What the planner makes of a rule file: its cost before and after rewriting, and the rules that run.

use super::rule_text;
use crate::program::{Domain, DomainKind, Predicate, PredicateKind, Program, suggest};
use crate::rewrite::{Readable, Rewritten, polynomials, power, readable};
use crate::{Engine, Error, Executor, RuleId, Rules};
use std::fmt::Write;

/// Sizes that are not given are taken to be these: long inputs, and sets of some tens of members.
const TYPICAL_LENGTH: i64 = 256;
const TYPICAL_SET: i64 = 32;
/// In a longer rule, the guards get a line of their own.
const LONGEST_LINE: usize = 100;

/// A rule file as the chart runs it on inputs of certain sizes.
#[derive(Clone, Debug)]
pub struct Optimized {
    written: Rules,
    /// The rewritten rules, if they are what runs.
    rewritten: Option<Rules>,
    sizes: Vec<i64>,
    costs: [String; 2],
    time_rule: RuleId,
}

impl Optimized {
    /// Plans for these sizes and numbers of members. Other sizes are taken to be 256, and other sets to have 32.
    pub fn new(rules: &Rules, sizes: &[(String, usize)]) -> Result<Self, Error> {
        Self::plan(rules, sizes, true)
    }

    /// The same for an engine that [may not rewrite](Engine::set_rewriting).
    pub fn as_written(rules: &Rules, sizes: &[(String, usize)]) -> Result<Self, Error> {
        Self::plan(rules, sizes, false)
    }

    fn plan(rules: &Rules, sizes: &[(String, usize)], may_rewrite: bool) -> Result<Self, Error> {
        let names = || rules.sizes().iter().map(|size| size.name());
        if let Some((name, _)) = sizes.iter().find(|given| names().all(|name| name != given.0)) {
            let hint = suggest(name, names()).map(|near| format!("; did you mean `{near}`?")).unwrap_or_default();
            return Err(Error::Input(format!("{} has no size `{name}`{hint}", rules.name())));
        }
        let values = rules.sizes().iter().map(|size| match sizes.iter().rfind(|given| given.0 == size.name()) {
            Some(given) => given.1.min(1 << 30) as i64,
            None if size.counts_set() => TYPICAL_SET,
            None => TYPICAL_LENGTH,
        });
        let sizes: Vec<_> = values.collect();
        let rewritten = may_rewrite.then(|| Rewritten::new(rules, &sizes)).flatten().map(|rewritten| rewritten.rules);
        let rewritten = rewritten.filter(|rewritten| Engine::choice(rewritten).executor == Executor::Chart);
        let (costs, time_rule) = match polynomials(rules, &sizes) {
            Some([before, after]) if rewritten.is_some() => ([before.text, after.text], after.rule),
            Some([before, _]) => ([before.text.clone(), before.text], before.rule),
            None => ([(); 2].map(|()| power("n", rules.complexity().time_degree)), rules.complexity().time_rule),
        };
        Ok(Self { written: rules.clone(), rewritten, sizes, costs, time_rule })
    }

    /// Whether other rules than the author's run.
    pub fn is_rewritten(&self) -> bool {
        self.rewritten.is_some()
    }

    /// The leading terms of the number of hyperedges as written, such as `n³·Symbol³·Rank`.
    pub fn written_cost(&self) -> &str {
        &self.costs[0]
    }

    /// The same for the rules that run, such as `n³·Rank + n²·Symbol·Rank`.
    pub fn cost(&self) -> &str {
        &self.costs[1]
    }

    /// The [`time_degree`](crate::Complexity::time_degree) of the rules that run.
    pub fn time_degree(&self) -> usize {
        self.running().complexity().time_degree
    }

    /// The author's rule that the most work is done for.
    pub fn time_rule(&self) -> RuleId {
        self.time_rule
    }

    /// The [`plan_text`](Rules::plan_text) of the rules that run.
    pub fn plan_text(&self) -> String {
        self.running().plan_text()
    }

    fn running(&self) -> &Rules {
        self.rewritten.as_ref().unwrap_or(&self.written)
    }

    /// A rule file with the same inputs, options and answers.
    pub fn text(&self) -> String {
        let name = self.written.name().replace(char::is_control, " ");
        let sizes =
            self.written.sizes().iter().zip(&self.sizes).map(|(size, value)| format!("{} = {value}", size.name()));
        let sizes = Some(sizes.collect::<Vec<_>>().join(", ")).filter(|sizes| !sizes.is_empty());
        let sizes = sizes.map(|sizes| format!(" for {sizes}")).unwrap_or_default();
        let readings = readable(&self.written, &self.sizes).take_while(|_| self.is_rewritten());
        // An option can end up where the language allows none, and the next reading then fixes its value.
        match readings.map(|readable| self.file(readable)).find(|text| Rules::parse(&name, text).is_ok()) {
            Some(file) => {
                format!("# {name}, rewritten{sizes}.\n# Time: {} → {}.\n\n{file}", self.costs[0], self.costs[1])
            }
            None if self.is_rewritten() => {
                let [before, after] = &self.costs;
                let note = format!("The chart runs it in {after}, by rules that a file cannot hold");
                format!("# {name}, as it is written.\n# Time: {before}. {note}.\n\n{}", self.written.text())
            }
            None => format!("# {name}, as it is written.\n# Time: {}.\n\n{}", self.costs[0], self.written.text()),
        }
    }

    fn file(&self, Readable { program, meanings }: Readable) -> String {
        let mut text = self.sizes_and_types(&program);
        let is_used = |item: &&Predicate| {
            let mut atoms =
                program.rules.iter().flat_map(|rule| rule.body.iter().map(|operand| &operand.atom).chain([&rule.head]));
            atoms.any(|atom| atom.predicate == item.id)
        };
        let (items, inputs): (Vec<_>, Vec<_>) =
            program.predicates[1..].iter().partition(|predicate| predicate.kind == PredicateKind::Item);
        for group in [inputs, items.into_iter().filter(is_used).collect()].into_iter().filter(|group| !group.is_empty())
        {
            text.push('\n');
            for predicate in group {
                let optional = if predicate.optional { "optional " } else { "" };
                let meaning = meanings.iter().find(|meaning| meaning.0 == predicate.id);
                let comment = meaning.map(|meaning| format!("    # {}", meaning.1)).unwrap_or_default();
                writeln!(text, "{optional}{} {predicate}.{comment}", predicate.kind.keyword()).ok();
            }
        }
        text.push('\n');
        let rules = self.written.with_program(program);
        for rule in rules.rules() {
            let label = rule.name().map(|_| rule.label() + ": ").unwrap_or_default();
            let line = label + &rule_text(&rules, rule);
            let is_long = line.chars().count() > LONGEST_LINE;
            writeln!(text, "{}", if is_long { line.replacen(" if ", "\n    if ", 1) } else { line }).ok();
        }
        text
    }

    fn sizes_and_types(&self, program: &Program) -> String {
        let sizes = |of_sets: bool| self.written.sizes().iter().filter(move |size| size.counts_set == of_sets);
        let mut lines: Vec<_> = sizes(false).map(|size| format!("size {}.", size.name)).collect();
        for (name, value) in self.written.options() {
            let is_free = program.sizes.iter().any(|size| !size.counts_set && size.name == name);
            lines.push(format!(
                "option {name} = {value}.{}",
                if is_free { "" } else { "    # the rules hold for this value alone" }
            ));
        }
        let mut domains: Vec<&Domain> = Vec::new();
        for parameter in program.predicates.iter().flat_map(|predicate| &predicate.parameters) {
            domains.extend(Some(&parameter.domain).filter(|domain| !domains.contains(domain)));
        }
        for Domain { name, kind, bounds, members } in domains {
            let ends = bounds.iter().flat_map(|(first, last)| [first, last]);
            let ends: Vec<_> = ends.map(|end| end.display(|slot| &program.sizes[slot].name)).collect();
            match kind {
                DomainKind::Set if members.is_empty() => {}
                DomainKind::Set => lines.push(format!("set {name} = {{{}}}.", members.join(", "))),
                _ => lines.push(format!("range {name} = {}.", ends.join(".."))),
            }
        }
        lines.extend(sizes(true).map(|set| format!("set {}.", set.name)));
        lines.into_iter().map(|line| line + "\n").collect()
    }
}
