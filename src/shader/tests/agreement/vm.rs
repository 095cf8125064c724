//! Runs cases as bytecode. Each is written as a script's function, and compiled and called through the public API.

use std::collections::BTreeSet;

use super::cases::{BuiltinCall, CallArgument, Case, ResultUsage};
use crate::builtins::{Form, Intrinsic};
use crate::types::{Signedness, Type};
use crate::{Error, Script, Sketch, Value};

pub struct CompiledCases<'a> {
    cases: &'a [Case],
    names: Vec<String>,
    sketch: Sketch,
}

impl<'a> CompiledCases<'a> {
    pub fn new(cases: &'a [Case]) -> Self {
        let import = |case: &Case| {
            let builtin = case.call.builtin;
            Some(format!("import {} {{ {} }}", builtin.namespace?, builtin.name))
        };
        let imports: BTreeSet<String> = cases.iter().filter_map(import).collect();
        let names: Vec<String> = (0..cases.len()).map(|index| format!("case_{index}")).collect();
        let functions = cases.iter().zip(&names).map(|(case, name)| case.script_function(name));
        let source = Vec::from_iter(imports.into_iter().chain(functions)).join("\n");
        let script = Script::compile("cases.rustle", &source).unwrap_or_else(|error| panic!("{error}"));
        let sketch = Sketch::start(&script, &Default::default(), Box::new(())).unwrap();
        CompiledCases { cases, names, sketch }
    }

    /// The slots of a case's result, or `None` for a fault.
    pub fn run(&mut self, index: usize, sample: &[f64]) -> Option<Vec<f64>> {
        let case = &self.cases[index];
        let operands = case.operands.iter().zip(case.split(sample));
        let args: Vec<Value> = operands.map(|(operand, slots)| to_value(&operand.ty, slots)).collect();
        match self.sketch.call(&self.names[index], &args) {
            Ok(result) => Some(to_slots(result)),
            Err(error) => {
                assert!(!matches!(error, Error::Request(_)), "{case} cannot be called: {error}");
                None
            }
        }
    }
}

impl Case {
    /// The case as a function of a script. Its parameters are `x0`, `x1` and so on.
    pub fn script_function(&self, name: &str) -> String {
        let mut params = Vec::new();
        let mut operands = Vec::new();
        for (index, operand) in self.operands.iter().enumerate() {
            params.push(format!("x{index}: {}", operand.ty));
            operands.push(match &operand.constant {
                Some(slots) => constant_source(&operand.ty, slots),
                None => format!("x{index}"),
            });
        }
        let mut result = self.call.result.clone();
        let mut setup = String::new();
        let value = if self.call.builtin.is(Intrinsic::WithComponent) {
            // A script reaches this one only by assigning to a component.
            setup = format!("let copy = {}  copy[{}] = {}  ", operands[0], operands[1], operands[2]);
            "copy".to_owned()
        } else if result == Type::RenderMode {
            // A render mode can leave a script only as text.
            result = Type::String;
            format!("{} as string", self.call.source(&operands))
        } else {
            self.call.source(&operands)
        };
        let body = match self.usage {
            ResultUsage::Returned => format!("return {value}"),
            ResultUsage::Assigned => format!("x0 = {value}  return x0"),
            ResultUsage::Condition => format!("if {value} {{ return true }}  return false"),
            ResultUsage::NegatedCondition => format!("if not {value} {{ return false }}  return true"),
        };
        format!("fn {name}({}) -> {result} {{ {setup}{body} }}", params.join(", "))
    }
}

