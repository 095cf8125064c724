//! Each limit gives a quick error that names it, and what is below it works. Every run is capped in memory and time,
//! so a blow-up is a failure and not a slow pass.

use rustle_gpu::{Script, Sketch};
use serde_json::{Value, json};

use crate::command::{Folder, RUSTLE, Ran, each_frame, run};

/// Runs `rustle` with 6 GB of address space and two minutes of CPU time.
fn run_capped(script: &str, arguments: &str) -> Ran {
    let folder = Folder::with_script(script);
    let line = format!("ulimit -v 6000000 && ulimit -t 120 && exec \"$0\" {arguments}");
    run(folder.program("sh", "-c").args([&line, RUSTLE]), "")
}

/// Asserts that `eval` fails with a short report that holds the message.
#[track_caller]
fn assert_refused(script: &str, flags: &str, message: &str) {
    let ran = run_capped(script, &format!("eval a.rustle {flags}")).fails(1, message);
    assert!(ran.stderr.len() < 20_000, "the report has {} bytes", ran.stderr.len());
}

/// The value of an expression after the script has run.
#[track_caller]
fn evaluate(script: &str, expression: &str) -> Value {
    let script = format!("{script}\nstate {{ let v = {expression} }}");
    run_capped(&script, "eval a.rustle --timeout 100").succeeds().json()["state"]["v"].take()
}

/// What the script's `f(x)` gives on the GPU, read from the red channel of a paint. The argument depends on the pixel,
/// so the call is not hoisted.
#[track_caller]
fn paint_result(script: &str, x: u32) -> u8 {
    let script = format!(
        "import canvas import coords {script}\ncoords.resolution(2, 2)\n\
         canvas.background((p: vec2) -> color {{ return color(f(floor(abs(p.x)) + {x}) / 255, 0, 0) }})"
    );
    Folder::with_script(&script).render("--backend gpu").pixel(0, 0)[0]
}

#[test]
fn source_size() {
    assert_refused(&" ".repeat((8 << 20) + 1), "", "8 MiB");
    assert_eq!(evaluate(&" ".repeat((8 << 20) - 100), "1"), json!(1));
}

#[test]
fn a_loop_with_a_vast_condition_and_step_is_read_once() {
    let tree =
        |leaf: &str, operator: &str| (0..15).fold(leaf.to_owned(), |half, _| format!("({half}{operator}{half})"));
    let condition = tree("n<9", " and ");
    let step = tree("k", "*");
    let body = format!("let k = 1  let n = 0  while {condition} {{ out << circle(n, 0, 1)  n += {step} }}");
    run_capped(&format!("import shapes {{ circle }} gpu for i in 0..2 {{ {body} }}"), "check a.rustle").succeeds();
}

#[test]
fn nesting() {
    let nest = |open: &str, middle: &str, close: &str, depth: usize| open.repeat(depth) + middle + &close.repeat(depth);
    for depth in [201, 100_000] {
        for script in [
            format!("let x = {}", nest("(", "1", ")", depth)),
            format!("let x = {}", nest("[", "1", "]", depth)),
            format!("let x = {}", nest("- ", "1", "", depth)),
            format!("let x = {}", nest("abs(", "1", ")", depth)),
            format!("let x = {}", nest("`${", "1", "}`", depth)),
            format!("let x = {}", nest("() { ", "", " }", depth)),
            format!("let x: {} = []", nest("list[", "float", "]", depth)),
            nest("if true { ", "", " }", depth),
        ] {
            assert_refused(&script, "", "200");
        }
    }
    assert_eq!(evaluate("let one = [1]", &nest("(1 + ", "one[0]", ")", 190)), json!(191));
    assert_eq!(evaluate(&format!("let n = 0\n{}", nest("if n < 1 { ", "n = 5", " }", 190)), "n"), json!(5));
}

#[test]
fn flat_chains_are_not_nesting() {
    assert_eq!(evaluate("let x = [1][0]", &["x"; 50_000].join(" + ")), json!(50_000));
    assert_eq!(evaluate("let x = [true][0]", &["x"; 50_000].join(" and ")), json!(true));
    assert_eq!(evaluate("let v = [vec2(3, 4)][0]", &format!("v{}.length()", ".perp()".repeat(20_000))), json!(5));
    assert_eq!(evaluate("let x = [9][0]", &format!("{}7", "x == 1 ? 1 : ".repeat(20_000))), json!(7));
    assert_eq!(evaluate("let x = [1][0]", &["x"; 20_000].join(" ** ")), json!(1));
    assert_eq!(evaluate("let x: float? = none", &format!("{}3", "x ?? ".repeat(20_000))), json!(3));
    assert_eq!(evaluate("", &format!("[{}].len", "1, ".repeat(200_000))), json!(200_000));
    assert_eq!(
        paint_result(&format!("fn f(x: float) -> float {{ return ({}) / 50 }}", ["x"; 5_000].join(" + ")), 1),
        100
    );
}

