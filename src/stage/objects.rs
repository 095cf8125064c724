//! Stages the making, copying and changing of *objects*: structs, the fields of variants, and lists.
//!
//! A script refers to an object, and a kernel holds it by value. While no object changes, nothing can tell the two
//! apart. A kernel that does change one is staged in [`ObjectMode::Mutable`], which keeps each object in a variable and
//! marks where it came from. [`references`](super::references) then makes the variables behave as references.

use std::sync::Arc;

use super::aggregates::kernel_member_type;
use super::value::PartialValue;
use super::{StageResult, Stager};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::subset::{self, Effects};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Stmt};
use crate::limits::{GPU_ARRAY_ELEMENTS, GPU_INNER_LISTS, VALUE_SLOTS};
use crate::source::Span;
use crate::types::{Nominal, RecordKind, Type};

#[derive(Clone, Copy, PartialEq)]
pub enum ObjectMode {
    /// No object changes, so one may be hoisted, or repeated as a constant.
    Immutable,
    Mutable,
}

/// Whether a kernel type is that of an object.
pub fn is_object(ty: &Type) -> bool {
    matches!(ty, Type::InlineArray(..)) || matches!(ty, Type::Record(record) if record.kind == RecordKind::Struct)
}

/// Whether a kernel type is an object or has one inside it. A slice has none, as its elements stay in the list pool.
pub fn holds_objects(ty: &Type) -> bool {
    is_object(ty) || !matches!(ty, Type::Slice(_)) && ty.parts().into_iter().any(holds_objects)
}

/// The type of an array of a kernel, unless it would be empty or too large.
pub fn array_type(element: Type, length: usize) -> Option<Type> {
    let fits = (1..=GPU_ARRAY_ELEMENTS).contains(&length) && element.slots() * length <= VALUE_SLOTS;
    fits.then(|| Type::InlineArray(Arc::new(element), length as u32))
}

fn list_too_large_error(span: Span) -> Problem {
    let message =
        format!("a list that GPU code makes is limited to {GPU_ARRAY_ELEMENTS} elements and {VALUE_SLOTS} numbers");
    Problem::new(Code::LimitExceeded, span, message)
}

fn marked(marker: Intrinsic, value: Expr) -> Expr {
    let (ty, span) = (value.ty.clone(), value.span);
    if value.as_constant().is_some() { value } else { Expr::builtin(marker.builtin(), vec![value], ty, span) }
}

