//! Measures how far two pictures of one scene are apart, as a whole or shape by shape.
//!
//! A mean over a whole picture hides a small shape, even one that is missing. So a shape is compared by its *ink*,
//! which is what drawing it changes in the background, and the difference is given as a share of that ink.
//!
//! Colours are premultiplied first, since the colour of a nearly transparent pixel hardly shows.

use std::ops::Range;

use glam::{DAffine2, DVec2, DVec4, UVec2, uvec2};
use rustle_gpu::Image;

/// A pixel is an outlier if one of its channels differs by more than this, out of 255.
const OUTLIER_THRESHOLD: f64 = 48.0;

/// How far two whole pictures are apart.
#[derive(Clone, Copy, Debug)]
pub struct PictureDifference {
    /// The mean difference of a colour channel, out of 255. A difference in alpha adds to it.
    pub mean: f64,
    /// How many pixels differ by more than [`OUTLIER_THRESHOLD`].
    pub outliers: usize,
}

impl PictureDifference {
    pub fn is_within(self, bound: PictureDifference) -> bool {
        self.mean <= bound.mean && self.outliers <= bound.outliers
    }
}

pub fn compare_pictures(first: &Image, second: &Image) -> PictureDifference {
    assert_eq!((first.width, first.height), (second.width, second.height));
    let mut sum = 0.0;
    let mut outliers = 0;
    for y in 0..first.height {
        for x in 0..first.width {
            let difference = (premultiplied(first, x, y) - premultiplied(second, x, y)).abs();
            sum += difference.element_sum();
            if difference.max_element() > OUTLIER_THRESHOLD {
                outliers += 1;
            }
        }
    }
    PictureDifference { mean: sum / f64::from(3 * first.width * first.height), outliers }
}

/// A rectangle of pixels that holds one shape and no part of another.
pub struct Region {
    pub columns: Range<u32>,
    pub rows: Range<u32>,
}

impl Region {
    fn has_on_border(&self, x: u32, y: u32) -> bool {
        x == self.columns.start || x + 1 == self.columns.end || y == self.rows.start || y + 1 == self.rows.end
    }
}

/// How far two drawings of a shape are apart. Both figures are shares of the ink of the bolder drawing.
#[derive(Clone, Copy, Debug)]
pub struct InkDifference {
    /// The sum of the differences at each pixel. It shows a shape that is out of place or out of form.
    pub per_pixel: f64,
    /// The difference of the sums of each channel. Noise along edges cancels in it, so it can be held to a tighter
    /// bound, and shows a shape that is slightly too bold, too faint or miscoloured.
    pub net: f64,
}

impl InkDifference {
    pub fn is_within(self, bound: InkDifference) -> bool {
        self.per_pixel <= bound.per_pixel && self.net <= bound.net
    }
}

/// Why two drawings of a shape cannot be compared.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum InkError {
    /// One of the pictures, or both, shows only the background there.
    NoInk,
    /// Ink reaches the region's border, so part of the shape may lie outside, or part of another inside.
    ReachesBorder,
}

/// Compares the shape in one region of two pictures. `background` is the same scene with no shapes.
pub fn compare_ink(pictures: [&Image; 2], background: &Image, region: &Region) -> Result<InkDifference, InkError> {
    for picture in pictures {
        assert_eq!((picture.width, picture.height), (background.width, background.height));
    }
    let mut first_total = 0.0;
    let mut second_total = 0.0;
    let mut per_pixel = 0.0;
    let mut net = DVec4::ZERO;
    for y in region.rows.clone() {
        for x in region.columns.clone() {
            let [first, second] =
                pictures.map(|picture| premultiplied(picture, x, y) - premultiplied(background, x, y));
            if region.has_on_border(x, y) && (first != DVec4::ZERO || second != DVec4::ZERO) {
                return Err(InkError::ReachesBorder);
            }
            first_total += magnitude(first);
            second_total += magnitude(second);
            per_pixel += magnitude(first - second);
            net += first - second;
        }
    }
    if first_total == 0.0 || second_total == 0.0 {
        return Err(InkError::NoInk);
    }
    let ink = f64::max(first_total, second_total);
    Ok(InkDifference { per_pixel: per_pixel / ink, net: magnitude(net) / ink })
}

