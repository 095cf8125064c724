//! A panel: a dark rounded rectangle with boxes and text on it. It is turned into a [`Frame`], so that the renderer
//! draws it as it would a sketch.

use std::sync::Arc;
use std::time::Duration;

use glam::{Vec2, vec2};

use crate::frame::{
    Background, BlendMode, Brush, Canvas, DrawPass, Frame, Geometry, Layer, Origin, PassList, ScriptInfo, Segment,
    Shape,
};
use crate::ir::{Kernel, Program};
use crate::source::{Sources, Span};

pub type Color = [f32; 4];

pub const TEXT: Color = [0.93, 0.93, 0.96, 1.0];
pub const DIM: Color = [0.62, 0.63, 0.7, 1.0];
pub const TRACK: Color = [1.0, 1.0, 1.0, 0.16];
pub const ACCENT: Color = [0.7, 0.63, 1.0, 1.0];
pub const RED: Color = [1.0, 0.42, 0.45, 1.0];
const BACKGROUND: Color = [0.07, 0.07, 0.1, 0.95];

/// Between a panel and the window's edge.
pub const MARGIN: f32 = 10.0;
/// Between a panel's edge and what is on it.
pub const PADDING: f32 = 12.0;
const ROUNDING: f32 = 8.0;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Area {
    /// The top left.
    pub corner: Vec2,
    pub size: Vec2,
}

impl Area {
    pub fn around(middle: Vec2, size: Vec2) -> Area {
        Area { corner: middle - size / 2.0, size }
    }

    pub fn contains(self, point: Vec2) -> bool {
        point.cmpge(self.corner).all() && point.cmplt(self.corner + self.size).all()
    }

    /// An area inside this one. An alignment of (0, 0) is the top left, and (1, 1) the bottom right.
    pub fn place(self, size: Vec2, alignment: Vec2) -> Area {
        Area { corner: (self.corner + (self.size - size) * alignment).round(), size: size.ceil() }
    }
}

#[derive(PartialEq)]
enum PanelItem {
    Box { area: Area, rounding: f32 },
    Text { position: Vec2, size: f32, content: String },
}

/// Items are placed from the panel's own top left.
#[derive(PartialEq)]
pub struct Panel {
    pub area: Area,
    items: Vec<(PanelItem, Color)>,
}

impl Panel {
    pub fn new(area: Area) -> Panel {
        let mut panel = Panel { area, items: Vec::new() };
        // A faint rim sets it off from a dark picture.
        panel.rounded(Area { corner: Vec2::ZERO, size: area.size }, ROUNDING, [0.5, 0.5, 0.6, 0.3]);
        panel.rounded(Area { corner: Vec2::ONE, size: area.size - 2.0 }, ROUNDING - 1.0, BACKGROUND);
        panel
    }

    /// Four ticks around a point, which show on any colour.
    pub fn crosshair(point: Vec2) -> Panel {
        const REACH: f32 = 14.0;
        let mut panel = Panel { area: Area::around(point, Vec2::splat(2.0 * REACH)), items: Vec::new() };
        for direction in [Vec2::X, Vec2::Y, Vec2::NEG_X, Vec2::NEG_Y] {
            for (thickness, color) in [(4.0, BACKGROUND), (2.0, TEXT)] {
                panel.pill(Area::around(REACH + direction * 9.0, direction.abs() * 6.0 + thickness), color);
            }
        }
        panel
    }

    pub fn rounded(&mut self, area: Area, rounding: f32, color: Color) {
        if area.size.min_element() > 0.0 {
            self.items.push((PanelItem::Box { area, rounding: rounding.min(area.size.min_element() / 2.0) }, color));
        }
    }

    /// A box with fully round ends, or a disc.
    pub fn pill(&mut self, area: Area, color: Color) {
        self.rounded(area, f32::INFINITY, color);
    }

    /// `position` is the left edge and vertical middle.
    pub fn text(&mut self, position: Vec2, size: f32, content: String, color: Color) {
        self.items.push((PanelItem::Text { position, size, content }, color));
    }

    pub fn frame(&self) -> Frame {
        let mut layer = Layer::default();
        for (item, color) in &self.items {
            let geometry = match item {
                PanelItem::Box { area, rounding } => rounded_box(*area, *rounding, &mut layer.segments),
                PanelItem::Text { position, size, content } => {
                    let layout = layer.texts.len() as u32;
                    layer.add_text(crate::font::bundled::layout(content).into());
                    Geometry::Text { position: *position, size: *size, anchor: Origin::Left, layout }
                }
            };
            layer.shapes.push(Shape {
                geometry,
                brush: Brush::Color(*color),
                stroke: None,
                style: None,
                is_sdf: false,
                blend: BlendMode::Normal,
                origin: Origin::TopLeft,
                transforms: 0..0,
                span: Span::default(),
            });
        }
        let script = ScriptInfo {
            transform_kernel: Arc::new(Kernel::new(Program::default(), 0, Vec::new())),
            sources: Arc::new(Sources::new("panel", "")),
            has_nonlinear_blends: false,
            drawing_time: Duration::MAX,
        };
        let picture = DrawPass {
            canvas: Canvas { width: self.area.size.x as u32, height: self.area.size.y as u32, unit: 1.0 },
            background: Background::Color([0.0; 4]),
            layers: vec![Arc::new(layer)],
            clear: true,
            is_read_later: false,
            first: true,
            script: Arc::new(script),
        };
        Frame { passes: PassList::default(), picture }
    }
}

fn rounded_box(Area { corner, size }: Area, rounding: f32, segments: &mut Vec<Segment>) -> Geometry {
    /// How far from the corner a cubic's handles are, in radii, for it to follow a quarter circle.
    const HANDLE: f32 = 0.4477;
    let first = segments.len() as u32;
    let mut heading = Vec2::X * rounding;
    for fraction in [Vec2::X, Vec2::ONE, Vec2::Y, Vec2::ZERO] {
        let tip = corner + size * fraction;
        let turned = heading.perp();
        segments.push(Segment::Line(tip - heading));
        segments.push(Segment::Cubic(tip - heading * HANDLE, tip + turned * HANDLE, tip + turned));
        heading = turned;
    }
    Geometry::Path { start: corner + vec2(rounding, 0.0), segments: first..segments.len() as u32 }
}
