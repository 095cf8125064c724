//! The half of the program generator that writes expressions. It tracks how large each can be, to keep all exact in f32.

use super::generator::{Generator, MAX_STORED, Type};

/// The text of a value, which needs no brackets around it, and a bound on the size of its numbers.
type BoundedExpr = (String, f64);

/// The product of two such numbers, summed over four components, is still exact in f32.
const MAX_OPERAND: f64 = 2000.0;
/// Keeps the iterations of one program far below the limit for an invocation.
const MAX_COST: usize = 1500;

impl Generator {
    pub fn value(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let found = match self.rng.below(if depth == 0 { 4 } else { 12 }) {
            0..=2 => self.variable_access(ty, depth),
            4 | 5 => self.call(ty, depth - 1),
            6 if !matches!(ty, Type::Function(_) | Type::List(_) | Type::Optional(_) | Type::Pair(..)) => {
                let (condition, _) = self.value(&Type::Bool, depth - 1);
                let (a, a_bound) = self.value(ty, depth - 1);
                let (b, b_bound) = self.value(ty, depth - 1);
                Some((format!("({condition} ? {a} : {b})"), a_bound.max(b_bound)))
            }
            _ => None,
        };
        match found {
            Some((text, bound)) => (text, if ty.is_numeric() { bound } else { 0.0 }),
            None if depth > 0 && ty.is_numeric() && self.rng.below(3) > 0 => self.arithmetic(ty, depth - 1),
            None if depth > 0 && *ty == Type::Float => self.other_float(depth - 1),
            None if depth > 0 && *ty == Type::Bool => (self.predicate(depth - 1), 0.0),
            None => self.construct(ty, depth.saturating_sub(1)),
        }
    }

    fn operand(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let (text, bound) = self.value(ty, depth);
        if bound > MAX_OPERAND { (self.reduced(&text), 101.0) } else { (text, bound) }
    }

    /// A variable, or a part of one.
    fn variable_access(&mut self, wanted: &Type, depth: usize) -> Option<BoundedExpr> {
        let mut pending: Vec<_> = self.visible().into_iter().map(|it| (it.name, it.ty)).collect();
        let mut found = Vec::new();
        while let Some((text, ty)) = pending.pop() {
            match &ty {
                _ if ty == *wanted => found.push(text),
                &Type::Vector(size) => {
                    pending.push((format!("{text}.{}", ["x", "y", "z", "w"][self.rng.below(size)]), Type::Float))
                }
                Type::Pair(first, rest) => {
                    pending.push((format!("{text}.first"), (**first).clone()));
                    pending.push((format!("{text}.rest"), (**rest).clone()));
                }
                &Type::Struct(index) => {
                    pending.extend(self.structs[index].iter().map(|(name, ty)| (format!("{text}.{name}"), ty.clone())))
                }
                Type::Optional(inner) if **inner == *wanted => found.push(format!("({text} ?? $default)")),
                Type::List(element) => pending.push((format!("{text}[mod($float, {text}.len)]"), (**element).clone())),
                Type::Function(result) if depth > 0 && self.repeats == 1 => {
                    pending.push((format!("{text}($float)"), (**result).clone()))
                }
                Type::Float | Type::Bool | Type::Optional(_) | Type::Function(_) => {}
            }
        }
        if found.is_empty() {
            return None;
        }
        let mut text = self.rng.pick(&found);
        // Placeholders are filled only in the access that was picked.
        for (placeholder, ty) in [("$default", wanted), ("$float", &Type::Float)] {
            if text.contains(placeholder) {
                let filling = if depth == 0 { self.construct(ty, 0).0 } else { self.storable(ty, depth - 1) };
                text = text.replace(placeholder, &filling);
            }
        }
        Some((text, MAX_STORED))
    }

    fn call(&mut self, wanted: &Type, depth: usize) -> Option<BoundedExpr> {
        let affordable = self.functions.iter().filter(|it| self.cost + it.cost * self.repeats < MAX_COST);
        let fitting: Vec<_> = affordable.filter(|it| it.result == *wanted).cloned().collect();
        if fitting.is_empty() {
            return self.variable_access(wanted, depth);
        }
        let function = self.rng.pick(&fitting);
        self.cost += function.cost * self.repeats;
        let arguments: Vec<_> = function.params.iter().map(|ty| self.storable(ty, depth)).collect();
        Some((format!("{}({})", function.name, arguments.join(", ")), MAX_STORED))
    }

    fn construct(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        let text = match ty {
            Type::Float => return (self.rng.pick(&["0", "1", "2", "3", "5", "12", "(-1)", "(-7)"]).into(), 12.0),
            Type::Bool => self.rng.pick(&["true", "false"]).into(),
            &Type::Vector(size) => {
                let mut parts = vec![Type::Float; size];
                if size > 2 && self.rng.below(3) == 0 {
                    parts.splice(..2, [Type::Vector(2)]);
                }
                let parts: Vec<_> = parts.iter().map(|part| self.storable(part, depth)).collect();
                return (format!("vec{size}({})", parts.join(", ")), 1000.0);
            }
            Type::Pair(first, rest) => format!("({}, {})", self.storable(first, depth), self.storable(rest, depth)),
            Type::Optional(_) if self.rng.below(3) == 0 => "none".into(),
            Type::Optional(inner) => self.storable(inner, depth),
            &Type::Struct(index) => {
                let fields = self.structs[index].clone();
                let fields: Vec<_> =
                    fields.iter().map(|(name, ty)| format!("{name}: {}", self.storable(ty, depth))).collect();
                format!("({} {{ {} }})", self.type_name(ty), fields.join(", "))
            }
            Type::List(element) => {
                let elements: Vec<_> = (0..=self.rng.below(3)).map(|_| self.storable(element, depth)).collect();
                format!("[{}]", elements.join(", "))
            }
            Type::Function(result) => {
                // A closure may be called from anywhere, so it gets no loops and no costly calls.
                let repeats = std::mem::replace(&mut self.repeats, 100);
                let text = self.signature_and_body(&[Type::Float], result, depth.min(1));
                self.repeats = repeats;
                text
            }
        };
        (text, 0.0)
    }

