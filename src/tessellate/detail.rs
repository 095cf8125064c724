//! How finely to tessellate a shape, from its size on screen.

/// Pixels that a flattened curve may stray from the true one.
const TOLERANCE: f64 = 0.08;
/// Pixels along the longest edge that a warp leaves straight.
const CELL: f64 = 5.0;
/// Cells along a warped shape, however large it comes out.
const MOST_CELLS: f64 = 1024.0;

/// Lengths in a shape's own units. They are powers of two, so a shape that grows or shrinks rarely needs a new mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Detail {
    tolerance: i8,
    cell: Option<i8>,
}

impl Detail {
    /// For a shape with this many pixels in a unit.
    pub fn smooth(stretch: f64) -> Detail {
        Detail { tolerance: exponent(TOLERANCE / stretch), cell: None }
    }

    /// For a warped shape of this size in its own units.
    pub fn bending(stretch: f64, size: f64) -> Detail {
        let cell = (CELL / stretch).max(size / MOST_CELLS);
        Detail { tolerance: exponent(cell * TOLERANCE / CELL), cell: Some(exponent(cell)) }
    }

    pub fn tolerance(self) -> f32 {
        f32::from(self.tolerance).exp2()
    }

    /// The side of the cells to cut it into, if it is warped.
    pub fn cell(self) -> Option<f32> {
        self.cell.map(|cell| f32::from(cell).exp2())
    }
}

/// The exponent of the power of two at or below a length.
pub fn exponent(length: f64) -> i8 {
    length.log2().floor().clamp(-120.0, 120.0) as i8
}
