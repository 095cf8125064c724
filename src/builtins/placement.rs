//! What `with` blocks do to the shapes that are pushed while they run.
//!
//! The checker writes a call at the start of a block and one at each way out. Nested matrices are multiplied as each
//! block begins, so a shape gets one transform op for all of them, however deep they are. Only a warp adds another.

use glam::{DAffine2, DMat3};

use super::Cpu::Native;
use super::{Builtin, Effect, Elimination, Intrinsic, NativeCall, row};
use crate::heap::{Fault, ObjectFlags};
use crate::types::LinkKind;

/// The transform ops of the blocks that are running.
#[derive(Clone, Debug, Default)]
pub struct Placement {
    /// The product of the matrices inside the innermost warp. It acts first.
    pub matrix: DAffine2,
    /// Each warp's closure with the product of the matrices between it and the next warp out, outermost first. The
    /// block keeps its closure in a register until it ends, so the collector need not look here.
    pub warps: Vec<(f64, DAffine2)>,
}

/// Enough of a [`Placement`] to end the blocks that have begun since.
#[derive(Clone, Copy)]
pub struct PlacementMark {
    matrix: DAffine2,
    warp_count: usize,
}

impl Placement {
    pub fn mark(&self) -> PlacementMark {
        PlacementMark { matrix: self.matrix, warp_count: self.warps.len() }
    }

    pub fn return_to(&mut self, mark: PlacementMark) {
        self.matrix = mark.matrix;
        self.warps.truncate(mark.warp_count);
    }
}

pub fn rows() -> Vec<Builtin> {
    let step = |signature, intrinsic, body| {
        row(signature, "", Native(body)).intrinsic(intrinsic).effect(Effect::Places).eliminated(Elimination::ByRule)
    };
    vec![
        step("(begin with)(matrix: mat3) -> mat3", Intrinsic::BeginMatrix, |call| {
            let matrix = &mut call.world.settings.placement.matrix;
            DMat3::from(*matrix).write_cols_to_slice(call.out);
            *matrix *= affine(call.args);
            Ok(())
        }),
        step("(end with)(outer: mat3)", Intrinsic::EndMatrix, |call| {
            call.world.settings.placement.matrix = affine(call.args);
            Ok(())
        }),
        step("(begin with)(warp: fn(vec2) -> vec2)", Intrinsic::BeginWarp, |call| {
            let Placement { matrix, warps } = &mut call.world.settings.placement;
            warps.push((call.args[0], std::mem::take(matrix)));
            Ok(())
        }),
        step("(end with)(warp: fn(vec2) -> vec2)", Intrinsic::EndWarp, |call| {
            let Placement { matrix, warps } = &mut call.world.settings.placement;
            *matrix = warps.pop().map_or(*matrix, |(_, outer)| outer);
            Ok(())
        }),
        row("(placement)() -> list[float]", "", Native(as_links)).intrinsic(Intrinsic::Placement),
    ]
}

/// A `mat3` without its bottom row, which `@` ignores.
fn affine(slots: &[f64]) -> DAffine2 {
    DAffine2::from_mat3(DMat3::from_cols_slice(slots))
}

/// Gives the placement as the [links](LinkKind) that a stored shape would hold, for the prelude of a `gpu` loop.
fn as_links(call: &mut NativeCall) -> Result<(), Fault> {
    let Placement { matrix, warps } = &call.world.settings.placement;
    let outer = warps.iter().rev().map(|&(warp, matrix)| (Some(warp), matrix));
    let mut latest = 0.0;
    for (warp, matrix) in std::iter::once((None, *matrix)).chain(outer) {
        if let Some(warp) = warp {
            latest = call.heap.allocate(&[LinkKind::Warp.to_slot(), latest, warp], ObjectFlags::empty())?;
        }
        if matrix != DAffine2::IDENTITY {
            let link = [&[LinkKind::Matrix.to_slot(), latest][..], &DMat3::from(matrix).to_cols_array()].concat();
            latest = call.heap.allocate(&link, ObjectFlags::empty())?;
        }
    }
    call.set_result(latest)
}
