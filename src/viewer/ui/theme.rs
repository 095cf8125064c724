//! The colours, the font and the spacing of the panels.

use std::sync::Arc;

use egui::style::{HandleShape, ScrollStyle};
use egui::{Color32, Context, FontData, FontDefinitions, FontFamily, FontId, Frame, Stroke, Theme, vec2};

use crate::font::BUNDLED_FONT;

pub const TEXT: Color32 = Color32::from_rgb(237, 237, 245);
pub const DIM: Color32 = Color32::from_rgb(158, 161, 179);
pub const ACCENT: Color32 = Color32::from_rgb(179, 161, 255);
pub const RED: Color32 = Color32::from_rgb(255, 107, 115);
pub const GREEN: Color32 = Color32::from_rgb(140, 224, 153);
pub const YELLOW: Color32 = Color32::from_rgb(255, 209, 115);
pub const BLUE: Color32 = Color32::from_rgb(128, 179, 255);
pub const CYAN: Color32 = Color32::from_rgb(115, 222, 230);
pub const BACKGROUND: Color32 = Color32::from_rgba_premultiplied(17, 17, 25, 245);
const RIM: Color32 = Color32::from_rgb(56, 56, 68);
const SELECTED: Color32 = Color32::from_rgb(112, 96, 196);

/// Between a panel and the window's edge.
pub const MARGIN: f32 = 10.0;

/// A dark rounded rectangle. A faint rim sets it off from a dark picture.
pub fn panel() -> Frame {
    Frame::new().fill(BACKGROUND).stroke(Stroke::new(1.0, RIM)).corner_radius(8).inner_margin(vec2(11.0, 8.0))
}

pub fn apply(context: &Context) {
    let mut fonts = FontDefinitions::empty();
    fonts.font_data.insert("bundled".into(), Arc::new(FontData::from_static(BUNDLED_FONT)));
    for family in [FontFamily::Monospace, FontFamily::Proportional] {
        fonts.families.insert(family, vec!["bundled".into()]);
    }
    context.set_fonts(fonts);
    context.set_theme(Theme::Dark);
    context.options_mut(|options| {
        options.zoom_with_keyboard = false;
        options.sync_window_theme = false;
    });
    context.all_styles_mut(|style| {
        for font in style.text_styles.values_mut() {
            *font = FontId::monospace(12.0);
        }
        // Nothing fades or blinks, so that the viewer can sleep while the picture is still.
        style.animation_time = 0.0;
        style.visuals.text_cursor.blink = false;
        style.interaction.selectable_labels = false;
        style.interaction.multi_widget_text_select = false;
        style.spacing.item_spacing = vec2(6.0, 3.0);
        style.spacing.button_padding = vec2(5.0, 1.0);
        style.spacing.interact_size = vec2(18.0, 18.0);
        style.spacing.slider_rail_height = 4.0;
        style.spacing.scroll = ScrollStyle { bar_width: 5.0, bar_inner_margin: 5.0, ..ScrollStyle::solid() };

        let visuals = &mut style.visuals;
        visuals.slider_trailing_fill = true;
        visuals.handle_shape = HandleShape::Circle;
        visuals.selection.bg_fill = SELECTED;
        visuals.selection.stroke = Stroke::new(1.0, TEXT);
        visuals.text_cursor.stroke.color = ACCENT;
        visuals.extreme_bg_color = Color32::from_rgb(34, 34, 46);
        let widgets = &mut visuals.widgets;
        widgets.noninteractive.fg_stroke.color = DIM;
        for (widget, fill, weak_fill) in [
            (&mut widgets.inactive, [62, 62, 78], [40, 40, 53]),
            (&mut widgets.hovered, [88, 82, 128], [58, 56, 80]),
            (&mut widgets.active, [112, 96, 196], [72, 66, 110]),
        ] {
            [widget.bg_fill, widget.weak_bg_fill] = [fill, weak_fill].map(|[r, g, b]| Color32::from_rgb(r, g, b));
            widget.fg_stroke = Stroke::new(1.5, TEXT);
            widget.bg_stroke = Stroke::NONE;
            widget.corner_radius = 4.into();
            widget.expansion = 0.0;
        }
    });
}
