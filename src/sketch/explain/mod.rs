//! `rustle explain`: what runs where, and why.
//!
//! It reads only the checked program and its transform split, and runs nothing. This file finds what there is to say
//! about functions, GPU entry points and draw sites, [`loops`] and [`images`] do so for loops and images, and
//! [`report`] lays it all out.

mod images;
mod loops;
mod report;

use indexmap::IndexSet;
use rustc_hash::{FxHashMap, FxHashSet};

use self::images::{draws_picture, image_makers};
use self::report::{Explanation, Section, line_label};
use super::script::CompiledScript;
use crate::builtins::Intrinsic;
use crate::diagnostic::Problem;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::GpuRole;
use crate::ir::transform_split::{GIVEN_MATRIX, GIVEN_TRANSFORM};
use crate::ir::walk::{self, Node};
use crate::ir::{Draw, DrawTransform, Expr, ExprKind, FuncId, Function, LocalId, Program, Stmt};
use crate::operator::BinaryOperator;
use crate::source::{Sources, Span};
use crate::types::{DEGREES_IN_TURN, ImageMember, Type};

/// A longer quotation of the source is cut short.
const MAX_QUOTE_CHARS: usize = 88;

/// The functions that GPU code reaches, each with the roles of the entry points that reach it.
type GpuRoles = FxHashMap<FuncId, Vec<GpuRole>>;

pub fn explain(script: &CompiledScript) -> String {
    let program = &script.unit.program;
    let explainer = Explainer { script, program, sources: &script.sources, image_makers: image_makers(program) };
    let mut reachability = Reachability::new(explainer.program);
    let mut gpu_roles = GpuRoles::default();
    let mut explanation = Explanation::default();
    let entry_points = reachability.entry_points();
    for entry_point in &entry_points {
        // Looking for problems is what finds the functions that are reached.
        reachability.all_problems(entry_point);
        let mut reached: Vec<FuncId> = reachability.reached().collect();
        reached.sort();
        for id in &reached {
            gpu_roles.entry(*id).or_default().push(entry_point.role);
        }
        explainer.add_entry_point(entry_point, &reached, &mut explanation);
    }
    explainer.add_functions(&mut reachability, &gpu_roles, &mut explanation);
    explainer.add_images(&mut explanation);
    explainer.add_cpu_reads(&entry_points, &gpu_roles, &mut explanation);
    explainer.add_draw_sites(&gpu_roles, &mut explanation);
    explainer.add_with_blocks(&gpu_roles, &mut explanation);
    explainer.add_loops(&gpu_roles, &mut explanation);
    explanation.into_text(explainer.sources)
}

fn unit_of_work(role: GpuRole) -> &'static str {
    match role {
        GpuRole::Paint => "pixel",
        GpuRole::Warp => "vertex",
        GpuRole::Loop | GpuRole::Function => "iteration",
    }
}

/// Joins the first occurrence of each item.
fn join_distinct(items: impl Iterator<Item = String>, separator: &str) -> String {
    Vec::from_iter(items.collect::<IndexSet<_>>()).join(separator)
}

struct Explainer<'s> {
    script: &'s CompiledScript,
    /// The program as it was checked, before the transform split.
    program: &'s Program,
    sources: &'s Sources,
    image_makers: FxHashMap<Span, &'static str>,
}

