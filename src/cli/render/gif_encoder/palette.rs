//! Chooses the colours of one frame of a GIF.
//!
//! Clustering alone would give up a star to smooth the sky, and leaves a flat ground slightly off. So some entries are
//! held back from quantizr, and go in turn to the colour that is farthest off and to the one that adds the most error.

use std::io;

use rustc_hash::FxHashMap;

pub type Rgb = [u8; 3];

/// One entry in this many is held back.
const HELD_BACK_SHARE: usize = 4;
/// quantizr is given about this many pixels, and at least one of each colour. That keeps its sums in f32 exact.
const SAMPLES: u64 = 1 << 15;

/// How many pixels have each colour.
pub type Histogram = FxHashMap<Rgb, u32>;

pub struct Palette {
    pub entries: Vec<Rgb>,
    matches: Vec<Match>,
}

/// A colour of the picture, and the entry that is nearest to it.
struct Match {
    color: Rgb,
    pixels: u32,
    entry: u8,
    squared_error: u32,
}

impl Palette {
    /// A palette of at most `size` entries, up to 256, for these colours. It has all the `fixed` entries, which must fit.
    pub fn new(histogram: &Histogram, fixed: &[Rgb], size: usize) -> io::Result<Palette> {
        let unmatched = |(&color, &pixels)| Match { color, pixels, entry: 0, squared_error: u32::MAX };
        let mut matches: Vec<Match> = histogram.iter().map(unmatched).collect();
        matches.sort_unstable_by_key(|found| found.color);
        let mut palette = Palette { entries: Vec::new(), matches };
        let free = size - fixed.len();
        let clusters = free - free / HELD_BACK_SHARE;
        if histogram.len() > free && clusters >= 2 {
            palette.cluster(clusters).map_err(io::Error::other)?;
        }
        for &color in fixed {
            palette.add(color);
        }
        for turn in palette.entries.len()..size {
            let worst = if turn % 2 == 0 { palette.farthest() } else { palette.costliest() };
            let Some(worst) = worst.filter(|worst| worst.squared_error > 0) else { break };
            palette.add(worst.color);
        }
        Ok(palette)
    }

    /// The greatest distance from a colour to its entry.
    pub fn worst_error(&self) -> u32 {
        self.farthest().map_or(0, |farthest| farthest.squared_error.isqrt())
    }

    /// The entry for each colour of the histogram, and for each entry's own colour.
    pub fn indexes(&self) -> FxHashMap<Rgb, u8> {
        let own = self.entries.iter().copied().zip(0..=u8::MAX);
        self.matches.iter().map(|found| (found.color, found.entry)).chain(own).collect()
    }

    fn farthest(&self) -> Option<&Match> {
        self.matches.iter().max_by_key(|found| found.squared_error)
    }

    fn costliest(&self) -> Option<&Match> {
        self.matches.iter().max_by_key(|found| u64::from(found.squared_error) * u64::from(found.pixels))
    }

    /// Gives an empty palette its first entries.
    fn cluster(&mut self, clusters: usize) -> Result<(), quantizr::Error> {
        let rgba = |found: &Match| [found.color[0], found.color[1], found.color[2], u8::MAX];
        let total: u64 = self.matches.iter().map(|found| u64::from(found.pixels)).sum();
        let weighted = |found: &Match| {
            std::iter::repeat_n(rgba(found), (u64::from(found.pixels) * SAMPLES).div_ceil(total) as usize)
        };
        let samples: Vec<[u8; 4]> = self.matches.iter().flat_map(weighted).collect();
        let mut options = quantizr::Options::default();
        options.set_max_colors(clusters as i32)?;
        let mut result = quantizr::QuantizeResult::quantize(&one_row(&samples)?, &options);
        // Dithering would make a pixel depend on its neighbours, and so shimmer wherever they move.
        result.set_dithering_level(0.0)?;
        let colors: Vec<[u8; 4]> = self.matches.iter().map(rgba).collect();
        let mut nearest = vec![0; colors.len()];
        result.remap_image(&one_row(&colors)?, &mut nearest)?;
        let found = result.get_palette();
        self.entries = found.entries[..found.count as usize].iter().map(|entry| [entry.r, entry.g, entry.b]).collect();
        for (found, entry) in self.matches.iter_mut().zip(nearest) {
            found.entry = entry;
            found.squared_error = squared_distance(found.color, self.entries[usize::from(entry)]);
        }
        Ok(())
    }

    fn add(&mut self, color: Rgb) {
        let entry = self.entries.len() as u8;
        self.entries.push(color);
        for found in &mut self.matches {
            let squared_error = squared_distance(found.color, color);
            if squared_error < found.squared_error {
                *found = Match { entry, squared_error, ..*found };
            }
        }
    }
}

fn one_row(pixels: &[[u8; 4]]) -> Result<quantizr::Image<'_>, quantizr::Error> {
    quantizr::Image::new(pixels.as_flattened(), pixels.len(), 1)
}

fn squared_distance(a: Rgb, b: Rgb) -> u32 {
    let squared = |channel: usize| u32::from(a[channel].abs_diff(b[channel])).pow(2);
    squared(0) + squared(1) + squared(2)
}
