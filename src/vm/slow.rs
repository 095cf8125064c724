//! The outer loop, which runs the [fast loop](super::fast) and deals with whatever that stops for.
//!
//! Each time round, one of these happens before the fast loop is entered again:
//!
//! - The fuel ran out at a jump. The limits are checked, and the jump is completed.
//! - An instruction needs the host, the stager or a collection, and is carried out here.
//! - A call lacked fuel or stack space. That is supplied, and the program counter is moved back to retry the call.
//! - An instruction failed. GPU code notes the fault and goes on, a `try` catches it, or it ends the run.
//!
//! The run also ends at `Halt`, which its outermost function returns to.

use super::dicts::DictOperands;
use super::fast::Exit;
use super::faults::{DeferredFaults, Trap};
use super::op::{Op, Reg};
use super::stack::MAX_RETURN_ADDRESSES;
use super::{KernelEnv, Vm, VmResult};
use crate::builtins::{Cpu, Division, NativeCall};
use crate::heap::{Fault, is_reference};
use crate::limits;
use crate::types::Type;

/// The fuel for a call of a built-in, besides that for the size of its arguments.
const BUILTIN_FUEL: usize = 4;
/// The same for one whose cost its arguments do not show: it calls the host, or may follow references.
const OPEN_ENDED_BUILTIN_FUEL: usize = 500;
/// How many slots, or bytes of text, count as one unit of fuel when they are worked on one by one.
pub(super) const SLOTS_PER_FUEL: usize = 8;
/// The same for slots that are copied in one block.
const COPIED_SLOTS_PER_FUEL: usize = 16;

impl Vm {
    pub(super) fn run_until_halt(&mut self, env: KernelEnv) -> VmResult<()> {
        loop {
            let result = match self.run_fast(env.list_pool) {
                Exit::OutOfFuel { target } => self.finish_jump(target),
                Exit::SlowPath => {
                    let op = self.code.ops[self.stack.running_pc()];
                    if let Op::Halt = op {
                        return Ok(());
                    }
                    self.execute(op, env)
                }
            };
            match result {
                Ok(()) => {}
                Err(Trap::Fault(fault)) => self.raise(fault)?,
                Err(Trap::Fatal(problem)) => return Err(problem),
            }
        }
    }

    /// Fills the tank, and checks every limit that the fast loop does not.
    fn refuel(&mut self) -> Result<(), Fault> {
        if let Some(deferred) = &mut self.deferred_faults {
            deferred.spend_prelude_tank();
        }
        self.budget.refuel()?;
        if self.world.host.should_stop() {
            return Err(Fault::Limit("the script was stopped".into()));
        }
        self.check_memory()
    }

    /// Fails if the heap, the recorded shapes, the images and the caches together pass the memory limit, even after a
    /// collection.
    pub(super) fn check_memory(&mut self) -> Result<(), Fault> {
        let check = |vm: &Vm| {
            vm.heap.check_room(
                vm.recorder.layer.bytes() + vm.image_bytes() + vm.world.fonts.bytes() + vm.world.measured.bytes(),
            )
        };
        check(self).or_else(|_| {
            self.recount_image_bytes();
            check(self)
        })
    }

    /// Completes a jump that ran out of fuel.
    fn finish_jump(&mut self, target: u32) -> Result<(), Trap> {
        self.refuel()?;
        if self.deferred_faults.as_ref().is_some_and(DeferredFaults::cuts_loops_short) {
            // With no fuel, every later jump comes here too. Refusing those that go backwards ends every loop.
            self.budget.drain_fuel();
            if (target as usize) < self.stack.pc {
                return Ok(());
            }
        }
        self.stack.pc = target as usize;
        Ok(())
    }

