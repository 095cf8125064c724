//! Lists that the CPU sends to a kernel.
//!
//! The elements of them all lie in one array of floats, the list pool, and a list value is a `vec2u` of its start in
//! the pool and its length. The renderer puts the pools of many invocations into one buffer. It adds a pool's place
//! there, the list base, to the lists among the inputs. A list that is an element of another list is not adjusted, so
//! the shader adds the base when it reads one.

use std::num::NonZeroU32;

use naga::proc::Alignment;
use naga::{BinaryOperator as Op, Expression, MathFunction, Scalar, Span};

use super::module_builder::GeneratedFunction;
use super::types::{holds_list, type_name};
use super::{ExprHandle, FunctionBuilder, FunctionHandle, GlobalHandle, ModuleBuilder};
use crate::limits::GPU_ARRAY_ELEMENTS;
use crate::types::Type;

/// The floats in one page of a baked pool.
const PAGE_LENGTH: usize = GPU_ARRAY_ELEMENTS;
/// The most floats that can be baked into a shader.
pub const MAX_BAKED_FLOATS: usize = PAGE_LENGTH * GPU_ARRAY_ELEMENTS;

/// Where a module finds the list pool.
pub enum ListPool {
    /// In the host library's `lists`.
    Bound,
    /// In a variable with these contents, which is declared when code first reads a list.
    ToBake(Vec<f64>),
    /// In an array of floats.
    Baked(GlobalHandle),
    /// In an array of pages, as it is too long for one constructor. A page is a struct around an array of floats,
    /// because GLSL ES 3.00 has no arrays of arrays.
    Paged(GlobalHandle),
}

impl ModuleBuilder {
    /// Puts the list pool into the shader itself, for a target that has no buffer to bind it to.
    pub(super) fn bake_lists(&mut self, lists: &[f64]) {
        // WGSL has no empty arrays.
        self.list_pool = ListPool::ToBake(if lists.is_empty() { vec![0.0] } else { lists.to_vec() });
    }

    fn list_pool(&mut self) -> GlobalHandle {
        match &mut self.list_pool {
            ListPool::Bound => self.import_global("lists"),
            ListPool::Baked(pool) | ListPool::Paged(pool) => *pool,
            ListPool::ToBake(numbers) => {
                let numbers = std::mem::take(numbers);
                if numbers.len() <= PAGE_LENGTH { self.bake_array(&numbers) } else { self.bake_pages(numbers) }
            }
        }
    }

    fn bake_array(&mut self, numbers: &[f64]) -> GlobalHandle {
        let float = self.ty(&Type::Float);
        let ty = self.array_type(float, NonZeroU32::new(numbers.len() as u32));
        let pool = self.private_global("lists", ty);
        self.module.global_variables[pool].init = Some(self.finite_floats(ty, numbers));
        self.list_pool = ListPool::Baked(pool);
        pool
    }

    fn bake_pages(&mut self, mut numbers: Vec<f64>) -> GlobalHandle {
        numbers.resize(numbers.len().next_multiple_of(PAGE_LENGTH), 0.0);
        let float = self.ty(&Type::Float);
        let floats_ty = self.array_type(float, NonZeroU32::new(PAGE_LENGTH as u32));
        let page_ty = self.struct_type("Page", vec![("floats".into(), floats_ty)], Alignment::ONE);
        let mut pages = Vec::new();
        for floats in numbers.chunks(PAGE_LENGTH) {
            let page = Expression::Compose { ty: page_ty, components: vec![self.finite_floats(floats_ty, floats)] };
            pages.push(self.module.global_expressions.append(page, Span::UNDEFINED));
        }
        let ty = self.array_type(page_ty, NonZeroU32::new(pages.len() as u32));
        let pool = self.private_global("lists", ty);
        let init =
            self.module.global_expressions.append(Expression::Compose { ty, components: pages }, Span::UNDEFINED);
        self.module.global_variables[pool].init = Some(init);
        self.list_pool = ListPool::Paged(pool);
        pool
    }

    /// The variable that holds the running invocation's list base.
    pub(super) fn list_base(&mut self) -> GlobalHandle {
        let ty = self.uint_ty();
        let global = self.list_base.unwrap_or_else(|| self.private_global("list_base", ty));
        *self.list_base.insert(global)
    }

    /// Generates `fn(list: vec2u, index: f32) -> T`. An empty list gives zeros.
    fn element_reader(&mut self, element: &Type) -> FunctionHandle {
        let pool = self.list_pool();
        let list_base = holds_list(element).then(|| self.list_base());
        let slice = self.vector_type(2, Scalar::U32);
        let float = self.ty(&Type::Float);
        let result = self.ty(element);
        let mut body = FunctionBuilder::new(self, &format!("{}_at", type_name(element).to_lowercase()));
        body.document("An element of a list, given as its start and its length. The index is clamped.");
        let list = body.param("list", slice);
        let index = body.param("index", float);
        body.returns(result);

        let start = body.member(list, 0);
        let length = body.member(list, 1);
        let zero = body.uint(0);
        let one = body.uint(1);
        let is_empty = body.binary(Op::Equal, length, zero);
        let outer = body.begin_block();
        let zeros = body.zero(result);
        body.ret(Some(zeros));
        let return_zeros = body.end_block(outer);
        body.branch(is_empty, return_zeros, naga::Block::new());

        let last = body.binary(Op::Subtract, length, one);
        let mut offset = body.clamped_index(index, last);
        if element.slots() > 1 {
            let stride = body.uint(element.slots() as u32);
            offset = body.binary(Op::Multiply, offset, stride);
        }
        let at = body.binary(Op::Add, start, offset);
        let at = body.name(at, "at");
        let value = body.read_inline(pool, element, at, list_base);
        body.ret(Some(value));
        body.finish()
    }
}

impl FunctionBuilder<'_> {
    /// Reads an element of a list in the list pool. The index is a float, and is clamped.
    pub(super) fn list_element(&mut self, list: ExprHandle, element: &Type, index: ExprHandle) -> ExprHandle {
        let key = GeneratedFunction::ElementReader(element.clone());
        let reader = self.module.generate_once(key, |module| module.element_reader(element));
        self.call(reader, vec![list, index])
    }

    /// A pointer to one word of the list pool, or of any other pool.
    pub(super) fn pool_word(&mut self, pool: GlobalHandle, index: ExprHandle) -> ExprHandle {
        let words = self.global(pool);
        if !matches!(self.module.list_pool, ListPool::Paged(paged) if paged == pool) {
            return self.index(words, index);
        }
        let page_length = self.uint(PAGE_LENGTH as u32);
        let page_number = self.binary(Op::Divide, index, page_length);
        let page = self.index(words, page_number);
        let floats = self.member(page, 0);
        let offset = self.binary(Op::Modulo, index, page_length);
        self.index(floats, offset)
    }

    /// Turns a float into a u32 of at most `last`. WGSL's conversion truncates, and takes negative numbers to zero.
    pub(super) fn clamped_index(&mut self, index: ExprHandle, last: ExprHandle) -> ExprHandle {
        let whole = self.convert(index, Scalar::U32);
        self.math(MathFunction::Min, &[whole, last])
    }
}
