//! What a scene must look like, worked out in f64 from the manual's rules, with none of the product's code.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_2, PI, SQRT_2, TAU};

use glam::{DAffine2, DVec2, DVec4, UVec2, dvec2};

use super::scene::{Blend, Brush, Cap, Contour, Geometry, Join, Origin, Scene, Shape, Step, Warp};
use super::stroke::{Pen, StrokeInk, Trace};
use super::tolerance;

/// How far the model's own outlines stray, in pixels.
const FLATNESS: f64 = 0.005;
/// A mitre reaches at most this many half widths from its corner, which is SVG's default.
pub const MITRE_LIMIT: f64 = 4.0;
/// Dashes are placed by the length of all that comes before them, so their outline is followed this far out of view.
const DASHED_REACH: f64 = 200.0;
/// `clear` is a square with this half side, which is larger than any canvas.
const CLEARED: f64 = 1000.0;
/// A character's cell is this wide, and its glyph stays within this box about the cell's middle, in text sizes.
const CELL_WIDTH: f64 = 0.6;
const GLYPH_REACH: DVec2 = dvec2(0.4, 0.8);

/// Where a shape lies in the picture.
pub struct Footprint {
    size: UVec2,
    /// In pixels. It is exact near the picture, and further off keeps only its winding. A text's is its box.
    outline: Vec<Trace>,
    /// For each pixel, the distance from its centre to the outline, if that is near enough to matter.
    distances: Vec<f64>,
    windings: Vec<i32>,
    /// The stroke's width in pixels.
    stroke: Option<f64>,
    /// Where a stroke's joins and caps are not round.
    corners: Vec<DVec2>,
    /// How many half widths a stroke may reach from its outline away from those, as the caps of its dashes do.
    overhang: f64,
    is_dashed: bool,
    /// What a stroke covers, where that is modelled.
    pub stroke_ink: Option<StrokeInk>,
    /// From the shape's own coordinates to pixels, unless it is warped.
    affine: Option<DAffine2>,
    /// From the shape's own coordinates to fractions of its bounds, from their top left.
    to_bounds: DAffine2,
    /// The outline only bounds the ink.
    is_box: bool,
    /// The ink may lie outside the outline.
    is_folded: bool,
    /// How far rounding to f32 may move an edge, in pixels.
    pub rounding: f64,
    /// The area of its ink within the picture, where there is a formula.
    pub area: Option<f64>,
}

impl Footprint {
    pub fn new(scene: &Scene, shape: &Shape) -> Footprint {
        let size = scene.picture_size();
        let stroke = shape.stroke_width().map(|width| width * scene.scale);
        let route = Route::new(scene, shape);
        let reach = stroke.unwrap_or(0.0).max(1.0) / 2.0 + 3.0;
        let contours = contours(&shape.geometry, scene.origin, stroke.is_none());
        let half_width = stroke.unwrap_or(0.0) / 2.0;
        let (cap, join) = (shape.cap(), shape.join());
        let dash = shape.dash().filter(|_| stroke.is_some()).map(|lengths| lengths.map(|it| it * scene.scale));
        // The far corners of a cap or a join magnify an error in the direction of a chord.
        let (flatness, followed) = if shape.is_styled() {
            (FLATNESS / half_width.max(1.0), reach * MITRE_LIMIT + dash.map_or(0.0, |_| DASHED_REACH))
        } else {
            (FLATNESS, reach)
        };
        let view = View { least: DVec2::splat(-followed), most: size.as_dvec2() + followed, flatness };
        let outline = Vec::from_iter(contours.iter().map(|contour| route.trace(contour, view)));
        let lines = || outline.iter().map(|trace| &trace.points[..]);
        let is_box = matches!(shape.geometry, Geometry::Text { .. });
        let overhang = match (join, cap) {
            (Join::Miter, _) if is_box => MITRE_LIMIT,
            (_, Cap::Square) if dash.is_some() => SQRT_2,
            (Join::Round | Join::Miter | Join::Bevel, _) => 1.0,
        };
        let pen = Pen { half_width, cap, join, dash };
        // The usual stroke is a distance, which `Bounds` and `Covers` test, and under a pixel wide it has no true area.
        let is_analytic = matches!(shape.geometry, Geometry::Arc { .. } | Geometry::Triangle(_))
            || shape.geometry.corner_radius() > 0.0;
        let is_modelled = !is_box && (shape.is_styled() || is_analytic && half_width >= 0.5);
        let extent = contours
            .iter()
            .flat_map(|contour| &contour.curves)
            .map(|curve| curve.at(0.0).length() + curve.speed())
            .fold(0.0, f64::max);
        let (own_middle, own_size) = own_bounds(&shape.geometry, scene.origin);
        let mut footprint = Footprint {
            size,
            distances: distances(lines(), size, reach * overhang),
            windings: windings(lines(), size),
            corners: outline.iter().filter(|_| stroke.is_some()).flat_map(|trace| pen.corners(trace)).collect(),
            overhang,
            is_dashed: dash.is_some(),
            stroke_ink: is_modelled.then(|| pen.ink(&outline, size)).flatten(),
            outline,
            stroke,
            affine: route.affine(),
            to_bounds: DAffine2::from_scale_angle_translation(scene.origin.axes() / own_size, 0.0, DVec2::splat(0.5))
                * DAffine2::from_translation(-own_middle),
            is_box,
            // The model of a text is its box, and a fold may lay the strokes inside that box past its outline.
            is_folded: shape.is_folded_fill()
                || matches!(shape.geometry, Geometry::Text { .. }) && shape.warps().any(Warp::folds),
            rounding: extent * route.greatest_stretch(DVec2::ZERO, 0.0) * tolerance::F32_ROUNDING,
            area: None,
        };
        footprint.area = footprint.known_area(&shape.geometry).filter(|_| !shape.is_styled());
        footprint
    }

