//! The GPU renderer and the reference renderer must draw the same pictures.
//!
//! Each bound is a difference that was measured, plus a margin for other drivers and processors. The figures are the
//! larger of those on lavapipe from Mesa 22.3 and Mesa 26.2, on x86-64.

mod exact;
mod examples;
mod shapes;

/// A bound is the measured difference times this, plus a small constant that covers rounding.
const MARGIN: f64 = 1.25;
