//! The structs that the shaders read, and the bit fields inside them.
//!
//! encase lays each struct out by WGSL's rules. The tests below hold every field, flag and code to `shaders/draw/`
//! and `shaders/blit.wgsl`.
//!
//! The WGSL's identifiers are part of the export format, so some differ from the Rust names:
//!
//! | Rust | WGSL |
//! |---|---|
//! | transform op | step |
//! | brush | ink |
//! | depth prepass | survey |
//! | a function of the transform kernel | site |

use encase::internal::WriteInto;
use encase::{ShaderSize, ShaderType, StorageBuffer, UniformBuffer};
use glam::{UVec2, Vec2, uvec2};

use crate::frame::Origin;
use crate::shader::draw::{PrimitiveKind, TransformOpKind};
use crate::tessellate::Quad;
use crate::tessellate::strips::{STRIP_ROWS, Strip};

/// The most shapes, and the most pieces, in one chunk. The depth buffer has distinct values for this many.
pub const MAX_CHUNK_QUADS: usize = 1 << 18;
/// Every device accepts dynamic offsets that are multiples of this.
pub const OFFSET_ALIGNMENT: usize = 256;

const ORIGIN_SHIFT: u32 = 5;
/// Where [`ShapeRecord::bits`] holds the index of the form or of the first transform op.
const TRANSFORMS_SHIFT: u32 = 9;
/// How many words that index can address. It ends below [`ShapeFlags::HAS_FORM`].
pub const ADDRESSABLE_WORDS: usize = 1 << (u32::BITS - 1 - TRANSFORMS_SHIFT);
const FIRST_PIECE_SHIFT: u32 = 4;
const FUNCTION_SHIFT: u32 = 2;

/// One shape, as the vertex shader reads it. Lengths are in script coordinates, before the transform ops.
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub struct ShapeRecord {
    /// The centre, which is also the first pivot of the transform ops.
    pub middle: Vec2,
    /// The radii, half of a rect's size, the vector from a line's middle to its end, or a triangle's third corner.
    pub half: Vec2,
    /// A colour from [`pack_color`]. For a paint: the index of its captures, and the word where its arguments begin.
    pub brush: UVec2,
    /// The stroke's width in canvas pixels, or 0 for a fill.
    pub width: f32,
    /// See [`shape_bits`].
    pub bits: u32,
}

pub type EncodedShape = [u8; ShapeRecord::SHADER_SIZE.get() as usize];

impl ShapeRecord {
    #[inline]
    pub fn encode(&self) -> EncodedShape {
        storage_bytes(self)
    }
}

bitflags::bitflags! {
    /// The flags in [`ShapeRecord::bits`], above the three bits of the kind.
    #[derive(Clone, Copy, Debug)]
    pub struct ShapeFlags: u32 {
        /// The brush is a paint and not a colour.
        const IS_PAINTED = 1 << 3;
        /// The shape has `blend: add`.
        const IS_ADDITIVE = 1 << 4;
        /// The shape's words begin with a form, which `shaders/draw/forms.wgsl` explains.
        const HAS_FORM = 1 << 31;
    }
}

/// Packs [`ShapeRecord::bits`]. `first_word` indexes the chunk's words, and is 0 if there is no form or transform op.
#[inline]
pub fn shape_bits(kind: PrimitiveKind, flags: ShapeFlags, origin: Origin, first_word: u32) -> u32 {
    kind as u32 | flags.bits() | (origin as u32) << ORIGIN_SHIFT | first_word << TRANSFORMS_SHIFT
}

/// Packs the square roots of a colour's channels in 16 bits each, so that a faint one keeps its precision.
pub fn pack_color(color: [f32; 4]) -> UVec2 {
    let [r, g, b, a] = color.map(|channel| (channel.sqrt() * 65535.0 + 0.5) as u32);
    uvec2(r | g << 16, b | a << 16)
}

/// The first word of a transform op: its kind, and which of the shader's functions computes it.
#[inline]
pub fn transform_tag(kind: TransformOpKind, function: u32) -> u32 {
    kind as u32 | function << FUNCTION_SHIFT
}

