//! The notation of the table's signatures, and matching types against them.
//!
//! `name(x: float) -> float` is a function, `canvas::name(..)` one in a namespace, and `vec2.name(..)` a method.
//! `(+)(a: N, b: N) -> N` is an operator, and `(name)(..)` something that only the compiler calls. A capital letter is
//! a [`TypeVariable`]. `F as int` is `F` with its numbers converted, and `X[]` is what indexing an `X` gives.

use strum::{EnumString, IntoStaticStr};

use crate::types::{Signedness, Type};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    Function,
    Method,
    Operator,
}

/// A letter in a signature, which stands for one type throughout a call.
#[derive(Clone, Copy, Debug, PartialEq, EnumString, IntoStaticStr)]
pub enum TypeVariable {
    /// A float, a vector or a colour. It lets floats mix with one kind of vector.
    #[strum(serialize = "N")]
    Numeric,
    /// An `int` or a vector of them, which mix in the same way.
    #[strum(serialize = "I")]
    Signed,
    /// A `uint` or a vector of them, which mix in the same way.
    #[strum(serialize = "UI")]
    Unsigned,
    /// Any integer or vector of them.
    #[strum(serialize = "Z")]
    Integral,
    /// Any vector, a colour or a matrix.
    #[strum(serialize = "X")]
    Indexable,
    #[strum(serialize = "F")]
    FloatOrVector,
    #[strum(serialize = "V")]
    Vector,
    #[strum(serialize = "C")]
    VectorOrColor,
    #[strum(serialize = "M")]
    Matrix,
    /// A number or a string.
    #[strum(serialize = "K")]
    Key,
    /// Any type that does not refer to the heap.
    #[strum(serialize = "P")]
    HeapFree,
    #[strum(serialize = "T")]
    Any,
    /// Any type, which may differ from that of `T`.
    #[strum(serialize = "U")]
    AnyOther,
}

impl TypeVariable {
    pub fn letter(self) -> &'static str {
        self.into()
    }

    /// Whether a number may stand for each component of a vector.
    pub fn mixes_numbers(self) -> bool {
        matches!(self, Self::Numeric | Self::Signed | Self::Unsigned)
    }

    fn admits(self, ty: &Type) -> bool {
        match self {
            Self::Signed => ty.signedness() == Some(Signedness::Signed),
            Self::Unsigned => ty.signedness() == Some(Signedness::Unsigned),
            Self::Integral => ty.is_integral(),
            Self::Indexable => ty.indexed_part().is_some(),
            Self::Numeric => matches!(ty, Type::Float | Type::Vec(_) | Type::Color),
            Self::FloatOrVector => matches!(ty, Type::Float | Type::Vec(_)),
            Self::Vector => matches!(ty, Type::Vec(_)),
            Self::VectorOrColor => matches!(ty, Type::Vec(_) | Type::Color),
            Self::Matrix => matches!(ty, Type::Mat(_)),
            Self::Key => ty.is_key(),
            Self::HeapFree => *ty != Type::Void && !ty.holds_references(),
            Self::Any | Self::AnyOther => *ty != Type::Void,
        }
    }
}

/// The type of a parameter or a result, which may hold type variables.
#[derive(Clone, Debug, PartialEq)]
pub enum Pattern {
    Exact(Type),
    Variable(TypeVariable),
    /// A number or a vector of the variable's size, whose numbers are of this type.
    Converted(TypeVariable, Type),
    /// A component or a column of the variable.
    Part(TypeVariable),
    List(Box<Pattern>),
    Dict(Box<[Pattern; 2]>),
    Pair(Box<[Pattern; 2]>),
    /// An optional of the variable, or the variable itself if that is an optional already.
    Optional(TypeVariable),
    Result(Box<Pattern>),
    Function(Vec<Pattern>, Box<Pattern>),
    /// A struct that the language defines, such as `Input`.
    Named(&'static str),
}

/// What the type variables of a signature stand for in one call.
#[derive(Clone, Debug, Default)]
pub struct Bindings(Vec<(TypeVariable, Type)>);

impl Bindings {
    pub fn variables(&self) -> &[(TypeVariable, Type)] {
        &self.0
    }

    fn get(&self, variable: TypeVariable) -> Option<&Type> {
        self.0.iter().find(|(bound, _)| *bound == variable).map(|(_, ty)| ty)
    }

