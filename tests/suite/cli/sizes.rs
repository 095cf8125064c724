//! `--size`, a resizable canvas, and the recordings that keep its size.

use serde_json::json;

use crate::command::{Folder, each_frame, small};

const RED: [u8; 4] = [255, 0, 0, 255];
const BLUE: [u8; 4] = [0, 0, 255, 255];
const BLACK: [u8; 4] = [0, 0, 0, 255];

fn resizable(script: &str) -> Folder {
    let imports = "import canvas { resizable } import images { layer }";
    let folder = Folder::with_script(&small(&format!("{imports} resizable(true) {script}")));
    folder.write("take.jsonl", r#"{"size": [40, 20]} {"frame": 2, "size": [60, 30]}"#);
    folder
}

#[test]
fn any_other_picture_is_scaled_to_fit() {
    // The canvas is set in a hook, so the scale is not known until the frame has run.
    let folder = Folder::with_script(&small(&each_frame(
        "resolution(50, 40)  console << input.size  out << rect(40, 30, 10, 10, origin: top_left, color: red)",
    )));
    for (flags, size) in
        [("--size 500x80", (100, 80)), ("--size 25x99", (25, 20)), ("--size 25x99 --scale 4", (100, 80))]
    {
        let image = folder.render(&format!("--backend cpu {flags}"));
        assert_eq!((image.width, image.height), size);
        assert_eq!(
            [image.pixel(size.0 * 4 / 5, size.1 - 1), image.pixel(size.0 * 4 / 5 - 1, size.1 - 1)],
            [RED, BLACK]
        );
    }
    folder.rustle("render a.rustle -o a.svg --size 500x80").succeeds();
    assert!(folder.text("a.svg").contains(r#"width="100" height="80""#));
    let probe = folder.rustle("probe a.rustle --size 500x80 --pixel 99,79").succeeds();
    assert!(probe.stdout.contains("is #ff0000"), "{probe:?}");
    for size in ["0x5", "5", "16385x5", "1.5x2"] {
        folder.rustle(&format!("eval a.rustle --size {size}")).fails(2, "such as 1920x1080");
    }
}

#[test]
fn a_recording_keeps_the_size_and_the_flag_wins() {
    let folder =
        resizable(&format!("state {{ let widths: list[float] = [] }} {}", each_frame("s.widths.push(input.size.x)")));
    let widths =
        |flags| folder.rustle(&format!("eval a.rustle --frames 3 {flags}")).succeeds().json()["state"]["widths"].take();
    assert_eq!(widths(""), json!([100, 100, 100]));
    assert_eq!(widths("--events take.jsonl"), json!([40, 40, 60]));
    assert_eq!(widths("--events take.jsonl --size 7x9"), json!([7, 7, 7]));
    folder.rustle("render a.rustle -o a.gif --backend cpu --events take.jsonl --frames 0..").fails(2, "`--size`");
}

#[test]
fn a_resize_starts_a_painting_again_from_what_start_up_drew() {
    let folder = resizable(&format!(
        "persist(true) origin(bottom_right)  out << circle(5, 5, 4, color: red)
         fn on_init(s: State) -> State {{ out << circle(15, 5, 4, color: blue)  return s }} {}",
        each_frame("if input.frame == 0 { out << circle(25, 5, 4, color: white) }")
    ));
    for backend in ["cpu", "gpu"] {
        let [before, after] =
            [1, 3].map(|frame| folder.render(&format!("--backend {backend} --events take.jsonl --frame {frame}")));
        assert_eq!([35, 25, 15].map(|x| before.pixel(x, 15)), [RED, BLUE, [255; 4]]);
        assert_eq!([55, 45, 35].map(|x| after.pixel(x, 25)), [RED, BLUE, BLACK]);
    }
}

#[test]
fn a_layer_of_start_up_is_drawn_again_and_not_stretched() {
    let folder = resizable(&format!(
        "state {{ let frames = 0 }}  let fixed = layer(8, 4, () => {{ }})
         let whole = layer(() => {{ out << rect(0, 0, 10, 10, origin: top_left, color: red) }})
         background(whole) {}",
        each_frame("s.frames += 1  console << s.frames << whole.size << fixed.size")
    ));
    for backend in ["cpu", "gpu"] {
        let ran = folder.rustle(&format!("render a.rustle -o a.png --backend {backend} --events take.jsonl --frame 2"));
        assert!(ran.succeeds().stdout.ends_with("2 vec2(40, 20) vec2(8, 4)\n3 vec2(60, 30) vec2(8, 4)\n"));
        assert_eq!([9, 10].map(|x| folder.image("a.png").pixel(x, 5)), [RED, [0; 4]]);
    }
}

/// The take is in the form that the recorder of version 1 wrote.
#[test]
fn a_take_of_version_1_replays_exactly() {
    let folder = Folder::with_script(&small(&format!(
        "param gain = 1  state {{ let seed = random() }}
         fn on_drag(s: State, dot: Dot) -> State {{ console << dot.num << dot.from << dot.to  return s }} {}",
        each_frame(
            "console << input.time << input.dt << gain << input.mouse_down << input.wheel
                     << [input.key_pressed, input.key_down, input.key_released]"
        )
    )));
    folder.write(
        "take.jsonl",
        r#"{"version":1,"seed":7,"set":{"gain":"9"}}
{"frame": 0, "mouse": [20.5,30.0]}
{"frame": 0, "button": "down"}
{"frame": 0, "dt": 0.25}
{"frame": 1, "mouse": [-4.0,90.0]}
{"frame": 1, "key_down": "A"}
{"frame": 1, "wheel": -1.5}
{"frame": 1, "dt": 0.125}
{"frame": 2, "button": "up"}
{"frame": 2, "key_up": "A"}
{"frame": 2, "key": "enter"}
{"frame": 2, "set": {"gain":"26.5"}}
{"frame": 2, "dt": 0.0}
"#,
    );
    let replayed = folder.rustle("eval a.rustle --events take.jsonl --frames 3").succeeds().json();
    let expected = [
        "0 vec2(20.5, 30) vec2(20.5, 30)",
        r#"0 0.25 9 true 0 ["", "", ""]"#,
        "1 vec2(20.5, 30) vec2(-4, 90)",
        r#"0.25 0.125 9 true -1.5 ["A", "A", ""]"#,
        r#"0.375 0 26.5 false 0 ["enter", "enter", "A"]"#,
    ];
    assert_eq!(replayed["console"], json!(expected));
    // The first number of SplitMix64 from a seed of 7.
    assert_eq!(replayed["state"]["seed"], 0.3898297483912715);
}
