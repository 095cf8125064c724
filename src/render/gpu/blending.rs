//! Chooses what a frame's shapes are blended in, and what must be done so that added light is clamped after each one.
//!
//! An 8-bit target is the cheapest and clamps by itself, but loses faint coats. A target of floats keeps them but does
//! not clamp, so there additive shapes get draw calls of their own, and a `Min` blend follows each run of them.

use wgpu::TextureFormat::{self, Rgba16Float, Rgba16Unorm, Rgba32Float};

use super::device::Gpu;
use super::target::{PICTURE_FORMAT, Tiling};
use crate::render::common::coats::Coats;

/// Each change of blend costs a draw call or more. Past this many, a target that clamps by itself is used instead.
const MAX_BLEND_CHANGES: u64 = 2048;
/// Up to this many changes of blend, the whole tile is clamped at each. Past it, only the additive quads are.
const MAX_TILE_CLAMPS: u64 = 8;
/// A multisampled texture of 32-bit floats is used only up to this size.
const MAX_MULTISAMPLED_BYTES: u64 = 512 << 20;

/// What a frame's shapes are drawn over.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Ground {
    Color,
    Paint,
    History,
}

/// What clamps added light before a normal shape covers it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightClamp {
    /// The target does, or it would take too many draw calls.
    None,
    /// A draw call over the whole tile, after each run of additive shapes.
    Tile,
    /// The quads of each additive draw call, drawn again.
    Quads,
}

#[derive(Clone, Copy, Debug)]
pub struct Blending {
    pub coats: Coats,
    pub ground: Ground,
    /// The ground is known to be opaque everywhere, and nothing erases it.
    pub is_opaque: bool,
    /// What is drawn will be read or drawn over later.
    pub is_read_later: bool,
}

impl Blending {
    /// Straight alpha would lose its colour in 8 bits.
    fn has_translucent_color(self) -> bool {
        self.ground == Ground::Color && !self.is_opaque
    }

    fn can_use_bytes(self) -> bool {
        !self.is_read_later && !self.has_translucent_color() && !self.coats.erases
    }

    /// Whether the blends take turns too often for each turn to have draw calls of its own.
    pub fn is_interleaved(self) -> bool {
        self.coats.blend_changes > MAX_BLEND_CHANGES
    }

    /// Whether additive shapes get draw calls of their own, which sum alpha and after which light can be clamped.
    /// Otherwise they are drawn with no alpha among the other shapes, which is as good on an opaque ground.
    pub fn separates_light(self) -> bool {
        if self.is_interleaved() {
            return self.has_translucent_color();
        }
        let has_floats = self.coats.needs_floats() || !self.can_use_bytes();
        (self.coats.adds_light && !self.is_opaque) || (self.coats.covers_light && has_floats)
    }

    /// Whether the history is copied into the target before the shapes are drawn, because what a shape does depends on
    /// what is under it. Otherwise the shapes are laid over the history afterwards, which keeps all its 32 bits.
    pub fn starts_from_history(self) -> bool {
        let Coats { needs_ground, covers_light, adds_light, .. } = self.coats;
        self.ground == Ground::History && (needs_ground || covers_light || (adds_light && !self.is_opaque))
    }

    /// The cheapest format that is good enough, or else the best that the device has.
    pub fn format(self, gpu: &Gpu, tiling: Tiling, samples: u32) -> TextureFormat {
        if self.can_use_bytes() && !self.coats.needs_floats() {
            return PICTURE_FORMAT;
        }
        let has_fixed_point = gpu.can_blend(Rgba16Unorm, samples);
        if self.is_interleaved() && has_fixed_point {
            return Rgba16Unorm;
        }
        if self.is_interleaved() && self.can_use_bytes() {
            return PICTURE_FORMAT;
        }
        let needs_precision = self.coats.needs_floats() || self.starts_from_history();
        let bytes = u64::from(tiling.tile_size.element_product() * samples) * size_of::<[f32; 4]>() as u64;
        let is_affordable = samples == 1 || (needs_precision && bytes <= MAX_MULTISAMPLED_BYTES);
        if is_affordable && gpu.can_blend(Rgba32Float, samples) {
            Rgba32Float
        } else if needs_precision && has_fixed_point {
            Rgba16Unorm
        } else {
            Rgba16Float
        }
    }

    /// Whether light may add up past 1 in a target of this format.
    pub fn may_overflow(self, format: TextureFormat) -> bool {
        self.coats.adds_light && matches!(format, Rgba16Float | Rgba32Float)
    }

    pub fn light_clamp(self, format: TextureFormat) -> LightClamp {
        if !self.may_overflow(format) || !self.separates_light() {
            LightClamp::None
        } else if self.coats.blend_changes <= MAX_TILE_CLAMPS {
            LightClamp::Tile
        } else {
            LightClamp::Quads
        }
    }
}
