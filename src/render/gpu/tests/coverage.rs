//! Compares each kind of shape with the area that it ought to cover.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, vec2};

use super::{assert_alike, assert_pixel, frames, picture, renderer};
use crate::render::common::Image;

/// Analytic edges approximate a pixel's square by its width across the edge.
const ANALYTIC_ERROR: f32 = 0.09;
/// The edges of a filled mesh may have as few as four samples in a pixel.
const MSAA_ERROR: f32 = 0.3;
/// Where a stroke's edges meet in one pixel, the nearer one decides it.
const JOIN_ERROR: f32 = 0.3;

/// Holds the red of a white picture to the part of each pixel whose signed distance is below zero.
#[track_caller]
fn assert_covers(source: &str, tolerance: f32, distance: impl Fn(Vec2) -> f32) {
    let image = picture(source);
    let mut drawn = 0.0;
    let mut wanted = 0.0;
    for (x, y) in (0..image.height).flat_map(|y| (0..image.width).map(move |x| (x, y))) {
        let corner = vec2(x as f32, y as f32);
        let inside = |at: &u32| distance(corner + (vec2((at % 16) as f32, (at / 16) as f32) + 0.5) / 16.0) < 0.0;
        let expected = match distance(corner + 0.5) {
            near if near.abs() < 1.5 => (0..256).filter(inside).count() as f32 / 256.0,
            far => f32::from(far < 0.0),
        };
        let found = f32::from(image.pixel(x, y)[0]) / 255.0;
        assert!((found - expected).abs() <= tolerance, "{x},{y} is {found}, not {expected}");
        drawn += found;
        wanted += expected;
    }
    assert!(wanted > 10.0 && (drawn / wanted - 1.0).abs() < 0.02, "an area of {drawn}, not {wanted}");
}

fn distance_to_polyline(points: &[Vec2], at: Vec2) -> f32 {
    let to_segment = |&[a, b]: &[Vec2; 2]| {
        at.distance(a.lerp(b, ((at - a).dot(b - a) / a.distance_squared(b).max(1e-12)).clamp(0.0, 1.0)))
    };
    points.array_windows().map(to_segment).fold(f32::MAX, f32::min)
}

fn curve(count: u32, point: impl Fn(f32) -> Vec2) -> Vec<Vec2> {
    (0..=count).map(|at| point(at as f32 / count as f32)).collect()
}

/// The area that a white drawing on black covers, in pixels.
fn covered_area(image: &Image) -> f32 {
    image.pixels.iter().step_by(4).map(|&red| f32::from(red) / 255.0).sum()
}

const MIDDLE: Vec2 = vec2(100.0, 80.0);

#[test]
fn discs_and_rings_cover_their_area() {
    assert_covers("out << circle(100, 80, 30.3, color: white)", ANALYTIC_ERROR, |at| at.distance(MIDDLE) - 30.3);
    // The second is large enough for a hull.
    for radius in [20.0, 70.0] {
        let source = format!("out << circle(100, 80, {radius}, render: stroke(3), color: white)");
        assert_covers(&source, ANALYTIC_ERROR, |at| (at.distance(MIDDLE) - radius).abs() - 1.5);
    }
}

#[test]
fn an_ellipse_keeps_the_width_of_its_stroke() {
    let outline =
        curve(96, |t| MIDDLE + Vec2::from_angle(-PI / 6.0).rotate(Vec2::from_angle(t * TAU) * vec2(80.0, 20.0)));
    let source = "out << circle(0, 0, 10, render: stroke(9), color: white)
        @(mat3_scale(8, 2), transform().rotate(30).move(100, 80))";
    assert_covers(source, ANALYTIC_ERROR + 0.05, |at| distance_to_polyline(&outline, at) - 4.5);
}

#[test]
fn the_stroke_of_a_flat_ellipse_is_even_up_to_its_tips() {
    for minor in [0.0, 0.03, 0.5, 3.0] {
        let outline =
            curve(96, |t| MIDDLE + Vec2::from_angle(-PI / 6.0).rotate(Vec2::from_angle(t * TAU) * vec2(80.0, minor)));
        let source = format!(
            "out << ellipse(vec2(100, 80), vec2(80, {minor}), render: stroke(8), color: white)@transform().rotate(30)"
        );
        assert_covers(&source, ANALYTIC_ERROR, |at| distance_to_polyline(&outline, at) - 4.0);
    }
}

#[test]
fn a_sliver_of_an_ellipse_has_its_area() {
    for (minor, degrees) in [(0.1, 0), (0.1, 30), (0.3, 45), (0.7, 0), (0.7, 30)] {
        let source =
            format!("out << ellipse(vec2(100, 80.3), vec2(70, {minor}), color: white)@transform().rotate({degrees})");
        let share = covered_area(&picture(&source)) / (PI * 70.0 * minor);
        assert!((share - 1.0).abs() < 0.06, "{source}: {share}");
    }
}

