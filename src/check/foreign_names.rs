//! Hints for names that people bring from p5.js, GLSL and Rust. They only add to an error, and never change what is
//! accepted. These are tables of what a user might have typed.

use crate::types::{INPUT, Type};

pub const STYLE_HINT: &str = "each shape takes its own style: `color: red`, and `render: stroke(2)` for its edge";
pub const FOREACH_HINT: &str = "to do something with each element, write `foreach x in xs { }`";

/// What to write in place of a variable or a function that we lack.
pub fn name_hint(name: &str) -> Option<String> {
    let called = |ours: &str| format!("it is called `{ours}` here");
    let input =
        |field: &str| format!("`on_update` has it as `input.{field}`; a paint that is made there can capture it");
    Some(match name {
        "mix" | "lerpColor" => called("lerp"),
        "createVector" => called("vec2"),
        "TWO_PI" => called("TAU"),
        "HALF_PI" => "write `PI / 2`".into(),
        "hsl" | "hsb" => "write `hsv(h, s, v)` with each from 0 to 1, or `oklch`, which has a lightness".into(),
        "orange" | "yellow" | "purple" | "pink" | "gray" | "grey" | "cyan" | "magenta" | "brown" => {
            "only red, green, blue, white and black have names: write others like `#ff8800`".into()
        }
        "constrain" => called("clamp"),
        "int" | "trunc" => "every number is a `float`: `floor(x)` and `round(x)` give whole ones".into(),
        "float" => "a cast is written `value as float`".into(),
        "str" | "String" => "a cast is written `value as string`".into(),
        "width" | "height" => "keep the size that you give `resolution` in a `const` of your own".into(),
        "nf" => called("fixed"),
        "elif" => "write `else if`".into(),
        "switch" => "write `match value { 1 => { } else => { } }`".into(),
        "multiply" | "screen" => "the only other blend is `add`".into(),
        "createCanvas" | "size" => "write `resolution(w, h)`, after `import coords { resolution }`".into(),
        "triangle" | "quad" => "write `polygon([a, b, c])`, after `import shapes { polygon }`".into(),
        "map" => "to rescale a number, write `lerp(c, d, (x - a) / (b - a))`".into(),
        "Math" => "maths functions stand alone: write `sin(x)`".into(),
        "mat2" => "to turn a point, write `(mat3_rotate(degrees) * vec3(p, 1)).xy`".into(),
        "log" => "the natural logarithm is `ln`; to print, write `console << value`".into(),
        "print" | "println" => "to print, write `console << value`".into(),
        "null" | "nil" | "None" => "the absent value is `none`".into(),
        "Some" => "write the value alone: it becomes an optional where one is wanted".into(),
        "rgb" | "rgba" => "write `#ff8800`, or `color(r, g, b)` with components from 0 to 1".into(),
        "noFill" | "noStroke" | "strokeWeight" => STYLE_HINT.into(),
        "new" => "a struct is made with braces: `Name { field: value }`".into(),
        "pub" | "export" => "leave it out: all that a file declares can be imported".into(),
        "loop" | "do" => "write `while true { }`".into(),
        "self" | "this" => "inside a struct's method, the struct is `this`".into(),
        "length" | "normalize" | "len" => format!("it is a method: write `value.{name}()`"),
        "dot" | "cross" | "distance" | "reflect" => format!("it is a method: write `a.{name}(b)`"),
        "dist" => "it is a method: write `a.distance(b)`".into(),
        "rotate" | "translate" | "scale" => format!("each shape has its own transform: `shape@transform().{name}(..)`"),
        "input" => "it is a parameter of `on_update`: pass on what is needed, or capture it in a lambda there".into(),
        "time" | "mouse" | "dt" | "frame" => input(name),
        "iTime" | "millis" => input("time"),
        "iMouse" => input("mouse"),
        "mouseX" => input("mouse_x"),
        "mouseY" => input("mouse_y"),
        "mouseIsPressed" => input("mouse_down"),
        "frameCount" | "iFrame" => input("frame"),
        _ => return None,
    })
}

/// Our name for a method or a field that another language spells differently.
pub fn native_member(ty: &Type, name: &str) -> Option<&'static str> {
    Some(match (ty, name) {
        (Type::List(_) | Type::String, "length" | "size" | "count") => "len",
        (Type::List(_) | Type::String, "includes") => "contains",
        (Type::List(_), "indexOf" | "position") => "search",
        (Type::List(_), "append") => "push",
        (Type::List(_), "slice") => "take",
        (Type::List(_), "some") => "any",
        (Type::List(_), "every") => "all",
        (Type::List(_), "fold") => "reduce",
        (Type::Vec(_), "mag" | "len") => "length",
        (Type::Vec(_), "dist") => "distance",
        (Type::Vec(2), "heading") => "angle",
        (Type::Struct(nominal), "mouseIsPressed") if nominal.index == INPUT => "mouse_down",
        _ => return None,
    })
}

/// What to write in place of a method that we lack.
pub fn method_hint(ty: &Type, name: &str) -> Option<&'static str> {
    Some(match (ty, name) {
        (Type::List(_), "forEach" | "for_each" | "iter") => FOREACH_HINT,
        (Type::List(_), "enumerate") => "count the places: `for i in 0..xs.len { }`",
        (Type::List(_), "sort") => "pass a comparison",
        (Type::Record(_), "rev" | "step_by") => "write out the step: `for let i = a; i > b; i -= 1 { }`",
        (Type::Result(_), "unwrap" | "unwrap_or" | "expect" | "is_ok" | "is_err") => {
            "a result has `.ok`, `.value` and `.error`"
        }
        (Type::Vec(_), "add" | "sub" | "mult" | "div") => "vectors take operators, as in `v += w` and `v * 2`",
        (Type::Float, "toFixed") => "write `fixed(x, decimals)`",
        (_, "to_string" | "toString") => "a cast is written `value as string`",
        _ => return None,
    })
}

/// Why to write which type in place of one that we lack, and that type.
pub fn type_fix(name: &str) -> Option<(&'static str, &'static str)> {
    Some(match name {
        "int" | "number" | "f32" | "f64" | "i32" | "u32" | "double" => ("every number is a `float`", "float"),
        "list" => ("say what it holds", "list[float]"),
        "text" => ("characters are a `string`, and drawn text is a `text_shape`", "text_shape"),
        _ => return None,
    })
}

/// What to write in place of a call of a built-in that takes this many arguments only in other languages.
pub fn arity_hint(name: &str, arguments: usize) -> Option<&'static str> {
    match (name, arguments) {
        ("atan", 2) => Some("the angle of a point is `atan2(y, x)`"),
        _ => None,
    }
}
