//! `rustle explain`: what runs where, and why.

mod loops;
mod report;

use rustc_hash::{FxHashMap, FxHashSet};

use self::report::{Report, Section, place};
use super::script::Compiled;
use crate::diagnostic::Problem;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::GpuRole;
use crate::ir::transform_split::{MATRIX_DATA, TRANSFORM_DATA};
use crate::ir::walk::{self, Node};
use crate::ir::{Draw, DrawTransform, Expr, ExprKind, FuncId, Function, LocalId, Program, Stmt};
use crate::operator::BinaryOperator;
use crate::source::{Sources, Span};
use crate::types::Type;

/// The functions that GPU code reaches, and as what.
type OnGpu = FxHashMap<FuncId, Vec<GpuRole>>;

pub fn explain(script: &Compiled) -> String {
    let explainer = Explainer { script, program: &script.unit.program, sources: &script.sources };
    let (mut reach, mut on_gpu, mut report) =
        (Reachability::new(explainer.program), OnGpu::default(), Report::default());
    for entry_point in reach.entry_points() {
        reach.all_problems(&entry_point);
        let mut reached: Vec<FuncId> = reach.reached().collect();
        reached.sort();
        reached.iter().for_each(|id| on_gpu.entry(*id).or_default().push(entry_point.role));
        explainer.entry_point(&entry_point, &reached, &mut report);
    }
    explainer.functions(&mut reach, &on_gpu, &mut report);
    explainer.drawing_sites(&on_gpu, &mut report);
    explainer.loops(&on_gpu, &mut report);
    report.text(explainer.sources)
}

