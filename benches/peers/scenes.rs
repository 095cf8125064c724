//! Whole frames against LÖVE: script, drawing and readback.

use std::path::Path;
use std::process::Command;

use rustle_gpu::Image;

use crate::BenchResult;
use crate::process::{self, FinishedProcess, command};
use crate::report::{Table, interleaved, milliseconds, minimum, with_target};

/// Each scene, with the LÖVE scene that draws the same and the target for the ratio of their times.
const SCENES: [(&str, &str, f64); 5] = [
    ("dots", "dots", 0.5),
    ("dots_gpu", "dots", 0.5),
    ("mixed", "mixed", 0.75),
    ("nested", "nested", 0.6),
    ("march", "march", 1.0),
];
const ROUNDS: usize = 3;
/// A short run and a long one. Their difference leaves start-up out of the CPU time.
const FRAMES: [u32; 2] = [2, 32];
/// Pictures are compared in squares of this side, since LÖVE's small circles are octagons with sampled edges.
const BLOCK: u32 = 4;
/// The mean difference of a channel in those squares, out of 255.
const TOLERANCE: f64 = 8.0;

pub fn run() -> BenchResult {
    let adapter = process::run(&mut rustle("march", "--stats"))?.field("/adapter")?;
    println!("\nOn {adapter}");
    let table = Table::new([
        ("Scene", 9),
        ("Rustle", 9),
        ("LÖVE", 9),
        ("Ratio", 18),
        ("Rustle's CPU", 0),
        ("LÖVE's CPU", 0),
        ("CPU ratio", 0),
        ("Pictures differ by", 0),
    ]);
    let folder = tempfile::tempdir()?;
    for (name, love_scene, target) in SCENES {
        let difference = compare(name, love_scene, &folder.path().join("picture.png"))?;
        let measure = |variant: usize| {
            let frames = FRAMES[variant % 2];
            if variant < 2 {
                let finished = process::run(&mut rustle(name, &format!("--frames 0..{frames} --stats")))?;
                Ok((finished.number("/frame_ms")?, finished.cpu_ms))
            } else {
                let FinishedProcess { stdout, cpu_ms, .. } = process::run(&mut love(love_scene, frames))?;
                Ok((stdout.trim().parse()?, cpu_ms))
            }
        };
        let [our_short, our_long, their_short, their_long] = interleaved(ROUNDS, measure)?;
        let [(ours, our_cpu), (theirs, their_cpu)] = [[our_short, our_long], [their_short, their_long]].map(|runs| {
            let [short, long] = runs.each_ref().map(|runs| minimum(runs.iter().map(|run| run.1)));
            (minimum(runs[1].iter().map(|run| run.0)), (long - short) / f64::from(FRAMES[1] - FRAMES[0]))
        });
        table.row([
            name.into(),
            milliseconds(ours),
            milliseconds(theirs),
            with_target(ours / theirs, target),
            milliseconds(our_cpu),
            milliseconds(their_cpu),
            format!("{:.2}", our_cpu / their_cpu),
            format!("{difference:.2}"),
        ]);
    }
    Ok(())
}

fn rustle(scene: &str, flags: &str) -> Command {
    command(&format!("rustle render scenes/{scene}.rustle --backend gpu {flags}"))
}

fn love(scene: &str, frames: u32) -> Command {
    let has_display = !cfg!(target_os = "linux") || std::env::var_os("DISPLAY").is_some();
    command(&format!("{} love scenes/love {scene} {frames}", if has_display { "" } else { "xvfb-run -a" }))
}

/// How far the two pictures of the third frame are apart. It is an error if they do not show the same.
fn compare(name: &str, love_scene: &str, path: &Path) -> BenchResult<f64> {
    let picture = |mut command: Command| -> BenchResult<Vec<f64>> {
        process::run(command.arg(path))?;
        Ok(blocks(&Image::from_png(&std::fs::read(path)?)?))
    };
    let theirs = picture(love(love_scene, 3))?;
    let difference = |frame: u32| -> BenchResult<f64> {
        let ours = picture(rustle(name, &format!("--frame {frame} -o")))?;
        Ok(ours.iter().zip(&theirs).map(|(a, b)| (a - b).abs()).sum::<f64>() / theirs.len() as f64)
    };
    // Another moment of the same scene has to be farther off, or the comparison would prove nothing.
    let same = difference(2)?;
    let later = difference(47)?;
    if same > TOLERANCE || same >= later {
        return Err(format!("{name} differs from LÖVE's picture by {same:.2}, and a later frame by {later:.2}").into());
    }
    Ok(same)
}

/// The mean red, green and blue of each square.
fn blocks(image: &Image) -> Vec<f64> {
    let across = image.width / BLOCK;
    let mean = |at: u32| {
        let x = at / 3 % across * BLOCK;
        let y = at / 3 / across * BLOCK;
        let channel = at as usize % 3;
        let values = (0..BLOCK * BLOCK).map(|within| image.pixel(x + within % BLOCK, y + within / BLOCK)[channel]);
        values.map(f64::from).sum::<f64>() / f64::from(BLOCK * BLOCK)
    };
    (0..3 * across * (image.height / BLOCK)).map(mean).collect()
}
