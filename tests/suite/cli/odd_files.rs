//! Files in other encodings, with other line ends or with odd names give the same result as plain UTF-8.

use serde_json::json;

use crate::command::{Folder, each_frame, run};

/// The text in each encoding and with each line end, and whether reading that must give a warning.
fn encodings(text: &str) -> Vec<(Vec<u8>, bool)> {
    let utf16 = |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(bytes).collect();
    vec![
        (text.into(), false),
        (format!("\u{feff}{text}").into(), false),
        (utf16(u16::to_le_bytes), false),
        (utf16(u16::to_be_bytes), false),
        (text.chars().map(|c| u8::try_from(c).unwrap()).collect(), true),
        (text.replace('\n', "\r\n").into(), false),
        (text.replace('\n', "\r").into(), false),
        (text.trim_end().into(), false),
    ]
}

#[test]
fn scripts_modules_data_and_events_are_all_read_alike() {
    let script = format!(
        "#!/usr/bin/env rustle\nimport file {{ read_lines }}\nimport \"lib.rustle\" {{ größe }}\n\
         state {{ let words = read_lines(\"data.txt\").value }}\n{}\n",
        each_frame("s.words.push(größe + input.key_pressed)")
    );
    let files = [
        ("a.rustle", script.as_str()),
        ("lib.rustle", "// a module\nconst größe = \"ü\"\n"),
        ("data.txt", "café\nnaïve\n"),
        ("events.jsonl", "{\"frame\": 0, \"key\": \"é\"}\n{\"frame\": 1, \"key\": \"x\"}\n"),
    ];
    for (name, text) in files {
        let folder = Folder::empty();
        for (name, text) in files {
            folder.write(name, text);
        }
        for (index, (bytes, warns)) in encodings(text).into_iter().enumerate() {
            folder.write(name, bytes);
            let ran = folder.rustle("eval a.rustle --frames 2 --events events.jsonl").succeeds();
            assert_eq!(ran.json()["state"]["words"], json!(["café", "naïve", "üé", "üx"]), "{name}, encoding {index}");
            assert_eq!(
                ran.stderr.contains("Windows-1252") && ran.stderr.contains(name),
                warns,
                "{name}, encoding {index}: {ran:?}"
            );
        }
    }
}

#[test]
fn a_stray_byte_does_not_garble_the_rest_of_a_file() {
    let folder = Folder::with_script("import file  console << file.read(\"data.txt\").value");
    folder.write("data.txt", ["naïve Größe caf".as_bytes(), b"\xe9"].concat());
    let ran = folder.rustle("eval a.rustle").succeeds();
    assert!(ran.json()["console"][0] == "naïve Größe café" && ran.stderr.contains("data.txt: some bytes"), "{ran:?}");
}

#[test]
fn a_long_script_is_never_read_in_part() {
    // This is over 16 MiB, and a quarter of that once it is decoded.
    let text = format!("\u{feff}/*{}*/ console << 1", "\r\n".repeat(4 << 20));
    let folder = Folder::empty();
    folder.write("a.rustle", text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_eq!(folder.rustle("eval a.rustle").succeeds().json()["console"], json!(["1"]));
}

#[test]
fn paths_may_have_spaces_and_accents() {
    let folder = Folder::empty();
    folder.write("mes œuvres/été 1.rustle", "import canvas\u{a0}{ background }\n\tbackground(blue)");
    let mut render = folder.command("render --scale 0.01");
    run(render.args(["mes œuvres/été 1.rustle", "-o", "à voir/100% été.PNG"]), "").succeeds();
    assert_eq!(folder.image("à voir/100% été.PNG").pixel(7, 7), [0, 0, 255, 255]);
}

#[test]
fn a_script_that_is_too_long_says_so() {
    let folder = Folder::empty();
    folder.write("huge.rustle", " ".repeat(20 << 20));
    folder.rustle("check huge.rustle").fails(1, "8 MiB");
}
