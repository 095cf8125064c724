//! GPU code in the IR, with everything that it needs and nothing that a GPU lacks.

use std::sync::atomic::{AtomicU64, Ordering};

use super::walk::{self, Node};
use super::{Expr, FuncId, GlobalId, Program, Stmt};
use crate::source::Span;
use crate::types::{InstancedShape, LineCap, Mipmaps};

/// A first-order program with no heap, which both the shader generator and the VM can run.
///
/// Staging and the transform split make kernels. [`validate`](super::validate) holds them to the rules of any
/// [`Program`], and to these:
///
/// - Its types are `Void`, `Float`, `Int`, `Bool`, `Vec`, `IntVec`, `Color`, `Mat`, `Transform`, `Optional`, `Record`,
///   `Slice` and `InlineArray`. A record has at least one member.
/// - Its statements are `Let`, `Assign`, `Eval`, `If`, `Loop`, `Break`, `Continue`, `Return`, `Emit`, `DebugValue`
///   and `FailedAssertion`.
/// - Its expressions are `Const`, `Local`, `Global`, `InOut`, `Builtin` (with a GPU lowering), `Call`, `Compose`,
///   `Extract`, `Swizzle`, `Index`, `Length`, `And`, `Or`, `Conditional` and `Block`.
/// - A function comes after all that it calls, and has no captures. Parameters may be assigned.
/// - A temporary local may have no `Let`. It is then assigned before its value matters, and is visible in the
///   whole function.
///
/// A kernel cannot raise an error. Where the script would, the value is unspecified.
#[derive(Debug)]
pub struct Kernel {
    /// Unique in the process, for caches.
    pub id: u64,
    pub program: Program,
    /// The first globals are the inputs, which are never assigned. Each is a number, bool, vector, colour,
    /// matrix, transform or slice, named by the script's path to it (`s.ball.pos`). An invocation holds their
    /// slots in order. Some are read only by `DebugValue`s. The other globals are scratch space for one invocation.
    pub inputs: usize,
    /// What is called from outside:
    ///
    /// - a paint has `fn(vec2) -> color` and a warp `fn(vec2) -> vec2`;
    /// - a `gpu` loop has `fn(index: float)`, which runs `Emit`s;
    /// - the transform kernel has one function for each distinct `@` operand. It has no inputs; its functions take
    ///   floats, bools, vectors, colours, matrices and transforms, and return a transform or a `mat3`;
    /// - a library has the exported functions.
    pub entries: Vec<FuncId>,
    /// In a library, the first value of each global that is a `gpu let`, made of constants and inputs. Any other kernel
    /// assigns those at the start of each function that is called from outside.
    pub initial_values: Vec<(GlobalId, Expr)>,
    /// The most `Emit`s that one invocation can run.
    pub max_shapes: u32,
    /// The functions that `Emit`s use as paints.
    pub paints: Vec<FuncId>,
    /// The functions that `Emit`s use as warps.
    pub warps: Vec<FuncId>,
    /// Whether an `Emit` has a stroke that [needs an outline](Emit::needs_outline).
    pub outlines_strokes: bool,
    /// Whether it calls `previous`.
    pub reads_previous: bool,
    /// What it reads of the images among its inputs, in the order in which a shader binds them.
    pub textures: Vec<Texture>,
    /// For the paint of `color: picture`: the slot of the input that is the position of the shape's bounds. The paint
    /// uses its point only relative to that, so a shape far from the origin can move both and lose no precision.
    pub bounds_position: Option<usize>,
}

/// An image that a kernel reads, or the mipmaps of one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Texture {
    /// A float, which is an index into the images of the invocation's layer. It is used only as the first operand of
    /// a [`ReadTexture`](crate::builtins::Intrinsic::ReadTexture).
    pub input: GlobalId,
    /// Where that input lies among an invocation's slots.
    pub slot: usize,
    /// These begin with the first level below the image itself.
    pub mipmaps: Option<Mipmaps>,
}

