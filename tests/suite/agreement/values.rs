//! The generator's expressions.

use super::generator::{Generator, STORED, Type};

/// The text of a value, which needs no brackets around it, and a bound on the size of its numbers.
type Bounded = (String, f64);

/// The product of two such numbers, summed over four components, is still exact in f32.
const OPERAND: f64 = 2000.0;
/// Keeps the iterations of one program far below the limit for an invocation.
const MOST_COST: usize = 1500;

impl Generator {
    pub fn value(&mut self, ty: &Type, depth: usize) -> Bounded {
        let found = match self.dice.below(if depth == 0 { 4 } else { 12 }) {
            0..=2 => self.place(ty, depth),
            4 | 5 => self.call(ty, depth - 1),
            6 if !matches!(ty, Type::Function(_) | Type::List(_) | Type::Optional(_) | Type::Pair(..)) => {
                let (condition, a, b) =
                    (self.value(&Type::Bool, depth - 1), self.value(ty, depth - 1), self.value(ty, depth - 1));
                Some((format!("({} ? {} : {})", condition.0, a.0, b.0), a.1.max(b.1)))
            }
            _ => None,
        };
        let is_number = matches!(ty, Type::Float | Type::Vector(_));
        match found {
            Some((text, bound)) => (text, if is_number { bound } else { 0.0 }),
            None if depth > 0 && is_number && self.dice.below(3) > 0 => self.arithmetic(ty, depth - 1),
            None if depth > 0 && *ty == Type::Float => self.measure(depth - 1),
            None if depth > 0 && *ty == Type::Bool => (self.test(depth - 1), 0.0),
            None => self.construct(ty, depth.saturating_sub(1)),
        }
    }

    fn operand(&mut self, ty: &Type, depth: usize) -> Bounded {
        let (text, bound) = self.value(ty, depth);
        if bound > OPERAND { (self.wrapped(&text), 101.0) } else { (text, bound) }
    }

    /// A variable, or a part of one.
    fn place(&mut self, wanted: &Type, depth: usize) -> Option<Bounded> {
        let mut open: Vec<_> = self.visible().into_iter().map(|it| (it.name, it.ty)).collect();
        let mut found = Vec::new();
        while let Some((text, ty)) = open.pop() {
            match &ty {
                _ if ty == *wanted => found.push(text),
                &Type::Vector(size) => {
                    open.push((format!("{text}.{}", ["x", "y", "z", "w"][self.dice.below(size)]), Type::Float))
                }
                Type::Pair(first, rest) => open
                    .extend([(format!("{text}.first"), (**first).clone()), (format!("{text}.rest"), (**rest).clone())]),
                &Type::Struct(index) => {
                    open.extend(self.structs[index].iter().map(|(name, ty)| (format!("{text}.{name}"), ty.clone())))
                }
                Type::Optional(inner) if **inner == *wanted => found.push(format!("({text} ?? $default)")),
                Type::List(element) => open.push((format!("{text}[mod($float, {text}.len)]"), (**element).clone())),
                Type::Function(result) if depth > 0 && self.repeats == 1 => {
                    open.push((format!("{text}($float)"), (**result).clone()))
                }
                _ => {}
            }
        }
        let mut text = (!found.is_empty()).then(|| self.dice.pick(&found))?;
        for (gap, ty) in [("$default", wanted), ("$float", &Type::Float)] {
            if text.contains(gap) {
                let filling = if depth == 0 { self.construct(ty, 0).0 } else { self.stored(ty, depth - 1) };
                text = text.replace(gap, &filling);
            }
        }
        Some((text, STORED))
    }

    fn call(&mut self, wanted: &Type, depth: usize) -> Option<Bounded> {
        let affordable = self.functions.iter().filter(|it| self.cost + it.cost * self.repeats < MOST_COST);
        let fitting: Vec<_> = affordable.filter(|it| it.result == *wanted).cloned().collect();
        let Some(function) = (!fitting.is_empty()).then(|| self.dice.pick(&fitting)) else {
            return self.place(wanted, depth);
        };
        self.cost += function.cost * self.repeats;
        let arguments: Vec<_> = function.params.iter().map(|ty| self.stored(ty, depth)).collect();
        Some((format!("{}({})", function.name, arguments.join(", ")), STORED))
    }

