//! Pictures from the real device, held to values that are worked out here.

mod blending;
mod code;
mod coverage;
mod device;
mod history;
mod images;

use std::sync::LazyLock;

use super::{GpuRenderer, adapter::find_adapter};
use crate::render::common::Image;
use crate::{Frame, Options, Script, Sketch};

const SCRIPT_HEADER: &str = "
    import shapes { circle, ellipse, rect, line, point, polygon, polyline, path, text, arc, triangle }
    import render { fill, stroke }
    import coords { resolution, origin, center, top_left, bottom_right }
    import canvas { background, persist, previous }
    import images { image, layer }
    resolution(200, 160) origin(top_left)
";

static ADAPTER: LazyLock<wgpu::Adapter> = LazyLock::new(|| pollster::block_on(find_adapter()).unwrap());

fn renderer() -> GpuRenderer {
    pollster::block_on(GpuRenderer::on_adapter(&ADAPTER)).unwrap()
}

fn renderer_with(limits: wgpu::Limits) -> GpuRenderer {
    let descriptor = wgpu::DeviceDescriptor { required_limits: limits, ..GpuRenderer::device_descriptor(&ADAPTER) };
    let (device, queue) = pollster::block_on(ADAPTER.request_device(&descriptor)).unwrap();
    GpuRenderer::new(&ADAPTER, &device, &queue).unwrap()
}

fn sketch(source: &str, options: &Options) -> Sketch {
    let script = Script::compile("test", &format!("{SCRIPT_HEADER}{source}")).unwrap_or_else(|error| panic!("{error}"));
    Sketch::start(&script, options, Box::new(())).unwrap()
}

/// The frames of a script, without end.
fn frames(source: &str) -> impl Iterator<Item = Frame> + use<> {
    let mut sketch = sketch(source, &Options::default());
    std::iter::repeat_with(move || sketch.step(1.0 / 60.0).unwrap())
}

/// Draws a script's first frames, and returns the last picture.
fn draw_frames(renderer: &mut GpuRenderer, source: &str, count: usize) -> Image {
    for frame in frames(source).take(count) {
        renderer.draw(&frame, 1.0).unwrap();
    }
    renderer.read().unwrap()
}

fn picture(source: &str) -> Image {
    draw_frames(&mut renderer(), source, 1)
}

#[track_caller]
fn assert_pixel(image: &Image, (x, y): (u32, u32), expected: [u8; 4]) {
    let found = image.pixel(x, y);
    assert!(found.iter().zip(expected).all(|(a, b)| a.abs_diff(b) <= 1), "{x},{y} is {found:?}, not {expected:?}");
}

#[track_caller]
fn assert_alike(a: &Image, b: &Image, tolerance: u8) {
    assert_eq!((a.width, a.height), (b.width, b.height));
    let differences = a.pixels.iter().zip(&b.pixels).map(|(a, b)| a.abs_diff(*b));
    let (worst, at) = differences.zip(0..).max().unwrap();
    assert!(worst <= tolerance, "off by {worst} at {},{}", at / 4 % a.width, at / 4 / a.width);
    assert!(a.pixels.as_chunks::<4>().0.iter().any(|pixel| *pixel != a.pixel(0, 0)), "the picture is blank");
}
