//! Candidates that wait for their step: scored, but with no state computed yet.

use super::store::Scores;
use std::collections::VecDeque;

#[derive(Clone, Copy, Debug)]
pub(super) struct Candidate {
    pub scores: Scores,
    pub join: u32,
    /// Where in the bucket's `frames` its registers start.
    pub frame: u32,
}

/// The candidates of one step.
#[derive(Debug, Default)]
pub(super) struct Bucket {
    pub step: u32,
    pub frames: Vec<u32>,
    candidates: Vec<Candidate>,
    /// A candidate's rank in the high half, and its place in the low half, so that ties keep their order.
    order: Vec<u128>,
}

impl Bucket {
    pub fn sort(&mut self) {
        self.order.sort_unstable();
    }

    /// From the greatest prefix score down, once sorted.
    pub fn candidates(&self) -> impl Iterator<Item = Candidate> {
        self.order.iter().map(|&entry| self.candidates[entry as u32 as usize])
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.frames[..]) + size_of_val(&self.candidates[..]) + size_of_val(&self.order[..])
    }
}

/// An integer that falls as the score rises.
#[inline]
fn rank(score: f64) -> u64 {
    let bits = score.to_bits();
    if score.is_sign_negative() { bits } else { !bits ^ 1 << 63 }
}

#[derive(Debug, Default)]
pub(super) struct Queue {
    /// In the order of their steps.
    waiting: VecDeque<Bucket>,
    spare: Vec<Bucket>,
}

impl Queue {
    pub fn clear(&mut self) {
        while let Some(bucket) = self.pop() {
            self.recycle(bucket);
        }
    }

    pub fn bytes(&self) -> usize {
        self.waiting.iter().map(Bucket::bytes).sum()
    }

    #[inline]
    pub fn push(&mut self, step: u32, join: u32, frame: &[u32], scores: Scores) {
        let at = if self.waiting.front().is_some_and(|bucket| bucket.step == step) { 0 } else { self.open(step) };
        let bucket = &mut self.waiting[at];
        bucket.order.push(u128::from(rank(scores.prefix)) << 64 | bucket.candidates.len() as u128);
        bucket.candidates.push(Candidate { scores, join, frame: bucket.frames.len() as u32 });
        bucket.frames.extend_from_slice(frame);
    }

    fn open(&mut self, step: u32) -> usize {
        self.waiting.binary_search_by_key(&step, |bucket| bucket.step).unwrap_or_else(|at| {
            self.waiting.insert(at, Bucket { step, ..self.spare.pop().unwrap_or_default() });
            at
        })
    }

    /// The bucket of the earliest step.
    pub fn pop(&mut self) -> Option<Bucket> {
        self.waiting.pop_front()
    }

    pub fn recycle(&mut self, mut bucket: Bucket) {
        bucket.frames.clear();
        bucket.candidates.clear();
        bucket.order.clear();
        self.spare.push(bucket);
    }
}
