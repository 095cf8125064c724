//! Holds the pictures of a scene to the model, to each other and to their own symmetries.
//!
//! Each shape is first drawn alone, as a silhouette, which tests its geometry against its own ink. The whole scene then
//! tests colours, blending and order, pixel by pixel. Last, its shapes go through their layers.

use std::collections::BTreeMap;

use glam::{DAffine2, DVec2, UVec2, dvec2, uvec2};
use rustle_gpu::Image;
use strum::VariantArray;

use super::blur::blurred;
use super::draw::{Renderer, Studio};
use super::model::{Footprint, exact_color};
use super::scene::{Brush, Matrix, Push, Scene, Shape, Step};
use super::tolerance;
use crate::compare::{Coverage, premultiplied};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, VariantArray)]
pub enum Check {
    /// The script runs, and is drawn with no error.
    Draws,
    /// There is no ink beyond a shape's outline and stroke.
    Bounds,
    /// There is no gap inside a shape, and a stroke passes through every point of its outline.
    Covers,
    /// Ink equals area.
    Area,
    /// A stroke has the caps, joins and dashes that the model gives it.
    Stroke,
    /// A negative size or a combining accent gives the picture of its plain form.
    Canonical,
    /// A move by whole pixels moves the picture.
    Move,
    /// A quarter turn turns the picture.
    Turn,
    /// A shape's silhouette is the reference renderer's.
    Silhouette,
    /// Away from edges, coats reach their exact sum.
    Sum,
    /// The whole scene is the reference renderer's.
    Picture,
    /// Tiles do not change the picture.
    Tiles,
    /// Layers do not change the picture.
    Layers,
    /// A blurred layer is the Gaussian blur of the sharp one.
    Blur,
}

/// A check of one renderer.
pub type Test = (Check, Renderer);

pub struct Failure {
    pub test: Test,
    /// The part of the scene that fails.
    pub scene: Scene,
    pub message: String,
}

/// `None` if there was nothing to compare, such as for a shape that is out of view.
type Verdict = Option<Result<(), String>>;

pub struct Examiner<'a> {
    studio: &'a mut Studio,
    /// Shrinking needs just the test that failed.
    only: Option<Test>,
    pub comparisons: BTreeMap<Test, usize>,
    pub failures: Vec<Failure>,
}

/// The pictures of one scene by each renderer that was asked and could draw it.
type Pictures<T> = BTreeMap<Renderer, T>;

impl<'a> Examiner<'a> {
    pub fn new(studio: &'a mut Studio, only: Option<Test>) -> Self {
        Examiner { studio, only, comparisons: BTreeMap::new(), failures: Vec::new() }
    }

    pub fn examine(&mut self, layered: &Scene) {
        let scene = &layered.without_layers();
        let apart = &scene.with_edges_apart();
        let footprints: Vec<_> = apart.shapes.iter().map(|shape| Footprint::new(scene, shape)).collect();
        let shapes = apart.shapes.iter().zip(&footprints);
        let silhouettes: Vec<_> =
            shapes.map(|(shape, footprint)| self.examine_shape(&scene.silhouette(shape), footprint)).collect();

        let pictures = self.draw_all(scene);
        for (&renderer, picture) in &pictures {
            if renderer != Renderer::Svg || svg_can_blend(scene) {
                self.run((Check::Sum, renderer), scene, |_| sum(apart, &footprints, picture));
                self.run((Check::Picture, renderer), scene, |examiner| {
                    let reference = pictures.get(&Renderer::Cpu).filter(|_| renderer != Renderer::Cpu)?;
                    let tiled = examiner.tiled_silhouettes(renderer, apart);
                    let pairs = silhouettes
                        .iter()
                        .enumerate()
                        .map(|(index, all)| Some([tiled.get(index).or(all.get(&renderer))?, all.get(&Renderer::Cpu)?]));
                    same_picture(apart, [picture, reference], &pairs.collect::<Option<Vec<_>>>()?)
                });
            }
            if renderer == Renderer::Gpu && scene.tile.is_some() {
                self.run((Check::Tiles, renderer), scene, |examiner| {
                    same_in_tiles(apart, [picture, &examiner.draw(renderer, &Scene { tile: None, ..scene.clone() })?])
                });
            }
            if layered.has_layers() && (renderer != Renderer::Svg || svg_can_blend(scene)) {
                self.examine_layers(renderer, layered, &pictures, &silhouettes);
            }
        }
    }

