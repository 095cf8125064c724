//! Tests of which frames are drawn in floats, and of devices that lack the best formats.

use super::{ADAPTER, assert_alike, assert_pixel, draw_frames, frames, renderer};
use crate::render::common::PassContext;
use crate::render::gpu::GpuRenderer;
use crate::render::gpu::encode::Output;

#[test]
fn only_frames_with_many_faint_coats_need_floats() {
    let paint = |color: &str| format!("out << rect(9, 9, 9, 9, color: (p: vec2) -> color {{ return {color} }})");
    let bodies = [
        ("out << circle(i, 9, 2, color: color(fract(i / 7), 0.5, 1, 0.5))".into(), false),
        ("out << rect(9, 9, 6, 4, color: #ff804080)@transform().rotate(i * k)".into(), false),
        ("out << line(0, 0, i, 9, color: #ffffff80) << point(i, 9)".into(), false),
        ("out << circle(9, 9, 4 * k, color: hsv(i, 1, 1).with_alpha(k))".into(), false),
        ("out << circle(9, 9, 4, color: #ff8000, blend: add) << circle(9, 9, 4, color: transparent)".into(), false),
        (paint("p.x < 9 ? lerp(red, blue, p.y) : oklch(0.5, 0.1, p.x)"), false),
        (paint("color(p.x, 0, 0, k)"), false),
        (paint("color(p.x, 0, 0, k / 9)"), true),
        (paint("color(1, 0, 0, min(p.x, 1))"), true),
        (paint("red * p.x"), true),
        ("let c = red  if i > 0 { c.a = 0.1 }  out << circle(9, 9, 4, color: c)".into(), true),
        ("out << circle(9, 9, 4, color: #ff1000, blend: add)".into(), true),
        ("out << circle(9, 9, 0.2)".into(), true),
        ("out << circle(9, 9, 2)@mat3_scale(1, 0.01)".into(), true),
        ("out << circle(9, 9, 2)@((p: vec2) -> vec2 { return p / 99 })".into(), true),
        ("out << circle(9, 9, 4, render: i > 0 ? fill : stroke(2))".into(), false),
        ("out << circle(9, 9, 4, render: i > 0 ? stroke(0.1) : fill)".into(), true),
        ("out << point(9, 9, render: stroke(0.4))".into(), true),
    ];
    let mut renderer = renderer();
    let mut needs_floats = |source: &str| {
        let frame = frames(source).next().unwrap();
        let context = PassContext::new(&frame.picture, 1.0).unwrap();
        renderer
            .pass_encoder
            .uploader
            .count_coats(Output::Picture, &frame.picture.layers, context)
            .unwrap()
            .needs_floats()
    };
    for (body, expected) in bodies {
        for word in ["", "gpu"] {
            let source = format!("let k = random(0.5, 0.5) {word} for i in 0..20 {{ {body} }}");
            assert_eq!(needs_floats(&source), expected, "{source}");
        }
    }
    assert!(!needs_floats("for i in 0..4 { out << circle(9, 9, 9, color: #ffffff01) }"));
    assert!(!needs_floats(
        "for i in 0..9 { out << polygon([vec2(0, 0), vec2(4, 0), vec2(0, 4)]) << text(9, 9, \"a\", 9) }"
    ));
    assert!(needs_floats("for i in 0..9 { out << polygon([vec2(0, 0), vec2(90, 90), vec2(0, 0.1)]) }"));
}

#[test]
fn the_faintest_coats_that_stay_in_8_bits_are_within_the_stated_error() {
    // A driver that blends in 8-bit arithmetic rounds the colour, the alpha and their product with the pixel.
    const BLEND_ERROR: f64 = 1.5;
    let mut renderer = renderer();
    for (ground, alpha, count) in [(0.0, 0.25, 40), (1.0, 0.25, 40), (0.5, 0.26, 9), (1.0, 0.3, 40), (0.5, 0.01, 4)] {
        let source = format!(
            "resolution(256, 1) background(color({ground}, {ground}, {ground}))
            for i in 0..{count} {{
                out << rect(128, 0, 256, 9, color: (p: vec2) -> color {{ return color(p.x / 256, 0, 0, {alpha}) }})
            }}"
        );
        let image = draw_frames(&mut renderer, &source, 1);
        let left = f64::powi(1.0 - alpha, count);
        for x in 0..256 {
            let exact = (ground * left + (f64::from(x) + 0.5) / 256.0 * (1.0 - left)) * 255.0;
            let error = (f64::from(image.pixel(x, 0)[0]) - exact).abs();
            assert!(error <= 4.0 * BLEND_ERROR, "{count} coats of {alpha} over {ground} are off by {error} at {x}");
        }
    }
}

#[test]
fn crossing_into_floats_and_back_changes_little_and_makes_nothing_twice() {
    let source = "fn on_update(s: State, input: Input) -> State {
        out << polygon([vec2(0, 0), vec2(190, 33), vec2(9, 150)], color: #ff8040, blend: add)
        out << polygon([vec2(0, 0), vec2(190, 33), vec2(9, 150)], color: #ff8040, blend: add)
        for i in 0..4 + input.frame % 2 { out << circle(50 - floor(i / 4) * 999, 50, 30, color: #2040ff30, blend: add) }
        return s
    }";
    let mut renderer = renderer();
    let drawn: Vec<_> = frames(source)
        .take(5)
        .map(|frame| {
            renderer.draw(&frame, 1.0).unwrap();
            (renderer.read().unwrap(), renderer.stats().objects)
        })
        .collect();
    assert_alike(&drawn[0].0, &drawn[1].0, 2);
    assert!(drawn[0].1 < drawn[1].1 && drawn[1].1 == drawn[4].1);
}

#[test]
fn a_plain_device_sums_faint_coats_and_clamps_light() {
    let (device, queue) = pollster::block_on(ADAPTER.request_device(&Default::default())).unwrap();
    let mut plain = GpuRenderer::new(&ADAPTER, &device, &queue).unwrap();
    let faint = "for i in 0..80 { out << rect(9, 9, 9, 9, color: #ff4010.with_alpha(0.01), blend: add) }";
    let sum = draw_frames(&mut plain, faint, 1).pixel(9, 9);
    assert!(sum.iter().zip([204, 51, 13, 255]).all(|(found, exact)| found.abs_diff(exact) <= 5), "{sum:?}");
    for (start, count) in [("persist(true)", 20), (faint, 20), (faint, 3000)] {
        let source = format!(
            "{start} gpu for i in 0..{count} {{
                out << rect(50, 9, 4, 4, color: white, blend: add) << rect(50, 9, 4, 4, color: #00000080)
            }}"
        );
        assert_pixel(&draw_frames(&mut plain, &source, 1), (50, 9), [127, 127, 127, 255]);
    }
}
