//! Shapes: their constructors, `shape@transform`, and `out << shape`.
//!
//! A constructor is sugar. It becomes a `Compose` of every [`ShapeMember`], with defaults for those that are not given.

use strum::VariantArray;

use super::chain::ChainSpills;
use super::coerce::is_subtype;
use super::{Checker, unknown};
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
        let call = self.resolve_overload(overloads, None, args, None, span);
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
            ShapeMember::Join => Expr::constant([kind.info().join.unwrap_or_default().to_slot()], member.ty(), span),
            ShapeMember::Position
            | ShapeMember::Extent
            | ShapeMember::Detail
            | ShapeMember::EdgeColor
            | ShapeMember::EdgePaint
            | ShapeMember::EdgeWidth
            | ShapeMember::Cap
            | ShapeMember::Dash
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
        for paint in [ShapeMember::Paint, ShapeMember::EdgePaint].map(ShapeMember::index) {
            if members[paint].ty == Type::Image {
                members[paint] = self.stretched_image(kind, members[paint].clone(), &members);
            }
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
        use ShapeMember::{Data, Detail, Extent, Position};
        match kind.info().operands {
            ShapeOperands::Point => vec![(Position, point(&mut args))],
            ShapeOperands::PointAndNumber => vec![(Position, point(&mut args)), (Extent, as_extent(args.remove(0)))],
            ShapeOperands::TwoPoints => vec![(Position, point(&mut args)), (Extent, point(&mut args))],
            ShapeOperands::ThreePoints => {
                vec![(Position, point(&mut args)), (Extent, point(&mut args)), (Detail, point(&mut args))]
            }
            ShapeOperands::PointAndThreeNumbers => {
                vec![(Position, point(&mut args)), (Extent, as_extent(args.remove(0))), (Detail, point(&mut args))]
            }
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
