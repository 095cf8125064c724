//! The IR as text, for snapshots and for the validator's messages.
//!
//! It reads much like a script. A global is `$name`. A local or a function gains its index, as in `x%3` and `f#2`, if
//! the compiler made it up or if its name is not unique. The IR need not be valid, so no index is trusted.

use std::fmt::{self, Display, Formatter};

use rustc_hash::FxHashMap;
use strum::VariantArray;

use super::{
    BoundFunction, Draw, DrawTransform, Emit, EmitTransform, Expr, ExprKind, FuncId, Function, GlobalId, Kernel,
    LocalId, Program, Stmt, Variable,
};
use crate::builtins::{Builtin, Intrinsic};
use crate::types::{ShapeMember, Type};

impl Display for Program {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for global in &self.globals {
            writeln!(f, "global ${}: {}", global.name, global.ty)?;
        }
        for function in &self.functions {
            writeln!(f, "{}", FunctionDump::new(self, function))?;
        }
        Ok(())
    }
}

impl Display for Kernel {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let program = &self.program;
        for (index, global) in program.globals.iter().enumerate() {
            let kind = if index < self.inputs { "input" } else { "scratch" };
            writeln!(f, "{kind} ${}: {}", global.name, global.ty)?;
        }
        if self.max_shapes > 0 {
            writeln!(f, "emits at most {}", self.max_shapes)?;
        }
        for (id, function) in (0..).map(FuncId).zip(&program.functions) {
            let entry = if self.entries.contains(&id) { "entry " } else { "" };
            writeln!(f, "{entry}{}", FunctionDump::new(program, function))?;
        }
        Ok(())
    }
}

/// One function, with the program that its calls and globals refer to. It need not be in that program.
pub struct FunctionDump<'p> {
    program: &'p Program,
    function: &'p Function,
    local_names: Vec<String>,
}

impl<'p> FunctionDump<'p> {
    pub fn new(program: &'p Program, function: &'p Function) -> Self {
        let mut uses = FxHashMap::<&str, usize>::default();
        for local in function.locals.iter().filter(|local| !local.temporary) {
            *uses.entry(&local.name).or_default() += 1;
        }
        let local_names = function.locals.iter().enumerate().map(|(index, local)| {
            let is_unique = !local.temporary && uses[&*local.name] == 1;
            if is_unique { local.name.to_string() } else { format!("{}%{index}", local.name) }
        });
        FunctionDump { program, function, local_names: local_names.collect() }
    }

    fn local(&self, id: LocalId) -> String {
        self.local_names.get(id.index()).cloned().unwrap_or_else(|| format!("?%{}", id.0))
    }

    fn declaration(&self, id: LocalId) -> String {
        let ty = self.function.locals.get(id.index()).map_or(&Type::Unknown, |local| &local.ty);
        let is_inout = self.function.locals.get(id.index()).is_some_and(Variable::is_inout);
        format!("{}{}: {ty}", if is_inout { "inout " } else { "" }, self.local(id))
    }

    fn global(&self, id: GlobalId) -> String {
        self.program.globals.get(id.index()).map_or_else(|| format!("$?{}", id.0), |global| format!("${}", global.name))
    }

    fn function_name(&self, id: FuncId) -> String {
        let functions = &self.program.functions;
        match functions.get(id.index()) {
            Some(named) if functions.iter().filter(|other| other.name == named.name).count() == 1 => {
                named.name.to_string()
            }
            Some(named) => format!("{}#{}", named.name, id.0),
            None => format!("?#{}", id.0),
        }
    }

    fn block(&self, block: &[Stmt]) -> String {
        let lines: String = block.iter().map(|stmt| format!("\n{}", self.statement(stmt))).collect();
        if block.is_empty() { "{ }".into() } else { format!("{{{}\n}}", lines.replace('\n', "\n    ")) }
    }

