//! The solutions of a clause over its symbols. They are the same at every position, so they are found once.

use super::kernel::Entries;
use super::keys::Digit;
use super::plan::{Joined, Recurrence};
use crate::input::Source;
use crate::program::{Atom, Linear, Loops};
use crate::refusal::Refusal;
use crate::{Input, Relation};
use hashbrown::HashSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// More solutions than this, beyond one for each tuple, are left to the agenda, which visits only those that it needs.
const MOST_FREE_SOLUTIONS: usize = 1 << 22;
const MOST_KEPT: usize = 64;

/// A join to compute, over the clause's joined variables alone: sizes have been replaced by their values.
struct Query {
    variables: Vec<usize>,
    guards: Vec<Linear>,
    /// The arguments of the clause's relation, and its place.
    tuple: Vec<Linear>,
    tuple_place: Option<usize>,
    /// By place, the head being 0.
    symbols: Vec<Linear>,
}

pub(super) struct Solutions {
    /// Each solution is a symbol for each place, and then its tuple. The relation's own symbol is its tuple too.
    width: usize,
    /// In order of the head's symbol.
    rows: Vec<u32>,
    /// By symbol of the head, where its solutions start.
    starts: OnceLock<Vec<u32>>,
    grouped: Mutex<Vec<(Vec<usize>, Arc<Entries>)>>,
}

/// The solutions of clauses that have no relation to keep them.
#[derive(Default)]
pub(super) struct Kept(Vec<(Vec<u64>, Arc<Found>)>);

/// `None` if there are too many.
type Found = Option<Arc<Solutions>>;

impl Kept {
    /// By clause.
    pub fn solutions(&mut self, input: &Input<'_>, recurrence: &Recurrence) -> Result<Vec<Arc<Solutions>>, Refusal> {
        let clauses = if recurrence.is_joined { &recurrence.clauses[..] } else { &[] };
        let solve = |(clause, joined): (&crate::program::Clause, &Joined)| {
            let atoms = [&clause.head].into_iter().chain(clause.body.iter().map(|operand| &operand.atom));
            let query = Query::new(input, recurrence, joined, &Vec::from_iter(atoms));
            let key = query.as_ref().map(Query::fingerprint).unwrap_or_default();
            let run = |relation| query.as_ref().and_then(|query| query.run(relation)).map(Arc::new);
            let found = match joined.relation.map(|place| input.source(clause.body[place].atom.predicate)) {
                _ if query.is_none() => Arc::new(None),
                Some(Source::Relation(relation)) => relation.index(&key, || run(Some(*relation))),
                _ => self.0.iter().find(|known| known.0 == key).map(|known| known.1.clone()).unwrap_or_else(|| {
                    self.0.truncate(MOST_KEPT);
                    self.0.insert(0, (key, Arc::new(run(None))));
                    self.0[0].1.clone()
                }),
            };
            let rule = || input.program().rules[clause.rule.index()].label();
            Option::clone(&found).ok_or_else(|| Refusal::TooManySymbols { rule: rule() })
        };
        clauses.iter().zip(&recurrence.joins).map(solve).collect()
    }
}

impl Query {
    /// `None` if a symbol would not fit in 32 bits.
    fn new(input: &Input<'_>, recurrence: &Recurrence, joined: &Joined, atoms: &[&Atom]) -> Option<Self> {
        let sized = |form: &Linear| {
            form.map_slots(|slot| {
                input.sizes.get(slot).map_or_else(|| Linear::slot(slot), |&size| Linear::constant(size))
            })
        };
        let tuple_place = joined.relation.map(|place| place + 1);
        let symbol = |(place, atom): (usize, &&Atom)| {
            let digits = Digit::all(input.program(), recurrence, atom.predicate, &input.sizes);
            digits.iter().filter(|_| Some(place) != tuple_place).try_fold(Linear::default(), |sum, digit| {
                u32::try_from(digit.unit.saturating_mul(digit.base)).ok()?;
                Some(&sum + &(&sized(&atom.arguments[digit.place]) * digit.unit))
            })
        };
        Some(Self {
            variables: joined.variables.clone(),
            guards: joined.guards.iter().map(sized).collect(),
            tuple: tuple_place.into_iter().flat_map(|place| &atoms[place].arguments).map(sized).collect(),
            tuple_place,
            symbols: atoms.iter().enumerate().map(symbol).collect::<Option<_>>()?,
        })
    }

    /// Tells this query apart from all others.
    fn fingerprint(&self) -> Vec<u64> {
        let lengths = [self.variables.len(), self.guards.len(), self.tuple.len(), self.tuple_place.unwrap_or(0)];
        let mut words = Vec::from_iter(lengths.map(|length| length as u64));
        for form in self.guards.iter().chain(&self.tuple).chain(&self.symbols) {
            words.push(form.constant as u64);
            words.extend(self.variables.iter().map(|&slot| form.coefficient(slot) as u64));
        }
        words
    }

