//! Tests of the script's code on the GPU: transforms, paints and loops.

use super::{assert_alike, assert_pixel, draw_frames, frames, picture, renderer};

#[test]
fn a_paint_is_given_the_point_before_the_transform_ops() {
    let ramp = "fn ramp(p: vec2) -> color { return color(p.x / 255, p.y / 255, 0) }";
    let shapes = [
        "circle(40, 30, 20, color: ramp)",
        "rect(40, 30, 30, 30, color: ramp)",
        "line(vec2(20, 30), vec2(60, 30), render: stroke(40), color: ramp)",
        "polygon([vec2(20, 10), vec2(60, 10), vec2(60, 50), vec2(20, 50)], color: ramp)",
        "polyline([vec2(20, 30), vec2(60, 30)], render: stroke(40), color: ramp)",
    ];
    let mut renderer = renderer();
    for shape in shapes {
        for last in ["mat3_translate(60, 50)", "(p: vec2) -> vec2 { return p + vec2(60, 50) }"] {
            let image = draw_frames(
                &mut renderer,
                &format!("{ramp} out << {shape}@(transform().rotate(90).scale(2), {last})"),
                1,
            );
            // Right on screen is down in the shape, and down is left.
            assert_pixel(&image, (112, 88), [36, 36, 0, 255]);
        }
    }
}

#[test]
fn a_loop_draws_what_the_cpu_would_push() {
    let bodies = [
        "out << rect(p, vec2(14, 6), origin: bottom_right, color: hsv(i / 60, 1, 1))@(transform().rotate(i * 9), mat3_scale(1, 0.9))
         if i % 3 == 0 { out << point(p, render: stroke(5), blend: add) } else { out << circle(p, i % 5 - 1, render: stroke(1)) }",
        "out << circle(p, 8, color: (q: vec2) -> color { return color(q.distance(p) / 8, k, i / 60) })@mat3_scale(0.9, 1)
         out << line(p, p + vec2(9, 3), color: (q: vec2) -> color { return color(k, fract(q.x / 64), 1) })",
        "out << rect(p, vec2(14, 6), color: (q: vec2) -> color { return color(q.x / 200, k, i / 60) })
            @((q: vec2) -> vec2 { return q + vec2(0, k * 9 * sin(q.x - p.x + i)) })",
    ];
    let mut renderer = renderer();
    for (body, place) in bodies.into_iter().zip(["bottom_right", "top_left", "top_left"]) {
        let [on_gpu, on_cpu] = ["gpu", ""].map(|word| {
            let source = format!(
                "origin({place}) let k = random() out << circle(99, 80, 50, color: blue)
                {word} for i in 0..60 {{ let p = vec2(i % 10 * 19 + 12, floor(i / 10) * 24 + 16) {body} }}
                out << circle(99, 80, 20, color: red)"
            );
            draw_frames(&mut renderer, &source, 1)
        });
        assert_alike(&on_gpu, &on_cpu, 2);
    }
}

