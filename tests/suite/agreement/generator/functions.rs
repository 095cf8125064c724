//! Writes functions, methods and lambdas, and calls of them.

use super::types::Type;
use super::{Binding, Generator, Variable};

/// Keeps the iterations of one program far below the limit for an invocation.
const MAX_COST: usize = 1500;

#[derive(Clone)]
pub struct Param {
    pub ty: Type,
    pub is_inout: bool,
}

impl Param {
    pub fn of(ty: Type) -> Param {
        Param { ty, is_inout: false }
    }
}

#[derive(Clone)]
pub struct Function {
    pub name: String,
    /// The type of `this`, in a method.
    receiver: Option<Type>,
    pub params: Vec<Param>,
    result: Option<Type>,
    /// Roughly the loop iterations and calls that one call of it costs.
    cost: usize,
}

impl Generator {
    pub fn function(
        &mut self,
        name: String,
        receiver: Option<Type>,
        params: Vec<Param>,
        result: Option<Type>,
        depth: usize,
    ) -> String {
        self.cost = 1;
        let arrow = result.as_ref().map_or_else(String::new, |ty| format!(" -> {}", self.type_name(ty)));
        let text = self.in_function(result.clone(), |this| {
            let variable = |ty| Variable { name: "this".into(), ty, binding: Binding::Fixed };
            this.scopes.last_mut().unwrap().extend(receiver.clone().map(variable));
            let declare = |Param { ty, is_inout }: &Param| {
                let name = this.declare(ty.clone(), Binding::Assignable);
                format!("{}{name}: {}", if *is_inout { "inout " } else { "" }, this.type_name(ty))
            };
            let params: Vec<_> = params.iter().map(declare).collect();
            format!("fn {name}({}){arrow} {}\n", params.join(", "), this.body(depth))
        });
        self.functions.push(Function { name, receiver, params, result, cost: self.cost });
        text
    }

    /// A function from a float, in any of the forms of a lambda.
    pub fn lambda(&mut self, result: &Type) -> String {
        // It may be called from anywhere, so it gets no loops and no costly calls.
        let repeats = std::mem::replace(&mut self.repeats, 100);
        let text = self.in_function(Some(result.clone()), |this| {
            let param = this.declare(Type::Float, Binding::Assignable);
            match this.rng.below(5) {
                0 => format!("({param}: float) -> {} {}", this.type_name(result), this.body(0)),
                1 => format!("{param} => {}", this.body(0)),
                2 => format!("({param}: float) => {}", this.storable(result, 1)),
                _ => format!("{param} => {}", this.storable(result, 2)),
            }
        });
        self.repeats = repeats;
        text
    }

    /// Writes something in the scope of a new function, which has copies of the variables around it.
    pub fn in_function(&mut self, result: Option<Type>, write: impl FnOnce(&mut Self) -> String) -> String {
        let outer_scopes = self.scopes.clone();
        let outer_result = std::mem::replace(&mut self.result, result);
        let was_in_loop = std::mem::replace(&mut self.in_loop, false);
        for copied in self.scopes.iter_mut().flatten().filter(|it| it.binding == Binding::Assignable) {
            copied.binding = Binding::Fixed;
        }
        self.scopes.push(Vec::new());
        let text = write(self);
        self.scopes = outer_scopes;
        self.result = outer_result;
        self.in_loop = was_in_loop;
        text
    }

    fn body(&mut self, depth: usize) -> String {
        let mut text = self.start_checksum();
        let is_entry = self.result == Some(Type::Vector(4)) && self.scopes.len() == 2;
        if is_entry {
            // With few variables, most statements would have nothing to alias or to assign.
            for _ in 0..if self.features.mutation { 2 + self.rng.below(3) } else { 1 } {
                text += &(self.new_variable() + "\n");
            }
            for _ in 0..if self.features.only_mutation { 3 } else { 1 } {
                text += &self.statements(depth.saturating_sub(1));
                text += &self.call_statement().or_else(|| self.assignment()).map_or_else(String::new, |it| it + "\n");
            }
        }
        text += &self.statements(depth);
        if self.result.is_none() || self.one_in(2) {
            text += &self.assignment().map_or_else(String::new, |it| it + "\n");
        }
        for variable in if is_entry { self.visible() } else { self.scopes.last().unwrap().clone() } {
            if variable.binding != Binding::Captured {
                text += &self.add_to_checksum(&variable).map_or_else(String::new, |it| it + "\n");
            }
        }
        if self.result.is_some() {
            text += &(self.return_statement() + "\n");
        }
        format!("{{\n{text}}}")
    }

    pub fn return_statement(&mut self) -> String {
        let Some(ty) = self.result.clone() else { return "return".into() };
        let value = self.storable(&ty, 1);
        format!("return {}", self.with_checksum(value))
    }

    fn affordable_functions(&self) -> Vec<Function> {
        self.functions.iter().filter(|it| self.cost + it.cost * self.repeats < MAX_COST).cloned().collect()
    }

    /// A call that gives a value of this type.
    pub fn call(&mut self, wanted: &Type, depth: usize) -> Option<String> {
        let mut fitting = self.affordable_functions();
        fitting.retain(|it| it.result.as_ref() == Some(wanted));
        let function = self.pick_if_any(&fitting)?;
        self.call_of(&function, depth)
    }

    /// A call of any function, after the declarations of variables for its `inout` parameters if there are none.
    pub fn call_statement(&mut self) -> Option<String> {
        let function = self.pick_if_any(&self.affordable_functions())?;
        let mut text = String::new();
        for param in function.params.iter().filter(|it| it.is_inout) {
            if self.targets().iter().all(|it| it.ty != param.ty) {
                text += &(self.variable(&param.ty, Binding::Assignable).1 + "\n");
            }
        }
        let call = self.call_of(&function, 1).unwrap_or_default();
        Some(match function.result {
            Some(ty) if !call.is_empty() && !self.one_in(4) => {
                format!("{text}let {}: {} = {call}", self.declare(ty.clone(), Binding::Assignable), self.type_name(&ty))
            }
            Some(_) | None => text + &call,
        })
    }

    fn call_of(&mut self, function: &Function, depth: usize) -> Option<String> {
        self.cost += function.cost * self.repeats;
        let receiver = function.receiver.as_ref().map_or_else(String::new, |ty| self.storable(ty, depth) + ".");
        let mut lent = Vec::new();
        let mut arguments = Vec::new();
        for Param { ty, is_inout } in &function.params {
            arguments.push(if *is_inout {
                let mut targets = self.targets();
                targets.retain(|it| it.ty == *ty && !lent.contains(&it.variable));
                let target = self.pick_if_any(&targets)?;
                lent.push(target.variable.clone());
                self.spell(&target, depth)
            } else {
                self.storable(ty, depth)
            });
        }
        Some(format!("{receiver}{}({})", function.name, arguments.join(", ")))
    }
}
