//! Whatever checks must run, or fail cleanly.

#![no_main]

use rustle_fuzz::{clean, start};
use rustle_gpu::Event;

libfuzzer_sys::fuzz_mutator!(|data: &mut [u8], size: usize, most: usize, seed: u32| {
    rustle_fuzz::mutate(data, size, most, seed)
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut sketch) = start(bytes) else { return };
    clean(sketch.step(0.1));
    [Event::Mouse([5.0, 5.0]), Event::Button(true), Event::Key("a".into())].into_iter().for_each(|it| sketch.send(it));
    clean(sketch.reload(&sketch.script().clone()));
    clean(sketch.step(0.1));
    clean(sketch.finish());
    clean(sketch.state_json());
});
