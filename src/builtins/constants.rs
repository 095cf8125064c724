//! The named values.

use std::f64::consts::{PI, TAU};

use crate::types::Type;

pub struct Constant {
    pub name: &'static str,
    /// The namespaces that export it. With none, it needs no import.
    pub namespaces: &'static [&'static str],
    pub ty: Type,
    pub slots: &'static [f64],
    pub doc: &'static str,
}

/// The mode `fill`.
pub const FILL: f64 = -1.0;

const fn constant(name: &'static str, ty: Type, slots: &'static [f64], doc: &'static str) -> Constant {
    let namespaces: &[&str] = match ty {
        Type::Origin => &["coords", "shapes"],
        Type::Mode | Type::Blend => &["render"],
        _ => &[],
    };
    Constant { name, namespaces, ty, slots, doc }
}

pub static CONSTANTS: [Constant; 22] = [
    constant("PI", Type::Float, &[PI], "Half a turn in radians."),
    constant("TAU", Type::Float, &[TAU], "A whole turn in radians."),
    constant("red", Type::Color, &[1.0, 0.0, 0.0, 1.0], "`#ff0000`"),
    constant("green", Type::Color, &[0.0, 1.0, 0.0, 1.0], "`#00ff00`"),
    constant("blue", Type::Color, &[0.0, 0.0, 1.0, 1.0], "`#0000ff`"),
    constant("white", Type::Color, &[1.0, 1.0, 1.0, 1.0], "`#ffffff`"),
    constant("black", Type::Color, &[0.0, 0.0, 0.0, 1.0], "`#000000`"),
    constant("transparent", Type::Color, &[0.0, 0.0, 0.0, 0.0], "`#00000000`"),
    constant("top_left", Type::Origin, &[0.0], "The top left corner. As the origin, y points down."),
    constant("top", Type::Origin, &[1.0], "The middle of the top edge. As the origin, y points down."),
    constant("top_right", Type::Origin, &[2.0], "The top right corner. As the origin, x points left and y down."),
    constant("left", Type::Origin, &[3.0], "The middle of the left edge."),
    constant("center", Type::Origin, &[4.0], "The middle, and the default."),
    constant("right", Type::Origin, &[5.0], "The middle of the right edge. As the origin, x points left."),
    constant("bottom_left", Type::Origin, &[6.0], "The bottom left corner."),
    constant("bottom", Type::Origin, &[7.0], "The middle of the bottom edge."),
    constant("bottom_right", Type::Origin, &[8.0], "The bottom right corner. As the origin, x points left."),
    constant("fill", Type::Mode, &[FILL], "Covers the inside. The default."),
    constant("sdf", Type::Mode, &[-2.0], "Covers what `fill` covers, with analytic edges."),
    constant("outline", Type::Mode, &[1.0], "`stroke(1)`"),
    constant("normal", Type::Blend, &[0.0], "Paints over what is there. The default."),
    constant("add", Type::Blend, &[1.0], "Adds light to what is there."),
];
