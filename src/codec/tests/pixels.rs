//! Each kind of file gives its pixels, upright.

use super::write::*;
use super::*;

#[test]
fn a_png_of_every_type_and_depth_is_exact_with_and_without_interlacing() {
    let mut random = fastrand::Rng::with_seed(1);
    let depths: [(u8, &[u8]); 5] = [
        (GREY, &[1, 2, 4, 8, 16]),
        (RGB, &[8, 16]),
        (PALETTE, &[1, 2, 4, 8]),
        (GREY_ALPHA, &[8, 16]),
        (RGBA, &[8, 16]),
    ];
    for (color_type, bits) in depths.iter().flat_map(|(kind, depths)| depths.iter().map(|bits| (*kind, *bits))) {
        for (is_interlaced, has_key) in [(false, false), (false, true), (true, false), (true, true)] {
            let (top, full) = (u16::MAX >> (16 - bits), if bits == 16 { u16::MAX } else { 255 });
            let mut png = Png { width: 11, height: 9, bits, color_type, is_interlaced, ..Png::default() };
            png.samples = (0..99 * png.channels()).map(|_| random.u16(..=top)).collect();
            let key = png.samples[..png.channels()].to_vec();
            let entry = |index: u16| [index, 255 - index, index / 2];
            if color_type == PALETTE {
                png = png.with(b"PLTE", &(0..=top).flat_map(entry).map(|sample| sample as u8).collect::<Vec<_>>());
                png = if has_key { png.with(b"tRNS", &[77]) } else { png };
            } else if has_key && matches!(color_type, GREY | RGB) {
                png = png.with(b"tRNS", &key.iter().flat_map(|sample| sample.to_be_bytes()).collect::<Vec<_>>());
            }

            let expected = png.samples.chunks(png.channels()).flat_map(|pixel| {
                let alpha = if has_key && pixel == key { 0 } else { full };
                match *pixel {
                    [index] if color_type == PALETTE => {
                        let [red, green, blue] = entry(index);
                        [red, green, blue, if has_key && index == 0 { 77 } else { 255 }]
                    }
                    [level] => [full / top * level, full / top * level, full / top * level, alpha],
                    [level, alpha] => [level, level, level, alpha],
                    [red, green, blue] => [red, green, blue, alpha],
                    _ => pixel.try_into().unwrap(),
                }
            });
            let samples = match bits {
                16 => Samples::Sixteen(expected.collect()),
                _ => Samples::Eight(expected.map(|sample| sample as u8).collect()),
            };
            let case = (color_type, bits, is_interlaced, has_key);
            assert_eq!(load(&png.bytes()), Bitmap { width: 11, height: 9, samples }, "{case:?}");
        }
    }
}

#[test]
fn broken_metadata_does_not_spoil_a_png() {
    let plain = Png::row(GREY, 8, &[9]);
    let mut wrong_checksum = plain.clone().with(b"tEXt", b"Title\0x");
    *wrong_checksum.before.last_mut().unwrap() ^= 1;
    assert_eq!(pixels(&wrong_checksum.bytes()), [grey(9)]);
    for kind in [b"tEXt", b"zTXt", b"iTXt", b"iCCP", b"eXIf", b"cICP", b"gAMA", b"pHYs", b"prVt"] {
        for data in [b"".as_slice(), b"\0", b"name\0\0not deflated"] {
            assert_eq!(pixels(&plain.clone().with(kind, data).bytes()), [grey(9)], "{}", kind.escape_ascii());
        }
    }
}

#[test]
fn files_from_a_real_encoder_are_near_their_source() {
    // Halving the chroma of this gradient moves its edges by up to 5, and quantising adds to that.
    for (file, has_alpha) in [
        (BASELINE, false),
        (RESTARTS, false),
        (PROGRESSIVE, false),
        (LOSSY, false),
        (LOSSY_ALPHA, true),
        (ANIMATED_LOSSY, true),
    ] {
        assert_near(&pixels(file), &gradient(has_alpha), 8);
    }
}

#[test]
fn a_lossless_animation_gives_its_first_frame_exactly() {
    assert_near(&pixels(ANIMATED_PNG), &gradient(true), 0);
    assert_near(&pixels(ANIMATED_WEBP), &gradient(true), 0);
}

#[test]
fn a_webp_frame_lies_on_a_clear_canvas_whether_or_not_it_is_blended() {
    let wider = patch(ANIMATED_WEBP, b"VP8X", 12, &[33]);
    let moved = patch(&wider, b"ANMF", 8, &[1]);
    let expected: Vec<[u8; 4]> = gradient(true).chunks(32).flat_map(|row| [&[[0; 4]; 2], row].concat()).collect();
    for flags in [0, 2] {
        assert_near(&pixels(&patch(&moved, b"ANMF", 23, &[flags])), &expected, 0);
    }
}