    /// `direct` and `silhouettes` are of the scene without its layers.
    fn examine_layers(
        &mut self,
        renderer: Renderer,
        scene: &Scene,
        direct: &Pictures<Image>,
        silhouettes: &[Pictures<Coverage>],
    ) {
        let sharp_scene = &scene.without_blur();
        let Some(sharp) = &self.draw(renderer, sharp_scene) else { return };
        self.run((Check::Layers, renderer), sharp_scene, |_| {
            // An SVG holds a layer as the reference renderer's pixels.
            let judge = if renderer == Renderer::Svg { Renderer::Cpu } else { renderer };
            let pairs = silhouettes.iter().map(|all| Some([all.get(&renderer)?, all.get(&judge)?]));
            same_picture(&scene.with_edges_apart(), [sharp, direct.get(&judge)?], &pairs.collect::<Option<Vec<_>>>()?)
        });
        self.run((Check::Blur, renderer), scene, |examiner| {
            let exact = blurred(sharp, scene.layers.blur?, scene.scale);
            let (picture, size) = (examiner.draw(renderer, scene)?, scene.picture_size());
            each_pixel(size, "are not the blur of the sharp picture", |UVec2 { x, y }| {
                let error = premultiplied(&picture, x, y) - exact[(y * size.x + x) as usize];
                Some(error.abs().max_element() - tolerance::BLUR)
            })
        });
    }

    fn examine_shape(&mut self, scene: &Scene, footprint: &Footprint) -> Pictures<Coverage> {
        let shape = &scene.shapes[0];
        let pictures = self.draw_all(scene);
        let silhouettes: Pictures<_> = pictures.iter().map(|(&by, picture)| (by, Coverage::of(picture))).collect();
        for (&renderer, ink) in &silhouettes {
            self.run((Check::Bounds, renderer), scene, |_| bounds(footprint, ink));
            self.run((Check::Covers, renderer), scene, |_| covers(footprint, ink));
            self.run((Check::Area, renderer), scene, |_| area(renderer, shape, footprint, ink));
            self.run((Check::Stroke, renderer), scene, |_| stroke(renderer, scene, footprint, ink));
            self.run((Check::Canonical, renderer), scene, |examiner| {
                let plain = Some(shape.canonical()).filter(|plain| plain != shape)?;
                let plain = Coverage::of(&examiner.draw(renderer, &scene.silhouette(&plain))?);
                same_ink([ink, &plain], redrawing_error(renderer, shape, footprint), 0.0)
            });
            if renderer != Renderer::Cpu {
                self.run((Check::Silhouette, renderer), scene, |_| {
                    same_silhouette(renderer, scene, footprint, [&pictures[&renderer], pictures.get(&Renderer::Cpu)?])
                });
            }
            if renderer != Renderer::Svg {
                let size = scene.picture_size().as_dvec2();
                let turn = DAffine2::from_cols(DVec2::Y, DVec2::NEG_X, (size - size.perp()) / 2.0);
                let shift = DAffine2::from_translation(dvec2(6.0, -2.0) * scene.scale);
                for (check, motion) in [(Check::Move, shift), (Check::Turn, turn)] {
                    self.run((check, renderer), scene, |examiner| {
                        let moved = Coverage::of(&examiner.draw(renderer, &moved(scene, motion))?);
                        let [ink, moved] = ink.overlap(&moved, motion);
                        let error = redrawing_error(renderer, shape, footprint);
                        same_ink([&ink, &moved], error, sliver_ink(renderer, shape, footprint))
                    });
                }
            }
        }
        silhouettes
    }

    /// Tiles may [take an edge across a sample](same_in_tiles), so a picture in tiles is made of silhouettes in the
    /// same tiles. There are none if it has no tiles.
    fn tiled_silhouettes(&mut self, renderer: Renderer, scene: &Scene) -> Vec<Coverage> {
        let shapes = scene.shapes.iter().filter(|_| renderer == Renderer::Gpu && scene.tile.is_some());
        let pictures =
            shapes.map_while(|shape| self.draw(renderer, &Scene { tile: scene.tile, ..scene.silhouette(shape) }));
        pictures.map(|picture| Coverage::of(&picture)).collect()
    }

