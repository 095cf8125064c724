//! Runs kernels on the CPU, in f64: for the reference renderer, for levels of detail, and for the debugger.

use std::ops::Range;
use std::sync::Arc;

use glam::{DAffine2, DVec2};

use super::code::Probe;
use super::op::Reg;
use super::{Executable, Lenience, Surroundings, Vm};
use crate::builtins::World;
use crate::frame::{Brush, Deadline, DeferredFault, Layer, Origin, Shape};
use crate::heap::{Notation, Printer};
use crate::ir::{FuncId, Kernel};
use crate::limits;
use crate::source::Span;
use crate::types::{Name, Type};

/// The last frame's colour, with straight alpha, at a point in the shape's script coordinates.
pub type Previous<'a> = &'a dyn Fn(DVec2) -> [f64; 4];

const CACHED_KERNELS: usize = 32;
/// Invocations between two looks at the clock.
const UNTIMED_RUNS: u32 = 32;
const MOST_EVENTS: usize = 1_000_000;

/// What one invocation did.
pub struct Trace {
    pub events: Vec<TraceEvent>,
    pub result: Vec<f64>,
}

pub enum TraceEvent {
    Enter { function: Name, call: Span },
    Leave { result: Option<String> },
    Value { name: Name, span: Span, text: String },
    Fault { span: Span, message: String },
}

pub(super) struct Tracer {
    events: Vec<TraceEvent>,
    /// The faults in this invocation's inputs that it has not met yet.
    early: Vec<DeferredFault>,
}

impl Tracer {
    fn add(&mut self, event: TraceEvent) {
        if self.events.len() < MOST_EVENTS {
            self.events.push(event);
        }
    }

    pub fn fault(&mut self, span: Span, message: String) {
        self.add(TraceEvent::Fault { span, message });
    }
}

/// One for each thread. It never fails: where a kernel cannot be run, the result is zeros.
#[derive(Default)]
pub struct Evaluator {
    /// By the kernel's id, latest first.
    machines: Vec<(u64, Option<Vm>)>,
    /// No kernel is run after this.
    pub deadline: Deadline,
    untimed_runs: u32,
}

fn machine(kernel: &Kernel, probed: bool) -> Option<Vm> {
    let program = Arc::new(kernel.program.clone());
    let mut vm = Vm::new(
        Arc::new(Executable::new(program.clone(), program, probed).ok()?),
        World::new(Box::new(()), 0),
        u64::MAX,
    );
    vm.globals.fill(0.0);
    vm.lenience = Some(Lenience { callers: 0, faults: Vec::new(), patience: u32::MAX });
    Some(vm)
}

impl Vm {
    /// Runs an invocation, and gives the stack, which begins with the result.
    fn invoke_kernel(&mut self, layer: &Layer, invocation: u32, first: &[f64], previous: Previous) -> &[f64] {
        let invocation = &layer.invocations[invocation as usize];
        let (inputs, further) = (layer.values(&invocation.inputs), layer.values(&invocation.args));
        self.globals[..inputs.len()].copy_from_slice(inputs);
        self.stack[first.len()..][..further.len()].copy_from_slice(further);
        self.run_kernel(invocation.function, first, Surroundings { pool: &layer.lists, previous: Some(previous) })
    }

    fn run_kernel(&mut self, function: FuncId, args: &[f64], surroundings: Surroundings) -> &[f64] {
        self.iterations = limits::GPU_ITERATIONS;
        self.lenience.iter_mut().for_each(|lenience| lenience.patience = u32::MAX);
        // With no clock, no heap and no recursion, there is no limit to pass.
        _ = self.enter(self.code.entries[function.index()], args, surroundings);
        &self.stack
    }

    pub(super) fn report(&mut self, probe: usize) {
        let (Some(tracer), span) = (&mut self.trace, self.code.places[self.pc - 1].span) else { return };
        let show = |ty: &Type, register: Reg| {
            let slots = &self.stack[self.base + usize::from(register)..][..ty.slots()];
            let definitions = &self.executable.program.definitions;
            Printer::new(&self.heap, definitions, Notation::Brief).print(ty, slots).unwrap_or_default()
        };
        match &self.code.probes[probe] {
            Probe::Enter(function) => tracer.add(TraceEvent::Enter { function: function.clone(), call: span }),
            Probe::Leave(ty, register) => {
                tracer.add(TraceEvent::Leave { result: (ty.slots() > 0).then(|| show(ty, *register)) });
            }
            Probe::FailedAssertion => tracer.fault(span, "assertion failed".into()),
            Probe::Value(name, ty, register) => {
                tracer.add(TraceEvent::Value { name: name.clone(), span, text: show(ty, *register) });
            }
            Probe::Input => {
                let met: Vec<_> = tracer
                    .early
                    .extract_if(.., |fault| span.contains(fault.within) || fault.within.contains(span))
                    .collect();
                met.into_iter().for_each(|fault| tracer.fault(fault.span, fault.message));
            }
        }
    }
}

