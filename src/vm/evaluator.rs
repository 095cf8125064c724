//! Runs kernels on the CPU, in f64: for the reference renderer, for levels of detail, and for `rustle probe`.
//!
//! A kernel is a program of the same IR as a script, so it is compiled to bytecode and given a [`Vm`] of its own. Its
//! inputs are that machine's first globals.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine2, DMat3, DVec2};

use super::faults::DeferredFaults;
use super::trace::{KernelTrace, Tracer};
use super::{Executable, ImageEnv, Tracing, Vm};
use crate::builtins::World;
use crate::frame::{Brush, Deadline, ImageRef, Layer, Origin, Shape};
use crate::ir::transform_split::{CpuProgram, GIVEN_MATRIX};
use crate::ir::{FuncId, Kernel};
use crate::limits;
use crate::types::Type;

/// What to add to a paint's point to reach the next pixel along the script's x, and then along its y.
pub type PixelSteps = [f64; 4];

const MAX_CACHED_MACHINES: usize = 32;
const RUNS_PER_DEADLINE_CHECK: u32 = 32;

/// What a kernel reads besides its inputs. It is empty while a script or a prelude runs.
#[derive(Clone, Copy, Default)]
pub struct KernelEnv<'a> {
    /// The elements of every list that was sent.
    pub list_pool: &'a [f64],
    pub images: Option<&'a ImageEnv<'a>>,
    /// The images of the invocation's layer.
    pub images_by_index: &'a [ImageRef],
    pub pixel_steps: PixelSteps,
}

/// What a function of the transform kernel returns.
#[derive(Clone, Copy)]
pub enum AffineValue {
    /// The offset's x and y, the scale, and the angle in degrees.
    Transform([f64; 4]),
    /// A `mat3` without its bottom row, which is ignored.
    Matrix(DAffine2),
}

/// A machine that runs the functions of one kernel.
struct KernelMachine {
    vm: Vm,
}

impl KernelMachine {
    /// `None` if the kernel passes a limit of the bytecode.
    fn new(kernel: &Kernel, tracing: Tracing) -> Option<Self> {
        let program = Arc::new(kernel.program.clone());
        let executable =
            Executable::new(program.clone(), CpuProgram { program, transform_kernel: None }, tracing).ok()?;
        let mut vm = Vm::new(Arc::new(executable), World::new(Box::new(()), 0), u64::MAX);
        vm.roots.globals.fill(0.0);
        vm.deferred_faults = Some(DeferredFaults::for_kernel());
        Some(KernelMachine { vm })
    }

    /// Runs one of a layer's invocations for a point or an index. The slots that it returns begin with the result.
    fn invoke(
        &mut self,
        layer: &Layer,
        invocation: u32,
        first_arg: &[f64],
        pixel_steps: PixelSteps,
        images: &ImageEnv,
    ) -> &[f64] {
        let invocation = &layer.invocations[invocation as usize];
        let inputs = layer.values(&invocation.inputs);
        let other_args = layer.values(&invocation.args);
        self.vm.roots.globals[..inputs.len()].copy_from_slice(inputs);
        // Nothing else is running, so the function's window begins at the bottom of the stack.
        self.vm.stack.slots[first_arg.len()..][..other_args.len()].copy_from_slice(other_args);
        let env =
            KernelEnv { list_pool: &layer.lists, images: Some(images), images_by_index: &layer.images, pixel_steps };
        self.call(invocation.function, first_arg, env)
    }

    /// Calls a function of the kernel. The slots that it returns begin with the result.
    fn call(&mut self, function: FuncId, args: &[f64], env: KernelEnv) -> &[f64] {
        let vm = &mut self.vm;
        vm.budget.kernel_iterations = limits::GPU_ITERATIONS;
        if let Some(deferred) = &mut vm.deferred_faults {
            deferred.restart_kernel();
        }
        // Faults are deferred, and with no clock, no heap and no recursion there is no limit to pass.
        _ = vm.run_from(vm.code.entries[function.index()], args, env);
        &vm.stack.slots
    }

    /// Prepares to record the shapes that an invocation of a `gpu` loop pushes.
    fn begin_gpu_loop(&mut self, layer: &Layer, invocation: u32, origin: Origin) {
        self.vm.world.settings.origin = Some(origin);
        self.vm.recorder.begin_gpu_loop(layer, &layer.invocations[invocation as usize]);
    }
}

/// Runs any kernel, and keeps the machines of the latest. Each thread needs its own.
///
/// It never fails: where a kernel cannot be run, the result is zeros, the identity or no shapes.
#[derive(Default)]
pub struct KernelEvaluator {
    /// Each with its kernel's id, most recently used first.
    machines: Vec<(u64, Option<KernelMachine>)>,
    /// No kernel is run after this.
    pub deadline: Deadline,
    runs_since_deadline_check: u32,
}

impl KernelEvaluator {
    pub fn until(deadline: Deadline) -> KernelEvaluator {
        KernelEvaluator { deadline, ..KernelEvaluator::default() }
    }

