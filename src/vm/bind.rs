//! Pushing shapes that have GPU code: finding each function value's kernel, and computing its inputs.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::code::{Extent, Run, SiteStep};
use super::record::origin;
use super::send::Sender;
use super::{Lenience, NotedFault, Outcome, Surroundings, Vm, compile};
use crate::frame::{BlendMode, Brush, DeferredFault, Geometry, Invocation, Layer, Shape, TransformOp};
use crate::heap::{Fault, is_reference, number_text};
use crate::ir::subset::GpuRole;
use crate::ir::transform_split::{MATRIX_DATA, TRANSFORM_DATA};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Function, Kernel, LocalId, Stmt};
use crate::limits;
use crate::source::Span;
use crate::stage::{self, Callee, Encoding, RuntimeValues, StageTarget};
use crate::types::{LinkKind, Name, ShapeValue, Type};

/// How many looks at the clock a prelude's loops may last: some ten million turns.
const PRELUDE_PATIENCE: u32 = 200;

struct Variant {
    kernel: Arc<Kernel>,
    prelude: u32,
    result_slots: usize,
    encoding: Encoding,
}

/// The kernels made so far, by the outermost function of the value that they were made for, latest first.
#[derive(Clone)]
pub struct Shaders {
    variants: FxHashMap<(u64, GpuRole), Vec<Arc<Variant>>>,
    count: usize,
    /// The code before any prelude.
    extent: Extent,
}

impl Shaders {
    pub fn new(extent: Extent) -> Self {
        Shaders { variants: FxHashMap::default(), count: 0, extent }
    }
}

/// A kernel with the values of its inputs.
pub struct Bound {
    pub kernel: Arc<Kernel>,
    pub values: Vec<f64>,
    /// The list pool.
    pub lists: Vec<f64>,
}

/// A paint to export that exists only while a frame runs, so it is caught as it is drawn.
pub enum PaintCapture {
    Wanted(Name),
    Found(Bound),
}

impl Vm {
    /// Pushes any shape. The outer error is one of GPU code, which `try` does not catch.
    pub(super) fn draw(&mut self, site: usize) -> Outcome<Result<(), Fault>> {
        let site = self.code.sites[site].clone();
        let shape = *ShapeValue::from_slots(&self.stack[self.base + usize::from(site.shape)..]);
        let first_step = self.recorder.layer.transforms.len();
        let links: Vec<f64> = std::iter::successors(Some(shape.transforms), |link| {
            self.heap.slots(*link).get(LinkKind::PREVIOUS_SLOT).copied()
        })
        .take_while(|link| is_reference(*link))
        .collect();
        self.fuel -= links.len() as i64 + self.heap.slots(shape.data).len() as i64 / 8;
        for link in links.into_iter().rev() {
            let slots = self.heap.slots(link);
            let operand = &slots[LinkKind::OPERAND_SLOT..];
            let (function, is_transform) = match LinkKind::from_slot(slots[0]).expect("a link begins with its kind") {
                LinkKind::Transform => (TRANSFORM_DATA, true),
                LinkKind::Matrix => (MATRIX_DATA, false),
                LinkKind::Warp => {
                    self.warp(operand[0], site.span)?;
                    continue;
                }
            };
            let args = self.recorder.values(&[Run { start: 0, slots: operand.len() as u16, is_transform }], operand);
            self.recorder.step(function, args);
        }
        for step in &site.steps {
            match step {
                SiteStep::Maths(function, inputs) => {
                    let args = self.recorder.values(inputs, &self.stack[self.base..]);
                    self.recorder.step(*function, args);
                }
                SiteStep::Warp(warp) => self.warp(self.read(*warp), site.span)?,
                SiteStep::AttachedWarp(function, args) => {
                    let invocation = self.attach(*function, args);
                    self.recorder.layer.transforms.push(TransformOp::Warp(invocation));
                }
            }
        }
        let paint = match (&site.paint, shape.paint) {
            (Some((function, args)), _) => Some(self.attach(*function, args)),
            (_, 0.0) => None,
            (_, paint) => Some(self.bind(paint, GpuRole::Paint, site.span)?),
        };
        self.recorder.push(&shape, paint, first_step, Some(&self.heap), &self.world.settings, site.span);
        Ok(self.check_memory())
    }

    fn warp(&mut self, warp: f64, span: Span) -> Outcome<()> {
        let invocation = self.bind(warp, GpuRole::Warp, span)?;
        self.recorder.layer.transforms.push(TransformOp::Warp(invocation));
        Ok(())
    }

    /// In a `gpu` loop being run on the CPU, the layer begins with the loop's own kernel and inputs.
    fn attach(&mut self, function: FuncId, args: &[Run]) -> u32 {
        let args = self.recorder.values(args, &self.stack[self.base..]);
        let layer = &mut self.recorder.layer;
        layer.invocations.push(Invocation {
            kernel: 0,
            function,
            inputs: 0..layer.kernels[0].input_slots() as u32,
            args,
        });
        layer.invocations.len() as u32 - 1
    }

