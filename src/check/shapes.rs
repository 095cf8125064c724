//! Shapes: their constructors, `shape@transform`, and `out << shape`.
//!
//! A constructor is sugar. It becomes a `Compose` of every [`ShapeMember`], with defaults for those that are not given.

use strum::VariantArray;

use super::chain::ChainSpills;
use super::coerce::is_subtype;
use super::foreign_names::STYLE_HINT;
use super::{Checker, quoted_list, unknown};
use crate::builtins::{Builtin, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Draw, DrawTransform, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::{BlendMode, FILL, Origin, ShapeKind, ShapeMember, ShapeOperands, Type};

const DEFAULT_COLOR: [f64; 4] = [0.7, 0.63, 1.0, 0.8];

impl Checker<'_> {
    /// A call of a shape's constructor.
    pub fn shape(&mut self, kind: ShapeKind, overloads: &[&'static Builtin], args: &[Argument], span: Span) -> Expr {
        let ty = Type::Shape(Some(kind));
        let positional = args.iter().take_while(|arg| arg.name.is_none()).count();
        let call = self.resolve_overload(overloads, None, &args[..positional], None, span);
        let mut styles = self.styles(kind, &args[positional..]);
        let Some(call) = call else { return self.coerce(unknown(span), &ty) };

        let default = |member: &ShapeMember| match member {
            ShapeMember::Kind => Expr::float(kind.to_slot(), span),
            ShapeMember::Color => Expr::constant(DEFAULT_COLOR, member.ty(), span),
            ShapeMember::RenderMode => Expr::constant([FILL], member.ty(), span),
            ShapeMember::BlendMode => Expr::constant([BlendMode::Normal.to_slot()], member.ty(), span),
            ShapeMember::Anchor if kind == ShapeKind::Text => {
                Expr::constant([Origin::Left.to_slot()], member.ty(), span)
            }
            ShapeMember::Anchor => Expr::constant([Origin::Center.to_slot()], member.ty(), span),
            ShapeMember::Position
            | ShapeMember::Extent
            | ShapeMember::Data
            | ShapeMember::Font
            | ShapeMember::Paint
            | ShapeMember::Transforms => Expr::zero(member.ty(), span),
        };
        let mut members: Vec<Expr> = ShapeMember::VARIANTS.iter().map(default).collect();
        let mut block = Vec::new();
        let mut given = self.geometry(kind, call.args, &mut block, span);
        given.append(&mut styles);
        // Arguments are evaluated as they are written, whatever the order of the members, and once each.
        let in_order =
            given.iter().filter(|(_, value)| value.as_constant().is_none()).map(|(member, _)| member).is_sorted();
        let has_picture = given.iter().any(|(_, value)| value.ty == Type::Image);
        for (member, value) in given {
            members[member.index()] = if in_order && !has_picture {
                value
            } else {
                self.function().let_temporary("argument", value, &mut block)
            };
        }
        if has_picture {
            let paint = ShapeMember::Paint.index();
            members[paint] = self.stretched_image(kind, members[paint].clone(), &members);
        }
        Expr::compose(members, ty, span).preceded_by(block)
    }

    /// The members that a constructor's positional arguments give.
    fn geometry(
        &mut self,
        kind: ShapeKind,
        mut args: Vec<Expr>,
        block: &mut Block,
        span: Span,
    ) -> Vec<(ShapeMember, Expr)> {
        let pair = |x: Expr, y: Expr| Expr::compose(vec![x, y], Type::VEC2, span);
        let as_extent = |x: Expr| pair(x, Expr::float(0.0, span));
        let point = |args: &mut Vec<Expr>| {
            if args[0].ty == Type::Float { pair(args.remove(0), args.remove(0)) } else { args.remove(0) }
        };
        use ShapeMember::{Data, Extent, Position};
        match kind.info().operands {
            ShapeOperands::Point => vec![(Position, point(&mut args))],
            ShapeOperands::PointAndNumber => vec![(Position, point(&mut args)), (Extent, as_extent(args.remove(0)))],
            ShapeOperands::TwoPoints => vec![(Position, point(&mut args)), (Extent, point(&mut args))],
            ShapeOperands::PointTextAndNumber => {
                vec![(Position, point(&mut args)), (Data, args.remove(0)), (Extent, as_extent(args.remove(0)))]
            }
            ShapeOperands::PointList => {
                let points = Expr::builtin(Intrinsic::CopyPoints.builtin(), args, Type::list(Type::VEC2), span);
                let points = self.function().let_temporary("points", points, block);
                let first = Expr::builtin(Intrinsic::FirstPoint.builtin(), vec![points.clone()], Type::VEC2, span);
                vec![(Position, first), (Data, points)]
            }
        }
    }

    /// The members that the named arguments give.
    fn styles(&mut self, kind: ShapeKind, args: &[Argument]) -> Vec<(ShapeMember, Expr)> {
        let known = [
            ("color", ShapeMember::Color, Type::Color),
            ("render", ShapeMember::RenderMode, Type::RenderMode),
            ("blend", ShapeMember::BlendMode, Type::BlendMode),
            ("origin", ShapeMember::Anchor, Type::Origin),
            ("font", ShapeMember::Font, Type::Font),
        ];
        let accepted = || {
            known.iter().filter(|(_, member, _)| {
                (*member != ShapeMember::Anchor || kind.info().has_anchor)
                    && (*member != ShapeMember::Font || kind == ShapeKind::Text)
            })
        };
        let names = || accepted().map(|(name, ..)| *name);
        let outer = self.in_style_argument;
        let mut styles = Vec::new();
        let mut written = [None; ShapeMember::VARIANTS.len()];
        for arg in args {
            let Some(name) = &arg.name else {
                self.report(Problem::new(Code::BadArguments, arg.value.span, "named arguments come last"));
                continue;
            };
            let Some((_, member, ty)) = accepted().find(|(known, ..)| *known == &*name.name) else {
                let problem = Problem::new(
                    Code::BadArguments,
                    name.span,
                    format!("`{}` has no argument `{}`", kind.type_name(), name.name),
                );
                let problem = problem.note(format!("it takes {}", quoted_list(names())));
                self.report(match &*name.name {
                    "fill" | "stroke" => problem.help(STYLE_HINT),
                    written => problem.suggest(name.span, written, names()),
                });
                continue;
            };
            if let Some(earlier) = written[member.index()].replace(name.span) {
                self.declared_twice(name, earlier);
            }
            self.in_style_argument = *member != ShapeMember::Color;
            let wanted =
                if *member == ShapeMember::Color && self.needs_function_type(&arg.value) { &Type::paint() } else { ty };
            let value = self.expr(&arg.value, Some(wanted));
            if *member == ShapeMember::Color && matches!(value.ty, Type::Function(_)) {
                styles.push((ShapeMember::Paint, self.coerce(value, &Type::paint())));
            } else if *member == ShapeMember::Color && value.ty == Type::Image {
                // The caller makes a paint of it, once it has the shape's bounds.
                styles.push((ShapeMember::Paint, value));
            } else {
                styles.push((*member, self.coerce(value, ty)));
            }
        }
        self.in_style_argument = outer;
        styles
    }

    /// `shape@operand`, or `shape@(a, b)` for several transforms.
    pub fn transform_shape(&mut self, mut value: Expr, operand: &ast::Expr, span: Span) -> Expr {
        if !matches!(value.ty, Type::Shape(_) | Type::Unknown) {
            value = self.fail(Problem::new(
                Code::BadOperand,
                value.span,
                format!("`@` works on a shape, not on a `{}`", value.ty),
            ));
        }
        let operands =
            if let ast::ExprKind::Tuple(several) = &operand.kind { several } else { std::slice::from_ref(operand) };
        let mut chain = ChainSpills::default();
        for operand in operands {
            let wanted = self.needs_function_type(operand).then(Type::warp);
            let transform = self.operand(operand, wanted.as_ref());
            if !matches!(transform.ty, Type::Transform | Type::Mat(3)) && !is_subtype(&transform.ty, &Type::warp()) {
                if !transform.ty.is_unknown() {
                    self.report(
                        self.mismatch(&transform, &Type::Transform)
                            .note("`@` takes a `transform`, a `mat3` or a `fn(vec2) -> vec2`"),
                    );
                }
                continue;
            }
            let ty = value.ty.clone();
            let shape = self.spill_if_deep(&mut chain, value);
            value = Expr::new(ExprKind::Transformed(Box::new(shape), Box::new(transform)), ty, span);
        }
        chain.finish(value)
    }

    /// One operand of `out <<`. The transforms that are written at this draw site are kept apart from the shape, so
    /// that the transform split can move their maths to the GPU.
    pub fn draw(&mut self, operand: &ast::Expr) -> Stmt {
        let mut shape = self.expr(operand, None);
        if !matches!(shape.ty, Type::Shape(_)) {
            shape = self.coerce(shape, &Type::Shape(None));
        }
        let mut transforms = Vec::new();
        while let ExprKind::Transformed(inner, transform) = shape.kind {
            transforms.insert(0, DrawTransform::Value(*transform));
            shape = *inner;
        }
        Stmt::Draw(Box::new(Draw { shape, transforms, span: operand.span }))
    }
}