    fn index(&self, pixel: UVec2) -> usize {
        (pixel.y * self.size.x + pixel.x) as usize
    }

    /// An edge that is further than this from a pixel's centre misses the pixel.
    fn margin(&self) -> f64 {
        FRAC_1_SQRT_2 + tolerance::CURVE + FLATNESS + self.rounding
    }

    pub fn must_be_empty(&self, pixel: UVec2) -> bool {
        // What is thinner than a pixel is drawn one pixel wide.
        let half_width = self.stroke.unwrap_or(0.0).max(1.0) / 2.0;
        let is_filled = self.is_box || self.stroke.is_none();
        let is_inside = is_filled && self.windings[self.index(pixel)] != 0;
        let mitre_reach = (half_width + self.margin()) * MITRE_LIMIT;
        !self.is_folded
            && !is_inside
            && self.distances[self.index(pixel)] > half_width * self.overhang + self.margin()
            && self.corners.iter().all(|corner| corner.distance(center(pixel)) > mitre_reach)
    }

    pub fn must_be_full(&self, pixel: UVec2) -> bool {
        let distance = self.distances[self.index(pixel)];
        let is_deep = match self.stroke {
            None => self.windings[self.index(pixel)] != 0 && distance > self.margin(),
            // A bevel cuts off part of the disc about a corner.
            Some(width) => {
                distance < width / 2.0 - self.margin()
                    && self.corners.iter().all(|corner| corner.distance(center(pixel)) > width / 2.0 + self.margin())
            }
        };
        is_deep && !self.is_box && !self.is_dashed
    }

    /// The least coverage of a pixel that the middle of a stroke passes through.
    pub fn least_on_stroke(&self, pixel: UVec2) -> Option<f64> {
        let width = self.stroke.filter(|_| !self.is_box && !self.is_dashed)?;
        let is_at_corner = self.corners.iter().any(|corner| corner.distance(center(pixel)) < 1.0);
        let is_crossed = self.distances[self.index(pixel)] + self.rounding < 0.25 && !is_at_corner;
        // The least that a stroke can be is a dot, and the pixel then holds over half of one that is a pixel wide.
        is_crossed.then(|| width.min(1.0).powi(2) * PI / 8.0)
    }

    /// The length of the outline within the picture, roughly: the pixels whose centres lie in a band one pixel wide.
    pub fn visible_length(&self) -> f64 {
        self.distances.iter().filter(|&&distance| distance <= 0.5).count() as f64
    }

    /// Its maps, if each pixel shows just one point of the shape.
    fn way_back(&self) -> Option<WayBack> {
        let to_point = self.affine.filter(|affine| affine.matrix2.determinant() != 0.0)?.inverse();
        Some(WayBack { to_point, to_fractions: self.to_bounds * to_point })
    }