#[test]
fn adding_sums_alpha_on_a_transparent_canvas() {
    for word in ["gpu", ""] {
        let image = picture(&format!(
            "background(transparent)
            {word} for i in 0..2 {{ out << rect(50, 50, 20, 20, color: color(i * 0.5, 0.25, 0, 0.4), blend: add) }}
            out << rect(90, 50, 20, 20, color: #10305002)"
        ));
        assert_pixel(&image, (50, 50), [64, 64, 0, 204]);
        assert_pixel(&image, (90, 50), [0x10, 0x30, 0x50, 2]);
    }
}

#[test]
fn a_translucent_painted_background_is_read_with_straight_alpha() {
    let image = picture("background((p: vec2) -> color { return color(1, 0.5, 0, p.x < 9 ? 0.5 : 1) })");
    assert_pixel(&image, (0, 0), [255, 128, 0, 128]);
    assert_pixel(&image, (9, 0), [255, 128, 0, 255]);
}

#[test]
fn paint_order_costs_few_draw_calls() {
    let mut renderer = renderer();
    let source = "for i in 0..3000 {
        out << rect(50, 50, 9, 9, color: (p: vec2) -> color { return color(i / 2999, p.x / 1000, 0) })
        out << circle(9, 9, 2, blend: add) << polygon([vec2(0, 0), vec2(4, 0), vec2(0, 4)]) << text(vec2(9, 90), \"a\", 9)
    }";
    assert_pixel(&draw_frames(&mut renderer, source, 1), (50, 50), [255, 13, 0, 255]);
    let stats = renderer.stats();
    assert!(stats.draw_calls <= 12 && stats.shaders == 2, "{stats:?}");
}

#[test]
fn a_long_run_of_one_paint_is_one_draw_call() {
    let mut renderer = renderer();
    let source = "let k = random(1, 1)  let brush = (p: vec2) -> color { return color(k, 0, 0) }
        for i in 0..10000 { out << rect(i % 200, 50, 2, 2, color: brush) }";
    assert_pixel(&draw_frames(&mut renderer, source, 1), (50, 50), [255, 0, 0, 255]);
    assert_eq!(renderer.stats().draw_calls, 1);
}

#[test]
fn every_draw_call_has_its_own_captures() {
    let image = picture(
        "for i in 0..40 {
            out << rect(i * 5 + 2.5, 5, 5, 10, color: (p: vec2) -> color { return color(i / 51, 0, 0) })
            out << rect(i * 5 + 2.5, 15, 5, 10, color: (p: vec2) -> color { return color(0, floor(i / 2) / 51, 0) })
        }",
    );
    for i in 0..40 {
        assert_pixel(&image, (u32::from(i) * 5 + 2, 5), [i * 5, 0, 0, 255]);
        assert_pixel(&image, (u32::from(i) * 5 + 2, 15), [0, i / 2 * 5, 0, 255]);
    }
}

#[test]
fn a_steady_frame_makes_nothing_and_a_reload_compiles_nothing() {
    let source = "state { let t = 0 }
        fn on_update(s: State, input: Input) -> State {
            s.t += 1
            background((p: vec2) -> color { return previous(p) * 0.9 + color(fract(s.t / 9), 0, 0, 0) })
            out << polygon([vec2(0, 0), vec2(40, 0), vec2(0, 40)])@transform().rotate(s.t) << text(vec2(9, 90), \"steady\", 14)
            gpu for i in 0..100 { out << circle(i, s.t, 2) }
            out << arc(9, 9, 9 + s.t, 0, s.t * 9, color: red, stroke: blue) << rect(9, 9, 9, 9 + s.t, radius: s.t / 2)
            out << triangle(0, 0, 9, s.t, 0, 9, color: red, stroke: blue)
            return s
        }";
    let mut renderer = renderer();
    let mut made = Vec::new();
    for frame in frames(source).take(6).chain(frames(source).take(2)) {
        renderer.draw(&frame, 1.0).unwrap();
        renderer.read().unwrap();
        made.push((renderer.stats().objects, renderer.stats().shaders));
    }
    assert!(made[1..6].iter().all(|now| *now == made[1]), "{made:?}");
    assert_eq!((made[7].1, renderer.take_shaders().len()), (3, 3));
}

#[test]
fn the_shader_cache_is_bounded() {
    use std::sync::Arc;

    use crate::ir::Kernel;
    use crate::shader::draw::DrawShaderRequest;

    let kernel = frames("").next().unwrap().picture.script.transform_kernel.clone();
    let mut renderer = renderer();
    let pipelines = &mut renderer.pass_encoder.pipelines;
    for _ in 0..crate::limits::CACHED_SHADERS + 9 {
        let copy = Kernel::new(kernel.program.clone(), 0, kernel.entries.clone());
        let request = DrawShaderRequest { transform_kernel: Some(Arc::new(copy)), ..DrawShaderRequest::default() };
        pipelines.shader(&renderer.gpu, &request).unwrap();
        pipelines.trim();
    }
    assert_eq!(pipelines.shaders.len(), crate::limits::CACHED_SHADERS);
}
