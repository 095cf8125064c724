//! Turns a shape that has a colour into elements.

use glam::DVec2;

use super::fill::{MAX_OVERHANG, visible_fill};
use super::markup::{self, MAX_ATTRIBUTE_BYTES, Thousandths, blend_attribute, color_attributes, opacity_attribute};
use super::stroke::{MitredStroke, SharpCorner, collapsed_rect, mitred_stroke, round_stroke, styled_stroke};
use crate::frame::{BlendMode, Geometry, Layer, LineCap, LineJoin, Shape};
use crate::render::common::curve::{Bounds, Curve, Subpath};
use crate::render::common::styled_stroke::StyledStroke;
use crate::render::common::warp::WarpSubdivider;
use crate::render::common::{LocalToPixels, PassContext, fits_f32};
use crate::render::cpu::footprint::{is_plain_corner, placed_rect, round_radius};
use crate::tessellate::CollapsedCorner;
use crate::tessellate::outline::{has_mitred_corners, outline};
use crate::vm::KernelEvaluator;

/// The elements for a shape. There are none if it does not show, since a plotter would follow it off the paper.
pub fn vector_elements(
    context: PassContext,
    layer: &Layer,
    shape: &Shape,
    color: [f32; 4],
    evaluator: &mut KernelEvaluator,
) -> String {
    if color[3] <= 0.0 {
        return String::new();
    }
    let color = if shape.blend == BlendMode::Erase { [0.0, 0.0, 0.0, color[3]] } else { color };
    let blend = blend_attribute(shape.blend);
    let pen = Pen { page: Bounds { min: DVec2::ZERO, max: context.picture_size() }, color, blend };
    let half_width = shape.stroke.map(|width| f64::from(width) * context.scale / 2.0);
    let to_pixels = LocalToPixels::new(context, layer, shape, evaluator);
    if let Some(stroke) = StyledStroke::new(context, &to_pixels, false, evaluator) {
        return pen.styled_stroke(&stroke);
    }
    let affine = to_pixels.affine();
    if let (Some(affine), &Geometry::Circle { center, radius }) = (affine, &shape.geometry)
        && let Some(radius) = round_radius(affine, radius)
        && let Some(element) = pen.circle(affine.transform_point2(center.as_dvec2()), radius, half_width)
    {
        return element;
    }
    let collapsed = if affine.is_none() { to_pixels.collapsed_corners(evaluator) } else { Vec::new() };
    let (subpaths, corners) = match affine {
        Some(affine) => {
            let subpaths = Subpath::of_path(&outline(layer, shape), affine);
            let corners = subpaths.iter().filter(|_| has_mitred_corners(shape)).flat_map(|subpath| &subpath.curves);
            let corners = corners.map(Curve::start).collect();
            (subpaths, corners)
        }
        None => warped_subpaths(to_pixels, shape, &collapsed, evaluator),
    };
    let Some(half_width) = half_width else { return pen.fill(subpaths) };
    if !has_mitred_corners(shape) {
        return pen.stroke(&round_stroke(&subpaths, half_width, pen.page), Vec::new(), half_width, "");
    }
    if let Some(bar) = affine.and_then(|affine| collapsed_rect(&placed_rect(layer, shape, affine)?, half_width)) {
        return pen.fill(vec![bar]);
    }
    let sharp = if affine.is_some() { SharpCorner::Bevelled } else { SharpCorner::Round };
    let MitredStroke { lines, wedges } = mitred_stroke(&subpaths, &corners, &collapsed, sharp, half_width, pen.page);
    pen.stroke(&lines, wedges, half_width, r#" stroke-linejoin="miter""#)
}

/// The outline of a warped shape as short lines, and where its plain corners land. A fill also gets the creases of
/// its folds, which may lie outside its outline.
fn warped_subpaths(
    to_pixels: LocalToPixels,
    shape: &Shape,
    collapsed: &[CollapsedCorner],
    evaluator: &mut KernelEvaluator,
) -> (Vec<Subpath>, Vec<DVec2>) {
    let (mut subdivider, contours) = WarpSubdivider::with_contours(to_pixels, 1.0, evaluator);
    if shape.stroke.is_none() {
        let contours = subdivider.mesh(&contours).contours();
        return (contours.iter().filter_map(|points| Subpath::through(points)).collect(), Vec::new());
    }
    let mut subpaths = Vec::new();
    let mut corners = Vec::new();
    for contour in &contours {
        let vertices = subdivider.subdivide_contour(contour);
        let at_corners = vertices.iter().filter(|vertex| is_plain_corner(shape, contour, collapsed, vertex.local));
        corners.extend(at_corners.map(|vertex| vertex.pixel));
        let points: Vec<DVec2> = vertices.iter().map(|vertex| vertex.pixel).collect();
        subpaths.extend(points.split(|&at| !fits_f32(at)).filter_map(Subpath::through));
    }
    (subpaths, corners)
}

/// What all the elements of one shape share.
struct Pen<'a> {
    page: Bounds,
    color: [f32; 4],
    blend: &'a str,
}

