//! Compiling statements.

use super::expressions::root;
use super::{Compiler, Home, Jumps};
use crate::ir::loops::CountedLoop;
use crate::ir::subset::Effects;
use crate::ir::transform_split::{MATRIX_DATA, TRANSFORM_DATA};
use crate::ir::walk::{self, Node};
use crate::ir::{Draw, DrawTransform, Emit, EmitTransform, Expr, ExprKind, LocalId, Loop, Stmt};
use crate::source::Span;
use crate::types::Type;
use crate::vm::code::{Probe, Run, Site, SiteStep};
use crate::vm::op::{Op, Reg};

impl Compiler<'_> {
    pub fn block(&mut self, block: &[Stmt]) {
        self.briefly(|compiler| block.iter().for_each(|stmt| compiler.statement(stmt)));
    }

    pub fn statement(&mut self, stmt: &Stmt) {
        let Stmt::Let(local, value) = stmt else { return self.briefly(|compiler| compiler.action(stmt)) };
        let is_fixed = !self.scope.function.local(*local).assigned && !self.knowledge.probed;
        let home = match self.constant(value) {
            Some(constant) if is_fixed && !matches!(value.ty, Type::InlineArray(..)) => Home::Constant(constant),
            _ => Home::Register(self.row(std::slice::from_ref(value))),
        };
        self.scope.homes.insert(*local, home);
        self.show(*local, self.scope.function.local(*local).span);
    }

    /// A statement that declares nothing.
    fn action(&mut self, stmt: &Stmt) {
        match stmt {
            Stmt::Let(..) => self.statement(stmt),
            Stmt::InitGlobal(global, value) => {
                self.assign(&Expr::new(ExprKind::Global(*global), value.ty.clone(), value.span), value)
            }
            Stmt::Assign(target, value) => self.assign(target, value),
            Stmt::Eval(value) => _ = self.operand(value),
            Stmt::If(arms, otherwise) => {
                let mut done = Vec::new();
                for (at, (condition, block)) in arms.iter().enumerate() {
                    let next = self.branch(condition, false);
                    self.block(block);
                    let is_last = at + 1 == arms.len() && otherwise.is_empty();
                    if !is_last && !matches!(block.last(), Some(Stmt::Return(_) | Stmt::Break | Stmt::Continue)) {
                        done.push(self.emit(Op::Jump { to: 0 }));
                    }
                    self.land(next);
                }
                self.block(otherwise);
                self.land(done);
            }
            Stmt::Loop(repeat) => self.repeat(repeat),
            Stmt::Foreach(local, list, body) => self.foreach(*local, list, body),
            Stmt::Break | Stmt::Continue => {
                let jump = self.emit(Op::Jump { to: 0 });
                if let Some((breaks, continues)) = self.scope.loops.last_mut() {
                    if let Stmt::Break = stmt { breaks } else { continues }.push(jump);
                }
            }
            Stmt::Return(value) => self.leave(value.as_ref()),
            Stmt::Draw(draw) => self.draw(draw),
            Stmt::Emit(emit) => self.emit_shape(emit),
            Stmt::GpuLoop { count, body } => {
                let (span, [count, body]) = (body.span, self.operands([count, body]));
                self.emit_at(span, Op::Instances { count, body });
            }
            Stmt::DebugValue(_, _) if !self.knowledge.probed => {}
            Stmt::DebugValue(name, value) if name.is_empty() => self.probe(Probe::FailedAssertion, value.span),
            Stmt::DebugValue(name, value) => {
                let register = self.operand(value);
                self.probe(Probe::Value(name.clone(), value.ty.clone(), register), value.span);
            }
        }
    }

    fn leave(&mut self, value: Option<&Expr>) {
        if let Some((d, _)) = self.scope.exit {
            value.into_iter().for_each(|value| self.into(value, d));
            let jump = self.emit(Op::Jump { to: 0 });
            return self.scope.exit.iter_mut().for_each(|(_, returns)| returns.push(jump));
        }
        let (a, n) = match value {
            // Arithmetic writes last, so it can go straight to where the caller looks.
            Some(value @ Expr { kind: ExprKind::Builtin(builtin, _), ty: Type::Float, .. })
                if builtin.is_componentwise() && self.next > 0 =>
            {
                self.into(value, 0);
                (0, 1)
            }
            _ => value.map_or((0, 0), |value| (self.operand(value), value.ty.slots() as u16)),
        };
        self.emit(match (a, n) {
            (0, _) | (_, 0) => Op::Leave,
            (_, 1) => Op::Return { a },
            _ => Op::ReturnN { a, n },
        });
    }

    fn assign(&mut self, target: &Expr, value: &Expr) {
        let ((whole, offset), n) = (root(target), target.ty.slots() as u16);
        if let (ExprKind::Local(local), Some(d)) = (&whole.kind, self.home(target)) {
            let writes_last = matches!(
                root(value).0.kind,
                ExprKind::Builtin(..) | ExprKind::Index(..) | ExprKind::Field { .. } | ExprKind::Local(_)
            );
            let reads_target = || {
                Node::Expr(value).any(
                    &mut |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Local(read), .. }) if read == local),
                )
            };
            if writes_last || !reads_target() {
                self.into(value, d);
            } else {
                let a = self.operand(value);
                self.copy(d, a, n.into());
            }
            return self.show(*local, target.span);
        }
        let a = self.operand(value);
        let op = match &whole.kind {
            ExprKind::Global(global) => Op::SetGlobal { a, n, at: self.code.globals[global.index()] + offset as u32 },
            ExprKind::Field { base, offset: start, .. } => {
                Op::SetField { object: self.operand(base), a, n, at: (start + offset) as u32 }
            }
            ExprKind::Index(list, index) => {
                let [list, index] = self.operands([list, index]);
                Op::SetIndex { list, index, a, width: whole.ty.slots() as u16, offset: offset as u16, n }
            }
            _ => return,
        };
        self.emit_at(whole.span, op);
    }

    /// Compiles a loop's body, lands its `continue`s after it, and gives its `break`s.
    fn loop_body(&mut self, body: &[Stmt]) -> Jumps {
        self.scope.loops.push(Default::default());
        self.block(body);
        let (breaks, continues) = self.scope.loops.pop().unwrap_or_default();
        self.land(continues);
        breaks
    }

    /// The test is at the bottom, so that a turn takes one jump.
    fn repeat(&mut self, repeat: &Loop) {
        let span = repeat.condition.span;
        let counting = self.counting(repeat);
        let skips = if counting.is_some() {
            self.branch(&repeat.condition, false)
        } else {
            vec![self.emit_at(span, Op::Jump { to: 0 })]
        };
        let top = self.here();
        let spent = repeat.metered.then(|| self.emit_at(span, Op::Spend { to: 0 }));
        let breaks = self.loop_body(&repeat.body);
        if let Some((a, b, step)) = counting {
            self.emit_at(span, Op::Count { a, b, step, to: top });
            self.land(skips);
        } else {
            self.block(&repeat.step);
            self.land(skips);
            let again = self.branch(&repeat.condition, true);
            self.aim(again, top);
        }
        self.land(breaks.into_iter().chain(spent));
    }

    /// The counter, the end and the step of a loop that one instruction can turn.
    fn counting(&mut self, repeat: &Loop) -> Option<(Reg, Reg, f32)> {
        let counter = CountedLoop::counter(&repeat.step).filter(|_| !self.knowledge.probed)?;
        let header = CountedLoop::of(counter, &repeat.condition, &repeat.step)
            .filter(|header| !(header.inclusive || header.descends || header.subtracts))?;
        let step = self.number(header.step).filter(|step| f64::from(*step as f32) == *step)?;
        let end = self.home(header.end).or_else(|| self.number(header.end).map(|_| self.operand(header.end)))?;
        Some((self.home(&self.scope.function.read(counter, Span::default()))?, end, step as f32))
    }

    fn foreach(&mut self, local: LocalId, list: &Expr, body: &[Stmt]) {
        let a = self.row(&[list.clone(), Expr::float(0.0, list.span)]);
        let may_change = |effects: Effects| effects.changes_lists || effects.calls_indirectly;
        let changes = &mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => {
                may_change(self.knowledge.effects[callee.index()])
            }
            _ => may_change(Effects::of(node)),
        };
        if walk::any(body, changes) {
            self.emit_at(list.span, Op::Snapshot { d: a, a });
        }
        let n = self.scope.function.local(local).ty.slots();
        let d = self.allocate(n);
        self.scope.homes.insert(local, Home::Register(d));
        let skip = self.emit(Op::Jump { to: 0 });
        let breaks = self.loop_body(body);
        self.land([skip]);
        self.emit_at(list.span, Op::Next { d, a, n: n as u16, to: skip as u32 + 1 });
        self.land(breaks);
    }

    fn runs<'e>(&mut self, values: impl IntoIterator<Item = &'e Expr>) -> Vec<Run> {
        let run = |value: &Expr| Run {
            start: self.operand(value),
            slots: value.ty.slots() as u16,
            is_transform: value.ty == Type::Transform,
        };
        values.into_iter().map(run).collect()
    }

    fn given_step(&mut self, value: &Expr) -> SiteStep {
        match value.ty {
            Type::Transform => SiteStep::Maths(TRANSFORM_DATA, self.runs([value])),
            Type::Mat(_) => SiteStep::Maths(MATRIX_DATA, self.runs([value])),
            _ => SiteStep::Warp(self.operand(value)),
        }
    }

    fn draw(&mut self, draw: &Draw) {
        let shape = self.operand(&draw.shape);
        let step = |step: &DrawTransform| match step {
            DrawTransform::Split(function, inputs) => SiteStep::Maths(*function, self.runs(inputs)),
            DrawTransform::Value(value) => self.given_step(value),
        };
        let steps = draw.transforms.iter().map(step).collect();
        self.site(Site { span: draw.span, shape, paint: None, steps, is_plain: true });
    }

    fn emit_shape(&mut self, emit: &Emit) {
        let number = |value: f64| Expr::float(value, emit.span);
        let Emit { position: first, extent: second, color, render_mode: mode, blend_mode: blend, anchor, .. } =
            emit.clone();
        let members = [
            number((emit.kind as u8).into()),
            first,
            second,
            number(0.0),
            color,
            mode,
            blend,
            number(0.0),
            number(0.0),
            anchor,
        ];
        let shape = self.row(&members);
        let paint = emit.paint.as_ref().map(|paint| (paint.function, self.runs(&paint.args)));
        let step = |step: &EmitTransform| match step {
            EmitTransform::Affine(value) => self.given_step(value),
            EmitTransform::Warp(warp) => SiteStep::AttachedWarp(warp.function, self.runs(&warp.args)),
        };
        let steps = emit.transforms.iter().map(step).collect();
        self.site(Site { span: emit.span, shape, is_plain: paint.is_none(), paint, steps });
    }

    fn site(&mut self, mut site: Site) {
        site.is_plain &= site.steps.iter().all(|step| matches!(step, SiteStep::Maths(..)));
        self.emit_at(site.span, Op::Draw { site: self.code.sites.len() as u32 });
        self.code.sites.push(site);
    }
}
