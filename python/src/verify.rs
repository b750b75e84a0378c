//! The checks of `semichart verify`.

use crate::error::raise;
use crate::rules::Rules;
use crate::workers::{Job, Raised};
use pyo3::prelude::*;
use semichart_parsers::workbench::verify::{Check, Verifier};

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Request {
    max_length: usize,
    class_name: Option<String>,
    class_of: Option<Py<Rules>>,
    counts: Option<Vec<u64>>,
    segments: Option<String>,
    allow_ambiguity: bool,
    rename: Vec<(String, String)>,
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

/// The text, the findings, what was tried and what was not.
type Report = (String, Findings, Vec<String>, Vec<String>);

#[pyfunction]
pub fn verify(py: Python<'_>, rules: &Rules, request: Request) -> PyResult<Report> {
    let raised = Raised::default();
    let mut verifier = Verifier::new().max_length(request.max_length).allow_ambiguity(request.allow_ambiguity);
    verifier =
        request.class_name.iter().try_fold(verifier, |verifier, name| verifier.class_named(name)).map_err(raise)?;
    verifier =
        request.class_of.iter().fold(verifier, |verifier, other| verifier.class_of(other.get().compiled.clone()));
    verifier = request.counts.into_iter().fold(verifier, Verifier::counts);
    verifier = request.segments.iter().fold(verifier, |verifier, guard| verifier.only_segments(guard));
    verifier = request.rename.iter().fold(verifier, |verifier, (ours, theirs)| verifier.rename(ours, theirs));
    verifier = request.arcs.iter().fold(verifier, |verifier, guard| verifier.only_arcs(guard));
    verifier = request.multi_root.into_iter().fold(verifier, Verifier::multi_root);
    verifier = request.sizes.iter().fold(verifier, |verifier, (name, value)| verifier.size(name, *value));
    verifier = request.against.iter().fold(verifier, |verifier, other| verifier.against(other.get().compiled.clone()));
    if let Some(test) = request.only {
        let raised = raised.clone();
        let passes = move |heads: &[u32]| raised.call(|py| test.call1(py, (heads,))?.is_truthy(py)).unwrap_or(false);
        verifier = verifier.only_trees(passes);
    }
    let report = raised.or(Job::run(py, &rules.engines, |job| {
        verifier.limits(job.limits).interrupt(job.interrupt.clone()).verify(&rules.compiled)
    }))?;
    let finding = |check: Check| {
        let example = report.counter_example(check).map(|example| {
            (example.length(), example.multi_root(), example.heads().map(<[u32]>::to_vec), example.to_string())
        });
        report.holds(check).map(|_| (check.name(), example))
    };
    Ok((
        report.to_string(),
        Check::ALL.iter().copied().filter_map(finding).collect(),
        report.tried(),
        report.not_tried(),
    ))
}
