//! What people read when a script is wrong. Each snapshot shows one script, and then the report about it.

mod first_guesses;
mod foreign_syntax;
mod gpu_subset;
mod images;
mod lexer;
mod names;
mod p5;
mod parser;
mod runtime;
mod shader_maths;
mod types;
mod warnings;

use crate::command::Folder;

fn check(script: &str) -> String {
    script_and_report("check", script)
}

fn eval(script: &str) -> String {
    script_and_report("eval", script)
}

fn script_and_report(subcommand: &str, script: &str) -> String {
    let ran = Folder::with_script(script).rustle(&format!("{subcommand} a.rustle"));
    assert!(!ran.stderr.is_empty(), "nothing is reported about: {script}");
    format!("{}\n\n{}", script.trim_end(), ran.stderr.trim_end())
}
