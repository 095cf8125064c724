//! Files that cannot be loaded, and what is said of them.

use std::{env, panic};

use image::codecs::png::PngEncoder;
use image::{ExtendedColorType, ImageEncoder};

use super::write::*;
use super::*;
use crate::codec::{DecodeError, Format};

#[track_caller]
fn error(file: &[u8]) -> String {
    decode(file, u64::MAX).expect_err("the file loads").to_string()
}

fn profiles() -> [Vec<u8>; 4] {
    let table = table_curve(&[0, 9000, 30000, 65535]);
    [
        rgb_profile(DISPLAY_P3, &srgb_curve()),
        rgb_profile(ADOBE_RGB, &table),
        grey_profile(&gamma_curve(1.8)),
        press_profile(),
    ]
}

/// A file of each kind, and how many of its last bytes it can do without.
fn specimens() -> Vec<(Format, Vec<u8>, usize)> {
    let [p3, _, grey, press] = profiles();
    let samples: Vec<u16> = (0..36).map(|index| index % 4).collect();
    let png =
        |color_type, bits, width| Png { width, height: 3, is_interlaced: true, ..Png::row(color_type, bits, &samples) };
    // The thumbnail's own last marker must not be taken for the picture's.
    let thumbnail = segment(0xe1, &[b"Exif\0\0", &exif(6, true), &jpeg(1, &[[0]], &[])]);
    let frame = gif_frame([1, 0, 3, 2], &[0, 1, 2, 3, 2, 1]);
    vec![
        (Format::Png, png(RGB, 16, 4).with(b"eXIf", &exif(5, false)).with(b"cICP", &[1, 13, 0, 1]).bytes(), 4),
        (Format::Png, png(PALETTE, 2, 12).with(b"PLTE", &[9; 12]).with(b"tRNS", &[1, 2]).bytes(), 4),
        (Format::Png, ANIMATED_PNG.to_vec(), 4),
        (Format::Jpeg, BASELINE.to_vec(), 2),
        (Format::Jpeg, RESTARTS.to_vec(), 2),
        (Format::Jpeg, PROGRESSIVE.to_vec(), 2),
        (Format::Jpeg, jpeg(2, &[[10], [200]], &[thumbnail, profile_segments(&grey)]), 2),
        (Format::Jpeg, jpeg(2, &[[1, 2, 3, 4], [200; 4]], &[adobe_segment(2), profile_segments(&press[..140])]), 2),
        (Format::WebP, LOSSY.to_vec(), 0),
        (Format::WebP, LOSSY_ALPHA.to_vec(), 0),
        (Format::WebP, ANIMATED_WEBP.to_vec(), 0),
        (Format::WebP, ANIMATED_LOSSY.to_vec(), 0),
        (Format::WebP, webp(32, &gradient(true)[..96], &p3, &exif(8, true)), 0),
        (Format::Gif, gif([4, 2], &[b"!\xf9\x04\x01\0\0\x01\0".to_vec(), frame]), 1),
    ]
}

#[test]
fn a_file_that_is_cut_anywhere_says_so() {
    for (index, (format, file, spare)) in specimens().into_iter().enumerate() {
        let whole = load(&file);
        // Until its twelfth byte a WebP could be any RIFF file.
        for length in if format == Format::WebP { 12 } else { 1 }..file.len() {
            let expected = if length < file.len() - spare { Err(DecodeError::CutOff(format)) } else { Ok(&whole) };
            let found = decode(&file[..length], u64::MAX);
            assert!(
                found.as_ref().map_err(Clone::clone) == expected,
                "specimen {index} at {length} of {}: {:?}",
                file.len(),
                found.err()
            );
        }
    }
    assert_eq!(error(&BASELINE[..200]), "the JPEG file is cut off; copy or download it again");
}

