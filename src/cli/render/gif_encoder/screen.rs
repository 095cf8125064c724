//! Follows what a GIF's player shows, and works out the patch that turns it into the next picture.

use std::io;
use std::ops::Range;

use rustc_hash::FxHashSet;

use super::palette::{Histogram, Palette, Rgb};

/// A GIF has no partial transparency: a pixel is a colour, or clear.
pub type Pixel = Option<Rgb>;

const PALETTE_SIZE: usize = 256;
/// Pixels that come back to the first picture get their first colours again, if that takes no more entries than this.
const MAX_RESTORED_COLORS: usize = PALETTE_SIZE / 2;
/// If the colours of still pixels crowd a palette so that a new colour is farther off than this, they give way.
const MAX_CROWDED_ERROR: u32 = 24;

/// A picture, and the colours that stand for it in the file.
#[derive(Clone)]
struct Quantized {
    source: Vec<Pixel>,
    shown: Vec<Pixel>,
}

pub struct Screen {
    width: usize,
    latest: Quantized,
    first: Option<Quantized>,
    /// What the player clears before it draws the next patch.
    erased: Area,
}

/// What a patch must do to a pixel.
#[derive(Clone, Copy)]
enum Change {
    /// It is clear, or is on the screen already.
    None,
    /// It is still, but was erased, and should be shown as before.
    Redraw(Rgb),
    /// It is as in the first picture again. Showing it as it was then leaves no trail behind what passed over it.
    Restore(Rgb),
    New,
}

/// Which pixels keep the colour that they were once shown in.
#[derive(Clone, Copy)]
enum Keep {
    StillAndRestored,
    Still,
    Nothing,
}

impl Change {
    fn kept_color(self, keep: Keep) -> Option<Rgb> {
        match (self, keep) {
            (Change::Redraw(color), Keep::StillAndRestored | Keep::Still)
            | (Change::Restore(color), Keep::StillAndRestored) => Some(color),
            (Change::Redraw(_), Keep::Nothing)
            | (Change::Restore(_), Keep::Still | Keep::Nothing)
            | (Change::None | Change::New, _) => None,
        }
    }
}

impl Screen {
    pub fn new(width: usize, height: usize) -> Screen {
        let clear = vec![None; width * height];
        Screen {
            width,
            latest: Quantized { source: clear.clone(), shown: clear },
            first: None,
            erased: Area::default(),
        }
    }

    /// The frame that shows a picture. `next` is the picture after it, unless it is the last.
    pub fn patch(&mut self, source: Vec<Pixel>, next: Option<&[Pixel]>) -> io::Result<gif::Frame<'static>> {
        let changes: Vec<Change> = source.iter().enumerate().map(|(at, &pixel)| self.change(at, pixel)).collect();
        let is_drawn = |at: usize| !matches!(changes[at], Change::None);
        // A patch cannot make a pixel clear. Only the one before it can, by having its whole area erased.
        let following = next.or(self.first.as_ref().map(|first| &*first.source)).unwrap_or(&source);
        let turns_clear = |at: usize| source[at].is_some() && following[at].is_none();
        let erases = (0..source.len()).any(turns_clear);
        let area = if self.first.is_none() {
            // Some players take the first frame for the whole picture.
            Area { columns: 0..self.width, rows: 0..source.len() / self.width }
        } else {
            Area::around((0..source.len()).filter(|&at| is_drawn(at) || turns_clear(at)), self.width)
        };
        // Without a transparent entry, some players would erase to a colour.
        let needs_transparent = erases || !area.indexes(self.width).all(is_drawn);
        let is_erased_next = erases && next.is_some();
        let size = PALETTE_SIZE - usize::from(needs_transparent);
        let (mut palette, keep) = choose_palette(&source, &changes, size, is_erased_next)?;

