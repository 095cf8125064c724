//! Stages the making and reading of vectors, pairs, optionals, structs, shapes and lists.
//!
//! A list has one of four forms:
//!
//! - A literal of plain elements is an inline array in the kernel, unless it is too large for one.
//! - A list that the CPU holds is uniform. If its elements are sendable, it is lifted as a slice of the list pool.
//! - If they are not, as with closures, its length is guarded, and it becomes an aggregate of uniform elements.
//! - Any other literal is an aggregate too.

use super::objects::{array_type, is_object};
use super::references::is_known_subscript;
use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind, subset};
use crate::source::Span;
use crate::types::{ShapeMember, Type};

impl Stager<'_> {
    /// Stages `whole`, which is a `Compose` or a `New` of these parts.
    pub(super) fn stage_aggregate(&mut self, parts: &[Expr], whole: &Expr) -> StageResult<PartialValue> {
        let values = self.stage_operands(parts)?;
        if let Some(element_type) = whole.ty.element() {
            self.list_literal(values, parts, element_type, whole)
        } else if let Type::Shape(_) = whole.ty {
            Ok(self.shape_literal(values))
        } else {
            self.record_literal(values, parts, whole)
        }
    }

    /// A vector, a matrix, a pair, an optional or a struct.
    fn record_literal(
        &mut self,
        mut values: Vec<PartialValue>,
        parts: &[Expr],
        whole: &Expr,
    ) -> StageResult<PartialValue> {
        let span = whole.span;
        if !(matches!(whole.kind, ExprKind::New(_)) && self.must_be_made_in_kernel(&whole.ty))
            && let Some(parts) = self.hoisted_operands(&values, parts)
        {
            let kind = if let ExprKind::New(_) = whole.kind { ExprKind::New(parts) } else { ExprKind::Compose(parts) };
            return Ok(PartialValue::Prelude(Expr::new(kind, whole.ty.clone(), span)));
        }
        if let Type::Enum(..) = whole.ty {
            return self.enum_literal(values, parts, whole);
        }
        let Some(kernel_type) = self.types.plain(&whole.ty) else {
            if let Type::Struct(nominal) = &whole.ty {
                self.box_fields(&mut values, nominal, span)?;
            }
            return Ok(self.aggregate(values));
        };
        if let Type::Struct(nominal) = &whole.ty {
            for (index, value) in values.iter_mut().enumerate() {
                if self.types.is_omitted(nominal, index) {
                    *value = PartialValue::Kernel(Expr::float(0.0, span));
                }
            }
        }
        // A struct with no fields has one member in the kernel.
        if values.is_empty() {
            return Ok(PartialValue::Kernel(Expr::zero(kernel_type, span)));
        }
        let record = Expr::compose(self.lift_all(values, parts)?, kernel_type, span);
        Ok(PartialValue::Kernel(if is_object(&record.ty) { self.new_object(record) } else { record }))
    }

    /// A shape is never hoisted, because an `Emit` needs its members one by one.
    fn shape_literal(&mut self, mut members: Vec<PartialValue>) -> PartialValue {
        members[ShapeMember::Transforms.index()] = PartialValue::Aggregate(Vec::new());
        self.aggregate(members)
    }

    fn list_literal(
        &mut self,
        values: Vec<PartialValue>,
        parts: &[Expr],
        element_type: &Type,
        whole: &Expr,
    ) -> StageResult<PartialValue> {
        if let Some(element_type) = self.types.plain(element_type)
            && !parts.is_empty()
        {
            if let Some(array) = array_type(element_type, parts.len()) {
                let array = Expr::compose(self.lift_all(values, parts)?, array, whole.span);
                return Ok(PartialValue::Kernel(self.new_object(array)));
            }
            // It is too large for one value of the kernel, so the CPU makes it and sends it, if the CPU can.
            let elements = values.iter().zip(parts).map(|(value, part)| value.prelude_expr(&part.ty));
            if let Some(elements) = elements.collect() {
                return Ok(PartialValue::Prelude(Expr::new(ExprKind::New(elements), whole.ty.clone(), whole.span)));
            }
        }
        Ok(self.aggregate(values))
    }

    fn aggregate(&mut self, members: Vec<PartialValue>) -> PartialValue {
        PartialValue::Aggregate(members.into_iter().map(|member| self.let_bind("member", member)).collect())
    }

    /// A member of a pair, an optional or a shape, a component of a vector, or a field of a struct. Both types are the
    /// script's.
    pub(super) fn member(
        &mut self,
        base: PartialValue,
        base_type: &Type,
        index: usize,
        member_type: &Type,
        span: Span,
    ) -> StageResult<PartialValue> {
        let is_vector = base_type.indexed_part().is_some();
        match base {
            PartialValue::Prelude(vector) if is_vector && self.can_hoist => {
                Ok(PartialValue::Prelude(vector.extract(index, member_type.clone()).with_span(span)))
            }
            // An export has one input for the whole vector, as whoever sets it would expect.
            PartialValue::Prelude(_) if is_vector => {
                Ok(PartialValue::Kernel(self.lift(base, base_type, span)?.extract(index, member_type.clone())))
            }
            PartialValue::Prelude(base) => {
                let (name, member) = if let Type::Struct(nominal) = base_type {
                    let field = &self.source.definitions.fields(nominal)[index];
                    (&*field.name, base.field(index, field))
                } else {
                    (member_name(base_type, index), base.extract(index, member_type.clone()))
                };
                let member = self.prelude.share_access(|base| format!("{base}.{name}"), member.with_span(span));
                Ok(PartialValue::Prelude(member))
            }
            PartialValue::Kernel(base) if let (Type::Enum(nominal, _), 1) = (base_type, index) => {
                let base = self.object_in_place(base);
                Ok(self.variant_fields(base, nominal, member_type))
            }
            PartialValue::Kernel(base) => {
                if let Type::Struct(nominal) = base_type
                    && self.types.is_omitted(nominal, index)
                {
                    let mut problem = subset::unsupported_type_error(member_type, span);
                    if *member_type == Type::Image {
                        problem =
                            Problem::new(Code::GpuUnsupported, span, "GPU code cannot take an image from a variant")
                                .help("take it out before the paint, and capture the image itself");
                    }
                    let note = if matches!(member_type, Type::Dict(_)) {
                        "the CPU reads a dictionary for it, but only one that is the same for every invocation"
                    } else {
                        "only the CPU can follow a field that refers to its own kind, or a variant's list, function \
                         or image"
                    };
                    return self.fail(problem.note(note));
                }
                let kernel_type = kernel_member_type(&base.ty, index);
                Ok(PartialValue::Kernel(self.object_in_place(base).extract(index, kernel_type).with_span(span)))
            }
            PartialValue::Aggregate(mut members) => {
                let member = members.swap_remove(index);
                if let PartialValue::Kernel(boxed) = &member
                    && matches!(base_type, Type::Struct(_))
                    && self.is_boxed(member_type)
                {
                    return Ok(PartialValue::Kernel(
                        boxed.clone().extract(0, kernel_member_type(&boxed.ty, 0)).with_span(span),
                    ));
                }
                Ok(member)
            }
            PartialValue::Choice(selector, alternatives) => {
                self.part_of_choice(selector, alternatives, member_type, span, &mut |stager, base| {
                    stager.member(base, base_type, index, member_type, span)
                })
            }
            PartialValue::Nothing => Ok(self.zero(member_type, span)),
            PartialValue::Closure(..) => unreachable!("a script cannot name the members of a function"),
        }
    }

    /// `list[index]`
    pub(super) fn element(
        &mut self,
        list: PartialValue,
        list_type: &Type,
        index: PartialValue,
        span: Span,
    ) -> StageResult<PartialValue> {
        let element_type = list_type.element().expect("only a list is indexed");
        let is_sendable = self.types.is_sendable(list_type);
        match list {
            PartialValue::Prelude(list) => {
                // An export sends the whole list if it can, so that the other engine can change any element.
                if let Some(index) = index.prelude_expr(&Type::Float)
                    && (self.can_hoist || !is_sendable && index.as_constant().is_some())
                {
                    let number = index.as_constant().map_or(0.0, |slots| slots[0]);
                    let element = list.index(index, span);
                    Ok(PartialValue::Prelude(self.prelude.share_access(|list| format!("{list}[{number}]"), element)))
                } else if is_sendable {
                    self.element_in_kernel(PartialValue::Prelude(list), list_type, index, span)
                } else {
                    let elements = self.uniform_elements(list)?;
                    self.element(PartialValue::Aggregate(elements), list_type, index, span)
                }
            }
            PartialValue::Kernel(_) => self.element_in_kernel(list, list_type, index, span),
            PartialValue::Aggregate(elements) if elements.is_empty() => Ok(self.zero(element_type, span)),
            PartialValue::Aggregate(elements) => {
                // This clamps the index from below. A choice takes its last alternative for any that is too large.
                let call = |function: Intrinsic, args| Expr::builtin(function.builtin(), args, Type::Float, span);
                let whole_number = call(Intrinsic::Floor, vec![self.lift(index, &Type::Float, span)?]);
                let selector = call(Intrinsic::Max, vec![whole_number, Expr::float(0.0, span)]);
                let selector = self.let_bind_in_kernel("which", selector);
                if selector.as_constant().is_some() {
                    self.branch_on_choice(selector, elements, element_type, span, &mut |_, element| Ok(element))
                } else if self.types.is_plain(element_type) {
                    self.choose_by_bisection(&selector, elements, element_type, span)
                } else {
                    Ok(PartialValue::Choice(selector, elements))
                }
            }
            PartialValue::Choice(selector, lists) => {
                let index = self.let_bind("index", index);
                self.part_of_choice(selector, lists, element_type, span, &mut |stager, list| {
                    stager.element(list, list_type, index.clone(), span)
                })
            }
            PartialValue::Nothing => Ok(self.zero(element_type, span)),
            PartialValue::Closure(..) => unreachable!("a function is not a list"),
        }
    }

    fn element_in_kernel(
        &mut self,
        list: PartialValue,
        list_type: &Type,
        index: PartialValue,
        span: Span,
    ) -> StageResult<PartialValue> {
        let list = self.lift(list, list_type, span)?;
        let list = self.object_in_place(list);
        let mut index = self.lift(index, &Type::Float, span)?;
        if list.ty.element().is_some_and(|element| self.is_mutable(element)) && !is_known_subscript(&index) {
            index = self.let_bind_in_kernel("index", index);
        }
        if let Type::InlineArray(element_type, length) = &list.ty
            && let Some(&[number]) = index.as_constant()
            && (0.0..f64::from(*length)).contains(&number)
        {
            let element_type = (**element_type).clone();
            return Ok(PartialValue::Kernel(list.extract(number as usize, element_type).with_span(span)));
        }
        let Type::Slice(_) = list.ty else { return Ok(PartialValue::Kernel(list.index(index, span))) };
        let element_type = list_type.element().and_then(|ty| self.types.sendable(ty)).expect("a slice has been sent");
        let element = self.unpool(list.index(index, span), &element_type);
        Ok(PartialValue::Kernel(self.captured(element)))
    }

    /// `list.len`
    pub(super) fn length(&mut self, list: PartialValue, list_type: &Type, span: Span) -> StageResult<PartialValue> {
        let constant = |length: usize| Ok(PartialValue::Kernel(Expr::float(length as f64, span)));
        if let Type::Array(_, length) = list_type {
            return constant(*length as usize);
        }
        match list {
            PartialValue::Kernel(Expr { ty: Type::InlineArray(_, length), .. }) => constant(length as usize),
            PartialValue::Prelude(list) if !self.types.is_sendable(list_type) => {
                constant(self.uniform_elements(list)?.len())
            }
            PartialValue::Prelude(list) if self.can_hoist => {
                let length = list.length().with_span(span);
                Ok(PartialValue::Prelude(self.prelude.share_access(|list| format!("{list}.len"), length)))
            }
            PartialValue::Kernel(_) | PartialValue::Prelude(_) => {
                Ok(PartialValue::Kernel(self.lift(list, list_type, span)?.length()))
            }
            PartialValue::Aggregate(elements) => constant(elements.len()),
            PartialValue::Choice(selector, lists) => {
                self.branch_on_choice(selector, lists, &Type::Float, span, &mut |stager, list| {
                    stager.length(list, list_type, span)
                })
            }
            PartialValue::Nothing => constant(0),
            PartialValue::Closure(..) => unreachable!("a function is not a list"),
        }
    }

    /// The elements of a uniform list that cannot be sent, such as one of closures. Its length is guarded.
    pub(super) fn uniform_elements(&mut self, list: Expr) -> StageResult<Vec<PartialValue>> {
        let span = list.span;
        let list = self.prelude.let_bind("list", list);
        let length = self.prelude.guard(list.clone().length())? as usize;
        self.count_operations(length, span)?;
        Ok((0..length).map(|index| PartialValue::Prelude(self.uniform_element(&list, index))).collect())
    }

    /// An element of a list that a local of the prelude holds.
    pub(super) fn uniform_element(&mut self, list: &Expr, index: usize) -> Expr {
        let element = list.clone().index(Expr::float(index as f64, list.span), list.span);
        self.prelude.share_access(|list| format!("{list}[{index}]"), element)
    }
}

