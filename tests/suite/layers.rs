//! Imports run one way, as docs/architecture.md draws them.
//!
//! The tests walk the module tree from `src/lib.rs`, and find every path in the code, whether it is in a `use` or not.
//! Only code under `#[cfg(test)]` is free to name anything.

use std::fs;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use crate::docs::{files, root};

/// Each of these may import those before it.
const LAYERS: &str = "limits codec source host operator types font diagnostic syntax heap builtins ir check stage frame vm \
                      shader tessellate render sketch app viewer cli";

/// Parts of `render`, and the only parts of it that each may import. What is not listed here may import any part.
const RENDER_PARTS: [(&str, &[&str]); 3] =
    [("common", &["common"]), ("gpu", &["common", "gpu"]), ("cpu", &["common", "cpu"])];

/// A crate or a part of the standard library, and the only layers that may name it.
const CONFINED: [(&str, &[&str]); 13] = [
    ("image", &["codec"]),
    ("moxcms", &["codec"]),
    ("zune_jpeg", &["codec"]),
    ("harfrust", &["font"]),
    ("skrifa", &["font"]),
    ("nom", &["syntax"]),
    ("naga", &["builtins", "shader", "render"]),
    ("lyon", &["font", "builtins", "tessellate", "render"]),
    ("wgpu", &["render", "viewer"]),
    ("winit", &["viewer"]),
    ("egui", &["viewer"]),
    ("egui_winit", &["viewer"]),
    ("std::fs", &["app", "viewer", "cli"]),
];

static LIBRARY: LazyLock<Scan> = LazyLock::new(|| {
    let mut scan = Scan::default();
    scan.read_file(&root().join("src/lib.rs"), &[]);
    scan
});

#[test]
fn every_layer_is_listed_and_every_file_is_scanned() {
    let mut found: Vec<&str> = LIBRARY.modules.iter().filter_map(|module| module.first()).map(String::as_str).collect();
    let mut listed: Vec<&str> = LAYERS.split(' ').collect();
    found.sort_unstable();
    found.dedup();
    listed.sort_unstable();
    assert_eq!(found, listed);

    for file in files(&root().join("src"), "rs") {
        let is_test = LIBRARY.test_modules.iter().any(|module| file.with_extension("").starts_with(module));
        let is_binary = file == root().join("src/main.rs");
        assert!(LIBRARY.files.contains(&file) || is_test || is_binary, "no `mod` leads to {}", file.display());
    }
}

#[test]
fn a_layer_imports_only_from_those_before_it() {
    assert_no_import(|import| {
        let (Some(layer), Some(target)) = (import.module.first(), import.within(&["crate"])) else { return false };
        // What the crate's root re-exports is no layer, and so is refused too.
        let mut allowed = LAYERS.split(' ').take_while(|earlier| earlier != layer).chain([layer.as_str()]);
        !allowed.any(|allowed| target.first().is_some_and(|target| target == allowed))
    });
}

#[test]
fn a_confined_crate_is_named_only_by_its_layers() {
    assert_no_import(|import| {
        CONFINED.iter().any(|(name, layers)| {
            let is_allowed = import.module.first().is_some_and(|layer| layers.contains(&layer.as_str()));
            !is_allowed && import.within(&name.split("::").collect::<Vec<_>>()).is_some() && !is_our_module(import)
        })
    });
}

#[test]
fn the_two_renderers_share_only_what_is_common() {
    for (part, allowed) in RENDER_PARTS {
        let module = ["render".to_owned(), part.to_owned()];
        assert!(LIBRARY.modules.contains(&module.to_vec()), "there is no render::{part}");
        // A name that `render` itself defines or re-exports is in no part, so it cannot serve as a way round.
        assert_no_import(|import| {
            let Some(target) = import.within(&["crate", "render"]) else { return false };
            import.module.starts_with(&module) && !target.first().is_some_and(|part| allowed.contains(&part.as_str()))
        });
    }
}

