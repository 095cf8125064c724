use strum::VariantArray;

use super::lex;
use crate::diagnostic::Code;
use crate::syntax::ast::NumberForm;
use crate::syntax::token::TokenKind::{self, Color, End, Invalid, Name, Number};
use crate::syntax::token::{Contextual, KEYWORDS, Keyword, Punct, Terminal};

/// The tokens before `End`, and the codes of the problems.
fn tokens_and_codes(text: &str) -> (Vec<TokenKind<'_>>, Vec<Code>) {
    let lexed = lex(text, 0);
    let mut kinds: Vec<_> = lexed.tokens.into_iter().map(|token| token.kind).collect();
    assert_eq!(kinds.pop(), Some(End));
    (kinds, lexed.problems.iter().map(|problem| problem.code).collect())
}

/// The tokens of text that has no problems.
fn tokens(text: &str) -> Vec<TokenKind<'_>> {
    let (kinds, codes) = tokens_and_codes(text);
    assert_eq!(codes, [], "in {text:?}");
    kinds
}

fn punct(punct: Punct) -> TokenKind<'static> {
    TokenKind::Punct(punct)
}

fn text(text: &str) -> TokenKind<'_> {
    TokenKind::Text(text.into())
}

#[test]
fn every_spelling_is_read_as_its_token() {
    for &keyword in Keyword::VARIANTS {
        assert_eq!(tokens(keyword.spelling()), [TokenKind::Keyword(keyword)]);
    }
    for &word in Contextual::VARIANTS {
        assert_eq!(tokens(word.spelling()), [Name(word.spelling(), Some(word))]);
    }
    for &mark in Punct::VARIANTS.iter().filter(|mark| !matches!(mark, Punct::Backtick | Punct::DollarBrace)) {
        assert_eq!(tokens(mark.spelling()), [punct(mark)]);
    }
}

#[test]
fn keywords_are_listed_in_the_order_of_the_reference() {
    assert_eq!(
        KEYWORDS.join(" "),
        "fn let const if else match while for foreach in return break continue \
         state import out console try and or not as none true false struct enum"
    );
}

#[test]
fn a_word_that_only_resembles_a_keyword_is_a_name() {
    assert_eq!(tokens("format If _gpu größe"), ["format", "If", "_gpu", "größe"].map(|name| Name(name, None)));
}

#[test]
fn the_longest_punctuation_wins() {
    assert_eq!(
        tokens("....<<=***"),
        [Punct::DotDotDot, Punct::Dot, Punct::LessLessEqual, Punct::StarStar, Punct::Star].map(punct)
    );
}

#[test]
fn numbers_take_fractions_exponents_and_separators() {
    let value = |token| if let Number(value, _) = token { value } else { panic!("{token:?} is no number") };
    let values = |text| tokens(text).into_iter().map(value).collect::<Vec<_>>();
    assert_eq!(values("1 1.5 .5 1. 1.e3 2E-2 1_000"), [1.0, 1.5, 0.5, 1.0, 1000.0, 0.02, 1000.0]);
    assert_eq!(values("7u 0xff 0xFFFF_FFFFu"), [7.0, 255.0, 4294967295.0]);
}

#[test]
fn a_dot_beside_a_number_may_belong_to_an_operator() {
    assert_eq!(tokens("0..9"), [Number(0.0, NumberForm::Whole), punct(Punct::DotDot), Number(9.0, NumberForm::Whole)]);
    assert_eq!(tokens("1.x"), [Number(1.0, NumberForm::Whole), punct(Punct::Dot), Name("x", None)]);
    assert_eq!(tokens("?.5"), [punct(Punct::Question), Number(0.5, NumberForm::Real)]);
}

#[test]
fn colours_have_three_four_six_or_eight_digits() {
    assert_eq!(tokens("#f80 #0a0B0c #01020304"), [[255, 136, 0, 255], [10, 11, 12, 255], [1, 2, 3, 4]].map(Color));
    assert_eq!(tokens("#f808"), [Color([255, 136, 0, 136])]);
    assert_eq!(tokens_and_codes("#fffff"), (vec![Invalid], vec![Code::InvalidToken]));
}

#[test]
fn a_hash_before_a_declaration_is_not_a_colour() {
    assert_eq!(tokens("#fn"), [punct(Punct::Hash), TokenKind::Keyword(Keyword::Fn)]);
}

#[test]
fn strings_resolve_their_escapes() {
    assert_eq!(tokens(r#""a\n\"\\\u{e9} `${b}`""#), [text("a\n\"\\é `${b}`")]);
    assert_eq!(tokens_and_codes(r#""a\qb""#), (vec![text("ab")], vec![Code::UnknownEscape]));
}

#[test]
fn a_template_resumes_after_the_brace_that_matches() {
    let [tick, open] = [Punct::Backtick, Punct::DollarBrace].map(punct);
    let [left, right] = [Punct::OpenBrace, Punct::CloseBrace].map(punct);
    assert_eq!(tokens("`a${{}}$b`"), [tick.clone(), text("a"), open, left, right.clone(), right, text("$b"), tick]);
}

#[test]
fn an_interpolation_outside_a_template_is_invalid() {
    assert_eq!(tokens_and_codes("${"), (vec![Invalid, punct(Punct::OpenBrace)], vec![Code::InvalidToken]));
}

#[test]
fn what_is_never_closed_is_reported_once() {
    assert_eq!(tokens_and_codes("\"a\nb").1, [Code::UnterminatedString]);
    assert_eq!(tokens_and_codes("`a${b}c").1, [Code::UnterminatedString]);
    assert_eq!(tokens_and_codes("a /* b").1, [Code::UnterminatedComment]);
}

#[test]
fn a_look_alike_is_reported_and_read_as_what_was_meant() {
    assert_eq!(
        tokens_and_codes("1 × 2"),
        (
            vec![Number(1.0, NumberForm::Whole), punct(Punct::Star), Number(2.0, NumberForm::Whole)],
            vec![Code::InvalidToken]
        )
    );
}

#[test]
fn a_shebang_comments_and_invisible_characters_are_skipped() {
    assert_eq!(tokens("#!/usr/bin/env rustle\n/* a */\u{200b}1 // b"), [Number(1.0, NumberForm::Whole)]);
}

#[test]
fn a_token_knows_whether_it_starts_a_line() {
    let lexed = lex("a b\n  c /*\n*/ d /* */ e", 0);
    let starts: Vec<_> =
        lexed.tokens.iter().filter(|token| token.starts_line).filter_map(|token| token.name()).collect();
    assert_eq!(starts, ["a", "c", "d"]);
}

#[test]
fn a_token_keeps_only_the_comment_lines_right_above_it() {
    let lexed = lex("// far\n\n// one\n// two\na // beside\nb", 0);
    assert_eq!(lexed.tokens[0].comment, "// one\n// two");
    assert_eq!(lexed.tokens[1].comment, "");
}

#[test]
fn spans_count_bytes_from_the_base() {
    let spans: Vec<_> = lex("é <= 10", 100).tokens.iter().map(|token| token.span.start..token.span.end).collect();
    assert_eq!(spans, [100..102, 103..105, 106..108, 108..108]);
}