#[test]
fn a_jpeg_that_was_cut_and_then_given_an_end_or_zeros_is_not_filled_with_grey() {
    for file in [BASELINE, RESTARTS, PROGRESSIVE] {
        let cut = &file[..position(file, b"\xff\xda") + 18];
        for filler in [b"\xff\xd9".as_slice(), &[0; 4096]] {
            assert_eq!(decode(&[cut, filler].concat(), u64::MAX).err(), Some(DecodeError::CutOff(Format::Jpeg)));
        }
    }
}

#[test]
fn a_jpeg_that_is_too_short_for_its_size_is_not_filled_with_grey() {
    let file = patch(PROGRESSIVE, b"\xff\xc2", 5, &[0x20, 0, 0x20, 0]);
    assert_eq!(decode(&file, u64::MAX).err(), Some(DecodeError::CutOff(Format::Jpeg)));
}

#[test]
fn what_is_no_picture_is_named() {
    let cases: [(&[u8], &str); 9] = [
        (b"", "the file is empty"),
        (b"\xef\xbb\xbf\n<!DOCTYPE HTML><svg>", "it is a web page, not a picture; open it in a browser"),
        (b"<?xml version='1.0'?><!-- caf\xe9 --><html>", "it is a web page"),
        (b"version https://git-lfs.github.com/spec/v1\noid sha256:0\nsize 9\n", "it is a Git LFS pointer"),
        (b"{\"error\": \"no <html> here\"}", "it is text, not a PNG, JPEG, WebP or GIF picture"),
        (b"BMW parts list, second page", "it is text"),
        (b"RIFF\x04\0\0\0WAVE", "it is not a PNG, JPEG, WebP or GIF picture"),
        (&[0; 100], "it is not a PNG, JPEG, WebP or GIF picture"),
        (b"\x89PNG\n\x1a\n\0\0", "the PNG file is damaged (it seems to have been copied as text)"),
    ];
    for (file, start) in cases {
        assert!(error(file).starts_with(start), "{}", error(file));
    }
}

#[test]
fn a_format_that_we_lack_is_named_with_what_to_convert_it_to() {
    let cases: [(&[u8], &str, &str); 14] = [
        (b"\0\0\0\x18ftypheic\0\0\0\0mif1heic", "HEIC", "JPEG or PNG"),
        (b"\0\0\0\x18ftypmif1\0\0\0\0mif1avif", "AVIF", "JPEG or PNG"),
        (b"\0\0\0\x14ftypqt  \0\0\0\0qt  avif", "MP4 or QuickTime video", "JPEG or PNG"),
        (b"<?xml version='1.0'?>\n<svg><foreignObject><body>", "SVG", "PNG"),
        (b"II*\0\x08\0\0\0", "TIFF or camera raw", "JPEG or PNG"),
        (b"MM\0*\0\0\0\x08", "TIFF or camera raw", "JPEG or PNG"),
        (b"BM\x3a\0\0\0\0\0\0\0\x36\0\0\0\x28\0\0\0", "BMP", "PNG"),
        (b"\xff\x0a\xfa\x7f", "JPEG XL", "JPEG or PNG"),
        (b"\0\0\0\x0cJXL \r\n\x87\n", "JPEG XL", "JPEG or PNG"),
        (b"\0\0\0\x0cjP  \r\n\x87\n", "JPEG 2000", "JPEG or PNG"),
        (b"%PDF-1.7\n", "PDF", "PNG"),
        (b"8BPS\0\x01", "PSD", "PNG"),
        (b"v/1\x01\x02\0\0\0", "OpenEXR", "a 16-bit PNG"),
        (b"#?RADIANCE\n", "Radiance HDR", "a 16-bit PNG"),
    ];
    for (file, name, substitute) in cases {
        assert_eq!(error(file), format!("its format is {name}, which is not supported; convert it to {substitute}"));
    }
}

