//! Exports that read images: what they draw when a host binds what the reflection lists, and what each target says.

use rustle_gpu::{Export, ExportOptions, Host, Script, Sketch, Subject, Target};
use serde_json::{Value, json};

use super::{assert_valid, functions, listed, plain_wgpu};
use crate::command::{Folder, each_frame};

type Pixel = [u8; 4];

const RED: Pixel = [255, 0, 0, 255];
const GREEN: Pixel = [0, 255, 0, 255];
const BLUE: Pixel = [0, 0, 255, 255];
const WHITE: Pixel = [255; 4];
/// The picture in every file, of 2 x 2 pixels.
const PHOTO: [Pixel; 4] = [RED, GREEN, BLUE, WHITE];

/// A canvas of 4 x 2 pixels, with its origin in the middle.
const HEAD: &str = "import images { load, image, layer }  import canvas { background }  import shapes { circle }
import coords { resolution }  resolution(4, 2)";

fn photo_file() -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, 2, 2);
    encoder.set_color(png::ColorType::Rgba);
    encoder.write_header().unwrap().write_image_data(PHOTO.as_flattened()).unwrap();
    bytes
}

struct PhotoHost;

impl Host for PhotoHost {
    fn read_bytes(&mut self, _path: &str) -> Result<Vec<u8>, String> {
        Ok(photo_file())
    }
}

fn export(source: &str, subject: Subject, target: Target) -> Result<Export, String> {
    let script = Script::compile("test.rustle", &format!("{HEAD}\n{source}")).unwrap();
    let mut sketch = Sketch::start(&script, &Default::default(), Box::new(PhotoHost)).unwrap();
    sketch.export(&ExportOptions { subject, target, ..Default::default() }).map_err(|error| error.to_string())
}

fn paint(name: &str) -> Subject {
    Subject::Paint(name.into())
}

fn textures(export: &Export) -> Vec<Value> {
    serde_json::from_str::<Value>(&export.reflection).unwrap()["textures"].as_array().unwrap().clone()
}

/// Draws a paint with plain wgpu, and compares its rows from the top, to within rounding. `images` has the pixels of
/// all the levels of each texture, by its name.
#[track_caller]
fn assert_draws(source: &str, name: &str, images: &[(&str, &[Pixel])], expected: [[Pixel; 4]; 2]) {
    let export = export(source, paint(name), Target::Wgsl).unwrap();
    let pixels_of = |texture: &Value| {
        let (_, pixels) = images.iter().find(|(name, _)| texture["name"] == *name).ok_or(texture.to_string())?;
        Ok(pixels.as_flattened().to_vec())
    };
    let (size, drawn) = plain_wgpu::draw_with_images(export.text().unwrap(), &export.reflection, pixels_of).unwrap();
    assert_eq!(size, [4, 2]);
    let is_close = drawn.iter().zip(expected.as_flattened().as_flattened()).all(|(a, b)| a.abs_diff(*b) <= 1);
    assert!(is_close, "{source}\ndrew {:?}", drawn.as_chunks::<4>().0);
}

/// A script whose paint gives `color`, in which `x` is the pixel's column.
fn paint_of(declarations: &str, color: &str) -> String {
    format!(
        "let photo = load(\"photo.png\")  {declarations}
        fn paint(p: vec2) -> color {{ let x = floor(p.x) + 2  return {color} }}"
    )
}

#[test]
fn plain_wgpu_reads_an_image_upright_with_its_edges_and_filter() {
    let (reddish, greenish) = ([191, 64, 0, 255], [64, 191, 0, 255]);
    for (color, expected) in [
        ("photo.nearest().at(p)", [[RED, RED, GREEN, GREEN], [BLUE, BLUE, WHITE, WHITE]]),
        ("photo.sample(vec2((x + 0.5) / 4, 0.25))", [[RED, reddish, greenish, GREEN]; 2]),
        ("photo.repeat().sample(vec2((x + 0.5) / 4, 0.25))", [[reddish, reddish, greenish, greenish]; 2]),
        ("photo.mirror().pixel(x, 1)", [[BLUE, WHITE, WHITE, BLUE]; 2]),
    ] {
        assert_draws(&paint_of("", color), "paint", &[("photo", &PHOTO)], expected);
    }
}

