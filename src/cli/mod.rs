//! The `rustle` program: it parses the arguments and runs one command. Each command has a module, in which the doc
//! comments of its struct are the text of `--help`.

mod check;
mod eval;
mod export;
mod new;
mod probe;
mod render;
#[cfg(feature = "viewer")]
mod run;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand, ValueEnum};

use crate::app::failure::AppResult;
use crate::app::options::ScriptFile;
use crate::app::sandbox::Sandbox;
use crate::app::{interrupt, process, terminal};

/// The threads of the CPU renderer run a script's kernels, which may be deeply nested.
const WORKER_STACK_BYTES: usize = 32 << 20;

const EXAMPLES: &str = "\
Examples:
  rustle new sketch.rustle                       Start a sketch
  rustle run sketch.rustle                       Watch it while you edit
  rustle render sketch.rustle -o sketch.png      Save a picture
  rustle render sketch.rustle -o loop.mp4 --frames 0..300
  rustle probe sketch.rustle --pixel 400,300     Ask why a pixel has its colour
  rustle export sketch.rustle -o sketch.wgsl     Take the shader elsewhere

Exit status: 0 done; 1 the script is wrong; 2 the call, a file or the device is.
`rustle help COMMAND` gives a command's options and examples.";

/// One typed language for generative graphics: state runs on the CPU, and maths is compiled to shaders.
#[derive(Parser)]
#[command(name = "rustle", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    New(new::NewCommand),
    #[cfg(feature = "viewer")]
    Run(run::RunCommand),
    Render(render::RenderCommand),
    Export(export::ExportCommand),
    Check(check::CheckCommand),
    Eval(eval::EvalCommand),
    /// Say where each function and drawing site runs, what is sent to the GPU, and why
    Explain(ScriptFile),
    Probe(probe::ProbeCommand),
    /// Print a shell's completion script
    #[command(after_help = "\
Examples:
  rustle completions bash > ~/.local/share/bash-completion/completions/rustle
  rustle completions fish > ~/.config/fish/completions/rustle.fish")]
    Completions {
        shell: clap_complete::Shell,
    },
}

#[derive(Clone, Copy, Default, PartialEq, ValueEnum)]
enum ReportFormat {
    /// For people
    #[default]
    #[value(alias = "human")]
    Text,
    /// For programs, on standard output
    Json,
}

impl Command {
    /// Some systems let only the main thread open a window.
    fn needs_main_thread(&self) -> bool {
        #[cfg(feature = "viewer")]
        if let Command::Run(_) = self {
            return true;
        }
        false
    }

    fn run(self) -> AppResult {
        match self {
            Command::New(new) => new.run(),
            #[cfg(feature = "viewer")]
            Command::Run(run) => run.run(),
            Command::Render(render) => render.run(),
            Command::Export(export) => export.run(),
            Command::Check(check) => check.run(),
            Command::Eval(eval) => eval.run(),
            Command::Explain(file) => {
                let script = Sandbox::new(&file)?.compile()?;
                terminal::print_line(script.explain().trim_end())
            }
            Command::Probe(probe) => probe.run(),
            Command::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "rustle", &mut script);
                terminal::print(&script)
            }
        }
    }
}

/// Runs the command that the process's arguments name.
pub fn main() -> ExitCode {
    process::init();
    let command = Cli::try_parse_from(arguments()).unwrap_or_else(|error| with_size_advice(error).exit()).command;
    // If the threads cannot be started, rayon tries again with its defaults when they are first needed.
    let _ = rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK_BYTES).build_global();
    let result = if command.needs_main_thread() {
        command.run()
    } else {
        process::on_interrupt(|| interrupt::clean_up_and_exit());
        process::spawn("command", || command.run()).and_then(process::join)
    };
    match result {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => {
            failure.report();
            failure.exit_status().into()
        }
    }
}

/// Other renderers have other flags for the size. For such a flag, clap would only explain how to pass it as a file
/// name, so this says how a size is set.
fn with_size_advice(mut error: clap::Error) -> clap::Error {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    if matches!(flag.as_deref(), Some("--width" | "--height" | "--resolution")) {
        let tip = "the script sets its size with `resolution(w, h)`, `render --scale N` multiplies it, and \
                   `--size WxH` fits it";
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

/// The process's arguments, with `run` inserted if a script stands in the place of the command. That is how a `#!` line
/// or a file manager calls the program.
fn arguments() -> Vec<OsString> {
    let mut arguments: Vec<_> = std::env::args_os().collect();
    let is_script = |first: &Path| {
        first.extension().is_some_and(|extension| extension == "rustle") || first.components().count() > 1
    };
    if cfg!(feature = "viewer") && arguments.get(1).is_some_and(|first| is_script(first.as_ref())) {
        arguments.insert(1, "run".into());
    }
    arguments
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_are_consistent() {
        Cli::command().debug_assert();
    }
}
