//! `rustle explain`: what runs where, and why.

use std::fmt::Write;

use rustc_hash::{FxHashMap, FxHashSet};

use super::script::Compiled;
use crate::diagnostic::Problem;
use crate::ir::loops::Header;
use crate::ir::reach::{Entrance, Reach};
use crate::ir::sites::{MATRIX_DATA, TRANSFORM_DATA};
use crate::ir::subset::{Role, Traits};
use crate::ir::walk::{self, Node};
use crate::ir::{Draw, DrawStep, Expr, ExprKind, FuncId, Function, LocalId, Program, Stmt};
use crate::source::{Sources, Span};
use crate::types::{Type, shape};

/// A place in the script, and what there is to say about it.
type Item = (Span, Vec<String>);

pub fn explain(script: &Compiled) -> String {
    let explainer = Explainer { script, program: &script.unit.program, sources: &script.sources };
    let mut reach = Reach::new(explainer.program);
    let (mut on_gpu, mut sites) = (FxHashMap::<FuncId, Vec<&str>>::default(), Vec::new());
    for entrance in reach.entrances() {
        reach.all_problems(&entrance);
        let mut reached: Vec<FuncId> = reach.reached().collect();
        reached.sort();
        reached.iter().for_each(|id| on_gpu.entry(*id).or_default().push(unit_of_work(entrance.role)));
        sites.push(explainer.entrance(&entrance, &reached));
    }
    sites.extend(explainer.drawing_sites(&on_gpu));
    let sections = [
        ("Functions", explainer.functions(&mut reach, &on_gpu)),
        ("Drawing sites", sites),
        ("Loops that draw", explainer.loops(&on_gpu)),
    ];
    let mut out = String::new();
    for (title, mut items) in sections.into_iter().filter(|(_, items)| !items.is_empty()) {
        _ = writeln!(out, "{}{title}", if out.is_empty() { "" } else { "\n" });
        items.sort_by_key(|(span, _)| *span);
        for (span, lines) in items {
            _ = writeln!(out, "\n  {}  {}", explainer.place(span), explainer.quote(span));
            lines.iter().for_each(|line| _ = writeln!(out, "      {line}"));
        }
    }
    if out.is_empty() { "The script has no functions, and draws nothing.\n".into() } else { out }
}

fn unit_of_work(role: Role) -> &'static str {
    match role {
        Role::Paint => "pixel",
        Role::Warp => "vertex",
        Role::Loop | Role::Function => "iteration",
    }
}

fn distinct(items: impl IntoIterator<Item = String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    items.into_iter().filter(|item| seen.insert(item.clone())).collect()
}

struct Explainer<'s> {
    script: &'s Compiled,
    program: &'s Program,
    sources: &'s Sources,
}