    /// Handles a fault of the running instruction. It returns `Ok` if the code goes on. Passing a limit always ends
    /// the run.
    fn raise(&mut self, fault: Fault) -> VmResult<()> {
        let Fault::Script { message, .. } = &fault else { return Err(self.problem(&fault)) };
        if let Some(deferred) = &mut self.deferred_faults {
            match &mut self.tracer {
                Some(tracer) => tracer.log_fault(self.code.span(self.stack.running_pc()), message.to_string()),
                None => deferred.note(fault, &self.code, &self.stack),
            }
            return Ok(());
        }
        let Some(handler) = self.stack.pop_handler() else { return Err(self.problem(&fault)) };
        let message =
            self.with_collection(|vm| vm.heap.allocate_text(message)).map_err(|fault| self.problem(&fault))?;
        self.abandon_layers(handler.open_layers);
        self.world.settings.placement.return_to(handler.placement);
        self.stack.unwind_to(handler, message);
        Ok(())
    }

    /// Carries out an instruction that the fast loop gave up on. `Div`, `GetElement` and the like arrive here
    /// only when they fault, so their arms do not test again. They still write some result, because a kernel or a
    /// prelude goes on after a fault.
    fn execute(&mut self, op: Op, env: KernelEnv) -> Result<(), Trap> {
        match op {
            Op::Div { dst, lhs, rhs } => {
                self.stack.write(dst, self.stack.read(lhs) / self.stack.read(rhs));
                return Err(Division::Quotient.by_zero().into());
            }
            Op::DivVec2 { dst, vector, divisor } => {
                let quotient = [vector, vector + 1].map(|src| self.stack.read(src) / self.stack.read(divisor));
                self.stack.registers_mut(dst, quotient.len()).copy_from_slice(&quotient);
                return Err(Division::Quotient.by_zero().into());
            }
            Op::CheckDivisor { division, .. } => return Err(division.by_zero().into()),
            Op::CallFallible { dst, args, arg_slots, result_slots, body } => {
                let args = self.stack.registers(args, arg_slots).to_vec();
                body(&args, self.stack.registers_mut(dst, result_slots))?;
            }
            Op::CallBuiltin { dst, args, index } => {
                self.with_collection(|vm| vm.call_builtin(index as usize, dst, args))?;
            }

            // Only a prelude calls a function value that is not there, such as the inside of a `none`. The result's
            // size is not known here, so every register that it could take is zeroed.
            Op::CallIndirect { args, callee, .. } if self.stack.read(callee) == 0.0 => {
                self.stack.registers_mut(args, self.code.max_registers - usize::from(args)).fill(0.0);
            }
            Op::Call { args, .. } | Op::CallIndirect { args, .. } => self.prepare_to_retry_call(args)?,
            Op::Try { dst, slots, target } => {
                let placement = self.world.settings.placement.mark();
                self.stack.push_handler(dst, slots, target, self.images.open_layer_count(), placement);
            }
            Op::EndTry => {
                self.stack.pop_handler();
            }

            Op::GetGlobal { dst, slots, offset } => {
                self.stack.registers_mut(dst, slots).fill(0.0);
                let name = &self.executable.program.globals[self.code.global_at(offset).index()].name;
                return Err(Fault::new(format!("`{name}` is used before its `let` has run")).into());
            }
            Op::New { dst, src, slots, flags } => {
                let object = self.with_collection(|vm| vm.heap.allocate(vm.stack.registers(src, slots), flags))?;
                self.stack.write(dst, object);
            }
            Op::CopyList { dst, list } => {
                let list = self.stack.read(list);
                let slots = self.heap.slots(list).len();
                self.budget.charge(slots / COPIED_SLOTS_PER_FUEL);
                let copy = self.with_collection(|vm| vm.heap.copy(list, 0..slots))?;
                self.stack.write(dst, copy);
            }
            Op::Push { list, src, slots } => self.with_collection(|vm| {
                let elements = vm.heap.resize(vm.stack.read(list), slots.into())?;
                elements.extend_from_slice(vm.stack.registers(src, slots));
                Ok(())
            })?,
            Op::Dict { op, dict, key, value, slots, has_text_keys } => {
                self.dict_op(op, DictOperands { dict, key, value, slots }, has_text_keys)?;
            }
            // Only a prelude meets a struct that is not there. It reads zeros, and its writes are dropped.
            Op::GetField { dst, .. } => self.stack.write(dst, 0.0),
            Op::GetFieldN { dst, slots, .. } => self.stack.registers_mut(dst, slots).fill(0.0),
            Op::SetField { .. } => {}
            Op::GetElement { dst, list, index, stride, offset, slots } => {
                let elements = self.heap.slots(self.stack.read(list));
                let index = self.stack.read(index);
                return Err(read_clamped(elements, index, stride, offset, self.stack.registers_mut(dst, slots)).into());
            }
            Op::SetElement { list, index, stride, .. } => {
                let length = self.heap.slots(self.stack.read(list)).len() / usize::from(stride);
                return Err(Fault::assigned_out_of_bounds(self.stack.read(index), length).into());
            }
            Op::GetSliceElement { dst, slice, index, stride } => {
                let start = self.stack.read(slice) as usize;
                let length = self.stack.read(slice + 1) as usize;
                let elements = env.list_pool.get(start..start + length * usize::from(stride)).unwrap_or_default();
                let index = self.stack.read(index);
                return Err(read_clamped(elements, index, stride, 0, self.stack.registers_mut(dst, stride)).into());
            }
            Op::GetInlineElement { dst, array, index, stride, length } => {
                let elements = self.stack.registers(array, stride * length).to_vec();
                let index = self.stack.read(index);
                return Err(read_clamped(&elements, index, stride, 0, self.stack.registers_mut(dst, stride)).into());
            }

            Op::SetInlineElement { array, index, src, stride, length, offset, slots } => {
                let (index, value) = (self.stack.read(index), self.stack.registers(src, slots).to_vec());
                let nearest = (index as u16).min(length - 1);
                self.stack.registers_mut(array + nearest * stride + offset, slots).copy_from_slice(&value);
                return Err(Fault::out_of_bounds(index, length.into()).into());
            }

            Op::Draw { site } => self.draw(site as usize)?,
            Op::PaintBackground { paint } => self.paint_background(self.stack.read(paint))?,
            Op::Clear { color } => self.clear(color)?,
            Op::GpuLoop { count, body } => self.push_gpu_loop(self.stack.read(count), self.stack.read(body))?,
            Op::PixelSteps { dst } => {
                self.stack.registers_mut(dst, env.pixel_steps.len()).copy_from_slice(&env.pixel_steps)
            }
            Op::Image { dst, args, op } => self.image_op(op, dst, args, env)?,
            Op::Trace { index } => {
                if let Some(tracer) = &mut self.tracer {
                    let point = &self.code.trace_points[index as usize];
                    let span = self.code.span(self.stack.running_pc());
                    let definitions = &self.executable.program.definitions;
                    tracer.log_point(point, span, self.stack.window(), &self.heap, definitions);
                }
            }

            Op::Halt => unreachable!("the outer loop ends at `Halt`"),
            Op::Return | Op::Return1 { .. } | Op::ReturnN { .. } => {
                unreachable!("every function has a caller, whose window stays reserved")
            }
            Op::Move { .. }
            | Op::Move2 { .. }
            | Op::MoveN { .. }
            | Op::Const { .. }
            | Op::ConstN { .. }
            | Op::ConstString { .. }
            | Op::Add { .. }
            | Op::Sub { .. }
            | Op::Mul { .. }
            | Op::AddImm { .. }
            | Op::MulImm { .. }
            | Op::SubFromImm { .. }
            | Op::DivImm { .. }
            | Op::RemImm { .. }
            | Op::MulAdd { .. }
            | Op::MulSub { .. }
            | Op::SubMul { .. }
            | Op::MulImmAdd { .. }
            | Op::MulAddImm { .. }
            | Op::AddProducts { .. }
            | Op::SubProducts { .. }
            | Op::Sqrt { .. }
            | Op::Floor { .. }
            | Op::Fract { .. }
            | Op::Abs { .. }
            | Op::Min { .. }
            | Op::Max { .. }
            | Op::Lerp { .. }
            | Op::AddVec2 { .. }
            | Op::SubVec2 { .. }
            | Op::ScaleVec2 { .. }
            | Op::DotVec2 { .. }
            | Op::AddVec3 { .. }
            | Op::SubVec3 { .. }
            | Op::ScaleVec3 { .. }
            | Op::DotVec3 { .. }
            | Op::CallScalar1 { .. }
            | Op::CallScalar2 { .. }
            | Op::CallScalar3 { .. }
            | Op::CallPure { .. }
            | Op::Jump { .. }
            | Op::JumpIf { .. }
            | Op::JumpIfLess { .. }
            | Op::JumpIfLessEqual { .. }
            | Op::JumpIfEqual { .. }
            | Op::JumpIfLessImm { .. }
            | Op::JumpIfGreaterImm { .. }
            | Op::JumpIfEqualImm { .. }
            | Op::ForCount { .. }
            | Op::ForEach { .. }
            | Op::SpendIteration { .. }
            | Op::SetGlobal { .. }
            | Op::Length { .. } => unreachable!("the fast loop always completes {op:?}"),
        }
        Ok(())
    }

