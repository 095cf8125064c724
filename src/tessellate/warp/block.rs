//! Measures a warp over one block of a shape, and decides whether the block must be halved.
//!
//! A block has three samples along each axis, through which a parabola is fitted. Regular samples cannot tell a
//! straight line from a ripple whose period divides their spacing, so the fit is tested at irrational fractions. If it
//! holds, the parabolas say how small the block's cells must be, and no more samples are needed.

use std::f64::consts::{FRAC_1_SQRT_2, FRAC_PI_4};

use glam::DVec2;

use super::{Warp, WarpTarget};

/// How many pixels the warp may be from a block's parabolas, and a cell's triangles from those. With the tolerance of
/// flattened curves, they add up to a quarter of a pixel.
const FIT_TOLERANCE: f64 = 0.05;
const CELL_TOLERANCE: f64 = 0.12;
/// Those two are never divided by more than this, which bounds the work for a stroke of absurd width.
const MAX_REFINEMENT: f64 = 64.0;
/// A block that is longer than this on screen is halved even if it fits, since a bump could hide between its samples.
const MAX_BLOCK_PIXELS: f64 = 32.0;
/// Where a fit is tested, on the two sides of a block that run along an axis. Both are near where a cubic strays most.
const PROBE_FRACTIONS: [f64; 2] = [1.0 - FRAC_1_SQRT_2, FRAC_PI_4];
/// No fit holds across a crease, a tear or the edge of where a warp is defined. They are located to this many pixels.
const TEAR_PIXELS: f64 = 0.5;
/// The cells of a warp that cannot be measured, or that is discontinuous everywhere as `hash` is, are this large.
const BLIND_CELL_PIXELS: f64 = 4.0;
/// A shape that only its warp makes large is taken to be at least this many pixels across.
const MIN_SHAPE_PIXELS: f64 = 64.0;
/// A block is out of view if it misses the picture by this many times the error of its fit.
const MISFIT_MARGIN: f64 = 16.0;
/// A warp may bring a part of such a block into view, so it is searched down to this depth, or this size in pixels.
const SEARCH_DEPTH: u32 = 8;
const SEARCH_PIXELS: f64 = 128.0;
/// A block that cannot be fitted holds a pole if its samples all miss the picture by this many times its size.
const POLE_PICTURES: f64 = 4.0;
/// The least side of a block, as a fraction of the shape's largest coordinate. This ends the descent into a pole.
const MIN_RELATIVE_SIDE: f64 = 1e-12;

/// An upright box in a shape's local coordinates.
#[derive(Clone, Copy)]
pub struct Region {
    pub min: DVec2,
    pub max: DVec2,
}

impl Region {
    fn size(self) -> DVec2 {
        self.max - self.min
    }

    pub fn middle(self, axis: usize) -> f64 {
        self.min[axis].midpoint(self.max[axis])
    }

    pub fn halves(self, axis: usize) -> [Region; 2] {
        let [mut low, mut high] = [self; 2];
        low.max[axis] = self.middle(axis);
        high.min[axis] = self.middle(axis);
        [low, high]
    }

    /// The point at one fraction along an axis, and another across it.
    fn at(self, axis: usize, along: f64, across: f64) -> DVec2 {
        self.min + self.size() * [DVec2::new(along, across), DVec2::new(across, along)][axis]
    }
}

/// How closely a warp is followed.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Multiplies every tolerance.
    pub slack: f64,
    /// How many times the shape's box may be halved.
    pub max_depth: u32,
}

/// What all the blocks of a shape are judged by.
#[derive(Clone, Copy)]
pub struct Criteria {
    pub target: WarpTarget,
    pub bounds: Region,
    pub effort: Effort,
}

impl Criteria {
    /// What the tolerances of a fit and of a cell are multiplied by.
    fn leeway(&self) -> f64 {
        self.effort.slack / self.target.refinement.min(MAX_REFINEMENT)
    }
}

pub enum Verdict {
    /// No part of the block reaches the picture.
    Hidden,
    /// It must be halved along this axis.
    Halve(usize),
    Settled(Settled),
}

pub struct Settled {
    /// How many more times to halve the block along each axis, to get its cells.
    pub halvings: [u8; 2],
    /// The most pixels that one unit of the block becomes, leaving out tears.
    pub stretch: f64,
    /// If the block is torn, the area in pixels that its triangles may span.
    pub torn_area: f64,
}

