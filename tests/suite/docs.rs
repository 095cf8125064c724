//! The manual is held to the product: its scripts run, its links lead somewhere, and its tables are complete.

use std::fmt::Write;
use std::fs;
use std::path::{Path, PathBuf};

use crate::command::Folder;

/// The root of the package.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The files with this extension in a folder, at any depth.
pub fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let mut found = Vec::new();
    for entry in fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            found.extend(files(&path, extension));
        } else if path.extension() == Some(extension.as_ref()) {
            found.push(path);
        }
    }
    found
}

fn pages() -> Vec<(PathBuf, String)> {
    let paths = files(&root().join("docs"), "md").into_iter().chain([root().join("README.md")]);
    paths.map(|path| (path.clone(), fs::read_to_string(path).unwrap())).collect()
}

/// A block marked `rustle` runs, one marked `rustle,error=CODE` gives that code, and one marked `rustle,files` needs
/// files beside it, so only its syntax counts.
#[test]
fn every_script_does_what_its_fence_says() {
    let mut count = 0;
    for (path, page) in pages() {
        for block in page.split("```rustle").skip(1) {
            let (attribute, script) = block.split("```").next().unwrap().split_once('\n').unwrap();
            let ran = Folder::with_script(script).rustle("eval a.rustle");
            let holds = match attribute.strip_prefix(",error=") {
                Some(code) => ran.stderr.contains(&format!("[{code}]")),
                None if attribute == ",files" => !ran.stderr.contains("error[P") && !ran.stderr.contains("error[L"),
                None => attribute.is_empty() && ran.status == Some(0) && !ran.stderr.contains("warning["),
            };
            assert!(holds, "{}:\n{script}\n{}", path.display(), ran.stderr);
            count += 1;
        }
    }
    assert!(count > 20, "only {count} scripts were found");
}

#[test]
fn every_link_leads_to_a_file() {
    for (path, page) in pages() {
        // Code is left out, since `xs[0](1)` looks like a link.
        let prose: String = page.split('`').step_by(2).collect();
        let targets = prose.split("](").skip(1).filter_map(|rest| rest.split([')', '#']).next());
        for target in targets.filter(|target| !target.starts_with("http")) {
            assert!(path.with_file_name(target).exists(), "{} links to {target}", path.display());
        }
    }
}

const BUILTINS_PREFACE: &str = "# Built-ins

<!-- Generated from the table in src/builtins: `RUSTLE_BLESS=1 cargo test --test suite docs` writes it again. -->

A script's own declaration shadows any of these. **GPU** marks what [GPU code](gpu.md) can use. A signature that
begins with a type and a dot is a method. Capital letters stand for several types:

| Letter | Stands for |
|---|---|
| `N` | a float, a vector or a colour; floats may be mixed with one kind of vector |
| `I`, `UI` | an `int` or a vector of them, and a `uint` or a vector of them; a number may be mixed with a vector |
| `Z` | any integer or vector of integers. `Z as float` has as many floats. |
| `X` | any vector, a colour or a matrix. `X[]` is one component, or one column. |
| `F` | a float or a vector |
| `V` | a vector |
| `C` | a vector or a colour |
| `M` | a matrix |
| `K` | the type of a dictionary's keys: a number or a string |
| `P` | a type with no string, list, struct or function in it |
| `T`, `U` | any type |
";

#[test]
fn the_page_of_builtins_is_the_table() {
    let mut page = BUILTINS_PREFACE.to_owned();
    let mut section = "";
    for entry in rustle_gpu::reference().iter().filter(|entry| entry.kind != "keyword") {
        if entry.section != section {
            section = entry.section;
            write!(page, "\n## {section}\n\n| Signature | Meaning | GPU |\n|---|---|---|\n").unwrap();
        }
        let import = entry.namespace.map(|namespace| format!(" From `{namespace}`.")).unwrap_or_default();
        let [signature, doc] = [entry.signature.as_str(), entry.doc].map(|text| text.replace('|', "\\|"));
        writeln!(page, "| `{signature}` | {doc}{import} | {} |", if entry.on_gpu { "yes" } else { "" }).unwrap();
    }
    let path = root().join("docs/builtins.md");
    if std::env::var_os("RUSTLE_BLESS").is_some() {
        fs::write(&path, &page).unwrap();
    }
    assert!(fs::read_to_string(path).unwrap() == page, "docs/builtins.md is out of date: its first comment says how");
}
