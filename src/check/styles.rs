//! The named arguments of a shape's constructor.
//!
//! A shape has a body, which is filled or stroked, and may have an edge, which is a stroke over that. `stroke:` gives
//! the edge if there is a fill to go under it, and otherwise the body. So an outline alone costs one shape.

use strum::{EnumString, IntoStaticStr, VariantArray};

use super::foreign::names;
use super::images::intrinsic;
use super::{Checker, quoted_list};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::{ShapeKind, ShapeMember, Type};

/// A larger number after `stroke:` is taken for a grey from 0 to 255.
const MAX_LIKELY_WEIGHT: f64 = 20.0;

#[derive(Clone, Copy, PartialEq, EnumString, IntoStaticStr, VariantArray)]
#[strum(serialize_all = "lowercase")]
enum Style {
    Color,
    Stroke,
    Weight,
    Cap,
    Join,
    Dash,
    Render,
    Blend,
    Origin,
    Radius,
    Font,
}

impl Style {
    fn suits(self, kind: ShapeKind) -> bool {
        match self {
            Style::Origin => kind.info().has_anchor,
            Style::Radius => kind == ShapeKind::Rect,
            Style::Font => kind == ShapeKind::Text,
            Style::Color | Style::Stroke | Style::Weight | Style::Render | Style::Blend => true,
            Style::Cap | Style::Join | Style::Dash => true,
        }
    }
}

/// A named argument that has been checked.
struct Given {
    style: Style,
    /// Where its name is written.
    span: Span,
    value: Expr,
}

