//! Source to WGSL, against naga parsing, validating and printing that WGSL.

use std::hint::black_box;
use std::time::Instant;

use naga::back::wgsl::{WriterFlags, write_string};
use naga::valid::{Capabilities, ValidationFlags, Validator};
use rustle_gpu::{ExportOptions, Options, Script, Sketch};

use crate::BenchResult;
use crate::report::{Table, interleaved, milliseconds, minimum, with_target};

pub const GALLERY: &str = include_str!("../compiler/gallery.rustle");
const ROUNDS: usize = 100;

pub fn run() -> BenchResult {
    let (wgsl, _) = to_wgsl(GALLERY)?;
    through_naga(&wgsl)?;
    let measure = |side| if side == 0 { Ok(to_wgsl(GALLERY)?.1) } else { through_naga(&wgsl) };
    let [ours, naga] = interleaved(ROUNDS, measure)?;
    // A short stage is more likely than a whole round to run undisturbed once.
    let best = |rounds: &[[f64; 3]], stage: usize| minimum(rounds.iter().map(|stages| stages[stage]));
    let total = |rounds: &[[f64; 3]]| (0..3).map(|stage| best(rounds, stage)).sum::<f64>();

    println!("\n{} lines of source give {} lines of WGSL", GALLERY.lines().count(), wgsl.lines().count());
    let table = Table::new([("", 6), ("Stages", 56), ("In all", 9), ("Ratio", 17)]);
    for (name, stages, rounds, ratio) in [
        ("Rustle", ["compile", "start", "export"], &ours, with_target(total(&ours) / total(&naga), 1.5)),
        ("naga", ["parse", "validate", "print"], &naga, String::new()),
    ] {
        let stages = [0, 1, 2].map(|at| format!("{} {}", stages[at], milliseconds(best(rounds, at))));
        table.row([name.into(), stages.join(", "), milliseconds(total(rounds)), ratio]);
    }
    Ok(())
}

/// What `rustle export` prints, and the milliseconds of compiling, starting and exporting. The export runs a frame.
fn to_wgsl(source: &str) -> BenchResult<(String, [f64; 3])> {
    let (script, compile) = timed(|| Script::compile("gallery.rustle", source));
    let script = script?;
    let (sketch, start) = timed(|| Sketch::start(&script, &Options::default(), Box::new(())));
    let mut sketch = sketch?;
    let (exported, export) = timed(|| sketch.export(&ExportOptions::default()));
    Ok((String::from_utf8(exported?.code)?, [compile, start, export]))
}

fn through_naga(wgsl: &str) -> BenchResult<[f64; 3]> {
    let (module, parse) = timed(|| naga::front::wgsl::parse_str(wgsl));
    let module = module?;
    let (info, validate) = timed(|| Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module));
    let info = info?;
    let (text, print) = timed(|| write_string(&module, &info, WriterFlags::empty()));
    text?;
    Ok([parse, validate, print])
}

fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let started = Instant::now();
    (black_box(work()), started.elapsed().as_secs_f64() * 1e3)
}
