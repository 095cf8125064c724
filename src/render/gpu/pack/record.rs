//! Writes what every shape has: its record, its transform ops and its brush.
//!
//! The transform ops are a linked list in the chunk's words, which `shaders/draw/steps.wgsl` walks. Each op is its
//! tag, the index of the next op or 0, a warp's inputs, and then its arguments.

use glam::{DVec2, UVec2, uvec2};
use rustc_hash::FxHashMap;

use super::{PackScratch, Packer, Primitive};
use crate::frame::{Brush, Invocation, Layer, Shape, TransformOp};
use crate::ir::{FuncId, Kernel};
use crate::limits;
use crate::render::common::RenderError;
use crate::render::gpu::chunk::{BoundTexture, ShapeRequirements};
use crate::render::gpu::records::{ShapeFlags, ShapeRecord, pack_color, shape_bits, transform_tag};
use crate::shader::draw::{FORM_WORDS, Features, PrimitiveKind, TransformOpKind, WarpFunction};
use crate::shader::{InputLayout, part_types};
use crate::types::{Type, integer_bits};

/// The words of a transform op before its data: the tag, and the index of the next op.
const TRANSFORM_HEADER_WORDS: usize = 2;

/// The layouts of kernels' inputs, by kernel id. They are cached because finding one means walking the kernel's code.
#[derive(Default)]
pub struct InputLayoutCache(FxHashMap<u64, InputLayouts>);

struct InputLayouts {
    /// As a WGSL struct, for a paint or a `gpu` loop.
    as_captures: InputLayout,
    /// As consecutive words, for a warp.
    as_words: InputLayout,
}

impl InputLayoutCache {
    fn get(&mut self, kernel: &Kernel) -> &InputLayouts {
        let lay_out =
            || InputLayouts { as_captures: InputLayout::for_struct(kernel), as_words: InputLayout::for_pool(kernel) };
        self.0.entry(kernel.id).or_insert_with(lay_out)
    }

    /// Empties the cache if it has outgrown its limit.
    pub fn trim(&mut self) {
        if self.0.len() > limits::CACHED_SHADERS {
            self.0.clear();
        }
    }
}

