//! Runs the binary on a case's script, and holds what it gives to the case's directives.

use std::cell::OnceCell;

use rustle_gpu::Image;
use serde_json::Value;

use crate::case::{Case, CaseError};
use crate::command::{Folder, Ran};
use crate::directive::{Check, Directive, ExpectedValue, Setup};

/// The values of `--backend`, with the GPU first.
const BACKENDS: [&str; 2] = ["gpu", "cpu"];
const GREEN: [u8; 4] = [0, 255, 0, 255];

/// Returns the message as an error unless the condition holds.
macro_rules! ensure {
    ($condition:expr, $($message:tt)+) => {
        if !$condition {
            return Err(format!($($message)+));
        }
    };
}

/// Runs the case's checks in order, up to the first that fails.
pub fn run(case: &Case) -> Result<(), CaseError> {
    let runner = CaseRunner::new(case);
    for (line, directive) in &case.directives {
        if let Directive::Check(check) = directive {
            runner.check(check).map_err(|message| CaseError { line: *line, message })?;
        }
    }
    Ok(())
}

struct CaseRunner<'a> {
    case: &'a Case,
    folder: Folder,
    frames: u32,
    /// Given to every `eval` and `render`.
    flags: String,
    // Checks share these results, so that each command runs at most once on the case's own script.
    errors: OnceCell<Vec<Value>>,
    evaluation: OnceCell<Value>,
    renderings: OnceCell<[Rendering; 2]>,
    shaders: OnceCell<Shaders>,
}

struct Rendering {
    backend: &'static str,
    image: Image,
    statistics: Value,
}

struct Shaders {
    exported: String,
    /// All the shaders that the GPU renderer gave to wgpu, joined.
    compiled: String,
}

impl<'a> CaseRunner<'a> {
    fn new(case: &'a Case) -> Self {
        let folder = Folder::empty();
        let mut frames = 1;
        let mut flags = Vec::new();
        let mut events = Vec::new();
        for (_, directive) in &case.directives {
            let Directive::Setup(setup) = directive else { continue };
            match setup {
                Setup::Frames(count) => frames = count.get(),
                Setup::Args(args) => flags.push(args.as_str()),
                Setup::Event(event) => events.push(event.as_str()),
                Setup::File { name, text } => folder.write(name, text),
                Setup::Png { name, image } => {
                    let mut bytes = Vec::new();
                    image.write_png(&mut bytes).unwrap();
                    folder.write(name, bytes);
                }
            }
        }
        if !events.is_empty() {
            folder.write("events.jsonl", events.join("\n"));
            flags.push("--events events.jsonl");
        }
        CaseRunner {
            case,
            folder,
            frames,
            flags: flags.join(" "),
            errors: OnceCell::new(),
            evaluation: OnceCell::new(),
            renderings: OnceCell::new(),
            shaders: OnceCell::new(),
        }
    }