/// Three evenly spaced samples, in pixels.
type Row = [DVec2; 3];

pub struct Block {
    pub region: Region,
    depth: u32,
    /// The rows that run along x.
    rows: [Row; 3],
}

/// A point of the shape, and its pixel.
#[derive(Clone, Copy)]
struct Probe {
    local: DVec2,
    pixel: DVec2,
}

/// How well the parabolas along one axis fit the warp.
struct Fit {
    probes: [Probe; 2],
    /// The larger distance of a probe from its parabola.
    error: f64,
    /// The warp is defined on only a part of some row.
    is_partial: bool,
}

impl Block {
    pub fn new(region: Region, warp: Warp) -> Block {
        let rows = [0.0, 0.5, 1.0].map(|y| sample_across(region, 1, y, warp));
        Block { region, depth: 0, rows }
    }

    /// Each half keeps six of the block's samples.
    pub fn halves(&self, axis: usize, warp: Warp) -> [Block; 2] {
        let across = self.rows_along(1 - axis);
        let regions = self.region.halves(axis);
        [0, 1].map(|half| {
            let region = regions[half];
            let across = [across[half], sample_across(region, axis, 0.5, warp), across[half + 1]];
            Block { region, depth: self.depth + 1, rows: if axis == 0 { transpose(across) } else { across } }
        })
    }

    fn rows_along(&self, axis: usize) -> [Row; 3] {
        if axis == 0 { self.rows } else { transpose(self.rows) }
    }

    pub fn judge(&self, criteria: &Criteria, warp: Warp) -> Verdict {
        let Criteria { target, bounds, effort: Effort { slack, max_depth } } = *criteria;
        let size = self.region.size();
        let unwarped = size * target.unwarped_stretch;
        let min_side = bounds.min.abs().max(bounds.max.abs()) * MIN_RELATIVE_SIDE;
        let can_halve = |axis: usize| self.depth < max_depth && size[axis] > min_side[axis];
        // A warp that shrinks the shape at the samples may not do so between them.
        let min_stretch = target.unwarped_stretch.min(target.picture.max_element() / bounds.size().max_element());
        let lengths = [0, 1].map(|axis| self.length(axis).max(size[axis] * min_stretch));
        let is_long = |axis: usize| lengths[axis] > MAX_BLOCK_PIXELS * slack;
        let longer_first = if size.x >= size.y { [0, 1] } else { [1, 0] };

        // Most blocks are plainly too long, and need no probes.
        let mut image = Image::of(self.rows.as_flattened().iter().copied());
        let is_plainly_long = |&axis: &usize| is_long(axis) && unwarped[axis] > BLIND_CELL_PIXELS * slack;
        if image.reaches(target, 0.0)
            && let Some(axis) = longer_first.into_iter().filter(is_plainly_long).find(|&axis| can_halve(axis))
        {
            return Verdict::Halve(axis);
        }

        let fits = [0, 1].map(|axis| self.fit(axis, warp));
        image.extend(fits.iter().flat_map(|fit| fit.probes.map(|probe| probe.pixel)));
        let mut margin = image.side() / 2.0 + MISFIT_MARGIN * fits[0].error.max(fits[1].error);
        if fits.iter().any(|fit| fit.is_partial) {
            margin = margin.max(unwarped.max_element());
        }
        if target.is_measurable && !image.reaches(target, margin) {
            let is_large = |axis: usize| image.is_empty() || lengths[axis].max(unwarped[axis]) > SEARCH_PIXELS;
            let is_searched = |&axis: &usize| self.depth < SEARCH_DEPTH && can_halve(axis) && is_large(axis);
            return longer_first.into_iter().find(is_searched).map_or(Verdict::Hidden, Verdict::Halve);
        }

        let holds = [0, 1].map(|axis| {
            let Fit { error, is_partial, .. } = fits[axis];
            !is_long(axis) && !is_partial && error <= FIT_TOLERANCE * criteria.leeway()
        });
        for axis in longer_first {
            if !holds[axis]
                && can_halve(axis)
                && self.has_row_in_view(axis, &fits[axis], criteria)
                && !self.is_futile(axis, &fits[axis], image.side(), criteria, warp)
            {
                return Verdict::Halve(axis);
            }
        }
        // The samples around a pole lie far out on all sides, and triangles between them would cover the picture.
        let is_far = |&at: &DVec2| !Image::of([at]).reaches(target, POLE_PICTURES * target.picture.max_element());
        if target.is_measurable && self.depth < max_depth && self.rows.as_flattened().iter().all(is_far) {
            return Verdict::Hidden;
        }
        let stretch = |axis: usize| if holds[axis] && size[axis] > 0.0 { lengths[axis] / size[axis] } else { 0.0 };
        Verdict::Settled(Settled {
            halvings: self.halvings(holds, lengths, criteria),
            stretch: stretch(0).hypot(stretch(1)),
            torn_area: if holds == [true; 2] { 0.0 } else { image.area_in(target) },
        })
    }

