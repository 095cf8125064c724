//! Snapshots of both results of the split.

use super::{CpuProgram, MAX_ENTRIES, split};
use crate::ir::dump::FunctionDump;
use crate::ir::tests::{checked, documented_example};

/// The functions that the split changes or adds on the CPU, and then the transform kernel.
fn cpu_and_gpu_halves(script: &str) -> String {
    let source = checked(script).program;
    let (CpuProgram { program, .. }, kernel) = split(&source);
    let dump = |program, function| FunctionDump::new(program, function).to_string();
    let before: Vec<String> = source.functions.iter().map(|function| dump(&program, function)).collect();
    let after = program.functions.iter().map(|function| dump(&program, function));
    let body = |text: &str| text.split_once('(').map(|(_, rest)| rest.to_owned());
    let changed: Vec<String> = after.filter(|text| before.iter().all(|old| body(old) != body(text))).collect();
    format!("{}\n---- CPU\n{}\n---- transform kernel\n{kernel}", script.trim(), changed.join("\n"))
}

#[test]
fn the_documented_example() {
    insta::assert_snapshot!(cpu_and_gpu_halves(&documented_example(include_str!("mod.rs"))));
}

#[test]
fn what_can_fail_stays_on_the_cpu_and_like_operands_share_a_function() {
    insta::assert_snapshot!(cpu_and_gpu_halves(
        "
import shapes { circle }
fn draw(direction: vec2, offset: vec2) {
    out << circle(0, 0, 1)@mat3_translate(direction.normalize() * 2)
    out << circle(0, 0, 2)@mat3_translate(offset * 2)
}"
    ));
}

#[test]
fn a_followed_variable_is_divided_on_the_gpu_even_with_no_room_for_entries() {
    let fill: String = (1..=MAX_ENTRIES).map(|n| format!("out << circle(0, 0, 1)@mat3_translate(a, {n})\n")).collect();
    let script = format!(
        "import shapes {{ circle }}
        let a = random()
        let v = vec2(a, a) * 2
        let w = vec2(a, a) * 3
        {fill}
        out << circle(0, 0, 1)@mat3_translate(v / 4 + w % vec2(5, 6))"
    );
    let (_, kernel) = split(&checked(&script).program);
    let last = kernel.program.function(*kernel.entries.last().unwrap());
    let text = FunctionDump::new(&kernel.program, last).to_string();
    assert!(text.contains('/') && text.contains('%'), "{text}");
}