#[test]
fn a_sheared_rect_has_mitred_corners() {
    let source = "out << rect(0, 0, 120, 100, render: stroke(6), color: white)
        @(mat3_rotate(45), mat3_scale(1, 0.9), mat3_translate(100, 80))";
    let side = |half: Vec2| Vec2::from_angle(PI / 4.0).rotate(half) * vec2(1.0, 0.9);
    let across = side(vec2(60.0, 0.0));
    let down = side(vec2(0.0, 50.0));
    let beyond = |at: Vec2, along: Vec2, half: Vec2| {
        along.normalize().perp_dot(at - MIDDLE).abs() - along.normalize().perp_dot(half).abs()
    };
    assert_covers(source, 0.02, |at| beyond(at, across, down).max(beyond(at, down, across)).abs() - 3.0);
}

#[test]
fn an_upright_rect_is_exact() {
    let image = picture("out << rect(vec2(10.25, 10.5), vec2(0.5, 2), origin: top_left, color: white)");
    assert_eq!([9, 10, 11, 12, 13].map(|y| image.pixel(10, y)[0]), [0, 64, 128, 64, 0]);
}

#[test]
fn what_is_thinner_than_a_pixel_fades_evenly() {
    for shape in ["line(vec2(-9, 20), vec2(209, 127)", "polyline([vec2(-9, 20), vec2(100, 73.5), vec2(209, 127)]"] {
        let image = picture(&format!("out << {shape}, render: stroke(0.25), color: white)"));
        let expected = 0.25 * 218f32.hypot(107.0) / 218.0;
        for x in 0..image.width {
            let column: f32 = (0..image.height).map(|y| f32::from(image.pixel(x, y)[0]) / 255.0).sum();
            assert!((column - expected).abs() < 0.03, "{shape}: {column} in column {x}");
        }
    }
    let dots = picture("for i in 0..100 { out << circle(10 + i * 1.73, 10 + i % 10 * 13.31, 0.4, color: white) }");
    assert!((covered_area(&dots) / (100.0 * PI * 0.16) - 1.0).abs() < 0.03);
}

#[test]
fn a_wide_stroke_on_short_segments_has_no_spikes() {
    let points =
        Vec::from_iter((0..40).map(|i| vec2(60.0 + i as f32 * 0.7, 80.0 + (i % 2) as f32 * 3.0 + i as f32 * 0.3)));
    let source = "let points: list[vec2] = []
        for i in 0..40 { points.push(vec2(60 + i * 0.7, 80 + i % 2 * 3 + i * 0.3)) }
        out << polyline(points, render: stroke(60), color: white)";
    assert_covers(source, JOIN_ERROR, |at| distance_to_polyline(&points, at) - 30.0);
}

#[test]
fn a_stroke_that_crosses_itself_shows_no_seam() {
    // With a polygon in the frame it is multisampled too.
    for extra in ["", "out << polygon([vec2(0, 0), vec2(5, 0), vec2(0, 5)])"] {
        let image = picture(&format!(
            "{extra} out << polyline([vec2(20, 20), vec2(180, 140), vec2(180, 20), vec2(20, 140)],
                render: stroke(24), color: white.with_alpha(0.5))"
        ));
        for (x, y) in (80..120).flat_map(|x| (78..82).map(move |y| (x, y))).filter(|&(x, _)| (86..114).contains(&x)) {
            assert_pixel(&image, (x, y), [128, 128, 128, 255]);
        }
    }
}

#[test]
fn a_stroke_that_is_gone_over_again_is_no_bolder() {
    for style in ["stroke(0.3), color: white", "stroke(3), color: white", "stroke(3), color: #ffffff80"] {
        let [once, often] = [2, 9].map(|points| {
            picture(&format!(
                "let points: list[vec2] = []
                for i in 0..{points} {{ points.push(vec2(20.2, 30) + vec2(150, 71) * (i % 2)) }}
                out << polyline(points, render: {style})"
            ))
        });
        assert_alike(&once, &often, 1);
    }
}

#[test]
fn a_warped_rect_keeps_sharp_mitres() {
    let source = "out << rect(100, 80, 80, 60, render: stroke(12), color: white)
        @((p: vec2) -> vec2 { return vec2(p.x + p.y - 80, p.y) })";
    let beyond = |at: Vec2| (((at.x - at.y - 20.0).abs() - 40.0) / 2f32.sqrt()).max((at.y - 80.0).abs() - 30.0);
    let image = picture(source);
    for (x, y) in (0..image.height).flat_map(|y| (0..image.width).map(move |x| (x, y))) {
        let outside = beyond(vec2(x as f32, y as f32) + 0.5).abs() - 6.0;
        if outside.abs() > 0.75 {
            assert_eq!(image.pixel(x, y)[0], if outside < 0.0 { 255 } else { 0 }, "{x},{y}");
        }
    }
}