    fn whole_shape(&mut self, geometry: Geometry, function: f64, role: GpuRole) -> Outcome<()> {
        let span = self.code.places[self.pc - 1].span;
        let (brush, origin) = (Brush::Kernel(self.bind(function, role, span)?), origin(&self.world.settings));
        self.recorder.layer.shapes.push(Shape {
            geometry,
            brush,
            stroke: None,
            blend: BlendMode::Normal,
            origin,
            transforms: 0..0,
            span,
        });
        Ok(())
    }

    pub(super) fn paint_background(&mut self, paint: f64) -> Outcome<()> {
        let mut shapes = std::mem::take(&mut self.recorder);
        let pushed = self.whole_shape(Geometry::Backdrop, paint, GpuRole::Paint);
        // The heap's marks now speak of the background's pool.
        shapes.sent.clear();
        let layer = std::mem::replace(&mut self.recorder, shapes).layer;
        pushed.map(|()| (self.backdrop, self.world.settings.background) = (Some(Arc::new(layer)), None))
    }

    pub(super) fn instances(&mut self, count: f64, body: f64) -> Outcome<Result<(), Fault>> {
        if count > limits::GPU_LOOP_COUNT.into() {
            let asked =
                if count.is_finite() { format!("has {} iterations", number_text(count)) } else { "never ends".into() };
            return Ok(Err(Fault::Limit(format!(
                "this `gpu` loop {asked}, which passes the limit of {} iterations",
                limits::GPU_LOOP_COUNT
            ))));
        }
        if count >= 1.0 {
            self.whole_shape(Geometry::GpuLoop { count: count as u32 }, body, GpuRole::Loop)?;
        }
        Ok(self.check_memory())
    }

    /// Adds an invocation of a function value to the layer.
    fn bind(&mut self, function: f64, role: GpuRole, span: Span) -> Outcome<u32> {
        let key = (self.heap.tag(function) as u64, role);
        if let Some(PaintCapture::Wanted(name)) = &self.sought_paint
            && role == GpuRole::Paint
            && self.executable.source.functions.get((key.0 as usize).wrapping_sub(1)).is_some_and(|it| it.name == *name)
        {
            self.sought_paint =
                Some(PaintCapture::Found(self.export(StageTarget::Paint(Callee::Argument), function, span)?));
        }
        let mut tried = 0;
        while let Some(variant) = self.shaders.variants.get(&key).and_then(|variants| variants.get(tried)).cloned() {
            if let Some(invocation) = self.invoke(&variant, function)? {
                self.shaders.variants.entry(key).or_default()[..=tried].rotate_right(1);
                return Ok(invocation);
            }
            tried += 1;
        }
        if self.shaders.count >= limits::CACHED_SHADERS {
            self.code.truncate(self.shaders.extent);
            self.shaders = Shaders::new(self.shaders.extent);
        }
        let variant = Arc::new(self.stage(StageTarget::Closure(role), function, span)?);
        self.shaders.variants.entry(key).or_default().insert(0, variant.clone());
        self.shaders.count += 1;
        // Staging is slow next to an instruction.
        self.fuel = 0;
        self.invoke(&variant, function)?
            .ok_or_else(|| self.problem(&Fault::new("this function changed while it was being sent to the GPU")))
    }

    fn stage(&mut self, subject: StageTarget, function: f64, span: Span) -> Outcome<Variant> {
        let (executable, held) = (self.executable.clone(), self.held.len());
        self.held.push(function);
        let mut oracle = Peeker { homes: FxHashMap::from_iter([(LocalId(0), held)]), statements: 0, vm: self };
        let staged = stage::stage(&executable.source, executable.effects(), subject, span, &mut oracle);
        self.held.truncate(held);
        let stage::Staged { kernel, prelude: function, encoding } = staged?;
        let prelude = compile::append(
            &mut self.code,
            &executable.program,
            &executable.knowledge,
            &function,
            &[LocalId(0)],
            &function.body,
        )?;
        Ok(Variant { kernel, prelude, result_slots: function.result.slots(), encoding })
    }

    /// Ends the search for a paint.
    pub fn take_found_paint(&mut self) -> Option<Bound> {
        if let PaintCapture::Found(paint) = self.sought_paint.take()? { Some(paint) } else { None }
    }

    /// Stages functions for export, with the values that top-level variables have now.
    pub fn export(&mut self, subject: StageTarget, argument: f64, span: Span) -> Outcome<Bound> {
        let (shapes, extent) = (std::mem::take(&mut self.recorder), self.code.extent());
        let kernel = self
            .stage(subject, argument, span)
            .and_then(|variant| self.invoke(&variant, argument).map(|_| variant.kernel));
        self.code.truncate(extent);
        let Layer { values, lists, .. } = std::mem::replace(&mut self.recorder, shapes).layer;
        self.recorder.sent.clear();
        Ok(Bound { kernel: kernel?, values, lists: Arc::unwrap_or_clone(lists) })
    }

