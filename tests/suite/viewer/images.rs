//! Images in the viewer: their files, their passes, their scale, and what a reload or a lost device leaves of them.

use rustle_gpu::Image;

use super::desktop::Viewer;
use super::{BLUE, ERROR_CARD, GREEN, RED, sketch};
use crate::command::{Folder, each_frame};
use crate::driver::{self, DEVICE_LOST};

fn with_images(script: &str) -> String {
    sketch(&format!("import images {{ load, image, layer }}\n{script}"))
}

fn folder(script: &str) -> Folder {
    Folder::with_script(&with_images(script))
}

/// A PNG file of one pixel.
fn png(rgb: u32) -> Vec<u8> {
    let mut file = Vec::new();
    Image { width: 1, height: 1, pixels: (rgb << 8 | 255).to_be_bytes().into() }.write_png(&mut file).unwrap();
    file
}

/// Each click adds 16 to the red of an image in the state, which is shown with this green and the param's blue.
fn click_counter(green: u32) -> String {
    let update = each_frame(&format!(
        "let before = s.count
         if input.mouse_pressed {{ s.count = image(1, 1, p => before.pixel(p) + color(16, 0, 0, 0)) }}
         let count = s.count
         background(p => color(count.at(p).r / 255, {green}, lit ? 1 : 0))"
    ));
    with_images(&format!("param lit = false  state {{ let count = image(1, 1, p => black) }} {update}"))
}

#[test]
fn a_picture_that_appears_or_changes_reloads_the_sketch() {
    let draw = "background(load(\"art/a b.png\"))";
    for script in [draw.to_owned(), each_frame(draw)] {
        let folder = folder(&script);
        let viewer = Viewer::open(&folder, "");
        viewer.prints("cannot read \"art/a b.png\"");
        for rgb in [RED, GREEN] {
            folder.write("art/a b.png", png(rgb));
            viewer.shows(&[(5, 5, rgb), (ERROR_CARD.0, ERROR_CARD.1, rgb)]);
        }
        folder.write("art/a b.png", &png(BLUE)[..40]);
        viewer.prints("cannot load \"art/a b.png\"");
        viewer.shows_panel_at(ERROR_CARD.0, ERROR_CARD.1);
        folder.write("art/a b.png", png(BLUE));
        viewer.shows(&[(5, 5, BLUE), (ERROR_CARD.0, ERROR_CARD.1, BLUE)]);
        viewer.close().succeeds();
    }
}

#[test]
fn an_image_in_the_state_outlives_a_save_and_a_control_but_not_a_restart() {
    let folder = Folder::with_script(&click_counter(0));
    let viewer = Viewer::open(&folder, "");
    viewer.shows_panel_at(195, 46);
    viewer.send_input("mousemove 9 200 click 1");
    viewer.shows(&[(5, 5, 0x100000)]);
    folder.write("a.rustle", click_counter(1));
    viewer.shows(&[(5, 5, 0x10ff00)]);
    viewer.send_input("mousemove 365 46 click 1");
    viewer.shows(&[(5, 5, 0x10ffff)]);
    viewer.send_input("mousemove 9 200 click 1");
    viewer.shows(&[(5, 5, 0x20ffff)]);
    viewer.send_input("key F5");
    viewer.shows(&[(5, 5, 0x00ffff)]);
    viewer.close().succeeds();
}

/// The frames come as fast as they can, so each step is requested before the frame before it is drawn.
#[test]
fn a_pass_sees_the_picture_before_its_own_whenever_it_runs() {
    let paint = "background(color((input.frame + 1) / 255, 0, 0))";
    let kept = "let before = s.sum  s.sum = image(1, 1, p => before.pixel(p) + previous(p) * 255)";
    let read = "s.read += image(1, 1, p => previous(p) * 255).pixel(0, 0).r";
    // Frame n sees a red of n, and 0 + 1 + ... + 39 is 780.
    for (body, printed) in [(kept, "780 0\n"), (read, "0 780\n")] {
        let folder = folder(&format!(
            "state {{ let sum = image(1, 1, p => black)  let read = 0 }} {}
             fn on_exit(s: State) -> State {{ console << round(s.sum.pixel(0, 0).r) << round(s.read)  return s }}",
            each_frame(&format!("{body}  {paint}"))
        ));
        let viewer = Viewer::start(&folder, "--frames 40 --fps 10000", &[("WINIT_X11_SCALE_FACTOR", "2")]);
        assert_eq!(viewer.wait_for_exit().succeeds().stdout, printed);
    }
}

