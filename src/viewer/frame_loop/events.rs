//! Routes each of the window's events to the viewer's shortcuts, to the panels or to the sketch.

use std::time::Instant;

use glam::{DVec2, Vec2, dvec2};
use winit::event::{ElementState, KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::window::Fullscreen;

use super::{ForcedFrame, FrameLoop, to_uvec2};
use crate::app::terminal;
use crate::viewer::script_thread::ScriptCommand;
use crate::viewer::shortcuts::Shortcut;
use crate::viewer::shown_frame::save_screenshot;
use crate::viewer::ui::messages;

/// The logical pixels of a touchpad's scroll that count as one notch of a wheel.
const PIXELS_PER_NOTCH: f64 = 100.0;

impl FrameLoop {
    pub(super) fn handle_window_event(&mut self, event: WindowEvent) {
        #[expect(clippy::wildcard_enum_match_arm, reason = "the viewer has no use for most of winit's events")]
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.is_closing = true,
            WindowEvent::Resized(size) => {
                if to_uvec2(size) != self.window_size {
                    self.ui.probe = None;
                }
                self.window_size = to_uvec2(size);
                self.repaint_at = Some(Instant::now());
            }
            WindowEvent::ScaleFactorChanged { scale_factor, .. } => self.scale_factor = scale_factor,
            WindowEvent::RedrawRequested => self.repaint_at = Some(Instant::now()),
            WindowEvent::Occluded(is_occluded) => {
                self.is_occluded = is_occluded;
                self.repaint_at = Some(Instant::now());
            }
            WindowEvent::Focused(false) => {
                self.input.release_all();
                self.ui.controls.release();
            }
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => self.handle_key(&event),
            WindowEvent::CursorMoved { position, .. } => self.handle_pointer_move(dvec2(position.x, position.y)),
            WindowEvent::CursorLeft { .. } => self.ui.controls.hover(None),
            WindowEvent::MouseInput { state, button, .. } => self.handle_button(button, state),
            WindowEvent::MouseWheel { delta, .. } => self.handle_scroll(delta),
            _ => {}
        }
        if let Some((param, value)) = self.ui.controls.take_change() {
            self.input.set_param(param, value);
            self.forced_frame.get_or_insert(ForcedFrame::Refresh);
        }
    }

    /// Input is dropped when no frame would consume it, since it would pile up unseen. During a pause it is kept for
    /// the next step.
    fn sketch_takes_input(&self) -> bool {
        self.ui.error.is_none() && !self.is_replaying && self.script.as_ref().is_some_and(|script| !script.is_still())
    }

    pub(super) fn logical_pointer(&self) -> Option<Vec2> {
        self.pointer.map(|pointer| (pointer / self.scale_factor).as_vec2())
    }

    fn handle_pointer_move(&mut self, pointer: DVec2) {
        if self.pointer == Some(pointer) {
            return;
        }
        self.pointer = Some(pointer);
        if !self.input.is_dragging() {
            self.ui.controls.hover(self.logical_pointer());
            self.ui.controls.drag((pointer / self.scale_factor).as_vec2(), self.modifiers.shift_key());
        }
        if self.shown.is_some() {
            self.input.move_pointer(self.letterbox().to_canvas(pointer));
        }
    }

    fn handle_button(&mut self, button: MouseButton, state: ElementState) {
        match (button, state, self.pointer.zip(self.logical_pointer())) {
            (MouseButton::Left, ElementState::Released, _) => {
                self.ui.controls.release();
                self.input.set_button(ElementState::Released);
            }
            (MouseButton::Left, ElementState::Pressed, Some((pointer, logical))) => {
                let is_on_a_panel = self.ui.press(logical, self.modifiers.shift_key());
                if !is_on_a_panel && self.sketch_takes_input() {
                    // A resize may have moved the canvas under the pointer, so its position is sent again.
                    self.input.move_pointer(self.letterbox().to_canvas(pointer));
                    self.input.set_button(ElementState::Pressed);
                }
            }
            (MouseButton::Right, ElementState::Pressed, Some((_, logical))) => self.ui.controls.reset(logical),
            _ => {}
        }
    }

    fn handle_scroll(&mut self, delta: MouseScrollDelta) {
        let notches = match delta {
            MouseScrollDelta::LineDelta(_, lines) => -f64::from(lines),
            MouseScrollDelta::PixelDelta(distance) => -distance.y / self.scale_factor / PIXELS_PER_NOTCH,
        };
        let is_on_a_panel =
            self.logical_pointer().is_some_and(|pointer| self.ui.controls.scroll(pointer, notches as f32));
        if !is_on_a_panel && self.sketch_takes_input() {
            self.input.turn_wheel(notches);
        }
    }

    fn handle_key(&mut self, event: &KeyEvent) {
        if !event.state.is_pressed() {
            self.input.release_key(event.physical_key);
        } else if let Some(shortcut) = Shortcut::for_key(&event.logical_key, self.modifiers) {
            // Holding the key that steps plays the sketch slowly. No other shortcut repeats.
            if !event.repeat || shortcut == Shortcut::Step {
                self.run_shortcut(shortcut);
            }
        } else if self.sketch_takes_input() {
            self.input.press_key(event);
        }
    }

    fn run_shortcut(&mut self, shortcut: Shortcut) {
        match shortcut {
            Shortcut::Help => self.ui.shows_help = !self.ui.shows_help,
            Shortcut::Controls => self.ui.controls.toggle(),
            Shortcut::Restart => self.script_thread.send(ScriptCommand::Restart),
            Shortcut::Pause => self.is_paused = !self.is_paused,
            Shortcut::Step => {
                self.is_paused = true;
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

    fn take_screenshot(&mut self) {
        let (Some(screen), Some(_)) = (&self.screen, &self.shown) else { return };
        let saved = save_screenshot(&mut screen.renderer.lock(), &self.script_path);
        match saved {
            Ok(path) => {
                let message = format!("saved {}", path.display());
                terminal::note(&message);
                self.ui.show_toast(messages::plain(&message));
            }
            Err(failure) => self.report_in_toast(&failure),
        }
    }
}