    fn check(&self, check: &Check) -> Result<(), String> {
        match check {
            Check::Error { code, line } => {
                let errors = self.errors();
                let is_wanted = |error: &Value| error["code"] == *code && line.is_none_or(|line| error["line"] == line);
                ensure!(errors.iter().any(is_wanted), "the errors are {:#}", Value::from(errors));
            }
            Check::ErrorCount(count) => {
                let errors = self.errors();
                ensure!(errors.len() == *count, "the errors are {:#}", Value::from(errors));
            }
            Check::Fails(text) => {
                let ran = self.eval(&self.case.script);
                ensure!(ran.status == Some(1) && ran.stderr.contains(text), "`eval` gave {ran:#?}");
            }
            Check::State(wanted) => {
                let state = &self.evaluation()["state"];
                ensure!(json_matches(state, wanted), "the state is {state}");
            }
            Check::ShapeCount(count) => {
                let shapes = &self.evaluation()["shapes"];
                ensure!(shapes == count, "there are {shapes} shapes");
            }
            Check::Prints(_) => {
                // The `prints` directives together are the whole console, so an extra line fails too.
                let console = &self.evaluation()["console"];
                ensure!(*console == Value::from(self.expected_console()), "the console has {console:#}");
            }
            Check::Cpu(expected) => self.check_on_vm(expected)?,
            Check::Both(expected) => {
                self.check_on_vm(expected)?;
                self.check_in_paint(expected)?;
            }
            Check::Size { width, height } => {
                for Rendering { backend, image, .. } in self.renderings() {
                    let size = (image.width, image.height);
                    ensure!(size == (*width, *height), "the size is {size:?} on the {backend}");
                }
            }
            Check::Pixel { x, y, color, tolerance } => {
                for Rendering { backend, image, .. } in self.renderings() {
                    let pixel = image.pixel(*x, *y);
                    let is_near = max_difference(&pixel, color) <= *tolerance;
                    ensure!(is_near, "the pixel is #{:08x} on the {backend}", u32::from_be_bytes(pixel));
                }
            }
            Check::MaxStatistic { key, max } => {
                let [Rendering { statistics, .. }, _] = self.renderings();
                let is_within = statistics[key].as_f64().is_some_and(|figure| figure <= *max);
                ensure!(is_within, "the GPU's statistics are {statistics}");
            }
            Check::SamePicture { old, new, tolerance } => self.check_same_picture(old, new, *tolerance)?,
            Check::Shader(text) => {
                let shaders = self.shaders();
                ensure!(shaders.exported.contains(text), "the text is not in the export");
                ensure!(shaders.compiled.contains(text), "the text is not in a shader that was run");
            }
        }
        Ok(())
    }

    fn expected_console(&self) -> Vec<&str> {
        let mut lines = Vec::new();
        for (_, directive) in &self.case.directives {
            if let Directive::Check(Check::Prints(line)) = directive {
                lines.push(line.as_str());
            }
        }
        lines
    }

    fn check_on_vm(&self, expected: &ExpectedValue) -> Result<(), String> {
        let mut script = self.case.script.clone();
        for (name, value) in &expected.variables {
            script += &format!("let {name} = {value}\n");
        }
        script += &format!("state {{ let v = {} }}", expected.expression);
        let value = &self.eval(&script).succeeds().json()["state"]["v"];
        ensure!(json_matches(value, &expected.value), "the value is {value} on the VM");
        Ok(())
    }

    /// Draws a paint that is green where the expression has the expected value.
    fn check_in_paint(&self, expected: &ExpectedValue) -> Result<(), String> {
        // Each variable adds a zero that depends on the pixel, so the expression is neither folded nor hoisted.
        let mut variables = String::new();
        for (name, value) in &expected.variables {
            variables += &format!("let {name} = ({value}) + floor(at.x / 1000)\n");
        }
        let script = format!(
            "import canvas import coords {}coords.resolution(4, 4) coords.origin(coords.top_left)\n\
             canvas.background((at: vec2) -> color {{\n{variables}return {} ? green : red }})",
            self.case.script,
            paint_condition(expected)?,
        );
        for backend in BACKENDS {
            let pixel = self.render(&script, backend, "").image.pixel(1, 1);
            ensure!(pixel == GREEN, "the value is wrong in a paint on the {backend}");
        }
        Ok(())
    }

    fn check_same_picture(&self, old: &str, new: &str, tolerance: u8) -> Result<(), String> {
        let changed_script = self.case.script.replace(old, new);
        ensure!(changed_script != self.case.script, "replacing `{old}` does not change the script");
        for Rendering { backend, image, .. } in self.renderings() {
            let is_blank = image.pixels.chunks(4).all(|pixel| *pixel == image.pixels[..4]);
            ensure!(!is_blank, "the picture is blank on the {backend}");
            let changed = self.render(&changed_script, backend, "").image;
            ensure!((changed.width, changed.height) == (image.width, image.height), "the size changes");
            let difference = max_difference(&image.pixels, &changed.pixels);
            ensure!(difference <= tolerance, "a channel changes by {difference} on the {backend}");
        }
        Ok(())
    }

    /// The errors that `rustle check` reports, which must be at least one.
    fn errors(&self) -> &[Value] {
        self.errors.get_or_init(|| {
            let ran = self.rustle("check", &self.case.script, "--format json").fails(1, "");
            let mut diagnostics: Vec<Value> = serde_json::from_str(&ran.stdout).unwrap();
            diagnostics.retain(|diagnostic| diagnostic["severity"] == "error");
            diagnostics
        })
    }

