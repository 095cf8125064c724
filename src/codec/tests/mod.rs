//! Most inputs are made by `write`. Those in `files` need a real encoder: Pillow made each from [`gradient`], at
//! quality 95 where it is lossy, with a red second frame where it is animated.

mod color;
mod errors;
mod pixels;
mod write;

use super::{Bitmap, Samples, decode};

const BASELINE: &[u8] = include_bytes!("files/baseline.jpg");
const RESTARTS: &[u8] = include_bytes!("files/restarts.jpg");
const PROGRESSIVE: &[u8] = include_bytes!("files/progressive.jpg");
const LOSSY: &[u8] = include_bytes!("files/lossy.webp");
const LOSSY_ALPHA: &[u8] = include_bytes!("files/lossy-alpha.webp");
const ANIMATED_WEBP: &[u8] = include_bytes!("files/animated.webp");
const ANIMATED_LOSSY: &[u8] = include_bytes!("files/animated-lossy.webp");
const ANIMATED_PNG: &[u8] = include_bytes!("files/animated.png");

/// The 32 x 32 picture in the files.
fn gradient(has_alpha: bool) -> Vec<[u8; 4]> {
    let pixel = |x: u8, y: u8| [40 + 5 * x, 200 - 4 * y, 60 + 2 * x + 2 * y, if has_alpha { 255 - 7 * x } else { 255 }];
    (0..32).flat_map(|y| (0..32).map(move |x| pixel(x, y))).collect()
}

#[track_caller]
fn load(file: &[u8]) -> Bitmap {
    decode(file, u64::MAX).unwrap()
}

#[track_caller]
fn pixels(file: &[u8]) -> Vec<[u8; 4]> {
    let Samples::Eight(samples) = load(file).samples else { panic!("the samples have 16 bits") };
    samples.as_chunks().0.to_vec()
}

/// One pixel of each block of a JPEG that is one block high.
#[track_caller]
fn blocks(file: &[u8]) -> Vec<[u8; 4]> {
    pixels(file).into_iter().take(load(file).width as usize).step_by(8).collect()
}

/// Alpha must be exact.
#[track_caller]
fn assert_near(found: &[[u8; 4]], expected: &[[u8; 4]], tolerance: u8) {
    assert_eq!(found.len(), expected.len());
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        let is_near = (0..3).all(|channel| found[channel].abs_diff(expected[channel]) <= tolerance);
        assert!(is_near && found[3] == expected[3], "pixel {index} is {found:?}, not {expected:?}");
    }
}

fn grey(level: u8) -> [u8; 4] {
    [level, level, level, 255]
}

fn position(file: &[u8], mark: &[u8]) -> usize {
    file.windows(mark.len()).position(|window| window == mark).unwrap()
}

/// The file with `bytes` written at `offset` from the first `mark`.
fn patch(file: &[u8], mark: &[u8], offset: usize, bytes: &[u8]) -> Vec<u8> {
    let mut patched = file.to_vec();
    patched[position(file, mark) + offset..][..bytes.len()].copy_from_slice(bytes);
    patched
}
