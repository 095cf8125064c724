//! Holds the reference renderer, and on hard input the GPU too, to values that are known without either of them.
//! The module `renderers` compares the two with each other.

use rustle_gpu::Image;

use crate::command::{Folder, each_frame, run, small};

const BLACK: [u8; 4] = [0, 0, 0, 255];
const WHITE: [u8; 4] = [255; 4];

fn draw(script: &str, flags: &str) -> Image {
    Folder::with_script(&small(script)).render(&format!("--backend cpu {flags}"))
}

/// The pictures of the GPU and of the CPU. Neither may print anything, even with no `XDG_RUNTIME_DIR`, as on a server.
fn draw_both(script: &str) -> [Image; 2] {
    let folder = Folder::with_script(&small(script));
    ["gpu", "cpu"].map(|backend| {
        let mut command = folder.command(&format!("render a.rustle -o a.png --backend {backend}"));
        assert_eq!(run(command.env_remove("XDG_RUNTIME_DIR"), "").succeeds().stderr, "");
        folder.image("a.png")
    })
}

/// The area that white covers on a black picture, in pixels.
fn area(image: &Image) -> f64 {
    image.pixels.iter().step_by(4).map(|&red| f64::from(red) / 255.0).sum()
}

#[test]
fn shapes_cover_their_area() {
    use std::f64::consts::PI;
    for (shape, wanted) in [
        ("ellipse(vec2(50, 40), vec2(30, 10), color: white)@transform().rotate(20)", 300.0 * PI),
        ("circle(5, 5, 2, color: white)@mat3_scale(10, 5)", 200.0 * PI),
        ("circle(50, 40, 30, render: stroke(0.25), color: white)", 15.0 * PI),
        ("line(vec2(-9, 10.3), vec2(200, 10.3), render: stroke(0.2), color: white)", 20.0),
        (
            "polyline([vec2(-9, 9), vec2(200, 9), vec2(-9, 9)], render: stroke(4), color: #808080)",
            400.0 * 128.0 / 255.0,
        ),
        ("rect(50, 20, 40, 20, color: white)@(p: vec2) -> vec2 { return p + vec2(0, 9 * sin(p.x / 3)) }", 800.0),
        // The warp folds the rect out past its own outline.
        ("rect(0, 40, 80, 20, color: white)@(p: vec2) -> vec2 { return vec2(10 + p.x * p.x / 40, p.y) }", 800.0),
        (
            "rect(50, 40, 40, 20, render: stroke(8), color: white)@(p: vec2) -> vec2 { return p }",
            48.0 * 28.0 - 32.0 * 12.0,
        ),
    ] {
        let area = area(&draw(&format!("out << {shape}"), ""));
        assert!((area / wanted - 1.0).abs() < 0.01, "{shape} covers {area}, not {wanted}");
    }
}

#[test]
fn a_paint_gets_the_pixels_centre_before_the_transforms() {
    let script = |transforms: &str, mode: &str| {
        format!(
            "out << rect(20, 20, 20, 20, {mode} color: (p: vec2) -> color {{ return color(p * 8 / 255, 0, 1) }})@{transforms}"
        )
    };
    let warp = "(p: vec2) -> vec2 { return vec2(p.x * 2, p.y + 30) }";
    for transforms in ["(mat3_scale(2, 1), mat3_translate(0, 30))", warp] {
        // (41.5, 42.5) comes from (20.75, 12.5).
        assert_eq!(draw(&script(transforms, ""), "").pixel(41, 42), [166, 100, 0, 255], "{transforms}");
        assert_eq!(
            draw(&script(transforms, "render: stroke(8),"), "").pixel(41, 42),
            [166, 100, 0, 255],
            "{transforms}"
        );
    }
}