    fn known_area(&self, geometry: &Geometry) -> Option<f64> {
        let size = self.size.as_dvec2();
        let Some(width) = self.stroke else {
            let is_simple = match geometry {
                Geometry::Circle { .. } | Geometry::Ellipse { .. } | Geometry::Rect { .. } => true,
                Geometry::Arc { .. } | Geometry::Triangle(_) | Geometry::Clear => true,
                Geometry::Polygon(points) => points.len() == 3,
                Geometry::Line(_)
                | Geometry::Point(_)
                | Geometry::Polyline(_)
                | Geometry::Curve(_)
                | Geometry::Path(_)
                | Geometry::Text { .. } => false,
            };
            return (is_simple && !self.is_folded)
                .then(|| self.outline.iter().map(|trace| clipped_area(trace.points.clone(), size)).sum());
        };
        let affine = self.affine?;
        let capsule = |ends: [DVec2; 2], radius: f64| {
            clipped_area(capsule(ends.map(|end| affine.transform_point2(end)), radius), size)
        };
        let (half_width, faintness) = (width.max(1.0) / 2.0, width.min(1.0));
        match *geometry {
            Geometry::Line(ends) => Some(capsule(ends, half_width) * faintness),
            Geometry::Point(at) => Some(capsule([at; 2], half_width) * faintness),
            Geometry::Circle { center, radius } => {
                let (across, down) = (affine.x_axis, affine.y_axis);
                let is_round = (across.length() - down.length()).abs() + across.dot(down).abs() < 1e-9;
                let radius = radius.abs() * across.length();
                let disc = |radius: f64| capsule([center; 2], radius.max(0.0));
                is_round.then(|| (disc(radius + half_width) - disc(radius - half_width)) * faintness)
            }
            Geometry::Ellipse { .. }
            | Geometry::Rect { .. }
            | Geometry::Polygon(_)
            | Geometry::Polyline(_)
            | Geometry::Arc { .. }
            | Geometry::Triangle(_)
            | Geometry::Curve(_)
            | Geometry::Path(_)
            | Geometry::Clear
            | Geometry::Text { .. } => None,
        }
    }
}

/// From pixels to what a brush is asked for.
#[derive(Clone, Copy)]
struct WayBack {
    to_point: DAffine2,
    /// Of the bounds that a picture is stretched over.
    to_fractions: DAffine2,
}

/// The middle and the size of the box about a shape, before its steps. A text's is a little larger than its cells,
/// and an arc's is that of its circle.
pub fn own_bounds(geometry: &Geometry, origin: Origin) -> (DVec2, DVec2) {
    if let Geometry::Arc { center, radius, .. } = *geometry {
        return (center, DVec2::splat(2.0 * radius.abs()));
    }
    let contours = contours(geometry, origin, false);
    let points = contours
        .iter()
        .flat_map(|contour| &contour.curves)
        .flat_map(|curve| (0..=128).map(|at| curve.at(f64::from(at) / 128.0)));
    let (least, most) = points.fold((DVec2::MAX, DVec2::MIN), |(least, most), at| (least.min(at), most.max(at)));
    (least.midpoint(most), most - least)
}

/// The premultiplied colour of a pixel that each shape covers wholly or not at all, if the manual gives it.
pub fn exact_color(scene: &Scene, footprints: &[Footprint], pixel: UVec2) -> Option<DVec4> {
    let to_fractions = DAffine2::from_scale(scene.picture_size().as_dvec2().recip());
    let on_canvas = WayBack { to_point: scene.to_pixels().inverse(), to_fractions };
    let mut coats = Vec::new();
    for (shape, footprint) in scene.shapes.iter().zip(footprints) {
        if footprint.must_be_full(pixel) {
            coats.push((shape, brush_color(shape.brush, footprint.way_back(), pixel)?));
        } else if !footprint.must_be_empty(pixel) {
            return None;
        }
    }
    let mut color = brush_color(scene.ground, Some(on_canvas), pixel)?;
    for _ in 0..if scene.persist { scene.frames } else { 1 } {
        for &(shape, ink) in &coats {
            for _ in 0..shape.coats {
                color = match shape.blend {
                    Blend::Over => ink + color * (1.0 - ink.w),
                    Blend::Add => (ink + color).min(DVec4::ONE),
                    Blend::Multiply => ink * color + ink * (1.0 - color.w) + color * (1.0 - ink.w),
                    Blend::Screen => ink + color - ink * color,
                    Blend::Erase => color * (1.0 - ink.w),
                };
            }
        }
    }
    Some(color)
}

