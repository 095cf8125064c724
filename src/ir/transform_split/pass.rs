//! Takes one function's `@` operands apart into what the CPU computes and a remainder for the GPU.

use rustc_hash::{FxHashMap, FxHashSet};

use super::maths::Maths;
use super::{
    Followed, MATRIX_DATA, MOST_INPUTS, MOST_SITES, Splitter, TRANSFORM_DATA, Var, is_maths, operands, rebuilt, var,
};
use crate::builtins::ParamRole;
use crate::ir::walk::{self, Node};
use crate::ir::{Block, DrawTransform, Expr, ExprKind, FuncId, Function, Program, Stmt};
use crate::operator::BinaryOperator;
use crate::types::{Name, Type};

/// The split of one function.
pub struct Pass<'s, 'p> {
    splitter: &'s mut Splitter<'p>,
    pub function: Function,
    splits_returns: bool,
    /// The variables whose maths a site needs, and whether the CPU needs their value as well.
    wanted: FxHashMap<Var, bool>,
    /// Their maths. Here, as in any remainder, the leaves are the CPU's atoms, or angles made of them, and a `Call` is
    /// of the transform kernel.
    pub followed: Followed,
    pub returns: Vec<Expr>,
}

impl<'s, 'p> Pass<'s, 'p> {
    pub fn run(splitter: &'s mut Splitter<'p>, source: &Function, splits_returns: bool) -> Self {
        let mut pass = Pass {
            splitter,
            function: source.clone(),
            splits_returns,
            wanted: FxHashMap::default(),
            followed: FxHashMap::default(),
            returns: Vec::new(),
        };
        pass.find_wanted(source);
        let body = std::mem::take(&mut pass.function.body);
        pass.function.body = pass.block(body);
        pass
    }

    fn find_wanted(&mut self, source: &Function) {
        fn leaves(expr: &Expr, visit: &mut impl FnMut(Var)) {
            operands(expr).into_iter().flatten().for_each(|operand| leaves(operand, visit));
            var(expr).filter(|_| is_maths(&expr.ty)).into_iter().for_each(visit);
        }
        let (mut reads, mut site_reads) = (FxHashMap::<Var, usize>::default(), FxHashMap::<Var, usize>::default());
        let mut definitions = Vec::new();
        walk::each(&source.body, &mut |node| {
            let mut root = |value| leaves(value, &mut |var| *site_reads.entry(var).or_default() += 1);
            match node {
                Node::Stmt(Stmt::Draw(draw)) => draw.transforms.iter().for_each(|step| {
                    if let DrawTransform::Value(value) = step {
                        root(value)
                    }
                }),
                Node::Stmt(Stmt::Return(Some(value))) if self.splits_returns => root(value),
                Node::Stmt(Stmt::Let(local, value)) if !source.local(*local).assigned => {
                    definitions.push((Var::Local(*local), value))
                }
                Node::Stmt(Stmt::InitGlobal(global, value))
                    if !self.splitter.source.globals[global.index()].assigned =>
                {
                    definitions.push((Var::Global(*global), value));
                    reads.insert(Var::Global(*global), self.splitter.global_reads.get(global).copied().unwrap_or(0));
                }
                Node::Expr(Expr { kind: ExprKind::Local(local), .. }) => {
                    *reads.entry(Var::Local(*local)).or_default() += 1
                }
                _ => {}
            }
        });
        for (defined, value) in definitions.into_iter().rev() {
            if let Some(&by_sites) = site_reads.get(&defined).filter(|_| self.wanted.len() < MOST_INPUTS * 4) {
                let on_cpu = reads.get(&defined).is_some_and(|&all| all > by_sites);
                self.wanted.insert(defined, on_cpu);
                leaves(value, &mut |var| *site_reads.entry(var).or_default() += usize::from(!on_cpu));
            }
        }
    }

