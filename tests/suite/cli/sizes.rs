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

/// The script says how its files were made.
#[test]
fn a_take_of_version_1_replays_to_the_same_state_and_picture() {
    let folder = Folder::with_script(include_str!("take_v1/brush.rustle"));
    let take = include_str!("take_v1/take.jsonl");
    folder.write("take.jsonl", take);
    folder.write("last.png", include_bytes!("take_v1/last.png"));
    let last = take.matches("\"dt\"").count() - 1;
    // That program shaded the rim of a line of no length a little differently.
    let replay =
        format!("render a.rustle --backend cpu --events take.jsonl --frame {last} --expect last.png --tolerance 3");
    assert_eq!(folder.rustle(&replay).succeeds().stdout, include_str!("take_v1/ending.txt"));
}