    fn run(&self, relation: Option<&Relation>) -> Option<Solutions> {
        let shifted = self.tuple.iter().enumerate().filter_map(|(at, form)| Some((at, form.as_shifted_slot()?)));
        let bound: Vec<_> = shifted.collect();
        let is_free = |slot: &usize| bound.iter().all(|(_, shifted)| shifted.0 != *slot);
        let free: Vec<_> = self.variables.iter().copied().filter(is_free).collect();
        let loops = Loops::new(&self.guards, &free);
        let mut slots = vec![0; self.variables.iter().max().map_or(0, |last| last + 1)];
        let (mut rows, tuples) = (Vec::new(), relation.map_or(1, Relation::len));
        let mut allowance = tuples + MOST_FREE_SOLUTIONS;
        for index in 0..tuples {
            let (tuple, weight) = relation.map_or((&[][..], 0.0), |relation| relation.tuple(index));
            bound.iter().for_each(|&(at, (slot, offset))| slots[slot] = i64::from(tuple[at]) - offset);
            let add = &mut |slots: &mut [i64]| {
                allowance = allowance.checked_sub(1).ok_or(())?;
                let matches = self.tuple.iter().zip(tuple).all(|(form, &value)| form.value(slots) == i64::from(value));
                if matches && weight > f64::NEG_INFINITY {
                    let start = rows.len();
                    rows.extend(self.symbols.iter().map(|form| form.value(slots) as u32).chain([index as u32]));
                    self.tuple_place.into_iter().for_each(|place| rows[start + place] = index as u32);
                }
                Ok::<_, ()>(())
            };
            loops.visit(free.len(), &mut slots, add).ok()?;
        }
        let width = self.symbols.len() + 1;
        let mut sorted = Vec::from_iter(rows.chunks_exact(width));
        sorted.sort_by_key(|row| row[0]);
        Some(Solutions { width, rows: sorted.concat(), starts: OnceLock::new(), grouped: Mutex::default() })
    }
}

impl Solutions {
    /// Those that derive this symbol.
    pub fn of_head(&self, symbol: u32) -> std::slice::ChunksExact<'_, u32> {
        let starts = self.starts.get_or_init(|| {
            let mut starts = Vec::new();
            for (index, row) in self.rows.chunks_exact(self.width).enumerate() {
                starts.resize(row[0] as usize + 1, index as u32);
            }
            starts
        });
        let start = |symbol: usize| starts.get(symbol).map_or(self.rows.len(), |&start| start as usize * self.width);
        self.rows[start(symbol as usize)..start(symbol as usize + 1)].chunks_exact(self.width)
    }

    /// For a kernel whose operands have these places: its head, `inner` factors inside the sum, and the others.
    pub fn entries(&self, places: &[usize], inner: usize) -> Arc<Entries> {
        let key = [places, &[inner]].concat();
        let mut grouped = self.grouped.lock().unwrap_or_else(PoisonError::into_inner);
        if !grouped.iter().any(|known| known.0 == key) {
            grouped.push((key.clone(), Arc::new(self.group(places[0], &places[1..][..inner], &places[1 + inner..]))));
        }
        grouped.iter().find(|known| known.0 == key).map(|known| known.1.clone()).unwrap_or_default()
    }

    fn group(&self, head: usize, inner: &[usize], outer: &[usize]) -> Entries {
        let mut rows = Vec::from_iter(self.rows.chunks_exact(self.width));
        // The factor with the most symbols is then read once, in order, while the others stay in the cache.
        let variety = |factor: &usize| rows.iter().map(|row| row[inner[*factor]]).collect::<HashSet<_>>().len();
        let major = (0..inner.len()).max_by_key(variety).unwrap_or(0);
        let order = Vec::from_iter(inner.get(major).into_iter().chain(inner).chain([&head]).copied());
        rows.sort_by(|a, b| order.iter().map(|&place| a[place]).cmp(order.iter().map(|&place| b[place])));

        let mut entries = Entries { starts: vec![0], major, ..Entries::default() };
        for same_major in rows.chunk_by(|a, b| inner.get(major).is_none_or(|&place| a[place] == b[place])) {
            for alike in same_major.chunk_by(|a, b| inner.iter().all(|&place| a[place] == b[place])) {
                entries.keys.extend(inner.iter().map(|&place| alike[0][place]));
                for row in alike {
                    entries.entries.extend([self.width - 1, head].iter().chain(outer).map(|&place| row[place]));
                }
                entries.starts.push((entries.entries.len() / (2 + outer.len())) as u32);
            }
            entries.skips.resize(entries.starts.len() - 1, entries.starts.len() as u32 - 1);
        }
        entries
    }
}