    /// What `rustle eval` prints.
    fn evaluation(&self) -> &Value {
        self.evaluation.get_or_init(|| self.eval(&self.case.script).succeeds().json())
    }

    fn renderings(&self) -> &[Rendering; 2] {
        self.renderings.get_or_init(|| BACKENDS.map(|backend| self.render(&self.case.script, backend, "")))
    }

    fn shaders(&self) -> &Shaders {
        self.shaders.get_or_init(|| {
            let exported = self.rustle("export", &self.case.script, "").succeeds().stdout;
            self.render(&self.case.script, "gpu", "--dump-shaders shaders");
            let names = self.folder.list("shaders");
            let compiled = names.iter().map(|name| self.folder.text(&format!("shaders/{name}"))).collect();
            Shaders { exported, compiled }
        })
    }

    fn eval(&self, script: &str) -> Ran {
        self.rustle("eval", script, &format!("--frames {} {}", self.frames, self.flags))
    }

    /// Draws the last frame.
    fn render(&self, script: &str, backend: &'static str, extra_flags: &str) -> Rendering {
        let frame = self.frames - 1;
        let flags = format!("-o out.png --stats --frame {frame} --backend {backend} {extra_flags} {}", self.flags);
        let statistics = self.rustle("render", script, &flags).succeeds().json();
        Rendering { backend, image: self.folder.image("out.png"), statistics }
    }

    fn rustle(&self, subcommand: &str, script: &str, flags: &str) -> Ran {
        self.folder.write("case.rustle", script);
        self.folder.rustle(&format!("{subcommand} case.rustle {flags}"))
    }
}

/// Compares numbers to nine digits. An object may have more fields than are wanted.
fn json_matches(actual: &Value, wanted: &Value) -> bool {
    match wanted {
        Value::Object(fields) => actual.as_object().is_some_and(|actual| {
            fields.iter().all(|(key, wanted)| actual.get(key).is_some_and(|actual| json_matches(actual, wanted)))
        }),
        Value::Array(elements) => actual.as_array().is_some_and(|actual| {
            actual.len() == elements.len() && actual.iter().zip(elements).all(|(a, b)| json_matches(a, b))
        }),
        Value::Number(number) => match (actual.as_f64(), number.as_f64()) {
            (Some(actual), Some(wanted)) => (actual - wanted).abs() <= 1e-9 * wanted.abs().max(1.0),
            _ => false,
        },
        Value::Null | Value::Bool(_) | Value::String(_) => actual == wanted,
    }
}

/// Source text that tests the expression against its expected value. The GPU has only f32, so it compares three digits.
fn paint_condition(expected: &ExpectedValue) -> Result<String, String> {
    let ExpectedValue { expression, value, .. } = expected;
    let unsupported = || format!("a paint can check only a bool, a number or a vector, and not {value}");
    match value {
        Value::Bool(_) => Ok(format!("({expression}) == {value}")),
        Value::Number(number) => {
            let magnitude = number.as_f64().ok_or_else(unsupported)?.abs();
            let tolerance = if magnitude > 0.0 { 1e-3 * magnitude } else { 1e-4 };
            Ok(format!("abs(({expression}) - ({value})) < {tolerance}"))
        }
        Value::Array(components) => {
            let mut magnitude: f64 = 1.0;
            for component in components {
                magnitude = magnitude.max(component.as_f64().ok_or_else(unsupported)?.abs());
            }
            let arguments: Vec<String> = components.iter().map(Value::to_string).collect();
            let vector = format!("vec{}({})", components.len(), arguments.join(", "));
            Ok(format!("(({expression}) - {vector}).length() < {}", 1e-3 * magnitude))
        }
        Value::Null | Value::String(_) | Value::Object(_) => Err(unsupported()),
    }
}

/// The largest difference between corresponding channels.
fn max_difference(first: &[u8], second: &[u8]) -> u8 {
    first.iter().zip(second).map(|(a, b)| a.abs_diff(*b)).max().unwrap_or(0)
}
