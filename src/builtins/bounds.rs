//! The bounds of the shapes that keep their geometry on the heap, over which `color: picture` stretches a picture.

use glam::DVec2;

use super::NativeCall;
use super::text::text_size;
use crate::heap::Fault;
use crate::types::{PathVerb, ShapeKind, catmull_rom};

/// Gives a position and a size for the shape that is being pushed. Only then are they known, as a path is given its
/// paint when it has nothing but its start.
///
/// The position is the middle of the bounds, but for a text the point of them that its anchor names.
pub fn bounds(call: &mut NativeCall) -> Result<(), Fault> {
    let shape = call.world.painted_shape;
    let start = DVec2::from(shape.position);
    let data = call.heap.slots(shape.data);
    let (position, size) = match shape.kind() {
        ShapeKind::Text => (start, text_size(call, &shape)?),
        ShapeKind::Polygon | ShapeKind::Polyline => around(start, data.as_chunks().0.iter().map(|&point| point.into())),

        ShapeKind::Path => around(start, path_cubics(start, shape.path_commands(data)).flat_map(extreme_points)),
        ShapeKind::Curve => {
            let starts = data.as_chunks().0.iter().map(|&point| DVec2::from(point));
            let cubics = starts.zip(catmull_rom(data)).map(|(from, [first, second, to])| [from, first, second, to]);
            around(start, cubics.flat_map(extreme_points))
        }
        ShapeKind::Circle
        | ShapeKind::Ellipse
        | ShapeKind::Rect
        | ShapeKind::Line
        | ShapeKind::Point
        | ShapeKind::Triangle
        | ShapeKind::Arc => {
            // The checker writes out the bounds of these, so that a `gpu` loop can compute them.
            (start, DVec2::ZERO)
        }
    };
    call.out.copy_from_slice(&[position.x, position.y, size.x, size.y]);
    Ok(())
}

/// The middle and the size of the box around some points.
fn around(first: DVec2, others: impl IntoIterator<Item = DVec2>) -> (DVec2, DVec2) {
    let (min, max) = others.into_iter().fold((first, first), |(min, max), point| (min.min(point), max.max(point)));
    (min.midpoint(max), max - min)
}

/// Each command of a path as the control points of a cubic curve.
fn path_cubics<'p>(
    mut start: DVec2,
    commands: impl Iterator<Item = (PathVerb, &'p [f64])>,
) -> impl Iterator<Item = [DVec2; 4]> {
    let mut from = start;
    commands.map(move |(verb, points)| {
        let at = |index: usize| DVec2::from_slice(&points[2 * index..]);
        let cubic = match verb {
            PathVerb::Close => [from, from, start, start],
            PathVerb::Line => [from, from, at(0), at(0)],
            PathVerb::Quadratic => [from, from.lerp(at(0), 2.0 / 3.0), at(1).lerp(at(0), 2.0 / 3.0), at(1)],
            PathVerb::Cubic => [from, at(0), at(1), at(2)],
            PathVerb::Move => {
                start = at(0);
                [start; 4]
            }
        };
        from = cubic[3];
        cubic
    })
}

/// The end of a cubic curve, and the points where it turns back along an axis.
fn extreme_points([from, first, second, to]: [DVec2; 4]) -> impl Iterator<Item = DVec2> {
    // A third of the cubic's derivative is `a t² + 2 b t + c`.
    let c = first - from;
    let b = second - first - c;
    let a = to - second - c - 2.0 * b;
    let roots = (0..2).flat_map(move |axis| {
        // This form of the roots loses no precision as `a` goes to zero.
        let q = -(b[axis] + (b[axis] * b[axis] - a[axis] * c[axis]).sqrt().copysign(b[axis]));
        [q / a[axis], c[axis] / q]
    });
    roots.filter(|t| (0.0..1.0).contains(t)).map(move |t| from + t * (3.0 * c + t * (3.0 * b + t * a))).chain([to])
}
