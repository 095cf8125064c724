//! The notation of the table's signatures, and matching types against them.
//!
//! `name(x: float) -> float` is a function, `canvas::name(..)` one in a namespace, and `vec2.name(..)` a method.
//! `(+)(a: N, b: N) -> N` is an operator, and `(name)(..)` something that only the compiler calls.
//!
//! | Letter | Stands for |
//! |---|---|
//! | `N` | a float, a vector or a colour; floats may be mixed with one kind of vector |
//! | `F` | a float or a vector |
//! | `V` | a vector |
//! | `C` | a vector or a colour |
//! | `M` | a matrix |
//! | `P` | any type that does not refer to the heap |
//! | `T`, `U` | any type |

use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Function,
    Method,
    Operator,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Exact(Type),
    Letter(char),
    List(Box<Pattern>),
    Result(Box<Pattern>),
    Function(Vec<Pattern>, Box<Pattern>),
    /// A struct that the language defines, such as `Input`.
    Named(&'static str),
}

/// What the letters of a signature stand for in one call.
#[derive(Clone, Debug, Default)]
pub struct Bindings(Vec<(char, Type)>);

impl Bindings {
    pub fn letters(&self) -> &[(char, Type)] {
        &self.0
    }

    fn get(&self, letter: char) -> Option<&Type> {
        self.0.iter().find(|(bound, _)| *bound == letter).map(|(_, ty)| ty)
    }

    /// Whether a type fits a pattern, given the letters bound so far. It binds new ones.
    pub fn bind(&mut self, pattern: &Pattern, ty: &Type) -> bool {
        match (pattern, ty) {
            (Pattern::Exact(Type::Shape(None)), Type::Shape(_)) => true,
            (Pattern::Exact(exact), _) => exact == ty,
            (Pattern::Letter(letter), _) => self.bind_letter(*letter, ty),
            (Pattern::List(element), Type::List(inner) | Type::Array(inner, _)) => {
                // A list is shared and can be changed, so its elements must be of the very type: circles are no `list[shape]`.
                if let Pattern::Exact(exact) = &**element { exact == &**inner } else { self.bind(element, inner) }
            }
            (Pattern::Result(value), Type::Result(inner)) => self.bind(value, inner),
            (Pattern::Function(params, result), Type::Function(signature)) => {
                let takes_them = params.len() == signature.params.len()
                    && params.iter().zip(&signature.params).all(|(param, ty)| self.bind(param, ty));
                // The result is bound regardless, as a function that takes something wider may still do.
                self.bind(result, &signature.result) && takes_them
            }
            (Pattern::Named(name), Type::Struct(nominal)) => *name == &*nominal.name,
            (Pattern::List(_) | Pattern::Result(_) | Pattern::Function(..) | Pattern::Named(_), _) => false,
        }
    }

    fn bind_letter(&mut self, letter: char, ty: &Type) -> bool {
        let fits = match letter {
            'N' => matches!(ty, Type::Float | Type::Vec(_) | Type::Color),
            'F' => matches!(ty, Type::Float | Type::Vec(_)),
            'V' => matches!(ty, Type::Vec(_)),
            'C' => matches!(ty, Type::Vec(_) | Type::Color),
            'M' => matches!(ty, Type::Mat(_)),
            'P' => *ty != Type::Void && !ty.holds_references(),
            _ => *ty != Type::Void,
        };
        match self.0.iter_mut().find(|(bound, _)| *bound == letter) {
            _ if !fits => return false,
            None => self.0.push((letter, ty.clone())),
            Some((_, bound)) if letter == 'N' && *bound == Type::Float => *bound = ty.clone(),
            Some((_, bound)) => return bound == ty || letter == 'N' && *ty == Type::Float,
        }
        true
    }

    /// The type that a pattern stands for, once all its letters are bound.
    pub fn resolve(&self, pattern: &Pattern) -> Option<Type> {
        Some(match pattern {
            Pattern::Exact(ty) => ty.clone(),
            Pattern::Letter(letter) => self.get(*letter)?.clone(),
            Pattern::List(element) => Type::list(self.resolve(element)?),
            Pattern::Result(value) => Type::result(self.resolve(value)?),
            Pattern::Function(params, result) => {
                let params = params.iter().map(|param| self.resolve(param)).collect::<Option<_>>()?;
                Type::function(params, self.resolve(result)?)
            }
            Pattern::Named(_) => return None,
        })
    }
}

pub struct ParsedSignature {
    pub name: &'static str,
    pub form: Form,
    pub namespace: Option<&'static str>,
    pub params: Vec<(&'static str, Pattern)>,
    pub result: Pattern,
}

/// Reads a signature. The table is fixed text that every test loads, so a slip in it may panic.
pub fn parse(signature: &'static str) -> ParsedSignature {
    let (namespace, mut rest) = signature.split_once("::").map_or((None, signature), |(name, rest)| (Some(name), rest));
    let mut params = Vec::new();
    let (form, name) = if eat(&mut rest, "(") {
        let (symbol, after) = rest.split_once(')').expect("an operator ends with a bracket");
        rest = after;
        (Form::Operator, symbol)
    } else if rest.split('(').next().is_some_and(|head| head.contains('.')) {
        params.push(("this", pattern(&mut rest)));
        eat(&mut rest, ".");
        (Form::Method, word(&mut rest))
    } else {
        (Form::Function, word(&mut rest))
    };
    params.extend(bracketed(&mut rest, |rest| {
        let name = word(rest);
        eat(rest, ":");
        (name, pattern(rest))
    }));
    ParsedSignature { name, form, namespace, params, result: result(&mut rest) }
}

fn eat(rest: &mut &'static str, prefix: &str) -> bool {
    rest.trim_start().strip_prefix(prefix).map(|after| *rest = after.trim_start()).is_some()
}

fn word(rest: &mut &'static str) -> &'static str {
    let (word, after) = rest.split_at(rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(rest.len()));
    assert!(!word.is_empty(), "a name is missing before `{after}`");
    *rest = after;
    word
}

fn bracketed<T>(rest: &mut &'static str, item: impl Fn(&mut &'static str) -> T) -> Vec<T> {
    let mut items = Vec::new();
    eat(rest, "(");
    while !eat(rest, ")") {
        items.push(item(rest));
        eat(rest, ",");
    }
    items
}

fn result(rest: &mut &'static str) -> Pattern {
    if eat(rest, "->") { pattern(rest) } else { Pattern::Exact(Type::Void) }
}

fn pattern(rest: &mut &'static str) -> Pattern {
    let enclosed = |rest: &mut &'static str, open, close| {
        eat(rest, open);
        let inner = Box::new(pattern(rest));
        eat(rest, close);
        inner
    };
    match word(rest) {
        "list" => Pattern::List(enclosed(rest, "[", "]")),
        "res" => Pattern::Result(enclosed(rest, "<", ">")),
        "fn" => Pattern::Function(bracketed(rest, pattern), Box::new(result(rest))),
        letter if letter.len() == 1 => Pattern::Letter(letter.as_bytes()[0].into()),
        name => Type::named(name).map_or(Pattern::Named(name), Pattern::Exact),
    }
}
