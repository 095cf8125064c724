//! From a function value to an invocation of a kernel: the VM's side of [`crate::stage`].
//!
//! To draw with a paint, a warp or the body of a `gpu` loop, the VM runs the prelude of each
//! [cached kernel](super::kernel_cache) of that function. The first whose guards pass has found the kernel and computed
//! its inputs in one go. If none passes, the value is a new composition of functions: it is staged, its prelude is
//! compiled onto the end of the bytecode, and the pair is cached.

use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use super::encode::InputEncoder;
use super::faults::{DeferredFaults, NotedFault};
use super::kernel_cache::{KernelKey, StagedKernel};
use super::slow::SLOTS_PER_FUEL;
use super::{KernelEnv, Vm, VmResult, compile};
use crate::frame::{ImageRef, Layer};
use crate::heap::Fault;
use crate::ir::subset::GpuRole;
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, Function, Kernel, LocalId, Stmt};
use crate::source::Span;
use crate::stage::{self, Callee, RuntimeValues, StageTarget};
use crate::types::{Name, Type};

/// A prelude's one parameter: the function value that is being staged.
const PRELUDE_PARAMETER: LocalId = LocalId(0);

/// A kernel with the values of its inputs, for export.
pub struct KernelWithInputs {
    pub kernel: Arc<Kernel>,
    /// The slots of the inputs.
    pub values: Vec<f64>,
    /// The list pool.
    pub lists: Vec<f64>,
    /// What the inputs that stand for textures index.
    pub images: Vec<ImageRef>,
}

/// The search for a paint to export that exists only while a frame runs, and so is caught as it is drawn.
pub enum PaintSearch {
    Wanted(Name),
    Found(KernelWithInputs),
}

impl Vm {
    /// Adds an invocation of a function value to the layer, and returns its index.
    pub(super) fn add_invocation(&mut self, function: f64, role: GpuRole, span: Span) -> VmResult<u32> {
        let key = KernelKey { function_tag: self.heap.tag(function) as u64, role };
        if self.is_wanted_paint(key) {
            let paint = self.stage_for_export(StageTarget::Paint(Callee::Argument), function, span)?;
            self.paint_capture = Some(PaintSearch::Found(paint));
        }

        let mut rank = 0;
        while let Some(candidate) = self.kernels.candidate(key, rank) {
            if let Some(invocation) = self.try_invocation(&candidate, function)? {
                self.kernels.promote(key, rank);
                return Ok(invocation);
            }
            rank += 1;
        }

        self.kernels.make_room(&mut self.code);
        let staged = Arc::new(self.stage(StageTarget::Closure(role), function, span)?);
        self.kernels.insert(key, staged.clone());
        self.budget.drain_fuel();
        self.try_invocation(&staged, function)?
            .ok_or_else(|| self.problem(&Fault::new("this function changed while it was being sent to the GPU")))
    }

    /// Starts to watch for a paint with this name, among those that shapes are drawn with.
    pub fn begin_paint_capture(&mut self, name: &str) {
        self.paint_capture = Some(PaintSearch::Wanted(name.into()));
    }

    /// Stops watching, and returns the paint if it was drawn.
    pub fn end_paint_capture(&mut self) -> Option<KernelWithInputs> {
        match self.paint_capture.take()? {
            PaintSearch::Wanted(_) => None,
            PaintSearch::Found(paint) => Some(paint),
        }
    }

    fn is_wanted_paint(&self, key: KernelKey) -> bool {
        let Some(PaintSearch::Wanted(name)) = &self.paint_capture else { return false };
        let function = self.executable.checked.functions.get((key.function_tag as usize).wrapping_sub(1));
        key.role == GpuRole::Paint && function.is_some_and(|function| function.name == *name)
    }

    /// Stages functions with the values that the globals have at present. It leaves the cache and the recorded shapes
    /// as they were. `argument` is the function value to stage, if the target needs one.
    pub fn stage_for_export(&mut self, target: StageTarget, argument: f64, span: Span) -> VmResult<KernelWithInputs> {
        let suspended = self.recorder.suspend();
        let lengths = self.code.lengths();
        let kernel = self.stage(target, argument, span).and_then(|staged| {
            self.try_invocation(&staged, argument)?;
            Ok(staged.kernel)
        });
        self.code.truncate(lengths);
        let Layer { values, lists, images, .. } = self.recorder.resume(suspended);
        Ok(KernelWithInputs { kernel: kernel?, values, lists: Arc::unwrap_or_clone(lists), images })
    }

    /// Makes a kernel, and compiles its prelude onto the end of the bytecode.
    fn stage(&mut self, target: StageTarget, function: f64, span: Span) -> VmResult<StagedKernel> {
        let executable = self.executable.clone();
        let first_root = self.roots.staging.len();
        self.roots.staging.push(function);
        let local_offsets = FxHashMap::from_iter([(PRELUDE_PARAMETER, first_root)]);
        let mut values = VmValues { vm: self, local_offsets, statements_run: 0 };
        let staged = stage::stage(&executable.checked, executable.effects(), target, span, &mut values);
        self.roots.staging.truncate(first_root);

        let stage::Staged { kernel, prelude, encoding } = staged?;
        let prelude_entry = self.compile_prelude(&prelude, &[PRELUDE_PARAMETER], &prelude.body)?;
        Ok(StagedKernel { kernel, prelude_entry, prelude_result_slots: prelude.result.slots(), encoding })
    }

