//! Snapshots of the parser: one small input each, with its [`dump`] and its errors.

use super::{dump, lexer, parse_lexed};

fn describe(source: &str) -> String {
    let (module, problems) = parse_lexed(lexer::lex(source, 0));
    let mut text = format!("{source}\n--- tree\n{}\n", dump::module(&module));
    for problem in problems {
        let start = problem.span.start as usize;
        let line = source[..start].matches('\n').count() + 1;
        let spanned = &source[start..problem.span.end as usize];
        text += &format!("--- {:?} on line {line} at {spanned:?}: {}\n", problem.code, problem.message);
    }
    text
}

/// Declares a test for each input, with a snapshot of the same name.
macro_rules! snapshots {
    ($($name:ident: $source:expr,)*) => {$(
        #[test]
        fn $name() {
            insta::with_settings!({ omit_expression => true, prepend_module_to_snapshot => false }, {
                insta::assert_snapshot!(describe($source));
            });
        }
    )*};
}

snapshots! {
    precedence_rising: "a or b ?? c and d == e < f .. g | h + i * j ** k",
    precedence_falling: "a ** b * c + d & e ... f >= g != h && i ?? j || k",
    precedence_of_one_level_is_one_chain: "a - b + c * d / e % f - (g + h)",
    precedence_of_bitwise_operators_is_shared: "a | b & c ^ d",
    precedence_of_power: "2 * a ** b ** -c",
    precedence_of_prefixes: "not a.b == -c[0] and !++d",
    precedence_of_try: "let r = try a + b ? c : d",
    precedence_of_conditionals: "a or b ? c ? 1 : 2 : d ? 3 : 4",
    precedence_of_type_tests: "a + b is float == c is none",
    precedence_of_transforms: "shape@a.b(1)@(c, d) as shape",
    precedence_of_casts: "-a as float * b",

    expression_literals: r#"[1.5, true, false, none, #f80, "a\n", (1, 2), []]"#,
    expression_template: "`a ${b + 1} c ${`${d}`}`",
    expression_suffixes: "a.b?.c(1, color: d, ...e)[f].in(2)--",
    expression_lambda: "let f = (x: float, ...rest: list[float]) -> float { return x }",
    expression_struct_literals: "f(P { x: 1, y, ..other }, Tool.Pen { width: 2 }, Empty {})",
    expression_name_before_a_block: "if ready { go }",
    expression_question_mark_after_a_type: "f(a is float ? 1 : 2, a as float?)",

    statement_let: "let a = 1; const b: float = 2; fn c = d",
    statement_destructure: "let (a, (b, c)) = pair",
    statement_assign: "a = 1; a.b += 2; a[0] -= 3; a *= 4; a /= 5; a %= 6",
    statement_if: "if a { f() } else if let b = c { g() } else { h() }",
    statement_while: "while let a = next() { if a { break } continue }",
    statement_for: "for let i = 0; i < 9; i++ { f(i) }",
    statement_for_without_clauses: "for ;; { }",
    statement_for_in_parentheses: "gpu for (let i = 0; i < 9; i += 2) { }",
    statement_foreach: "foreach (a, b): Pair in pairs { f(a) }\ngpu for i in 0..9 { }",
    statement_match: "match x { 1, 2..4 => { f() }, Tool.Pen => { } _ => { g() } }",
    statement_block_and_nested_function: "{ fn inner() { return } }",
    statement_return_from_the_next_line: "fn f() { return\n a + 1 }\nfn g() { return\n a = 1 }",
    statement_out: "out << a@b << c",
    statement_console: "console << a << b; console.log << c; console.warn << d; console.error << e",
    statement_assert: "assert a < b, \"why\"\nassert(c)",
    statement_ends_before_a_bracket_on_a_new_line: "a\n(b)\n[c]\n.d",
    statement_ends_before_an_update_of_the_next_name: "a = 1  ++b",
    statement_with_contextual_keywords_as_names: "gpu = param + type\nis = assert",

    item_import: "import shapes { circle, rect }\nimport canvas\nimport \"lib/a.rustle\" { f }",
    item_function: "// Doubles.\n// Twice.\ngpu fn double(x: float) -> float { return x * 2 }",
    item_struct: "struct P { x: float, #let y = 1\n +let z: float = 2\n +fn f() { } #fn g() { } }",
    item_enum: "enum Tool { Eraser, Pen { width: float, let tint: color } }",
    item_alias: "type T = fn(list[a?], array[b, N + 1], ...list[res<c>]) -> (m.T, (d))",
    item_state: "state { let t = 0, const n: float = 3 }",
    item_param: "// How fast.\nparam speed = 1 in 0..10",

    recovery_at_the_next_line: "let a = * 2\nlet b = )\nf(b)",
    recovery_inside_a_block: "fn f() {\n let a = \n let b = 1\n}\ng()",
    recovery_skips_the_body_of_a_broken_header: "fn f(x: 1) {\n let a = 1\n}\ng()",
    recovery_from_an_unclosed_bracket: "f(1,\n 2\nlet b = 1",
    recovery_from_an_unclosed_block: "fn f() {\n g()\nstruct P { }",
    recovery_keeps_the_name_of_a_foreign_declaration: "float x = 1\nf(x)",
    recovery_keeps_imported_names: "import shapes { circle rect }\nf()",
    recovery_reads_the_body_after_an_untyped_parameter: "fn f(x) {\n let a = 1\n}\ng()",
    recovery_from_mut: "let mut a = 1",
    recovery_reports_an_invalid_token_once: "let a = 1 $ 2\nlet b = 3px",
    recovery_from_a_sign_before_a_power: "-a ** 2",
    recovery_from_chained_type_tests: "a is b is c\nf()",
}