impl Pen<'_> {
    /// A `circle` element, or no text if it does not show. With `None` it has to be cut, as a path.
    fn circle(&self, center: DVec2, radius: f64, half_width: Option<f64>) -> Option<String> {
        let outer = radius + half_width.unwrap_or(0.0);
        if !fits_f32(center) || self.page.nearest(center).distance(center) >= outer {
            return Some(String::new());
        }
        let is_within =
            |margin: f64| [-radius, radius].iter().all(|&way| self.page.grown(margin).contains(center + way));
        match half_width {
            Some(half_width) if half_width < radius => {
                let surrounds_page = self.page.corners().iter().all(|at| at.distance(center) <= radius - half_width);
                let attributes = self.stroke_attributes(self.color, half_width) + self.blend;
                (is_within(half_width) && !surrounds_page).then(|| markup::circle(center, radius, &attributes))
            }
            // A stroke that leaves no hole is a disc. Viewers would draw a hole where it passes the centre.
            Some(_) | None => is_within(MAX_OVERHANG).then(|| markup::circle(center, outer, &self.fill_attributes())),
        }
    }

    fn fill(&self, subpaths: Vec<Subpath>) -> String {
        // A fill cannot be divided among paths, since all its edges decide what is inside.
        let data = markup::path_data(&visible_fill(subpaths, self.page), usize::MAX);
        data.iter().map(|data| markup::path(data, &self.fill_attributes())).collect()
    }

    /// A stroke along `subpaths`, with filled `wedges` for some of its joins.
    fn stroke(&self, subpaths: &[Subpath], wedges: Vec<Subpath>, half_width: f64, join: &str) -> String {
        let [r, g, b, alpha] = self.color;
        let opaque = Pen { page: self.page, color: [r, g, b, 1.0], blend: "" };
        let wedges = opaque.fill(wedges);
        match markup::path_data(subpaths, MAX_ATTRIBUTE_BYTES).as_slice() {
            [] if wedges.is_empty() => String::new(),
            [data] if wedges.is_empty() => {
                markup::path(data, &(self.stroke_attributes(self.color, half_width) + join + self.blend))
            }
            // The group is blended as one, so the stroke grows no bolder where its paths cross.
            parts => {
                let attributes = self.stroke_attributes(opaque.color, half_width) + join;
                let paths: String = parts.iter().map(|data| markup::path(data, &attributes)).collect();
                format!("<g{}{}>\n{paths}{wedges}</g>\n", opacity_attribute("opacity", alpha), self.blend)
            }
        }
    }

    /// Each dash is a subpath of its own, since a plotter's driver may not know `stroke-dasharray`.
    fn styled_stroke(&self, stroke: &StyledStroke) -> String {
        let cap = match stroke.nib.cap {
            LineCap::Round => "",
            LineCap::Butt => r#" stroke-linecap="butt""#,
            LineCap::Square => r#" stroke-linecap="square""#,
        };
        let join = match stroke.nib.join {
            LineJoin::Round => "",
            LineJoin::Miter => r#" stroke-linejoin="miter""#,
            LineJoin::Bevel => r#" stroke-linejoin="bevel""#,
        };
        let (lines, outlines) = styled_stroke(stroke, self.page);
        self.stroke(&lines, outlines, stroke.nib.half_width, &[cap, join].concat())
    }

    fn fill_attributes(&self) -> String {
        color_attributes("fill", self.color) + self.blend
    }

    fn stroke_attributes(&self, color: [f32; 4], half_width: f64) -> String {
        format!(r#" fill="none"{} stroke-width="{}""#, color_attributes("stroke", color), Thousandths(half_width * 2.0))
    }
}
