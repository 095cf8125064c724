//! All that the interpreter's loop stops for: faults, allocation, limits, and built-ins that need the world.

use web_time::Instant;

use super::fast::Pause;
use super::op::{Op, Reg};
use super::{Caller, FUEL, Handler, Outcome, Surroundings, Vm};
use crate::builtins::{Cpu, NativeCall};
use crate::heap::{Fault, number_text};
use crate::limits;

impl Vm {
    pub(super) fn run(&mut self, surroundings: Surroundings) -> Outcome<()> {
        loop {
            let done = match self.run_fast(surroundings.pool) {
                Pause::OutOfFuel(to) => self.refuel().map(|()| self.jump(to)),
                Pause::Unusual => match self.code.ops[self.pc - 1] {
                    Op::Halt => return Ok(()),
                    Op::Draw { site } => self.draw(site as usize)?,
                    Op::Backdrop { a } => Ok(self.paint_background(self.read(a))?),
                    Op::Instances { count, body } => self.instances(self.read(count), self.read(body))?,
                    op => self.unusual(op, surroundings),
                },
            };
            if let Err(fault) = done {
                self.raise(fault)?;
            }
        }
    }

    pub(super) fn read(&self, register: Reg) -> f64 {
        self.stack[self.base + usize::from(register)]
    }

    fn registers(&mut self, start: Reg, slots: impl Into<usize>) -> &mut [f64] {
        &mut self.stack[self.base + usize::from(start)..][..slots.into()]
    }

    /// Gives an instruction that has nothing to work on a harmless result.
    fn zero(&mut self, start: Reg, slots: usize) -> Result<(), Fault> {
        self.registers(start, slots).fill(0.0);
        Ok(())
    }

    fn refuel(&mut self) -> Result<(), Fault> {
        self.fuel = FUEL;
        if let Some(lenience) = &mut self.lenience {
            lenience.patience = lenience.patience.saturating_sub(1);
        }
        if let Some((_, time)) = self.deadline.filter(|(deadline, _)| Instant::now() > *deadline) {
            let seconds = number_text(time.as_secs_f64());
            return Err(Fault::Limit(format!(
                "the frame passed the time limit of {seconds} s: is there an endless loop? (`--timeout` sets the limit)"
            )));
        }
        if self.world.host.should_stop() {
            return Err(Fault::Limit("the script was stopped".into()));
        }
        self.check_memory()
    }

    /// Shapes count towards the memory limit too.
    pub(super) fn check_memory(&mut self) -> Result<(), Fault> {
        if self.heap.admit(self.recorder.bytes()).is_err() {
            self.collect();
        }
        self.heap.admit(self.recorder.bytes())
    }

    /// A loop that the CPU runs ahead for GPU code ends too, as it may be one that the GPU would have skipped.
    fn jump(&mut self, to: u32) {
        let is_impatient = self.lenience.as_ref().is_some_and(|lenience| lenience.patience == 0);
        if !is_impatient || to as usize >= self.pc {
            self.pc = to as usize;
        }
        if is_impatient {
            self.fuel = 0;
        }
    }

    /// Notes a fault, or goes to the innermost `try`, or gives up.
    fn raise(&mut self, fault: Fault) -> Outcome<()> {
        let Fault::Script(message) = &fault else { return Err(self.problem(&fault)) };
        if let Some(lenience) = &mut self.lenience {
            let span = self.code.places[self.pc - 1].span;
            if let Some(tracer) = &mut self.trace {
                tracer.fault(span, message.to_string());
            } else if lenience.faults.len() < 8 {
                let outermost = self.callers.get(lenience.callers + 2).map_or(self.pc, |caller| caller.pc as usize);
                lenience.faults.push((
                    self.code.whereabouts(outermost - 1).last().map_or(span, |(_, span)| span),
                    span,
                    fault,
                ));
            }
            return Ok(());
        }
        let Some(Handler { callers, resume, result }) = self.handlers.pop() else { return Err(self.problem(&fault)) };
        let message = self.allocating(|vm| vm.heap.allocate_text(message)).map_err(|fault| self.problem(&fault))?;
        self.callers.truncate(callers);
        (self.pc, self.base) = (resume.pc as usize, resume.base as usize);
        self.stack[result.clone()].fill(0.0);
        self.stack[result.start + 1] = message;
        Ok(())
    }

