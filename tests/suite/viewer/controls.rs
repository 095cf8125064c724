//! The panels: the controls of the params, and the card of an error.

use super::desktop::Viewer;
use super::{BLACK, ERROR_CARD, GREEN, RED, TOAST, WHITE, folder, sketch};
use crate::command::each_frame;

const CYAN: u32 = 0x00ffff;
const SQUARE: &str = r#"param x = 0 in 0..100  param lit = false  param note = ""  param tint = #ff0000
    background(white) out << rect(x + 20, 250, 20, 20, color: lit ? tint : black)  console << `(${note})`"#;
const CLICK_NUMBER: &str = "mousemove 372 52 click 1";
const CLICK_CHECKBOX: &str = "mousemove 369 93 click 1";
const PASTE_IN_NOTE: &str = "mousemove 300 134 click 1 key ctrl+v";

#[test]
fn controls_change_params_reset_and_hide() {
    let folder = folder(SQUARE);
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(20, 250, BLACK)]);
    viewer.send_input("mousemove 210 71 mousedown 1 mousemove 290 200 mouseup 1");
    viewer.shows(&[(60, 250, BLACK), (79, 250, BLACK), (20, 250, WHITE)]);
    viewer.send_input(CLICK_CHECKBOX);
    viewer.shows(&[(70, 250, RED)]);
    viewer.send_input("mousemove 369 158 click 1");
    viewer.shows_panel_at(195, 260);
    viewer.send_input("mousemove 285 266 click 1");
    viewer.shows(&[(70, 250, CYAN)]);
    viewer.send_input("mousemove 290 71 click 3 key F2");
    viewer.shows(&[(20, 250, CYAN), (195, 60, WHITE)]);
}

#[test]
fn a_number_and_a_colour_can_be_typed_and_the_sketch_gets_none_of_those_keys() {
    let folder = folder(&format!(
        "{SQUARE} {}",
        each_frame("if input.key_pressed != \"\" { console << \"key\" << input.key_pressed }")
    ));
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(20, 250, BLACK)]);
    viewer.send_input(&format!("{CLICK_NUMBER} key 1 3 0 Return"));
    viewer.shows(&[(140, 250, BLACK), (139, 250, WHITE)]);
    viewer.send_input(&format!("{CLICK_NUMBER} key 7 Escape {CLICK_CHECKBOX}"));
    viewer.shows(&[(140, 250, RED)]);
    viewer.send_input("mousemove 320 158 click 1 key ctrl+a 0 f 0 Return z");
    viewer.shows(&[(140, 250, GREEN)]);
    viewer.prints("key z");
    assert_eq!(folder.text("stdout").matches("key").count(), 1);
}

#[test]
fn the_params_are_copied_as_lines_of_a_script() {
    let folder = folder(SQUARE);
    let viewer = Viewer::open(&folder, "--set x=12.5 --set tint=#00ff0080");
    viewer.shows_panel_at(195, 60);
    viewer.send_input(&format!("{CLICK_CHECKBOX} mousemove 360 28 click 1 {PASTE_IN_NOTE}"));
    // A field of one line turns the ends of lines into spaces.
    viewer.prints(r#"(param x = 12.5 in 0..100 param lit = true param note = "" param tint = #00ff0080 )"#);
}

#[test]
fn the_text_of_an_error_is_copied() {
    let folder = folder("background(white)");
    let viewer = Viewer::open(&folder, "");
    viewer.shows(&[(TOAST.0, TOAST.1, WHITE)]);
    // The line is so long that the card is as wide as the window.
    folder.write("a.rustle", sketch(&format!("background(unheard_of) // {}", "wide ".repeat(12).replace(' ', "_"))));
    viewer.shows_panel_at(ERROR_CARD.0, ERROR_CARD.1);
    viewer.send_input("mousemove 355 272 click 1");
    viewer.shows_panel_at(TOAST.0, TOAST.1);
    folder.write("a.rustle", sketch(SQUARE));
    viewer.shows(&[(20, 250, BLACK)]);
    viewer.send_input(PASTE_IN_NOTE);
    viewer.prints("(error[S001]: `unheard_of` is not defined");
}

#[test]
fn the_wheel_scrolls_a_long_list_and_not_the_sketch() {
    let params: String = (0..30).map(|index| format!("param p{index} = false\n")).collect();
    let folder =
        folder(&format!("{params} {}", each_frame("assert input.wheel == 0  background(p29 ? green : white)")));
    let viewer = Viewer::open(&folder, "");
    viewer.shows_panel_at(195, 260);
    viewer.wait_until("the last param to be set", || {
        viewer.send_input(
            "mousemove 250 150 click --repeat 20 --delay 1 5 sleep 0.3 mousemove 359 268 click 1 sleep 0.3",
        );
        (viewer.screenshot(1, 1).pixel(0, 0) == [0, 255, 0, 255]).then_some(())
    });
    viewer.close().succeeds();
}
