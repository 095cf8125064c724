//! Sums up what one run of GPU code read of each image, and picks the read that is most worth following.

use glam::{DVec2, UVec2};
use indexmap::IndexMap;
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::images::{ImageExplorer, ProbedImage};
use crate::frame::{ImageId, ImageRef};
use crate::vm::TraceEvent;

/// One read of an image, which stands for all that the same run made of it.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ProbedRead {
    pub image: ProbedImage,
    /// The pixel that was read, or the one in the middle of those that a sample blends.
    pub pixel: (u32, u32),
    /// What the read gave.
    pub color: [f64; 4],
    /// At how many other pixels the image was read.
    pub other_pixels: usize,
    /// The index in the probe's `image_pixels` that explains the pixel, unless a limit was reached.
    pub explained_in: Option<usize>,
}

/// A texel, and the colour that a read there gave.
type Tap = (UVec2, [f64; 4]);

/// One read for each image in a trace. `place` is where the reader's own pixel lies, from (0, 0) to (1, 1).
pub fn follow(events: &[TraceEvent], place: DVec2, explorer: &mut ImageExplorer) -> Vec<ProbedRead> {
    let mut by_image: IndexMap<ImageId, (&ImageRef, Vec<Tap>)> = IndexMap::new();
    for event in events {
        if let TraceEvent::Read { image, texel, color, .. } = event {
            by_image.entry(image.id).or_insert((image, Vec::new())).1.push((*texel, *color));
        }
    }
    let follow_one = |(image, taps): (&ImageRef, Vec<Tap>)| {
        let (texel, color) = most_telling(&taps, explorer.texel_at(image, place));
        let texels: FxHashSet<UVec2> = taps.iter().map(|&(texel, _)| texel).collect();
        ProbedRead { other_pixels: texels.len() - 1, ..explorer.follow(image, texel, color) }
    };
    by_image.into_values().map(follow_one).collect()
}

/// A NaN or an infinity comes first, since it leads to where a simulation broke. Then comes the texel at the reader's
/// own place, and then the one nearest the middle of them all, which is the centre of a stencil.
fn most_telling(taps: &[Tap], own_texel: UVec2) -> Tap {
    let middle = taps.iter().map(|(texel, _)| texel.as_dvec2()).sum::<DVec2>() / taps.len() as f64;
    let rank = |&(texel, color): &Tap| {
        // Floats that are not negative are in the order of their bits.
        let distance = texel.as_dvec2().distance_squared(middle).to_bits();
        (color.iter().all(|part| part.is_finite()), texel != own_texel, distance)
    };
    taps.iter().copied().min_by_key(rank).expect("an image is listed with its first read")
}
