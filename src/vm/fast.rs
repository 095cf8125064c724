//! The inner loop, which dispatches instructions and carries out the common case of each.
//!
//! It keeps the program counter, the window's base and the fuel in locals, so that they can stay in machine registers.
//! Whatever is rare or costly makes it write those back and return an [`Exit`] to the [outer loop](super::slow):
//!
//! - a fault, such as a division by zero or an index out of bounds;
//! - an allocation when a collection is due, or a call when the stack has to grow;
//! - an instruction that needs the host, the stager, the tracer or the `try` handlers;
//! - the end of the [fuel](super::budget).
//!
//! An instruction makes its checks before it changes anything, so the slow path can start it afresh.
//!
//! [`Vm::run_fast`] and [`Exit`] are all that the rest of the VM knows of this file. The loop reads the bytecode, the
//! string literals, the canvas settings and the list pool. It writes the stack, the budget, the globals, the heap and
//! the recorder.
//!
//! Its speed is sensitive to its shape: one more live local can push another out of a machine register. Measure any
//! change with `cargo bench`.

use super::Vm;
use super::dicts::{DictOperands, try_dict_op};
use super::op::{Op, Reg};
use super::roots::UNINITIALISED;
use super::stack::{MAX_RETURN_ADDRESSES, ReturnAddress, WINDOW_SLOTS};
use crate::builtins::{floor, remainder};
use crate::heap::{copy_slots as copy, is_reference};

/// Why the fast loop returned. In both cases the program counter is just past the instruction that it stopped at.
pub enum Exit {
    /// That instruction needs more than the common case, and has not taken effect.
    SlowPath,
    /// That instruction is a jump that found no fuel. It has done everything but go to its target.
    OutOfFuel { target: u32 },
}

/// The running function's registers. Any `Reg` is in bounds, so indexing by one needs no check.
type RegisterWindow = [f64; WINDOW_SLOTS];

#[inline(always)]
fn value_at(registers: &RegisterWindow, start: Reg, slots: u16) -> &[f64] {
    &registers[usize::from(start)..][..slots.into()]
}

#[inline(always)]
fn value_at_mut(registers: &mut RegisterWindow, start: Reg, slots: u16) -> &mut [f64] {
    &mut registers[usize::from(start)..][..slots.into()]
}

/// The slots that an index picks from a list, unless it is negative or NaN. The caller checks the upper bound.
#[inline(always)]
fn element_range(index: f64, stride: u16, offset: u16, slots: u16) -> Option<std::ops::Range<usize>> {
    let start = usize::try_from(u64::from(index as u32) * u64::from(stride) + u64::from(offset)).ok()?;
    (index >= 0.0).then_some(start..start.checked_add(slots.into())?)
}