#[test]
fn two_thousand_arms() {
    let arms: String = (0..2000).map(|arm| format!("if x == {arm} {{ return {} }} else ", arm % 250)).collect();
    let script = format!("fn f(x: float) -> float {{ {arms} {{ return 0 }} }}");
    assert_eq!(evaluate(&script, "f(1999)"), json!(249));
    assert_eq!(paint_result(&script, 1990), 240);
    let guards: String =
        (0..200).map(|arm| format!("let y{arm} = x - {arm}  if y{arm} == 0 {{ return y0 + 1 }}\n")).collect();
    assert_eq!(paint_result(&format!("fn f(x: float) -> float {{ {guards} return 0 }}"), 190), 191);
}

#[test]
fn long_lists_of_names_take_linear_time() {
    let many = |each: &dyn Fn(u32) -> String| (0..40_000).map(each).collect::<String>();
    let variants = format!("enum E {{ {} }}", many(&|n| format!("V{n}\n")));
    let uses = format!("[{}].len", many(&|n| format!("E.V{n}, ")));
    assert_eq!(evaluate(&variants, &uses), json!(40_000));
    let misspelt = format!("{variants} let all = [{}]", many(&|n| format!("E.W{n},\n")));
    run_capped(&misspelt, "check a.rustle").fails(1, "limit of 50 errors");
    let arrays =
        many(&|n| format!("fn f{n}(xs: array[float, N{n}]) {{ }}\n")) + &many(&|n| format!("const N{n} = 2\n"));
    assert_eq!(evaluate(&arrays, "N39999"), json!(2));
}

#[test]
fn call_depth() {
    let down = "fn down(n: float) -> float { return n == 0 ? 0 : 1 + down(n - 1) }";
    assert_eq!(evaluate(down, "down(9990)"), json!(9990));
    assert_refused(&format!("{down}\nlet caught = try down(10010)"), "", "10000");
    let through_map = "fn f(x: float) -> float { return [x].map(f)[0] }\nf(1)";
    assert_refused(through_map, "", "10000");
}

#[test]
fn time() {
    for endless in [
        "while true { }",
        "for let i = 0; i < 1; i += 0 { }",
        "fn spin() -> float { while true { }  return 0 }\nwhile true { let caught = try spin() }",
        "fn wide(n: float) -> float { return n == 0 ? 1 : wide(n - 1) + wide(n - 1) }\nwide(90)",
        "let xs = [1]\nfor i in 0..22 { xs.paste(0, xs) }\nwhile true { xs.reverse() }",
        &each_frame("while true { }"),
    ] {
        assert_refused(endless, "--timeout 0.3", "time limit of 0.3 s");
    }
}

/// A paint named `slow`, which takes a tenth of a millisecond or more for each pixel.
pub const SLOW_PAINT: &str =
    "fn slow(p: vec2) -> color { let x = p.x  for i in 0..50000 { x = sin(x + p.y) }  return color(x, 0, 0, 0.5) }";

#[test]
fn drawing_time() {
    let folder = Folder::with_script(&format!(
        "import shapes {{ circle }}\n{SLOW_PAINT}\nfor i in 0..900 {{ out << circle(0, 0, 2, color: slow) }}"
    ));
    folder.write("a.png", "earlier");
    let ran = folder.rustle("render a.rustle -o a.png --backend gpu --timeout 1").fails(1, "time limit of 10 s");
    assert!(ran.stderr.contains("a.rustle:2:") && folder.text("a.png") == "earlier", "{ran:?}");
}

#[test]
fn memory() {
    for script in [
        "let xs = [1]\nwhile true { xs.push(1) }",
        "let xs = [1]\nwhile true { xs.paste(0, xs) }",
        "let text = \"ab\"\nwhile true { text += text }",
        "let text = \"aaaa\"\nwhile true { text = text.replace(\"a\", text) }",
        "struct Link { let next: Link? }\nlet head: Link? = none\nwhile true { head = Link { next: head } }",
        "import shapes { circle }\nwhile true { out << circle(0, 0, 1) }",
        "fn grow() -> float { let xs = [1]  while true { xs.push(1) }  return 0 }\nlet caught = try grow()",
    ] {
        assert_refused(script, "--memory 16 --timeout 100", "MiB");
    }
}

#[test]
fn canvas_size() {
    assert_refused("import coords { resolution }\nresolution(16385, 10)", "", "16384");
    let folder = Folder::with_script(
        "import shapes { rect } import coords { resolution }\nresolution(16384, 2)\nout << rect(8191.5, 0, 1, 2, color: red)",
    );
    let image = folder.render("--backend gpu");
    assert_eq!([image.pixel(16382, 1), image.pixel(16383, 1)], [[0, 0, 0, 255], [255, 0, 0, 255]]);
    folder.rustle("render a.rustle -o a.png --scale 2").fails(2, "16384");
}

