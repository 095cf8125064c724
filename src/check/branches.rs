//! Conditions, `if` and `match`.

use rustc_hash::FxHashSet;

use super::coerce::as_any_variant;
use super::narrow::Snapshot;
use super::operators::is_path;
use super::{Checker, listed, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::diverges;
use crate::ir::{Block, Expr, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, Operator, SuffixKind};
use crate::types::Type;

/// The branches of an `if` or a `match` so far, and what holds after each that can be left.
#[derive(Default)]
struct Branches {
    arms: Vec<(Expr, Block)>,
    after: Option<Snapshot>,
}

impl Checker<'_> {
    /// A test, and for `let name = optional` what `name` is when it holds. Statements that come first go to
    /// `out`; if the test may be skipped or repeated, it stays whole.
    pub fn condition(&mut self, condition: &ast::Condition, runs_once: bool, out: &mut Block) -> (Expr, Option<Expr>) {
        if condition.binding.is_none() {
            return (self.expect(&condition.value, &Type::Bool), None);
        }
        let value = self.operand(&condition.value, None);
        let (value, span) = (self.as_declared(value), condition.value.span);
        let Type::Optional(inner) = value.ty.clone() else {
            if !value.ty.is_unknown() {
                self.report(
                    Problem::new(Code::TypeMismatch, span, format!("expected an optional, found `{}`", value.ty))
                        .note("`let` in a condition unwraps a `T?`"),
                );
            }
            return (self.coerce(unknown(span), &Type::Bool), Some(unknown(span)));
        };
        let mut update = Vec::new();
        let kept = if runs_once {
            self.function().let_temporary("optional", value, out)
        } else {
            let local = self.function().add_temporary("optional", value.ty.clone(), span);
            out.push(Stmt::Let(local, Expr::zero(value.ty.clone(), span)));
            let kept = self.function().read(local, span);
            update.push(self.function().assign(kept.clone(), value));
            kept
        };
        (kept.clone().extract(0, Type::Bool).preceded_by(update), Some(kept.extract(1, (*inner).clone())))
    }

    /// A block in its own scope, after the name that its condition binds.
    pub fn guarded(&mut self, condition: &ast::Condition, bound: Option<Expr>, body: &ast::Block) -> Block {
        self.scoped(|checker| {
            let mut block = Vec::new();
            if let (Some(name), Some(value)) = (&condition.binding, bound) {
                checker.bind(name, value, false, &mut block);
            }
            block.extend(checker.scoped(|checker| checker.statements(body)));
            block
        })
    }

    /// Checks one branch, which leaves the facts as it found them.
    fn branch(&mut self, branches: &mut Branches, check: impl FnOnce(&mut Self) -> Block) -> Block {
        let before = self.facts().save();
        let block = check(self);
        if !diverges(&block) {
            let here = self.facts().save();
            branches.after = Some(branches.after.take().map_or(here.clone(), |after| after.common(here)));
        }
        self.facts().restore(&before);
        block
    }

    fn finish_branches(&mut self, mut branches: Branches, otherwise: Option<&ast::Block>, out: &mut Block) {
        let otherwise = self.branch(&mut branches, |checker| {
            otherwise.map_or(Vec::new(), |block| checker.scoped(|checker| checker.statements(block)))
        });
        if let Some(after) = &branches.after {
            self.facts().restore(after);
        }
        if branches.arms.is_empty() { out.extend(otherwise) } else { out.push(Stmt::If(branches.arms, otherwise)) }
    }

    pub fn if_statement(
        &mut self,
        arms: &[(ast::Condition, ast::Block)],
        otherwise: Option<&ast::Block>,
        out: &mut Block,
    ) {
        let mut branches = Branches::default();
        for (condition, body) in arms {
            let (test, bound) = self.condition(condition, branches.arms.is_empty(), out);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.guarded(condition, bound, body)
            });
            self.facts().assume(&test, false);
            branches.arms.push((test, block));
        }
        self.finish_branches(branches, otherwise, out);
    }

    pub fn match_statement(
        &mut self,
        subject: &ast::Expr,
        arms: &[(Vec<ast::Expr>, ast::Block)],
        otherwise: Option<&ast::Block>,
        span: Span,
        out: &mut Block,
    ) {
        let mut subject = as_any_variant(self.operand(subject, None));
        let is_fit = |ty: &Type| {
            matches!(
                ty,
                Type::Float | Type::Bool | Type::String | Type::Vec(_) | Type::Color | Type::Enum(..) | Type::Unknown
            )
        };
        if !is_fit(&subject.ty) {
            let problem =
                Problem::new(Code::BadOperand, subject.span, format!("`match` does not work on a `{}`", subject.ty));
            let problem = problem.note("it takes a float, a bool, a string, a vector, a colour or an enum");
            subject = self.fail(match subject.ty {
                Type::Optional(_) => problem.help("unwrap it: `if let v = optional { } else { }`"),
                Type::Result(_) => problem.help("test it: `if result.ok { } else { }`"),
                _ => problem,
            });
        }
        let is_enum = matches!(subject.ty, Type::Enum(..));
        let kept =
            if is_path(&subject) && is_enum { subject } else { self.function().let_temporary("subject", subject, out) };
        let (mut branches, mut seen) = (Branches::default(), FxHashSet::default());
        for (values, body) in arms {
            let tests = values.iter().map(|value| self.arm_test(&kept, value, &mut seen)).collect();
            let test = Expr::logical(false, tests);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.scoped(|checker| checker.statements(body))
            });
            branches.arms.push((test, block));
        }
        let cases: Vec<&str> = match &kept.ty {
            Type::Enum(nominal, _) => {
                self.program.definitions.variants(nominal).iter().map(|variant| &*variant.fields.name).collect()
            }
            Type::Bool => vec!["false", "true"],
            _ => return self.finish_branches(branches, otherwise, out),
        };
        let missing: Vec<&str> =
            cases.into_iter().zip(0..).filter(|(_, tag)| !seen.contains(&Some(*tag))).map(|(name, _)| name).collect();
        if otherwise.is_some() || !is_enum && !missing.is_empty() {
            return self.finish_branches(branches, otherwise, out);
        }
        if !missing.is_empty() && !seen.contains(&None) {
            let problem = Problem::new(
                Code::NonExhaustiveMatch,
                Span { end: kept.span.end, ..span },
                format!("this `match` misses {}", listed(missing)),
            );
            self.report(problem.help("add an arm for each, or `else => { }`"));
        }
        // Every case has an arm, so the last needs no test.
        if let Some(after) = &branches.after {
            self.facts().restore(after);
        }
        let last = branches.arms.pop().map_or(Vec::new(), |(_, block)| block);
        if branches.arms.is_empty() { out.extend(last) } else { out.push(Stmt::If(branches.arms, last)) }
    }

    /// Whether the subject is one value of an arm. The variants and bools that are covered go to `seen`, and
    /// `None` does after an error.
    fn arm_test(&mut self, subject: &Expr, value: &ast::Expr, seen: &mut FxHashSet<Option<u32>>) -> Expr {
        if let (Type::Enum(nominal, _), ast::ExprKind::Postfix(base, suffixes)) = (&subject.ty, &value.kind)
            && let (ast::ExprKind::Name(name), [ast::Suffix { kind: SuffixKind::Field(variant), .. }]) =
                (&base.kind, &suffixes[..])
            && matches!(self.find_type(&ast::Ident { name: name.clone(), span: base.span }), Some(Type::Enum(named, _)) if named == *nominal)
        {
            let tag = self.variant(nominal, variant);
            seen.insert(tag);
            return subject
                .clone()
                .extract(0, Type::Float)
                .binary(BinaryOperator::EQUAL, Expr::float(tag.unwrap_or(0).into(), value.span));
        }
        let is_range = matches!(&value.kind, ast::ExprKind::Chain(_, links) if links[0].0.symbol.starts_with(".."));
        if is_range && subject.ty == Type::Float {
            let contains = Intrinsic::RangeContains.builtin();
            return Expr::builtin(
                contains,
                vec![self.expect(value, &Type::range()), subject.clone()],
                Type::Bool,
                value.span,
            );
        }
        let value = self.expr(value, Some(&subject.ty));
        if value.ty.is_unknown() {
            seen.insert(None);
        }
        let value = self.coerce(value, &subject.ty);
        if let Some(&[tag, ..]) = value.as_constant() {
            seen.insert(Some(tag as u32));
        }
        let test = self.compare(subject.clone(), Operator { symbol: "==", span: value.span }, value);
        self.coerce(test, &Type::Bool)
    }
}