    fn run(&mut self, test: Test, scene: &Scene, check: impl FnOnce(&mut Self) -> Verdict) {
        if self.only.is_none_or(|only| only == test)
            && let Some(result) = check(self)
        {
            *self.comparisons.entry(test).or_default() += 1;
            self.failures.extend(result.err().map(|message| Failure { test, scene: scene.clone(), message }));
        }
    }

    fn draw(&mut self, renderer: Renderer, scene: &Scene) -> Option<Image> {
        let picture = self.studio.draw(renderer, scene).map_err(|error| error.to_string());
        self.run((Check::Draws, renderer), scene, |_| Some(picture.as_ref().map(|_| ()).map_err(String::clone)));
        picture.ok()
    }

    fn draw_all(&mut self, scene: &Scene) -> Pictures<Image> {
        let mut pictures = Pictures::new();
        for renderer in [Renderer::Gpu, Renderer::Cpu, Renderer::Svg] {
            if renderer == Renderer::Cpu || self.only.is_none_or(|(_, only)| only == renderer) {
                pictures.extend(self.draw(renderer, scene).map(|picture| (renderer, picture)));
            }
        }
        pictures
    }
}

/// A silhouette with one more step, which moves its pixels rigidly.
fn moved(scene: &Scene, motion: DAffine2) -> Scene {
    let step = scene.to_pixels().inverse() * motion * scene.to_pixels();
    let degrees_after = step.x_axis.to_angle().to_degrees().round();
    // A `gpu` loop would need a shader of its own for this, and must draw what an ordinary loop does.
    let mut shape = Shape { push: Push::Directly, ..scene.shapes[0].clone() };
    shape.steps.push(Step::Matrix(Matrix { degrees_after, ..Matrix::translation(step.translation) }));
    scene.silhouette(&shape)
}

/// How far apart one renderer's edges may be in two drawings of a shape, whose chords and samples fall differently.
fn redrawing_error(renderer: Renderer, shape: &Shape, footprint: &Footprint) -> f64 {
    let coverage = if tolerance::is_sampled(renderer, shape) { tolerance::SAMPLING } else { tolerance::FILTER };
    2.0 * (coverage + footprint.rounding) + tolerance::flattening(shape)
}

/// The ink that samples may miss or add along both sides of a sliver, whose edges are too faint to be measured.
fn sliver_ink(renderer: Renderer, shape: &Shape, footprint: &Footprint) -> f64 {
    let sampling = match renderer {
        Renderer::Gpu if tolerance::is_sampled(renderer, shape) => tolerance::SAMPLING,
        Renderer::Gpu | Renderer::Cpu => 0.0,
        Renderer::Svg => tolerance::SVG_SAMPLING,
    };
    2.0 * sampling * footprint.visible_length()
}

/// The second picture is the reference renderer's.
fn same_silhouette(renderer: Renderer, scene: &Scene, footprint: &Footprint, pictures: [&Image; 2]) -> Verdict {
    let shape = &scene.shapes[0];
    let [ink, reference] = pictures.map(|picture| capped(picture, most_ink_in_common(renderer, scene)));
    let error = tolerance::edge(renderer, shape) + tolerance::edge(Renderer::Cpu, shape);
    // A fill that is a pixel thick has half as much ink as outline.
    let is_sliver = shape.stroke_width().is_none() && reference.total() < footprint.visible_length() / 2.0;
    let is_widened = is_sliver && tolerance::may_be_widened(shape) || is_thin_bar(renderer, scene);
    let spread = if is_widened { tolerance::WIDENED_SLIVER } else { 0.0 };
    same_spread_ink([&ink, &reference], error + footprint.rounding, spread, sliver_ink(renderer, shape, footprint))
}

fn is_thin_bar(renderer: Renderer, silhouette: &Scene) -> bool {
    let shape = &silhouette.shapes[0];
    let is_thin = shape.stroke_width().is_some_and(|width| width * silhouette.scale < 1.0);
    renderer == Renderer::Gpu && is_thin && tolerance::is_bar(shape)
}

