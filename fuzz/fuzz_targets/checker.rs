//! A script that passes the checker must run, or fail cleanly.

#![no_main]

use rustle_fuzz::{ok_or_script_error, start};
use rustle_gpu::Event;

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, max_size: usize, seed: u32| {
    rustle_fuzz::mutate(data, size, max_size, seed)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut sketch) = start(bytes) else { return };
    ok_or_script_error(sketch.step(0.1));
    for event in [Event::Mouse([5.0, 5.0]), Event::Button(true), Event::Key("a".into())] {
        sketch.send(event);
    }
    ok_or_script_error(sketch.reload(&sketch.script().clone()));
    ok_or_script_error(sketch.step(0.1));
    ok_or_script_error(sketch.finish());
    ok_or_script_error(sketch.state_json());
});
