//! Finds where images are made, and where the CPU reads their pixels.

use rustc_hash::{FxHashMap, FxHashSet};

use super::report::{Explanation, Section};
use super::{Explainer, GpuRoles};
use crate::builtins::{Cpu, ImageOp, Instruction};
use crate::ir::reach::GpuEntryPoint;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Function, Hooks, Program};
use crate::source::Span;
use crate::types::{ImageRead, Type};

/// How sure it is that the CPU runs a function.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum OnCpu {
    /// It is behind a function value, which may go to the GPU or be called on the CPU.
    Perhaps,
    Surely,
}

fn image_op(node: Node) -> Option<(ImageOp, Span)> {
    let Node::Expr(Expr { kind: ExprKind::Builtin(builtin, _), span, .. }) = node else { return None };
    if let Cpu::Instruction(Instruction::Image(op)) = builtin.cpu { Some((op, *span)) } else { None }
}

/// Which processor does what, if the operation gives a new image.
fn describe_making(op: ImageOp) -> Option<&'static str> {
    match op {
        ImageOp::Load => Some("the CPU decodes the file, and sends the pixels once if the GPU reads them"),
        ImageOp::FromColors => Some("the CPU copies the list, and sends the pixels once if the GPU reads them"),
        ImageOp::Paint => Some("a pass on the GPU runs the paint for each pixel"),
        ImageOp::EndLayer => Some("the CPU calls the function, and a pass on the GPU draws what that pushes"),
        ImageOp::Blur => Some("passes on the GPU blur it across and down"),
        ImageOp::BeginLayer | ImageOp::BeginSizedLayer | ImageOp::Read(_) | ImageOp::Previous => None,
    }
}

/// Each call that makes an image, with what there is to say about it.
pub fn image_makers(program: &Program) -> FxHashMap<Span, &'static str> {
    let mut makers = FxHashMap::default();
    for function in &program.functions {
        walk::each(&function.body, &mut |node| {
            makers.extend(image_op(node).and_then(|(op, span)| Some((span, describe_making(op)?))));
        });
    }
    makers
}

/// Whether it is the paint that the checker makes for `color: picture` or `background(picture)`.
pub fn draws_picture(function: &Function) -> bool {
    walk::any(&function.body, &mut |node| {
        matches!(image_op(node), Some((ImageOp::Read(ImageRead::Stretched | ImageRead::Backdrop), _)))
    })
}

impl Explainer<'_> {
    pub(super) fn add_images(&self, explanation: &mut Explanation) {
        for (&span, &remark) in &self.image_makers {
            explanation.add(Section::Images, span, self.quote_without_field(span), [remark.to_owned()]);
        }
    }

    pub(super) fn add_cpu_reads(
        &self,
        entry_points: &[GpuEntryPoint],
        gpu_roles: &GpuRoles,
        explanation: &mut Explanation,
    ) {
        // A generic function has a copy for each type, and all the copies have the same spans.
        let mut reads = FxHashMap::default();
        for (id, on_cpu) in self.cpu_functions(entry_points, gpu_roles) {
            let function = self.program.function(id);
            if draws_picture(function) {
                continue;
            }
            walk::each(&function.body, &mut |node| {
                if let Some((ImageOp::Read(_), span)) = image_op(node) {
                    let remark = match on_cpu {
                        OnCpu::Perhaps => Some("only if the CPU calls the function value that leads here"),
                        OnCpu::Surely if gpu_roles.contains_key(&id) => Some("only when the CPU calls the function"),
                        OnCpu::Surely => None,
                    };
                    reads.insert(span, remark);
                }
            });
        }
        for (span, remark) in reads {
            explanation.add(Section::CpuReads, span, self.quote_without_field(span), remark.map(str::to_owned));
        }
    }

    /// The functions that the CPU can reach from the top level and the hooks. A function value counts only if the CPU
    /// calls some value of its type.
    fn cpu_functions(&self, entry_points: &[GpuEntryPoint], gpu_roles: &GpuRoles) -> FxHashMap<FuncId, OnCpu> {
        let unit = &self.script.unit;
        let Hooks { init, update, drag, exit } = unit.hooks;
        let roots = [Some(unit.make_state), init, update, drag, exit].into_iter().flatten();
        let mut pending: Vec<_> = roots.chain(unit.top_levels.iter().copied()).map(|id| (id, OnCpu::Surely)).collect();
        let handed_to_gpu: FxHashSet<Span> = entry_points.iter().map(|entry_point| entry_point.span).collect();
        let gpu_calls_unknown_functions = self.gpu_calls_unknown_functions(entry_points, gpu_roles);

        let mut found = FxHashMap::default();
        let mut values: Vec<(FuncId, &Type, OnCpu)> = Vec::new();
        let mut called_types: Vec<&Type> = Vec::new();
        while !pending.is_empty() {
            while let Some((id, on_cpu)) = pending.pop() {
                if found.get(&id).is_some_and(|known| *known >= on_cpu) {
                    continue;
                }
                found.insert(id, on_cpu);
                walk::each(&self.program.function(id).body, &mut |node| {
                    let Node::Expr(expr) = node else { return };
                    if let ExprKind::Call(callee, _) = expr.kind {
                        pending.push((callee, on_cpu));
                    } else if let ExprKind::CallIndirect(callee, _) = &expr.kind
                        && !called_types.contains(&&callee.ty)
                    {
                        called_types.push(&callee.ty);
                    } else if let ExprKind::Closure(function, _) = expr.kind
                        && !handed_to_gpu.contains(&expr.span)
                    {
                        let effects = self.script.executable.effects()[function.index()];
                        let may_go_to_gpu = gpu_roles.contains_key(&function)
                            || (gpu_calls_unknown_functions && !effects.needs_cpu && !effects.draws);
                        values.push((function, &expr.ty, if may_go_to_gpu { OnCpu::Perhaps } else { on_cpu }));
                    }
                });
            }
            let called = values.extract_if(.., |(_, ty, _)| called_types.contains(ty));
            pending.extend(called.map(|(id, _, on_cpu)| (id, on_cpu)));
        }
        found
    }
}
