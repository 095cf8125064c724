//! Cuts triangles along a grid, so that warping their corners follows the curves of a warp.
//!
//! Two triangles that share an edge cut it at the very same points, which leaves no cracks once they are warped.

use glam::Vec2;

/// Gives the parts of a triangle in each square cell, as triangles.
pub fn cut(triangle: [Vec2; 3], cell: f32, mut part: impl FnMut([Vec2; 3])) {
    slice(triangle.to_vec(), 0, cell, &mut |column| {
        slice(column.to_vec(), 1, cell, &mut |polygon| {
            for &[b, c] in polygon[1..].array_windows() {
                part([polygon[0], b, c]);
            }
        });
    });
}

/// Gives the parts of a convex polygon between the grid's lines across one axis.
fn slice(mut rest: Vec<Vec2>, axis: usize, cell: f32, part: &mut dyn FnMut(&[Vec2])) {
    let (low, high) = rest.iter().fold((f32::MAX, f32::MIN), |(low, high), at| (low.min(at[axis]), high.max(at[axis])));
    let mut before = Vec::new();
    let mut after = Vec::new();
    for line in (low / cell).floor() as i64 + 1..(high / cell).ceil() as i64 {
        let line = line as f32 * cell;
        for (&from, &to) in rest.iter().zip(rest.iter().cycle().skip(1)) {
            if from[axis] <= line {
                before.push(from);
            }
            if from[axis] >= line {
                after.push(from);
            }
            // The ends are ordered so that both triangles on an edge compute the same crossing.
            let (near, far) = if from[axis] < to[axis] { (from, to) } else { (to, from) };
            if near[axis] < line && line < far[axis] {
                let mut crossing = near + (far - near) * ((line - near[axis]) / (far[axis] - near[axis]));
                crossing[axis] = line;
                before.push(crossing);
                after.push(crossing);
            }
        }
        if before.len() > 2 {
            part(&before);
        }
        std::mem::swap(&mut rest, &mut after);
        before.clear();
        after.clear();
    }
    if rest.len() > 2 {
        part(&rest);
    }
}

#[cfg(test)]
mod tests {
    use glam::vec2;

    use super::*;

    #[test]
    fn neighbours_cut_their_shared_edge_alike() {
        let a = vec2(0.3, 0.1);
        let b = vec2(9.73, 6.81);
        let on_edge = |triangle| {
            let mut points = Vec::new();
            cut(triangle, 0.5, |part| {
                assert!(part.iter().all(|at| (*at - part[0]).abs().max_element() <= 0.5));
                points.extend(part.into_iter().filter(|at| (*at - a).perp_dot(b - a).abs() < 1e-4));
            });
            points.sort_by(|p, q| p.x.total_cmp(&q.x));
            points.dedup();
            points
        };
        let points = on_edge([a, b, vec2(0.0, 8.0)]);
        assert!(points.len() > 30);
        assert_eq!(points, on_edge([b, a, vec2(8.0, -1.0)]));
    }
}
