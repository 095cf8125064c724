//! Fonts, and the measures of a text.

use std::sync::Arc;

use glam::{DVec2, vec2};
use lyon::math::Point;
use lyon::path::Event;

use super::Cpu::Native;
use super::{Builtin, Effect, NativeCall, row};
use crate::font::{Fonts, TextLayout};
use crate::heap::{Fault, Heap};
use crate::types::{Origin, ShapeValue};

pub fn rows() -> Vec<Builtin> {
    vec![
        row(
            "shapes::load_font(path: string) -> font",
            "The font in a TTF or OTF file, for the `font:` of a text.",
            Native(load_font),
        )
        .effect(Effect::External),
        row(
            "text_shape.width() -> float",
            "The width of the longest line, before transforms. It is also written `.width`.",
            Native(|call| measure(call, 0)),
        ),
        row(
            "text_shape.height() -> float",
            "The height of all the lines, before transforms. It is also written `.height`.",
            Native(|call| measure(call, 1)),
        ),
    ]
}

fn load_font(call: &mut NativeCall) -> Result<(), Fault> {
    let world = &mut *call.world;
    let font = world.fonts.load(call.heap.text(call.args[0]), &mut *world.host).map_err(Fault::new)?;
    call.heap.check_room(world.fonts.bytes())?;
    let handle = call.heap.allocate_resource(font.id.to_slot(), font)?;
    call.set_result(handle)
}

fn measure(call: &mut NativeCall, axis: usize) -> Result<(), Fault> {
    let size = text_size(call, ShapeValue::from_slots(call.args))?;
    call.set_result(size[axis])
}

/// The layout of a text shape.
pub fn text_layout(heap: &Heap, fonts: &mut Fonts, text: &ShapeValue) -> Result<Arc<TextLayout>, Fault> {
    let font = heap.font(text.font);
    let layout = fonts.layout(font, heap.text(text.data)).map_err(|error| {
        let message = font.map_or_else(|| error.to_string(), |font| format!("in \"{}\", {error}", font.path));
        if error.is_limit() { Fault::Limit(message) } else { Fault::new(message) }
    })?;
    heap.check_room(fonts.bytes())?;
    Ok(layout)
}

/// The size of a text's box, in script units.
pub fn text_size(call: &mut NativeCall, text: &ShapeValue) -> Result<DVec2, Fault> {
    Ok(text_layout(call.heap, &mut call.world.fonts, text)?.size * text.extent[0].abs())
}

/// The closed contours of a text's glyphs, in its local coordinates when it is drawn under `origin`. They fill by the
/// non-zero rule.
pub fn text_contours(
    heap: &Heap,
    fonts: &mut Fonts,
    text: &ShapeValue,
    origin: Origin,
) -> Result<Vec<Event<DVec2, DVec2>>, Fault> {
    #[cfg(not(feature = "fonts"))]
    if !heap.text(text.data).is_empty() {
        return Err(Fault::new(format!("a text has no outline: {}", crate::font::LayoutError::NoFeature)));
    }
    let layout = text_layout(heap, fonts, text)?;
    let segments: usize = layout.glyphs(text.anchor()).map(|(glyph, _)| glyph.segments).sum();
    heap.check_room((segments * size_of::<Event<DVec2, DVec2>>()) as u64)?;
    let (position, scale) = (DVec2::from(text.position), origin.axes() * text.extent[0].abs());
    let events = layout.glyphs(text.anchor()).flat_map(|(glyph, offset)| {
        let place = move |at: Point| position + (offset.as_dvec2() + vec2(at.x, at.y).as_dvec2()) * scale;
        glyph.outline.iter().map(move |event| match event {
            Event::Begin { at } => Event::Begin { at: place(at) },
            Event::Line { from, to } => Event::Line { from: place(from), to: place(to) },
            Event::Quadratic { from, ctrl, to } => {
                Event::Quadratic { from: place(from), ctrl: place(ctrl), to: place(to) }
            }
            Event::Cubic { from, ctrl1, ctrl2, to } => {
                Event::Cubic { from: place(from), ctrl1: place(ctrl1), ctrl2: place(ctrl2), to: place(to) }
            }
            Event::End { last, first, close } => Event::End { last: place(last), first: place(first), close },
        })
    });
    Ok(events.collect())
}

#[cfg(all(test, feature = "fonts"))]
mod tests {
    use bytemuck::Zeroable;
    use glam::dvec2;

    use super::*;

    #[test]
    fn contours_follow_the_anchor_and_the_axes_far_from_zero() {
        let mut heap = Heap::new(1 << 20);
        let data = heap.allocate_text(" ▀").unwrap();
        let anchor = Origin::TopRight.to_slot();
        let text = ShapeValue { position: [1e9, 0.0], extent: [10.0, 0.0], data, anchor, ..ShapeValue::zeroed() };
        // The half block fills the upper half of a cell of 6 x 11.6, and a little more.
        for (origin, corners) in
            [(Origin::TopLeft, [-6.0, 0.0, 0.0, 5.8]), (Origin::BottomRight, [0.0, -5.8, 6.0, 0.0])]
        {
            let events = text_contours(&heap, &mut Fonts::default(), &text, origin).unwrap();
            let ends = events.iter().map(|event| event.to() - dvec2(1e9, 0.0));
            let [low, high] = [DVec2::min, DVec2::max].map(|extreme| ends.clone().reduce(extreme).unwrap());
            assert!(low.abs_diff_eq(DVec2::from_slice(&corners), 0.3), "{low}");
            assert!(high.abs_diff_eq(DVec2::from_slice(&corners[2..]), 0.3), "{high}");
            assert!(matches!(events[..], [Event::Begin { .. }, .., Event::End { close: true, .. }]));
        }
    }
}