    fn statement(&self, stmt: &Stmt) -> String {
        match stmt {
            Stmt::Let(local, value) => format!("let {} = {}", self.declaration(*local), self.expr(value)),
            Stmt::InitGlobal(global, value) => format!("init {} = {}", self.global(*global), self.expr(value)),
            Stmt::Assign(target, value) => format!("{} = {}", self.expr(target), self.expr(value)),
            Stmt::Eval(value) => self.expr(value),
            Stmt::If(arms, otherwise) => {
                let mut arms: Vec<String> =
                    arms.iter().map(|(test, block)| format!("if {} {}", self.expr(test), self.block(block))).collect();
                if !otherwise.is_empty() {
                    arms.push(self.block(otherwise));
                }
                arms.join(" else ")
            }
            Stmt::Loop(repeat) => {
                let metered = if repeat.metered { "metered " } else { "" };
                let head = format!("{metered}while {} {}", self.expr(&repeat.condition), self.block(&repeat.body));
                if repeat.step.is_empty() { head } else { format!("{head} step {}", self.block(&repeat.step)) }
            }
            Stmt::Foreach(element, list, body) => {
                format!("foreach {} in {} {}", self.declaration(*element), self.expr(list), self.block(body))
            }
            Stmt::FailedAssertion(_) => "failed_assertion".into(),
            Stmt::Break => "break".into(),
            Stmt::Continue => "continue".into(),
            Stmt::Return(None) => "return".into(),
            Stmt::Return(Some(value)) => format!("return {}", self.expr(value)),
            Stmt::Draw(draw) => self.draw(draw),
            Stmt::GpuLoop { count, body } => format!("gpu_loop({}, {})", self.expr(count), self.expr(body)),
            Stmt::Emit(emit) => self.emit(emit),
            Stmt::DebugValue(name, value) => format!("debug {name} = {}", self.expr(value)),
        }
    }

    fn draw(&self, draw: &Draw) -> String {
        let transforms = draw.transforms.iter().map(|transform| match transform {
            DrawTransform::Value(operand) => format!(" @ {}", self.operand(operand)),
            DrawTransform::Split(function, inputs) => format!(" @ transform#{}({})", function.0, self.list(inputs)),
        });
        format!("draw {}{}", self.expr(&draw.shape), transforms.collect::<String>())
    }

    fn emit(&self, emit: &Emit) -> String {
        let Emit { kind, position, extent, anchor, color, render_mode, blend_mode, paint, transforms, .. } = emit;
        let has_detail = emit.detail.as_constant() != Some(&[0.0; 2]);
        let detail = if has_detail { format!(", {}", self.expr(&emit.detail)) } else { String::new() };
        let style =
            emit.stroke_style.as_ref().map_or_else(String::new, |style| format!(", style: {}", self.list(style)));
        let bound =
            |bound: &BoundFunction| format!("{}[{}]", self.function_name(bound.function), self.list(&bound.args));
        let brush = paint.as_ref().map_or_else(|| self.expr(color), bound);
        let [position, extent, anchor, render_mode, blend_mode] =
            [position, extent, anchor, render_mode, blend_mode].map(|operand| self.expr(operand));
        let transforms = transforms.iter().map(|transform| match transform {
            EmitTransform::Affine(operand) => format!(" @ {}", self.operand(operand)),
            EmitTransform::Warp(warp) => format!(" @ {}", bound(warp)),
        });
        format!(
            "emit {kind:?}({position}, {extent}{detail}, anchor: {anchor}, brush: {brush}, render: {render_mode}, \
             blend: {blend_mode}{style}){}",
            transforms.collect::<String>()
        )
    }

    fn list(&self, exprs: &[Expr]) -> String {
        exprs.iter().map(|expr| self.expr(expr)).collect::<Vec<_>>().join(", ")
    }

