//! The values of the types `origin`, `blend_mode`, `render_mode`, `line_cap` and `line_join`. Each takes one slot.

use glam::DVec2;
use strum::VariantArray;

/// The render mode `fill`. A positive render mode is the width of a stroke.
pub const FILL: f64 = -1.0;
/// The render mode `sdf`.
pub const SDF: f64 = -2.0;

/// One of the nine places where (0, 0) can be, or the point of a rect or a text that its position names.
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

    /// Its place as a fraction of a box, from the top left.
    pub fn fraction(self) -> DVec2 {
        DVec2::new(f64::from(self as u8 % 3), f64::from(self as u8 / 3)) / 2.0
    }

    /// The direction on screen (right and down are positive) of the script's x and y axes.
    pub fn axes(self) -> DVec2 {
        DVec2::new(if self as u8 % 3 == 2 { -1.0 } else { 1.0 }, if (self as u8) < 3 { 1.0 } else { -1.0 })
    }
}

/// How a shape's colour is combined with what is under it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, VariantArray, strum::IntoStaticStr, serde::Serialize)]
#[strum(serialize_all = "lowercase")]
#[serde(rename_all = "lowercase")]
pub enum BlendMode {
    /// Source over.
    #[default]
    Normal,
    /// The colours are summed, as light is.
    Add,
    /// The colours are multiplied, as inks are.
    Multiply,
    /// The colours' complements are multiplied, which brightens and never passes white.
    Screen,
    /// What is under the shape is cleared, as far as the shape is opaque.
    Erase,
}

impl BlendMode {
    pub const fn to_slot(self) -> f64 {
        self as u8 as f64
    }

    #[inline]
    pub fn from_slot(slot: f64) -> BlendMode {
        Self::VARIANTS.get(slot as usize).copied().unwrap_or_default()
    }

    /// Whether it is a sum of the shape's colour and a share of what is under it. Shapes with such blends can be drawn
    /// in one draw call, and apart from their ground.
    #[inline]
    pub fn is_linear(self) -> bool {
        match self {
            Self::Normal | Self::Add => true,
            Self::Multiply | Self::Screen | Self::Erase => false,
        }
    }
}

/// How a stroke ends, and how each of its dashes does. The names are SVG's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum LineCap {
    #[default]
    Round,
    /// Flat, at the end.
    Butt,
    /// Flat, half the stroke's width past the end.
    Square,
}

impl LineCap {
    pub const fn to_slot(self) -> f64 {
        self as u8 as f64
    }

    pub fn from_slot(slot: f64) -> LineCap {
        Self::VARIANTS.get(slot as usize).copied().unwrap_or_default()
    }
}

/// How a stroke turns a corner. The names are SVG's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, VariantArray, strum::IntoStaticStr)]
#[strum(serialize_all = "lowercase")]
pub enum LineJoin {
    #[default]
    Round,
    /// Pointed, unless the point would be very long.
    Miter,
    Bevel,
}

impl LineJoin {
    pub const fn to_slot(self) -> f64 {
        self as u8 as f64
    }

    pub fn from_slot(slot: f64) -> LineJoin {
        Self::VARIANTS.get(slot as usize).copied().unwrap_or_default()
    }
}