/// Premultiplied.
fn brush_color(brush: Brush, way_back: Option<WayBack>, pixel: UVec2) -> Option<DVec4> {
    let color = match brush {
        Brush::Color(color) | Brush::Flat(color) => color,
        Brush::Waves { colors: [first, second], wave } => {
            first.lerp(second, 0.5 + 0.5 * way_back?.to_point.transform_point2(center(pixel)).dot(wave).sin())
        }
        Brush::Picture { colors: [corner, across, down], side } => {
            let at = filtered_fraction(way_back?.to_fractions, side, pixel)?;
            corner + ((across - corner) * at.x + (down - corner) * at.y) / 2.0
        }
        Brush::Echo { .. } => return None,
    };
    Some((color.truncate() * color.w).extend(color.w))
}

/// The place in a ramp whose colour a pixel shows. Any filter gives a ramp's own value, but for where it is clamped.
/// There only an enlarged picture is known, since it is bilinear.
fn filtered_fraction(to_fractions: DAffine2, side: u32, pixel: UVec2) -> Option<DVec2> {
    let at = to_fractions.transform_point2(center(pixel));
    let texel = 1.0 / f64::from(side);
    let span = to_fractions.matrix2.row(0).length().max(to_fractions.matrix2.row(1).length());
    if !to_fractions.is_finite() {
        None
    } else if span <= texel {
        Some(at.map(|at| at.clamp(texel / 2.0, 1.0 - texel / 2.0)))
    } else {
        let is_inside = (at - 0.5).abs().max_element() < 0.5 - texel - span;
        (is_inside && span <= tolerance::PICTURE_SPAN).then_some(at)
    }
}

fn center(pixel: UVec2) -> DVec2 {
    pixel.as_dvec2() + 0.5
}

enum Curve {
    /// One to four control points.
    Bezier(Vec<DVec2>),
    /// A part of an ellipse. The angles are in radians.
    Ellipse { center: DVec2, radii: DVec2, start: f64, sweep: f64 },
}

impl Curve {
    fn at(&self, t: f64) -> DVec2 {
        match self {
            Curve::Bezier(controls) => {
                let mut points = [DVec2::ZERO; 4];
                points[..controls.len()].copy_from_slice(controls);
                for count in (1..controls.len()).rev() {
                    for index in 0..count {
                        points[index] = points[index].lerp(points[index + 1], t);
                    }
                }
                points[0]
            }
            Curve::Ellipse { center, radii, start, sweep } => {
                center + DVec2::from_angle(start + t * sweep % TAU) * radii
            }
        }
    }

    /// A bound on the length of its derivative.
    fn speed(&self) -> f64 {
        match self {
            Curve::Bezier(controls) => {
                let longest = controls.array_windows().map(|[from, to]| from.distance(*to)).fold(0.0, f64::max);
                longest * (controls.len() - 1) as f64
            }
            Curve::Ellipse { radii, sweep, .. } => radii.max_element() * sweep,
        }
    }
}

/// Curves, each of which starts where the one before it ends.
struct Chain {
    curves: Vec<Curve>,
    is_closed: bool,
}

