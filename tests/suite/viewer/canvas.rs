//! A canvas that follows the window, the other buttons, and going back to a saved picture.

use rustle_gpu::Recipe;

use super::desktop::Viewer;
use super::{BLUE, GREEN, RED, TOAST, WHITE, folder, sketch};
use crate::command::each_frame;

const RESIZABLE: &str = "import canvas { resizable } resizable(true) background(blue)";

#[test]
fn a_resizable_canvas_follows_the_window_and_a_take_keeps_its_sizes() {
    let draw = each_frame("out << circle(input.size - vec2(10, 10), 5, color: red)");
    let folder = folder(&format!("{RESIZABLE} {draw}"));
    let viewer = Viewer::open_at(&folder, "--record take.jsonl", "2");
    viewer.shows(&[(0, 0, BLUE), (780, 580, RED)]);
    viewer.on_window("windowsize", "500 700");
    viewer.shows(&[(0, 0, BLUE), (499, 699, BLUE), (480, 680, RED)]);
    viewer.send_input("key F6");
    viewer.on_window("windowsize", "600 200");
    viewer.shows(&[(599, 199, BLUE), (580, 180, RED)]);
    viewer.close().succeeds();

    let last = folder.text("take.jsonl").matches("\"dt\"").count() - 1;
    let replayed = folder.render(&format!("--backend cpu --events take.jsonl --frame {last}"));
    assert_eq!((replayed.width, replayed.height, replayed.pixel(290, 90)), (300, 100, [255, 0, 0, 255]));
    let again = Viewer::open(&folder, "--events take.jsonl");
    again.shows(&[(290, 90, RED), (299, 99, BLUE)]);
}

#[test]
fn a_saved_canvas_that_is_larger_than_the_screen_stays_until_a_resize() {
    let folder = folder(&format!("{RESIZABLE} {}", each_frame("console << input.size")));
    folder.rustle("render a.rustle --backend cpu -o wide.png --size 2000x200").succeeds();
    let viewer = Viewer::open(&folder, "--like wide.png");
    viewer.shows(&[(800, 70, BLUE)]);
    viewer.on_window("windowsize", "300 200");
    viewer.shows(&[(299, 199, BLUE)]);
    assert_eq!(viewer.close().succeeds().stdout, "vec2(2000, 200)\nvec2(300, 200)\n");
}

#[test]
fn a_still_sketch_follows_the_window_too() {
    let corner = "import coords { bottom_right } origin(bottom_right) out << circle(10, 10, 5, color: red)";
    let folder = folder(&format!("{RESIZABLE} {corner}"));
    let viewer = Viewer::open(&folder, "--size 200x100");
    viewer.shows(&[(0, 0, BLUE), (190, 90, RED)]);
    viewer.on_window("windowsize", "333 444");
    viewer.shows_exactly(&folder.render("--backend gpu --size 333x444"));
}

#[test]
fn the_other_buttons_are_held_until_they_are_released() {
    let folder = folder(&each_frame(
        "let on = (is_down: bool) => is_down ? 1 : 0
         background(color(on(input.mouse_down), on(input.held(\"mouse_right\")), on(input.held(\"mouse_middle\"))))",
    ));
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(5, 5, 0)]);
    viewer.send_input("mousemove 50 50 sleep 0.2");
    for (commands, rgb) in
        [("mousedown 3", GREEN), ("mousedown 2 mousedown 1", WHITE), ("mouseup 3 mouseup 1", BLUE), ("mouseup 2", 0)]
    {
        viewer.send_input(commands);
        viewer.shows(&[(5, 5, rgb)]);
    }
}

#[test]
fn a_picture_from_a_new_seed_can_be_had_again() {
    let folder = folder(&format!(
        "param radius = 9  state {{ let hue = random()  let x = 0 }} background(white) {}",
        each_frame("s.x += random()  out << circle(s.x % 400, 200, radius, color: hsv(s.hue, 1, 1))")
    ));
    let viewer = Viewer::open(&folder, "--set radius=50 --seed 5000000");
    viewer.shows(&[(5, 5, WHITE)]);
    viewer.send_input("key F4");
    viewer.prints("seed ");
    let recipe = viewer.wait_until("a picture of a later frame, with the new seed", || {
        let _ = std::fs::remove_file(folder.path("a-001.png"));
        viewer.send_input("key F9");
        viewer.wait_until("a file", || folder.path("a-001.png").exists().then_some(()));
        Recipe::from_png(&folder.read("a-001.png")).ok().filter(|recipe| recipe.seed != 5_000_000 && recipe.frame > 9)
    });
    assert!(viewer.close().succeeds().stderr.contains(&format!("seed {}\n", recipe.seed)));

    let saved = folder.image("a-001.png");
    assert_eq!(folder.render("--backend gpu --like a-001.png"), saved);
    let again = Viewer::open(&folder, "--like a-001.png");
    let is_saved_picture = || again.screenshot(400, 300).pixels[400 * 4 * 140..] == saved.pixels[400 * 4 * 140..];
    again.wait_until("the saved picture", || is_saved_picture().then_some(()));
    again.send_input("key F9");
    again.prints("a-002.png");
    assert_eq!(Recipe::from_png(&folder.read("a-002.png")).unwrap(), recipe);
}

#[test]
fn a_picture_can_be_had_again_after_a_control_and_a_resize_but_not_after_an_edit() {
    let script = format!(
        "param x = 0 in 0..100  state {{ let first = x }} {RESIZABLE} persist(true) {}",
        each_frame(
            "out << rect(s.first + 20, 250, 10, 10, color: red) << rect(x + 20, 270, 10, 10, color: white)
                 << circle(random() * 150, random() * 200, input.dt * 100, color: green)"
        )
    );
    let folder = folder(&script);
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(20, 270, WHITE)]);
    viewer.send_input("mousemove 210 71 mousedown 1 mousemove 290 200 mouseup 1");
    viewer.shows(&[(70, 270, WHITE)]);
    viewer.on_window("windowsize", "450 350");
    viewer.shows(&[(449, 349, BLUE), (20, 250, RED), (20, 270, BLUE)]);
    viewer.send_input("key F9");
    viewer.prints("saved a-001.png\n");
    assert_eq!(folder.render("--backend gpu --like a-001.png"), folder.image("a-001.png"));

    folder.write("a.rustle", sketch(&script.replace("red", "black")));
    viewer.shows(&[(20, 250, 0)]);
    viewer.send_input("key F9");
    viewer.prints("saved a-002.png, but --like may not give it again: the script was edited");
}