#[test]
fn a_million_linked_structs() {
    let chain = "struct Link { let next: Link? }
        fn chain() -> Link { let head = Link { next: none }  for i in 1..1000000 { head = Link { next: head } }  return head }
        fn count(link: Link?) -> float { let n = 0  while link != none { n++  link = link.next }  return n }
        let first = chain()
        let second = first.clone()";
    assert_eq!(evaluate(chain, "(count(second), `${first}`.len > 0)"), json!([1_000_000, true]));
    assert_eq!(evaluate(chain, "first == second"), json!(true));
}

#[test]
fn structs_that_hold_themselves() {
    let ring = "struct Ring { let n = 1  let next: Ring? = none }
        let ring = Ring {}  ring.next = ring
        let copy = ring.clone()  let same = ring == copy  copy.n = 2";
    assert_eq!(evaluate(ring, "[ring.next?.n, copy.next?.next?.n]"), json!([1, 2]));
    assert_eq!(evaluate(ring, "[same, ring == copy]"), json!([true, false]));
    assert_eq!(evaluate(ring, "`${ring}`"), json!("Ring { n: 1, next: Ring { .. } }"));
    assert_eq!(evaluate(ring, "ring")["n"], json!(1));
}

#[test]
fn inlining_that_would_blow_up() {
    let level = |n: u32| format!("fn f{}(x: float) -> float {{ return x > 0 ? f{n}(x - 1) + 1 : f{n}(x) }}\n", n + 1);
    let call_chain = format!("fn f0(x: float) -> float {{ return 0 }}\n{}", (0..60).map(level).collect::<String>());
    assert_eq!(evaluate(&call_chain, "f60(7)"), json!(7));
    let paint = "import canvas { background }\nbackground((p: vec2) -> color { return color(f60(p.x), 0, 0) })";
    assert_refused(&format!("{call_chain}{paint}"), "", "limit");
    let moves = |n: u32| format!("fn t{}(t: transform) -> transform {{ return t{n}(t{n}(t)) }}\n", n + 1);
    let moves: String = (0..60).map(moves).collect();
    let site = "import shapes { circle }\nif random() > 2 { out << circle(0, 0, 1)@t60(transform()) }";
    assert_eq!(
        evaluate(&format!("fn t0(t: transform) -> transform {{ return t.move(1, 0) }}\n{moves}{site}"), "1"),
        json!(1)
    );
}

#[test]
fn types_that_would_blow_up() {
    let doubling: String = (0..60).map(|n| format!("let p{} = (p{n}, p{n})\n", n + 1)).collect();
    assert_refused(&format!("let p0 = 1\n{doubling}"), "", "limit");
    let aliases: String = (0..100_000).map(|n| format!("type T{} = list[T{n}]\n", n + 1)).collect();
    assert_refused(&format!("type T0 = float\n{aliases}"), "", "200");
}

#[test]
fn a_flood_of_errors_or_one_long_line_gives_a_short_report() {
    assert_refused(&"let x = nope\n".repeat(100_000), "", "limit of 50 errors");
    assert_refused(&"$".repeat(1_000_000), "", "L001");
    assert_refused(&format!("let x = {}nope{}", "1 + ".repeat(200_000), " + 1".repeat(200_000)), "", "nope");
    assert_refused(&format!("let x = {}", "a".repeat(1_000_000)), "", "S001");
}

#[test]
fn the_deepest_scripts_fit_a_stack_of_16_mib() {
    let wrapped = |inner: String, depth: usize| format!("{}{inner}{}", "sin(1 + ".repeat(depth), ")".repeat(depth));
    let paint = "import canvas { background }\nbackground((p: vec2) -> color { return color(f390(p.x), 0, 0) })";
    let call_chain = |depth: usize| {
        let level =
            |n| format!("fn f{}(x: float) -> float {{ return {} }}\n", n + 1, wrapped(format!("f{n}(x)"), depth));
        format!("fn f0(x: float) -> float {{ return x }}\n{}{paint}", (0..390).map(level).collect::<String>())
    };
    let looped =
        call_chain(150).replace(paint, "import shapes { point }\ngpu for i in 0..9 { out << point(f390(i), 0) }");
    let scripts = [
        (format!("let x = {}", wrapped("random()".into(), 195)), true),
        (call_chain(1), true),
        (call_chain(150), false),
        (looped, false),
    ];
    let try_all = move || {
        for (source, works) in scripts {
            let sketch = Script::compile("deep.rustle", &source)
                .and_then(|script| Sketch::start(&script, &Default::default(), Box::new(())));
            let exported = sketch.and_then(|mut sketch| sketch.export(&Default::default()));
            assert_eq!(exported.is_ok(), works, "{exported:?}");
        }
    };
    on_the_promised_stack(try_all);
}

/// Runs a test on a stack of the size that docs/embedding.md asks for. Stack frames are several times larger without
/// optimisation, so a debug build gets more.
pub fn on_the_promised_stack(test: impl FnOnce() + Send + 'static) {
    let mebibytes = if cfg!(debug_assertions) { 64 } else { 16 };
    std::thread::Builder::new().stack_size(mebibytes << 20).spawn(test).unwrap().join().unwrap();
}
