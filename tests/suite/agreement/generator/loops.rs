//! Writes every form of loop. None runs more than five times.

use super::types::{Sign, Type};
use super::{Binding, Generator};

impl Generator {
    pub fn loop_statement(&mut self, depth: usize) -> String {
        let counter =
            if self.features.integers && !self.one_in(3) { Type::Integer(self.sign(), 1) } else { Type::Float };
        // The variable that the loop runs to is declared outside it.
        let list = self.list_type();
        let over_list = self.one_in(if self.features.mutation { 3 } else { 6 });
        let (bound, declaration) =
            if over_list { self.variable(&list, Binding::Assignable) } else { self.count(&counter) };

        let was_in_loop = std::mem::replace(&mut self.in_loop, true);
        self.repeats *= 5;
        self.cost += self.repeats;
        let text = self.block(depth, |this| match this.rng.below(5) {
            _ if over_list && let Type::List(element) = list => this.list_head(&bound, *element),
            0 | 1 => this.range_head(&bound, &counter),
            2 => this.rng.pick(&["while $-- > 0", "while ++$ < 5"]).replace('$', &bound),
            _ => this.counted_head(&bound, &counter),
        });
        self.repeats /= 5;
        self.in_loop = was_in_loop;
        format!("{declaration}\n{text}")
    }

    /// Declares a variable from 0 to 4, which mostly depends on the arguments.
    fn count(&mut self, ty: &Type) -> (String, String) {
        let value = if self.one_in(4) { "3".into() } else { format!("abs({} % 5)", self.value(ty, 1).0) };
        let name = self.declare(ty.clone(), Binding::Fixed);
        let declaration = format!("let {name}: {} = {value}", self.type_name(ty));
        (name, declaration)
    }

    fn list_head(&mut self, list: &str, element: Type) -> String {
        match self.rng.below(4) {
            0 => format!("for {} in 0..2", self.declare(Type::Index, Binding::Fixed)),
            1 => format!("foreach {} in {list}", self.declare(element, Binding::Fixed)),
            _ => format!("for {} in {list}", self.declare(element, Binding::Fixed)),
        }
    }

    fn range_head(&mut self, count: &str, ty: &Type) -> String {
        let dots = self.rng.pick(&["..", "..."]);
        // An integer range may end on the largest value of its type, past which the counter cannot go.
        let (start, end) = match (self.rng.below(4), ty) {
            (0, Type::Integer(Sign::Signed, _)) => (format!("(0x7fffffff - {count})"), "0x7fffffff"),
            (0, Type::Integer(Sign::Unsigned, _)) => (format!("(0xffffffff - {count})"), "0xffffffff"),
            // This counter is not whole, so the body is not told of it.
            (0, _) => return format!("for fraction in 0.5 {dots} {count}"),
            (1, Type::Float | Type::Integer(Sign::Signed, _)) => (format!("(-{count})"), "0"),
            (2, _) => (count.into(), "2"),
            _ => ("0".into(), count),
        };
        format!("for {} in {start}{dots}{end}", self.declare(ty.clone(), Binding::Fixed))
    }

    fn counted_head(&mut self, count: &str, ty: &Type) -> String {
        // The body may assign such a variable, so a bound that reads it cannot be checked only once.
        let mut indices = self.visible();
        indices.retain(|it| it.ty == Type::Index);
        let counter = self.declare(ty.clone(), Binding::Fixed);
        indices.retain(|it| it.name != counter);
        let count = if counter == count { "4" } else { count };
        let (start, condition, step) = match self.rng.below(7) {
            0 => (count, "> 0".into(), "--"),
            1 => ("0", format!("<= {count}"), self.rng.pick(&["++", " += 2"])),
            2 => ("0", format!("!= {count}"), " += 1"),
            3 if *ty == Type::Integer(Sign::Unsigned, 1) => ("0xfedcba98", format!("> {count}"), " >>= 7"),
            3 | 4 if let (Some(index), Type::Float) = (self.pick_if_any(&indices), ty) => {
                ("0", format!("< {} * 3 + 2", index.name), "++")
            }
            _ => ("0", format!("< {count}"), self.rng.pick(&["++", "++", " += 2"])),
        };
        format!("for let {counter}: {} = {start}; {counter} {condition}; {counter}{step}", self.type_name(ty))
    }
}
