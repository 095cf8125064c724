//! Tests that hold every renderer to the same rule.

use std::sync::Arc;
use std::time::Duration;

use super::gpu::GpuRenderer;
use super::{CpuRenderer, RenderError, SvgRenderer};
use crate::{Options, Script, Sketch};

/// Each of these scripts would take hours, and its second line is to blame.
#[test]
fn all_drawing_on_the_cpu_stops_at_the_time_limit() {
    let slow = "let x = p.x  for k in 0..3000 { x = sin(x + p.y) }";
    let paint = format!(
        "for i in 0..90000 {{ out << circle(0, 0, 2, color: (p: vec2) -> color {{ {slow} return color(x, 0, 0) }}) }}"
    );
    let warp = format!(
        "for i in 0..90000 {{ out << circle(0, 0, 1)@((p: vec2) -> vec2 {{ {slow} return p + vec2(x, 0) }}) }}"
    );
    let looped = format!(
        "gpu for i in 0..9000000 {{ let p = vec2(i, 1)  {slow}  out << circle(x, 0, 1)@((q: vec2) -> vec2 {{ return -q }}) }}"
    );
    for (code, gpu_renderer_uses_cpu) in [(paint, false), (warp, true), (looped, true)] {
        let script = Script::compile("slow", &format!("import shapes {{ circle }}\n{code}")).unwrap();
        let mut frame = Sketch::start(&script, &Options::default(), Box::new(())).unwrap().step(0.1).unwrap();
        Arc::make_mut(&mut frame.picture.script).drawing_time = Duration::from_millis(50);
        let mut svg = SvgRenderer::new(1.0);
        let mut results = vec![
            CpuRenderer::default().draw(&frame, 1.0),
            svg.draw(&frame).and_then(|()| svg.document()).map(drop),
            CpuRenderer::default().probe(&script, &frame, 1.0, (400, 400)).map(drop),
        ];
        if gpu_renderer_uses_cpu {
            results.push(GpuRenderer::headless().unwrap().draw(&frame, 1.0));
        }
        for (number, result) in results.into_iter().enumerate() {
            let Err(RenderError::Script(error)) = result else { panic!("{code}: {number} gave {result:?}") };
            let error = error.to_string();
            assert!(error.contains("time limit of 0.05 s") && error.contains("slow:2:"), "{error}");
        }
    }
}
