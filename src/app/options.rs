//! The arguments that say how to load and run a script. Several commands and the viewer share them.
//!
//! The doc comments of the fields are the text of `--help`.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueHint};
use glam::{DVec2, UVec2};

use super::recording::Recording;
use crate::limits;
use crate::sketch::Options;

pub const DEFAULT_FPS: f64 = 60.0;
const HELP_HEADING: &str = "Running the script";

#[derive(Args, Clone, Debug)]
pub struct ScriptFile {
    /// The script, or `-` for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    #[command(flatten)]
    pub read_access: ReadAccess,
}

#[derive(Args, Clone, Debug)]
pub struct ReadAccess {
    /// Let the script read and import from a folder besides its own (repeatable)
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = HELP_HEADING)]
    pub allow_read: Vec<PathBuf>,
}

/// What every command that runs a script takes.
#[derive(Args, Clone, Debug)]
pub struct ScriptOptions {
    #[command(flatten)]
    pub script: ScriptFile,
    /// Let the script write in a folder (repeatable)
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = HELP_HEADING)]
    pub allow_write: Vec<PathBuf>,
    /// Frames a second: `input.dt` is exactly 1/F [default: 60, or a recording's own times]
    #[arg(long, value_name = "F", value_parser = parse_positive, allow_negative_numbers = true, help_heading = HELP_HEADING)]
    pub fps: Option<f64>,
    /// Seeds `random()` [default: 0, or a recording's own]
    #[arg(long, value_name = "N", help_heading = HELP_HEADING)]
    pub seed: Option<u64>,
    /// Override a `param` (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = parse_assignment, help_heading = HELP_HEADING)]
    pub set: Vec<(String, String)>,
    /// Replay mouse and keyboard events, one JSON object a line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = HELP_HEADING)]
    pub events: Option<PathBuf>,
    /// Make a saved PNG again, from the seed, params, input and frame that it holds
    #[arg(long, value_name = "PNG", value_hint = ValueHint::FilePath, help_heading = HELP_HEADING)]
    pub like: Option<PathBuf>,
    /// The canvas of a `resizable` sketch. Any other picture, and that of --like, is scaled to fit in it
    #[arg(long, value_name = "WxH", value_parser = parse_size, help_heading = HELP_HEADING)]
    pub size: Option<[u32; 2]>,
    /// The most time for start-up or for one frame [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = parse_positive, allow_negative_numbers = true, help_heading = HELP_HEADING)]
    pub timeout: Option<f64>,
    /// The most memory for the script's data [default: 2048]
    #[arg(long, value_name = "MIB", value_parser = parse_positive, allow_negative_numbers = true, help_heading = HELP_HEADING)]
    pub memory: Option<f64>,
}

impl ScriptOptions {
    /// Combines these options with a recording's seed, params and size. The command line wins.
    pub fn sketch_options(&self, recording: &Recording) -> Options {
        /// A longer timeout could overflow when it is added to the time.
        const MAX_TIMEOUT_SECONDS: f64 = 1e9;
        let defaults = Options::default();
        let timeout = self.timeout.map(|seconds| Duration::from_secs_f64(seconds.min(MAX_TIMEOUT_SECONDS)));
        let recorded_params = recording.params.iter().filter(|(name, _)| !self.overrides(name));
        Options {
            seed: self.seed.or(recording.seed).unwrap_or(defaults.seed),
            timeout: timeout.unwrap_or(defaults.timeout),
            memory: self.memory.map_or(defaults.memory, |mebibytes| (mebibytes * f64::from(1 << 20)) as u64),
            params: recorded_params.chain(&self.set).cloned().collect(),
            size: self.canvas_size().or(recording.size),
            ..defaults
        }
    }

    /// The size that `--size` gives a resizable canvas. A saved picture keeps its own, and so its composition.
    pub fn canvas_size(&self) -> Option<[u32; 2]> {
        self.size.filter(|_| self.like.is_none())
    }

    /// The scale at which a canvas just fits in `--size`.
    pub fn scale_to_fit(&self, canvas: DVec2) -> f64 {
        self.size.map_or(1.0, |size| (UVec2::from(size).as_dvec2() / canvas).min_element())
    }

    /// Whether `--set` gives this param a value.
    pub fn overrides(&self, param: &str) -> bool {
        self.set.iter().any(|(name, _)| name == param)
    }
}

pub fn parse_positive(text: &str) -> Result<f64, &'static str> {
    let number = text.trim().parse::<f64>().ok();
    number.filter(|number| number.is_normal() && *number > 0.0).ok_or("expected a number above zero")
}

fn parse_size(text: &str) -> Result<[u32; 2], String> {
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=limits::CANVAS_SIDE).contains(side));
    let size = text.split_once(['x', 'X', '×', ',']).and_then(|(width, height)| Some([side(width)?, side(height)?]));
    size.ok_or_else(|| format!("expected a width and a height from 1 to {}, such as 1920x1080", limits::CANVAS_SIDE))
}

fn parse_assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as speed=2.5")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
