//! Which scripts get a warning, and which similar ones do not.

use crate::command::each_frame;

/// The codes of the warnings about a script.
fn warnings(script: &str) -> Vec<String> {
    let source = format!("import shapes {{ circle }} import canvas {{ background }} {script}");
    let script = rustle_gpu::Script::compile("a.rustle", &source).unwrap();
    script.warnings().iter().map(|warning| warning.code().to_owned()).collect()
}

#[test]
fn a_change_to_a_copy_is_noticed_unless_it_has_a_use() {
    let in_a_frame = |body: &str| warnings(&format!("state {{ let ps = [vec2(0, 0)] }} {}", each_frame(body)));
    for lost in [
        "for p in s.ps { p.x += 1  out << circle(p, 1) }",
        "for p in s.ps { if p.x < 1 { p -= vec2(1, 0) }  out << circle(p, 1) }",
        "for p in [1, 2] { if p > 1 { p = 0 } }",
        "let p = s.ps[0]  p.x += 1",
        "for (i, p) in s.ps.enumerate() { p.x += i }",
        "for i in 0..1 { let x = s.ps[i].x  console << x  x++ }",
    ] {
        assert_eq!(in_a_frame(lost), ["W005"], "{lost}");
    }
    for used in [
        "for p in [vec2(0, 0)] { p.x += 1  out << circle(p, 1) }",
        "for p in s.ps { p *= 2  out << circle(p, 1) }",
        "let next: list[vec2] = []  for p in s.ps { p.x += 1  next.push(p) }  s.ps = next",
        "let i = 0  for p in s.ps { p.x += 1  s.ps[i] = p  i++ }",
        "let p = s.ps[0]  p.x += 1  s.ps[0] = p",
        "let p = s.ps[0]  for i in 0..3 { out << circle(p, 1)  p.x += 1 }",
        "for let x = s.ps[0].x; x < 3; x++ { }",
        "let ps = s.ps  ps[0].x += 1",
        "for (i, p) in s.ps.enumerate() { p.x += 1  s.ps[i] = p }",
        "let p = s.ps[0]  p.x += 1  background((q: vec2) -> color { return color(p, q) })",
    ] {
        assert_eq!(in_a_frame(used), [""; 0], "{used}");
    }
}

#[test]
fn a_pixel_is_noticed_as_a_position_unless_the_two_may_agree() {
    let with_image = |rest: &str| {
        warnings(&format!(
            "import images {{ image }} import coords {{ origin, top_left }} let a = image(1, 1, [red]) {rest}"
        ))
    };
    assert_eq!(with_image("let b = image(vec2(4), p => a.at(p))"), ["W011"]);
    assert_eq!(with_image("origin(\"bottom_left\")  let b = image(4, 4, p => a.at(p))"), ["W011"]);
    for right in [
        "origin(top_left)  let b = image(4, 4, p => a.at(p))",
        "let b = image(4, 4, p => a.at(p / 2 - 1))",
        "let b = image(4, 4, p => { p = p / 2 - 1  return a.at(p) })",
        "let b = image(4, 4, p => a.pixel(p))",
        "background(p => a.at(p))",
    ] {
        assert_eq!(with_image(right), [""; 0], "{right}");
    }
}

#[test]
fn a_colour_on_another_scale_is_noticed_where_it_is_drawn() {
    for clamped in [
        "background(color(220, 220, 220))",
        "out << circle(0, 0, 1, color: color(random(), 128, 0))",
        "out << circle(0, 0, 1, color: hsv(random(), 80, 100))",
        "out << circle(0, 0, 1, color: hsv(0.5, 80, 100))",
    ] {
        assert_eq!(warnings(clamped), ["W009"], "{clamped}");
    }
    for meant in [
        "background(color(255, 128, 0, 255) / 255)",
        "let c = color(255, 128, 0)  background(color(c.rgb / 255, 1))",
        "out << circle(0, 0, 1, color: color(2, 1.5, -1))",
        "out << circle(0, 0, 1, color: hsv(random() + 100, 1, 1))",
    ] {
        assert_eq!(warnings(meant), [""; 0], "{meant}");
    }
}
