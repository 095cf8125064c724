//! Finds the parts of the variables in scope, and writes reads of them and assignments to them.

use super::types::{Fields, Type};
use super::{Binding, Generator};

/// Stands for a subscript until a place is picked, as writing one for every place would be slow.
const SUBSCRIPT: &str = "$";

/// A variable, or a part of one.
#[derive(Clone)]
pub struct Place {
    pub variable: String,
    text: String,
    pub ty: Type,
    is_assignable: bool,
    is_captured: bool,
}

impl Generator {
    fn places(&mut self) -> Vec<Place> {
        let whole = |variable: super::Variable| Place {
            // A loop cannot carry a list from one turn to the next, and a `gpu let` keeps the length of its list.
            is_assignable: match variable.binding {
                Binding::Assignable => !(self.in_loop && self.holds(&variable.ty, Type::is_list)),
                Binding::GpuLet => !variable.ty.is_list(),
                Binding::Fixed | Binding::Captured => false,
            },
            text: variable.name.clone(),
            variable: variable.name,
            ty: variable.ty,
            is_captured: variable.binding == Binding::Captured,
        };
        let mut pending: Vec<_> = self.visible().into_iter().map(whole).collect();
        let mut places = Vec::new();
        while let Some(place) = pending.pop() {
            let can_change = if place.ty.is_object() {
                self.features.mutation && !place.is_captured
            } else {
                place.is_assignable && !self.holds(&place.ty, Type::is_list)
            };
            for (step, ty) in self.steps(&place.ty) {
                pending.push(Place {
                    variable: place.variable.clone(),
                    text: format!("{}{step}", place.text),
                    // GPU code cannot replace a list that is inside something else.
                    is_assignable: can_change && !self.holds(&ty, Type::is_list),
                    is_captured: place.is_captured,
                    ty,
                });
            }
            places.push(place);
        }
        places
    }

    /// The ways from a value to its parts. A vector has so many that one is picked.
    fn steps(&mut self, ty: &Type) -> Vec<(String, Type)> {
        let named = |fields: &Fields| fields.iter().map(|(name, ty)| (format!(".{name}"), ty.clone())).collect();
        match ty {
            &Type::Vector(size) => vec![self.components(size, Type::floats)],
            &Type::Integer(sign, size @ 2..) => vec![self.components(size, |size| Type::Integer(sign, size))],
            &Type::Matrix(size) => {
                let column = if self.one_in(2) { SUBSCRIPT.into() } else { self.rng.below(size).to_string() };
                vec![(format!("[{column}]"), Type::Vector(size))]
            }
            Type::Pair(first, rest) => named(&vec![("first", (**first).clone()), ("rest", (**rest).clone())]),
            &Type::Struct(index) => named(&self.structs[index]),
            &Type::Variant(index) => named(&self.variants[index]),
            Type::List(element) => vec![(format!("[{SUBSCRIPT}]"), (**element).clone())],
            Type::Float
            | Type::Index
            | Type::Bool
            | Type::Integer(..)
            | Type::Optional(_)
            | Type::Enum
            | Type::Function(_) => Vec::new(),
        }
    }

    /// A subscript or a swizzle of a vector.
    fn components(&mut self, size: usize, of_size: impl Fn(usize) -> Type) -> (String, Type) {
        let count = match self.rng.below(4) {
            0 => return (format!("[{SUBSCRIPT}]"), of_size(1)),
            1 => 2 + self.rng.below(size - 1),
            _ => 1,
        };
        let mut letters = ["x", "y", "z", "w"][..size].to_vec();
        let swizzle: String = (0..count).map(|_| letters.remove(self.rng.below(letters.len()))).collect();
        (format!(".{swizzle}"), of_size(count))
    }

    /// The text of a place.
    pub fn spell(&mut self, place: &Place, depth: usize) -> String {
        let mut pieces = place.text.split(SUBSCRIPT);
        let mut text = pieces.next().unwrap().to_owned();
        for piece in pieces {
            let subscript = match self.rng.below(6) {
                0 if depth > 0 => format!("mod({}, 2)", self.value(&Type::Float, depth - 1).0),
                1 if depth > 0 && self.features.integers => {
                    let ty = Type::Integer(self.sign(), 1);
                    format!("{} & 1", self.value(&ty, depth - 1).0)
                }
                _ => self.pure_subscript(),
            };
            text += &(subscript + piece);
        }
        text
    }

    /// A subscript, 0 or 1, that changes nothing and so may be written twice.
    fn pure_subscript(&mut self) -> String {
        let mut options = vec!["0".to_owned(), "1".to_owned()];
        let variables = self.visible();
        let of_type = |ty: Type| variables.iter().filter(move |it| it.ty == ty).map(|it| it.name.clone());
        options.extend(of_type(Type::Index).flat_map(|name| [name.clone(), name]));
        options.extend(of_type(Type::Float).take(1).map(|name| format!("mod({name}, 2)")));
        self.rng.pick(&options)
    }

