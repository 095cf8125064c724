//! Each command's result and exit status.

use serde_json::json;

use crate::command::{Folder, each_frame, run, small};

#[test]
fn check_reports_every_file_as_json_with_columns_in_characters() {
    let folder = Folder::with_script("let θ = 1\nlet größe = θ + nope");
    folder.write("good.rustle", "let a = 1");
    let ran = folder.rustle("check good.rustle a.rustle --format json").fails(1, "");
    let [error] = &ran.json().as_array().unwrap().clone()[..] else { panic!("{ran:?}") };
    let fields = ["code", "severity", "file", "line", "column"].map(|field| error[field].clone());
    assert_eq!(json!(fields), json!(["S001", "error", "a.rustle", 2, 17]));
    assert!(error["message"].as_str().unwrap().contains("nope"));
    assert_eq!(folder.rustle("check good.rustle --format json").succeeds().stdout, "[]\n");
}

#[test]
fn check_goes_on_after_a_missing_file_and_colours_nothing_in_a_pipe() {
    let ran = Folder::with_script("let a = nope").rustle("check gone.rustle a.rustle").fails(2, "\"gone.rustle\"");
    assert!(ran.stderr.contains("a.rustle:1:9") && !ran.stderr.contains('\x1b') && ran.stdout.is_empty(), "{ran:?}");
}

#[test]
fn eval_prints_one_object() {
    let script = "state { let t = 0  let done = false } console << \"hi\" << 1  console.warn << \"careful\"\n\
                  fn on_exit(s: State) -> State { s.done = true  return s }\n";
    let folder =
        Folder::with_script(&small(&(script.to_owned() + &each_frame("s.t += input.dt  out << circle(1, 2, 3)"))));
    let ran = folder.rustle("eval a.rustle --frames 3 --fps 4").succeeds();
    assert_eq!(ran.json(), json!({"frames": 3, "shapes": 1, "state": {"t": 0.75, "done": true}, "console": ["hi 1"]}));
    assert!(ran.stderr.contains("careful"));
    assert_eq!(folder.rustle("eval a.rustle --frames 0").succeeds().json()["state"]["t"], json!(0));
}

#[test]
fn a_failing_eval_keeps_what_was_printed() {
    let ran = run(&mut Folder::empty().command("eval -"), "let zero = 0  console << \"so far\"  console << 1 / zero");
    let ran = ran.fails(1, "division by zero");
    assert!(ran.stderr.contains("so far") && ran.stderr.contains("<stdin>:1") && ran.stdout.is_empty(), "{ran:?}");
}

#[test]
fn seeds_and_params_reach_the_script() {
    let folder = Folder::with_script("param speed = 1 in 0..5  state { let luck = random()  let v = speed }");
    let state = |flags: &str| folder.rustle(&format!("eval a.rustle {flags}")).succeeds().json()["state"].clone();
    assert_eq!(state(""), state("--seed 0"));
    assert_ne!(state("--seed 1"), state("--seed 0"));
    assert_eq!(state("--set speed=2.5")["v"], json!(2.5));
    folder.rustle("eval a.rustle --set sped=2").fails(2, "speed");
    folder.rustle("eval a.rustle --set speed=fast").fails(2, "fast");
}

#[test]
fn a_recording_brings_its_seed_times_and_params_unless_flags_say_otherwise() {
    let body = each_frame("s.t += input.dt * speed  s.held += input.held(\"a\") ? 1 : 0");
    let folder = Folder::with_script(&format!(
        "param speed = 1  state {{ let luck = random()  let t = 0  let held = 0 }} {body}"
    ));
    let recording = [
        r#"{"version": 1, "seed": 7, "set": {"speed": "2"}}"#,
        r#"{"frame": 0, "dt": 0.5, "key_down": "a"}"#,
        r#"{"frame": 1, "dt": 0.25}"#,
        r#"{"frame": 2, "dt": 0.125, "key_up": "a", "set": {"speed": 10}}"#,
    ];
    folder.write("recording.jsonl", recording.join("\n"));
    let state =
        |flags: &str| folder.rustle(&format!("eval a.rustle --frames 3 {flags}")).succeeds().json()["state"].clone();
    assert_eq!(state("--events recording.jsonl"), json!({"luck": state("--seed 7")["luck"], "t": 2.75, "held": 2}));
    let overridden = state("--events recording.jsonl --seed 0 --fps 2 --set speed=1");
    assert_eq!(overridden, json!({"luck": state("")["luck"], "t": 1.5, "held": 2}));
    folder
        .rustle("render a.rustle --events recording.jsonl --frames 1.. -o f/%d.png --scale 0.01 --backend cpu")
        .succeeds();
    assert_eq!(folder.list("f"), ["1.png", "2.png"]);
}

