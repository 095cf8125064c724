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

/// The lines of an outline that may be the sides of needles. Only a line that is nearly parallel to another can be one,
/// and exactly parallel ones lose nothing.
pub struct Needles<'a> {
    path: &'a Path,
    /// A needle may be lost where it is thinner than this.
    tolerance: f32,
    /// The [`heading`] of each line that is longer than a piece, in order.
    headings: Vec<f32>,
}

impl<'a> Needles<'a> {
    /// Gives `None` if no line needs to be cut, as in most outlines.
    pub fn find(path: &'a Path, tolerance: f32) -> Option<Needles<'a>> {
        let lines = path.iter().filter_map(line_of).map(|[from, to]| to - from);
        let mut headings = Vec::new();
        for heading in lines.filter(|line| line.length() > max_piece_length(tolerance)).map(heading) {
            headings.push(heading);
            // The two ends of the range of headings are the same direction.
            headings.extend((heading.abs() > 1.0 - MERGED_ANGLE).then(|| heading - 2.0 * heading.signum()));
        }
        headings.sort_unstable_by(f32::total_cmp);
        if headings.array_windows().all(|[first, second]| second - first > MERGED_ANGLE) {
            return None;
        }
        Some(Needles { path, tolerance, headings }).filter(|needles| needles.cuts() > 0)
    }

    /// How many vertices [`Needles::cut`] adds.
    pub fn cuts(&self) -> usize {
        self.path.iter().filter_map(line_of).map(|line| self.pieces(line) as usize - 1).sum()
    }

    /// The outline to give to lyon, and the rotation that takes lyon's vertices back.
    pub fn cut(&self) -> (Path, Vec2) {
        let mut cut = Path::builder();
        for event in self.path {
            if let Some(line @ [from, to]) = line_of(event) {
                let count = self.pieces(line);
                for piece in 1..count {
                    cut.line_to(from.to_f64().lerp(to.to_f64(), f64::from(piece) / f64::from(count)).to_f32());
                }
            }
            cut.path_event(event);
        }
        (cut.build().transformed(&Transform::rotation(Angle::radians(TILT))), Vec2::from_angle(-TILT))
    }

    /// Into how many pieces a line is cut, which is 1 unless it is the side of a needle.
    fn pieces(&self, [from, to]: [Point; 2]) -> u32 {
        let (length, own) = ((to - from).length(), heading(to - from));
        // A line whose heading is nearer than this stays within the tolerance of this one for its whole length, so
        // merging the two loses nothing. It is halved because a heading may change at half the rate of the angle.
        let min_difference = self.tolerance / length / 2.0;
        let is_side = self.has_heading_in(own - MERGED_ANGLE, own - min_difference)
            || self.has_heading_in(own + min_difference, own + MERGED_ANGLE);
        if is_side { (length / max_piece_length(self.tolerance)).ceil().max(1.0) as u32 } else { 1 }
    }

    fn has_heading_in(&self, least: f32, most: f32) -> bool {
        self.headings.get(self.headings.partition_point(|&other| other < least)).is_some_and(|&other| other <= most)
    }
}

/// Two edges that lyon merges part by less than the tolerance over this length.
fn max_piece_length(tolerance: f32) -> f32 {
    tolerance / MERGED_ANGLE
}

/// A fill closes every contour, so the end of one is a line too.
pub fn line_of(event: Event<Point, Point>) -> Option<[Point; 2]> {
    match event {
        Event::Line { from, to } | Event::End { last: from, first: to, .. } => Some([from, to]),
        Event::Begin { .. } | Event::Quadratic { .. } | Event::Cubic { .. } => None,
    }
}

/// Stands for a line's angle, whichever way it runs. It goes from -1 to 1, at between half and all of the angle's rate.
fn heading(line: Vector) -> f32 {
    line.x * line.y.signum() / (line.x.abs() + line.y.abs())
}
