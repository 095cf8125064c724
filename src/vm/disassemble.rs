//! Bytecode as text, for tests.
//!
//! Each line has an address, the instruction's name, and what it does. `r3` is a register, `r3..6` is the three
//! registers from `r3`, and `@12` is an address. An instruction that was inlined ends with the function it came from.

use std::fmt::Write;

use super::Executable;
use super::bytecode::{DrawSite, GpuCall, SiteTransform};
use super::op::{Op, Reg};
use crate::heap::number_text;
use crate::ir::FuncId;

/// Lists the instructions of one function.
pub fn disassemble(executable: &Executable, function: FuncId) -> String {
    let code = &executable.code;
    let start = code.entries[function.index()] as usize;
    let end = code.entries.get(function.index() + 1).map_or(code.ops.len(), |next| *next as usize);
    let mut text = format!("fn {}\n", executable.program.function(function).name);
    for (address, op) in code.ops[start..end].iter().enumerate() {
        let name: &str = op.into();
        let mut line = format!("{address:4}  {name:18}{}", describe(*op, executable, start as u32));
        let scope = &code.scopes[code.locations[start + address].scope as usize];
        if scope.inlined_at.is_some() {
            line = format!("{line:60}; {}", scope.function);
        }
        writeln!(text, "{}", line.trim_end()).expect("a string takes any text");
    }
    text
}

fn registers(start: Reg, slots: impl Into<usize>) -> String {
    match slots.into() {
        0 => "()".into(),
        1 => format!("r{start}"),
        slots => format!("r{start}..{}", usize::from(start) + slots),
    }
}

