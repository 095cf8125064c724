//! Help for what people bring from p5.js, JavaScript, GLSL and Rust. It only adds to an error, and never changes what is
//! accepted.
//!
//! [`names`] says what stands for a name here, and [`calls`] how a whole call is rewritten. Both are tables of what a
//! user might have typed, so they are written as text. The tests compile all the code in them.

pub mod calls;
pub mod names;
#[cfg(test)]
mod tests;

use self::calls::FailedCall;
use self::names::Advice;
use super::scope::{NAMESPACES, resolve_builtin};
use super::{Checker, unknown};
use crate::builtins::{self, Form};
use crate::diagnostic::Problem;
use crate::ir::Expr;
use crate::source::Span;
use crate::types::{INPUT, Type};

impl Checker<'_> {
    /// Adds a row's advice to the error about the name at this span.
    pub fn advise(&mut self, problem: Problem, advice: Advice, span: Span) -> Problem {
        match advice {
            Advice::Rename(ours) => {
                problem.fix(format!("it is called `{ours}` here{}", self.imports_for([ours])), span, ours)
            }
            Advice::Input(field) => match self.variable_of_struct(INPUT, span) {
                Some(input) => problem.fix("it comes with the input", span, format!("{input}.{field}")),
                None => problem.help(format!("`on_update` has it as `input.{field}`, and can pass it on")),
            },
            Advice::Help(help) => problem.help(format!("{help}{}", self.imports_for(quoted_code(help)))),
        }
    }

    /// What stands for a foreign value that has been reported. With its type, the code around it is still checked.
    pub fn stand_in(&mut self, ty: Option<Type>, span: Span) -> Expr {
        match ty.filter(|ty| *ty != Type::Void && !self.is_statement(span)) {
            Some(ty) => self.coerce(unknown(span), &ty),
            None => unknown(span),
        }
    }

    /// The imports that some code needs and this file lacks, as the end of a help. It is empty if there are none.
    fn imports_for<'c>(&self, code: impl IntoIterator<Item = &'c str>) -> String {
        let mut missing: Vec<&str> = code.into_iter().flat_map(free_names).collect();
        missing.retain(|name| !self.module().imported.contains_key(*name) && resolve_builtin(name, None).is_none());
        missing.sort_unstable();
        missing.dedup();
        let mut imports = Vec::new();
        // Backwards, so that an origin comes from `coords` and not from `shapes`.
        for namespace in NAMESPACES.into_iter().rev() {
            let names: Vec<_> =
                missing.extract_if(.., |name| resolve_builtin(name, Some(namespace)).is_some()).collect();
            if !names.is_empty() {
                imports.push(format!("`import {namespace} {{ {} }}`", names.join(", ")));
            }
        }
        if imports.is_empty() { String::new() } else { format!(" (after {})", imports.join(" and ")) }
    }
}

/// The type that a foreign call will have once it is mended, if that is plain.
pub fn result_of(call: &FailedCall) -> Option<Type> {
    let operands: Vec<&Expr> = call.receiver.into_iter().chain(call.values).collect();
    let types = || operands.iter().map(|value| &value.ty);
    let (form, advice) = match call.receiver {
        Some(receiver) => (Form::Method, names::for_member(&receiver.ty, call.name)),
        None => (Form::Function, names::for_name(call.name)),
    };
    let renamed = if let Some(Advice::Rename(ours)) = advice { Some(ours) } else { call.name.strip_prefix("Math.") };
    if renamed == Some("vec2") {
        return Some(if call.values.len() == 3 { Type::Vec(3) } else { Type::VEC2 });
    }
    if names::gives_like_vector(call.name) {
        return types().next().filter(|ty| matches!(ty, Type::Vec(_))).cloned();
    }
    let listed = names::type_of(call.name).filter(|_| call.receiver.is_none());
    listed.or_else(|| builtins::named(renamed?, form).find_map(|builtin| builtin.exact_result(types())))
}

/// What a help has between backticks.
fn quoted_code(help: &str) -> impl Iterator<Item = &str> {
    help.split('`').skip(1).step_by(2)
}

/// Splits code into its words, each with the text before and after it.
fn words(code: &str) -> impl Iterator<Item = (&str, &str, &str)> {
    let is_in_word = |c: char| c.is_alphanumeric() || c == '_';
    let mut end = 0;
    std::iter::from_fn(move || {
        let start = end + code[end..].find(is_in_word)?;
        end = code[start..].find(|c| !is_in_word(c)).map_or(code.len(), |length| start + length);
        Some((&code[..start], &code[start..end], &code[end..]))
    })
}

/// The names that code looks up in its scope. Members are left out, and so are named arguments and their styles.
fn free_names(code: &str) -> impl Iterator<Item = &str> {
    let is_free = |(before, _, after): &(&str, &str, &str)| {
        let is_style = before.ends_with(": ") && !after.starts_with('(');
        !before.ends_with(['.', '"']) && !after.starts_with(':') && !is_style
    };
    words(code).filter(is_free).map(|(_, word, _)| word)
}