impl Checker<'_> {
    /// The members that the named arguments give, in the order in which they are to be evaluated. A member that is
    /// given twice takes the later value.
    pub fn styles(&mut self, kind: ShapeKind, args: &[Argument]) -> Vec<(ShapeMember, Expr)> {
        let mut given = self.checked_styles(kind, args);
        let find = |style| given.iter().find(|given| given.style == style).map(|given| given.span);
        let [color, stroke, weight, render] = [Style::Color, Style::Stroke, Style::Weight, Style::Render].map(find);
        let has_edge = color.is_some() && stroke.is_some() && !kind.info().is_open;
        if let Some(render) = render.filter(|_| !has_edge && stroke.or(weight).is_some()) {
            let message = format!(
                "`{}:` already says how this shape is drawn",
                if stroke.is_some() { "stroke" } else { "weight" }
            );
            self.report(
                Problem::new(Code::BadArguments, render, message)
                    .help("leave out `render:`, and give the width as `weight:`"),
            );
        } else if let Some(weight) = weight.filter(|_| stroke.is_none() && !kind.info().is_open) {
            let problem =
                Problem::new(Code::BadArguments, weight, "`weight:` is the width of a stroke, and there is none");
            self.report(problem.fix(
                "give the stroke a colour",
                Span { end: weight.start, ..weight },
                "stroke: white, ",
            ));
        }
        if let Some(span) = color.filter(|_| stroke.is_some() && matches!(kind, ShapeKind::Curve | ShapeKind::Polyline))
        {
            let message = format!("a `{}` has no inside, so this colour is not drawn", kind.type_name());
            let filled = if kind == ShapeKind::Curve { "curve(points).points(2)" } else { "points" };
            let help = format!("to fill it, write `polygon({filled}, color: c, stroke: d)`");
            self.report(Problem::new(Code::UnusedValue, span, message).help(help));
        }
        if let Some(span) = stroke.filter(|_| weight.is_none()) {
            given.push(Given { style: Style::Weight, span, value: Expr::float(1.0, span) });
        }

        let mut members = Vec::new();
        for Given { style, value, .. } in given {
            let span = value.span;
            let is_color = value.ty == Type::Color;
            members.push(match style {
                // A shape with no inside has nothing to fill.
                Style::Color if stroke.is_some() && !has_edge => (ShapeMember::EdgeColor, discarded(value)),
                Style::Stroke if has_edge && is_color => (ShapeMember::EdgeColor, value),
                Style::Stroke if has_edge => (ShapeMember::EdgePaint, value),
                Style::Color | Style::Stroke if is_color => (ShapeMember::Color, value),
                Style::Color | Style::Stroke => (ShapeMember::Paint, value),
                Style::Weight => {
                    let member = if has_edge { ShapeMember::EdgeWidth } else { ShapeMember::RenderMode };
                    (member, intrinsic(Intrinsic::StrokeMode, vec![value], span))
                }
                Style::Cap => (ShapeMember::Cap, value),
                Style::Font => (ShapeMember::Font, value),
                Style::Join => (ShapeMember::Join, value),
                Style::Dash => (ShapeMember::Dash, value),
                Style::Render => (ShapeMember::RenderMode, value),
                Style::Blend => (ShapeMember::BlendMode, value),
                Style::Origin => (ShapeMember::Anchor, value),
                Style::Radius => {
                    (ShapeMember::Detail, Expr::compose(vec![value, Expr::float(0.0, span)], Type::VEC2, span))
                }
            });
        }
        members
    }

    fn checked_styles(&mut self, kind: ShapeKind, args: &[Argument]) -> Vec<Given> {
        let suitable = || Style::VARIANTS.iter().filter(|style| style.suits(kind)).map(<&str>::from);
        let outer = self.in_style_argument;
        let mut given: Vec<Given> = Vec::new();
        for arg in args {
            let Some(name) = &arg.name else {
                self.report(Problem::new(Code::BadArguments, arg.value.span, "named arguments come last"));
                continue;
            };
            let Some(style) = name.name.parse().ok().filter(|style: &Style| style.suits(kind)) else {
                let message = format!("`{}` has no argument `{}`", kind.type_name(), name.name);
                let problem = Problem::new(Code::BadArguments, name.span, message)
                    .note(format!("it takes {}", quoted_list(suitable())));
                self.report(match names::for_style(&name.name).filter(|ours| suitable().any(|name| name == *ours)) {
                    Some(ours) => problem.fix(format!("it is called `{ours}` here"), name.span, ours),
                    None => problem.suggest(name.span, &name.name, suitable()),
                });
                continue;
            };
            if let Some(earlier) = given.iter().find(|given| given.style == style) {
                self.declared_twice(name, earlier.span);
            }
            let value = self.style_value(style, &arg.value);
            let value = if value.ty.is_number() && matches!(style, Style::Color | Style::Stroke) {
                self.number_as_brush(kind, style, name.span, value, args)
            } else {
                value
            };
            given.push(Given { style, span: name.span, value });
        }
        self.in_style_argument = outer;
        given
    }

    /// Reports `color: 2` or `stroke: 2`. The second is more likely a width, unless it is a grey of p5.js.
    fn number_as_brush(&mut self, kind: ShapeKind, style: Style, name: Span, value: Expr, args: &[Argument]) -> Expr {
        let has = |style: Style| args.iter().flat_map(|arg| &arg.name).any(|name| name.name.parse() == Ok(style));
        let is_grey = value.as_constant().is_some_and(|slots| slots[0] == 0.0 || slots[0] > MAX_LIKELY_WEIGHT);
        let mut problem = self.mismatch(&value, &Type::Color);
        if style == Style::Stroke && !is_grey && !has(Style::Weight) && !has(Style::Render) {
            let ours = if kind.info().is_open { "weight" } else { "stroke: white, weight" };
            problem = problem.fix("`stroke:` is the colour of an edge, and `weight:` its width", name, ours);
        }
        self.report(problem);
        Expr::zero(Type::Color, value.span)
    }

    fn style_value(&mut self, style: Style, written: &ast::Expr) -> Expr {
        self.in_style_argument = false;
        let named = match style {
            Style::Color | Style::Stroke => return self.brush(written),
            Style::Weight | Style::Radius => return self.expect(written, &Type::Float),
            Style::Font => return self.expect(written, &Type::Font),
            Style::Dash => return self.dash_pattern(written),
            Style::Cap => Type::LineCap,
            Style::Join => Type::LineJoin,
            Style::Render => Type::RenderMode,
            Style::Blend => Type::BlendMode,
            Style::Origin => Type::Origin,
        };
        self.in_style_argument = true;
        self.expect(written, &named)
    }

    /// A colour, a paint or an image. The caller makes a paint of an image, once it has the shape's bounds, and reports
    /// a number.
    fn brush(&mut self, written: &ast::Expr) -> Expr {
        let wanted = if self.needs_function_type(written) { Type::paint() } else { Type::Color };
        let value = self.expr(written, Some(&wanted));
        if value.ty == Type::Image || value.ty.is_number() {
            value
        } else if let Type::Function(_) = value.ty {
            self.coerce(value, &Type::paint())
        } else {
            self.coerce(value, &Type::Color)
        }
    }

    /// `[on, off]` as a `vec2`. A literal needs no list, so a `gpu` loop can compute one.
    fn dash_pattern(&mut self, written: &ast::Expr) -> Expr {
        let span = written.span;
        let lengths = self.expect(written, &Type::list(Type::Float));
        let ExprKind::New(literal) = &lengths.kind else {
            return Expr::builtin(Intrinsic::DashPattern.builtin(), vec![lengths], Type::VEC2, span);
        };
        match &literal[..] {
            [] => Expr::zero(Type::VEC2, span),
            [both] => both.clone().splat(Type::VEC2),
            [_, _] => Expr::compose(literal.clone(), Type::VEC2, span),
            more => {
                let message = format!("`dash:` takes two lengths, but got {}", more.len());
                let problem = Problem::new(Code::BadArguments, span, message);
                self.report(problem.help("give a dash and a gap in pixels, as in `dash: [8, 4]`"));
                Expr::zero(Type::VEC2, span)
            }
        }
    }
}

/// Evaluates a brush for its effects, and gives a colour that is not drawn.
fn discarded(brush: Expr) -> Expr {
    let span = brush.span;
    Expr::zero(Type::Color, span).preceded_by(vec![crate::ir::Stmt::Eval(brush)])
}
