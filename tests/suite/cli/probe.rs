//! What `rustle probe` reports about a pixel.

use serde_json::json;

use crate::command::{Folder, each_frame, small};

fn probe(script: &str, flags: &str) -> String {
    Folder::with_script(&small(script)).rustle(&format!("probe a.rustle {flags}")).succeeds().stdout
}

#[test]
fn a_paint_shows_its_locals_with_loops_folded() {
    let script = "\
fn halve(v: float) -> float {
    let half = v / 2
    return half
}
fn glow(p: vec2) -> color {
    let away = (p - vec2(47.5, 36.5)).length()
    let light = 256
    for let i = 0; i < away * 2; i++ {
        light = halve(light)
    }
    return color(light, 0, 0, 0.5)
}
background(white)
out << circle(50, 40, 20, color: glow) << circle(5, 5, 2)
out << rect(60.5, 40, 20, 20, color: blue)";
    insta::assert_snapshot!(format!("{script}\n---\n{}", probe(script, "--pixel 50,40")));
}

#[test]
fn a_fault_is_named_with_its_line() {
    let script =
        "let tints = [red, green]\nfn pick(p: vec2) -> color {\n    return tints[floor(p.x)]\n}\nbackground(pick)";
    let report = probe(script, "--pixel 7,0");
    assert!(report.lines().any(|line| line.contains("4 │ fault: index out of bounds")), "{report}");
    assert!(!probe(script, "--pixel 1,0").contains("fault"));
    let nan =
        probe("out << rect(5, 5, 10, 10, color: (p: vec2) -> color { return color(sqrt(-p.x), 0, 0) })", "--pixel 1,1");
    assert!(nan.starts_with("pixel 1,1 is #000000") && nan.contains("NaN colour draws nothing"), "{nan}");
}

#[test]
fn a_gpu_loop_names_its_iteration_and_a_warp_its_point() {
    let script = "\
fn slide(p: vec2) -> vec2 { return p + vec2(0, 30) }
gpu for i in 0..5000 {
    let x = (i - 3000) * 10
    out << circle(x, 10, 4, color: red)
}
out << rect(50, -20, 10, 10, color: #00ff0080)@slide";
    insta::assert_snapshot!(format!("{script}\n---\n{}", probe(script, "--pixel 50,10")));
}

#[test]
fn an_iteration_that_pushes_twice_is_reported_once() {
    let report = probe("gpu for i in 0..1 { let r = i + 5  out << circle(9, 9, r) << circle(8, 9, r) }", "--pixel 9,9");
    assert!(report.matches("r = 5").count() == 1 && report.contains("iteration 0, as above"), "{report}");
}

#[test]
fn a_lambda_goes_by_the_name_that_it_was_called_by() {
    let script = "fn gray(level: fn(float) -> float) -> fn(vec2) -> color {
        return (p: vec2) -> color { return white * level(p.x) }
    }
    background(gray((x: float) -> float { return x / 10 }))";
    let report = probe(script, "--pixel 2,0");
    assert!(report.contains("level() gives 0.25"), "{report}");
}

#[test]
fn shapes_past_the_limit_are_counted_and_the_colour_matches_the_render() {
    let body = "for i in 0..100 { out << circle(50 + random(), 40, 9, color: hsv(random(), 1, 1).with_alpha(0.02)) }";
    for history in [false, true] {
        let folder = Folder::with_script(&small(&format!("persist({history}) {}", each_frame(body))));
        let probe = folder.rustle("probe a.rustle --pixel 100,80 --scale 2 --frame 2 --format json").succeeds().json();
        assert_eq!(probe["color"], json!(folder.render("--backend cpu --scale 2 --frame 2").pixel(100, 80)));
        assert_eq!((&probe["omitted"], &probe["persisted"]), (&json!(68), &json!(history)));
    }
}
