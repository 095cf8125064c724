//! Arguments for `inout` parameters.
//!
//! The IR passes only a whole local that way. Any other place is copied to a temporary, and stored after the call:
//!
//! ```text
//! flip(points[next()].xz)
//! ```
//!
//! becomes `let index = next()`, `let copy = points[index].xz`, `flip(inout copy)` and `points[index].xz = copy`.

use super::Checker;
use crate::diagnostic::{Code, Problem};
use crate::ir::{Block, Expr, ExprKind, GlobalId, LocalId, Stmt};
use crate::source::Span;
use crate::syntax::ast;
use crate::types::Type;

/// One step from a variable to a place inside it.
#[derive(PartialEq)]
enum PlaceStep {
    Local(LocalId),
    Global(GlobalId),
    Field(usize),
    /// These members or components.
    Members(Vec<usize>),
    /// The element at a constant index, by its bits.
    Element(u64),
    /// The element at the index that another place holds.
    ElementAt(Vec<PlaceStep>),
}

/// The steps to a place, unless only running the script would tell.
fn steps_to(place: &Expr) -> Option<Vec<PlaceStep>> {
    let element = |index: &Expr| match index.as_constant() {
        Some(slots) => Some(PlaceStep::Element(slots[0].to_bits())),
        None => steps_to(index).map(PlaceStep::ElementAt),
    };
    let (base, step) = if let ExprKind::Local(local) = place.kind {
        return Some(vec![PlaceStep::Local(local)]);
    } else if let ExprKind::Global(global) = place.kind {
        return Some(vec![PlaceStep::Global(global)]);
    } else if let ExprKind::Field { base, index, .. } = &place.kind {
        (base, PlaceStep::Field(*index))
    } else if let ExprKind::Extract(base, index) = &place.kind {
        (base, PlaceStep::Members(vec![*index]))
    } else if let ExprKind::Swizzle(base, components) = &place.kind {
        (base, PlaceStep::Members(components.iter().map(|&component| component.into()).collect()))
    } else if let ExprKind::Index(base, index) = &place.kind {
        (base, element(index)?)
    } else {
        return None;
    };
    let mut steps = steps_to(base)?;
    steps.push(step);
    Some(steps)
}

/// Whether two places surely share a part. `xs[i]` and `xs[j]` may not, and are stored from left to right if they do.
fn overlap(a: &Expr, b: &Expr) -> bool {
    let Some((a, b)) = steps_to(a).zip(steps_to(b)) else { return false };
    a.iter().zip(&b).all(|pair| {
        if let (PlaceStep::Members(a), PlaceStep::Members(b)) = pair {
            return a.iter().any(|member| b.contains(member));
        }
        pair.0 == pair.1
    })
}

impl Checker<'_> {
    /// Checks that a value is a place of exactly the parameter's type, and gives it if so.
    pub fn inout_place(&mut self, value: Expr, written: &ast::Expr, ty: &Type) -> Option<Expr> {
        let place = if value.ty == *ty { value } else { self.as_declared(value) };
        if place.ty.is_unknown() || ty.is_unknown() {
            return None;
        }
        let problem = if let Some(why) = self.why_not_assignable(&place, Some(written)) {
            Problem::new(Code::BadInout, place.span, "an `inout` argument must be something that can be assigned")
                .label(why.message)
                .help("put the value in a variable with `let`, and pass that")
        } else if place.ty != *ty {
            Problem::new(Code::TypeMismatch, place.span, format!("expected `{ty}`, found `{}`", place.ty))
                .note("an `inout` argument is assigned too, so it must have the very type")
        } else {
            return Some(place);
        };
        self.report(problem);
        None
    }

    /// Makes a call whose operands at the positions `inout` are places. `call` builds it from the final operands.
    pub fn call_with_inout(
        &mut self,
        mut operands: Vec<Expr>,
        inout: &[usize],
        call: impl FnOnce(Vec<Expr>) -> Expr,
    ) -> Expr {
        self.forbid_overlap(&inout.iter().map(|&position| &operands[position]).collect::<Vec<_>>());
        for &position in inout {
            self.facts().forget(&operands[position]);
        }
        let is_direct = |&position: &usize| {
            matches!(operands[position].kind, ExprKind::Local(_)) && !operands[position + 1..].iter().any(Expr::assigns)
        };
        if inout.iter().all(is_direct) {
            for &position in inout {
                operands[position] = self.lend(&operands[position]);
            }
            return call(operands);
        }

        let mut block = Block::new();
        let mut copies = Vec::new();
        for (position, operand) in std::mem::take(&mut operands).into_iter().enumerate() {
            if !inout.contains(&position) {
                operands.push(self.function().let_temporary("argument", operand, &mut block));
                continue;
            }
            let effects_follow = true;
            let place = self.pin_place(operand, effects_follow, &mut block);
            let copy = self.function().let_temporary("copy", place.clone(), &mut block);
            operands.push(self.lend(&copy));
            copies.push((place, copy));
        }
        let call = call(operands);
        let result = if call.ty == Type::Void {
            let nothing = Expr::zero(Type::Void, call.span);
            block.push(Stmt::Eval(call));
            nothing
        } else {
            self.function().let_temporary("result", call, &mut block)
        };
        for (place, copy) in copies {
            self.store(place, copy, &mut block);
        }
        result.preceded_by(block)
    }

    fn lend(&mut self, variable: &Expr) -> Expr {
        let ExprKind::Local(local) = variable.kind else { unreachable!("any other place has been copied to a local") };
        self.function().lend(local, variable.span)
    }

    fn forbid_overlap(&mut self, places: &[&Expr]) {
        for (position, later) in places.iter().enumerate() {
            if let Some(earlier) = places[..position].iter().find(|earlier| overlap(earlier, later)) {
                self.report(overlap_error(earlier.span, later.span));
            }
        }
    }
}

fn overlap_error(earlier: Span, later: Span) -> Problem {
    Problem::new(Code::BadInout, later, "one variable is given to two `inout` parameters")
        .related(earlier, "it is also given here")
        .note("only one of the two results could be kept")
        .help("copy it into a second variable with `let`, and pass that")
}
