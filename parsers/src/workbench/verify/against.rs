//! One file's weights against another's on one input, and the structure that they differ on.

use super::listing::{Bag, Listing};
use super::report::Finding;
use super::structures::{Structures, surplus};
use crate::Result;
use crate::workbench::interface::{Interface, Part};
use crate::workbench::noise::{hash, noise};
use hashbrown::HashMap;
use semichart::Error;

const PRIME: u64 = (1 << 61) - 1;

/// How many sets of random scores are decoded in search of a structure that only one file has.
const DECODINGS: u64 = 16;

pub(super) enum Difference {
    /// One file derives something from parts that the other does not.
    Structure(Finding),
    /// No more was found than that they derive things a different number of times.
    Repeats(Finding),
}

/// One file's derivations, seen without the optional scores that the other lacks: absent, they add nothing.
struct Side<'a> {
    listing: &'a Listing<'a>,
    /// By part.
    counts: Vec<bool>,
}

impl<'a> Side<'a> {
    fn new(listing: &'a Listing<'a>, other: &Interface) -> Self {
        Self { listing, counts: listing.by_part(|given| !given.is_optional || other.named(&given.name).is_some()) }
    }

    fn name(&self) -> &'a str {
        self.listing.file.rules.name()
    }

    /// By part of the forest.
    fn values<T>(&self, value: impl Fn(&Part<'a>) -> T, absent: impl Fn() -> T) -> Vec<T> {
        let places = self.listing.places.iter().map(|&place| place as usize);
        places.map(|place| if self.counts[place] { value(&self.listing.parts[place]) } else { absent() }).collect()
    }

    fn scores(&self, seed: u64, lowering: f64) -> Vec<f64> {
        self.values(|part| noise(seed, part.name, &part.arguments) - lowering, || 0.0)
    }

    /// The total weight modulo a prime, under random weights. Two sums of products that differ in any term differ here,
    /// but for a chance of about 10^-17, where rounding would hide one derivation among billions.
    fn fingerprint(&self) -> u64 {
        let weights = self.values(|part| hash(0, part.name, &part.arguments) % PRIME, || 1);
        let times = |a: u64, b: u64| (u128::from(a) * u128::from(b) % u128::from(PRIME)) as u64;
        let mut totals = Vec::new();
        for node in self.listing.forest.nodes() {
            let products = node.edges().map(|edge| {
                let own = edge.parts().iter().map(|&part| weights[part as usize]);
                own.chain(edge.tails().iter().map(|&tail| totals[tail as usize])).fold(1, times)
            });
            totals.push(products.fold(0, |sum, product| (sum + product) % PRIME));
        }
        totals.pop().unwrap_or(0)
    }

    /// Log Z and the marginal of each part; `None` if the sum diverges.
    fn marginals(&self, lowering: f64) -> Result<Option<(f64, HashMap<&Part<'a>, f64>)>> {
        let (log_z, marginals) = match self.listing.forest.marginals(&self.scores(0, lowering)) {
            Err(Error::Diverges { .. }) => return Ok(None),
            found => found?,
        };
        let places = self.listing.places.iter().map(|&place| place as usize).zip(marginals);
        let counted = places.filter(|part| self.counts[part.0]);
        Ok(Some((log_z, counted.map(|(place, marginal)| (&self.listing.parts[place], marginal)).collect())))
    }

    fn counted(&self, bag: &Bag) -> Vec<&'a Part<'a>> {
        let places = bag.parts.iter().map(|&place| place as usize);
        places.filter(|&place| self.counts[place]).map(|place| &self.listing.parts[place]).collect()
    }

    /// The parts of each entry, and how many derivations have each list.
    fn tally(&self) -> (Vec<Parts<'a>>, HashMap<Parts<'a>, u64>) {
        let lists: Vec<_> = self.listing.entries.iter().map(|entry| self.counted(&entry.bag)).collect();
        let mut times = HashMap::<_, u64>::new();
        for (parts, entry) in lists.iter().zip(&self.listing.entries) {
            let total = times.entry(parts.clone()).or_default();
            *total = total.saturating_add(entry.times);
        }
        (lists, times)
    }
}

type Parts<'a> = Vec<&'a Part<'a>>;

pub(super) struct Pair<'a> {
    sides: [Side<'a>; 2],
    /// What is taken from every score, so that the cycles of both converge.
    lowering: f64,
}

impl<'a> Pair<'a> {
    pub fn new(ours: &'a Listing<'a>, theirs: &'a Listing<'a>) -> Self {
        // A cycle that no lowering tames shows as a sum that diverges.
        let lowering = [ours, theirs].map(|listing| listing.lowering().unwrap_or(4.0));
        Self {
            sides: [Side::new(ours, theirs.file), Side::new(theirs, ours.file)],
            lowering: lowering[0].max(lowering[1]),
        }
    }