/// How much of each pixel a shape covers, from 0 to 1.
pub struct Coverage {
    pub size: UVec2,
    values: Vec<f64>,
}

impl Coverage {
    /// From a picture of the shape in white on black.
    pub fn of(picture: &Image) -> Coverage {
        let values = picture.pixels.iter().step_by(4).map(|&red| f64::from(red) / 255.0).collect();
        Coverage { size: uvec2(picture.width, picture.height), values }
    }

    pub fn at(&self, pixel: UVec2) -> f64 {
        self.values[(pixel.y * self.size.x + pixel.x) as usize]
    }

    /// Its ink, in pixels.
    pub fn total(&self) -> f64 {
        self.values.iter().sum()
    }

    /// The length of its edges in pixels, as the total variation along rows and columns. A faint edge counts for less,
    /// so a tolerance that follows this length stays in proportion to a hairline's ink.
    pub fn edge_length(&self) -> f64 {
        let width = self.size.x as usize;
        let along_rows: f64 = self.values.chunks(width).map(|row| distance(row, &row[1..])).sum();
        along_rows + distance(&self.values, &self.values[width..])
    }

    /// The sum of the differences at each pixel.
    pub fn difference(&self, other: &Coverage) -> f64 {
        assert_eq!(self.size, other.size);
        distance(&self.values, &other.values)
    }

    /// How far a pixel of either lies outside the range of the nine about it in the other. An edge that moves a little
    /// does not show in this, but a spike or a hole does, however large the shape is.
    pub fn lone_difference(&self, other: &Coverage, pixel: UVec2) -> f64 {
        if self.at(pixel) == other.at(pixel) {
            return 0.0;
        }
        let (first, last) = (pixel.saturating_sub(UVec2::ONE), (pixel + 1).min(self.size - 1));
        let outside = |value: f64, around: &Coverage| {
            let near = (first.y..=last.y).flat_map(|y| (first.x..=last.x).map(move |x| around.at(uvec2(x, y))));
            let (least, most) = near.fold((1.0, 0.0), |(least, most), at| (at.min(least), at.max(most)));
            (least - value).max(value - most).max(0.0)
        };
        outside(self.at(pixel), other).max(outside(other.at(pixel), self))
    }

    /// The part that two drawings share, when `motion` takes the pixels of this one to those of the other. It may move
    /// by whole pixels and make quarter turns.
    pub fn overlap(&self, moved: &Coverage, motion: DAffine2) -> [Coverage; 2] {
        let corners = [DVec2::ZERO, moved.size.as_dvec2()].map(|at| motion.inverse().transform_point2(at).round());
        let first = corners[0].min(corners[1]).as_uvec2();
        let size = corners[0].max(corners[1]).as_uvec2().min(self.size) - first;
        [(self, DAffine2::IDENTITY), (moved, motion)].map(|(source, motion)| {
            let pixels = (0..size.y).flat_map(|y| (0..size.x).map(move |x| first + uvec2(x, y)));
            let values = pixels.map(|pixel| source.at(motion.transform_point2(pixel.as_dvec2() + 0.5).as_uvec2()));
            Coverage { size, values: values.collect() }
        })
    }
}

fn distance(first: &[f64], second: &[f64]) -> f64 {
    first.iter().zip(second).map(|(first, second)| (first - second).abs()).sum()
}

fn magnitude(channels: DVec4) -> f64 {
    channels.abs().element_sum()
}

/// Channels run from 0 to 255.
pub fn premultiplied(image: &Image, x: u32, y: u32) -> DVec4 {
    let color = DVec4::from_array(image.pixel(x, y).map(f64::from));
    (color.truncate() * color.w / 255.0).extend(color.w)
}
