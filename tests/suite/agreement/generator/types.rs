//! The types of generated programs, and how often each is chosen.

use super::Generator;

pub type Fields = Vec<(&'static str, Type)>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    Signed,
    Unsigned,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Float,
    /// A float that is 0 or 1. The alias analysis follows subscripts that are plain variables, and this can be one.
    Index,
    Bool,
    Vector(usize),
    /// An integer if the size is 1, and otherwise a vector of them.
    Integer(Sign, usize),
    Matrix(usize),
    Pair(Box<Type>, Box<Type>),
    Optional(Box<Type>),
    /// Indexes [`Generator::structs`].
    Struct(usize),
    Enum,
    /// The enum, narrowed. Indexes [`Generator::variants`].
    Variant(usize),
    /// A list of at least two elements.
    List(Box<Type>),
    /// A function from a float to this type.
    Function(Box<Type>),
}

impl Type {
    /// A float, or a vector of them.
    pub fn floats(size: usize) -> Type {
        if size == 1 { Type::Float } else { Type::Vector(size) }
    }

    pub fn is_floats(&self) -> bool {
        matches!(self, Type::Float | Type::Vector(_))
    }

    /// Whether assignment shares it.
    pub fn is_object(&self) -> bool {
        matches!(self, Type::Struct(_) | Type::List(_) | Type::Enum | Type::Variant(_))
    }

    pub fn is_list(&self) -> bool {
        matches!(self, Type::List(_))
    }
}

impl Generator {
    /// A type with no parts but numbers.
    pub fn simple_type(&mut self) -> Type {
        if self.features.only_mutation {
            return if self.one_in(4) { Type::Index } else { Type::Float };
        }
        match self.rng.below(12) {
            0 => Type::Bool,
            1 | 2 => Type::Vector(2 + self.rng.below(3)),
            3..=7 if self.features.integers => self.integer_type(),
            8..=10 if let Some(size) = self.features.matrices => {
                self.rng.pick(&[Type::Matrix(size), Type::Matrix(size), Type::Vector(size)])
            }
            11 if self.features.mutation => Type::Index,
            _ => Type::Float,
        }
    }

    pub fn integer_type(&mut self) -> Type {
        Type::Integer(self.sign(), self.rng.pick(&[1, 1, 1, 1, 2, 3, 4]))
    }

    pub fn sign(&mut self) -> Sign {
        self.rng.pick(&[Sign::Signed, Sign::Unsigned])
    }

    /// A type that is neither a list nor a function.
    pub fn data_type(&mut self, depth: usize) -> Type {
        match self.rng.below(if self.features.mutation { 24 } else { 14 }) {
            0 if depth > 0 => Type::Pair(self.data_type(depth - 1).into(), self.data_type(depth - 1).into()),
            1 if depth > 0 => Type::Optional(self.data_type(0).into()),
            2..=5 if !self.variants.is_empty() => Type::Enum,
            12.. if !self.structs.is_empty() => Type::Struct(self.rng.below(self.structs.len())),
            _ => self.simple_type(),
        }
    }

    pub fn any_type(&mut self) -> Type {
        match self.rng.below(12) {
            0 => Type::Function(self.data_type(0).into()),
            1 => self.list_type(),
            2 | 3 if self.features.mutation => self.list_type(),
            _ => self.data_type(2),
        }
    }

    pub fn list_type(&mut self) -> Type {
        let element = if self.one_in(12) { Type::List(self.data_type(0).into()) } else { self.data_type(1) };
        Type::List(element.into())
    }

    /// Whether a type, or that of any of its parts, passes a test.
    pub fn holds(&self, ty: &Type, test: fn(&Type) -> bool) -> bool {
        let in_fields = |fields: &Fields| fields.iter().any(|(_, field)| self.holds(field, test));
        test(ty)
            || match ty {
                Type::Pair(first, rest) => self.holds(first, test) || self.holds(rest, test),
                Type::Optional(inner) | Type::List(inner) => self.holds(inner, test),
                &Type::Struct(index) => in_fields(&self.structs[index]),
                Type::Enum | Type::Variant(_) => self.variants.iter().any(in_fields),
                Type::Float
                | Type::Index
                | Type::Bool
                | Type::Vector(_)
                | Type::Integer(..)
                | Type::Matrix(_)
                | Type::Function(_) => false,
            }
    }

    /// Whether a list is a part of this type. GPU code cannot take a copy of such a value from the CPU.
    pub fn has_inner_list(&self, ty: &Type) -> bool {
        self.holds(if let Type::List(element) = ty { element } else { ty }, Type::is_list)
    }

    pub fn type_name(&self, ty: &Type) -> String {
        match ty {
            Type::Float | Type::Index => "float".into(),
            Type::Bool => "bool".into(),
            Type::Vector(size) => format!("vec{size}"),
            Type::Integer(Sign::Signed, 1) => "int".into(),
            Type::Integer(Sign::Unsigned, 1) => "uint".into(),
            Type::Integer(Sign::Signed, size) => format!("ivec{size}"),
            Type::Integer(Sign::Unsigned, size) => format!("uvec{size}"),
            Type::Matrix(size) => format!("mat{size}"),
            Type::Pair(first, rest) => format!("({}, {})", self.type_name(first), self.type_name(rest)),
            Type::Optional(inner) => format!("{}?", self.type_name(inner)),
            Type::Struct(index) => format!("Thing{index}_{}", self.seed),
            Type::Enum => format!("Kind_{}", self.seed),
            Type::Variant(index) => format!("Kind_{}.V{index}", self.seed),
            Type::List(element) => format!("list[{}]", self.type_name(element)),
            Type::Function(result) => format!("fn(float) -> {}", self.type_name(result)),
        }
    }
}