#[test]
fn a_rare_kind_of_file_is_named() {
    let header = |offset, byte| patch(BASELINE, b"\xff\xc0", offset, &[byte]);
    for (file, kind) in [
        (header(1, 0xc9), "an arithmetic-coded JPEG"),
        (header(1, 0xca), "an arithmetic-coded JPEG"),
        (header(1, 0xc3), "a lossless JPEG"),
        (header(1, 0xc5), "a hierarchical JPEG"),
        (header(4, 12), "a JPEG with 12-bit samples"),
        (jpeg(1, &[[1, 2]], &[]), "a JPEG with 2 channels"),
        (Png::row(RGB, 16, &[0; 3]).with(b"cICP", &[9, 16, 0, 1]).bytes(), "an HDR PNG"),
    ] {
        assert!(error(&file).starts_with(&format!("it is {kind}, which is not supported; ")), "{}", error(&file));
    }
}

/// Small files of each format that claim this size.
fn claims(width: u16, height: u16) -> Vec<Vec<u8>> {
    vec![
        Png { width: width.into(), height: height.into(), ..Png::row(GREY, 8, &[0]) }.bytes(),
        patch(BASELINE, b"\xff\xc0", 5, &[height, width].map(u16::to_be_bytes).concat()),
        gif([width, height], &[gif_frame([0, 0, 1, 1], &[0])]),
        gif([1, 1], &[gif_frame([0, 0, width, height], &[0])]),
        match (width.checked_sub(1).map(u16::to_le_bytes), height.checked_sub(1).map(u16::to_le_bytes)) {
            (Some([w0, w1]), Some([h0, h1])) => patch(ANIMATED_WEBP, b"VP8X", 12, &[w0, w1, 0, h0, h1, 0]),
            _ => patch(LOSSY, b"VP8 ", 14, &[width, height].map(u16::to_le_bytes).concat()),
        },
    ]
}

#[test]
fn a_size_is_refused_by_the_header() {
    for (width, height) in [(0, 5), (5, 0)] {
        for file in claims(width, height) {
            assert_eq!(error(&file), format!("its size is {width} x {height}, so it has no pixels"));
        }
    }
    for file in claims(16_384, 8193) {
        assert_eq!(error(&file), "its size is 16384 x 8193, which passes the limit of 134217728 pixels");
    }
    for file in claims(16_384, 8192) {
        let message = decode(&file, (512 << 20) - 1).unwrap_err().to_string();
        assert_eq!(message, "its 16384 x 8192 pixels need 512 MiB, and the memory limit leaves 511 MiB");
    }
    let (width, height) = (u32::MAX, u32::MAX);
    let file = Png { width, height, ..Png::row(RGBA, 16, &[0; 4]) }.bytes();
    assert_eq!(decode(&file, u64::MAX), Err(DecodeError::TooManyPixels { width, height }));
}

#[test]
fn the_samples_may_take_exactly_the_memory_that_is_left() {
    for (_, file, _) in specimens() {
        let needed = match load(&file).samples {
            Samples::Eight(samples) => samples.len() as u64,
            Samples::Sixteen(samples) => samples.len() as u64 * 2,
        };
        assert!(decode(&file, needed).is_ok());
        assert!(matches!(decode(&file, needed - 1), Err(DecodeError::OutOfMemory { .. })));
    }
}

#[test]
fn a_webp_cannot_hide_a_large_picture_in_a_small_canvas() {
    for file in [LOSSY_ALPHA, ANIMATED_LOSSY] {
        let file = patch(file, b"VP8 ", 14, &[0xff, 0x3f, 0xff, 0x3f]);
        assert_eq!(error(&file), "the WebP file is damaged (its headers disagree about its size)");
    }
    let renamed = patch(ANIMATED_LOSSY, b"VP8 ", 0, b"JUNK");
    assert_eq!(error(&renamed), "the WebP file is damaged (it has no pixel data)");
}

#[test]
fn a_profile_that_inflates_past_its_room_is_ignored() {
    let with_padding = |length: usize| {
        let mut icc = grey_profile(&gamma_curve(1.0));
        icc.resize(length, 0);
        let mut file = Vec::new();
        let mut encoder = PngEncoder::new(&mut file);
        encoder.set_icc_profile(icc).unwrap();
        encoder.write_image(&[128], 1, 1, ExtendedColorType::L8).unwrap();
        pixels(&file)
    };
    assert_eq!(with_padding(1 << 20), [grey(188)]);
    assert_eq!(with_padding(20 << 20), [grey(128)]);
}

