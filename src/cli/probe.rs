//! `rustle probe`: runs a script up to a frame, and explains one pixel with the reference renderer.

use clap::Args;

use super::ReportFormat;
use crate::app::failure::{AppResult, Failure};
use crate::app::host::Console;
use crate::app::options::{ScriptOptions, parse_positive};
use crate::app::progress::Progress;
use crate::app::recording::Recording;
use crate::app::session::Session;
use crate::app::terminal;
use crate::render::CpuRenderer;

/// Show the shapes that cover one pixel, and every local and fault of their shaders
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle probe sketch.rustle --pixel 400,300
  rustle probe sketch.rustle --pixel 12,80 --frame 90 --format json")]
pub struct ProbeCommand {
    /// The pixel of the picture, from 0,0 at the top left
    #[arg(long, value_name = "X,Y", value_parser = parse_pixel, allow_hyphen_values = true)]
    pixel: (u32, u32),
    /// The frame, from 0 [default: 0, or that of --like]
    #[arg(long, value_name = "N")]
    frame: Option<u32>,
    /// The scale of the picture that the pixel is in
    #[arg(long, value_name = "S", default_value_t = 1.0, value_parser = parse_positive, allow_negative_numbers = true)]
    scale: f64,
    #[arg(long, value_enum, default_value_t, help = "How to report")]
    format: ReportFormat,
    #[command(flatten)]
    options: ScriptOptions,
}

impl ProbeCommand {
    pub fn run(self) -> AppResult {
        let recording = Recording::load(&self.options)?;
        let number = self.frame.map_or_else(|| recording.saved_frame(), Ok)?;
        let (mut session, renderer) =
            Session::start_drawing(&self.options, recording, Console::Stderr, self.scale, || {
                Ok(CpuRenderer::default())
            })?;
        let progress = Progress::new(number);
        for _ in 0..number {
            let frame = session.step()?;
            if frame.keeps_history() {
                renderer.lock().draw(&frame, session.scale())?;
            }
            progress.advance();
        }
        drop(progress);
        let frame = session.step()?;
        let probe = renderer.lock().probe(session.sketch.script(), &frame, session.scale(), self.pixel)?;
        let report = match self.format {
            ReportFormat::Json => serde_json::to_string(&probe).map_err(Failure::other)? + "\n",
            ReportFormat::Text if terminal::supports_color(&std::io::stdout()) => format!("{probe:#}"),
            ReportFormat::Text => probe.to_string(),
        };
        terminal::print(report.as_bytes())
    }
}

fn parse_pixel(text: &str) -> Result<(u32, u32), &'static str> {
    let pixel = text.split_once(',').and_then(|(x, y)| Some((x.trim().parse().ok()?, y.trim().parse().ok()?)));
    pixel.ok_or("expected two whole numbers from 0, such as 400,300")
}
