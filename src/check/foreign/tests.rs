//! Compiles all the code in the tables, so that no help can name what does not exist.

use super::calls::{FUNCTIONS, METHODS, Usage};
use super::names::{Advice, CALLBACKS, MEMBERS, NAMES, Receiver};
use super::quoted_code;
use crate::check::check;
use crate::check::scope::{namespace_of, resolve_builtin};
use crate::diagnostic::{Problem, Severity};
use crate::source::Sources;
use crate::syntax::{HookName, KEYWORDS};

/// A variable for each placeholder of the tables. They are parameters, so that they need no imports.
const PLACEHOLDERS: &str = "s: State, input: Input, x: float, y: float, w: float, h: float, a: float, b: float, \
    n: float, i: float, t: float, angle: float, value: float, x1: float, y1: float, x2: float, y2: float, x3: float, \
    y3: float, x4: float, y4: float, p: vec2, q: vec2, u: vec2, v: vec2, c: color, xs: list[float], ys: list[float], \
    points: list[vec2], words: string, words2: string, d: dict[string, float], picture: image, face: font, \
    track: curve, \
    one: shape, outcome: res<float>, f: fn(float) -> float, test: fn(float) -> bool, fold: fn(float, float) -> float";

const DECLARATIONS: &str = "state { let last = vec2(0) }  struct Ball { let pos: vec2 }  \
    const width = 1  const height = 1  const zero = 0  const single = 1  const large = 180  \
    const unit1 = 0.1  const unit2 = 0.2  const unit3 = 0.3";

fn errors(script: &str) -> Vec<Problem> {
    let (_, mut problems) = check(&mut Sources::new("a.rustle", script), &mut ());
    problems.retain(|problem| problem.code.severity() == Severity::Error);
    problems
}

/// A script with these statements in a function that has every placeholder.
fn in_function(statements: &str) -> String {
    format!("{DECLARATIONS}\nfn sample({PLACEHOLDERS}) {{ if true {{\n{statements}\n}} }}")
}

/// The only error that a script has.
#[track_caller]
fn error_of(script: &str) -> Problem {
    let mut errors = errors(script);
    assert_eq!(errors.len(), 1, "{script}\n{errors:#?}");
    errors.remove(0)
}

fn imports_in(help: &str) -> String {
    quoted_code(help).filter(|code| code.starts_with("import ")).collect::<Vec<_>>().join(" ")
}

/// Whether it compiles as statements, a declaration, a shape's styles or a member of a result, or is one of our words.
fn is_valid(code: &str, imports: &str) -> bool {
    let styled =
        |styles: &str| format!("import shapes\n{}", in_function(&format!("shapes.text(p, words, 1, {styles})")));
    let scripts = [
        in_function(code),
        code.to_owned(),
        styled(code),
        styled(&format!("{code} red")),
        in_function(&format!("outcome{code}")),
        in_function(&format!("let paint = () -> color {{ {code} }}")),
    ];
    KEYWORDS.into_iter().any(|keyword| keyword == code)
        || ["param", "this"].contains(&code)
        || code.parse::<HookName>().is_ok()
        || scripts.iter().any(|script| errors(&format!("{imports}\n{script}")).is_empty())
}

/// The code in a help that does not compile with the imports that the help names.
fn invalid_code(help: &str) -> Vec<String> {
    let imports = imports_in(help);
    quoted_code(help).filter(|code| !is_valid(code, &imports)).map(|code| format!("`{code}` in: {help}")).collect()
}

/// A script after the fix of one of its errors, with the imports that the help names.
fn fixed(script: &str, error: &Problem) -> String {
    let (span, replacement) = error.fix.as_ref().unwrap_or_else(|| panic!("no fix for {error:#?}"));
    let mut fixed = script.to_owned();
    fixed.replace_range(Sources::new("a.rustle", script).main().range(*span), replacement);
    format!("{}\n{fixed}", imports_in(error.help.as_deref().unwrap_or_default()))
}

