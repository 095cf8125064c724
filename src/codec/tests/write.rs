//! Small files, written byte by byte from the formats' specifications, so that a test knows what is in them.

use image::codecs::webp::WebPEncoder;
use image::{ExtendedColorType, ImageEncoder};

pub const GREY: u8 = 0;
pub const RGB: u8 = 2;
pub const PALETTE: u8 = 3;
pub const GREY_ALPHA: u8 = 4;
pub const RGBA: u8 = 6;

#[derive(Clone, Default)]
pub struct Png {
    pub width: u32,
    pub height: u32,
    pub bits: u8,
    pub color_type: u8,
    pub is_interlaced: bool,
    pub samples: Vec<u16>,
    /// Whole chunks, to go before and after the pixels.
    pub before: Vec<u8>,
    pub after: Vec<u8>,
}

impl Png {
    /// One row of pixels.
    pub fn row(color_type: u8, bits: u8, samples: &[u16]) -> Self {
        let png = Self { height: 1, bits, color_type, samples: samples.to_vec(), ..Self::default() };
        Self { width: (samples.len() / png.channels()) as u32, ..png }
    }

    pub fn with(mut self, kind: &[u8; 4], data: &[u8]) -> Self {
        self.before.extend(png_chunk(kind, data));
        self
    }

    pub fn with_profile(self, icc: &[u8]) -> Self {
        self.with(b"iCCP", &[b"name\0\0".as_slice(), &zlib(icc)].concat())
    }

    pub fn channels(&self) -> usize {
        [1, 0, 3, 1, 2, 0, 4][usize::from(self.color_type)]
    }

    pub fn bytes(&self) -> Vec<u8> {
        let format = [self.bits, self.color_type, 0, 0, self.is_interlaced.into()];
        let header = [&self.width.to_be_bytes()[..], &self.height.to_be_bytes(), &format].concat();
        let (header, data) = (png_chunk(b"IHDR", &header), png_chunk(b"IDAT", &zlib(&self.scanlines())));
        [b"\x89PNG\r\n\x1a\n".as_slice(), &header, &self.before, &data, &self.after, &png_chunk(b"IEND", &[])].concat()
    }

    fn scanlines(&self) -> Vec<u8> {
        let adam7 = [(0, 0, 8, 8), (4, 0, 8, 8), (0, 4, 4, 8), (2, 0, 4, 4), (0, 2, 2, 4), (1, 0, 2, 2), (0, 1, 1, 2)];
        let passes = if self.is_interlaced { &adam7[..] } else { &[(0, 0, 1, 1)] };
        let pixels: Vec<&[u16]> = self.samples.chunks(self.channels()).collect();
        let mut lines = Vec::new();
        for &(left, top, across, down) in passes {
            for row in pixels.chunks(self.width.max(1) as usize).skip(top).step_by(down).filter(|row| left < row.len())
            {
                let mut bits = Bits::default();
                row[left..].iter().step_by(across).copied().flatten().for_each(|&sample| bits.push(sample, self.bits));
                lines.push(0);
                lines.extend(bits.bytes());
            }
        }
        lines
    }
}

pub fn png_chunk(kind: &[u8; 4], data: &[u8]) -> Vec<u8> {
    let body = [kind, data].concat();
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    let crc = !body.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step));
    [&(data.len() as u32).to_be_bytes()[..], &body, &crc.to_be_bytes()].concat()
}

/// One stored block.
fn zlib(data: &[u8]) -> Vec<u8> {
    let length = u16::try_from(data.len()).unwrap();
    let (a, b) =
        data.iter().fold((1, 0), |(a, b), &byte| ((a + u32::from(byte)) % 65521, (b + a + u32::from(byte)) % 65521));
    [&[0x78, 1, 1][..], &length.to_le_bytes(), &(!length).to_le_bytes(), data, &(b << 16 | a).to_be_bytes()].concat()
}

/// Bits, the highest first.
#[derive(Default)]
struct Bits(Vec<bool>);

impl Bits {
    fn push(&mut self, value: u16, count: u8) {
        self.0.extend((0..count).rev().map(|bit| value >> bit & 1 == 1));
    }

    /// The last byte is filled with ones.
    fn bytes(&self) -> impl Iterator<Item = u8> {
        self.0.chunks(8).map(|bits| (0..8).fold(0, |byte, bit| byte << 1 | u8::from(*bits.get(bit).unwrap_or(&true))))
    }
}