impl Kernel {
    pub fn new(program: Program, inputs: usize, entries: Vec<FuncId>) -> Self {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        let id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
        Kernel {
            id,
            program,
            inputs,
            entries,
            initial_values: Vec::new(),
            max_shapes: 0,
            paints: Vec::new(),
            warps: Vec::new(),
            outlines_strokes: false,
            reads_previous: false,
            textures: Vec::new(),
            bounds_position: None,
        }
    }

    /// Where the paint, the warp or the body of the `gpu` loop is written.
    pub fn span(&self) -> Span {
        self.program.function(self.entries[0]).span
    }

    /// Whether it is a `gpu` loop whose shapes each need a mesh or an outline of their own, which only the CPU makes.
    pub fn has_tessellated_shapes(&self) -> bool {
        !self.warps.is_empty() || self.outlines_strokes
    }

    pub fn any_emit(&self, test: impl Fn(&Emit) -> bool) -> bool {
        let mut passes = |node| matches!(node, Node::Stmt(Stmt::Emit(emit)) if test(emit));
        self.program.functions.iter().any(|function| walk::any(&function.body, &mut passes))
    }

    /// The slots of all its inputs.
    pub fn input_slots(&self) -> usize {
        self.program.globals[..self.inputs].iter().map(|input| input.ty.slots()).sum()
    }
}

/// One shape of a `gpu` loop. The operands have no effects, so they may be evaluated in any order.
#[derive(Clone, Debug)]
pub struct Emit {
    pub kind: InstancedShape,
    /// A `vec2`: the centre, position or first point.
    pub position: Expr,
    /// A `vec2`: the radius twice, the radii, the size, or the second point.
    pub extent: Expr,
    /// A `vec2`: a triangle's third point, an arc's angles, or in x the radius of a rect's corners.
    pub detail: Expr,
    /// A float: the number of the origin of a rect that `position` names.
    pub anchor: Expr,
    pub color: Expr,
    /// A float: the stroke's width, or negative for a fill. A line or point then has a width of 1.
    pub render_mode: Expr,
    /// A float: the slot of a [`BlendMode`](crate::types::BlendMode).
    pub blend_mode: Expr,
    /// The cap and the join as floats, and the dashes as a `vec2`, unless the stroke is known to be the usual one.
    pub stroke_style: Option<[Expr; 3]>,
    /// Replaces the colour.
    pub paint: Option<BoundFunction>,
    pub transforms: Vec<EmitTransform>,
    pub span: Span,
}

impl Emit {
    /// Its operands, other than those of its paint and its transforms.
    pub fn operands(&self) -> impl Iterator<Item = &Expr> {
        let Emit { position, extent, detail, anchor, color, render_mode, blend_mode, stroke_style, .. } = self;
        [position, extent, detail, anchor, color, render_mode, blend_mode]
            .into_iter()
            .chain(stroke_style.iter().flatten())
    }

    /// Whether its stroke is drawn from an outline, as all with a style are but a solid line or a point.
    pub fn needs_outline(&self) -> bool {
        self.stroke_style.as_ref().is_some_and(|[_, _, dash]| {
            let is_solid = dash.as_constant().is_some_and(|lengths| lengths[1] <= 0.0);
            !(is_solid && matches!(self.kind, InstancedShape::Line | InstancedShape::Point))
        })
    }

    pub fn may_be_filled(&self) -> bool {
        self.render_mode.as_constant().is_none_or(|mode| mode[0] < 0.0)
    }

    /// The cap of a line or a point, unless it is known to be round.
    pub fn flat_cap(&self) -> Option<&Expr> {
        let [cap, ..] = self.stroke_style.as_ref()?;
        (cap.as_constant() != Some(&[LineCap::Round.to_slot()])).then_some(cap)
    }
}

#[derive(Clone, Debug)]
pub enum EmitTransform {
    /// A transform or a `mat3`.
    Affine(Expr),
    Warp(BoundFunction),
}

/// A paint or a warp made inside a `gpu` loop. The function takes the point, then these values of the iteration.
#[derive(Clone, Debug)]
pub struct BoundFunction {
    pub function: FuncId,
    pub args: Vec<Expr>,
}
