//! The warning for a sketch in pixels that has no `resolution`.

use crate::command::{Folder, each_frame};

/// How many times `render` gives the warning.
fn warnings(script: &str, flags: &str) -> usize {
    let imports = "import shapes { circle, rect, line, text } import coords { resolution, origin, top_left }";
    let folder = Folder::with_script(&format!("{imports}\n{script}"));
    let ran = folder.rustle(&format!("render a.rustle --backend cpu --scale 0.01 {flags}")).succeeds();
    assert_eq!(ran.stderr.contains("W008"), ran.stderr.contains("resolution(800, 600)"), "{ran:?}");
    ran.stderr.matches("W008").count()
}

#[test]
fn a_blank_or_flooded_picture_gets_one_warning() {
    for script in [
        "out << circle(400, 300, 50)",
        "out << circle(0, 0, 100)",
        "out << text(0, 0, \"hello\", 24)",
        "origin(top_left) out << rect(0, 0, 100, 100, origin: top_left) << text(vec2(20, 30), \"hi\", 24)",
        "out << circle(0, 0, 100, render: outline) << line(vec2(10, 20), vec2(200, 20))",
        "out << circle(0, 0, 0.5)@mat3_translate(200, 0)",
        &each_frame("out << rect(0, 0, 800, 600, color: #00000011) << circle(100 + input.frame, 100, 4)"),
    ] {
        for flags in ["-o a.apng --frames 0..3", "-o a.svg --frame 2"] {
            assert_eq!(warnings(script, flags), 1, "{script}");
        }
    }
}

#[test]
fn a_picture_that_may_be_meant_gets_none() {
    for script in [
        "",
        "resolution(800, 800) out << circle(4000, 300, 50)",
        "out << circle(400, 300, 50) << circle(0, 0, 0.1)",
        "out << circle(400, 300, 50)@mat3_scale(0.001, 0.001)",
        "out << circle(400, 300, 50)@((p: vec2) -> vec2 { return p / 1000 })",
        "out << circle(400, 300, 50)  gpu for i in 0..1 { out << circle(0, 0, 0.1) }",
        "out << circle(-1.5, 0, 0.2)",
        "out << text(-1, 0, \"R\", 3)",
        "out << circle(0, -100, 99.5)",
        "out << rect(0, 0, 100, 0.01)@mat3_rotate(45)",
        "out << rect(0, 0, 100, 100, color: #00000011)",
        "out << rect(0, 0, 100, 100, color: (p: vec2) -> color { return hsv(p.x, 1, 1) })",
        "for i in -50..50 { out << line(vec2(i, -50), vec2(i, 50)) }",
        &each_frame("out << circle(input.frame * 100, 0, 0.1)"),
    ] {
        assert_eq!(warnings(script, "-o a.png --frame 2"), 0, "{script}");
    }
}