impl Evaluator {
    pub fn until(deadline: Deadline) -> Evaluator {
        Evaluator { deadline, ..Evaluator::default() }
    }

    fn machine(&mut self, kernel: &Kernel) -> Option<&mut Vm> {
        if self.untimed_runs == 0 && self.deadline.has_passed() {
            return None;
        }
        self.untimed_runs = (self.untimed_runs + 1) % UNTIMED_RUNS;
        match self.machines.iter().position(|(id, _)| *id == kernel.id) {
            Some(0) => {}
            Some(at) => self.machines[..=at].rotate_right(1),
            None => {
                self.machines.truncate(CACHED_KERNELS - 1);
                self.machines.insert(0, (kernel.id, machine(kernel, false)));
            }
        }
        self.machines[0].1.as_mut()
    }

    fn at_point<const N: usize>(&mut self, layer: &Layer, invocation: u32, at: DVec2, previous: Previous) -> [f64; N] {
        let vm = self.machine(layer.kernel_of(&layer.invocations[invocation as usize]));
        vm.and_then(|vm| vm.invoke_kernel(layer, invocation, &at.to_array(), previous).first_chunk().copied())
            .unwrap_or([0.0; N])
    }

    /// A paint's colour, which is not clamped and may be NaN.
    pub fn paint(&mut self, layer: &Layer, invocation: u32, at: DVec2, previous: Previous) -> [f64; 4] {
        self.at_point(layer, invocation, at, previous)
    }

    pub fn warp(&mut self, layer: &Layer, invocation: u32, at: DVec2, previous: Previous) -> DVec2 {
        self.at_point::<2>(layer, invocation, at, previous).into()
    }

    /// The matrix of one step, in script coordinates.
    pub fn affine_transform(
        &mut self,
        sites: &Kernel,
        function: FuncId,
        args: &[f64],
        origin: Origin,
        pivot: DVec2,
    ) -> DAffine2 {
        let Some(vm) = self.machine(sites) else { return DAffine2::IDENTITY };
        let slots = vm.run_kernel(function, args, Surroundings::default());
        match sites.program.function(function).result {
            Type::Transform => origin.transform([slots[0], slots[1], slots[2], slots[3]], pivot),
            _ => DAffine2::from_cols_array(&[slots[0], slots[1], slots[3], slots[4], slots[6], slots[7]]),
        }
    }

    /// The shapes that some iterations of a `gpu` loop push.
    pub fn expand(&mut self, layer: &Layer, instances: &Shape, iterations: Range<u32>, previous: Previous) -> Layer {
        let Brush::Kernel(invocation) = instances.brush else { return Layer::default() };
        let deadline = self.deadline;
        let Some(vm) = self.machine(layer.kernel_of(&layer.invocations[invocation as usize])) else {
            return Layer::default();
        };
        vm.begin_expansion(layer, invocation, instances.origin);
        for index in deadline.take_in_time(iterations) {
            vm.invoke_kernel(layer, invocation, &[index.into()], previous);
        }
        vm.take_layer(Layer::default()).0
    }

    /// Runs a paint or a warp for a point, or a `gpu` loop for an index, and records what it does.
    pub fn trace(&mut self, layer: &Layer, invocation: u32, argument: &[f64], previous: Previous) -> Trace {
        let invoked = &layer.invocations[invocation as usize];
        let kernel = layer.kernel_of(invoked);
        let Some(mut vm) = machine(kernel, true) else { return Trace { events: Vec::new(), result: Vec::new() } };
        let early = layer.faults.iter().filter(|fault| fault.inputs == invoked.inputs.start).cloned().collect();
        vm.trace = Some(Tracer { events: Vec::new(), early });
        vm.begin_expansion(layer, invocation, Origin::default());
        let result = vm.invoke_kernel(layer, invocation, argument, previous)
            [..kernel.program.function(invoked.function).result.slots()]
            .to_vec();
        Trace { events: vm.trace.map(|tracer| tracer.events).unwrap_or_default(), result }
    }
}

impl Vm {
    /// Starts a layer that holds what the paints and warps of a `gpu` loop's shapes will need.
    fn begin_expansion(&mut self, layer: &Layer, invocation: u32, origin: Origin) {
        let invocation = &layer.invocations[invocation as usize];
        let faults = layer
            .faults
            .iter()
            .filter(|fault| fault.inputs == invocation.inputs.start)
            .map(|fault| DeferredFault { inputs: 0, ..fault.clone() });
        self.world.settings.origin = Some(origin);
        self.recorder.layer = Layer {
            kernels: vec![layer.kernel_of(invocation).clone()],
            values: layer.values(&invocation.inputs).to_vec(),
            lists: layer.lists.clone(),
            faults: faults.collect(),
            ..Layer::default()
        };
    }
}
