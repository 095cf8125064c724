//! Splits each drawing site's `@` operands between the processors.
//!
//! The vector, matrix and transform maths becomes a function of the site kernel, which the vertex shader runs.
//! What remains for the CPU is to compute that function's inputs: scalars, data, and whatever can fail.
//!
//! The split follows `let`s and calls. A function that an operand calls is split in the same way: its CPU half
//! runs all of its statements and returns inputs, and its GPU half does the maths of its `return`s.

use std::fmt::Write;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::walk::{self, Node};
use super::{Block, DrawStep, Expr, ExprKind, FuncId, Function, GlobalId, Kernel, LocalId, Program, Stmt};
use crate::builtins::{Cpu, Gpu};
use crate::source::Span;
use crate::types::{Name, Type};

/// The site function for a transform that arrives as data.
pub const TRANSFORM_DATA: FuncId = FuncId(0);
/// The site function for a `mat3` that arrives as data.
pub const MATRIX_DATA: FuncId = FuncId(1);

/// Every vertex pays a little for each site, so further ones are sent as data.
const MOST_SITES: usize = 96;
/// A call that needs more inputs than this is cheaper to send whole.
const MOST_INPUTS: usize = 64;
const DEEPEST_CALL: usize = 16;

/// Gives the program that the CPU runs, and the site kernel.
pub fn split(source: &Arc<Program>) -> (Arc<Program>, Kernel) {
    let mut splitter = Splitter {
        source,
        cpu: source.clone(),
        gpu: Program::default(),
        entries: Vec::new(),
        by_text: FxHashMap::default(),
        halves: FxHashMap::default(),
        literals: FxHashMap::default(),
        global_reads: FxHashMap::default(),
        depth: 0,
    };
    for (name, ty) in [("given_transform", Type::Transform), ("given_matrix", Type::Mat(3))] {
        let mut function = Function { params: 1, ..Function::new(name.into(), ty.clone(), Span::default()) };
        let param = function.add_local("value".into(), ty, Span::default());
        function.body.push(Stmt::Return(Some(function.read(param, Span::default()))));
        splitter.entries.push(FuncId(splitter.gpu.functions.len() as u32));
        splitter.gpu.functions.push(function);
    }
    let mut with_sites = Vec::new();
    for (index, function) in source.functions.iter().enumerate() {
        walk::each(&function.body, &mut |node| match node {
            Node::Stmt(Stmt::Draw(draw)) if !draw.steps.is_empty() => with_sites.push(index),
            Node::Stmt(Stmt::Define(global, value))
                if value.slots().is_some() && !source.globals[global.index()].assigned =>
            {
                splitter.literals.insert(*global, value.clone());
            }
            Node::Expr(Expr { kind: ExprKind::Global(global), .. }) => {
                *splitter.global_reads.entry(*global).or_default() += 1
            }
            _ => {}
        });
    }
    with_sites.dedup();
    for index in with_sites {
        let function = Pass::run(&mut splitter, &source.functions[index], false).function;
        Arc::make_mut(&mut splitter.cpu).functions[index] = function;
    }
    (splitter.cpu, Kernel::new("sites".into(), splitter.gpu, 0, splitter.entries))
}

struct Splitter<'p> {
    source: &'p Program,
    /// It is copied once it has to differ from the source.
    cpu: Arc<Program>,
    gpu: Program,
    entries: Vec<FuncId>,
    /// Sites that are written alike share a function.
    by_text: FxHashMap<String, FuncId>,
    /// The CPU and GPU halves of each function that an operand calls, unless it is not worth splitting.
    halves: FxHashMap<FuncId, Option<(FuncId, FuncId)>>,
    literals: FxHashMap<GlobalId, Expr>,
    global_reads: FxHashMap<GlobalId, usize>,
    depth: usize,
}

