//! One input's scores, bound to the rule file.

use super::Tokens;
use super::callbacks::{FeatureList, Function};
use super::factor::Inputs;
use super::instance::Arguments;
use super::layout::Label;
use super::sheet::{DEMAND, Sheet, View};
use crate::learn::{Fold, Gradient, Scoring, Side};
use crate::{Error, ErrorKind, Result};
use semichart::forest::Edge;
use semichart::{Array, ArrayMut, Derivation, Engine, Fact, Input};
use std::cell::RefCell;
use std::rc::Rc;

/// With more cells than this in all, marginals come as a list and not in arrays.
const MOST_CELLS: usize = 1 << 22;

pub(crate) struct Scores<'a> {
    pub(super) inputs: Inputs<'a>,
    /// By score.
    pub(super) sheets: Vec<RefCell<Sheet<'a>>>,
    /// The model's scores are multiplied by it.
    pub scale: f32,
    /// The uses that were noted of the parts that must be there.
    demanded: f64,
    /// The non-local features that were noted.
    edges: Vec<(Vec<u32>, f32)>,
}

enum Source<'s, 'a> {
    Array(Rc<(Vec<f32>, Vec<usize>)>),
    Lazy(Lazy<'s, 'a>),
}

struct Lazy<'s, 'a>(&'s RefCell<Sheet<'a>>, View);

impl semichart::Scorer for Lazy<'_, '_> {
    fn score(&self, arguments: &[u32]) -> f64 {
        self.0.borrow_mut().score(arguments, self.1).into()
    }

    fn fill_row(&self, first: &[u32], step: &[i32], row: &mut [f64]) {
        let mut sheet = self.0.borrow_mut();
        let moves_label = matches!(step, [site @ .., 1] if site.iter().all(|&step| step == 0));
        if moves_label && sheet.layout.label == Label::Argument {
            return sheet.fill_labels(first, self.1, row);
        }
        let mut arguments = Arguments::from_slice(first);
        for cell in row {
            *cell = sheet.score(&arguments, self.1).into();
            arguments.iter_mut().zip(step).for_each(|(value, &step)| *value = value.wrapping_add_signed(step));
        }
    }
}

struct Bound<'a>(&'a Function, &'a Tokens);

impl semichart::Function for Bound<'_> {
    fn call(&self, arguments: &[u32]) -> Option<u32> {
        self.0(self.1, arguments)
    }
}

/// What an engine's input borrows.
pub(super) struct Loan<'s, 'a> {
    inputs: Inputs<'a>,
    sources: Vec<Source<'s, 'a>>,
    functions: Vec<Bound<'a>>,
}

impl Loan<'_, '_> {
    pub fn input(&self) -> Result<Input<'_>> {
        let Inputs { design, instance, .. } = self.inputs;
        let mut input = instance.input(design);
        for (layout, source) in design.layouts.iter().zip(&self.sources) {
            input = match source {
                Source::Array(array) => input.array(&layout.name, Array::new(&array.0, &array.1)?),
                Source::Lazy(lazy) => input.callback(&layout.name, lazy),
            };
        }
        let functions = design.callbacks.functions.iter().zip(&self.functions);
        Ok(functions.fold(input, |input, ((name, _), bound)| input.function(name, bound)))
    }
}

impl<'a> Scores<'a> {
    pub(super) fn new(inputs: Inputs<'a>, memory: usize) -> Self {
        let input = inputs.instance.input(inputs.design);
        let layouts = inputs.design.layouts.iter().enumerate();
        let sheets =
            layouts.map(|(place, layout)| RefCell::new(Sheet::new(inputs, place, input.shape(layout.id), memory)));
        Self { inputs, sheets: sheets.collect(), scale: 1.0, demanded: 0.0, edges: Vec::new() }
    }

    pub(super) fn view(&self, side: Side, fold: Fold) -> View {
        View { side, fold, scale: self.scale }
    }

    /// The arrays that are the same for every input come from `like`, so that a batch prepares them once.
    pub(super) fn lend<'s>(&'s self, view: View, like: Option<&Loan<'_, '_>>) -> Loan<'s, 'a> {
        let Inputs { design, instance, .. } = self.inputs;
        let source = |(place, cell): (usize, &'s RefCell<Sheet<'a>>)| {
            let mut sheet = cell.borrow_mut();
            match like.map(|like| &like.sources[place]) {
                Some(Source::Array(array)) if sheet.layout.is_constant() => Source::Array(Rc::clone(array)),
                _ => match sheet.array(view).and_then(|cells| Some((cells, sheet.shape.clone()?))) {
                    Some(array) => Source::Array(Rc::new(array)),
                    None => Source::Lazy(Lazy(cell, view)),
                },
            }
        };
        let functions = design.callbacks.functions.iter().map(|(_, function)| Bound(function, instance.tokens));
        Loan {
            inputs: self.inputs,
            sources: self.sheets.iter().enumerate().map(source).collect(),
            functions: functions.collect(),
        }
    }

    /// Fails if some parts went unscored for want of memory.
    pub(super) fn check_room(&self) -> Result<()> {
        match self.sheets.iter().map(RefCell::borrow).find(|sheet| sheet.is_full) {
            Some(sheet) => {
                let cause = format!("the scores of `{}` need more memory than the limit", sheet.layout.name);
                Err(Error::of_kind(ErrorKind::Limit, cause).with_advice("--max-memory"))
            }
            None => Ok(()),
        }
    }

    /// Forgets the uses that were noted.
    pub(super) fn clear(&mut self) {
        self.sheets.iter_mut().for_each(|sheet| sheet.get_mut().table.clear_amounts());
        self.edges.clear();
    }

    fn is_demanded(&self, part: Fact<'_>) -> bool {
        let place = self.inputs.design.place(part.predicate);
        place.is_some_and(|place| self.sheets[place].borrow_mut().is_demanded(part.arguments))
    }

    fn non_local(&self, edge: Edge<'_>, tails: &[u64]) -> Option<(u64, Vec<u32>)> {
        let (features, mut list) = (self.inputs.design.callbacks.non_local.as_ref()?, FeatureList::non_local());
        let signature = features(self.inputs.instance.tokens, edge, tails, &mut list);
        list.keys.retain(|&key| self.inputs.dropout.keeps(key));
        Some((signature, list.keys))
    }
}

