//! A seeded generator of scenes.

use std::f64::consts::TAU;
use std::mem::discriminant;

use glam::{DVec2, DVec4, dvec2, dvec4, uvec2};
use strum::VariantArray;

use super::model::own_bounds;
use super::scene::{
    Blend, Blur, Brush, Cap, Contour, Edge, Edges, Geometry, Join, Layers, Matrix, Mode, Origin, Push, Scene, Shape,
    Step, Style, Warp, Words,
};

/// The longest length. After the largest scale and stretch, f32 still holds a position to a small part of a pixel.
const LONGEST: f64 = 20_000.0;

/// The least side of a shape that is given a picture, which then changes no faster than waves do.
const LEAST_PICTURE: f64 = 8.0;

/// As typed, and as composed.
const WORDS: [(&str, &str); 8] = [
    ("H", "H"),
    ("ag&", "ag&"),
    ("i W.", "i W."),
    ("\u{c5}\u{f1}\u{e7}", "\u{c5}\u{f1}\u{e7}"),
    ("\u{2588}\u{253c}", "\u{2588}\u{253c}"),
    ("e\u{301}t", "\u{e9}t"),
    ("A\u{30a}n\u{303}", "\u{c5}\u{f1}"),
    ("a\u{200b}b", "ab"),
];

pub fn scene(seed: u64) -> Scene {
    let mut dice = Dice(fastrand::Rng::with_seed(seed));
    let mut scene = Scene {
        canvas: dice.pick(&[uvec2(48, 48), uvec2(64, 40), uvec2(36, 52)]),
        has_default_canvas: false,
        origin: dice.pick(Origin::VARIANTS),
        ground: dice.ground(),
        persist: dice.chance(0.2),
        frames: dice.pick(&[1, 1, 2, 3]),
        scale: dice.pick(&[1.0, 1.0, 1.0, 1.0, 0.5, 1.5, 2.0, 3.0]),
        tile: dice.chance(0.15).then_some(29),
        shapes: Vec::new(),
        layers: Layers::default(),
    };
    let middle = scene.middle();
    for _ in 0..dice.pick(&[1, 1, 2, 2, 3, 4]) {
        let shape = dice.shape(&scene, middle);
        scene.shapes.push(shape);
    }
    for shape in std::mem::take(&mut scene.shapes) {
        let iterations = if shape.push == Push::InGpuLoop && shape.coats == 1 { dice.pick(&[1, 2, 4]) } else { 1 };
        let others = Vec::from_iter((1..iterations).map(|_| dice.other_iteration(&shape, middle)));
        scene.shapes.extend([shape].into_iter().chain(others));
    }
    scene.has_default_canvas = scene.canvas.x == scene.canvas.y && dice.chance(0.4);
    // The model takes an outline to be a pixel of the scene wide, and there it would be a pixel of the script's canvas.
    for shape in scene.shapes.iter_mut().filter(|shape| scene.has_default_canvas && shape.mode == Mode::Outline) {
        shape.mode = Mode::Stroke(1.0);
    }
    if dice.chance(0.4) {
        dice.add_pictures(&mut scene);
    }
    if dice.chance(0.35) {
        dice.add_blends(&mut scene);
    }
    if dice.chance(0.1) {
        let at = dice.0.u32(..=scene.shapes.len() as u32) as usize;
        scene.shapes.insert(at, dice.clear(middle));
    }
    // A layer is one texture, which a device with small tiles has no room for.
    if scene.tile.is_none() && dice.chance(0.5) {
        dice.add_layers(&mut scene);
    }
    scene
}

/// The shapes in groups that must stay alike, if they are to share a `gpu` loop.
fn runs(shapes: &mut [Shape]) -> impl Iterator<Item = &mut [Shape]> {
    shapes.chunk_by_mut(|first, second| first.push == Push::InGpuLoop && second.push == Push::InGpuLoop)
}

/// A paint is given the point as it was before the steps, in f32. That point is ill-defined where a shape is far,
/// squashed or folded, and across a warped stroke, so there a paint is flat.
fn has_clear_way_back(shape: &Shape) -> bool {
    !shape.is_far()
        && shape.steps.iter().all(|step| match *step {
            Step::Transform { scale, .. } => scale.abs() > 0.5,
            Step::Matrix(matrix) => matrix.stretch.abs().min_element() > 0.5,
            Step::Warp(warp) => !warp.folds() && shape.stroke_width().is_none(),
        })
}

