//! Holding the binary to one case.

use rustle_gpu::Image;
use serde_json::Value;

use super::case::Case;
use crate::command::{Folder, Ran};

pub struct Trial<'c> {
    case: &'c Case,
    folder: Folder,
    frames: u32,
    flags: String,
}

/// An object may have more fields than are wanted.
fn is_close(got: &Value, wanted: &Value) -> bool {
    match (got, wanted) {
        (Value::Object(got), Value::Object(wanted)) => {
            wanted.iter().all(|(key, wanted)| got.get(key).is_some_and(|got| is_close(got, wanted)))
        }
        (Value::Array(got), Value::Array(wanted)) => {
            got.len() == wanted.len() && got.iter().zip(wanted).all(|(got, wanted)| is_close(got, wanted))
        }
        _ => match (got.as_f64(), wanted.as_f64()) {
            (Some(got), Some(wanted)) => (got - wanted).abs() <= 1e-9 * wanted.abs().max(1.0),
            _ => got == wanted,
        },
    }
}

fn json(text: &str) -> Value {
    serde_json::from_str(text).unwrap_or_else(|error| panic!("{text}: {error}"))
}

impl<'c> Trial<'c> {
    pub fn new(case: &'c Case) -> Self {
        let folder = Folder::empty();
        let mut flags = case.said("args").join(" ").replace('\'', "");
        if !case.said("event").is_empty() {
            folder.write("events.jsonl", case.said("event").join("\n"));
            flags += " --events events.jsonl";
        }
        for (name, text) in case.said("file").iter().filter_map(|file| file.split_once(' ')) {
            folder.write(name, text);
        }
        Trial { case, folder, frames: case.said("frames").first().map_or(1, |count| count.parse().unwrap()), flags }
    }

    pub fn run(&self) {
        self.errors();
        self.values();
        self.expressions();
        self.picture("gpu");
        self.picture("cpu");
        self.shaders();
    }