/// A shape's outline before its steps, from where its dashes start. A fill closes an outline that is open.
fn contours(geometry: &Geometry, origin: Origin, is_filled: bool) -> Vec<Chain> {
    let one = |curves: Vec<Curve>, is_closed: bool| vec![Chain { curves, is_closed }];
    let through = |points: &[DVec2], is_closed: bool| {
        let closing = is_closed.then(|| vec![points[points.len() - 1], points[0]]);
        one(points.windows(2).map(<[_]>::to_vec).chain(closing).map(Curve::Bezier).collect(), is_closed)
    };
    let corners = |half: DVec2| {
        let signs = [dvec2(-1.0, -1.0), dvec2(1.0, -1.0), dvec2(1.0, 1.0), dvec2(-1.0, 1.0)];
        signs.map(|corner| middle(geometry, origin) + corner * half.abs())
    };
    let frame = |half: DVec2| through(&corners(half), true);
    let oval =
        |center, radii: DVec2| one(vec![Curve::Ellipse { center, radii: radii.abs(), start: 0.0, sweep: TAU }], true);
    match geometry {
        &Geometry::Circle { center, radius } => oval(center, DVec2::splat(radius)),
        &Geometry::Ellipse { center, radii } => oval(center, radii),
        &Geometry::Arc { center, radius, degrees: [from, to] } => {
            let sweep = if (to - from).abs() >= 360.0 { TAU } else { (to - from).rem_euclid(360.0).to_radians() };
            let arc = Curve::Ellipse { center, radii: DVec2::splat(radius.abs()), start: from.to_radians(), sweep };
            let sides = [vec![arc.at(1.0), center], vec![center, arc.at(0.0)]].map(Curve::Bezier);
            if sweep == 0.0 {
                return Vec::new();
            }
            one([arc].into_iter().chain(sides.into_iter().filter(|_| is_filled && sweep < TAU)).collect(), is_filled)
        }
        Geometry::Rect { size, .. } if geometry.corner_radius() > 0.0 => {
            let radii = DVec2::splat(geometry.corner_radius());
            let centers = corners(size.abs() / 2.0 - radii);
            let side = |index: usize| {
                let start = (index as f64 - 1.0) * FRAC_PI_2;
                let ends = [centers[index], centers[(index + 1) % 4]];
                let line = Curve::Bezier(ends.map(|center| center + DVec2::from_angle(start) * radii).into());
                [line, Curve::Ellipse { center: ends[1], radii, start, sweep: FRAC_PI_2 }]
            };
            one((0..4).flat_map(side).collect(), true)
        }
        Geometry::Rect { size, .. } => frame(size / 2.0),
        Geometry::Clear => frame(DVec2::splat(CLEARED)),
        Geometry::Line(ends) => through(ends, false),
        &Geometry::Point(at) => through(&[at, at], false),
        Geometry::Triangle(points) => through(points, true),
        Geometry::Polygon(points) => through(points, true),
        Geometry::Polyline(points) => through(points, false),
        Geometry::Curve(points) => {
            // The tangent at each point is half the way from the one before it to the one after.
            let padded = [&points[..1], points, &points[points.len() - 1..]].concat();
            let span = |&[before, from, to, after]: &[DVec2; 4]| {
                Curve::Bezier(vec![from, from + (to - before) / 6.0, to - (after - from) / 6.0, to])
            };
            one(padded.array_windows().map(span).collect(), false)
        }
        Geometry::Path(contours) => {
            let chain = |contour: &Contour| {
                let is_closed = contour.is_closed || is_filled;
                let closing = is_closed.then(|| vec![contour.start]);
                let curve = |(from, rest): (DVec2, &Vec<DVec2>)| Curve::Bezier([&[from], &rest[..]].concat());
                let segments = contour.segments.iter().chain(&closing);
                Chain { curves: contour.vertices().into_iter().zip(segments).map(curve).collect(), is_closed }
            };
            contours.iter().map(chain).collect()
        }
        Geometry::Text { words, size, .. } => {
            let between_cells = (words.composed.chars().count() - 1) as f64 * CELL_WIDTH;
            frame((GLYPH_REACH + DVec2::X * between_cells / 2.0) * size)
        }
    }
}

/// The point that a `transform` turns a shape about.
fn middle(geometry: &Geometry, origin: Origin) -> DVec2 {
    let mean = |points: &[DVec2]| points.iter().sum::<DVec2>() / points.len() as f64;
    let distinct =
        |points: &[DVec2]| points[usize::from(matches!(points, [first, _, .., last] if first == last))..].to_vec();
    match *geometry {
        Geometry::Circle { center, .. } | Geometry::Ellipse { center, .. } | Geometry::Arc { center, .. } => center,
        Geometry::Rect { position, size, anchor, .. } => {
            position + (0.5 - anchor.fraction()) * size.abs() * origin.axes()
        }
        Geometry::Text { position, words, size } => {
            let width = words.composed.chars().count() as f64 * CELL_WIDTH * size.abs();
            position + DVec2::X * origin.axes() * width / 2.0
        }
        Geometry::Clear => DVec2::ZERO,
        Geometry::Point(at) => at,
        Geometry::Line(ends) => mean(&ends),
        Geometry::Triangle(corners) => mean(&corners),
        Geometry::Polygon(ref points) | Geometry::Polyline(ref points) | Geometry::Curve(ref points) => {
            mean(&distinct(points))
        }
        Geometry::Path(ref contours) => mean(&Vec::from_iter(contours.iter().flat_map(|it| distinct(&it.vertices())))),
    }
}

