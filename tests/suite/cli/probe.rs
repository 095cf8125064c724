//! What `rustle probe` reports about a pixel.

use rustle_gpu::Image;
use serde_json::{Value, json};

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

const IMAGES: &str = "import images { image, layer, load }";

fn probe_json(script: &str, flags: &str) -> Value {
    serde_json::from_str(&probe(&format!("{IMAGES} {script}"), &format!("{flags} --format json"))).unwrap()
}

/// One field of each explained pixel, by its JSON pointer.
fn of_each_pixel(report: &Value, pointer: &str) -> Value {
    report["image_pixels"].as_array().unwrap().iter().map(|pixel| pixel.pointer(pointer).unwrap().clone()).collect()
}

/// A sketch whose frames each take some steps from an image of start-up. `spread` is given the last image and a pixel.
fn feedback(first: &str, spread: &str, steps: u32) -> String {
    let body = format!(
        "for step in 0..{steps} {{\nlet before = s.heat\ns.heat = image(10, 8, p => spread(before, p))\n}}\n\
         background(s.heat.nearest())"
    );
    format!(
        "state {{ let heat = image(10, 8, p => {first}) }}\n\
         fn spread(before: image, p: vec2) -> color {{\n{spread}\n}}\n{}",
        each_frame(&body)
    )
}

const STENCIL: &str = "let sum = 0
for i in 0..9 { sum += before.repeat().pixel(p + vec2(i % 3 - 1, floor(i / 3) - 1)).r }
return color(sum / 9 + 0.03125, 0, 0)";

