//! SVG: its elements, and its picture as librsvg draws it, against the PNG of the same frame.

use base64::Engine;
use resvg::{tiny_skia, usvg};
use rustle_gpu::Image;

use crate::command::{Folder, each_frame, run, small};
use crate::compare::compare_pictures;

/// The elements of a script's SVG.
fn svg(script: &str, flags: &str) -> Vec<String> {
    let folder = Folder::with_script(&small(script));
    folder.rustle(&format!("render a.rustle -o a.svg {flags}")).succeeds();
    let text = folder.text("a.svg");
    assert!(text.starts_with("<svg xmlns=\"http://www.w3.org/2000/svg\"") && text.ends_with("</svg>\n"), "{text}");
    text.lines().filter(|line| line.ends_with("/>")).map(str::to_owned).collect()
}

#[test]
fn svg_has_real_shapes_with_their_transforms_applied() {
    let script = "origin(center) background(transparent)
        out << circle(0, 10, 5, color: #ff000080)@transform().scale(2) << circle(900, 0, 5)
        out << rect(0, 0, 20, 10, render: stroke(3), color: green)@transform().move(10, 0)
        out << path(vec2(0, 0)).quad_to(vec2(10, 10), vec2(20, 0)).close()
        gpu for i in 0..2 { out << line(vec2(i, 0), vec2(i, 10), color: white, blend: add) }";
    let line = |x| {
        format!(
            r##"<path d="M{x},40L{x},30" fill="none" stroke="#ffffff" stroke-width="1" style="mix-blend-mode:plus-lighter"/>"##
        )
    };
    let wanted = [
        r##"<circle cx="50" cy="30" r="10" fill="#ff0000" fill-opacity="0.502"/>"##,
        r##"<path d="M50,45L70,45L70,35L50,35Z" fill="none" stroke="#00ff00" stroke-width="3" stroke-linejoin="miter"/>"##,
        r##"<path d="M50,40Q60,30 70,40Z" fill="#b3a1ff" fill-opacity="0.8"/>"##,
        &line(50),
        &line(51),
    ];
    assert_eq!(svg(script, ""), wanted);
}

#[test]
fn svg_embeds_a_paint_as_an_image_of_its_shape() {
    let elements =
        svg("out << rect(30, 20, 20, 10, color: (p: vec2) -> color { return p.x < 30 ? red : blue })", "--scale 2");
    let (head, data) = elements[1].split_once("base64,").unwrap();
    assert!(head.starts_with(r#"<image x="40" y="30" width="40" height="20""#), "{head}");
    let image =
        Image::from_png(&base64::prelude::BASE64_STANDARD.decode(data.trim_end_matches("\"/>")).unwrap()).unwrap();
    assert_eq!([image.pixel(19, 0), image.pixel(20, 19)], [[255, 0, 0, 255], [0, 0, 255, 255]]);
}

#[test]
fn svg_accumulates_only_what_persists() {
    let dots = each_frame("out << circle(10 * input.frame, 40, 3)");
    assert_eq!(svg(&dots, "--frame 4").len(), 1 + 1);
    assert_eq!(svg(&format!("persist(true) {dots}"), "--frame 4").len(), 1 + 5);
    let washes = each_frame("out << rect(50, 40, 100, 80, color: (p: vec2) -> color { return previous(p) + #100000 })");
    assert_eq!(svg(&format!("persist(true) {washes}"), "--frame 4").len(), 1);
}

/// `a.svg` as librsvg draws it.
fn rasterise(folder: &Folder, flags: &str) -> Image {
    run(&mut folder.program("rsvg-convert", &format!("a.svg -o svg.png {flags}")), "").succeeds();
    folder.image("svg.png")
}

/// Asserts that a script draws something, and the same in SVG as in a PNG. Returns the document.
#[track_caller]
fn assert_as_png(script: &str) -> String {
    assert_as_png_of(script, script)
}

/// The same, with the PNG drawn by another script.
#[track_caller]
fn assert_as_png_of(script: &str, model: &str) -> String {
    let folder = Folder::with_script(&small(script));
    folder.rustle("render a.rustle -o a.svg").succeeds();
    folder.write("a.rustle", small(model));
    let png = folder.render("--backend cpu");
    assert!(png.pixels.as_chunks::<4>().0.iter().any(|pixel| pixel[..3] != [0; 3]), "{script}");
    let difference = compare_pictures(&rasterise(&folder, ""), &png);
    assert!(difference.outliers == 0 && difference.mean < 0.5, "{script}: {difference:?}");
    folder.text("a.svg")
}

/// The control points of all the paths in a document.
fn path_points(document: &str) -> Vec<[f64; 2]> {
    let data = document.split(" d=\"").skip(1).map(|rest| rest.split_once('"').unwrap().0);
    let pairs = data.flat_map(|data| data.split(['M', 'L', 'Q', 'C', 'Z', ' ']).filter_map(|at| at.split_once(',')));
    pairs.map(|(x, y)| [x, y].map(|number| number.parse().unwrap())).collect()
}

#[test]
fn a_stroke_wider_than_its_shape_has_no_hole() {
    let shapes = [
        "circle(50, 40, 3, STYLE)",
        "circle(50, 40, 0, STYLE)",
        "circle(50, 40, 3, STYLE)@mat3_scale(1, 0.9)",
        "ellipse(50, 40, 6, 2, STYLE)",
        "ellipse(50, 40, 25, 0, STYLE)",
        "rect(50, 40, 6, 2, STYLE)",
        "path(vec2(50, 40), STYLE).quad_to(vec2(53, 37), vec2(48, 38)).close()",
        "text(45, 40, \"o8\", 8, STYLE)",
    ];
    for shape in shapes {
        assert_as_png(&format!("out << {}", shape.replace("STYLE", "render: stroke(30), color: #ffffffc0")));
    }
}

#[test]
fn strokes_are_cut_at_the_edge_of_the_page() {
    let shapes = [
        "line(vec2(-1e6, -1e6), vec2(1e6, 1e6), STYLE)",
        "line(vec2(-2, -500), vec2(-2, 500), STYLE)",
        "circle(0, 0, 70, STYLE)",
        "circle(50, 5040, 5000, STYLE)",
        "rect(200, 200, 300, 300, STYLE)",
        "polygon([vec2(50, 40), vec2(900, 60), vec2(70, -900)], STYLE)",
        "path(vec2(10, 10), STYLE).quad_to(vec2(900, 40), vec2(10, 70))",
        "line(vec2(-300, 40), vec2(300, 40), STYLE)@((p: vec2) -> vec2 { return p + vec2(0, sin(p.x / 20) * 70) })",
    ];
    for shape in shapes {
        let document = assert_as_png(&format!("out << {}", shape.replace("STYLE", "render: stroke(8), color: white")));
        let points = path_points(&document);
        let is_on_page = |[x, y]: &[f64; 2]| (-4.0..=104.0).contains(x) && (-4.0..=84.0).contains(y);
        assert!(!points.is_empty() && points.iter().all(is_on_page) && !document.contains("<circle"), "{document}");
    }
}

#[test]
fn a_collapsed_rect_is_a_bar() {
    for (rect, bar) in [
        ("rect(50, 40, 30, 0, STYLE)", "rect(50, 40, 60, 30)"),
        ("rect(50, 40, 30, 0, STYLE)@((p: vec2) -> vec2 { return p })", "rect(50, 40, 60, 30)"),
        ("rect(50, 40, 30, 0.06, STYLE)@((p: vec2) -> vec2 { return p })", "rect(50, 40, 60, 30.06)"),
        ("rect(50, 40, 20, 10, STYLE)@transform().scale(-0.00001)", "rect(50, 40, 30, 30)"),
        ("rect(50, 40, 20, 10, STYLE)@mat3_scale(1, 0)@transform().move(0, 40)", "rect(50, 40, 50, 30)"),
    ] {
        let turned = |shape: &str| format!("out << {shape}@transform().rotate(30)");
        assert_as_png_of(&turned(&rect.replace("STYLE", "render: stroke(30)")), &turned(bar));
    }
}

#[test]
fn a_warped_rect_of_no_size_is_one_translucent_square() {
    assert_as_png_of(
        "out << rect(50, 40, 0, 0, render: stroke(30), color: #ffffff80)@((p: vec2) -> vec2 { return p })",
        "out << rect(50, 40, 30, 30, color: #ffffff80)",
    );
}

#[test]
fn a_squashed_rect_is_bevelled_past_the_mitre_limit() {
    // The corners are at (±28.28, 0) and (0, ±2.83), and the sides have the normals (±0.0995, ±0.995).
    assert_as_png_of(
        "origin(center) out << rect(0, 0, 40, 40, render: stroke(10))@transform().rotate(45)@mat3_scale(1, 0.1)",
        "origin(center) out << polygon([vec2(28.78, 4.975), vec2(0, 7.853), vec2(-28.78, 4.975),
            vec2(-28.78, -4.975), vec2(0, -7.853), vec2(28.78, -4.975)])",
    );
}

#[test]
fn a_mitre_shows_when_its_corner_is_off_the_page() {
    // The corner is at x = -11, and its mitre reaches 10 × √2 from there.
    assert_as_png(
        "out << rect(-11 - 20 * sqrt(2), 40, 40, 40, render: stroke(20), color: white)@transform().rotate(45)",
    );
}

#[test]
fn shapes_that_do_not_reach_the_page_are_left_out() {
    let script = "background(transparent)
        out << circle(-30, -30, 40) << circle(50, 40, 90, render: stroke(4)) << rect(50, 40, 120, 100, render: stroke(4))
        out << line(vec2(-50, 20), vec2(20, -50)) << point(vec2(-8, -8), render: stroke(20))
        out << polygon([vec2(-90, 60), vec2(60, -90), vec2(-90, -90)]) << ellipse(-50, -30, 60, 40)
        out << text(-250, 40, \"O\", 1000)";
    assert_eq!(svg(script, ""), [""; 0]);
}

#[test]
fn a_fill_shows_however_far_away_its_edges_are() {
    for shape in [
        "rect(50, 40, 500, 500)",
        "rect(50, 40, 1e12, 20)",
        "circle(50, 40, 1e9)",
        "polygon([vec2(-1e9, -1e9), vec2(1e9, 1e9), vec2(1e9, -1e9)])",
    ] {
        assert_as_png(&format!("out << {shape}"));
    }
}

#[test]
fn a_large_paint_is_in_strips_with_no_seams() {
    let noise = |alpha| {
        format!(
            "resolution(900, 700) out << rect(450, 350, 900, 700, color: (p: vec2) -> color {{
                return color(hash(p), hash(p + vec2(0.25, 0)), 1, {alpha}) }})"
        )
    };
    let document = assert_as_png(&noise("0.5 + hash(p * 2) / 4"));
    assert!(document.matches("<image").count() > 1 && document.lines().all(|line| line.len() < 2_100_000));

    // Blue is full everywhere, so the black ground would show in it wherever scaled strips did not meet.
    let folder = Folder::with_script(&small(&noise("1").replace("900", "1200").replace("450", "600")));
    folder.rustle("render a.rustle -o a.svg").succeeds();
    let document = folder.text("a.svg");
    assert!(document.matches("<image").count() > 1);
    let scaled = rasterise(&folder, "--zoom 0.37");
    assert!((2..scaled.height - 2).all(|y| scaled.pixel(100, y)[2] >= 254));

    // Repeating the strips is a quick way to a document that is over libxml2's limit as a whole.
    let (head, strips) = document.trim_end_matches("</svg>\n").split_at(document.find("<image").unwrap());
    folder.write("a.svg", format!("{head}{}</svg>", strips.repeat(30_000_000 / strips.len())));
    assert_eq!(rasterise(&folder, "").pixel(600, 350)[2], 255);
}