    /// The length in pixels of the longest row along an axis. Like every maximum here, it passes over NaN.
    fn length(&self, axis: usize) -> f64 {
        self.rows_along(axis).iter().map(|&[a, b, c]| a.distance(b) + b.distance(c)).fold(0.0, f64::max)
    }

    fn fit(&self, axis: usize, warp: Warp) -> Fit {
        let rows = self.rows_along(axis);
        let is_partial = rows.iter().any(|row| row.iter().any(|at| at.is_nan() != row[0].is_nan()));
        let mut fit = Fit { probes: [Probe { local: self.region.min, pixel: rows[0][0] }; 2], error: 0.0, is_partial };
        if self.region.size()[axis] == 0.0 {
            return fit;
        }
        for (side, t) in PROBE_FRACTIONS.into_iter().enumerate() {
            let local = self.region.at(axis, t, side as f64);
            let pixel = sample(local, warp);
            let row @ [start, _, end] = rows[2 * side];
            let on_parabola = start.lerp(end, t) + sag(row) * (4.0 * t * (1.0 - t));
            fit.probes[side] = Probe { local, pixel };
            fit.error = fit.error.max(pixel.distance(on_parabola));
            fit.is_partial |= pixel.is_nan() != start.is_nan();
        }
        fit
    }

    /// Beside a pole, a block's rows may be out of view and endlessly long, while the gaps between them cross the
    /// picture.
    fn has_row_in_view(&self, axis: usize, fit: &Fit, criteria: &Criteria) -> bool {
        let margin = MAX_BLOCK_PIXELS * criteria.effort.slack + MISFIT_MARGIN * fit.error;
        let is_in_view = |row: Image| row.reaches(criteria.target, margin + row.side() / 2.0);
        !criteria.target.is_measurable
            || fit.is_partial
            || self.rows_along(axis).map(Image::of).into_iter().any(is_in_view)
    }

    /// Whether a block that does not fit along an axis would gain nothing by being halved. Its samples cannot tell a
    /// tear from a warp that is steep or winds fast, but a tiny step from one point can, as it will not cross the tear.
    fn is_futile(&self, axis: usize, fit: &Fit, image_side: f64, criteria: &Criteria, warp: Warp) -> bool {
        let Criteria { target, bounds, effort: Effort { slack, .. } } = *criteria;
        let side = self.region.size()[axis];
        if side * target.unwarped_stretch > BLIND_CELL_PIXELS * slack {
            return false;
        }
        let samples = (0..9).map(|at| Probe {
            local: self.region.at(0, (at % 3) as f64 / 2.0, (at / 3) as f64 / 2.0),
            pixel: self.rows[at / 3][at % 3],
        });
        let min_stretch = target.unwarped_stretch.max(MIN_SHAPE_PIXELS / bounds.size().max_element());
        // Both sides are tried, since a warp may stand still on one of them, as a turn does at its centre.
        for from in fit.probes.into_iter().chain(samples).filter(|probe| !probe.pixel.is_nan()).take(2) {
            // `hash` works in f32, so the step must be one that f32 can see.
            let step = (side * 1e-6).max(from.local[axis].abs() * 2.0 * f64::from(f32::EPSILON));
            let [before, after] = [-step, step].map(|step| sample(from.local + DVec2::AXES[axis] * step, warp));
            let jump = from.pixel.distance(before).max(from.pixel.distance(after));
            if sag([before, from.pixel, after]).length() > FIT_TOLERANCE {
                // The warp is discontinuous everywhere. Halving helps only while the block is larger than its jumps.
                return image_side <= MAX_BLOCK_PIXELS * slack + 4.0 * jump;
            }
            if side * (jump / step).max(min_stretch) > TEAR_PIXELS * slack {
                return false;
            }
        }
        true
    }

