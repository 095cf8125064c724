//! Text in loaded fonts. The figures for real fonts are from their own tables, as HarfBuzz and fontTools read
//! them.

pub mod boxes;

use std::fs;
use std::sync::{Arc, Mutex};

use rustle_gpu::{CpuRenderer, Host, Image, Options, Script, Sketch};
use serde_json::{Value, json};

use self::boxes::{BoxFont, assemble};
use crate::command::{Folder, each_frame, run, small};
use crate::compare::Coverage;
use crate::docs::root;

/// TrueType with 2,048 units to the em, and with Arabic and Hebrew.
fn dejavu() -> Vec<u8> {
    fs::read("/usr/share/fonts/truetype/dejavu/DejaVuSans.ttf").expect("the tests need fonts-dejavu-core")
}

/// CFF with 2,000 units to the em.
fn spartan() -> Vec<u8> {
    fs::read(root().join("examples/LeagueSpartan-Bold.otf")).unwrap()
}

fn box_font() -> BoxFont {
    BoxFont(vec![
        // A fills its cell.
        (500, vec![[0, -200, 500, 800]]),
        // B is two contours that overlap.
        (1000, vec![[100, 0, 600, 600], [400, 0, 900, 600]]),
        // C lies far from its pen.
        (1000, vec![[4000, -200, 5000, 800]]),
        // D reaches into the next glyph.
        (500, vec![[0, -200, 750, 800]]),
    ])
}

/// A folder whose script has the font as `f`.
fn with_font(font: &[u8], script: &str) -> Folder {
    let folder =
        Folder::with_script(&small(&format!("import shapes {{ load_font }} let f = load_font(\"f.ttf\")\n{script}")));
    folder.write("f.ttf", font);
    folder
}

fn evaluate(font: &[u8], expression: &str) -> Value {
    let folder = with_font(font, &format!("state {{ let v = {expression} }}"));
    folder.rustle("eval a.rustle").succeeds().json()["state"]["v"].take()
}

/// The widths of some texts at a size of `em`, which gives them in the font's units.
fn widths(font: &[u8], em: u32, texts: &[&str]) -> Vec<f64> {
    let widths = Vec::from_iter(texts.iter().map(|text| format!("round(text(0, 0, \"{text}\", {em}, font: f).width)")));
    serde_json::from_value(evaluate(font, &format!("[{}]", widths.join(", ")))).unwrap()
}

/// The pictures of the GPU, of the reference renderer, and of librsvg from the SVG.
fn pictures(font: &[u8], script: &str) -> [Image; 3] {
    let folder = with_font(font, script);
    folder.rustle("render a.rustle -o a.svg").succeeds();
    run(&mut folder.program("rsvg-convert", "a.svg -o svg.png"), "").succeeds();
    [folder.render("--backend gpu"), folder.render("--backend cpu"), folder.image("svg.png")]
}

#[track_caller]
fn assert_levels(script: &str, levels: &[(u32, u32, u8)]) {
    for (index, picture) in pictures(&box_font().file(), script).iter().enumerate() {
        for &(x, y, level) in levels {
            let found = picture.pixel(x, y)[0];
            assert!(found.abs_diff(level) <= 3, "picture {index} has {found} at {x},{y}, not {level}");
        }
    }
}

#[test]
fn widths_follow_kerning_ligatures_marks_and_joining() {
    let texts = ["A", "AV", "q\\u{301}", "ب", "ببب", "لا", "A\\u{200d}\\u{0}", "A\\nAV"];
    let expected = [1401, 2 * 1401 - 131, 1300, 1928, 570 + 618 + 2011, 1168, 1401, 2 * 1401 - 131];
    assert_eq!(widths(&dejavu(), 2048, &texts), expected.map(f64::from));
    assert_eq!(widths(&spartan(), 2000, &["A", "AV", ""]), [1347.0, 1347.0 + 1346.0 - 144.0, 0.0]);
    assert_eq!(widths(&box_font().collection(), 1000, &["AB"]), [1500.0]);
    assert_eq!(evaluate(&dejavu(), "text(0, 0, \"a\\nb\", -2048, font: f).height"), json!(2 * (1901 + 483)));
}

#[test]
fn glyphs_have_the_area_of_their_outlines() {
    // The ligature has more ink than its two letters, which have 643,291.
    for (font, em, text, area) in [(dejavu(), 2048.0, "fi", 673_425.0), (spartan(), 2000.0, "O", 990_458.0)] {
        for picture in pictures(&font, &format!("out << text(10, 40, \"{text}\", 60, font: f, color: white)")) {
            let ratio = Coverage::of(&picture).total() / (area * f64::powi(60.0 / em, 2));
            assert!((ratio - 1.0).abs() < 0.01, "{text}: {ratio}");
        }
    }
}

