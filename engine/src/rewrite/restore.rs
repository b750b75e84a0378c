//! A derivation in rewritten rules, turned back into the author's. Every change is undone, the last one first.

use crate::program::{Linear, PredicateId, Program, RuleId};
use crate::{Derivation, Fact};
use smallvec::SmallVec;
use std::collections::VecDeque;
use std::mem::take;
use std::ops::Range;

/// One step of rewriting, which matches derivations one to one and keeps their parts. A `rule` is a clause's label.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Change {
    /// The clause's operands `taken` are the body of a hidden item, which stands where the earliest of them stood.
    Fold { rule: RuleId, taken: Vec<usize> },
    /// The clause is `user`, with these `operands` from `definition` in place of the item. The item's `arguments` are
    /// over the sizes and then the arguments of the head and of each operand that is not optional.
    Unfold {
        rule: RuleId,
        user: RuleId,
        definition: RuleId,
        operands: Range<usize>,
        item: PredicateId,
        arguments: Vec<Linear>,
    },
    /// The item has lost an axis. Its `value` is over the sizes and the axes that there were.
    Narrow { item: PredicateId, axis: usize, value: Linear },
    /// The clause makes an item of a run and a base. `steps` are those that extend a run, each with that operand.
    Split { rule: RuleId, passed: u32, steps: Vec<(RuleId, usize)> },
}

/// All that leads from a rewritten program's derivations to the author's.
#[derive(Debug, PartialEq)]
pub(super) struct History {
    /// By rewritten rule.
    pub labels: Vec<RuleId>,
    /// By label, the author's rule.
    pub origins: Vec<RuleId>,
    pub changes: Vec<Change>,
}

/// A step, a part, or the place of an operand that the derivation does not show.
#[derive(Clone, Default)]
struct Node {
    predicate: Option<PredicateId>,
    arguments: SmallVec<[u32; 6]>,
    /// A step has one.
    label: Option<RuleId>,
    /// Places in the list of nodes, in the order of the clause's body.
    operands: SmallVec<[usize; 4]>,
}

impl Node {
    fn of(fact: Fact<'_>, label: Option<RuleId>) -> Self {
        Self { predicate: Some(fact.predicate), arguments: fact.arguments.into(), label, operands: SmallVec::new() }
    }

    fn write(&self, arguments: &mut Vec<u32>) -> PredicateId {
        arguments.extend_from_slice(&self.arguments);
        self.predicate.unwrap_or(PredicateId::GOAL)
    }
}

impl History {
    /// `program` is the rewritten one.
    pub fn restore(&self, program: &Program, sizes: &[i64], derivation: &Derivation) -> Derivation {
        let mut nodes = self.nodes(program, derivation);
        for change in self.changes.iter().rev() {
            (0..nodes.len()).for_each(|at| change.undo(&mut nodes, at, program, sizes));
        }
        let mut restored = Derivation::with_capacity(derivation.score(), derivation.steps().len());
        let mut queue = VecDeque::from([&nodes[0]]);
        while let Some(node) = queue.pop_front() {
            let (operands, waiting) = (node.operands.iter().map(|&at| &nodes[at]), queue.len());
            queue.extend(operands.clone().filter(|operand| operand.label.is_some()));
            let rule = node.label.map_or(RuleId(0), |label| self.origins[label.index()]);
            restored.push_step(rule, queue.len() - waiting, |arguments| node.write(arguments));
            for part in operands.filter(|operand| operand.label.is_none() && operand.predicate.is_some()) {
                restored.push_part(|arguments| part.write(arguments));
            }
        }
        restored
    }

