//! Strings, results, the console and files.

use super::Cpu::{self, Native};
use super::{Builtin, Effect, Intrinsic, NativeCall, ParamRole, Sugar, row};
use crate::heap::Fault;
use crate::host::Level;
use crate::limits;

pub fn rows() -> Vec<Builtin> {
    let file_access = |signature, doc, body| row(signature, doc, Native(body)).effect(Effect::External);
    let console = |signature, body| row(signature, "", Native(body)).effect(Effect::Prints);
    vec![
        row(
            "fixed(x: float, decimals: float) -> string",
            "A number with this many decimals, up to 20: `fixed(PI, 2)` is `\"3.14\"`. Halves go away from zero, and \
             zero has no sign.",
            Native(|call| call.set_text_result(fixed(call.args[0], (call.args[1] as usize).min(20)))),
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
        )
        .intrinsic(Intrinsic::Split),
        row(
            "string.slice(from: float, to: float) -> string",
            "The characters from `from` up to `to`. Both are clamped.",
            Native(slice),
        )
        .role(1, ParamRole::Position)
        .role(2, ParamRole::Position),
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

/// Rust rounds the exact value of a number too, but takes a tie to the even digit and keeps the sign of zero.
fn fixed(number: f64, decimals: usize) -> String {
    let size = number.abs();
    // A binary fraction has as many decimals as it has bits, and its last decimal is a 5.
    let is_tie = (size * (1u32 << decimals) as f64).fract() == 0.5;
    let digits = if decimals == 0 {
        format!("{:.0}", size.round())
    } else if is_tie {
        // The exact digits end in 25 or 75, so rounding them up carries nothing.
        let mut exact = format!("{size:.*}", decimals + 1);
        let last_digit = if exact.ends_with("25") { "3" } else { "8" };
        exact.replace_range(exact.len() - 2.., last_digit);
        exact
    } else {
        format!("{size:.decimals$}")
    };
    let is_zero = digits.chars().all(|digit| matches!(digit, '0' | '.'));
    if number < 0.0 && !is_zero { format!("-{digits}") } else { digits }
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

#[cfg(test)]
mod tests {
    use super::fixed;

    /// The expected digits come from integer arithmetic on the fraction `numerator / 2^bits`.
    #[test]
    fn fixed_rounds_the_exact_value_with_halves_away_from_zero() {
        let numerators = (0..200).chain((0..53).map(|bit| (1u128 << bit) + 1)).chain((1 << 53) - 9..1 << 53);
        for numerator in numerators {
            for bits in 0..24 {
                for decimals in 0..=20 {
                    let unit = 10u128.pow(decimals as u32);
                    let rounded = (2 * numerator * unit + (1 << bits)) >> (bits + 1);
                    let mut expected = (rounded / unit).to_string();
                    if decimals > 0 {
                        expected += &format!(".{:0decimals$}", rounded % unit);
                    }
                    let number = numerator as f64 / f64::from(1 << bits);
                    let sign = if rounded == 0 { "" } else { "-" };
                    assert_eq!(fixed(number, decimals), expected);
                    assert_eq!(fixed(-number, decimals), format!("{sign}{expected}"));
                }
            }
        }
    }
}
