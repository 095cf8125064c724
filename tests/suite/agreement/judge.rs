//! Decides whether GPU code gives what the VM gives.

use std::collections::BTreeSet;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rustle_gpu::{
    Backend, Diagnostic, Error, ExportOptions, RenderError, Renderer, Script, Severity, Sketch, Subject, Value,
};

use super::device::{Rng, compute};
use super::generator::entry;
use super::shrink::is_simple_statement;

/// Argument lists for each program.
const SAMPLES: usize = 16;

#[derive(Debug)]
pub enum Fault {
    /// The compiler cannot tell which object a name means, and asks for `.clone()`. It is allowed to.
    Ambiguous(Error),
    /// Any other error, at compile time or on the VM.
    Error(Error),
    Render(RenderError),
    Panic(String),
    /// The processors gave different answers.
    Disagreement(String),
}

impl From<Error> for Fault {
    fn from(error: Error) -> Fault {
        let asks_for_clone = |it: &Diagnostic| {
            it.code() == "G001" && it.help().is_some_and(|help| help.contains("one of its own with `.clone()`"))
        };
        if error.diagnostics().iter().any(asks_for_clone) { Fault::Ambiguous(error) } else { Fault::Error(error) }
    }
}

impl Fault {
    /// What faults with one cause are likely to share.
    pub fn kind(&self) -> String {
        let first_line = |text: &str| text.lines().next().unwrap_or_default().to_owned();
        let summary = match self {
            Fault::Ambiguous(error) | Fault::Error(error) => {
                let errors = error.diagnostics().iter().filter(|it| it.severity() == Severity::Error);
                Vec::from_iter(errors.map(Diagnostic::message).collect::<BTreeSet<_>>()).join("; ")
            }
            Fault::Render(error) => first_line(&error.to_string()),
            Fault::Panic(message) => format!("panic: {}", first_line(message)),
            Fault::Disagreement(_) => "the processors disagree".into(),
        };
        // Names are quoted, and they and the numbers differ from one program to the next.
        summary.split('`').step_by(2).collect::<Vec<_>>().join("_").replace(|it: char| it.is_ascii_digit(), "")
    }
}

impl std::fmt::Display for Fault {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Fault::Ambiguous(error) | Fault::Error(error) => error.fmt(formatter),
            Fault::Render(error) => error.fmt(formatter),
            Fault::Panic(text) | Fault::Disagreement(text) => text.fmt(formatter),
        }
    }
}

/// Turns a panic into a fault, so that a run goes on to its other programs.
fn guarded<T>(check: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(check)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(Fault::Panic(message.unwrap_or_default().into()))
    })
}

fn start(source: &str) -> Result<Sketch, Error> {
    Sketch::start(&Script::compile("test.rustle", source)?, &Default::default(), Box::new(()))
}

/// The WGSL export of these functions.
pub fn library(source: &str, entries: &[String]) -> Result<String, Fault> {
    let options = ExportOptions { subject: Subject::Functions(entries.into()), ..Default::default() };
    guarded(|| Ok(start(source)?.export(&options)?.text().unwrap().to_owned()))
}

/// Checks a program. While the compiler finds it ambiguous, a statement that the error shows is removed from it.
///
/// What is left still has names that may be aliases, and reads of them that the compiler holds to be safe. That is
/// where a mistake in the alias analysis would be.
pub fn pruning(source: &mut String, mut check: impl FnMut(&str) -> Result<(), Fault>) -> Result<(), Fault> {
    loop {
        let result = check(source);
        let Err(Fault::Ambiguous(error)) = &result else { return result };
        let report = error.to_string();
        let quoted = report.lines().filter_map(|line| line.split_once('|')?.0.trim().parse::<usize>().ok());
        let mut shown = [error.diagnostics()[0].start().0].into_iter().chain(quoted);
        let mut lines: Vec<_> = source.split_inclusive('\n').collect();
        let Some(line) = shown.find(|line| lines.get(line - 1).is_some_and(|it| is_simple_statement(it))) else {
            return result;
        };
        lines.remove(line - 1);
        *source = lines.concat();
    }
}

/// Runs functions of three floats that give a `vec4` on the VM and, from their WGSL, in a compute shader.
pub fn check_library(source: &str, entries: &[String]) -> Result<(), Fault> {
    let wgsl = library(source, entries)?;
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
    // A function's arguments depend only on its name, so that it fails in the same way when it is alone or shrunk.
    let arguments_for = |name: &String| {
        let mut rng = Rng::new(name.bytes().fold(0, |seed: u64, byte| seed.wrapping_mul(31).wrapping_add(byte.into())));
        [(); SAMPLES * 4].map(|()| {
            let range = rng.pick(&[4, 10, 100]);
            rng.below(range) as f32 - (range / 3) as f32
        })
    };
    let arguments: Vec<_> = entries.iter().flat_map(arguments_for).collect();
    guarded(|| {
        let answers = compute(&format!("{wgsl}\n{harness}"), entries.len(), &arguments);
        let mut sketch = start(source)?;
        for (at, (arguments, gpu)) in arguments.chunks(4).zip(answers.chunks(4)).enumerate() {
            let (name, arguments) = (&entries[at / SAMPLES], &arguments[..3]);
            let cpu = sketch.call(name, &arguments.iter().map(|&x| Value::Float(x.into())).collect::<Vec<_>>())?;
            if !matches!(cpu, Value::Vec4(cpu) if cpu.iter().zip(gpu).all(|(&cpu, &gpu)| cpu == f64::from(gpu))) {
                return Err(Fault::Disagreement(format!("{name}{arguments:?}: CPU {cpu:?}, GPU {gpu:?}")));
            }
        }
        Ok(())
    })
}

/// Draws a program as a paint, with some arguments captured. It is green where it gives what the VM gave.
pub fn check_paint(source: &str, seed: u64, renderers: &mut [(Backend, Renderer)]) -> Result<(), Fault> {
    let arguments = ["x, k, 3", "k, x, k", "k - 5, k, x", "x, x * 2, k", "k, 7, k * k"][seed as usize % 5];
    let call = format!("{}({arguments})", entry(seed));
    let source = format!("{source}let k = [{}][0]\n", seed % 11);
    guarded(|| {
        // Each call from outside finds the `gpu let`s as start-up left them, as each pixel does.
        let mut sketch = start(&format!("{source}fn answer(x: float) -> vec4 {{ return {call} }}"))?;
        let answer = |x: i32| Ok(sketch.call("answer", &[Value::Float(x.into())])?.to_string());
        let wanted = (-4..4).map(answer).collect::<Result<Vec<_>, Error>>()?.join(", ");
        let paint = format!(
            "import canvas import coords\ncoords.resolution(8, 1)\nlet wanted = [{wanted}]\n\
            canvas.background(p => {{ let x = floor(p.x)  return {call} == wanted[x + 4] ? green : red }})"
        );
        let frame = start(&format!("{source}{paint}"))?.step(1.0)?;
        for (backend, renderer) in renderers {
            let image = renderer.render(&frame, 1.0).map_err(|error| {
                // A device that has refused one frame refuses all that follow.
                *renderer = Renderer::new(*backend).unwrap();
                Fault::Render(error)
            })?;
            if image.pixels != [0, 255, 0, 255].repeat(8) {
                let capture = source.lines().last().unwrap();
                return Err(Fault::Disagreement(format!("{backend:?} does not draw this green:\n{capture}\n{paint}")));
            }
        }
        Ok(())
    })
}