impl Stager<'_> {
    /// Whether a value of this kernel type may change while its variable is not assigned.
    pub(super) fn is_mutable(&self, ty: &Type) -> bool {
        self.object_mode == ObjectMode::Mutable && holds_objects(ty)
    }

    /// Whether the kernel might change something in a new value of this type of the script, such as what a closure has
    /// captured. The prelude then cannot make it.
    pub(super) fn must_be_made_in_kernel(&self, ty: &Type) -> bool {
        self.object_mode == ObjectMode::Mutable && ty.holds_references()
    }

    /// A value that has just been made. If it may change it gets a variable, even when it starts as a constant.
    pub(super) fn new_object(&mut self, value: Expr) -> Expr {
        if !self.is_mutable(&value.ty) {
            return value;
        }
        let span = value.span;
        let current = self.current();
        let local = current.function.add_temporary("made", value.ty.clone(), span);
        current.block.push(Stmt::Let(local, value));
        current.function.read(local, span)
    }

    /// Marks a value that has come from the CPU, which the kernel must not change.
    pub(super) fn captured(&self, value: Expr) -> Expr {
        if self.is_mutable(&value.ty) { marked(Intrinsic::Captured, value) } else { value }
    }

    /// Puts a value that may change into a variable, unless it is one or a part of one already.
    pub(super) fn object_in_place(&mut self, value: Expr) -> Expr {
        let is_place = matches!(value.storage().kind, ExprKind::Local(_) | ExprKind::Global(_) | ExprKind::InOut(_));
        if is_place || !self.is_mutable(&value.ty) { value } else { self.new_object(value) }
    }

    /// A struct that is not plain is an aggregate, which is taken apart. So that its plain fields can change all the
    /// same, each is kept in an object of its own.
    pub(super) fn box_fields(&mut self, values: &mut [PartialValue], nominal: &Nominal, span: Span) -> StageResult<()> {
        for (value, field) in values.iter_mut().zip(self.source.definitions.fields(nominal)) {
            if self.is_boxed(&field.ty) {
                let inner = self.lift(value.clone(), &field.ty, span)?;
                let members = vec![(field.name.clone(), inner.ty.clone())];
                let ty = Type::record_of(
                    RecordKind::Struct,
                    Some(format!("{}_{}", nominal.name, field.name).into()),
                    members,
                );
                *value = PartialValue::Kernel(self.new_object(Expr::compose(vec![inner], ty, span)));
            }
        }
        Ok(())
    }

    /// Whether [`Stager::box_fields`] boxes a field of this type.
    pub(super) fn is_boxed(&mut self, field_type: &Type) -> bool {
        self.object_mode == ObjectMode::Mutable && self.types.is_plain(field_type)
    }

    /// `value.clone()`
    pub(super) fn stage_clone(&mut self, value: PartialValue, span: Span) -> StageResult<PartialValue> {
        if self.object_mode == ObjectMode::Immutable {
            return Ok(value);
        }
        let copy = self.clone_dynamic_parts(value, span);
        self.clone_uniform_parts(copy, span)
    }

    /// Clones the objects that the kernel holds of a value. They are cloned as one record, since a copy shares its
    /// parts just as the original does.
    fn clone_dynamic_parts(&mut self, value: PartialValue, span: Span) -> PartialValue {
        let mut parts = Vec::new();
        // What a closure has captured is not cloned.
        let value = value.map_data_parts(&mut |part| {
            let part = self.object_in_place(part);
            parts.extend(holds_objects(&part.ty).then(|| part.clone()));
            part
        });
        let members = parts.iter().enumerate().map(|(index, part)| (format!("part{index}").into(), part.ty.clone()));
        let record = Type::record(Some("Parts".into()), members.collect());
        let mut clone = |original: Expr| {
            let original = self.object_in_place(original);
            self.new_object(marked(Intrinsic::Clone, original))
        };
        let copies: Vec<Expr> = if parts.len() > 1 && record.slots() <= VALUE_SLOTS {
            let count = parts.len();
            let copy = clone(Expr::compose(parts, record, span));
            (0..count).map(|index| copy.clone().extract(index, kernel_member_type(&copy.ty, index))).collect()
        } else {
            parts.into_iter().map(clone).collect()
        };
        let mut copies = copies.into_iter();
        value.map_data_parts(&mut |part| if holds_objects(&part.ty) { copies.next().unwrap_or(part) } else { part })
    }

    fn clone_uniform_parts(&mut self, value: PartialValue, span: Span) -> StageResult<PartialValue> {
        self.count_operations(1, span)?;
        let mut clone_each = |values: Vec<PartialValue>| -> StageResult<Vec<PartialValue>> {
            values
                .into_iter()
                .map(|value| self.with_depth_limit(span, |stager| stager.clone_uniform_parts(value, span)))
                .collect()
        };
        Ok(match value {
            PartialValue::Aggregate(members) => PartialValue::Aggregate(clone_each(members)?),
            PartialValue::Choice(selector, alternatives) => PartialValue::Choice(selector, clone_each(alternatives)?),
            PartialValue::Prelude(uniform) if self.must_be_made_in_kernel(&uniform.ty) => {
                self.clone_uniform(uniform, span)?
            }
            PartialValue::Kernel(_) | PartialValue::Prelude(_) | PartialValue::Closure(..) | PartialValue::Nothing => {
                value
            }
        })
    }

    fn clone_uniform(&mut self, uniform: Expr, span: Span) -> StageResult<PartialValue> {
        let uniform = self.prelude.let_bind("original", uniform);
        let ty = uniform.ty.clone();
        if let Some(copy) = self.copy_of_uniform(uniform.clone(), span)? {
            return Ok(PartialValue::Kernel(self.new_object(copy)));
        }
        if ty.element().is_some_and(|element| !self.types.is_plain(element)) {
            let elements = self.uniform_elements(uniform)?;
            return self.clone_uniform_parts(PartialValue::Aggregate(elements), span);
        }
        if ty.element().is_some() && self.prelude.guard(uniform.clone().length())? > 0.0 {
            return self.fail(list_too_large_error(span));
        }
        let Type::Struct(nominal) = &ty else { return Ok(PartialValue::Prelude(uniform)) };
        let mut fields = Vec::new();
        for (index, field) in self.source.definitions.fields(nominal).iter().enumerate() {
            let value = self.member(PartialValue::Prelude(uniform.clone()), &ty, index, &field.ty, span)?;
            let stays_on_cpu = self.types.is_omitted(nominal, index) && !self.is_boxed(&field.ty);
            fields.push(if stays_on_cpu {
                value
            } else {
                self.with_depth_limit(span, |stager| stager.stage_clone(value, span))?
            });
        }
        self.box_fields(&mut fields, nominal, span)?;
        Ok(PartialValue::Aggregate(fields))
    }

    /// One value of the kernel with the contents of a uniform, made of inputs alone. The length of a list is guarded.
    /// There is none if it would hold anything that is not plain, or be too large.
    pub(super) fn copy_of_uniform(&mut self, uniform: Expr, span: Span) -> StageResult<Option<Expr>> {
        // What is lifted in this mode is not marked as captured.
        let mode = std::mem::replace(&mut self.object_mode, ObjectMode::Immutable);
        let copy = self.lift_contents(uniform, span);
        self.object_mode = mode;
        copy
    }

    fn lift_contents(&mut self, uniform: Expr, span: Span) -> StageResult<Option<Expr>> {
        let ty = uniform.ty.clone();
        if let Some(kernel_type) = self.types.plain(&ty) {
            return self.lift_uniform(uniform, &ty, kernel_type, span).map(Some);
        }
        let Some((element, kernel_element)) =
            ty.element().and_then(|element| Some((element, self.types.plain(element)?)))
        else {
            return Ok(None);
        };
        let length = if let Type::Array(_, length) = ty {
            length as usize
        } else {
            self.prelude.guard(uniform.clone().length())? as usize
        };
        let Some(array) = array_type(kernel_element.clone(), length) else { return Ok(None) };
        self.count_operations(length, span)?;
        let mut elements = Vec::new();
        for index in 0..length {
            let value = self.uniform_element(&uniform, index);
            elements.push(self.lift_uniform(value, element, kernel_element.clone(), span)?);
        }
        Ok(Some(Expr::compose(elements, array, span)))
    }

    /// `[value; count]`
    pub(super) fn stage_repeat(
        &mut self,
        value: PartialValue,
        count: PartialValue,
        call: &Expr,
    ) -> StageResult<PartialValue> {
        let (element_type, span) = (call.ty.element().expect("it makes a list"), call.span);
        let Some(&[count]) = count.as_constant() else {
            let problem = Problem::new(
                Code::GpuUnsupported,
                span,
                "in GPU code the count of `[value; count]` must be a constant",
            );
            return self.fail(problem.help("write a number, or the name of a `const`"));
        };
        let count = count as usize;
        let array = self.types.plain(element_type).map(|element| array_type(element, count));
        if count > GPU_ARRAY_ELEMENTS || count > 0 && array == Some(None) {
            return self.fail(list_too_large_error(span));
        }
        let value = self.let_bind("element", value);
        if array.is_none() && count * value.size() > GPU_INNER_LISTS {
            let message = format!("a list that GPU code makes is limited to {GPU_INNER_LISTS} lists inside it");
            return self
                .fail(Problem::new(Code::LimitExceeded, span, message).help("use one list, and compute the index"));
        }
        let Some(array) = array.flatten() else {
            self.count_operations(count * value.size(), span)?;
            let copies = (0..count).map(|_| self.stage_clone(value.clone(), span));
            return Ok(PartialValue::Aggregate(copies.collect::<StageResult<_>>()?));
        };
        self.count_operations(count, span)?;
        let mut element = self.lift(value, element_type, span)?;
        if self.is_mutable(&element.ty) {
            element = marked(Intrinsic::Clone, self.object_in_place(element));
        }
        Ok(PartialValue::Kernel(self.new_object(Expr::compose(vec![element; count], array, span))))
    }

    /// The list that a `for` walks, which has the elements that `list` has on entry whatever the body assigns.
    pub(super) fn elements_on_entry(&mut self, list: PartialValue, list_type: &Type, body: &[Stmt]) -> PartialValue {
        let may_assign_elements = |node: Node| match node {
            Node::Stmt(Stmt::Assign(target, _)) => {
                let part = target.root();
                matches!(part.kind, ExprKind::Index(..)) && Some(&part.ty) == list_type.element()
            }
            Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => {
                let effects = self.effects[callee.index()];
                effects.changes_lists || effects.calls_indirectly
            }
            Node::Stmt(_) | Node::Expr(_) => Effects::of(node).calls_indirectly,
        };
        // Only an element that is plain can be assigned.
        let has_plain_elements = list_type.element().is_some_and(|element| self.types.is_plain(element));
        if self.object_mode == ObjectMode::Immutable
            || !has_plain_elements
            || !walk::any(body, &mut { may_assign_elements })
        {
            return list;
        }
        let mut snapshot = |array: Expr| {
            let Type::InlineArray(element, length) = array.ty.clone() else { return array };
            let array = self.object_in_place(array);
            let (ty, span) = (array.ty.clone(), array.span);
            self.new_object(if holds_objects(&element) {
                let elements = (0..length as usize).map(|index| array.clone().extract(index, (*element).clone()));
                Expr::compose(elements.collect(), ty, span)
            } else {
                marked(Intrinsic::Clone, array)
            })
        };
        match list {
            PartialValue::Kernel(array) => PartialValue::Kernel(snapshot(array)),
            PartialValue::Choice(..) => list.map_dynamic_parts(&mut snapshot),
            // Nothing can assign the elements of these.
            PartialValue::Prelude(_)
            | PartialValue::Aggregate(_)
            | PartialValue::Closure(..)
            | PartialValue::Nothing => list,
        }
    }

    /// Stages an assignment to a field or an element, or to a part of one. `staged` is what `value` has given.
    pub(super) fn store_to_object(&mut self, target: &Expr, staged: PartialValue, value: &Expr) -> StageResult<()> {
        self.meets_store = true;
        self.current().stores = true;
        if self.object_mode == ObjectMode::Immutable {
            // `stage` starts again, and drops this error.
            return self.fail(subset::captured_object_error(target.span));
        }
        let object = self.stage_expr(stored_object(target))?;
        let index =
            if let ExprKind::Index(_, index) = &target.root().kind { Some(self.stage_expr(index)?) } else { None };
        if object.is_uniform() {
            let problem = subset::captured_object_error(target.span);
            let why = "this `gpu let` cannot change either: it is empty or too large, or has lists or functions inside";
            return self
                .fail(self.uncopied_global.into_iter().fold(problem, |problem, span| problem.related(span, why)));
        }
        if !self.types.is_plain(&target.root().ty) {
            let message = "GPU code cannot replace a function, a list, a shape or an image inside a struct or a list";
            return self.fail(
                Problem::new(Code::GpuUnsupported, target.span, message)
                    .help("make a new struct or list that holds it"),
            );
        }
        let mut value = self.lift(staged, &value.ty, value.span)?;
        if let PartialValue::Choice(..) = object {
            value = self.let_bind_in_kernel("value", value);
        }
        self.store_in(object, index, target, &value)
    }

    fn store_in(
        &mut self,
        object: PartialValue,
        index: Option<PartialValue>,
        target: &Expr,
        value: &Expr,
    ) -> StageResult<()> {
        let (root, object_type, span) = (target.root(), &stored_object(target).ty, target.span);
        let part = match (object, index) {
            (PartialValue::Choice(selector, objects), index) => {
                let index = index.map(|index| self.let_bind("index", index));
                self.branch_on_choice(selector, objects, &Type::Void, span, &mut |stager, object| {
                    stager.store_in(object, index.clone(), target, value).map(|()| PartialValue::Nothing)
                })?;
                return Ok(());
            }
            (PartialValue::Prelude(_), _) => return self.fail(subset::captured_object_error(span)),
            (PartialValue::Kernel(Expr { ty: Type::Slice(_), .. }), _) => {
                let problem = subset::shared_change_error("a list whose length only the invocation knows", span);
                return self.fail(problem.help("copy its elements into a list of a fixed length, such as `[0; 8]`"));
            }
            (PartialValue::Aggregate(elements), Some(_)) if !elements.is_empty() => {
                return self.fail(list_too_large_error(span));
            }
            (list, Some(index)) => self.element(list, object_type, index, span)?,
            (object, None) => {
                let ExprKind::Field { index, .. } = root.kind else { unreachable!("what has no index is a field") };
                self.member(object, object_type, index, &root.ty, span)?
            }
        };
        // What is read where the script would fail is a constant zero, and a store to it is lost.
        if let PartialValue::Kernel(part) = part
            && part.as_constant().is_none()
        {
            self.push_statement(Stmt::Assign(same_members(target, part).with_span(span), value.clone()));
        }
        Ok(())
    }
}

/// The struct or the list that an assignment changes.
fn stored_object(target: &Expr) -> &Expr {
    let (ExprKind::Field { base, .. } | ExprKind::Index(base, _)) = &target.root().kind else {
        unreachable!("the target is a part of an object")
    };
    base
}

/// Takes the members from `root` that `target` takes from its own root.
fn same_members(target: &Expr, root: Expr) -> Expr {
    let ExprKind::Extract(base, index) = &target.kind else { return root };
    let base = same_members(base, root);
    let ty = kernel_member_type(&base.ty, *index);
    base.extract(*index, ty)
}
