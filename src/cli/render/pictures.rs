//! The loop from script to pixels. While the GPU draws one frame, the script runs the next.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::Render;
use super::sink::Sink;
use super::stats::{Stats, Times};
use crate::cli::failure::Outcome;
use crate::cli::output::write_file;
use crate::cli::session::Session;
use crate::cli::terminal::{self, Progress};
use crate::cli::units::pixel_warning;
use crate::render::{Image, PendingImage, Renderer};

pub struct Pictures<'a> {
    options: &'a Render,
    renderer: Renderer,
    sink: Option<Sink>,
    in_flight: Option<InFlight>,
    stats: Stats,
    dumped_shaders: usize,
    /// Kept for `--expect`.
    last: Option<Image>,
}

struct InFlight {
    number: u32,
    image: PendingImage,
    script: Duration,
    /// All that the frame has taken so far.
    spent: Duration,
    prepare_ms: f64,
}

impl<'a> Pictures<'a> {
    pub fn new(options: &'a Render, renderer: Renderer, sink: Option<Sink>) -> Self {
        Pictures { options, renderer, sink, in_flight: None, stats: Stats::default(), dumped_shaders: 0, last: None }
    }

    /// Gives the line of `--stats`, and the picture for `--expect`.
    pub fn render(mut self, session: &mut Session, frames: Range<u32>) -> Outcome<(String, Option<Image>)> {
        let progress = Progress::new(frames.end);
        for number in 0..frames.end {
            let drawn = self.frame(session, number, frames.contains(&number));
            if drawn.is_err() {
                // The numbered files before a failure are whole and worth having. An unfinished animation vanishes.
                let _ = self.land().and_then(|()| self.sink.as_mut().map_or(Ok(()), Sink::flush));
            }
            drawn?;
            progress.advance();
        }
        self.land()?;
        self.sink.map_or(Ok(()), Sink::finish)?;
        Ok((self.stats.to_json(&self.renderer, session.sketch.shapes()), self.last))
    }

    fn frame(&mut self, session: &mut Session, number: u32, wanted: bool) -> Outcome {
        let start = Instant::now();
        let frame = session.step()?;
        let script = start.elapsed();
        if frame.first {
            terminal::report(pixel_warning(&frame, session.sketch.script()).as_slice());
        }
        if !wanted && !frame.keeps_history() {
            return Ok(());
        }
        let drawn = self.renderer.draw(&frame, self.options.scale);
        let image = drawn.and_then(|()| wanted.then(|| self.renderer.start_read()).transpose());
        let (spent, prepare_ms) = (start.elapsed(), self.renderer.stats().prepare_ms);
        if self.renderer.take_fallback() {
            terminal::note("no graphics adapter is usable, so the CPU renderer draws this (`--backend gpu` says why)");
        }
        self.dump_shaders()?;
        let Some(image) = image? else { return Ok(()) };
        self.land()?;
        self.in_flight = Some(InFlight { number, image, script, spent, prepare_ms });
        // Otherwise the GPU would work while a file is encoded, and its time would go uncounted.
        if self.options.stats && self.sink.is_some() { self.land() } else { Ok(()) }
    }

    /// Waits for the frame in flight, and passes its picture on.
    fn land(&mut self) -> Outcome {
        let Some(InFlight { number, image, script, spent, prepare_ms }) = self.in_flight.take() else { return Ok(()) };
        let start = Instant::now();
        let image = image.wait()?;
        if self.options.stats {
            let [script_ms, frame_ms] = [script, spent + start.elapsed()].map(|time| time.as_secs_f64() * 1000.0);
            self.stats.add(Times { script_ms, prepare_ms, gpu_ms: self.renderer.stats().gpu_ms, frame_ms });
        }
        self.last = self.options.expect.is_some().then(|| image.clone());
        self.sink.as_mut().map_or(Ok(()), |sink| sink.add(number, image))
    }

    fn dump_shaders(&mut self) -> Outcome {
        let Some(folder) = &self.options.dump_shaders else { return Ok(()) };
        for text in self.renderer.take_shaders() {
            write_file(&folder.join(format!("{:03}.wgsl", self.dumped_shaders)), text.as_bytes())?;
            self.dumped_shaders += 1;
        }
        Ok(())
    }
}
