//! `--expect`: compares a picture with a golden one, and draws the difference.

use std::path::{Path, PathBuf};

use crate::app::atomic_file::write_with;
use crate::app::failure::{AppResult, Failure};
use crate::app::terminal;
use crate::render::Image;

pub struct GoldenImage {
    path: PathBuf,
    expected: Image,
    tolerance: u8,
    /// Where the picture of the difference goes.
    difference_path: PathBuf,
}

impl GoldenImage {
    pub fn load(path: &Path, tolerance: u8, difference_path: PathBuf) -> AppResult<GoldenImage> {
        let expected = std::fs::read(path).and_then(|bytes| Image::from_png(&bytes)).map_err(|error| {
            if error.kind() == std::io::ErrorKind::NotFound {
                return Failure::Other(format!(
                    "there is no \"{0}\" to compare with: make it with `-o {0}`",
                    path.display()
                ));
            }
            Failure::file("read the PNG", path, &error)
        })?;
        Ok(GoldenImage { path: path.to_owned(), expected, tolerance, difference_path })
    }

    pub fn compare(&self, actual: &Image) -> AppResult {
        let expected = &self.expected;
        let width = actual.width.max(expected.width);
        let height = actual.height.max(expected.height);
        let mut difference = Image { width, height, pixels: Vec::new() };
        let mut wrong_pixels = 0_u64;
        let mut worst_error = 0;
        let mut worst_pixel = (0, 0);
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let error = match visible_pixel(actual, x, y).zip(visible_pixel(expected, x, y)) {
                Some((ours, golden)) if channel_error(ours, golden) <= self.tolerance => {
                    difference.pixels.extend(faded(golden));
                    continue;
                }
                Some((ours, golden)) => channel_error(ours, golden),
                None => u8::MAX,
            };
            difference.pixels.extend(orange_to_red(error));
            wrong_pixels += 1;
            if error > worst_error {
                worst_error = error;
                worst_pixel = (x, y);
            }
        }
        if wrong_pixels == 0 {
            return Ok(());
        }

        let detail = if (actual.width, actual.height) == (expected.width, expected.height) {
            let (x, y) = worst_pixel;
            let all = u64::from(width) * u64::from(height);
            format!(
                "{wrong_pixels} of {all} pixels are off by more than {}; the worst, by {worst_error}, is {x},{y}",
                self.tolerance
            )
        } else {
            format!("it is {} x {}, not {} x {}", actual.width, actual.height, expected.width, expected.height)
        };
        terminal::error(format!("the picture differs from \"{}\": {detail}", self.path.display()));
        write_with(&self.difference_path, |out| difference.write_png(out))?;
        terminal::note(format!("\"{}\" shows where, from orange (slightly) to red", self.difference_path.display()));
        Err(Failure::Reported)
    }
}

/// Gives `None` outside the image. A clear pixel's colour is ignored: it cannot be seen, and PNG optimisers change it.
fn visible_pixel(image: &Image, x: u32, y: u32) -> Option<[u8; 4]> {
    let pixel = (x < image.width && y < image.height).then(|| image.pixel(x, y))?;
    Some(if pixel[3] == 0 { [0; 4] } else { pixel })
}

/// The largest difference in any channel.
fn channel_error(a: [u8; 4], b: [u8; 4]) -> u8 {
    (0..4).map(|channel| a[channel].abs_diff(b[channel])).fold(0, u8::max)
}

fn orange_to_red(error: u8) -> [u8; 4] {
    [255, 160 - (u32::from(error) * 160 / 255) as u8, 0, 255]
}

/// A pale grey version of a matching pixel, by which the reader can tell where in the picture the differences are.
fn faded([r, g, b, _]: [u8; 4]) -> [u8; 4] {
    let grey = 170 + r / 12 + g / 5 + b / 20;
    [grey, grey, grey, 255]
}
