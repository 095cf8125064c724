//! The values of the types `origin`, `blend_mode` and `render_mode`. Each takes one slot.

use strum::VariantArray;

/// The render mode `fill`. A positive render mode is the width of a stroke.
pub const FILL: f64 = -1.0;
/// The render mode `sdf`.
pub const SDF: f64 = -2.0;

/// One of the nine places where (0, 0) can be, or the point of a rect that its position names.
/// The number is `row * 3 + column`, as seen on screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, VariantArray)]
pub enum Origin {
    TopLeft,
    Top,
    TopRight,
    Left,
    #[default]
    Center,
    Right,
    BottomLeft,
    Bottom,
    BottomRight,
}

impl Origin {
    pub const fn to_slot(self) -> f64 {
        self as u8 as f64
    }

    #[inline]
    pub fn from_slot(slot: f64) -> Origin {
        Self::VARIANTS[(slot as usize).min(Self::VARIANTS.len() - 1)]
    }
}

/// How a shape's colour is combined with what is under it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum BlendMode {
    /// Source over.
    #[default]
    Normal,
    /// The colours are summed, as light is.
    Add,
}

impl BlendMode {
    pub const fn to_slot(self) -> f64 {
        self as u8 as f64
    }

    #[inline]
    pub fn from_slot(slot: f64) -> BlendMode {
        if slot == Self::Normal.to_slot() { Self::Normal } else { Self::Add }
    }
}
