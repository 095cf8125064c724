//! The level of detail: how finely to tessellate a shape, given its size on screen.

/// How many pixels a flattened curve may stray from the true one.
const TOLERANCE: f64 = 0.08;

/// A tolerance in a shape's own units. It is a power of two, held as its exponent, so a shape that grows or shrinks
/// rarely needs a new mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Detail {
    tolerance: i8,
}

impl Detail {
    /// As fine as f32 allows.
    pub const FINEST: Detail = Detail { tolerance: -120 };

    /// For a shape of which one unit is `stretch` pixels.
    pub fn unwarped(stretch: f64) -> Detail {
        Detail { tolerance: floor_log2(TOLERANCE / stretch) }
    }

    pub fn tolerance(self) -> f32 {
        f32::from(self.tolerance).exp2()
    }
}

/// The exponent of the power of two at or below a length.
pub fn floor_log2(length: f64) -> i8 {
    length.log2().floor().clamp(-120.0, 120.0) as i8
}