        let indexes = palette.indexes();
        let transparent = needs_transparent.then_some(palette.entries.len() as u8);
        let mut buffer = Vec::with_capacity(area.columns.len() * area.rows.len());
        for at in area.indexes(self.width) {
            let wanted = changes[at].kept_color(keep).or(source[at]).filter(|_| is_drawn(at));
            let index = wanted.map(|color| indexes[&color]);
            if let Some(index) = index {
                self.latest.shown[at] = Some(palette.entries[usize::from(index)]);
            }
            buffer.extend(index.or(transparent));
        }
        palette.entries.extend(transparent.map(|_| [0; 3]));
        let frame = gif::Frame {
            left: area.columns.start as u16,
            top: area.rows.start as u16,
            width: area.columns.len() as u16,
            height: area.rows.len() as u16,
            dispose: if erases { gif::DisposalMethod::Background } else { gif::DisposalMethod::Keep },
            transparent,
            palette: Some(palette.entries.into_flattened()),
            buffer: buffer.into(),
            ..gif::Frame::default()
        };
        self.erased = if erases { area } else { Area::default() };
        self.latest.source = source;
        self.first.get_or_insert_with(|| self.latest.clone());
        Ok(frame)
    }

    fn change(&self, at: usize, pixel: Pixel) -> Change {
        let shown_in = |picture: &Quantized| picture.shown[at].filter(|_| picture.source[at] == pixel);
        if pixel.is_none() {
            Change::None
        } else if let Some(color) = shown_in(&self.latest) {
            if self.erased.contains(at, self.width) { Change::Redraw(color) } else { Change::None }
        } else {
            self.first.as_ref().and_then(shown_in).map_or(Change::New, Change::Restore)
        }
    }
}

/// A palette for the pixels that a patch draws, which keeps as many of their earlier colours as it has room for.
fn choose_palette(
    source: &[Pixel],
    changes: &[Change],
    size: usize,
    is_erased_next: bool,
) -> io::Result<(Palette, Keep)> {
    let kept_colors = |keep| {
        let colors: FxHashSet<Rgb> = changes.iter().filter_map(|change| change.kept_color(keep)).collect();
        let mut colors = Vec::from_iter(colors);
        colors.sort_unstable();
        colors
    };
    let palette = |keep, kept: &[Rgb]| {
        let mut histogram = Histogram::default();
        for (change, pixel) in changes.iter().zip(source) {
            if let (Change::Redraw(_) | Change::Restore(_) | Change::New, &Some(color)) = (change, pixel)
                && change.kept_color(keep).is_none()
            {
                *histogram.entry(color).or_default() += 1;
            }
        }
        // The next patch may have to hold all these colours and its own too, so some room is left, unless all fit.
        let free = size - kept.len();
        let spare = if is_erased_next && histogram.len() > free { free / 4 } else { 0 };
        Palette::new(&histogram, kept, size - spare)
    };
    let restored = kept_colors(Keep::StillAndRestored);
    if restored.len() <= MAX_RESTORED_COLORS {
        return Ok((palette(Keep::StillAndRestored, &restored)?, Keep::StillAndRestored));
    }
    let still = kept_colors(Keep::Still);
    if still.len() > size {
        return Ok((palette(Keep::Nothing, &[])?, Keep::Nothing));
    }
    let crowded = palette(Keep::Still, &still)?;
    if !still.is_empty() && crowded.worst_error() > MAX_CROWDED_ERROR {
        // A picture of very many colours is as far off with any palette, and then flicker would buy nothing.
        let fresh = palette(Keep::Nothing, &[])?;
        if fresh.worst_error() * 2 < crowded.worst_error() {
            return Ok((fresh, Keep::Nothing));
        }
    }
    Ok((crowded, Keep::Still))
}

/// A rectangle of pixels. Its methods number the pixels of a picture of some width, row by row.
#[derive(Default)]
struct Area {
    columns: Range<usize>,
    rows: Range<usize>,
}

impl Area {
    /// The least area that holds these pixels. With none it is one pixel, since a frame cannot be empty.
    fn around(pixels: impl Iterator<Item = usize>, width: usize) -> Area {
        let union = |a: Range<usize>, b: Range<usize>| a.start.min(b.start)..a.end.max(b.end);
        pixels
            .map(|at| (at % width, at / width))
            .map(|(x, y)| Area { columns: x..x + 1, rows: y..y + 1 })
            .reduce(|a, b| Area { columns: union(a.columns, b.columns), rows: union(a.rows, b.rows) })
            .unwrap_or(Area { columns: 0..1, rows: 0..1 })
    }

    fn contains(&self, at: usize, width: usize) -> bool {
        !self.rows.is_empty() && self.rows.contains(&(at / width)) && self.columns.contains(&(at % width))
    }

    fn indexes(&self, width: usize) -> impl Iterator<Item = usize> {
        self.rows.clone().flat_map(move |y| y * width + self.columns.start..y * width + self.columns.end)
    }
}
