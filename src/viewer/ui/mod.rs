//! Everything that the viewer lays over the picture: the controls, the status line, the frame counter, and the cards of
//! an error, a probe and the help. They are egui panels, described afresh in each pass, in logical pixels.

mod card;
mod color_picker;
mod controls;
pub mod messages;
mod rows;
pub mod theme;

use std::time::{Duration, Instant};

use egui::{Align, Align2, Context, CursorIcon, Id, LayerId, Order, Pos2, Rect, Stroke, Vec2, vec2};

use self::card::{Card, CardKind};
use self::controls::Controls;
use self::theme::{ACCENT, BACKGROUND, MARGIN, RED, TEXT};
use super::shortcuts;
use crate::diagnostic::{StyledText, TextStyle};

const MIN_TOAST_TIME: Duration = Duration::from_millis(2500);
/// A long toast stays for long enough to be read.
const TOAST_TIME_PER_WORD: Duration = Duration::from_millis(300);
const MAX_TIMED_WORDS: usize = 20;
/// The least room in which a note can be read.
const MIN_NOTE_ROOM: Vec2 = vec2(130.0, 40.0);

#[derive(Default)]
pub struct Ui {
    pub controls: Controls,
    /// Why the sketch has stopped.
    pub error: Option<StyledText>,
    pub probe: Option<ProbeCard>,
    pub shows_help: bool,
    /// The frame's number, the rate and the seed, while they are to show.
    pub counter: Option<StyledText>,
    /// The script has been slow to answer.
    pub is_busy: bool,
    pub is_paused: bool,
    /// The frame that the sketch is hurrying to.
    pub sought_frame: Option<u64>,
    /// The script has called `cursor(false)`.
    pub hides_cursor: bool,
    toast: Option<Toast>,
}

pub struct ProbeCard {
    /// The point that was probed.
    pub pointer: Pos2,
    pub report: StyledText,
}

/// A message that takes the status line for a few seconds.
struct Toast {
    text: StyledText,
    expires_at: Instant,
}

impl Ui {
    pub fn show_toast(&mut self, text: StyledText) {
        let words = text.to_string().split_whitespace().take(MAX_TIMED_WORDS).count() as u32;
        let expires_at = Instant::now() + MIN_TOAST_TIME.max(TOAST_TIME_PER_WORD * words);
        self.toast = Some(Toast { text, expires_at });
    }

    /// When the panels will change by themselves.
    pub fn next_change(&self) -> Option<Instant> {
        self.toast.as_ref().map(|toast| toast.expires_at)
    }

    /// Describes one pass.
    pub fn show(&mut self, context: &Context) {
        self.toast.take_if(|toast| toast.expires_at <= Instant::now());
        let room = context.content_rect().shrink(MARGIN);
        let note = |name, text: &StyledText, alignment, room| {
            Card { name, text, kind: CardKind::Note, alignment }.show(context, room).map(|shown| shown.rect)
        };
        let controls = self.controls.show(context, room);
        if controls.as_ref().is_some_and(|controls| controls.were_copied) {
            self.show_toast(messages::plain("copied the params"));
        }

        let note_room = controls.as_ref().map_or(room, |controls| clear_of(controls.rect, room));
        let mut below_notes = room;
        for (name, text) in [("counter", self.counter.clone()), ("status", self.status_text())] {
            let room = note_room.with_min_y(below_notes.top().max(note_room.top()));
            if let Some(rect) = text.and_then(|text| note(name, &text, Align2::LEFT_TOP, room)) {
                below_notes.min.y = rect.bottom() + MARGIN;
            }
        }

        // The error is hidden while a script is busy, since it may belong to the version before.
        if let Some(text) = self.error.clone().filter(|_| !self.is_busy) {
            let kind = CardKind::Report { stripe: RED, can_close: false };
            self.show_report(context, Card { name: "error", text: &text, kind, alignment: Align2::LEFT_BOTTOM }, room);
        } else if let Some(hint) = controls.and_then(|controls| controls.hint) {
            note("hint", &messages::plain(&hint), Align2::LEFT_BOTTOM, note_room);
        }
        self.show_probe(context, below_notes);
        if self.shows_help {
            let kind = CardKind::Report { stripe: ACCENT, can_close: true };
            let card = Card { name: "help", text: &shortcuts::help(), kind, alignment: Align2::CENTER_CENTER };
            self.shows_help = self.show_report(context, card, room);
        }

        let is_on_a_panel = context.is_pointer_over_egui() || context.dragged_id().is_some();
        if self.hides_cursor && !(is_on_a_panel || self.is_paused || self.error.is_some()) {
            context.set_cursor_icon(CursorIcon::None);
        }
    }

