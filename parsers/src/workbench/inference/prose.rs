//! Answers for a person to read.

use super::{Answers, Marginals, Request, Structure};
use crate::workbench::draw::{Picture, Proof, printable};
use crate::workbench::table::{Align, Table, indented};

/// Past these sizes a picture would not fit a terminal, and a list takes its place.
const LONGEST_DRAWN_TREE: usize = 80;
const WIDEST_HEAT_MAP: usize = 16;
const LISTED_MARGINALS: usize = 12;

/// With six decimals at most.
pub(crate) fn number(value: f64) -> String {
    match value.abs() {
        f64::INFINITY => "infinite".to_owned(),
        1e15.. => format!("{value:.6e}"),
        ..5e-7 => "0".to_owned(),
        _ => format!("{value:.6}").trim_end_matches('0').trim_end_matches('.').to_owned(),
    }
}

/// All that was asked for. Marginals are shown unless `cells` is `None`.
pub(crate) fn describe(request: &Request<'_>, answers: &Answers, cells: Option<&[f64]>) -> String {
    let (sentence, asked) = (request.sentence, request.questions);
    let words = if sentence.words().is_empty() {
        String::new()
    } else {
        format!(": {}", printable(&sentence.words().join(" ")))
    };
    let sizes = if sentence.sizes().is_empty() { String::new() } else { format!(" ({})", sentence.describe_sizes()) };
    let mut sections = Vec::new();
    sections.extend(asked.best.then(|| one("Best", request, answers.best.as_ref(), answers.log_z)));
    sections
        .extend(asked.minimum_risk.then(|| one("Minimum risk", request, answers.minimum_risk.as_ref(), answers.log_z)));
    sections.extend(asked.k_best.map(|k| list(&format!("The {k} best"), request, &answers.k_best)));
    sections.extend(asked.samples.map(|_| list("Samples", request, &answers.samples)));
    sections.extend(Some(totals(request, answers)).filter(|totals| !totals.is_empty()));
    if let Some(cells) = cells.filter(|_| answers.log_z.is_some()) {
        sections.extend(request.shapes.split(sentence, cells).map(marginals));
    }
    format!("Sentence {}{sizes}{words}\n{}", sentence.number, indented(&sections.join("\n"), 2))
}

fn totals(request: &Request<'_>, answers: &Answers) -> String {
    let asked = request.questions;
    let shown = |value: Option<f64>, unit: &str| value.map_or("no derivation".to_owned(), |value| number(value) + unit);
    let mut rows = Vec::new();
    rows.extend(
        (asked.log_z || (asked.marginals && answers.log_z.is_none())).then(|| ("log Z", shown(answers.log_z, ""))),
    );
    rows.extend(asked.entropy.then(|| ("Entropy", shown(answers.entropy, " nats"))));
    rows.extend(answers.divergences.iter().flat_map(|&[cross_entropy, divergence]| {
        [("Cross-entropy", shown(cross_entropy, " nats")), ("KL divergence", shown(divergence, " nats"))]
    }));
    rows.extend(asked.count.then(|| ("Derivations", answers.count.clone())));
    rows.extend(
        answers
            .forest
            .iter()
            .map(|forest| ("Forest", format!("{} items, {} hyperedges", forest.node_count(), forest.edge_count()))),
    );
    rows.iter().map(|(name, value)| format!("{name}: {value}\n")).collect()
}

fn one(title: &str, request: &Request<'_>, found: Option<&Structure>, log_z: Option<f64>) -> String {
    let Some(found) = found else { return format!("{title}: no derivation\n") };
    let probability =
        log_z.map(|log_z| format!(", probability {:.4}", (found.score - log_z).exp())).unwrap_or_default();
    let is_short = found.heads.as_ref().is_some_and(|heads| heads.len() <= LONGEST_DRAWN_TREE);
    let mut body = match found.picture(request.sentence.words()).filter(|_| is_short) {
        Some(tree) if request.detail.parts => tree.text() + &parts(request, found) + "\n",
        Some(tree) => tree.text(),
        None => in_brief(request, found) + "\n",
    };
    if let Some(derivation) = found.derivation.as_ref().filter(|_| request.detail.steps) {
        body += &Proof::new(request.sentence.rules(), derivation).text();
    }
    format!("{title}: score {}{probability}\n{}", number(found.score), indented(&body, 2))
}

fn list(title: &str, request: &Request<'_>, all: &[Structure]) -> String {
    if all.is_empty() {
        return format!("{title}: no derivation\n");
    }
    let mut table = Table::new([Align::Right, Align::Right, Align::Left]);
    for (found, rank) in all.iter().zip(1..) {
        table.row([format!("{rank}."), format!("{:.4}", found.score), in_brief(request, found)]);
    }
    format!("{title}:\n{}", indented(&table.text(), 2))
}

fn in_brief(request: &Request<'_>, found: &Structure) -> String {
    let head = |head: &Option<u32>| head.map_or("_".to_owned(), |head| head.to_string());
    let heads =
        found.heads.iter().map(|heads| format!("heads {}", heads.iter().map(head).collect::<Vec<_>>().join(" ")));
    let parts = (request.detail.parts || found.heads.is_none()).then(|| parts(request, found));
    heads.chain(parts).collect::<Vec<_>>().join("  ")
}

fn parts(request: &Request<'_>, found: &Structure) -> String {
    let mut parts: Vec<_> = found.derivation.iter().flat_map(|derivation| derivation.parts()).collect();
    parts.sort_unstable();
    parts.into_iter().map(|part| request.sentence.rules().describe(part)).collect::<Vec<_>>().join(" ")
}

fn marginals(marginals: Marginals<'_>) -> String {
    let fits = matches!(marginals.shape, [_, columns] if *columns <= WIDEST_HEAT_MAP);
    if let Some(map) = fits.then(|| marginals.heat_map()).flatten() {
        let text = map.text();
        let (title, table) = text.split_once('\n').unwrap_or_default();
        return format!("{title}\n{}", indented(table, 2));
    }
    let (likeliest, others) = marginals.likeliest(LISTED_MARGINALS);
    let mut table = Table::new([Align::Left]);
    likeliest.into_iter().for_each(|(part, marginal)| table.row([part, format!("{marginal:.4}")]));
    let others = if others > 0 { format!("and {others} more, which --json or --out gives\n") } else { String::new() };
    format!("Marginals of {}:\n{}", marginals.predicate.name(), indented(&(table.text() + &others), 2))
}
