//! Generated programs must give the same answers on the VM and, from their exported text, in a compute shader.
//!
//! Each program runs on 16 argument lists. It is then drawn as a paint with some arguments captured, which tests the
//! split between the prelude and the kernel. `docs/testing.md` says what the programs hold, and how to run more.

mod device;
mod fast_math;
mod generator;
mod judge;
mod shrink;
mod tally;

use std::ops::Range;

use device::compute;
use generator::entry;
use judge::{check_library, check_paint};
use rustle_gpu::{Backend, Renderer};
use tally::Tally;

/// Shaders are kept small, because a driver's compile time grows faster than a shader's size.
const PROGRAMS_IN_A_SHADER: u64 = 4;

/// The seed and the text of each of these programs that can be exported.
fn exportable(seeds: Range<u64>, tally: &mut Tally) -> Vec<(u64, String)> {
    let admit = |seed| Some((seed, tally.admit(seed, |source| judge::library(source, &[entry(seed)]).map(drop))?));
    seeds.filter_map(admit).collect()
}

/// One script of several programs, and the names of their entries.
fn joined(programs: &[(u64, String)]) -> (String, Vec<String>) {
    programs.iter().map(|(seed, source)| (source.as_str(), entry(*seed))).unzip()
}

/// A script of the programs that the compiler does not find ambiguous, and the names of their entries.
pub fn batch(seeds: Range<u64>) -> (String, Vec<String>) {
    let mut tally = Tally::default();
    let programs = exportable(seeds, &mut tally);
    tally.assert_clean();
    joined(&programs)
}

/// Runs the function `f(a, b) -> float` of some WGSL on each pair of arguments.
pub fn run_on_pairs(wgsl: &str, arguments: &[[f32; 2]]) -> Vec<f32> {
    let harness = "@group(0) @binding(0) var<storage, read_write> numbers: array<vec2f>;
        @compute @workgroup_size(64) fn harness(@builtin(global_invocation_id) id: vec3u) {
            if id.x < arrayLength(&numbers) { numbers[id.x].x = f(numbers[id.x].x, numbers[id.x].y); }
        }";
    let answers = compute(&format!("{wgsl}\n{harness}"), arguments.len().div_ceil(64), arguments.as_flattened());
    answers.into_iter().step_by(2).collect()
}

/// The WGSL export of these functions.
fn library(source: &str, entries: &[String]) -> String {
    judge::library(source, entries).unwrap()
}

fn seeds() -> Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let first = setting("RUSTLE_FIRST_PROGRAM", 0);
    first..first + setting("RUSTLE_PROGRAMS", 160)
}

/// Writes a file in the folder that `RUSTLE_PROGRAMS_DIR` names, if it names one.
fn save(name: &str, text: &str) {
    if let Some(folder) = std::env::var_os("RUSTLE_PROGRAMS_DIR") {
        std::fs::write(std::path::Path::new(&folder).join(name), text).unwrap();
    }
}

/// A paint is not a plain translation: the CPU computes ahead whatever depends on its captures alone.
#[test]
fn generated_paints_mean_the_same_whatever_they_capture() {
    let mut renderers = [Backend::Cpu, Backend::Gpu].map(|backend| (backend, Renderer::new(backend).unwrap()));
    let mut tally = Tally::default();
    for seed in seeds() {
        // Staging is the same for both renderers, and the driver takes far longer, so few seeds go to the GPU.
        let renderers = &mut renderers[..if seed.is_multiple_of(17) { 2 } else { 1 }];
        tally.admit(seed, |source| check_paint(source, seed, renderers));
    }
    tally.assert_clean();
}

#[test]
fn generated_programs_mean_the_same_on_both_processors() {
    let mut tally = Tally::default();
    for first in seeds().step_by(PROGRAMS_IN_A_SHADER as usize) {
        let programs = exportable(first..(first + PROGRAMS_IN_A_SHADER).min(seeds().end), &mut tally);
        if programs.is_empty() {
            continue;
        }
        let (source, entries) = joined(&programs);
        // The browser's tests want only the text, and the driver takes nearly all the time.
        if std::env::var_os("RUSTLE_PROGRAMS_UNRUN").is_some() {
            save(&format!("{first}.rustle"), &source);
            match judge::library(&source, &entries) {
                Ok(wgsl) => save(&format!("{first}.wgsl"), &wgsl),
                Err(fault) => tally.fail(first, source, &fault, |source| judge::library(source, &entries).map(drop)),
            }
        } else if let Err(fault) = check_library(&source, &entries) {
            // The fault is put down to a program that fails alone, or else to all of them together.
            let alone = programs.into_iter().find_map(|(seed, source)| {
                let entries = vec![entry(seed)];
                check_library(&source, &entries).err().map(|fault| (seed, source, entries, fault))
            });
            let (seed, source, entries, fault) = alone.unwrap_or((first, source, entries, fault));
            tally.fail(seed, source, &fault, |source| check_library(source, &entries));
        }
    }
    tally.assert_clean();
}

/// The script must have a function with the signature [`MAIN`].
#[track_caller]
fn assert_agrees(source: &str) {
    check_library(source, &["main".to_owned()]).unwrap();
}

const MAIN: &str = "fn main(x: float, y: float, z: float) -> vec4";

#[test]
fn hundreds_of_arms() {
    let chain = |arm: fn(usize) -> String| (0..300).map(arm).collect::<Vec<_>>().join(" else ");
    let assigns = chain(|at| format!("if n == {at} {{ sum += {} }}", at % 7 + 1));
    let returns = chain(|at| format!("if n == {at} {{ return {} }}", at + 1));
    let choices: String = (0..300).map(|at| format!("n == {at} ? {} : ", at * 2)).collect();
    assert_agrees(&format!(
        "fn pick(n: float) -> float {{ {returns} else {{ return -1 }} }}
        {MAIN} {{
            let n = mod(x * 31 + y * 17 + z * 7, 330)
            let sum = 0
            for i in 0..2 {{ {assigns} else {{ break }} }}
            return vec4(sum, pick(n), {choices} -1, n)
        }}"
    ));
}

#[test]
fn a_long_sum_and_deep_brackets() {
    let sum: String = (0..3000).map(|at| format!(" + {} * {}", ["x", "y", "z"][at % 3], at % 5)).collect();
    let nested = format!("{}x{}", "(y - ".repeat(150), ")".repeat(150));
    let tests = format!("{}x > 1{}", "(y > z or (hash(x) < 0.9 and ".repeat(20), "))".repeat(20));
    let source = format!("{MAIN} {{ return vec4(0{sum}, {nested}, {tests} as float, 0) }}");
    crate::limits::on_the_promised_stack(move || assert_agrees(&source));
}

#[test]
fn constants_that_f32_cannot_hold() {
    assert_agrees(&format!(
        "const HUGE = 1e300
        {MAIN} {{ return vec4(min(x, HUGE), max(y, -1e39), (z < sqrt(-1)) as float, min(z, 3.4028234e38)) }}"
    ));
}

#[test]
fn lists_of_lists() {
    assert_agrees(&format!(
        "struct Row {{ let cells: list[vec2]  let open: bool }}
        let rows = [Row {{ cells: [vec2(1, 2)], open: true }}, Row {{ cells: [vec2(3, 4), vec2(5, 6)], open: false }}]
        {MAIN} {{
            let row = rows[mod(x, 2)]
            return vec4(row.cells[mod(y, row.cells.len)], row.open as float, rows.len)
        }}"
    ));
}
