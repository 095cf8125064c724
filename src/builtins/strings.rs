//! Strings, results, the console and files.

use super::Cpu::{self, Native};
use super::{Builtin, Effect, Intrinsic, NativeCall, Sugar, row};
use crate::heap::Fault;
use crate::host::Level;
use crate::limits;

pub fn rows() -> Vec<Builtin> {
    let file_access = |signature, doc, body| row(signature, doc, Native(body)).effect(Effect::External);
    let console = |signature, body| row(signature, "", Native(body)).effect(Effect::Prints);
    vec![
        row(
            "fixed(x: float, decimals: float) -> string",
            "A number with this many decimals, up to 20: `fixed(PI, 2)` is `\"3.14\"`.",
            Native(|call| call.set_text_result(format!("{:.*}", (call.args[1] as usize).min(20), call.args[0]))),
        ),
        row(
            "string.len() -> float",
            "The number of characters. Also a field: `s.len`.",
            Native(|call| call.set_result(call.text(0).chars().count() as f64)),
        )
        .intrinsic(Intrinsic::StringLength),
        row(
            "string.contains(part: string) -> bool",
            "Whether the part occurs.",
            Native(|call| call.set_result(call.text(0).contains(call.text(1)))),
        ),
        row(
            "string.starts_with(part: string) -> bool",
            "Whether it begins so.",
            Native(|call| call.set_result(call.text(0).starts_with(call.text(1)))),
        ),
        row(
            "string.ends_with(part: string) -> bool",
            "Whether it ends so.",
            Native(|call| call.set_result(call.text(0).ends_with(call.text(1)))),
        ),
        row(
            "string.trim() -> string",
            "Without white space at either end.",
            Native(|call| call.set_text_result(call.text(0).trim().to_owned())),
        ),
        row(
            "string.to_upper() -> string",
            "In capitals.",
            Native(|call| call.set_text_result(call.text(0).to_uppercase())),
        ),
        row(
            "string.to_lower() -> string",
            "In small letters.",
            Native(|call| call.set_text_result(call.text(0).to_lowercase())),
        ),
        row(
            "string.replace(old: string, new: string) -> string",
            "With every `old` changed to `new`.",
            Native(replace),
        ),
        row(
            "string.split(separator: string) -> list[string]",
            "The pieces between separators; with `\"\"`, the characters.",
            Native(split),
        ),
        row(
            "string.slice(from: float, to: float) -> string",
            "The characters from `from` up to `to`. Both are clamped.",
            Native(slice),
        ),
        row("ok(value: T) -> res<T>", "A success.", Cpu::Sugar(Sugar::Ok)),
        row(
            "error(message: string) -> res<T>",
            "A failure. It takes its type from where it is used.",
            Cpu::Sugar(Sugar::Error),
        ),
        row("(fail)(message: string)", "", Native(|call| Err(Fault::new(call.joined("")?))))
            .intrinsic(Intrinsic::Fail)
            .diverging(),
        console("(log)(value: T)", |call| print(call, Level::Log)).intrinsic(Intrinsic::Print(Level::Log)),
        console("(warn)(value: T)", |call| print(call, Level::Warn)).intrinsic(Intrinsic::Print(Level::Warn)),
        console("(error)(value: T)", |call| print(call, Level::Error)).intrinsic(Intrinsic::Print(Level::Error)),
        file_access("file::read(path: string) -> res<string>", "A file's text.", |call| read(call, false)),
        file_access(
            "file::read_lines(path: string) -> res<list[string]>",
            "A file's lines, without their ends.",
            |call| read(call, true),
        ),
        file_access(
            "file::write(path: string, text: string) -> res<bool>",
            "Replaces a file. It needs `--allow-write`.",
            |call| write(call, false),
        ),
        file_access(
            "file::append(path: string, text: string) -> res<bool>",
            "Adds to the end of a file. It needs `--allow-write`.",
            |call| write(call, true),
        ),
    ]
}

fn replace(call: &mut NativeCall) -> Result<(), Fault> {
    let (text, old, new) = (call.text(0), call.text(1), call.text(2));
    limits::check_text(text.matches(old).count().saturating_mul(new.len())).map_err(Fault::Limit)?;
    call.set_text_result(text.replace(old, new))
}

fn split(call: &mut NativeCall) -> Result<(), Fault> {
    let (text, separator) = (call.text(0).to_owned(), call.text(1).to_owned());
    let pieces = text.split(&separator).filter(|piece| !(separator.is_empty() && piece.is_empty()));
    call.out[0] = call.list_of_texts(pieces)?;
    Ok(())
}

fn slice(call: &mut NativeCall) -> Result<(), Fault> {
    let (from, to) = (call.args[1] as usize, call.args[2] as usize);
    call.set_text_result(call.text(0).chars().take(to).skip(from).collect())
}

fn print(call: &mut NativeCall, level: Level) -> Result<(), Fault> {
    let line = call.joined(" ")?;
    call.world.host.print(level, &line);
    Ok(())
}

fn read(call: &mut NativeCall, as_lines: bool) -> Result<(), Fault> {
    let result = match call.world.host.read(call.heap.text(call.args[0])) {
        Ok(text) if as_lines => Ok(call.list_of_texts(text.lines())?),
        Ok(text) => Ok(call.heap.allocate_text(&text)?),
        Err(message) => Err(message),
    };
    call.set_res_result(result)
}

fn write(call: &mut NativeCall, append: bool) -> Result<(), Fault> {
    let written = call.world.host.write(call.heap.text(call.args[0]), call.heap.text(call.args[1]), append);
    call.set_res_result(written.map(|()| 1.0))
}