#[test]
fn a_script_over_a_limit_exits_with_1_and_names_the_flag() {
    Folder::with_script("while true { }").rustle("eval a.rustle --timeout 0.05").fails(1, "--timeout");
    Folder::with_script("let xs = [1]  while true { xs.push(1) }")
        .rustle("eval a.rustle --memory 4")
        .fails(1, "--memory");
    Folder::with_script("while true { console << \"more\" }").rustle("eval a.rustle --memory 1").fails(1, "--memory");
}

#[test]
fn wrong_calls_exit_with_2_and_write_nothing() {
    let folder = Folder::with_script(&small(""));
    folder.write("bad.jsonl", "{\"frame\": 0}\n{\"frame\": 1, \"buton\": \"up\"}");
    for (arguments, message) in [
        ("", "Usage"),
        ("rendr a.rustle", "render"),
        ("eval gone.rustle", "cannot read \"gone.rustle\""),
        ("eval .", "cannot read"),
        ("eval a.rustle --fps 0", "above zero"),
        ("eval a.rustle --timeout -1", "above zero"),
        ("eval a.rustle --set speed", "NAME=VALUE"),
        ("eval a.rustle --events bad.jsonl", "bad.jsonl:2: there is no field `buton`"),
        ("eval a.rustle --allow-read gone", "--allow-read"),
        ("render a.rustle", "-o sketch.png"),
        ("render a.rustle -o a.jpg", ".png, .gif"),
        ("render a.rustle -o a.png --frames 0..2", "%04d.png"),
        ("render a.rustle -o a.gif --frames 3..3", "holds no frame"),
        ("render a.rustle -o a.gif --frames 3..", "needs an end"),
        ("render a.rustle -o a.gif --frames 0..2 --frame 1", "cannot be used with"),
        ("render a.rustle -o a.png --scale nan", "above zero"),
        ("render a.rustle -o a.png --scale 1e9", "16384"),
        ("render a.rustle -o a.rustle/a.png", "cannot write"),
        ("render a.rustle --expect gone.png", "-o gone.png"),
        ("render a.rustle --expect a.rustle", "cannot read the PNG"),
        ("probe a.rustle --pixel 100,0", "100 x 80"),
        ("probe a.rustle --pixel -1,0", "400,300"),
    ] {
        folder.rustle(arguments).fails(2, message);
    }
    assert_eq!(folder.list("."), ["a.rustle", "bad.jsonl"]);
}

#[test]
fn new_writes_a_sketch_that_renders_and_never_overwrites() {
    let folder = Folder::empty();
    folder.rustle("new art/a.rustle").succeeds();
    assert_eq!(folder.rustle("check art/a.rustle").succeeds().stderr, "");
    folder.rustle("render art/a.rustle -o a.png --scale 0.25").succeeds();
    let image = folder.image("a.png");
    assert!(image.pixels.as_chunks::<4>().0.iter().filter(|pixel| pixel[0] > 150).count() > 1000);
    folder.write("mine.rustle", "// mine");
    folder.rustle("new mine.rustle").fails(2, "already exists");
    assert_eq!(folder.text("mine.rustle"), "// mine");
}

#[test]
fn explain_says_where_everything_runs() {
    let script = "\
import \"ink.rustle\" { ink }
param reach = 20
state { let t = 0  let places = [transform()] }
fn wobble(p: vec2) -> vec2 { return p + vec2(0, sin(p.x) * reach) }
fn spin(angle: float) -> transform { return transform().rotate(angle).move(reach, 0) }
fn luck() -> float { return random() }
fn twice(x: float) -> float { return x * 2 }
fn on_update(s: State, input: Input) -> State {
    background((p: vec2) -> color { return ink(p.x + s.t) })
    out << rect(0, 0, 9, 9)@spin(s.t) << rect(0, 0, 5, 5)@s.places[0] << circle(0, 0, 9)@wobble
    gpu for i in 0..100 { out << circle(i, input.time, 1) }
    for i in 0..100 {
        out << circle(twice(i), 0, 1)
    }
    for i in 0..100 {
        out << circle(luck(), 0, 1)
    }
    return s
}";
    let folder = Folder::with_script(&small(script));
    folder.write("ink.rustle", "fn ink(x: float) -> color { return hsv(x, 1, 1) }");
    insta::assert_snapshot!(format!("{script}\n---\n{}", folder.rustle("explain a.rustle").succeeds().stdout));
}

