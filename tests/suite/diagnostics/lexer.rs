//! Reports about characters, strings, comments and colours.

use insta::assert_snapshot;

use super::check;

#[test]
fn unknown_character() {
    assert_snapshot!(check("let a = 1 $ 2"));
}

#[test]
fn unclosed_string() {
    assert_snapshot!(check("let a = \"never closed\nlet b = 2"));
}

#[test]
fn unknown_escape() {
    assert_snapshot!(check("let a = \"\\q\""));
}

#[test]
fn unclosed_comment() {
    assert_snapshot!(check("/* never closed\nlet b = 2"));
}

#[test]
fn curly_quotes() {
    assert_snapshot!(check("let a = “curly”"));
}

#[test]
fn unicode_minus() {
    assert_snapshot!(check("let a = 3 − 1"));
}

#[test]
fn hex_colour_of_five_digits() {
    assert_snapshot!(check("let a = #ff00f"));
}
