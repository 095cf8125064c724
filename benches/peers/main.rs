//! Runs Rustle and its peers in turn, and prints ratios beside their targets: `cargo bench [-- SECTION...]`.
//!
//! `docs/performance.md` explains the method, and has the figures.

mod compiler;
mod hand_written;
mod paints;
mod passes;
mod process;
mod report;
mod scaling;
mod scenes;
mod scripts;
mod twins;

use std::process::ExitCode;

type BenchResult<T = ()> = Result<T, Box<dyn std::error::Error>>;
type Section = (&'static str, fn() -> BenchResult);

/// `scaling` is first because a child's peak memory starts from that of this process, which the others raise.
const SECTIONS: [Section; 7] = [
    ("scaling", scaling::run),
    ("scripts", scripts::run),
    ("dictionaries", scripts::run_dictionaries),
    ("scenes", scenes::run),
    ("paints", paints::run),
    ("passes", passes::run),
    ("compiler", compiler::run),
];

fn main() -> ExitCode {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|argument| !argument.starts_with('-')).collect();
    let names = SECTIONS.map(|(name, _)| name);
    if let Some(unknown) = wanted.iter().find(|name| !names.contains(&name.as_str())) {
        eprintln!("there is no section `{unknown}`; they are {}", names.join(", "));
        return ExitCode::FAILURE;
    }
    let mut status = ExitCode::SUCCESS;
    for (name, run) in SECTIONS {
        if wanted.is_empty() || wanted.iter().any(|wanted| wanted == name) {
            println!("\n## {name}");
            if let Err(error) = run() {
                eprintln!("{name}: {error}");
                status = ExitCode::FAILURE;
            }
        }
    }
    status
}
