//! The structs that the host fills and passes to a script's hooks.

use strum::VariantArray;

use crate::types::Type;

/// Declares each field once, as `Variant = name: type, "doc line";`. The checker and the manual read the table, and
/// the host matches on the enum, so a new field does not compile until the host gives it a value.
macro_rules! host_struct {
    ($(#[$doc:meta])* $fields:ident, $table:ident { $($variant:ident = $name:ident: $ty:expr, $line:literal;)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, VariantArray)]
        pub enum $fields {
            $($variant,)*
        }

        /// The name, type and doc line of each field, in the order of the enum.
        pub const $table: &[(&str, Type, &str)] = &[$((stringify!($name), $ty, $line),)*];
    };
}

host_struct! {
    /// A field of `Input`, which `on_update` gets.
    InputField, INPUT_FIELDS {
        Dt = dt: Type::Float, "The length of this frame, in seconds.";
        Time = time: Type::Float, "The seconds before this frame: 0 in the first.";
        Frame = frame: Type::Float, "The number of this frame, from 0.";
        Mouse = mouse: Type::Vec(2), "The pointer, in script coordinates.";
        MouseX = mouse_x: Type::Float, "`mouse.x`";
        MouseY = mouse_y: Type::Float, "`mouse.y`";
        MouseDown = mouse_down: Type::Bool, "Whether the button is down.";
        MousePressed = mouse_pressed: Type::Bool, "Whether the button went down since the last frame.";
        MouseReleased = mouse_released: Type::Bool, "Whether the button came up since the last frame.";
        Wheel = wheel: Type::Float, "The lines that the wheel turned since the last frame.";
        KeyPressed = key_pressed: Type::String, "The next key that was pressed, or `\"\"`.";
        KeyDown = key_down: Type::String, "The latest key that is down, or `\"\"`.";
        KeyReleased = key_released: Type::String, "The next key that was released, or `\"\"`.";
        Size = size: Type::Vec(2), "The canvas's width and height, in pixels.";
    }
}

host_struct! {
    /// A field of `Dot`, which `on_drag` gets.
    DotField, DOT_FIELDS {
        From = from: Type::Vec(2), "Where the pointer was. At the press it equals `to`.";
        To = to: Type::Vec(2), "Where the pointer is.";
        Num = num: Type::Float, "The number of this dot in its stroke, from 0.";
    }
}
