//! Dependency arcs as SVG: stacked over a row of words, or under it.

use super::canvas::{Canvas, Font, GREY, WHITE};

const LEVEL_HEIGHT: f64 = 21.0;
const PORT_GAP: f64 = 6.0;
const WORD_GAP: f64 = 16.0;
const CORNER: f64 = 6.0;

/// An arc between words, which count from 0 here. With no head, it comes straight from the root.
pub(super) struct Arc<'a> {
    pub head: Option<usize>,
    pub dependent: usize,
    pub label: &'a str,
    pub highlight: Option<&'static str>,
}

impl Arc<'_> {
    fn ends(&self) -> (usize, usize) {
        let head = self.head.unwrap_or(self.dependent);
        (head.min(self.dependent), head.max(self.dependent))
    }
}

/// The arcs on one side of the words, each with its height and the places where it meets them.
pub(super) struct Stack<'a> {
    arcs: Vec<Arc<'a>>,
    levels: Vec<usize>,
    /// How far each arc's left and right end lie from the middle of their words.
    ports: Vec<[f64; 2]>,
    /// The room that each word needs for its ports and for a root's label.
    room: Vec<f64>,
}

impl<'a> Stack<'a> {
    pub fn new(mut arcs: Vec<Arc<'a>>, words: usize) -> Self {
        arcs.sort_by_key(|arc| (arc.head.is_none(), arc.ends().1 - arc.ends().0));
        let levels = levels(&arcs, words);
        let mut meeting = vec![Vec::new(); words];
        // At a word, arcs to the left come lowest first and arcs to the right highest first, so that none cross there.
        for (index, (arc, &level)) in arcs.iter().zip(&levels).enumerate() {
            let (left, right) = arc.ends();
            meeting[left].push((usize::MAX - level, index, 0));
            meeting[right].extend(arc.head.map(|_| (level, index, 1)));
        }
        let (mut ports, mut room) = (vec![[0.0; 2]; arcs.len()], vec![0.0; words]);
        for (ends, room) in meeting.iter_mut().zip(&mut room) {
            ends.sort_unstable();
            let spread = ends.len().saturating_sub(1) as f64 * PORT_GAP;
            for (place, &(_, index, end)) in ends.iter().enumerate() {
                ports[index][end] = place as f64 * PORT_GAP - spread / 2.0;
            }
            let roots = ends.iter().map(|end| &arcs[end.1]).filter(|arc| arc.head.is_none());
            *room = spread + roots.map(|arc| Font::LABEL.width(arc.label)).sum::<f64>();
        }
        Self { arcs, levels, ports, room }
    }

    pub fn height(&self) -> f64 {
        self.levels.iter().max().map_or(0.0, |&top| top as f64 * LEVEL_HEIGHT + 8.0)
    }

    /// Paints the arcs from `base`, pointing down at the words if `direction` is 1 and up if it is -1.
    pub fn paint(&self, canvas: &mut Canvas, middles: &[f64], base: f64, direction: f64) {
        let mut labels = Vec::new();
        for ((arc, &level), ports) in self.arcs.iter().zip(&self.levels).zip(&self.ports) {
            let (left, right) = (middles[arc.ends().0] + ports[0], middles[arc.ends().1] + ports[1]);
            let (top, colour) = (base - direction * level as f64 * LEVEL_HEIGHT, arc.highlight.unwrap_or(GREY));
            if arc.head.is_none() {
                canvas.line((left, top), (left, base), colour);
                labels.push((left, top, colour, arc.label));
            } else {
                canvas.path(&bracket(left, right, base, top), colour);
                labels.push(((left + right) / 2.0, top, colour, arc.label));
            }
            let points_right = arc.head.is_some_and(|head| head < arc.dependent);
            canvas.arrowhead(if points_right { right } else { left }, base + direction, direction, colour);
        }
        for (x, y, colour, label) in labels.into_iter().filter(|label| !label.3.is_empty()) {
            let width = Font::LABEL.width(label) + 2.0;
            canvas.rectangle((x - width / 2.0, y - 7.0), (width, 14.0), WHITE, None);
            canvas.text(x, y, Font::LABEL.coloured(colour), label);
        }
    }
}

/// Each arc goes just above the shorter ones that it overlaps. Arcs from the root, which come last, go above all.
fn levels(arcs: &[Arc<'_>], words: usize) -> Vec<usize> {
    let mut skyline = vec![0; words];
    let level = |arc: &Arc<'_>| {
        let (left, right) = arc.ends();
        let under = if arc.head.is_some() { &skyline[left..right] } else { &skyline };
        let level = under.iter().max().unwrap_or(&0) + 1;
        skyline[left..right].fill(level);
        level
    };
    arcs.iter().map(level).collect()
}

fn bracket(left: f64, right: f64, base: f64, top: f64) -> String {
    let bend = top + CORNER * (base - top).signum();
    let (after, before) = (left + CORNER, right - CORNER);
    format!(
        "M{left:.1} {base:.1}V{bend:.1}Q{left:.1} {top:.1} {after:.1} {top:.1}\
         H{before:.1}Q{right:.1} {top:.1} {right:.1} {bend:.1}V{base:.1}"
    )
}

/// The middle of each word, as far left as leaves room for words and labels, and the width of the row.
pub(super) fn place_words(words: &[String], stacks: &[Stack<'_>]) -> (Vec<f64>, f64) {
    let mut spans = vec![Vec::new(); words.len()];
    for (arc, ports) in stacks.iter().flat_map(|stack| stack.arcs.iter().zip(&stack.ports)) {
        let (left, right) = arc.ends();
        let needed = Font::LABEL.width(arc.label) + 2.0 * CORNER + 8.0 + ports[0] - ports[1];
        spans[right].extend((left < right).then_some((left, needed)));
    }
    let (mut middles, mut edge) = (Vec::<f64>::new(), -WORD_GAP);
    for (index, word) in words.iter().enumerate() {
        let half = stacks.iter().map(|stack| stack.room[index]).fold(Font::WORD.width(word), f64::max) / 2.0;
        let middle =
            spans[index].iter().map(|&(left, needed)| middles[left] + needed).fold(edge + WORD_GAP + half, f64::max);
        middles.push(middle);
        edge = middle + half;
    }
    (middles, edge.max(0.0))
}
