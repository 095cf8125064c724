//! Builds TrueType fonts whose glyphs are boxes, so that a test can work out every pixel.
//!
//! An em is 1,000 units, and a line reaches from 200 below the baseline to 800 above it.

/// Left, bottom, right and top.
pub type Corners = [i32; 4];

/// A font whose glyphs are the letters from `A` on, each an advance and some boxes. The missing glyph is blank.
pub struct BoxFont(pub Vec<(i32, Vec<Corners>)>);

pub type Table = (&'static [u8; 4], Vec<u8>);

fn words(values: &[i32]) -> Vec<u8> {
    values.iter().flat_map(|&value| (value as u16).to_be_bytes()).collect()
}

fn glyph(boxes: &[Corners]) -> Vec<u8> {
    if boxes.is_empty() {
        return Vec::new();
    }
    let points = Vec::from_iter(boxes.iter().flat_map(|&[l, b, r, t]| [[l, b], [l, t], [r, t], [r, b]]));
    let along = |axis: usize| points.iter().map(move |point| point[axis]);
    let [low, high] = [Iterator::min, Iterator::max].map(|pick| [0, 1].map(|axis| pick(along(axis)).unwrap()));
    let mut data = words(&[boxes.len() as i32, low[0], low[1], high[0], high[1]]);
    data.extend(words(&Vec::from_iter((0..boxes.len() as i32).map(|index| 4 * index + 3))));
    // No instructions, and every point is on the curve.
    data.extend([0, 0]);
    data.extend(vec![1; points.len()]);
    for axis in 0..2 {
        let steps = along(axis).zip([0].into_iter().chain(along(axis))).map(|(at, before)| at - before);
        data.extend(words(&Vec::from_iter(steps)));
    }
    data
}

impl BoxFont {
    pub fn tables(&self) -> Vec<Table> {
        let count = self.0.len() as i32 + 1;
        let (mut glyf, mut loca, mut hmtx) = (Vec::new(), vec![0; 8], words(&[500, 0]));
        for (advance, boxes) in &self.0 {
            glyf.extend(glyph(boxes));
            loca.extend((glyf.len() as u32).to_be_bytes());
            hmtx.extend(words(&[*advance, boxes.iter().map(|corners| corners[0]).min().unwrap_or(0)]));
        }
        let cmap = words(&[0, 1, 3, 10, 0, 12, 12, 0, 0, 28, 0, 0, 0, 1, 0, 65, 0, 63 + count, 0, 1]);
        let head = words(&[&[1, 0, 0, 0, 0, 0, 0x5f0f, 0x3cf5, 0, 1000][..], &[0; 15], &[1, 0]].concat());
        let hhea = words(&[&[1, 0, 800, -200][..], &[0; 13], &[count]].concat());
        let maxp = words(&[0, 0x5000, count]);
        let tags = [b"cmap", b"glyf", b"head", b"hhea", b"hmtx", b"loca", b"maxp"];
        tags.into_iter().zip([cmap, glyf, head, hhea, hmtx, loca, maxp]).collect()
    }

    pub fn file(&self) -> Vec<u8> {
        assemble(&[], &self.tables())
    }

    /// A collection of this one font.
    pub fn collection(&self) -> Vec<u8> {
        assemble(b"ttcf\0\x01\0\0\0\0\0\x01\0\0\0\x10", &self.tables())
    }
}

/// A file of these tables, whose directory follows `header`.
pub fn assemble(header: &[u8], tables: &[Table]) -> Vec<u8> {
    let mut file = [header, &words(&[1, 0, tables.len() as i32, 0, 0, 0])].concat();
    let mut offset = file.len() + 16 * tables.len();
    for (tag, data) in tables {
        file.extend(*tag);
        file.extend([0, offset as u32, data.len() as u32].map(u32::to_be_bytes).as_flattened());
        offset += data.len();
    }
    file.extend(tables.iter().flat_map(|(_, data)| data));
    file
}
