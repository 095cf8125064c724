//! The command line, through the real binary.

mod commands;
#[cfg(unix)]
mod confinement;
mod decode;
#[cfg(unix)]
mod endings;
mod foreign_files;
mod formats;
mod gif;
mod odd_files;
mod probe;
mod saved_pictures;
mod sizes;
mod svg;
mod units;
mod video;
