//! Tests of `persist` and `previous`.

use super::{assert_pixel, draw_frames, frames, renderer};

fn each_frame(start: &str, body: &str) -> String {
    format!("resolution(16, 16) {start} fn on_update(s: State, input: Input) -> State {{ {body} return s }}")
}

#[test]
fn faint_strokes_reach_white_with_or_without_meshes() {
    for shape in ["rect(8, 8, 16, 16", "polygon([vec2(0, 0), vec2(40, 0), vec2(0, 40)]"] {
        let source = each_frame("persist(true)", &format!("out << {shape}, color: #ffffff04)"));
        assert_eq!(draw_frames(&mut renderer(), &source, 450).pixel(8, 8), [255; 4]);
    }
}

#[test]
fn added_light_is_clamped_between_frames() {
    let body = "if input.frame < 4 { out << rect(8, 8, 16, 16, color: white, blend: add) }
        else { out << rect(8, 8, 16, 16, color: #00000080) }";
    assert_pixel(&draw_frames(&mut renderer(), &each_frame("persist(true)", body), 5), (8, 8), [127, 127, 127, 255]);
}

#[test]
fn previous_is_the_background_at_first_and_is_bilinear_and_clamped() {
    let start = "background((p: vec2) -> color { return color(floor(p.x) / 15, 0, 0.5) })";
    let source =
        each_frame(start, "out << rect(8, 8, 16, 16, color: (p: vec2) -> color { return previous(p + vec2(2.5, 0)) })");
    let mut renderer = renderer();
    // A second run starts afresh.
    for _ in 0..2 {
        let image = draw_frames(&mut renderer, &source, 1);
        assert_pixel(&image, (3, 3), [94, 0, 128, 255]);
        assert_pixel(&image, (15, 3), [255, 0, 128, 255]);
    }
    assert_pixel(&draw_frames(&mut renderer, &source, 2), (3, 3), [136, 0, 128, 255]);
}

#[test]
fn loops_and_warps_read_previous() {
    let shift = "((p: vec2) -> vec2 { return p + vec2(previous(p).b * 8, 0) })";
    let bodies = [
        "gpu for i in 0..1 { out << rect(4 + previous(vec2(i, 0)).b * 8, 8, 4, 4, color: red) }".into(),
        format!("out << rect(4, 8, 4, 4, color: red)@{shift}"),
        format!("gpu for i in 0..1 {{ out << rect(4 * previous(vec2(i, 0)).b, 8, 4, 4, color: red)@{shift} }}"),
    ];
    for body in bodies {
        let image = draw_frames(&mut renderer(), &each_frame("background(blue)", &body), 1);
        assert_pixel(&image, (13, 8), [255, 0, 0, 255]);
        assert_pixel(&image, (9, 8), [0, 0, 255, 255]);
    }
}

#[test]
fn a_new_size_starts_from_the_background() {
    let body = "if input.frame == 0 { out << rect(8, 8, 16, 16, color: red) }";
    let mut renderer = renderer();
    let pictures =
        frames(&each_frame("persist(true) background(blue)", body)).zip([1.0, 1.0, 2.0]).map(|(frame, scale)| {
            renderer.draw(&frame, scale).unwrap();
            renderer.read().unwrap().pixel(8, 8)
        });
    assert_eq!(Vec::from_iter(pictures), [[255, 0, 0, 255], [255, 0, 0, 255], [0, 0, 255, 255]]);
}