#[test]
fn explain_says_where_images_are_made_and_read() {
    let script = "\
import images { image, layer, load }
let photo = load(\"harbour.jpg\")
let tiles = [photo, image(1, 1, [red])]
state { let heat = image(8, 8, p => black) }
fn shade(picture: image, p: vec2) -> color { return picture.at(p) }
fn stamp() -> image { return layer(() => { out << circle(9, 9, 5, color: photo) }) }
fn on_update(s: State, input: Input) -> State {
    let before = s.heat
    s.heat = image(8, 8, p => before.pixel(p) + color(p.x / photo.width))
    let glow = stamp().blur(3)
    background(p => shade(glow, p) + s.heat.at(p))
    console << shade(photo, vec2(1, 1)) << [vec2(0, 0)].map(p => glow.at(p))
    for i in 0..9 { out << circle(i, 0, before.pixel(i, 0).r) }
    for i in 0..9 { out << circle(i, 0, 1, color: photo.blur(i)) }
    foreach tile in tiles { out << circle(0, 0, 1, color: tile) }
    for i in 0..9 { out << circle(i, 0, 2) << circle(i, 0, 1, blend: erase) }
    gpu for i in 0..9 { out << circle(i, 0, 2, color: glow) << circle(i, 0, 1, blend: screen) }
    return s
}";
    let report = Folder::with_script(&small(script)).rustle("explain a.rustle").succeeds().stdout;
    insta::assert_snapshot!(format!("{script}\n---\n{report}"));
}

#[test]
fn explain_is_sure_of_a_read_on_the_cpu_only_if_it_can_be() {
    let explain = |rest: &str| {
        let script = format!(
            "import images {{ image }} let dot = image(1, 1, p => red) let look = (p: vec2) => dot.at(p) {rest}"
        );
        let report = Folder::with_script(&small(&script)).rustle("explain a.rustle").succeeds().stdout;
        (report.contains("Pixels that the CPU reads"), report.contains("only if the CPU calls"))
    };
    assert_eq!(explain("background(look)"), (false, false));
    assert_eq!(explain("let looks = [look] background(looks[0])"), (false, false));
    assert_eq!(explain("background(look(vec2(0, 0)))"), (true, false));
    assert_eq!(explain("background(look) console << look(vec2(0, 0))"), (true, true));
}

#[test]
fn a_shadertoy_export_names_the_inputs_that_it_freezes() {
    let folder = Folder::with_script(
        "param gain = 1
         fn still(p: vec2, phase: float, time: float) -> color { return hsv(p.x + phase + time, gain, 1) }
         fn moving(p: vec2, time: float) -> color { return hsv(p.x + time, 1, 1) }",
    );
    let export = |flags: &str| folder.rustle(&format!("export a.rustle {flags}")).succeeds();
    let frozen = export("--paint still --target shadertoy");
    for (output, start) in [(&frozen.stderr, "note: "), (&frozen.stdout, "// Note: ")] {
        let line = output.lines().next().unwrap();
        assert!(line.starts_with(start) && line.ends_with("gives them: `phase`, `gain`"), "{line}");
    }
    for ran in [export("--paint moving --target shadertoy"), export("--paint still")] {
        assert!(ran.stderr.is_empty() && !ran.stdout.contains("Note"), "{ran:?}");
    }
}

#[test]
fn a_flag_for_the_size_points_to_resolution_and_scale() {
    Folder::with_script("").rustle("render a.rustle -o a.png --width 1920").fails(2, "`render --scale N`");
}

#[test]
fn help_has_examples_and_completions_know_the_flags() {
    let folder = Folder::empty();
    for command in ["", "render", "eval", "check", "probe", "new", "export"] {
        assert!(folder.rustle(&format!("{command} --help")).succeeds().stdout.contains("Example"), "{command}");
    }
    for shell in ["bash", "zsh", "fish", "powershell"] {
        assert!(folder.rustle(&format!("completions {shell}")).succeeds().stdout.contains("dump-shaders"), "{shell}");
    }
}

#[test]
fn stats_end_standard_output_and_shaders_are_dumped() {
    let folder =
        Folder::with_script(&small(&each_frame("console << input.frame  out << circle(1, 2, 3) << rect(1, 2, 3, 4)")));
    let ran = folder.rustle("render a.rustle --stats --frames 1..4 --backend gpu --dump-shaders used").succeeds();
    let stats = ran.json();
    assert!(ran.stdout.starts_with("0\n1\n2\n3\n{"), "{ran:?}");
    assert_eq!([&stats["backend"], &stats["frames"], &stats["shapes"]], [&json!("gpu"), &json!(3), &json!(2)]);
    for figure in ["draw_calls", "shaders", "script_ms", "prepare_ms", "gpu_ms", "frame_ms"] {
        assert!(stats[figure].as_f64().unwrap() > 0.0, "{figure}: {stats}");
    }
    assert!(folder.list("used").iter().any(|name| folder.text(&format!("used/{name}")).contains("@vertex")));
}

#[cfg(target_os = "linux")]
#[test]
fn with_no_adapter_auto_falls_back_in_one_line_and_gpu_fails() {
    let folder = Folder::with_script(&small("background(red)"));
    let without_driver = |backend: &str| {
        let mut command = folder.command(&format!("render a.rustle -o a.png --stats --backend {backend}"));
        run(command.envs(["VK_DRIVER_FILES", "VK_ICD_FILENAMES"].map(|name| (name, folder.path("none.json")))), "")
    };
    without_driver("gpu").fails(2, "mesa-vulkan-drivers");
    let ran = without_driver("auto").succeeds();
    assert_eq!((ran.stderr.lines().count(), &ran.json()["backend"]), (1, &json!("cpu")), "{ran:?}");
    assert_eq!(folder.image("a.png").pixel(0, 0), [255, 0, 0, 255]);
}

#[test]
fn expect_compares_within_a_tolerance_and_draws_the_difference() {
    let folder = Folder::with_script(&small("param tint = #646464  out << rect(5, 5, 10, 10, color: tint)"));
    let render = |flags: &str| folder.rustle(&format!("render a.rustle --backend cpu {flags}"));
    render("-o golden.png").succeeds();
    render("--expect golden.png").succeeds();
    render("--expect golden.png --set tint=#646467 --tolerance 3").succeeds();
    assert_eq!(folder.list("."), ["a.rustle", "golden.png"]);

    render("--expect golden.png --set tint=#646467 --tolerance 2").fails(1, "100 of 8000 pixels");
    let difference = folder.image("golden.diff.png");
    assert!(matches!((difference.pixel(9, 9), difference.pixel(10, 10)), ([255, _, 0, 255], [170, 170, 170, 255])));
    render("--expect golden.png --scale 2 -o out/a.png").fails(1, "it is 200 x 160, not 100 x 80");
    assert_eq!(folder.list("out"), ["a.diff.png", "a.png"]);
}

#[test]
fn explain_says_which_strokes_keep_a_gpu_loop_on_the_cpu() {
    let is_on_cpu = |shape: &str| {
        let folder = Folder::with_script(&small(&format!("gpu for i in 0..9 {{ out << {shape} }}")));
        folder.rustle("explain a.rustle").succeeds().stdout.contains("runs on the CPU after all")
    };
    let outlined =
        ["line(0, i, 9, 9, dash: [2])", "rect(0, i, 9, 9, stroke: red, join: round)", "arc(0, 0, 9, 0, i, cap: butt)"];
    let instanced = ["line(0, i, 9, 9, cap: butt)", "rect(0, i, 9, 9, radius: 2, stroke: red)", "arc(0, 0, 9, 0, i)"];
    assert_eq!([outlined.map(is_on_cpu), instanced.map(is_on_cpu)], [[true; 3], [false; 3]]);
}

#[test]
fn explain_says_where_the_matrix_of_a_block_is_computed() {
    let script = "with mat3_rotate(9) { gpu for i in 0..9 { with mat3_translate(i, 0) { out << circle(0, 0, 1) } } }";
    let text = Folder::with_script(&small(script)).rustle("explain a.rustle").succeeds().stdout;
    for (operand, processor) in [("mat3_rotate(9)", "the CPU"), ("mat3_translate(i, 0)", "the compute shader")] {
        let remark = text.lines().skip_while(|line| !line.ends_with(&format!("│ {operand}"))).nth(1);
        assert!(remark.is_some_and(|remark| remark.contains(&format!("└ {processor} computes it"))), "{text}");
    }
}

#[test]
fn a_paint_of_start_up_is_exported_although_it_reads_a_text_file() {
    let script = "import file { read_lines }
        if true { let count = read_lines(\"a.csv\").value.len  let dusk = (p: vec2) => color(count / 4)  background(dusk) }";
    let folder = Folder::with_script(&small(script));
    folder.write("a.csv", "1\n2\n");
    assert!(folder.rustle("export a.rustle --paint dusk").succeeds().stdout.contains("fn dusk("));
}
