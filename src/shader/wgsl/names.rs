//! The one owner of names. A name changes only if WGSL forbids it, or if it would hide something in use.

use std::borrow::Cow;
use std::collections::BTreeMap;

use naga::common::wgsl::TryToWgsl;
use naga::keywords::wgsl::{BUILTIN_IDENTIFIER_SET, RESERVED_SET};
use naga::{Block, Expression, Module, RelationalFunction, Statement, TypeInner};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::shader::Ty;

/// What the printer may write anywhere, beyond the types that [`is_type_name`] knows.
const ALWAYS_IN_USE: [&str; 13] = [
    "bool",
    "f32",
    "i32",
    "u32",
    "array",
    "ptr",
    "bitcast",
    "function",
    "private",
    "uniform",
    "storage",
    "read",
    "read_write",
];

/// The names that are visible at some point of the text.
#[derive(Default)]
pub struct Scope<'a> {
    taken: FxHashSet<Cow<'a, str>>,
    declared: Vec<Cow<'a, str>>,
    /// The last suffix tried for each name, so that many alike cost no more than one each.
    suffixes: FxHashMap<Cow<'a, str>, u32>,
}

impl<'a> Scope<'a> {
    pub fn reserve(&mut self, name: &'a str) {
        self.taken.insert(name.into());
    }

    pub fn declare(&mut self, wanted: &'a str) -> Cow<'a, str> {
        let mut name = legal(wanted);
        if is_type_name(&name) || ALWAYS_IN_USE.contains(&&*name) {
            name.to_mut().push('_');
        }
        if self.taken.contains(&name) {
            let suffix = self.suffixes.entry(name.clone()).or_insert(1);
            let stem = name.trim_end_matches('_').to_owned();
            while self.taken.contains(&name) {
                *suffix += 1;
                name = format!("{stem}_{suffix}").into();
            }
        }
        self.taken.insert(name.clone());
        self.declared.push(name.clone());
        name
    }

    /// A mark to pass to [`Scope::leave`] at the end of a block.
    pub fn enter(&self) -> usize {
        self.declared.len()
    }

    pub fn leave(&mut self, mark: usize) {
        for name in self.declared.drain(mark..) {
            self.taken.remove(&name);
        }
    }
}

fn is_type_name(name: &str) -> bool {
    let generic = name.strip_suffix(['f', 'i', 'u']).unwrap_or(name);
    ["vec", "mat", "texture", "sampler"].iter().any(|prefix| name.starts_with(prefix))
        && BUILTIN_IDENTIFIER_SET.contains(generic)
}

/// The nearest identifier that WGSL accepts.
fn legal(wanted: &str) -> Cow<'_, str> {
    let mut name = Cow::Borrowed(wanted);
    if !wanted.chars().all(unicode_ident::is_xid_continue) {
        let words = wanted.split(|c| !unicode_ident::is_xid_continue(c)).filter(|word| !word.is_empty());
        name = words.collect::<Vec<_>>().join("_").into();
    }
    let letters = name.trim_start_matches('_');
    let underscores = name.len() - letters.len();
    match letters.chars().next() {
        None => "unnamed".into(),
        Some(_) if underscores > 1 => format!("_{letters}").into(),
        Some(first) if underscores == 0 && !unicode_ident::is_xid_start(first) => format!("_{letters}").into(),
        Some(_) if RESERVED_SET.contains(&name) => format!("{name}_").into(),
        Some(_) => name,
    }
}

/// The name of the WGSL function that an expression is written as a call of.
pub fn builtin_name(expression: &Expression) -> Option<&'static str> {
    use naga::{DerivativeAxis as Axis, DerivativeControl as Control, ImageQuery, SampleLevel};
    Some(match *expression {
        Expression::Math { fun, .. } => return fun.try_to_wgsl(),
        Expression::Select { .. } => "select",
        Expression::Relational { fun: RelationalFunction::All, .. } => "all",
        Expression::Relational { fun: RelationalFunction::Any, .. } => "any",
        Expression::ArrayLength(_) => "arrayLength",
        Expression::ImageLoad { .. } => "textureLoad",
        Expression::ImageQuery { query, .. } => match query {
            ImageQuery::Size { .. } => "textureDimensions",
            ImageQuery::NumLevels => "textureNumLevels",
            ImageQuery::NumLayers => "textureNumLayers",
            ImageQuery::NumSamples => "textureNumSamples",
        },
        Expression::ImageSample { level, .. } => match level {
            SampleLevel::Auto => "textureSample",
            SampleLevel::Zero | SampleLevel::Exact(_) => "textureSampleLevel",
            SampleLevel::Bias(_) => "textureSampleBias",
            SampleLevel::Gradient { .. } => "textureSampleGrad",
        },
        Expression::Derivative { axis, ctrl, .. } => {
            let names = match axis {
                Axis::X => ["dpdx", "dpdxCoarse", "dpdxFine"],
                Axis::Y => ["dpdy", "dpdyCoarse", "dpdyFine"],
                Axis::Width => ["fwidth", "fwidthCoarse", "fwidthFine"],
            };
            match ctrl {
                Control::None => names[0],
                Control::Coarse => names[1],
                Control::Fine => names[2],
            }
        }
        _ => return None,
    })
}