#[test]
fn what_was_held_for_a_saved_picture_is_let_go_after_it() {
    let folder = folder(&each_frame("console << input.held(\"control\") << input.mouse_down"));
    folder.write("take.jsonl", r#"{"frame": 0, "key_down": "control", "button": "down"}"#);
    folder.rustle("render a.rustle --backend cpu -o held.png --events take.jsonl").succeeds();
    let ran = Viewer::start(&folder, "--like held.png --frames 2", &[]).wait_for_exit().succeeds();
    assert_eq!(ran.stdout, "true true\nfalse false\n");
}

#[test]
fn a_new_seed_keeps_the_take_so_far() {
    let folder =
        folder(&format!("background(white) {}", each_frame("if input.key_pressed == \"q\" { console << \"seen\" }")));
    let viewer = Viewer::open(&folder, "--record take.jsonl --seed 5000000");
    viewer.shows(&[(5, 5, WHITE)]);
    viewer.send_input("key q");
    viewer.prints("seen");
    viewer.send_input("key F4");
    viewer.prints("kept the take so far as take-001.jsonl");
    viewer.wait_until("a new take", || (!folder.text("take.jsonl").contains("5000000")).then_some(()));
    viewer.close().succeeds();
    let kept = folder.text("take-001.jsonl");
    assert!(kept.contains("\"seed\":5000000") && kept.contains(r#""key_down": "q""#), "{kept}");
}

#[test]
fn a_seed_that_does_not_start_is_not_taken() {
    // The first number of SplitMix64 from a seed of 7.
    let folder = folder("assert random() == 0.3898297483912715  background(white)");
    let viewer = Viewer::open(&folder, "--seed 7");
    viewer.shows(&[(5, 5, WHITE)]);
    viewer.send_input("key F4");
    viewer.prints("so the seed is still 7");
    viewer.shows_panel_at(super::ERROR_CARD.0, super::ERROR_CARD.1);
    viewer.send_input("key F5");
    viewer.shows(&[(super::ERROR_CARD.0, super::ERROR_CARD.1, WHITE)]);
    assert!(!viewer.close().succeeds().stderr.contains("note: seed"));
}

#[test]
fn f3_shows_and_hides_the_counter() {
    let folder = folder("background(white)");
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(TOAST.0, TOAST.1, WHITE)]);
    viewer.send_input("key F3");
    viewer.shows_panel_at(TOAST.0, TOAST.1);
    viewer.send_input("key F3");
    viewer.shows(&[(TOAST.0, TOAST.1, WHITE)]);
}

#[test]
fn a_painting_is_saved_at_the_size_of_the_canvas() {
    let folder = folder(&format!(
        "persist(true) background(white) {}",
        each_frame("if input.frame == 3 { out << rect(10, 10, 20, 20, origin: top_left, color: red) }")
    ));
    let viewer = Viewer::open_at(&folder, "", "2");
    viewer.shows(&[(20, 20, RED)]);
    viewer.send_input("key F9");
    viewer.prints("a-001.png");
    assert_eq!(folder.image("a-001.png"), folder.render("--backend gpu --frame 3"));
}
