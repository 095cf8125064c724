//! Routes each of the window's events to the viewer's shortcuts, to the panels or to the sketch.

use std::hash::{BuildHasher, RandomState};
use std::time::Instant;

use egui::Pos2;
use glam::{DVec2, dvec2};
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::window::Fullscreen;

use super::{ForcedFrame, FrameLoop, to_uvec2};
use crate::app::failure::Failure;
use crate::app::terminal;
use crate::viewer::input::Switch;
use crate::viewer::screenshot;
use crate::viewer::script_thread::ScriptCommand;
use crate::viewer::shortcuts::{self, Shortcut};
use crate::viewer::ui::messages;

/// The logical pixels of a touchpad's scroll that count as one notch of a wheel.
const PIXELS_PER_NOTCH: f64 = 100.0;
/// A new seed is below this.
const ROLLED_SEEDS: u64 = 1_000_000;

impl FrameLoop {
    pub(super) fn handle_window_event(&mut self, event: WindowEvent) {
        let is_typing = self.gui.is_typing();
        #[expect(clippy::wildcard_enum_match_arm, reason = "the viewer has no use for most of winit's events")]
        match &event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.is_closing = true,
            WindowEvent::Resized(size) => {
                if to_uvec2(*size) != self.window_size {
                    self.ui.probe = None;
                    self.holds_canvas &= self.is_replaying || self.has_asked_for(to_uvec2(*size));
                }
                self.window_size = to_uvec2(*size);
                self.repaint_at = Some(Instant::now());
            }
            WindowEvent::ScaleFactorChanged { scale_factor, .. } => self.scale_factor = *scale_factor,
            WindowEvent::RedrawRequested => self.repaint_at = Some(Instant::now()),
            WindowEvent::Occluded(is_occluded) => {
                self.is_occluded = *is_occluded;
                self.repaint_at = Some(Instant::now());
            }
            WindowEvent::Focused(false) => self.input.release_all(),
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => self.handle_key(event, is_typing),
            WindowEvent::CursorMoved { position, .. } => self.handle_pointer_move(dvec2(position.x, position.y)),
            WindowEvent::MouseInput { state, button, .. } => self.handle_button(*button, *state),
            WindowEvent::MouseWheel { delta, .. } => self.handle_scroll(*delta),
            _ => {}
        }
        self.send_to_panels(&event, is_typing);
    }

    /// A pass of egui sees only the last of several clicks, and a click or a key decides who gets the next key. So
    /// each has a pass to itself.
    fn send_to_panels(&mut self, event: &WindowEvent, is_typing: bool) {
        let needs_own_pass = if let WindowEvent::KeyboardInput { event, .. } = event {
            // The sketch's keys are kept from egui, which would take Tab to move into a field.
            if event.state.is_pressed() && !is_typing && !shortcuts::is_copy(&event.logical_key, self.modifiers) {
                return;
            }
            is_typing
        } else {
            matches!(event, WindowEvent::MouseInput { .. })
        };
        if needs_own_pass {
            self.run_panels();
        }
        self.gui.send(event);
        if needs_own_pass {
            self.run_panels();
        }
    }

    /// Input is dropped when no frame would consume it, since it would pile up unseen. During a pause it is kept for
    /// the next step.
    fn sketch_takes_input(&self) -> bool {
        self.ui.error.is_none() && !self.is_replaying && self.script.as_ref().is_some_and(|script| !script.is_still())
    }

    pub(super) fn logical_pointer(&self) -> Option<Pos2> {
        self.pointer.map(|pointer| (pointer / self.scale_factor).as_vec2().to_array().into())
    }

    /// Whether a click or a turn of the wheel, where the pointer is, belongs to the sketch.
    fn sketch_takes_pointer(&self) -> bool {
        self.sketch_takes_input() && !self.logical_pointer().is_some_and(|pointer| self.gui.has_panel_at(pointer))
    }

    fn handle_pointer_move(&mut self, pointer: DVec2) {
        if self.pointer.replace(pointer) != Some(pointer) && self.shown.is_some() {
            self.input.move_pointer(self.letterbox().to_canvas(pointer));
        }
    }

    fn handle_button(&mut self, button: MouseButton, state: ElementState) {
        if !state.is_pressed() {
            self.input.release(Switch::Button(button));
        } else if let Some(pointer) = self.pointer.filter(|_| self.sketch_takes_pointer()) {
            // A resize may have moved the canvas under the pointer, so its position is sent again.
            self.input.move_pointer(self.letterbox().to_canvas(pointer));
            self.input.press_button(button);
        }
    }

    fn handle_scroll(&mut self, delta: MouseScrollDelta) {
        let notches = match delta {
            MouseScrollDelta::LineDelta(_, lines) => -f64::from(lines),
            MouseScrollDelta::PixelDelta(distance) => -distance.y / self.scale_factor / PIXELS_PER_NOTCH,
        };
        if self.sketch_takes_pointer() {
            self.input.turn_wheel(notches);
        }
    }

    fn handle_key(&mut self, event: &KeyEvent, is_typing: bool) {
        if !event.state.is_pressed() {
            self.input.release(Switch::Key(event.physical_key));
        } else if is_typing && event.logical_key.to_text().is_some() {
            // A field has its own uses for Ctrl with a letter, but none for a function key.
        } else if let Some(shortcut) = Shortcut::for_key(&event.logical_key, self.modifiers) {
            // Holding the key that steps plays the sketch slowly. No other shortcut repeats.
            if !event.repeat || shortcut == Shortcut::Step {
                self.run_shortcut(shortcut);
            }
        } else if self.sketch_takes_input() && !is_typing {
            self.input.press_key(event);
        }
    }

    fn run_shortcut(&mut self, shortcut: Shortcut) {
        match shortcut {
            Shortcut::Help => self.ui.shows_help = !self.ui.shows_help,
            Shortcut::Controls => self.ui.controls.toggle(),
            Shortcut::Counter => self.shows_counter = !self.shows_counter,
            Shortcut::NewSeed => self.roll_seed(),
            Shortcut::Restart => self.script_thread.send(ScriptCommand::Restart { seed: None }),
            Shortcut::Pause => self.ui.is_paused = !self.ui.is_paused,
            Shortcut::Step => {
                self.ui.is_paused = true;
                self.forced_frame = Some(ForcedFrame::SingleStep);
            }
            Shortcut::Probe => self.probe_at_pointer(),
            Shortcut::Screenshot => self.take_screenshot(),
            Shortcut::Fullscreen => {
                let window = &self.window.winit;
                window.set_fullscreen(window.fullscreen().is_none().then_some(Fullscreen::Borderless(None)));
            }
            Shortcut::Quit => self.is_closing = true,
        }
    }

    /// The seed is short, so that it can be read off and typed.
    fn roll_seed(&mut self) {
        let seed = RandomState::new().hash_one(Instant::now()) % ROLLED_SEEDS;
        self.script_thread.send(ScriptCommand::Restart { seed: Some(seed) });
    }

    fn take_screenshot(&mut self) {
        let (Some(screen), Some(shown)) = (&self.screen, &self.shown) else { return };
        let image = shown.at_canvas_size(&mut screen.renderer.lock()).map_err(Failure::from);
        let recipe = shown.recipe.within_limits();
        match image.and_then(|image| screenshot::save(&image, &recipe, &self.options.script.file)) {
            Ok(path) => {
                let caveat = recipe.gap.map(|gap| format!(", but --like may not give it again: {gap}"));
                self.announce(&format!("saved {}{}", path.display(), caveat.unwrap_or_default()));
            }
            Err(failure) => self.report_in_toast(&failure),
        }
    }

    pub(super) fn announce(&mut self, message: &str) {
        terminal::note(message);
        self.ui.show_toast(messages::plain(message));
    }
}
