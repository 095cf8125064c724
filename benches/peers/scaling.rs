//! How time and memory grow with the shapes, the source and the frames.

use std::collections::HashSet;

use cpu_time::ThreadTime;
use rustle_gpu::{GpuRenderer, Image, Options, Script, Sketch};

use crate::BenchResult;
use crate::compiler::GALLERY;
use crate::process::{self, FinishedProcess, command};
use crate::report::{Table, interleaved, median, milliseconds, minimum, with_target};

const ROUNDS: usize = 3;
const MILLION: u32 = 1_000_000;

type ClaimTable = Table<4>;

pub fn run() -> BenchResult {
    let table = Table::new([("Claim", 52), ("Small", 10), ("Large", 10), ("Figure", 20)]);
    // The claims that raise this process's own peak memory come last, since a child's peak starts from it.
    for claim in [source, pushed_shapes, long_run, gpu_loop, steady_frame] {
        claim(&table)?;
    }
    Ok(())
}

fn render(script: &str, count: u32, frames: u32) -> BenchResult<FinishedProcess> {
    let flags = format!("--set count={count} --frames 0..{frames} --backend gpu --stats");
    process::run(&mut command(&format!("rustle render scaling/{script}.rustle {flags}")))
}

fn time_row(table: &ClaimTable, claim: &str, [small, large]: [f64; 2], target: f64) {
    table.row([claim.into(), milliseconds(small), milliseconds(large), with_target(large / small, target)]);
}

fn memory_row(table: &ClaimTable, claim: &str, sizes: [f64; 2], target: f64) {
    let [small, large] = sizes.map(|size| format!("{size:.1} MB"));
    table.row([claim.into(), small, large, with_target(sizes[1] / sizes[0], target)]);
}

/// The least CPU time and peak memory of the small and the large run, each less that of the empty run.
fn beyond_empty(runs: [Vec<FinishedProcess>; 3]) -> [[f64; 2]; 2] {
    [|finished: &FinishedProcess| finished.cpu_ms, |finished: &FinishedProcess| finished.peak_megabytes].map(|figure| {
        let [empty, small, large] = runs.each_ref().map(|runs| minimum(runs.iter().map(figure)));
        [small - empty, large - empty]
    })
}

fn source(table: &ClaimTable) -> BenchResult {
    let folder = tempfile::tempdir()?;
    let paths = [0, 1, 10].map(|copies| (copies, folder.path().join(format!("{copies}.rustle"))));
    for (copies, path) in &paths {
        std::fs::write(path, galleries(*copies))?;
    }
    let export = |variant: usize| {
        process::run(command("rustle export -o").arg(folder.path().join("out")).arg(&paths[variant].1))
    };
    let [time, memory] = beyond_empty(interleaved(5 * ROUNDS, export)?);
    time_row(table, "1,000 and 10,000 lines to WGSL: CPU time", time, 12.0);
    memory_row(table, "1,000 and 10,000 lines to WGSL: memory", memory, 12.0);
    Ok(())
}

/// One script that holds the gallery several times, each under names of its own, and shows them all.
fn galleries(copies: usize) -> String {
    let (head, body) = GALLERY.split_at(GALLERY.find("\nconst ").expect("the gallery has constants"));
    let (body, _) = body.split_once("\nstate ").expect("the gallery has state");
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let declared = |line: &'static str| {
        let rest = ["fn ", "const ", "struct ", "enum ", "type "].iter().find_map(|word| line.strip_prefix(word))?;
        rest.split(|letter| !is_word(letter)).next()
    };
    let names: HashSet<&str> = body.lines().filter_map(declared).collect();
    let mut script = head.to_owned();
    let mut state = String::new();
    let mut update = String::new();
    for copy in 0..copies {
        for part in body.split_inclusive(|letter| !is_word(letter)) {
            let (word, after) = part.split_at(part.trim_end_matches(|letter| !is_word(letter)).len());
            let renamed = if names.contains(word) { format!("{word}_{copy}") } else { word.into() };
            script.extend([&renamed, after]);
        }
        state += &format!("let show_{copy} = opening_{copy}()\n");
        update += &format!("perform_{copy}(s.show_{copy}, input.time, input.dt)\n");
    }
    format!("{script}state {{ {state} }}\nfn on_update(s: State, input: Input) -> State {{ {update} return s }}\n")
}

