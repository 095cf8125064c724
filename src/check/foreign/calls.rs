//! Calls as p5.js and JavaScript write them, each with the code that does the same here.
//!
//! A row's arguments are placeholders, whose names say what they match: see [`matches`]. One that is repeated matches
//! the same text twice. The first row that fits a call gives its fix.
//! It is tried only once the call has failed, so a row may share its name with a built-in.

use self::Usage::{Any, Shape, Statement};
use super::{names, words};
use crate::check::Checker;
use crate::check::coerce::as_lambda;
use crate::diagnostic::Problem;
use crate::ir::Expr;
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::Type;

/// Where a row applies.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Usage {
    Any,
    /// Only to a call that is a whole statement.
    Statement,
    /// Anywhere. The fix keeps the named arguments, and pushes the shape if the call is a whole statement.
    Shape,
}

/// Where it applies, the call, what replaces it, and why.
pub(super) type Rewrite = (Usage, &'static str, &'static str, &'static str);

const ONE_RADIUS: &str = "an arc takes one radius, and its angles in degrees";
const STRETCHED: &str = "an arc takes one radius, and its angles in degrees; a matrix stretches it to its two radii";
const TEXT_ORDER: &str = "a text takes its position, then a string, then its size";
const AS_COLOR: &str = "it takes one colour, whose components run from 0 to 1";
const FADE: &str = "for trails, keep the last frame, and fade it";
const AS_BRUSH: &str = "an image is drawn as a shape's colour";
const AS_RECT: &str = "a square is a rect";
const OPERATORS: &str = "vectors take operators";
const TAKES_VECTORS: &str = "it takes vectors";
const METHOD: &str = "it is a method here";
const COMPONENT: &str = "it is a component, which runs from 0 to 1";
const TWO_AT_A_TIME: &str = "it compares two values at a time";
const SAME: &str = "this does the same";

#[rustfmt::skip]
pub(super) const FUNCTIONS: &[Rewrite] = &[
    (Shape, "ellipse(x, y, w)", "circle(x, y, w / 2)", "that is a circle, which takes its radius"),
    (Shape, "arc(x, y, w, w, a, large)", "arc(x, y, w / 2, a, large)", ONE_RADIUS),
    (Shape, "arc(x, y, w, w, a, b)", "arc(x, y, w / 2, degrees(a), degrees(b))", ONE_RADIUS),
    (Shape, "arc(x, y, w, w, a, b, n)", "arc(x, y, w / 2, degrees(a), degrees(b))", ONE_RADIUS),
    (Shape, "arc(x, y, w, h, a, large)",
        "arc(0, 0, 1, a, large)@(mat3_translate(x, y) * mat3_scale(w / 2, h / 2))", STRETCHED),
    (Shape, "arc(x, y, w, h, a, b)",
        "arc(0, 0, 1, degrees(a), degrees(b))@(mat3_translate(x, y) * mat3_scale(w / 2, h / 2))", STRETCHED),
    (Shape, "arc(x, y, w, h, a, b, n)",
        "arc(0, 0, 1, degrees(a), degrees(b))@(mat3_translate(x, y) * mat3_scale(w / 2, h / 2))", STRETCHED),
    (Shape, "rect(x, y, w, h, n)", "rect(x, y, w, h, origin: top_left, radius: n)", "the corners' radius is named"),
    (Shape, "rect(x, y, w)", "rect(vec2(x, y), vec2(w), origin: top_left)", "a rect takes both of its sides"),
    (Shape, "square(x, y, w)", "rect(vec2(x, y), vec2(w), origin: top_left)", AS_RECT),
    (Shape, "square(x, y, w, n)", "rect(vec2(x, y), vec2(w), origin: top_left, radius: n)", AS_RECT),
    (Shape, "quad(x1, y1, x2, y2, x3, y3, x4, y4)",
        "polygon([vec2(x1, y1), vec2(x2, y2), vec2(x3, y3), vec2(x4, y4)])", "that is a polygon"),
    (Shape, "bezier(x1, y1, x2, y2, x3, y3, x4, y4)",
        "path(vec2(x1, y1), stroke: white).cubic_to(vec2(x2, y2), vec2(x3, y3), vec2(x4, y4))", "that is a path"),
    (Shape, "curve(x1, y1, x2, y2, x3, y3, x4, y4)",
        "path(vec2(x2, y2), stroke: white).cubic_to(vec2(x2, y2) + vec2(x3 - x1, y3 - y1) / 6, \
        vec2(x3, y3) - vec2(x4 - x2, y4 - y2) / 6, vec2(x3, y3))",
        "`curve(points)` takes a list, and runs through it all; the piece between the middle points is a path"),
    (Shape, "text(words, x, y)", "text(x, y, words, 12)", TEXT_ORDER),
    (Shape, "text(n, x, y)", "text(x, y, n as string, 12)", TEXT_ORDER),
    (Shape, "text(x, y, words)", "text(x, y, words, 12)", TEXT_ORDER),
    (Shape, "text(words, x, y, n)", "text(x, y, words, n)", TEXT_ORDER),
    (Shape, "text(words, x, y, w, h)", "text(x, y, words, 12, origin: top_left)", "a text does not wrap in a box"),
    (Shape, "image(picture, x, y)", "rect(vec2(x, y), picture.size, origin: top_left, color: picture)", AS_BRUSH),
    (Shape, "image(picture, x, y, w, h)", "rect(x, y, w, h, origin: top_left, color: picture)", AS_BRUSH),

    (Statement, "createCanvas(w, h)", "resolution(w, h)  origin(top_left)", "set the size, and count from the corner"),
    (Statement, "background(n, a)", "persist(true)  clear(color(vec3(n), a) / 255)", FADE),
    (Statement, "background(x, y, n, a)", "persist(true)  clear(color(x, y, n, a) / 255)", FADE),
    (Any, "background(unit1, unit2, unit3)", "background(color(unit1, unit2, unit3))", AS_COLOR),
    (Any, "background(x, y, n)", "background(color(vec3(x, y, n) / 255))", AS_COLOR),
    (Any, "clear()", "clear(black)", "it takes the colour to paint the canvas with"),
    (Any, "noCursor()", "cursor(false)", SAME),
    (Any, "cursor()", "cursor(true)", SAME),
    (Statement, "print(value)", "console << value", "the console is written to with `<<`"),

    (Any, "red(c)", "(c.r * 255)", COMPONENT),
    (Any, "green(c)", "(c.g * 255)", COMPONENT),
    (Any, "blue(c)", "(c.b * 255)", COMPONENT),
    (Any, "alpha(c)", "(c.a * 255)", COMPONENT),
    (Any, "hue(c)", "(c.to_hsv().x * 360)", COMPONENT),
    (Any, "brightness(c)", "(c.to_hsv().z * 100)", COMPONENT),

    (Any, "dist(x1, y1, x2, y2)", "distance(vec2(x1, y1), vec2(x2, y2))", TAKES_VECTORS),
    (Any, "distance(x1, y1, x2, y2)", "distance(vec2(x1, y1), vec2(x2, y2))", TAKES_VECTORS),
    (Any, "dist(x1, y1, a, x2, y2, b)", "distance(vec3(x1, y1, a), vec3(x2, y2, b))", TAKES_VECTORS),
    (Any, "mag(x, y)", "hypot(x, y)", SAME),
    (Any, "sq(x)", "pow(x, 2)", SAME),
    (Any, "norm(x, a, b)", "map(x, a, b, 0, 1)", SAME),
    (Any, "map(x, a, b, w, h, value)", "clamp(map(x, a, b, w, h), min(w, h), max(w, h))", "it does not clamp by itself"),
    (Any, "round(x, n)", "(round(x * 10 ** n) / 10 ** n)", "it rounds to a whole number"),
    (Any, "min(x, y, n)", "min(min(x, y), n)", TWO_AT_A_TIME),
    (Any, "max(x, y, n)", "max(max(x, y), n)", TWO_AT_A_TIME),
    (Any, "min(x, y, a, b)", "min(min(x, y), min(a, b))", TWO_AT_A_TIME),
    (Any, "max(x, y, a, b)", "max(max(x, y), max(a, b))", TWO_AT_A_TIME),
    (Any, "mat3_scale(n)", "mat3_scale(n, n)", "it takes a factor for each axis"),
    (Any, "sum(xs)", "xs.reduce(0, (a, b) => a + b)", SAME),
    (Any, "min(xs)", "xs.reduce(xs[0], (a, b) => min(a, b))", TWO_AT_A_TIME),
    (Any, "max(xs)", "xs.reduce(xs[0], (a, b) => max(a, b))", TWO_AT_A_TIME),
    (Any, "randomGaussian(x)", "gaussian(x, 1)", SAME),
    (Any, "nf(x, a, n)", "fixed(x, n)", "this gives the decimals, though no zeros in front"),
    (Any, "str(value)", "(value as string)", "a cast is written with `as`"),

    (Any, "createVector()", "vec2(0)", SAME),
    (Any, "createVector(x, y, n)", "vec3(x, y, n)", SAME),
    (Any, "p5.Vector.add(v, u)", "(v + u)", OPERATORS),
    (Any, "p5.Vector.sub(v, u)", "(v - u)", OPERATORS),
    (Any, "p5.Vector.mult(v, value)", "(v * value)", OPERATORS),
    (Any, "p5.Vector.div(v, value)", "(v / value)", OPERATORS),
    (Any, "p5.Vector.normalize(v)", "v.normalize_or_zero()", METHOD),
    (Any, "p5.Vector.fromAngle(angle)", "polar(angle, 1)", SAME),
    (Any, "p5.Vector.fromAngle(angle, n)", "polar(angle, n)", SAME),
    (Any, "p5.Vector.random2D()", "polar(random(TAU), 1)", SAME),
    (Any, "p5.Vector.random3D()", "normalize(vec3(gaussian(), gaussian(), gaussian()))", SAME),

    (Any, "map(xs, f)", "xs.map(f)", METHOD),
    (Any, "filter(xs, test)", "xs.filter(test)", METHOD),
    (Statement, "append(xs, value)", "xs.push(value)", METHOD),
    (Statement, "shuffle(xs, value)", "xs.shuffle()", METHOD),
    (Any, "join(xs, words)", "xs.join(words)", METHOD),
    (Any, "split(words, words2)", "words.split(words2)", METHOD),
];

#[rustfmt::skip]
pub(super) const METHODS: &[Rewrite] = &[
    (Statement, "v.add(value)", "v += value", OPERATORS),
    (Statement, "v.sub(value)", "v -= value", OPERATORS),
    (Statement, "v.mult(value)", "v *= value", OPERATORS),
    (Statement, "v.div(value)", "v /= value", OPERATORS),
    (Statement, "v.add(x, y)", "v += vec2(x, y)", OPERATORS),
    (Statement, "v.sub(x, y)", "v -= vec2(x, y)", OPERATORS),
    (Statement, "v.set(x, y)", "v = vec2(x, y)", OPERATORS),
    (Statement, "v.set(u)", "v = u", OPERATORS),
    (Statement, "v.setMag(n)", "v = v.with_length(n)", SAME),
    (Statement, "v.setHeading(angle)", "v = polar(angle, v.length())", SAME),
    (Any, "v.add(value)", "(v + value)", OPERATORS),
    (Any, "v.sub(value)", "(v - value)", OPERATORS),
    (Any, "v.mult(value)", "(v * value)", OPERATORS),
    (Any, "v.div(value)", "(v / value)", OPERATORS),
    (Any, "v.equals(u)", "(v == u)", OPERATORS),
    (Any, "v.setMag(n)", "v.with_length(n)", SAME),
    (Any, "v.magSq()", "dot(v, v)", SAME),
    (Any, "v.copy()", "v", "a vector is copied whenever it is assigned or passed"),
    (Statement, "c.setAlpha(a)", "c.a = a / 255", COMPONENT),

    (Statement, "xs.splice(i, single)", "xs.remove(i)", SAME),
    (Statement, "xs.splice(i, zero, value)", "xs.insert(i, value)", SAME),
    (Any, "xs.splice(i, n)", "xs.cut(i, min(i + n, xs.len))", SAME),
    (Any, "xs.splice(i)", "xs.cut(i, xs.len)", SAME),
    (Any, "xs.sum()", "xs.reduce(0, (a, b) => a + b)", SAME),
    (Any, "xs.min()", "xs.reduce(xs[0], (a, b) => min(a, b))", SAME),
    (Any, "xs.max()", "xs.reduce(xs[0], (a, b) => max(a, b))", SAME),
    (Any, "xs.shift()", "xs.remove(0)", SAME),
    (Statement, "xs.unshift(value)", "xs.insert(0, value)", SAME),
    (Any, "xs.slice()", "xs.take(0, xs.len)", SAME),
    (Any, "xs.slice(i)", "xs.take(i, xs.len)", SAME),
    (Any, "xs.join()", "xs.join(\",\")", "it needs a separator"),
    (Any, "xs.reduce(fold, value)", "xs.reduce(value, fold)", "the first value comes before the function"),
    (Any, "words.charAt(i)", "words.slice(i, i + 1)", SAME),
    (Any, "words.slice(i)", "words.slice(i, words.len)", "it needs an end"),
    (Any, "words.substring(i)", "words.slice(i, words.len)", SAME),
    (Any, "x.toFixed(n)", "fixed(x, n)", SAME),
];

/// A call that has failed.
pub struct FailedCall<'c> {
    pub name: &'c str,
    pub receiver: Option<&'c Expr>,
    pub args: &'c [Argument],
    /// The values of the arguments, or at least of those before the first named one.
    pub values: &'c [Expr],
    pub span: Span,
}

