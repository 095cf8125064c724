//! GIFs as ffmpeg decodes them, against the PNGs of the same frames.

use super::decode::{color_error, decoded_frames, png_frames};
use crate::command::{Folder, each_frame, small};

const GRADIENT: &str = "(p: vec2) -> color { return color(p.x / 300, p.y / 200, 0.4) }";

/// How far a GIF is from its PNGs.
#[derive(Debug, Default)]
struct Faults {
    /// The most that a channel of a visible pixel is off.
    error: u8,
    /// How many times a pixel changes from one frame to the next in the GIF, but not in the PNGs.
    flickers: usize,
    /// The same, from the first frame to the last.
    trails: usize,
}

/// Also asserts that exactly the pixels under half alpha are clear.
fn faults(top_level: &str, update: &str, frames: usize) -> Faults {
    let folder = Folder::with_script(&small(&format!("{top_level}\n{}", each_frame(update))));
    let (pngs, gifs) = (png_frames(&folder, frames), decoded_frames(&folder, frames, "a.gif", ""));
    let mut faults = Faults::default();
    for (x, y) in (0..pngs[0].height).flat_map(|y| (0..pngs[0].width).map(move |x| (x, y))) {
        let pixel = |frame: usize| (pngs[frame].pixel(x, y), gifs[frame].pixel(x, y));
        for frame in 0..frames {
            let (wanted, got) = pixel(frame);
            assert_eq!(got[3], if wanted[3] < 128 { 0 } else { 255 }, "pixel {x},{y} of frame {frame}");
            let differs_from = |other| usize::from(pixel(other).0 == wanted && pixel(other).1 != got);
            if got[3] > 0 {
                faults.error = faults.error.max(color_error(wanted, got));
                faults.flickers += differs_from(frame.saturating_sub(1));
                faults.trails += if frame + 1 == frames { differs_from(0) } else { 0 };
            }
        }
    }
    faults
}

#[test]
fn black_stays_opaque_when_few_pixels_are_clear() {
    let card = "background(transparent) out << rect(50, 40, 100, 80, color: (p: vec2) -> color {
        return p.length() < 2 ? transparent : hsv(p.x / 100, 0.8, max(p.y / 80 - 0.5, 0)) })";
    let found = faults(card, "", 1);
    assert!(found.error <= 15, "{found:?}");
}

#[test]
fn half_alpha_is_where_a_pixel_turns_opaque() {
    let ramp = "resolution(256, 2) background((p: vec2) -> color { return color(1, 0, 0, floor(p.x) / 255) })";
    assert_eq!(faults(ramp, "", 1).error, 0);
}

#[test]
fn small_things_keep_their_colour_and_leave_the_rest_still() {
    let stars = "out << circle(10 + input.frame * 7, 40, 3, color: red) << circle(50, 20, 1.5, color: green)
        out << text(5, 70, \"score\", 12, color: white)
        if input.frame > 2 { out << rect(80.5, 60.5, 1, 1, color: #ffff00) }";
    let found = faults(&format!("background({GRADIENT})"), stars, 6);
    assert!(found.error <= 8 && found.flickers == 0 && found.trails == 0, "{found:?}");
}

#[test]
fn what_moves_over_a_clear_ground_is_erased_and_the_rest_is_still() {
    let scene = format!(
        "out << circle(50, 40, 30, color: {GRADIENT}) << circle(input.frame * 18, 40, 12, color: hsv(input.frame / 6, 1, 1))"
    );
    let found = faults("background(transparent)", &scene, 6);
    assert!(found.error <= 8 && found.flickers == 0, "{found:?}");
}

#[test]
fn frames_may_be_wholly_clear_or_wholly_still() {
    let found = faults("", "background(input.frame % 4 < 2 ? blue : transparent)", 6);
    assert_eq!((found.error, found.flickers), (0, 0));
}

#[test]
fn colours_that_change_wholly_get_a_palette_that_fits() {
    let wash = "let hue = input.frame / 5
        out << rect(50, 40, 100, 80, color: (p: vec2) -> color { return hsv(hue + p.x / 2000, 1, 0.5 + p.y / 160) })";
    let found = faults("", wash, 5);
    assert!(found.error <= 8, "{found:?}");
}

#[test]
fn a_new_colour_finds_room_among_still_ones() {
    // Erasing two corners erases all that is between them, and those still pixels have a full palette.
    let corners = "if input.frame == 1 { out << rect(1, 1, 2, 2, color: black) << rect(99, 79, 2, 2, color: black) }
        if input.frame == 2 { out << rect(50, 40, 2, 2, color: white) << rect(60, 40, 2, 2, color: red) }";
    let found = faults(&format!("background(transparent) out << circle(50, 40, 38, color: {GRADIENT})"), corners, 4);
    assert!(found.error <= 8, "{found:?}");
}

#[test]
fn a_picture_of_256_colours_is_exact() {
    let ramp = "resolution(256, 2) background((p: vec2) -> color { return color(floor(p.x) / 255, 0, 1) })";
    assert_eq!(faults(ramp, "", 2).error, 0);
}
