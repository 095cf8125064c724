//! SVG: its elements, and its picture as librsvg draws it, against the PNG of the same frame.

use base64::Engine;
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
