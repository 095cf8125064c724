//! A file that is no script gets one line that says what it is. A script with foreign habits keeps its errors.

use serde_json::json;

use crate::command::{Folder, RUSTLE, run};

const GLSL: &str = "#version 330\nout vec4 colour;\nvoid main() { colour = vec4(1.0); }\n";

fn utf16(text: &str) -> Vec<u8> {
    format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect()
}

fn foreign_files() -> Vec<(Vec<u8>, &'static str)> {
    let folder = Folder::with_script("");
    folder.render("--backend cpu --scale 0.01");
    let noise = (0..100_000_u32).map(|n| (n.wrapping_mul(2_654_435_761) >> 24) as u8);
    let texts = [
        (GLSL, "a GLSL shader"),
        ("// let it glow\nvoid mainImage(out vec4 c, in vec2 p) { c = vec4(p, 0, 1); }", "a GLSL shader"),
        ("float box(vec2 p, vec2 size) { return length(max(abs(p) - size, 0.)); }", "a GLSL shader"),
        ("@fragment\nfn main() -> @location(0) vec4f { let a = 1.0; return vec4f(a); }", "a WGSL shader"),
        ("fn turn(p: vec2<f32>) -> vec2<f32> { var q = p; return vec2<f32>(-q.y, q.x); }", "a WGSL shader"),
        ("float4 main(float2 uv : TEXCOORD0) : SV_Target { return float4(uv, 0, 1); }", "an HLSL shader"),
        ("function setup() { createCanvas(400, 400); }\nfunction draw() { circle(9, 9, 9); }", "JavaScript"),
        ("import * as THREE from 'three';\nconst scene = new THREE.Scene();", "JavaScript"),
    ];
    let mut files = vec![
        (folder.read("a.png"), "a PNG image"),
        ([b"PK\x03\x04\x14\0\0\0a.rustle".as_slice(), b"out << circle(0, 0, 1)"].concat(), "a zip archive"),
        (b"\0\x01\0\0\0\x0f\0\x80\0\x03\0\x70GDEF".to_vec(), "a font"),
        (noise.collect(), "binary data"),
        (utf16(GLSL), "a GLSL shader"),
    ];
    files.extend(texts.map(|(text, kind)| (text.into(), kind)));
    files
}

#[test]
fn a_foreign_script_or_module_gets_one_line() {
    let folder = Folder::with_script("\nimport \"other\" { f }\nf()");
    for (bytes, kind) in foreign_files() {
        folder.write("other", bytes);
        let verdict = format!("seems to be {kind}, and not a Rustle script\n");
        assert_eq!(folder.rustle("check other").fails(1, "").stderr, format!("error: other:1: this file {verdict}"));
        let imported = folder.rustle("check a.rustle").fails(1, "").stderr;
        assert_eq!(imported, format!("error: a.rustle:2: cannot import \"other\": it {verdict}"));
    }
}

#[test]
fn every_command_says_the_same() {
    let folder = Folder::empty();
    for command in ["check", "eval", "explain", "export", "probe --pixel 0,0", "render -o a.png", "render -o a.svg"] {
        let ran = run(folder.command(command).arg(RUSTLE), "").fails(1, "seems to be an executable");
        assert_eq!(ran.stderr.lines().count(), 1, "{command}: {ran:?}");
    }
    folder.write("a.frag", GLSL);
    let report = folder.rustle("check a.frag --format json").fails(1, "").json();
    let message = "this file seems to be a GLSL shader, and not a Rustle script";
    let wanted =
        json!({"code": "P001", "severity": "error", "message": message, "file": "a.frag", "line": 1, "column": 1});
    assert_eq!(report, json!([wanted]));
}

#[test]
fn a_script_with_foreign_habits_keeps_its_errors() {
    for script in [
        "float x = 1",
        "import { circle } from \"shapes\"",
        "function f() { var x = 1 }",
        "import shapes { circle }\nvar a = 1  var b = 2  var c = Math.PI\nout << circle(a, b, c)",
        "#define N 3\nfn glow(p: vec2) -> color { vec2 q = p  vec3 c = vec3(1)  return gl_FragColor }",
        "fn half(x: f32, y: f32) -> f32 { let mut z = x  return z }",
        "// void main() { gl_FragColor = c; }\nvar x = \"#version 330\"",
        "console << 1 \0\0\0\0\0\0\0\0",
    ] {
        let ran = Folder::with_script(script).rustle("check a.rustle").fails(1, "error[");
        assert!(!ran.stderr.contains("seems to be"), "{ran:?}");
    }
}

#[test]
fn a_script_that_compiles_is_never_refused() {
    let folder = Folder::empty();
    let scripts = [
        "const gl_FragColor = red".into(),
        format!("/* {} */", "\x02\x01".repeat(99)).into_bytes(),
        utf16("const gl_Position = 1"),
    ];
    for script in scripts {
        folder.write("a.rustle", script);
        folder.rustle("check a.rustle").succeeds();
    }
}
