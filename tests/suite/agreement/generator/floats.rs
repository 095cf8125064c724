//! Writes operations that give whole floats, and vectors of them.

use super::expressions::BoundedExpr;
use super::types::Type;
use super::{Binding, Generator, MAX_STORED, Variable};

impl Generator {
    pub fn arithmetic(&mut self, size: usize, depth: usize) -> BoundedExpr {
        let ty = &Type::floats(size);
        if self.features.integers && self.one_in(4) {
            return self.floats_from_integers(size, depth);
        }
        if self.features.matrices == Some(size) && self.one_in(2) {
            return self.matrix_product(size, depth);
        }
        // `x`, `y` and `z` are the bounds of `a`, `b` and `k`.
        let (a, x) = self.operand(ty, depth);
        let (b, y) = self.operand(ty, depth);
        let (k, z) = self.operand(&Type::Float, depth);
        match self.rng.below(21) {
            0 | 1 => (format!("({a} + {b})"), x + y),
            2 => (format!("({a} - ({b} - {a}))"), 2.0 * x + y),
            3 => (format!("({a} * {b} - {a})"), x * y + x),
            4 => (format!("({k} * {a})"), x * z),
            5 => (format!("(-{a})"), x),
            6 => (format!("{}({a}, {b})", self.rng.pick(&["min", "max"])), x.max(y)),
            7 => (format!("clamp({a}, {b}, {k})"), x.max(y).max(z)),
            8 => (format!("{}({a} / 4)", self.rng.pick(&["floor", "ceil", "round", "trunc"])), x),
            9 => (format!("{}({a})", self.rng.pick(&["abs", "sign"])), x.max(1.0)),
            10 => (format!("({a} % (abs({b}) + 1))"), x),
            11 => (format!("({a} ** 2)"), x * x),
            12 => (format!("pow({a} % 4, abs({k} % 5))"), 81.0),
            13 => (format!("({a} {} {b})", self.rng.pick(&["&", "|", "^"])), 2.0 * x.max(y).max(1.0)),
            14 => (format!("step({a}, {b})"), 1.0),
            15 => (format!("{}({a}, {b}, 2)", self.rng.pick(&["lerp", "mix"])), 3.0 * (x + y)),
            16 => (format!("({k} - {a})"), x + z),
            17 => (format!("({a} + {k})"), x + z),
            choice => match (size, choice) {
                (1, 18) => (format!("floor(hash({a}) * 64)"), 64.0),
                (1, 19) => (format!("distance({a}, {b})"), x + y),
                (1, _) => (format!("dot(length({a}), {b})"), x * y),
                (2, 18) => (format!("(mat2_rotate({k} * 90) * {a})"), x),
                (2, _) => (format!("{a}.{}", self.rng.pick(&["yx", "perp()"])), x),
                (3, 18) => (format!("(mat3_rotate({k} * 90) * mat3_scale(2, -1) * {a})"), 2.0 * x),
                (3, 19) => (format!("{a}.cross({b})"), 2.0 * x * y),
                (3, _) => (format!("cross({a}, {b})"), 2.0 * x * y),
                (_, 18) => (format!("reflect({a}, sign({b}))"), 9.0 * x),
                _ => (format!("{a}.wzyx"), x),
            },
        }
    }

    /// A float that is not arithmetic on floats.
    pub fn other_float(&mut self, depth: usize) -> BoundedExpr {
        let size = 2 + self.rng.below(3);
        match self.rng.below(10) {
            0 => (format!("({} as float)", self.value(&Type::Bool, depth).0), 1.0),
            1 => {
                let [(a, x), (b, _)] = [(); 2].map(|()| self.operand(&Type::Vector(size), depth));
                (if self.one_in(2) { format!("{a}.dot({b} % 50)") } else { format!("dot({a}, {b} % 50)") }, 200.0 * x)
            }
            2 => {
                let (vector, bound) = self.value(&Type::Vector(size), depth);
                (format!("{vector}[mod({}, {size})]", self.value(&Type::Float, depth).0), bound)
            }
            3 | 9
                if self.repeats == 1
                    && let Some(query) = self.list_query(depth) =>
            {
                (query, MAX_STORED)
            }
            4 | 5 if let Some(size) = self.features.matrices => (self.determinant(size, depth), 60_000.0),
            4..=8 if let Some(increment) = self.increment(&Type::Float, depth) => (increment, MAX_STORED),
            _ => self.construct(&Type::Float, 0),
        }
    }

    /// A float from all of a list, by way of a short lambda whose types are inferred.
    fn list_query(&mut self, depth: usize) -> Option<String> {
        let element_of = |it: Variable| if let Type::List(element) = it.ty { Some(*element) } else { None };
        let elements: Vec<_> = self.visible().into_iter().filter_map(element_of).collect();
        let element = self.pick_if_any(&elements)?;
        let list = self.read(&Type::List(element.clone().into()), depth)?;
        self.repeats *= 100;
        let text = self.in_function(None, |this| {
            let item = this.declare(element, Binding::Fixed);
            match this.rng.below(5) {
                0 => format!("{list}.len"),
                1 | 2 => {
                    let method = this.rng.pick(&["any", "all"]);
                    format!("({list}.{method}({item} => {}) as float)", this.condition(0))
                }
                _ => {
                    let total = this.declare(Type::Float, Binding::Fixed);
                    let term = this.storable(&Type::Float, 1);
                    format!("{list}.reduce(1, ({total}, {item}) => ({total} * 3 + {term}) % 499)")
                }
            }
        });
        self.repeats /= 100;
        Some(text)
    }
}
