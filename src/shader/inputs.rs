//! How a kernel's inputs reach a shader, and the layout of the bytes that carry them.
//!
//! The generator and the renderer share one [`InputLayout`], so the code that reads the inputs and the code that writes
//! them cannot disagree.

use naga::proc::Alignment;
use naga::{ResourceBinding, TypeInner};

use super::lower::KernelUsage;
use super::types::{ShaderType, holds_list};
use super::{ExprHandle, FunctionBuilder, GlobalHandle, ModuleBuilder, TypeHandle, WgslLibrary};
use crate::ir::{GlobalId, Kernel};
use crate::types::{Type, integer_bits};

const WORD_BYTES: usize = size_of::<f32>();

/// Where a shader gets a kernel's inputs from.
#[derive(Clone, Copy)]
pub enum InputSource<'a> {
    /// The calling code passes a struct of them when it begins an invocation.
    Given,
    /// A uniform buffer holds one struct for all invocations.
    Uniform(ResourceBinding),
    /// They are unpadded words of an `array<f32>`, or of an `array<u32>` of f32 bits.
    Pool(GlobalHandle),
    /// They are constants, made from these slots of one invocation.
    Baked(&'a [f64]),
}

impl InputSource<'_> {
    /// For a kernel that has no inputs.
    pub const NONE: InputSource<'static> = InputSource::Given;
}

/// The type that an input has in the struct. WGSL allows no bool in a buffer, and GLSL pads the columns of a `mat2`
/// there where WGSL does not.
pub fn stored_type(ty: &Type) -> &Type {
    if *ty == Type::Bool {
        &Type::UINT
    } else if *ty == Type::Mat(2) {
        &Type::Vec(4)
    } else {
        ty
    }
}

/// An input that the shader reads.
#[derive(Clone, Debug)]
pub struct LayoutField {
    pub input: GlobalId,
    pub ty: Type,
    /// Where it begins among an invocation's slots.
    pub first_slot: usize,
    /// Where it begins in the buffer, in bytes.
    pub offset: usize,
}

impl LayoutField {
    /// Its own part of something that has an item for each slot of an invocation.
    pub fn slots_in<'a, T>(&self, all: &'a [T]) -> &'a [T] {
        &all[self.first_slot..][..self.ty.slots()]
    }
}

/// Where an invocation's inputs lie in a buffer. An input that the shader does not read takes no room.
#[derive(Clone, Debug, Default)]
pub struct InputLayout {
    pub fields: Vec<LayoutField>,
    /// The offset of a last word that holds the [list base](super::lists). Only lists of lists need it.
    list_base_offset: Option<usize>,
    size: usize,
    /// Every slot is one word, with no padding. Otherwise the layout is that of a WGSL struct.
    is_packed: bool,
}

impl InputLayout {
    /// The packed layout, for inputs that come from a pool.
    pub fn for_pool(kernel: &Kernel) -> InputLayout {
        InputLayout::packed(kernel, &KernelUsage::of(kernel))
    }

    /// The layout of the WGSL struct, for inputs that are given or uniform.
    pub fn for_struct(kernel: &Kernel) -> InputLayout {
        static NO_HOST: WgslLibrary = WgslLibrary::new("");
        let mut layout = InputLayout::for_pool(kernel);
        layout.declare_struct(&mut ModuleBuilder::new(&NO_HOST), kernel, InputSource::Given);
        layout
    }

    pub(super) fn packed(kernel: &Kernel, usage: &KernelUsage) -> InputLayout {
        let mut layout = InputLayout { is_packed: true, ..InputLayout::default() };
        let mut first_slot = 0;
        for (index, input) in kernel.program.globals[..kernel.inputs].iter().enumerate() {
            if usage.globals[index] {
                let id = GlobalId(index as u32);
                layout.fields.push(LayoutField { input: id, ty: input.ty.clone(), first_slot, offset: layout.size });
                layout.size += input.ty.slots() * WORD_BYTES;
            }
            first_slot += input.ty.slots();
        }
        if layout.fields.iter().any(|field| field.ty.element().is_some_and(holds_list)) {
            layout.list_base_offset = Some(layout.size);
            layout.size += WORD_BYTES;
        }
        layout
    }

