//! Profiles. The expected colours come from the spaces' definitions under D65, not from the profiles' numbers.

use super::write::*;
use super::*;

const P3_TO_SRGB: [[f64; 3]; 3] = [[1.22494, -0.22494, 0.0], [-0.04206, 1.04206, 0.0], [-0.01964, -0.07864, 1.09827]];
const ADOBE_TO_SRGB: [[f64; 3]; 3] = [[1.39836, -0.39836, 0.0], [0.0, 1.0, 0.0], [0.0, -0.04293, 1.04293]];

const COLORS: [[u8; 4]; 6] =
    [[200, 100, 50, 255], [90, 160, 220, 128], [255, 0, 0, 1], [30, 20, 40, 0], [255, 255, 255, 255], [0, 0, 0, 255]];

fn to_light(value: f64) -> f64 {
    if value <= 0.04045 { value / 12.92 } else { ((value + 0.055) / 1.055).powf(2.4) }
}

fn from_light(light: f64) -> f64 {
    if light <= 0.0031308 { light.max(0.0) * 12.92 } else { 1.055 * light.min(1.0).powf(1.0 / 2.4) - 0.055 }
}

fn level(light: f64) -> u8 {
    (from_light(light) * 255.0).round() as u8
}

fn mix(matrix: [[f64; 3]; 3], light: impl Fn(usize) -> f64) -> [f64; 3] {
    matrix.map(|row| (0..3).map(|channel| row[channel] * light(channel)).sum())
}

fn converted(matrix: [[f64; 3]; 3], curve: fn(f64) -> f64) -> [[u8; 4]; 6] {
    COLORS.map(|color| {
        let [red, green, blue] = mix(matrix, |channel| curve(f64::from(color[channel]) / 255.0)).map(level);
        [red, green, blue, color[3]]
    })
}

fn colors_png() -> Png {
    Png::row(RGBA, 8, &COLORS.map(|color| color.map(u16::from)).concat())
}

#[test]
fn wide_gamuts_become_srgb_in_every_format() {
    for (icc, expected) in [
        (rgb_profile(DISPLAY_P3, &srgb_curve()), converted(P3_TO_SRGB, to_light)),
        (rgb_profile(ADOBE_RGB, &gamma_curve(2.2)), converted(ADOBE_TO_SRGB, |value| value.powf(563.0 / 256.0))),
    ] {
        assert_near(&pixels(&colors_png().with_profile(&icc).bytes()), &expected, 1);
        assert_near(&pixels(&webp(6, &COLORS, &icc, &[])), &expected, 1);
        let file = jpeg(6, &COLORS.map(|[r, g, b, _]| [r, g, b]), &[adobe_segment(0), profile_segments(&icc)]);
        assert_near(&blocks(&file), &expected.map(|[r, g, b, _]| [r, g, b, 255]), 1);

        let parts: Vec<u8> = icc.chunks(255).flat_map(|part| [&[part.len() as u8], part].concat()).collect();
        let extension = [b"!\xff\x0bICCRGBG1012".as_slice(), &parts, &[0]].concat();
        let file = patch(&gif([1, 1], &[extension, gif_frame([0, 0, 1, 1], &[0])]), b"GIF", 13, &COLORS[0][..3]);
        assert_near(&pixels(&file), &expected[..1], 1);
    }
}

#[test]
fn a_large_picture_is_converted_to_its_last_pixel() {
    let file = webp(6, &COLORS.repeat(1500), &rgb_profile(DISPLAY_P3, &srgb_curve()), &[]);
    assert_near(&pixels(&file), &converted(P3_TO_SRGB, to_light).repeat(1500), 1);
}

#[test]
fn sixteen_bits_keep_their_precision_through_a_profile() {
    let color = [50_000, 30_100, 20_200, 12_345];
    let file = Png::row(RGBA, 16, &color).with_profile(&rgb_profile(DISPLAY_P3, &srgb_curve())).bytes();
    let Samples::Sixteen(found) = load(&file).samples else { panic!("the samples have 8 bits") };
    let expected = mix(P3_TO_SRGB, |channel| to_light(f64::from(color[channel]) / 65535.0)).map(from_light);
    // A step of 8 bits is 257.
    assert!((0..3).all(|channel| (f64::from(found[channel]) - expected[channel] * 65535.0).abs() < 32.0), "{found:?}");
    assert_eq!(found[3], 12_345);
}

#[test]
fn grey_follows_a_grey_or_an_rgb_profile() {
    let levels = [0, 64, 128, 255];
    let expected = levels.map(|value| grey(level((f64::from(value) / 255.0).powf(1.75))));
    for icc in [grey_profile(&gamma_curve(1.75)), rgb_profile(ADOBE_RGB, &gamma_curve(1.75))] {
        assert_near(&pixels(&Png::row(GREY, 8, &levels.map(u16::from)).with_profile(&icc).bytes()), &expected, 1);
        assert_near(&blocks(&jpeg(4, &levels.map(|level| [level]), &[profile_segments(&icc)])), &expected, 1);
    }
}

