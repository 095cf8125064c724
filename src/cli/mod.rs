//! The `rustle` command.

mod check;
mod eval;
pub(crate) mod events;
mod export;
pub(crate) mod failure;
pub(crate) mod files;
pub(crate) mod host;
mod new;
pub(crate) mod options;
pub(crate) mod output;
mod probe;
pub(crate) mod process;
mod render;
pub(crate) mod session;
pub(crate) mod terminal;
pub(crate) mod units;

use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::error::{ContextKind, ContextValue};
use clap::{CommandFactory, Parser, Subcommand};

use self::failure::Outcome;
use self::files::Files;
use self::options::ScriptFile;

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
    New(new::New),
    #[cfg(feature = "viewer")]
    Run(crate::viewer::Run),
    Render(render::Render),
    Export(export::Export),
    Check(check::Check),
    Eval(eval::Eval),
    /// Say where each function and drawing site runs, what is sent to the GPU, and why
    Explain(ScriptFile),
    Probe(probe::Probe),
    /// Print a shell's completion script
    #[command(after_help = "\
Examples:
  rustle completions bash > ~/.local/share/bash-completion/completions/rustle
  rustle completions fish > ~/.config/fish/completions/rustle.fish")]
    Completions {
        shell: clap_complete::Shell,
    },
}

impl Command {
    fn run(self) -> Outcome {
        match self {
            Command::New(new) => new.run(),
            #[cfg(feature = "viewer")]
            Command::Run(run) => run.run(),
            Command::Render(render) => render.run(),
            Command::Export(export) => export.run(),
            Command::Check(check) => check.run(),
            Command::Eval(eval) => eval.run(),
            Command::Explain(file) => {
                let script = Files::new(&file)?.compile()?;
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
    process::prepare();
    let command = Cli::try_parse_from(arguments()).unwrap_or_else(|error| with_advice(error).exit()).command;
    // If the threads cannot be had, rayon's own defaults are tried when they are first needed.
    let _ = rayon::ThreadPoolBuilder::new().stack_size(WORKER_STACK_BYTES).build_global();
    let outcome = match command {
        // A window needs the main thread.
        #[cfg(feature = "viewer")]
        Command::Run(_) => command.run(),
        _ => {
            process::on_interrupt(|| output::exit_interrupted());
            process::spawn("command", || command.run()).and_then(process::join)
        }
    };
    outcome.map_or_else(|failure| failure.report().into(), |()| ExitCode::SUCCESS)
}

/// Other renderers take a size here, and clap would only say how to pass the flag as a file name.
fn with_advice(mut error: clap::Error) -> clap::Error {
    let flag = error.get(ContextKind::InvalidArg).map(ToString::to_string);
    if matches!(flag.as_deref(), Some("--width" | "--height" | "--size" | "--resolution")) {
        let tip = "the script sets its size with `resolution(w, h)`, and `render --scale N` multiplies it";
        error.remove(ContextKind::SuggestedArg);
        error.insert(ContextKind::Suggested, ContextValue::StyledStrs(vec![tip.into()]));
    }
    error
}

/// A script in the place of the command is run, which is how a `#!` line or a file manager calls.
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