    fn says_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| !self.case.said(word).is_empty())
    }

    fn call(&self, command: &str, script: &str, flags: &str) -> Ran {
        self.folder.write("case.rustle", script);
        self.folder.rustle(&format!("{command} case.rustle {flags}"))
    }

    fn evaluate(&self, script: &str) -> Ran {
        self.call("eval", script, &format!("--frames {} {}", self.frames, self.flags))
    }

    fn render(&self, script: &str, flags: &str) -> (Image, Value) {
        let flags = format!("-o out.png --stats --frame {} {flags} {}", self.frames - 1, self.flags);
        let stats = self.call("render", script, &flags).succeeds().json();
        (self.folder.image("out.png"), stats)
    }

    fn errors(&self) {
        if !self.says_any(&["error"]) {
            return;
        }
        let report = json(&self.call("check", &self.case.script, "--format json").fails(1, "").stdout);
        let errors = report.as_array().unwrap().iter().filter(|it| it["severity"] == "error");
        let found: Vec<String> = errors.map(|it| format!("{} {}", it["code"].as_str().unwrap(), it["line"])).collect();
        for wanted in self.case.said("error") {
            assert!(found.iter().any(|it| it == wanted || it[..4] == *wanted), "wanted {wanted}, got {report:#}");
        }
        for count in self.case.said("errors") {
            assert_eq!(found.len().to_string(), count, "{report:#}");
        }
    }

    fn values(&self) {
        for text in self.case.said("fails") {
            self.evaluate(&self.case.script).fails(1, text);
        }
        if !self.says_any(&["state", "shapes", "prints"]) {
            return;
        }
        let got = self.evaluate(&self.case.script).succeeds().json();
        for wanted in self.case.said("state") {
            assert!(is_close(&got["state"], &json(wanted)), "wanted {wanted}, got {}", got["state"]);
        }
        for count in self.case.said("shapes") {
            assert_eq!(got["shapes"], json(count));
        }
        if self.says_any(&["prints"]) {
            assert_eq!(got["console"], Value::from(self.case.said("prints")));
        }
    }

    fn expressions(&self) {
        for (word, row) in
            ["cpu", "both"].iter().flat_map(|word| self.case.said(word).into_iter().map(|row| (*word, row)))
        {
            let (question, answer) = row.rsplit_once(" => ").unwrap();
            let (expression, given) = question.split_once(" where ").unwrap_or((question, ""));
            let inputs: Vec<(&str, &str)> = given.split(',').filter_map(|input| input.split_once('=')).collect();
            let lets: String = inputs.iter().map(|(name, value)| format!("let {name} = {value}\n")).collect();
            let script = format!("{}{lets}state {{ let v = {expression} }}", self.case.script);
            let got = &self.evaluate(&script).succeeds().json()["state"]["v"];
            assert!(is_close(got, &json(answer)), "{question} is {got} on the CPU, not {answer}");
            for backend in ["gpu", "cpu"].iter().filter(|_| word == "both") {
                let script = self.green_if(expression, &inputs, &json(answer));
                let pixel = self.render(&script, &format!("--backend {backend}")).0.pixel(1, 1);
                assert_eq!(pixel, [0, 255, 0, 255], "{question} is not {answer} in a paint on the {backend}");
            }
        }
    }

    /// A script that is green where the expression has the wanted value.
    fn green_if(&self, expression: &str, inputs: &[(&str, &str)], wanted: &Value) -> String {
        let test = match wanted {
            Value::Bool(_) => format!("({expression}) == {wanted}"),
            Value::Array(parts) => {
                let size = parts.iter().map(|part| part.as_f64().unwrap().abs()).fold(1.0, f64::max);
                let vector = format!("vec{}{}", parts.len(), wanted.to_string().replace('[', "(").replace(']', ")"));
                format!("(({expression}) - {vector}).length() < {}", 1e-3 * size)
            }
            _ => {
                let size = wanted.as_f64().unwrap().abs();
                format!("abs(({expression}) - ({wanted})) < {}", if size > 0.0 { 1e-3 * size } else { 1e-4 })
            }
        };
        let unknown = |(name, value): &(&str, &str)| format!("let {name} = ({value}) + floor(at.x / 1000)\n");
        format!(
            "import canvas import coords {}coords.resolution(4, 4) coords.origin(coords.top_left)\n\
             canvas.background((at: vec2) -> color {{\n{}return {test} ? green : red }})",
            self.case.script,
            inputs.iter().map(unknown).collect::<String>()
        )
    }

    fn picture(&self, backend: &str) {
        if !self.says_any(&["size", "pixel", "most", "same"]) {
            return;
        }
        let (script, flags) = (&self.case.script, format!("--backend {backend}"));
        let (image, stats) = self.render(script, &flags);
        for size in self.case.said("size") {
            assert_eq!(format!("{}x{}", image.width, image.height), size);
        }
        for row in self.case.said("pixel") {
            let words: Vec<&str> = row.split([' ', ',']).collect();
            let got = image.pixel(words[0].parse().unwrap(), words[1].parse().unwrap());
            let wanted = u32::from_str_radix(&format!("{:f<8}", &words[2][1..]), 16).unwrap().to_be_bytes();
            let tolerance = words.get(3).map_or(2, |word| word.parse().unwrap());
            let is_near = got.iter().zip(wanted).all(|(got, wanted)| got.abs_diff(wanted) <= tolerance);
            assert!(is_near, "wanted {row}, got #{:08x} on the {backend}", u32::from_be_bytes(got));
        }
        for (key, most) in self.case.said("most").iter().filter_map(|row| row.split_once(' ')) {
            assert!(backend == "cpu" || stats[key].as_f64().unwrap() <= most.parse().unwrap(), "{key}: {stats}");
        }
        for (old, new) in self.case.said("same").iter().filter_map(|row| row.split_once(" => ")) {
            assert!(script.contains(old), "{old:?} is not in the script");
            assert!(image.pixels.chunks(4).any(|pixel| *pixel != image.pixels[..4]), "the picture is blank");
            let other = self.render(&script.replace(old, new), &flags).0;
            let changed = image.pixels.iter().zip(&other.pixels).filter(|(a, b)| a.abs_diff(**b) > 96).count();
            assert_eq!(image.pixels.len(), other.pixels.len());
            assert!(changed <= image.pixels.len() / 500, "{changed} channels change with {new:?} on the {backend}");
        }
    }

    fn shaders(&self) {
        if !self.says_any(&["shader"]) {
            return;
        }
        let exported = self.call("export", &self.case.script, "").succeeds().stdout;
        self.render(&self.case.script, "--backend gpu --dump-shaders used");
        let used: String =
            self.folder.list("used").iter().map(|name| self.folder.text(&format!("used/{name}"))).collect();
        for text in self.case.said("shader") {
            assert!(exported.contains(text), "{text:?} is not in the export");
            assert!(used.contains(text), "{text:?} is not in a shader that was run");
        }
    }
}
