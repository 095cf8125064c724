//! `rustle run`: a sketch in a window, reloaded on every save.
//!
//! Three threads keep out of each other's way. The main one only pumps the [`window`]'s events, since some systems
//! allow that nowhere else. The [`director`] keeps time and draws. The [`runner`] compiles and runs the script.
//! The last two recurse over the script, so both have big stacks.

mod clock;
mod director;
mod fit;
mod input;
mod overlay;
mod picture;
mod recorder;
mod runner;
mod screen;
mod shortcuts;
mod ui;
mod watch;
mod window;
#[cfg(target_os = "linux")]
mod xlib;

use std::path::PathBuf;
use std::sync::mpsc::{self, Sender};

use clap::{Args, ValueHint};
use winit::event::WindowEvent;

use self::director::Director;
use self::runner::{Report, Runner};
use self::screen::Screen;
use crate::cli::events::Take;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::options::ScriptOptions;
use crate::cli::output::{self, Draft};
use crate::cli::process;

/// Open a sketch in a window, and reload it on every save
#[derive(Args, Clone)]
#[command(after_help = "\
Examples:
  rustle run sketch.rustle
  rustle run brush.rustle --record take.jsonl     Paint, then close the window
  rustle run brush.rustle --events take.jsonl     Watch it again

F1 in the window lists the keys.")]
pub struct Run {
    /// Close the window after this many frames
    #[arg(long, value_name = "N")]
    frames: Option<u64>,
    /// Write the mouse, keys, controls and frame times to a file that --events replays
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    record: Option<PathBuf>,
    #[command(flatten)]
    options: ScriptOptions,
}

/// All that can wake the director.
enum Message {
    Window(WindowEvent),
    /// The answer to [`window::Request::Surface`].
    Surface(Outcome<wgpu::Surface<'static>>),
    Runner(Report),
    /// Ctrl-C in the terminal.
    Interrupt,
}

impl Run {
    /// Must be called on the main thread.
    pub fn run(self) -> Outcome {
        let take = Take::named_by(&self.options)?;
        if let Some(path) = &self.record {
            if path.canonicalize().is_ok_and(|path| self.options.script.file.canonicalize().ok() == Some(path)) {
                return Err(Failure::call(
                    "--record would overwrite the script: name another file, such as take.jsonl",
                ));
            }
            // A take is too dear to learn only at its end that it cannot be saved.
            Draft::create(path)?;
        }
        let fps = self.options.fps.or_else(|| take.fps());
        let (messages, inbox) = mpsc::channel();
        let runner = Runner::prepare(&self, take, messages.clone())?;
        let recording = if self.record.is_some() { "recording, " } else { "" };
        let title = format!("{} - rustle ({recording}F1 for help)", self.options.script.file.display());
        close_on_interrupt(messages.clone());
        window::run(&title, messages, move |host, surface| {
            // The script compiles while the device is found.
            let runner = runner.start()?;
            match Screen::new(&host, surface) {
                Ok(screen) => Director::new(&self, fps, host, screen, runner).run(&inbox),
                Err(failure) => {
                    let _ = runner.finish();
                    Err(failure)
                }
            }
        })
    }
}

/// The first Ctrl-C closes the window as its button would, so that `on_exit` runs.
fn close_on_interrupt(messages: Sender<Message>) {
    let mut has_asked = false;
    process::on_interrupt(move || {
        if std::mem::replace(&mut has_asked, true) || messages.send(Message::Interrupt).is_err() {
            output::exit_interrupted();
        }
    });
}