/// The mipmaps here are not the image's averages, so each colour shows which level was read.
#[test]
fn plain_wgpu_finds_mipmaps_in_the_images_own_texture() {
    let small = [41, 80, 120, 255];
    let chain = [RED, GREEN, BLUE, WHITE, small];
    let source = paint_of("", "photo.sample(vec2(0.25), x / 2)");
    assert_draws(&source, "paint", &[("photo", &chain)], [[RED, [148, 40, 60, 255], small, small]; 2]);

    let source = paint_of("let speck = image(1, 1, [blue])", "speck.sample(p, x)");
    assert_draws(&source, "paint", &[("speck", &[BLUE])], [[BLUE; 4]; 2]);

    // A pixel covers 4 x 4 texels, so it is the mean of 2 x 2 at level 1.
    let chain = [vec![RED; 16 * 8], vec![GREEN; 8 * 4], vec![BLUE; 4 * 2 + 2 + 1]].concat();
    let source = "background(image(16, 8, p => red))";
    assert_draws(source, "stretch_picture", &[("picture", &chain)], [[GREEN; 4]; 2]);
}

#[test]
fn plain_wgpu_tells_images_apart_and_divides_a_layer_by_its_alpha() {
    let source = paint_of("let screen = layer(() => {})", "(x < 2 ? photo : screen).pixel(x, 0)");
    let images = [("photo", &PHOTO[..]), ("screen", &[[51, 17, 0, 85]; 8])];
    assert_draws(&source, "paint", &images, [[RED, GREEN, [153, 51, 0, 85], [153, 51, 0, 85]]; 2]);
}

#[test]
fn the_example_binds_the_file_that_the_reflection_names() {
    let folder = Folder::with_script(&format!("{HEAD}\n{}", paint_of("", "photo.nearest().at(p)")));
    folder.write("photo.png", photo_file());
    let ran = folder.rustle("export a.rustle --paint paint -o a.wgsl --reflect a.json").succeeds();
    assert_eq!(ran.stderr, "");
    let reflection = folder.text("a.json").replace("\"photo.png\"", &json!(folder.path("photo.png")).to_string());
    let (_, drawn) = plain_wgpu::draw(&folder.text("a.wgsl"), &reflection).unwrap();
    assert_eq!(drawn, [RED, RED, GREEN, GREEN, BLUE, BLUE, WHITE, WHITE].as_flattened());
}

#[test]
fn the_paint_of_an_image_gets_the_canvas_and_is_clamped() {
    let source = each_frame("let ramp = (p: vec2) => color(p.x, p.y * 4, 0)  background(image(9, 9, ramp))");
    let row = |green| [0, 0, 128, 255].map(|red| [red, green, 0, 255]);
    assert_draws(&source, "ramp", &[], [row(255), row(0)]);
}

const POST_EFFECT: &str = "let photo = load(\"photo.png\")
let scene = layer(() => { out << circle(0, 0, 1, color: photo) })

fn tiled(picture: image, p: vec2) -> color { return picture.repeat().nearest().sample(p) }
fn glow(p: vec2) -> color { return scene.at(p) + photo.sample(p, 1.5) * tiled(photo, p) }
background(glow)
out << circle(0, 0, 1, color: photo)";

