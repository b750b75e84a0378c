//! Builds the keys of a fixed list of feature templates, without allocating.

use crate::learn::Dropout;

/// The most templates in one list.
const CAPACITY: usize = 64;
const ODD: u32 = 0x9e37_79b1;

/// A template is known by its list and its place there, so stored models depend on the order of both.
pub(super) struct Keys {
    list: u32,
    count: usize,
    keys: [u32; CAPACITY],
}

impl Keys {
    /// `list` tells this list of templates from all others that share a table of weights.
    #[inline(always)]
    pub fn new(list: u32) -> Self {
        Self { list, count: 0, keys: [0; CAPACITY] }
    }

    /// Adds the next template, which conjoins these values.
    #[inline(always)]
    pub fn add<const N: usize>(&mut self, values: [u32; N]) {
        let mut key = (self.list.wrapping_mul(CAPACITY as u32).wrapping_add(self.count as u32 + 1)).wrapping_mul(ODD);
        for value in values {
            key = (key.rotate_left(13) ^ value).wrapping_mul(ODD);
        }
        self.keys[self.count] = key;
        self.count += 1;
    }

    /// Removes the features that training hides from this sentence.
    #[inline(always)]
    pub fn drop_out(&mut self, dropout: Option<Dropout>) {
        let Some(dropout) = dropout else { return };
        for at in 0..std::mem::take(&mut self.count) {
            let key = self.keys[at];
            self.keys[self.count] = key;
            self.count += usize::from(dropout.keeps(key));
        }
    }

    #[inline(always)]
    pub fn as_slice(&self) -> &[u32] {
        &self.keys[..self.count]
    }
}

/// The keys of a list of templates, each written as the array of the values that it conjoins.
macro_rules! keys {
    ($list:expr; $($template:expr),+ $(,)?) => {{
        let mut keys = $crate::dependency::transition::keys::Keys::new($list);
        $(keys.add($template);)+
        keys
    }};
}
pub(super) use keys;
