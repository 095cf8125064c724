//! The sugar for images. A picture that is drawn becomes a paint that reads it, and `layer` becomes a plain call.

use super::Checker;
use crate::builtins::Intrinsic;
use crate::ir::{Block, Expr, ExprKind, Function, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::types::{ImageMember, ImageRead, ShapeKind, ShapeMember, Type};

/// A call of the row of an intrinsic that takes these operands.
pub fn intrinsic(intrinsic: Intrinsic, args: Vec<Expr>, span: Span) -> Expr {
    let (builtin, ty) = intrinsic.overload_for(args.iter().map(|arg| &arg.ty)).expect("the operands are its row's");
    Expr::builtin(builtin, args, ty, span)
}

/// `image.width`, `image.height` or `image.size`.
pub fn image_field(image: Expr, name: &str) -> Option<Expr> {
    let size = image.extract(ImageMember::Size.index(), Type::VEC2);
    match name {
        "width" => Some(size.extract(0, Type::Float)),
        "height" => Some(size.extract(1, Type::Float)),
        "size" => Some(size),
        _ => None,
    }
}

impl Checker<'_> {
    /// `layer(draw)`, `layer(width, height, draw)` or `layer(size, draw)`
    pub fn layer(&mut self, args: Vec<Expr>, span: Span) -> Expr {
        let mut block = Block::new();
        let mut args: Vec<Expr> =
            args.into_iter().map(|arg| self.function().let_temporary("argument", arg, &mut block)).collect();
        let draw = args.pop().expect("each overload ends with the function");
        if let [size] = &args[..] {
            args = [0, 1].map(|axis| size.clone().extract(axis, Type::Float)).into();
        }
        block.push(Stmt::Eval(intrinsic(Intrinsic::BeginLayer, args, span)));
        block.push(Stmt::Eval(Expr::new(ExprKind::CallIndirect(Box::new(draw), Vec::new()), Type::Void, span)));
        intrinsic(Intrinsic::EndLayer, Vec::new(), span).preceded_by(block)
    }

    /// `background(picture)`
    pub fn image_backdrop(&mut self, picture: Expr, span: Span) -> Expr {
        let paint = self.paint_of_image(ImageRead::Backdrop, vec![("picture", picture)], |_| Vec::new());
        intrinsic(Intrinsic::PaintBackground, vec![paint], span)
    }

    /// The paint for `color: picture`. `members` are the shape's, and cost nothing to evaluate again.
    pub fn stretched_image(&mut self, kind: ShapeKind, picture: Expr, members: &[Expr]) -> Expr {
        let span = picture.span;
        let [position, extent, detail, own_anchor] =
            [ShapeMember::Position, ShapeMember::Extent, ShapeMember::Detail, ShapeMember::Anchor]
                .map(|it| members[it.index()].clone());

        let times = |vector: Expr, factor| vector.binary(BinaryOperator::Multiply, Expr::float(factor, span));
        let (position, size) = match kind {
            ShapeKind::Rect | ShapeKind::Point => (position, extent),
            ShapeKind::Circle | ShapeKind::Arc => (position, times(extent.swizzle(vec![0, 0]), 2.0)),
            ShapeKind::Ellipse => (position, times(extent, 2.0)),
            ShapeKind::Line => {
                let sum = position.clone().binary(BinaryOperator::Add, extent.clone());
                (times(sum, 0.5), extent.binary(BinaryOperator::Subtract, position))
            }
            ShapeKind::Triangle => {
                let [low, high] = [Intrinsic::Min, Intrinsic::Max].map(|extreme| {
                    let of_two = intrinsic(extreme, vec![position.clone(), extent.clone()], span);
                    intrinsic(extreme, vec![of_two, detail.clone()], span)
                });
                let sum = low.clone().binary(BinaryOperator::Add, high.clone());
                (times(sum, 0.5), high.binary(BinaryOperator::Subtract, low))
            }
            ShapeKind::Polygon | ShapeKind::Polyline | ShapeKind::Curve | ShapeKind::Path | ShapeKind::Text => {
                return self.paint_of_image(
                    ImageRead::Stretched,
                    vec![("picture", picture), ("anchor", own_anchor)],
                    |paint| {
                        let mut block = Block::new();
                        let bounds =
                            paint.let_temporary("bounds", intrinsic(Intrinsic::Bounds, Vec::new(), span), &mut block);
                        paint.body = block;
                        vec![bounds.clone().swizzle(vec![0, 1]), bounds.swizzle(vec![2, 3])]
                    },
                );
            }
        };
        let captures = vec![("picture", picture), ("position", position), ("size", size), ("anchor", own_anchor)];
        self.paint_of_image(ImageRead::Stretched, captures, |_| Vec::new())
    }

    /// A closure that makes one read of a picture. The operands of the read are the first capture, which is the
    /// picture, the paint's point, what `more_operands` gives, and the other captures.
    fn paint_of_image(
        &mut self,
        read: ImageRead,
        captures: Vec<(&str, Expr)>,
        more_operands: impl FnOnce(&mut Function) -> Vec<Expr>,
    ) -> Expr {
        let span = captures[0].1.span;
        let mut paint = Function { params: 1, ..Function::new("stretch_picture".into(), Type::Color, span) };
        let point = paint.add_local("p".into(), Type::VEC2, span);
        paint.captures =
            captures.iter().map(|(name, value)| paint.add_temporary(name, value.ty.clone(), span)).collect();
        let mut operands: Vec<Expr> = paint.captures.iter().map(|&capture| paint.read(capture, span)).collect();
        operands.insert(1, paint.read(point, span));
        operands.splice(2..2, more_operands(&mut paint));
        paint.body.push(Stmt::Return(Some(intrinsic(Intrinsic::ReadImage(read), operands, span))));

        let function = self.reserve_function(paint, Type::paint());
        let captures = captures.into_iter().map(|(_, value)| value).collect();
        Expr::new(ExprKind::Closure(function, captures), Type::paint(), span)
    }
}
