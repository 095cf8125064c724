//! What people read when a script is wrong. Each snapshot shows the script, and then the report.

use crate::command::{Folder, each_frame};

fn report(name: &str, command: &str, scripts: &[&str]) {
    let shown = |script: &&str| {
        let ran = Folder::with_script(script).rustle(&format!("{command} a.rustle"));
        assert!(!ran.stderr.is_empty(), "nothing is said about: {script}");
        format!("{}\n\n{}", script.trim_end(), ran.stderr.trim_end())
    };
    insta::assert_snapshot!(name, scripts.iter().map(shown).collect::<Vec<_>>().join("\n\n==========\n\n"));
}

#[test]
fn text() {
    report(
        "text",
        "check",
        &[
            "let a = 1 $ 2",
            "let a = \"never closed\nlet b = 2",
            "let a = \"\\q\"",
            "/* never closed\nlet b = 2",
            "let a = “curly”",
            "let a = 3 − 1",
            "let a = #ff00f",
        ],
    );
}

#[test]
fn syntax() {
    report(
        "syntax",
        "check",
        &[
            "let = 3\nlet b = (1 + \nlet c = nope",
            "fn f(x: float) -> float {\n    return vec2(x, 1.length()\n}",
            "fn f() {\n    if true {\n}\nfn g() { }",
            "let x = -2 ** 2",
            "let x = 1\nif x = 2 { }",
            "fn f(x) { }",
            "function draw() { }\nvar x = 1",
        ],
    );
}

#[test]
fn names() {
    report(
        "names",
        "check",
        &[
            "let radius = 1\nlet d = radus * 2",
            "out << circle(0, 0, 1)",
            "let a = 1\nlet a = 2",
            "import shape { circle }\nimport shapes { circel }",
            "let v = vec2(1, 2)\nlet l = v.lenght() + v.z",
            "let x = mix(1, 2, 0.5)",
            "state { let a = 1 }\nstate { let b = 1 }",
            "break",
            "state { let t = 0 }\nfn on_update(s: State, input: Input) -> State { t += 1  return s }",
        ],
    );
}

#[test]
fn types() {
    report(
        "types",
        "check",
        &[
            "let x: float = \"three\"",
            "let n = 3\nif n { }",
            "fn f(a: float, b: vec2) { }\nf(1)\nf(1, 2)",
            "let s = \"n = \" + 3",
            "const N = 1\nN += 1",
            "let f = 1\nf(2)",
            "let xs = []",
            "fn f(x: float) -> float {\n    if x > 0 { return 1 }\n}",
            "fn f() { return 1 }",
            "fn on_update(s: State) -> State { return s }",
            "import shapes { circle }\nout << circle(0, 0, 1, colour: red) << circle(0, 0, 1, color: 3)",
            "let x: float? = none\nlet y = x + 1",
            "struct Ball { let pos: vec2  #let hits = 0 }\nlet a = Ball { }\nlet b = Ball { pos: vec2(0, 0), size: 1 }\nlet c = b.hits",
            "enum Tool { Pen, Eraser }\nmatch Tool.Pen { Tool.Pen => { } }",
        ],
    );
}

#[test]
fn habits_from_other_languages() {
    report(
        "habits",
        "check",
        &[
            "for i in 0..=3 { }\nlet same = 1 === 1\nlet xs: Vec<float> = []\nlet n = 1 << 2",
            "let ys = [1].map(x => x * 2)\nlet zs = [1].map(|x| x * 2)\nfor (const y of ys) { }",
            "enum Tool { Stamp(float) }\nimpl Tool { }\nfn f(b: float = 2) { }\nlet x: float\nlet y = 1\n# a comment",
            "let a = Math.sin(iTime) + vec2(1, 2).mag() + atan(1, 2)",
            "import shapes { circle }\nout << circle(0, 0, 1, red) << circle(0, 0, 1).rotate(3)\n\
         out << circle(0, 0, 1)@mat3() * mat3()",
            "import canvas { background }\nbackground((p: vec2) -> vec3 { return vec3(p, 0) })",
            "struct Ball { let r = 1  fn area() -> float { return r * 2 } }",
            "fn setup() { }\nfn on_update(s: State, input: Input) -> State { }",
            "let t = 0\nfn on_update(s: State, input: Input) -> State { t += input.dt  return s }",
            "let count = 0\nlet bump = () { count++ }",
            "let vs = [vec2(1, 2)]\nforeach v in vs { v.x += 5 }\nforeach v in vs { v.x += 5  console << v.x ^ 2 }",
            "fn on_update(s: State, input: Input) -> State {\n    console << input.held(\"space\")\n    \
             console << input.key_pressed == \"ArrowLeft\" << input.held(\"A\")\n    return s\n}\nfn on_click() { }",
            "use shapes::circle\nlet a = circle(0, 0, 1, color = red)\nlet b = [1, 2][0..1]",
        ],
    );
}

