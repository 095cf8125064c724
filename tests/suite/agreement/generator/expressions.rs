//! Writes a value of any type. It tracks how large each float can be, to keep all exact in f32.

use super::types::{Fields, Type};
use super::{Generator, MAX_STORABLE, MAX_STORED};

/// The text of a value, which needs no brackets around it, and a bound on the size of its floats.
pub type BoundedExpr = (String, f64);

/// The product of two such numbers, summed over four components, is still exact in f32.
const MAX_OPERAND: f64 = 2000.0;

impl Generator {
    pub fn value(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let depth = if self.features.only_mutation && *ty == Type::Float && !self.one_in(3) { 0 } else { depth };
        // Reading an object is what makes an alias, so it is the commonest way to get one.
        let reads = if ty.is_object() { 7 } else { 4 };
        let found = match self.rng.below(if depth == 0 { reads + 1 } else { 13 }) {
            choice if choice < reads => self.read(ty, depth),
            7..=9 if depth > 0 => self.call(ty, depth - 1),
            10 if depth > 0 && !matches!(ty, Type::Function(_) | Type::Optional(_) | Type::Pair(..)) => {
                let condition = self.condition(depth - 1);
                let [(a, a_bound), (b, b_bound)] = [(); 2].map(|()| self.value(ty, depth - 1));
                return (format!("({condition} ? {a} : {b})"), a_bound.max(b_bound));
            }
            _ => None,
        };
        if let Some(text) = found {
            return (text, if ty.is_floats() || matches!(ty, Type::Matrix(_)) { MAX_STORED } else { 0.0 });
        }
        let Some(depth) = depth.checked_sub(1) else { return self.construct(ty, 0) };
        match *ty {
            Type::Float if self.features.only_mutation => self.value(ty, depth),
            Type::Float if self.one_in(3) => self.other_float(depth),
            Type::Vector(_) if self.one_in(3) => self.construct(ty, depth),
            Type::Float => self.arithmetic(1, depth),
            Type::Vector(size) => self.arithmetic(size, depth),
            Type::Integer(sign, size) => (self.integer(sign, size, depth), 0.0),
            Type::Matrix(size) => self.matrix(size, depth),
            Type::Bool => (self.predicate(depth), 0.0),
            Type::Index => (format!("mod({}, 2)", self.value(&Type::Float, depth).0), 1.0),
            Type::Pair(..)
            | Type::Optional(_)
            | Type::Struct(_)
            | Type::Enum
            | Type::Variant(_)
            | Type::List(_)
            | Type::Function(_) => self.construct(ty, depth),
        }
    }

    pub fn operand(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let (text, bound) = self.value(ty, depth);
        if bound > MAX_OPERAND { (self.reduced(&text, ty), 101.0) } else { (text, bound) }
    }

    /// A value that is small enough to keep.
    pub fn storable(&mut self, ty: &Type, depth: usize) -> String {
        let (text, bound) = self.value(ty, depth);
        if bound > MAX_STORABLE { self.reduced(&text, ty) } else { text }
    }

    /// The value reduced by a remainder, to at most 101.
    fn reduced(&mut self, text: &str, ty: &Type) -> String {
        let divisor = self.rng.pick(&[7, 16, 97, 101]);
        if let Type::Matrix(_) = ty {
            self.reduced_matrix(text)
        } else if self.one_in(3) {
            format!("mod({text}, {divisor})")
        } else {
            format!("({text} % {divisor})")
        }
    }