    fn construct(&mut self, ty: &Type, depth: usize) -> Bounded {
        let text = match ty {
            Type::Float => return (self.dice.pick(&["0", "1", "2", "3", "5", "12", "(-1)", "(-7)"]).into(), 12.0),
            Type::Bool => self.dice.pick(&["true", "false"]).into(),
            &Type::Vector(size) => {
                let mut parts = vec![Type::Float; size];
                if size > 2 && self.dice.below(3) == 0 {
                    parts.splice(..2, [Type::Vector(2)]);
                }
                let parts: Vec<_> = parts.iter().map(|part| self.stored(part, depth)).collect();
                return (format!("vec{size}({})", parts.join(", ")), 1000.0);
            }
            Type::Pair(first, rest) => format!("({}, {})", self.stored(first, depth), self.stored(rest, depth)),
            Type::Optional(_) if self.dice.below(3) == 0 => "none".into(),
            Type::Optional(inner) => self.stored(inner, depth),
            &Type::Struct(index) => {
                let fields = self.structs[index].clone();
                let fields: Vec<_> =
                    fields.iter().map(|(name, ty)| format!("{name}: {}", self.stored(ty, depth))).collect();
                format!("({} {{ {} }})", self.spell(ty), fields.join(", "))
            }
            Type::List(element) => {
                let elements: Vec<_> = (0..=self.dice.below(3)).map(|_| self.stored(element, depth)).collect();
                format!("[{}]", elements.join(", "))
            }
            Type::Function(result) => {
                // A closure may be called from anywhere, so it gets no loops and no dear calls.
                let repeats = std::mem::replace(&mut self.repeats, 100);
                let text = self.signature_and_body(&[Type::Float], result, depth.min(1));
                self.repeats = repeats;
                text
            }
        };
        (text, 0.0)
    }

    fn arithmetic(&mut self, ty: &Type, depth: usize) -> Bounded {
        let ((a, x), (b, y), (k, z)) =
            (self.operand(ty, depth), self.operand(ty, depth), self.operand(&Type::Float, depth));
        match self.dice.below(18) {
            0 | 1 => (format!("({a} + {b})"), x + y),
            2 => (format!("({a} - ({b} - {a}))"), 2.0 * x + y),
            3 => (format!("({a} * {b} - {a})"), x * y + x),
            4 => (format!("({k} * {a})"), x * z),
            5 => (format!("(-{a})"), x),
            6 => (format!("{}({a}, {b})", self.dice.pick(&["min", "max"])), x.max(y)),
            7 => (format!("clamp({a}, {b}, {k})"), x.max(y).max(z)),
            8 => (format!("{}({a} / 4)", self.dice.pick(&["floor", "ceil", "round"])), x),
            9 => (format!("{}({a})", self.dice.pick(&["abs", "sign"])), x.max(1.0)),
            10 => (format!("({a} % (abs({b}) + {}))", self.ones(ty)), x),
            11 => (format!("({a} ** 2)"), x * x),
            12 => (format!("pow({a} % 4, abs({k} % 5))"), 81.0),
            13 => (format!("({a} {} {b})", self.dice.pick(&["&", "|", "^"])), 2.0 * x.max(y).max(1.0)),
            14 => (format!("step({a}, {b})"), 1.0),
            15 => (format!("lerp({a}, {b}, 2)"), 3.0 * (x + y)),
            16 if *ty == Type::Vector(3) => (format!("(mat3_rotate({k} * 90) * mat3_scale(2, -1) * {a})"), 2.0 * x),
            _ => match ty {
                Type::Vector(2) => (format!("{a}.{}", self.dice.pick(&["yx", "perp()"])), x),
                Type::Vector(3) => (format!("{a}.cross({b})"), 2.0 * x * y),
                Type::Vector(_) => (format!("{a}.wzyx"), x),
                _ => (format!("floor(hash({a}) * 64)"), 64.0),
            },
        }
    }

    fn ones(&self, ty: &Type) -> String {
        match *ty {
            Type::Vector(size) => format!("vec{size}({})", vec!["1"; size].join(", ")),
            _ => "1".into(),
        }
    }

    /// A float that is not arithmetic on floats.
    fn measure(&mut self, depth: usize) -> Bounded {
        let size = 2 + self.dice.below(3);
        let counters = self.visible().into_iter().filter(|it| it.is_assignable && it.ty == Type::Float);
        let counters: Vec<_> = counters.map(|it| it.name).collect();
        match self.dice.below(6) {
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
                let name = self.dice.pick(&counters);
                (self.dice.pick(&["($++)", "(++$)", "($--)"]).replace('$', &name), STORED)
            }
            _ => self.construct(&Type::Float, 0),
        }
    }

    fn test(&mut self, depth: usize) -> String {
        let ty = self.dice.pick(&[Type::Float, Type::Float, Type::Float, Type::Vector(2)]);
        let (ty, operator) = match self.dice.below(10) {
            0 => return format!("(not {})", self.value(&Type::Bool, depth).0),
            1 => {
                let [start, end, x] = [(); 3].map(|()| self.value(&Type::Float, depth).0);
                return format!("({start}{}{end}).contains({x})", self.dice.pick(&[" .. ", " ... "]));
            }
            2..=4 => (Type::Bool, self.dice.pick(&["and", "or", "and", "or", "==", "!="])),
            _ => (ty, self.dice.pick(&["<", "<=", ">", ">=", "==", "!="])),
        };
        // Operands of `and` and `or` are as deep as the whole, or they would mostly be `true` and `false`.
        let depth = depth.max(usize::from(ty == Type::Bool && self.dice.below(2) == 0));
        format!("({} {operator} {})", self.value(&ty, depth).0, self.value(&ty, depth).0)
    }
}
