//! A seeded generator of well-typed programs that fit the GPU.
//!
//! Every float that they compute is whole and below 2^24, so f32 and f64 must agree exactly, and no branch can go
//! another way because of rounding. Integers use all of their 32 bits.
//!
//! | File | What it writes |
//! |---|---|
//! | `types`, `declarations`, `functions` | Types, the top level, and functions with their calls |
//! | `statements`, `loops` | Statements, one to a line |
//! | `places` | The parts of variables, to read and to assign |
//! | `expressions`, `floats`, `integers`, `matrices` | Values |
//! | `checksums` | The statements that make a function's result depend on its variables |

mod checksums;
mod declarations;
mod expressions;
mod floats;
mod functions;
mod integers;
mod loops;
mod matrices;
mod places;
mod statements;
mod types;

use self::functions::Function;
use self::types::{Fields, Type};
use super::device::Rng;

/// No float in a variable, an argument or a result is larger than this, even after every `++` that can reach it.
const MAX_STORED: f64 = 2000.0;
/// A float that may be larger than this is reduced by a remainder before it is stored.
const MAX_STORABLE: f64 = 1000.0;

/// Ordinary names, contextual keywords, and names that the shading languages reserve or that the compiler uses itself.
const NAMES: &str = "a b c d n x y p q t x_2 θ größe _2 __x main f32 u32 i32 vec2f mat2x2f array select all loop var \
    switch target filter uniform smooth half sample gl_x value choice result undecided running inputs lists table \
    remainder power iTime inout ptr private tag copy";

/// What one program may use. Each leaves some features out, so that it uses the others densely enough to combine them.
#[derive(Clone, Copy)]
struct Features {
    integers: bool,
    /// The size of its matrices, if it has any.
    matrices: Option<usize>,
    enums: bool,
    inout: bool,
    gpu_lets: bool,
    /// Whether it changes structs and lists. Most of its variables are then of such types.
    mutation: bool,
    /// Whether it does little else: its only numbers are floats, with no arithmetic but that of their updates.
    only_mutation: bool,
}

#[derive(Clone, Copy, PartialEq)]
enum Binding {
    Assignable,
    /// It is not assigned, though the objects that it refers to may be changed.
    Fixed,
    /// A top-level `let` or `const`. GPU code may change nothing in it.
    Captured,
    GpuLet,
}

#[derive(Clone)]
struct Variable {
    name: String,
    ty: Type,
    binding: Binding,
}

struct Generator {
    rng: Rng,
    /// The suffix of every top-level name, so that many programs fit in one script.
    seed: u64,
    features: Features,
    structs: Vec<Fields>,
    /// The variants of the program's enum. It is empty until that is declared.
    variants: Vec<Fields>,
    functions: Vec<Function>,
    scopes: Vec<Vec<Variable>>,
    /// The result type of the current function.
    result: Option<Type>,
    /// How often the current statement may run in one call.
    repeats: usize,
    /// What the current function has cost so far.
    cost: usize,
    in_loop: bool,
}

/// The name of a program's entry, which takes three floats and gives a `vec4`.
pub fn entry(seed: u64) -> String {
    format!("main_{seed}")
}

pub fn program(seed: u64) -> String {
    // A driver's time grows much faster than a program's length, so few are long.
    let max_length = if seed.is_multiple_of(100) { 20_000 } else { 3_000 };
    // The features are chosen once, or those that make a program longer would be rare.
    let mut rng = Rng::new(!seed);
    let only_mutation = rng.below(3) == 0;
    let features = Features {
        integers: !only_mutation && rng.below(2) == 0,
        matrices: (!only_mutation && rng.below(4) == 0).then(|| rng.pick(&[2, 2, 3, 4])),
        enums: rng.below(4) == 0,
        inout: rng.below(2) == 0,
        gpu_lets: rng.below(3) == 0,
        mutation: only_mutation || rng.below(2) == 0,
        only_mutation,
    };
    let attempt = |attempt: u64| {
        let mut generator = Generator {
            rng: Rng::new(seed << 16 | attempt),
            seed,
            features,
            structs: Vec::new(),
            variants: Vec::new(),
            functions: Vec::new(),
            scopes: vec![Vec::new()],
            result: None,
            repeats: 1,
            cost: 0,
            in_loop: false,
        };
        generator.declarations()
    };
    (0..).map(attempt).find(|text| (max_length / 4..max_length).contains(&text.len())).unwrap()
}

impl Generator {
    fn one_in(&mut self, count: usize) -> bool {
        self.rng.below(count) == 0
    }

    fn pick_if_any<T: Clone>(&mut self, options: &[T]) -> Option<T> {
        (!options.is_empty()).then(|| self.rng.pick(options))
    }

    /// Adds a variable to the innermost scope. It may shadow an outer one.
    fn declare(&mut self, ty: Type, binding: Binding) -> String {
        let scope = self.scopes.last_mut().unwrap();
        let free: Vec<_> = NAMES.split(' ').filter(|name| scope.iter().all(|it| it.name != *name)).collect();
        let name = self.rng.pick(&free).to_owned();
        let binding = if matches!(ty, Type::Function(_)) { Binding::Fixed } else { binding };
        scope.push(Variable { name: name.clone(), ty, binding });
        name
    }

    /// The variables in scope that are not shadowed.
    fn visible(&self) -> Vec<Variable> {
        let mut visible = Vec::<Variable>::new();
        for variable in self.scopes.iter().rev().flatten() {
            if visible.iter().all(|it| it.name != variable.name) {
                visible.push(variable.clone());
            }
        }
        visible
    }
}
