//! Everything that the viewer lays over the picture: the controls, the status line, and the cards of an error, a probe
//! and the help. It is described afresh for each redraw, as a list of [`Panel`]s in logical pixels.

mod card;
mod controls;
mod hsv;
pub mod messages;
mod panel;
mod rows;

use std::time::{Duration, Instant};

use glam::{Vec2, vec2};

use self::card::card;
use self::controls::Controls;
pub use self::panel::Panel;
use self::panel::{ACCENT, Area, MARGIN, RED};
use super::shortcuts;
use crate::diagnostic::{StyledText, TextStyle};

const MIN_TOAST_TIME: Duration = Duration::from_millis(2500);
/// A long toast stays for long enough to be read.
const TOAST_TIME_PER_WORD: Duration = Duration::from_millis(300);
const MAX_TIMED_WORDS: usize = 20;
const MIN_STATUS_WIDTH: f32 = 200.0;

// Alignments for `Area::place`.
const TOP_LEFT: Vec2 = vec2(0.0, 0.0);
const BOTTOM_LEFT: Vec2 = vec2(0.0, 1.0);
const CENTER: Vec2 = vec2(0.5, 0.5);

#[derive(Default)]
pub struct Ui {
    pub controls: Controls,
    /// Why the sketch has stopped.
    pub error: Option<StyledText>,
    pub probe: Option<ProbeCard>,
    pub shows_help: bool,
    /// The script has been slow to answer.
    pub is_busy: bool,
    toast: Option<Toast>,
    /// The cards that a click closes, as last laid out.
    closable_areas: Vec<Area>,
}

pub struct ProbeCard {
    /// The point that was probed.
    pub pointer: Vec2,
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
    pub fn next_change(&self, now: Instant) -> Option<Instant> {
        self.toast.as_ref().map(|toast| toast.expires_at).filter(|&expires_at| expires_at > now)
    }

    /// Handles a press of the left button, and says whether it was on a panel.
    pub fn press(&mut self, pointer: Vec2, snaps: bool) -> bool {
        if self.closable_areas.iter().any(|area| area.contains(pointer)) {
            self.probe = None;
            self.shows_help = false;
            return true;
        }
        self.controls.press(pointer, snaps)
    }

    /// Lays out the panels for a window of this size, in the order in which they are drawn.
    pub fn panels(&mut self, window: Vec2, is_paused: bool, now: Instant) -> Vec<Panel> {
        let room = Area { corner: Vec2::splat(MARGIN), size: window - 2.0 * MARGIN };
        self.toast.take_if(|toast| toast.expires_at <= now);
        let controls = self.controls.panel(room);

        // The status keeps clear of the controls, unless that leaves it too narrow to read.
        let beside_controls = controls.as_ref().map(|controls| room.size.x - controls.area.size.x - MARGIN);
        let status_width = beside_controls.filter(|width| *width >= MIN_STATUS_WIDTH).unwrap_or(room.size.x);
        let status_room = Area { size: room.size.with_x(status_width), ..room };
        let status = self.status_text(is_paused).and_then(|text| card(&text, None, status_room, TOP_LEFT));

        // The error is hidden while a script is busy, since it may belong to the version before.
        let error_or_hint = match &self.error {
            Some(error) if !self.is_busy => card(error, Some(RED), room, BOTTOM_LEFT),
            Some(_) | None => {
                self.controls.hint().and_then(|hint| card(&messages::plain(hint), None, room, BOTTOM_LEFT))
            }
        };

        let status_height = vec2(0.0, status.as_ref().map_or(0.0, |status| status.area.size.y + MARGIN));
        let below_status = Area { corner: room.corner + status_height, size: room.size - status_height };
        let crosshair = self.probe.as_ref().map(|probe| Panel::crosshair(probe.pointer));
        let probe = self.probe.as_ref().and_then(|probe| {
            let furthest_corner = 1.0 - (probe.pointer / window).round();
            card(&probe.report, Some(ACCENT), below_status, furthest_corner)
        });

        let help = if self.shows_help { card(&shortcuts::help(), None, room, CENTER) } else { None };
        self.closable_areas = probe.iter().chain(&help).map(|panel| panel.area).collect();
        [controls, error_or_hint, status, probe, crosshair, help].into_iter().flatten().collect()
    }

    fn status_text(&self, is_paused: bool) -> Option<StyledText> {
        if let Some(toast) = &self.toast {
            Some(toast.text.clone())
        } else if self.is_busy {
            Some(messages::plain("the script is busy ").with(TextStyle::Dim, "· a save or F5 interrupts it"))
        } else if is_paused {
            Some(messages::plain("paused ").with(TextStyle::Dim, "· F6 plays, F7 steps"))
        } else {
            None
        }
    }
}