    fn block(&mut self, block: Block) -> Block {
        let mut out = Vec::with_capacity(block.len());
        for mut stmt in block {
            match &mut stmt {
                Stmt::Let(local, value) if self.wanted.contains_key(&Var::Local(*local)) => {
                    if !self.follow(Var::Local(*local), self.function.local(*local).name.clone(), value, &mut out) {
                        continue;
                    }
                }
                Stmt::InitGlobal(global, value) if self.wanted.contains_key(&Var::Global(*global)) => {
                    if !self.follow(
                        Var::Global(*global),
                        self.splitter.source.globals[global.index()].name.clone(),
                        value,
                        &mut out,
                    ) {
                        continue;
                    }
                }
                Stmt::Return(Some(value)) if self.splits_returns => {
                    let remainder = self.separate(value, true, &mut out, None);
                    self.returns.push(within_one_turn(&remainder));
                }
                Stmt::Draw(draw) if !draw.transforms.is_empty() => {
                    let (mut scope, span) = (Vec::new(), draw.span);
                    draw.shape = self.function.let_temporary("shape", draw.shape.clone(), &mut scope);
                    draw.transforms.iter_mut().for_each(|step| self.step(step, &mut scope));
                    scope.push(stmt);
                    out.push(Stmt::Eval(Expr::zero(Type::Void, span).preceded_by(scope)));
                    continue;
                }
                _ => stmt.blocks_mut().into_iter().for_each(|block| *block = self.block(std::mem::take(block))),
            }
            out.push(stmt);
        }
        out
    }

    /// Splits a variable's value. Gives whether the CPU still defines it.
    fn follow(&mut self, defined: Var, name: Name, value: &mut Expr, out: &mut Block) -> bool {
        let on_cpu = self.wanted[&defined];
        *value = self.separate(value, !on_cpu, out, None);
        self.followed.insert(defined, (name, within_one_turn(value)));
        on_cpu
    }

    fn step(&mut self, step: &mut DrawTransform, out: &mut Block) {
        let DrawTransform::Value(value) = step else { return };
        if !is_maths(&value.ty) {
            *value = self.function.let_temporary("warp", value.clone(), out);
            return;
        }
        let remainder = within_one_turn(&self.separate(value, true, out, None));
        let mut maths =
            Maths::new(Function::new("site".into(), value.ty.clone(), value.span), &self.followed, &self.function);
        maths.declare(&remainder, &mut FxHashSet::default());
        maths.function.body = maths.returning(&remainder, 0);
        let Maths { function, inputs, operations, text, .. } = maths;
        let splitter = &mut *self.splitter;
        let site = match splitter.by_text.get(&text) {
            _ if operations == 0 => {
                if value.ty == Type::Transform {
                    TRANSFORM_DATA
                } else {
                    MATRIX_DATA
                }
            }
            Some(site) => *site,
            None => {
                splitter.gpu.functions.push(function);
                let site = FuncId(splitter.gpu.functions.len() as u32 - 1);
                splitter.entries.push(site);
                *splitter.by_text.entry(text).or_insert(site)
            }
        };
        *step = DrawTransform::Split(site, inputs);
    }