    /// Says whether it stays open.
    fn show_report(&mut self, context: &Context, card: Card, room: Rect) -> bool {
        let Some(shown) = card.show(context, room) else { return true };
        if shown.was_copied {
            self.show_toast(messages::plain("copied the text"));
        }
        !shown.was_closed
    }

    /// The report goes in the corner that is furthest from the point.
    fn show_probe(&mut self, context: &Context, room: Rect) {
        let Some(probe) = self.probe.take() else { return };
        let from_center = probe.pointer - context.content_rect().center();
        let alignment = Align2([from_center.x, from_center.y].map(|by| if by < 0.0 { Align::Max } else { Align::Min }));
        let kind = CardKind::Report { stripe: ACCENT, can_close: true };
        if self.show_report(context, Card { name: "probe", text: &probe.report, kind, alignment }, room) {
            crosshair(context, probe.pointer);
            self.probe = Some(probe);
        }
    }

    fn status_text(&self) -> Option<StyledText> {
        if let Some(toast) = &self.toast {
            Some(toast.text.clone())
        } else if self.is_busy {
            Some(messages::plain("the script is busy ").with(TextStyle::Dim, "· a save or F5 interrupts it"))
        } else if self.is_paused {
            Some(messages::plain("paused ").with(TextStyle::Dim, "· F6 plays, F7 steps"))
        } else {
            self.sought_frame.map(|frame| messages::plain(&format!("running to frame {frame}")))
        }
    }
}

/// The room beside the controls, or else below them. Only a window that has neither lets the notes cover them.
fn clear_of(controls: Rect, room: Rect) -> Rect {
    let parts = [room.with_max_x(controls.left() - MARGIN), room.with_min_y(controls.bottom() + MARGIN)];
    parts.into_iter().find(|part| part.width() >= MIN_NOTE_ROOM.x && part.height() >= MIN_NOTE_ROOM.y).unwrap_or(room)
}

/// Four ticks around a point, which show on any colour.
fn crosshair(context: &Context, point: Pos2) {
    let painter = context.layer_painter(LayerId::new(Order::Tooltip, Id::unique("crosshair")));
    for direction in [Vec2::X, Vec2::Y, vec2(-1.0, 0.0), vec2(0.0, -1.0)] {
        for (width, color) in [(4.0, BACKGROUND), (2.0, TEXT)] {
            let ends = [6.0 - width / 2.0, 12.0 + width / 2.0].map(|distance| point + direction * distance);
            painter.line_segment(ends, Stroke::new(width, color));
        }
    }
}

#[cfg(test)]
mod tests {
    use egui::pos2;

    use super::*;

    #[test]
    fn notes_go_beside_the_controls_or_below_them() {
        for width in [220.0, 300.0, 360.0, 420.0, 800.0] {
            let room = Rect::from_min_size(Pos2::ZERO, vec2(width, 320.0)).shrink(MARGIN);
            let controls = Rect::from_min_max(pos2(room.right() - 200.0, room.top()), pos2(room.right(), 200.0));
            let notes = clear_of(controls, room);
            assert!(room.contains_rect(notes) && !notes.intersects(controls), "{width}: {notes:?}");
        }
    }
}