/// One quad of a shape that has several. The meaning of its four points depends on the shape's kind:
///
/// - for a fill they are the corners, and for a hull the corners as multiples of [`ShapeRecord::half`];
/// - for a stroke, `b` and `c` are the ends of a segment, and `a` and `d` the far ends of its neighbours;
/// - for a glyph they are its position, its scale, and the two corners of its box in text space;
/// - for a strip, see [`Piece::of_strip`].
#[derive(Clone, Copy, Debug, Default, ShaderType)]
pub struct Piece {
    a: Vec2,
    b: Vec2,
    c: Vec2,
    d: Vec2,
    /// The index of its [`ShapeRecord`] in the chunk.
    shape: u32,
    /// For a glyph, the word where its table of bands begins. Otherwise the flags and the shape's first piece.
    detail: u32,
}

pub type EncodedPiece = [u8; Piece::SHADER_SIZE.get() as usize];

impl Piece {
    /// A quad of a fill, a stroke or a hull. The index of the shape's first piece orders shapes in the depth test.
    #[inline]
    pub fn of_mesh([a, b, c, d]: Quad, shape: u32, flags: PieceFlags, first_piece: u32) -> Piece {
        Piece { a, b, c, d, shape, detail: flags.bits() | first_piece << FIRST_PIECE_SHIFT }
    }

    #[inline]
    pub fn of_glyph([a, b, c, d]: Quad, shape: u32, first_table_word: u32) -> Piece {
        Piece { a, b, c, d, shape, detail: first_table_word }
    }

    /// A glyph whose points are its top left and its size in the picture's pixels, and the last column of its table.
    /// With `has_inverse`, the words before the table are the matrix from its pixels to its paint's point.
    #[inline]
    pub fn of_strip(strip: &Strip, has_inverse: bool, shape: u32, first_table_word: u32) -> Piece {
        let last_column = Vec2::new((strip.columns.len() - 1) as f32, has_inverse.into());
        let points = [strip.corner.as_vec2(), uvec2(strip.width, STRIP_ROWS).as_vec2(), last_column, Vec2::ZERO];
        Piece::of_glyph(points, shape, first_table_word)
    }

    /// Stands for a shape that is one quad, in a batch that is drawn by pieces.
    #[inline]
    pub fn whole_shape(shape: u32) -> Piece {
        Piece { shape, ..Piece::default() }
    }

    #[inline]
    pub fn encode(&self) -> EncodedPiece {
        storage_bytes(self)
    }
}

bitflags::bitflags! {
    /// The flags in [`Piece::detail`].
    #[derive(Clone, Copy, Debug)]
    pub struct PieceFlags: u32 {
        /// The quad is part of a coarse mesh around the stroke of a circle or a rect, whose coverage is analytic.
        const IS_HULL = 1 << 0;
        /// The segment writes its coverage to the depth buffer, and no colour.
        const IS_DEPTH_PREPASS = 1 << 1;
        /// The quad is not the segment, but the mitre at its start.
        const IS_MITRE_PIECE = 1 << 2;
        /// The mitre's first and last points are the directions of travel into it and out of it, in pixels.
        const HAS_DIRECTIONS = 1 << 3;
    }
}

/// The uniform that places one tile in the picture. Lengths are in the picture's pixels.
#[derive(Clone, Copy, Default, ShaderType)]
pub struct ViewUniform {
    pub picture_size: Vec2,
    pub pixels_per_unit: Vec2,
    pub tile_corner: Vec2,
    pub tile_size: Vec2,
    /// Pixels of the picture in one pixel of the canvas.
    pub stroke_scale: f32,
    /// How far a sample may lie from its pixel's centre.
    pub sample_reach: f32,
    pub tiles_across: u32,
}

/// The uniform of one dispatch: which iterations of a `gpu` loop it runs, and where their shapes go.
#[derive(Default, ShaderType)]
pub struct LoopSlice {
    pub first_iteration: u32,
    pub iterations: u32,
    pub shapes_per_iteration: u32,
    pub words_per_shape: u32,
    pub first_shape: u32,
    pub first_word: u32,
    pub origin: u32,
    /// The index of the loop's captures.
    pub captures: u32,
}