    /// Emits the statements that compute an expression's inputs, and gives the remainder.
    /// Inside a branch, `outer` takes the declarations of inputs, which must outlive it.
    fn separate(&mut self, expr: &Expr, splits_calls: bool, out: &mut Block, mut outer: Option<&mut Block>) -> Expr {
        let span = expr.span;
        let has_room = self.splitter.entries.len() < MOST_SITES;
        match &expr.kind {
            _ if var(expr).is_some_and(|var| self.followed.contains_key(&var)) => return expr.clone(),
            ExprKind::Const(slots, _) if has_room && slots.iter().all(|slot| (*slot as f32).is_finite()) => {
                return expr.clone();
            }
            ExprKind::Global(global) if self.splitter.literals.contains_key(global) => {
                return self.separate(&self.splitter.literals[global].clone(), splits_calls, out, outer);
            }
            ExprKind::Call(callee, args) if has_room && splits_calls && is_maths(&expr.ty) => {
                if let Some((cpu, gpu)) = self.splitter.halves(*callee) {
                    let result = self.splitter.cpu.function(cpu).result.clone();
                    let inputs =
                        self.input(Expr::new(ExprKind::Call(cpu, args.clone()), result.clone(), span), out, outer);
                    let args = result
                        .parts()
                        .into_iter()
                        .enumerate()
                        .map(|(at, ty)| inputs.clone().extract(at, ty.clone()))
                        .collect();
                    return Expr::new(ExprKind::Call(gpu, args), expr.ty.clone(), span);
                }
            }
            _ => {}
        }
        // What reads a variable that only the GPU has must be split, room or not.
        let must = || {
            Node::Expr(expr).any(&mut |node| matches!(node, Node::Expr(read) if var(read).is_some_and(|var| self.wanted.get(&var) == Some(&false))))
        };
        let Some(parts) = operands(expr).filter(|_| has_room || must()) else {
            return self.input(expr.clone(), out, outer);
        };
        if let ExprKind::Conditional(_) = expr.kind {
            let condition = self.input(parts[0].clone(), out, outer.as_deref_mut());
            let mut declarations = Vec::new();
            let [(yes, if_yes), (no, if_no)] = [&parts[1], &parts[2]].map(|branch| {
                let mut block = Vec::new();
                (self.separate(branch, splits_calls, &mut block, Some(&mut declarations)), block)
            });
            outer.unwrap_or(out).append(&mut declarations);
            out.push(Stmt::If(vec![(condition.clone(), if_yes)], if_no));
            return condition.conditional(yes, no);
        }
        rebuilt(expr, parts.iter().map(|part| self.separate(part, splits_calls, out, outer.as_deref_mut())).collect())
    }

    fn input(&mut self, value: Expr, out: &mut Block, outer: Option<&mut Block>) -> Expr {
        if matches!(value.kind, ExprKind::Local(local) if !self.function.local(local).assigned) {
            return value;
        }
        let span = value.span;
        let name = hint(&value, &self.function, self.splitter.source);
        let local = self.function.add_temporary(&name, value.ty.clone(), span);
        let input = self.function.read(local, span);
        match outer {
            Some(outer) => {
                outer.push(Stmt::Let(local, Expr::zero(value.ty.clone(), span)));
                out.push(self.function.assign(input.clone(), value));
            }
            None => out.push(Stmt::Let(local, value)),
        }
        input
    }
}

/// A remainder whose angles the CPU reduces, before they are narrowed to f32.
fn within_one_turn(expr: &Expr) -> Expr {
    if let (Type::Transform, Some(&[x, y, scale, degrees])) = (&expr.ty, expr.as_constant()) {
        return Expr::constant([x, y, scale, degrees % 360.0], Type::Transform, expr.span);
    }
    let reduced = |(at, part): (usize, &Expr)| match &expr.kind {
        ExprKind::Builtin(builtin, _) if builtin.has_role(at, ParamRole::Degrees) => {
            part.clone().binary(BinaryOperator::Remainder, Expr::float(360.0, expr.span))
        }
        _ => within_one_turn(part),
    };
    operands(expr).map_or_else(|| expr.clone(), |parts| rebuilt(expr, parts.iter().enumerate().map(reduced).collect()))
}

/// A name for an input: that of the first variable or field in it.
fn hint(value: &Expr, function: &Function, program: &Program) -> String {
    let mut name = "input".to_owned();
    Node::Expr(value).any(&mut |node| {
        let Node::Expr(expr) = node else { return false };
        name = match &expr.kind {
            ExprKind::Local(local) => function.local(*local).name.to_string(),
            ExprKind::Global(global) => program.globals[global.index()].name.to_string(),
            ExprKind::Field { base, index, .. } => match &base.ty {
                Type::Struct(nominal) => program.definitions.fields(nominal)[*index].name.to_string(),
                _ => return false,
            },
            _ => return false,
        };
        true
    });
    name
}
