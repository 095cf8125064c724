//! A script can read, load and import only from its own folder, and from those that the flags allow.

use std::os::unix::fs::symlink;

use crate::command::{Folder, run};

/// `art/` holds the script and links that lead out of it; `art-private/` lies beside it.
fn folder_with_links() -> Folder {
    let folder = Folder::empty();
    folder.write("art/data/inside.txt", "inside");
    folder.write("art-private/note.txt", "private");
    folder.write("art-private/lib.rustle", "const K = 7");
    for (target, link) in [
        ("../art-private/note.txt", "art/note"),
        ("../art-private", "art/door"),
        ("../art-private/new.txt", "art/dangling"),
        ("data/inside.txt", "art/alias"),
        ("round", "art/round"),
    ] {
        symlink(target, folder.path(link)).unwrap();
    }
    folder
}

/// The value of a file call, or its error.
fn call_result(folder: &Folder, call: &str, flags: &str) -> String {
    folder.write(
        "art/a.rustle",
        format!("import file  let r = file.{call}  console << (r.ok ? `${{r.value}}` : r.error)"),
    );
    folder.rustle(&format!("eval art/a.rustle {flags}")).succeeds().json()["console"][0].as_str().unwrap().to_owned()
}

#[test]
fn reads_start_at_the_script_and_stay_in_its_folder() {
    let folder = folder_with_links();
    let absolute = |name| folder.path(name).display().to_string();
    for path in ["data/inside.txt", "./data/../data/inside.txt", "../art/alias", &absolute("art/alias")] {
        assert_eq!(call_result(&folder, &format!("read({path:?})"), ""), "inside", "{path}");
    }
    for path in ["../art-private/note.txt", &absolute("art-private/note.txt"), "note", "door/note.txt", "gone/../note"]
    {
        let call = format!("read({path:?})");
        assert!(call_result(&folder, &call, "").contains("--allow-read"), "{path}");
        assert!(call_result(&folder, &call, "--allow-write art-private").contains("--allow-read"), "{path}");
        assert_eq!(call_result(&folder, &call, "--allow-read art-private"), "private", "{path}");
    }
}

#[test]
fn a_refusal_does_not_tell_what_exists() {
    let folder = folder_with_links();
    let refusal = |path: &str| call_result(&folder, &format!("read({path:?})"), "").replace(path, "");
    assert_eq!(refusal("door/note.txt"), refusal("door/gone.txt"));
    assert!(refusal("gone.txt").contains("no such file"));
}

#[test]
fn what_is_not_a_plain_file_is_an_error_and_not_a_hang() {
    let folder = folder_with_links();
    run(&mut folder.program("mkfifo", "art/pipe"), "").succeeds();
    for (call, message) in [
        (r#"read("pipe")"#, "not an ordinary file"),
        (r#"write("pipe", "x")"#, "not an ordinary file"),
        (r#"read("data")"#, "folder"),
        (r#"read("round")"#, "circle"),
        (r#"read("a\u{0}b")"#, "cannot read"),
    ] {
        assert!(call_result(&folder, call, "--allow-write art").contains(message), "{call}");
    }
}

#[test]
fn nothing_is_written_outside_the_allowed_folders() {
    let folder = folder_with_links();
    assert!(call_result(&folder, r#"write("new.txt", "x")"#, "").contains("--allow-write"));
    let absolute = folder.path("art-private/new.txt").display().to_string();
    for path in ["../art-private/new.txt", &absolute, "note", "dangling", "door/new.txt", "gone/../door/deep/new.txt"] {
        for verb in ["write", "append"] {
            let call = format!("{verb}({path:?}, \"x\")");
            assert!(call_result(&folder, &call, "--allow-write art").contains("--allow-write"), "{call}");
        }
    }
    assert_eq!(folder.list("art-private"), ["lib.rustle", "note.txt"]);
    assert_eq!(folder.text("art-private/note.txt"), "private");

    for call in [r#"write("logs/a.txt", "old")"#, r#"write("logs/a.txt", "x")"#, r#"append("logs/a.txt", "y")"#] {
        assert_eq!(call_result(&folder, call, "--allow-write art/logs"), "true");
    }
    assert_eq!(folder.text("art/logs/a.txt"), "xy");
}

#[test]
fn pictures_are_confined_too() {
    let folder = folder_with_links();
    folder.write("a.rustle", "import coords  coords.resolution(3, 2)");
    folder.rustle("render a.rustle --backend cpu -o art-private/a.png").succeeds();
    folder.write("art/data/a.png", folder.read("art-private/a.png"));
    let load = |path: &str, flags: &str| {
        folder.write("art/a.rustle", format!("import images  console << images.load({path:?}).width"));
        folder.rustle(&format!("eval art/a.rustle {flags}"))
    };
    assert_eq!(load("data/a.png", "").succeeds().json()["console"][0], "3");
    for path in ["../art-private/a.png", "door/a.png", &folder.path("art-private/a.png").display().to_string()] {
        load(path, "").fails(1, "--allow-read");
        assert_eq!(load(path, "--allow-read art-private").succeeds().json()["console"][0], "3");
    }
    load("door/gone.png", "").fails(1, "--allow-read");
    run(&mut folder.program("mkfifo", "art/pipe.png"), "").succeeds();
    load("pipe.png", "").fails(1, "not an ordinary file");
}

#[test]
fn imports_are_confined_too() {
    let folder = folder_with_links();
    for path in ["../art-private/lib.rustle", "door/lib.rustle"] {
        folder.write("art/a.rustle", format!("import {path:?} {{ K }} console << K"));
        folder.rustle("check art/a.rustle").fails(1, "--allow-read");
        assert_eq!(folder.rustle("eval art/a.rustle --allow-read art-private").succeeds().json()["console"][0], "7");
    }
}

#[test]
fn modules_are_relative_to_their_importer_and_errors_name_them() {
    let folder = Folder::empty();
    folder.write("art/a.rustle", "import \"lib/b.rustle\" { B } console << B");
    folder.write("art/lib/b.rustle", "import \"../c.rustle\" { C } const B = C + 1");
    folder.write("art/c.rustle", "const C = 1");
    assert_eq!(folder.rustle("eval art/a.rustle").succeeds().json()["console"][0], "2");
    folder.write("art/c.rustle", "\nconst C = nope");
    folder.rustle("check art/a.rustle").fails(1, "art/c.rustle:2:11");
    folder.write("art/c.rustle", "import \"./a.rustle\" { B } const C = 1");
    folder.rustle("check art/a.rustle").fails(1, "cycle");
}