fn unit_of_work(role: GpuRole) -> &'static str {
    match role {
        GpuRole::Paint => "pixel",
        GpuRole::Warp => "vertex",
        GpuRole::Loop | GpuRole::Function => "iteration",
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
    fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 88;
        let text = self.sources.text(span);
        let line: String = text.chars().take_while(|c| *c != '\n').take(LONGEST).collect();
        let shown = line.replace(char::is_control, " ");
        if line.len() < text.len() { format!("{} …", shown.trim_end()) } else { shown }
    }

    fn loop_header(&self, span: Span) -> String {
        self.quote(self.sources.line_of(span)).trim_end_matches(['{', ' ']).to_owned()
    }

    fn because(&self, problem: &Problem) -> String {
        let place = place(self.sources, problem.span);
        format!("{} ({}{place})", problem.message, if place.contains(':') { "" } else { "line " })
    }

    fn functions(&self, reach: &mut Reachability, on_gpu: &OnGpu, report: &mut Report) {
        let in_sites: FxHashSet<Span> =
            self.script.sites.program.functions.iter().map(|function| function.span).collect();
        let is_declared =
            |function: &Function| self.sources.text(function.span) == &*function.name && !function.name.is_empty();
        let effects = self.script.executable.effects();
        let is_open_ended = reach.entry_points().iter().any(|entry_point| entry_point.functions.is_empty())
            || on_gpu.keys().any(|id| effects[id.index()].calls_indirectly);
        let pure = |function: &Function| match function.result {
            Type::Function(_) => "it builds a function, which runs where it is used",
            _ if is_open_ended => "it is pure, and also runs on the GPU if a function value takes it there",
            _ => "no GPU code calls it, though it could",
        };
        for (id, function) in (0..).map(FuncId).zip(&self.program.functions).filter(|(_, each)| is_declared(each)) {
            let params = &function.locals[..function.params];
            let (processor, why) = if let Some(roles) = on_gpu.get(&id) {
                let units = distinct(roles.iter().map(|role| unit_of_work(*role).to_owned()));
                ("GPU", format!("for each {}", units.join(" and each ")))
            } else if in_sites.contains(&function.span) {
                ("both", "its transform maths is in the vertex shader, and the CPU computes the inputs".into())
            } else if effects[id.index()].draws {
                ("CPU", "it draws".into())
            } else if params.iter().any(|param| param.ty == self.script.unit.state) {
                ("CPU", "it works on the state".into())
            } else {
                let alone = GpuEntryPoint { role: GpuRole::Function, span: function.span, functions: vec![id] };
                let problem = reach.all_problems(&alone).first().map(|problem| self.because(problem));
                ("CPU", problem.unwrap_or_else(|| pure(function).into()))
            };
            let name = match params.first().filter(|first| &*first.name == "this") {
                Some(this) => format!("{}.{}", this.ty, function.name),
                None => function.name.to_string(),
            };
            report.add(Section::Functions, function.span, name, [format!("{processor:4}  {why}")]);
        }
    }

    /// A paint, a warp or a `gpu` loop.
    fn entry_point(&self, entry_point: &GpuEntryPoint, reached: &[FuncId], report: &mut Report) {
        let (section, code) = match entry_point.role {
            GpuRole::Paint => (Section::Paints, self.quote(entry_point.span)),
            GpuRole::Warp => (Section::Warps, self.quote(entry_point.span)),
            GpuRole::Loop | GpuRole::Function => (Section::GpuLoops, self.loop_header(entry_point.span)),
        };
        let sent = distinct(reached.iter().flat_map(|id| self.outside_reads(*id, entry_point.functions.contains(id))));
        let inputs = if entry_point.functions.is_empty() {
            "is known only at run time: each composition gets a shader, and its captures are sent".into()
        } else if sent.is_empty() {
            "captures nothing, so nothing is sent".into()
        } else {
            format!("is sent {}", sent.join(", "))
        };
        report.add(section, entry_point.span, code, [inputs]);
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
        let describe = |expr: &Expr| match &expr.ty {
            Type::Function(_) => format!("the captures of `{}`", self.quote(expr.span)),
            ty => format!("`{}: {ty}`", self.quote(expr.span)),
        };
        let (mut reads, mut bases) = (Vec::new(), FxHashSet::default());
        walk::each(&function.body, &mut |node| match node {
            Node::Expr(expr @ Expr { kind: ExprKind::Field { base, .. }, .. }) if is_outside(base) => {
                bases.insert(base.span);
                reads.push(describe(expr));
            }
            Node::Expr(expr) if is_outside(expr) && !bases.contains(&expr.span) => reads.push(describe(expr)),
            _ => {}
        });
        reads
    }

    fn drawing_sites(&self, on_gpu: &OnGpu, report: &mut Report) {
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
                    report.add(Section::GpuShapes, draw.span, self.quote(draw.span), []);
                }
                Node::Stmt(Stmt::Draw(draw)) => {
                    report.add(Section::CpuShapes, draw.span, self.quote(draw.span), self.transforms(draw, &values));
                }
                _ => {}
            });
        }
    }

    /// What is sent for each `@` of a shape that the CPU makes.
    fn transforms(&self, draw: &Draw, values: &FxHashMap<LocalId, &Expr>) -> Vec<String> {
        let describe = |input: &Expr| {
            let written = match input.root().kind {
                ExprKind::Local(local) => values.get(&local).copied().unwrap_or(input),
                _ => input,
            };
            match written {
                Expr { kind: ExprKind::Builtin(builtin, args), .. }
                    if builtin.binary_operator() == Some(BinaryOperator::Remainder)
                        && args[1].as_constant() == Some(&[360.0]) =>
                {
                    format!("`{}` (within one turn)", self.quote(args[0].span))
                }
                Expr { ty: Type::Record(_), span, .. } => format!("the numbers in `{}`", self.quote(*span)),
                value => format!("`{}`", self.quote(value.span)),
            }
        };
        let note = |step: &DrawTransform| {
            let DrawTransform::Split(site, inputs) = step else { return None };
            let inputs = distinct(inputs.iter().map(describe)).join(", ");
            Some(match *site {
                TRANSFORM_DATA | MATRIX_DATA => {
                    format!("the vertex shader applies {inputs}, which is sent whole as it is data or can fail")
                }
                _ if inputs.is_empty() => "the vertex shader holds its transform as a literal".into(),
                _ => format!("the vertex shader computes its transform, and is sent {inputs}"),
            })
        };
        draw.transforms.iter().filter_map(note).collect()
    }
}