#[derive(Clone, Copy)]
enum Map {
    Affine(DAffine2),
    Warp(Warp),
}

impl Map {
    fn apply(self, point: DVec2) -> DVec2 {
        match self {
            Map::Affine(affine) => affine.transform_point2(point),
            Map::Warp(Warp::Ripple { height, frequency }) => point + DVec2::Y * height * (point.x * frequency).sin(),
            Map::Warp(Warp::Coil { center, frequency, growth }) => {
                let offset = point - center;
                center + DVec2::from_angle(offset.x * frequency) * (offset.y + offset.x * growth)
            }
            Map::Warp(Warp::Fold { middle, reach }) => {
                point.with_x(middle + reach * ((point.x - middle) / reach).sin())
            }
        }
    }

    /// A bound on how much it lengthens anything within a disc.
    fn greatest_stretch(self, point: DVec2, radius: f64) -> f64 {
        match self {
            Map::Affine(affine) => affine.x_axis.length().hypot(affine.y_axis.length()),
            Map::Warp(Warp::Ripple { height, frequency }) => 1.0 + height * frequency,
            Map::Warp(Warp::Coil { center, frequency, growth }) => {
                (1.0 + growth) * (1.0 + frequency * (point.distance(center) + radius))
            }
            Map::Warp(Warp::Fold { .. }) => 1.0,
        }
    }
}

/// The box of pixels in which an outline is followed, and how far it may stray there.
#[derive(Clone, Copy)]
struct View {
    least: DVec2,
    most: DVec2,
    flatness: f64,
}

/// The maps that take a shape's own coordinates to pixels.
struct Route(Vec<Map>);

impl Route {
    fn new(scene: &Scene, shape: &Shape) -> Route {
        let mut route = Route(Vec::new());
        for &step in shape.steps.iter().filter(|_| shape.geometry != Geometry::Clear) {
            let map = match step {
                Step::Transform { scale, degrees, offset } => {
                    let pivot = route.place(middle(&shape.geometry, scene.origin));
                    let angle = -scene.origin.axes().element_product() * degrees.to_radians();
                    let spin = DAffine2::from_scale_angle_translation(DVec2::splat(scale), angle, pivot + offset);
                    Map::Affine(spin * DAffine2::from_translation(-pivot))
                }
                Step::Matrix(matrix) => Map::Affine(matrix.affine()),
                Step::Warp(warp) => Map::Warp(warp),
            };
            route.0.push(map);
        }
        route.0.push(Map::Affine(scene.to_pixels()));
        route
    }

    fn place(&self, point: DVec2) -> DVec2 {
        self.0.iter().fold(point, |point, map| map.apply(point))
    }

    fn affine(&self) -> Option<DAffine2> {
        self.0.iter().try_fold(DAffine2::IDENTITY, |before, map| match map {
            Map::Affine(affine) => Some(*affine * before),
            Map::Warp(_) => None,
        })
    }

    fn greatest_stretch(&self, mut point: DVec2, radius: f64) -> f64 {
        let mut stretch = 1.0;
        for map in &self.0 {
            stretch *= map.greatest_stretch(point, radius * stretch);
            point = map.apply(point);
        }
        stretch
    }

    fn trace(&self, Chain { curves, is_closed }: &Chain, view: View) -> Trace {
        let points = vec![self.place(curves[0].at(0.0))];
        let mut trace = Trace { points, corners: vec![0], is_closed: *is_closed, has_true_length: true };
        for curve in curves {
            if matches!(curve, Curve::Bezier(ends) if ends.len() == 2) && self.affine().is_some() {
                trace.points.push(self.place(curve.at(1.0)));
            } else {
                self.follow(curve, [0.0, 1.0], view, &mut trace);
            }
            trace.corners.push(trace.points.len() - 1);
        }
        trace
    }