/// The emitted names of all that a module declares, by the index of its handle.
#[derive(Clone, Debug, Default)]
pub struct Names {
    pub functions: Vec<String>,
    pub globals: Vec<String>,
    pub constants: Vec<String>,
    pub overrides: Vec<String>,
    /// Each struct's name, and those of its members.
    pub structs: BTreeMap<Ty, (String, Vec<String>)>,
}

impl Names {
    pub fn new(module: &Module) -> Self {
        let mut scope = Scope::default();
        let entry_points = module.entry_points.iter();
        entry_points.clone().for_each(|entry| scope.reserve(&entry.name));
        for function in module.functions.iter().map(|(_, it)| it).chain(entry_points.map(|entry| &entry.function)) {
            function.expressions.iter().filter_map(|(_, it)| builtin_name(it)).for_each(|name| scope.reserve(name));
        }
        let mut declare = |name| scope.declare(Option::<&str>::unwrap_or_default(name)).into_owned();
        let overrides = module.overrides.iter().map(|(_, it)| declare(it.name.as_deref())).collect();
        let mut names = Names { overrides, functions: vec![String::new(); module.functions.len()], ..Names::default() };
        // Only the script's own functions have spans, and they choose first.
        for from_script in [true, false] {
            for (handle, function) in module.functions.iter() {
                if module.functions.get_span(handle).is_defined() == from_script {
                    names.functions[handle.index()] = declare(function.name.as_deref());
                }
            }
        }
        for (handle, ty) in module.types.iter() {
            if let TypeInner::Struct { members, .. } = &ty.inner {
                let mut inside = Scope::default();
                let members = members.iter().map(|it| inside.declare(it.name.as_deref().unwrap_or_default()).into());
                names.structs.insert(handle, (declare(ty.name.as_deref()), members.collect()));
            }
        }
        names.constants = module.constants.iter().map(|(_, it)| declare(it.name.as_deref())).collect();
        names.globals = module.global_variables.iter().map(|(_, it)| declare(it.name.as_deref())).collect();
        names
    }

    /// Every name but those of the overrides, always in one order.
    #[cfg(feature = "targets")]
    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let structs = self.structs.values_mut().flat_map(|(name, members)| std::iter::once(name).chain(members));
        self.functions.iter_mut().chain(&mut self.globals).chain(&mut self.constants).chain(structs)
    }

    /// A scope that holds every outer name that a function's text may mention.
    pub fn scope_of(&self, function: &naga::Function) -> Scope<'_> {
        let mut scope = Scope::default();
        self.structs.values().for_each(|(name, _)| scope.reserve(name));
        for (_, expression) in function.expressions.iter() {
            match *expression {
                Expression::Constant(handle) => scope.reserve(&self.constants[handle.index()]),
                Expression::Override(handle) => scope.reserve(&self.overrides[handle.index()]),
                Expression::GlobalVariable(handle) => scope.reserve(&self.globals[handle.index()]),
                _ => builtin_name(expression).into_iter().for_each(|name| scope.reserve(name)),
            }
        }
        self.reserve_callees(&function.body, &mut scope);
        scope
    }

    fn reserve_callees<'a>(&'a self, block: &Block, scope: &mut Scope<'a>) {
        for statement in block {
            match statement {
                Statement::Call { function, .. } => scope.reserve(&self.functions[function.index()]),
                Statement::Block(inner) => self.reserve_callees(inner, scope),
                Statement::If { accept: first, reject: second, .. }
                | Statement::Loop { body: first, continuing: second, .. } => {
                    self.reserve_callees(first, scope);
                    self.reserve_callees(second, scope);
                }
                Statement::Switch { cases, .. } => cases.iter().for_each(|it| self.reserve_callees(&it.body, scope)),
                _ => {}
            }
        }
    }
}