fn pushed_shapes(table: &ClaimTable) -> BenchResult {
    const FRAMES: u32 = 4;
    let [time, memory] =
        beyond_empty(interleaved(ROUNDS, |variant| render("pushed", [0, MILLION / 10, MILLION][variant], FRAMES))?);
    time_row(table, "100,000 and a million shapes: CPU time a frame", time.map(|all| all / f64::from(FRAMES)), 12.0);
    memory_row(table, "100,000 and a million shapes: memory", memory, 12.0);
    table.row(["A million shapes: megabytes".into(), String::new(), String::new(), with_target(memory[1], 400.0)]);
    Ok(())
}

fn long_run(table: &ClaimTable) -> BenchResult {
    for (claim, script, count) in
        [("2,000 and 10,000 frames: memory", "churn", 40), ("The same with images and layers", "feedback", 2)]
    {
        let peak = |frames| render(script, count, frames).map(|finished| finished.peak_megabytes);
        memory_row(table, claim, [peak(2000)?, peak(10_000)?], 1.05);
    }
    Ok(())
}

fn gpu_loop(table: &ClaimTable) -> BenchResult {
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("picture.png");
    process::run(command("rustle render scaling/looped.rustle --backend gpu -o").arg(&path))?;
    let image = Image::from_png(&std::fs::read(path)?)?;
    let drawn = image.pixels.as_chunks().0.iter().filter(|&&[red, _, _, _]| red > 200).count();
    if drawn != MILLION as usize {
        return Err(format!("a `gpu` loop drew {drawn} of a million shapes").into());
    }
    let script = Script::compile("looped", include_str!("../scaling/looped.rustle"))?;
    let mut sketch = Sketch::start(&script, &Options::default(), Box::new(()))?;
    let mut renderer = GpuRenderer::headless()?;
    let mut frame = |count: u32| -> BenchResult<f64> {
        sketch.set_param_text("count", &count.to_string())?;
        let start = ThreadTime::now();
        renderer.draw(&sketch.step(1.0 / 60.0)?, 1.0)?;
        // This submits the frame. What follows is only the wait for the device.
        let readback = renderer.start_read()?;
        let spent = start.elapsed();
        readback.wait()?;
        Ok(spent.as_secs_f64() * 1e3)
    };
    // A software rasteriser that draws a million shapes empties the caches, so both sizes follow such a frame.
    let times = interleaved(9 * ROUNDS, |variant| frame(MILLION).and_then(|_| frame([1000, MILLION][variant])))?;
    time_row(table, "A `gpu` loop of 1,000 and a million: host time", times.map(median), 1.1);
    Ok(())
}

fn steady_frame(table: &ClaimTable) -> BenchResult {
    let script = Script::compile("steady", include_str!("../scaling/steady.rustle"))?;
    let mut sketch = Sketch::start(&script, &Options::default(), Box::new(()))?;
    let mut renderer = GpuRenderer::headless()?;
    let mut objects_after = |frames: u32| -> BenchResult<usize> {
        for _ in 0..frames {
            renderer.draw(&sketch.step(1.0 / 60.0)?, 1.0)?;
            renderer.read()?;
        }
        Ok(renderer.stats().objects)
    };
    let early = objects_after(3)?;
    let late = objects_after(297)?;
    let figure = with_target((late - early) as f64, 0.0);
    table.row([
        "Pipelines, buffers and meshes by frames 3 and 300".into(),
        early.to_string(),
        late.to_string(),
        figure,
    ]);
    Ok(())
}