    /// Supplies the fuel or the stack space that a call lacked, and has the fast loop run the call again.
    fn prepare_to_retry_call(&mut self, args: Reg) -> Result<(), Fault> {
        if self.stack.depth() >= MAX_RETURN_ADDRESSES {
            return Err(Fault::Limit(format!(
                "calls passed the limit of {} deep: is there endless recursion?",
                limits::CALL_DEPTH
            )));
        }
        if self.budget.fuel <= 0 {
            self.refuel()?;
        }
        self.stack.reserve(self.stack.base + usize::from(args), &self.heap)?;
        self.stack.pc -= 1;
        Ok(())
    }

    fn call_builtin(&mut self, index: usize, dst: Reg, args: Reg) -> Result<(), Fault> {
        let call = &self.code.builtin_calls[index];
        let (below, above) = self.stack.window_mut().split_at_mut(args.into());
        let args = &above[..call.arg_slots];
        let out = &mut below[dst.into()..][..call.result_slots];

        // Work on a big list or string burns as much fuel as the loop that it stands for, and so does the host's.
        let is_open_ended = call.builtin.effect.is_external()
            || call.arg_types.iter().any(|ty| ty.holds_references() && *ty != Type::String);
        let objects = args.iter().filter(|slot| is_reference(**slot));
        let size: usize = objects.map(|object| self.heap.slots(*object).len() + self.heap.text(*object).len()).sum();
        self.budget.charge(size / SLOTS_PER_FUEL + if is_open_ended { OPEN_ENDED_BUILTIN_FUEL } else { BUILTIN_FUEL });

        let Cpu::Native(body) = call.builtin.cpu else {
            // It is pure, but has too many slots of arguments for `CallPure` or `CallFallible`.
            return call.builtin.evaluate(&[args], out);
        };
        body(&mut NativeCall {
            heap: &mut self.heap,
            world: &mut self.world,
            definitions: &self.executable.program.definitions,
            types: &call.arg_types,
            args,
            out,
        })
    }
}

/// Does what a shader does with an index that is out of bounds: it reads the nearest element, or zeros if there is
/// none. It returns the fault.
fn read_clamped(elements: &[f64], index: f64, stride: u16, offset: u16, out: &mut [f64]) -> Fault {
    let length = elements.len() / usize::from(stride);
    match length.checked_sub(1) {
        Some(last) => {
            let start = (index as usize).min(last) * usize::from(stride) + usize::from(offset);
            out.copy_from_slice(&elements[start..][..out.len()]);
        }
        None => out.fill(0.0),
    }
    Fault::out_of_bounds(index, length)
}
