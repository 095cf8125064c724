//! Shapes, `@`, and `out <<`.

use super::coerce::{fits, mismatch};
use super::habits::STYLE_ADVICE;
use super::{Checker, listed, unknown};
use crate::builtins::{Builtin, FILL};
use crate::diagnostic::Problem;
use crate::ir::{Block, Draw, DrawStep, Expr, ExprKind, Stmt, internal};
use crate::source::Span;
use crate::syntax::ast::{self, Argument};
use crate::types::{ShapeKind, Type, shape};

const DEFAULT_COLOR: [f64; 4] = [0.7, 0.63, 1.0, 0.8];
const CENTER: f64 = 4.0;

impl Checker<'_> {
    pub fn shape(&mut self, kind: ShapeKind, overloads: &[&'static Builtin], args: &[Argument], span: Span) -> Expr {
        let ty = Type::Shape(Some(kind));
        let positional = args.iter().take_while(|arg| arg.name.is_none()).count();
        let picked = self.pick(overloads, None, &args[..positional], None, span);
        let mut styles = self.styles(kind, &args[positional..]);
        let Some((_, _, geometry)) = picked else { return self.coerce(unknown(span), &ty) };

        let default = |(member, ty)| match member {
            shape::KIND => Expr::float((kind as u8).into(), span),
            shape::COLOR => Expr::constant(DEFAULT_COLOR, ty, span),
            shape::MODE => Expr::constant([FILL], ty, span),
            shape::ANCHOR => Expr::constant([CENTER], ty, span),
            _ => Expr::zero(ty, span),
        };
        let mut members: Vec<Expr> = shape::member_types().into_iter().enumerate().map(default).collect();
        let mut block = Vec::new();
        let mut given = self.geometry(kind, geometry, &mut block, span);
        given.append(&mut styles);
        // Arguments are evaluated as they are written, whatever the order of the members.
        let in_order = given.iter().filter(|(_, value)| value.slots().is_none()).map(|(member, _)| member).is_sorted();
        for (member, value) in given {
            members[member] = if in_order { value } else { self.function().keep("argument", value, &mut block) };
        }
        Expr::compose(members, ty, span).after(block)
    }

    /// The members that a constructor's positional arguments give.
    fn geometry(&mut self, kind: ShapeKind, mut args: Vec<Expr>, block: &mut Block, span: Span) -> Vec<(usize, Expr)> {
        let pair = |x: Expr, y: Expr| Expr::compose(vec![x, y], Type::VEC2, span);
        let widen = |x: Expr| pair(x, Expr::float(0.0, span));
        let point = |args: &mut Vec<Expr>| {
            if args[0].ty == Type::Float { pair(args.remove(0), args.remove(0)) } else { args.remove(0) }
        };
        if matches!(kind, ShapeKind::Polygon | ShapeKind::Polyline) {
            let points = Expr::builtin(internal("outline"), args, Type::list(Type::VEC2), span);
            let points = self.function().keep("points", points, block);
            return vec![
                (shape::FIRST, Expr::builtin(internal("first point"), vec![points.clone()], Type::VEC2, span)),
                (shape::DATA, points),
            ];
        }
        let first = (shape::FIRST, point(&mut args));
        match kind {
            ShapeKind::Circle => vec![first, (shape::SECOND, widen(args.remove(0)))],
            ShapeKind::Text => vec![first, (shape::DATA, args.remove(0)), (shape::SECOND, widen(args.remove(0)))],
            _ if args.is_empty() => vec![first],
            _ => vec![first, (shape::SECOND, point(&mut args))],
        }
    }

    /// The members that the named arguments give.
    fn styles(&mut self, kind: ShapeKind, args: &[Argument]) -> Vec<(usize, Expr)> {
        let known = [
            ("color", shape::COLOR, Type::Color),
            ("render", shape::MODE, Type::Mode),
            ("blend", shape::BLEND, Type::Blend),
            ("origin", shape::ANCHOR, Type::Origin),
        ];
        let known = &known[..if kind == ShapeKind::Rect { 4 } else { 3 }];
        let names = || known.iter().map(|(name, ..)| *name);
        let outer = self.in_style;
        let mut styles = Vec::new();
        let mut written = [None; shape::OFFSETS.len()];
        for arg in args {
            let Some(name) = &arg.name else {
                self.report(Problem::error("S007", arg.value.span, "named arguments come last"));
                continue;
            };
            let Some((_, member, ty)) = known.iter().find(|(known, ..)| *known == &*name.name) else {
                let problem = Problem::error(
                    "S007",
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
            if let Some(earlier) = written[*member].replace(name.span) {
                self.declared_twice(name, earlier);
            }
            self.in_style = *member != shape::COLOR;
            let value = self.expr(&arg.value, Some(ty));
            styles.push(match value.ty {
                Type::Function(_) if *member == shape::COLOR => (shape::PAINT, self.coerce(value, &Type::paint())),
                _ => (*member, self.coerce(value, ty)),
            });
        }
        self.in_style = outer;
        styles
    }

    /// `shape@operand`
    pub fn place(&mut self, mut value: Expr, operand: &ast::Expr, span: Span) -> Expr {
        if !matches!(value.ty, Type::Shape(_) | Type::Unknown) {
            value =
                self.fail(Problem::error("S008", value.span, format!("`@` works on a shape, not on a `{}`", value.ty)));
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
            value = Expr::new(ExprKind::Place(placed, Box::new(step)), ty, span);
        }
        chain.finish(value)
    }

    pub fn draw(&mut self, operand: &ast::Expr) -> Stmt {
        let mut shape = self.expr(operand, None);
        if !matches!(shape.ty, Type::Shape(_)) {
            shape = self.coerce(shape, &Type::Shape(None));
        }
        let mut steps = Vec::new();
        while let ExprKind::Place(inner, step) = shape.kind {
            steps.insert(0, DrawStep::Value(*step));
            shape = *inner;
        }
        Stmt::Draw(Box::new(Draw { shape, steps, span: operand.span }))
    }
}