/// The uniform of a full-screen pass.
#[derive(Default, ShaderType)]
pub struct BlitUniform {
    pub source_size: Vec2,
    pub tile_size: Vec2,
    pub tiles_across: u32,
    /// The array layer of the history that lies under the overlay, or -1 for none.
    pub layer: i32,
    pub is_premultiplied: u32,
    /// Whether to decode sRGB, because the target will encode it again.
    pub decodes: u32,
}

/// The uniform of one [step of a blur](crate::render::common::blur::BlurStep).
#[derive(Default, ShaderType)]
pub struct BlurUniform {
    pub source_size: Vec2,

    pub stride: f32,
    pub offset: f32,
    pub sigma: f32,
    pub taps: u32,
}

/// A record's bytes. The buffer has a fixed size, so the optimiser reduces this to plain stores.
#[inline]
fn storage_bytes<const SIZE: usize>(record: &(impl ShaderType + WriteInto)) -> [u8; SIZE] {
    let mut bytes = StorageBuffer::new([0; SIZE]);
    bytes.write(record).expect("the buffer has the record's size");
    bytes.into_inner()
}

/// A uniform's bytes, padded so that another may follow at a dynamic offset.
pub fn uniform_bytes(value: &(impl ShaderType + WriteInto)) -> [u8; OFFSET_ALIGNMENT] {
    let mut bytes = UniformBuffer::new([0; OFFSET_ALIGNMENT]);
    bytes.write(value).expect("the fixed uniforms are small");
    bytes.into_inner()
}

#[cfg(test)]
mod tests {
    use naga::{Expression, Literal, Module, TypeInner};
    use strum::VariantArray;

    use super::*;
    use crate::render::gpu::{blit, filters};
    use crate::shader::draw::{self, Features};
    use crate::tessellate::{bands, outline};
    use crate::types::{ImageFlags, LineCap};