impl Packer<'_> {
    /// Adds a shape's record, and returns its index. The chunk is left with room for `extra_words`.
    pub(super) fn push_record(
        &mut self,
        layer: &Layer,
        shape: &Shape,
        primitive: Primitive,
        extra_words: usize,
    ) -> Result<u32, RenderError> {
        // Nothing is written until it is known which chunk and which batch the shape goes into.
        let (mut features, mut words) = self.measure_transforms(layer, shape);
        features |= primitive.features;
        if self.settings.pixels_per_unit.x != self.settings.pixels_per_unit.y {
            features |= Features::DISTORTS;
        }
        let is_oval = features.contains(Features::DISTORTS) || primitive.half.x != primitive.half.y;
        features.set(Features::OVALS, primitive.kind == PrimitiveKind::Circle && primitive.form.is_none() && is_oval);
        words += primitive.form.map_or(0, |_| FORM_WORDS as usize);
        features.set(Features::SUMS, shape.is_additive() && self.settings.sums_alpha);
        let paint = match shape.brush {
            Brush::Color(_) => {
                features |= Features::COLORS;
                None
            }
            Brush::Kernel(invocation) => {
                let paint = &layer.invocations[invocation as usize];
                features |= Features::PAINTS;
                self.encode_captures(layer, paint);
                self.add_textures(layer, paint);
                words += 1 + paint.args.len();
                Some(layer.kernel_of(paint))
            }
        };
        self.make_room(words + extra_words)?;
        let PackScratch { warps, textures, .. } = &self.scratch;
        let own_blend = Some(shape.blend).filter(|blend| !blend.is_linear());
        let batch_warps = self.chunk.prepare_batch(&ShapeRequirements { features, paint, warps, textures, own_blend });
        if features.contains(Features::WARPS) {
            self.scratch.warps.clear();
            self.scratch.warps.extend_from_slice(batch_warps);
        }

        let mut first_word = self.write_transforms(layer, shape);
        if let Some(form) = primitive.form {
            let first_transform = std::mem::replace(&mut first_word, self.chunk.words.len() as u32);
            self.chunk.words.push(first_transform);
            self.chunk.words.extend(form.to_array().map(f32::to_bits));
        }
        let brush = match shape.brush {
            Brush::Color(color) => pack_color(color),
            Brush::Kernel(invocation) => self.write_paint(layer, &layer.invocations[invocation as usize]),
        };
        let mut flags = ShapeFlags::empty();
        flags.set(ShapeFlags::IS_PAINTED, paint.is_some());
        flags.set(ShapeFlags::IS_ADDITIVE, shape.is_additive());
        flags.set(ShapeFlags::HAS_FORM, primitive.form.is_some());
        let record = ShapeRecord {
            middle: primitive.middle,
            half: primitive.half,
            brush,
            width: shape.stroke.unwrap_or(0.0),
            bits: shape_bits(primitive.kind, flags, shape.origin, first_word),
        };
        Ok(self.chunk.push_shape(&record, features))
    }

    /// Leaves the captures of a paint or a `gpu` loop in the scratch buffer.
    pub(super) fn encode_captures(&mut self, layer: &Layer, invocation: &Invocation) {
        let layout = &self.input_layouts.get(layer.kernel_of(invocation)).as_captures;
        self.scratch.captures.clear();
        layout.write(layer.values(&invocation.inputs), 0, &mut self.scratch.captures);
    }

    /// Adds the textures that an invocation reads to the scratch list.
    pub(super) fn add_textures(&mut self, layer: &Layer, invocation: &Invocation) {
        let textures = layer.textures_of(invocation);
        self.scratch
            .textures
            .extend(textures.map(|(texture, image)| BoundTexture { image: image.id, mipmaps: texture.mipmaps }));
    }

    /// The features that a shape's transform ops need, and the most words that they take. Leaves the shape's warps and
    /// their textures in the scratch lists.
    fn measure_transforms(&mut self, layer: &Layer, shape: &Shape) -> (Features, usize) {
        self.scratch.warps.clear();
        self.scratch.textures.clear();
        let mut features = Features::empty();
        let mut words = 0;
        if paint_base(layer, shape).is_some() {
            features |= TransformOpKind::PaintBase.feature();
            words += TRANSFORM_HEADER_WORDS + 2;
        }
        for (position, op) in layer.transforms_of(shape).iter().enumerate() {
            match op {
                TransformOp::Affine { function, args } => {
                    let kind = affine_kind(&self.lod.context.pass.script.transform_kernel, *function);
                    features |= kind.feature();
                    if matches!(kind, TransformOpKind::Matrix) && layer.similarity_scale(op).is_none() {
                        features |= Features::DISTORTS;
                    }
                    words += TRANSFORM_HEADER_WORDS + args.len();
                }
                TransformOp::Warp(invocation) => {
                    let invocation = &layer.invocations[*invocation as usize];
                    self.scratch.warps.push(WarpFunction::of(layer, invocation, position));
                    self.add_textures(layer, invocation);
                    features |= Features::WARPS;
                    words += TRANSFORM_HEADER_WORDS + invocation.inputs.len() + invocation.args.len();
                }
            }
        }
        (features, words)
    }

    /// Writes a shape's transform ops, and returns the index of the first, or 0 if there is none.
    fn write_transforms(&mut self, layer: &Layer, shape: &Shape) -> u32 {
        let words = &mut self.chunk.words;
        let first_word = words.len() as u32;
        let mut previous_next_field = None;
        if let Some(base) = paint_base(layer, shape) {
            previous_next_field = Some(words.len() + 1);
            words.extend([transform_tag(TransformOpKind::PaintBase, 0), 0]);
            words.extend(slots_as_words(&base.to_array()));
        }
        for (position, op) in layer.transforms_of(shape).iter().enumerate() {
            if let Some(next_field) = previous_next_field {
                words[next_field] = words.len() as u32;
            }
            previous_next_field = Some(words.len() + 1);
            match op {
                TransformOp::Affine { function, args } => {
                    let kind = affine_kind(&self.lod.context.pass.script.transform_kernel, *function);
                    words.extend([transform_tag(kind, function.0), 0]);
                    words.extend(slots_as_words(layer.values(args)));
                }
                TransformOp::Warp(invocation) => {
                    let invocation = &layer.invocations[*invocation as usize];
                    let warp = WarpFunction::of(layer, invocation, position);
                    let index = self.scratch.warps.iter().position(|known| *known == warp);
                    let index = index.expect("the batch has every warp of the shape");
                    words.extend([transform_tag(TransformOpKind::Warp, index as u32), 0]);
                    let layout = &self.input_layouts.get(&warp.kernel).as_words;
                    self.scratch.warp_inputs.clear();
                    layout.write(layer.values(&invocation.inputs), 0, &mut self.scratch.warp_inputs);
                    words.extend(self.scratch.warp_inputs.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)));
                    write_arguments(layer, invocation, words);
                }
            }
        }
        if previous_next_field.is_some() { first_word } else { 0 }
    }

    /// Writes a paint's captures and arguments, and returns the record's brush.
    fn write_paint(&mut self, layer: &Layer, paint: &Invocation) -> UVec2 {
        let captures_index = self.chunk.push_captures(&self.scratch.captures);
        let first_word = self.chunk.words.len() as u32;
        // Only a paint that a `gpu` loop attached has words: its index among the loop's paints, and its arguments.
        if let Some(index) = layer.kernel_of(paint).paints.iter().position(|known| *known == paint.function) {
            self.chunk.words.push((index as f32).to_bits());
            write_arguments(layer, paint, &mut self.chunk.words);
        }
        uvec2(captures_index, first_word)
    }
}

