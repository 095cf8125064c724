//! `rustle render`: draws frames to files, without a window.
//!
//! [`render_loop`] steps the sketch and draws it. [`image_writer`] encodes the pictures for the [`destination`], with
//! [`gif_encoder`] for GIF and [`video`] for the formats that need ffmpeg. SVG has no pixels, and has a short loop of
//! its own here.

mod destination;
mod expect;
mod gif_encoder;
mod image_writer;
mod render_loop;
mod stats;
mod video;

use std::ops::Range;
use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use self::destination::{Destination, OutputFormat};
use self::expect::GoldenImage;
use self::image_writer::ImageWriter;
use self::render_loop::RenderLoop;
use crate::app::atomic_file::write_file;
use crate::app::failure::{AppResult, Failure};
use crate::app::host::Console;
use crate::app::options::{ScriptOptions, parse_positive};
use crate::app::progress::Progress;
use crate::app::recording::Recording;
use crate::app::session::Session;
use crate::app::terminal;
use crate::render::{Backend, Renderer, SvgRenderer};

const HELP_HEADING: &str = "Checking and measuring";

/// Render to PNG, SVG, GIF, APNG, MP4 or WebM, without a window
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle render sketch.rustle -o poster.png --frame 120 --scale 4
  rustle render sketch.rustle -o print.png --like sketch-001.png --size 4000x4000
  rustle render sketch.rustle -o plot.svg
  rustle render sketch.rustle -o loop.gif --frames 0..100 --fps 25
  rustle render sketch.rustle -o frames/%04d.png --frames 0..600
  rustle render sketch.rustle -o take.mp4 --events take.jsonl --frames 0..
  rustle render sketch.rustle --expect golden.png --tolerance 2")]
pub struct RenderCommand {
    /// The file to write. Its extension picks the format; `%04d` numbers PNG and SVG files
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Draw the picture after N + 1 updates [default: 0, or that of --like]
    #[arg(long, value_name = "N", conflicts_with = "frames", value_parser = clap::value_parser!(u32).range(..i64::from(u32::MAX)))]
    frame: Option<u32>,
    /// Draw frames A up to but not including B. `A..` runs to the end of --events
    #[arg(long, value_name = "A..B", value_parser = parse_frame_range)]
    frames: Option<(u32, Option<u32>)>,
    /// Multiply the output's size. The picture stays the same and gets sharper
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_positive, allow_negative_numbers = true)]
    scale: f64,
    /// `gpu` is wgpu, `cpu` the reference renderer, and `auto` the first that works
    #[arg(long, default_value = "auto", value_parser = PossibleValuesParser::new(["auto", "gpu", "cpu"]).map(|name| parse_backend(&name)))]
    backend: Backend,
    /// Exit with 1, and write a picture of the difference, unless the picture equals this PNG
    #[arg(long, value_name = "PNG", value_hint = ValueHint::FilePath, help_heading = HELP_HEADING)]
    expect: Option<PathBuf>,
    /// How far a channel, from 0 to 255, may be from the expected one
    #[arg(long, value_name = "N", default_value_t = 0, requires = "expect", help_heading = HELP_HEADING)]
    tolerance: u8,
    /// Where the difference goes [default: NAME.diff.png beside OUT, or else beside the expected PNG]
    #[arg(long, value_name = "PNG", requires = "expect", value_hint = ValueHint::FilePath, help_heading = HELP_HEADING)]
    diff: Option<PathBuf>,
    /// End standard output with a JSON line of counts and times
    #[arg(long, help_heading = HELP_HEADING)]
    stats: bool,
    /// Save each WGSL text exactly as wgpu received it
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = HELP_HEADING)]
    dump_shaders: Option<PathBuf>,
    #[command(flatten)]
    options: ScriptOptions,
}

