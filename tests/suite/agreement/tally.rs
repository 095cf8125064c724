//! Counts what became of the programs of a run, and reports its faults.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use super::judge::{Fault, pruning};
use super::shrink::shrink;
use super::{generator, save};

/// If more of the programs than this cannot be run, the alias analysis has become too timid or the generator too bold.
const MAX_REFUSED_SHARE: f64 = 0.1;
const MAX_DISAGREEMENTS_SHOWN: usize = 10;
const MAX_SHRINKING_TIME: Duration = Duration::from_secs(20);

#[derive(Default)]
pub struct Tally {
    programs: usize,
    /// Those that were ambiguous until some of their statements were removed.
    pruned: usize,
    /// Those that stayed ambiguous.
    refused: usize,
    /// The seeds that failed, for each kind of fault.
    failures: BTreeMap<String, Vec<u64>>,
}

impl Tally {
    /// Generates a program and checks it. Gives its text if that passes.
    pub fn admit(&mut self, seed: u64, mut check: impl FnMut(&str) -> Result<(), Fault>) -> Option<String> {
        let mut source = generator::program(seed);
        let length = source.len();
        self.programs += 1;
        match pruning(&mut source, &mut check) {
            Ok(()) => {
                self.pruned += usize::from(source.len() < length);
                return Some(source);
            }
            Err(Fault::Ambiguous(_)) => self.refused += 1,
            Err(fault) => self.fail(seed, source, &fault, check),
        }
        None
    }

    /// Notes a failure, and prints the first of each kind, shrunk.
    pub fn fail(&mut self, seed: u64, source: String, fault: &Fault, mut check: impl FnMut(&str) -> Result<(), Fault>) {
        let seeds = self.failures.entry(fault.kind()).or_default();
        seeds.push(seed);
        save(&format!("{seed}.failed"), &format!("/* {fault} */\n{source}"));
        // An error's message tells its cause from others, but a wrong answer has none.
        if seeds.len() <= if let Fault::Disagreement(_) = fault { MAX_DISAGREEMENTS_SHOWN } else { 1 } {
            let deadline = Instant::now() + MAX_SHRINKING_TIME;
            let still_fails =
                |source: &str| Instant::now() < deadline && check(source).is_err_and(|it| it.kind() == fault.kind());
            let shrunk = shrink(source, still_fails);
            let fault = check(&shrunk).err().map_or_else(|| fault.to_string(), |it| it.to_string());
            println!("seed {seed}: {fault}\n{shrunk}");
        }
    }

    #[track_caller]
    pub fn assert_clean(&self) {
        let Tally { programs, pruned, refused, failures } = self;
        println!("{programs} programs: {pruned} ran without their ambiguous statements, and {refused} were refused");
        assert!(failures.is_empty(), "the seeds that failed: {failures:?}");
        // A few programs say nothing about the share.
        assert!(*programs < 100 || *refused as f64 <= *programs as f64 * MAX_REFUSED_SHARE, "too many were refused");
    }
}