    /// Declares the struct of the inputs, unless the shader reads none. If they do not come from a pool, this layout
    /// becomes that of the struct.
    pub(super) fn declare_struct(
        &mut self,
        module: &mut ModuleBuilder,
        kernel: &Kernel,
        inputs: InputSource,
    ) -> Option<TypeHandle> {
        if self.fields.is_empty() {
            return None;
        }
        let uint = module.uint_ty();
        let mut members = Vec::new();
        for field in &self.fields {
            let name = kernel.program.globals[field.input.index()].name.to_string();
            members.push((name, module.ty(stored_type(&field.ty))));
        }
        if self.list_base_offset.is_some() {
            members.push(("list_base".into(), uint));
        }
        let size_multiple = match inputs {
            InputSource::Given => Alignment::SIXTEEN,
            InputSource::Uniform(_) | InputSource::Pool(_) | InputSource::Baked(_) => Alignment::ONE,
        };
        let struct_ty = module.struct_type("Inputs", members, size_multiple);
        if let TypeInner::Struct { members, span } = &module.module.types[struct_ty].inner
            && !matches!(inputs, InputSource::Pool(_))
        {
            let offsets = self.fields.iter_mut().map(|field| &mut field.offset).chain(&mut self.list_base_offset);
            for (offset, member) in offsets.zip(members) {
                *offset = member.offset as usize;
            }
            self.size = *span as usize;
            self.is_packed = false;
        }
        Some(struct_ty)
    }

    /// The bytes of one invocation. Zero means that no input is read, and that nothing is bound.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Appends an invocation's inputs. `list_base` is the word at which its list pool begins in the buffer.
    pub fn write(&self, slots: &[f64], list_base: u32, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.size, 0);
        let mut put =
            |offset: usize, word: u32| out[start + offset..][..WORD_BYTES].copy_from_slice(&word.to_le_bytes());
        // A pool holds a bool or a list as floats, where a struct has u32 members.
        let uint_word = |number: u32| if self.is_packed { (number as f32).to_bits() } else { number };
        for field in &self.fields {
            let ty = ShaderType::of(&field.ty);
            for (at, &number) in field.slots_in(slots).iter().enumerate() {
                let (position, word) = match ty {
                    ShaderType::Bool => (at, uint_word((number != 0.0).into())),
                    ShaderType::Slice => (at, uint_word(number as u32 + if at == 0 { list_base } else { 0 })),
                    // Each column of three floats is padded to four.
                    ShaderType::Matrix(3) if !self.is_packed => (at + at / 3, (number as f32).to_bits()),
                    ShaderType::Number(Some(_)) | ShaderType::Vector(_, Some(_)) => (at, integer_bits(number)),
                    ShaderType::Number(None) | ShaderType::Vector(_, None) | ShaderType::Matrix(_) => {
                        (at, (number as f32).to_bits())
                    }
                    ShaderType::Array(..) | ShaderType::Struct => {
                        unreachable!("staging splits an aggregate into an input for each of its parts")
                    }
                };
                put(field.offset + position * WORD_BYTES, word);
            }
        }
        if let Some(offset) = self.list_base_offset {
            put(offset, uint_word(list_base));
        }
    }

    /// The index of the struct's member that holds the list base.
    pub(super) fn list_base_member(&self) -> Option<u32> {
        self.list_base_offset.map(|_| self.fields.len() as u32)
    }

    /// Builds the struct from the words of a pool that begin at `at`.
    pub(super) fn read_struct(
        &self,
        body: &mut FunctionBuilder,
        struct_ty: TypeHandle,
        pool: GlobalHandle,
        at: ExprHandle,
    ) -> ExprHandle {
        let read = |body: &mut FunctionBuilder, ty: &Type, offset: usize| {
            body.read_from_pool(pool, ty, at, (offset / WORD_BYTES) as u32)
        };
        let read_uint = |body: &mut FunctionBuilder, offset: usize| {
            let number = read(body, &Type::Float, offset);
            body.convert(number, naga::Scalar::U32)
        };
        let mut members = Vec::new();
        for LayoutField { ty, offset, .. } in &self.fields {
            members.push(if *ty == Type::Bool {
                read_uint(body, *offset)
            } else {
                read(body, stored_type(ty), *offset)
            });
        }
        if let Some(offset) = self.list_base_offset {
            members.push(read_uint(body, offset));
        }
        body.compose(struct_ty, members)
    }
}