    /// A literal, or a value that is put together from its parts.
    pub fn construct(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let text = match ty {
            Type::Float => return (self.rng.pick(&["0", "1", "2", "3", "5", "12", "(-1)", "(-7)"]).into(), 12.0),
            Type::Index => self.rng.pick(&["0", "1"]).into(),
            Type::Bool => self.rng.pick(&["true", "false"]).into(),
            &Type::Vector(size) => return (self.vector(ty, size, Type::floats, depth), MAX_STORABLE),
            &Type::Integer(sign, 1) => self.literal(sign),
            &Type::Integer(sign, size) => self.vector(ty, size, |size| Type::Integer(sign, size), depth),
            &Type::Matrix(size) => return (self.construct_matrix(size, depth), MAX_STORABLE),
            Type::Pair(first, rest) => format!("({}, {})", self.storable(first, depth), self.storable(rest, depth)),
            Type::Optional(_) if self.one_in(3) => "none".into(),
            Type::Optional(inner) => self.storable(inner, depth),
            &Type::Struct(index) => {
                let mut fields = self.structs[index].clone();
                let base = if fields.len() > 1 && self.one_in(8) { self.read(ty, 0) } else { None };
                fields.truncate(if base.is_some() { 1 } else { fields.len() });
                self.record(ty, &fields, base, depth)
            }
            Type::Enum => {
                let variant = Type::Variant(self.rng.below(self.variants.len()));
                self.construct(&variant, depth).0
            }
            &Type::Variant(index) if self.variants[index].is_empty() => self.type_name(ty),
            &Type::Variant(index) => self.record(ty, &self.variants[index].clone(), None, depth),
            Type::List(element) => {
                let length = self.rng.pick(&[2, 2, 2, 3]);
                if self.one_in(3) {
                    format!("[{}; {length}]", self.storable(element, depth))
                } else {
                    format!("[{}]", Vec::from_iter((0..length).map(|_| self.storable(element, depth))).join(", "))
                }
            }
            Type::Function(result) => self.lambda(result),
        };
        (text, 0.0)
    }

    fn vector(&mut self, ty: &Type, size: usize, of_size: impl Fn(usize) -> Type, depth: usize) -> String {
        let mut parts = vec![of_size(1); if self.one_in(2) { 1 } else { size }];
        if parts.len() > 2 && self.one_in(3) {
            parts.splice(..2, [of_size(2)]);
        }
        let parts: Vec<_> = parts.iter().map(|part| self.storable(part, depth)).collect();
        format!("{}({})", self.type_name(ty), parts.join(", "))
    }

    fn record(&mut self, ty: &Type, fields: &Fields, base: Option<String>, depth: usize) -> String {
        let mut parts: Vec<_> =
            fields.iter().map(|(name, ty)| format!("{name}: {}", self.storable(ty, depth))).collect();
        parts.extend(base.map(|base| format!("..{base}")));
        format!("({} {{ {} }})", self.type_name(ty), parts.join(", "))
    }

    /// A bool that is seldom a constant.
    pub fn condition(&mut self, depth: usize) -> String {
        if self.one_in(4) { self.value(&Type::Bool, depth + 1).0 } else { self.predicate(depth) }
    }

    fn predicate(&mut self, depth: usize) -> String {
        if self.features.only_mutation && !self.one_in(4) {
            let subject = self.read(&Type::Float, 0).unwrap_or_else(|| "1".into());
            return format!("(mod({subject}, {}) == 1)", self.rng.pick(&[2, 3]));
        }
        let number = if self.features.integers && self.one_in(2) {
            self.integer_type()
        } else {
            Type::floats(self.rng.pick(&[1, 1, 1, 2]))
        };
        let (ty, operator) = match self.rng.below(14) {
            0 => return format!("(not {})", self.value(&Type::Bool, depth).0),
            1 => {
                let ty = if let Type::Integer(sign, _) = number { Type::Integer(sign, 1) } else { Type::Float };
                let [start, end, x] = [(); 3].map(|()| self.value(&ty, depth).0);
                return format!("({start}{}{end}).contains({x})", self.rng.pick(&[" .. ", " ... "]));
            }
            2 | 3 if let Some(kind) = self.read(&Type::Enum, depth) => {
                let variant = Type::Variant(self.rng.below(self.variants.len()));
                return format!("({kind} is {})", self.type_name(&variant));
            }
            4 => {
                let ty = self.data_type(0);
                match self.read(&ty, depth).filter(|_| !self.holds(&ty, Type::is_list)) {
                    Some(left) => return format!("({left} == {})", self.value(&ty, depth).0),
                    None => (number, "!="),
                }
            }
            5..=7 => (Type::Bool, self.rng.pick(&["and", "or", "and", "or", "==", "!="])),
            _ => (number, self.rng.pick(&["<", "<=", ">", ">=", "<", ">", "==", "!="])),
        };
        // Operands of `and` and `or` are as deep as the whole, or they would mostly be `true` and `false`.
        let depth = depth.max(usize::from(ty == Type::Bool && self.one_in(2)));
        format!("({} {operator} {})", self.value(&ty, depth).0, self.value(&ty, depth).0)
    }
}
