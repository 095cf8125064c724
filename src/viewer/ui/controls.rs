//! The panel of `param` controls, and what the pointer does to it.

use glam::{Vec2, vec2};

use super::hsv;
use super::panel::{Area, Panel};
use super::rows::{self, FOLDED_WIDTH, Row, WIDTH};
use crate::sketch::{Param, Value};

const HEADER_HEIGHT: f32 = 24.0;
const BOTTOM_PADDING: f32 = 6.0;

/// A row of the param with this index.
type Control = (usize, Row);

#[derive(Default)]
pub struct Controls {
    params: Vec<Param>,
    is_hidden: bool,
    is_folded: bool,
    /// The colour whose channels show. Its hue is kept here, as a grey has none.
    open: Option<(usize, [f64; 4])>,
    /// The rows that have been scrolled out at the top.
    scrolled: f32,
    pointer: Option<Vec2>,
    held: Option<Control>,
    changed: Option<usize>,
    /// The panel and the top of each row in it, as last laid out.
    area: Area,
    rows: Vec<(f32, Control)>,
}

impl Controls {
    pub fn show(&mut self, params: Vec<Param>) {
        let is_same = |(old, new): (&Param, &Param)| old.name == new.name && old.value == new.value;
        if self.params.len() != params.len() || !self.params.iter().zip(&params).all(is_same) {
            self.open = None;
            self.held = None;
            self.rows.clear();
        }
        self.params = params;
    }

    pub fn toggle(&mut self) {
        self.is_hidden = !self.is_hidden;
    }

    /// The param that the latest event changed, and its value as `--set` takes it.
    pub fn take_change(&mut self) -> Option<(String, String)> {
        let param = &self.params[self.changed.take()?];
        Some((param.name.clone(), param.value.to_string()))
    }

    /// The comment on the param under the pointer.
    pub fn hint(&self) -> Option<&str> {
        let (index, _) = self.control_at(self.pointer.filter(|_| self.held.is_none())?)?;
        self.params[index].doc.as_deref()
    }

    pub fn hover(&mut self, pointer: Option<Vec2>) {
        self.pointer = pointer;
    }

    /// Says whether the press was on the panel.
    pub fn press(&mut self, pointer: Vec2, snaps: bool) -> bool {
        if self.is_on_header(pointer) {
            self.is_folded = !self.is_folded;
        }
        self.held = self.control_at(pointer);
        match self.held.map(|(index, row)| (index, row, &self.params[index].value)) {
            Some((index, Row::Toggle, &Value::Bool(is_on))) => self.change(index, Value::Bool(!is_on)),
            Some((index, Row::Swatch, &Value::Color(color))) => {
                self.open = (!self.is_open(index)).then(|| (index, hsv::from_rgba(color)));
            }
            Some((_, Row::Slider { .. } | Row::Channel(_), _)) => self.drag(pointer, snaps),
            Some((_, Row::Toggle | Row::Swatch | Row::Fixed, _)) | None => {}
        }
        self.area.contains(pointer)
    }

    pub fn drag(&mut self, pointer: Vec2, snaps: bool) {
        let fraction = rows::fraction_at(pointer.x - self.area.corner.x);
        match (self.held, &mut self.open) {
            (Some((index, Row::Slider { component })), _) => {
                let mut value = self.params[index].value.clone();
                let number = rows::value_at(fraction, rows::range(&self.params[index], component), snaps);
                rows::set_number(&mut value, component, number);
                if number.is_finite() {
                    self.change(index, value);
                }
            }
            (Some((index, Row::Channel(channel))), Some((_, hsva))) => {
                hsva[channel] = fraction;
                let color = Value::Color(hsv::to_rgba(*hsva));
                self.change(index, color);
            }
            (Some((_, Row::Channel(_) | Row::Toggle | Row::Swatch | Row::Fixed)) | None, _) => {}
        }
    }

    pub fn release(&mut self) {
        self.held = None;
    }

    /// Gives the param under the pointer its default again.
    pub fn reset(&mut self, pointer: Vec2) {
        if let Some((index, _)) = self.control_at(pointer) {
            self.open.take_if(|(open, _)| *open == index);
            self.change(index, self.params[index].default.clone());
        }
    }

    /// Says whether the pointer was on the panel.
    pub fn scroll(&mut self, pointer: Vec2, notches: f32) -> bool {
        let is_inside = self.area.contains(pointer);
        if is_inside {
            self.scrolled += notches;
        }
        is_inside
    }

    /// Lays the panel out in the top right of the room.
    pub fn panel(&mut self, room: Area) -> Option<Panel> {
        self.rows.clear();
        self.area = Area::default();
        if self.is_hidden || self.params.is_empty() || room.size.cmplt(vec2(WIDTH, HEADER_HEIGHT)).any() {
            return None;
        }
        let (size, sign) =
            if self.is_folded { (vec2(FOLDED_WIDTH, HEADER_HEIGHT), '+') } else { self.lay_out(room.size.y) };
        self.area = room.place(size, Vec2::X);
        let mut panel = Panel::new(self.area);
        rows::header(&mut panel, HEADER_HEIGHT, sign, self.pointer.is_some_and(|pointer| self.is_on_header(pointer)));
        let highlighted = self.held.or_else(|| self.control_at(self.pointer?));
        let hsva = self.open.map_or([0.0; 4], |(_, hsva)| hsva);
        for &(top, (index, row)) in &self.rows {
            row.draw(&mut panel, top, &self.params[index], hsva, highlighted == Some((index, row)));
        }
        Some(panel)
    }

    /// Places the rows that fit, and gives the panel's size and a sign of whether there are more.
    fn lay_out(&mut self, height: f32) -> (Vec2, char) {
        let rows_of = |(index, param)| Row::all_of(param, self.is_open(index)).into_iter().map(move |row| (index, row));
        let all: Vec<Control> = self.params.iter().enumerate().flat_map(rows_of).collect();
        let fitting = |rows: &mut dyn Iterator<Item = &Control>| {
            let mut left = height - HEADER_HEIGHT - BOTTOM_PADDING;
            rows.take_while(|(_, row)| {
                left -= row.height();
                left >= 0.0
            })
            .count()
        };
        let hidden = all.len() - fitting(&mut all.iter().rev());
        self.scrolled = self.scrolled.clamp(0.0, hidden as f32);
        let rest = &all[self.scrolled as usize..];
        let mut top = HEADER_HEIGHT;
        for &control in &rest[..fitting(&mut rest.iter())] {
            self.rows.push((top, control));
            top += control.1.height();
        }
        (vec2(WIDTH, top + BOTTOM_PADDING), if hidden > 0 { '↕' } else { '–' })
    }

    fn is_open(&self, index: usize) -> bool {
        self.open.is_some_and(|(open, _)| open == index)
    }

    fn is_on_header(&self, pointer: Vec2) -> bool {
        self.area.contains(pointer) && pointer.y < self.area.corner.y + HEADER_HEIGHT
    }

    fn control_at(&self, pointer: Vec2) -> Option<Control> {
        let y = pointer.y - self.area.corner.y;
        let row = self.rows.iter().find(|(top, (_, row))| (*top..top + row.height()).contains(&y));
        row.filter(|_| self.area.contains(pointer)).map(|&(_, control)| control)
    }

    fn change(&mut self, index: usize, value: Value) {
        if self.params[index].value != value {
            self.params[index].value = value;
            self.changed = Some(index);
        }
    }
}
