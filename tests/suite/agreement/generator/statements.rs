//! Writes blocks, branches and declarations of variables.

use super::types::{Sign, Type};
use super::{Binding, Generator, Variable};

impl Generator {
    pub fn statements(&mut self, depth: usize) -> String {
        (0..self.rng.below(2 + depth) + depth / 2).map(|_| self.statement(depth) + "\n").collect()
    }

    /// A block, in whose scope `head` may declare variables and write what comes before the brace.
    pub fn block(&mut self, depth: usize, head: impl FnOnce(&mut Self) -> String) -> String {
        self.scopes.push(Vec::new());
        let head = head(self);
        let mut statements = self.statements(depth - 1);
        statements += &self.assignment().map_or_else(String::new, |it| it + "\n");
        for variable in self.scopes.last().unwrap().clone() {
            statements += &self.add_to_checksum(&variable).map_or_else(String::new, |it| it + "\n");
        }
        let can_return = !matches!(self.result, Some(Type::Function(_)));
        let jump = match self.rng.below(14) {
            0 if can_return => self.return_statement() + "\n",
            1 | 2 if self.in_loop => "break\n".into(),
            3 | 4 if self.in_loop => "continue\n".into(),
            _ => String::new(),
        };
        self.scopes.pop();
        format!("{head} {{\n{statements}{jump}}}")
    }

    pub fn plain_block(&mut self, depth: usize) -> String {
        self.block(depth, |_| String::new())
    }

    fn statement(&mut self, depth: usize) -> String {
        let statement = match self.rng.below(if depth == 0 { 12 } else { 26 }) {
            0..=3 => self.assignment(),
            4..=7 => self.call_statement(),
            8 => self.pick_if_any(&self.visible()).and_then(|variable| self.add_to_checksum(&variable)),
            9 if self.one_in(2) => Some(self.destructuring()),
            12..=15 => Some(self.if_chain(depth)),
            16 => Some(self.match_number(depth)),
            17 => Some(self.if_let(depth)),
            18..=20 if !self.variants.is_empty() => Some(self.match_enum(depth)),
            21.. if self.repeats < 20 => Some(self.loop_statement(depth)),
            _ => None,
        };
        statement.unwrap_or_else(|| self.new_variable())
    }

    /// Declares a variable, often of a type that another one has, so that the two may be aliases.
    pub fn new_variable(&mut self) -> String {
        let mut objects = self.visible();
        objects.retain(|it| matches!(it.ty, Type::Struct(_) | Type::List(_) | Type::Enum));
        let other = self.pick_if_any(&objects).filter(|_| self.one_in(3));
        let ty = other.map_or_else(|| self.any_type(), |it| it.ty);
        self.variable(&ty, Binding::Assignable).1
    }

    /// The name of a new variable, and its declaration.
    pub fn variable(&mut self, ty: &Type, binding: Binding) -> (String, String) {
        let value = if let Type::Integer(sign, 1) = *ty
            && self.one_in(6)
        {
            self.bare_literal(sign)
        } else {
            self.storable(ty, if self.holds(ty, Type::is_object) { 1 } else { 2 })
        };
        let name = self.declare(ty.clone(), binding);
        let declaration = format!("let {name}: {} = {value}", self.type_name(ty));
        (name, declaration)
    }

    fn destructuring(&mut self) -> String {
        let (first, rest) = (self.data_type(0), self.data_type(1));
        let (pair, declaration) = self.variable(&Type::Pair(first.clone().into(), rest.clone().into()), Binding::Fixed);
        let [first, rest] = [first, rest].map(|ty| self.declare(ty, Binding::Assignable));
        format!("{declaration}\nlet ({first}, {rest}) = {pair}")
    }

    fn if_chain(&mut self, depth: usize) -> String {
        let arms: Vec<_> = (0..self.rng.pick(&[1, 1, 1, 2, 3]))
            .map(|_| format!("if ({}){}", self.condition(1), self.plain_block(depth)))
            .collect();
        let otherwise = if self.one_in(2) { format!(" else{}", self.plain_block(depth)) } else { String::new() };
        arms.join(" else ") + &otherwise
    }

    fn match_number(&mut self, depth: usize) -> String {
        let ty = if self.features.integers { Type::Integer(self.sign(), 1) } else { Type::Float };
        let subject = self.value(&ty, 1).0;
        let other = if ty == Type::Integer(Sign::Unsigned, 1) { "3" } else { "-1" };
        let other = self.rng.pick(&[other, "2..4", "2...3"]);
        let [first, second, otherwise] = [(); 3].map(|()| self.plain_block(depth));
        format!("match ({subject} % 5) {{\n0, 1 =>{first}\n{other} =>{second}\nelse =>{otherwise}\n}}")
    }

    fn if_let(&mut self, depth: usize) -> String {
        let inner = self.data_type(0);
        let (optional, declaration) = self.variable(&Type::Optional(inner.clone().into()), Binding::Assignable);
        let accept = self.block(depth, |this| format!("if let {} = {optional}", this.declare(inner, Binding::Fixed)));
        format!("{declaration}\n{accept} else{}", self.plain_block(depth))
    }

    /// A `match` or an `is` that narrows a new variable of the enum.
    fn match_enum(&mut self, depth: usize) -> String {
        let (name, declaration) = self.variable(&Type::Enum, Binding::Assignable);
        let narrowed = |this: &mut Self, index: usize, head: &str| {
            this.block(depth, |this| {
                let ty = Type::Variant(index);
                let head = head.replace('$', &this.type_name(&ty));
                this.scopes.last_mut().unwrap().push(Variable { name: name.clone(), ty, binding: Binding::Fixed });
                head
            })
        };
        let first = self.rng.below(self.variants.len());
        let test = match self.rng.below(3) {
            0 => narrowed(self, first, &format!("if {name} is $")),
            1 => format!("match {name} {{\n{}\nelse =>{}\n}}", narrowed(self, first, "$ =>"), self.plain_block(depth)),
            _ => {
                let arms: String = (0..self.variants.len()).map(|index| narrowed(self, index, "$ =>") + "\n").collect();
                format!("match {name} {{\n{arms}}}")
            }
        };
        format!("{declaration}\n{test}")
    }
}
