//! Holds both renderers to the exact area that a shape covers of each pixel, which is found here along many lines.

use std::f64::consts::TAU;

use glam::{DMat2, DVec2, dvec2};

use crate::command::{Folder, small};

/// The side of a cell in pixels. Each shape has a cell of its own, and its coordinates are from the cell's middle.
const CELL: u32 = 16;
const LINES_PER_ROW: u32 = 2048;
/// Half a level for the rounding to 8 bits, and as much for each of a pixel's edges.
const EXACT: f64 = 2.0 / 255.0;
/// An edge may be off by half the distance between 32 scan lines, and a thin shape has two.
const SCANNED: f64 = EXACT + 1.0 / 32.0;

struct Specimen {
    /// The shape, with any transform ops.
    source: String,
    /// Polygons whose union is its ink. Each fills by the non-zero rule.
    ink: Vec<Vec<DVec2>>,
}

fn sides(polygon: &[DVec2]) -> impl Iterator<Item = (DVec2, DVec2)> {
    polygon.iter().copied().zip(polygon.iter().copied().cycle().skip(1))
}

/// The intervals of a horizontal line that are inked, in order of their starts. They may overlap.
fn inked_intervals(ink: &[Vec<DVec2>], y: f64) -> Vec<(f64, f64)> {
    let mut intervals = Vec::new();
    for polygon in ink {
        let crossing = |(from, to): (DVec2, DVec2)| {
            let x = from.x + (to.x - from.x) * (y - from.y) / (to.y - from.y);
            ((from.y < y) != (to.y < y)).then_some((x, if from.y < y { 1 } else { -1 }))
        };
        let mut crossings = Vec::from_iter(sides(polygon).filter_map(crossing));
        crossings.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut winding = 0;
        for [(start, change), (end, _)] in crossings.array_windows() {
            winding += change;
            intervals.extend((winding != 0).then_some((*start, *end)));
        }
    }
    intervals.sort_by(|a, b| a.0.total_cmp(&b.0));
    intervals
}

/// The inked part of each pixel in a row of a cell.
fn areas_in_row(ink: &[Vec<DVec2>], row: u32) -> [f64; CELL as usize] {
    let middle = f64::from(CELL / 2);
    let mut areas = [0.0; CELL as usize];
    for line in 0..LINES_PER_ROW {
        let y = f64::from(row) + (f64::from(line) + 0.5) / f64::from(LINES_PER_ROW) - middle;
        let mut x = 0.0_f64;
        for (start, end) in inked_intervals(ink, y) {
            x = x.max(start + middle);
            while x < end + middle {
                let next = (x.floor() + 1.0).min(end + middle);
                areas[x as usize] += (next - x) / f64::from(LINES_PER_ROW);
                x = next;
            }
        }
    }
    areas
}

/// `tolerances` are for the GPU and for the reference renderer.
#[track_caller]
fn assert_exact(specimens: &[Specimen], tolerances: [f64; 2]) {
    let mut script = format!("resolution({}, {CELL}) origin(top_left)\n", specimens.len() as u32 * CELL);
    for (cell, specimen) in (0..).zip(specimens) {
        script += &format!("out << {}@mat3_translate({}, {})\n", specimen.source, cell * CELL + CELL / 2, CELL / 2);
    }
    let folder = Folder::with_script(&small(&script));
    let pictures = ["gpu", "cpu"].map(|backend| (backend, folder.render(&format!("--backend {backend}"))));
    for (cell, specimen) in (0..).zip(specimens) {
        let mut total = 0.0;
        let row = |y| (0..).zip(areas_in_row(&specimen.ink, y)).map(move |(x, area)| (x, y, area));
        for (x, y, area) in (0..CELL).flat_map(row) {
            total += area;
            for ((backend, picture), tolerance) in pictures.iter().zip(tolerances) {
                let found = f64::from(picture.pixel(cell * CELL + x, y)[0]) / 255.0;
                assert!((found - area).abs() <= tolerance, "{backend}, shape {cell}: {x},{y} is {found}, not {area}");
            }
        }
        assert!(total > 0.1, "shape {cell} has no ink to judge");
    }
}

/// The matrix that turns by `before` degrees, scales y and turns by `after`, as a script gives it and as a value.
fn squash(before: f64, scale: f64, after: f64) -> (String, DMat2) {
    let turn = |degrees: f64| DMat2::from_angle(degrees.to_radians());
    let source = format!("(mat3_rotate({after}) * mat3_scale(1, {scale}) * mat3_rotate({before}))");
    (source, turn(after) * DMat2::from_diagonal(dvec2(1.0, scale)) * turn(before))
}

