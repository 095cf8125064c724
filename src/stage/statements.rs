//! Staging statements.

use super::value::Value;
use super::{Binding, Stager, Staging};
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::{diverges, has_jump};
use crate::ir::{Block, DrawTransform, Expr, ExprKind, LocalId, Loop, Stmt};
use crate::limits;
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::Type;

impl Stager<'_> {
    pub fn statements(&mut self, block: &[Stmt]) -> Staging<()> {
        for stmt in block {
            if matches!(self.frame().block.last(), Some(Stmt::Return(_) | Stmt::Break | Stmt::Continue)) {
                break;
            }
            self.statement(stmt)?;
        }
        Ok(())
    }

    /// A block inside the one that is open.
    pub fn nested(&mut self, span: Span, make: impl FnOnce(&mut Self) -> Staging<()>) -> Staging<Block> {
        if self.frame().nesting >= limits::GPU_NESTING {
            let message = format!("this passes the nesting limit of {} blocks in a GPU function", limits::GPU_NESTING);
            return self.fail(Problem::new(Code::TooComplex, span, message).help("move inner parts into functions"));
        }
        self.frame().nesting += 1;
        let (block, ()) = self.deeper(span, |stager| stager.apart(make))?;
        self.frame().nesting -= 1;
        Ok(block)
    }

    fn statement(&mut self, stmt: &Stmt) -> Staging<()> {
        match stmt {
            Stmt::Let(local, value) => {
                let value = self.value(value)?;
                self.bind(*local, value)?;
            }
            Stmt::Assign(target, value) => self.assign(target, value)?,
            Stmt::Eval(value) => {
                if let Value::Data(value) = self.value(value)? {
                    self.pin_data("unused", value);
                }
            }
            Stmt::If(arms, otherwise) => self.if_statement(arms, otherwise)?,
            Stmt::Loop(repeat) => {
                let span = repeat.condition.span;
                self.frame().loops.push(Default::default());
                let condition = self.enclosed(&repeat.condition)?;
                let body = self.nested(span, |stager| stager.statements(&repeat.body))?;
                let step = self.nested(span, |stager| stager.statements(&repeat.step))?;
                self.frame().loops.pop();
                self.emit(Stmt::Loop(Box::new(Loop { condition, body, step, metered: false })));
            }
            Stmt::Foreach(local, list, body) => self.foreach(*local, list, body)?,
            Stmt::Break | Stmt::Continue => self.emit(stmt.clone()),
            Stmt::Return(None) => self.emit(Stmt::Return(None)),
            Stmt::Return(Some(value)) if self.frame().results.is_none() => {
                let value = self.data_of(value)?;
                self.emit(Stmt::Return(Some(value)));
            }
            Stmt::Return(Some(value)) => {
                let value = self.value(value)?;
                if let Some(mut results) = self.frame().results.take() {
                    self.store(&mut results, value);
                    self.frame().results = Some(results);
                }
                self.emit(Stmt::Return(None));
            }
            Stmt::Draw(draw) => {
                let steps = draw
                    .transforms
                    .iter()
                    .filter_map(|step| if let DrawTransform::Value(step) = step { Some(step) } else { None });
                let mut operands = self.operands(std::iter::once(&draw.shape).chain(steps))?;
                let mut shape = operands.remove(0);
                for step in operands {
                    let step = self.pin("step", step);
                    shape = self.place(shape, &step, draw.span)?;
                }
                self.draw(shape, draw.span)?;
            }
            // Inside GPU code, a `gpu` loop is an ordinary one.
            Stmt::GpuLoop { count, body } => {
                let (count, callee) = (self.data_of(count)?, self.value(body)?);
                self.count_to(count, body.span, |stager, index| {
                    stager.apply(callee, vec![index], &Type::Void, body.span).map(drop)
                })?;
            }
            Stmt::InitGlobal(..) | Stmt::Emit(_) | Stmt::DebugValue(..) => {}
        }
        Ok(())
    }

    pub fn bind(&mut self, local: LocalId, value: Value) -> Staging<()> {
        let variable = self.source.function(self.frame_source()).local(local);
        let (is_plain, span) = (self.types.plain(&variable.ty).is_some(), variable.span);
        let binding = match value {
            _ if variable.assigned && !is_plain => {
                let mut join = self.join(false, span);
                self.store(&mut join, value);
                Binding::Joined(join, self.frame().loops.len())
            }
            Value::Uniform(_) if !variable.assigned && (self.hoists || !is_plain) => {
                let value = self.pin(&variable.name, value);
                self.note(variable, &value)?;
                Binding::Fixed(value)
            }
            Value::Data(data) if variable.temporary && !variable.assigned => {
                Binding::Fixed(Value::Data(self.pin_data(&variable.name, data)))
            }
            _ if is_plain || matches!(value, Value::Data(_)) => {
                let data = self.data(value, &variable.ty, span)?;
                let is_fixed = self.hoists && !variable.assigned && !matches!(data.ty, Type::InlineArray(..));
                let frame = self.frame();
                match data.kind {
                    // The CPU may need a constant for what it computes ahead.
                    ExprKind::Const(slots, _) if is_fixed => {
                        let constant = Expr::new(ExprKind::Const(slots, Some(variable.name.clone())), data.ty, span);
                        frame.block.push(Stmt::DebugValue(variable.name.clone(), constant.clone()));
                        Binding::Fixed(Value::Data(constant))
                    }
                    _ => {
                        let own = LocalId(frame.function.locals.len() as u32);
                        frame.function.locals.push(crate::ir::Variable { ty: data.ty.clone(), ..variable.clone() });
                        frame.block.push(Stmt::Let(own, data));
                        Binding::Variable(frame.function.read(own, span))
                    }
                }
            }
            value => Binding::Fixed(self.pin(&variable.name, value)),
        };
        self.frame().bindings.insert(local, binding);
        Ok(())
    }

    fn frame_source(&self) -> crate::ir::FuncId {
        self.frames[self.frames.len() - 1].source
    }

    /// Lets a debugger show a variable that the CPU computed ahead.
    pub fn note(&mut self, variable: &crate::ir::Variable, value: &Value) -> Staging<()> {
        if let Value::Uniform(_) = value
            && self.hoists
            && !variable.temporary
            && !variable.ty.holds_references()
        {
            let data = self.data(value.clone(), &variable.ty, variable.span)?;
            self.emit(Stmt::DebugValue(variable.name.clone(), data));
        }
        Ok(())
    }

    fn assign(&mut self, target: &Expr, value: &Expr) -> Staging<()> {
        let ExprKind::Local(local) = target.root().kind else { return Ok(()) };
        let assigned = self.value(value)?;
        let Some(Binding::Joined(_, loops)) = self.frame().bindings.get(&local).cloned() else {
            let (value, target) = (self.data(assigned, &value.ty, value.span)?, self.data_of(target)?);
            self.emit(Stmt::Assign(target, value));
            return Ok(());
        };
        if !matches!(target.kind, ExprKind::Local(_)) {
            return self.fail(Problem::new(
                Code::GpuUnsupported,
                target.span,
                "GPU code cannot change one part of a value that holds functions, lists or shapes",
            ));
        }
        self.note_use(local, loops, true, target.span)?;
        if let Some(Binding::Joined(mut join, _)) = self.frame().bindings.remove(&local) {
            self.store(&mut join, assigned);
            self.frame().bindings.insert(local, Binding::Joined(join, loops));
        }
        Ok(())
    }

    /// A read of a joined variable knows only the values stored before it, so no later store may loop back to it.
    pub fn note_use(&mut self, local: LocalId, loops_outside: usize, is_store: bool, span: Span) -> Staging<()> {
        let Some(reads) = self.frame().loops.get_mut(loops_outside) else { return Ok(()) };
        if !is_store {
            reads.push(local);
        } else if reads.contains(&local) {
            let problem = Problem::new(
                Code::GpuUnsupported,
                span,
                "a loop in GPU code cannot carry a function, a list or a shape from one turn to the next",
            );
            return self.fail(problem.help("run this loop outside, on the CPU, and capture its result"));
        }
        Ok(())
    }

    fn if_statement<'b>(&mut self, arms: &'b [(Expr, Block)], mut otherwise: &'b [Stmt]) -> Staging<()> {
        let mut staged: Vec<(Expr, Block)> = Vec::new();
        for (condition, block) in arms {
            let test = if staged.is_empty() { self.data_of(condition)? } else { self.enclosed(condition)? };
            match test.as_constant() {
                Some([0.0]) => {}
                Some(_) => {
                    otherwise = block.as_slice();
                    break;
                }
                None => staged.push((test, self.nested(condition.span, |stager| stager.statements(block))?)),
            }
        }
        let Some(span) = staged.last().map(|(condition, _)| condition.span) else { return self.statements(otherwise) };
        let otherwise = self.nested(span, |stager| stager.statements(otherwise))?;
        self.emit(Stmt::If(staged, otherwise));
        Ok(())
    }

    fn foreach(&mut self, local: LocalId, list: &Expr, body: &[Stmt]) -> Staging<()> {
        let span = list.span;
        let mut value = self.value(list)?;
        if let (Value::Uniform(held), None) = (&value, self.types.stored(&list.ty)) {
            value = Value::Group(self.elements(held.clone())?);
        }
        // Written out, each turn knows its closure, and needs no branch to find it.
        if let (Value::Group(elements), false) =
            (&value, has_jump(body, |stmt| matches!(stmt, Stmt::Break | Stmt::Continue)))
        {
            for element in elements {
                if !diverges(self.frame().block.last().map_or(&[], std::slice::from_ref)) {
                    self.bind(local, element.clone())?;
                    self.statements(body)?;
                }
            }
            return Ok(());
        }
        if let Value::Uniform(_) = value {
            value = Value::Data(self.data(value, &list.ty, span)?);
        }
        let value = self.pin("list", value);
        let length = self.length(value.clone(), &list.ty, span)?;
        let length = self.data(length, &Type::Float, span)?;
        self.count_to(length, span, |stager, index| {
            let element = stager.index(value, &list.ty, index, span)?;
            stager.bind(local, element)?;
            stager.statements(body)
        })
    }

    /// `for i in 0..count`
    fn count_to(&mut self, count: Expr, span: Span, body: impl FnOnce(&mut Self, Value) -> Staging<()>) -> Staging<()> {
        let count = if let ExprKind::Length(_) = count.kind { count } else { self.pin_data("count", count) };
        let function = &mut self.frame().function;
        let local = function.add_temporary("i", Type::Float, span);
        let index = function.read(local, span);
        let step =
            vec![function.assign(index.clone(), index.clone().binary(BinaryOperator::Add, Expr::float(1.0, span)))];
        self.emit(Stmt::Let(local, Expr::float(0.0, span)));
        self.frame().loops.push(Default::default());
        let body = self.nested(span, |stager| body(stager, Value::Data(index.clone())))?;
        self.frame().loops.pop();
        self.emit(Stmt::Loop(Box::new(Loop {
            condition: index.binary(BinaryOperator::LESS, count),
            body,
            step,
            metered: false,
        })));
        Ok(())
    }
}