#[test]
fn a_pixel_is_followed_into_a_layer_a_blur_and_a_file() {
    let script = format!(
        "{IMAGES}
let flag = load(\"two flags.png\").nearest()
let scene = layer(() => {{
    out << rect(50, 40, 80, 60, color: flag)
    out << circle(70, 40, 30, color: #808080, blend: multiply)
}})
let glow = scene.blur(1.5)
background(p => scene.at(p) + glow.at(p) * 0.5)"
    );
    let folder = Folder::with_script(&small(&script));
    let mut png = Vec::new();
    Image { width: 2, height: 1, pixels: vec![255, 0, 0, 255, 0, 255, 51, 255] }.write_png(&mut png).unwrap();
    folder.write("two flags.png", png);
    let report = folder.rustle("probe a.rustle --pixel 70,40").succeeds().stdout;
    insta::assert_snapshot!(format!("{script}\n---\n{report}"));

    // A layer has the picture's scale, and a file does not.
    let report = folder.rustle("probe a.rustle --pixel 140,80 --scale 2 --format json").succeeds().json();
    assert_eq!(of_each_pixel(&report, "/image/kind"), json!(["layer", "blur", "file"]));
    assert_eq!(of_each_pixel(&report, "/pixel"), json!([[140, 80], [140, 80], [1, 0]]));
    assert_eq!(of_each_pixel(&report, "/image/file"), json!([null, null, "two flags.png"]));
    let [layer, blur, _] = &report["image_pixels"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!((&layer["shapes"][1]["result"], &blur["sigma"]), (&json!([0, 128, 26, 255]), &json!(1.5)));
    assert_eq!(blur["source"]["explained_in"], 0);
}

#[test]
fn a_stencil_is_followed_by_its_centre_back_to_the_frame_before() {
    let script = feedback("black", STENCIL, 8);
    insta::assert_snapshot!(format!(
        "{script}\n---\n{}",
        probe(&format!("{IMAGES} {script}"), "--pixel 5,5 --frame 1")
    ));

    let report = probe_json(&script, "--pixel 5,5 --frame 1");
    assert_eq!(of_each_pixel(&report, "/pixel"), json!(vec![[0, 0]; 9]));
    assert_eq!(
        of_each_pixel(&report, "/color/0"),
        (8..=16).rev().map(|steps| f64::from(steps) / 32.0).collect::<Value>()
    );
    assert_eq!(report["image_pixels"][0]["run"]["reads"][0]["other_pixels"], 8);
    assert_eq!(report["image_pixels"][8]["image"]["kind"], "earlier_frame");
}

#[test]
fn a_long_chain_stops_at_the_limit() {
    let report = probe_json(&feedback("black", STENCIL, 300), "--pixel 55,45");
    let mut next: Vec<Value> = (1..16).map(Value::from).collect();
    next.push(Value::Null);
    assert_eq!(of_each_pixel(&report, "/run/reads/0/explained_in"), json!(next));
}

#[test]
fn a_nan_is_followed_to_where_it_began() {
    let spread = "let left = before.pixel(p - vec2(1, 0))\nreturn left + before.pixel(p)";
    let script = feedback("color(sqrt(p.x - 1), 0, 0)", spread, 3);
    let report = probe_json(&script, "--pixel 35,5");
    assert_eq!(of_each_pixel(&report, "/pixel"), json!([[3, 0], [2, 0], [1, 0], [0, 0]]));

    // The step that makes the first NaN is shown in full, though the same code has been shown already.
    let script = feedback("color(1, 0, 0)", "let less = before.pixel(p).r - 1\nreturn color(sqrt(less), 0, 0)", 4);
    let report = probe(&format!("{IMAGES} {script}"), "--pixel 35,5");
    assert!(report.contains("less = -1") && !report.contains("less = 0"), "{report}");
}

#[test]
fn loops_and_warps_name_the_pixels_that_they_read() {
    let script = "let field = image(2, 1, [color(20, 0, 0), color(0, 30, 0)])
        gpu for i in 0..2 { out << circle(field.pixel(i, 0).r, 10, 4) }
        out << rect(20, -20, 10, 10)@(p => p + vec2(0, field.mirror().sample(vec2(1.25, 0.5)).g))";
    let report = probe_json(script, "--pixel 20,10");
    let reads = [0, 1].map(|shape| &report["shapes"][shape]["runs"][0]["reads"][0]);
    assert_eq!(json!(reads.map(|read| &read["pixel"])), json!([[0, 0], [1, 0]]));
    assert_eq!(json!(reads.map(|read| &read["color"])), json!([[20.0, 0.0, 0.0, 1.0], [0.0, 30.0, 0.0, 1.0]]));
    assert_eq!(of_each_pixel(&report, "/image/kind"), json!(["colors", "colors"]));
}

#[test]
fn a_picture_shows_no_code_whatever_draws_it() {
    for drawing in [
        "background(flag)",
        "out << polygon([vec2(0, 0), vec2(100, 0), vec2(100, 80)], color: flag)",
        "gpu for i in 0..1 { out << rect(50 + i, 40, 100, 80, color: flag) }",
    ] {
        let report = probe_json(&format!("let flag = image(2, 2, p => color(p.x, p.y, 0)) {drawing}"), "--pixel 80,10");
        let run = report["shapes"][0]["runs"].as_array().unwrap().last().unwrap();
        assert_eq!(json!([run["kind"], run["lines"], run["reads"][0]["pixel"]]), json!(["picture", [], [1, 0]]));
        assert_eq!(report["image_pixels"][0]["run"]["result"], json!([1.5, 0.5, 0.0, 1.0]));
    }
}

#[test]
fn an_image_that_the_cpu_has_read_is_not_called_old() {
    let body = "let made = image(2, 2, p => red)\nif made.pixel(0, 0).r > 0 { background(made) }";
    assert_eq!(
        of_each_pixel(&probe_json(&each_frame(body), "--pixel 1,1 --frame 1"), "/image/kind"),
        json!(["read_by_cpu"])
    );
}

#[test]
fn each_blend_is_named() {
    for (blend, words) in [
        ("add", "adds #ff8000, which makes #ffff80"),
        ("multiply", "multiplies by #ff8000, which makes #804000"),
        ("screen", "screens with #ff8000, which makes #ffc080"),
        ("erase", "erases with #ff8000, which makes #00000000"),
    ] {
        let script = format!("background(#808080) out << circle(9, 9, 5, color: #ff8000, blend: {blend})");
        let report = probe(&script, "--pixel 9,9");
        assert!(report.contains(words), "{report}");
        let shape = &probe_json(&script, "--pixel 9,9")["shapes"][0];
        assert_eq!(json!([shape["blend"], shape["additive"]]), json!([blend, blend == "add"]));
    }
}

#[test]
fn a_fill_its_edge_and_a_clear_are_each_listed() {
    let script = "import canvas { clear }
        with mat3_translate(50, 40) { out << arc(0, 0, 20, 0, 90, color: red, stroke: green, weight: 6) }
        out << triangle(0, 0, 200, 0, 0, 200, color: blue)
        clear(#ffffff80)";
    let report = probe_json(script, "--pixel 63,53");
    let field = |name| Value::from_iter(report["shapes"].as_array().unwrap().iter().map(|shape| shape[name].clone()));
    assert_eq!(field("kind"), json!(["arc", "arc", "triangle", "clear"]));
    assert_eq!(field("color"), json!([[255, 0, 0, 255], [0, 255, 0, 255], [0, 0, 255, 255], [255, 255, 255, 128]]));
}