    /// Whether a type fits a pattern, given the variables bound so far. It binds new ones.
    pub fn bind(&mut self, pattern: &Pattern, ty: &Type) -> bool {
        match (pattern, ty) {
            (Pattern::Exact(Type::Shape(None)), Type::Shape(_)) => true,
            (Pattern::Exact(exact), _) => exact == ty,
            (Pattern::Variable(variable), _) => self.bind_variable(*variable, ty),
            (Pattern::Converted(..) | Pattern::Part(_) | Pattern::Optional(_), _) => {
                self.resolve(pattern).as_ref() == Some(ty)
            }
            (Pattern::List(element), Type::List(inner) | Type::Array(inner, _)) => {
                // A list is shared and can be changed, so its elements must be of the very type: circles are no
                // `list[shape]`.
                if let Pattern::Exact(exact) = &**element { exact == &**inner } else { self.bind(element, inner) }
            }
            (Pattern::Dict(patterns), Type::Dict(types)) => {
                patterns.iter().zip(&**types).all(|(pattern, ty)| self.bind(pattern, ty))
            }
            (Pattern::Pair(halves), Type::Record(record)) if record.name.is_none() => {
                halves.iter().zip(&record.members).all(|(half, (_, ty))| self.bind(half, ty))
            }
            (Pattern::Result(value), Type::Result(inner)) => self.bind(value, inner),
            (Pattern::Function(params, result), Type::Function(signature)) => {
                let takes_them = params.len() == signature.params.len()
                    && signature.inout.is_empty()
                    && params.iter().zip(&signature.params).all(|(param, ty)| self.bind(param, ty));
                // The result is bound regardless, as a function that takes something wider may still do.
                self.bind(result, &signature.result) && takes_them
            }
            (Pattern::Named(name), Type::Struct(nominal)) => *name == &*nominal.name,
            (
                Pattern::List(_)
                | Pattern::Dict(_)
                | Pattern::Pair(_)
                | Pattern::Result(_)
                | Pattern::Function(..)
                | Pattern::Named(_),
                _,
            ) => false,
        }
    }

    fn bind_variable(&mut self, variable: TypeVariable, ty: &Type) -> bool {
        if !variable.admits(ty) {
            return false;
        }
        let mixes = variable.mixes_numbers();
        match self.0.iter_mut().find(|(bound, _)| *bound == variable) {
            None => self.0.push((variable, ty.clone())),
            Some((_, bound)) if mixes && bound.is_number() => *bound = ty.clone(),
            Some((_, bound)) => return bound == ty || mixes && ty.is_number(),
        }
        true
    }

    /// The type that a pattern stands for, once all its variables are bound.
    pub fn resolve(&self, pattern: &Pattern) -> Option<Type> {
        Some(match pattern {
            Pattern::Exact(ty) => ty.clone(),
            Pattern::Variable(variable) => self.get(*variable)?.clone(),
            Pattern::Converted(variable, scalar) => scalar.with_components(self.get(*variable)?.slots()),
            Pattern::Part(variable) => self.get(*variable)?.indexed_part()?.0,
            Pattern::List(element) => Type::list(self.resolve(element)?),
            Pattern::Dict(parts) => Type::dict(self.resolve(&parts[0])?, self.resolve(&parts[1])?),
            Pattern::Optional(variable) => {
                let ty = self.get(*variable)?.clone();
                if matches!(ty, Type::Optional(_)) { ty } else { Type::optional(ty) }
            }
            Pattern::Pair(halves) => Type::pair(self.resolve(&halves[0])?, self.resolve(&halves[1])?),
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

/// Reads a signature. The table is fixed text that every test loads, so a mistake in it may panic.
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
    if rest.starts_with('(') {
        return Pattern::Pair(bracketed(rest, pattern).try_into().expect("a pair has two halves"));
    }
    match word(rest) {
        "list" => Pattern::List(enclosed(rest, "[", "]")),
        "dict" => Pattern::Dict(Box::new([*enclosed(rest, "[", ","), *enclosed(rest, "", "]")])),
        "res" => Pattern::Result(enclosed(rest, "<", ">")),
        "fn" => Pattern::Function(bracketed(rest, pattern), Box::new(result(rest))),
        letter if let Ok(variable) = letter.parse() => {
            if eat(rest, "as ") {
                Pattern::Converted(variable, Type::named(word(rest)).expect("a conversion is to a number"))
            } else if eat(rest, "?") {
                Pattern::Optional(variable)
            } else if eat(rest, "[]") {
                Pattern::Part(variable)
            } else {
                Pattern::Variable(variable)
            }
        }
        name => Type::named(name).map_or(Pattern::Named(name), Pattern::Exact),
    }
}
