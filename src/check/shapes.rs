//! Shapes, `@`, and `out <<`.

use strum::VariantArray;

use super::coerce::{fits, mismatch};
use super::habits::STYLE_ADVICE;
use super::{Checker, listed, unknown};
use crate::builtins::{Builtin, Intrinsic};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Draw, DrawTransform, Expr, ExprKind, Stmt};
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::ShapeMember;
use crate::types::{BlendMode, FILL, Origin, ShapeOperands};
use crate::types::{ShapeKind, Type};

const DEFAULT_COLOR: [f64; 4] = [0.7, 0.63, 1.0, 0.8];

impl Checker<'_> {
    pub fn shape(&mut self, kind: ShapeKind, overloads: &[&'static Builtin], args: &[Argument], span: Span) -> Expr {
        let ty = Type::Shape(Some(kind));
        let positional = args.iter().take_while(|arg| arg.name.is_none()).count();
        let picked = self.pick(overloads, None, &args[..positional], None, span);
        let mut styles = self.styles(kind, &args[positional..]);
        let Some((_, _, geometry)) = picked else { return self.coerce(unknown(span), &ty) };

        let default = |member: &ShapeMember| match member {
            ShapeMember::Kind => Expr::float(kind.to_slot(), span),
            ShapeMember::Color => Expr::constant(DEFAULT_COLOR, member.ty(), span),
            ShapeMember::RenderMode => Expr::constant([FILL], member.ty(), span),
            ShapeMember::BlendMode => Expr::constant([BlendMode::Normal.to_slot()], member.ty(), span),
            ShapeMember::Anchor => Expr::constant([Origin::Center.to_slot()], member.ty(), span),
            ShapeMember::Position
            | ShapeMember::Extent
            | ShapeMember::Data
            | ShapeMember::Paint
            | ShapeMember::Transforms => Expr::zero(member.ty(), span),
        };
        let mut members: Vec<Expr> = ShapeMember::VARIANTS.iter().map(default).collect();
        let mut block = Vec::new();
        let mut given = self.geometry(kind, geometry, &mut block, span);
        given.append(&mut styles);
        // Arguments are evaluated as they are written, whatever the order of the members.
        let in_order =
            given.iter().filter(|(_, value)| value.as_constant().is_none()).map(|(member, _)| member).is_sorted();
        for (member, value) in given {
            members[member.index()] =
                if in_order { value } else { self.function().let_temporary("argument", value, &mut block) };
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
        let widen = |x: Expr| pair(x, Expr::float(0.0, span));
        let point = |args: &mut Vec<Expr>| {
            if args[0].ty == Type::Float { pair(args.remove(0), args.remove(0)) } else { args.remove(0) }
        };
        use ShapeMember::{Data, Extent, Position};
        match kind.info().operands {
            ShapeOperands::Point => vec![(Position, point(&mut args))],
            ShapeOperands::PointAndNumber => vec![(Position, point(&mut args)), (Extent, widen(args.remove(0)))],
            ShapeOperands::TwoPoints => vec![(Position, point(&mut args)), (Extent, point(&mut args))],
            ShapeOperands::PointTextAndNumber => {
                vec![(Position, point(&mut args)), (Data, args.remove(0)), (Extent, widen(args.remove(0)))]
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
        ];
        let known = &known[..if kind.info().has_anchor { 4 } else { 3 }];
        let names = || known.iter().map(|(name, ..)| *name);
        let outer = self.in_style;
        let mut styles = Vec::new();
        let mut written = [None; ShapeMember::VARIANTS.len()];
        for arg in args {
            let Some(name) = &arg.name else {
                self.report(Problem::new(Code::BadArguments, arg.value.span, "named arguments come last"));
                continue;
            };
            let Some((_, member, ty)) = known.iter().find(|(known, ..)| *known == &*name.name) else {
                let problem = Problem::new(
                    Code::BadArguments,
                    name.span,
                    format!("`{}` has no argument `{}`", kind.type_name(), name.name),
                );
                let problem = problem.note(format!("it takes {}", listed(names())));
                self.report(match &*name.name {
                    "fill" | "stroke" => problem.help(STYLE_ADVICE),
                    written => problem.suggest(name.span, written, names()),
                });
                continue;
            };
            if let Some(earlier) = written[member.index()].replace(name.span) {
                self.declared_twice(name, earlier);
            }
            self.in_style = *member != ShapeMember::Color;
            let value = self.expr(&arg.value, Some(ty));
            styles.push(match value.ty {
                Type::Function(_) if *member == ShapeMember::Color => {
                    (ShapeMember::Paint, self.coerce(value, &Type::paint()))
                }
                _ => (*member, self.coerce(value, ty)),
            });
        }
        self.in_style = outer;
        styles
    }

    /// `shape@operand`
    pub fn place(&mut self, mut value: Expr, operand: &ast::Expr, span: Span) -> Expr {
        if !matches!(value.ty, Type::Shape(_) | Type::Unknown) {
            value = self.fail(Problem::new(
                Code::BadOperand,
                value.span,
                format!("`@` works on a shape, not on a `{}`", value.ty),
            ));
        }
        let operands =
            if let ast::ExprKind::Tuple(several) = &operand.kind { several } else { std::slice::from_ref(operand) };
        let mut chain = super::expressions::Chain::new();
        for operand in operands {
            let step = self.operand(operand, None);
            if !matches!(step.ty, Type::Transform | Type::Mat(3)) && !fits(&step.ty, &Type::warp()) {
                if !step.ty.is_unknown() {
                    self.report(
                        mismatch(&step, &Type::Transform)
                            .note("`@` takes a `transform`, a `mat3` or a `fn(vec2) -> vec2`"),
                    );
                }
                continue;
            }
            let (ty, placed) = (value.ty.clone(), Box::new(self.link(&mut chain, value)));
            value = Expr::new(ExprKind::Transformed(placed, Box::new(step)), ty, span);
        }
        chain.finish(value)
    }

    pub fn draw(&mut self, operand: &ast::Expr) -> Stmt {
        let mut shape = self.expr(operand, None);
        if !matches!(shape.ty, Type::Shape(_)) {
            shape = self.coerce(shape, &Type::Shape(None));
        }
        let mut steps = Vec::new();
        while let ExprKind::Transformed(inner, step) = shape.kind {
            steps.insert(0, DrawTransform::Value(*step));
            shape = *inner;
        }
        Stmt::Draw(Box::new(Draw { shape, transforms: steps, span: operand.span }))
    }
}
