//! The level of detail: how finely to tessellate a shape, given its size on screen.

/// How many pixels a flattened curve may stray from the true one.
const TOLERANCE: f64 = 0.08;
/// A warped shape is cut along a grid whose cells are at most this large. Only their corners are warped.
const CELL_PIXELS: f64 = 5.0;
/// The grid has about this many cells across a shape at most, however large it comes out. Rounding a cell down to a
/// power of two may double that.
const MAX_CELLS: f64 = 1024.0;

/// Two lengths in a shape's own units. They are powers of two, held as their exponents, so a shape that grows or
/// shrinks rarely needs a new mesh.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Detail {
    tolerance: i8,
    cell: Option<i8>,
}

impl Detail {
    /// For a shape of which one unit is `stretch` pixels.
    pub fn unwarped(stretch: f64) -> Detail {
        Detail { tolerance: floor_log2(TOLERANCE / stretch), cell: None }
    }

    /// The same for a warped shape, whose longer side is `size` of its own units.
    pub fn warped(stretch: f64, size: f64) -> Detail {
        let cell = (CELL_PIXELS / stretch).max(size / MAX_CELLS);
        Detail { tolerance: floor_log2(cell * TOLERANCE / CELL_PIXELS), cell: Some(floor_log2(cell)) }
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
pub fn floor_log2(length: f64) -> i8 {
    length.log2().floor().clamp(-120.0, 120.0) as i8
}
