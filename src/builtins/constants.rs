//! The named values.

use std::f64::consts::{PI, TAU};

use crate::types::{BlendMode, FILL, LineCap, LineJoin, Origin, SDF, Type};

pub struct Constant {
    pub name: &'static str,
    /// The namespaces that export it. With none, it needs no import.
    pub namespaces: &'static [&'static str],
    pub ty: Type,
    pub slots: &'static [f64],
    pub doc: &'static str,
}

const fn constant(name: &'static str, ty: Type, slots: &'static [f64], doc: &'static str) -> Constant {
    let namespaces: &[&str] = if matches!(ty, Type::Origin) {
        &["coords", "shapes"]
    } else if matches!(ty, Type::RenderMode | Type::BlendMode | Type::LineCap | Type::LineJoin) {
        &["render"]
    } else {
        &[]
    };
    Constant { name, namespaces, ty, slots, doc }
}

/// The nine constants that are origins.
pub fn origins() -> impl Iterator<Item = &'static Constant> {
    CONSTANTS.iter().filter(|constant| constant.ty == Type::Origin)
}

/// The slot of the origin with this name, or a message that lists the names.
pub fn origin_named(name: &str) -> Result<f64, String> {
    origins().find(|origin| origin.name == name).map(|origin| origin.slots[0]).ok_or_else(|| {
        let names: Vec<_> = origins().map(|origin| origin.name).collect();
        format!("there is no origin {name:?}: choose one of {}", names.join(", "))
    })
}

pub static CONSTANTS: [Constant; 31] = [
    constant("PI", Type::Float, &[PI], "Half a turn in radians."),
    constant("TAU", Type::Float, &[TAU], "A whole turn in radians."),
    constant("red", Type::Color, &[1.0, 0.0, 0.0, 1.0], "`#ff0000`"),
    constant("green", Type::Color, &[0.0, 1.0, 0.0, 1.0], "`#00ff00`"),
    constant("blue", Type::Color, &[0.0, 0.0, 1.0, 1.0], "`#0000ff`"),
    constant("white", Type::Color, &[1.0, 1.0, 1.0, 1.0], "`#ffffff`"),
    constant("black", Type::Color, &[0.0, 0.0, 0.0, 1.0], "`#000000`"),
    constant("transparent", Type::Color, &[0.0, 0.0, 0.0, 0.0], "`#00000000`"),
    constant(
        "top_left",
        Type::Origin,
        &[Origin::TopLeft.to_slot()],
        "The top left corner. As the origin, y points down.",
    ),
    constant(
        "top",
        Type::Origin,
        &[Origin::Top.to_slot()],
        "The middle of the top edge. As the origin, y points down.",
    ),
    constant(
        "top_right",
        Type::Origin,
        &[Origin::TopRight.to_slot()],
        "The top right corner. As the origin, x points left and y down.",
    ),
    constant("left", Type::Origin, &[Origin::Left.to_slot()], "The middle of the left edge."),
    constant("center", Type::Origin, &[Origin::Center.to_slot()], "The middle, and the default."),
    constant(
        "right",
        Type::Origin,
        &[Origin::Right.to_slot()],
        "The middle of the right edge. As the origin, x points left.",
    ),
    constant("bottom_left", Type::Origin, &[Origin::BottomLeft.to_slot()], "The bottom left corner."),
    constant("bottom", Type::Origin, &[Origin::Bottom.to_slot()], "The middle of the bottom edge."),
    constant(
        "bottom_right",
        Type::Origin,
        &[Origin::BottomRight.to_slot()],
        "The bottom right corner. As the origin, x points left.",
    ),
    constant("fill", Type::RenderMode, &[FILL], "Covers the inside. The default."),
    constant("sdf", Type::RenderMode, &[SDF], "Covers what `fill` covers, with analytic edges."),
    constant("outline", Type::RenderMode, &[1.0], "`stroke(1)`"),
    constant("normal", Type::BlendMode, &[BlendMode::Normal.to_slot()], "Paints over what is there. The default."),
    constant("add", Type::BlendMode, &[BlendMode::Add.to_slot()], "Adds light to what is there."),
    constant("multiply", Type::BlendMode, &[BlendMode::Multiply.to_slot()], "Darkens what is there, as ink does."),
    constant(
        "screen",
        Type::BlendMode,
        &[BlendMode::Screen.to_slot()],
        "Lightens what is there, more softly than `add`.",
    ),
    constant("erase", Type::BlendMode, &[BlendMode::Erase.to_slot()], "Clears what is there, the background included."),
    constant("round", Type::LineCap, &[LineCap::Round.to_slot()], "Ends a stroke with half a disc. The default."),
    constant("butt", Type::LineCap, &[LineCap::Butt.to_slot()], "Ends a stroke flat, at its end."),
    constant("square", Type::LineCap, &[LineCap::Square.to_slot()], "Ends a stroke flat, half its width past its end."),
    constant(
        "round",
        Type::LineJoin,
        &[LineJoin::Round.to_slot()],
        "Rounds a stroke's corners. The default but for a rect.",
    ),
    constant(
        "miter",
        Type::LineJoin,
        &[LineJoin::Miter.to_slot()],
        "Points a stroke's corners. The default for a rect.",
    ),
    constant("bevel", Type::LineJoin, &[LineJoin::Bevel.to_slot()], "Cuts a stroke's corners off."),
];