/// A baseline JPEG of flat 8 x 8 blocks, which loses nothing. Each block is its components' values.
pub fn jpeg<const N: usize>(columns: u16, blocks: &[[u8; N]], segments: &[Vec<u8>]) -> Vec<u8> {
    let mut bits = Bits::default();
    let mut previous = [128; N];
    for block in blocks {
        for (&value, before) in block.iter().zip(previous) {
            let difference = i16::from(value) - i16::from(before);
            let size = 16 - difference.unsigned_abs().leading_zeros() as u8;
            bits.push(size.into(), 4);
            bits.push((difference - i16::from(difference < 0)).cast_unsigned(), size);
            // The end of the block is the only code in the second table.
            bits.push(0, 1);
        }
        previous = *block;
    }
    let size = [blocks.len() as u16 / columns * 8, columns * 8].map(u16::to_be_bytes).concat();
    let components: Vec<u8> = (1..=N as u8).flat_map(|id| [id, 0x11, 0]).collect();
    let selectors: Vec<u8> = (1..=N as u8).flat_map(|id| [id, 0]).collect();
    [
        vec![0xff, 0xd8],
        segments.concat(),
        segment(0xdb, &[&[0], &[8; 64]]),
        segment(0xc0, &[&[8], &size, &[N as u8], &components]),
        segment(0xc4, &[&[0x00, 0, 0, 0, 9], &[0; 12], &[0, 1, 2, 3, 4, 5, 6, 7, 8]]),
        segment(0xc4, &[&[0x10, 1], &[0; 15], &[0]]),
        segment(0xda, &[&[N as u8], &selectors, &[0, 63, 0]]),
        bits.bytes().flat_map(|byte| if byte == 0xff { vec![0xff, 0] } else { vec![byte] }).collect(),
        vec![0xff, 0xd9],
    ]
    .concat()
}

pub fn segment(marker: u8, parts: &[&[u8]]) -> Vec<u8> {
    let data = parts.concat();
    [&[0xff, marker][..], &(data.len() as u16 + 2).to_be_bytes(), &data].concat()
}

/// `transform` is 0 for RGB or CMYK, and 2 for YCCK.
pub fn adobe_segment(transform: u8) -> Vec<u8> {
    segment(0xee, &[b"Adobe\0\x64\0\0\0\0", &[transform]])
}

/// The profile in two segments, as a long one must be.
pub fn profile_segments(icc: &[u8]) -> Vec<u8> {
    let (first, second) = icc.split_at(icc.len() / 2);
    [segment(0xe2, &[b"ICC_PROFILE\0\x01\x02", first]), segment(0xe2, &[b"ICC_PROFILE\0\x02\x02", second])].concat()
}

pub fn exif(orientation: u8, is_big_endian: bool) -> Vec<u8> {
    if is_big_endian {
        [b"MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0".as_slice(), &[orientation], &[0; 6]].concat()
    } else {
        [b"II*\0\x08\0\0\0\x01\0\x12\x01\x03\0\x01\0\0\0".as_slice(), &[orientation], &[0; 7]].concat()
    }
}

/// A lossless WebP. Empty metadata is left out.
pub fn webp(width: u32, pixels: &[[u8; 4]], icc: &[u8], exif: &[u8]) -> Vec<u8> {
    let mut file = Vec::new();
    let mut encoder = WebPEncoder::new_lossless(&mut file);
    encoder.set_icc_profile(icc.to_vec()).unwrap();
    encoder.set_exif_metadata(exif.to_vec()).unwrap();
    encoder.write_image(pixels.as_flattened(), width, pixels.len() as u32 / width, ExtendedColorType::Rgba8).unwrap();
    file
}

/// A GIF whose colours are red, green, blue and white.
pub fn gif(screen: [u16; 2], blocks: &[Vec<u8>]) -> Vec<u8> {
    let palette = [0x81, 3, 0, 255, 0, 0, 0, 255, 0, 0, 0, 255, 255, 255, 255];
    [b"GIF89a".as_slice(), screen.map(u16::to_le_bytes).as_flattened(), &palette, &blocks.concat(), b";"].concat()
}

/// `place` is the left, top, width and height. With 7-bit symbols each code is a byte, so nothing needs packing.
pub fn gif_frame(place: [u16; 4], indexes: &[u8]) -> Vec<u8> {
    let start = [0, 7, indexes.len() as u8 + 2, 0x80];
    [b",", place.map(u16::to_le_bytes).as_flattened(), &start, indexes, &[0x81, 0]].concat()
}