impl Splitter<'_> {
    fn halves(&mut self, id: FuncId) -> Option<(FuncId, FuncId)> {
        if let Some(known) = self.halves.get(&id) {
            return *known;
        }
        if self.depth >= DEEPEST_CALL {
            return None;
        }
        self.halves.insert(id, None);
        self.depth += 1;
        let source = self.source.function(id);
        let Pass { mut function, followed, returns, .. } = Pass::run(self, source, true);
        self.depth -= 1;

        let name = format!("{}_maths", source.name).into();
        let mut maths = Maths::new(Function::new(name, source.result.clone(), source.span), &followed, &function);
        let which = (returns.len() > 1).then(|| maths.parameter("branch".into(), Expr::float(0.0, source.span)));
        let mut inputs_of_return = Vec::new();
        for result in &returns {
            let first = maths.inputs.len();
            maths.declare(result, &mut FxHashSet::default());
            inputs_of_return.push(first..maths.inputs.len());
        }
        let mut arms: Vec<(Expr, Block)> = Vec::new();
        for (index, result) in returns.iter().enumerate() {
            let block = maths.returning(result, inputs_of_return[index].start);
            arms.push((
                which
                    .clone()
                    .unwrap_or(Expr::float(0.0, source.span))
                    .binary("==", Expr::float(index as f64, source.span)),
                block,
            ));
        }
        if maths.operations == 0 || maths.inputs.len() > MOST_INPUTS {
            return None;
        }
        let last = arms.pop()?.1;
        let Maths { function: mut gpu, inputs, .. } = maths;
        gpu.body = if arms.is_empty() { last } else { vec![Stmt::If(arms, last)] };
        let members = gpu.locals[..gpu.params].iter().map(|param| (param.name.clone(), param.ty.clone())).collect();
        function.result = Type::record(Some("inputs".into()), members);
        let mut index = 0;
        rewrite_returns(&mut function.body, &mut |span| {
            let member = |(at, input): (usize, &Expr)| match at {
                0 if which.is_some() => Expr::float(index as f64, span),
                _ if inputs_of_return[index].contains(&at) => input.clone(),
                _ => Expr::zero(input.ty.clone(), span),
            };
            let value = Expr::compose(inputs.iter().enumerate().map(member).collect(), function.result.clone(), span);
            index += 1;
            value
        });
        Arc::make_mut(&mut self.cpu).functions.push(function);
        self.gpu.functions.push(gpu);
        let halves = (FuncId(self.cpu.functions.len() as u32 - 1), FuncId(self.gpu.functions.len() as u32 - 1));
        self.halves.insert(id, Some(halves));
        Some(halves)
    }
}

