//! Snapshots of both results of the split.

use super::split;
use crate::ir::dump::FunctionDump;
use crate::ir::tests::{checked, documented_example};

/// The functions that the split changes or adds on the CPU, and then the transform kernel.
fn cpu_and_gpu_halves(script: &str) -> String {
    let source = checked(script).program;
    let (program, kernel) = split(&source);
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
