//! The canvas of a `resizable` sketch, which takes the size that its host gives it.

use super::Sketch;
use crate::diagnostic::Error;
use crate::limits;

/// The nearest size that a canvas can have.
pub(super) fn canvas_size(asked: [u32; 2]) -> (u32, u32) {
    asked.map(|side| side.clamp(1, limits::CANVAS_SIDE)).into()
}

impl Sketch {
    /// Whether the script has asked, with `resizable(true)`, for a canvas as large as the host's window.
    pub fn is_resizable(&self) -> bool {
        self.vm.world.settings.is_resizable
    }

    /// Gives the canvas the size that the host last sent.
    pub(super) fn follow_window(&mut self) -> Result<(), Error> {
        let before = self.canvas();
        self.vm.world.settings.window_size = self.options.size.map(canvas_size);
        if self.canvas() == before {
            return Ok(());
        }
        // The shapes of start-up are only placed anew. Its layers would be stretched, so it has to make them again.
        if self.start_up_made_canvas_layers {
            let needs_restart = self.needs_restart;
            self.reload_keeping_state(&self.script.clone(), self.params.clone())?;
            self.needs_restart = needs_restart;
        }
        if self.vm.world.settings.persist && self.underpainting.is_some() {
            self.init_layer.clone_from(&self.underpainting);
        }
        Ok(())
    }
}