#[test]
fn a_line_of_mixed_directions_is_in_visual_order() {
    // A is 1,401 units wide, bet 1,184 and alef 1,369. At this size a unit is a hundredth of a pixel.
    let draw = |parts: &[(f64, &str)]| {
        let text =
            |(x, text): &(f64, &str)| format!("out << text({x}, 40, \"{text}\", 20.48, font: f, color: white)\n");
        Coverage::of(&with_font(&dejavu(), &String::from_iter(parts.iter().map(text))).render("--backend cpu"))
    };
    let apart = draw(&[(10.0, "A"), (24.01, "\\u{5d1}"), (35.85, "\\u{5d0}"), (49.54, "V")]);
    assert!(apart.total() > 200.0 && apart.difference(&draw(&[(10.0, "A\\u{5d0}\\u{5d1}V")])) < 1.0);
}

#[test]
fn an_origin_places_the_box_and_aligns_the_lines() {
    let script = "out << text(60, 70, \"AAAA\\nA\", 20, font: f, color: white, origin: bottom_right)";
    let inside = [(20, 30, 255), (59, 49, 255), (50, 69, 255)];
    let outside = [(19, 40, 0), (60, 40, 0), (40, 29, 0), (49, 60, 0), (55, 70, 0)];
    assert_levels(script, &[&inside[..], &outside].concat());
}

#[test]
fn overlapping_contours_cover_an_edge_once() {
    // The top of both boxes is at y = 34.5, and they overlap from x = 18 to 22.
    assert_levels(
        "out << text(10, 40.5, \"B\", 20, font: f, color: white)",
        &[(14, 34, 128), (20, 34, 128), (20, 40, 255)],
    );
}

#[test]
fn glyphs_that_touch_have_no_seam_and_blend_once() {
    assert_levels("out << text(10.5, 40, \"AA\", 20, font: f, color: white)", &[(10, 40, 128), (20, 40, 255)]);
    for size in [20, 200] {
        let script = format!("out << text(20 - {size} / 2, 40, \"DD\", {size}, font: f, color: #ffffff80)");
        assert_levels(&script, &[(15, 40, 128), (22, 40, 128)]);
    }
}

#[test]
fn a_glyph_far_from_its_pen_is_drawn_whole() {
    assert_levels(
        "out << text(-70, 40, \"C\", 20, font: f, color: white)",
        &[(9, 40, 0), (10, 40, 255), (29, 40, 255), (30, 40, 0)],
    );
    assert_levels("out << text(-790, 40, \"C\", 200, font: f, color: white)", &[(9, 40, 0), (10, 40, 255)]);
}

#[test]
fn the_probe_finds_a_glyph() {
    let folder = with_font(&box_font().file(), "out << text(-70, 40, \"C\", 20, font: f, color: #123456)");
    let report = folder.rustle("probe a.rustle --pixel 20,40").succeeds().stdout;
    assert!(report.contains("text") && report.contains("#123456"), "{report}");
}

#[test]
fn a_font_is_a_value() {
    let value = evaluate(&spartan(), "(`${[f]}`, [f == load_font(\"f.ttf\"), f == load_font(\"./f.ttf\")])");
    assert_eq!(value, json!(["[font(\"f.ttf\")]", [true, false]]));
}

#[test]
fn a_missing_character_warns_once() {
    let body = "out << text(0, 0, \"AZé\", 9, font: f)\nout << text(0, 0, \"Z B\", 9, font: f)\nout << text(0, 0, \"Z語語\", 9)";
    let warnings =
        with_font(&box_font().file(), &each_frame(body)).rustle("eval a.rustle --frames 3").succeeds().stderr;
    assert_eq!(warnings.matches("[W012]").count(), 2, "{warnings}");
    assert!(warnings.contains("the font \"f.ttf\" has no glyph for `Z` (U+005A), `é` (U+00E9)\n"), "{warnings}");
    assert!(warnings.contains("the built-in font has no glyph for `語` (U+8A9E)\n"), "{warnings}");
}

#[test]
fn a_bad_file_is_named_with_its_fault() {
    let without = |tags: &[&[u8; 4]]| {
        assemble(&[], &Vec::from_iter(box_font().tables().into_iter().filter(|(tag, _)| !tags.contains(tag))))
    };
    for (file, cause) in [
        (Vec::new(), "the file is empty"),
        (b"<!DOCTYPE html>".to_vec(), "it is not a TTF or OTF font"),
        (b"wOFF\0\x01\0\0".to_vec(), "it is a WOFF web font"),
        (b"wOF2OTTO".to_vec(), "it is a WOFF2 web font"),
        (spartan()[..30].to_vec(), "the font is cut short"),
        (spartan()[..30_000].to_vec(), "the font is cut short"),
        (without(&[b"head"]), "the font is damaged: its `head` table"),
        (without(&[b"cmap"]), "the font is damaged: its `cmap` table"),
        (without(&[b"loca"]), "the font is damaged: its `loca` table"),
        (without(&[b"glyf", b"loca"]), "the font has no outlines"),
        (BoxFont(vec![(500, Vec::new())]).file(), "the font has no outlines"),
    ] {
        with_font(&file, "").rustle("eval a.rustle").fails(1, &format!("cannot load \"f.ttf\": {cause}"));
    }
    with_font(&spartan(), "let g = load_font(\"../f.ttf\")")
        .rustle("eval a.rustle")
        .fails(1, "outside the script's folder");
}