#[test]
fn the_scan_finds_every_form_of_path_and_skips_only_tests() {
    let source = r##"
        use crate::{a, b::{self, C as D, e::*}};
        use super::{super::f, g};
        use {std::{fs, io}, ::naga};
        // crate::comment
        /* crate::comment /* nested */ crate::comment */
        const TEXT: [&str; 2] = ["\" crate::string", r#"" crate::string"#];
        pub(super) fn quote<'a>(_: &'a crate::h::I) -> char { self::j::<u8>(); '"' }
        #[cfg(test)]
        fn helper() -> Result<(), crate::test> { crate::test() }
        struct Fields { #[cfg(all(test, unix))] only: crate::test, after: crate::k }
        #[cfg(not(test))]
        pub(in crate::x) use crate::l;
        #[cfg(test)]
        mod tests { use crate::test; }
        mod not_tests { macro_rules! m { () => { $crate::m!(super::n) } } }
    "##;
    let mut scan = Scan::default();
    scan.read_source(Path::new("src/x/y.rs"), source, &["x".into(), "y".into()]);
    let paths: Vec<String> = scan.imports.iter().map(|import| import.path.join("::")).collect();
    let expected = "crate::a crate::b crate::b::C crate::b::e::* crate::f crate::x::g std::fs std::io naga crate::h::I \
                    crate::x::y::j crate::k crate::l crate::m crate::x::y::n";
    assert_eq!(paths.join(" "), expected);
}

#[track_caller]
fn assert_no_import(is_forbidden: impl Fn(&Import) -> bool) {
    let describe = |import: &Import| format!("{} names {}", import.file.display(), import.path.join("::"));
    let forbidden: Vec<String> = LIBRARY.imports.iter().filter(|import| is_forbidden(import)).map(describe).collect();
    assert!(forbidden.is_empty(), "{}", forbidden.join("\n"));
}

/// Whether a path starts with a module that its file declares or imports, which hides a crate of the same name.
fn is_our_module(import: &Import) -> bool {
    let start = &import.path[..1];
    let brings_it = |other: &Import| other.within(&["crate"]).is_some_and(|path| path.ends_with(start));
    LIBRARY.modules.contains(&[&import.module, start].concat())
        || LIBRARY.imports.iter().any(|other| other.file == import.file && brings_it(other))
}

/// A path that some code names.
struct Import {
    file: PathBuf,
    /// The module that the code is in, from the crate's root.
    module: Vec<String>,
    /// `self` and `super` have been resolved, so a path that began with either begins with `crate`.
    path: Vec<String>,
}

impl Import {
    /// The rest of the path, if it starts with these segments.
    fn within(&self, prefix: &[&str]) -> Option<&[String]> {
        let (start, rest) = self.path.split_at_checked(prefix.len())?;
        (start == prefix).then_some(rest)
    }
}

#[derive(Default)]
struct Scan {
    files: Vec<PathBuf>,
    /// The module of each file.
    modules: Vec<Vec<String>>,
    /// Where the modules that are declared under `#[cfg(test)]` lie, without `.rs`.
    test_modules: Vec<PathBuf>,
    imports: Vec<Import>,
}

impl Scan {
    fn read_file(&mut self, file: &Path, module: &[String]) {
        self.files.push(file.to_owned());
        self.modules.push(module.to_vec());
        self.read_source(file, &fs::read_to_string(file).unwrap(), module);
    }

    fn read_source(&mut self, file: &Path, source: &str, module: &[String]) {
        self.read_tokens(file, &tokenize(source), module);
    }

    fn read_tokens<'a>(&mut self, file: &Path, mut tokens: &'a [&'a str], module: &[String]) {
        let child = |name: &str| [module, &[name.to_owned()]].concat();
        let location = |name: &str| root().join("src").join(child(name).join("/"));
        loop {
            tokens = match tokens {
                [] => return,
                ["#", "[", "cfg", "(", "test", ")", ..] | ["#", "[", "cfg", "(", "all", "(", "test", ",", ..] => {
                    let (item, rest) = split_item(tokens);
                    if let Some(["mod", name]) = item.windows(2).find(|pair| pair[0] == "mod") {
                        self.test_modules.push(location(name));
                    }
                    rest
                }
                ["mod", name, ";", rest @ ..] => {
                    let folder_file = location(name).join("mod.rs");
                    let file = if folder_file.exists() { folder_file } else { location(name).with_extension("rs") };
                    self.read_file(&file, &child(name));
                    rest
                }
                ["mod", name, "{", ..] => {
                    let (body, rest) = split_group(&tokens[2..]);
                    self.read_tokens(file, body, &child(name));
                    rest
                }
                // A visibility names a module, but imports nothing from it.
                ["pub", "(", "in", ..] => split_group(&tokens[1..]).1,
                ["use", rest @ ..] | ["extern", "crate", rest @ ..] => self.read_path(file, rest, module, Vec::new()),
                [first, "::", ..] if is_word(first) => self.read_path(file, tokens, module, Vec::new()),
                [_, rest @ ..] => rest,
            };
        }
    }

    /// Reads the rest of a path that begins with `path`, or of a tree of paths, and gives the tokens after it.
    fn read_path<'a>(
        &mut self,
        file: &Path,
        mut tokens: &'a [&'a str],
        module: &[String],
        mut path: Vec<String>,
    ) -> &'a [&'a str] {
        loop {
            tokens = tokens.strip_prefix(&["::"]).unwrap_or(tokens);
            match tokens {
                ["{", rest @ ..] => {
                    tokens = rest;
                    loop {
                        tokens = match tokens {
                            ["}", rest @ ..] => return rest,
                            [",", rest @ ..] | ["as", _, rest @ ..] => rest,
                            _ => self.read_path(file, tokens, module, path.clone()),
                        };
                    }
                }
                [segment, rest @ ..] if is_word(segment) || *segment == "*" => {
                    if path.is_empty() && matches!(*segment, "self" | "super") {
                        path = [&["crate".to_owned()], module].concat();
                    }
                    match *segment {
                        "self" => {}
                        "super" => path.truncate(path.len() - 1),
                        name => path.push(name.to_owned()),
                    }
                    tokens = rest;
                    if tokens.first() != Some(&"::") {
                        break;
                    }
                }
                _ => break,
            }
        }
        self.imports.push(Import { file: file.to_owned(), module: module.to_vec(), path });
        tokens
    }
}

