//! Snapshots of the prelude and the kernel that staging makes.

use super::{RuntimeValues, StageResult, StageTarget, stage};
use crate::ir::dump::FunctionDump;
use crate::ir::subset::{self, GpuRole};
use crate::ir::tests::{checked, documented_example};
use crate::ir::{Function, LocalId, Program};
use crate::source::Span;

/// In place of a function's name, the answer that a `gpu` loop has no `with` block around it.
const NO_PLACEMENT: &str = "";

/// Stands in for the VM: it answers each guard with the tag of the next of these functions.
struct ClosureTags<'p> {
    program: &'p Program,
    function_names: std::slice::Iter<'p, &'p str>,
}

impl RuntimeValues for ClosureTags<'_> {
    fn peek(&mut self, _: &Function, _: LocalId) -> StageResult<f64> {
        let name = self.function_names.next().expect("there are more guards than the test expects");
        if *name == NO_PLACEMENT {
            return Ok(0.0);
        }
        let index = self.program.functions.iter().position(|function| &*function.name == *name);
        Ok(1.0 + index.unwrap_or_else(|| panic!("there is no `{name}` in\n{}", self.program)) as f64)
    }

    fn restart(&mut self) {
        unreachable!("none of these scripts changes an object")
    }
}

/// Stages the closure whose function is named first. The others are the closures that it has captured.
fn prelude_and_kernel(script: &str, role: GpuRole, function_names: &[&str]) -> String {
    let program = checked(script).program;
    let mut tags = ClosureTags { program: &program, function_names: function_names.iter() };
    let effects = subset::function_effects(&program);
    let staged = stage(&program, &effects, StageTarget::Closure(role), Span::default(), &mut tags).unwrap();
    assert_eq!(tags.function_names.len(), 0, "there are fewer guards than the test expects");
    let prelude = FunctionDump::new(&program, &staged.prelude);
    format!("{}\n---- prelude\n{prelude}\n---- kernel\n{}", script.trim(), staged.kernel)
}

#[test]
fn the_documented_example() {
    let script = documented_example(include_str!("mod.rs"));
    insta::assert_snapshot!(prelude_and_kernel(&script, GpuRole::Paint, &["paint", "stripes_lambda"]));
}

#[test]
fn a_closure_chosen_for_each_pixel_becomes_a_branch() {
    let script = "
fn shade(p: vec2) -> color {
    let curve = (x: float) -> float { return x }
    if p.y > 0 { curve = (x: float) -> float { return x * p.y } }
    return color(curve(p.x), 0, 0)
}";
    insta::assert_snapshot!(prelude_and_kernel(script, GpuRole::Paint, &["shade"]));
}

#[test]
fn a_loop_with_no_known_end_is_metered() {
    let script = "
fn halve(p: vec2) -> vec2 {
    while p.length() > 1 { p /= 2 }
    return p
}";
    insta::assert_snapshot!(prelude_and_kernel(script, GpuRole::Warp, &["halve"]));
}

#[test]
fn a_gpu_loop_emits_shapes_and_reads_lists_as_slices() {
    let script = "
import shapes { circle }
fn draw(points: list[vec2], spin: float) {
    gpu for i in 0..points.len { out << circle(points[i], 1)@transform().rotate(spin + i) }
}";
    insta::assert_snapshot!(prelude_and_kernel(script, GpuRole::Loop, &["iteration", NO_PLACEMENT]));
}
