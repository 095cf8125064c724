//! Makes a failing scene simpler for as long as it still fails.

use glam::DVec2;

use super::checks::{Examiner, Failure};
use super::draw::Studio;
use super::scene::{Blend, Brush, Contour, Geometry, Layers, Matrix, Mode, Origin, Push, Scene, Shape, Step};

/// The simplest scene that still fails the same check on the same renderer.
pub fn shrink(studio: &mut Studio, mut failure: Failure) -> Failure {
    loop {
        let still_fails = |scene: Scene| {
            let mut examiner = Examiner::new(studio, Some(failure.test));
            examiner.examine(&scene);
            examiner.failures.into_iter().find(|simpler| simpler.scene == scene)
        };
        match simpler_scenes(&failure.scene).into_iter().find_map(still_fails) {
            Some(simpler) => failure = simpler,
            None => return failure,
        }
    }
}

/// Collects copies of a value, each with one change. A change that does nothing is left out.
struct Variants<'a, T> {
    original: &'a T,
    all: Vec<T>,
}

impl<T: Clone + PartialEq> Variants<'_, T> {
    fn add(&mut self, change: impl FnOnce(&mut T)) {
        let mut copy = self.original.clone();
        change(&mut copy);
        if copy != *self.original {
            self.all.push(copy);
        }
    }
}

fn simpler_scenes(original: &Scene) -> Vec<Scene> {
    let mut scenes = Variants { original, all: Vec::new() };
    for index in (0..original.shapes.len()).filter(|_| original.shapes.len() > 1) {
        scenes.add(|scene| drop(scene.shapes.remove(index)));
    }
    scenes.add(|scene| scene.tile = None);
    scenes.add(|scene| scene.layers = Layers::default());
    scenes.add(|scene| scene.layers.are_sized = false);
    scenes.add(|scene| scene.layers.are_sampled = false);
    scenes.add(|scene| scene.has_default_canvas = false);
    scenes.add(|scene| scene.frames = 1);
    scenes.add(|scene| scene.persist = false);
    scenes.add(|scene| scene.ground = Brush::BLACK);
    scenes.add(|scene| scene.scale = 1.0);
    scenes.add(|scene| scene.origin = Origin::Center);
    for (index, shape) in original.shapes.iter().enumerate() {
        for simpler in simpler_shapes(shape) {
            scenes.add(|scene| scene.shapes[index] = simpler);
        }
    }
    scenes.all
}

fn simpler_shapes(original: &Shape) -> Vec<Shape> {
    let mut shapes = Variants { original, all: Vec::new() };
    shapes.add(|shape| shape.push = Push::Directly);
    shapes.add(|shape| shape.far_origin = DVec2::ZERO);
    shapes.add(|shape| shape.coats = 1);
    shapes.add(|shape| shape.blocks = 0);
    shapes.add(|shape| shape.edge = None);
    shapes.add(|shape| shape.style.dash = None);
    shapes.add(|shape| shape.style.cap = None);
    shapes.add(|shape| shape.style.join = None);
    shapes.add(|shape| shape.style.dash = shape.style.dash.map(|lengths| lengths.map(f64::ceil)));
    shapes.add(|shape| shape.depth = shape.depth.saturating_sub(1));
    shapes.add(|shape| shape.blend = Blend::Over);
    shapes.add(|shape| shape.brush = Brush::WHITE);
    shapes.add(|shape| *shape = shape.canonical());
    for (index, &step) in original.steps.iter().enumerate() {
        shapes.add(|shape| _ = shape.steps.remove(index));
        for simpler in simpler_steps(step) {
            shapes.add(|shape| shape.steps[index] = simpler);
        }
    }
    if let Mode::Stroke(width) = original.mode {
        shapes.add(|shape| shape.mode = Mode::Stroke(width.ceil()));
    }
    for simpler in simpler_geometries(&original.geometry) {
        shapes.add(|shape| shape.geometry = simpler);
    }
    shapes.all
}

fn simpler_steps(step: Step) -> Vec<Step> {
    match step {
        Step::Transform { scale, degrees, offset } => vec![
            Step::Transform { scale: 1.0, degrees, offset },
            Step::Transform { scale, degrees: 0.0, offset },
            Step::Transform { scale, degrees: degrees.round(), offset: DVec2::ZERO },
        ],
        Step::Matrix(matrix) => vec![
            Step::Matrix(Matrix { degrees_before: 0.0, ..matrix }),
            Step::Matrix(Matrix { degrees_after: 0.0, ..matrix }),
            Step::Matrix(Matrix { offset: matrix.offset.round(), ..matrix }),
        ],
        Step::Warp(_) => Vec::new(),
    }
}

/// With whole numbers, or with a vertex less.
fn simpler_geometries(geometry: &Geometry) -> Vec<Geometry> {
    let round = |points: &Vec<DVec2>| points.iter().map(|point| point.round()).collect();
    let lists = |points: &Vec<DVec2>, fewest| shorter(points, fewest).into_iter().chain([round(points)]);
    match *geometry {
        Geometry::Circle { center, radius } => {
            vec![Geometry::Circle { center: center.round(), radius: radius.round() }]
        }
        Geometry::Ellipse { center, radii } => {
            [radii.round(), radii].map(|radii| Geometry::Ellipse { center: center.round(), radii }).into()
        }
        Geometry::Rect { position, size, anchor, radius } => vec![
            Geometry::Rect { position, size, anchor: Origin::Center, radius },
            Geometry::Rect { position, size, anchor, radius: 0.0 },
            Geometry::Rect { position: position.round(), size: size.round(), anchor, radius: radius.round() },
        ],
        Geometry::Arc { center, radius, degrees } => vec![
            Geometry::Arc { center: center.round(), radius: radius.round(), degrees },
            Geometry::Arc { center, radius, degrees: degrees.map(f64::round) },
        ],
        Geometry::Triangle(corners) => vec![Geometry::Triangle(corners.map(DVec2::round))],
        Geometry::Clear => Vec::new(),
        Geometry::Line(ends) => vec![Geometry::Line(ends.map(DVec2::round))],
        Geometry::Point(at) => vec![Geometry::Point(at.round())],
        Geometry::Polygon(ref points) => lists(points, 3).map(Geometry::Polygon).collect(),
        Geometry::Polyline(ref points) => lists(points, 2).map(Geometry::Polyline).collect(),
        Geometry::Curve(ref points) => lists(points, 2).map(Geometry::Curve).collect(),
        Geometry::Path(ref contours) => {
            let mut paths = shorter(contours, 1);
            for (index, &Contour { start, ref segments, is_closed }) in contours.iter().enumerate() {
                let whole = Contour { start: start.round(), segments: segments.iter().map(round).collect(), is_closed };
                let parts = shorter(segments, 1).into_iter().map(|segments| Contour { start, segments, is_closed });
                paths.extend(
                    parts.chain([whole]).map(|it| [&contours[..index], &[it], &contours[index + 1..]].concat()),
                );
            }
            paths.into_iter().map(Geometry::Path).collect()
        }
        Geometry::Text { position, words, size } => {
            vec![Geometry::Text { position: position.round(), words, size: size.round() }]
        }
    }
}

/// The list without each of its items in turn, if that leaves enough.
fn shorter<T: Clone>(items: &[T], fewest: usize) -> Vec<Vec<T>> {
    (0..items.len()).filter(|_| items.len() > fewest).map(|at| [&items[..at], &items[at + 1..]].concat()).collect()
}
