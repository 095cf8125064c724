//! The methods that measure a shape.

use std::sync::Arc;

use glam::DVec2;

use super::Cpu::Native;
use super::outline::{Contour, Outline, rect_center};
use super::{Builtin, NativeCall, row};
use crate::heap::{Fault, ObjectFlags, number_text};
use crate::types::{ShapeKind, ShapeValue, arc_angles};

/// A length is a whole number of spacings if it is within this share of one.
const ROUNDING: f64 = 1e-6;

pub fn rows() -> Vec<Builtin> {
    vec![
        row(
            "shape.length() -> float",
            "The length of the outline. Like the rest of these, it leaves out the shape's transforms.",
            Native(|call| {
                let length = outline(call)?.length();
                call.set_result(length)
            }),
        ),
        row(
            "shape.point_at(t: float) -> vec2",
            "The point at this share of the length, from 0 to 1.",
            Native(point_at),
        ),
        row(
            "shape.points(spacing: float) -> list[vec2]",
            "Points this far apart along each contour of the outline, or of a text's glyphs.",
            Native(points),
        ),
        row(
            "shape.contains(p: vec2) -> bool",
            "Whether the point is inside the shape or on its edge.",
            Native(contains),
        ),
    ]
}

fn outline(call: &mut NativeCall) -> Result<Arc<Outline>, Fault> {
    let origin = call.world.settings.origin.unwrap_or_default();
    call.world.measured.outline(ShapeValue::from_slots(call.args), call.heap, &mut call.world.fonts, origin)
}

fn point_at(call: &mut NativeCall) -> Result<(), Fault> {
    let outline = outline(call)?;
    let distance = call.args[ShapeValue::SLOTS].clamp(0.0, 1.0) * outline.length();
    let position = ShapeValue::from_slots(call.args).position.into();
    outline.point_after(distance).unwrap_or(position).write_to_slice(call.out);
    Ok(())
}

fn points(call: &mut NativeCall) -> Result<(), Fault> {
    let spacing = call.args[ShapeValue::SLOTS];
    if spacing.is_nan() || spacing <= 0.0 {
        return Err(Fault::new(format!("the spacing of points must be above 0, not {}", number_text(spacing))));
    }
    let outline = outline(call)?;
    // The end of a closed contour is its start again, so it is left out.
    let count = |contour: &Contour| {
        let spacings = contour.length() / spacing;
        (if contour.is_closed { (spacings - ROUNDING).ceil() } else { (spacings + ROUNDING).floor() + 1.0 }).max(1.0)
    };
    let total: f64 = outline.contours.iter().map(count).sum();
    call.heap.check_room((total * size_of::<DVec2>() as f64).min(f64::from(u32::MAX) * 1024.0) as u64)?;
    let mut coordinates = Vec::new();
    for contour in &outline.contours {
        for index in 0..count(contour) as usize {
            let distance = if index > 0 { index as f64 * spacing } else { 0.0 };
            coordinates.extend(contour.point_after(distance).to_array());
        }
    }
    let list = call.heap.allocate(&coordinates, ObjectFlags::LEAF)?;
    call.set_result(list)
}

fn contains(call: &mut NativeCall) -> Result<(), Fault> {
    let shape = ShapeValue::from_slots(call.args);
    let point = DVec2::from_slice(&call.args[ShapeValue::SLOTS..]);
    let (offset, extent) = (point - DVec2::from(shape.position), DVec2::from(shape.extent).abs());
    let is_inside = match shape.kind() {
        ShapeKind::Circle => offset.length() <= extent.x,
        ShapeKind::Ellipse => (offset / extent).length() <= 1.0,
        ShapeKind::Arc => {
            let (start, sweep) = arc_angles(shape.detail);
            let is_in_sweep = (offset.to_angle() - start).rem_euclid(std::f64::consts::TAU) <= sweep;
            sweep > 0.0 && offset.length() <= extent.x && (is_in_sweep || offset == DVec2::ZERO)
        }
        ShapeKind::Rect => {
            let radius = shape.corner_radius();
            let center = rect_center(shape, call.world.settings.origin.unwrap_or_default());
            let beyond = (point - center).abs() - (extent / 2.0 - radius);
            !beyond.is_nan() && beyond.max(DVec2::ZERO).length() <= radius
        }
        ShapeKind::Line | ShapeKind::Point | ShapeKind::Polyline | ShapeKind::Curve => false,
        ShapeKind::Triangle | ShapeKind::Polygon | ShapeKind::Path | ShapeKind::Text => outline(call)?.encloses(point),
    };
    call.set_result(is_inside)
}