    fn compile_prelude(&mut self, prelude: &Function, params: &[LocalId], body: &[Stmt]) -> VmResult<u32> {
        compile::append(&mut self.code, &self.executable.program, &self.executable.facts, prelude, params, body)
    }

    /// Runs a prelude, which fails only by passing a limit. It returns the stack index of the result, and the faults.
    fn run_prelude(&mut self, entry: u32, args: &[f64]) -> VmResult<(usize, Vec<NotedFault>)> {
        self.deferred_faults = Some(DeferredFaults::for_prelude(&self.stack));
        let result = self.run_from(entry, args, KernelEnv::default());
        let faults = self.deferred_faults.take().map(DeferredFaults::into_faults).unwrap_or_default();
        Ok((result?, faults))
    }

    /// Runs a kernel's prelude on a function value. Unless a guard fails, it adds an invocation and returns its index.
    fn try_invocation(&mut self, staged: &StagedKernel, function: f64) -> VmResult<Option<u32>> {
        let (base, faults) = self.run_prelude(staged.prelude_entry, &[function])?;
        let guards_passed = self.stack.slots[base] != 0.0;
        if !guards_passed {
            return Ok(None);
        }
        let result = &self.stack.slots[base..][..staged.prelude_result_slots];
        let layer = &mut self.recorder.layer;
        let first_input = layer.values.len();
        let pool_before = layer.lists.len();
        let mut encoder = InputEncoder {
            heap: &mut self.heap,
            pool: &mut layer.lists,
            pooled: &mut self.recorder.pooled_lists,
            versions: &mut self.recorder.list_versions,
            images: &mut layer.images,
        };
        let encoded = encoder.encode(&staged.encoding, result, &mut layer.values);
        self.budget.charge((layer.lists.len() - pool_before) / SLOTS_PER_FUEL);
        encoded.map_err(|fault| self.problem(&fault))?;
        Ok(Some(self.recorder.add_invocation(&staged.kernel, first_input, faults)))
    }
}

/// Tells the stager the values of a prelude's locals, while it is still writing that prelude.
///
/// For each question, the `let`s that were added since the last one are compiled as a function that returns them all.
/// It is run once and thrown away. The values are kept among the VM's roots, so that a collection spares them.
struct VmValues<'v> {
    vm: &'v mut Vm,
    /// Where in `Roots::staging` each local that has been computed is.
    local_offsets: FxHashMap<LocalId, usize>,
    /// How many of the prelude's statements earlier questions have dealt with.
    statements_run: usize,
}

impl VmValues<'_> {
    /// The computed locals that these statements read, and all their slots.
    fn known_locals_in(&self, body: &[Stmt]) -> (Vec<LocalId>, Vec<f64>) {
        let mut locals = Vec::new();
        let mut slots = Vec::new();
        let mut seen = FxHashSet::default();
        walk::each(body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Local(local), ty, .. }) = node
                && let Some(&offset) = self.local_offsets.get(local)
                && seen.insert(*local)
            {
                locals.push(*local);
                slots.extend_from_slice(&self.vm.roots.staging[offset..][..ty.slots()]);
            }
        });
        (locals, slots)
    }
}

impl RuntimeValues for VmValues<'_> {
    fn restart(&mut self) {
        self.local_offsets.retain(|local, _| *local == PRELUDE_PARAMETER);
        self.statements_run = 0;
    }

    fn peek(&mut self, prelude: &Function, local: LocalId) -> VmResult<f64> {
        let new_statements = &prelude.body[self.statements_run..];
        let mut body: Vec<Stmt> = new_statements.iter().filter(|stmt| matches!(stmt, Stmt::Let(..))).cloned().collect();
        self.statements_run = prelude.body.len();
        let (params, args) = self.known_locals_in(&body);

        let mut new_locals = Vec::new();
        let mut offset = self.vm.roots.staging.len();
        for stmt in &body {
            if let Stmt::Let(local, value) = stmt {
                self.local_offsets.insert(*local, offset);
                offset += value.ty.slots();
                new_locals.push(prelude.read(*local, prelude.span));
            }
        }
        let result_type = Type::record(None, new_locals.iter().map(|value| ("".into(), value.ty.clone())).collect());
        let result_slots = result_type.slots();
        body.push(Stmt::Return(Some(Expr::new(ExprKind::Compose(new_locals), result_type, prelude.span))));

        let vm = &mut *self.vm;
        let lengths = vm.code.lengths();
        let result = vm.compile_prelude(prelude, &params, &body).and_then(|entry| vm.run_prelude(entry, &args));
        vm.code.truncate(lengths);
        let (base, _faults) = result?;
        vm.roots.staging.extend_from_slice(&vm.stack.slots[base..][..result_slots]);
        Ok(vm.roots.staging[self.local_offsets[&local]])
    }
}