    /// Adds the points after the first of a part of a curve. It halves the part until that is flat, or cannot reach
    /// the view. Only a short part is tested for flatness, so that neither a wave of a warp nor a turn of the
    /// curve itself can pass between the samples.
    fn follow(&self, curve: &Curve, [from, to]: [f64; 2], view: View, trace: &mut Trace) {
        let half = (from + to) / 2.0;
        let [start, middle, end] = [from, half, to].map(|t| self.place(curve.at(t)));
        let own_radius = curve.speed() * (half - from);
        let radius = own_radius * self.greatest_stretch(curve.at(half), own_radius);
        let is_out_of_view = middle.distance(middle.clamp(view.least, view.most)) > radius;
        let is_short = radius < 2.0 && to - from <= 0.125;
        if is_out_of_view || (is_short && middle.distance(start.midpoint(end)) < view.flatness) {
            trace.points.push(end);
            trace.has_true_length &= !is_out_of_view;
        } else {
            self.follow(curve, [from, half], view, trace);
            self.follow(curve, [half, to], view, trace);
        }
    }
}

/// Those greater than `reach` may be infinite.
fn distances<'a>(lines: impl Iterator<Item = &'a [DVec2]>, size: UVec2, reach: f64) -> Vec<f64> {
    let mut squares = vec![f64::INFINITY; size.element_product() as usize];
    for &[from, to] in lines.flat_map(<[_]>::array_windows) {
        let [least, most] = [from.min(to) - reach, from.max(to) + reach + 1.0].map(|at| at.as_uvec2().min(size));
        let (along, square) = (to - from, from.distance_squared(to).max(f64::MIN_POSITIVE));
        for y in least.y..most.y {
            for x in least.x..most.x {
                let (dx, dy) = (f64::from(x) + 0.5 - from.x, f64::from(y) + 0.5 - from.y);
                let t = ((dx * along.x + dy * along.y) / square).clamp(0.0, 1.0);
                let nearest = &mut squares[(y * size.x + x) as usize];
                *nearest = nearest.min((dx - along.x * t).powi(2) + (dy - along.y * t).powi(2));
            }
        }
    }
    squares.into_iter().map(f64::sqrt).collect()
}

/// The winding number of some closed lines about the centre of each pixel.
pub fn windings<'a>(lines: impl Iterator<Item = &'a [DVec2]>, size: UVec2) -> Vec<i32> {
    let mut windings = vec![0; size.element_product() as usize];
    for &[from, to] in lines.flat_map(<[_]>::array_windows) {
        let [first, last] = [from.y.min(to.y), from.y.max(to.y)].map(|y| ((y - 0.5).ceil() as u32).min(size.y));
        for y in first..last {
            let crossing = from.x + (to.x - from.x) * (f64::from(y) + 0.5 - from.y) / (to.y - from.y);
            let x = (crossing - 0.5).ceil() as u32;
            if x < size.x {
                windings[(y * size.x + x) as usize] += if to.y > from.y { 1 } else { -1 };
            }
        }
    }
    for row in windings.chunks_mut(size.x as usize) {
        for x in 1..row.len() {
            row[x] += row[x - 1];
        }
    }
    windings
}

/// The outline of all that is within `radius` of a segment.
fn capsule([from, to]: [DVec2; 2], radius: f64) -> Vec<DVec2> {
    let side = (to - from).normalize_or(DVec2::X).perp() * radius;
    // A chord that spans the angle a strays from its arc by radius * a^2 / 8.
    let chords = (PI * (radius / (8.0 * FLATNESS)).sqrt()) as u32 + 16;
    let cap = |end: DVec2, side: DVec2| {
        (0..=chords).map(move |at| end + DVec2::from_angle(PI * f64::from(at) / f64::from(chords)).rotate(side))
    };
    cap(from, side).chain(cap(to, -side)).collect()
}

/// The area of a simple polygon within the picture, by Sutherland and Hodgman's clipping and the shoelace formula.
fn clipped_area(mut polygon: Vec<DVec2>, size: DVec2) -> f64 {
    let edges =
        |polygon: Vec<DVec2>| (0..polygon.len()).map(move |at| (polygon[at], polygon[(at + 1) % polygon.len()]));
    for (normal, limit) in [(DVec2::NEG_X, 0.0), (DVec2::NEG_Y, 0.0), (DVec2::X, size.x), (DVec2::Y, size.y)] {
        for (from, to) in edges(std::mem::take(&mut polygon)) {
            let [before, after] = [from, to].map(|point| limit - point.dot(normal));
            polygon.extend((before >= 0.0).then_some(from));
            polygon.extend(((before >= 0.0) != (after >= 0.0)).then(|| from.lerp(to, before / (before - after))));
        }
    }
    edges(polygon).map(|(from, to)| from.perp_dot(to)).sum::<f64>().abs() / 2.0
}
