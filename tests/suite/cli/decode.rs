//! Renders an animation, and reads it back with ffmpeg beside the PNGs of the same frames.

use rustle_gpu::Image;

use crate::command::{Folder, run};

/// The first frames of `a.rustle` as PNGs.
pub fn png_frames(folder: &Folder, frames: usize) -> Vec<Image> {
    folder.rustle(&format!("render a.rustle --backend cpu --frames 0..{frames} --fps 25 -o %d.png")).succeeds();
    (0..frames).map(|frame| folder.image(&format!("{frame}.png"))).collect()
}

/// The same frames, written to the file `name` and decoded with these options.
pub fn decoded_frames(folder: &Folder, frames: usize, name: &str, options: &str) -> Vec<Image> {
    folder.rustle(&format!("render a.rustle --backend cpu --frames 0..{frames} --fps 25 -o {name}")).succeeds();
    let decode =
        format!("-v error -y {options} -i {name} -fps_mode passthrough -pix_fmt rgba -start_number 0 {name}.%d.png");
    run(&mut folder.program("ffmpeg", &decode), "").succeeds();
    assert!(!folder.path(&format!("{name}.{frames}.png")).exists(), "{name} has too many frames");
    (0..frames).map(|frame| folder.image(&format!("{name}.{frame}.png"))).collect()
}

/// The greatest difference between the colour channels of two pixels.
pub fn color_error(a: [u8; 4], b: [u8; 4]) -> u8 {
    (0..3).map(|channel| a[channel].abs_diff(b[channel])).max().unwrap()
}
