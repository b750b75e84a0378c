//! The checks of `semichart verify`.

use crate::keywords::choose;
use crate::rules::Rules;
use crate::workers::{Job, Raised};
use pyo3::prelude::*;
use semichart_parsers::workbench::verify::{Check, Verifier};

const CHECKS: [Check; 6] = [
    Check::Sound,
    Check::Complete,
    Check::Unambiguous,
    Check::PartsAsDefined,
    Check::ExecutorsAgree,
    Check::SameScores,
];

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    max_length: usize,
    trees: String,
    arcs: Option<String>,
    only: Option<Py<PyAny>>,
    multi_root: Option<bool>,
    sizes: Vec<(String, usize)>,
    against: Option<Py<Rules>>,
}

/// The length, whether the root may have several dependents, the heads and the explanation.
type CounterExample = (usize, bool, Option<Vec<u32>>, String);

/// Each check that applies, with what it found.
type Findings = Vec<(&'static str, Option<CounterExample>)>;

/// Returns the report's text, and its findings.
#[pyfunction]
pub fn verify(py: Python<'_>, rules: &Rules, request: Request) -> PyResult<(String, Findings)> {
    let raised = Raised::default();
    let mut verifier = Verifier::new().max_length(request.max_length).class(choose("trees", &request.trees)?);
    verifier = request.arcs.iter().fold(verifier, |verifier, guard| verifier.only_arcs(guard));
    verifier = request.multi_root.into_iter().fold(verifier, Verifier::multi_root);
    verifier = request.sizes.iter().fold(verifier, |verifier, (name, value)| verifier.size(name, *value));
    verifier = request.against.iter().fold(verifier, |verifier, other| verifier.against(other.get().0.clone()));
    if let Some(test) = request.only {
        let raised = raised.clone();
        let passes = move |heads: &[u32]| raised.call(|py| test.call1(py, (heads,))?.is_truthy(py)).unwrap_or(false);
        verifier = verifier.only_trees(passes);
    }
    let report = raised.or(Job::run(py, |job| verifier.limits(job.limits).verify(&rules.0)))?;
    let finding = |check: Check| {
        let example = report.counter_example(check).map(|example| {
            (example.length(), example.multi_root(), example.heads().map(<[u32]>::to_vec), example.to_string())
        });
        report.holds(check).map(|_| (check.name(), example))
    };
    Ok((report.to_string(), CHECKS.into_iter().filter_map(finding).collect()))
}