fn rewrite_returns(block: &mut Block, value: &mut impl FnMut(Span) -> Expr) {
    for stmt in block {
        match stmt {
            Stmt::Return(Some(old)) => *old = value(old.span),
            _ => stmt.blocks_mut().into_iter().for_each(|block| rewrite_returns(block, value)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Var {
    Local(LocalId),
    Global(GlobalId),
}

type Followed = FxHashMap<Var, (Name, Expr)>;

fn var(expr: &Expr) -> Option<Var> {
    match expr.kind {
        ExprKind::Local(local) => Some(Var::Local(local)),
        ExprKind::Global(global) => Some(Var::Global(global)),
        _ => None,
    }
}

fn is_maths(ty: &Type) -> bool {
    matches!(ty, Type::Vec(_) | Type::Color | Type::Mat(_) | Type::Transform)
}

/// The operands of an operation that the GPU takes over.
fn operands(expr: &Expr) -> Option<&[Expr]> {
    let operands = match &expr.kind {
        ExprKind::Builtin(builtin, args) if builtin.is_pure() && builtin.gpu != Gpu::None => match builtin.cpu {
            Cpu::Fallible(_) => return None,
            Cpu::Dividing(..) if args[1].slots().is_none_or(|divisor| divisor.contains(&0.0)) => return None,
            _ => args.as_slice(),
        },
        ExprKind::Compose(parts) => parts,
        ExprKind::Swizzle(vector, _) => std::slice::from_ref(&**vector),
        ExprKind::Choose(choice) => &**choice,
        _ => return None,
    };
    (is_maths(&expr.ty)
        && operands.iter().all(|operand| is_maths(&operand.ty) || matches!(operand.ty, Type::Float | Type::Bool)))
    .then_some(operands)
}

/// The same operation on other operands.
fn rebuilt(expr: &Expr, mut operands: Vec<Expr>) -> Expr {
    let kind = match &expr.kind {
        ExprKind::Builtin(builtin, _) => return Expr::builtin(builtin, operands, expr.ty.clone(), expr.span),
        ExprKind::Swizzle(_, components) => return operands.remove(0).swizzle(components.clone()),
        ExprKind::Choose(_) => return operands.remove(0).choose(operands.remove(0), operands.remove(0)),
        ExprKind::Call(function, _) => ExprKind::Call(*function, operands),
        _ => return Expr::compose(operands, expr.ty.clone(), expr.span),
    };
    Expr::new(kind, expr.ty.clone(), expr.span)
}

/// The split of one function.
struct Pass<'s, 'p> {
    splitter: &'s mut Splitter<'p>,
    function: Function,
    splits_returns: bool,
    /// The variables whose maths a site needs, and whether the CPU needs their value as well.
    wanted: FxHashMap<Var, bool>,
    /// Their maths. Here, as in any remainder, the leaves are the CPU's atoms and a `Call` is of the site kernel.
    followed: Followed,
    returns: Vec<Expr>,
}

impl<'s, 'p> Pass<'s, 'p> {
    fn run(splitter: &'s mut Splitter<'p>, source: &Function, splits_returns: bool) -> Self {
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
                Node::Stmt(Stmt::Draw(draw)) => draw.steps.iter().for_each(|step| {
                    if let DrawStep::Value(value) = step {
                        root(value)
                    }
                }),
                Node::Stmt(Stmt::Return(Some(value))) if self.splits_returns => root(value),
                Node::Stmt(Stmt::Let(local, value)) if !source.local(*local).assigned => {
                    definitions.push((Var::Local(*local), value))
                }
                Node::Stmt(Stmt::Define(global, value)) if !self.splitter.source.globals[global.index()].assigned => {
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
                Stmt::Define(global, value) if self.wanted.contains_key(&Var::Global(*global)) => {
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
                    self.returns.push(remainder);
                }
                Stmt::Draw(draw) if !draw.steps.is_empty() => {
                    let (mut scope, span) = (Vec::new(), draw.span);
                    draw.shape = self.function.keep("shape", draw.shape.clone(), &mut scope);
                    draw.steps.iter_mut().for_each(|step| self.step(step, &mut scope));
                    scope.push(stmt);
                    out.push(Stmt::Eval(Expr::zero(Type::Void, span).after(scope)));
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
        self.followed.insert(defined, (name, value.clone()));
        on_cpu
    }

    fn step(&mut self, step: &mut DrawStep, out: &mut Block) {
        let DrawStep::Value(value) = step else { return };
        if !is_maths(&value.ty) {
            *value = self.function.keep("warp", value.clone(), out);
            return;
        }
        let remainder = self.separate(value, true, out, None);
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
        *step = DrawStep::Site(site, inputs);
    }

    /// Emits the statements that compute an expression's inputs, and gives the remainder.
    /// Inside a branch, `outer` takes the declarations of inputs, which must outlive it.
    fn separate(&mut self, expr: &Expr, splits_calls: bool, out: &mut Block, mut outer: Option<&mut Block>) -> Expr {
        let span = expr.span;
        let has_room = self.splitter.entries.len() < MOST_SITES;
        match &expr.kind {
            _ if var(expr).is_some_and(|var| self.followed.contains_key(&var)) => return expr.clone(),
            ExprKind::Const(slots, _) if has_room && slots.iter().all(|slot| (*slot as f32).is_finite()) => {
                return match (&expr.ty, &**slots) {
                    (Type::Transform, &[x, y, scale, degrees]) => {
                        Expr::constant([x, y, scale, degrees % 360.0], Type::Transform, span)
                    }
                    _ => expr.clone(),
                };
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
                        .map(|(at, ty)| inputs.clone().part(at, ty.clone()))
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
        if let ExprKind::Choose(_) = expr.kind {
            let condition = self.input(parts[0].clone(), out, outer.as_deref_mut());
            let mut declarations = Vec::new();
            let [(yes, if_yes), (no, if_no)] = [&parts[1], &parts[2]].map(|branch| {
                let mut block = Vec::new();
                (self.separate(branch, splits_calls, &mut block, Some(&mut declarations)), block)
            });
            outer.unwrap_or(out).append(&mut declarations);
            out.push(Stmt::If(vec![(condition.clone(), if_yes)], if_no));
            return condition.choose(yes, no);
        }
        let mut separated = Vec::new();
        for (at, part) in parts.iter().enumerate() {
            let reduced = matches!(&expr.kind, ExprKind::Builtin(builtin, _) if builtin.is_angle(at))
                .then(|| part.clone().binary("%", Expr::float(360.0, span)));
            separated.push(self.separate(reduced.as_ref().unwrap_or(part), splits_calls, out, outer.as_deref_mut()));
        }
        rebuilt(expr, separated)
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

/// Builds a function of the site kernel from remainders.
struct Maths<'f> {
    function: Function,
    followed: &'f Followed,
    /// The CPU's variables, whose names the parameters take.
    names: &'f Function,
    /// What the CPU passes for each parameter.
    inputs: Vec<Expr>,
    operations: usize,
    /// The maths without its spans and names.
    text: String,
}

impl<'f> Maths<'f> {
    fn new(function: Function, followed: &'f Followed, names: &'f Function) -> Self {
        Maths { function, followed, names, inputs: Vec::new(), operations: 0, text: String::new() }
    }

    fn parameter(&mut self, name: Name, input: Expr) -> Expr {
        let local = self.function.add_local(name, input.ty.clone(), input.span);
        self.function.params += 1;
        self.inputs.push(input);
        self.function.read(local, self.function.span)
    }

    /// The operands of a node of a remainder, or `None` for a leaf.
    fn inner(expr: &Expr) -> Option<&[Expr]> {
        if let ExprKind::Call(_, args) = &expr.kind { Some(args) } else { operands(expr) }
    }

    /// Gives each input of a remainder a parameter, in the order in which [`Maths::translate`] meets them.
    fn declare(&mut self, expr: &Expr, seen: &mut FxHashSet<Var>) {
        match (var(expr).and_then(|var| Some((var, self.followed.get(&var)?))), Self::inner(expr)) {
            (Some((var, (_, value))), _) if seen.insert(var) => self.declare(value, seen),
            (_, Some(operands)) => operands.iter().for_each(|operand| self.declare(operand, seen)),
            (None, None) if expr.slots().is_none() => {
                let name = match (&expr.kind, &expr.whole().ty) {
                    (ExprKind::Local(local), _) => self.names.local(*local).name.clone(),
                    (ExprKind::Part(_, at), Type::Record(inputs)) => inputs.members[*at].0.clone(),
                    _ => "input".into(),
                };
                self.parameter(name, expr.clone());
            }
            _ => {}
        }
    }

    /// Statements that return a remainder, whose inputs were declared from `first` on.
    fn returning(&mut self, expr: &Expr, mut first: usize) -> Block {
        let mut block = Vec::new();
        let value = self.translate(expr, &mut first, &mut FxHashMap::default(), &mut block);
        block.push(Stmt::Return(Some(value)));
        block
    }

    fn translate(&mut self, expr: &Expr, next: &mut usize, bound: &mut FxHashMap<Var, Expr>, out: &mut Block) -> Expr {
        if let Some((var, (name, value))) = var(expr).and_then(|var| Some((var, self.followed.get(&var)?))) {
            if !bound.contains_key(&var) {
                let mut value = self.translate(value, next, bound, out);
                if !value.is_atom() {
                    let local = self.function.add_local(name.clone(), value.ty.clone(), value.span);
                    out.push(Stmt::Let(local, std::mem::replace(&mut value, self.function.read(local, expr.span))));
                }
                bound.insert(var, value);
            }
            _ = write!(self.text, "{:?};", bound[&var].kind);
            return bound[&var].clone();
        }
        _ = match &expr.kind {
            ExprKind::Builtin(builtin, _) => write!(self.text, "{}:{};", builtin.signature, expr.ty),
            ExprKind::Const(slots, _) => write!(self.text, "{slots:?}:{};", expr.ty),
            ExprKind::Call(callee, _) => write!(self.text, "{callee:?};"),
            ExprKind::Swizzle(_, components) => write!(self.text, ".{components:?};"),
            ExprKind::Compose(parts) => write!(self.text, "({}):{};", parts.len(), expr.ty),
            ExprKind::Choose(_) => write!(self.text, "?;"),
            _ => write!(self.text, "{};", expr.ty),
        };
        if expr.slots().is_none() && Self::inner(expr).is_none() {
            *next += 1;
            return self.function.read(LocalId(*next as u32 - 1), expr.span);
        }
        self.operations += 1;
        match Self::inner(expr) {
            Some(operands) => {
                rebuilt(expr, operands.iter().map(|operand| self.translate(operand, next, bound, out)).collect())
            }
            None => expr.clone(),
        }
    }
}
