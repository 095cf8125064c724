//! Hints for names that people bring from p5.js, GLSL and Rust. They only add to an error, and never change what is
//! accepted. These are tables of what a user might have typed.

use crate::types::{INPUT, Type};

pub const STYLE_HINT: &str = "each shape takes its own style: `color: red`, and `render: stroke(2)` for its edge";
pub const DRAW_IMAGE_HINT: &str = "an image is drawn as a shape's colour: `out << rect(x, y, w, h, color: picture)`";
pub const FOREACH_HINT: &str = "to do something with each element, write `foreach x in xs { }`";

/// Our name for a function or a constant that another language spells differently.
pub fn native_name(name: &str) -> Option<&'static str> {
    Some(match name {
        "lerpColor" => "lerp",
        "createVector" => "vec2",
        "TWO_PI" => "TAU",
        "constrain" => "clamp",
        "nf" => "fixed",
        "dist" => "distance",
        "dFdx" | "dpdx" | "ddx" => "dfdx",
        "dFdy" | "dpdy" | "ddy" => "dfdy",
        "isnan" => "is_nan",
        "frac" => "fract",
        "inverseSqrt" | "rsqrt" => "inversesqrt",
        "floatBitsToUint" => "float_bits",
        "uintBitsToFloat" => "bits_float",
        "mat2x2" => "mat2",
        "mat3x3" => "mat3",
        "mat4x4" => "mat4",
        _ => return None,
    })
}

/// What to write in place of a variable or a function that we lack.
pub fn name_hint(name: &str) -> Option<String> {
    let input =
        |field: &str| format!("`on_update` has it as `input.{field}`; a paint that is made there can capture it");
    Some(match name {
        "HALF_PI" => "write `PI / 2`".into(),
        "hsb" => "write `hsv(h, s, v)`, with each from 0 to 1".into(),
        "str" | "String" => "a cast is written `value as string`".into(),
        "width" | "height" => "keep the size that you give `resolution` in a `const` of your own".into(),

        "elif" => "write `else if`".into(),
        "switch" => "write `match value { 1 => { } else => { } }`".into(),
        "loadImage" => "write `load(\"photo.jpg\")`, after `import images { load }`".into(),
        "createGraphics" | "createFramebuffer" => {
            "write `layer(w, h, () => { .. })`, after `import images { layer }`".into()
        }
        "iChannel0" | "iChannel1" | "iChannel2" | "iChannel3" => {
            "keep an image in a variable: `let photo = load(\"photo.jpg\")`, after `import images { load }`".into()
        }
        "tint" => "multiply the image's colours in a paint: `color: p => picture.at(p) * red`".into(),
        "texture" | "texture2D" | "textureLod" => "write `picture.sample(uv)`, where (0, 0) is the top left".into(),
        "texelFetch" | "textureLoad" => "write `picture.pixel(x, y)`, counted from the top left".into(),
        "createCanvas" | "size" => "write `resolution(w, h)`, after `import coords { resolution }`".into(),
        "triangle" | "quad" => "write `polygon([a, b, c])`, after `import shapes { polygon }`".into(),
        "Math" => "maths functions stand alone: write `sin(x)`".into(),
        "saturate" => "write `clamp(x, 0, 1)`".into(),
        "isinf" => "write `not is_finite(x)`, which holds for NaN too".into(),
        "floatBitsToInt" => "write `int(float_bits(x))`".into(),
        "intBitsToFloat" => "write `bits_float(uint(n))`".into(),
        "bool" => "write `x != 0`".into(),
        "modf" => "the whole part is `trunc(x)`, and the rest `x - trunc(x)`".into(),
        "bvec2" | "bvec3" | "bvec4" | "lessThan" | "lessThanEqual" | "greaterThan" | "greaterThanEqual" | "all"
        | "any" => "`a < b` holds if it holds for every component, and `step(a, b)` compares each".into(),
        "discard" => "a paint leaves a pixel alone with `return transparent`".into(),
        "gl_FragCoord" | "fragCoord" => "a paint is given its pixel: `background(p => ...)`".into(),
        "gl_FragColor" | "fragColor" => "a paint returns its colour: `return color(rgb)`".into(),
        "iResolution" | "u_resolution" => "keep the size that you give `resolution` in a `const` of your own".into(),
        "print" | "println" => "to print, write `console << value`".into(),
        "null" | "nil" | "None" => "the absent value is `none`".into(),
        "Some" => "write the value alone: it becomes an optional where one is wanted".into(),
        "rgb" | "rgba" => "write `#ff8800`, or `color(r, g, b)` with components from 0 to 1".into(),
        "noFill" | "noStroke" | "strokeWeight" => STYLE_HINT.into(),
        "new" => "a struct is made with braces: `Name { field: value }`".into(),
        "pub" | "export" => "leave it out: all that a file declares can be imported".into(),
        "loop" | "do" => "write `while true { }`".into(),
        "self" | "this" => "inside a struct's method, the struct is `this`".into(),
        "len" => "it is a field: write `value.len`".into(),
        "rotate" | "translate" | "scale" => format!("each shape has its own transform: `shape@transform().{name}(..)`"),
        "input" => "it is a parameter of `on_update`: pass on what is needed, or capture it in a lambda there".into(),
        "time" | "mouse" | "dt" | "frame" => input(name),
        "iTime" | "u_time" | "millis" => input("time"),
        "iMouse" | "u_mouse" => input("mouse"),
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
        (Type::Dict(_), "length" | "size" | "count") => "len",
        (Type::Dict(_), "contains" | "contains_key" | "containsKey" | "hasKey" | "includes") => "has",
        (Type::Dict(_), "delete" | "pop") => "remove",
        (Type::Dict(_), "items" | "iter") => "entries",
        (Type::Vec(_), "mag" | "len") => "length",
        (Type::Vec(_), "dist") => "distance",
        (Type::Vec(_), "s") => "x",
        (Type::Vec(_), "t") => "y",
        (Type::Vec(_), "st") => "xy",
        (Type::Vec(2), "heading") => "angle",
        (Type::Struct(nominal), "mouseIsPressed") if nominal.index == INPUT => "mouse_down",
        _ => return None,
    })
}