    /// Runs GPU code's share of CPU work, which cannot fail but by passing a limit.
    fn leniently(&mut self, entry: u32, args: &[f64]) -> Outcome<(usize, Vec<NotedFault>)> {
        self.lenience = Some(Lenience { callers: self.callers.len(), faults: Vec::new(), patience: PRELUDE_PATIENCE });
        let result = self.enter(entry, args, Surroundings::default());
        let faults = self.lenience.take().map(|lenience| lenience.faults).unwrap_or_default();
        result.map(|base| (base, faults))
    }

    /// Runs a kernel's prelude, and adds an invocation unless a guard fails.
    fn invoke(&mut self, variant: &Variant, function: f64) -> Outcome<Option<u32>> {
        let (base, faults) = self.leniently(variant.prelude, &[function])?;
        if self.stack[base] == 0.0 {
            return Ok(None);
        }
        let mut values = std::mem::take(&mut self.recorder.layer.values);
        let (start, pool) = (values.len(), self.recorder.layer.lists.len());
        let sent = Sender { recorder: &mut self.recorder, heap: &mut self.heap }.encode(
            &variant.encoding,
            &self.stack[base..][..variant.result_slots],
            &mut values,
        );
        self.recorder.layer.values = values;
        self.fuel -= (self.recorder.layer.lists.len() - pool) as i64 / 8;
        sent.map_err(|fault| self.problem(&fault))?;

        let layer = &mut self.recorder.layer;
        let known = layer.kernels.iter().rposition(|kernel| kernel.id == variant.kernel.id);
        let kernel = known.unwrap_or(layer.kernels.len()) as u32;
        layer.kernels.extend(known.is_none().then(|| variant.kernel.clone()));
        let inputs = start as u32..layer.values.len() as u32;
        let bits = |range| layer.values(range).iter().map(|value| value.to_bits());
        // A shape may have a warp besides its paint, so the one to share may be the last but one.
        let repeated = layer
            .invocations
            .iter()
            .enumerate()
            .rev()
            .take(2)
            .find(|(_, last)| last.kernel == kernel && bits(&last.inputs).eq(bits(&inputs)));
        if let Some((index, _)) = repeated {
            layer.values.truncate(start);
            return Ok(Some(index as u32));
        }
        let early = |(within, span, fault): NotedFault| DeferredFault {
            inputs: inputs.start,
            within,
            span,
            message: fault.to_string(),
        };
        layer.faults.extend(faults.into_iter().map(early));
        let function = variant.kernel.entries.first().copied().unwrap_or(FuncId(0));
        layer.invocations.push(Invocation { kernel, function, inputs, args: 0..0 });
        Ok(Some(layer.invocations.len() as u32 - 1))
    }
}

/// Answers the stager by running each new statement of its prelude once.
struct Peeker<'v> {
    vm: &'v mut Vm,
    /// Where in the VM's held values each local is.
    homes: FxHashMap<LocalId, usize>,
    statements: usize,
}

impl RuntimeValues for Peeker<'_> {
    fn peek(&mut self, prelude: &Function, local: LocalId) -> Outcome<f64> {
        let mut body: Vec<Stmt> =
            prelude.body[self.statements..].iter().filter(|stmt| matches!(stmt, Stmt::Let(..))).cloned().collect();
        self.statements = prelude.body.len();
        let (mut inputs, mut args, mut seen) = (Vec::new(), Vec::new(), FxHashSet::default());
        walk::each(&body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Local(local), ty, .. }) = node
                && let Some(&home) = self.homes.get(local).filter(|_| seen.insert(*local))
            {
                inputs.push(*local);
                args.extend_from_slice(&self.vm.held[home..][..ty.slots()]);
            }
        });
        let (mut defined, mut end) = (Vec::new(), self.vm.held.len());
        for stmt in &body {
            if let Stmt::Let(local, value) = stmt {
                self.homes.insert(*local, end);
                end += value.ty.slots();
                defined.push(prelude.read(*local, prelude.span));
            }
        }
        let ty = Type::record(None, defined.iter().map(|value| ("".into(), value.ty.clone())).collect());
        let slots = ty.slots();
        body.push(Stmt::Return(Some(Expr::new(ExprKind::Compose(defined), ty, prelude.span))));

        let vm = &mut *self.vm;
        let extent = vm.code.extent();
        let entry =
            compile::append(&mut vm.code, &vm.executable.program, &vm.executable.knowledge, prelude, &inputs, &body);
        let result = entry.and_then(|entry| vm.leniently(entry, &args));
        vm.code.truncate(extent);
        vm.held.extend_from_slice(&vm.stack[result?.0..][..slots]);
        Ok(vm.held[self.homes[&local]])
    }
}
