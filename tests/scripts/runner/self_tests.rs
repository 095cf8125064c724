//! Tests of the runner itself: a malformed file is refused, and every kind of check can fail.

use libtest_mimic::Trial;

use crate::{case, check};

/// A script of which the directives in `each_check_can_fail` are all just wrong.
const SCRIPT: &str = "import shapes { rect } import coords { resolution, origin, top_left }
resolution(4, 4) origin(top_left)
state { let n = 1 }
console << 1
console << 2
out << rect(1.5, 1.5, 1, 1, color: #808080)";

pub fn all() -> Vec<Trial> {
    let tests: [(&str, fn()); 3] = [
        ("a malformed file is an error at its line", a_malformed_file_is_an_error_at_its_line),
        ("each check can fail", each_check_can_fail),
        ("same allows the tolerance that a case states", same_allows_the_tolerance_that_a_case_states),
    ];
    let trial = |(name, test): (&str, fn())| {
        Trial::test(format!("runner::{name}"), move || {
            test();
            Ok(())
        })
    };
    tests.map(trial).into()
}

fn a_malformed_file_is_an_error_at_its_line() {
    for (text, line, message) in [
        ("== a\n//> pixle 0,0 #000000", 2, "no directive `pixle`"),
        ("== a\n\n//> pixel 0,0 #00000", 3, "expected #RRGGBB"),
        ("== a\n//> shapes", 2, "needs an argument"),
        ("== a\n//> frames 0", 2, "bad number"),
        ("== a\n//> state {", 2, "bad JSON"),
        ("== a\n//> both x where x => 1", 2, "expected `=`"),
        ("== a\n//> same a -> b", 2, "expected ` => `"),
        ("== a\n//> same a => b within 3", 2, "expected ` because `"),
        ("== a\n//> png a.png 2 #000000 #000000 #000000", 2, "do not fill rows of 2"),
        ("== a\n//> frames 2", 1, "checks nothing"),
        ("== a\n//> shapes 0\n== a", 3, "already a case"),
        ("== a\n//> shapes 0\nprelude\n//> shapes 1", 4, "outside a case"),
    ] {
        let Err(error) = case::parse(text) else { panic!("{text:?} was accepted") };
        assert!(error.line == line && error.message.contains(message), "{text:?} gave {error:?}");
    }
}

fn run_directive(script: &str, directive: &str) -> Result<(), String> {
    let cases = case::parse(&format!("== case\n{script}\n//> {directive}")).unwrap();
    check::run(&cases[0]).map_err(|error| error.message)
}

fn each_check_can_fail() {
    for (script, directive, message) in [
        ("let a = nope", "error S002", "the errors are"),
        ("let a = nope", "error S001 2", "the errors are"),
        ("let a = nope", "errors 2", "the errors are"),
        ("let a = nope", "fails division by zero", "`eval` gave"),
        (SCRIPT, "state {\"n\": 1.000001}", "the state is"),
        (SCRIPT, "shapes 2", "there are 1 shapes"),
        (SCRIPT, "prints 1", "the console has"),
        ("", "cpu [1, 2] => [1]", "on the VM"),
        // The sum is exact in f64 and not in f32.
        ("", "both (x + y) % 2 where x=16777216, y=1 => 1", "in a paint on the gpu"),
        (SCRIPT, "size 4x5", "the size is"),
        (SCRIPT, "pixel 1,1 #808083", "the pixel is"),
        (SCRIPT, "most shapes 0", "statistics"),
        (SCRIPT, "same #808080 => #808081", "a channel changes by 1"),
        (SCRIPT, "same absent => other", "does not change the script"),
        ("let a = 1", "same 1 => 2", "blank"),
        (SCRIPT, "shader absent", "not in the export"),
    ] {
        let result = run_directive(script, directive);
        assert!(result.as_ref().is_err_and(|error| error.contains(message)), "`{directive}` gave {result:?}");
    }
}

fn same_allows_the_tolerance_that_a_case_states() {
    assert_eq!(run_directive(SCRIPT, "same #808080 => #808083 within 3 because the blue differs"), Ok(()));
    assert!(run_directive(SCRIPT, "same #808080 => #808083 within 2 because the blue differs").is_err());
}
