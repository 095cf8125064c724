//! Keeps lyon from dropping a needle, which is the area between two long edges that meet at a tiny angle.
//!
//! lyon merges such edges as far as the end of the shorter one, however far apart they are by then. Cutting them into
//! short pieces makes it stop where their gap passes the tolerance. It also merges two nearly level edges that leave a
//! point in opposite directions, as a flat roof's do. Tilting the outline takes those off the level.

use glam::Vec2;
use lyon::math::{Angle, Point, Transform, Vector};
use lyon::path::{Event, Path};

/// lyon merges two edges that leave a point at less than this angle, in radians.
const MERGED_ANGLE: f32 = 5e-5;
/// In radians. It is small, so that it rounds little, and is no slope that a script is likely to give an edge.
const TILT: f32 = 0.00137;

/// The outline to give to lyon, and the rotation that takes lyon's vertices back. Most outlines are left as they are.
pub fn without_needles(path: Path, tolerance: f32) -> (Path, Vec2) {
    match cut_needles(&path, tolerance) {
        Some(cut) => (cut.transformed(&Transform::rotation(Angle::radians(TILT))), Vec2::from_angle(-TILT)),
        None => (path, Vec2::X),
    }
}

/// The same outline with the sides of its needles in pieces, or `None` if it has none. Only a line that is nearly
/// parallel to another can be such a side, and exactly parallel ones lose nothing.
fn cut_needles(path: &Path, tolerance: f32) -> Option<Path> {
    let longest = tolerance / MERGED_ANGLE;
    let long_lines = path.iter().filter_map(line_of).map(|[from, to]| to - from).filter(|line| line.length() > longest);
    let mut headings = Vec::new();
    for heading in long_lines.map(heading) {
        headings.push(heading);
        // The two ends of the range of headings are the same direction.
        headings.extend((heading.abs() > 1.0 - MERGED_ANGLE).then(|| heading - 2.0 * heading.signum()));
    }
    headings.sort_unstable_by(f32::total_cmp);
    if headings.array_windows().all(|[first, second]| second - first > MERGED_ANGLE) {
        return None;
    }
    let has_heading = |least: f32, most: f32| {
        headings.get(headings.partition_point(|&other| other < least)).is_some_and(|&other| other <= most)
    };
    let pieces = |[from, to]: [Point; 2]| {
        let (length, own) = ((to - from).length(), heading(to - from));
        let harmless = tolerance / length / 2.0;
        let is_side =
            has_heading(own - MERGED_ANGLE, own - harmless) || has_heading(own + harmless, own + MERGED_ANGLE);
        if is_side { (length / longest).ceil() as u32 } else { 1 }
    };
    if path.iter().filter_map(line_of).all(|line| pieces(line) <= 1) {
        return None;
    }
    let mut cut = Path::builder();
    for event in path {
        if let Some(line @ [from, to]) = line_of(event) {
            let count = pieces(line);
            for piece in 1..count {
                cut.line_to(from.to_f64().lerp(to.to_f64(), f64::from(piece) / f64::from(count)).to_f32());
            }
        }
        cut.path_event(event);
    }
    Some(cut.build())
}

/// A fill closes every contour, so the end of one is a line too.
fn line_of(event: Event<Point, Point>) -> Option<[Point; 2]> {
    match event {
        Event::Line { from, to } | Event::End { last: from, first: to, .. } => Some([from, to]),
        Event::Begin { .. } | Event::Quadratic { .. } | Event::Cubic { .. } => None,
    }
}

/// Stands for a line's angle, whichever way it runs. It goes from -1 to 1, at between half and all of the angle's rate.
fn heading(line: Vector) -> f32 {
    line.x * line.y.signum() / (line.x.abs() + line.y.abs())
}