/// The receiver or an argument of a call.
struct Operand<'c> {
    value: &'c Expr,
    /// `None` for a receiver.
    written: Option<&'c ast::Expr>,
    text: &'c str,
}

/// Whether a size is halved already, or named as a radius, so that a fix must not halve it.
fn is_radius(text: &str) -> bool {
    let text = text.replace([' ', '(', ')'], "").to_lowercase();
    let name = text.rsplit(['.', '_']).next().unwrap_or_default();
    ["/2", "/2.0", "*0.5", "*.5", "radius"].iter().any(|end| text.ends_with(end))
        || ["r", "rx", "ry", "rad"].contains(&name) && !text.contains('*')
}

/// Whether a placeholder stands for this operand. One with an error of its own may be of any type, but is no constant.
fn matches(placeholder: &str, Operand { value, written, text }: &Operand) -> bool {
    let ty = &value.ty;
    let is_constant = |test: fn(f64) -> bool| ty.is_number() && value.as_constant().is_some_and(|slots| test(slots[0]));
    match placeholder.trim_end_matches(char::is_numeric) {
        "zero" => is_constant(|number| number == 0.0),
        "single" => is_constant(|number| number == 1.0),
        "unit" => is_constant(|number| (0.0..=1.0).contains(&number)),
        // Too large to be meant as radians.
        "large" => is_constant(|number| number.abs() >= 15.0) || text.starts_with("degrees("),
        "f" | "test" | "fold" => matches!(ty, Type::Function(_)) || written.and_then(as_lambda).is_some(),
        "value" => true,
        _ if *ty == Type::Unknown => true,
        "xs" => ty.element().is_some(),
        "words" => *ty == Type::String,
        "v" | "u" => matches!(ty, Type::Vec(_)),
        "c" => *ty == Type::Color,
        "picture" => *ty == Type::Image,
        _ => ty.is_number(),
    }
}

