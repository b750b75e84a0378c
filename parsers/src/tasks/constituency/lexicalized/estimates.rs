//! Conditional probabilities, interpolated from the widest context to the narrowest (Witten and Bell 1991).

use hashbrown::HashMap;

/// What the wider estimate is worth, in occurrences, for each different outcome of a context.
const DOUBT: f64 = 5.0;

/// What is given. Its first number says which kind of context it is.
pub(super) type Context = [u32; 6];

#[derive(Debug, Default)]
pub(super) struct Estimates {
    /// Each context's number, how often it was seen, and with how many different outcomes.
    contexts: HashMap<Context, (u32, f32, f32)>,
    counts: HashMap<(u32, u32), f32>,
}

impl Estimates {
    pub fn add(&mut self, contexts: &[Context], outcome: u32, count: f32) {
        for &context in contexts {
            let fresh = self.contexts.len() as u32;
            let (number, total, outcomes) = self.contexts.entry(context).or_insert((fresh, 0.0, 0.0));
            let own = self.counts.entry((*number, outcome)).or_default();
            *outcomes += f32::from(*own == 0.0);
            (*own, *total) = (*own + count, *total + count);
        }
    }

    /// Starts from `prior`. Each context is trusted the more, the more often each of its outcomes was seen.
    pub fn probability(&self, contexts: &[Context], outcome: u32, prior: f64) -> f64 {
        contexts.iter().map_while(|context| self.contexts.get(context)).fold(
            prior,
            |wider, &(number, total, outcomes)| {
                let (count, doubt) =
                    (self.counts.get(&(number, outcome)).copied().unwrap_or(0.0), DOUBT * f64::from(outcomes));
                (f64::from(count) + doubt * wider) / (f64::from(total) + doubt)
            },
        )
    }
}