#[test]
fn huge_distant_and_non_finite_shapes_are_safe() {
    let image = draw(
        "let lost = (p: vec2) -> vec2 { return p * sqrt(-1 - p.x * p.x) }
        out << circle(1e30, 0, 5) << polygon([vec2(1e38, 0), vec2(3e38, 3e38), vec2(2e38, -3e38)])@transform().move(1e300, 0)
        out << circle(50, 40, 20)@lost << line(vec2(0, 0), vec2(9, 9))@lost << text(vec2(1e38, 0), \"far\", 1e37)
        out << ellipse(vec2(0, 1e9), vec2(1e8, 1e7), render: stroke(3))@(p: vec2) -> vec2 { return p * (1 + hash(p)) }
        out << rect(50, 40, 9, 9)@mat3_scale(0, 0) << rect(0, 0, 9, 9)@mat3_scale(1e300, 1e300)@mat3_scale(1e300, 1e300)
        gpu for i in 0..9 { out << circle(50, 40, sqrt(-1 - i)) << rect(ln(i - i), 0, 5, 5) }
        out << circle(50, 1e6 + 70, 1e6, color: white) << line(vec2(-1e30, 10), vec2(1e30, 10), render: stroke(2), color: white)",
        "",
    );
    assert!((area(&image) - 1200.0).abs() < 1.0, "{}", area(&image));
    assert_eq!([image.pixel(50, 40), image.pixel(50, 75), image.pixel(50, 10)], [BLACK, WHITE, WHITE]);
}

#[test]
fn a_tangled_polygon_is_filled() {
    // A star whose 20,000 chords cross 140 million times, and wind one way round all of its disc.
    let star = "let points: list[vec2] = []
        for i in 0..20000 { let a = i * 7001 / 20000 * TAU  points.push(vec2(50, 40) + vec2(cos(a), sin(a)) * 30) }
        out << polygon(points, color: white)";
    let warped = draw_both(&format!("{star}@(p: vec2) -> vec2 {{ return p + vec2(9, 0) }}"));
    let plain = Folder::with_script(&small(star)).render("--backend gpu");
    for (image, left) in [(&plain, 20), (&warped[0], 29), (&warped[1], 29)] {
        assert!((area(image) / (900.0 * std::f64::consts::PI) - 1.0).abs() < 0.01, "{}", area(image));
        assert_eq!([image.pixel(left - 1, 40), image.pixel(left + 1, 40)], [BLACK, WHITE]);
    }
}

#[test]
fn a_long_text_shows_the_part_in_view_and_a_longer_one_is_refused() {
    let text = |doublings: u32, left: &str| {
        format!(
            "let s = \"W\"  for i in 0..{doublings} {{ s = s + s }}
            out << text(vec2({left}, 40), s, 50, render: stroke(3), color: white)"
        )
    };
    for (long, short) in draw_both(&text(16, "-3010")).into_iter().zip(draw_both(&text(3, "-40"))) {
        assert!(area(&short) > 500.0 && (area(&long) - area(&short)).abs() < 1.0);
    }
    Folder::with_script(&small(&text(17, "0"))).rustle("render a.rustle -o a.png").fails(1, "100000 characters");
}

#[test]
fn a_fill_that_a_warp_tears_everywhere_is_blended_once() {
    let script = "out << rect(50, 40, 100, 80, color: #ffffff40)
        @(p: vec2) -> vec2 { return vec2(hash(p * 999) * 100, hash(p.yx * 777) * 80) }";
    for image in draw_both(script) {
        assert_eq!(image.pixel(50, 40), [64, 64, 64, 255]);
    }
}

#[test]
fn a_pole_at_the_middle_of_a_warped_shape_does_not_lose_it() {
    let script = "origin(center) fn round_off(p: vec2) -> vec2 { return p.normalize() * 20 }
        out << rect(0, 0, 9, 9, render: stroke(4), color: white)@round_off@transform().move(10, 0)";
    for image in draw_both(script) {
        assert_eq!([30, 39, 60, 79].map(|x| image.pixel(x, 40)), [BLACK, WHITE, BLACK, WHITE]);
    }
}

#[test]
fn branches_nested_deeper_than_a_driver_takes_are_still_drawn_right() {
    for layers in [70, 150] {
        let folder = Folder::with_script(&small(&format!(
            "fn over(below: fn(vec2) -> color, x: float) -> fn(vec2) -> color {{
                return (p: vec2) -> color {{
                    if floor(p.x) == x {{ return color(noise(p) * 0 + x / 255, 0, 1) }}
                    return below(p)
                }}
            }}
            let paint = (p: vec2) -> color {{ return black }}
            for x in 0..{layers} {{ paint = over(paint, x) }}
            background(paint)"
        )));
        let image = folder.render("");
        for x in 0..70 {
            assert_eq!(image.pixel(x.into(), 5), [x, 0, 255, 255], "{layers} layers");
        }
    }
}

#[test]
fn a_background_that_reads_previous_runs_once_a_frame() {
    let script = each_frame("background((p: vec2) -> color { return previous(p) + color(0.2, 0, 0, 0) })");
    for image in draw_both(&script) {
        assert_eq!(image.pixel(5, 5), [51, 0, 0, 255]);
    }
}

#[test]
fn previous_is_the_background_at_first_and_exact_afterwards() {
    let shift = "out << rect(50, 40, 100, 80, color: (p: vec2) -> color { return previous(p - vec2(1, 0)) })";
    let script =
        format!("background((p: vec2) -> color {{ return color(floor(p.x) / 255, 0, 0) }}) {}", each_frame(shift));
    let image = draw(&script, "--frame 9");
    assert_eq!([0, 10, 11, 99].map(|x| image.pixel(x, 5)[0]), [0, 0, 1, 89]);
}

#[test]
fn the_picture_does_not_depend_on_the_threads() {
    let folder = Folder::with_script(&small(
        "for i in 0..5000 { out << circle(random(0, 100), random(0, 80), 2, color: hsv(random(), 1, 1).with_alpha(0.3)) }
        gpu for i in 0..5000 { out << rect(hash(i) * 100, hash(-i) * 80, 2, 1, color: #ffffff20)@transform().rotate(i) }",
    ));
    let [one, many] = ["1", "5"].map(|threads| {
        let mut render = folder.command("render a.rustle -o a.png --backend cpu --scale 1.37");
        run(render.env("RAYON_NUM_THREADS", threads), "").succeeds();
        folder.image("a.png")
    });
    assert_eq!((one.width, one.height), (137, 110));
    assert_eq!(one, many);
}
