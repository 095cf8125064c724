//! `rustle run`, used as a person would use it.

mod canvas;
mod controls;
mod desktop;
mod faults;
mod fonts;
mod images;

use std::fs;

use self::desktop::Viewer;
use crate::command::{Folder, each_frame, run};

const RED: u32 = 0xff0000;
const GREEN: u32 = 0x00ff00;
const BLUE: u32 = 0x0000ff;
const WHITE: u32 = 0xffffff;
const BLACK: u32 = 0x000000;
/// On the edge of an error's card, in a window of 400 x 300.
const ERROR_CARD: (u32, u32) = (13, 278);
/// On the edge of a toast.
const TOAST: (u32, u32) = (14, 26);

/// A script on a canvas of 400 x 300 with y down.
fn sketch(script: &str) -> String {
    format!(
        "import shapes {{ circle, rect, line, text }} import render {{ stroke }} \
         import canvas {{ background, persist, previous }} import coords {{ resolution, origin, top_left }}\n\
         resolution(400, 300) origin(top_left)\n{script}\n"
    )
}

fn folder(script: &str) -> Folder {
    Folder::with_script(&sketch(script))
}

const BRUSH: &str = "persist(true) background(white)
    fn on_drag(s: State, dot: Dot) -> State {
        console << dot.num << dot.to
        out << line(dot.from, dot.to, render: stroke(8), color: red)
        return s
    }";

#[test]
fn the_window_equals_the_png_at_every_density_and_f9_saves_at_the_size_of_the_canvas() {
    let folder = folder(
        "background((p: vec2) -> color { return color(p.x / 400, p.y / 300, 0.5, 1) })
         out << circle(150, 150, 90, color: #ffffff80) << text(vec2(20, 30), \"sharp\", 24)",
    );
    let unscaled = folder.render("--backend gpu");
    for (density, screenshot) in [("1", "a-001.png"), ("1.5", "a-002.png"), ("2", "a-003.png")] {
        let png = folder.render(&format!("--backend gpu --scale {density}"));
        let viewer = Viewer::open_at(&folder, "", density);
        viewer.shows_exactly(&png);
        viewer.send_input("key F9");
        viewer.prints(screenshot);
        assert_eq!(folder.image(screenshot), unscaled);
        viewer.close().succeeds();
    }
}

#[test]
fn a_resized_window_letterboxes_and_keeps_the_painting_under_the_pointer() {
    let folder = folder(BRUSH);
    let viewer = Viewer::open_at(&folder, "", "2");
    viewer.shows(&[(799, 599, WHITE)]);
    viewer.send_input("mousemove 100 100 mousedown 1 mousemove 300 100 mousemove 300 200 mouseup 1 mousemove 500 500");
    viewer.shows(&[(200, 100, RED), (300, 150, RED), (400, 350, WHITE)]);
    viewer.on_window("windowsize", "600 300");
    viewer.shows(&[(99, 50, BLACK), (100, 50, WHITE), (499, 50, WHITE), (500, 50, BLACK), (200, 50, RED)]);
    viewer.send_input("mousemove 400 250 click 1");
    viewer.shows(&[(400, 250, RED)]);
    let dots = "0 vec2(50, 50)\n1 vec2(150, 50)\n2 vec2(150, 100)\n0 vec2(300, 250)\n";
    assert_eq!(viewer.close().succeeds().stdout, dots);
}

#[test]
fn a_still_picture_is_redrawn_sharp_and_survives_being_hidden() {
    let folder = folder("background(blue) out << circle(200, 150, 100, color: white)");
    let large = folder.render("--backend gpu --scale 2");
    let viewer = Viewer::open(&folder, "");
    viewer.on_window("windowsize", "1 1");
    viewer.on_window("windowsize", "800 600");
    viewer.shows_exactly(&large);
    viewer.on_window("windowunmap --sync", "");
    viewer.shows(&[(5, 5, BLACK)]);
    viewer.on_window("windowmap", "");
    viewer.shows_exactly(&large);
    viewer.on_window("windowclose", "");
    assert_eq!(viewer.wait_for_exit().succeeds().stderr, "");
}

#[test]
fn every_way_of_saving_reloads_and_keeps_the_state() {
    let script = |color: &str| {
        let draw = each_frame("if input.mouse_pressed { s.x += 100 }  out << circle(s.x, 50, 20, color: ink())");
        sketch(&format!("import \"lib/ink.rustle\" {{ ink }} state {{ let x = 50 }} background({color}) {draw}"))
    };
    let module = |color: &str| format!("fn ink() -> color {{ return {color} }}");
    let folder = Folder::with_script(&script("red"));
    folder.write("lib/ink.rustle", module("white"));
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(50, 50, WHITE)]);
    viewer.send_input("mousemove 200 200 click 1");
    viewer.shows(&[(5, 5, RED), (150, 50, WHITE)]);

    folder.write("a.rustle", script("green"));
    viewer.shows(&[(5, 5, GREEN), (150, 50, WHITE)]);
    for (color, rgb) in [("blue", BLUE), ("red", RED)] {
        folder.write("draft", script(color));
        fs::rename(folder.path("draft"), folder.path("a.rustle")).unwrap();
        viewer.shows(&[(5, 5, rgb), (150, 50, WHITE)]);
    }
    fs::remove_file(folder.path("a.rustle")).unwrap();
    viewer.prints("cannot read \"a.rustle\"");
    folder.write("a.rustle", script("blue"));
    viewer.shows(&[(5, 5, BLUE), (150, 50, WHITE)]);
    fs::remove_dir_all(folder.path("lib")).unwrap();
    folder.write("lib/ink.rustle", module("green"));
    viewer.shows(&[(5, 5, BLUE), (150, 50, GREEN)]);
    viewer.send_input("key F5");
    viewer.shows(&[(50, 50, GREEN), (150, 50, BLUE)]);
    viewer.close().succeeds();
}

