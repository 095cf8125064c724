//! Conditions, `if` and `match`. Both statements become a [`Stmt::If`], and each branch is checked knowing how its
//! test came out.

use rustc_hash::FxHashSet;

use super::coerce::widen_to_enum;
use super::narrow::{FactSnapshot, is_path};
use super::{Checker, quoted_list, unknown};
use crate::builtins::Intrinsic;
use crate::diagnostic::{Code, Problem};
use crate::ir::walk::diverges;
use crate::ir::{Block, Expr, Stmt};
use crate::operator::BinaryOperator;
use crate::source::Span;
use crate::syntax::ast::{self, InfixOperator, Mutability, Operator, SuffixKind};
use crate::types::Type;

/// The arms of an `if` or a `match` so far.
#[derive(Default)]
struct Branches {
    arms: Vec<(Expr, Block)>,
    /// The facts that hold at the end of every branch that control can leave. `None` until there is such a branch.
    after: Option<FactSnapshot>,
}

/// When a condition is evaluated.
#[derive(Clone, Copy)]
pub enum Evaluated {
    /// Exactly once, so a part of it can move to a statement before it.
    Once,
    /// It may be skipped or repeated, so it must stay one expression.
    OnDemand,
}

/// What the arms of a `match` on an enum or a bool have covered.
#[derive(Default)]
struct MatchCoverage {
    tags: FxHashSet<u32>,
    /// An arm has an error, and may have been meant for a case that is missing.
    has_errors: bool,
}

