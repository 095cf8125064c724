//! Writes operations on integers. They wrap, so nothing bounds them, and they must agree in every bit.

use super::Generator;
use super::expressions::BoundedExpr;
use super::types::{Sign, Type};

impl Generator {
    /// A whole literal, which takes its type from where it stands.
    pub fn bare_literal(&mut self, sign: Sign) -> String {
        let extremes = match sign {
            Sign::Signed => ["-1", "-7", "-2147483648", "-33", "-16777217"],
            Sign::Unsigned => ["0xffffffff", "0x80000000", "2891336453", "0xffff0000", "4294967294"],
        };
        let common = ["0", "1", "2", "3", "31", "32", "33", "0xff", "65536", "16777217", "747796405", "2147483647"];
        if self.one_in(3) { self.rng.pick(&extremes) } else { self.rng.pick(&common) }.into()
    }

    /// A literal that has an integer type of its own.
    pub fn literal(&mut self, sign: Sign) -> String {
        let digits = self.bare_literal(sign);
        match sign {
            Sign::Signed => format!("int({digits})"),
            Sign::Unsigned => format!("{digits}u"),
        }
    }

    /// What may stand beside an integer or a vector in an operator: another, a scalar or a bare literal.
    fn partner(&mut self, sign: Sign, size: usize, depth: usize) -> String {
        match self.rng.below(4) {
            0 => format!("({})", self.bare_literal(sign)),
            1 => self.value(&Type::Integer(sign, 1), depth).0,
            _ => self.value(&Type::Integer(sign, size), depth).0,
        }
    }

    /// A binary operator and its right operand, which is not a divisor of 0.
    fn operation(&mut self, sign: Sign, size: usize, depth: usize) -> (&'static str, String) {
        let operator = self.rng.pick(&["+", "-", "*", "*", "/", "%", "&", "|", "^", "<<", ">>"]);
        let operand = match operator {
            "/" | "%" if self.one_in(3) => {
                self.rng.pick(&["2", "7", "65536", if sign == Sign::Signed { "(-1)" } else { "0x80000000" }]).into()
            }
            "/" | "%" => format!("({} | 1)", self.value(&Type::Integer(sign, size), depth).0),
            _ => self.partner(sign, size, depth),
        };
        (operator, operand)
    }

    pub fn integer(&mut self, sign: Sign, size: usize, depth: usize) -> String {
        let ty = Type::Integer(sign, size);
        let a = self.value(&ty, depth).0;
        match self.rng.below(18) {
            0..=3 => self.conversion(sign, size, depth),
            4 => format!("({}{a})", self.rng.pick(&["-", "~"])),
            5 => format!("{}({a})", self.rng.pick(&["abs", "sign"])),
            6 => format!("{}({a}, {})", self.rng.pick(&["min", "max"]), self.partner(sign, size, depth)),
            7 => format!("clamp({a}, {}, {})", self.partner(sign, size, depth), self.partner(sign, size, depth)),
            // A shift has the type of its left side, so a bare literal there would take none from the count.
            8 if self.one_in(3) => format!("({} {} {a})", self.literal(sign), self.rng.pick(&["<<", ">>"])),
            8 => format!("({} {} {a})", self.partner(sign, size, depth), self.rng.pick(&["-", "*", "^"])),
            9 if size > 1 => self.construct(&ty, depth).0,
            9 if let Some(increment) = self.increment(&ty, depth) => increment,
            _ => {
                let (operator, b) = self.operation(sign, size, depth);
                format!("({a} {operator} {b})")
            }
        }
    }

    pub fn integer_update(&mut self, target: &str, sign: Sign, size: usize) -> String {
        let (operator, operand) = self.operation(sign, size, 1);
        format!("{target} {operator}= {operand}")
    }

    fn conversion(&mut self, sign: Sign, size: usize, depth: usize) -> String {
        let name = self.type_name(&Type::Integer(sign, size));
        let floats = self.operand(&Type::floats(size), depth).0;
        let from = match self.rng.below(6) {
            0 => {
                let other = if sign == Sign::Signed { Sign::Unsigned } else { Sign::Signed };
                self.value(&Type::Integer(other, size), depth).0
            }
            // The sign of a zero may differ between processors, so this is never one.
            1 => format!("float_bits({floats} + 0.5)"),
            // Scaling by a power of two is exact, and shows whether a conversion cuts and saturates.
            2 => format!("({floats} / 4)"),
            3 => format!("({floats} * {})", self.rng.pick(&["16777216", "1073741824"])),
            _ => floats,
        };
        if self.one_in(3) { format!("({from} as {name})") } else { format!("{name}({from})") }
    }

    pub fn floats_from_integers(&mut self, size: usize, depth: usize) -> BoundedExpr {
        let (sign, name) = (self.sign(), self.type_name(&Type::floats(size)));
        let integers = self.value(&Type::Integer(sign, size), depth).0;
        let text = match self.rng.below(4) {
            // These are the bits of the whole numbers from 256 to 511.
            0 if sign == Sign::Unsigned => format!("bits_float({integers} >> 24 << 15 | 0x43800000)"),
            1 => format!("(({integers} >> 23) as {name})"),
            _ => format!("{name}({integers} % 997)"),
        };
        (text, 997.0)
    }
}