    /// Reads a value of this type from a variable.
    pub fn read(&mut self, wanted: &Type, depth: usize) -> Option<String> {
        let can_call = depth > 0 && self.repeats == 1;
        // In a program that changes objects, one that the CPU made may be passed on only as a clone.
        let needs_clone = self.features.mutation && self.holds(wanted, Type::is_object);
        let can_clone = matches!(wanted, Type::Struct(_) | Type::List(_));
        let can_clone_captured = can_clone && !self.has_inner_list(wanted);
        let mut places = self.places();
        places.retain(|place| {
            let gives = |ty: &Type| ty == wanted || (ty, wanted) == (&Type::Index, &Type::Float);
            // GPU code must know the length of a list that it copies.
            let is_chosen_list = wanted.is_list() && place.text.contains(SUBSCRIPT);
            (can_clone_captured && !is_chosen_list || !(needs_clone && place.is_captured))
                && (gives(&place.ty)
                    || matches!(&place.ty, Type::Optional(inner) if gives(inner))
                    || matches!(&place.ty, Type::Function(result) if can_call && gives(result)))
        });
        let place = self.pick_if_any(&places)?;
        let mut text = self.spell(&place, depth);
        if place.ty != *wanted {
            if let Type::Optional(_) = place.ty {
                text = format!("({text} ?? {})", self.construct(wanted, 0).0);
            } else if let Type::Function(_) = place.ty {
                text = format!("{text}({})", self.storable(&Type::Float, depth - 1));
            }
        }
        Some(if needs_clone && can_clone && (place.is_captured || self.one_in(6)) { text + ".clone()" } else { text })
    }

    /// The places that may be assigned.
    pub fn targets(&mut self) -> Vec<Place> {
        self.places().into_iter().filter(|it| it.is_assignable).collect()
    }

    /// `++` or `--` on a place of this type, as an expression.
    pub fn increment(&mut self, ty: &Type, depth: usize) -> Option<String> {
        let mut targets = self.targets();
        targets.retain(|it| it.ty == *ty);
        let target = self.pick_if_any(&targets)?;
        let target = self.spell(&target, depth);
        Some(self.rng.pick(&["($++)", "(++$)", "($--)"]).replace('$', &target))
    }

    pub fn assignment(&mut self) -> Option<String> {
        let mut targets = self.targets();
        let is_part = |it: &Place| it.text != it.variable;
        if self.features.mutation && targets.iter().any(is_part) && !self.one_in(4) {
            targets.retain(is_part);
        }
        let place = self.pick_if_any(&targets)?;
        let depth = if self.features.mutation { 1 } else { 2 };
        let (target, value) = (self.spell(&place, depth), self.storable(&place.ty, depth));
        // With few variables, the target itself is a common value, and a change that changes nothing shows no fault.
        let is_idle = value == target && !self.one_in(8);
        let value = if is_idle { self.construct(&place.ty, 0).0 } else { value };
        if self.one_in(3) {
            return Some(format!("{target} = {value}"));
        }
        // A float that grows is reduced by a second statement, which must name the same place. They share a line, so
        // that neither is removed without the other.
        let is_stable = !place.text.contains(SUBSCRIPT) && !self.has_effects(&value);
        Some(match place.ty {
            Type::Integer(sign, size) => self.integer_update(&target, sign, size),
            Type::Matrix(_) if is_stable => self.matrix_update(&target, &value),
            Type::Vector(size) if is_stable && self.features.matrices == Some(size) && self.one_in(2) => {
                format!("{target} *= {}  {target} %= 499", self.small_matrix(size, 0))
            }
            Type::Float | Type::Vector(_) => match self.rng.below(3) {
                0 if is_stable => format!("{target} {}= {value}  {target} %= 499", self.rng.pick(&["+", "-", "*"])),
                0 | 1 => format!("{target} {}= {value} % 3 + 1", self.rng.pick(&["+", "-"])),
                _ => format!("{target} = ({target} * 3 + {value}) % 499"),
            },
            Type::Index
            | Type::Bool
            | Type::Matrix(_)
            | Type::Pair(..)
            | Type::Optional(_)
            | Type::Struct(_)
            | Type::Enum
            | Type::Variant(_)
            | Type::List(_)
            | Type::Function(_) => format!("{target} = {value}"),
        })
    }

    /// Whether an expression may call a function of the program, which could make a name refer to another object.
    fn has_effects(&self, text: &str) -> bool {
        self.functions.iter().any(|it| text.contains(&it.name))
            || self.visible().iter().any(|it| matches!(it.ty, Type::Function(_)) && text.contains(&it.name))
    }
}
