//! `layer(draw)`: between its beginning and its end, shapes go to a display list of their own.
//!
//! The checker puts a plain call of `draw` between the two, so layers nest without recursion in Rust. A fault may skip
//! the end, and then whoever stops the fault [abandons](Vm::abandon_layers) the layers that were opened meanwhile.

use std::sync::Arc;

use glam::UVec2;

use super::Images;
use crate::builtins::{Placement, Settings};
use crate::frame::{Canvas, Layer, Pass};
use crate::heap::Fault;
use crate::types::{ImageFlags, ImageValue};
use crate::vm::Vm;
use crate::vm::record::{SuspendedLayer, current_canvas};

/// A call of `layer` in progress, with what it has set aside.
pub struct OpenLayer {
    pub outer: SuspendedLayer,
    outer_settings: Settings,
    pub outer_backdrop: Option<Arc<Layer>>,
    /// It has the size of the canvas, and not one of its own or of a layer around it.
    has_canvas_units: bool,
}

impl Images {
    pub(super) fn has_canvas_units(&self) -> bool {
        self.open_layers.last().is_none_or(|layer| layer.has_canvas_units)
    }

    /// The canvas of the picture, if a layer has put another in force.
    pub(super) fn outermost_canvas(&self) -> Option<Canvas> {
        self.open_layers.first().map(|layer| current_canvas(&layer.outer_settings))
    }

    pub(in crate::vm) fn open_layer_count(&self) -> usize {
        self.open_layers.len()
    }
}

impl Vm {
    pub(super) fn begin_layer(&mut self, size: Option<UVec2>) -> Result<(), Fault> {
        self.reserve_image_bytes(self.recorder.layer.bytes())?;
        self.images.open_layers.push(OpenLayer {
            outer: self.recorder.suspend(),
            outer_settings: self.world.settings.clone(),
            outer_backdrop: self.backdrop.take(),
            has_canvas_units: size.is_none() && self.images.has_canvas_units(),
        });
        let settings = &mut self.world.settings;
        settings.background = Some([0.0; 4]);
        // The blocks around a layer place the shape that it is drawn with, and must not act on its contents as well.
        settings.placement = Placement::default();
        settings.resolution = size.map(Into::into).or(settings.resolution);
        settings.window_size = settings.window_size.filter(|_| size.is_none());
        Ok(())
    }

    pub(super) fn end_layer(&mut self) -> Result<ImageValue, Fault> {
        let (layer, _push_count) = self.recorder.take_layer();
        let layers = if layer.shapes.is_empty() { Vec::new() } else { vec![Arc::new(layer)] };
        let pass = self.draw_pass(self.background(), layers);
        let size = current_canvas(&self.world.settings).size().as_uvec2();
        let mut flags = ImageFlags::PREMULTIPLIED;
        flags.set(ImageFlags::SCALED, self.images.has_canvas_units());
        self.images.has_made_canvas_layers |= self.images.has_canvas_units();
        self.abandon_layers(self.images.open_layers.len() - 1);
        self.image_from_pass(size, flags, Pass::Draw(pass?))
    }

    /// Goes back to the recording that was in progress when this many layers were open.
    pub(in crate::vm) fn abandon_layers(&mut self, still_open: usize) {
        if let Some(outermost) = self.images.open_layers.drain(still_open..).next() {
            self.recorder.resume(outermost.outer);
            self.world.settings = outermost.outer_settings;
            self.backdrop = outermost.outer_backdrop;
        }
    }
}
