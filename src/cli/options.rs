//! The arguments that several commands share.

use std::path::PathBuf;
use std::time::Duration;

use clap::{Args, ValueEnum, ValueHint};

use super::events::Take;
use crate::sketch::Options;

pub const DEFAULT_FPS: f64 = 60.0;
const RUNNING: &str = "Running the script";

#[derive(Args, Clone, Debug)]
pub struct ScriptFile {
    /// The script, or `-` for standard input
    #[arg(value_hint = ValueHint::FilePath)]
    pub file: PathBuf,
    #[command(flatten)]
    pub reading: Reading,
}

#[derive(Args, Clone, Debug)]
pub struct Reading {
    /// Let the script read and import from a folder besides its own (repeatable)
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = RUNNING)]
    pub allow_read: Vec<PathBuf>,
}

/// What every command that runs a script takes.
#[derive(Args, Clone, Debug)]
pub struct ScriptOptions {
    #[command(flatten)]
    pub script: ScriptFile,
    /// Let the script write in a folder (repeatable)
    #[arg(long, value_name = "DIR", value_hint = ValueHint::DirPath, help_heading = RUNNING)]
    pub allow_write: Vec<PathBuf>,
    /// Frames a second: `input.dt` is exactly 1/F [default: 60, or a recording's own times]
    #[arg(long, value_name = "F", value_parser = positive, allow_negative_numbers = true, help_heading = RUNNING)]
    pub fps: Option<f64>,
    /// Seeds `random()` [default: 0, or a recording's own]
    #[arg(long, value_name = "N", help_heading = RUNNING)]
    pub seed: Option<u64>,
    /// Override a `param` (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_parser = assignment, help_heading = RUNNING)]
    pub set: Vec<(String, String)>,
    /// Replay mouse and keyboard events, one JSON object a line
    #[arg(long, value_name = "FILE", value_hint = ValueHint::FilePath, help_heading = RUNNING)]
    pub events: Option<PathBuf>,
    /// The most time for start-up or for one frame [default: 10]
    #[arg(long, value_name = "SECONDS", value_parser = positive, allow_negative_numbers = true, help_heading = RUNNING)]
    pub timeout: Option<f64>,
    /// The most memory for the script's data [default: 2048]
    #[arg(long, value_name = "MIB", value_parser = positive, allow_negative_numbers = true, help_heading = RUNNING)]
    pub memory: Option<f64>,
}

impl ScriptOptions {
    /// What is said on the command line wins over what a recording says.
    pub fn for_sketch(&self, take: &Take) -> Options {
        /// Short enough to add to any clock.
        const FOREVER: f64 = 1e9;
        let defaults = Options::default();
        Options {
            seed: self.seed.or(take.seed).unwrap_or(defaults.seed),
            timeout: self.timeout.map_or(defaults.timeout, |seconds| Duration::from_secs_f64(seconds.min(FOREVER))),
            memory: self.memory.map_or(defaults.memory, |mebibytes| (mebibytes * f64::from(1 << 20)) as u64),
            params: take.params.iter().filter(|(name, _)| !self.sets(name)).chain(&self.set).cloned().collect(),
        }
    }

    /// The `input.dt` of a frame that is not live.
    pub fn dt(&self, recorded: Option<f64>) -> f64 {
        self.fps.map(f64::recip).or(recorded).unwrap_or(1.0 / DEFAULT_FPS)
    }

    pub fn sets(&self, param: &str) -> bool {
        self.set.iter().any(|(name, _)| name == param)
    }
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
pub enum ReportFormat {
    /// For people
    #[default]
    #[value(alias = "human")]
    Text,
    /// For programs, on standard output
    Json,
}

pub fn positive(text: &str) -> Result<f64, &'static str> {
    text.trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_normal() && *number > 0.0)
        .ok_or("expected a number above zero")
}

fn assignment(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE, such as speed=2.5")?;
    Ok((name.trim().to_owned(), value.to_owned()))
}