impl Explainer<'_> {
    /// The source of a span, cut to one short line.
    fn quote(&self, span: Span) -> String {
        let text = self.sources.text(span);
        let line: String = text.chars().take_while(|c| *c != '\n').take(MAX_QUOTE_CHARS).collect();
        let shown = line.replace(char::is_control, " ");
        if line.len() < text.len() { format!("{} …", shown.trim_end()) } else { shown }
    }

    /// The span of a value takes in a field that follows it. This quotes `heat.at(p).r` as `heat.at(p)`.
    fn quote_without_field(&self, span: Span) -> String {
        let before_name = self.sources.text(span).trim_end_matches(unicode_ident::is_xid_continue);
        let value = before_name.strip_suffix('.').map(str::trim_end);
        self.quote(value.map_or(span, |value| Span { end: span.start + value.len() as u32, ..span }))
    }

    /// The line on which a loop begins, without its brace.
    fn quote_loop_header(&self, span: Span) -> String {
        self.quote(self.sources.line_of(span)).trim_end_matches(['{', ' ']).to_owned()
    }

    /// Why code with these problems cannot run on the GPU, with the line that shows it.
    fn describe_obstacle(&self, problems: &[Problem]) -> Option<String> {
        // Making an image is the cause of any problem with its path or with what its layer draws.
        let making = problems.iter().find(|problem| self.image_makers.contains_key(&problem.span));
        let problem = making.or(problems.first())?;
        let message = if making.is_some() { "it makes an image" } else { &problem.message };
        let label = line_label(self.sources, problem.span);
        let names_file = label.contains(':');
        Some(format!("{message} ({}{label})", if names_file { "" } else { "line " }))
    }

    /// Whether GPU code may run a function value that cannot be told before the script runs.
    fn gpu_calls_unknown_functions(&self, entry_points: &[GpuEntryPoint], gpu_roles: &GpuRoles) -> bool {
        let effects = self.script.executable.effects();
        entry_points.iter().any(|entry_point| entry_point.functions.is_empty())
            || gpu_roles.keys().any(|id| effects[id.index()].calls_indirectly)
    }

    /// Says for each declared function which processor runs it, and why.
    fn add_functions(&self, reachability: &mut Reachability, gpu_roles: &GpuRoles, explanation: &mut Explanation) {
        let in_transform_kernel: FxHashSet<Span> =
            self.script.transform_kernel.program.functions.iter().map(|function| function.span).collect();
        let effects = self.script.executable.effects();
        let gpu_calls_unknown_functions = self.gpu_calls_unknown_functions(&reachability.entry_points(), gpu_roles);
        let describe_pure = |function: &Function| {
            if let Type::Function(_) = function.result {
                "it builds a function, which runs where it is used"
            } else if gpu_calls_unknown_functions {
                "it is pure, and also runs on the GPU if a function value takes it there"
            } else {
                "no GPU code calls it, though it could"
            }
        };

        for (id, function) in (0..).map(FuncId).zip(&self.program.functions) {
            // The span of a declared function is its name. That of a lambda, or of one that the compiler made, is not.
            if function.name.is_empty() || self.sources.text(function.span) != &*function.name {
                continue;
            }
            let params = &function.locals[..function.params];
            let (processor, reason) = if let Some(roles) = gpu_roles.get(&id) {
                let units = roles.iter().map(|role| unit_of_work(*role).to_owned());
                ("GPU", format!("for each {}", join_distinct(units, " and each ")))
            } else if in_transform_kernel.contains(&function.span) {
                ("both", "its transform maths is in the vertex shader, and the CPU computes the inputs".into())
            } else if effects[id.index()].draws {
                ("CPU", "it draws".into())
            } else if params.iter().any(|param| param.ty == self.script.unit.state) {
                ("CPU", "it works on the state".into())
            } else {
                let alone = GpuEntryPoint { role: GpuRole::Function, span: function.span, functions: vec![id] };
                let obstacle = self.describe_obstacle(&reachability.all_problems(&alone));
                ("CPU", obstacle.unwrap_or_else(|| describe_pure(function).into()))
            };
            let name = match params.first().filter(|first| &*first.name == "this") {
                Some(receiver) => format!("{}.{}", receiver.ty, function.name),
                None => function.name.to_string(),
            };
            explanation.add(Section::Functions, function.span, name, [format!("{processor:4}  {reason}")]);
        }
    }

    /// Says what is sent to a paint, a warp or a `gpu` loop.
    fn add_entry_point(&self, entry_point: &GpuEntryPoint, reached: &[FuncId], explanation: &mut Explanation) {
        let (section, code) = match entry_point.role {
            GpuRole::Paint => (Section::Paints, self.quote(entry_point.span)),
            GpuRole::Warp => (Section::Warps, self.quote(entry_point.span)),
            GpuRole::Loop | GpuRole::Function => (Section::GpuLoops, self.quote_loop_header(entry_point.span)),
        };
        let inputs = join_distinct(reached.iter().flat_map(|id| self.describe_inputs(*id, entry_point)), ", ");
        let remark = if entry_point.functions.is_empty() {
            "is known only at run time: each composition gets a shader, and its captures are sent".into()
        } else if entry_point.functions.iter().any(|id| draws_picture(self.program.function(*id))) {
            "is a picture to draw, and is sent as a texture".into()
        } else if inputs.is_empty() {
            "captures nothing, so nothing is sent".into()
        } else {
            format!("is sent {inputs}")
        };
        let causes = loops::cpu_causes(self.program, if entry_point.role == GpuRole::Loop { reached } else { &[] });
        let caveats = causes.map(|cause| format!("runs on the CPU after all if {cause}"));
        explanation.add(section, entry_point.span, code, [remark].into_iter().chain(caveats));
    }

    /// The top-level variables that a function reads. For the entry point itself, whose closure the CPU made, the
    /// captures count too.
    fn describe_inputs(&self, id: FuncId, entry_point: &GpuEntryPoint) -> Vec<String> {
        let function = self.program.function(id);
        let is_entry = entry_point.functions.contains(&id);
        let is_input = |expr: &Expr| {
            if let ExprKind::Local(local) = expr.kind {
                // A local with a space in its name is one that the compiler made up.
                return is_entry && function.captures.contains(&local) && !function.local(local).name.contains(' ');
            }
            matches!(expr.kind, ExprKind::Global(_))
        };
        let describe = |expr: &Expr| {
            let code = self.quote(expr.span);
            if let Type::Function(_) = expr.ty {
                format!("the captures of `{code}`")
            } else if let Type::Image = expr.ty {
                format!("the texture of `{code}`")
            } else {
                format!("`{code}: {}`", expr.ty)
            }
        };

        let mut inputs = Vec::new();
        // Of `s.t`, only the field is sent, so the `s` that the walk meets next is not listed.
        let mut field_bases = FxHashSet::default();
        let mut only_measured = FxHashSet::default();
        walk::each(&function.body, &mut |node| {
            let Node::Expr(expr) = node else { return };
            let describe = |input: &Expr| {
                if only_measured.contains(&std::ptr::from_ref(input)) {
                    format!("the size of `{}`", self.quote_without_field(input.span))
                } else {
                    describe(input)
                }
            };
            if let ExprKind::Extract(image, member) = &expr.kind
                && (&image.ty, *member) == (&Type::Image, ImageMember::Size.index())
            {
                only_measured.insert(std::ptr::from_ref::<Expr>(image));
            } else if let ExprKind::Field { base, .. } = &expr.kind
                && is_input(base)
            {
                field_bases.insert(base.span);
                inputs.push(describe(expr));
            } else if is_input(expr) && !field_bases.contains(&expr.span) {
                inputs.push(describe(expr));
            }
        });
        inputs
    }

    /// Says for each `with` of a matrix which processor computes it. One of a warp is listed among the warps.
    fn add_with_blocks(&self, gpu_roles: &GpuRoles, explanation: &mut Explanation) {
        for (id, function) in (0..).map(FuncId).zip(&self.program.functions) {
            let processor = if gpu_roles.contains_key(&id) { "the compute shader" } else { "the CPU" };
            walk::each(&function.body, &mut |node| {
                if let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), span, .. }) = node
                    && builtin.is(Intrinsic::BeginMatrix)
                {
                    let remark = format!("{processor} computes it, once each time that the block begins");
                    explanation.add(Section::WithBlocks, *span, self.quote(*span), [remark]);
                }
            });
        }
    }

    /// Says for each `out <<` which processor makes its shapes.
    fn add_draw_sites(&self, gpu_roles: &GpuRoles, explanation: &mut Explanation) {
        // These are the script's own functions, as the transform split left them.
        let split_functions = self.script.executable.program.functions.iter().take(self.program.functions.len());
        for (id, function) in (0..).map(FuncId).zip(split_functions) {
            let mut temporaries = FxHashMap::default();
            walk::each(&function.body, &mut |node| {
                let Node::Stmt(stmt) = node else { return };
                if let Stmt::Let(local, value) | Stmt::Assign(Expr { kind: ExprKind::Local(local), .. }, value) = stmt
                    && function.local(*local).temporary
                {
                    temporaries.insert(*local, value);
                } else if let Stmt::Draw(draw) = stmt {
                    let code = self.quote(draw.span);
                    if gpu_roles.contains_key(&id) {
                        explanation.add(Section::GpuShapes, draw.span, code, []);
                    } else {
                        explanation.add(
                            Section::CpuShapes,
                            draw.span,
                            code,
                            self.describe_transforms(draw, &temporaries),
                        );
                    }
                }
            });
        }
    }

    /// What is sent for each `@` of a shape that the CPU makes. An input that is a temporary is described by the
    /// expression that was stored in it.
    fn describe_transforms(&self, draw: &Draw, temporaries: &FxHashMap<LocalId, &Expr>) -> Vec<String> {
        let describe_input = |input: &Expr| {
            let stored = if let ExprKind::Local(local) = input.root().kind { temporaries.get(&local) } else { None };
            let value = stored.copied().unwrap_or(input);
            if let ExprKind::Builtin(builtin, args) = &value.kind
                && builtin.binary_operator() == Some(BinaryOperator::Remainder)
                && args[1].as_constant() == Some(&[DEGREES_IN_TURN])
            {
                format!("`{}` (within one turn)", self.quote(args[0].span))
            } else if let Type::Record(_) = value.ty {
                format!("the numbers in `{}`", self.quote(value.span))
            } else {
                format!("`{}`", self.quote(value.span))
            }
        };

        let mut remarks = Vec::new();
        for transform in &draw.transforms {
            let DrawTransform::Split(function, inputs) = transform else { continue };
            let inputs = join_distinct(inputs.iter().map(describe_input), ", ");
            remarks.push(if matches!(*function, GIVEN_TRANSFORM | GIVEN_MATRIX) {
                format!("the vertex shader applies {inputs}, which is sent whole as it is data or can fail")
            } else if inputs.is_empty() {
                "the vertex shader holds its transform as a literal".into()
            } else {
                format!("the vertex shader computes its transform, and is sent {inputs}")
            });
        }
        remarks
    }
}