#[test]
fn a_wrong_checksum_in_the_pixels_is_damage() {
    let file = patch(&Png::row(GREY, 8, &[1, 2, 3]).bytes(), b"IDAT", 12, &[9]);
    assert_eq!(error(&file), "the PNG file is damaged (a checksum is wrong)");
}

fn corrupt(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    for _ in 0..random.usize(1..=4) {
        let at = random.usize(..bytes.len());
        let end = bytes.len().min(at + random.usize(1..=16));
        match random.u8(..10) {
            0 if at > 0 => drop(bytes.drain(at..end)),
            1 => drop(bytes.splice(at..at, bytes[at..end].to_vec())),
            2 => bytes[at..end].fill([0, 255][random.usize(..2)]),
            3 | 4 => bytes[at] = [0, 1, 2, 127, 128, 255][random.usize(..6)],
            5 | 6 => bytes[at] = random.u8(..),
            _ => bytes[at] ^= 1 << random.u8(..8),
        }
    }
}

/// Gives each whole chunk its right checksum, so that the damage reaches the decoder.
fn mend_checksums(png: &mut [u8]) {
    let mut at = 8;
    while let Some(&[a, b, c, d, kind @ ..]) = png.get(at..).and_then(<[u8]>::first_chunk::<8>) {
        let end = at + 12 + u32::from_be_bytes([a, b, c, d]) as usize;
        let Some(chunk) = png.get_mut(at..end) else { return };
        chunk.copy_from_slice(&png_chunk(&kind, &chunk[8..chunk.len() - 4]));
        at = end;
    }
}

#[test]
fn a_corrupt_file_or_profile_gives_a_whole_picture_or_a_one_line_error() {
    const MAX_BYTES: u64 = 1 << 20;
    let count = env::var("RUSTLE_CORRUPT_FILES").map_or(4000, |count| count.parse().unwrap());
    let (specimens, profiles) = (specimens(), profiles());
    let (mut loaded, mut failed) = (0, Vec::new());
    for seed in 0..count {
        let mut random = fastrand::Rng::with_seed(seed);
        let file = if seed % 16 == 0 {
            let mut icc = profiles[random.usize(..profiles.len())].clone();
            let is_for_inks = &icc[16..20] == b"CMYK";
            corrupt(&mut icc, &mut random);
            if is_for_inks {
                jpeg(2, &[[0, 90, 180, 255], [255; 4]], &[profile_segments(&icc)])
            } else {
                Png::row(GREY, if random.u8(..4) == 0 { 16 } else { 8 }, &[0, 99, 255]).with_profile(&icc).bytes()
            }
        } else {
            let (format, mut file, _) = specimens[random.usize(..specimens.len())].clone();
            corrupt(&mut file, &mut random);
            if format == Format::Png {
                mend_checksums(&mut file);
            }
            file
        };
        let is_sound = match panic::catch_unwind(|| decode(&file, MAX_BYTES)) {
            Ok(Ok(Bitmap { width, height, samples })) => {
                loaded += 1;
                let (length, bytes) = match samples {
                    Samples::Eight(samples) => (samples.len() as u64, 1),
                    Samples::Sixteen(samples) => (samples.len() as u64, 2),
                };
                length == u64::from(width) * u64::from(height) * 4 && (1..=MAX_BYTES).contains(&(length * bytes))
            }
            Ok(Err(error)) => !error.to_string().contains(char::is_control),
            Err(_) => false,
        };
        if !is_sound {
            failed.push(seed);
        }
    }
    assert!(failed.is_empty(), "these seeds fail: {failed:?}");
    assert!((count / 10..count * 9 / 10).contains(&loaded), "{loaded} of {count} load, so the damage tests little");
}
