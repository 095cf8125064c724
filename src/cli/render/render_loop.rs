//! The loop from script to pixels. While the GPU draws one frame, the script runs the next.

use std::ops::Range;
use std::time::{Duration, Instant};

use super::RenderCommand;
use super::image_writer::ImageWriter;
use super::stats::{FrameTimes, RenderStats};
use crate::app::atomic_file::write_file;
use crate::app::failure::AppResult;
use crate::app::progress::Progress;
use crate::app::session::Session;
use crate::app::shared_renderer::SharedRenderer;
use crate::app::terminal;
use crate::render::{Image, PendingImage, Renderer};
use crate::sketch::Recipe;

pub struct RenderLoop<'a> {
    options: &'a RenderCommand,
    renderer: SharedRenderer<Renderer>,
    writer: Option<ImageWriter>,
    in_flight: Option<FrameInFlight>,
    stats: RenderStats,
    dumped_shaders: usize,
    /// Kept for `--expect`.
    last_image: Option<Image>,
}

struct FrameInFlight {
    recipe: Recipe,
    image: PendingImage,
    script_time: Duration,
    /// The time from the start of the step until the frame was submitted.
    time_to_submit: Duration,
    prepare_ms: f64,
}

impl<'a> RenderLoop<'a> {
    pub fn new(options: &'a RenderCommand, renderer: SharedRenderer<Renderer>, writer: Option<ImageWriter>) -> Self {
        RenderLoop {
            options,
            renderer,
            writer,
            in_flight: None,
            stats: RenderStats::default(),
            dumped_shaders: 0,
            last_image: None,
        }
    }

    /// Gives the line of `--stats`, and the picture for `--expect`.
    pub fn run(mut self, session: &mut Session, frames: Range<u32>) -> AppResult<(String, Option<Image>)> {
        let progress = Progress::new(frames.end);
        for number in 0..frames.end {
            let drawn = self.start_frame(session, frames.contains(&number));
            if drawn.is_err() {
                // The numbered files of the frames before a failure are kept. An unfinished animation is removed.
                let _ = self
                    .finish_frame_in_flight()
                    .and_then(|()| self.writer.as_mut().map_or(Ok(()), ImageWriter::flush));
            }
            drawn?;
            progress.advance();
        }
        self.finish_frame_in_flight()?;
        if let Some(writer) = self.writer {
            writer.finish()?;
        }
        Ok((self.stats.to_json(&self.renderer.lock(), session.sketch.shapes()), self.last_image))
    }

    /// Steps the sketch and submits its frame. A frame that is not wanted is drawn only if later ones build on it.
    fn start_frame(&mut self, session: &mut Session, is_wanted: bool) -> AppResult {
        let start = Instant::now();
        let frame = session.step()?;
        let script_time = start.elapsed();
        terminal::report(session.sketch.check_units(&frame).as_slice());
        if !is_wanted && !frame.keeps_history() {
            return Ok(());
        }
        let mut renderer = self.renderer.lock();
        let drawn = renderer.draw(&frame, session.scale());
        let image = drawn.and_then(|()| is_wanted.then(|| renderer.start_read()).transpose());
        let time_to_submit = start.elapsed();
        let prepare_ms = renderer.stats().prepare_ms;
        if renderer.take_fallback() {
            terminal::note("no graphics adapter is usable, so the CPU renderer draws this (`--backend gpu` says why)");
        }
        drop(renderer);
        self.dump_shaders()?;
        let Some(image) = image? else { return Ok(()) };
        self.finish_frame_in_flight()?;
        let recipe = session.sketch.recipe();
        self.in_flight = Some(FrameInFlight { recipe, image, script_time, time_to_submit, prepare_ms });
        // `--stats` waits at once, or the GPU would work while a file is encoded and that time would go uncounted.
        if self.options.stats && self.writer.is_some() { self.finish_frame_in_flight() } else { Ok(()) }
    }

    /// Waits for the frame in flight, and passes its picture on.
    fn finish_frame_in_flight(&mut self) -> AppResult {
        let Some(FrameInFlight { recipe, image, script_time, time_to_submit, prepare_ms }) = self.in_flight.take()
        else {
            return Ok(());
        };
        let start = Instant::now();
        let image = image.wait()?;
        if self.options.stats {
            let [script_ms, frame_ms] =
                [script_time, time_to_submit + start.elapsed()].map(|time| time.as_secs_f64() * 1000.0);
            self.stats.add(FrameTimes { script_ms, prepare_ms, gpu_ms: self.renderer.lock().stats().gpu_ms, frame_ms });
        }
        self.last_image = self.options.expect.is_some().then(|| image.clone());
        self.writer.as_mut().map_or(Ok(()), |writer| writer.add(recipe, image))
    }

    fn dump_shaders(&mut self) -> AppResult {
        let Some(folder) = &self.options.dump_shaders else { return Ok(()) };
        for text in self.renderer.lock().take_shaders() {
            write_file(&folder.join(format!("{:03}.wgsl", self.dumped_shaders)), text.as_bytes())?;
            self.dumped_shaders += 1;
        }
        Ok(())
    }
}