    /// Carries out an instruction. One that fails first leaves some value, for code that goes on regardless.
    fn unusual(&mut self, op: Op, surroundings: Surroundings) -> Result<(), Fault> {
        match op {
            Op::Div { d, a, b } | Op::Shrink2 { d, a, b } => {
                let quotients = [a, a + 1].map(|a| self.read(a) / self.read(b));
                let size = if let Op::Div { .. } = op { 1 } else { 2 };
                self.registers(d, size).copy_from_slice(&quotients[..size]);
                Err(Fault::new("division by zero"))
            }
            Op::CheckModulus { .. } => Err(Fault::new("modulo by zero")),
            Op::Fallible { d, a, args, n, body } => {
                let args = self.registers(a, args).to_vec();
                body(&args, self.registers(d, n))
            }
            Op::Builtin { d, a, index } => self.allocating(|vm| vm.builtin(index as usize, d, a)),
            Op::Call { base, .. } | Op::Apply { base, .. } => self.prepare_call(op, base),
            Op::Try { d, n, to } => {
                let (resume, start) = (Caller { pc: to, base: self.base as u32 }, self.base + usize::from(d));
                self.handlers.push(Handler {
                    callers: self.callers.len(),
                    resume,
                    result: start..start + usize::from(n),
                });
                Ok(())
            }
            Op::EndTry => Ok(_ = self.handlers.pop()),
            Op::Global { d, n, at } => {
                self.registers(d, n).fill(0.0);
                let global = self.code.globals.partition_point(|start| *start <= at) - 1;
                Err(Fault::new(format!(
                    "`{}` is used before its `let` has run",
                    self.executable.program.globals[global].name
                )))
            }
            Op::New { d, a, n, flags } => {
                let start = self.base + usize::from(a);
                self.registers(d, 1usize)[0] =
                    self.allocating(|vm| vm.heap.allocate(&vm.stack[start..][..n.into()], flags))?;
                Ok(())
            }
            Op::Snapshot { d, a } => {
                let (list, length) = (self.read(a), self.heap.slots(self.read(a)).len());
                self.fuel -= length as i64 / 16;
                self.registers(d, 1usize)[0] = self.allocating(|vm| vm.heap.copy(list, 0..length))?;
                Ok(())
            }
            Op::Push { list, a, n } => {
                let (list, start) = (self.read(list), self.base + usize::from(a));
                self.allocating(|vm| {
                    vm.heap.resize(list, n.into()).map(|slots| slots.extend_from_slice(&vm.stack[start..][..n.into()]))
                })
            }
            // Only a prelude meets a struct that is not there: the inside of a `none`, say.
            Op::Field { d, .. } => self.zero(d, 1),
            Op::FieldN { d, n, .. } => self.zero(d, n.into()),
            Op::Index { d, list, index, width, offset, n } => {
                let (index, start) = (self.read(index), self.base + usize::from(d));
                let list = self.heap.slots(self.stack[self.base + usize::from(list)]);
                Err(clamped(list, index, width, offset, &mut self.stack[start..][..n.into()]))
            }
            Op::SetIndex { list, index, width, .. } => {
                Err(Fault::out_of_bounds(self.read(index), self.heap.slots(self.read(list)).len() / usize::from(width)))
            }
            Op::SliceIndex { d, list, index, width } => {
                let (start, slots) = (self.read(list) as usize, self.read(list + 1) as usize * usize::from(width));
                Err(clamped(
                    surroundings.pool.get(start..start + slots).unwrap_or_default(),
                    self.read(index),
                    width,
                    0,
                    self.registers(d, width),
                ))
            }
            Op::RowIndex { d, list, index, width, length } => {
                let list = self.registers(list, width * length).to_vec();
                Err(clamped(&list, self.read(index), width, 0, self.registers(d, width)))
            }
            Op::Previous { d, a } => {
                let previous = surroundings
                    .previous
                    .ok_or(Fault::new("`previous` works only in GPU code: a paint, a warp or a `gpu` loop"))?;
                let color = previous(glam::DVec2::new(self.read(a), self.read(a + 1)));
                self.registers(d, 4usize).copy_from_slice(&color);
                Ok(())
            }
            Op::Probe { index } => {
                self.report(index as usize);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Removes what stood in the way of a call, and has the loop try it again.
    fn prepare_call(&mut self, op: Op, offset: Reg) -> Result<(), Fault> {
        if let Op::Apply { a, .. } = op
            && self.read(a) == 0.0
        {
            return self.zero(offset, self.code.most_registers - usize::from(offset));
        }
        if self.callers.len() >= super::MOST_CALLERS {
            return Err(Fault::Limit(format!(
                "calls passed the limit of {} deep: is there endless recursion?",
                limits::CALL_DEPTH
            )));
        }
        if self.fuel <= 0 {
            self.refuel()?;
        }
        self.reserve_stack(self.base + usize::from(offset))?;
        self.pc -= 1;
        Ok(())
    }

    fn builtin(&mut self, index: usize, d: Reg, a: Reg) -> Result<(), Fault> {
        let site = &self.code.builtins[index];
        let (below, above) = self.stack[self.base..].split_at_mut(a.into());
        let (args, out) = (&above[..site.arg_slots], &mut below[d.into()..][..site.result_slots]);
        // Work on a big list or string counts for as much as the loop that it stands for, and so does the host's.
        let is_deep = site.builtin.effect.is_external()
            || site.types.iter().any(|ty| ty.holds_references() && *ty != crate::types::Type::String);
        let sizes = args
            .iter()
            .filter(|slot| crate::heap::is_reference(**slot))
            .map(|slot| self.heap.slots(*slot).len() + self.heap.text(*slot).len());
        self.fuel -= sizes.sum::<usize>() as i64 / 8 + if is_deep { 500 } else { 4 };
        match site.builtin.cpu {
            Cpu::Native(body) => {
                let definitions = &self.executable.program.definitions;
                body(&mut NativeCall {
                    heap: &mut self.heap,
                    world: &mut self.world,
                    definitions,
                    types: &site.types,
                    args,
                    out,
                })
            }
            _ => site.builtin.evaluate(&[args], out),
        }
    }
}

/// Reads the nearest element, or zeros if there is none, and gives the fault.
fn clamped(list: &[f64], index: f64, width: u16, offset: u16, out: &mut [f64]) -> Fault {
    let length = list.len() / usize::from(width);
    match length.checked_sub(1) {
        Some(last) => out.copy_from_slice(
            &list[(index as usize).min(last) * usize::from(width) + usize::from(offset)..][..out.len()],
        ),
        None => out.fill(0.0),
    }
    Fault::out_of_bounds(index, length)
}