#[test]
fn a_jpeg_may_be_grey_ycbcr_or_rgb() {
    assert_eq!(blocks(&jpeg(3, &[[0], [100], [255]], &[])), [0, 100, 255].map(grey));
    // By JFIF's formulas, these are 100 + 1.402 x 50, 100 + 0.344 x 30 - 0.714 x 50 and 100 - 1.772 x 30.
    assert_eq!(blocks(&jpeg(1, &[[100, 98, 178]], &[])), [[170, 75, 47, 255]]);
    assert_eq!(blocks(&jpeg(1, &[[100, 98, 178]], &[adobe_segment(0)])), [[100, 98, 178, 255]]);
}

#[test]
fn inks_with_no_profile_are_ideal_filters() {
    let inks = [[0, 0, 0, 0], [255, 0, 0, 0], [0, 0, 0, 255], [170, 75, 47, 51]];
    let expected = [grey(255), [0, 255, 255, 255], grey(0), [68, 144, 166, 255]];
    assert_eq!(blocks(&jpeg(4, &inks, &[])), expected);
    assert_eq!(blocks(&jpeg(4, &inks.map(|inks| inks.map(|ink| 255 - ink)), &[adobe_segment(0)])), expected);
    // YCCK codes the first three inks as if they were red, green and blue.
    assert_eq!(blocks(&jpeg(1, &[[100, 98, 178, 255 - 51]], &[adobe_segment(2)])), expected[3..]);
}

#[test]
fn a_jpeg_loads_despite_harmless_slips() {
    for file in [BASELINE, RESTARTS, PROGRESSIVE] {
        let whole = load(file);
        assert_eq!(load(&file[..file.len() - 1]), whole);
        assert_eq!(load(&file[..file.len() - 2]), whole);
        assert_eq!(load(&[file, b"\0\0\0\x18ftypmp42\xff\xda\xff\xc9", &jpeg(1, &[[0]], &[])].concat()), whole);
        let (start, rest) = file.split_at(position(file, b"\xff\xdb"));
        assert_eq!(load(&[start, b"stray bytes", rest].concat()), whole);
    }
    // Some phones leave zeros where a baseline scan should say that it has all 64 coefficients.
    assert_eq!(load(&patch(BASELINE, b"\xff\xda", 11, &[0, 0, 0])), load(BASELINE));
}

#[test]
fn a_gif_is_its_first_frame_on_a_clear_screen() {
    let green_is_clear = b"!\xf9\x04\x01\0\0\x01\0".to_vec();
    let unknown_extension = b"!\x2a\x02hi\0\0".to_vec();
    let frames = [gif_frame([1, 1, 3, 1], &[0, 1, 2]), gif_frame([0, 0, 4, 2], &[3; 8])];
    let found = pixels(&gif([4, 2], &[green_is_clear, unknown_extension, frames.concat()]));
    assert_eq!(found.iter().map(|pixel| pixel[3]).collect::<Vec<_>>(), [0, 0, 0, 0, 0, 255, 0, 255]);
    assert_eq!([found[5], found[7]], [[255, 0, 0, 255], [0, 0, 255, 255]]);
    assert_eq!(pixels(&gif([1, 1], &[gif_frame([0, 0, 2, 2], &[2, 0, 0, 0])])), [[0, 0, 255, 255]]);
}

#[test]
fn every_orientation_is_turned_upright_in_every_format() {
    // The stored rows are 1 2 3 and 4 5 6. EXIF says on which sides the first row and the first column belong.
    let upright: [(u8, usize, [u8; 6]); 10] = [
        (1, 3, [1, 2, 3, 4, 5, 6]),
        (2, 3, [3, 2, 1, 6, 5, 4]),
        (3, 3, [6, 5, 4, 3, 2, 1]),
        (4, 3, [4, 5, 6, 1, 2, 3]),
        (5, 2, [1, 4, 2, 5, 3, 6]),
        (6, 2, [4, 1, 5, 2, 6, 3]),
        (7, 2, [6, 3, 5, 2, 4, 1]),
        (8, 2, [3, 6, 2, 5, 1, 4]),
        (0, 3, [1, 2, 3, 4, 5, 6]),
        (9, 3, [1, 2, 3, 4, 5, 6]),
    ];
    let stored = [1, 2, 3, 4, 5, 6];
    for (orientation, columns, expected) in upright {
        for exif in [exif(orientation, false), exif(orientation, true)] {
            let png = Png { width: 3, height: 2, ..Png::row(GREY, 8, &stored.map(u16::from)) };
            let prefixed = [b"Exif\0\0".as_slice(), &exif].concat();
            for (file, scale) in [
                (png.clone().with(b"eXIf", &exif).bytes(), 1),
                (Png { after: png_chunk(b"eXIf", &exif), ..png }.bytes(), 1),
                (webp(3, &stored.map(grey), &[], &exif), 1),
                (webp(3, &stored.map(grey), &[], &prefixed), 1),
                (jpeg(3, &stored.map(|level| [level]), &[segment(0xe1, &[&prefixed])]), 8),
            ] {
                let width = columns * scale;
                assert_eq!(load(&file).width as usize, width);
                let found = pixels(&file);
                let found: Vec<_> =
                    found.chunks(width).step_by(scale).flat_map(|row| row.iter().step_by(scale)).copied().collect();
                assert_eq!(found, expected.map(grey), "orientation {orientation}");
            }
        }
    }
}