impl Explainer<'_> {
    fn place(&self, span: Span) -> String {
        let at = self.sources.locate(span);
        if at.file == self.sources.main().name {
            format!("line {}", at.line)
        } else {
            format!("{}:{}", at.file, at.line)
        }
    }

    fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 72;
        let text = self.sources.text(span);
        let line: String = text.chars().take_while(|c| *c != '\n').take(LONGEST).collect();
        if line.len() < text.len() { format!("{} …", line.trim_end()) } else { line }
    }

    fn because(&self, problem: &Problem) -> String {
        format!("{} ({})", problem.message, self.place(problem.span))
    }

    fn functions(&self, reach: &mut Reach, on_gpu: &FxHashMap<FuncId, Vec<&str>>) -> Vec<Item> {
        let in_sites: FxHashSet<Span> =
            self.script.sites.program.functions.iter().map(|function| function.span).collect();
        let is_declared =
            |function: &Function| self.sources.text(function.span) == &*function.name && !function.name.is_empty();
        let declared = (0..).map(FuncId).zip(&self.program.functions).filter(|(_, function)| is_declared(function));
        let item = |(id, function): (FuncId, &Function)| {
            let problems = || {
                Reach::all_problems(reach, &Entrance { role: Role::Function, span: function.span, functions: vec![id] })
            };
            let line = match on_gpu.get(&id) {
                Some(units) => format!(
                    "GPU, once per {}; the CPU can call it too",
                    distinct(units.iter().map(|unit| unit.to_string())).join(" and per ")
                ),
                None if in_sites.contains(&function.span) => {
                    "both: its transform maths is in the vertex shader, and the CPU computes the inputs".into()
                }
                None if self.script.executable.traits()[id.index()].draws => "CPU: it draws".into(),
                None => match { problems }().first() {
                    Some(problem) => format!("CPU: {}", self.because(problem)),
                    None if function.locals[..function.params]
                        .iter()
                        .any(|param| param.ty == self.script.unit.state) =>
                    {
                        "CPU: it works on the state".into()
                    }
                    None => {
                        "CPU, where it is called; it is pure, so GPU code can call it and it can be exported".into()
                    }
                },
            };
            (function.span, vec![line])
        };
        declared.map(item).collect()
    }

    /// A paint, a warp or a `gpu` loop.
    fn entrance(&self, entrance: &Entrance, reached: &[FuncId]) -> Item {
        let what = match entrance.role {
            Role::Paint => "a paint: it runs in the fragment shader, once per pixel",
            Role::Warp => "a warp: it runs in the vertex shader, on a subdivided mesh",
            Role::Loop | Role::Function => {
                "loop: its body runs in a compute shader, and the CPU does no work per shape"
            }
        };
        let sent = distinct(reached.iter().flat_map(|id| self.outside_reads(*id, entrance.functions.contains(id))));
        let inputs = match sent.is_empty() {
            _ if entrance.functions.is_empty() => {
                "which function it is shows only at run time: each composition gets a shader, and its captures are sent"
                    .into()
            }
            true => "sends nothing: it captures no value".into(),
            false => {
                format!("sends what it captures, or what the CPU can work out from that alone: {}", sent.join(", "))
            }
        };
        (entrance.span, vec![what.into(), inputs])
    }

    /// The top-level variables that a function reads, and its captures if the CPU made it.
    fn outside_reads(&self, id: FuncId, is_from_cpu: bool) -> Vec<String> {
        let function = self.program.function(id);
        let is_outside = |expr: &Expr| match expr.kind {
            ExprKind::Local(local) => {
                is_from_cpu && function.captures.contains(&local) && !function.local(local).name.contains(' ')
            }
            _ => matches!(expr.kind, ExprKind::Global(_)),
        };
        let (mut reads, mut bases) = (Vec::new(), FxHashSet::default());
        walk::each(&function.body, &mut |node| match node {
            Node::Expr(expr @ Expr { kind: ExprKind::Field { base, .. }, .. }) if is_outside(base) => {
                bases.insert(base.span);
                reads.push(format!("{}: {}", self.quote(expr.span), expr.ty));
            }
            Node::Expr(expr) if is_outside(expr) && !bases.contains(&expr.span) => {
                reads.push(format!("{}: {}", self.quote(expr.span), expr.ty))
            }
            _ => {}
        });
        reads
    }

    fn drawing_sites(&self, on_gpu: &FxHashMap<FuncId, Vec<&str>>) -> Vec<Item> {
        let mut items = Vec::new();
        for (id, function) in
            (0..self.program.functions.len() as u32).map(FuncId).zip(&self.script.executable.program.functions)
        {
            let mut values = FxHashMap::default();
            walk::each(&function.body, &mut |node| match node {
                Node::Stmt(
                    Stmt::Let(local, value) | Stmt::Assign(Expr { kind: ExprKind::Local(local), .. }, value),
                ) if function.local(*local).temporary => {
                    values.insert(*local, value);
                }
                Node::Stmt(Stmt::Draw(draw)) if on_gpu.contains_key(&id) => {
                    items.push((
                        draw.span,
                        vec![
                            "in a `gpu` loop, the GPU makes this shape and its transform; nothing is sent for it"
                                .into(),
                        ],
                    ));
                }
                Node::Stmt(Stmt::Draw(draw)) => items.push((draw.span, self.drawing_site(draw, &values))),
                _ => {}
            });
        }
        items
    }

    fn drawing_site(&self, draw: &Draw, values: &FxHashMap<LocalId, &Expr>) -> Vec<String> {
        let written = |input: &'_ Expr| match input.whole().kind {
            ExprKind::Local(local) => values.get(&local).copied().cloned().unwrap_or_else(|| input.clone()),
            _ => input.clone(),
        };
        let is_painted =
            matches!(&written(&draw.shape).kind, ExprKind::Compose(members) if members[shape::PAINT].slots().is_none());
        let mut lines = vec![format!(
            "the CPU makes the shape, and sends its geometry and its {}",
            if is_painted { "paint's inputs" } else { "colour" }
        )];
        for step in &draw.steps {
            let DrawStep::Site(site, inputs) = step else { continue };
            let describe = |input: &Expr| match written(input) {
                Expr { kind: ExprKind::Builtin(builtin, args), .. }
                    if builtin.name == "%" && args[1].slots() == Some(&[360.0]) =>
                {
                    format!("`{}` (within one turn)", self.quote(args[0].span))
                }
                Expr { ty: Type::Record(_), span, .. } => format!("the numbers that `{}` needs", self.quote(span)),
                value => format!("`{}`", self.quote(value.span)),
            };
            let inputs = distinct(inputs.iter().map(describe)).join(", ");
            lines.push(match *site {
                TRANSFORM_DATA | MATRIX_DATA => format!(
                    "{inputs} arrives as data or can fail, so it is sent whole, and the vertex shader applies it"
                ),
                _ if inputs.is_empty() => "its transform is a literal in the vertex shader".into(),
                _ => format!(
                    "its transform is compiled into the vertex shader, and the CPU sends, computed in f64: {inputs}"
                ),
            });
        }
        lines
    }

    /// Tries each loop that draws as a `gpu` loop, by making a function of its body.
    fn loops(&self, on_gpu: &FxHashMap<FuncId, Vec<&str>>) -> Vec<Item> {
        let (mut trial, mut candidates) = (self.program.clone(), Vec::new());
        let draws = &mut |node| match node {
            Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) => {
                self.script.executable.traits()[callee.index()].draws
            }
            _ => Traits::of(node).draws,
        };
        for (_, function) in (0..).map(FuncId).zip(&self.program.functions).filter(|(id, _)| !on_gpu.contains_key(id)) {
            walk::each(&function.body, &mut |node| {
                let (span, body, is_counted, own) = match node {
                    Node::Stmt(Stmt::Loop(repeat)) => {
                        let is_counted = Header::counter(&repeat.step)
                            .is_some_and(|counter| Header::of(counter, &repeat.condition, &repeat.step).is_some());
                        (repeat.condition.span, &repeat.body, is_counted, None)
                    }
                    Node::Stmt(Stmt::Foreach(local, list, body)) => (list.span, body, true, Some(*local)),
                    _ => return,
                };
                if !walk::any(body, draws) {
                    return;
                }
                let leaves = walk::has_jump(body, |stmt| matches!(stmt, Stmt::Break))
                    || walk::any(body, &mut |node| matches!(node, Node::Stmt(Stmt::Return(_))));
                let mut inside: FxHashSet<LocalId> = own.into_iter().collect();
                walk::each(body, &mut |node| {
                    inside.extend(if let Node::Stmt(Stmt::Let(local, _) | Stmt::Foreach(local, ..)) = node {
                        Some(*local)
                    } else {
                        None
                    })
                });
                let captures =
                    (0..function.locals.len() as u32).map(LocalId).filter(|local| !inside.contains(local)).collect();
                let as_function = Function {
                    locals: function.locals.clone(),
                    captures,
                    body: body.clone(),
                    ..Function::new("iteration".into(), Type::Void, span)
                };
                trial.functions.push(as_function);
                let obstacle =
                    [(!is_counted, "its number of turns is not known when it starts"), (leaves, "it can end early")]
                        .into_iter()
                        .find(|(holds, _)| *holds);
                candidates.push((
                    span,
                    FuncId(trial.functions.len() as u32 - 1),
                    obstacle.map(|(_, why)| why.to_owned()),
                ));
            });
        }
        let mut reach = Reach::new(&trial);
        let item = |(span, body, obstacle): (Span, FuncId, Option<String>)| {
            let entrance = Entrance { role: Role::Loop, span, functions: vec![body] };
            let obstacle =
                obstacle.or_else(|| reach.all_problems(&entrance).first().map(|problem| self.because(problem)));
            let line = obstacle.map_or("could take `gpu`, and then the CPU would do no work per shape".into(), |why| {
                format!("stays on the CPU: {why}")
            });
            (self.sources.line_of(span), vec![line])
        };
        candidates.into_iter().map(item).collect()
    }
}
