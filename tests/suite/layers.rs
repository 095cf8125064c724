//! Imports run one way, as docs/architecture.md draws them.

use std::fs;

use crate::docs::{files, root};

/// Each of these may import those before it.
const ORDER: &str = "limits source host operator types diagnostic syntax heap builtins ir check stage frame vm shader sketch \
                     tessellate render cli viewer";

/// A crate or a part of the standard library, and the only places that may name it.
const CONFINED: [(&str, &str); 6] = [
    ("nom", "syntax"),
    ("naga", "builtins shader render"),
    ("lyon", "tessellate render"),
    ("wgpu", "render viewer"),
    ("winit", "viewer"),
    ("std::fs", "cli viewer"),
];

/// The code of a folder of `src`, or of a file there, without its unit tests and comments.
fn code_of(place: &str) -> String {
    let path = root().join("src").join(place);
    let paths = if path.is_dir() { files(&path, "rs") } else { vec![path.with_extension("rs")] };
    let mut code = String::new();
    for path in paths.iter().filter(|path| !path.strip_prefix(root()).unwrap().to_str().unwrap().contains("tests")) {
        let text = fs::read_to_string(path).unwrap();
        let lines = text.lines().take_while(|line| *line != "mod tests {");
        code.extend(lines.filter(|line| !line.trim_start().starts_with("//")).flat_map(|line| [line, "\n"]));
    }
    code
}

#[test]
fn a_folder_imports_only_from_those_before_it() {
    let order: Vec<&str> = ORDER.split(' ').collect();
    assert_eq!(fs::read_dir(root().join("src")).unwrap().count(), order.len() + ["lib.rs", "main.rs"].len());
    for (rank, place) in order.iter().enumerate() {
        // The list of commands has to name the one that opens a window.
        let code = code_of(place).replace("Run(crate::viewer::Run)", "");
        for path in code.split("crate::").skip(1) {
            let imported = path.split(|c: char| !c.is_alphabetic()).next().unwrap();
            assert!(order[..=rank].contains(&imported), "{place} imports crate::{}", path.lines().next().unwrap());
        }
        for (name, _) in CONFINED.iter().filter(|(_, places)| !places.contains(place)) {
            assert!(!code.contains(&format!("{name}::")) && !code.contains(&format!("use {name};")), "{place}: {name}");
        }
    }
}
