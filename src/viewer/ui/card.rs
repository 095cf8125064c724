//! A panel of styled text, laid out as a terminal would.

use egui::text::{LayoutJob, TextFormat};
use egui::{Align, Align2, Area, Color32, Context, FontId, Id, Label, Layout, Order, Rect, ScrollArea, Vec2, vec2};

use super::theme::{self, BLUE, CYAN, DIM, GREEN, RED, TEXT, YELLOW};
use crate::diagnostic::{StyledText, TextStyle};

/// The largest at which no line wraps is used.
const FONT_SIZES: [f32; 3] = [13.0, 11.5, 10.0];
/// The distance between lines, as a multiple of the font size.
const LINE_HEIGHT: f32 = 1.3;
/// The rest of a huge report is not laid out. It is still copied.
const MAX_CHARACTERS: usize = 20_000;
/// The room that a report keeps for its stripe, for its scroll bar, and for its buttons.
const STRIPE_WIDTH: f32 = 6.0;
const SCROLL_BAR_WIDTH: f32 = 10.0;
const BUTTONS_SIZE: Vec2 = vec2(110.0, 22.0);
/// A card with less room than this for its text is left out.
const MIN_TEXT_SIZE: Vec2 = vec2(30.0, 12.0);

#[derive(Clone, Copy, PartialEq)]
pub enum CardKind {
    /// Clicks pass through it.
    Note,
    /// Its text can be scrolled, selected and copied.
    Report { stripe: Color32, can_close: bool },
}

pub struct Card<'a> {
    pub name: &'static str,
    pub text: &'a StyledText,
    pub kind: CardKind,
    /// Its place in its room.
    pub alignment: Align2,
}

pub struct ShownCard {
    pub rect: Rect,
    pub was_copied: bool,
    pub was_closed: bool,
}

impl Card<'_> {
    /// Gives `None` if there is no room for it.
    pub fn show(self, context: &Context, room: Rect) -> Option<ShownCard> {
        let is_report = self.kind != CardKind::Note;
        let mut frame = theme::panel();
        let mut text_room = room.size() - frame.total_margin().sum();
        if is_report {
            frame.inner_margin.left += STRIPE_WIDTH as i8;
            text_room -= vec2(STRIPE_WIDTH + SCROLL_BAR_WIDTH, BUTTONS_SIZE.y);
        }
        if text_room.x < MIN_TEXT_SIZE.x || text_room.y < MIN_TEXT_SIZE.y {
            return None;
        }
        let lay_out = |font_size, width| {
            let mut job = layout_job(self.text, font_size);
            job.wrap.max_width = width;
            context.fonts_mut(|fonts| fonts.layout_job(job))
        };
        let fits = |&font_size: &f32| lay_out(font_size, f32::INFINITY).size().x <= text_room.x;
        let font_size = FONT_SIZES.into_iter().find(fits).unwrap_or(FONT_SIZES[FONT_SIZES.len() - 1]);
        let galley = lay_out(font_size, text_room.x);

        let area = Area::new(Id::unique(self.name)).order(Order::Foreground).interactable(is_report).fade_in(false);
        let (mut was_copied, mut was_closed) = (false, false);
        let shown = area.anchor(self.alignment, Vec2::ZERO).constrain_to(room).show(context, |ui| {
            frame.show(ui, |ui| {
                let CardKind::Report { can_close, .. } = self.kind else {
                    ui.label(galley);
                    return;
                };
                let width = galley.size().x.max(BUTTONS_SIZE.x).min(text_room.x) + SCROLL_BAR_WIDTH;
                ui.set_max_size(vec2(width, text_room.y + BUTTONS_SIZE.y));
                let scroll = ScrollArea::vertical().max_height(text_room.y).min_scrolled_height(0.0);
                scroll.auto_shrink([false, true]).show(ui, |ui| ui.add(Label::new(galley).selectable(true)));
                ui.allocate_ui_with_layout(vec2(width, 0.0), Layout::right_to_left(Align::Min), |ui| {
                    was_closed = can_close && ui.button("close").clicked();
                    was_copied = ui.button("copy").clicked();
                });
            });
        });
        let rect = shown.response.rect;
        if let CardKind::Report { stripe, .. } = self.kind {
            let bar = Rect::from_min_size(rect.min + vec2(7.0, 9.0), vec2(3.0, rect.height() - 18.0));
            context.layer_painter(shown.response.layer_id).rect_filled(bar, 1.5, stripe);
        }
        if was_copied {
            context.copy_text(self.text.to_string());
        }
        Some(ShownCard { rect, was_copied, was_closed })
    }
}

/// Gives each span its colour, and drops empty lines from the end.
fn layout_job(text: &StyledText, font_size: f32) -> LayoutJob {
    let mut job = LayoutJob::default();
    let mut append = |text: &str, color| {
        let line_height = Some((font_size * LINE_HEIGHT).round());
        job.append(text, 0.0, TextFormat { line_height, ..TextFormat::simple(FontId::monospace(font_size), color) });
    };
    let lines = text.lines();
    let lines = &lines[..lines.iter().rposition(|line| !line.is_empty()).map_or(0, |last| last + 1)];
    let pieces = lines.iter().enumerate().flat_map(|(index, spans)| {
        let line_end = (index > 0).then_some(("\n", TEXT));
        line_end.into_iter().chain(spans.iter().map(|span| (span.text.as_str(), color(span.style))))
    });
    let mut characters_left = MAX_CHARACTERS;
    for (piece, color) in pieces {
        if let Some((end, _)) = piece.char_indices().nth(characters_left) {
            append(&piece[..end], color);
            append("\n… more in the terminal", DIM);
            break;
        }
        characters_left -= piece.chars().count();
        append(piece, color);
    }
    job
}

fn color(style: TextStyle) -> Color32 {
    match style {
        // The font has no bold.
        TextStyle::Plain | TextStyle::Strong => TEXT,
        TextStyle::Dim => DIM,
        TextStyle::Error | TextStyle::Removal => RED,
        TextStyle::Warning => YELLOW,
        TextStyle::Help => CYAN,
        TextStyle::Reference => BLUE,
        TextStyle::Addition => GREEN,
        TextStyle::Swatch([r, g, b]) => Color32::from_rgb(r, g, b),
    }
}