impl RenderCommand {
    pub fn run(self) -> AppResult {
        if self.output.is_none() && !self.stats && self.expect.is_none() && self.dump_shaders.is_none() {
            return Err(Failure::other("say where the picture goes, as in `-o sketch.png`"));
        }
        let recording = Recording::load(&self.options)?;
        let frames = self.wanted_frames(&recording)?;
        let count = frames.end - frames.start;
        let destination = self.output.as_ref().map(|path| Destination::new(path, count)).transpose()?;
        let golden = self.golden_image(&frames, destination.as_ref())?;
        let is_svg = destination.as_ref().is_some_and(|destination| destination.format == OutputFormat::Svg);
        if is_svg && (self.stats || self.expect.is_some() || self.dump_shaders.is_some()) {
            return Err(Failure::other(
                "--stats, --expect and --dump-shaders are about pixels, and do not go with SVG",
            ));
        }

        if let Some(destination) = destination.as_ref().filter(|_| is_svg) {
            return self.write_svgs(recording, frames, destination);
        }
        let open_renderer = || Ok(Renderer::new(self.backend)?);
        let (mut session, renderer) =
            Session::start_drawing(&self.options, recording, Console::Stdout, self.scale, open_renderer)?;
        if destination.as_ref().is_some_and(Destination::is_animation) && self.frames.is_none() {
            terminal::note("this animation has one frame: `--frames 0..120` gives it more");
        }
        let writer = destination.map(|destination| ImageWriter::new(destination, session.fps(), count)).transpose()?;

        let (stats, last_image) = RenderLoop::new(&self, renderer, writer).run(&mut session, frames)?;
        session.finish()?;
        let checked = golden.zip(last_image).map_or(Ok(()), |(golden, image)| golden.compare(&image));
        let printed = if self.stats { terminal::print_line(stats) } else { Ok(()) };
        checked.and(printed)
    }

    fn wanted_frames(&self, recording: &Recording) -> AppResult<Range<u32>> {
        let Some((start, end)) = self.frames else {
            let frame = self.frame.map_or_else(|| recording.saved_frame(), Ok)?;
            return Ok(frame..frame + 1);
        };
        let recorded = recording.frames().map(|frames| u32::try_from(frames).unwrap_or(u32::MAX));
        let end =
            end.or(recorded).ok_or_else(|| Failure::other("--frames needs an end, unless --events gives it one"))?;
        if end <= start {
            return Err(Failure::Other(format!("--frames {start}..{end} holds no frame: the end is not included")));
        }
        Ok(start..end)
    }

    fn golden_image(&self, frames: &Range<u32>, destination: Option<&Destination>) -> AppResult<Option<GoldenImage>> {
        let Some(golden) = &self.expect else { return Ok(None) };
        if frames.len() > 1 {
            return Err(Failure::other("--expect compares one picture: pick it with --frame"));
        }
        let beside = destination.map_or_else(|| golden.clone(), |destination| destination.file(frames.start));
        let difference = self.diff.clone().unwrap_or_else(|| beside.with_extension("diff.png"));
        GoldenImage::load(golden, self.tolerance, difference).map(Some)
    }

    fn write_svgs(&self, recording: Recording, frames: Range<u32>, destination: &Destination) -> AppResult {
        let open_renderer = || Ok(SvgRenderer::new(self.scale));
        let (mut session, renderer) =
            Session::start_drawing(&self.options, recording, Console::Stdout, self.scale, open_renderer)?;
        let progress = Progress::new(frames.end);
        let mut notes = std::collections::BTreeSet::new();
        for number in 0..frames.end {
            let frame = session.step()?;
            let mut renderer = renderer.lock();
            let is_wanted = frames.contains(&number);
            terminal::report(session.sketch.check_units(&frame).as_slice());
            if is_wanted || frame.keeps_history() {
                renderer.set_scale(session.scale());
                renderer.draw(&frame)?;
            }
            if is_wanted && let Some(document) = renderer.document()? {
                write_file(&destination.file(number), document.as_bytes())?;
                notes.extend(SvgRenderer::notes(&document));
            }
            progress.advance();
        }
        drop(progress);
        for note in notes {
            terminal::note(note);
        }
        session.finish()
    }
}

fn parse_backend(name: &str) -> Backend {
    match name {
        "gpu" => Backend::Gpu,
        "cpu" => Backend::Cpu,
        _ => Backend::Auto,
    }
}

/// Takes `A..B`, `A...B` (which includes B, as in a script), `A..`, `..B`, or a count.
fn parse_frame_range(text: &str) -> Result<(u32, Option<u32>), &'static str> {
    let number = |text: &str| text.trim().parse::<u32>().map_err(|_| "expected a range of frames, such as 0..120");
    let (start, end) = text.split_once("..").unwrap_or(("", text));
    let end = match end.strip_prefix('.') {
        Some(last) => Some(number(last)?.saturating_add(1)),
        None if end.is_empty() => None,
        None => Some(number(end)?),
    };
    Ok((if start.is_empty() { 0 } else { number(start)? }, end))
}
