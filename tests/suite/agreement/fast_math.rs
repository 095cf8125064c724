//! Exported code must stay right under the liberties that other shader compilers take, and that lavapipe does not.
//! Each test takes such a liberty with the WGSL's text, and then runs it.

use super::{library, run_on_pairs};

/// The export of a function `f(a, b)` with this body.
fn exported(declarations: &str, body: &str) -> String {
    library(&format!("{declarations}\nfn f(a: float, b: float) -> float {{ {body} }}"), &["f".into()])
}

/// Rewrites each `a / b` as `a * (1.0 / b)`, as FXC, DXC and fast-math do.
fn with_reciprocals(wgsl: &str) -> String {
    let Some((before, after)) = wgsl.split_once(" / ") else { return wgsl.into() };
    let mut depth = 0;
    let divisor_length = after.find(|character| {
        depth += i32::from(matches!(character, '(' | '[')) - i32::from(matches!(character, ')' | ']'));
        depth < 0 || depth == 0 && matches!(character, ' ' | ',' | ';' | '\n')
    });
    let (divisor, rest) = after.split_at(divisor_length.unwrap());
    format!("{before} * (1.0 / {}){}", with_reciprocals(divisor), with_reciprocals(rest))
}

/// Whole dividends on and beside the multiples and half multiples of a divisor, up to `largest`.
fn dividends(divisor: i32, largest: i32) -> impl Iterator<Item = i32> {
    let most = largest / divisor;
    let multiples = (0..9).chain((1..12).map(move |part| most / part)).map(move |times| times * divisor);
    let nearby = multiples.flat_map(move |multiple| [0, -1, 1, divisor / 2].map(|offset| multiple + offset));
    nearby.filter(move |dividend| (0..=largest).contains(dividend))
}

const LARGEST_WHOLE: i32 = (1 << 24) - 1;

/// The pairs of whole numbers for which a function, compiled with reciprocals, does not give what is expected.
fn mistakes(wgsl: &str, largest: i32, expected: fn(i32, i32) -> i32) -> Vec<(i32, i32)> {
    let divisors = (2..=1100).chain([1920, 4095, 10_007, 65_535]);
    let pairs: Vec<_> = divisors.flat_map(|b| dividends(b, largest).map(move |a| (a, b))).collect();
    let arguments: Vec<_> = pairs.iter().map(|&(a, b)| [a as f32, b as f32]).collect();
    let answers = pairs.into_iter().zip(run_on_pairs(&with_reciprocals(wgsl), &arguments));
    answers.filter(|&((a, b), answer)| answer != expected(a, b) as f32).map(|(pair, _)| pair).collect()
}

#[test]
fn a_reciprocal_breaks_wgsls_own_division() {
    let wrong = mistakes("fn f(a: f32, b: f32) -> f32 { return floor(a / b); }", LARGEST_WHOLE, |a, b| a / b);
    assert!(wrong.contains(&(41, 41)));
}

#[test]
fn rounded_quotients_of_whole_numbers_are_exact() {
    let declarations = "let counting = [0, 1, 2, 3, 4, 5, 6, 7]
        struct Cell { let row: float }
        fn ratio(a: float, b: float) -> float { return a / b }
        fn whole(x: float) -> float { return floor(x) }";
    let check = |body: &str, largest, expected| {
        let wrong = mistakes(&exported(declarations, body), largest, expected);
        assert!(wrong.is_empty(), "`{body}` is wrong {} times, first for {:?}", wrong.len(), wrong[0]);
    };
    for body in [
        "return floor(a / b)",
        "return -ceil(-a / b)",
        "return (vec2(1, a) / b).floor().y",
        "return floor(vec3(a, 1, 1) / vec3(b, 3, 3)).x",
        "let row = a / b  return floor(row)",
        "a /= b  return floor(max(a, 0))",
        "let cell = Cell { row: a > 0 ? a / b : 0 }  return floor(cell.row)",
        "return whole(ratio(a, b))",
        "return (a / b) | 0",
    ] {
        check(body, LARGEST_WHOLE, |a, b| a / b);
    }
    for body in ["return counting[a / b]", "return [0, 1, 2, 3, 4, 5, 6, 7][a / b]"] {
        check(body, LARGEST_WHOLE, |a, b| (a / b).min(7));
    }
    check("return vec4(0, 1, 2, 3)[a / b]", LARGEST_WHOLE, |a, b| (a / b).min(3));
    check("return ceil(a / b)", LARGEST_WHOLE, |a, b| (a + b - 1) / b);
    check("return floor(-a / b)", LARGEST_WHOLE, |a, b| (-a).div_euclid(b));
    check("return floor((a / b) % 3)", LARGEST_WHOLE, |a, b| a / b % 3);
    check("return (fract(a / b) == 0) as float", LARGEST_WHOLE, |a, b| (a % b == 0).into());
    check("return (a / b == 1) as float", LARGEST_WHOLE, |a, b| (a == b).into());
    check("return a % b", LARGEST_WHOLE, |a, b| a % b);
    check("return mod(vec2(-a, 1), b).x", LARGEST_WHOLE, |a, b| (-a).rem_euclid(b));
    for body in ["return round(a / b)", "return floor(a / b + 0.5)"] {
        check(body, (1 << 22) - 1, |a, b| (2 * a + b) / (2 * b));
    }
}

#[test]
fn a_constant_or_captured_divisor_gives_exact_rows() {
    // A driver's compile time grows faster than a shader's size.
    for divisors in Vec::from_iter(2..=300).chunks(50) {
        let captures: String = divisors.iter().map(|b| format!("let columns_{b} = {b}\n")).collect();
        let arm = |b| format!("{b} => {{ return floor(a / {b}) + floor(a / columns_{b}) + a % {b} }}\n");
        let wgsl =
            exported(&captures, &format!("match b {{ {} }} return 0", String::from_iter(divisors.iter().map(arm))));
        let pairs = divisors.iter().flat_map(|&b| dividends(b, LARGEST_WHOLE).map(move |a| (a, b)));
        let (arguments, expected): (Vec<_>, Vec<_>) =
            pairs.map(|(a, b)| ([a as f32, b as f32], (a / b * 2 + a % b) as f32)).unzip();
        assert!(run_on_pairs(&with_reciprocals(&wgsl), &arguments) == expected, "a divisor in {divisors:?} is wrong");
    }
}

#[test]
fn other_divisions_stay_plain() {
    for body in ["return a / b", "return floor(a / 4)", "return floor(sin(a / b))", "return floor(a) / 3"] {
        assert!(!exported("", body).contains("quotient"), "{body}");
    }
}

#[test]
fn a_finite_constant_never_becomes_an_infinity() {
    let wgsl = exported("const FAR = 1e99", "return max(min(FAR, a), -1e300) + cbrt(b)");
    assert!(!wgsl.contains("infinity"), "{wgsl}");
    assert_eq!(run_on_pairs(&wgsl, &[[3.0, 8.0]]), [5.0]);
}