#[test]
fn the_cpu_reads_a_layer_at_the_scale_of_the_window_from_start_up_on() {
    // The edge halves a pixel of the canvas, and lies between two of the window's.
    let read = "console << layer(() => { out << rect(0, 0, 21, 40, color: white) }).pixel(10.25, 5).a";
    let folder = folder(&format!("{read} {}", each_frame(read)));
    let viewer = Viewer::start(&folder, "--frames 3", &[("WINIT_X11_SCALE_FACTOR", "2")]);
    assert_eq!(viewer.wait_for_exit().succeeds().stdout, "1\n".repeat(4));
}

#[test]
fn a_layer_is_sharp_after_a_resize_and_can_be_saved_and_probed() {
    let draw = "let disc = layer(() => { out << circle(200, 150, 100, color: #ff8000) })
                let glow = disc.blur(9)
                out << rect(200, 150, 400, 300, color: glow) << rect(200, 150, 400, 300, color: disc)";
    for script in [draw.to_owned(), each_frame(draw)] {
        let folder = folder(&script);
        let [small, large] = [1, 2].map(|scale| folder.render(&format!("--backend gpu --scale {scale}")));
        let viewer = Viewer::open(&folder, "");
        viewer.shows_exactly(&small);
        viewer.on_window("windowsize", "800 600");
        viewer.shows_exactly(&large);
        viewer.send_input("key F9");
        viewer.prints("a-001.png");
        assert_eq!(folder.image("a-001.png"), small);
        viewer.send_input("mousemove 400 300 key F8");
        viewer.prints("is #ff8000");
        viewer.close().succeeds();
    }
}

#[test]
fn a_lost_device_takes_only_the_images_that_cannot_be_made_again() {
    let still = with_images("let a = load(\"a.png\")  background(layer(() => { background(a) }))");
    let folder = Folder::with_script(&still);
    folder.write("a.png", png(GREEN));
    let viewer = Viewer::open_with(&folder, "", &driver::faulty());
    viewer.shows(&[(5, 5, GREEN)]);
    folder.write("vkQueueSubmit", DEVICE_LOST.to_string());
    viewer.on_window("windowsize", "401 300");
    viewer.prints("the graphics device was lost");
    viewer.on_window("windowsize", "400 300");
    viewer.shows_panel_at(ERROR_CARD.0, ERROR_CARD.1);
    folder.write("a.rustle", &still);
    viewer.shows(&[(5, 5, GREEN), (ERROR_CARD.0, ERROR_CARD.1, GREEN)]);

    folder.write("a.rustle", click_counter(1));
    viewer.shows_panel_at(195, 46);
    viewer.send_input("mousemove 9 200 click 1");
    viewer.shows(&[(5, 5, 0x10ff00)]);
    folder.write("vkQueueSubmit", DEVICE_LOST.to_string());
    viewer.shows(&[(5, 5, 0)]);
    folder.write("a.rustle", click_counter(1));
    viewer.prints("--> a.rustle");
    viewer.send_input("key F5");
    viewer.shows(&[(5, 5, GREEN), (ERROR_CARD.0, ERROR_CARD.1, GREEN)]);
    viewer.send_input("click 1");
    viewer.shows(&[(5, 5, 0x10ff00)]);
    let ran = viewer.close().succeeds();
    assert!(!ran.stderr.contains("panicked") && !ran.stderr.contains("wgpu"), "{ran:?}");
}