    /// An expression inside another, with brackets if it has an operator of its own.
    fn operand(&self, expr: &Expr) -> String {
        let is_infix = matches!(&expr.kind, ExprKind::Builtin(builtin, _) if builtin.binary_operator().is_some())
            || matches!(
                expr.kind,
                ExprKind::And(..) | ExprKind::Or(..) | ExprKind::Conditional(_) | ExprKind::Transformed(..)
            );
        if is_infix { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }

    fn expr(&self, expr: &Expr) -> String {
        let ty = &expr.ty;
        match &expr.kind {
            ExprKind::Const(slots, _) => constant(slots, ty),
            ExprKind::Text(text) => format!("{text:?}"),
            ExprKind::Local(local) => self.local(*local),
            ExprKind::Global(global) => self.global(*global),
            ExprKind::InOut(local) => format!("inout {}", self.local(*local)),
            ExprKind::Builtin(builtin, args) => self.builtin(builtin, args),
            ExprKind::Call(callee, args) => format!("{}({})", self.function_name(*callee), self.list(args)),
            ExprKind::CallIndirect(callee, args) => format!("call {}({})", self.operand(callee), self.list(args)),
            ExprKind::Closure(id, captures) => format!("closure {}[{}]", self.function_name(*id), self.list(captures)),
            ExprKind::CurrentFunction => "current_function".into(),
            ExprKind::Compose(members) if matches!(ty, Type::Shape(_)) => self.shape(members, ty),
            ExprKind::Compose(parts) => format!("{ty}({})", self.list(parts)),
            ExprKind::Extract(base, index) => format!("{}.{index}", self.operand(base)),
            ExprKind::Swizzle(vector, components) => {
                let letter = |at: &u8| "xyzw".chars().nth((*at).into()).unwrap_or('?');
                format!("{}.{}", self.operand(vector), components.iter().map(letter).collect::<String>())
            }
            ExprKind::New(values) => format!("new {ty}({})", self.list(values)),
            ExprKind::Field { base, index, offset } => {
                let field = if let Type::Struct(nominal) = &base.ty {
                    let definition = self.program.definitions.structs.get(nominal.index as usize);
                    definition.and_then(|definition| definition.fields.get(*index))
                } else {
                    None
                };
                let name = field.map_or_else(|| offset.to_string(), |field| field.name.to_string());
                format!("{}->{name}", self.operand(base))
            }
            ExprKind::Index(list, index) => format!("{}[{}]", self.operand(list), self.expr(index)),
            ExprKind::Length(list) => format!("len({})", self.expr(list)),
            ExprKind::And(left, right) => format!("{} and {}", self.operand(left), self.operand(right)),
            ExprKind::Or(left, right) => format!("{} or {}", self.operand(left), self.operand(right)),
            ExprKind::Conditional(operands) => {
                let [condition, yes, no] = operands.each_ref().map(|operand| self.operand(operand));
                format!("{condition} ? {yes} : {no}")
            }
            ExprKind::Block(block, value) => format!("{} then {}", self.block(block), self.operand(value)),
            ExprKind::Try(value) => format!("try({})", self.expr(value)),
            ExprKind::Reinterpret(value) => format!("reinterpret<{ty}>({})", self.expr(value)),
            ExprKind::Transformed(shape, operand) => format!("{} @ {}", self.operand(shape), self.operand(operand)),
        }
    }

    fn builtin(&self, builtin: &Builtin, args: &[Expr]) -> String {
        match (builtin.intrinsic, args) {
            (Some(Intrinsic::Binary(operator)), [left, right]) => {
                format!("{} {} {}", self.operand(left), operator.symbol(), self.operand(right))
            }
            // A built-in that only the compiler calls has no name that a reader could look up.
            (Some(intrinsic), _) if builtin.doc.is_empty() => format!("{intrinsic:?}({})", self.list(args)),
            (Some(_) | None, _) => format!("{}({})", builtin.name, self.list(args)),
        }
    }

    /// A shape by its members' names. Those that are constant are left out, as most are defaults.
    fn shape(&self, members: &[Expr], ty: &Type) -> String {
        let computed = ShapeMember::VARIANTS.iter().zip(members).filter(|(_, value)| value.as_constant().is_none());
        let computed: String = computed.map(|(member, value)| format!("{member:?}: {}, ", self.expr(value))).collect();
        format!("{ty}({computed}..)")
    }
}

fn constant(slots: &[f64], ty: &Type) -> String {
    match slots {
        [number] if *ty == Type::Float => number.to_string(),
        [truth] if *ty == Type::Bool => (*truth != 0.0).to_string(),
        _ => format!("{ty}({})", slots.iter().map(f64::to_string).collect::<Vec<_>>().join(", ")),
    }
}

impl Display for FunctionDump<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let function = self.function;
        let declarations = |ids: &[LocalId]| ids.iter().map(|id| self.declaration(*id)).collect::<Vec<_>>().join(", ");
        let id = self.program.functions.iter().position(|other| std::ptr::eq(other, function));
        let name = id.map_or_else(|| function.name.to_string(), |id| self.function_name(FuncId(id as u32)));
        write!(f, "fn {name}")?;
        if !function.captures.is_empty() {
            write!(f, "[{}]", declarations(&function.captures))?;
        }
        let params: Vec<LocalId> = (0..function.params as u32).map(LocalId).collect();
        write!(f, "({})", declarations(&params))?;
        if function.result != Type::Void {
            write!(f, " -> {}", function.result)?;
        }
        write!(f, " {}", self.block(&function.body))
    }
}
