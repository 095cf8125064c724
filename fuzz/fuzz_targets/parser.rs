//! Any bytes give a script or a report.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (text, _) = rustle_gpu::decode(bytes);
    rustle_fuzz::ok_or_script_error(rustle_gpu::Script::compile("fuzz.rustle", &text));
});