#[test]
fn errors_show_over_the_last_good_picture_until_a_good_save() {
    let folder = folder("background(green)");
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(5, 5, GREEN)]);
    for (broken, error) in [
        ("background(rad)".to_owned(), "S001"),
        ("background(red) let xs = [1] console << xs[1]".to_owned(), "index out of bounds"),
        (each_frame("background(red) console << 1 / (input.dt - input.dt)"), "division by zero"),
    ] {
        folder.write("a.rustle", sketch(&broken));
        viewer.prints(error);
        viewer.shows_panel_at(ERROR_CARD.0, ERROR_CARD.1);
        viewer.shows(&[(5, 5, GREEN)]);
        folder.write("a.rustle", sketch("background(green)"));
        viewer.shows(&[(ERROR_CARD.0, ERROR_CARD.1, GREEN)]);
    }
    assert_eq!(viewer.close().succeeds().stderr.matches("error[").count(), 3);
}

#[test]
fn a_broken_start_opens_the_window_and_waits_for_the_missing_module() {
    let folder = folder("import \"ink.rustle\" { ink } background(ink())");
    let viewer = Viewer::open(&folder, "");
    viewer.shows_panel_at(13, 778);
    folder.write("ink.rustle", "fn ink() -> color { return blue }");
    viewer.shows(&[(0, 0, BLUE), (399, 299, BLUE), (400, 299, BLACK)]);
    viewer.close().succeeds();
}

/// Nothing else happens on the display here, so no later event would wake a viewer that slept through one.
#[test]
fn the_window_follows_every_change_of_resolution() {
    let folder = folder("");
    let viewer = Viewer::open(&folder, "");
    for side in (200..).step_by(4).take(25) {
        let corner = format!("out << rect({side}, {side}, 4, 4, color: red)");
        folder.write("a.rustle", sketch(&format!("resolution({side}, {side}) background(blue) {corner}")));
        viewer.shows(&[(0, 0, BLUE), (side - 1, side - 1, RED)]);
    }
}

#[test]
fn an_endless_loop_leaves_the_window_alive_and_a_save_ends_it() {
    let folder = folder("background(green)");
    let viewer = Viewer::open(&folder, "--timeout 1000");
    viewer.shows(&[(5, 5, GREEN)]);
    for endless in ["while true { }".to_owned(), each_frame("while true { }")] {
        folder.write("a.rustle", sketch(&endless));
        viewer.shows_panel_at(14, 25);
        folder.write("a.rustle", sketch("background(green)"));
        viewer.shows(&[(14, 25, GREEN)]);
    }
    folder.write("a.rustle", sketch(&each_frame("console << \"stuck\" while true { }")));
    viewer.prints("stuck");
    assert!(!viewer.close().succeeds().stderr.contains("error"));
}