    fn arithmetic(&mut self, ty: &Type, depth: usize) -> BoundedExpr {
        // `x`, `y` and `z` are the bounds of `a`, `b` and `k`.
        let (a, x) = self.operand(ty, depth);
        let (b, y) = self.operand(ty, depth);
        let (k, z) = self.operand(&Type::Float, depth);
        match self.rng.below(18) {
            0 | 1 => (format!("({a} + {b})"), x + y),
            2 => (format!("({a} - ({b} - {a}))"), 2.0 * x + y),
            3 => (format!("({a} * {b} - {a})"), x * y + x),
            4 => (format!("({k} * {a})"), x * z),
            5 => (format!("(-{a})"), x),
            6 => (format!("{}({a}, {b})", self.rng.pick(&["min", "max"])), x.max(y)),
            7 => (format!("clamp({a}, {b}, {k})"), x.max(y).max(z)),
            8 => (format!("{}({a} / 4)", self.rng.pick(&["floor", "ceil", "round"])), x),
            9 => (format!("{}({a})", self.rng.pick(&["abs", "sign"])), x.max(1.0)),
            10 => (format!("({a} % (abs({b}) + {}))", self.ones(ty)), x),
            11 => (format!("({a} ** 2)"), x * x),
            12 => (format!("pow({a} % 4, abs({k} % 5))"), 81.0),
            13 => (format!("({a} {} {b})", self.rng.pick(&["&", "|", "^"])), 2.0 * x.max(y).max(1.0)),
            14 => (format!("step({a}, {b})"), 1.0),
            15 => (format!("lerp({a}, {b}, 2)"), 3.0 * (x + y)),
            16 if *ty == Type::Vector(3) => (format!("(mat3_rotate({k} * 90) * mat3_scale(2, -1) * {a})"), 2.0 * x),
            _ => match ty {
                Type::Vector(2) => (format!("{a}.{}", self.rng.pick(&["yx", "perp()"])), x),
                Type::Vector(3) => (format!("{a}.cross({b})"), 2.0 * x * y),
                Type::Vector(_) => (format!("{a}.wzyx"), x),
                Type::Float => (format!("floor(hash({a}) * 64)"), 64.0),
                Type::Bool
                | Type::Pair(..)
                | Type::Optional(_)
                | Type::Struct(_)
                | Type::List(_)
                | Type::Function(_) => unreachable!("arithmetic is asked only of numeric types"),
            },
        }
    }

    fn ones(&self, ty: &Type) -> String {
        let &Type::Vector(size) = ty else { return "1".into() };
        format!("vec{size}({})", vec!["1"; size].join(", "))
    }

    /// A float that is not arithmetic on floats.
    fn other_float(&mut self, depth: usize) -> BoundedExpr {
        let size = 2 + self.rng.below(3);
        let counters = self.visible().into_iter().filter(|it| it.is_assignable && it.ty == Type::Float);
        let counters: Vec<_> = counters.map(|it| it.name).collect();
        match self.rng.below(6) {
            0 => (format!("({} as float)", self.value(&Type::Bool, depth).0), 1.0),
            1 => {
                let (a, x) = self.operand(&Type::Vector(size), depth);
                (format!("{a}.dot({} % 50)", self.operand(&Type::Vector(size), depth).0), 200.0 * x)
            }
            2 => {
                let (vector, bound) = self.value(&Type::Vector(size), depth);
                (format!("{vector}[{}]", self.index(&size.to_string(), depth)), bound)
            }
            3..=5 if !counters.is_empty() => {
                let name = self.rng.pick(&counters);
                (self.rng.pick(&["($++)", "(++$)", "($--)"]).replace('$', &name), MAX_STORED)
            }
            _ => self.construct(&Type::Float, 0),
        }
    }

    fn predicate(&mut self, depth: usize) -> String {
        let ty = self.rng.pick(&[Type::Float, Type::Float, Type::Float, Type::Vector(2)]);
        let (ty, operator) = match self.rng.below(10) {
            0 => return format!("(not {})", self.value(&Type::Bool, depth).0),
            1 => {
                let [start, end, x] = [(); 3].map(|()| self.value(&Type::Float, depth).0);
                return format!("({start}{}{end}).contains({x})", self.rng.pick(&[" .. ", " ... "]));
            }
            2..=4 => (Type::Bool, self.rng.pick(&["and", "or", "and", "or", "==", "!="])),
            _ => (ty, self.rng.pick(&["<", "<=", ">", ">=", "==", "!="])),
        };
        // Operands of `and` and `or` are as deep as the whole, or they would mostly be `true` and `false`.
        let depth = depth.max(usize::from(ty == Type::Bool && self.rng.below(2) == 0));
        format!("({} {operator} {})", self.value(&ty, depth).0, self.value(&ty, depth).0)
    }
}