#[test]
fn the_advice_for_each_name_is_given_and_compiles() {
    let mut wrong = Vec::new();
    for (names, advice) in NAMES {
        let mut help = String::new();
        for name in names.split(' ') {
            // No rewrite takes nine arguments, so the row's own advice is given.
            let call = format!("{name}(1, 2, 3, 4, 5, 6, 7, 8, 9)");
            let script = format!("fn sample({}) {{ {call} }}", if name == "input" { "" } else { "input: Input" });
            let error = error_of(&script);
            help = error.help.unwrap_or_default();
            let is_given = match advice {
                Advice::Rename(ours) => error.fix.is_some_and(|(_, fix)| fix == *ours),
                Advice::Input(field) => error.fix.is_some_and(|(_, fix)| fix == format!("input.{field}")),
                Advice::Help(text) => help.starts_with(text),
            };
            assert!(is_given, "`{name}` gets: {help}");
        }
        match advice {
            Advice::Rename(ours) if resolve_builtin(ours, namespace_of(ours)).is_some() => {}
            Advice::Rename(_) | Advice::Help(_) => wrong.extend(invalid_code(&help)),
            Advice::Input(field) => wrong.extend(invalid_code(&format!("`input.{field}`"))),
        }
    }
    wrong.extend(CALLBACKS.iter().filter_map(|(.., how)| *how).flat_map(invalid_code));
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn the_advice_for_each_member_is_given_and_compiles() {
    let mut wrong = Vec::new();
    for (receiver, rows) in MEMBERS {
        let value = match receiver {
            Receiver::List => "points",
            Receiver::String => "words",
            Receiver::Dict => "d",
            Receiver::Vector => "v",
            Receiver::Color => "c",
            Receiver::Image => "picture",
            Receiver::Font => "face",
            Receiver::Number | Receiver::Any => "x",
            Receiver::Range => "let range = 0..1  range",
            Receiver::Result => "outcome",
            Receiver::Input => "input",
            Receiver::Curve => "track",
        };
        for (name, advice) in rows.iter().flat_map(|(names, advice)| names.split(' ').map(move |name| (name, advice))) {
            let script = in_function(&format!("{value}.{name}"));
            let error = error_of(&script);
            let help = error.help.clone().unwrap_or_default();
            if let Advice::Help(text) = advice {
                if !help.starts_with(text) {
                    wrong.push(format!("`{value}.{name}` gets: {help}"));
                }
                wrong.extend(invalid_code(&help));
            } else {
                // The new name is a field, or else a method, which has yet to be called.
                let left = errors(&fixed(&script, &error));
                let unknown = left.iter().filter(|error| error.help.as_deref() != Some("it is a method: call it"));
                wrong.extend(unknown.map(|error| format!("`{value}.{name}`: {}", error.message)));
            }
        }
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}

#[test]
fn each_rewrite_is_reached_and_its_fix_compiles() {
    let mut wrong = Vec::new();
    for (usage, typed, ours, _) in FUNCTIONS.iter().chain(METHODS) {
        let name = typed.split('(').next().unwrap();
        let namespace = namespace_of(name).filter(|_| resolve_builtin(name, None).is_none());
        let import = namespace.map(|namespace| format!("import {namespace} {{ {name} }}")).unwrap_or_default();
        let is_value = *usage == Usage::Any && METHODS.iter().any(|row| row.1 == *typed);
        let lead = if is_value { "let result = " } else { "" };
        let script = format!("{import}\n{}", in_function(&format!("{lead}{typed}")));
        let error = error_of(&script);
        // The arguments are the placeholders themselves, so the fix is the row's code.
        if error.fix.as_ref().is_none_or(|(_, fix)| fix.trim_start_matches("out << ") != *ours) {
            wrong.push(format!("`{typed}` gets {:?}", error.fix));
            continue;
        }
        wrong.extend(errors(&fixed(&script, &error)).iter().map(|error| format!("`{ours}`: {}", error.message)));
    }
    assert!(wrong.is_empty(), "{wrong:#?}");
}