#[test]
fn keys_have_their_names_and_shortcuts_are_not_among_them() {
    let folder = folder(&format!(
        "background(green) state {{ let keys: list[string] = []  let wheel = 0 }} {}",
        each_frame(
            "if input.key_pressed != \"\" { s.keys.push(input.key_pressed) }
             s.wheel += input.wheel
             if input.key_released == \"escape\" { console << s.keys.join(\"|\") << s.wheel << input.held(\"A\") }"
        )
    ));
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(5, 5, GREEN)]);
    viewer.send_input("mousemove 9 9 mousedown 5 key p F2 space Return BackSpace Left keydown shift keydown a keyup shift keyup a key Escape");
    viewer.prints("p| |enter|backspace|arrowleft|shift|A|escape 1 false\n");
}

#[test]
fn a_pause_steps_and_probes_one_frame_at_a_time() {
    let folder = folder(&format!(
        "background(white) fn glow(p: vec2) -> color {{ let warmth = p.x / 400  return color(warmth, 0, 0, 1) }} {}",
        each_frame("console << input.frame  out << rect(100, 200, 50, 50, color: glow)")
    ));
    let viewer = Viewer::open(&folder, "");
    viewer.send_input("key F6");
    viewer.shows_panel_at(14, 25);
    viewer.send_input("key F5 mousemove 100 200");
    viewer.prints("\n0\n");
    viewer.send_input("key F7");
    viewer.prints("\n0\n1\n");
    viewer.send_input("key F8");
    viewer.prints("warmth = 0.25125");
    assert!(viewer.close().succeeds().stdout.ends_with("\n0\n1\n"));
}

#[test]
fn a_probe_pauses_and_shows_the_colour_until_the_sketch_plays_again() {
    for history in [false, true] {
        let folder = folder(&format!(
            "persist({history}) background(white) {}",
            each_frame("out << rect(0, 0, 90, 90, color: red)")
        ));
        let viewer = Viewer::open(&folder, "");
        viewer.shows(&[(1, 1, RED)]);
        viewer.send_input("mousemove 1 1 key F8");
        viewer.prints("pixel 1,1 is #ff0000");
        viewer.shows_panel_at(100, 14);
        viewer.shows_panel_at(386, 275);
        let swatch = || viewer.screenshot(400, 300).pixels[400 * 4 * 100..].as_chunks().0.contains(&[255, 0, 0, 255]);
        viewer.wait_until("a red swatch", || swatch().then_some(()));
        viewer.send_input("key F6");
        viewer.shows(&[(100, 14, WHITE), (386, 275, WHITE)]);
    }
}

#[test]
fn nothing_is_drawn_while_the_picture_is_still() {
    let folder = folder(BRUSH);
    let viewer = Viewer::open(&folder, "--record take.jsonl");
    viewer.shows(&[(5, 5, WHITE)]);
    viewer.send_input("sleep 0.5");
    viewer.interrupt();
    viewer.wait_for_exit().succeeds();
    // One frame at the start, and two when the focus tells the window where the pointer is.
    assert!((1..=3).contains(&folder.text("take.jsonl").matches("\"dt\"").count()));
}

