//! The tests that go through the public API or the binary, apart from the script cases in `tests/scripts`. They are one
//! program, so that it is linked once. `docs/testing.md` says what is where.

mod agreement;
mod cli;
mod command;
mod compare;
mod diagnostics;
mod docs;
mod driver;
mod export;
mod fonts;
mod layers;
mod limits;
mod reference;
mod renderers;
mod scenes;
#[cfg(feature = "viewer")]
mod viewer;