impl Checker<'_> {
    /// Gives the test, and for `let name = optional` the value of `name` when the test holds. Statements that must
    /// come first go to `out`.
    pub fn condition(
        &mut self,
        condition: &ast::Condition,
        evaluated: Evaluated,
        out: &mut Block,
    ) -> (Expr, Option<Expr>) {
        if condition.binding.is_none() {
            return (self.expect(&condition.value, &Type::Bool), None);
        }
        let value = self.operand(&condition.value, None);
        let value = self.as_declared(value);
        let span = condition.value.span;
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
        let optional = match evaluated {
            Evaluated::Once => self.function().let_temporary("optional", value, out),
            Evaluated::OnDemand => {
                let local = self.function().add_temporary("optional", value.ty.clone(), span);
                out.push(Stmt::Let(local, Expr::zero(value.ty.clone(), span)));
                let optional = self.function().read(local, span);
                update.push(self.function().assign(optional.clone(), value));
                optional
            }
        };
        (optional.clone().extract(0, Type::Bool).preceded_by(update), Some(optional.extract(1, (*inner).clone())))
    }

    /// The body that a condition guards, in a scope that has the name which the condition binds.
    pub fn guarded_block(&mut self, condition: &ast::Condition, bound: Option<Expr>, body: &ast::Block) -> Block {
        self.scoped(|checker| {
            let mut block = Vec::new();
            if let (Some(name), Some(value)) = (&condition.binding, bound) {
                checker.bind(name, value, Mutability::Variable, &mut block);
            }
            block.extend(checker.scoped(|checker| checker.statements(body)));
            block
        })
    }

    /// Checks one branch. The facts at its end are merged into `branches`, and those from before it are restored.
    fn branch(&mut self, branches: &mut Branches, check: impl FnOnce(&mut Self) -> Block) -> Block {
        let before = self.facts().save();
        let block = check(self);
        if !diverges(&block) {
            let here = self.facts().save();
            branches.after = Some(match branches.after.take() {
                Some(after) => after.common(here),
                None => here,
            });
        }
        self.facts().restore(&before);
        block
    }

    /// Checks the `else`, which may be absent, and appends the whole statement.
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
            let evaluated = if branches.arms.is_empty() { Evaluated::Once } else { Evaluated::OnDemand };
            let (test, bound) = self.condition(condition, evaluated, out);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.guarded_block(condition, bound, body)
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
        let subject = self.match_subject(subject, out);
        let mut branches = Branches::default();
        let mut coverage = MatchCoverage::default();
        for (values, body) in arms {
            let tests = values.iter().map(|value| self.arm_test(&subject, value, &mut coverage)).collect();
            let test = Expr::logical(false, tests);
            let block = self.branch(&mut branches, |checker| {
                checker.facts().assume(&test, true);
                checker.scoped(|checker| checker.statements(body))
            });
            branches.arms.push((test, block));
        }
        // The names of the cases, by their tags.
        let cases: Vec<&str> = if let Type::Enum(nominal, _) = &subject.ty {
            self.program.definitions.variants(nominal).iter().map(|variant| &*variant.fields.name).collect()
        } else if subject.ty == Type::Bool {
            vec!["false", "true"]
        } else {
            return self.finish_branches(branches, otherwise, out);
        };
        let missing: Vec<&str> =
            cases.into_iter().zip(0..).filter(|(_, tag)| !coverage.tags.contains(tag)).map(|(name, _)| name).collect();
        // Only a `match` on an enum has to be exhaustive.
        if otherwise.is_some() || subject.ty == Type::Bool && !missing.is_empty() {
            return self.finish_branches(branches, otherwise, out);
        }
        if !missing.is_empty() && !coverage.has_errors {
            let message = format!("this `match` misses {}", quoted_list(missing));
            let problem = Problem::new(Code::NonExhaustiveMatch, Span { end: subject.span.end, ..span }, message);
            self.report(problem.help("add an arm for each, or `else => { }`"));
        }
        // Every case has an arm, so the last needs no test.
        if let Some(after) = &branches.after {
            self.facts().restore(after);
        }
        let last = branches.arms.pop().map_or(Vec::new(), |(_, block)| block);
        if branches.arms.is_empty() { out.extend(last) } else { out.push(Stmt::If(branches.arms, last)) }
    }

    /// Checks the subject of a `match`, and gives an expression that each arm can read it through.
    fn match_subject(&mut self, written: &ast::Expr, out: &mut Block) -> Expr {
        let mut subject = widen_to_enum(self.operand(written, None));
        let ty = &subject.ty;
        if !matches!(
            ty,
            Type::Float | Type::Bool | Type::String | Type::Vec(_) | Type::Color | Type::Enum(..) | Type::Unknown
        ) && !ty.is_integral()
        {
            let mut problem =
                Problem::new(Code::BadOperand, subject.span, format!("`match` does not work on a `{ty}`"))
                    .note("it takes a number, a bool, a string, a vector, a colour or an enum");
            if matches!(ty, Type::Optional(_)) {
                problem = problem.help("unwrap it: `if let v = optional { } else { }`");
            } else if matches!(ty, Type::Result(_)) {
                problem = problem.help("test it: `if result.ok { } else { }`");
            }
            subject = self.fail(problem);
        }
        // A variable or a field is tested directly, so that each arm narrows it to its variant.
        if is_path(&subject) && matches!(subject.ty, Type::Enum(..)) {
            return subject;
        }
        self.function().let_temporary("subject", subject, out)
    }

    /// The test of whether the subject matches one value of an arm.
    fn arm_test(&mut self, subject: &Expr, value: &ast::Expr, coverage: &mut MatchCoverage) -> Expr {
        // `Enum.Variant` matches by its tag alone, whatever its fields hold.
        if let (Type::Enum(nominal, _), ast::ExprKind::Postfix(base, suffixes)) = (&subject.ty, &value.kind)
            && let (ast::ExprKind::Name(name), [ast::Suffix { kind: SuffixKind::Field(variant), .. }]) =
                (&base.kind, &suffixes[..])
            && let Some(Type::Enum(named, _)) = self.find_type(&ast::Ident { name: name.clone(), span: base.span })
            && named == *nominal
        {
            let tag = self.variant(nominal, variant);
            coverage.tags.extend(tag);
            coverage.has_errors |= tag.is_none();
            return subject
                .clone()
                .extract(0, Type::Float)
                .binary(BinaryOperator::EQUAL, Expr::float(tag.unwrap_or(0).into(), value.span));
        }
        if subject.ty.is_number()
            && let ast::ExprKind::Chain(_, terms) = &value.kind
            && let InfixOperator::Range { inclusive } = terms[0].0.kind
        {
            let range = self.expect(value, &Type::range_of(&subject.ty));
            if subject.ty == Type::Float {
                return Expr::builtin(
                    Intrinsic::RangeContains.builtin(),
                    vec![range, subject.clone()],
                    Type::Bool,
                    value.span,
                );
            }
            let mut block = Vec::new();
            let range = self.function().let_temporary("range", range, &mut block);
            let [start, end] = [0, 1].map(|bound| range.clone().extract(bound, subject.ty.clone()));
            let below = if inclusive { BinaryOperator::LESS_EQUAL } else { BinaryOperator::LESS };
            let tests =
                vec![start.binary(BinaryOperator::LESS_EQUAL, subject.clone()), subject.clone().binary(below, end)];
            return Expr::logical(true, tests).preceded_by(block);
        }
        let value = self.expr(value, Some(&subject.ty));
        coverage.has_errors |= value.ty.is_unknown();
        let value = self.coerce(value, &subject.ty);
        if let Some(&[tag, ..]) = value.as_constant() {
            coverage.tags.insert(tag as u32);
        }
        let test = self.compare(subject.clone(), Operator { kind: BinaryOperator::EQUAL, span: value.span }, value);
        self.coerce(test, &Type::Bool)
    }
}
