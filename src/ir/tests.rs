//! Snapshots of the IR that the checker makes of small scripts. Each shows the script, and then its dump.

use super::Unit;
use super::dump::FunctionDump;
use crate::source::Sources;

pub fn checked(script: &str) -> Unit {
    let (unit, problems) = crate::check::check(&mut Sources::new("test.rustle", script), &mut ());
    unit.unwrap_or_else(|| panic!("the script has errors: {problems:#?}"))
}

/// The first block of code in the header of a Rust file, so that a worked example is tested as it is written.
pub fn documented_example(rust_source: &str) -> String {
    let header = rust_source.lines().map_while(|line| line.strip_prefix("//!"));
    let lines = header.skip_while(|line| *line != " ```text").skip(1).take_while(|line| *line != " ```");
    lines.map(|line| format!("{}\n", line.strip_prefix(' ').unwrap_or(line))).collect()
}

/// The script, and the functions that the checker makes of it, but for those that are empty.
fn script_and_ir(script: &str) -> String {
    let unit = checked(script);
    let functions = (0..).map(super::FuncId).zip(&unit.program.functions);
    let shown = functions.filter(|(id, function)| *id != unit.make_state && !function.body.is_empty());
    let dumps: Vec<String> =
        shown.map(|(_, function)| FunctionDump::new(&unit.program, function).to_string()).collect();
    format!("{}\n----\n{}", script.trim(), dumps.join("\n"))
}

#[test]
fn constants_are_folded_unless_they_fail() {
    insta::assert_snapshot!(script_and_ir(
        "
const SIDE = 2 + 3
fn area(scale: float) -> float { return SIDE * SIDE * scale + sqrt(16) }
fn broken() -> float { return 1 / 0 }"
    ));
}

#[test]
fn every_loop_is_a_while_or_a_foreach() {
    insta::assert_snapshot!(script_and_ir(
        "
fn sum(xs: list[float], n: float) -> float {
    let total = 0
    for i in 0..n { if i == 3 { continue } total += i }
    foreach x in xs { total += x }
    while total > 100 { total /= 2 }
    return total
}"
    ));
}

#[test]
fn a_match_is_an_if_on_the_variants_number() {
    insta::assert_snapshot!(script_and_ir(
        "
enum Brush { Plain, Wide { width: float } }
fn width(brush: Brush) -> float {
    match brush {
        Brush.Plain => { return 1 }
        Brush.Wide => { return brush.width }
    }
}"
    ));
}

#[test]
fn an_assignments_target_is_evaluated_once() {
    insta::assert_snapshot!(script_and_ir(
        "
fn next() -> float { return 0 }
fn change(points: list[vec3]) {
    points[next()].x += 1
    points[0].zy = vec2(1, 2)
}"
    ));
}

#[test]
fn a_closure_copies_its_captures() {
    insta::assert_snapshot!(script_and_ir(
        "
fn adder(step: float) -> fn(float) -> float {
    return (x: float) -> float { return x + step }
}
let add = adder(2)
console << add(1)"
    ));
}

#[test]
fn optionals_and_results_are_members_side_by_side() {
    insta::assert_snapshot!(script_and_ir(
        "
fn read(text: string?) -> res<float> {
    return try (text ?? \"0\") as float
}"
    ));
}

#[test]
fn a_draw_site_keeps_its_transforms_apart() {
    insta::assert_snapshot!(script_and_ir(
        "
import shapes { circle }
fn ring(angle: float, tint: color) {
    let dot = circle(0, 0, 1, color: tint)@transform().scale(angle)
    out << dot@mat3_rotate(angle)
    gpu for i in 0..10 { out << circle(i, angle, 1) }
}"
    ));
}
