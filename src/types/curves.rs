//! What the numbers of an `arc` and of a `curve` mean, for drawing and for measuring alike.

use glam::DVec2;

use super::DEGREES_IN_TURN;

/// The angle at which an arc starts and the angle that it spans, in radians, given its ends in degrees. It always runs
/// from +x toward +y, and for a whole turn at most. `arc_form` in `shaders/draw/loops.wgsl` has the same rule.
pub fn arc_angles([from, to]: [f64; 2]) -> (f64, f64) {
    let span = to - from;
    let sweep = if span.abs() >= DEGREES_IN_TURN { DEGREES_IN_TURN } else { span.rem_euclid(DEGREES_IN_TURN) };
    ((from % DEGREES_IN_TURN).to_radians(), sweep.to_radians())
}

/// The uniform Catmull-Rom spline through some points, as the two control points and the end of each cubic curve. The
/// first and the last point stand in for their own missing neighbours.
pub fn catmull_rom(coordinates: &[f64]) -> impl Iterator<Item = [DVec2; 3]> {
    let points = coordinates.as_chunks::<2>().0;
    let at = move |index: usize| DVec2::from(points[index.min(points.len() - 1)]);
    (1..points.len()).map(move |end| {
        let [before, from, to, after] = [end.saturating_sub(2), end - 1, end, end + 1].map(at);
        [from + (to - before) / 6.0, to - (after - from) / 6.0, to]
    })
}
