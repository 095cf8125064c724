//! Snapshots of small scripts, each beside its bytecode.

use super::disassemble::disassemble;
use super::{Executable, Tracing};
use crate::ir::transform_split;
use crate::source::Sources;

/// The script, and then the bytecode of each function that it declares.
fn listing(script: &str) -> String {
    let (unit, problems) = crate::check::check(&mut Sources::new("test.rustle", script), &mut ());
    let unit = unit.unwrap_or_else(|| panic!("{problems:#?}"));
    let (program, _transform_kernel) = transform_split::split(&unit.program);
    let executable = Executable::new(unit.program.clone(), program, Tracing::Off).unwrap();
    let functions: Vec<String> = unit.named.iter().map(|(_, id)| disassemble(&executable, *id)).collect();
    format!("{}\n\n{}", script.trim(), functions.join("\n"))
}

#[test]
fn arithmetic_uses_immediates_and_fused_forms() {
    let script = "
fn scalars(a: float, b: float, c: float) -> float {
    let sum = a * b + c
    let cross = a * b - c * sum
    let shifted = 1 - cross / 4 + sum / 3
    return c - 2 * shifted
}

fn vectors(p: vec2, q: vec2) -> vec2 {
    return (p + q) * (p - q).length() + abs(q)
}";
    insta::assert_snapshot!(listing(script));
}

#[test]
fn loops_test_at_the_bottom() {
    let script = "
fn counted(n: float) -> float {
    let total = 0
    for i in 0..n {
        if i > 2 and total != 7 { total += i }
    }
    return total
}

fn halve(x: float) -> float {
    let rest = x
    while rest > 1 { rest /= 2 }
    return rest
}";
    insta::assert_snapshot!(listing(script));
}

#[test]
fn small_functions_are_inlined_and_recursive_ones_are_called() {
    let script = "
fn square(x: float) -> float { return x * x }

fn sum_of_squares(n: float) -> float {
    if n < 1 { return 0 }
    return square(n) + sum_of_squares(n - 1)
}

fn twice(f: fn(float) -> float, x: float) -> float { return f(f(x)) }";
    insta::assert_snapshot!(listing(script));
}

#[test]
fn structs_and_lists_are_read_in_parts() {
    let script = "
struct Ball {
    let radius: float
    let position: vec2
}

fn heights(points: list[vec2]) -> list[float] {
    let ball = Ball { radius: 2, position: points[0] }
    ball.radius = points[1].y
    let found = [ball.position.y]
    foreach point in points { found.push(point.y) }
    return found
}";
    insta::assert_snapshot!(listing(script));
}

#[test]
fn a_draw_builds_its_shape_in_registers() {
    let script = "
import shapes { circle }

fn dot_at(x: float, angle: float) {
    out << circle(vec2(x, 0), 0.25, color: #ff0000) @ transform().rotate(angle)
}";
    insta::assert_snapshot!(listing(script));
}