fn sdf_polygon(points: &[DVec2], (source, matrix): (String, DMat2)) -> Specimen {
    let list = Vec::from_iter(points.iter().map(|at| format!("vec2({}, {})", at.x, at.y))).join(", ");
    let ink = vec![points.iter().map(|&at| matrix * at).collect()];
    Specimen { source: format!("polygon([{list}], color: white, render: sdf)@{source}"), ink }
}

/// Points that jump about within 5 pixels of the middle, on multiples of `grid`.
fn scribble(seed: u32, count: u32, grid: f64) -> Vec<DVec2> {
    let coordinate = |index: u32| ((f64::from(index * index + seed * 1000) * 1.7).sin() * 5.0 / grid).round() * grid;
    (0..count).map(|index| dvec2(coordinate(2 * index), coordinate(2 * index + 1))).collect()
}

#[test]
fn sdf_polygons_may_cross_themselves_under_any_matrix() {
    let specimens = (1..=6).map(|seed| {
        let matrix = squash(f64::from(seed) * 31.0, [1.0, -0.6, 0.03][seed as usize % 3], f64::from(seed) * 17.0);
        sdf_polygon(&scribble(seed, 2 + seed * 2, 0.001), matrix)
    });
    assert_exact(&Vec::from_iter(specimens), [EXACT; 2]);
}

#[test]
fn sdf_edges_may_lie_on_each_other_and_on_the_sides_of_pixels() {
    let on_grid = (1..=4).map(|seed| scribble(seed, 10, 2.5));
    let outlines = on_grid.chain([scribble(9, 3, 0.001).repeat(2)]);
    assert_exact(&Vec::from_iter(outlines.map(|points| sdf_polygon(&points, squash(0.0, 1.0, 0.0)))), [EXACT; 2]);
}

#[test]
fn an_intricate_sdf_polygon_is_exact_and_a_tangle_nearly_so() {
    let spoke = |index: u32| DVec2::from_angle(f64::from(index) / 200.0 * TAU) * [7.0, 1.0][index as usize % 2];
    assert_exact(&[sdf_polygon(&Vec::from_iter((0..200).map(spoke)), squash(0.0, 1.0, 0.0))], [EXACT; 2]);
    assert_exact(&[sdf_polygon(&scribble(1, 120, 0.001), squash(0.0, 1.0, 20.0))], [SCANNED, EXACT]);
}

#[test]
fn a_sheared_rect_is_exact_however_thin() {
    let specimens = [(30.0, 0.5, 10.0), (332.0, -0.01, 254.0), (45.0, 0.05, 0.0)].map(|(before, scale, after)| {
        let (source, matrix) = squash(before, scale, after);
        let corners = [(-4.0, -3.0), (4.0, -3.0), (4.0, 3.0), (-4.0, 3.0)].map(|at| matrix * DVec2::from(at));
        Specimen { source: format!("rect(0, 0, 8, 6, color: white)@{source}"), ink: vec![corners.to_vec()] }
    });
    assert_exact(&specimens, [EXACT; 2]);
}

/// A stroke as SVG defines it: a rectangle on each side, and at each corner a mitre, or a bevel past the limit of 4.
fn svg_stroke(corners: &[DVec2], half_width: f64) -> Vec<Vec<DVec2>> {
    let mut ink = Vec::new();
    for (index, (from, to)) in sides(corners).enumerate() {
        let [along, next] = [to - from, corners[(index + 2) % corners.len()] - to].map(DVec2::normalize);
        let [first, second] = [along, next].map(|side| side.perp() * -along.perp_dot(next).signum() * half_width);
        let tip = (first + second) / (1.0 + along.dot(next));
        let tip = if tip.length() <= 4.0 * half_width { tip } else { first };
        ink.push(vec![from + first, to + first, to - first, from - first]);
        ink.push(vec![to, to + first, to + tip, to + second]);
    }
    ink
}

#[test]
fn the_stroke_of_a_sheared_rect_is_mitred_or_bevelled_as_in_svg() {
    // At 45 degrees, a scale of 0.258 gives the sharpest corner that is mitred.
    let matrices = [(45.0, 0.27, 0.0), (45.0, 0.25, 0.0), (45.0, -0.25, 70.0), (30.0, 0.01, 20.0), (20.0, 0.8, 5.0)];
    let specimens = matrices.map(|(before, scale, after)| {
        let (source, matrix) = squash(before, scale, after);
        let corners = [(-3.0, -3.0), (3.0, -3.0), (3.0, 3.0), (-3.0, 3.0)].map(|at| matrix * DVec2::from(at));
        let source = format!("rect(0, 0, 6, 6, color: white, render: stroke(1.5))@{source}");
        Specimen { source, ink: svg_stroke(&corners, 0.75) }
    });
    assert_exact(&specimens, [EXACT; 2]);
}
