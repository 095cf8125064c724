//! The viewer: a sketch in a window, reloaded on every save.
//!
//! It has three threads, so that neither a slow script nor a slow GPU can freeze the window:
//!
//! - The main thread only forwards the [`window`]'s events, since some systems deliver them nowhere else.
//! - The [`frame_loop`] keeps time, handles input, draws each frame and lays the [`ui`] over it. The [`gui`] runs egui
//!   for that, and the [`overlay`] paints the result.
//! - The [`script_thread`] compiles and steps the script, and watches its files.
//!
//! Everything that the frame loop must react to reaches it as a [`ViewerEvent`] on one channel. The last two threads
//! recurse over the script, so both have large stacks. They share the renderer, through the [`script_device`].

mod clock;
mod frame_loop;
mod gui;
mod input;
mod letterbox;
mod overlay;
mod screen;
mod screenshot;
mod script_device;
mod script_thread;
mod shortcuts;
mod shown_frame;
mod ui;
mod window;
#[cfg(target_os = "linux")]
mod xlib;

use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use winit::event::WindowEvent;

use self::frame_loop::FrameLoop;
use self::screen::Screen;
use self::script_device::ScriptDevice;
use self::script_thread::{ScriptEvent, ScriptRunner, ScriptThread};
use crate::app::failure::AppResult;
use crate::app::options::ScriptOptions;
use crate::app::recording::Recording;
use crate::app::{interrupt, process};

pub struct ViewerOptions {
    pub script_options: ScriptOptions,
    /// The window closes after this many frames.
    pub max_frames: Option<u64>,
    /// The sketch runs to this frame as fast as it can, and pauses.
    pub first_frame: Option<u32>,
    /// The file that the input is recorded to.
    pub record_to: Option<PathBuf>,
}

/// Everything that can wake the frame loop.
enum ViewerEvent {
    Window(WindowEvent),
    /// The answer to [`window::WindowRequest::NewSurface`].
    NewSurface(AppResult<wgpu::Surface<'static>>),
    Script(ScriptEvent),
    /// Ctrl-C in the terminal.
    Interrupt,
}

/// Shows a sketch until its window is closed. The sketch gets the input of `replay` first, and live input after that.
///
/// Must be called on the main thread.
pub fn run(options: ViewerOptions, replay: Recording) -> AppResult {
    let fps = options.script_options.fps.or_else(|| replay.fps());
    let (sender, events) = mpsc::channel();
    let device = ScriptDevice::empty();
    let runner = ScriptRunner::new(&options, replay, device.images.clone(), sender.clone())?;
    let recording = if options.record_to.is_some() { "recording, " } else { "" };
    let title = format!("{} - rustle ({recording}F1 for help)", options.script_options.script.file.display());
    close_on_interrupt(sender.clone());
    window::run(&title, sender, move |window, surface| {
        // Until a frame gives the canvas's size, this is the likeliest scale.
        device.images.set_scale(window.winit.scale_factor());
        // The script compiles and starts while the device is being opened. If it needs that, it waits for the slot.
        let mut slot = device.slot.lock();
        let script_thread = ScriptThread::spawn(runner)?;
        let screen = Screen::new(&window, surface);
        slot.0 = screen.as_ref().ok().map(|screen| screen.renderer.clone());
        drop(slot);
        match screen {
            Ok(screen) => FrameLoop::new(&options, fps, window, screen, device, script_thread).run(&events),
            Err(failure) => {
                let _ = script_thread.finish();
                Err(failure)
            }
        }
    })
}

/// The first Ctrl-C closes the window as its button would, so that `on_exit` runs. The second ends the process.
fn close_on_interrupt(events: Sender<ViewerEvent>) {
    let mut was_interrupted = false;
    process::on_interrupt(move || {
        if was_interrupted || events.send(ViewerEvent::Interrupt).is_err() {
            interrupt::clean_up_and_exit();
        }
        was_interrupted = true;
    });
}
