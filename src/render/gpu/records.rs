//! The structs that the shaders read. A test holds them to the WGSL, where their fields are explained.

use bytemuck::{Pod, Zeroable};
use encase::internal::WriteInto;
use encase::{ShaderType, UniformBuffer};
use glam::Vec2;
use rustc_hash::FxHashMap;

use crate::ir::Kernel;
use crate::limits;
use crate::shader::Layout;
use crate::tessellate::Quad;

pub const IS_PAINTED: u32 = 1 << 3;
pub const IS_ADDITIVE: u32 = 1 << 4;
pub const ORIGIN_SHIFT: u32 = 5;
pub const STEPS_SHIFT: u32 = 9;

pub const IS_HULL: u32 = 1;
pub const IS_SURVEY: u32 = 2;
pub const IS_MITRED: u32 = 4;
pub const FIRST_PIECE_SHIFT: u32 = 3;

/// The most shapes, and the most pieces, in one set of buffers. Each has depths of its own.
pub const CHUNK_QUADS: usize = 1 << 18;
/// Dynamic offsets are multiples of this on every device.
pub const OFFSET_ALIGNMENT: usize = 256;

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct ShapeRecord {
    pub middle: Vec2,
    pub half: Vec2,
    pub brush: [u32; 2],
    pub width: f32,
    pub bits: u32,
}

#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Piece {
    pub points: Quad,
    pub shape: u32,
    pub detail: u32,
}

#[derive(Default, ShaderType)]
pub struct View {
    pub picture_size: Vec2,
    pub pixels_per_unit: Vec2,
    pub tile_corner: Vec2,
    pub tile_size: Vec2,
    pub stroke_scale: f32,
    pub sample_reach: f32,
    pub tiles_across: u32,
}

#[derive(Default, ShaderType)]
pub struct LoopSlice {
    pub first_iteration: u32,
    pub iterations: u32,
    pub shapes_per_iteration: u32,
    pub words_per_shape: u32,
    pub first_shape: u32,
    pub first_word: u32,
    pub origin: u32,
    pub captures: u32,
}

#[derive(Default, ShaderType)]
pub struct Blit {
    pub source_size: Vec2,
    pub tile_size: Vec2,
    pub tiles_across: u32,
    pub layer: i32,
    pub is_premultiplied: u32,
    pub decodes: u32,
}

/// Where each kernel's inputs lie, as captures and as words. Finding that out means walking its code.
#[derive(Default)]
pub struct Layouts(FxHashMap<u64, [Layout; 2]>);

impl Layouts {
    pub fn of(&mut self, kernel: &Kernel) -> &[Layout; 2] {
        self.0.entry(kernel.id).or_insert_with(|| [Layout::of(kernel), Layout::words(kernel)])
    }

    pub fn trim(&mut self) {
        if self.0.len() > limits::CACHED_SHADERS {
            self.0.clear();
        }
    }
}

/// A uniform's bytes, padded so that another may follow at a dynamic offset.
pub fn uniform_bytes(value: &(impl ShaderType + WriteInto)) -> [u8; OFFSET_ALIGNMENT] {
    let mut bytes = UniformBuffer::new([0; OFFSET_ALIGNMENT]);
    bytes.write(value).expect("the fixed uniforms are small");
    bytes.into_inner()
}

/// Four channels of 16 bits.
pub fn pack_color(color: [f32; 4]) -> [u32; 2] {
    let [r, g, b, a] = color.map(|channel| (channel * 65535.0 + 0.5) as u32);
    [r | g << 16, b | a << 16]
}

#[cfg(test)]
mod tests {
    use std::mem::offset_of;

    use naga::{Expression, Literal, Module, TypeInner};

    use super::*;
    use crate::render::gpu::blit;
    use crate::shader::draw::{self, Features, StepKind};

