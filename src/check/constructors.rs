//! The constructors of numbers, vectors, colours and matrices. As in GLSL, each converts the numbers that it is given.

use super::literals::is_untyped;
use super::{Checker, unknown};
use crate::builtins::{Intrinsic, css_color, nearest_css_color};
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind};
use crate::source::Span;
use crate::syntax::ast::Argument;
use crate::types::Type;

fn count_numbers(parts: &[Expr]) -> usize {
    parts.iter().map(|part| part.ty.slots()).sum()
}

impl Checker<'_> {
    /// A call of the constructor of this type.
    pub fn construct(&mut self, ty: Type, args: &[Argument], span: Span) -> Expr {
        if let [only] = args
            && ty.is_number()
        {
            let value = self.operand(&only.value, None);
            if value.ty.components().is_some() {
                self.report(wrong_count(&ty, &[value], span));
                return self.coerce(unknown(span), &ty);
            }
            return self.cast_to(value, &ty, span);
        }
        let scalar = ty.scalar();
        let mut parts = Vec::with_capacity(args.len());
        for Argument { value, .. } in args {
            let part = self.operand(value, is_untyped(value).then_some(&scalar));
            if let (Type::Mat(to), Type::Mat(from), [_]) = (&ty, &part.ty, args) {
                return self.resized_matrix((*from).into(), *to, part.with_span(span));
            }
            if ty == Type::Color && part.ty == Type::String && parts.is_empty() {
                let named = self.color_from_css(part);
                if args.len() == 1 {
                    return named.with_span(span);
                }
                parts.push(named.swizzle(vec![0, 1, 2]));
                continue;
            }
            parts.push(if part.ty.is_number() || part.ty == Type::Bool || part.ty.components().is_some() {
                part.converted(&scalar)
            } else {
                self.coerce(part, &scalar); // This reports the mismatch.
                unknown(span)
            });
        }
        let given = count_numbers(&parts);
        if parts.iter().any(|part| part.ty == Type::Unknown) {
            self.coerce(unknown(span), &ty)
        } else if let Type::Mat(size) = ty
            && (given == 1 || given == ty.slots())
        {
            self.matrix(size, parts, span)
        } else if ty == Type::Color && matches!(given, 1 | 3) {
            if given == 1 {
                parts = vec![parts.remove(0).splat(Type::Vec(3))];
            }
            parts.push(Expr::float(1.0, span));
            Expr::compose(parts, ty, span)
        } else if given == 1 {
            parts.remove(0).splat(ty)
        } else if given == ty.slots() {
            Expr::compose(parts, ty, span)
        } else if let (Type::Color, [grey, alpha], 2) = (&ty, &parts[..], given) {
            let [grey, alpha] = [grey, alpha].map(|part| {
                let text = self.module().file.text(part.span);
                let is_byte = part.as_constant().is_some_and(|slots| slots[0] > 1.0);
                match text.parse::<f64>() {
                    _ if !is_byte => text.into(),
                    Ok(_) => format!("{text} / 255"),
                    Err(_) => format!("({text}) / 255"),
                }
            });
            let help = "a grey with an alpha repeats the grey, and both run from 0 to 1";
            self.report(wrong_count(&ty, &parts, span).fix(help, span, format!("color(vec3({grey}), {alpha})")));
            self.coerce(unknown(span), &ty)
        } else {
            self.report(wrong_count(&ty, &parts, span));
            self.coerce(unknown(span), &ty)
        }
    }

    /// A literal is read now, so that a wrong name is found early and a right one can be used in GPU code.
    fn color_from_css(&mut self, css: Expr) -> Expr {
        let span = css.span;
        let ExprKind::Text(text) = &css.kind else {
            return Expr::builtin(Intrinsic::CssColor.builtin(), vec![css], Type::Color, span);
        };
        let channels = css_color(text).unwrap_or_else(|message| {
            let problem = Problem::new(Code::TypeMismatch, span, message);
            self.report(match nearest_css_color(text) {
                Some(meant) => problem.fix(format!("did you mean {meant:?}?"), span, format!("{meant:?}")),
                None => problem.help("write a name such as \"tomato\", or \"#ff6347\""),
            });
            [0.0; 4]
        });
        Expr::constant(channels, Type::Color, span)
    }

    /// A matrix from the number on its diagonal, or from all its elements, column by column.
    fn matrix(&mut self, size: u8, mut parts: Vec<Expr>, span: Span) -> Expr {
        let ty = Type::Mat(size);
        let mut block = Block::new();
        if count_numbers(&parts) == 1 {
            let diagonal = self.function().let_temporary("diagonal", parts.remove(0), &mut block);
            let is_on_diagonal = |element: usize| element.is_multiple_of(usize::from(size) + 1);
            let element = |element| if is_on_diagonal(element) { diagonal.clone() } else { Expr::float(0.0, span) };
            parts = (0..ty.slots()).map(element).collect();
        } else if parts.len() != ty.slots() && parts.iter().any(|part| part.ty != Type::Vec(size)) {
            for part in std::mem::take(&mut parts) {
                let part = self.function().let_temporary("elements", part, &mut block);
                match part.ty.components() {
                    Some(count) => parts.extend((0..count).map(|index| part.clone().extract(index, Type::Float))),
                    None => parts.push(part),
                }
            }
        }
        Expr::compose(parts, ty, span).preceded_by(block)
    }

    /// The top left of a matrix with `from` columns. What that lacks comes from the identity.
    fn resized_matrix(&mut self, from: usize, to: u8, matrix: Expr) -> Expr {
        let (span, size) = (matrix.span, usize::from(to));
        let mut block = Block::new();
        let matrix = self.function().let_temporary("matrix", matrix, &mut block);
        let column = |index: usize| {
            let identity = |row: usize| Expr::float((row == index).into(), span);
            let mut parts = Vec::new();
            if index < from {
                let column = matrix.clone().extract(index, Type::Vec(from as u8));
                parts.push(if from > size { column.swizzle((0..to).collect()) } else { column });
            }
            parts.extend((count_numbers(&parts)..size).map(identity));
            Expr::compose(parts, Type::Vec(to), span)
        };
        Expr::compose((0..size).map(column).collect(), Type::Mat(to), span).preceded_by(block)
    }
}

fn wrong_count(ty: &Type, parts: &[Expr], span: Span) -> Problem {
    let given = count_numbers(parts);
    let needs = match ty.slots() {
        _ if *ty == Type::Color => "1, 3 or 4 numbers".into(),
        1 => "1 number".into(),
        all => format!("1 or {all} numbers"),
    };
    let problem = Problem::new(Code::BadArguments, span, format!("`{ty}` needs {needs}, but got {given}"));
    match parts {
        [vector] if given > ty.slots() => {
            let components = if vector.ty == Type::Color { "rgba" } else { "xyzw" };
            let after = Span { start: vector.span.end, ..vector.span };
            problem.fix("pick its components", after, format!(".{}", &components[..ty.slots()]))
        }
        _ => problem,
    }
}