/// Keeps scripts readable.
fn rounded(number: f64) -> f64 {
    (number * 1000.0).round() / 1000.0
}

/// A long shape that is folded lies on the canvas thousands of times, and the manual lets its mesh be coarse. Nor does
/// it place the dashes that follow a warped stroke's long way out of view.
fn longest(warp: Option<Warp>, style: Style) -> f64 {
    if warp.is_some_and(|warp| warp.folds() || style.dash.is_some()) { 60.0 } else { LONGEST }
}

struct Dice(fastrand::Rng);

impl Dice {
    fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.u32(..options.len() as u32) as usize]
    }

    fn chance(&mut self, probability: f64) -> bool {
        self.0.f64() < probability
    }

    fn between(&mut self, least: f64, most: f64) -> f64 {
        rounded(least + (most - least) * self.0.f64())
    }

    /// Each order of magnitude is as likely as another.
    fn magnitude(&mut self, least: f64, most: f64) -> f64 {
        rounded(least * (most / least).powf(self.0.f64()))
    }

    fn sign(&mut self) -> f64 {
        self.pick(&[1.0, 1.0, 1.0, 1.0, -1.0])
    }

    fn degrees(&mut self) -> f64 {
        if self.chance(0.4) { self.pick(&[0.0, 0.0, 45.0, 90.0, 180.0]) } else { self.between(-360.0, 360.0) }
    }

    /// Often on a corner or the centre of a pixel, where ties are broken.
    fn near(&mut self, middle: DVec2, reach: f64) -> DVec2 {
        let point = middle + dvec2(self.between(-reach, reach), self.between(-reach, reach));
        if self.chance(0.3) { (point * 2.0).round() / 2.0 } else { point.map(rounded) }
    }

    fn length(&mut self, longest: f64) -> f64 {
        self.sign()
            * match self.0.u32(..20) {
                0 => 0.0,
                1..4 => self.magnitude(0.02, 1.5),
                4..7 => self.magnitude(30.0, longest),
                7..10 => self.between(1.0, 30.0).round(),
                _ => self.between(2.0, 30.0),
            }
    }

    fn color(&mut self, alpha: f64) -> DVec4 {
        let mut channel = || if self.chance(0.3) { self.pick(&[0.0, 1.0]) } else { self.between(0.0, 1.0) };
        dvec4(channel(), channel(), channel(), alpha)
    }

    fn waves(&mut self, alpha: f64) -> Brush {
        let wave = dvec2(self.between(-0.1, 0.1), self.between(-0.1, 0.1));
        Brush::Waves { colors: [self.color(alpha), self.color(alpha)], wave }
    }

    fn ground(&mut self) -> Brush {
        let alpha = self.between(0.1, 0.9);
        match self.0.u32(..10) {
            0..3 => Brush::BLACK,
            3..6 => Brush::Color(self.color(1.0)),
            6 | 7 => Brush::Color(self.color(0.0)),
            8 => Brush::Color(self.color(alpha)),
            _ => {
                let alpha = self.pick(&[1.0, 1.0, alpha]);
                self.waves(alpha)
            }
        }
    }

    fn shape(&mut self, scene: &Scene, middle: DVec2) -> Shape {
        let mut steps: Vec<Step> = (0..self.pick(&[0, 0, 1, 1, 1, 2])).map(|_| self.affine_step(middle)).collect();
        let warp = self.chance(0.25).then(|| self.warp(middle));
        if let Some(warp) = warp {
            steps.insert(self.0.u32(..=steps.len() as u32) as usize, Step::Warp(warp));
        }
        let style = if self.chance(0.5) { self.style() } else { Style::default() };
        let geometry = self.geometry(middle, longest(warp, style));
        let mode = match self.0.u32(if geometry.is_always_stroked() { 5..10 } else { 0..10 }) {
            0..3 => Mode::Fill,
            3 | 4 => Mode::Sdf,
            5 => Mode::Outline,
            6 => Mode::Stroke(self.magnitude(0.05, 30.0)),
            _ => Mode::Stroke(self.between(1.0, 8.0)),
        };
        let push = match self.0.u32(..16) {
            0 | 1 => Push::Kept,
            // These are few, since nearly each one needs a shader of its own.
            2 if geometry.fits_gpu_loop() && steps.len() < 2 => Push::InGpuLoop,
            _ => Push::Directly,
        };
        // A `gpu` loop works out its positions in f32, so it cannot hold far ones.
        let is_far = push != Push::InGpuLoop && self.chance(0.06);
        let far_origins = [dvec2(1.7e9, 0.0), dvec2(-4e6, 6e6), dvec2(3e7, -1.7e9)];
        let far_origin = if is_far { self.pick(&far_origins) } else { DVec2::ZERO };
        let coats = if warp.is_none() && self.chance(0.08) {
            self.pick(&[30, 100, 300])
        } else {
            self.pick(&[1, 1, 1, 1, 1, 3])
        };
        let blend = if self.chance(0.2) { Blend::Add } else { Blend::Over };
        let blocks = self.pick(&[0, 0, 1, 4]);
        let mut shape = Shape { mode, style, blend, far_origin, steps, blocks, push, coats, ..Shape::plain(geometry) };
        shape.brush = self.brush(scene, &shape);
        if shape.stroke_width().is_none() && coats == 1 && self.chance(0.2) {
            let width = self.between(0.3, 8.0);
            let brush = self.brush(scene, &Shape { mode: Mode::Stroke(width), ..shape.clone() });
            // What must be known of a scene's echoes is read from its bodies.
            shape.edge = Some(Edge { brush, width }).filter(|_| !matches!(brush, Brush::Echo { .. }));
        }
        shape
    }

    fn style(&mut self) -> Style {
        let mut length = || match self.0.u32(..10) {
            0 => 0.0,
            1 => self.magnitude(0.02, 200.0),
            2..5 => self.between(1.0, 12.0).round(),
            _ => self.between(1.0, 12.0),
        };
        let dash = [length(), length()];
        Style {
            cap: self.chance(0.7).then(|| self.pick(Cap::VARIANTS)),
            join: self.chance(0.7).then(|| self.pick(Join::VARIANTS)),
            dash: self.chance(0.45).then_some(dash),
        }
    }

    fn clear(&mut self, middle: DVec2) -> Shape {
        let alpha = if self.chance(0.2) { 1.0 } else { self.between(0.02, 0.9) };
        let block = self.like(&Step::Matrix(Matrix::translation(middle)), |dice| dice.affine_step(middle));
        let steps = Vec::from_iter(self.chance(0.5).then_some(block));
        Shape { brush: Brush::Color(self.color(alpha)), steps, ..Shape::plain(Geometry::Clear) }
    }

    fn picture(&mut self, alpha: f64, largest: u32) -> Brush {
        let side = self.pick(&[2, 5, 16, 27, 100, 150]).min(largest);
        Brush::Picture { colors: [self.color(alpha), self.color(alpha), self.color(alpha)], side }
    }

    fn add_pictures(&mut self, scene: &mut Scene) {
        let (origin, largest) = (scene.origin, scene.tile.unwrap_or(u32::MAX));
        if scene.ground.alpha() > 0.0 && self.chance(0.4) {
            scene.ground = self.picture(scene.ground.alpha(), largest);
        }
        let has_room = |shape: &Shape| own_bounds(&shape.geometry, origin).1.min_element() >= LEAST_PICTURE;
        for run in runs(&mut scene.shapes) {
            let picture = self.picture(run[0].brush.alpha(), largest);
            for shape in run.iter_mut().filter(|shape| has_clear_way_back(shape) && has_room(shape)) {
                shape.brush = picture;
            }
        }
    }

    fn add_blends(&mut self, scene: &mut Scene) {
        // An echo needs an opaque picture.
        let blends = &[Blend::Multiply, Blend::Screen, Blend::Erase][..if scene.has_echo() { 2 } else { 3 }];
        for run in runs(&mut scene.shapes) {
            if self.chance(0.6) {
                let blend = self.pick(blends);
                run.iter_mut().for_each(|shape| shape.blend = blend);
            }
        }
    }

    /// Puts in layers only what must look the same there.
    fn add_layers(&mut self, scene: &mut Scene) {
        // Only painting over is associative. In a layer, `previous` starts as black and not as the ground.
        let fits = |shape: &Shape| shape.blend == Blend::Over && !matches!(shape.brush, Brush::Echo { .. });
        for run in runs(&mut scene.shapes).filter(|run| run.iter().all(fits)) {
            let depth = self.pick(&[0, 1, 1, 1, 2, 3]);
            run.iter_mut().for_each(|shape| shape.depth = depth);
        }
        // With `persist`, a background is drawn only in the first frame.
        let is_ground_kept = scene.persist && scene.frames > 1;
        let holds_all = !scene.has_echo() && !is_ground_kept && self.chance(0.6);
        let blur = Blur { sigma: self.magnitude(0.3, 40.0), edges: self.pick(Edges::VARIANTS) };
        scene.layers = Layers {
            holds_all,
            blur: (holds_all && self.chance(0.6)).then_some(blur),
            are_sized: scene.scale == 1.0 && !scene.has_default_canvas && self.chance(0.5),
            are_sampled: self.chance(0.4),
        };
    }

    /// A shape that the same `gpu` loop could push, with other numbers.
    fn other_iteration(&mut self, first: &Shape, middle: DVec2) -> Shape {
        let mut shape = first.clone();
        shape.geometry =
            self.like(&first.geometry, |dice| dice.geometry(middle, longest(first.warps().next(), first.style)));
        if let (Geometry::Rect { anchor, .. }, &Geometry::Rect { anchor: kept, .. }) =
            (&mut shape.geometry, &first.geometry)
        {
            *anchor = kept;
        }
        if let Mode::Stroke(width) = &mut shape.mode {
            *width = self.magnitude(0.05, 12.0);
        }
        // Any other brush was chosen to suit the steps.
        if let (Brush::Color(color) | Brush::Flat(color), None) = (&mut shape.brush, first.edge) {
            *color = self.color(color.w);
            for step in shape.steps.iter_mut().filter(|_| !first.is_warped()) {
                *step = self.like(step, |dice| dice.affine_step(middle));
            }
        }
        shape
    }

    /// Rolls until it gets the same variant as the model's.
    fn like<T>(&mut self, model: &T, roll: impl Fn(&mut Dice) -> T) -> T {
        loop {
            let value = roll(self);
            if discriminant(&value) == discriminant(model) {
                return value;
            }
        }
    }

    fn brush(&mut self, scene: &Scene, shape: &Shape) -> Brush {
        let alpha = match shape.coats {
            30.. => self.magnitude(0.002, 0.03),
            _ if self.chance(0.4) => 1.0,
            _ => self.between(0.05, 1.0),
        };
        // Only a shape with no steps reads `previous` at the centres of pixels, where it is exact. The colour of a
        // nearly clear pixel is mostly rounding.
        let can_echo = shape.steps.is_empty() && !shape.is_far() && !scene.ground.is_translucent();
        match self.0.u32(..12) {
            0 => Brush::Flat(self.color(alpha)),
            1 | 2 if has_clear_way_back(shape) => self.waves(alpha),
            3 if can_echo => Brush::Echo { alpha },
            _ => Brush::Color(self.color(alpha)),
        }
    }

    fn geometry(&mut self, middle: DVec2, longest: f64) -> Geometry {
        let at = self.near(middle, 18.0);
        let size = dvec2(self.length(longest), self.length(longest));
        let direction = DVec2::from_angle(self.degrees().to_radians());
        let along = |distance: f64| (at + direction * distance).map(rounded);
        match self.0.u32(..27) {
            // The edge of a large circle would seldom cross the canvas by chance.
            0 => Geometry::Circle { center: along(size.x), radius: size.x },
            1 => Geometry::Circle { center: at, radius: size.x },
            2 | 3 => Geometry::Ellipse { center: at, radii: size },
            4 | 5 => Geometry::Rect { position: at, size, anchor: Origin::Center, radius: 0.0 },
            6 => Geometry::Rect { position: at, size, anchor: self.pick(Origin::VARIANTS), radius: 0.0 },
            7 | 8 => Geometry::Line([along(-size.x), along(size.y)]),
            9 => Geometry::Point(at),
            10 => {
                let tip = (at + direction.perp() * self.magnitude(0.05, 2.0)).map(rounded);
                Geometry::Polygon(vec![along(-size.x), along(size.y), tip])
            }
            11 | 12 => Geometry::Polygon(self.outline(middle, longest)),
            13 => Geometry::Polyline(self.outline(middle, longest)),
            14 | 15 => Geometry::Path((0..self.pick(&[1, 1, 2, 3])).map(|_| self.contour(middle, longest)).collect()),
            16 => Geometry::Curve(self.outline(middle, longest)),
            17..20 => {
                let anchor = if self.chance(0.3) { self.pick(Origin::VARIANTS) } else { Origin::Center };
                let radius = if self.chance(0.5) { self.between(1.0, 8.0) } else { self.length(longest) };
                Geometry::Rect { position: at, size, anchor, radius }
            }
            20 | 21 => Geometry::Arc { center: at, radius: size.x, degrees: self.ends_of_arc() },
            22 => {
                // As for a large circle. It passes through the canvas at one of its ends or between them.
                let degrees @ [from, to] = self.ends_of_arc();
                let angle = from + (to - from).rem_euclid(360.0) * self.pick(&[0.0, 0.3, 1.0]);
                let center = (at - DVec2::from_angle(angle.to_radians()) * size.x.abs()).map(rounded);
                Geometry::Arc { center, radius: size.x, degrees }
            }
            23 => Geometry::Triangle([along(-size.x), along(size.y), self.near(at, size.y.abs().min(20.0))]),
            24 => Geometry::Triangle([(); 3].map(|()| self.near(middle, 22.0))),
            _ => {
                let (typed, composed) = self.pick(&WORDS);
                let size = if self.chance(0.3) { self.length(longest.min(300.0)) } else { self.between(8.0, 30.0) };
                Geometry::Text { position: at, words: Words { typed, composed }, size }
            }
        }
    }

    /// Some are slivers, and some lack just a sliver of a whole turn.
    fn ends_of_arc(&mut self) -> [f64; 2] {
        let from = self.degrees();
        let span = match self.0.u32(..8) {
            0 => self.pick(&[0.0, 90.0, 180.0, 361.0, -400.0]),
            1 | 2 => self.pick(&[1.0, -1.0]) * self.magnitude(0.1, 20.0),
            _ => self.between(-359.0, 359.0),
        };
        [from, rounded(from + span)]
    }

    fn contour(&mut self, middle: DVec2, longest: f64) -> Contour {
        let vertices = self.outline(middle, longest);
        let segment = |&end: &DVec2| {
            let controls = self.0.u32(..3);
            (0..controls).map(|_| self.near(middle, 30.0)).chain([end]).collect()
        };
        let segments = vertices[1..].iter().map(segment).collect();
        Contour { start: vertices[0], segments, is_closed: self.chance(0.5) }
    }

    fn outline(&mut self, middle: DVec2, longest: f64) -> Vec<DVec2> {
        let mut points = vec![self.near(middle, 22.0)];
        for _ in 0..self.0.u32(2..7) {
            let reach = if self.chance(0.06) { self.magnitude(30.0, longest) } else { 22.0 };
            let last = points[points.len() - 1];
            points.push(if self.chance(0.08) { self.near(last, 0.2) } else { self.near(middle, reach) });
        }
        if self.chance(0.15) {
            points.push(points[0]);
        }
        points
    }

    fn affine_step(&mut self, middle: DVec2) -> Step {
        let offset = self.near(DVec2::ZERO, 6.0);
        let mut factor = || {
            self.sign()
                * match self.0.u32(..16) {
                    0 => self.pick(&[0.0, 0.001, 0.01]),
                    1 | 2 => self.magnitude(0.01, 0.5),
                    3..7 => 1.0,
                    _ => self.magnitude(0.5, 2.5),
                }
        };
        let stretch = dvec2(factor(), factor());
        if self.chance(0.4) {
            return Step::Transform { scale: stretch.x, degrees: self.degrees(), offset };
        }
        let (degrees_before, degrees_after) = (self.degrees(), self.degrees());
        let linear = Matrix { degrees_before, stretch, degrees_after, offset: DVec2::ZERO };
        // It leaves the middle of the canvas nearly where it was, so that the shape stays in view.
        let offset = (middle + offset - linear.affine().transform_point2(middle)).map(rounded);
        Step::Matrix(Matrix { offset, ..linear })
    }

    fn warp(&mut self, middle: DVec2) -> Warp {
        let frequency = rounded(TAU / self.magnitude(4.0, 100.0));
        match self.0.u32(..4) {
            0 | 1 => Warp::Ripple { height: self.between(0.0, 8.0), frequency },
            2 => Warp::Coil { center: middle, frequency, growth: self.between(0.0, 0.6) },
            _ => Warp::Fold { middle: middle.x, reach: self.between(3.0, 20.0) },
        }
    }
}