/// The name that a row calls, and its placeholders, with a method's receiver first.
fn parse(typed: &str, is_method: bool) -> (&str, Vec<&str>) {
    let (callee, params) = typed.trim_end_matches(')').split_once('(').unwrap_or((typed, ""));
    let (receiver, name) = callee.split_once('.').filter(|_| is_method).unwrap_or(("", callee));
    (name, std::iter::once(receiver).chain(params.split(", ")).filter(|param| !param.is_empty()).collect())
}

/// Whether an expression needs parentheses to be an operand or a receiver.
fn is_compound(expr: &ast::Expr) -> bool {
    use ast::ExprKind::{Chain, Conditional, Is, Lambda, Prefix};
    matches!(expr.kind, Chain(..) | Conditional(..) | Is(..) | Lambda(_) | Prefix(..))
}

/// Whether what stands between these two pieces of code is a whole argument, or all the right of an assignment.
fn is_delimited(before: &str, after: &str) -> bool {
    before.trim_end().ends_with(['(', '[', ',', ':', '=']) && (after.is_empty() || after.starts_with([')', ']', ',']))
}

/// Gives the first call in a row's code the user's named arguments, in place of its own of the same names.
fn with_styles(code: &str, styles: &[(&str, &str)]) -> (String, usize) {
    let mut code = code.to_owned();
    for (name, _) in styles {
        if let Some(start) = code.find(&format!(", {name}: ")) {
            let length = code[start + 1..].find([',', ')']).map_or(0, |length| length + 1);
            code.replace_range(start..start + length, "");
        }
    }
    let mut depth = 0;
    let closes_call = |c: char| {
        depth += i32::from(c == '(') - i32::from(c == ')');
        c == ')' && depth == 0
    };
    let end = code.find(closes_call).unwrap_or(code.len());
    (code, end)
}