/// Splits off the bracketed group that `tokens` start with, brackets included.
fn split_group<'a>(tokens: &'a [&'a str]) -> (&'a [&'a str], &'a [&'a str]) {
    let mut depth = 0;
    for (index, token) in tokens.iter().enumerate() {
        match *token {
            "(" | "[" | "{" => depth += 1,
            ")" | "]" | "}" => depth -= 1,
            _ => {}
        }
        if depth == 0 {
            return tokens.split_at(index + 1);
        }
    }
    panic!("a bracket is not closed");
}

/// Splits off the item, statement or field that `tokens` start with, attributes included.
fn split_item<'a>(tokens: &'a [&'a str]) -> (&'a [&'a str], &'a [&'a str]) {
    let mut rest = tokens;
    // A comma ends a field, but in a declaration it may stand between generic arguments.
    let mut is_declaration = false;
    loop {
        match rest {
            [] | [")" | "]" | "}", ..] => break,
            [",", ..] if !is_declaration => break,
            ["(" | "[", ..] => rest = split_group(rest).1,
            ["{", ..] => {
                rest = split_group(rest).1;
                break;
            }
            [";", after @ ..] => {
                rest = after;
                break;
            }
            [token, after @ ..] => {
                is_declaration |= ["fn", "impl", "struct", "enum", "type", "const", "static", "let"].contains(token);
                rest = after;
            }
        }
    }
    tokens.split_at(tokens.len() - rest.len())
}

fn is_word_character(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

fn is_word(token: &str) -> bool {
    token.chars().all(is_word_character)
}

/// Splits Rust source into words, `::`, literals and single characters, so that a comment or a string is never taken
/// for code.
fn tokenize(source: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    let mut rest = source.trim_start();
    while !rest.is_empty() {
        let (token, after) = rest.split_at(token_length(rest));
        if !token.starts_with("//") && !token.starts_with("/*") {
            tokens.push(token);
        }
        rest = after.trim_start();
    }
    tokens
}

fn token_length(text: &str) -> usize {
    let end_of = |closing: &str, from: usize| from + text[from..].find(closing).unwrap() + closing.len();
    let word = &text[..text.find(|c| !is_word_character(c)).unwrap_or(text.len())];
    let hashes = text[word.len()..].bytes().take_while(|&byte| byte == b'#').count();
    if matches!(word, "r" | "br" | "cr") && text[word.len() + hashes..].starts_with('"') {
        end_of(&format!("\"{}", "#".repeat(hashes)), word.len() + hashes + 1)
    } else if !word.is_empty() {
        word.len()
    } else if text.starts_with("//") {
        text.find('\n').unwrap_or(text.len())
    } else if text.starts_with("/*") {
        let mut end = end_of("*/", 2);
        while text[..end].matches("/*").count() > text[..end].matches("*/").count() {
            end = end_of("*/", end);
        }
        end
    } else if text.starts_with('"') {
        let mut end = 1;
        while text.as_bytes()[end] != b'"' {
            end += if text.as_bytes()[end] == b'\\' { 2 } else { 1 };
        }
        end + 1
    } else if text.starts_with("'\\") {
        end_of("'", 3)
    } else if text.starts_with('\'') && text.chars().nth(2) == Some('\'') {
        end_of("'", 1)
    } else if text.starts_with("::") {
        2
    } else {
        text.ceil_char_boundary(1)
    }
}