#[test]
fn a_long_stroke_is_divided_among_paths_and_blended_once() {
    let document = assert_as_png(
        "let points: list[vec2] = []
        for i in 0..200000 { points.push(vec2(50, 40) + vec2(cos(i / 28000), sin(i / 28000)) * 30) }
        out << polyline(points, render: stroke(2), color: #ffffff80)",
    );
    assert!(document.matches("<path").count() > 1 && document.lines().all(|line| line.len() < 2_100_000));
}

#[test]
fn added_light_gets_one_note() {
    for (blend, notes) in [(", blend: add", 1), ("", 0)] {
        let folder = Folder::with_script(&small(&format!("out << circle(50, 40, 9{blend})")));
        let ran = folder.rustle("render a.rustle -o %d.svg --frames 0..2").succeeds();
        assert_eq!(ran.stderr.matches("note: not every SVG viewer shows `blend: add`").count(), notes);
    }
}

const IMAGES: &str = "import images { image, layer }";

/// Renders a script to SVG, and asserts the colours that resvg and librsvg give some pixels. Returns the document, and
/// what the command said.
#[track_caller]
fn assert_pixels(script: &str, flags: &str, wanted: &[((u32, u32), [u8; 4])]) -> (String, String) {
    let folder = Folder::with_script(&small(script));
    let ran = folder.rustle(&format!("render a.rustle -o a.svg {flags}")).succeeds();
    let document = folder.text("a.svg");
    let tree = usvg::Tree::from_str(&document, &usvg::Options::default(), &usvg::Resolvers::default()).unwrap();
    let (width, height) = tree.size().to_int_size().dimensions();
    let mut page = tiny_skia::Pixmap::new(width, height).unwrap();
    resvg::render(&tree, tiny_skia::Transform::identity(), &mut page.as_mut());
    let by_librsvg = rasterise(&folder, "");
    for &((x, y), color) in wanted {
        let by_resvg = page.pixel(x, y).unwrap().demultiply();
        let by_resvg = [by_resvg.red(), by_resvg.green(), by_resvg.blue(), by_resvg.alpha()];
        for found in [by_resvg, by_librsvg.pixel(x, y)] {
            // Both viewers keep premultiplied bytes, and round at each step.
            let is_near = found.iter().zip(color).all(|(part, wanted)| part.abs_diff(wanted) <= 2);
            assert!(is_near, "{script}\npixel {x},{y} is {found:?}, not {color:?}");
        }
    }
    (document, ran.stderr)
}

/// A script with each `INK(..)` as a plain colour, and again as a paint that gives that colour.
fn as_vector_and_paint(script: &str) -> [String; 2] {
    [script.replace("INK", ""), script.replace("INK", "p => ")]
}

#[test]
fn multiply_and_screen_blend_with_an_opaque_or_a_clear_ground() {
    let script = "background(transparent) out << rect(50, 20, 100, 40, color: #808080)
        out << rect(10, 40, 20, 80, color: INK(#ff8000), blend: multiply)
        out << rect(30, 40, 20, 80, color: INK(#ff8000), blend: screen)
        out << circle(60, 20, 10, color: INK(#00000080), render: stroke(6), blend: multiply)";
    let wanted = [
        ((10, 20), [128, 64, 0, 255]),
        ((30, 20), [255, 192, 128, 255]),
        ((70, 20), [64, 64, 64, 255]),
        ((10, 60), [255, 128, 0, 255]),
        ((30, 60), [255, 128, 0, 255]),
    ];
    for script in as_vector_and_paint(script) {
        assert_eq!(assert_pixels(&script, "", &wanted).1, "");
    }
}

#[test]
fn erasers_clear_the_background_and_share_a_mask_until_something_is_drawn() {
    let script = "background(red) out << rect(50, 20, 100, 40, color: blue)
        out << rect(10, 40, 20, 80, color: INK(white), blend: erase) << circle(900, 0, 5)
        out << rect(40, 40, 20, 80, color: INK(#00ff0080), blend: erase)
        out << line(vec2(30, 70), vec2(70, 70), color: INK(#ffffff80), render: stroke(10), blend: erase)
        out << rect(10, 60, 20, 40, color: green)
        gpu for i in 0..2 { out << circle(10 + i * 80, 70, 5, color: INK(white), blend: erase) }";
    let wanted = [
        ((10, 20), [0; 4]),
        ((40, 20), [0, 0, 255, 127]),
        ((40, 70), [255, 0, 0, 63]),
        ((72, 70), [255, 0, 0, 127]),
        ((10, 50), [0, 255, 0, 255]),
        ((10, 70), [0; 4]),
        ((90, 70), [0; 4]),
        ((90, 50), [255, 0, 0, 255]),
    ];
    for script in as_vector_and_paint(script) {
        let (document, notes) = assert_pixels(&script, "", &wanted);
        assert_eq!((document.matches("<mask").count(), &*notes), (2, ""));
    }
    assert_eq!(svg("background(transparent) out << circle(50, 40, 9, blend: erase)", ""), [""; 0]);
}

#[test]
fn thousands_of_erasers_between_shapes_make_a_shallow_document() {
    // Each turn fills a pixel of the top half, and clears the one that is 40 rows under it.
    let turn = "let at = vec2(i % 100, floor(i / 100)) + vec2(0.5, 0.5)
        out << rect(at.x, at.y, 1, 1, color: blue) << rect(at.x, at.y + 40, 1, 1, color: white, blend: erase)";
    let scripts = [
        (format!("for i in 0..3000 {{ {turn} }}"), ""),
        (format!("gpu for i in 0..3000 {{ {turn} }}"), ""),
        (
            each_frame(&format!("persist(true) for k in 0..100 {{ let i = input.frame * 100 + k  {turn} }}")),
            "--frame 29",
        ),
    ];
    let mut wanted = vec![((0, 30), [255, 0, 0, 255]), ((0, 70), [255, 0, 0, 255])];
    for (x, y) in (0..100).flat_map(|x| [(x, 0), (x, 29)]) {
        wanted.extend([((x, y), [0, 0, 255, 255]), ((x, y + 40), [0; 4])]);
    }
    for (script, flags) in scripts {
        let (document, notes) = assert_pixels(&format!("background(red) {script}"), flags, &wanted);
        assert!(document.matches("<mask").count() <= 16 && document.matches("<image").count() == 1, "{document}");
        assert!(notes.contains("the lower shapes are an embedded image"), "{notes}");
    }
}

#[test]
fn shapes_that_become_pixels_are_drawn_once() {
    // The 17th eraser is one too many. It, and the half-clear shapes on either side of it, must each count once.
    let script = "background(transparent)
        for i in 0..17 {
            out << rect(i * 5 + 2, 40, 4, 80, color: #ff000080)
            out << rect(i * 5 + 2, 20, 4, 40, color: #00000080, blend: erase)
        }
        out << rect(95, 40, 10, 80, color: #0000ff80)";
    let wanted = [((82, 20), [255, 0, 0, 64]), ((82, 60), [255, 0, 0, 128]), ((95, 40), [0, 0, 255, 128])];
    assert_eq!(assert_pixels(script, "", &wanted).0.matches("<mask").count(), 1);
}

#[test]
fn an_eraser_clears_what_persists_from_earlier_frames() {
    let body = "if input.frame == 0 { out << rect(50, 20, 100, 40, color: blue) }
        else { out << rect(25, 40, 50, 80, color: #ffffff80, blend: erase) }";
    let wanted = [((25, 20), [0, 0, 255, 63]), ((25, 60), [255, 0, 0, 63]), ((75, 20), [0, 0, 255, 255])];
    let script = format!("background(red) persist(true) {}", each_frame(body));
    let (document, _) = assert_pixels(&script, "--frame 2", &wanted);
    assert_eq!((document.matches("<mask").count(), document.matches("<image").count()), (1, 0));
}

#[test]
fn only_a_paint_that_leaves_no_trace_drops_what_is_under_it() {
    for (blend, color, keeps) in [
        ("normal", [255, 128, 0, 255], false),
        ("erase", [0; 4], false),
        ("multiply", [128, 64, 0, 255], true),
        ("screen", [255, 192, 128, 255], true),
    ] {
        let script = format!(
            "out << circle(50, 40, 20, color: #808080) << circle(5, 5, 2, blend: erase)
            out << rect(50, 40, 100, 80, color: p => #ff8000, blend: {blend})"
        );
        let (document, _) = assert_pixels(&script, "", &[((50, 40), color)]);
        assert_eq!([document.contains("<circle"), document.contains("<mask")], [keeps; 2], "{document}");
    }
}

#[test]
fn the_strips_of_a_large_paint_are_multiplied_once_where_they_overlap() {
    let script = "resolution(1200, 700) background(white)
        out << rect(600, 350, 1200, 700, color: p => color(hash(p), hash(p + vec2(0.25, 0)), 0.5), blend: multiply)";
    let folder = Folder::with_script(&small(script));
    folder.rustle("render a.rustle -o a.svg").succeeds();
    assert!(folder.text("a.svg").matches("<image").count() > 1);
    let page = rasterise(&folder, "");
    assert!((0..700).all(|y| page.pixel(100, y)[2] == 128));
}

#[test]
fn images_and_layers_are_embedded_where_they_are_drawn() {
    let script = format!(
        "{IMAGES} background(white)
        let flag = image(2, 2, [red, green, blue, transparent]).nearest()
        let ring = layer(() => {{
            out << circle(70, 40, 20, color: blue) << circle(70, 40, 10, color: white, blend: erase)
        }})
        out << rect(20, 40, 20, 20, color: flag) << rect(50, 40, 100, 80, color: ring)"
    );
    let wanted = [
        ((30, 70), [255, 0, 0, 255]),
        ((50, 70), [0, 255, 0, 255]),
        ((30, 90), [0, 0, 255, 255]),
        ((50, 90), [255; 4]),
        ((170, 80), [0, 0, 255, 255]),
        ((140, 80), [255; 4]),
    ];
    assert!(!assert_pixels(&script, "--scale 2", &wanted).0.contains("<mask"));
}

#[test]
fn a_persisting_frame_keeps_the_image_that_it_drew() {
    let body = "let before = s.heat
        s.heat = image(1, 1, p => before.pixel(p) + color(0.2, 0, 0, 0))
        out << rect(10 + input.frame * 20, 40, 20, 20, color: s.heat)";
    let script = format!("{IMAGES} persist(true) state {{ let heat = image(1, 1, [black]) }} {}", each_frame(body));
    let wanted = [((10, 40), [51, 0, 0, 255]), ((30, 40), [102, 0, 0, 255]), ((50, 40), [153, 0, 0, 255])];
    assert_pixels(&script, "--frame 2", &wanted);
}

#[test]
fn arcs_corners_edges_and_blocks_are_as_in_the_png() {
    assert_as_png(
        "with mat3_translate(50, 40) * mat3_rotate(20) {
            out << arc(-25, 0, 18, 30, 300, color: red, stroke: white, weight: 3)
            out << rect(20, -12, 30, 20, radius: 6, color: blue, stroke: #ffffff80, weight: 4)
            out << triangle(5, 5, 35, 10, 15, 30, color: green) << curve([vec2(-40, 30), vec2(-20, 22), vec2(0, 30)], weight: 2)
        }",
    );
}

#[test]
fn each_dash_is_a_line_for_a_plotter_and_stays_on_the_page() {
    let script =
        "background(transparent) out << line(-1000, 9, 55, 9, stroke: red, weight: 2, cap: butt, dash: [10, 10])";
    let wanted = r##"<path d="M0,9L10,9M20,9L30,9M40,9L50,9" fill="none" stroke="#ff0000" stroke-width="2" stroke-linecap="butt"/>"##;
    assert_eq!(svg(script, ""), [wanted]);
}

#[test]
fn caps_and_joins_are_as_in_the_png() {
    for style in ["cap: square, join: miter", "cap: butt, join: bevel", "dash: [0, 15], cap: square"] {
        let points = "[vec2(15, 60), vec2(30, 20), vec2(55, 60), vec2(85, 30)]";
        assert_as_png(&format!("out << polyline({points}, stroke: #ffffffc0, weight: 9, {style})"));
    }
}

#[test]
fn an_opaque_clear_drops_what_is_under_it_and_a_faint_one_covers_it() {
    let frames = |fill: &str| {
        let body = each_frame(&format!("canvas.clear({fill})  out << circle(10 * input.frame, 40, 3)"));
        svg(&format!("import canvas persist(true) {body}"), "--frame 4").len()
    };
    assert_eq!([frames("blue"), frames("#0000ff20")], [2, 1 + 5 * 2]);
}
