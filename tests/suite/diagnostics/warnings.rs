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

#[test]
fn radians_are_noticed_where_degrees_are_wanted() {
    let in_a_frame = |body: &str| {
        let declarations = "import shapes { arc }  state { let a = 0 }  param turn = 0 \
            fn spin(by: float) -> mat3 { return mat3_rotate(by) }";
        let variables = "let t = input.time  let v = input.mouse  let m = mat3()";
        warnings(&format!("{declarations} {}", each_frame(&format!("{variables}  {body}"))))
    };
    for wrong in [
        "m = mat3_rotate(PI / 4)",
        "m = mat3_rotate(-TAU / 7)",
        "m = mat3_rotate(radians(30))",
        "m = mat3_rotate(radians(t))",
        "m = mat3_rotate(atan2(3, 4))",
        "m = mat3_rotate(t * TAU)",
        "m = mat3_rotate(random(TAU))",
        "m = mat3_rotate(map(t, 0, 9, 0, PI))",
        "console << v.rotate(v.angle())",
        "let a = atan2(v.y, v.x)  let b = a + PI / 2  m = mat3_rotate(-b)",
        "let step = TAU / floor(t)  for i in 0..9 { m = mat3_rotate(i * step) }",
        "s.a += PI / 60  m = mat3_rotate(s.a)",
        "m = spin(PI / 6)",
        "out << circle(v, 1)@transform().rotate(v.angle_to(v))",
        "out << arc(v, 1, 0, PI)",
        "out << arc(0, 0, 1, 0, t * TAU, stroke: red)",
        "let a = v.angle()  gpu for i in 0..9 { out << circle(v, 1)@mat3_rotate(a) }",
    ] {
        assert_eq!(in_a_frame(wrong), ["W015"], "{wrong}");
    }
    for right in [
        "45",
        "1.5",
        "t",
        "turn",
        "s.a",
        "360 / 7",
        "degrees(PI / 4)",
        "degrees(v.angle())",
        "v.angle() * 180 / PI",
        "v.angle() / TAU * 360",
        "v.angle() * (180 / PI)",
        "v.angle() * 57.3",
        "v.angle() / (PI / 180)",
        "sin(t * TAU) * 10",
        "sin(t * PI)",
        "map(v.angle(), -PI, PI, 0, 360)",
        "180 * (3 - sqrt(5))",
    ] {
        assert_eq!(in_a_frame(&format!("m = mat3_rotate({right})")), [""; 0], "{right}");
    }
    for right in [
        "let a = v.angle()  a = degrees(a)  m = mat3_rotate(a)",
        "let a = v.angle()  a *= 180 / PI  m = mat3_rotate(a)",
        "let k = 180 / PI  m = mat3_rotate(v.angle() * k)",
        "s.a += 0.5  m = mat3_rotate(s.a)",
        "m = spin(30)",
    ] {
        assert_eq!(in_a_frame(right), [""; 0], "{right}");
    }
}

#[test]
fn a_hue_that_is_not_in_turns_is_noticed() {
    let of_hue = |hue: &str| {
        let body =
            format!("let t = input.time  s.n += 1  s.x += 0.01  for i in 0..36 {{ console << hsv({hue}, 1, t) }}");
        warnings(&format!("state {{ let n = 0  let x = 0  let still = 0 }}  param tone = 0  {}", each_frame(&body)))
    };
    let whole = ["i", "i * 10", "120", "s.n", "input.frame % 360", "floor(t)", "float(int(t))"];
    for wrong in whole.into_iter().chain(["random(360)", "t * 360", "t % 360", "map(t, 0, 1, 0, 360)", "degrees(t)"]) {
        assert_eq!(of_hue(wrong), ["W016"], "{wrong}");
    }
    for right in ["0", "1", "0.6", "t", "i / 36", "i * 0.618", "i + t", "s.x", "s.still", "tone", "random(360) / 360"] {
        assert_eq!(of_hue(right), [""; 0], "{right}");
    }
}
