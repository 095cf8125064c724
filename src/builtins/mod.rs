//! Each built-in once: its signature, its doc line, its CPU body and its GPU lowering.
//!
//! Operators are built-ins too. The checker, the VM, the shader generator, the reference page, the editor's
//! completions and the agreement tests all read this table. [`Builtin`] is one row of it.

mod bounds;
mod colors;
mod constants;
mod dicts;
mod drawing;
mod images;
mod integers;
mod lists;
mod maths;
mod matrices;
mod measures;
mod native;
mod operators;
mod outline;
mod placement;
mod procedural;
mod random;
mod row;
mod signature;
mod strings;
mod text;
mod vectors;

use std::sync::LazyLock;

pub use colors::{css_color, nearest_css_color};
pub use constants::{CONSTANTS, Constant, origin_named, origins};
pub use maths::{floor, remainder};
pub use native::{NativeCall, Settings, World};
pub use placement::{Placement, PlacementMark};
pub use row::{
    Builtin, Cpu, Derivative, DictOp, Division, Effect, Elimination, Gpu, ImageOp, Instruction, Intrinsic, Param,
    ParamRole, ResultRole, Sugar,
};
use row::{fill_by_index, row};
use rustc_hash::FxHashMap;
pub use signature::{Bindings, Form, Pattern, TypeVariable};
pub use text::text_layout;

use crate::types::Type;

static TABLE: LazyLock<Vec<Builtin>> = LazyLock::new(|| {
    let sections = [
        ("Operators", operators::rows()),
        ("Maths", maths::rows()),
        ("Vectors and colours", vectors::rows()),
        ("Matrices and transforms", matrices::rows()),
        ("Whole numbers", integers::rows()),
        ("Noise", procedural::rows()),
        ("Chance", random::rows()),
        ("Colour spaces and gradients", colors::rows()),
        ("Lists", lists::rows()),
        ("Dictionaries", dicts::rows()),
        ("Strings, results and files", strings::rows()),
        ("Drawing and input", drawing::rows().into_iter().chain(placement::rows()).collect()),
        ("Fonts and text", text::rows()),
        ("Measuring shapes", measures::rows()),
        ("Images", images::rows()),
    ];
    let titled = |(section, rows): (_, Vec<_>)| rows.into_iter().map(move |row| Builtin { section, ..row });
    sections.into_iter().flat_map(titled).collect()
});

static BY_NAME: LazyLock<FxHashMap<&str, Vec<&Builtin>>> = LazyLock::new(|| {
    let mut by_name = FxHashMap::<_, Vec<_>>::default();
    for builtin in all() {
        by_name.entry(builtin.name).or_default().push(builtin);
    }
    by_name
});

static BY_INTRINSIC: LazyLock<FxHashMap<Intrinsic, Vec<&Builtin>>> = LazyLock::new(|| {
    let mut by_intrinsic = FxHashMap::<_, Vec<_>>::default();
    for builtin in all() {
        if let Some(intrinsic) = builtin.intrinsic {
            by_intrinsic.entry(intrinsic).or_default().push(builtin);
        }
    }
    by_intrinsic
});

impl Intrinsic {
    /// Its rows, in the order in which they are tried.
    pub fn overloads(self) -> &'static [&'static Builtin] {
        &BY_INTRINSIC[&self]
    }

    /// Its first row. That of an operator is the one for floats.
    pub fn builtin(self) -> &'static Builtin {
        self.overloads()[0]
    }

    /// The first of its rows that takes operands of these types as they are, and the type of the result.
    pub fn overload_for<'t>(
        self,
        types: impl ExactSizeIterator<Item = &'t Type> + Clone,
    ) -> Option<(&'static Builtin, Type)> {
        self.overloads().iter().find_map(|&builtin| Some((builtin, builtin.exact_result(types.clone())?)))
    }
}

impl Builtin {
    /// The type of its result, if these types match its parameters with no conversion.
    pub fn exact_result<'t>(&self, types: impl ExactSizeIterator<Item = &'t Type>) -> Option<Type> {
        let mut bindings = Bindings::default();
        let matches = self.params.len() == types.len()
            && self.params.iter().zip(types).all(|(param, ty)| bindings.bind(&param.pattern, ty));
        if matches { bindings.resolve(&self.result) } else { None }
    }

    /// Whether it takes any number of arguments of any types, and joins them as text.
    pub fn is_variadic(&self) -> bool {
        matches!(self.intrinsic, Some(Intrinsic::Fail | Intrinsic::Print(_) | Intrinsic::ToString))
    }
}

pub fn all() -> &'static [Builtin] {
    &TABLE
}

/// The overloads of a name, in the order in which they are tried.
pub fn named(name: &str, form: Form) -> impl Iterator<Item = &'static Builtin> + Clone + use<> {
    BY_NAME.get(name).into_iter().flatten().copied().filter(move |builtin| builtin.form == form)
}