impl Vm {
    /// Runs from the saved program counter until an instruction needs the slow path or the fuel runs out.
    ///
    /// It is never inlined, so that its machine registers are allocated apart from those of the outer loop.
    #[inline(never)]
    pub(super) fn run_fast(&mut self, list_pool: &[f64]) -> Exit {
        let mut base = self.stack.base;
        let mut fuel = self.budget.fuel;
        let ops = self.code.ops.as_slice();
        // The program counter is an iterator over the instructions to come. That makes it a pointer, and a dispatch
        // a few machine instructions shorter than with an index. It advances after an instruction and not before, so
        // that one machine register serves for both. An instruction that jumps must therefore `continue`.
        let ops_from = |pc: u32| ops.get(pc as usize..).unwrap_or_default().iter();
        let mut upcoming = ops_from(self.stack.pc as u32);
        // Only the reserved part is borrowed, so a call past it finds no window, and takes the slow path.
        let stack = &mut self.stack.slots[..self.stack.max_base + WINDOW_SLOTS];
        let Some(mut registers) = stack[base..].first_chunk_mut::<WINDOW_SLOTS>() else {
            unreachable!("the stack was reserved")
        };

        let exit = 'dispatch: loop {
            /// A register, or one component of the vector that begins at it.
            macro_rules! reg {
                ($register:expr) => {
                    registers[usize::from($register)]
                };
                ($register:expr, $component:expr) => {
                    registers[usize::from($register) + $component]
                };
            }
            /// Sets a register. The barrier emits no code, and keeps LLVM from merging the like ends of different
            /// instructions. A load that several of them share defeats the processor's prediction of which store it
            /// depends on, which made `benches/scripts/escape.rustle` 1.6 times as slow.
            macro_rules! set {
                ($dst:expr, $value:expr) => {{
                    reg!($dst) = $value;
                    std::hint::black_box(());
                }};
            }
            /// Sets the components of a vector, once all have been computed.
            macro_rules! set_vector {
                ($dst:expr, $size:literal, |$at:ident| $component:expr) => {{
                    let value: [f64; $size] = std::array::from_fn(|$at| $component);
                    registers[usize::from($dst)..][..$size].copy_from_slice(&value);
                    std::hint::black_box(());
                }};
            }
            /// A jump burns fuel only when it is taken.
            macro_rules! jump_if {
                ($condition:expr, $target:expr) => {
                    if $condition {
                        fuel -= 1;
                        if fuel < 0 {
                            break 'dispatch Exit::OutOfFuel { target: $target };
                        }
                        upcoming = ops_from($target);
                        continue 'dispatch;
                    }
                };
            }
            /// Unwraps an option, or leaves the instruction to the slow path.
            macro_rules! or_slow_path {
                ($value:expr) => {
                    match $value {
                        Some(value) => value,
                        None => break 'dispatch Exit::SlowPath,
                    }
                };
            }
            /// Leaves the instruction to the slow path unless a condition holds.
            macro_rules! slow_path_unless {
                ($condition:expr) => {
                    or_slow_path!($condition.then_some(()))
                };
            }
            /// Moves the window up to the arguments, and goes to the callee.
            macro_rules! call {
                ($args:expr, $target:expr) => {{
                    slow_path_unless!(self.stack.return_addresses.len() < MAX_RETURN_ADDRESSES && fuel > 0);
                    registers =
                        or_slow_path!(stack.get_mut(base + usize::from($args)..).and_then(<[f64]>::first_chunk_mut));
                    let pc = (ops.len() - upcoming.len() + 1) as u32;
                    self.stack.return_addresses.push(ReturnAddress { pc, base: base as u32 });
                    upcoming = ops_from($target);
                    base += usize::from($args);
                    fuel -= 1;
                }};
            }
            /// Moves the window back down, and goes on after the call.
            macro_rules! return_to_caller {
                () => {{
                    let caller = or_slow_path!(self.stack.return_addresses.pop());
                    upcoming = ops_from(caller.pc);
                    base = caller.base as usize;
                    registers = or_slow_path!(stack.get_mut(base..).and_then(<[f64]>::first_chunk_mut));
                    continue 'dispatch;
                }};
            }

            let Some(op) = upcoming.as_slice().first() else { unreachable!("code ends with a return") };
            match *op {
                Op::Move { dst, src } => set!(dst, reg!(src)),
                Op::Move2 { dst, src } => set_vector!(dst, 2, |at| reg!(src, at)),
                Op::MoveN { dst, src, slots } => {
                    registers.copy_within(usize::from(src)..usize::from(src) + usize::from(slots), dst.into());
                }
                Op::Const { dst, imm } => set!(dst, imm),
                Op::ConstN { dst, slots, offset } => {
                    copy(value_at_mut(registers, dst, slots), &self.code.constants[offset as usize..][..slots.into()]);
                }
                Op::ConstString { dst, index } => set!(dst, self.roots.strings[index as usize]),

                Op::Add { dst, lhs, rhs } => set!(dst, reg!(lhs) + reg!(rhs)),
                Op::Sub { dst, lhs, rhs } => set!(dst, reg!(lhs) - reg!(rhs)),
                Op::Mul { dst, lhs, rhs } => set!(dst, reg!(lhs) * reg!(rhs)),
                Op::Div { dst, lhs, rhs } => {
                    set!(dst, reg!(lhs) / or_slow_path!(Some(reg!(rhs)).filter(|divisor| *divisor != 0.0)));
                }
                Op::AddImm { dst, src, imm } => set!(dst, reg!(src) + imm),
                Op::MulImm { dst, src, imm } => set!(dst, reg!(src) * imm),
                Op::SubFromImm { dst, src, imm } => set!(dst, imm - reg!(src)),
                Op::DivImm { dst, src, imm } => set!(dst, reg!(src) / imm),
                Op::RemImm { dst, src, imm } => set!(dst, remainder(reg!(src), imm)),
                Op::MulAdd { dst, lhs, rhs, term } => set!(dst, reg!(lhs) * reg!(rhs) + reg!(term)),
                Op::MulSub { dst, lhs, rhs, term } => set!(dst, reg!(lhs) * reg!(rhs) - reg!(term)),
                Op::SubMul { dst, lhs, rhs, term } => set!(dst, reg!(term) - reg!(lhs) * reg!(rhs)),
                Op::MulImmAdd { dst, src, term, imm } => set!(dst, reg!(src) * imm + reg!(term)),
                Op::MulAddImm { dst, lhs, rhs, imm } => set!(dst, reg!(lhs) * reg!(rhs) + imm),
                Op::AddProducts { dst, lhs, rhs, lhs2, rhs2 } => {
                    set!(dst, reg!(lhs) * reg!(rhs) + reg!(lhs2) * reg!(rhs2));
                }
                Op::SubProducts { dst, lhs, rhs, lhs2, rhs2 } => {
                    set!(dst, reg!(lhs) * reg!(rhs) - reg!(lhs2) * reg!(rhs2));
                }
                Op::Sqrt { dst, src } => set!(dst, reg!(src).sqrt()),
                Op::Floor { dst, src } => set!(dst, floor(reg!(src))),
                Op::Fract { dst, src } => set!(dst, reg!(src) - floor(reg!(src))),
                Op::Abs { dst, src } => set!(dst, reg!(src).abs()),
                Op::Min { dst, lhs, rhs } => set!(dst, reg!(lhs).min(reg!(rhs))),
                Op::Max { dst, lhs, rhs } => set!(dst, reg!(lhs).max(reg!(rhs))),
                Op::Lerp { dst, from, to, amount } => set!(dst, reg!(from) + (reg!(to) - reg!(from)) * reg!(amount)),

                Op::AddVec2 { dst, lhs, rhs } => set_vector!(dst, 2, |at| reg!(lhs, at) + reg!(rhs, at)),
                Op::SubVec2 { dst, lhs, rhs } => set_vector!(dst, 2, |at| reg!(lhs, at) - reg!(rhs, at)),
                Op::ScaleVec2 { dst, vector, factor } => set_vector!(dst, 2, |at| reg!(vector, at) * reg!(factor)),
                Op::DivVec2 { dst, vector, divisor } => {
                    let divisor = or_slow_path!(Some(reg!(divisor)).filter(|divisor| *divisor != 0.0));
                    set_vector!(dst, 2, |at| reg!(vector, at) / divisor);
                }
                Op::DotVec2 { dst, lhs, rhs } => set!(dst, reg!(lhs) * reg!(rhs) + reg!(lhs, 1) * reg!(rhs, 1)),
                Op::AddVec3 { dst, lhs, rhs } => set_vector!(dst, 3, |at| reg!(lhs, at) + reg!(rhs, at)),
                Op::SubVec3 { dst, lhs, rhs } => set_vector!(dst, 3, |at| reg!(lhs, at) - reg!(rhs, at)),
                Op::ScaleVec3 { dst, vector, factor } => set_vector!(dst, 3, |at| reg!(vector, at) * reg!(factor)),
                Op::DotVec3 { dst, lhs, rhs } => {
                    set!(dst, reg!(lhs) * reg!(rhs) + reg!(lhs, 1) * reg!(rhs, 1) + reg!(lhs, 2) * reg!(rhs, 2));
                }

                Op::CallScalar1 { dst, src, body } => set!(dst, body(reg!(src))),
                Op::CallScalar2 { dst, lhs, rhs, body } => set!(dst, body(reg!(lhs), reg!(rhs))),
                Op::CallScalar3 { dst, args, body } => set!(dst, body(reg!(args), reg!(args, 1), reg!(args, 2))),
                Op::CheckDivisor { divisor, division: _ } => slow_path_unless!(reg!(divisor) != 0.0),
                Op::CallPure { dst, args, arg_slots, result_slots, body } => {
                    let (below, above) = registers.split_at_mut(args.into());
                    body(&above[..arg_slots.into()], &mut below[dst.into()..][..result_slots.into()]);
                }
                Op::CallFallible { dst, args, arg_slots, result_slots, body } => {
                    // The body is pure, so the slow path can call it again to get the fault.
                    let (below, above) = registers.split_at_mut(args.into());
                    or_slow_path!(
                        body(&above[..arg_slots.into()], &mut below[dst.into()..][..result_slots.into()]).ok()
                    );
                }

                Op::Jump { target } => jump_if!(true, target),
                Op::JumpIf { condition, when, target } => jump_if!((reg!(condition) != 0.0) == when, target),
                Op::JumpIfLess { lhs, rhs, when, target } => jump_if!((reg!(lhs) < reg!(rhs)) == when, target),
                Op::JumpIfLessEqual { lhs, rhs, when, target } => jump_if!((reg!(lhs) <= reg!(rhs)) == when, target),
                Op::JumpIfEqual { lhs, rhs, when, target } => jump_if!((reg!(lhs) == reg!(rhs)) == when, target),
                Op::JumpIfLessImm { src, when, target, imm } => jump_if!((reg!(src) < imm) == when, target),
                Op::JumpIfGreaterImm { src, when, target, imm } => jump_if!((reg!(src) > imm) == when, target),
                Op::JumpIfEqualImm { src, when, target, imm } => jump_if!((reg!(src) == imm) == when, target),
                Op::ForCount { counter, end, step, target } => {
                    reg!(counter) += f64::from(step);
                    jump_if!(reg!(counter) < reg!(end), target);
                }
                Op::ForEach { dst, cursor, stride, target } => {
                    let offset = reg!(cursor, 1).to_bits() as usize;
                    if let Some(element) = self.heap.slots(reg!(cursor)).get(offset..offset + usize::from(stride)) {
                        reg!(cursor, 1) = f64::from_bits((offset + element.len()) as u64);
                        copy(value_at_mut(registers, dst, stride), element);
                        jump_if!(true, target);
                    }
                }
                Op::SpendIteration { target } => match self.budget.kernel_iterations.checked_sub(1) {
                    Some(left) => self.budget.kernel_iterations = left,
                    None => {
                        upcoming = ops_from(target);
                        continue;
                    }
                },

                Op::Call { args, target } => {
                    call!(args, target);
                    continue;
                }
                Op::CallIndirect { args, callee, arg_slots } => {
                    // The tag is the function's number plus one. The tag 0, of no function, wraps out of bounds.
                    let function = reg!(callee);
                    let target =
                        *or_slow_path!(self.code.entries.get((self.heap.tag(function) as usize).wrapping_sub(1)));
                    call!(args, target);
                    if is_reference(function) {
                        let captures = &self.heap.slots(function)[1..];
                        copy(&mut registers[arg_slots.into()..][..captures.len()], captures);
                    }
                    continue;
                }
                Op::Return1 { src } => {
                    reg!(0u16) = reg!(src);
                    return_to_caller!();
                }
                Op::Return => return_to_caller!(),
                Op::ReturnN { src, slots } => {
                    for at in 0..usize::from(slots) {
                        registers[at] = reg!(src, at);
                    }
                    return_to_caller!();
                }

                Op::GetGlobal { dst, slots, offset } => {
                    let value = or_slow_path!(
                        Some(&self.roots.globals[offset as usize..][..slots.into()])
                            .filter(|value| value[0].to_bits() != UNINITIALISED)
                    );
                    copy(value_at_mut(registers, dst, slots), value);
                }
                Op::SetGlobal { src, slots, offset } => {
                    copy(&mut self.roots.globals[offset as usize..][..slots.into()], value_at(registers, src, slots));
                }
                Op::GetField { dst, object, offset } => {
                    set!(dst, *or_slow_path!(self.heap.slots(reg!(object)).get(offset as usize)));
                }
                Op::GetFieldN { dst, object, slots, offset } => {
                    let field = or_slow_path!(
                        self.heap.slots(reg!(object)).get(offset as usize..offset as usize + usize::from(slots))
                    );
                    copy(value_at_mut(registers, dst, slots), field);
                }
                Op::SetField { object, src, slots, offset } => {
                    let field = or_slow_path!(
                        self.heap
                            .slots_mut(reg!(object))
                            .get_mut(offset as usize..offset as usize + usize::from(slots))
                    );
                    copy(field, value_at(registers, src, slots));
                }
                Op::GetElement { dst, list, index, stride, offset, slots } => {
                    let elements = self.heap.slots(reg!(list));
                    let range = or_slow_path!(element_range(reg!(index), stride, offset, slots));
                    let element = or_slow_path!(elements.get(range));
                    copy(value_at_mut(registers, dst, slots), element);
                }
                Op::SetElement { list, index, src, stride, offset, slots } => {
                    let elements = self.heap.slots_mut(reg!(list));
                    let range = or_slow_path!(element_range(reg!(index), stride, offset, slots));
                    let element = or_slow_path!(elements.get_mut(range));
                    copy(element, value_at(registers, src, slots));
                }
                Op::Length { dst, list, stride } => {
                    set!(dst, (self.heap.slots(reg!(list)).len() / usize::from(stride)) as f64);
                }
                Op::Push { list, src, slots } => {
                    let elements = or_slow_path!(self.heap.resize(reg!(list), slots.into()).ok());
                    elements.extend_from_slice(value_at(registers, src, slots));
                }
                Op::New { dst, src, slots, flags } => {
                    slow_path_unless!(!self.heap.wants_collection());
                    set!(dst, or_slow_path!(self.heap.allocate(value_at(registers, src, slots), flags).ok()));
                }
                Op::Dict { op, dict, key, value, slots, has_text_keys: _ } => {
                    let operands = DictOperands { dict, key, value, slots };
                    slow_path_unless!(try_dict_op(&mut self.heap, registers, op, operands));
                }
                Op::GetSliceElement { dst, slice, index, stride } => {
                    let range = or_slow_path!(
                        element_range(reg!(index), stride, 0, stride).filter(|_| reg!(index) < reg!(slice, 1))
                    );
                    let element = or_slow_path!(list_pool.get(reg!(slice) as usize..).and_then(|list| list.get(range)));
                    copy(value_at_mut(registers, dst, stride), element);
                }
                Op::GetInlineElement { dst, array, index, stride, length } => {
                    let range = or_slow_path!(
                        element_range(reg!(index), stride, 0, stride).filter(|_| reg!(index) < length.into())
                    );
                    registers.copy_within(usize::from(array) + range.start..usize::from(array) + range.end, dst.into());
                }
                Op::SetInlineElement { array, index, src, stride, length, offset, slots } => {
                    let range = or_slow_path!(
                        element_range(reg!(index), stride, offset, slots).filter(|_| reg!(index) < length.into())
                    );
                    registers.copy_within(
                        usize::from(src)..usize::from(src) + range.len(),
                        usize::from(array) + range.start,
                    );
                }
                Op::Draw { site } => {
                    let site = &self.code.draw_sites[site as usize];
                    slow_path_unless!(self.recorder.try_push_simple(site, registers, &self.world.settings));
                }

                // These have no common case.
                Op::Halt
                | Op::CallBuiltin { .. }
                | Op::Try { .. }
                | Op::EndTry
                | Op::CopyList { .. }
                | Op::PaintBackground { .. }
                | Op::Clear { .. }
                | Op::GpuLoop { .. }
                | Op::Image { .. }
                | Op::PixelSteps { .. }
                | Op::Trace { .. } => break Exit::SlowPath,
            }
            upcoming.next();
        };
        self.stack.pc = ops.len() - upcoming.len() + 1;
        self.stack.base = base;
        self.budget.fuel = fuel;
        exit
    }
}
