//! The slow path of the instructions that draw: shapes that use the heap or GPU code, backgrounds and `gpu` loops.
//!
//! This finds each paint's and warp's kernel through [`staging`](super::staging), and hands the result to the
//! [recorder](super::record).

use std::sync::Arc;

use super::bytecode::{GpuArgument, SiteTransform};
use super::faults::Trap;
use super::op::Reg;
use super::record::drawn_color;
use super::slow::SLOTS_PER_FUEL;
use super::{Vm, VmResult};
use crate::frame::{Background, Brush, Geometry, Layer};
use crate::heap::{Fault, is_reference, number_text};
use crate::ir::subset::GpuRole;
use crate::ir::transform_split::{GIVEN_MATRIX, GIVEN_TRANSFORM};
use crate::limits;
use crate::source::Span;
use crate::types::{LinkKind, ShapeKind, ShapeValue};

/// The background of a script that sets none: opaque black.
const DEFAULT_BACKGROUND: [f32; 4] = [0.0, 0.0, 0.0, 1.0];

impl Vm {
    /// Pushes the shape of a draw site, whatever it needs.
    pub(super) fn draw(&mut self, site: usize) -> Result<(), Trap> {
        let site = self.code.draw_sites[site].clone();
        let shape = *ShapeValue::from_slots(&self.stack.window()[site.shape.into()..]);
        let first_transform = self.recorder.layer.transforms.len();
        self.budget.charge(self.heap.slots(shape.data).len() / SLOTS_PER_FUEL);
        if shape.kind() == ShapeKind::Text {
            self.add_text(&shape, site.span)?;
        }

        self.add_stored_transforms(shape.transforms, site.span)?;
        for transform in &site.transforms {
            match transform {
                SiteTransform::Affine(call) => self.recorder.add_affine(call.function, &call.args, self.stack.window()),
                SiteTransform::Warp(warp) => self.add_warp(self.stack.read(*warp), site.span)?,
                SiteTransform::KernelWarp(call) => {
                    let invocation = self.recorder.add_gpu_loop_call(call, self.stack.window());
                    self.recorder.add_warp(invocation);
                }
            }
        }
        self.add_placement(site.span)?;
        let body = match &site.paint {
            Some(call) => Some(self.recorder.add_gpu_loop_call(call, self.stack.window())),
            None => self.add_paint(&shape, shape.paint, site.span)?,
        };
        let paints = [body, self.add_paint(&shape, shape.edge_paint, site.span)?];
        self.recorder.push_shape(&shape, paints, first_transform, Some(&self.heap), &self.world.settings, site.span);
        Ok(self.check_memory()?)
    }

    fn add_paint(&mut self, shape: &ShapeValue, paint: f64, span: Span) -> VmResult<Option<u32>> {
        if paint == 0.0 {
            return Ok(None);
        }
        self.world.painted_shape = *shape;
        self.add_invocation(paint, GpuRole::Paint, span).map(Some)
    }

    /// Adds the operands of the `with` blocks that are running, innermost first.
    fn add_placement(&mut self, span: Span) -> VmResult<()> {
        self.recorder.add_placement(&self.world.settings.placement.matrix);
        for depth in (0..self.world.settings.placement.warps.len()).rev() {
            let (warp, matrix) = self.world.settings.placement.warps[depth];
            self.add_warp(warp, span)?;
            self.recorder.add_placement(&matrix);
        }
        Ok(())
    }

    /// `clear(color)`
    pub(super) fn clear(&mut self, color: Reg) -> Result<(), Trap> {
        if let Some(color) = drawn_color(std::array::from_fn(|channel| self.stack.read(color + channel as Reg))) {
            let span = self.code.span(self.stack.running_pc());
            self.recorder.push_whole_canvas(Geometry::Backdrop, Brush::Color(color), &self.world.settings, span);
        }
        Ok(self.check_memory()?)
    }

    /// Adds the `@` operands that a shape value carries, oldest first. They are a linked list, newest first.
    fn add_stored_transforms(&mut self, newest_link: f64, span: Span) -> VmResult<()> {
        let previous_link = |link: &f64| self.heap.slots(*link).get(LinkKind::PREVIOUS_SLOT).copied();
        let links: Vec<f64> =
            std::iter::successors(Some(newest_link), previous_link).take_while(|link| is_reference(*link)).collect();
        self.budget.charge(links.len());
        for link in links.into_iter().rev() {
            let slots = self.heap.slots(link);
            let operand = &slots[LinkKind::OPERAND_SLOT..];
            let whole = GpuArgument { start: 0, slots: operand.len() as u16, is_transform: false };
            match LinkKind::from_slot(slots[0]).expect("a link begins with its kind") {
                LinkKind::Transform => {
                    self.recorder.add_affine(GIVEN_TRANSFORM, &[GpuArgument { is_transform: true, ..whole }], operand);
                }
                LinkKind::Matrix => self.recorder.add_affine(GIVEN_MATRIX, &[whole], operand),
                LinkKind::Warp => self.add_warp(operand[0], span)?,
            }
        }
        Ok(())
    }

    fn add_warp(&mut self, warp: f64, span: Span) -> VmResult<()> {
        let invocation = self.add_invocation(warp, GpuRole::Warp, span)?;
        self.recorder.add_warp(invocation);
        Ok(())
    }

    /// Makes a function value the background. It gets a layer of its own, since it outlasts the frame that sets it.
    pub(super) fn paint_background(&mut self, paint: f64) -> VmResult<()> {
        self.backdrop = Some(self.record_backdrop(paint)?);
        self.world.settings.background = None;
        Ok(())
    }

    /// A layer in which a paint covers everything.
    pub(super) fn record_backdrop(&mut self, paint: f64) -> VmResult<Arc<Layer>> {
        let suspended = self.recorder.suspend();
        let pushed = self.push_kernel_shape(Geometry::Backdrop, paint, GpuRole::Paint);
        let layer = self.recorder.resume(suspended);
        pushed.map(|()| Arc::new(layer))
    }

    /// What the script has put under everything.
    pub fn background(&self) -> Background {
        // Setting a paint clears the colour, so a colour that is set is the later of the two.
        match (self.world.settings.background, &self.backdrop) {
            (Some(color), _) => Background::Color(drawn_color(color).unwrap_or_default()),
            (None, Some(paint)) => Background::Paint(paint.clone()),
            (None, None) => Background::Color(DEFAULT_BACKGROUND),
        }
    }

    /// Pushes a whole `gpu` loop as one shape. The renderer runs its iterations.
    pub(super) fn push_gpu_loop(&mut self, count: f64, body: f64) -> Result<(), Trap> {
        if count > limits::GPU_LOOP_COUNT.into() {
            let length =
                if count.is_finite() { format!("has {} iterations", number_text(count)) } else { "never ends".into() };
            let message =
                format!("this `gpu` loop {length}, which passes the limit of {} iterations", limits::GPU_LOOP_COUNT);
            return Err(Fault::Limit(message).into());
        }
        if count >= 1.0 {
            self.push_kernel_shape(Geometry::GpuLoop { count: count as u32 }, body, GpuRole::Loop)?;
        }
        Ok(self.check_memory()?)
    }

    fn push_kernel_shape(&mut self, geometry: Geometry, function: f64, role: GpuRole) -> VmResult<()> {
        let span = self.code.span(self.stack.running_pc());
        let invocation = self.add_invocation(function, role, span)?;
        self.recorder.push_whole_canvas(geometry, Brush::Kernel(invocation), &self.world.settings, span);
        Ok(())
    }
}
