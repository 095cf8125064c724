//! Warns of `a ^ b & c`. Here `& | ^` are applied from the left, where C and GLSL give each a precedence of its own.

use crate::check::Checker;
use crate::diagnostic::{Code, Problem};
use crate::syntax::ast::{self, ChainTerm, InfixOperator};

impl Checker<'_> {
    pub fn warn_of_mixed_bit_operators(&mut self, first: &ast::Expr, terms: &[ChainTerm]) {
        let InfixOperator::Binary(operator) = terms[0].0.kind else { return };
        if !operator.is_bitwise() {
            return;
        }
        let Some(position) = terms.iter().position(|(other, _)| other.kind != terms[0].0.kind) else { return };
        let before = first.span.to(terms[position - 1].1.span);
        let message = "`&`, `|` and `^` are applied from the left, and languages differ on their order";
        let problem = Problem::new(Code::LikelyMistake, terms[position].0.span, message);
        let text = self.module().file.text(before);
        self.report(problem.fix("add parentheses, here to keep this order", before, format!("({text})")));
    }
}
