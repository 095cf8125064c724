//! Tests of where the pixels of images are, and of what making them costs. What they look like is in `tests/scripts`.

use std::sync::{Arc, Mutex};

use super::{ADAPTER, assert_alike, assert_pixel, draw_frames, frames, renderer, renderer_with, sketch};
use crate::render::gpu::GpuRenderer;
use crate::{CpuRenderer, ImageDevice, Options, Script, Sketch};

/// Adds 1/255 to the red of an image, `STEPS` times in each frame, and shows it.
const COUNTER: &str = "
    state { let count = image(16, 16, p => black) }
    fn on_update(s: State, input: Input) -> State {
        for step in 0..STEPS {
            let before = s.count
            s.count = image(16, 16, p => before.pixel(p) + color(1 / 255, 0, 0, 0))
        }
        background(s.count.nearest())
        return s
    }";

/// Every kind of pass, and every way to store one.
const BUSY: &str = "
    let palette = image(2, 2, [red, green, blue, white])
    let badge = layer(30, 30, () => { out << circle(15, 15, 12, color: palette) })
    state { let heat = image(50, 40, p => black) }
    fn on_update(s: State, input: Input) -> State {
        let scene = layer(() => {
            out << polygon([vec2(20, 20), vec2(150, 20), vec2(20, 150)], color: #4080ffc0)
            out << polyline([vec2(10, 150), vec2(100, 10), vec2(190, 150)], render: stroke(5), color: #ffffff80)
            out << rect(100, 80, 90, 50, color: #ff8040, blend: multiply) << circle(70, 70, 20, blend: erase)
            gpu for i in 0..6 { out << rect(20 + i * 30, 120, 12, 12, color: badge, blend: add) }
        })
        let before = s.heat.blur(1)
        s.heat = image(50, 40, p => (before.pixel(p) + previous(p * 4)) * 0.5)
        let glow = scene.blur(9)
        background(s.heat)
        out << rect(100, 80, 200, 160, color: glow) << rect(100, 80, 200, 160, color: scene, blend: screen)
        return s
    }";

fn counter(steps: u32) -> String {
    COUNTER.replace("STEPS", &steps.to_string())
}

#[test]
fn a_steady_frame_makes_no_texture_and_uploads_no_pixels() {
    let mut renderer = renderer();
    let mut frames = frames(BUSY);
    let mut totals_after = |count| {
        for frame in frames.by_ref().take(count) {
            renderer.draw(&frame, 1.0).unwrap();
        }
        (renderer.stats().objects, renderer.stats().uploaded_pixels)
    };
    let early = totals_after(3);
    assert_eq!(early.1, 2 * 2);
    assert_eq!(totals_after(70), early);
}

#[test]
fn the_steps_of_a_frame_take_turns_in_a_few_textures() {
    let textures = |steps| {
        let mut renderer = renderer();
        assert_pixel(&draw_frames(&mut renderer, &counter(steps), 2), (9, 9), [2 * steps as u8, 0, 0, 255]);
        renderer.gpu.textures.textures_created
    };
    assert_eq!(textures(100), textures(3));
}

#[test]
fn a_pass_runs_once_however_many_tiles_and_drawings_a_frame_has() {
    let mut tiled = renderer_with(wgpu::Limits { max_texture_dimension_2d: 100, ..Default::default() });
    let frame = frames(&counter(5)).next().unwrap();
    let tiles = 2 * 2;
    for passes in [1 + 5, 0] {
        tiled.draw(&frame, 1.0).unwrap();
        assert_eq!(tiled.stats().draw_calls, passes + tiles);
        assert_pixel(&tiled.read().unwrap(), (150, 150), [5, 0, 0, 255]);
    }
}

#[test]
fn a_small_or_plain_device_makes_the_same_images() {
    let whole = draw_frames(&mut renderer(), BUSY, 2);
    // Small buffers make small tiles, so the layer is copied together from several.
    let mut tiled = renderer_with(wgpu::Limits { max_buffer_size: 1 << 16, ..Default::default() });
    assert_alike(&draw_frames(&mut tiled, BUSY, 2), &whole, 2);
    // This one can neither blend nor filter 32-bit floats.
    let (device, queue) = pollster::block_on(ADAPTER.request_device(&Default::default())).unwrap();
    let mut plain = GpuRenderer::new(&ADAPTER, &device, &queue).unwrap();
    plain.gpu.is_software ^= true;
    assert_alike(&draw_frames(&mut plain, BUSY, 2), &whole, 2);
}

#[test]
fn an_image_that_the_device_cannot_hold_is_refused_at_its_line() {
    let mut small = renderer_with(wgpu::Limits { max_texture_dimension_2d: 300, ..Default::default() });
    for (made, scale, message) in [
        ("image(301, 1, p => red)", 1.0, "an image of 301 x 1 passes"),
        ("image(1, 301, [red; 301])", 1.0, "an image of 1 x 301 passes"),
        ("layer(() => {})", 2.0, "at this scale, an image of 400 x 320 passes"),
    ] {
        let frame = frames(&format!("let big = {made}\nbackground(big)")).next().unwrap();
        let error = small.draw(&frame, scale).unwrap_err().to_string();
        assert!(error.contains(message) && error.contains("limit of 300 pixels") && error.contains(made), "{error}");
    }
    assert_pixel(&draw_frames(&mut small, "background(image(300, 1, p => red))", 1), (9, 9), [255, 0, 0, 255]);
}

#[test]
fn the_cpu_reads_what_the_device_made_in_any_format_and_any_number_of_strips() {
    let source = "
        let ramp = image(100, 300, p => color(p.x, p.y, -1, 7))
        let flat = layer(() => { out << rect(50, 50, 20, 20, color: color(1, 0.5, 0.25, 0.5)) })
        let triangle = layer(() => { out << polygon([vec2(0, 0), vec2(99, 0), vec2(0, 99)], color: color(0, 0, 1, 0.25)) })
        let mixed = layer(() => { for i in 0..3000 { out << rect(9, 9, 4, 4, color: green, blend: i % 2 == 0 ? add : normal) } })
        state { let seen = [ramp.pixel(99, 299), flat.pixel(50, 50), triangle.pixel(9, 9), mixed.pixel(9, 9)] }";
    let shared = Arc::new(Mutex::new(renderer_with(wgpu::Limits { max_buffer_size: 1 << 18, ..Default::default() })));
    let options = Options { image_device: Some(ImageDevice::new(shared.clone(), 1.0)), ..Options::default() };
    let state: serde_json::Value = serde_json::from_str(&sketch(source, &options).state_json().unwrap()).unwrap();
    let seen: Vec<[f64; 4]> = serde_json::from_value(state["seen"].clone()).unwrap();
    let expected = [[99.5, 299.5, -1.0, 7.0], [1.0, 0.5, 0.25, 0.5], [0.0, 0.0, 1.0, 0.25], [0.0, 1.0, 0.0, 1.0]];
    assert!(seen.as_flattened().iter().zip(expected.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-3), "{seen:?}");
    assert!(shared.lock().unwrap().stats().shaders >= 2, "the device was not used");
}

#[test]
fn a_feedback_loop_goes_on_through_skipped_frames_and_from_one_renderer_to_another() {
    let (mut first, mut second, mut reference) = (renderer(), renderer(), CpuRenderer::default());
    let mut frames = frames(&counter(2));
    first.draw(&frames.next().unwrap(), 1.0).unwrap();
    second.draw(&frames.next().unwrap(), 1.0).unwrap();
    assert_pixel(&second.read().unwrap(), (9, 9), [4, 0, 0, 255]);
    reference.draw(&frames.next().unwrap(), 0.1).unwrap();
    assert_pixel(&reference.image().unwrap(), (9, 9), [6, 0, 0, 255]);
    first.draw(&frames.nth(7).unwrap(), 1.0).unwrap();
    assert_pixel(&first.read().unwrap(), (9, 9), [22, 0, 0, 255]);
}

#[test]
fn frames_that_are_never_drawn_give_their_textures_back_too() {
    let source = "
        state { let grown = image(1, 1, p => red) }
        fn on_update(s: State, input: Input) -> State { s.grown = image(s.grown.width + 1, 1, p => red)  return s }";
    let shared = Arc::new(Mutex::new(renderer()));
    let mut sketch =
        sketch(source, &Options { image_device: Some(ImageDevice::new(shared.clone(), 1.0)), ..Options::default() });
    for _ in 0..20 {
        sketch.step(0.1).unwrap();
    }
    let pool = &shared.lock().unwrap().gpu.textures;
    // The pool keeps what came back in this frame and in the two before it.
    assert!(pool.textures_created >= 19 && pool.free_count() <= 3, "{} are free", pool.free_count());
}

#[test]
fn a_layer_counts_toward_the_memory_limit_at_the_scale_of_the_output() {
    let starts_at = |scale| {
        let image_device = Some(ImageDevice::new(Arc::new(Mutex::new(CpuRenderer::default())), scale));
        let script = Script::compile("test", "import images { layer }  let empty = layer(() => { })").unwrap();
        Sketch::start(&script, &Options { memory: 16 << 20, image_device, ..Options::default() }, Box::new(())).is_ok()
    };
    // The canvas has 800 x 800 pixels of 16 bytes, which is 9.8 MiB.
    assert_eq!([starts_at(1.0), starts_at(1.25), starts_at(1.3)], [true, true, false]);
}

#[test]
fn a_frame_holds_no_image_of_the_frame_before_last() {
    let mut renderer = renderer();
    let mut frames = frames(&counter(2));
    let mut shown = Vec::new();
    for frame in frames.by_ref().take(4) {
        renderer.draw(&frame, 1.0).unwrap();
        shown.extend(frame.picture.inputs().map(Arc::downgrade));
    }
    assert_eq!(shown.iter().map(|image| image.strong_count() > 0).collect::<Vec<_>>(), [false, false, false, true]);
}

#[test]
fn a_layer_of_start_up_is_drawn_again_at_a_new_scale() {
    let mut renderer = renderer();
    // At scale 1 the edge is in the middle of a pixel, and at scale 4 it is between two.
    let mut frames = frames("background(layer(() => { out << rect(0, 80, 21, 160, color: white) }))");
    renderer.draw(&frames.next().unwrap(), 1.0).unwrap();
    assert_pixel(&renderer.read().unwrap(), (10, 9), [255, 255, 255, 128]);
    renderer.draw(&frames.nth(3).unwrap(), 4.0).unwrap();
    let picture = renderer.read().unwrap();
    assert_pixel(&picture, (41, 9), [255; 4]);
    assert_pixel(&picture, (42, 9), [0; 4]);
}

#[test]
fn a_long_chain_of_passes_that_never_ran_is_dropped_without_recursion() {
    let source = "let a = image(1, 1, [red])  for i in 0..40000 { a = a.blur(1) }  background(a)";
    let work = || frames(source).next().unwrap().passes.passes.len();
    let small_stack = std::thread::Builder::new().stack_size(1 << 20);
    assert_eq!(small_stack.spawn(work).unwrap().join().unwrap(), 40_000);
}