/// What to write in place of a method that we lack.
pub fn method_hint(ty: &Type, name: &str) -> Option<&'static str> {
    Some(match (ty, name) {
        (Type::List(_), "forEach" | "for_each" | "iter") => FOREACH_HINT,
        (Type::List(_), "sort") => "pass a comparison",
        (Type::Dict(_), "set" | "insert" | "put" | "push") => "write `d[key] = value`",
        (Type::Record(_), "rev" | "step_by") => "write out the step: `for let i = a; i > b; i -= 1 { }`",
        (Type::Result(_), "unwrap" | "unwrap_or" | "expect" | "is_ok" | "is_err") => {
            "a result has `.ok`, `.value` and `.error`"
        }
        (Type::Vec(_), "add" | "sub" | "mult" | "div") => "vectors take operators, as in `v += w` and `v * 2`",
        (Type::Image, "get" | "getPixel") => "write `.pixel(x, y)`",
        (Type::Image, "set" | "pixels" | "loadPixels" | "updatePixels") => {
            "an image never changes: make another with `image(w, h, paint)` or `image(w, h, colors)`"
        }
        (Type::Image, "resize" | "crop" | "copy") => {
            "make another that reads this one: `image(size, p => picture.sample(p / size))`"
        }
        (Type::Image, "mask" | "filter" | "tint" | "with_alpha") => {
            "change its colours in a paint, such as `p => picture.at(p).with_alpha(0.5)`"
        }
        (Type::Float, "toFixed") => "write `fixed(x, decimals)`",
        (_, "to_string" | "toString") => "a cast is written `value as string`",
        _ => return None,
    })
}

/// Why to write which type in place of one that we lack, and that type.
pub fn type_fix(name: &str) -> Option<(&'static str, &'static str)> {
    Some(match name {
        "number" | "f32" | "f64" | "double" => ("it is called `float` here", "float"),
        "i32" => ("it is called `int` here", "int"),
        "u32" => ("it is called `uint` here", "uint"),
        "list" => ("say what it holds", "list[float]"),
        "dict" | "map" | "Map" | "HashMap" => ("name the types of its keys and values", "dict[string, float]"),
        "text" => ("characters are a `string`, and drawn text is a `text_shape`", "text_shape"),
        _ => return None,
    })
}