    /// `None` if the deadline has passed, or the kernel cannot be compiled.
    fn machine_for(&mut self, kernel: &Kernel) -> Option<&mut KernelMachine> {
        if self.runs_since_deadline_check == 0 && self.deadline.has_passed() {
            return None;
        }
        self.runs_since_deadline_check = (self.runs_since_deadline_check + 1) % RUNS_PER_DEADLINE_CHECK;
        match self.machines.iter().position(|(id, _)| *id == kernel.id) {
            Some(0) => {}
            Some(rank) => self.machines[..=rank].rotate_right(1),
            None => {
                self.machines.truncate(MAX_CACHED_MACHINES - 1);
                self.machines.insert(0, (kernel.id, KernelMachine::new(kernel, Tracing::Off)));
            }
        }
        self.machines[0].1.as_mut()
    }

    /// Runs a paint or a warp, whose result has `N` slots.
    fn at_point<const N: usize>(
        &mut self,
        layer: &Layer,
        invocation: u32,
        at: DVec2,
        pixel_steps: PixelSteps,
        images: &ImageEnv,
    ) -> [f64; N] {
        let kernel = layer.kernel_of(&layer.invocations[invocation as usize]);
        let Some(machine) = self.machine_for(kernel) else { return [0.0; N] };

        machine
            .invoke(layer, invocation, &at.to_array(), pixel_steps, images)
            .first_chunk()
            .copied()
            .unwrap_or([0.0; N])
    }

    /// A paint's colour at a point of its shape's geometry. It is not clamped, and may be NaN.
    pub fn paint(
        &mut self,
        layer: &Layer,
        invocation: u32,
        at: DVec2,
        pixel_steps: PixelSteps,
        images: &ImageEnv,
    ) -> [f64; 4] {
        self.at_point(layer, invocation, at + layer.invocations[invocation as usize].base, pixel_steps, images)
    }

    /// Where a warp takes a point.
    pub fn warp(&mut self, layer: &Layer, invocation: u32, at: DVec2, images: &ImageEnv) -> DVec2 {
        self.at_point::<2>(layer, invocation, at, PixelSteps::default(), images).into()
    }

    /// The matrix of one affine transform op, in script coordinates.
    pub fn affine_transform(
        &mut self,
        transform_kernel: &Kernel,
        function: FuncId,
        args: &[f64],
        origin: Origin,
        pivot: DVec2,
    ) -> DAffine2 {
        match self.affine_value(transform_kernel, function, args) {
            AffineValue::Transform(transform) => origin.transform(transform, pivot),
            AffineValue::Matrix(matrix) => matrix,
        }
    }

    #[inline]
    pub(super) fn affine_value(&mut self, transform_kernel: &Kernel, function: FuncId, args: &[f64]) -> AffineValue {
        // Every shape in a `with` block has this op, which needs no machine.
        if function == GIVEN_MATRIX {
            return AffineValue::Matrix(DAffine2::from_mat3(DMat3::from_cols_slice(args)));
        }
        let Some(machine) = self.machine_for(transform_kernel) else { return AffineValue::Matrix(DAffine2::IDENTITY) };
        let slots = machine.call(function, args, KernelEnv::default());
        if let Type::Transform = transform_kernel.program.function(function).result {
            AffineValue::Transform([slots[0], slots[1], slots[2], slots[3]])
        } else {
            AffineValue::Matrix(DAffine2::from_cols_array(&[
                slots[0], slots[1], slots[3], slots[4], slots[6], slots[7],
            ]))
        }
    }

    /// The shapes that some iterations of a `gpu` loop push.
    pub fn expand_gpu_loop(
        &mut self,
        layer: &Layer,
        gpu_loop: &Shape,
        iterations: Range<u32>,
        images: &ImageEnv,
    ) -> Layer {
        let Brush::Kernel(invocation) = gpu_loop.brush else { return Layer::default() };
        let deadline = self.deadline;
        let kernel = layer.kernel_of(&layer.invocations[invocation as usize]);
        let Some(machine) = self.machine_for(kernel) else { return Layer::default() };
        machine.begin_gpu_loop(layer, invocation, gpu_loop.origin);
        for index in deadline.take_in_time(iterations) {
            machine.invoke(layer, invocation, &[index.into()], PixelSteps::default(), images);
        }
        let (shapes, _push_count) = machine.vm.recorder.take_layer();
        shapes
    }

    /// Runs a paint or a warp for a point, or a `gpu` loop for an index, and logs what it does.
    pub fn trace(
        &mut self,
        layer: &Layer,
        invocation: u32,
        argument: &[f64],
        pixel_steps: PixelSteps,
        images: &ImageEnv,
    ) -> KernelTrace {
        let invoked = &layer.invocations[invocation as usize];
        let kernel = layer.kernel_of(invoked);
        let Some(mut machine) = KernelMachine::new(kernel, Tracing::On) else { return KernelTrace::default() };
        let prelude_faults = layer.faults.iter().filter(|fault| fault.inputs == invoked.inputs.start);
        machine.vm.tracer = Some(Tracer::new(prelude_faults.cloned().collect()));
        machine.begin_gpu_loop(layer, invocation, Origin::default());

        let result_slots = kernel.program.function(invoked.function).result.slots();
        let result = machine.invoke(layer, invocation, argument, pixel_steps, images)[..result_slots].to_vec();
        KernelTrace { events: machine.vm.tracer.map(Tracer::into_events).unwrap_or_default(), result }
    }
}