#[test]
fn inks_follow_their_profile_and_its_darkest_colour_is_black() {
    let inks = [[0, 0, 0, 0], [255, 0, 0, 0], [0, 255, 0, 0], [0, 0, 255, 0], [51, 51, 51, 255], [255; 4]];
    let light = |lightness: f64| ((lightness + 16.0) / 116.0).powi(3);
    let expected = [100.0, 90.0, 80.0, 70.0, 68.0, 20.0]
        .map(|lightness| grey(level((light(lightness) - light(20.0)) / (1.0 - light(20.0)))));
    let profile = || profile_segments(&press_profile());
    let inverted = inks.map(|inks| inks.map(|ink| 255 - ink));
    assert_near(&blocks(&jpeg(6, &inks, &[profile()])), &expected, 2);
    assert_near(&blocks(&jpeg(6, &inverted, &[adobe_segment(0), profile()])), &expected, 2);
    assert_near(&blocks(&jpeg(1, &[[51, 128, 128, 0]], &[adobe_segment(2), profile()])), &expected[4..5], 2);
}

#[test]
fn an_srgb_profile_changes_no_sample() {
    let table: Vec<u16> =
        (0..1024).map(|index| (to_light(f64::from(index) / 1023.0) * 65535.0).round() as u16).collect();
    let mut random = fastrand::Rng::with_seed(2);
    for bits in [8, 16] {
        let samples: Vec<u16> = (0..9000).map(|_| random.u16(..) >> (16 - bits)).collect();
        for curve in [srgb_curve(), table_curve(&table)] {
            for (color_type, icc) in [(RGB, rgb_profile(SRGB, &curve)), (GREY, grey_profile(&curve))] {
                let png = Png::row(color_type, bits, &samples);
                assert!(load(&png.bytes()) == load(&png.with_profile(&icc).bytes()));
            }
        }
    }
}

#[test]
fn a_gamma_of_2_2_is_not_taken_for_srgb() {
    let file = Png::row(RGB, 8, &[16; 3]).with_profile(&rgb_profile(SRGB, &gamma_curve(2.2))).bytes();
    assert_near(&pixels(&file), &[grey(7)], 1);
}

#[test]
fn a_profile_that_is_broken_or_does_not_fit_is_ignored() {
    let p3 = rgb_profile(DISPLAY_P3, &srgb_curve());
    let no_curve = patch(&p3, b"gTRC", 0, b"none");
    let no_primaries = rgb_profile([[0.0; 3]; 3], &srgb_curve());
    let cut_off = p3[..p3.len() / 2].to_vec();
    for icc in [vec![7; 300], cut_off, no_curve, no_primaries, grey_profile(&gamma_curve(1.0)), press_profile()] {
        assert_eq!(pixels(&colors_png().with_profile(&icc).bytes()), COLORS);
    }
    assert_eq!(blocks(&jpeg(1, &[[170, 75, 47, 51]], &[profile_segments(&p3)])), [[68, 144, 166, 255]]);
}

#[test]
fn a_png_follows_cicp_before_its_profile_and_ignores_gama_and_chrm() {
    let (p3, adobe) = (rgb_profile(DISPLAY_P3, &srgb_curve()), rgb_profile(ADOBE_RGB, &gamma_curve(2.2)));
    let tagged =
        |code_points: [u8; 4], icc| pixels(&colors_png().with(b"cICP", &code_points).with_profile(icc).bytes());
    assert_near(&tagged([12, 13, 0, 1], &adobe), &converted(P3_TO_SRGB, to_light), 1);
    assert_near(&tagged([12, 8, 0, 1], &adobe), &converted(P3_TO_SRGB, |value| value), 1);
    assert_eq!(tagged([1, 13, 0, 1], &adobe), COLORS);
    assert_eq!(tagged([1, 1, 0, 1], &adobe), COLORS);
    for unusable in [[2, 2, 0, 1], [2, 13, 0, 1], [9, 16, 0, 1], [1, 13, 0, 0]] {
        assert_near(&tagged(unusable, &p3), &converted(P3_TO_SRGB, to_light), 1);
    }

    let chromaticities = [31270u32, 32900, 68000, 32000, 26500, 69000, 15000, 6000].map(u32::to_be_bytes).concat();
    let png = colors_png().with(b"gAMA", &100_000u32.to_be_bytes()).with(b"cHRM", &chromaticities);
    assert_eq!(pixels(&png.bytes()), COLORS);
}