    /// Whether the total weights are the same; `None` if both diverge. It needs no entries.
    pub fn weigh_the_same(&self) -> Result<Option<bool>> {
        let [ours, theirs] = &self.sides;
        if !ours.listing.forest.is_cyclic() && !theirs.listing.forest.is_cyclic() {
            return Ok(Some(ours.fingerprint() == theirs.fingerprint()));
        }
        let near = |a: f64, b: f64, within: f64| a == b || (a - b).abs() <= within;
        Ok(match (ours.marginals(self.lowering)?, theirs.marginals(self.lowering)?) {
            (None, None) => None,
            (Some((a, ours)), Some((b, theirs))) => {
                let agrees = |(part, &a): (_, &f64)| theirs.get(part).is_some_and(|&b| near(a, b, 1e-6 * a + 1e-13));
                Some(near(a, b, 1e-9 * a.abs().max(1.0)) && ours.len() == theirs.len() && ours.iter().all(agrees))
            }
            _ => Some(false),
        })
    }

    /// Why the weights differ.
    pub fn difference(&self, structures: &Structures<'_>) -> Result<Difference> {
        let [ours, theirs] = &self.sides;
        let listed = (ours.listing.is_whole && theirs.listing.is_whole).then(|| self.in_entries(structures)).flatten();
        let difference = listed.map_or_else(|| self.in_forests(structures), Ok)?;
        let Difference::Structure(mut finding) = difference else { return Ok(difference) };
        for (side, other) in [(ours, theirs), (theirs, ours)] {
            let own = side
                .listing
                .file
                .weighted()
                .filter(|given| !given.is_optional && other.listing.file.named(&given.name).is_none());
            let title = format!("Inputs that only {} has, which --rename can match", side.name());
            finding = finding.with_list(&title, &own.map(|given| given.name.clone()).collect::<Vec<_>>());
        }
        Ok(Difference::Structure(finding))
    }

    fn only_in(&self, side: usize, parts: &[&Part<'_>], structures: &Structures<'_>) -> Difference {
        let (one, other) = (&self.sides[side], self.sides[1 - side].name());
        let finding = structures.about(parts, |_| format!("{} derives this, and {other} does not", one.name()));
        Difference::Structure(finding.with_list("Its parts", &surplus(one.listing.file, parts, &[])))
    }

    fn in_entries(&self, structures: &Structures<'_>) -> Option<Difference> {
        let tallies = self.sides.each_ref().map(Side::tally);
        for (side, other) in [(0, 1), (1, 0)] {
            let Some(parts) = tallies[side].0.iter().find(|parts| !tallies[other].1.contains_key(*parts)) else {
                continue;
            };
            let Some(others) = tallies[other].0.iter().find(|others| structures.make_the_same(parts, others)) else {
                return Some(self.only_in(side, parts, structures));
            };
            let mut finding =
                structures.about(parts, |noun| format!("the two files score this {noun} by different parts"));
            for (side, a, b) in [(&self.sides[side], parts, others), (&self.sides[other], others, parts)] {
                finding = finding.with_list(&format!("Only in {}", side.name()), &surplus(side.listing.file, a, b));
            }
            return Some(Difference::Structure(finding));
        }
        let parts = tallies[0].0.iter().find(|parts| tallies[0].1[*parts] != tallies[1].1[*parts])?;
        let [ours, theirs] = [0, 1].map(|side| format!("{} in {}", tallies[side].1[parts], self.sides[side].name()));
        let finding =
            structures.about(parts, |noun| format!("the derivations of this {noun} number {ours} and {theirs}"));
        Some(Difference::Repeats(finding.with_list("Its parts", &surplus(self.sides[0].listing.file, parts, &[]))))
    }

    /// Where one file's best derivation beats the other's, the other lacks it.
    fn in_forests(&self, structures: &Structures<'_>) -> Result<Difference> {
        for seed in 0..DECODINGS {
            let [ours, theirs] =
                self.sides.each_ref().map(|side| side.listing.forest.best(&side.scores(seed, self.lowering)));
            let bests = [ours?, theirs?];
            let scores = bests.each_ref().map(|best| best.as_ref().map_or(f64::NEG_INFINITY, |best| best.score()));
            let higher = usize::from(scores[1] > scores[0]);
            if let Some(best) = bests[higher].as_ref().filter(|_| (scores[0] - scores[1]).abs() > 1e-9) {
                let side = &self.sides[higher];
                return Ok(self.only_in(higher, &side.counted(&side.listing.bag_of(best)), structures));
            }
        }
        for (side, other) in [(&self.sides[0], &self.sides[1]), (&self.sides[1], &self.sides[0])] {
            let mut parts = side.listing.parts.iter().zip(&side.counts).filter(|part| *part.1);
            if let Some((part, _)) = parts.find(|part| other.listing.parts.binary_search(part.0).is_err()) {
                let (part, [one, other]) = (side.listing.file.spell(part), [side.name(), other.name()]);
                return Ok(Difference::Structure(Finding::new(format!("{one} can use {part}, and {other} cannot"))));
            }
        }
        let [ours, theirs] = self.sides.each_ref().map(|side| match side.marginals(self.lowering) {
            Ok(Some((log_z, _))) => format!("{log_z:.12} in {}", side.name()),
            _ => format!("infinite in {}", side.name()),
        });
        let finding = Finding::new("the two files weigh the same random scores differently");
        Ok(Difference::Repeats(finding.with_detail(&format!("Log Z is {ours} and {theirs}.\n"))))
    }
}
