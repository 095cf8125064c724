//! Colour profiles, and conversion to sRGB. As in browsers, a profile that is broken or does not fit is ignored.

use std::array;
use std::sync::Arc;

use moxcms::{CmsError, ColorProfile, DataColorSpace, Layout, TransformExecutor, TransformOptions};

use crate::codec::Samples;

/// Pixels are converted this many at a time, so that no second copy of the picture is needed.
const RUN: usize = 4096;

/// The most, of 255, by which a profile may move a colour and still count as sRGB. The sRGB profiles in use differ
/// from each other by their rounding.
const SRGB_TOLERANCE: u8 = 2;

type Transform<T> = Result<Arc<dyn TransformExecutor<T> + Send + Sync>, CmsError>;

pub fn parse_profile(icc: &[u8]) -> Option<ColorProfile> {
    ColorProfile::new_from_slice(icc).ok()
}

/// Converts RGBA samples in place. `is_grey` says that the file had one channel of colour.
pub fn convert_to_srgb(samples: &mut Samples, profile: &ColorProfile, is_grey: bool) {
    let layout = if profile.color_space == DataColorSpace::Rgb {
        Layout::Rgb
    } else if profile.color_space == DataColorSpace::Gray && is_grey {
        Layout::Gray
    } else {
        return;
    };
    let Ok(transform) = u8::transform(profile, layout) else { return };
    if changes_nothing(&*transform, layout) {
        return;
    }
    match samples {
        Samples::Eight(samples) => apply(&*transform, layout, samples),
        Samples::Sixteen(samples) => {
            if let Ok(transform) = u16::transform(profile, layout) {
                apply(&*transform, layout, samples);
            }
        }
    }
}

/// Turns amounts of cyan, magenta, yellow and black ink into opaque sRGB, in place.
pub fn convert_inks(samples: &mut [u8], profile: Option<&ColorProfile>) {
    let profile = profile.filter(|profile| profile.color_space == DataColorSpace::Cmyk);
    // To moxcms, any four channels are RGBA.
    if let Some(Ok(transform)) = profile.map(|profile| u8::transform(profile, Layout::Rgba)) {
        let mut darkest = [255; 4];
        apply(&*transform, Layout::Rgba, &mut darkest);
        let levels = black_point_levels(darkest);
        apply(&*transform, Layout::Rgba, samples);
        samples.iter_mut().for_each(|sample| *sample = levels[usize::from(*sample)]);
    } else {
        // With no profile the inks are taken to be ideal filters, as browsers take them.
        for pixel in samples.as_chunks_mut::<4>().0 {
            let [red, green, blue, white] = pixel.map(|ink| u16::from(255 - ink));
            pixel[..3].copy_from_slice(&[red, green, blue].map(|light| ((light * white + 127) / 255) as u8));
        }
    }
    samples.iter_mut().skip(3).step_by(4).for_each(|alpha| *alpha = 255);
}

/// Black point compensation, which moxcms lacks: the levels that stretch a press's darkest colour to the screen's
/// black, in linear light. Without it a picture for print looks washed out.
fn black_point_levels([red, green, blue, _]: [u8; 4]) -> [u8; 256] {
    let to_light = |level: u8| match f64::from(level) / 255.0 {
        value @ ..=0.04045 => value / 12.92,
        value => ((value + 0.055) / 1.055).powf(2.4),
    };
    // No press has a black that is lighter than middle grey.
    let black = (0.2126 * to_light(red) + 0.7152 * to_light(green) + 0.0722 * to_light(blue)).min(0.18);
    array::from_fn(|level| {
        let value = match (to_light(level as u8) - black) / (1.0 - black) {
            light @ ..=0.0031308 => light * 12.92,
            light => 1.055 * light.powf(1.0 / 2.4) - 0.055,
        };
        (value * 255.0).round() as u8
    })
}

trait Sample: Copy + Default {
    /// The transform from `layout` to three channels of sRGB.
    fn transform(profile: &ColorProfile, layout: Layout) -> Transform<Self>;
}

impl Sample for u8 {
    fn transform(profile: &ColorProfile, layout: Layout) -> Transform<Self> {
        profile.create_transform_8bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, options())
    }
}

impl Sample for u16 {
    fn transform(profile: &ColorProfile, layout: Layout) -> Transform<Self> {
        profile.create_transform_16bit(layout, &ColorProfile::new_srgb(), Layout::Rgb, options())
    }
}

fn options() -> TransformOptions {
    // Fixed point is several steps off in dark channels. An HDR profile's own curves are its rendering for ordinary
    // screens, which its CICP tag would override.
    TransformOptions { prefer_fixed_point: false, allow_use_cicp_transfer: false, ..TransformOptions::default() }
}

/// Whether the profile is sRGB. It is judged by what it does, since it goes by many names and encodings.
fn changes_nothing(transform: &dyn TransformExecutor<u8>, layout: Layout) -> bool {
    let mut colors: Vec<[u8; 4]> = (0..=255).map(|grey| [grey, grey, grey, 255]).collect();
    if layout == Layout::Rgb {
        colors.extend((0..216).map(|index| [index % 6, index / 6 % 6, index / 36, 5].map(|step| step * 51)));
    }
    let before = colors.into_flattened();
    let mut after = before.clone();
    apply(transform, layout, &mut after);
    before.iter().zip(after).all(|(before, after)| before.abs_diff(after) <= SRGB_TOLERANCE)
}

/// Gives the transform the first channels of each pixel, and replaces the first three. So alpha stays exact.
fn apply<T: Sample>(transform: &dyn TransformExecutor<T>, layout: Layout, samples: &mut [T]) {
    let channels = layout.channels();
    let mut source = vec![T::default(); RUN * channels];
    let mut converted = [[T::default(); 3]; RUN];
    for run in samples.as_chunks_mut::<4>().0.chunks_mut(RUN) {
        let (source, converted) = (&mut source[..run.len() * channels], &mut converted[..run.len()]);
        for channel in 0..channels {
            source.chunks_exact_mut(channels).zip(&*run).for_each(|(source, pixel)| source[channel] = pixel[channel]);
        }
        if transform.transform(source, converted.as_flattened_mut()).is_err() {
            return;
        }
        run.iter_mut().zip(converted).for_each(|(pixel, color)| pixel[..3].copy_from_slice(color));
    }
}