/// What an instruction does. Jump targets are counted from `entry`, the start of its function.
fn describe(op: Op, executable: &Executable, entry: u32) -> String {
    let code = &executable.code;
    let label = |target: u32| format!("@{}", target - entry);
    let branch = |test: String, when: bool, target: u32| {
        format!("{} {test} goto {}", if when { "if" } else { "unless" }, label(target))
    };
    let global = |offset: u32| {
        let id = code.global_at(offset);
        let name = &executable.program.globals[id.index()].name;
        format!("{name}+{}", offset as usize - code.global_slots(id).start)
    };
    let vectors = |size: u8, dst, lhs, symbol, rhs| {
        format!("{} = {} {symbol} {}", registers(dst, size), registers(lhs, size), registers(rhs, size))
    };
    let by_float = |size: u8, dst, vector, symbol, float: Reg| {
        format!("{} = {} {symbol} r{float}", registers(dst, size), registers(vector, size))
    };
    let dot =
        |size: u8, dst: Reg, lhs, rhs| format!("r{dst} = dot({}, {})", registers(lhs, size), registers(rhs, size));
    match op {
        Op::Halt | Op::Return | Op::EndTry => String::new(),
        Op::Move { dst, src } => format!("r{dst} = r{src}"),
        Op::Move2 { dst, src } => format!("{} = {}", registers(dst, 2u8), registers(src, 2u8)),
        Op::MoveN { dst, src, slots } => format!("{} = {}", registers(dst, slots), registers(src, slots)),
        Op::Const { dst, imm } => format!("r{dst} = {imm}"),
        Op::ConstN { dst, slots, offset } => {
            let numbers = code.constants[offset as usize..][..slots.into()].iter().copied().map(number_text);
            format!("{} = {}", registers(dst, slots), numbers.collect::<Vec<_>>().join(", "))
        }
        Op::ConstString { dst, index } => {
            let (text, _) = code.strings.iter().find(|(_, known)| **known == index).expect("the literal has a number");
            format!("r{dst} = {text:?}")
        }

        Op::Add { dst, lhs, rhs } => format!("r{dst} = r{lhs} + r{rhs}"),
        Op::Sub { dst, lhs, rhs } => format!("r{dst} = r{lhs} - r{rhs}"),
        Op::Mul { dst, lhs, rhs } => format!("r{dst} = r{lhs} * r{rhs}"),
        Op::Div { dst, lhs, rhs } => format!("r{dst} = r{lhs} / r{rhs}"),
        Op::AddImm { dst, src, imm } => format!("r{dst} = r{src} + {imm}"),
        Op::MulImm { dst, src, imm } => format!("r{dst} = r{src} * {imm}"),
        Op::SubFromImm { dst, src, imm } => format!("r{dst} = {imm} - r{src}"),
        Op::DivImm { dst, src, imm } => format!("r{dst} = r{src} / {imm}"),
        Op::RemImm { dst, src, imm } => format!("r{dst} = r{src} % {imm}"),
        Op::MulAdd { dst, lhs, rhs, term } => format!("r{dst} = r{lhs} * r{rhs} + r{term}"),
        Op::MulSub { dst, lhs, rhs, term } => format!("r{dst} = r{lhs} * r{rhs} - r{term}"),
        Op::SubMul { dst, lhs, rhs, term } => format!("r{dst} = r{term} - r{lhs} * r{rhs}"),
        Op::MulImmAdd { dst, src, term, imm } => format!("r{dst} = r{src} * {imm} + r{term}"),
        Op::MulAddImm { dst, lhs, rhs, imm } => format!("r{dst} = r{lhs} * r{rhs} + {imm}"),
        Op::AddProducts { dst, lhs, rhs, lhs2, rhs2 } => format!("r{dst} = r{lhs} * r{rhs} + r{lhs2} * r{rhs2}"),
        Op::SubProducts { dst, lhs, rhs, lhs2, rhs2 } => format!("r{dst} = r{lhs} * r{rhs} - r{lhs2} * r{rhs2}"),
        Op::Sqrt { dst, src } => format!("r{dst} = sqrt(r{src})"),
        Op::Floor { dst, src } => format!("r{dst} = floor(r{src})"),
        Op::Fract { dst, src } => format!("r{dst} = fract(r{src})"),
        Op::Abs { dst, src } => format!("r{dst} = abs(r{src})"),
        Op::Min { dst, lhs, rhs } => format!("r{dst} = min(r{lhs}, r{rhs})"),
        Op::Max { dst, lhs, rhs } => format!("r{dst} = max(r{lhs}, r{rhs})"),
        Op::Lerp { dst, from, to, amount } => format!("r{dst} = lerp(r{from}, r{to}, r{amount})"),

        Op::AddVec2 { dst, lhs, rhs } => vectors(2, dst, lhs, '+', rhs),
        Op::SubVec2 { dst, lhs, rhs } => vectors(2, dst, lhs, '-', rhs),
        Op::ScaleVec2 { dst, vector, factor } => by_float(2, dst, vector, '*', factor),
        Op::DivVec2 { dst, vector, divisor } => by_float(2, dst, vector, '/', divisor),
        Op::DotVec2 { dst, lhs, rhs } => dot(2, dst, lhs, rhs),
        Op::AddVec3 { dst, lhs, rhs } => vectors(3, dst, lhs, '+', rhs),
        Op::SubVec3 { dst, lhs, rhs } => vectors(3, dst, lhs, '-', rhs),
        Op::ScaleVec3 { dst, vector, factor } => by_float(3, dst, vector, '*', factor),
        Op::DotVec3 { dst, lhs, rhs } => dot(3, dst, lhs, rhs),

        // These hold only a pointer to the built-in's body, which has no name.
        Op::CallScalar1 { dst, src, body: _ } => format!("r{dst} = builtin(r{src})"),
        Op::CallScalar2 { dst, lhs, rhs, body: _ } => format!("r{dst} = builtin(r{lhs}, r{rhs})"),
        Op::CallScalar3 { dst, args, body: _ } => format!("r{dst} = builtin({})", registers(args, 3u8)),
        Op::CallPure { dst, args, arg_slots, result_slots, body: _ }
        | Op::CallFallible { dst, args, arg_slots, result_slots, body: _ } => {
            format!("{} = builtin({})", registers(dst, result_slots), registers(args, arg_slots))
        }
        Op::CheckDivisor { divisor, division: _ } => format!("r{divisor} != 0"),
        Op::CallBuiltin { dst, args, index } => {
            let call = &code.builtin_calls[index as usize];
            format!(
                "{} = {}({})",
                registers(dst, call.result_slots),
                call.builtin.name,
                registers(args, call.arg_slots)
            )
        }

        Op::Jump { target } => format!("goto {}", label(target)),
        Op::JumpIf { condition, when, target } => branch(format!("r{condition}"), when, target),
        Op::JumpIfLess { lhs, rhs, when, target } => branch(format!("r{lhs} < r{rhs}"), when, target),
        Op::JumpIfLessEqual { lhs, rhs, when, target } => branch(format!("r{lhs} <= r{rhs}"), when, target),
        Op::JumpIfEqual { lhs, rhs, when, target } => branch(format!("r{lhs} == r{rhs}"), when, target),
        Op::JumpIfLessImm { src, when, target, imm } => branch(format!("r{src} < {imm}"), when, target),
        Op::JumpIfGreaterImm { src, when, target, imm } => branch(format!("r{src} > {imm}"), when, target),
        Op::JumpIfEqualImm { src, when, target, imm } => branch(format!("r{src} == {imm}"), when, target),
        Op::ForCount { counter, end, step, target } => {
            format!("r{counter} += {step}, if r{counter} < r{end} goto {}", label(target))
        }
        Op::ForEach { dst, cursor, stride, target } => {
            format!("if {} = next({}) goto {}", registers(dst, stride), registers(cursor, 2u8), label(target))
        }
        Op::SpendIteration { target } => format!("if none is left goto {}", label(target)),

        Op::Call { args, target } => {
            let callee = code.entries.iter().position(|entry| *entry == target).expect("a call goes to an entry");
            format!("{} with its window at r{args}", executable.program.functions[callee].name)
        }
        Op::CallIndirect { args, callee, arg_slots } => format!("r{callee}({})", registers(args, arg_slots)),
        Op::Return1 { src } => format!("r{src}"),
        Op::ReturnN { src, slots } => registers(src, slots),
        Op::Try { dst, slots, target } => {
            format!("on a fault set {} and goto {}", registers(dst, slots), label(target))
        }

        Op::GetGlobal { dst, slots, offset } => format!("{} = {}", registers(dst, slots), global(offset)),
        Op::SetGlobal { src, slots, offset } => format!("{} = {}", global(offset), registers(src, slots)),
        Op::New { dst, src, slots, flags } => {
            let flags: String = flags.iter_names().map(|(name, _)| format!(" {name}")).collect();
            format!("r{dst} = new {}{flags}", registers(src, slots))
        }
        Op::CopyList { dst, list } => format!("r{dst} = copy of r{list}"),
        Op::GetField { dst, object, offset } => format!("r{dst} = r{object}.{offset}"),
        Op::GetFieldN { dst, object, slots, offset } => format!("{} = r{object}.{offset}", registers(dst, slots)),
        Op::SetField { object, src, slots, offset } => format!("r{object}.{offset} = {}", registers(src, slots)),
        Op::GetElement { dst, list, index, stride, offset, slots } => {
            format!("{} = r{list}[r{index} * {stride} + {offset}]", registers(dst, slots))
        }
        Op::SetElement { list, index, src, stride, offset, slots } => {
            format!("r{list}[r{index} * {stride} + {offset}] = {}", registers(src, slots))
        }
        Op::Length { dst, list, stride } => format!("r{dst} = slots of r{list} / {stride}"),
        Op::Push { list, src, slots } => format!("r{list} << {}", registers(src, slots)),
        Op::Dict { op, dict, key, value, slots, has_text_keys: _ } => {
            format!("{op:?} r{dict}[r{key}] with {}", registers(value, slots))
        }
        Op::GetSliceElement { dst, slice, index, stride } => {
            format!("{} = pool({})[r{index}]", registers(dst, stride), registers(slice, 2u8))
        }
        Op::GetInlineElement { dst, array, index, stride, length } => {
            format!("{} = ({})[r{index}]", registers(dst, stride), registers(array, stride * length))
        }

        Op::SetInlineElement { array, index, src, stride, length, offset, slots } => {
            format!(
                "({})[r{index} * {stride} + {offset}] = {}",
                registers(array, stride * length),
                registers(src, slots)
            )
        }
        Op::Draw { site } => describe_site(&code.draw_sites[site as usize]),
        Op::PaintBackground { paint } => format!("r{paint}"),
        Op::Clear { color } => format!("r{color}"),
        Op::GpuLoop { count, body } => format!("r{body}, r{count} times"),
        Op::PixelSteps { dst } => format!("{} = pixel steps", registers(dst, 4u8)),
        Op::Image { dst, args, op } => format!("{} = {op:?} from {}", registers(dst, 4u8), registers(args, 1u8)),
        Op::Trace { index } => format!("{:?}", code.trace_points[index as usize]),
    }
}

fn describe_site(site: &DrawSite) -> String {
    let call = |GpuCall { function, args }: &GpuCall| {
        let args: Vec<String> = args.iter().map(|arg| registers(arg.start, arg.slots)).collect();
        format!("#{}({})", function.0, args.join(", "))
    };
    let mut text = format!("shape at r{}", site.shape);
    if let Some(paint) = &site.paint {
        text += &format!(" with paint {}", call(paint));
    }
    for transform in &site.transforms {
        text += &match transform {
            SiteTransform::Affine(affine) => format!(" @ affine {}", call(affine)),
            SiteTransform::Warp(warp) => format!(" @ warp r{warp}"),
            SiteTransform::KernelWarp(warp) => format!(" @ warp {}", call(warp)),
        };
    }
    text
}
