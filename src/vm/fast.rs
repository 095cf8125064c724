//! The interpreter's loop.

use super::op::{Op, Reg};
use super::{Caller, MOST_CALLERS, UNSET, Vm, WINDOW};
use crate::builtins::{floor, remainder};
use crate::heap::is_reference;

/// Why the loop stopped.
pub enum Pause {
    /// The instruction before the program counter needs more than the common case. It has done nothing yet.
    Unusual,
    /// It is time to look at the clock. The instruction before the program counter was about to go here.
    OutOfFuel(u32),
}

type Window = [f64; WINDOW];

/// Most values are a few slots, for which a call of `memcpy` costs more than the copy.
#[inline(always)]
fn copy(to: &mut [f64], from: &[f64]) {
    match (to, from) {
        ([to], [from]) => *to = *from,
        ([to, to_next], [from, from_next]) => (*to, *to_next) = (*from, *from_next),
        (to, from) => to.copy_from_slice(from),
    }
}

#[inline(always)]
fn run(registers: &Window, start: Reg, slots: u16) -> &[f64] {
    &registers[usize::from(start)..][..slots.into()]
}

#[inline(always)]
fn run_mut(registers: &mut Window, start: Reg, slots: u16) -> &mut [f64] {
    &mut registers[usize::from(start)..][..slots.into()]
}

/// The slots that an index picks from a list, unless it is negative or NaN.
#[inline(always)]
fn element(index: f64, width: u16, offset: u16, slots: u16) -> Option<std::ops::Range<usize>> {
    let start = usize::try_from(u64::from(index as u32) * u64::from(width) + u64::from(offset)).ok()?;
    (index >= 0.0).then_some(start..start.checked_add(slots.into())?)
}