// Red, green and blue in XYZ under D50, as the published profiles have them.
pub const SRGB: [[f64; 3]; 3] = [[0.43607, 0.22249, 0.01392], [0.38515, 0.71687, 0.09708], [0.14307, 0.06061, 0.71410]];
pub const DISPLAY_P3: [[f64; 3]; 3] =
    [[0.51512, 0.24120, -0.00105], [0.29198, 0.69225, 0.04189], [0.15710, 0.06657, 0.78407]];
pub const ADOBE_RGB: [[f64; 3]; 3] =
    [[0.60974, 0.31111, 0.01947], [0.20528, 0.62567, 0.06087], [0.14919, 0.06322, 0.74457]];

pub fn srgb_curve() -> Vec<u8> {
    [b"para\0\0\0\0\0\x03\0\0".as_slice(), &fixed(&[2.4, 1.0 / 1.055, 0.055 / 1.055, 1.0 / 12.92, 0.04045])].concat()
}

pub fn gamma_curve(gamma: f64) -> Vec<u8> {
    table_curve(&[(gamma * 256.0).round() as u16])
}

pub fn table_curve(entries: &[u16]) -> Vec<u8> {
    let table: Vec<u8> = entries.iter().flat_map(|entry| entry.to_be_bytes()).collect();
    [b"curv\0\0\0\0".as_slice(), &(entries.len() as u32).to_be_bytes(), &table].concat()
}

pub fn rgb_profile(primaries: [[f64; 3]; 3], curve: &[u8]) -> Vec<u8> {
    let [red, green, blue] = primaries.map(|xyz| [b"XYZ \0\0\0\0".as_slice(), &fixed(&xyz)].concat());
    let tags = [
        (b"rXYZ", &red[..]),
        (b"gXYZ", &green),
        (b"bXYZ", &blue),
        (b"rTRC", curve),
        (b"gTRC", curve),
        (b"bTRC", curve),
    ];
    profile(b"mntrRGB XYZ ", &tags)
}

pub fn grey_profile(curve: &[u8]) -> Vec<u8> {
    profile(b"mntrGRAYXYZ ", &[(b"kTRC", curve)])
}

/// A press whose inks are all grey: a full coat of each takes 10, 20, 30 and 20 from the paper's lightness of 100.
pub fn press_profile() -> Vec<u8> {
    let identity = fixed(&[1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]);
    let ramp = [0, 0, 0xff, 0xff];
    let corners = (0..16u16).flat_map(|inks| {
        let lightness = 100 - 10 * (inks >> 3) - 20 * (inks >> 2 & 1) - 30 * (inks >> 1 & 1) - 20 * (inks & 1);
        [(u32::from(lightness) * 0xff00 / 100) as u16, 0x8000, 0x8000].map(u16::to_be_bytes)
    });
    let grid: Vec<u8> = corners.flatten().collect();
    let start = b"mft2\0\0\0\0\x04\x03\x02\0".as_slice();
    let table = [start, &identity, &[0, 2, 0, 2], &ramp.repeat(4), &grid, &ramp.repeat(3)].concat();
    profile(b"prtrCMYKLab ", &[(b"A2B0", &table)])
}

/// `kind` is the class, the colour space and the connection space.
fn profile(kind: &[u8; 12], tags: &[(&[u8; 4], &[u8])]) -> Vec<u8> {
    let mut file =
        [&[0; 8], &[2, 0x40, 0, 0][..], kind, &[0; 12], b"acsp", &[0; 28], &fixed(&[0.9642, 1.0, 0.8249])].concat();
    file.resize(128, 0);
    file.extend((tags.len() as u32).to_be_bytes());
    let mut data = Vec::new();
    for (name, tag) in tags {
        file.extend(*name);
        file.extend(
            [132 + 12 * tags.len() + data.len(), tag.len()].map(|number| (number as u32).to_be_bytes()).concat(),
        );
        data.extend(*tag);
        data.resize(data.len().next_multiple_of(4), 0);
    }
    file.extend(data);
    let length = (file.len() as u32).to_be_bytes();
    file[..4].copy_from_slice(&length);
    file
}

fn fixed(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| ((number * 65536.0).round() as i32).to_be_bytes()).collect()
}