#[test]
fn a_curve_is_flattened_for_its_size_on_screen() {
    let arch = curve(64, |t| vec2(20.0 + 160.0 * t, 140.0 - 400.0 * t * (1.0 - t)));
    let source = "out << path(vec2(0.02, 0.14), render: stroke(4), color: white)
        .quad_to(vec2(0.1, -0.06), vec2(0.18, 0.14))@mat3_scale(1000, 1000)";
    assert_covers(source, 0.2, |at| distance_to_polyline(&arch, at) - 2.0);
}

#[test]
fn a_warp_curves_fills_and_strokes() {
    let wave = "fn wave(p: vec2) -> vec2 { return vec2(p.x, p.y + 20 * sin(p.x / 20)) }";
    let unwarped = |at: Vec2| at.y - 20.0 * (at.x / 20.0).sin() - 80.0;
    let source = format!("{wave} out << rect(100, 80, 220, 40, color: white)@wave");
    assert_covers(&source, MSAA_ERROR + 0.1, |at| (unwarped(at).abs() - 20.0) / 2.0);

    // A tiny shape that only its warp makes large.
    let source = "out << line(vec2(0, 0), vec2(1, 0), render: stroke(5), color: white)
        @((p: vec2) -> vec2 { return vec2(100, 80) + vec2(cos(p.x * TAU), sin(p.x * TAU)) * 60 })";
    assert_covers(source, 0.2, |at| (at.distance(MIDDLE) - 60.0).abs() - 2.5);
}

#[test]
fn small_text_covers_what_large_text_does() {
    let source = "out << text(vec2(10, 80), \"Rg@é8ж\", 15, color: white)@transform().rotate(20)";
    let mut renderer = renderer();
    let frame = frames(source).next().unwrap();
    let [small, large] = [1.0, 10.0].map(|scale| {
        renderer.draw(&frame, scale).unwrap();
        renderer.read().unwrap()
    });
    let shrink = |at: u32| {
        let x = at % small.width * 10;
        let y = at / small.width * 10;
        let sum: u32 = (0..100).map(|at| u32::from(large.pixel(x + at % 10, y + at / 10)[0])).sum();
        let gray = ((sum + 50) / 100) as u8;
        [gray, gray, gray, 255]
    };
    let pixels = (0..small.width * small.height).flat_map(shrink).collect();
    assert_alike(&small, &Image { pixels, ..small }, 16);
}

#[test]
fn blocks_of_text_meet_without_a_seam() {
    let image = picture("out << text(vec2(10.3, 80), \"██████\", 17, color: white.with_alpha(0.5))");
    for x in 12..70 {
        assert_pixel(&image, (x, 80), [128, 128, 128, 255]);
    }
}

#[test]
fn a_mesh_in_the_frame_changes_no_other_shape() {
    let shapes =
        "out << circle(50.2, 50, 20) << circle(100, 90, 60, render: stroke(2)) << text(vec2(9, 140), \"ag\", 20)
        << rect(130, 40, 50, 9)@transform().rotate(20) << polyline([vec2(9, 9), vec2(90, 30), vec2(20, 70)])";
    let hidden = "out << polygon([vec2(-9, 0), vec2(-5, 0), vec2(-9, 5)])";
    assert_alike(&picture(shapes), &picture(&format!("{shapes} {hidden}")), 1);
}

#[test]
fn a_mesh_may_have_more_vertices_than_16_bits_count() {
    let source = "let points: list[vec2] = []
        for i in 0..70000 { points.push(vec2(100, 80) + vec2(cos(i / 70000 * TAU), sin(i / 70000 * TAU)) * 70) }
        out << polygon(points, color: white)";
    assert_covers(source, MSAA_ERROR + 0.1, |at| at.distance(MIDDLE) - 70.0);
}

#[test]
fn a_frame_with_nothing_to_draw_is_the_background() {
    for source in ["", "out << text(vec2(9, 9), \" \", 9)", "gpu for i in 0..9 { if i > 9 { out << circle(9, 9, 9) } }"]
    {
        let image = picture(&format!("background(blue) {source}"));
        assert!(image.pixels.as_chunks().0.iter().all(|pixel| *pixel == [0, 0, 255, 255]), "{source}");
    }
}

#[test]
fn huge_shapes_keep_their_edges_and_broken_ones_draw_nothing() {
    let image = picture(
        "out << rect(100, 80, 1e12, 20, color: red) << line(vec2(50, -1e9), vec2(50, 1e9), render: stroke(4), color: green)
        out << circle(1e8, 0, 9) << circle(100, 80, 1e30)@transform().scale(1e30) << rect(9, 9, 9, 9)@transform().scale(0)
        out << rect(150, 20, 20, 20)@((p: vec2) -> vec2 { return p * sqrt(-p.x) })",
    );
    let [black, red, green] = [[0, 0, 0, 255], [255, 0, 0, 255], [0, 255, 0, 255]];
    for (at, color) in [((9, 69), black), ((9, 70), red), ((47, 9), black), ((48, 9), green), ((150, 20), black)] {
        assert_pixel(&image, at, color);
    }
}
