//! Decodes every picture under a folder, and compares it with what ImageMagick makes of it.
//!
//! ```sh
//! cargo run --release --example conformance -- FOLDER
//! ```
//!
//! It prints a line for each file, with the best time of three, and fails if any picture differs.

// The decoder is private to the library, so it is compiled in here.
#[path = "../../src/codec/mod.rs"]
mod codec;
#[allow(dead_code)]
#[path = "../../src/limits.rs"]
mod limits;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};
use std::{env, fs, io};

use codec::{Bitmap, Samples};

/// The most that a sample, and the mean of all, may differ in a picture that is close, of 255. The standards leave
/// room in JPEG's arithmetic and in a profile's.
const CLOSE: (f64, f64) = (8.0, 1.0);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Verdict {
    Exact,
    Close,
    Different,
    BothRefuse,
    OnlyWeRefuse,
    OnlyTheyRefuse,
}

fn main() -> io::Result<ExitCode> {
    let Some(folder) = env::args_os().nth(1) else {
        eprintln!("usage: conformance FOLDER");
        return Ok(ExitCode::from(2));
    };
    let scratch = tempfile::tempdir()?;
    let srgb = moxcms::ColorProfile::new_srgb().encode().map_err(io::Error::other)?;
    fs::write(scratch.path().join("srgb.icc"), srgb)?;

    let mut counts = BTreeMap::new();
    for (path, format) in pictures(Path::new(&folder))? {
        let bytes = fs::read(&path)?;
        let (ours, time) = best_of_three(|| codec::decode(&bytes, limits::MEMORY_BYTES));
        let (verdict, detail) = match (ours, image_magick(&bytes, format, scratch.path())?) {
            (Ok(ours), Some(theirs)) => compare(ours, &theirs),
            (Ok(_), None) => (Verdict::OnlyTheyRefuse, String::new()),
            (Err(error), Some(_)) => (Verdict::OnlyWeRefuse, error.to_string()),
            (Err(error), None) => (Verdict::BothRefuse, error.to_string()),
        };
        println!("{verdict:?}\t{}\t{time:.1?}\t{detail}", path.display());
        *counts.entry(verdict).or_insert(0) += 1;
    }
    println!("{counts:?}");
    Ok(if counts.is_empty() || counts.contains_key(&Verdict::Different) {
        ExitCode::FAILURE
    } else {
        ExitCode::SUCCESS
    })
}

/// Each picture under the folder, with its extension.
fn pictures(folder: &Path) -> io::Result<Vec<(PathBuf, &'static str)>> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        let extension = path.extension().unwrap_or_default();
        if path.is_dir() {
            found.extend(pictures(&path)?);
        } else if let Some(format) =
            ["png", "jpg", "jpeg", "webp", "gif"].iter().find(|f| extension.eq_ignore_ascii_case(f))
        {
            found.push((path, *format));
        }
    }
    found.sort();
    Ok(found)
}

fn best_of_three<T>(run: impl Fn() -> T) -> (T, Duration) {
    let timed = |_| {
        let start = Instant::now();
        (run(), start.elapsed())
    };
    (0..3).map(timed).min_by_key(|(_, time)| *time).expect("there are three")
}

/// The first frame in 16-bit RGBA, upright and in sRGB. The file is copied, since ImageMagick finds commands in names.
fn image_magick(bytes: &[u8], format: &str, scratch: &Path) -> io::Result<Option<Vec<u16>>> {
    fs::write(scratch.join("input"), bytes)?;
    let mut command = Command::new("convert");
    command.current_dir(scratch).arg(format!("{format}:input[0]"));
    if format == "gif" {
        command.args(["-background", "none", "-flatten"]);
    } else if format == "png" {
        // This makes it ignore `gAMA`, as we do.
        command.args(["-set", "colorspace", "sRGB"]);
    }
    command.args("-auto-orient -profile srgb.icc -depth 16 -endian MSB rgba:-".split(' '));
    let output =
        command.output().map_err(|error| io::Error::other(format!("cannot run ImageMagick's `convert`: {error}")))?;
    let samples: Vec<u16> = output.stdout.as_chunks().0.iter().map(|&pair| u16::from_be_bytes(pair)).collect();
    Ok((!samples.is_empty()).then_some(samples))
}

fn compare(ours: Bitmap, theirs: &[u16]) -> (Verdict, String) {
    let samples = match ours.samples {
        Samples::Eight(samples) => samples.into_iter().map(|sample| u16::from(sample) * 257).collect(),
        Samples::Sixteen(samples) => samples,
    };
    if samples.len() != theirs.len() {
        return (Verdict::Different, format!("{} x {} against {} pixels", ours.width, ours.height, theirs.len() / 4));
    }
    // The colour of a clear pixel means nothing.
    let pixels = samples.chunks(4).zip(theirs.chunks(4)).filter(|(ours, theirs)| ours[3] != 0 || theirs[3] != 0);
    let differences =
        pixels.flat_map(|(ours, theirs)| ours.iter().zip(theirs)).map(|(a, b)| f64::from(a.abs_diff(*b)) / 257.0);
    let (most, sum) = differences.fold((0.0, 0.0), |(most, sum), difference| (difference.max(most), sum + difference));
    let mean = sum / samples.len() as f64;
    let verdict = if most == 0.0 {
        Verdict::Exact
    } else if most <= CLOSE.0 && mean <= CLOSE.1 {
        Verdict::Close
    } else {
        Verdict::Different
    };
    (verdict, format!("most {most:.2}, mean {mean:.3}"))
}
