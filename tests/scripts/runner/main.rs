//! Runs each case in `tests/scripts/*.cases` against the binary, as a test named `FILE::CASE`.
//!
//! `case` reads the files, `directive` reads the `//>` lines in them, and `check` runs a case. `docs/testing.md`
//! describes the notation.

mod case;
mod check;
#[path = "../../suite/command.rs"]
#[expect(dead_code, reason = "the rest of it serves `tests/suite`")]
mod command;
mod directive;
mod self_tests;

use std::error::Error;
use std::fs;
use std::path::Path;
use std::process::ExitCode;

use libtest_mimic::{Arguments, Trial};

/// Relative to the package's root, which is the working directory of a test.
const CASES_FOLDER: &str = "tests/scripts";

fn main() -> ExitCode {
    match collect_tests() {
        Ok(tests) => libtest_mimic::run(&Arguments::from_args(), tests).exit_code(),
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn collect_tests() -> Result<Vec<Trial>, Box<dyn Error>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(CASES_FOLDER).map_err(|error| format!("{CASES_FOLDER}: {error}"))? {
        let path = entry?.path();
        if path.extension() == Some("cases".as_ref()) {
            paths.push(path);
        }
    }
    if paths.is_empty() {
        return Err(format!("{CASES_FOLDER} has no cases").into());
    }
    paths.sort();

    let mut tests = self_tests::all();
    for path in paths {
        tests.extend(tests_in_file(&path)?);
    }
    Ok(tests)
}

fn tests_in_file(path: &Path) -> Result<Vec<Trial>, Box<dyn Error>> {
    let subject = path.file_stem().expect("the path has an extension").display();
    let cases = case::parse(&fs::read_to_string(path)?).map_err(|error| error.in_file(path))?;
    let mut tests = Vec::new();
    for case in cases {
        let name = format!("{subject}::{}", case.name);
        let path = path.to_owned();
        tests.push(Trial::test(name, move || check::run(&case).map_err(|error| error.in_file(&path).into())));
    }
    Ok(tests)
}