/// A stroke is blended once, so a hairline covers no more of a pixel than its width, however often it passes through.
/// In SVG each pass has its own area, so only up to that coverage must it be like the reference renderer's.
fn most_ink_in_common(renderer: Renderer, silhouette: &Scene) -> f64 {
    let width = silhouette.shapes[0].stroke_width().filter(|_| renderer == Renderer::Svg);
    width.map_or(1.0, |width| (width * silhouette.scale).min(1.0))
}

fn capped(silhouette: &Image, most: f64) -> Coverage {
    let pixels = silhouette.pixels.iter().map(|&level| level.min((most * 255.0).ceil() as u8)).collect();
    Coverage::of(&Image { pixels, ..*silhouette })
}

/// resvg blends in 8 bits, so it cannot judge many coats.
fn svg_can_blend(scene: &Scene) -> bool {
    scene.shapes.iter().all(|shape| scene.coats_of(shape) <= tolerance::ROUNDED_COATS) && sums_alpha(scene)
}

/// The manual lists where added light cannot sum its alpha.
fn sums_alpha(scene: &Scene) -> bool {
    let is_painted = !matches!(scene.ground, Brush::Color(_));
    !(scene.adds_light() && scene.ground.is_translucent() && (scene.persist || is_painted))
}

fn pixels(size: UVec2) -> impl Iterator<Item = UVec2> {
    (0..size.y).flat_map(move |y| (0..size.x).map(move |x| uvec2(x, y)))
}

/// Fails at the pixel that is furthest out. `excess` says by how many levels a pixel is off beyond what is allowed, or
/// that it cannot be judged.
fn each_pixel(size: UVec2, fault: &str, excess: impl Fn(UVec2) -> Option<f64>) -> Verdict {
    let judged: Vec<_> = pixels(size).filter_map(|pixel| Some((excess(pixel)?, pixel))).collect();
    let &(worst, pixel) = judged.iter().max_by(|first, second| first.0.total_cmp(&second.0))?;
    let count = judged.iter().filter(|(excess, _)| *excess > 0.0).count();
    let message = || format!("{count} pixels {fault}; {pixel} is {worst:.0} levels past the tolerance");
    Some(if count == 0 { Ok(()) } else { Err(message()) })
}

fn bounds(footprint: &Footprint, ink: &Coverage) -> Verdict {
    let excess = |pixel| footprint.must_be_empty(pixel).then(|| ink.at(pixel) * 255.0 - tolerance::LEVELS);
    each_pixel(ink.size, "have ink outside the shape", excess).filter(|_| ink.total() > 0.0)
}

fn covers(footprint: &Footprint, ink: &Coverage) -> Verdict {
    each_pixel(ink.size, "lack ink inside the shape", |pixel| {
        let least =
            if footprint.must_be_full(pixel) { 1.0 - tolerance::FILTER } else { footprint.least_on_stroke(pixel)? };
        Some((least - ink.at(pixel)) * 255.0 - tolerance::LEVELS)
    })
}

fn area(renderer: Renderer, shape: &Shape, footprint: &Footprint, ink: &Coverage) -> Verdict {
    let (area, total) = (footprint.area?, ink.total());
    let allowed = (tolerance::edge(renderer, shape) + footprint.rounding) * ink.edge_length()
        + sliver_ink(renderer, shape, footprint)
        + footprint.visible_length() / 255.0
        + tolerance::CORNERS;
    let message = || format!("the ink is {total:.2} pixels and the area {area:.2}, which may differ by {allowed:.2}");
    (area.max(total) > allowed).then(|| if (area - total).abs() <= allowed { Ok(()) } else { Err(message()) })
}

fn stroke(renderer: Renderer, scene: &Scene, footprint: &Footprint, ink: &Coverage) -> Verdict {
    let (shape, model) = (&scene.shapes[0], footprint.stroke_ink.as_ref()?);
    let error = tolerance::edge(renderer, shape) + footprint.rounding;
    let spread = if is_thin_bar(renderer, scene) { tolerance::WIDENED_SLIVER } else { 0.0 };
    let samples = tolerance::MODEL_SAMPLING * (2.0 * footprint.visible_length() + model.cap_length);
    same_spread_ink([ink, &model.coverage], error, spread, samples + sliver_ink(renderer, shape, footprint))
}