#[test]
fn a_recording_replays_exactly() {
    let folder = folder(
        "param size = 4 in 1..30  persist(true) background(white)
         state { let sum = 0  let typed = \"\" }
         fn on_drag(s: State, dot: Dot) -> State {
             out << line(dot.from, dot.to, render: stroke(size), color: hsv(random(), 1, 0.8))
             return s
         }
         fn on_update(s: State, input: Input) -> State {
             s.sum += input.dt * size * random()  s.typed += input.key_pressed
             if input.key_pressed == \"z\" { console << \"done\" }
             return s
         }
         fn on_exit(s: State) -> State { console << s.sum << s.typed  return s }",
    );
    let viewer = Viewer::open(&folder, "--record take.jsonl --seed 7 --set size=9");
    viewer.shows(&[(5, 5, WHITE)]);
    viewer.send_input(
        "mousemove 20 150 mousedown 1 mousemove 90 200 mousemove 150 130 mouseup 1 mousemove 350 71 click 1",
    );
    viewer.send_input("mousemove 60 260 mousedown 1 mousemove 300 240 mouseup 1 key a F2 z");
    viewer.prints("done");
    viewer.shows(&[(195, 60, WHITE)]);
    viewer.interrupt();
    let live = viewer.wait_for_exit().succeeds().stdout;

    let recording = folder.text("take.jsonl");
    assert!(
        recording.starts_with(r#"{"version":2,"seed":7,"set":{"size":"9"}}"#)
            && recording.contains(r#""set": {"size":"26"#),
        "{recording}"
    );
    let frames = recording.matches("\"dt\"").count();
    let png = folder.render(&format!("--backend gpu --events take.jsonl --frame {}", frames - 1));
    assert_ne!(png.pixel(180, 260), [255; 4]);
    let again = Viewer::start(&folder, &format!("--events take.jsonl --frames {frames}"), &[]);
    assert_eq!(again.wait_for_exit().succeeds().stdout, live);
    let again = Viewer::open(&folder, "--events take.jsonl");
    again.send_input("key F2");
    again.shows_exactly(&png);
}

#[test]
fn frames_closes_the_window_with_the_scripts_status() {
    let count = format!(
        "state {{ let n = 0 }} {} fn on_exit(s: State) -> State {{ console << s.n return s }}",
        each_frame("s.n += 1")
    );
    let ended = |script: &str, arguments| Viewer::start(&folder(script), arguments, &[]).wait_for_exit();
    assert_eq!(ended(&count, "--frames 5").succeeds().stdout, "5\n");
    assert_eq!(ended(&count, "--frames 0").succeeds().stdout, "0\n");
    assert_eq!(ended("", "--frames 3").succeeds().stderr, "");
    ended("let a = b", "--frames 3").fails(1, "S001");
    ended(&each_frame("assert input.frame < 1"), "--frames 3").fails(1, "assert");
    ended("param speed = 1", "--set sped=2").fails(2, "did you mean `speed`?");
}

#[test]
fn a_warning_and_a_change_that_needs_a_restart_show_as_toasts() {
    let script = |start: u32, body: &str| {
        let draw = each_frame(&format!("{body}  out << circle(s.x, 200, 20, color: red)"));
        let init = format!("fn on_init(s: State) -> State {{ s.x = {start}  return s }}");
        sketch(&format!("state {{ let x = 0 }} background(white) {init} {draw}"))
    };
    let folder = Folder::with_script(&script(50, ""));
    let viewer = Viewer::open(&folder, "");
    for script in [script(50, "circle(0, 0, 1)"), script(150, "")] {
        viewer.shows(&[(50, 200, RED), (TOAST.0, TOAST.1, WHITE)]);
        folder.write("a.rustle", script);
        viewer.shows_panel_at(TOAST.0, TOAST.1);
    }
    viewer.send_input("key F5");
    viewer.shows(&[(150, 200, RED)]);
}

#[test]
fn a_sketch_in_pixels_is_told_of_resolution_once() {
    let folder =
        Folder::with_script(&format!("import shapes {{ circle }} {}", each_frame("out << circle(400, 300, 50)")));
    assert_eq!(Viewer::start(&folder, "--frames 3", &[]).wait_for_exit().succeeds().stderr.matches("W008").count(), 1);
}

#[test]
fn a_missing_file_or_display_is_reported_plainly() {
    let folder = folder("");
    folder.rustle("run b.rustle").fails(2, "cannot read \"b.rustle\"");
    folder.rustle("b.rustle --frames 1").fails(2, "cannot read \"b.rustle\"");
    folder.rustle("run a.rustle --record ./a.rustle").fails(2, "would overwrite the script");
    let mut blind = folder.command("run a.rustle");
    run(blind.env_remove("DISPLAY").env_remove("WAYLAND_DISPLAY"), "")
        .fails(2, "`rustle render` draws without a display");
}
