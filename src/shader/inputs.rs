//! How a kernel's inputs reach it, and the bytes that carry them.

use naga::proc::Alignment;
use naga::{Expression, Literal, ResourceBinding, Span, TypeInner};

use super::lower::Reach;
use super::slots::holds_list;
use super::{Body, Builder, Global, Library, Ty, Value};
use crate::ir::{GlobalId, Kernel};
use crate::types::Type;

#[derive(Clone, Copy)]
pub enum Inputs<'a> {
    /// The caller passes a struct to [`Lowered::enter_with`](super::Lowered::enter_with).
    Given,

    /// One struct for all invocations.
    Uniform(ResourceBinding),
    /// Unpadded words of an `array<f32>`, or of an `array<u32>` of f32 bits.
    Pool(Global),
    /// Constants, from an invocation's slots.
    Baked(&'a [f64]),
}

impl Inputs<'_> {
    /// For a kernel that has no inputs.
    pub const NONE: Inputs<'static> = Inputs::Given;
}

/// An input that code reads.
#[derive(Clone, Debug)]
pub struct Field {
    pub input: GlobalId,
    pub ty: Type,
    /// The first of its slots among an invocation's.
    pub slot: usize,
    /// In bytes.
    pub offset: usize,
}

/// Where an invocation's inputs lie in a buffer.
#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub fields: Vec<Field>,
    /// The offset of a last word that tells where the invocation's list pool begins, if lists hold lists.
    list_base: Option<usize>,
    size: usize,
    /// Every slot is one f32, with no padding.
    packed: bool,
}

const WORD: usize = size_of::<f32>();

impl Layout {
    /// The layout for [`Inputs::Pool`].
    pub fn words(kernel: &Kernel) -> Layout {
        Layout::packed(kernel, &Reach::of(kernel))
    }

    /// The layout of the struct that [`Inputs::Given`] and [`Inputs::Uniform`] use.
    pub fn of(kernel: &Kernel) -> Layout {
        static NO_HOST: Library = Library::new("");
        let mut layout = Layout::words(kernel);
        layout.declare(&mut Builder::new(&NO_HOST), kernel, Inputs::Given);
        layout
    }

    pub(super) fn packed(kernel: &Kernel, reach: &Reach) -> Layout {
        let mut layout = Layout { packed: true, ..Layout::default() };
        let mut slot = 0;
        for (index, input) in kernel.program.globals[..kernel.inputs].iter().enumerate() {
            if reach.globals[index] {
                layout.fields.push(Field {
                    input: GlobalId(index as u32),
                    ty: input.ty.clone(),
                    slot,
                    offset: layout.size,
                });
                layout.size += input.ty.slots() * WORD;
            }
            slot += input.ty.slots();
        }
        if layout.fields.iter().any(|field| field.ty.element().is_some_and(holds_list)) {
            layout.list_base = Some(layout.size);
            layout.size += WORD;
        }
        layout
    }

    /// Declares the struct of the inputs, if any is read. Unless they come from a pool, this takes on its layout.
    pub(super) fn declare(&mut self, module: &mut Builder, kernel: &Kernel, inputs: Inputs) -> Option<Ty> {
        if self.fields.is_empty() {
            return None;
        }
        let word = module.uint_ty();
        let member = |field: &Field| {
            let name = kernel.program.globals[field.input.index()].name.to_string();
            (name, if field.ty == Type::Bool { word } else { module.ty(&field.ty) })
        };
        let members =
            self.fields.iter().map(member).chain(self.list_base.map(|_| ("list_base".into(), word))).collect();
        let size_multiple = if matches!(inputs, Inputs::Given) { Alignment::SIXTEEN } else { Alignment::ONE };
        let record = module.structure("Inputs", members, size_multiple);
        if let TypeInner::Struct { members, span } = &module.module.types[record].inner
            && !matches!(inputs, Inputs::Pool(_))
        {
            let offsets = self.fields.iter_mut().map(|field| &mut field.offset).chain(&mut self.list_base);
            offsets.zip(members).for_each(|(offset, member)| *offset = member.offset as usize);
            (self.size, self.packed) = (*span as usize, false);
        }
        Some(record)
    }