/// `error` is how far apart the edges may be, and `slack` is more ink that may differ.
fn same_ink(drawings: [&Coverage; 2], error: f64, slack: f64) -> Verdict {
    same_spread_ink(drawings, error, 0.0, slack)
}

/// `spread` is a larger error of the edges, which may move ink but not add or lose any.
fn same_spread_ink([first, second]: [&Coverage; 2], error: f64, spread: f64, slack: f64) -> Verdict {
    let (ink, length) = (first.total().max(second.total()), first.edge_length().max(second.edge_length()));
    let allowed = error * length + slack + tolerance::CORNERS;
    let in_all = (first.total() - second.total()).abs();
    for (difference, allowed) in
        [(first.difference(second), allowed.max(spread * length + slack + tolerance::CORNERS)), (in_all, allowed)]
    {
        if difference > allowed {
            return Some(Err(format!("{difference:.2} pixels of ink differ, of {ink:.2}, and {allowed:.2} may")));
        }
    }
    let excess = |pixel| Some((first.lone_difference(second, pixel) - tolerance::LONE_PIXEL) * 255.0);
    each_pixel(first.size, "are like none near them in the other drawing", excess).filter(|_| ink > allowed)
}

fn color_difference([first, second]: [&Image; 2], pixel: UVec2) -> f64 {
    (premultiplied(first, pixel.x, pixel.y) - premultiplied(second, pixel.x, pixel.y)).abs().max_element()
}

fn sum(scene: &Scene, footprints: &[Footprint], picture: &Image) -> Verdict {
    let allowed = tolerance::color(scene);
    let excess = |pixel: UVec2| {
        let is_covered = footprints.iter().any(|footprint| footprint.must_be_full(pixel));
        let exact = (is_covered && sums_alpha(scene)).then(|| exact_color(scene, footprints, pixel))??;
        Some((premultiplied(picture, pixel.x, pixel.y) - exact * 255.0).abs().max_element() - allowed)
    };
    each_pixel(scene.picture_size(), "are not the sum of their coats", excess)
}

/// `silhouettes` are each shape's, by the same two renderers. Their differences were judged before, so are allowed.
fn same_picture(scene: &Scene, pictures: [&Image; 2], silhouettes: &[[&Coverage; 2]]) -> Verdict {
    let allowed = 2.0 * tolerance::color(scene);
    each_pixel(scene.picture_size(), "differ from the other drawing's", |pixel| {
        let coverages = silhouettes.iter().map(|pair| pair.map(|silhouette| silhouette.at(pixel)));
        let mut edges = scene.shapes.iter().zip(coverages).filter(|(_, both)| *both != [0.0; 2] && *both != [1.0; 2]);
        // Blending sample by sample and blending by coverage agree on one edge that is painted once. On more they do
        // not, nor on light that is clamped, and the manual promises neither.
        let slack = match (edges.next(), edges.next()) {
            (None, _) => 0.0,
            (Some((shape, [first, second])), None) if scene.coats_of(shape) == 1 && !scene.adds_light() => {
                let is_traced = shape.is_warped() && shape.brush.is_gradient();
                if scene.has_echo() || is_traced {
                    return None;
                }
                (first - second).abs() * 255.0
            }
            (Some(_), _) => return None,
        };
        Some(color_difference(pictures, pixel) - allowed - slack)
    })
}

/// A tile's corner changes how positions are rounded, and a driver snaps them to 1/256 of a pixel. That may take an
/// edge across a sample, but only here and there.
fn same_in_tiles(scene: &Scene, pictures: [&Image; 2]) -> Verdict {
    let allowed = tolerance::color(scene);
    let differences = pixels(scene.picture_size()).map(|pixel| color_difference(pictures, pixel));
    let ink: f64 = differences.map(|difference| (difference - allowed).max(0.0) / 255.0).sum();
    let allowed = tolerance::CORNERS * scene.shapes.len() as f64;
    Some(if ink <= allowed { Ok(()) } else { Err(format!("{ink:.2} pixels of ink differ, and {allowed:.2} may")) })
}