#[test]
fn a_paint_names_its_textures_and_says_what_to_bind() {
    let wgsl = export(POST_EFFECT, paint("glow"), Target::Wgsl).unwrap();
    insta::assert_snapshot!("textures", format!("{POST_EFFECT}\n\n------\n\n{}", wgsl.text().unwrap()));
    let sampling = |edges, filter| json!({ "edges": edges, "filter": filter });
    let expected = json!([
        {
            "name": "photo", "emitted_name": "photo", "group": 0, "binding": 4, "file": "photo.png", "size": [2, 2],
            "size_uniform": "photo_size", "premultiplied": false, "scaled": false,
            "sampling": [sampling("clamp", "linear"), sampling("repeat", "nearest")],
            "mipmaps": "plain", "first_level": 0, "levels": 2,
        },
        {
            "name": "scene", "emitted_name": "scene", "group": 0, "binding": 5, "file": null, "size": [4, 2],
            "size_uniform": "scene_size", "premultiplied": true, "scaled": true,
            "sampling": [sampling("clamp", "linear")], "mipmaps": null, "first_level": 0, "levels": 1,
        },
    ]);
    assert_eq!(Value::from(textures(&wgsl)), expected);
}

#[test]
fn a_sketch_lists_the_textures_of_its_functions_warps_and_paints() {
    let source = "let photo = load(\"photo.png\")  let bumps = image(8, 3, p => red)  let other = load(\"other.png\")
        fn look(p: vec2) -> color { return other.sample(p) }
        out << circle(0, 0, 1, color: photo)
        out << circle(0, 0, 1) @ ((p: vec2) -> vec2 { return p * bumps.sample(p, 1).r })";
    let sketch = export(source, Subject::Sketch, Target::Wgsl).unwrap();
    let fields = ["emitted_name", "binding", "file", "size", "mipmaps", "first_level", "levels"];
    let rows: Value = textures(&sketch).iter().map(|texture| json!(fields.map(|field| &texture[field]))).collect();
    let expected = json!([
        ["other", 0, "other.png", [2, 2], null, 0, 1],
        ["bumps", 1, null, [8, 3], null, 0, 1],
        ["bumps_mipmaps", 2, null, [8, 3], "plain", 1, 3],
        ["picture", 3, "photo.png", [2, 2], null, 0, 1],
        ["picture_mipmaps", 4, "photo.png", [2, 2], "premultiplied", 1, 1],
    ]);
    assert_eq!(rows, expected);
    let note = "// Note: an export leaves out the passes that make images, so the host supplies these: `bumps`\n";
    assert!(sketch.text().unwrap().starts_with(note));
    assert_valid_with_textures(source, &Subject::Sketch);
}

/// Also checks that the code, and not only a comment, has each texture under the name that the reflection gives.
fn assert_valid_with_textures(source: &str, subject: &Subject) {
    for target in Target::ALL.into_iter().filter(|&target| target != Target::Shadertoy || *subject != Subject::Sketch) {
        let export = export(source, subject.clone(), target).unwrap();
        assert_valid(&export.code, &export.reflection, target);
        let Some(text) = export.text().filter(|_| *subject != Subject::Sketch) else { continue };
        let code = text.lines().filter(|line| !line.starts_with("//"));
        let words: Vec<_> = code.flat_map(|line| line.split(|c: char| !c.is_alphanumeric() && c != '_')).collect();
        for texture in textures(&export) {
            assert!(words.contains(&texture["emitted_name"].as_str().unwrap()), "{target} lacks {texture}");
        }
    }
}

#[test]
fn validators_accept_every_kind_of_read() {
    for subject in [paint("glow"), paint("stretch_picture"), Subject::Sketch] {
        assert_valid_with_textures(POST_EFFECT, &subject);
    }
}

#[test]
fn awkward_names_and_paths_stay_text() {
    let source =
        "let texture = load(\"a\\nb\u{2028}*/\\\\\")  let θ = texture.repeat()  let gl_Position = texture.mirror()
        let lists = [texture]  let CLAMP = [1, 2]  const REPEAT = 3  param iChannel0 = 1
        fn paint(p: vec2) -> color {
            let texture_texture = CLAMP[p.x] * REPEAT * iChannel0
            return texture.at(p) + θ.at(p) + gl_Position.pixel(p) + lists[0].at(p) * texture_texture
        }";
    assert_valid_with_textures(source, &paint("paint"));
}

