//! The library, as the playground's workers see it. `src/engine/types.ts` describes the data that crosses over.

#![cfg(target_family = "wasm")]

mod console;
mod failure;
mod files;
mod params;
mod player;
mod screen;
mod tools;

use std::time::Duration;

use rustle_gpu::{Error, ImageDevice, Options, Script, Sketch};
use serde::Serialize;
use wasm_bindgen::prelude::*;

use crate::console::Console;

/// Time for start-up or for one frame. It is short because a half-typed loop is often endless.
const FRAME_TIME: Duration = Duration::from_secs(3);
/// Bytes of script data. A module has 4 GiB at most, and never gives any back.
const MEMORY_BYTES: u64 = 256 << 20;
/// A longer line of output, or a longer message, is cut.
const LINE_BYTES: usize = 4000;

/// Without this, a panic would reach JavaScript as a bare `unreachable`.
#[wasm_bindgen(start)]
fn explain_panics() {
    std::panic::set_hook(Box::new(|panic| wasm_bindgen::throw_str(&panic.to_string())));
}

fn compile(source: &str) -> Result<Script, Error> {
    Script::compile("sketch.rustle", source)
}

/// Starts a sketch with these settings, or with none if they no longer fit the script.
fn start(script: &Script, settings: &str, console: &Console, device: Option<&ImageDevice>) -> Result<Sketch, Error> {
    let start_with = |params| {
        let mut options = Options::default();
        (options.timeout, options.memory, options.params) = (FRAME_TIME, MEMORY_BYTES, params);
        options.image_device = device.cloned();
        Sketch::start(script, &options, Box::new(console.clone()))
    };
    match start_with(params::overrides(settings)) {
        Err(Error::Request(_)) => start_with(Vec::new()),
        started => started,
    }
}

fn shortened(line: &str) -> String {
    let kept = &line[..line.floor_char_boundary(LINE_BYTES)];
    if kept.len() < line.len() { format!("{kept}…") } else { kept.into() }
}

fn to_js(data: &impl Serialize) -> JsValue {
    js_sys::JSON::parse(&serde_json::to_string(data).expect_throw("plain data")).expect_throw("valid JSON")
}
