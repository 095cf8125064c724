//! `--expect`: holds a picture to a golden one.

use std::path::{Path, PathBuf};

use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::write_with;
use crate::cli::terminal;
use crate::render::Image;

pub struct Expectation {
    path: PathBuf,
    golden: Image,
    tolerance: u8,
    /// Where the picture of the difference goes.
    difference: PathBuf,
}

impl Expectation {
    pub fn load(path: &Path, tolerance: u8, difference: PathBuf) -> Outcome<Expectation> {
        let golden = std::fs::read(path).and_then(|bytes| Image::from_png(&bytes)).map_err(|error| {
            if error.kind() == std::io::ErrorKind::NotFound {
                return Failure::Call(format!(
                    "there is no \"{0}\" to compare with: make it with `-o {0}`",
                    path.display()
                ));
            }
            Failure::file("read the PNG", path, &error)
        })?;
        Ok(Expectation { path: path.to_owned(), golden, tolerance, difference })
    }

    pub fn check(&self, image: &Image) -> Outcome {
        let golden = &self.golden;
        let (width, height) = (image.width.max(golden.width), image.height.max(golden.height));
        let mut picture = Image { width, height, pixels: Vec::new() };
        let (mut count, mut worst) = (0_u64, (0, 0, 0));
        for (x, y) in (0..height).flat_map(|y| (0..width).map(move |x| (x, y))) {
            let pixel = |image: &Image| (x < image.width && y < image.height).then(|| visible(image.pixel(x, y)));
            let (ours, theirs) = (pixel(image), pixel(golden));
            let apart = ours.zip(theirs).map(|(a, b)| (0..4).map(|part| a[part].abs_diff(b[part])).fold(0, u8::max));
            picture.pixels.extend(match apart.zip(theirs) {
                Some((apart, same)) if apart <= self.tolerance => faded(same),
                _ => {
                    let apart = apart.unwrap_or(u8::MAX);
                    count += 1;
                    worst = if apart > worst.0 { (apart, x, y) } else { worst };
                    [255, 160 - (u32::from(apart) * 160 / 255) as u8, 0, 255]
                }
            });
        }
        if count == 0 {
            return Ok(());
        }
        let how = if (image.width, image.height) == (golden.width, golden.height) {
            let (apart, x, y) = worst;
            let all = u64::from(width) * u64::from(height);
            format!(
                "{count} of {all} pixels are off by more than {}; the worst, by {apart}, is {x},{y}",
                self.tolerance
            )
        } else {
            format!("it is {} x {}, not {} x {}", image.width, image.height, golden.width, golden.height)
        };
        terminal::error(format!("the picture differs from \"{}\": {how}", self.path.display()));
        write_with(&self.difference, |out| picture.write_png(out))?;
        terminal::note(format!("\"{}\" shows where, from orange (slightly) to red", self.difference.display()));
        Err(Failure::Reported)
    }
}

/// The colour of a clear pixel means nothing, and optimisers change it.
fn visible(pixel: [u8; 4]) -> [u8; 4] {
    if pixel[3] == 0 { [0; 4] } else { pixel }
}

/// A pale gray, enough to find one's way in the picture.
fn faded([r, g, b, _]: [u8; 4]) -> [u8; 4] {
    let gray = 170 + r / 12 + g / 5 + b / 20;
    [gray, gray, gray, 255]
}