    fn parse(wgsl: &str) -> Module {
        naga::front::wgsl::parse_str(wgsl).unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)))
    }

    /// The offset of each member of a struct, by name, and its size.
    fn layout(module: &Module, name: &str) -> (Vec<(String, usize)>, usize) {
        let (_, ty) = module.types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name)).unwrap();
        let TypeInner::Struct { members, span } = &ty.inner else { panic!("{name} is no struct") };
        (members.iter().map(|member| (member.name.clone().unwrap(), member.offset as usize)).collect(), *span as usize)
    }

    fn constant(module: &Module, name: &str) -> f64 {
        let (_, constant) = module.constants.iter().find(|(_, it)| it.name.as_deref() == Some(name)).expect(name);
        match module.global_expressions[constant.init] {
            Expression::Literal(Literal::U32(number)) => number.into(),
            Expression::Literal(Literal::F32(number)) => number.into(),
            ref other => panic!("{name} is {other:?}"),
        }
    }

    #[test]
    fn records_lie_as_the_wgsl_says() {
        let module = parse(draw::WGSL);
        macro_rules! offsets {
            ($record:ty: $($field:ident)*) => { vec![$((stringify!($field).to_owned(), offset_of!($record, $field))),*] };
        }
        let shape = offsets!(ShapeRecord: middle half brush width bits);
        assert_eq!(layout(&module, "ShapeRecord"), (shape, size_of::<ShapeRecord>()));
        let points = ["a", "b", "c", "d"].into_iter().map(String::from).zip((0..).step_by(size_of::<Vec2>()));
        assert_eq!(
            layout(&module, "Piece"),
            (points.chain(offsets!(Piece: shape detail)).collect(), size_of::<Piece>())
        );
    }

    #[test]
    fn uniforms_lie_as_the_wgsl_says() {
        // Each field in turn is the only one that is not zero, and must be written where the WGSL reads it.
        macro_rules! check {
            ($wgsl:expr, $uniform:ident: $($field:ident = $value:expr),*) => {
                let first_byte = |uniform: &$uniform| uniform_bytes(uniform).iter().position(|&byte| byte != 0).unwrap() & !3;
                let found = vec![$((stringify!($field).to_owned(), first_byte(&$uniform { $field: $value, ..Default::default() }))),*];
                assert_eq!(layout(&parse($wgsl), stringify!($uniform)), (found, $uniform::min_size().get() as usize));
            };
        }
        let one = Vec2::ONE;
        check!(draw::WGSL, View: picture_size = one, pixels_per_unit = one, tile_corner = one, tile_size = one,
            stroke_scale = 1.0, sample_reach = 1.0, tiles_across = 1);
        check!(draw::WGSL, LoopSlice: first_iteration = 1, iterations = 1, shapes_per_iteration = 1,
            words_per_shape = 1, first_shape = 1, first_word = 1, origin = 1, captures = 1);
        check!(blit::WGSL, Blit: source_size = one, tile_size = one, tiles_across = 1, layer = 1,
            is_premultiplied = 1, decodes = 1);
    }

    #[test]
    fn constants_agree_with_the_wgsl() {
        let module = parse(draw::WGSL);
        let features = Features::all().iter_names().map(|(name, feature)| (name, feature.bits()));
        let others = [
            ("IS_PAINTED", IS_PAINTED),
            ("IS_ADDITIVE", IS_ADDITIVE),
            ("ORIGIN_SHIFT", ORIGIN_SHIFT),
            ("STEPS_SHIFT", STEPS_SHIFT),
            ("IS_HULL", IS_HULL),
            ("IS_SURVEY", IS_SURVEY),
            ("IS_MITRED", IS_MITRED),
            ("FIRST_PIECE_SHIFT", FIRST_PIECE_SHIFT),
            ("TRANSFORM_STEP", StepKind::Transform as u32),
            ("MATRIX_STEP", StepKind::Matrix as u32),
            ("WARP_STEP", StepKind::Warp as u32),
            ("GLYPH_RANGE", crate::tessellate::bands::RANGE as u32),
        ];
        for (name, value) in features.chain(others) {
            assert_eq!(constant(&module, name), f64::from(value), "{name}");
        }
        let loops = module.entry_points.iter().find(|entry| entry.name == "loop_main").unwrap();
        assert_eq!(loops.workgroup_size, [draw::LOOP_WORKGROUP, 1, 1]);
    }
}