/// What a member is called in the name of an input.
fn member_name(base_type: &Type, index: usize) -> &str {
    if let Type::Record(record) = base_type {
        &record.members[index].0
    } else if let Type::Image = base_type {
        "size"
    } else if let Type::Optional(_) = base_type {
        ["present", "value"][index]
    } else if let Type::Enum(nominal, variant) = base_type {
        variant.filter(|_| index == 1).map_or("variant", |variant| &nominal.variants[variant as usize])
    } else {
        "part"
    }
}

/// The type of a member of a value of a kernel type.
pub fn kernel_member_type(base_type: &Type, index: usize) -> Type {
    match base_type {
        Type::Record(record) => record.members[index].1.clone(),
        Type::Optional(_) if index == 0 => Type::Bool,
        Type::Optional(inner) => (**inner).clone(),
        Type::Vec(_) | Type::IntVec(..) | Type::Color | Type::Transform => base_type.scalar(),
        Type::Mat(size) => Type::Vec(*size),
        Type::InlineArray(element, _) => (**element).clone(),
        Type::Void | Type::Float | Type::Int(_) | Type::Bool | Type::Slice(_) => {
            unreachable!("no type that has members is lowered to `{base_type}`")
        }
        Type::Unknown
        | Type::String
        | Type::RenderMode
        | Type::Origin
        | Type::BlendMode
        | Type::LineCap
        | Type::LineJoin
        | Type::Image
        | Type::Font
        | Type::Shape(_)
        | Type::List(_)
        | Type::Dict(_)
        | Type::Array(..)
        | Type::Result(_)
        | Type::Function(_)
        | Type::Struct(_)
        | Type::Enum(..) => unreachable!("`{base_type}` is not a kernel type"),
    }
}
