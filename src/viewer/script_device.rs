//! The script thread's way to the window's renderer, for the images that cannot wait until a frame is drawn.
//!
//! A sketch keeps one [`ImageDevice`] for life, while the window's renderer is opened after the script has begun, and is
//! replaced when its device is lost. So the sketch is given a slot, which holds whichever renderer there is.
//!
//! The script thread locks the slot and then the renderer. The frame loop never holds the renderer while it asks for
//! the slot, and holds neither while it waits for the script.

use crate::app::shared_renderer::SharedRenderer;
use crate::frame::{ImageDevice, PassList, PassRunner};
use crate::render::CpuRenderer;
use crate::render::gpu::GpuRenderer;

/// Empty if the window has no renderer.
pub struct RendererSlot(pub Option<SharedRenderer<GpuRenderer>>);

impl PassRunner for RendererSlot {
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String> {
        match &self.0 {
            Some(renderer) => renderer.lock().run_passes(passes, scale),
            // A save or `on_exit` may still run the script.
            None => CpuRenderer::default().run_passes(passes, scale),
        }
    }
}

#[derive(Clone)]
pub struct ScriptDevice {
    pub slot: SharedRenderer<RendererSlot>,
    /// The sketch's handle on the slot.
    pub images: ImageDevice,
}

impl ScriptDevice {
    pub fn empty() -> ScriptDevice {
        let slot = SharedRenderer::new(RendererSlot(None));
        ScriptDevice { images: slot.image_device(1.0), slot }
    }
}
