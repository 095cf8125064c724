//! What the command line and the viewer share: everything between the library and the operating system.
//!
//! The library has no files, terminal or signals of its own. A script reaches the outside only through the `Host`
//! trait, which [`host`] implements with a [`sandbox`] of folders and the [`terminal`]. A [`session`] runs a sketch
//! without a window, on the input of a [`recording`]. Results are saved through an [`atomic_file`], and whatever goes
//! wrong ends as a [`failure`], which knows its exit status.

pub mod atomic_file;
pub mod failure;
mod foreign_file;
pub mod host;
pub mod input_file;
pub mod interrupt;
pub mod options;
pub mod process;
pub mod progress;
pub mod recording;
pub mod sandbox;
pub mod session;
pub mod shared_renderer;
pub mod terminal;