#[test]
fn fonts_and_texts_have_limits() {
    let boxes = |count| BoxFont(vec![(500, vec![[0, 0, 9, 9]; count])]).file();
    let long = "let s = \"A\"  for i in 0..16 { s = s + s }  out << text(0, 0, s, 9, font: f)";
    with_font(&boxes(12_000), long).rustle("eval a.rustle").fails(1, "a glyph passes the limit of 32768");
    with_font(&boxes(1000), long).rustle("eval a.rustle").fails(1, "passes the limit of 8388608 lines and curves");
    let huge = with_font(&spartan(), "");
    huge.write("f.ttf", [spartan(), vec![0; 128 << 20]].concat());
    huge.rustle("eval a.rustle").fails(1, "cannot load \"f.ttf\": it passes the limit of 128 MiB on a font");
    let many = "let path = \"f.ttf\"  for i in 0..40 { path = \"./\" + path  let g = load_font(path) }";
    with_font(&dejavu(), many).rustle("eval a.rustle --memory 16").fails(1, "memory");
}

/// A host with one file, which counts its reads.
#[derive(Clone)]
struct OneFile(Arc<Mutex<(Vec<u8>, usize)>>);

impl OneFile {
    fn new(bytes: Vec<u8>) -> OneFile {
        OneFile(Arc::new(Mutex::new((bytes, 0))))
    }
}

impl Host for OneFile {
    fn read_bytes(&mut self, _path: &str) -> Result<Vec<u8>, String> {
        let mut file = self.0.lock().unwrap();
        file.1 += 1;
        Ok(file.0.clone())
    }
}

#[test]
fn a_file_is_read_once_and_again_on_reload_while_the_state_keeps_its_font() {
    let source = format!(
        "import shapes {{ text, load_font }}\nstate {{ let kept = [load_font(\"f\")]  let widths = [0] }}\n{}",
        each_frame("s.widths = [s.kept[0], load_font(\"f\")].map(f => text(0, 0, \"A\", 1000, font: f).width)")
    );
    let script = Script::compile("a.rustle", &source).unwrap();
    let host = OneFile::new(box_font().file());
    let mut sketch = Sketch::start(&script, &Options::default(), Box::new(host.clone())).unwrap();
    for _ in 0..3 {
        sketch.step(0.1).unwrap();
    }
    assert_eq!(host.0.lock().unwrap().1, 1);
    host.0.lock().unwrap().0 = BoxFont(vec![(250, vec![[0, 0, 9, 9]])]).file();
    sketch.reload(&Script::compile("a.rustle", &source).unwrap()).unwrap();
    sketch.step(0.1).unwrap();
    let state: Value = serde_json::from_str(&sketch.state_json().unwrap()).unwrap();
    assert_eq!(state, json!({ "kept": ["font(\"f\")"], "widths": [500, 250] }));
}

#[test]
fn a_corrupted_font_draws_or_gives_an_error_that_names_it() {
    let source =
        small("import shapes { load_font } out << text(0, 40, \"ABCDfi é\\u{301}لا\", 14, font: load_font(\"f.ttf\"))");
    let script = Script::compile("a.rustle", &source).unwrap();
    let mut random = fastrand::Rng::with_seed(1);
    let mut renderer = CpuRenderer::default();
    let (mut drawn, mut refused) = (0, 0);

    for (font, damage) in [(box_font().file(), 4), (spartan(), 100), (dejavu(), 1000)] {
        for _ in 0..100 {
            let mut font = font.clone();
            for _ in 0..random.usize(1..=damage) {
                let at = random.usize(..font.len());
                font[at] = random.u8(..);
            }
            match Sketch::start(&script, &Options::default(), Box::new(OneFile::new(font))) {
                Ok(mut sketch) => {
                    renderer.draw(&sketch.step(0.1).unwrap(), 1.0).unwrap();
                    drawn += 1;
                }
                Err(error) => {
                    assert!(error.to_string().lines().next().unwrap().contains("\"f.ttf\""), "{error}");
                    refused += 1;
                }
            }
        }
    }
    assert!(drawn > 30 && refused > 30, "{drawn} were drawn and {refused} refused");
}
