//! A script that passes the checker must export WGSL that parses and validates.

#![no_main]

use naga::valid::{Capabilities, ValidationFlags, Validator};
use rustle_fuzz::{ok_or_script_error, start};

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    rustle_fuzz::mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut sketch) = start(bytes) else { return };
    let Some(export) = ok_or_script_error(sketch.export(&Default::default())) else { return };
    let wgsl = export.text().expect("WGSL is text");
    let module = naga::front::wgsl::parse_str(wgsl).unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
    let validated = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module);
    validated.unwrap_or_else(|error| panic!("{}", error.emit_to_string(wgsl)));
});
