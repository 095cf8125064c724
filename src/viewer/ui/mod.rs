//! All that the viewer lays over the picture. It is described afresh for each redraw, in logical pixels.

mod card;
mod controls;
mod hsv;
mod panel;
mod rows;

use std::time::{Duration, Instant};

use glam::{Vec2, vec2};

use self::card::card;
use self::controls::Controls;
pub use self::panel::Panel;
use self::panel::{ACCENT, Area, MARGIN, RED};
use super::shortcuts;

const NEWS_TIME: Duration = Duration::from_millis(2500);
/// A long line stays for long enough to be read.
const TIME_PER_WORD: Duration = Duration::from_millis(300);
const LEAST_STATUS_WIDTH: f32 = 200.0;

/// The texts may have a terminal's colour codes.
#[derive(Default)]
pub struct Ui {
    pub controls: Controls,
    /// Why the sketch has stopped.
    pub problem: Option<String>,
    /// Where the pointer was, and the report.
    pub probe: Option<(Vec2, String)>,
    pub shows_help: bool,
    pub is_busy: bool,
    /// A passing line, and when it goes.
    news: Option<(String, Instant)>,
    /// The cards that a click closes, as last laid out.
    closable: Vec<Area>,
}

impl Ui {
    pub fn announce(&mut self, news: String) {
        let words = news.split_whitespace().take(20).count() as u32;
        self.news = Some((news, Instant::now() + NEWS_TIME.max(TIME_PER_WORD * words)));
    }

    /// When the panels will change by themselves.
    pub fn next_change(&self, now: Instant) -> Option<Instant> {
        self.news.as_ref().map(|&(_, until)| until).filter(|&until| until > now)
    }

    /// Says whether the press was on a panel.
    pub fn press(&mut self, pointer: Vec2, snaps: bool) -> bool {
        if self.closable.iter().any(|area| area.contains(pointer)) {
            (self.probe, self.shows_help) = (None, false);
            return true;
        }
        self.controls.press(pointer, snaps)
    }

    /// From the bottom up.
    pub fn panels(&mut self, window: Vec2, is_paused: bool, now: Instant) -> Vec<Panel> {
        let room = Area { corner: Vec2::splat(MARGIN), size: window - 2.0 * MARGIN };
        self.news.take_if(|(_, until)| *until <= now);
        let status = match &self.news {
            Some((news, _)) => Some(news.as_str()),
            None if self.is_busy => Some("the script is busy \x1b[2m· a save or F5 interrupts it"),
            None => is_paused.then_some("paused \x1b[2m· F6 plays, F7 steps"),
        };
        let controls = self.controls.panel(room);
        // The status keeps clear of the controls, unless that leaves it too narrow to read.
        let beside = controls.as_ref().map(|controls| room.size.x - controls.area.size.x - MARGIN);
        let width = beside.filter(|width| *width >= LEAST_STATUS_WIDTH).unwrap_or(room.size.x);
        let top_left =
            status.and_then(|text| card(text, None, Area { size: room.size.with_x(width), ..room }, Vec2::ZERO));
        // A script that is busy has yet to show whether it shares the problem of the one before.
        let bottom_left = match (self.problem.as_ref().filter(|_| !self.is_busy), self.controls.hint()) {
            (Some(problem), _) => card(problem, Some(RED), room, Vec2::Y),
            (None, hint) => hint.and_then(|hint| card(hint, None, room, Vec2::Y)),
        };
        let taken = vec2(0.0, top_left.as_ref().map_or(0.0, |status| status.area.size.y + MARGIN));
        let below_status = Area { corner: room.corner + taken, size: room.size - taken };
        // A probe's card goes in the corner furthest from its pixel.
        let (crosshair, probe) = self.probe.as_ref().map_or((None, None), |(place, text)| {
            (Some(Panel::crosshair(*place)), card(text, Some(ACCENT), below_status, 1.0 - (*place / window).round()))
        });
        let help = self.shows_help.then(|| card(&shortcuts::help(), None, room, vec2(0.5, 0.5))).flatten();
        self.closable = probe.iter().chain(&help).map(|panel| panel.area).collect();
        [controls, bottom_left, top_left, probe, crosshair, help].into_iter().flatten().collect()
    }
}