#[test]
fn more_habits() {
    report(
        "more_habits",
        "check",
        &[
            "let p = (1, 2)\nlet a = p.0",
            "let b = 1, c = 2\n#define N 4\nlet o = { x: 1 }",
            "let a = [0; 9]\nlet b: [float] = []\nfn id<T>(x: T) { }\nclass Ball { }",
            "enum Tool { Pen, Stamp { size: float } }\nlet t = Pen\nfn f(t: Tool) { match t { Tool.Stamp { size } => { } } }",
            "let xs = [1] + [2]\nlet ys = [1]\nys.forEach((x: float) { })\nys.map((x: float) { })\nlet no = not 1 < 2",
            "import shapes { circle }\nfill(red)\nout << circle(0, 0, 1, stroke: 2) << circle(0, 0, 1, color: \"red\")",
            "let down = (n: float) -> float { return down(n - 1) }\nlet a = 1  let b = 2\nfn swap() { (a, b) = (b, a) }",
            "let x = 1\nx == 2\nlet v = vec2(x, 2)\nv.normalize()\nfn reset() { }\nreset",
        ],
    );
}

#[test]
fn habits_from_p5() {
    report(
        "habits_from_p5",
        "check",
        &[
            "let v = createVector(1, TWO_PI)\nlet c = hsl(0, 1, 1) + orange\nlet w = vec2(1, 2).add(vec2(1, 2))",
            "fn f(input: Input) {\n    if input.mouseIsPressed { }\n    if input.key_pressed { }\n}",
            "state { let x = 0 }\nfn f() {\n    state.x += 1\n    console << state\n}",
            "let pairs = [(1, 2)]\nif pairs[0].1 > 1 { }",
            "import shapes { circle }\nout << circle(0, 0, 1, color: color(255, 128, 0))",
            "fn nudge(p: vec2) { p.x += 1 }\nstruct Ball { let pos: vec2 }\nfn fall(b: Ball) { let p = b.pos  p.y -= 1 }",
        ],
    );
}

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
        "let p = s.ps[0]  p.x += 1  background((q: vec2) -> color { return color(p, q) })",
    ] {
        assert_eq!(in_a_frame(used), [""; 0], "{used}");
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
fn gpu_code() {
    report(
        "gpu_code",
        "check",
        &[
            "import canvas { background }\nfn noisy(x: float) -> float {\n    console << x\n    return x\n}\n\
         fn sky(p: vec2) -> color { return color(noisy(p.x), 0, 0) }\nbackground(sky)",
            "import canvas { background }\nbackground((p: vec2) -> color { return color(random(), 0, 0) })",
            "gpu fn size(name: string) -> float { return name.len }",
            "gpu fn fact(n: float) -> float { return n < 2 ? 1 : n * fact(n - 1) }",
            "import shapes { polygon }\ngpu for i in 0..9 { out << polygon([vec2(i, 0), vec2(1, 1), vec2(0, 1)]) }",
            "import shapes { circle }\ngpu for i in 0..9 {\n    for j in 0..i { out << circle(i, j, 1) }\n}",
            "gpu fn f(x: float) -> float { return x / 0 }",
        ],
    );
}

#[test]
fn running() {
    report(
        "running",
        "eval",
        &[
            "fn ratio(a: float, b: float) -> float { return a / b }\nfn spread(n: float) -> float { return ratio(1, n) }\n\
         fn on_update(s: State, input: Input) -> State {\n    console << spread(input.frame)\n    return s\n}",
            "let xs = [1, 2]\nlet x = xs[2]",
            "fn down(n: float) -> float { return down(n + 1) }\ndown(0)",
            "import shapes { circle }\nout << circle(sqrt(-1), 0, 1)",
            "import shapes { circle }\ncircle(0, 0, 1)\nfn on_updat(s: State, input: Input) -> State { return s }",
        ],
    );
}
