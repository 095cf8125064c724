//! Every test that goes through the public API or the binary. They are one program, so that it is linked once.

mod agreement;
mod cli;
mod command;
mod diagnostics;
mod docs;
mod driver;
mod export;
mod layers;
mod limits;
mod reference;
#[cfg(feature = "viewer")]
mod viewer;
