//! Each built-in once: its signature, its doc line, its CPU body and its GPU lowering.
//!
//! Operators are built-ins too. The checker, the VM, the shader generator, the reference page, the editor's
//! completions and the agreement tests all read this table.

mod constants;
mod drawing;
mod lists;
mod maths;
mod matrices;
mod native;
mod operators;
mod procedural;
mod signature;
mod strings;
mod vectors;

use std::sync::LazyLock;

pub use constants::{CONSTANTS, FILL};
pub use drawing::segment;
pub use maths::{floor, remainder};
pub use native::{Call, Settings, World};
use rustc_hash::FxHashMap;
pub use signature::{Bindings, Form, Pattern};

use crate::heap::Fault;
use crate::types::ShapeKind;

#[derive(Debug)]
pub struct Builtin {
    /// A function's or method's name, or an operator's symbol.
    pub name: &'static str,
    pub form: Form,
    /// The namespace that it must be imported from.
    pub namespace: Option<&'static str>,
    /// A method's receiver comes first.
    pub params: Vec<(&'static str, Pattern)>,
    pub result: Pattern,
    /// As the table spells it.
    pub signature: &'static str,
    pub doc: &'static str,
    /// The heading that it is listed under.
    pub section: &'static str,
    pub cpu: Cpu,
    pub gpu: Gpu,
    pub effect: Effect,
}

type Body = fn(args: &[f64], out: &mut [f64]) -> Result<(), Fault>;

/// How the CPU computes a built-in. The `Each` kinds work component by component, and repeat a float operand
/// to match a vector.
#[derive(Clone, Copy, Debug)]
pub enum Cpu {
    Each1(fn(f64) -> f64),
    Each2(fn(f64, f64) -> f64),
    Each3(fn(f64, f64, f64) -> f64),
    /// As `Each2`, failing with this message when a component of the second operand is zero.
    Dividing(fn(f64, f64) -> f64, &'static str),
    /// From the slots of all the arguments to the slots of the result.
    Pure(fn(args: &[f64], out: &mut [f64])),
    /// As `Pure`, but it may fail.
    Fallible(Body),
    /// It needs the heap or the world.
    Native(fn(&mut Call) -> Result<(), Fault>),
    /// It takes a function, so it is written in the language: the body, with the parameters in scope.
    Script(&'static str),
    /// The checker turns it into plain IR, so no back end meets it.
    Sugar(Sugar),
    /// The VM has an instruction for it.
    Instruction(Instruction),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sugar {
    /// The arguments side by side.
    Compose,
    /// The same slots as another type.
    Retype,
    Length,
    Shape(ShapeKind),
    /// `shape.in(dx, dy)`
    Offset,
    Ok,
    Error,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Instruction {
    Push,
    Backdrop,
    Previous,
}

/// How a shader computes a built-in. Where the CPU body is an `Each` kind, operands may mix floats and vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gpu {
    /// It does not.
    None,
    Unary(naga::UnaryOperator),
    /// WGSL's own operator. A comparison of vectors holds when it holds for every component.
    Binary(naga::BinaryOperator),
    /// WGSL's own function, which means the same.
    Math(naga::MathFunction),
    /// A function of `shaders/maths.wgsl`, for where WGSL has none or means something else. One with the suffix
    /// `_vec2` (and so on, by the first operand's type) is preferred; an `Each` kind otherwise goes by component.
    Helper(&'static str),
    /// `==` (true) or `!=` (false) on two values of any one type.
    Equality(bool),
    /// `vector[index]`, with the index clamped.
    Component,
    /// A bool as 0 or 1.
    FromBool,
    /// The renderer's `previous`.
    Previous,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Effect {
    None,
    /// It changes its receiver, a list, and keeps the length.
    Reorders,
    /// It changes the length of its receiver, a list.
    Resizes,
    /// It reads or changes something outside the script's values.
    World,
}

impl Builtin {
    /// Whether [`Builtin::evaluate`] can compute it.
    pub fn is_pure(&self) -> bool {
        self.is_componentwise() || matches!(self.cpu, Cpu::Pure(_) | Cpu::Fallible(_))
    }

    pub fn is_componentwise(&self) -> bool {
        matches!(self.cpu, Cpu::Each1(_) | Cpu::Each2(_) | Cpu::Each3(_) | Cpu::Dividing(..))
    }

    /// Whether GPU code can use it.
    pub fn fits_gpu(&self) -> bool {
        match self.cpu {
            Cpu::Sugar(Sugar::Ok | Sugar::Error) => false,
            Cpu::Sugar(Sugar::Shape(kind)) => kind.is_instanced(),
            Cpu::Sugar(_) => true,
            Cpu::Script(_) => self.effect == Effect::None && !matches!(self.result, Pattern::List(_)),
            _ => self.gpu != Gpu::None || self.params.is_empty() && self.is_pure(),
        }
    }

    /// Whether a parameter is an angle that may be reduced by whole turns.
    pub fn is_angle(&self, param: usize) -> bool {
        self.params[param].0 == "degrees"
    }

    /// Computes a pure built-in from the slots of each argument.
    pub fn evaluate(&self, args: &[&[f64]], out: &mut [f64]) -> Result<(), Fault> {
        let operand = |arg: usize, component: usize| args[arg][component.min(args[arg].len() - 1)];
        let components = out.iter_mut().enumerate();
        match self.cpu {
            Cpu::Each1(body) => components.for_each(|(at, out)| *out = body(operand(0, at))),
            Cpu::Each2(body) => components.for_each(|(at, out)| *out = body(operand(0, at), operand(1, at))),
            Cpu::Each3(body) => {
                components.for_each(|(at, out)| *out = body(operand(0, at), operand(1, at), operand(2, at)));
            }
            Cpu::Dividing(_, message) if args[1].contains(&0.0) => return Err(Fault::new(message)),
            Cpu::Dividing(body, _) => components.for_each(|(at, out)| *out = body(operand(0, at), operand(1, at))),
            Cpu::Pure(body) => body(&args.concat(), out),
            Cpu::Fallible(body) => body(&args.concat(), out)?,
            _ => return Err(Fault::new(format!("`{}` has no value before the script runs", self.name))),
        }
        Ok(())
    }

    fn gpu(self, gpu: Gpu) -> Self {
        Builtin { gpu, ..self }
    }

    fn math(self, function: naga::MathFunction) -> Self {
        self.gpu(Gpu::Math(function))
    }

    fn helper(self, name: &'static str) -> Self {
        self.gpu(Gpu::Helper(name))
    }

    fn effect(self, effect: Effect) -> Self {
        Builtin { effect, ..self }
    }
}

/// One row of the table. See [`signature`] for the notation.
fn entry(signature: &'static str, doc: &'static str, cpu: Cpu) -> Builtin {
    let signature::Parsed { name, form, namespace, params, result } = signature::parse(signature);
    Builtin {
        name,
        form,
        namespace,
        params,
        result,
        signature,
        doc,
        section: "",
        cpu,
        gpu: Gpu::None,
        effect: Effect::None,
    }
}

static TABLE: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    let sections = [
        ("Operators", operators::entries()),
        ("Maths", maths::entries()),
        ("Vectors and colours", vectors::entries()),
        ("Matrices and transforms", matrices::entries()),
        ("Noise, chance and colour spaces", procedural::entries()),
        ("Lists", lists::entries()),
        ("Strings, results and files", strings::entries()),
        ("Drawing and input", drawing::entries()),
    ];
    let titled = |(section, entries): (_, Vec<_>)| entries.into_iter().map(move |entry| Builtin { section, ..entry });
    sections.into_iter().flat_map(titled).collect()
});

static BY_NAME: LazyLock<FxHashMap<&str, Vec<&Builtin>>> = LazyLock::new(|| {
    let mut by_name = FxHashMap::<_, Vec<_>>::default();
    for builtin in all() {
        by_name.entry(builtin.name).or_default().push(builtin);
    }
    by_name
});

pub fn all() -> &'static [Builtin] {
    &TABLE
}

/// The overloads of a name, in the order in which they are tried.
pub fn named(name: &str, form: Form) -> impl Iterator<Item = &'static Builtin> + Clone + use<> {
    BY_NAME.get(name).into_iter().flatten().copied().filter(move |builtin| builtin.form == form)
}
