//! The plans of one rule file, made on first use and shared among threads.

use super::recurrence::obstacle;
use super::{Plan, Presence, Recurrence, Situation};
use crate::Rules;
use crate::refusal::Refusal;
use std::sync::{Arc, Mutex, PoisonError};

/// The oldest is dropped past this many.
const MOST_KEPT: usize = 64;

type Shelf<Key, Value> = Mutex<Vec<(Key, Arc<Value>)>>;

pub(in crate::chart) struct Plans {
    pub obstacle: Option<Refusal>,
    recurrences: Shelf<Vec<Presence>, Recurrence>,
    plans: Shelf<(Vec<Presence>, Situation), Plan>,
}

impl Plans {
    pub fn of(rules: &Rules) -> Arc<Self> {
        rules.cached(|| Self {
            obstacle: obstacle(rules.program()),
            recurrences: Shelf::default(),
            plans: Shelf::default(),
        })
    }

    pub fn recurrence(&self, rules: &Rules, presences: &[Presence]) -> Result<Arc<Recurrence>, Refusal> {
        self.obstacle.clone().map_or(Ok(()), Err)?;
        Ok(find(&self.recurrences, presences.to_vec(), || Recurrence::new(rules.program(), presences)))
    }

    pub fn plan(&self, rules: &Rules, recurrence: &Arc<Recurrence>, situation: &Situation) -> Arc<Plan> {
        let key = (recurrence.presences.clone(), situation.clone());
        find(&self.plans, key, || Plan::new(rules.program(), recurrence.clone(), situation.clone()))
    }
}

/// The lock is not held while a value is made, so that no thread waits for another's planning.
fn find<Key: PartialEq, Value>(shelf: &Shelf<Key, Value>, key: Key, make: impl FnOnce() -> Value) -> Arc<Value> {
    let lock = || shelf.lock().unwrap_or_else(PoisonError::into_inner);
    let known = lock().iter().find(|entry| entry.0 == key).map(|entry| entry.1.clone());
    known.unwrap_or_else(|| {
        let (value, mut shelf) = (Arc::new(make()), lock());
        if shelf.len() == MOST_KEPT {
            shelf.remove(0);
        }
        shelf.push((key, value.clone()));
        value
    })
}
