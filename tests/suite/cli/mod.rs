//! The command line, through the real binary.

mod commands;
#[cfg(unix)]
mod confinement;
#[cfg(unix)]
mod endings;
mod formats;
mod odd_files;
mod probe;
mod units;
