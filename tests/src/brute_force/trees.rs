//! Every tree, found by trying every list of heads.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

type Trees = Arc<Vec<Vec<usize>>>;

/// Every tree over `n` words, as the head of each word in turn. Keep `n` to 7 or less.
pub fn trees(n: usize, multi_root: bool, projective: bool) -> Trees {
    static KNOWN: Mutex<BTreeMap<(usize, bool, bool), Trees>> = Mutex::new(BTreeMap::new());
    let list = || {
        let head_lists = (0..(n + 1).pow(n as u32)).map(|number| digits(number, n + 1, n));
        let rooted = head_lists.filter(|heads| multi_root || heads.iter().filter(|&&head| head == 0).count() == 1);
        Arc::new(rooted.filter(|heads| is_tree(heads) && !(projective && has_crossing(heads))).collect())
    };
    KNOWN.lock().expect("listing does not panic").entry((n, multi_root, projective)).or_insert_with(list).clone()
}

/// `number` in this base, most significant digit first.
pub(super) fn digits(number: usize, base: usize, count: usize) -> Vec<usize> {
    (0..count as u32).rev().map(|place| number / base.pow(place) % base).collect()
}

fn is_tree(heads: &[usize]) -> bool {
    let climb = |word: usize, _| if word == 0 { 0 } else { heads[word - 1] };
    (1..=heads.len()).all(|word| heads.iter().fold(word, climb) == 0)
}

fn has_crossing(heads: &[usize]) -> bool {
    let spans = || heads.iter().zip(1..).map(|(&head, word)| (head.min(word), head.max(word)));
    spans().any(|(a, b)| spans().any(|(c, d)| a < c && c < b && b < d))
}
