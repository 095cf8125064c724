//! Runs egui in the window: it passes events in, lays the [`Ui`] out, and keeps the shapes for the overlay.

use std::sync::Arc;
use std::time::Instant;

use egui::epaint::ClippedShape;
use egui::{ClippedPrimitive, ColorImage, Context, Order, Pos2, Rect, Vec2, ViewportId};
use winit::event::WindowEvent;
use winit::window::Window;

use super::ui::{Ui, theme};

/// A panel is placed by the size that it had in the pass before, so a change takes a few passes to settle.
const MAX_PASSES: usize = 4;

pub struct Gui {
    /// It is declared first, since its clipboard must be dropped before the window.
    state: egui_winit::State,
    window: Arc<Window>,
    context: Context,
    started: Instant,
    shapes: Vec<ClippedShape>,
    /// The window's size in logical pixels, as last laid out.
    pub size: Vec2,
    pub pixels_per_point: f32,
    /// Grows whenever the panels look different.
    pub version: u64,
    /// Grows whenever the font's atlas changes.
    pub atlas_version: u64,
    /// When egui wants another pass even if no event arrives.
    pub next_pass: Option<Instant>,
}

impl Gui {
    pub fn new(window: Arc<Window>) -> Gui {
        let context = Context::default();
        theme::apply(&context);
        Gui {
            state: egui_winit::State::new(context.clone(), ViewportId::ROOT, &window, None, None, None),
            window,
            context,
            started: Instant::now(),
            shapes: Vec::new(),
            size: Vec2::ZERO,
            pixels_per_point: 1.0,
            version: 0,
            atlas_version: 0,
            next_pass: None,
        }
    }

    /// Queues an event for the next pass.
    pub fn send(&mut self, event: &WindowEvent) {
        // egui's own guess at whether it used the event is a pass old, so the frame loop asks the questions below.
        let _ = self.state.on_window_event(&self.window, event);
    }

    /// Whether a field has the keyboard.
    pub fn is_typing(&self) -> bool {
        self.context.egui_wants_keyboard_input()
    }

    /// Whether a panel that takes clicks lies at this point, in logical pixels.
    pub fn has_panel_at(&self, point: Pos2) -> bool {
        self.context.layer_id_at(point).is_some_and(|layer| layer.order != Order::Background)
    }

    /// Lets the panels act on the queued events, and lays them out for a window of this size in logical pixels.
    pub fn run(&mut self, ui: &mut Ui, size: Vec2, pixels_per_point: f32) {
        if (size, pixels_per_point) != (self.size, self.pixels_per_point) {
            (self.size, self.pixels_per_point) = (size, pixels_per_point);
            self.version += 1;
        }
        for _ in 0..MAX_PASSES {
            let version = self.version;
            self.run_pass(ui);
            if self.version == version {
                break;
            }
        }
    }

    fn run_pass(&mut self, ui: &mut Ui) {
        // `take_egui_input` would ask the window for its size, which panics on X11 once that has been destroyed.
        let mut input = self.state.egui_input_mut().take();
        input.time = Some(self.started.elapsed().as_secs_f64());
        input.screen_rect = Some(Rect::from_min_size(Pos2::ZERO, self.size));
        input.viewports.entry(ViewportId::ROOT).or_default().native_pixels_per_point = Some(self.pixels_per_point);

        let mut output = self.context.run_pass(input, |context| ui.show(context));
        let has_new_glyphs = !output.textures_delta.is_empty();
        output.textures_delta.clear();
        self.atlas_version += u64::from(has_new_glyphs);
        self.version += u64::from(has_new_glyphs || output.shapes != self.shapes);
        self.shapes = output.shapes;
        let delay = output.viewport_output.get(&ViewportId::ROOT).map(|viewport| viewport.repaint_delay);
        self.next_pass = delay.and_then(|delay| Instant::now().checked_add(delay));
        self.state.handle_platform_output(&self.window, output.platform_output);
    }

    pub fn tessellate(&self) -> Vec<ClippedPrimitive> {
        self.context.tessellate(self.shapes.clone(), self.pixels_per_point)
    }

    /// The whole atlas, and not egui's changes to it, since a new device needs it all.
    pub fn atlas(&self) -> ColorImage {
        self.context.fonts(|fonts| fonts.image())
    }
}
