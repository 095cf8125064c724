//! A k-d tree over a shape's box, in each of whose cells the warp is close to affine.
//!
//! It grows only where it is visited, so the warp is measured only where the shape has ink.

use super::Warp;
use super::block::{Block, Criteria, Region, Verdict};

/// How many blocks of one shape may be judged, and one more for this many pixels of the picture.
const MAX_BLOCKS: f64 = 262_144.0;
const PIXELS_PER_EXTRA_BLOCK: f64 = 64.0;
/// How many times the segments or triangles of one shape may be cut in two.
const MAX_CUTS: usize = 1 << 20;
/// The triangles that bridge a fill's tears may span the picture this many times.
const MAX_OVERDRAW: f64 = 256.0;

/// Following the warp this closely would take too much time or memory.
pub struct OverBudget;

#[derive(Clone, Copy)]
pub struct NodeId(usize);

/// What a visitor finds at a node.
#[derive(Clone, Copy)]
pub enum Visit {
    Hidden,
    Cell,
    /// The children lie below and above where the coordinate `axis` is `line`.
    Fork {
        axis: usize,
        line: f64,
        children: [NodeId; 2],
    },
}

enum Node {
    Unjudged(Box<Block>),
    /// A part of a settled block, which is still to be halved this many times along each axis.
    Grid(Region, [u8; 2]),
    Visited(Visit),
}

pub struct CellTree {
    pub criteria: Criteria,
    nodes: Vec<Node>,
    /// The most pixels that one unit becomes, in any cell that was visited.
    pub stretch: f64,
    blocks: u32,
    pub cuts: usize,
    torn_area: f64,
}

impl CellTree {
    pub const ROOT: NodeId = NodeId(0);

    pub fn new(criteria: Criteria, warp: Warp) -> CellTree {
        let root = Node::Unjudged(Box::new(Block::new(criteria.bounds, warp)));
        CellTree { criteria, nodes: vec![root], stretch: 0.0, blocks: 0, cuts: 0, torn_area: 0.0 }
    }

    #[inline]
    pub fn visit(&mut self, node: NodeId, warp: Warp) -> Result<Visit, OverBudget> {
        if let Node::Visited(visit) = self.nodes[node.0] { Ok(visit) } else { self.grow(node, warp) }
    }

    fn grow(&mut self, node: NodeId, warp: Warp) -> Result<Visit, OverBudget> {
        let visit = match std::mem::replace(&mut self.nodes[node.0], Node::Visited(Visit::Cell)) {
            Node::Visited(visit) => visit,
            Node::Grid(region, halvings) => self.grid(region, halvings),
            Node::Unjudged(block) => self.judge(&block, warp),
        };
        self.nodes[node.0] = Node::Visited(visit);
        let target = self.criteria.target;
        let pixels = target.picture.element_product();
        let overdraws = target.is_filled && self.torn_area > MAX_OVERDRAW * pixels;
        if overdraws || f64::from(self.blocks) > MAX_BLOCKS + pixels / PIXELS_PER_EXTRA_BLOCK {
            return Err(OverBudget);
        }
        Ok(visit)
    }

    /// Notes that a segment or a polygon was cut in two.
    pub fn count_cut(&mut self) -> Result<(), OverBudget> {
        self.cuts += 1;
        if self.cuts > MAX_CUTS { Err(OverBudget) } else { Ok(()) }
    }

    fn judge(&mut self, block: &Block, warp: Warp) -> Visit {
        self.blocks += 1;
        match block.judge(&self.criteria, warp) {
            Verdict::Hidden => Visit::Hidden,
            Verdict::Halve(axis) => {
                self.fork(block.region, axis, block.halves(axis, warp).map(|half| Node::Unjudged(Box::new(half))))
            }
            Verdict::Settled(settled) => {
                self.stretch = self.stretch.max(settled.stretch);
                self.torn_area += settled.torn_area;
                self.grid(block.region, settled.halvings)
            }
        }
    }

    fn grid(&mut self, region: Region, mut halvings: [u8; 2]) -> Visit {
        if halvings == [0, 0] {
            return Visit::Cell;
        }
        let axis = usize::from(halvings[1] > halvings[0]);
        halvings[axis] -= 1;
        self.fork(region, axis, region.halves(axis).map(|half| Node::Grid(half, halvings)))
    }

    fn fork(&mut self, region: Region, axis: usize, children: [Node; 2]) -> Visit {
        let first = self.nodes.len();
        self.nodes.extend(children);
        Visit::Fork { axis, line: region.middle(axis), children: [NodeId(first), NodeId(first + 1)] }
    }
}