impl Vm {
    pub(super) fn run_fast(&mut self, pool: &[f64]) -> Pause {
        let (mut base, mut fuel) = (self.base, self.fuel);
        let ops = self.code.ops.as_slice();
        // As an iterator, the program counter is a pointer, and a dispatch is a few instructions shorter.
        let from = |pc: u32| ops.get(pc as usize..).unwrap_or_default().iter();
        let mut ahead = from(self.pc as u32);
        // The slow path sees to it that any call that stays within this has its window.
        let stack = &mut self.stack[..self.stack_used + WINDOW];
        let Some(mut registers) = stack[base..].first_chunk_mut::<WINDOW>() else {
            unreachable!("the stack was reserved")
        };

        let pause = 'next: loop {
            macro_rules! r {
                ($register:expr) => {
                    registers[usize::from($register)]
                };
                ($register:expr, $component:expr) => {
                    registers[usize::from($register) + $component]
                };
            }
            /// Sets the components of a vector, once all have been computed.
            macro_rules! vector {
                ($d:expr, $size:literal, |$at:ident| $component:expr) => {{
                    let value: [f64; $size] = std::array::from_fn(|$at| $component);
                    registers[usize::from($d)..][..$size].copy_from_slice(&value);
                }};
            }
            macro_rules! jump_if {
                ($condition:expr, $to:expr) => {
                    if $condition {
                        fuel -= 1;
                        if fuel < 0 {
                            break 'next Pause::OutOfFuel($to);
                        }
                        ahead = from($to);
                    }
                };
            }
            macro_rules! usually {
                ($value:expr) => {
                    match $value {
                        Some(value) => value,
                        None => break 'next Pause::Unusual,
                    }
                };
            }
            macro_rules! enter {
                ($offset:expr, $to:expr) => {{
                    usually!((self.callers.len() < MOST_CALLERS && fuel > 0).then_some(()));
                    registers =
                        usually!(stack.get_mut(base + usize::from($offset)..).and_then(<[f64]>::first_chunk_mut));
                    self.callers.push(Caller { pc: (ops.len() - ahead.len()) as u32, base: base as u32 });
                    (ahead, base, fuel) = (from($to), base + usize::from($offset), fuel - 1);
                }};
            }
            macro_rules! leave {
                () => {{
                    let caller = usually!(self.callers.pop());
                    (ahead, base) = (from(caller.pc), caller.base as usize);
                    registers = usually!(stack.get_mut(base..).and_then(<[f64]>::first_chunk_mut));
                }};
            }

            let Some(op) = ahead.next() else { unreachable!("code ends with a return") };
            match *op {
                Op::Move { d, a } => r!(d) = r!(a),
                Op::Move2 { d, a } => vector!(d, 2, |at| r!(a, at)),
                Op::MoveN { d, a, n } => {
                    registers.copy_within(usize::from(a)..usize::from(a) + usize::from(n), d.into())
                }
                Op::Const { d, k } => r!(d) = k,
                Op::ConstN { d, n, at } => {
                    copy(run_mut(registers, d, n), &self.code.constants[at as usize..][..n.into()])
                }
                Op::Text { d, index } => r!(d) = self.texts[index as usize],

                Op::Add { d, a, b } => r!(d) = r!(a) + r!(b),
                Op::Sub { d, a, b } => r!(d) = r!(a) - r!(b),
                Op::Mul { d, a, b } => r!(d) = r!(a) * r!(b),
                Op::Div { d, a, b } => r!(d) = r!(a) / usually!(Some(r!(b)).filter(|b| *b != 0.0)),
                Op::AddK { d, a, k } => r!(d) = r!(a) + k,
                Op::MulK { d, a, k } => r!(d) = r!(a) * k,
                Op::KSub { d, a, k } => r!(d) = k - r!(a),
                Op::DivK { d, a, k } => r!(d) = r!(a) / k,
                Op::RemK { d, a, k } => r!(d) = remainder(r!(a), k),
                Op::MulAdd { d, a, b, c } => r!(d) = r!(a) * r!(b) + r!(c),
                Op::MulSub { d, a, b, c } => r!(d) = r!(a) * r!(b) - r!(c),
                Op::SubMul { d, a, b, c } => r!(d) = r!(c) - r!(a) * r!(b),
                Op::MulKAdd { d, a, c, k } => r!(d) = r!(a) * k + r!(c),
                Op::MulAddK { d, a, b, k } => r!(d) = r!(a) * r!(b) + k,
                Op::AddProducts { d, a, b, c, e } => r!(d) = r!(a) * r!(b) + r!(c) * r!(e),
                Op::SubProducts { d, a, b, c, e } => r!(d) = r!(a) * r!(b) - r!(c) * r!(e),
                Op::Sqrt { d, a } => r!(d) = r!(a).sqrt(),
                Op::Floor { d, a } => r!(d) = floor(r!(a)),
                Op::Fract { d, a } => r!(d) = r!(a) - floor(r!(a)),
                Op::Abs { d, a } => r!(d) = r!(a).abs(),
                Op::Min { d, a, b } => r!(d) = r!(a).min(r!(b)),
                Op::Max { d, a, b } => r!(d) = r!(a).max(r!(b)),
                Op::Lerp { d, a, b, t } => r!(d) = r!(a) + (r!(b) - r!(a)) * r!(t),

                Op::Add2 { d, a, b } => vector!(d, 2, |at| r!(a, at) + r!(b, at)),
                Op::Sub2 { d, a, b } => vector!(d, 2, |at| r!(a, at) - r!(b, at)),
                Op::Scale2 { d, a, b } => vector!(d, 2, |at| r!(a, at) * r!(b)),
                Op::Shrink2 { d, a, b } => {
                    let divisor = usually!(Some(r!(b)).filter(|b| *b != 0.0));
                    vector!(d, 2, |at| r!(a, at) / divisor);
                }
                Op::Dot2 { d, a, b } => r!(d) = r!(a) * r!(b) + r!(a, 1) * r!(b, 1),
                Op::Add3 { d, a, b } => vector!(d, 3, |at| r!(a, at) + r!(b, at)),
                Op::Sub3 { d, a, b } => vector!(d, 3, |at| r!(a, at) - r!(b, at)),
                Op::Scale3 { d, a, b } => vector!(d, 3, |at| r!(a, at) * r!(b)),
                Op::Dot3 { d, a, b } => r!(d) = r!(a) * r!(b) + r!(a, 1) * r!(b, 1) + r!(a, 2) * r!(b, 2),

                Op::Each1 { d, a, body } => r!(d) = body(r!(a)),
                Op::Each2 { d, a, b, body } => r!(d) = body(r!(a), r!(b)),
                Op::Each3 { d, a, body } => r!(d) = body(r!(a), r!(a, 1), r!(a, 2)),
                Op::CheckModulus { a } => usually!((r!(a) != 0.0).then_some(())),
                Op::Pure { d, a, args, n, body } => {
                    let (below, above) = registers.split_at_mut(a.into());
                    body(&above[..args.into()], &mut below[d.into()..][..n.into()]);
                }
                Op::Fallible { d, a, args, n, body } => {
                    let (below, above) = registers.split_at_mut(a.into());
                    usually!(body(&above[..args.into()], &mut below[d.into()..][..n.into()]).ok());
                }

                Op::Jump { to } => jump_if!(true, to),
                Op::Test { a, when, to } => jump_if!((r!(a) != 0.0) == when, to),
                Op::Less { a, b, when, to } => jump_if!((r!(a) < r!(b)) == when, to),
                Op::AtMost { a, b, when, to } => jump_if!((r!(a) <= r!(b)) == when, to),
                Op::Equal { a, b, when, to } => jump_if!((r!(a) == r!(b)) == when, to),
                Op::LessK { a, when, to, k } => jump_if!((r!(a) < k) == when, to),
                Op::GreaterK { a, when, to, k } => jump_if!((r!(a) > k) == when, to),
                Op::EqualK { a, when, to, k } => jump_if!((r!(a) == k) == when, to),
                Op::Count { a, b, step, to } => {
                    r!(a) += f64::from(step);
                    jump_if!(r!(a) < r!(b), to);
                }
                Op::Next { d, a, n, to } => {
                    let at = r!(a, 1).to_bits() as usize;
                    if let Some(next) = self.heap.slots(r!(a)).get(at..at + usize::from(n)) {
                        r!(a, 1) = f64::from_bits((at + next.len()) as u64);
                        copy(run_mut(registers, d, n), next);
                        jump_if!(true, to);
                    }
                }
                Op::Spend { to } => match self.iterations.checked_sub(1) {
                    Some(left) => self.iterations = left,
                    None => ahead = from(to),
                },

                Op::Call { base: offset, to } => enter!(offset, to),
                Op::Apply { base: offset, a, n } => {
                    let function = r!(a);
                    let to = *usually!(self.code.entries.get((self.heap.tag(function) as usize).wrapping_sub(1)));
                    enter!(offset, to);
                    if is_reference(function) {
                        let captures = &self.heap.slots(function)[1..];
                        copy(&mut registers[n.into()..][..captures.len()], captures);
                    }
                }
                Op::Return { a } => {
                    r!(0u16) = r!(a);
                    leave!();
                }
                Op::Leave => leave!(),
                Op::ReturnN { a, n } => {
                    (0..usize::from(n)).for_each(|at| registers[at] = r!(a, at));
                    leave!();
                }

                Op::Global { d, n, at } => {
                    let value = usually!(
                        Some(&self.globals[at as usize..][..n.into()]).filter(|value| value[0].to_bits() != UNSET)
                    );
                    copy(run_mut(registers, d, n), value);
                }
                Op::SetGlobal { a, n, at } => copy(&mut self.globals[at as usize..][..n.into()], run(registers, a, n)),
                Op::Field { d, a, at } => r!(d) = *usually!(self.heap.slots(r!(a)).get(at as usize)),
                Op::FieldN { d, a, n, at } => {
                    let field = usually!(self.heap.slots(r!(a)).get(at as usize..at as usize + usize::from(n)));
                    copy(run_mut(registers, d, n), field);
                }
                Op::SetField { object, a, n, at } => {
                    let field =
                        usually!(self.heap.slots_mut(r!(object)).get_mut(at as usize..at as usize + usize::from(n)));
                    copy(field, run(registers, a, n));
                }
                Op::Index { d, list, index, width, offset, n } => {
                    let found = usually!(self.heap.slots(r!(list)).get(usually!(element(r!(index), width, offset, n))));
                    copy(run_mut(registers, d, n), found);
                }
                Op::SetIndex { list, index, a, width, offset, n } => {
                    let found =
                        usually!(self.heap.slots_mut(r!(list)).get_mut(usually!(element(r!(index), width, offset, n))));
                    copy(found, run(registers, a, n));
                }
                Op::Length { d, list, width } => r!(d) = (self.heap.slots(r!(list)).len() / usize::from(width)) as f64,
                Op::Push { list, a, n } => {
                    usually!(self.heap.resize(r!(list), n.into()).ok()).extend_from_slice(run(registers, a, n))
                }
                Op::New { d, a, n, flags } => {
                    usually!((!self.heap.wants_collection()).then_some(()));
                    r!(d) = usually!(self.heap.allocate(run(registers, a, n), flags).ok());
                }
                Op::SliceIndex { d, list, index, width } => {
                    let at = usually!(element(r!(index), width, 0, width).filter(|_| r!(index) < r!(list, 1)));
                    let found = usually!(pool.get(r!(list) as usize..).and_then(|list| list.get(at)));
                    copy(run_mut(registers, d, width), found);
                }
                Op::RowIndex { d, list, index, width, length } => {
                    let at = usually!(element(r!(index), width, 0, width).filter(|_| r!(index) < length.into()));
                    registers.copy_within(usize::from(list) + at.start..usize::from(list) + at.end, d.into());
                }
                Op::Draw { site } => {
                    usually!(
                        self.recorder
                            .push_plain(&self.code.sites[site as usize], registers, &self.world.settings)
                            .then_some(())
                    );
                }

                Op::Halt | Op::Builtin { .. } | Op::Try { .. } | Op::EndTry | Op::Snapshot { .. } => {
                    break Pause::Unusual;
                }
                Op::Backdrop { .. } | Op::Instances { .. } | Op::Previous { .. } | Op::Probe { .. } => {
                    break Pause::Unusual;
                }
            }
        };
        (self.pc, self.base, self.fuel) = (ops.len() - ahead.len(), base, fuel);
        pause
    }
}
