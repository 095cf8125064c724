//! Advice for names and habits that people bring from p5.js, GLSL and Rust.

use super::Checker;
use super::scope::Kind;
use crate::builtins::{Effect, Form};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::PAIR_PARTS;
use crate::types::{INPUT, Type};

pub const STYLE_ADVICE: &str = "each shape takes its own style: `color: red`, and `render: stroke(2)` for its edge";
pub const WALK_ADVICE: &str = "to do something with each element, write `foreach x in xs { }`";

pub fn foreign_name(name: &str) -> Option<String> {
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
        "noFill" | "noStroke" | "strokeWeight" => STYLE_ADVICE.into(),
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
pub fn foreign_method(ty: &Type, name: &str) -> Option<&'static str> {
    Some(match (ty, name) {
        (Type::List(_), "forEach" | "for_each" | "iter") => WALK_ADVICE,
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

impl Checker<'_> {
    /// Warns of a statement that computes a value and does nothing else.
    pub fn warn_if_unused(&mut self, value: &Expr) {
        let Expr { kind, ty, span } = value;
        let unused = || Problem::new(Code::UnusedValue, *span, "this value is never used");
        let problem = match (kind, ty) {
            (_, Type::Void | Type::Unknown) => return,
            (ExprKind::Compose(_) | ExprKind::Transformed(..) | ExprKind::Block(..), Type::Shape(_))
                if self.function().result != *ty =>
            {
                let problem = Problem::new(Code::UndrawnShape, *span, "this shape is never drawn");
                problem.fix("push it", Span { end: span.start, ..*span }, "out << ")
            }
            // It may be a piece of a statement that could not be read.
            _ if self.has_syntax_errors => return,
            (ExprKind::Builtin(builtin, _), _) if builtin.effect == Effect::None => match builtin.name {
                _ if builtin.binary_operator() == Some(BinaryOperator::EQUAL) => unused().help("to assign, write `=`"),
                name if builtin.form == Form::Method => {
                    unused().help(format!("`{name}` changes nothing, and gives a new value: assign that"))
                }
                _ => unused(),
            },
            (ExprKind::Closure(..), _) => unused().help("a function runs when it is called, as in `name()`"),
            (ExprKind::Const(..), Type::Float) if matches!(value.as_constant(), Some([0.0 | 0.1])) => {
                unused().help(PAIR_PARTS)
            }
            (ExprKind::Const(_, None), Type::Float) => unused().help("is an operator missing before it?"),
            (ExprKind::Const(..) | ExprKind::Local(_) | ExprKind::Global(_), _) => unused(),
            _ => return,
        };
        self.report(problem);
    }

    /// Warns of a change that people expect to last, to a variable that will forget it.
    pub fn warn_if_forgotten(&mut self, place: &Expr) {
        let body = self.body();
        // In a loop it is most likely a total, which is meant to start afresh.
        if body.loops > 0 {
            return;
        }
        let is_hook = body.kind == Kind::Named && matches!(&*body.function.name, "on_update" | "on_drag");
        let problem = match place.root().kind {
            ExprKind::Global(global) if is_hook => {
                let name = &self.program.globals[global.index()].name;
                Problem::new(
                    Code::TopLevelWrite,
                    place.span,
                    format!("this change to `{name}` lasts only until the next frame"),
                )
                .help(format!("only the state carries over: `state {{ let {name} = ... }}`, and then `s.{name}`"))
            }
            ExprKind::Local(local) if body.kind == Kind::Lambda && body.function.is_capture(local) => {
                let name = &body.function.local(local).name;
                Problem::new(Code::LostWrite, place.span, format!("this change to `{name}` lasts only for this call"))
                    .note("a lambda has a copy of each variable that it captures")
                    .help("keep it in a struct, a list or the state, which are shared")
            }
            _ => return,
        };
        self.report(problem);
    }
}