    /// How often to halve the block along each axis on which its fit `holds`, so that flat triangles follow the fit.
    fn halvings(&self, holds: [bool; 2], lengths: [f64; 2], criteria: &Criteria) -> [u8; 2] {
        let slack = criteria.effort.slack;
        let mut sags = [0, 1].map(|axis| {
            let rows = self.rows_along(axis).into_iter().filter(|_| holds[axis]);
            rows.map(|row| sag(row).length()).fold(0.0, f64::max)
        });
        // The twist of a quarter of the block is how far a diagonal of the whole block sags because of it.
        let twist_at = |(x, y): (usize, usize)| {
            (self.rows[y][x] - self.rows[y][x + 1] - self.rows[y + 1][x] + self.rows[y + 1][x + 1]).length()
        };
        let quarters = [(0, 0), (1, 0), (0, 1), (1, 1)].into_iter().filter(|_| holds == [true; 2]);
        let mut twist = quarters.map(twist_at).fold(0.0, f64::max);
        let mut lengths = [0, 1].map(|axis| if holds[axis] { lengths[axis] } else { 0.0 });
        let max_length = if criteria.target.is_measurable { f64::INFINITY } else { BLIND_CELL_PIXELS * slack };
        let mut halvings = [0; 2];
        loop {
            let axis = match lengths.iter().position(|&length| length > max_length) {
                Some(axis) => axis,
                None if sags[0] + sags[1] + twist <= CELL_TOLERANCE * criteria.leeway() => return halvings,
                // Either axis halves the twist, and the longer one leaves the cells squarer.
                None if twist > sags[0] + sags[1] => usize::from(lengths[1] > lengths[0]),
                None => usize::from(sags[1] > sags[0]),
            };
            halvings[axis] += 1;
            lengths[axis] /= 2.0;
            sags[axis] /= 4.0;
            twist /= 2.0;
        }
    }
}

/// A point's pixel, or NaN if a GPU could not hold it.
fn sample(local: DVec2, warp: Warp) -> DVec2 {
    let pixel = warp(local);
    if pixel.as_vec2().is_finite() { pixel } else { DVec2::NAN }
}

/// The row that crosses an axis at a fraction of a region. A level or upright line needs only one sample.
fn sample_across(region: Region, axis: usize, along: f64, warp: Warp) -> Row {
    if region.size()[1 - axis] == 0.0 {
        return [sample(region.at(axis, along, 0.0), warp); 3];
    }
    [0.0, 0.5, 1.0].map(|across| sample(region.at(axis, along, across), warp))
}

/// From the middle of a row's chord to its middle sample.
fn sag([start, middle, end]: Row) -> DVec2 {
    middle - start.midpoint(end)
}

fn transpose(rows: [Row; 3]) -> [Row; 3] {
    [0, 1, 2].map(|column| rows.map(|row| row[column]))
}

/// The box around those of a block's samples that are defined, in pixels.
struct Image {
    min: DVec2,
    max: DVec2,
}

impl Image {
    fn of(pixels: impl IntoIterator<Item = DVec2>) -> Image {
        let mut image = Image { min: DVec2::INFINITY, max: DVec2::NEG_INFINITY };
        image.extend(pixels);
        image
    }

    fn extend(&mut self, pixels: impl IntoIterator<Item = DVec2>) {
        for pixel in pixels.into_iter().filter(|pixel| !pixel.is_nan()) {
            self.min = self.min.min(pixel);
            self.max = self.max.max(pixel);
        }
    }

    fn is_empty(&self) -> bool {
        self.min.x > self.max.x
    }

    fn side(&self) -> f64 {
        (self.max - self.min).max_element().max(0.0)
    }

    fn reaches(&self, target: WarpTarget, margin: f64) -> bool {
        (self.min - target.picture).max(-self.max).max_element() <= margin + target.reach
    }

    fn area_in(&self, target: WarpTarget) -> f64 {
        (self.max.min(target.picture) - self.min.max(DVec2::ZERO)).max(DVec2::ZERO).element_product()
    }
}
