//! The type rules of each statement and expression. The operands of a node have been validated before it.
//!
//! The IR has no subtyping: where the language converts a value, the checker has written a `Reinterpret`. Staging
//! looks through those, so in a prelude two types count as the same if they take the same number of slots.

use strum::VariantArray;

use super::{Context, Dialect, Validity, Violation, require};
use crate::builtins::{Bindings, Builtin, Pattern};
use crate::ir::{
    BoundFunction, DrawTransform, Emit, EmitTransform, Expr, ExprKind, FuncId, Function, GlobalId, LocalId, Program,
    Stmt,
};
use crate::types::ImageMember;
use crate::types::{LinkKind, ShapeMember, Type};

impl Context<'_> {
    pub(super) fn statement_types(self, within: &Function, stmt: &Stmt) -> Validity {
        match stmt {
            Stmt::Let(local, value) => self.same(&value.ty, &within.local(*local).ty, "a local's first value"),
            Stmt::InitGlobal(global, value) => {
                self.same(&value.ty, global_type(self.program, *global)?, "a global's first value")
            }
            Stmt::Assign(target, value) => self.same(&value.ty, &target.ty, "an assigned value"),
            Stmt::If(arms, _) => {
                arms.iter().try_for_each(|(condition, _)| self.same(&condition.ty, &Type::Bool, "a condition"))
            }
            Stmt::Loop(repeat) => self.same(&repeat.condition.ty, &Type::Bool, "a condition"),
            Stmt::Foreach(element, list, _) => {
                self.same(&within.local(*element).ty, element_type(&list.ty)?, "an element")
            }
            Stmt::Return(Some(value)) if self.is_prelude() && value.ty == Type::Bool => {
                require!(value.as_constant() == Some(&[0.0]), "a prelude returns a lone bool that is not `false`");
                Ok(())
            }
            Stmt::Return(value) => {
                self.same(value.as_ref().map_or(&Type::Void, |value| &value.ty), &within.result, "a returned value")
            }
            Stmt::Draw(draw) => {
                require!(matches!(draw.shape.ty, Type::Shape(_)), "a `{}` is drawn", draw.shape.ty);
                draw.transforms.iter().try_for_each(|transform| self.draw_transform(transform))
            }
            Stmt::GpuLoop { count, body } => {
                self.same(&count.ty, &Type::Float, "a `gpu` loop's count")?;
                self.same(&body.ty, &Type::function(vec![Type::Float], Type::Void), "a `gpu` loop's body")
            }
            Stmt::Emit(emit) => self.emitted_shape(emit),
            Stmt::Eval(_) | Stmt::Break | Stmt::Continue | Stmt::DebugValue(..) | Stmt::FailedAssertion(_) => Ok(()),
        }
    }

    fn draw_transform(self, transform: &DrawTransform) -> Validity {
        match transform {
            DrawTransform::Value(operand) => transform_operand(operand),
            DrawTransform::Split(id, inputs) => {
                let Dialect::Script { transform_kernel: Some(kernel) } = self.dialect else {
                    return Err(Violation::new("a transform is split before that pass"));
                };
                require!(kernel.entries.contains(id), "function {} is no entry of the transform kernel", id.0);
                self.all_same(inputs, param_types(function(&kernel.program, *id)?), "the inputs of a transform")
            }
        }
    }

    fn emitted_shape(self, emit: &Emit) -> Validity {
        let Emit { position, extent, detail, anchor, color, render_mode, blend_mode, paint, transforms, .. } = emit;
        if let Some([cap, join, dash]) = &emit.stroke_style {
            for (operand, ty) in [(cap, Type::Float), (join, Type::Float), (dash, Type::VEC2)] {
                self.same(&operand.ty, &ty, "an emitted stroke's style")?;
            }
        }
        for point in [position, extent, detail] {
            self.same(&point.ty, &Type::VEC2, "an emitted shape's position or extent")?;
        }
        for number in [anchor, render_mode, blend_mode] {
            self.same(&number.ty, &Type::Float, "an emitted shape's anchor or mode")?;
        }
        self.same(&color.ty, &Type::Color, "an emitted shape's colour")?;
        if let Some(paint) = paint {
            self.bound_function(paint, &Type::Color)?;
        }
        for transform in transforms {
            match transform {
                EmitTransform::Affine(operand) => {
                    require!(
                        matches!(operand.ty, Type::Transform | Type::Mat(3)),
                        "a `{}` is no affine map",
                        operand.ty
                    );
                }
                EmitTransform::Warp(warp) => self.bound_function(warp, &Type::VEC2)?,
            }
        }
        Ok(())
    }

    fn bound_function(self, bound: &BoundFunction, result: &Type) -> Validity {
        let function = function(self.program, bound.function)?;
        let mut params = param_types(function);
        self.same(params.next().unwrap_or(&Type::Void), &Type::VEC2, "the point of a paint or a warp")?;
        self.all_same(&bound.args, params, "the bound arguments")?;
        self.same(&function.result, result, "the result of a paint or a warp")
    }

    pub(super) fn expression_types(self, within: &Function, expr: &Expr) -> Validity {
        let ty = &expr.ty;
        require!(!ty.is_unknown(), "an expression has no known type");
        match &expr.kind {
            ExprKind::Const(slots, _) => {
                require!(slots.len() == ty.slots(), "a constant `{ty}` has {} slots", slots.len());
                Ok(())
            }
            ExprKind::Text(_) => self.same(ty, &Type::String, "a text"),
            ExprKind::Local(local) | ExprKind::InOut(local) => {
                self.same(ty, &within.local(*local).ty, "a read of a local")
            }
            ExprKind::Global(global) => self.same(ty, global_type(self.program, *global)?, "a read of a global"),
            ExprKind::Builtin(builtin, args) => self.builtin_call(builtin, args, ty),
            ExprKind::Call(id, args) => {
                let callee = function(self.program, *id)?;
                require!(callee.captures.is_empty(), "`{}` has captures, and is called directly", callee.name);
                self.all_same(args, param_types(callee), "the arguments")?;
                inout_arguments(args, callee.inout_params().map(LocalId::index))?;
                self.same(ty, &callee.result, "a call")
            }
            // Staging types a function value that it hoists as a paint, whatever its signature.
            ExprKind::CallIndirect(..) if self.is_prelude() => Ok(()),
            ExprKind::CallIndirect(callee, args) => {
                let Type::Function(signature) = &callee.ty else {
                    return Err(Violation::new(format!("a `{}` is called", callee.ty)));
                };
                self.all_same(args, signature.params.iter(), "the arguments")?;
                inout_arguments(args, signature.inout.iter().copied())?;
                self.same(ty, &signature.result, "a call")
            }
            ExprKind::Closure(id, captures) => {
                let function = function(self.program, *id)?;
                let captured: Vec<&Type> = function.captures.iter().map(|local| &function.local(*local).ty).collect();
                self.all_same(captures, captured.into_iter(), "the captures")?;
                self.function_value(function, ty)
            }
            ExprKind::CurrentFunction => self.function_value(within, ty),
            ExprKind::Compose(parts) => self.composition(parts, ty),
            ExprKind::Extract(base, index) => self.member(&base.ty, *index, ty),
            ExprKind::Swizzle(vector, components) => {
                let size = vector.ty.components().unwrap_or(0);
                require!(
                    components.iter().all(|at| usize::from(*at) < size),
                    "a swizzle is outside its `{}`",
                    vector.ty
                );
                require!((2..=4).contains(&components.len()), "a swizzle has {} components", components.len());
                self.same(ty, &vector.ty.with_components(components.len()), "a swizzle")
            }
            ExprKind::New(values) => self.allocation(values, ty),
            ExprKind::Field { base, index, offset } => {
                require!(base.ty.slots() == 1 && base.ty.holds_references(), "a `{}` is not on the heap", base.ty);
                // A prelude also reads the captures of closures and the links of stored transforms, which no type
                // lists.
                let Type::Struct(nominal) = &base.ty else {
                    require!(self.is_prelude(), "a `{}` has no fields", base.ty);
                    return Ok(());
                };
                let fields = self.program.definitions.fields(nominal);
                require!(fields.get(*index).is_some_and(|field| field.offset == *offset), "no field lies at {offset}");
                self.same(ty, &fields[*index].ty, "a field")
            }
            ExprKind::Index(list, index) => {
                self.same(&index.ty, &Type::Float, "an index")?;
                self.same(ty, element_type(&list.ty)?, "an element")
            }
            ExprKind::Length(list) => {
                element_type(&list.ty)?;
                self.same(ty, &Type::Float, "a length")
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                [&left.ty, &right.ty, ty].into_iter().try_for_each(|ty| self.same(ty, &Type::Bool, "a condition"))
            }
            ExprKind::Conditional(operands) => {
                let [condition, yes, no] = &**operands;
                self.same(&condition.ty, &Type::Bool, "a condition")?;
                self.same(&yes.ty, ty, "a branch")?;
                self.same(&no.ty, ty, "a branch")
            }
            ExprKind::Block(_, value) => self.same(ty, &value.ty, "a block"),
            ExprKind::Try(value) => self.same(ty, &Type::result(value.ty.clone()), "a `try`"),
            ExprKind::Reinterpret(value) => {
                require!(value.ty.slots() == ty.slots(), "a `{}` is reinterpreted as a `{ty}`", value.ty);
                Ok(())
            }
            ExprKind::Transformed(shape, operand) => {
                require!(matches!(ty, Type::Shape(_)), "a `{ty}` is transformed");
                self.same(&shape.ty, ty, "a transformed shape")?;
                transform_operand(operand)
            }
        }
    }

    fn builtin_call(self, builtin: &Builtin, args: &[Expr], ty: &Type) -> Validity {
        if self.is_prelude() {
            require!(
                builtin.is_variadic() || args.len() == builtin.params.len(),
                "`{}` has {} arguments",
                builtin.signature,
                args.len()
            );
            return Ok(());
        }
        let mut bindings = Bindings::default();
        let arguments_fit = builtin.is_variadic()
            || args.len() == builtin.params.len()
                && builtin.params.iter().zip(args).all(|(param, arg)| bindings.bind(&param.pattern, &arg.ty));
        let types = || args.iter().map(|arg| arg.ty.to_string()).collect::<Vec<_>>().join(", ");
        require!(arguments_fit, "`{}` is given ({})", builtin.signature, types());
        // A kernel holds a render mode as the float that it is.
        let is_lowered_mode =
            self.is_kernel() && builtin.result == Pattern::Exact(Type::RenderMode) && *ty == Type::Float;
        require!(
            is_lowered_mode || bindings.bind(&builtin.result, ty),
            "`{}` of ({}) gives a `{ty}`",
            builtin.signature,
            types()
        );
        Ok(())
    }

    fn function_value(self, function: &Function, ty: &Type) -> Validity {
        let fits = matches!(ty, Type::Function(signature)
        if signature.params.iter().eq(param_types(function)) && signature.result == function.result);
        require!(fits || self.is_prelude(), "`{}` is no `{ty}`", function.name);
        Ok(())
    }

    fn member(self, of: &Type, index: usize, ty: &Type) -> Validity {
        match member_type(of, index) {
            Some(MemberType::Exactly(expected)) => return self.same(ty, &expected, "a member"),
            Some(MemberType::AnyReference) => {
                require!(ty.slots() == 1 && ty.holds_references(), "a `{ty}` is no reference")
            }
            None => return Err(Violation::new(format!("a `{of}` has no member {index}"))),
        }
        Ok(())
    }

    fn composition(self, parts: &[Expr], ty: &Type) -> Validity {
        let slots: usize = parts.iter().map(|part| part.ty.slots()).sum();
        require!(slots == ty.slots(), "a `{ty}` is composed of {slots} slots");
        for (index, part) in parts.iter().enumerate() {
            if ty.components().is_some() {
                let fits = (part.ty.is_number() || part.ty.components().is_some()) && part.ty.scalar() == ty.scalar();
                require!(fits, "a `{ty}` holds a `{}`", part.ty);
            } else if matches!(ty, Type::Mat(_)) && parts.len() == slots {
                self.same(&part.ty, &Type::Float, "an element of a matrix")?;
            } else {
                self.member(ty, index, &part.ty)?;
            }
        }
        Ok(())
    }

    fn allocation(self, values: &[Expr], ty: &Type) -> Validity {
        if let Type::Struct(nominal) = ty {
            return self.all_same(
                values,
                self.program.definitions.fields(nominal).iter().map(|field| &field.ty),
                "the fields",
            );
        }
        let element = element_type(ty)?;
        values.iter().try_for_each(|value| self.same(&value.ty, element, "an element"))
    }

    fn same(self, found: &Type, expected: &Type, what: &str) -> Validity {
        let is_same = found == expected || self.is_prelude() && found.slots() == expected.slots();
        require!(is_same, "{what} is a `{found}`, and should be a `{expected}`");
        Ok(())
    }

    fn all_same<'t>(self, values: &[Expr], expected: impl ExactSizeIterator<Item = &'t Type>, what: &str) -> Validity {
        require!(values.len() == expected.len(), "{} of {what} are given for {}", values.len(), expected.len());
        values.iter().zip(expected).try_for_each(|(value, expected)| self.same(&value.ty, expected, what))
    }
}

