//! What the kernels take for a term's blocks, in processor cycles, roughly.

/// A term's typical block.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Estimate {
    /// How many there are for one input.
    pub blocks: f64,
    pub rows: f64,
    pub steps: f64,
    pub lanes: f64,
    /// Whether the inputs of a group are steps; otherwise they multiply the lanes.
    pub sums_inputs: bool,
    /// The numbers of factors of each sort, as in a kernel's block.
    pub vectors: f64,
    pub scalars: f64,
    pub after: f64,
    pub is_matrix_product: bool,
    pub sums_lanes: bool,
    /// Cells of one input that are first copied, one by one, to be neighbours.
    pub copied: f64,
}

const BLOCK: f64 = 90.0;
const TILE: f64 = 14.0;
const LATENCY: f64 = 4.0;

impl Estimate {
    /// For each of a group of inputs, with `width` lanes to a vector. `loads` is the cost of loading one.
    pub fn cycles(&self, inputs: f64, width: f64, load: f64) -> f64 {
        let (steps, lanes) =
            if self.sums_inputs { (self.steps * inputs, self.lanes) } else { (self.steps, self.lanes * inputs) };
        let vectors = if lanes < width { lanes } else { (lanes / width).ceil() };
        let tiles = (vectors / 4.0).ceil();
        let step = match self.is_matrix_product {
            true => (0.5 * vectors).max(1.0) + (self.vectors - 1.0) * vectors / self.rows,
            false => (vectors * self.vectors.max(1.0) * load + tiles * self.scalars).max(LATENCY * tiles),
        };
        let finish = vectors * (2.0 + self.after) * load + tiles * if self.sums_lanes { 2.0 * TILE } else { TILE };
        self.blocks * ((BLOCK + self.rows * (steps * step + finish)) / inputs + 2.0 * self.copied)
    }
}

/// The cycles to load a vector from a chart of so many bytes.
pub(super) fn load(bytes: f64) -> f64 {
    match bytes {
        ..=1e5 => 0.6,
        ..=1e6 => 0.9,
        ..=1.6e7 => 1.4,
        _ => 3.0,
    }
}
