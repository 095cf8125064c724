//! `rustle export`: runs a script up to a frame, and writes that frame's shader.

use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, ValueHint};

use crate::app::atomic_file::{AtomicFile, write_file};
use crate::app::failure::{AppResult, Failure};
use crate::app::host::Console;
use crate::app::options::ScriptOptions;
use crate::app::recording::Recording;
use crate::app::session::Session;
use crate::app::terminal;
use crate::shader::export::Target;
use crate::sketch::{ExportOptions, Subject};

/// Write the generated shader, for another engine or to read
#[derive(Args)]
#[command(after_help = "\
Examples:
  rustle export sketch.rustle -o sketch.wgsl
  rustle export sdf.rustle --fn ball --fn blend            A library with no bindings
  rustle export sketch.rustle --paint dusk -o dusk.spv --reflect dusk.json
  rustle export sketch.rustle --paint dusk --target shadertoy")]
pub struct ExportCommand {
    /// The file to write [default: standard output]
    #[arg(short, long, value_name = "OUT", value_hint = ValueHint::FilePath)]
    output: Option<PathBuf>,
    /// Export just this function and what it needs (repeatable)
    #[arg(long = "fn", value_name = "NAME", conflicts_with = "paint")]
    functions: Vec<String>,
    /// Export a full-screen shader for this `fn(vec2, ...) -> color`; one with no name is called `paint`
    #[arg(long, value_name = "NAME")]
    paint: Option<String>,
    /// The language [default: what OUT's extension says, or else wgsl]
    #[arg(long, value_parser = PossibleValuesParser::new(Target::ALL.map(Target::name)).try_map(|name| name.parse::<Target>()))]
    target: Option<Target>,
    /// Also write the entry points, bindings and uniforms as JSON
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath)]
    reflect: Option<PathBuf>,
    /// The frame, from 0, whose closures and values are exported [default: 0, or that of --like]
    #[arg(long, value_name = "N")]
    frame: Option<u32>,
    #[command(flatten)]
    options: ScriptOptions,
}

impl ExportCommand {
    pub fn run(self) -> AppResult {
        let target = self.target.or_else(|| self.output.as_deref().and_then(target_for_extension)).unwrap_or_default();
        if !target.is_text() && self.output.is_none() && std::io::stdout().is_terminal() {
            return Err(Failure::other("SPIR-V is not text: say where it goes, as in `-o shader.spv`"));
        }
        let subject = match self.paint {
            Some(name) => Subject::Paint(name),
            None if self.functions.is_empty() => Subject::Sketch,
            None => Subject::Functions(self.functions),
        };
        let recording = Recording::load(&self.options)?;
        let frame = self.frame.map_or_else(|| recording.saved_frame(), Ok)?;
        let mut session = Session::start(&self.options, recording, Console::Stderr)?;
        for _ in 0..frame {
            session.step()?;
        }
        let fps = session.prepare_step()?.recip();
        let export = session.sketch.export(&ExportOptions { subject, target, frame, fps })?;
        for caveat in &export.caveats {
            terminal::note(caveat);
        }
        // A shader and its reflection belong together, so neither is replaced unless both can be.
        let reflection =
            self.reflect.map(|path| AtomicFile::create_with(&path, |out| out.write_all(export.reflection.as_bytes())));
        let reflection = reflection.transpose()?;
        let written = match &self.output {
            Some(path) => write_file(path, &export.code),
            None => terminal::print(&export.code),
        };
        match written {
            Ok(()) | Err(Failure::ClosedPipe) => reflection.map_or(Ok(()), AtomicFile::commit),
            Err(failure) => Err(failure),
        }
    }
}

fn target_for_extension(path: &Path) -> Option<Target> {
    let extension = path.extension()?;
    let is_named =
        |target: &Target| [target.extension(), target.name()].iter().any(|name| extension.eq_ignore_ascii_case(name));
    Target::ALL.into_iter().find(is_named)
}