impl BuiltinCall {
    fn source(&self, operands: &[String]) -> String {
        let argument = |arg: &CallArgument| match arg {
            CallArgument::Operand(index) => operands[*index].clone(),
            CallArgument::Call(call) => call.source(operands),
        };
        let args: Vec<String> = self.args.iter().map(argument).collect();
        let builtin = self.builtin;
        let name = builtin.name;
        match builtin.form {
            Form::Function => format!("{name}({})", args.join(", ")),
            Form::Method => format!("{}.{name}({})", args[0], args[1..].join(", ")),
            Form::Operator if builtin.is(Intrinsic::Component) => format!("{}[{}]", args[0], args[1]),
            Form::Operator if builtin.binary_operator().is_some() => format!("({} {name} {})", args[0], args[1]),
            Form::Operator if matches!(builtin.intrinsic, Some(Intrinsic::Unary(_))) => format!("({name} {})", args[0]),
            Form::Operator if builtin.is(Intrinsic::Splat) => format!("{}({})", self.result, args[0]),
            // What remains is a cast, such as `as bool`.
            Form::Operator => format!("({} as {})", args[0], self.result),
        }
    }
}

/// An expression that the checker folds to this number, vector or matrix.
fn constant_source(ty: &Type, slots: &[f64]) -> String {
    let number = |&number: &f64| match number {
        _ if ty.scalar() == Type::INT => format!("({number})"),
        _ if ty.scalar() == Type::UINT => format!("{number}u"),
        f64::INFINITY => "(1e308 * 10)".to_owned(),
        f64::NEG_INFINITY => "(-1e308 * 10)".to_owned(),
        _ if number.is_nan() => "sqrt(-1)".to_owned(),
        _ => format!("({number:?})"),
    };
    let numbers = Vec::from_iter(slots.iter().map(number)).join(", ");
    if ty.is_number() { numbers } else { format!("{ty}({numbers})") }
}

fn to_value(ty: &Type, mut slots: &[f64]) -> Value {
    if let Type::Record(_) = ty {
        let member = |ty: &Type| to_value(ty, slots.split_off(..ty.slots()).unwrap());
        return Value::List(ty.parts().into_iter().map(member).collect());
    }
    if let Some(signedness) = ty.signedness() {
        let integer = |&slot: &f64| match signedness {
            Signedness::Signed => Value::Int(slot as i32),
            Signedness::Unsigned => Value::Uint(slot as u32),
        };
        return if ty.is_number() { integer(&slots[0]) } else { Value::List(slots.iter().map(integer).collect()) };
    }
    match *slots {
        [truth] if *ty == Type::Bool => Value::Bool(truth != 0.0),
        [number] => Value::Float(number),
        [x, y] => Value::Vec2([x, y]),
        [x, y, z] => Value::Vec3([x, y, z]),
        [r, g, b, a] if *ty == Type::Color => Value::Color([r, g, b, a]),
        [a, b, c, d] if *ty == Type::Mat(2) => Value::Mat2([a, b, c, d]),
        [x, y, z, w] => Value::Vec4([x, y, z, w]),
        _ if *ty == Type::Mat(3) => Value::Mat3(slots.try_into().unwrap()),
        _ => Value::Mat4(slots.try_into().unwrap()),
    }
}

fn to_slots(value: Value) -> Vec<f64> {
    match value {
        Value::Float(number) => vec![number],
        Value::Bool(truth) => vec![truth.into()],
        Value::Int(number) => vec![number.into()],
        Value::Uint(number) => vec![number.into()],
        Value::Mat2(slots) => slots.into(),
        Value::Vec2(slots) => slots.into(),
        Value::Vec3(slots) => slots.into(),
        Value::Vec4(slots) | Value::Color(slots) => slots.into(),
        Value::Mat3(slots) => slots.into(),
        Value::Mat4(slots) => slots.into(),
        Value::String(text) => {
            let width = text.strip_prefix("stroke(").and_then(|rest| rest.strip_suffix(')')?.parse().ok());
            vec![width.unwrap_or_else(|| panic!("`{text}` is not a stroke"))]
        }
        Value::List(components) => components.into_iter().flat_map(to_slots).collect(),
        Value::Void | Value::Dict(_) | Value::None => unreachable!("no case gives {value}"),
    }
}