pub fn function(program: &Program, id: FuncId) -> Result<&Function, Violation> {
    require!(id.index() < program.functions.len(), "function {} does not exist", id.0);
    Ok(program.function(id))
}

pub fn param_types(function: &Function) -> impl ExactSizeIterator<Item = &Type> {
    function.locals.iter().take(function.params).map(|param| &param.ty)
}

/// Checks that exactly the arguments at these positions are `InOut`s, each of another local.
fn inout_arguments(args: &[Expr], positions: impl Iterator<Item = usize>) -> Validity {
    let lent = |(position, arg): (usize, &Expr)| {
        if let ExprKind::InOut(local) = arg.kind { Some((position, local)) } else { None }
    };
    let (found, locals): (Vec<usize>, Vec<LocalId>) = args.iter().enumerate().filter_map(lent).unzip();
    require!(positions.eq(found), "the `inout` arguments are not those for the `inout` parameters");
    require!((1..locals.len()).all(|at| !locals[..at].contains(&locals[at])), "a local is two `inout` arguments");
    Ok(())
}

fn global_type(program: &Program, id: GlobalId) -> Result<&Type, Violation> {
    require!(id.index() < program.globals.len(), "global {} does not exist", id.0);
    Ok(&program.globals[id.index()].ty)
}

fn element_type(list: &Type) -> Result<&Type, Violation> {
    require!(list.element().is_some(), "a `{list}` is used as a list");
    Ok(list.element().unwrap_or(list))
}

