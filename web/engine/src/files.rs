//! The files that `load`, `load_font` and `file.read` can read. The worker holds them, since a module never gives back
//! the memory that it takes.

use std::cell::OnceCell;

use js_sys::{Error, Function, Uint8Array};
use wasm_bindgen::prelude::*;

thread_local! {
    static READER: OnceCell<Function> = const { OnceCell::new() };
}

/// Takes the function that gives the bytes at a path, or throws an `Error` that says why it cannot.
#[wasm_bindgen(js_name = readFilesWith)]
pub fn read_files_with(reader: Function) {
    READER.with(|cell| drop(cell.set(reader)));
}

pub fn read(path: &str) -> Result<Vec<u8>, String> {
    let reader = READER.with(|cell| cell.get().cloned()).expect_throw("the worker has booted");
    match reader.call1(&JsValue::UNDEFINED, &path.into()) {
        Ok(bytes) => Ok(bytes.unchecked_into::<Uint8Array>().to_vec()),
        Err(thrown) => Err(thrown.unchecked_into::<Error>().message().into()),
    }
}
