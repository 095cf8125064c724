//! Runs the cases in `tests/scripts` against the binary. `RUSTLE_CASE` picks those whose name holds some text.

mod case;
mod trial;

use std::panic::{AssertUnwindSafe, catch_unwind};

fn run(file: &str) {
    let text = std::fs::read_to_string(format!("{}/tests/scripts/{file}.cases", env!("CARGO_MANIFEST_DIR"))).unwrap();
    let wanted = std::env::var("RUSTLE_CASE").unwrap_or_default();
    let fails = |case: &case::Case| {
        let failed = catch_unwind(AssertUnwindSafe(|| trial::Trial::new(case).run())).is_err();
        if failed {
            eprintln!("in the case `{}`\n", case.name);
        }
        failed
    };
    let cases = case::read(&text).into_iter().filter(|case| case.name.contains(&wanted));
    let failed: Vec<String> = cases.filter(fails).map(|case| case.name).collect();
    assert!(failed.is_empty(), "failed: {failed:#?}");
}

macro_rules! files {
    ($($name:ident),*) => {
        $(
            #[test]
            fn $name() {
                run(stringify!($name));
            }
        )*

        #[test]
        fn every_file_is_run() {
            let files = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/scripts")).unwrap();
            assert_eq!(files.count(), [$(stringify!($name)),*].len());
        }
    };
}

files!(agreement, core, data, draw, errors, gpu, interaction, language, lineage, scenes);
