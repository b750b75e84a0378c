//! The plan, for a person to read.

use super::directions::is_still;
use super::sums::Sum;
use super::{Layout, Plan};
use crate::program::{Atom, Linear, Loops, Predicate, PredicateId, PredicateKind, Program};
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;

impl Plan {
    pub fn describe(&self, program: &Program) -> String {
        let layout = match &self.layouts {
            Ok(layouts) => &layouts[0],
            Err(obstacle) => return format!("no plan for the dense chart: {obstacle}\n"),
        };
        let mut lines = vec!["tables".to_owned()];
        lines.extend(program.predicates[1..].iter().map(|predicate| format!("  {}", table(predicate, layout))));
        for (stage, items) in (1..).zip(stages(program)) {
            let names: Vec<_> = items.iter().map(|&item| program.predicate(item).name()).collect();
            lines.push(format!("stage {stage}: {}", names.join(", ")));
            for index in (0..layout.nests.len()).filter(|&index| items.contains(&layout.nests[index].head.predicate)) {
                lines.extend(nest(program, layout, index));
            }
        }
        lines.join("\n") + "\n"
    }
}

/// The groups of items that depend on each other, each after those that it reads.
fn stages(program: &Program) -> Vec<Vec<PredicateId>> {
    let mut graph = DiGraphMap::<_, ()>::new();
    for clause in &program.clauses {
        graph.add_node(clause.head.predicate);
        for operand in clause.body.iter().filter(|operand| program.is_item(operand.atom.predicate)) {
            graph.add_edge(clause.head.predicate, operand.atom.predicate, ());
        }
    }
    let mut stages = tarjan_scc(&graph);
    stages.iter_mut().for_each(|stage| stage.sort());
    stages
}

fn table(predicate: &Predicate, layout: &Layout) -> String {
    let direction = &layout.directions[predicate.id.index()];
    let moved = predicate.parameters.iter().zip(direction).map(|(parameter, step)| match step {
        0 => parameter.name.clone(),
        _ => format!("{} {} lane", parameter.name, if *step > 0 { '+' } else { '-' }),
    });
    let note = match predicate.kind {
        PredicateKind::Score if layout.read_once[predicate.id.index()] => ", stored in the order read",
        _ if is_still(direction) => ", cell by cell",
        _ => "",
    };
    format!("{} {}{note}", predicate.kind.keyword(), predicate.applied_to(moved))
}

fn nest(program: &Program, layout: &Layout, index: usize) -> Vec<String> {
    let (nest, sum) = (&layout.nests[index], Sum::new(program, &program.clauses[index]));
    let label = |index: usize| program.rules[layout.nests[index].rule.index()].label();
    let show = |form: &Linear| form.display(|slot| &sum.names[slot]);
    let atom = |atom: &Atom| program.predicate(atom.predicate).applied_to(atom.arguments.iter().map(show));
    let operands = |summed: bool| {
        (0..sum.body.len()).filter(move |&at| nest.is_summed(at) == summed).map(|at| atom(&sum.body[at]))
    };

    let loops = Loops::new(&sum.guards, &sum.summed_slots.clone().collect::<Vec<_>>());
    let mut factors: Vec<_> = operands(false).collect();
    if nest.step_slot.is_some() {
        factors.push(format!("sum[{}]", operands(true).collect::<Vec<_>>().join(" * ")));
    }
    let head = program.predicate(sum.head).applied_to(sum.names[sum.head_slots.clone()].iter().cloned());
    let product = if factors.is_empty() { "1".to_owned() } else { factors.join(" * ") };

    let mut notes = vec![format!("n^{}", sum.degree), if nest.is_vector { "vector" } else { "scalar" }.to_owned()];
    for &(first, second) in layout.sharing.iter().flatten().filter(|pair| pair.0 == index || pair.1 == index) {
        notes.push(format!("shares its sum with {}", label(if first == index { second } else { first })));
    }
    let mut lines = vec![format!("  {} ({})", label(index), notes.join(", ")), format!("    {head} += {product}")];
    let conditions =
        sum.guards.iter().filter(|guard| !sum.summed_slots.clone().any(|slot| guard.coefficient(slot) != 0));
    let conditions: Vec<_> = conditions.filter_map(|guard| comparison(guard, &sum.guards, &show)).collect();
    if !conditions.is_empty() {
        lines.push(format!("    where {}", conditions.join(", ")));
    }
    for level in &loops.levels {
        let ends = |sign: i64, choose: &str| {
            let end = |(factor, rest): &(i64, Linear)| match factor.abs() {
                1 => show(&(rest * -sign)),
                factor => format!("({}) / {factor}", show(&(rest * -sign))),
            };
            let ends: Vec<_> = level.guards.iter().filter(|guard| guard.0.signum() == sign).map(end).collect();
            if ends.len() == 1 { ends.concat() } else { format!("{choose}({})", ends.join(", ")) }
        };
        lines.push(format!("    for {} in {}..{}", sum.names[level.slot], ends(1, "max"), ends(-1, "min")));
    }
    lines
}

/// `None` for the second half of an equality.
fn comparison(guard: &Linear, all: &[Linear], show: &impl Fn(&Linear) -> String) -> Option<String> {
    let side = |sign: i64, constant: i64| {
        let terms = guard.terms().filter(|term| term.1.signum() == sign).map(|(slot, factor)| (slot, factor.abs()));
        show(&Linear::from_terms(terms, constant.max(0)))
    };
    let opposite = -guard;
    if all.contains(&opposite) {
        return (*guard > opposite).then(|| format!("{} == {}", side(1, guard.constant), side(-1, -guard.constant)));
    }
    Some(match guard.constant {
        -1 => format!("{} < {}", side(-1, 0), side(1, 0)),
        constant => format!("{} <= {}", side(-1, -constant), side(1, constant)),
    })
}
