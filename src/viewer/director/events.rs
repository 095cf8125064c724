//! Gives each of the window's events to the viewer, the panels or the sketch.

use std::time::Instant;

use glam::{DVec2, Vec2, dvec2};
use winit::event::{KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::window::Fullscreen;

use super::{Director, Wanted, pixels};
use crate::cli::failure::Failure;
use crate::cli::terminal;
use crate::viewer::picture::save_screenshot;
use crate::viewer::runner::{Command, tell};
use crate::viewer::shortcuts::Shortcut;

/// The logical pixels of a touchpad's scroll that count as one notch of a wheel.
const NOTCH: f64 = 100.0;

impl Director {
    pub(super) fn window_event(&mut self, event: WindowEvent) {
        match event {
            WindowEvent::CloseRequested | WindowEvent::Destroyed => self.is_closing = true,
            WindowEvent::Resized(size) => {
                self.ui.probe.take_if(|_| pixels(size) != self.size);
                (self.size, self.repaint) = (pixels(size), Some(Instant::now()));
            }
            WindowEvent::ScaleFactorChanged { scale_factor, .. } => self.density = scale_factor,
            WindowEvent::RedrawRequested => self.repaint = Some(Instant::now()),
            WindowEvent::Occluded(is_occluded) => {
                (self.is_occluded, self.repaint) = (is_occluded, Some(Instant::now()))
            }
            WindowEvent::Focused(false) => {
                self.input.release_all();
                self.ui.controls.release();
            }
            WindowEvent::ModifiersChanged(modifiers) => self.modifiers = modifiers.state(),
            WindowEvent::KeyboardInput { event, is_synthetic: false, .. } => self.key(&event),
            WindowEvent::CursorMoved { position, .. } => self.point(dvec2(position.x, position.y)),
            WindowEvent::CursorLeft { .. } => self.ui.controls.hover(None),
            WindowEvent::MouseInput { state, button, .. } => self.click(button, state.is_pressed()),
            WindowEvent::MouseWheel { delta, .. } => self.scroll(match delta {
                MouseScrollDelta::LineDelta(_, lines) => -f64::from(lines),
                MouseScrollDelta::PixelDelta(distance) => -distance.y / self.density / NOTCH,
            }),
            _ => {}
        }
        if let Some((param, value)) = self.ui.controls.take_change() {
            self.input.set(param, value);
            self.wanted.get_or_insert(Wanted::Refresh);
        }
    }

    /// Input that would pile up unseen is dropped. That of a pause is kept for the next step.
    fn is_listening(&self) -> bool {
        self.ui.problem.is_none() && !self.is_replaying && self.script.as_ref().is_some_and(|script| !script.is_still())
    }

    pub(super) fn logical_pointer(&self) -> Option<Vec2> {
        self.pointer.map(|pointer| (pointer / self.density).as_vec2())
    }

    fn point(&mut self, pointer: DVec2) {
        if self.pointer.replace(pointer) == Some(pointer) {
            return;
        }
        if !self.input.is_dragging() {
            self.ui.controls.hover(self.logical_pointer());
            self.ui.controls.drag((pointer / self.density).as_vec2(), self.modifiers.shift_key());
        }
        if self.picture.is_some() {
            self.input.point(self.fit().to_canvas(pointer));
        }
    }

    fn click(&mut self, button: MouseButton, is_down: bool) {
        match (button, is_down, self.pointer.zip(self.logical_pointer())) {
            (MouseButton::Left, false, _) => {
                self.ui.controls.release();
                self.input.button(false);
            }
            (MouseButton::Left, true, Some((pointer, logical))) => {
                let is_on_a_panel = self.ui.press(logical, self.modifiers.shift_key());
                if !is_on_a_panel && self.is_listening() {
                    // The canvas may have moved under a pointer that has not.
                    self.input.point(self.fit().to_canvas(pointer));
                    self.input.button(true);
                }
            }
            (MouseButton::Right, true, Some((_, logical))) => self.ui.controls.reset(logical),
            _ => {}
        }
    }

    fn scroll(&mut self, notches: f64) {
        let is_taken = self.logical_pointer().is_some_and(|pointer| self.ui.controls.scroll(pointer, notches as f32));
        if !is_taken && self.is_listening() {
            self.input.wheel(notches);
        }
    }

    fn key(&mut self, event: &KeyEvent) {
        match Shortcut::of(&event.logical_key, self.modifiers) {
            _ if !event.state.is_pressed() => self.input.release(event.physical_key),
            Some(shortcut) if !event.repeat || shortcut == Shortcut::Step => self.obey(shortcut),
            None if self.is_listening() => self.input.press(event),
            _ => {}
        }
    }

    fn obey(&mut self, shortcut: Shortcut) {
        match shortcut {
            Shortcut::Help => self.ui.shows_help ^= true,
            Shortcut::Controls => self.ui.controls.toggle(),
            Shortcut::Restart => self.runner.send(Command::Restart),
            Shortcut::Pause => self.is_paused ^= true,
            Shortcut::Step => (self.is_paused, self.wanted) = (true, Some(Wanted::Step)),
            Shortcut::Probe => self.probe_pointer(),
            Shortcut::Screenshot => self.screenshot(),
            Shortcut::Fullscreen => {
                let window = &self.host.window;
                window.set_fullscreen(window.fullscreen().is_none().then_some(Fullscreen::Borderless(None)));
            }
            Shortcut::Quit => self.is_closing = true,
        }
    }

    fn screenshot(&mut self) {
        let Some(screen) = self.screen.as_mut().filter(|_| self.picture.is_some()) else { return };
        match save_screenshot(&mut screen.renderer, &self.file) {
            Ok(path) => {
                let news = format!("saved {}", path.display());
                terminal::note(&news);
                self.ui.announce(news);
            }
            Err(failure) => self.complain(failure),
        }
    }

    /// For a failure that leaves the sketch running.
    pub(super) fn complain(&mut self, failure: Failure) {
        self.ui.announce(tell(&failure));
    }
}