fn transform_operand(operand: &Expr) -> Validity {
    require!(LinkKind::of(&operand.ty).is_some(), "a `{}` is an operand of `@`", operand.ty);
    Ok(())
}

/// What may stand as one member of a value that is laid out side by side.
enum MemberType {
    Exactly(Type),
    /// One slot that refers to the heap. What is there depends on the value: the fields of an enum's variant, or the
    /// points or the text of a shape.
    AnyReference,
}

fn member_type(of: &Type, index: usize) -> Option<MemberType> {
    use MemberType::{AnyReference, Exactly};
    let nth = |types: &[&Type]| types.get(index).map(|ty| Exactly((*ty).clone()));
    match of {
        Type::Vec(_) | Type::IntVec(..) | Type::Color | Type::Transform => {
            (index < of.slots()).then(|| Exactly(of.scalar()))
        }
        Type::Mat(size) => (index < usize::from(*size)).then_some(Exactly(Type::Vec(*size))),
        Type::Optional(value) => nth(&[&Type::Bool, value]),
        Type::Result(value) => nth(&[&Type::Bool, &Type::String, value]),
        Type::Record(record) => record.members.get(index).map(|(_, ty)| Exactly(ty.clone())),
        Type::InlineArray(element, length) => (index < *length as usize).then(|| Exactly((**element).clone())),
        Type::Enum(..) => [Exactly(Type::Float), AnyReference].into_iter().nth(index),
        Type::Image => ImageMember::VARIANTS.get(index).map(|member| Exactly(member.ty())),
        Type::Shape(_) => ShapeMember::VARIANTS.get(index).map(|member| {
            if matches!(member, ShapeMember::Data | ShapeMember::Font) { AnyReference } else { Exactly(member.ty()) }
        }),
        Type::Unknown
        | Type::Void
        | Type::Float
        | Type::Int(_)
        | Type::Bool
        | Type::String
        | Type::RenderMode
        | Type::Origin
        | Type::BlendMode
        | Type::LineCap
        | Type::LineJoin
        | Type::Font
        | Type::List(_)
        | Type::Dict(_)
        | Type::Array(..)
        | Type::Function(_)
        | Type::Struct(_)
        | Type::Slice(_) => None,
    }
}