    /// The steps keep their places, and the parts come after them.
    fn nodes(&self, program: &Program, derivation: &Derivation) -> Vec<Node> {
        let steps = derivation.steps();
        let mut nodes: Vec<_> =
            steps.map(|step| Node::of(step.item(), Some(self.labels[step.rule().index()]))).collect();
        for step in derivation.steps() {
            let (mut children, mut parts) = (step.children(), step.parts().peekable());
            for operand in program.rules[step.rule().index()].body.iter().filter(|operand| !operand.given) {
                let predicate = operand.atom.predicate;
                let child = program.is_item(predicate).then(|| children.next()).flatten();
                let place = child.map(|child| child.index()).unwrap_or_else(|| {
                    let part = parts.next_if(|part| part.predicate == predicate);
                    nodes.push(part.map(|part| Node::of(part, None)).unwrap_or_default());
                    nodes.len() - 1
                });
                nodes[step.index()].operands.push(place);
            }
        }
        nodes
    }
}

impl Change {
    /// A node that leaves the tree is left empty, so that no later change finds it.
    fn undo(&self, nodes: &mut Vec<Node>, at: usize, program: &Program, sizes: &[i64]) {
        let (label, predicate) = (nodes[at].label, nodes[at].predicate);
        match self {
            Self::Fold { rule, taken } if label == Some(*rule) => {
                let hidden = nodes[at].operands.remove(taken.iter().copied().min().unwrap_or(0));
                let mut returning: SmallVec<[_; 4]> = taken.iter().zip(take(&mut nodes[hidden]).operands).collect();
                returning.sort_unstable();
                returning.into_iter().for_each(|(&place, operand)| nodes[at].operands.insert(place, operand));
            }
            Self::Unfold { rule, user, definition, operands, item, arguments } if label == Some(*rule) => {
                let facts = [&at].into_iter().chain(&nodes[at].operands).map(|&fact| &nodes[fact]);
                let shown = facts.filter(|fact| fact.predicate.is_some_and(|id| !program.predicate(id).optional));
                let slots = after_sizes(sizes, shown.flat_map(|fact| &fact.arguments));
                let arguments = arguments.iter().map(|form| form.value(&slots) as u32).collect();
                let (inner, place) = (nodes[at].operands.drain(operands.clone()).collect(), nodes.len());
                nodes.push(Node { predicate: Some(*item), arguments, label: Some(*definition), operands: inner });
                nodes[at].operands.insert(operands.start, place);
                nodes[at].label = Some(*user);
            }
            Self::Narrow { item, axis, value } if predicate == Some(*item) => {
                let arguments = &mut nodes[at].arguments;
                arguments.insert(*axis, 0);
                arguments[*axis] = value.value(&after_sizes(sizes, arguments.iter())) as u32;
            }
            Self::Split { rule, passed, steps } if label == Some(*rule) => put_on_base(nodes, at, *passed, steps),
            _ => {}
        }
    }
}

/// Each step of the run becomes a step of the item, and the base takes the place of the empty run.
fn put_on_base(nodes: &mut [Node], whole: usize, passed: u32, steps: &[(RuleId, usize)]) {
    let Node { predicate, arguments: ends, operands, .. } = take(&mut nodes[whole]);
    let (run, base) = (operands[0], operands[1]);
    nodes.swap(whole, run);
    let mut at = whole;
    while let Some(&(_, operand)) = steps.iter().find(|step| Some(step.0) == nodes[at].label) {
        let mut own = take(&mut nodes[at].arguments).into_iter();
        let argument = |(axis, &end): (usize, &u32)| if passed >> axis & 1 == 1 { Some(end) } else { own.next() };
        (nodes[at].predicate, nodes[at].arguments) =
            (predicate, ends.iter().enumerate().filter_map(argument).collect());
        at = nodes[at].operands[operand];
    }
    nodes[at] = Node { predicate, ..take(&mut nodes[base]) };
}

fn after_sizes<'a>(sizes: &[i64], arguments: impl Iterator<Item = &'a u32>) -> SmallVec<[i64; 32]> {
    sizes.iter().copied().chain(arguments.map(|&argument| argument.into())).collect()
}
