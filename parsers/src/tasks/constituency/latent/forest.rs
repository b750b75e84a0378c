//! Anchored rules of the plain grammar, as the input of `latent.rules`.

use crate::constituency::grammar::{Grammar, States};
use crate::{Result, files};
use semichart::{ArrayMut, Engine, Input, PredicateId, Relation, Rules};

/// The relations of `latent.rules`, by the number of children.
const EDGES: [&str; 3] = ["leaf", "unary", "binary"];
const STATES: [&str; 3] = ["leaf_states", "unary_states", "binary_states"];

/// One rule at one place.
#[derive(Clone, Copy, Debug)]
pub(super) struct Edge {
    pub node: u32,
    /// As many as the rule has. For a lexical rule, the first is the sentence's leaf.
    pub children: [u32; 2],
    pub rule: u32,
    pub score: f64,
}

/// A tree or many, whose last node is the top. A node's number is greater than its children's.
#[derive(Clone, Default)]
pub(super) struct Forest {
    pub nodes: usize,
    /// By the number of children.
    pub edges: [Vec<Edge>; 3],
}

/// A number for each edge of a forest, or each tuple of the three relations over states.
pub(super) type ByEdge = [Vec<f64>; 3];

/// A forest's relations. Its lexical rules are numbered by their places among its leaves.
pub(super) struct Lists {
    nodes: usize,
    pub top: Relation,
    edges: [Relation; 3],
}

/// One grammar's relations over states, but for the lexical one, which each forest gets afresh.
#[derive(Debug)]
pub(super) struct Tables {
    pub unary: Relation,
    pub binary: Relation,
    rules: usize,
    states: usize,
}

#[derive(Debug)]
pub(super) struct LatentRules(pub Rules);

impl Forest {
    pub fn lists(&self) -> Result<Lists> {
        let [leaves, unary, binary] = &self.edges;
        let edges = [
            Relation::new(2, (0..).zip(leaves).map(|(place, edge)| ([edge.node, place], edge.score)))?,
            Relation::new(3, unary.iter().map(|edge| ([edge.node, edge.children[0], edge.rule], edge.score)))?,
            Relation::new(
                4,
                binary
                    .iter()
                    .map(|&Edge { node, children: [left, right], rule, score }| ([node, left, right, rule], score)),
            )?,
        ];
        let top = Relation::new(2, self.nodes.checked_sub(1).map(|top| ([top as u32, 0], 0.0)))?;
        Ok(Lists { nodes: self.nodes, top, edges })
    }

    /// The weights of each leaf's states.
    pub fn leaf_weights<'a>(&self, weights: &'a States) -> impl Iterator<Item = &'a [f32]> {
        self.edges[0].iter().map(|leaf| &weights.blocks[leaf.rule as usize].cells[..])
    }
}

/// The relation `leaf_states`, from each leaf's weights.
pub(super) fn leaf_states<'a>(leaves: impl Iterator<Item = &'a [f32]>) -> Result<Relation> {
    let tuples =
        |(leaf, weights): (u32, &'a [f32])| (0..).zip(weights).map(move |(x, weight)| ([leaf, x], weight.ln().into()));
    Ok(Relation::new(2, (0..).zip(leaves).flat_map(tuples))?)
}

impl Tables {
    /// The tuples follow the order of the rules and of their cells.
    pub fn new(plain: &Grammar, weights: &States) -> Result<Self> {
        let with_children = |count: usize| {
            let blocks = (0..)
                .zip(&weights.blocks)
                .filter(move |(rule, _)| plain.productions[*rule as usize].symbols().count() == count);
            let rows = blocks
                .flat_map(|(rule, block)| block.iter().map(move |(row, cells)| (rule, row.map(u32::from), cells)));
            rows.flat_map(|(rule, [y, z], cells)| {
                (0..).zip(cells).map(move |(x, cell)| ([rule, y, z, x], f64::from(cell.ln())))
            })
        };
        Ok(Self {
            unary: Relation::new(3, with_children(1).map(|([rule, y, _, x], score)| ([rule, y, x], score)))?,
            binary: Relation::new(4, with_children(2))?,
            rules: plain.productions.len(),
            states: weights.sizes.iter().copied().max().unwrap_or(1),
        })
    }

    /// Every rule with one state, and the weight 1.
    pub fn unit(plain: &Grammar) -> Result<Self> {
        Self::new(plain, &States::unsplit(plain, &vec![1.0; plain.productions.len()]))
    }
}

impl LatentRules {
    pub fn new() -> Result<Self> {
        files::load_rules("latent", &[]).map(Self)
    }

    pub fn predicate(&self, name: &str) -> PredicateId {
        self.0.predicate(name).expect("latent.rules declares it").id()
    }

    pub fn input<'a>(&'a self, lists: &'a Lists, tables: &'a Tables, leaves: &'a Relation) -> Input<'a> {
        let input = Input::new(&self.0).size("n", lists.nodes).size("State", tables.states);
        let input = input.size("Rule", tables.rules.max(lists.edges[0].len())).relation("top", &lists.top);
        let relations =
            EDGES.into_iter().zip(&lists.edges).chain(STATES.into_iter().zip([leaves, &tables.unary, &tables.binary]));
        relations.fold(input, |input, (name, relation)| input.relation(name, relation))
    }

    /// The marginal of each edge, if the forest has a tree.
    pub fn edge_marginals(&self, engine: &mut Engine, forest: &Forest, input: &Input<'_>) -> Result<Option<ByEdge>> {
        let mut marginals = forest.edges.each_ref().map(|edges| vec![0.0; edges.len()]);
        let log_z = self.add_marginals(engine, input, &EDGES, &mut marginals)?;
        Ok((log_z > f64::NEG_INFINITY).then_some(marginals))
    }

    /// Adds the expected uses of the tuples of the first few relations over states, and returns log Z.
    pub fn add_counts(&self, engine: &mut Engine, input: &Input<'_>, counts: &mut [Vec<f64>]) -> Result<f64> {
        self.add_marginals(engine, input, &STATES, counts)
    }

    fn add_marginals(
        &self,
        engine: &mut Engine,
        input: &Input<'_>,
        names: &[&str],
        sums: &mut [Vec<f64>],
    ) -> Result<f64> {
        let mut targets = Vec::new();
        for (name, cells) in names.iter().zip(sums) {
            let shape = [cells.len()];
            targets.push((self.predicate(name), ArrayMut::new(cells, &shape)?));
        }
        Ok(engine.marginals_into(input, &mut targets)?)
    }
}