    /// The bytes of one invocation. Zero means that no input is read, and that nothing is bound.
    pub fn size(&self) -> usize {
        self.size
    }

    /// Appends an invocation's inputs. `list_base` is the word at which its list pool begins in the buffer.
    pub fn write(&self, slots: &[f64], list_base: u32, out: &mut Vec<u8>) {
        let start = out.len();
        out.resize(start + self.size, 0);
        let mut put = |offset: usize, word: u32| out[start + offset..][..WORD].copy_from_slice(&word.to_le_bytes());
        let whole = |number: u32| if self.packed { (number as f32).to_bits() } else { number };
        for field in &self.fields {
            for (at, &number) in slots[field.slot..][..field.ty.slots()].iter().enumerate() {
                let (place, word) = match field.ty {
                    Type::Bool => (at, whole((number != 0.0).into())),
                    Type::Slice(_) => (at, whole(number as u32 + if at == 0 { list_base } else { 0 })),
                    // Each column of three takes the room of four.
                    Type::Mat(3) if !self.packed => (at + at / 3, (number as f32).to_bits()),
                    _ => (at, (number as f32).to_bits()),
                };
                put(field.offset + place * WORD, word);
            }
        }
        self.list_base.into_iter().for_each(|offset| put(offset, whole(list_base)));
    }

    /// The member of the struct that holds the list base.
    pub(super) fn list_base_member(&self) -> Option<u32> {
        self.list_base.map(|_| self.fields.len() as u32)
    }

    /// Builds the struct from the words that begin at `at`.
    pub(super) fn read(&self, body: &mut Body, record: Ty, pool: Global, at: Value) -> Value {
        let fields = self.fields.iter().map(|field| (&field.ty, field.offset));
        let read = |(ty, offset): (&Type, usize)| {
            let offset = (offset / WORD) as u32;
            if *ty != Type::Bool {
                return body.read(pool, ty, at, offset);
            }
            let number = body.read(pool, &Type::Float, at, offset);
            body.convert(number, naga::Scalar::U32)
        };
        // The list base is a u32, as a bool is.
        let members = fields.chain(self.list_base.map(|offset| (&Type::Bool, offset))).map(read).collect();
        body.compose(record, members)
    }
}

impl Builder {
    /// Puts the list pool into the shader itself, in place of the host's `lists`.
    pub(super) fn bake_lists(&mut self, lists: &[f64]) {
        self.baked_lists = Some((if lists.is_empty() { vec![0.0] } else { lists.to_vec() }, None));
    }

    pub(super) fn list_pool(&mut self) -> Global {
        let Some((numbers, known)) = self.baked_lists.take() else { return self.import_global("lists") };
        let pool = known.unwrap_or_else(|| {
            let float = self.ty(&Type::Float);
            let ty = self.array(float, std::num::NonZeroU32::new(numbers.len() as u32));
            let pool = self.private("lists", ty);
            self.module.global_variables[pool].init = Some(self.finite_floats(ty, &numbers));
            pool
        });
        self.baked_lists = Some((numbers, Some(pool)));
        pool
    }

    /// A constant vector or array. What f32 cannot hold becomes the nearest that it can, and NaN zero.
    pub(super) fn finite_floats(&mut self, ty: Ty, numbers: &[f64]) -> Value {
        let mut append = |expression| self.module.global_expressions.append(expression, Span::UNDEFINED);
        let finite = |&number: &f64| if number.is_nan() { 0.0 } else { (number as f32).clamp(f32::MIN, f32::MAX) };
        let components = numbers.iter().map(|it| append(Expression::Literal(Literal::F32(finite(it))))).collect();
        append(Expression::Compose { ty, components })
    }
}
