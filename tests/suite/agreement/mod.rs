//! Generated programs must give the same answers on the VM and, from their exported text, in a compute shader.
//!
//! A seeded generator writes well-typed programs with branches, `match`, every kind of loop, `break`, `continue`, early
//! returns, `++` inside expressions, calls, shadowing, closures, pairs, optionals, structs, lists and ranges, under names
//! that the shading languages reserve. All their numbers are whole and below 2^24, so the two processors must agree
//! exactly. Each program runs on 16 argument lists. It is then drawn as a paint with some arguments captured, which
//! tests the split between the prelude and the kernel.
//!
//! `RUSTLE_PROGRAMS` says how many to try and `RUSTLE_FIRST_PROGRAM` the first seed. If `RUSTLE_PROGRAMS_DIR` names
//! a folder, each batch's script and WGSL are saved there. With `RUSTLE_PROGRAMS_UNRUN` they are not run, which is for
//! the browser's tests: they want only the text, and the driver takes nearly all the time.

mod device;
mod expressions;
mod fast_math;
mod generator;

use std::ops::Range;

use device::{Rng, compute};
use rustle_gpu::{Backend, Renderer, Subject, Target, Value};

use crate::export::{export, start};

/// Shaders are kept small, because a driver's compile time grows faster than a shader's size.
const PROGRAMS_IN_A_SHADER: u64 = 4;
/// Argument lists for each program.
const SAMPLES: usize = 16;

/// A script of several programs, and the names of their entries.
pub fn batch(seeds: Range<u64>) -> (String, Vec<String>) {
    (seeds.clone().map(generator::program).collect(), seeds.map(|seed| format!("main_{seed}")).collect())
}

/// Runs functions of three floats that give a `vec4` on both processors, and describes where they differ.
fn disagreements(source: &str, entries: &[String], wgsl: &str) -> Vec<String> {
    let call = |(at, name)| format!("case {at}u: {{ numbers[at] = {name}(x.x, x.y, x.z); }}\n");
    let harness = format!(
        "@group(0) @binding(0) var<storage, read_write> numbers: array<vec4f>;
        @compute @workgroup_size({SAMPLES})
        fn harness(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {{
            let at = id.x;
            let x = numbers[at];
            switch group.x {{ {} default: {{}} }}
        }}",
        entries.iter().enumerate().map(call).collect::<String>()
    );
    let mut rng = Rng::new(source.len() as u64);
    let argument = |_| {
        let range = rng.pick(&[4, 10, 100]);
        rng.below(range) as f32 - (range / 3) as f32
    };
    let arguments: Vec<_> = (0..entries.len() * SAMPLES * 4).map(argument).collect();
    let answers = compute(&format!("{wgsl}\n{harness}"), entries.len(), &arguments);

    let mut sketch = start(source);
    let mut failures = Vec::new();
    for (at, (arguments, gpu)) in arguments.chunks(4).zip(answers.chunks(4)).enumerate() {
        let (name, arguments) = (&entries[at / SAMPLES], &arguments[..3]);
        let cpu = sketch.call(name, &arguments.iter().map(|&x| Value::Float(x.into())).collect::<Vec<_>>());
        if !matches!(cpu, Ok(Value::Vec4(cpu)) if cpu.iter().zip(gpu).all(|(&cpu, &gpu)| cpu == f64::from(gpu))) {
            failures.push((name, format!("{name}{arguments:?}: CPU {cpu:?}, GPU {gpu:?}")));
        }
    }
    failures.dedup_by_key(|(name, _)| *name);
    failures.into_iter().map(|(_, fault)| fault).collect()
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
    export(source, Subject::Functions(entries.into()), Target::Wgsl).unwrap().text().unwrap().to_owned()
}

fn seeds() -> Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let first = setting("RUSTLE_FIRST_PROGRAM", 0);
    first..first + setting("RUSTLE_PROGRAMS", 300)
}

/// A paint is not a plain translation: the CPU computes ahead whatever depends on its captures alone. So each program
/// is also drawn, with some arguments captured, and is green where it gives what the VM gave.
#[test]
fn generated_paints_mean_the_same_whatever_they_capture() {
    let mut renderers = [Backend::Cpu, Backend::Gpu].map(|backend| Renderer::new(backend).unwrap());
    let mut is_green = |seed: &u64| {
        let arguments = ["x, k, 3", "k, x, k", "k - 5, k, x", "x, x * 2, k", "k, 7, k * k"][*seed as usize % 5];
        let call = format!("main_{seed}({arguments})");
        let source = format!(
            "import canvas import coords\n{}coords.resolution(8, 1)\nlet k = [{}][0]\nlet wanted: list[vec4] = []
            for x in -4..4 {{ wanted.push({call}) }}
            canvas.background((p: vec2) -> color {{ let x = floor(p.x)  return {call} == wanted[x + 4] ? green : red }})",
            generator::program(*seed),
            seed % 11,
        );
        let frame = start(&source).step(1.0).unwrap();
        // Staging is the same for both renderers, and the driver takes far longer, so few seeds go to the GPU.
        let renderers = &mut renderers[..if seed.is_multiple_of(17) { 2 } else { 1 }];
        renderers.iter_mut().all(|renderer| renderer.render(&frame, 1.0).unwrap().pixels == [0, 255, 0, 255].repeat(8))
    };
    assert_eq!(seeds().filter(|seed| !is_green(seed)).collect::<Vec<_>>(), [0; 0]);
}

#[test]
fn generated_programs_mean_the_same_on_both_processors() {
    let mut failures = Vec::new();
    for seed in seeds().step_by(PROGRAMS_IN_A_SHADER as usize) {
        let (source, entries) = batch(seed..(seed + PROGRAMS_IN_A_SHADER).min(seeds().end));
        let save = |extension, text: &str| {
            if let Some(folder) = std::env::var_os("RUSTLE_PROGRAMS_DIR") {
                std::fs::write(std::path::Path::new(&folder).join(format!("{seed}.{extension}")), text).unwrap();
            }
        };
        save("rustle", &source);
        let result = std::panic::catch_unwind(|| {
            let wgsl = library(&source, &entries);
            save("wgsl", &wgsl);
            if std::env::var_os("RUSTLE_PROGRAMS_UNRUN").is_some() {
                return Vec::new();
            }
            disagreements(&source, &entries, &wgsl)
        });
        failures.extend(result.unwrap_or_else(|_| vec![format!("the batch from seed {seed} did not run")]));
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

/// The script must have a function with the signature [`MAIN`].
#[track_caller]
fn assert_agrees(source: &str) {
    let entries = ["main".to_owned()];
    assert_eq!(disagreements(source, &entries, &library(source, &entries)), [""; 0]);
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