impl Scoring for Scores<'_> {
    fn with_input<T>(&self, side: Side, fold: Fold, ask: impl FnOnce(&Input<'_>) -> Result<T>) -> Result<T> {
        let answer = ask(&self.lend(self.view(side, fold), None).input()?)?;
        self.check_room().map(|()| answer)
    }

    fn score(&self, side: Side, fold: Fold, part: Fact<'_>) -> f64 {
        let sheet = self.inputs.design.place(part.predicate).map(|place| &self.sheets[place]);
        sheet.map_or(0.0, |sheet| sheet.borrow_mut().score(part.arguments, self.view(side, fold)).into())
    }

    fn record(&mut self, side: Side, fold: Fold, part: Fact<'_>, uses: f64) {
        let (view, Some(place)) = (self.view(side, fold), self.inputs.design.place(part.predicate)) else { return };
        let sheet = self.sheets[place].get_mut();
        sheet.record(part.arguments, view, uses as f32);
        if side == Side::Observed && sheet.is_demanded(part.arguments) {
            self.demanded += uses;
        }
    }

    fn gather(&mut self, gradient: &mut Gradient) {
        self.sheets.iter_mut().for_each(|sheet| sheet.get_mut().gather(gradient));
        self.edges.drain(..).for_each(|(keys, amount)| gradient.add(&keys, amount));
    }

    fn expect(&mut self, engine: &mut Engine, side: Side) -> Result<f64> {
        let shapes: Option<Vec<_>> = self.sheets.iter().map(|sheet| sheet.borrow().shape.clone()).collect();
        let cells = |shape: &Vec<usize>| shape.iter().fold(1usize, |cells, &axis| cells.saturating_mul(axis));
        let Some(shapes) =
            shapes.filter(|shapes| shapes.iter().map(cells).fold(0, usize::saturating_add) <= MOST_CELLS)
        else {
            return self.expect_by_list(engine, side);
        };
        let mut arrays: Vec<_> = shapes.iter().map(|shape| vec![0.0; cells(shape)]).collect();
        let targets = self.inputs.design.layouts.iter().zip(&shapes).zip(&mut arrays);
        let targets = targets.map(|((layout, shape), array)| Ok((layout.id, ArrayMut::single(array, shape)?)));
        let mut targets: Vec<_> = targets.collect::<Result<_>>()?;
        let log_z = self.with_input(side, Fold::Sum, |input| Ok(engine.marginals_into(input, &mut targets)?))?;
        drop(targets);
        let view = self.view(side, Fold::Sum);
        let sheets = self.sheets.iter_mut().zip(&arrays);
        let demanded: f32 = sheets.map(|(sheet, uses)| sheet.get_mut().record_array(view, uses)).sum();
        self.demanded += if side == Side::Observed { demanded.into() } else { 0.0 };
        Ok(log_z)
    }

    fn settle(&mut self, side: Side, score: f64) -> f64 {
        let (demands, met) = (self.inputs.instance.demands() as f64, std::mem::take(&mut self.demanded));
        match side {
            Side::Rival { cost } => score + f64::from(cost) * demands,
            Side::Observed if (met - demands).abs() < 0.25 => score - f64::from(DEMAND) * demands,
            Side::Observed => f64::NEG_INFINITY,
        }
    }

    fn is_complete(&self, derivation: &Derivation) -> bool {
        let demands = self.inputs.instance.demands();
        demands == 0 || derivation.parts().filter(|&part| self.is_demanded(part)).count() == demands
    }

    fn combine(&self, edge: Edge<'_>, tails: &[u64]) -> (u64, f64) {
        let weigh = |(signature, keys): (_, Vec<_>)| (signature, (self.scale * self.inputs.weights.sum(&keys)).into());
        self.non_local(edge, tails).map_or((0, 0.0), weigh)
    }

    fn record_edge(&mut self, side: Side, edge: Edge<'_>, tails: &[u64], uses: f64) {
        let noted = self.non_local(edge, tails).map(|(_, keys)| (keys, side.sign() * uses as f32));
        self.edges.extend(noted);
    }
}
