//! What the editor asks about a script that need not be running.

use rustle_gpu::{ExportOptions, Subject, Target};
use wasm_bindgen::prelude::*;

use crate::console::Console;
use crate::failure::{Failure, problems};
use crate::{compile, start, to_js};

/// Every error and warning.
#[wasm_bindgen]
pub fn check(source: &str) -> JsValue {
    to_js(&match compile(source) {
        Ok(script) => problems(script.warnings()),
        Err(error) => problems(error.diagnostics()),
    })
}

/// What runs where, and why.
#[wasm_bindgen]
pub fn explain(source: &str) -> Result<String, Failure> {
    Ok(compile(source)?.explain())
}

/// The built-in table.
#[wasm_bindgen]
pub fn reference() -> JsValue {
    to_js(&rustle_gpu::reference())
}

#[wasm_bindgen(getter_with_clone)]
pub struct Exported {
    pub code: Vec<u8>,
    pub reflection: String,
    pub extension: String,
}

/// As `rustle export`. `kind` is `paint` or `function`, with the `name` of one, or else `sketch`.
#[wasm_bindgen(js_name = exportShader)]
pub fn export(source: &str, settings: &str, kind: &str, name: String, target: &str) -> Result<Exported, Failure> {
    let target: Target = target.parse().map_err(Failure::plain)?;
    let subject = match kind {
        "paint" => Subject::Paint(name),
        "function" => Subject::Functions(vec![name]),
        _ => Subject::Sketch,
    };
    let export = start(&compile(source)?, settings, &Console::default(), None)?.export(&ExportOptions {
        subject,
        target,
        ..Default::default()
    })?;
    Ok(Exported { code: export.code, reflection: export.reflection, extension: target.extension().into() })
}
