//! The panel of `param` controls.

use egui::{Align2, Area, Button, Context, Id, PointerButton, Rect, RichText, ScrollArea, Sides, Vec2, vec2};

use super::color_picker::ColorPicker;
use super::{rows, theme};
use crate::sketch::Param;

const WIDTH: f32 = 200.0;
const HEADER_HEIGHT: f32 = 24.0;
/// Between the controls of two params, besides the usual spacing.
const GAP: f32 = 3.0;

#[derive(Default)]
pub struct Controls {
    params: Vec<Param>,
    is_hidden: bool,
    is_folded: bool,
    picker: Option<ColorPicker>,
    /// The params that the controls have changed, with their values as `--set` takes them.
    changes: Vec<(String, String)>,
}

pub struct ShownControls {
    pub rect: Rect,
    /// The comment on the param under the pointer.
    pub hint: Option<String>,
    pub were_copied: bool,
}

impl Controls {
    pub fn set_params(&mut self, params: Vec<Param>) {
        self.params = params;
    }

    pub fn toggle(&mut self) {
        self.is_hidden = !self.is_hidden;
    }

    pub fn take_changes(&mut self) -> Vec<(String, String)> {
        std::mem::take(&mut self.changes)
    }

    /// Shows the panel in the top right of the room, if it fits.
    pub fn show(&mut self, context: &Context, room: Rect) -> Option<ShownControls> {
        let frame = theme::panel();
        let inner_size = vec2(WIDTH, room.height()) - frame.total_margin().sum();
        if self.is_hidden || self.params.is_empty() || room.width() < WIDTH || inner_size.y < 2.0 * HEADER_HEIGHT {
            return None;
        }
        let (mut hint, mut were_copied) = (None, false);
        let area = Area::new(Id::unique("controls")).anchor(Align2::RIGHT_TOP, Vec2::ZERO).fade_in(false);
        let shown = area.constrain_to(room).show(context, |ui| {
            frame.show(ui, |ui| {
                ui.set_max_size(inner_size);
                let heading = RichText::new(if self.is_folded { "▸ params" } else { "▾ params" }).color(theme::DIM);
                let heading = Button::new(heading).frame(false);
                if self.is_folded {
                    self.is_folded = !ui.add(heading).clicked();
                    return;
                }
                (self.is_folded, were_copied) =
                    Sides::new().show(ui, |ui| ui.add(heading).clicked(), |ui| ui.button("copy").clicked());
                let scroll = ScrollArea::vertical().max_height(inner_size.y - HEADER_HEIGHT).min_scrolled_height(0.0);
                scroll.auto_shrink([false, true]).show(ui, |ui| hint = self.show_rows(ui));
            });
        });
        if were_copied {
            context.copy_text(self.params.iter().map(|param| param.declaration() + "\n").collect());
        }
        Some(ShownControls { rect: shown.response.rect, hint, were_copied })
    }

    /// Gives the comment on the param under the pointer.
    fn show_rows(&mut self, ui: &mut egui::Ui) -> Option<String> {
        // egui's widgets follow a drag of any button, which would undo the reset that a right click makes.
        let is_right_click =
            ui.input(|input| input.pointer.secondary_down() || input.pointer.button_released(PointerButton::Secondary));
        let mut hint = None;
        for (index, param) in self.params.iter_mut().enumerate() {
            ui.add_space(GAP);
            let row = ui.push_id(index, |ui| rows::show(ui, param, &mut self.picker));
            let mut new_value = row.inner.filter(|_| !is_right_click);
            if ui.rect_contains_pointer(row.response.rect) {
                if ui.input(|input| input.pointer.button_pressed(PointerButton::Secondary)) {
                    new_value = Some(param.default.clone());
                }
                hint = param.doc.clone().filter(|_| ui.ctx().dragged_id().is_none());
            }
            if let Some(value) = new_value.filter(|value| *value != param.value) {
                self.changes.push((param.name.clone(), value.to_string()));
                param.value = value;
            }
        }
        hint
    }
}