    fn parse(wgsl: &str) -> Module {
        naga::front::wgsl::parse_str(wgsl).unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)))
    }

    fn wgsl_name(rust_name: &str) -> &str {
        match rust_name {
            "brush" => "ink",
            "IS_DEPTH_PREPASS" => "IS_SURVEY",
            "ViewUniform" => "View",
            "BlitUniform" => "Blit",
            "BlurUniform" => "BlurStep",
            same => same,
        }
    }

    /// The name and offset of each member of a WGSL struct, and the struct's size.
    fn wgsl_layout<'a>(module: &'a Module, name: &str) -> (Vec<(&'a str, usize)>, u64) {
        let (_, ty) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).expect(name);
        let TypeInner::Struct { members, span } = &ty.inner else { panic!("{name} is not a struct") };
        let offsets = members.iter().map(|member| (member.name.as_deref().unwrap(), member.offset as usize));
        (offsets.collect(), u64::from(*span))
    }

    fn wgsl_constant(module: &Module, name: &str) -> f64 {
        let (_, constant) = module.constants.iter().find(|(_, it)| it.name.as_deref() == Some(name)).expect(name);
        let value = &module.global_expressions[constant.init];
        if let Expression::Literal(Literal::F32(number)) = *value {
            return number.into();
        }
        let Expression::Literal(Literal::U32(number)) = *value else { panic!("{name} is {value:?}") };
        number.into()
    }

    /// Encodes the struct once for each field, with only that field set, to see where encase writes it.
    macro_rules! assert_layout {
        ($module:expr, $encode:expr, $name:ident { $($field:ident: $value:expr),* }) => {
            let first_word = |value: &$name| $encode(value).iter().position(|&byte| byte != 0).unwrap() & !3;
            let offsets = vec![
                $((wgsl_name(stringify!($field)), first_word(&$name { $field: $value, ..Default::default() }))),*
            ];
            assert_eq!(wgsl_layout(&$module, wgsl_name(stringify!($name))), (offsets, $name::SHADER_SIZE.get()));
        };
    }

    #[test]
    fn records_have_the_layout_of_their_wgsl_structs() {
        let module = parse(draw::WGSL);
        let one = Vec2::ONE;
        assert_layout!(
            module,
            ShapeRecord::encode,
            ShapeRecord { middle: one, half: one, brush: UVec2::ONE, width: 1.0, bits: 1 }
        );
        assert_layout!(module, Piece::encode, Piece { a: one, b: one, c: one, d: one, shape: 1, detail: 1 });
    }

    #[test]
    fn uniforms_have_the_layout_of_their_wgsl_structs() {
        let module = parse(draw::WGSL);
        let one = Vec2::ONE;
        assert_layout! {
            module, uniform_bytes, ViewUniform {
                picture_size: one, pixels_per_unit: one, tile_corner: one, tile_size: one,
                stroke_scale: 1.0, sample_reach: 1.0, tiles_across: 1
            }
        }
        assert_layout! {
            module, uniform_bytes, LoopSlice {
                first_iteration: 1, iterations: 1, shapes_per_iteration: 1, words_per_shape: 1,
                first_shape: 1, first_word: 1, origin: 1, captures: 1
            }
        }
        assert_layout! {
            parse(blit::WGSL), uniform_bytes, BlitUniform {
                source_size: one, tile_size: one, tiles_across: 1, layer: 1, is_premultiplied: 1, decodes: 1
            }
        }
    }

    #[test]
    fn the_filters_share_a_layout_and_the_flags_of_images() {
        let module = parse(&filters::wgsl());
        let one = Vec2::ONE;
        assert_layout! {
            module, uniform_bytes, BlurUniform {
                source_size: one,  stride: 1.0, offset: 1.0, sigma: 1.0, taps: 1
            }
        }
        for (name, flag) in (ImageFlags::all() - ImageFlags::PRESENT).iter_names() {
            assert_eq!(wgsl_constant(&module, name), f64::from(flag.bits()), "{name}");
        }
    }

    #[test]
    fn flags_and_codes_equal_the_wgsl_constants() {
        let mut constants = vec![
            ("ORIGIN_SHIFT", ORIGIN_SHIFT),
            ("ALIGNED_SHIFT", Features::ALIGNED_SHIFT),
            ("STEPS_SHIFT", TRANSFORMS_SHIFT),
            ("FIRST_PIECE_SHIFT", FIRST_PIECE_SHIFT),
            ("GLYPH_RANGE", bands::RANGE as u32),
        ];
        // The features include one bit for each `PrimitiveKind`.
        constants.extend(Features::all().iter_names().map(|(name, flag)| (name, flag.bits())));
        constants.extend(ShapeFlags::all().iter_names().map(|(name, flag)| (name, flag.bits())));
        constants.extend(PieceFlags::all().iter_names().map(|(name, flag)| (name, flag.bits())));
        for &kind in TransformOpKind::VARIANTS {
            let name = match kind {
                TransformOpKind::Transform => "TRANSFORM_STEP",
                TransformOpKind::Matrix => "MATRIX_STEP",
                TransformOpKind::Warp => "WARP_STEP",
                TransformOpKind::PaintBase => "PAINT_BASE_STEP",
            };
            assert!((kind as u32) < 1 << FUNCTION_SHIFT, "{kind:?} does not fit in a tag");
            constants.push((name, kind as u32));
        }
        let module = parse(draw::WGSL);
        for (name, value) in constants {
            assert_eq!(wgsl_constant(&module, wgsl_name(name)), f64::from(value), "{name}");
        }
        assert_eq!(wgsl_constant(&module, "LONGEST_MITRE"), outline::MITRE_LIMIT);
        assert_eq!([LineCap::Round, LineCap::Butt, LineCap::Square].map(LineCap::to_slot), [0.0, 1.0, 2.0]);
        for &kind in PrimitiveKind::VARIANTS {
            assert!(f64::from(kind as u32) < wgsl_constant(&module, "NO_KIND"), "{kind:?} does not fit in a record");
            assert_eq!(kind.feature().bits(), 1 << kind as u32);
        }
        let loop_main = module.entry_points.iter().find(|entry| entry.name == "loop_main").unwrap();
        assert_eq!(loop_main.workgroup_size, [draw::LOOP_WORKGROUP_SIZE, 1, 1]);
    }
}