impl Checker<'_> {
    /// The error with the fix of the first row that fits the call, if one does.
    pub fn rewrite_call(&self, call: &FailedCall, problem: &Problem) -> Option<Problem> {
        let file = self.module().file;
        let (positional, named) = call.args.split_at(call.args.iter().take_while(|arg| arg.name.is_none()).count());
        let args = positional.iter().zip(call.values).map(|(arg, value)| Operand {
            value,
            written: Some(&arg.value),
            text: file.text(arg.value.span),
        });
        let receiver = call.receiver.map(|value| Operand { value, written: None, text: file.text(value.span) });
        let operands: Vec<_> = receiver.into_iter().chain(args).collect();
        let styles: Vec<(&str, &str)> = named
            .iter()
            .map(|arg| Some((&*arg.name.as_ref()?.name, file.text(arg.value.span))))
            .collect::<Option<_>>()?;
        if positional.iter().any(|arg| arg.is_spread) {
            return None;
        }
        // The result of a call cannot be assigned to.
        let is_statement =
            self.is_statement(call.span) && call.receiver.is_none_or(|value| !file.text(value.span).ends_with(')'));

        let called = names::as_listed(call.name);
        let table = if call.receiver.is_some() { METHODS } else { FUNCTIONS };
        let (&(usage, _, ours, why), placeholders) = table.iter().find_map(|row @ (usage, typed, ..)| {
            let (name, placeholders) = parse(typed, call.receiver.is_some());
            let mut bound = placeholders.iter().zip(&operands);
            let first_text =
                |wanted: &str| placeholders.iter().position(|other| *other == wanted).map(|at| operands[at].text);
            let fits = name == called
                && (*usage != Statement || is_statement)
                && (*usage == Shape || styles.is_empty())
                && placeholders.len() == operands.len()
                && bound.all(|(placeholder, operand)| {
                    matches(placeholder, operand) && first_text(placeholder) == Some(operand.text)
                });
            fits.then_some((row, placeholders))
        })?;

        let fill_in = |code: &str, part: std::ops::Range<usize>| {
            let mut filled = String::new();
            let mut copied = part.start;
            for (before, word, after) in words(code).filter(|(before, ..)| part.contains(&before.len())) {
                let position = placeholders.iter().position(|placeholder| *placeholder == word);
                let Some(position) = position.filter(|_| !before.ends_with('.')) else { continue };
                let Operand { written, text, .. } = operands[position];
                let after = after
                    .strip_prefix(" / 2")
                    .filter(|rest| rest.starts_with([',', ')']) && is_radius(text))
                    .unwrap_or(after);
                filled += &code[copied..before.len()];
                if written.is_some_and(is_compound) && !is_delimited(before, after) {
                    filled += &format!("({text})");
                } else {
                    filled += text;
                }
                copied = code.len() - after.len();
            }
            filled + &code[copied..part.end]
        };
        let (code, styles_at) = with_styles(ours, &styles);
        let push = if usage == Shape && is_statement { "out << " } else { "" };
        let styles: String = styles.iter().map(|(name, value)| format!(", {name}: {value}")).collect();
        let fixed = format!("{push}{}{styles}{}", fill_in(&code, 0..styles_at), fill_in(&code, styles_at..code.len()));
        Some(problem.clone().fix(format!("{why}{}", self.imports_for([ours])), call.span, fixed))
    }
}
