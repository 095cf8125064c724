//! A function that gives floats keeps a checksum of its variables and adds it to its result, so that a wrong value
//! anywhere changes the answer. Each variable is added by a statement of its own.

use super::types::{Fields, Type};
use super::{Generator, Variable};

/// Bounds the length of a statement, and so the size of its sum.
const MAX_TERMS: usize = 6;

impl Generator {
    fn has_checksum(&self) -> bool {
        self.result.as_ref().is_some_and(Type::is_floats)
    }

    pub fn start_checksum(&self) -> String {
        if self.has_checksum() { "let sum = 0\n".into() } else { String::new() }
    }

    pub fn with_checksum(&self, value: String) -> String {
        if self.has_checksum() { format!("({value} + sum) % 997") } else { value }
    }

    pub fn add_to_checksum(&mut self, variable: &Variable) -> Option<String> {
        let terms = if self.has_checksum() { self.terms(&variable.name, &variable.ty) } else { Vec::new() };
        (!terms.is_empty()).then(|| format!("sum = (sum * 7 + {}) % 997", self.weighted_sum(terms)))
    }

    /// The function that gives a checksum of the enum, whose fields can be read only once it is narrowed.
    pub fn enum_checksum(&mut self) -> String {
        let mut arms = String::new();
        for index in 0..self.variants.len() {
            let mut terms = self.terms("kind", &Type::Variant(index));
            terms.push(index.to_string());
            let sum = self.weighted_sum(terms);
            arms += &format!("{} => {{ return ({sum}) % 997 }}\n", self.type_name(&Type::Variant(index)));
        }
        format!(
            "fn sum_{}(kind: {}) -> float {{\nmatch kind {{\n{arms}}}\n}}\n",
            self.seed,
            self.type_name(&Type::Enum)
        )
    }

    fn weighted_sum(&mut self, mut terms: Vec<String>) -> String {
        while terms.len() > MAX_TERMS {
            terms.remove(self.rng.below(terms.len()));
        }
        let weighted = |(term, weight)| if weight == 1 { term } else { format!("{term} * {weight}") };
        terms.into_iter().zip(1..).map(weighted).collect::<Vec<_>>().join(" + ")
    }

    /// Floats that between them depend on all of a value.
    fn terms(&mut self, text: &str, ty: &Type) -> Vec<String> {
        let weights = |size: usize| format!("vec{size}({})", ["1", "2", "3", "5"][..size].join(", "));
        let named = |fields: &Fields| fields.iter().map(|(name, ty)| (format!("{text}.{name}"), ty.clone())).collect();
        let parts: Vec<(String, Type)> = match ty {
            Type::Float | Type::Index => return vec![text.into()],
            Type::Bool => return vec![format!("({text} as float)")],
            &Type::Vector(size) => return vec![format!("dot({text}, {})", weights(size))],
            // The remainder by an odd number depends on every bit.
            Type::Integer(_, 1) => return vec![format!("float({text} % 997)")],
            Type::Enum => return vec![format!("sum_{}({text})", self.seed)],
            &Type::Integer(_, size) => vec![(format!("vec{size}({text} % 997)"), Type::Vector(size))],
            &Type::Matrix(size) => vec![(format!("{text} * {}", weights(size)), Type::Vector(size))],
            Type::Pair(first, rest) => named(&vec![("first", (**first).clone()), ("rest", (**rest).clone())]),
            Type::Optional(inner) => vec![(format!("({text} ?? {})", self.construct(inner, 0).0), (**inner).clone())],
            &Type::Struct(index) => named(&self.structs[index]),
            &Type::Variant(index) => named(&self.variants[index]),
            Type::List(element) => (0..2).map(|index| (format!("{text}[{index}]"), (**element).clone())).collect(),
            Type::Function(result) => vec![(format!("{text}(2)"), (**result).clone())],
        };
        parts.iter().flat_map(|(text, ty)| self.terms(text, ty)).collect()
    }
}