/// What to add to a point of a shape's geometry before its paint is given it, if anything.
#[inline]
fn paint_base(layer: &Layer, shape: &Shape) -> Option<DVec2> {
    let Brush::Kernel(paint) = shape.brush else { return None };
    Some(layer.invocations[paint as usize].base).filter(|&base| base != DVec2::ZERO)
}

/// A function of the transform kernel returns either a `transform` or a `mat3`.
fn affine_kind(transform_kernel: &Kernel, function: FuncId) -> TransformOpKind {
    let is_transform = matches!(transform_kernel.program.function(function).result, Type::Transform);
    if is_transform { TransformOpKind::Transform } else { TransformOpKind::Matrix }
}

fn slots_as_words(slots: &[f64]) -> impl Iterator<Item = u32> {
    slots.iter().map(|&slot| (slot as f32).to_bits())
}

/// Writes the values that a paint or a warp takes from an iteration of a `gpu` loop.
fn write_arguments(layer: &Layer, invocation: &Invocation, words: &mut Vec<u32>) {
    let function = layer.kernel_of(invocation).program.function(invocation.function);
    let mut slots = layer.values(&invocation.args);
    for parameter in &function.locals[1..function.params] {
        write_value(&parameter.ty, &mut slots, words);
    }
}

/// Takes a value from the front of `slots`.
fn write_value(ty: &Type, slots: &mut &[f64], words: &mut Vec<u32>) {
    let parts = part_types(ty);
    if !parts.is_empty() {
        return parts.iter().for_each(|part| write_value(part, slots, words));
    }
    let value = slots.split_off(..ty.slots()).expect("an invocation has a value for each parameter");
    if ty.is_integral() {
        words.extend(value.iter().map(|&slot| integer_bits(slot)));
    } else {
        words.extend(slots_as_words(value));
    }
}