#[test]
fn on_shadertoy_images_are_channels() {
    let export = export(POST_EFFECT, paint("glow"), Target::Shadertoy).unwrap();
    let text = export.text().unwrap();
    for expected in [
        "// iChannel1 is `scene`. An image of the script's that covers the canvas, at any resolution, with premult",
        "// iChannel0 is `photo`. The file \"photo.png\", of 2 x 2 pixels, with straight alpha and mipmaps.\n",
        "inputs.scene_size = vec2(4.0, 2.0);",
        "inputs.photo_size = vec2(uvec2(textureSize(iChannel0, 0).xy));",
        "((rows - 1) - at.y)",
    ] {
        assert!(text.contains(expected), "no {expected:?} in\n{text}");
    }
}

/// Both are found by running a copy of the sketch, which has to load the picture too.
#[test]
fn a_script_that_loads_keeps_its_start_up_paints_and_its_clock() {
    let still = export("let photo = load(\"a.png\")  background(p => photo.at(p))", paint("paint"), Target::Wgsl);
    assert_eq!(textures(&still.unwrap())[0]["file"], "a.png");

    let frame = each_frame("let slide = input.time * 3  background(p => photo.at(p + vec2(slide, 0)))");
    let moving = export(&format!("let photo = load(\"a.png\")  {frame}"), paint("paint"), Target::Shadertoy).unwrap();
    assert!(moving.text().unwrap().contains("inputs.slide = (0.0 + (3.0 * time"));
}

#[test]
fn what_cannot_be_a_texture_is_named_with_its_place() {
    let five = format!(
        "let all = [{}]\nfn paint(p: vec2) -> color {{\n{} }}",
        listed(5, |_| "image(1, 1, [red])".into()),
        "return all[0].at(p) + all[1].at(p) + all[2].at(p) + all[3].at(p) +\nall[4].at(p)"
    );
    let album = "struct Album { let pages: list[image] }\nfn paint(p: vec2,\nalbum: Album?) -> color { return red }";
    let variable = "\nlet paint = (p: vec2, picture: image) => picture.at(p)";
    for (source, subject, target, code, message, line) in [
        (&*five, paint("paint"), Target::Shadertoy, "X001", "has 4 channels, but this paint reads 5 images", 6),
        (POST_EFFECT, functions(&["glow"]), Target::Wgsl, "X001", "so it cannot read an image", 6),
        (POST_EFFECT, functions(&["tiled"]), Target::Wgsl, "G002", "an exported function cannot take", 6),
        (album, paint("paint"), Target::Wgsl, "X001", "so they cannot hold an image", 5),
        (variable, paint("paint"), Target::Wgsl, "X001", "so they cannot hold an image", 4),
    ] {
        let error = export(source, subject, target).unwrap_err();
        assert!([code, message, &format!("test.rustle:{line}:")].iter().all(|part| error.contains(part)), "{error}");
    }
}

#[test]
fn a_library_may_use_the_size_of_an_image() {
    let source = "let photo = load(\"photo.png\")  fn wide(x: float) -> float { return x * photo.width }";
    let library = export(source, functions(&["wide"]), Target::Wgsl).unwrap();
    assert!(library.text().unwrap().starts_with("const photo_size = vec2f(2.0);"));
    assert!(!library.reflection.contains("textures"));
}

#[test]
fn a_sketch_may_have_more_images_than_one_shader() {
    let function = |n| format!("let i{n} = image(1, 1, [red])  fn f{n}(p: vec2) -> color {{ return i{n}.at(p) }}\n");
    let source = String::from_iter((0..16).map(function)) + "fn twice(x: float) -> float { return x * 2 }";
    let sketch = export(&source, Subject::Sketch, Target::Wgsl).unwrap();
    assert!(sketch.text().unwrap().contains("fn twice(") && !sketch.text().unwrap().contains("fn f0("));

    let all = format!("let all = [{}]\n", listed(15, |_| "image(1, 1, [red])".into()));
    let source = all + &"out << circle(0, 0, 1, color: p => all[p.x].at(p))\n".repeat(17);
    let error = export(&source, Subject::Sketch, Target::Glsl).unwrap_err();
    assert_eq!(error, "this shader cannot be written as glsl: it has more than 255 bindings");
}
