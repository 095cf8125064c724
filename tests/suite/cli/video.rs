//! MP4 and WebM as ffmpeg decodes them, against the PNGs of the same frames.

use super::decode::{color_error, decoded_frames, png_frames};
use crate::command::{Folder, each_frame, run, small};

/// Only libvpx decodes WebM's alpha.
const WEBM_DECODER: &str = "-c:v libvpx-vp9";

#[test]
fn a_video_is_its_pngs_to_the_edge_whatever_its_size() {
    // Both codecs are lossy, and are off by up to 9 here. A black edge would be off by 200.
    let wash = "let t = input.frame / 10
        background((p: vec2) -> color { return color(0.9 - t, 0.5 + p.x / 200, 0.3 + p.y / 200) })";
    for (width, height) in [(33_u32, 17_u32), (34, 17), (1, 1)] {
        let folder = Folder::with_script(&small(&format!("resolution({width}, {height}) {}", each_frame(wash))));
        let pngs = png_frames(&folder, 2);
        let even = (width.next_multiple_of(2), height.next_multiple_of(2));
        for (name, decoder, size) in [("a.mp4", "", even), ("a.webm", WEBM_DECODER, (width, height))] {
            for (png, got) in pngs.iter().zip(decoded_frames(&folder, 2, name, decoder)) {
                assert_eq!((got.width, got.height), size, "{name}");
                for (x, y) in (0..got.height).flat_map(|y| (0..got.width).map(move |x| (x, y))) {
                    let error = color_error(got.pixel(x, y), png.pixel(x.min(width - 1), y.min(height - 1)));
                    assert!(error <= 12, "pixel {x},{y} of {name} at {size:?} is off by {error}");
                }
            }
        }
    }
}

#[test]
fn webm_keeps_alpha_and_mp4_lies_over_black() {
    let folder = Folder::with_script(&small("resolution(33, 17) background(#ff800080)"));
    for (name, decoder, wanted) in [("a.mp4", "", [128, 64, 0, 255]), ("a.webm", WEBM_DECODER, [255, 128, 0, 128])] {
        let got = decoded_frames(&folder, 1, name, decoder)[0].pixel(32, 16);
        assert!(color_error(got, wanted) <= 4 && got[3].abs_diff(wanted[3]) <= 1, "{name}: {got:?}");
    }
}

#[test]
fn a_video_is_tagged_as_srgb() {
    let folder = Folder::with_script(&small(""));
    for name in ["a.mp4", "a.webm"] {
        folder.rustle(&format!("render a.rustle --backend cpu -o {name}")).succeeds();
        let probe = "-v error -of csv=p=0 -show_entries stream=color_range,color_space,color_transfer,color_primaries";
        let tags = run(folder.program("ffprobe", probe).arg(name), "").succeeds().stdout;
        assert_eq!(tags.trim(), "tv,bt709,iec61966-2-1,bt709", "{name}");
    }
}
