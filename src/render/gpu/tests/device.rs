//! Tests of small and lost devices, and of reading back and presenting a picture.

use glam::uvec2;
use wgpu::TextureFormat;

use super::{ADAPTER, assert_alike, assert_pixel, draw_frames, frames, picture, renderer, renderer_with};
use crate::render::common::RenderError;
use crate::render::gpu::GpuRenderer;
use crate::render::gpu::textures::{TextureKind, TextureSpec};

/// Some of everything, and more of it than a small buffer holds.
const BUSY: &str = "
    let tints = [red, green, #4080ff80]
    fn on_update(s: State, input: Input) -> State {
        background((p: vec2) -> color { return previous(p + vec2(61, 43)) * 0.5 + color(0, 0, p.x / 900, 0.5) })
        let coil: list[vec2] = []
        for i in 0..2500 { coil.push(vec2(100 + sin(i * 0.031) * 90, 80 + cos(i * 0.023) * 70)) }
        for i in 0..2000 {
            let p = vec2(hash(i) * 200, hash(i + 0.5) * 160)
            out << rect(p, vec2(5, 3), color: (q: vec2) -> color { return tints[(i + q.x / 999) % 3] })@transform().rotate(i)
            if i % 50 == 0 { out << text(p, `${i}`, 12) << ellipse(p, vec2(9, 3), render: stroke(1), blend: add) }
        }
        out << polyline(coil, render: stroke(3), color: #ffffff60)
        with mat3_translate(9, 5) {
            for i in 0..200 { out << arc(i, 20, 9, i, 3 * i, color: red, stroke: #ffffff80) << rect(i, 140, 9, 7, radius: 2) }
            out << triangle(0, 40, 150, 60, 80, 120, stroke: green, weight: 2) << circle(90, 70, 60, stroke: blue, dash: [5, 4])
        }
        gpu for i in 0..4000 { out << circle(hash(i) * 200, hash(-i) * 160, 1.5, color: tints[i % 3])@transform().scale(0.8) }
        out << rect(100, 80, 64, 32, color: #ff800080)@((p: vec2) -> vec2 { return p + vec2(floor(p.y / 999), 8) })
        return s
    }";

#[test]
fn a_scene_is_split_and_tiled_to_fit_the_device() {
    let whole = draw_frames(&mut renderer(), BUSY, 2);
    let mut split = renderer_with(wgpu::Limits { max_storage_buffer_binding_size: 1 << 15, ..Default::default() });
    assert_alike(&draw_frames(&mut split, BUSY, 2), &whole, 0);
    assert!(split.stats().draw_calls > 12);
    let mut tiled = renderer_with(wgpu::Limits { max_texture_dimension_2d: 70, ..Default::default() });
    assert_alike(&draw_frames(&mut tiled, BUSY, 2), &whole, 2);
}

#[test]
fn a_plain_device_and_general_pipelines_draw_the_same() {
    let (device, queue) = pollster::block_on(ADAPTER.request_device(&Default::default())).unwrap();
    let mut plain = GpuRenderer::new(&ADAPTER, &device, &queue).unwrap();
    plain.gpu.is_software ^= true;
    assert_alike(&draw_frames(&mut plain, BUSY, 2), &draw_frames(&mut renderer(), BUSY, 2), 1);
}

#[test]
fn a_device_needs_just_the_storage_buffers_that_are_asked_of_it() {
    let limits = |all, drawing| wgpu::Limits {
        max_storage_buffers_per_shader_stage: all,
        max_storage_buffers_in_vertex_stage: drawing,
        max_storage_buffers_in_fragment_stage: drawing,
        ..Default::default()
    };
    let source = "gpu for i in 0..1 { out << circle(9, 9, 9, color: red) }";
    assert_pixel(&draw_frames(&mut renderer_with(limits(5, 4)), source, 1), (9, 9), [255, 0, 0, 255]);
    let descriptor = wgpu::DeviceDescriptor { required_limits: limits(4, 4), ..Default::default() };
    let (device, queue) = pollster::block_on(ADAPTER.request_device(&descriptor)).unwrap();
    assert!(matches!(GpuRenderer::new(&ADAPTER, &device, &queue), Err(RenderError::NoAdapter(_))));
}

#[test]
fn a_lost_device_is_an_error() {
    for mut renderer in [renderer(), renderer_with(wgpu::Limits::default())] {
        let frame = frames("out << circle(9, 9, 9)").next().unwrap();
        renderer.draw(&frame, 1.0).unwrap();
        renderer.device().destroy();
        let failed = renderer.draw(&frame, 1.0).and_then(|()| renderer.read());
        assert!(matches!(&failed, Err(RenderError::Device(text)) if text.contains("was lost")), "{failed:?}");
        assert!(renderer.draw(&frame, 1.0).is_err());
    }
}

#[test]
fn readbacks_may_overlap_and_be_dropped() {
    let mut renderer = renderer();
    let source = "fn on_update(s: State, input: Input) -> State { background(color(input.frame / 5, 0, 0))  return s }";
    let start = |frame| {
        renderer.draw(&frame, 0.33).unwrap();
        renderer.start_read().unwrap()
    };
    let readbacks: Vec<_> = frames(source).take(6).map(start).step_by(2).collect();
    for (readback, red) in readbacks.into_iter().zip([0, 102, 204]).rev() {
        let image = readback.wait().unwrap();
        assert_eq!((image.width, image.height, image.pixel(65, 52)), (66, 53, [red, 0, 0, 255]));
    }
    assert_eq!(renderer.read().unwrap().pixel(0, 0), [255, 0, 0, 255]);
}

#[test]
fn presenting_keeps_the_colours_in_any_format() {
    let source = "background(#204060) out << circle(100, 80, 50, color: #ff800080)";
    let expected = picture(source);
    for format in [TextureFormat::Rgba8Unorm, TextureFormat::Rgba8UnormSrgb] {
        let mut renderer = renderer();
        draw_frames(&mut renderer, source, 1);
        let window =
            renderer.gpu.texture("window", TextureSpec { size: uvec2(200, 160), format, kind: TextureKind::Tiles(1) });
        let shrunk =
            renderer.gpu.texture("window", TextureSpec { size: uvec2(200, 160), format, kind: TextureKind::Tiles(1) });
        renderer.present(&window.parts[0], format, [0.0, 0.0, 200.0, 160.0]).unwrap();
        renderer.present(&shrunk.parts[0], format, [50.0, 40.0, 100.0, 80.0]).unwrap();
        let [window, shrunk] = [window, shrunk].map(|shown| {
            renderer.target.as_mut().unwrap().picture = shown;
            renderer.read().unwrap()
        });
        assert_alike(&window, &expected, 1);
        for (at, color) in
            [((49, 40), [0, 0, 0, 255]), ((50, 40), [0x20, 0x40, 0x60, 255]), ((100, 80), expected.pixel(100, 80))]
        {
            assert_pixel(&shrunk, at, color);
        }
    }
}

#[test]
fn a_million_looped_shapes_take_one_draw_call() {
    let mut renderer = renderer();
    let source = "gpu for i in 0..1000000 { out << rect(i == 999999 ? 9 : -9, 9, 2, 2, color: red) }";
    assert_pixel(&draw_frames(&mut renderer, source, 1), (9, 9), [255, 0, 0, 255]);
    assert_eq!(renderer.stats().draw_calls, 1);
}

#[test]
fn a_painted_background_leaves_nothing_of_the_last_frame() {
    let source = "fn on_update(s: State, input: Input) -> State {
        let lit = 1 - input.frame
        background((p: vec2) -> color { return p.x < 100 ? color(1, sqrt(lit * 2 - 1 + p.x * 0), 0) : color(0, 0, 1, lit) })
        return s
    }";
    let image = draw_frames(&mut renderer(), source, 2);
    assert!(image.pixels.iter().all(|byte| *byte == 0));
}
