//! Chooses every identifier in the output. A name changes only if WGSL forbids it, or if it would shadow one in use.

use std::borrow::Cow;
use std::collections::BTreeMap;

use naga::common::wgsl::TryToWgsl;
use naga::keywords::wgsl::{BUILTIN_IDENTIFIER_SET, RESERVED_SET};
use naga::{Block, Expression, Module, RelationalFunction, Statement, TypeInner};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::shader::TypeHandle;

/// The words that the printer may write anywhere, beyond the types that [`is_type_name`] knows.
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
pub struct NameScope<'a> {
    taken: FxHashSet<Cow<'a, str>>,
    /// The names of the open blocks in order, so that leaving a block can free its own.
    declared: Vec<Cow<'a, str>>,
    /// The last suffix tried for each name, so that declaring one name many times takes linear time.
    suffixes: FxHashMap<Cow<'a, str>, u32>,
}

impl<'a> NameScope<'a> {
    /// Keeps a name from being declared, until the scope is dropped.
    pub fn reserve(&mut self, name: &'a str) {
        self.taken.insert(name.into());
    }

    /// Gives the free, legal name that is nearest to the wanted one.
    pub fn declare(&mut self, wanted: &'a str) -> Cow<'a, str> {
        let mut name = legal_identifier(wanted);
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

    /// Begins a block. Pass the result to [`NameScope::leave`] at its end.
    pub fn enter(&self) -> usize {
        self.declared.len()
    }

    pub fn leave(&mut self, block_start: usize) {
        for name in self.declared.drain(block_start..) {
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
fn legal_identifier(wanted: &str) -> Cow<'_, str> {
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
#[expect(clippy::wildcard_enum_match_arm, reason = "our modules have no other naga expression that is a call")]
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
pub struct EmittedNames {
    pub functions: Vec<String>,
    pub globals: Vec<String>,
    pub constants: Vec<String>,
    pub overrides: Vec<String>,
    pub structs: BTreeMap<TypeHandle, StructNames>,
}

#[derive(Clone, Debug)]
pub struct StructNames {
    pub name: String,
    pub members: Vec<String>,
}

impl EmittedNames {
    pub fn new(module: &Module) -> Self {
        let mut scope = NameScope::default();
        for entry in &module.entry_points {
            scope.reserve(&entry.name);
        }
        // Nothing at the module's level may shadow one of WGSL's functions that some code calls.
        let entry_points = module.entry_points.iter().map(|entry| &entry.function);
        for function in module.functions.iter().map(|(_, function)| function).chain(entry_points) {
            for name in function.expressions.iter().filter_map(|(_, expression)| builtin_name(expression)) {
                scope.reserve(name);
            }
        }
        let mut declare = |name| scope.declare(Option::<&str>::unwrap_or_default(name)).into_owned();
        let overrides = module.overrides.iter().map(|(_, constant)| declare(constant.name.as_deref())).collect();
        let mut names = EmittedNames {
            overrides,
            functions: vec![String::new(); module.functions.len()],
            ..EmittedNames::default()
        };
        // The script's own functions, which alone have spans, go first so that they keep their names in a clash.
        for from_script in [true, false] {
            for (handle, function) in module.functions.iter() {
                if module.functions.get_span(handle).is_defined() == from_script {
                    names.functions[handle.index()] = declare(function.name.as_deref());
                }
            }
        }
        for (handle, ty) in module.types.iter() {
            if let TypeInner::Struct { members, .. } = &ty.inner {
                let mut member_scope = NameScope::default();
                let wanted = members.iter().map(|member| member.name.as_deref().unwrap_or_default());
                let members = wanted.map(|name| member_scope.declare(name).into()).collect();
                names.structs.insert(handle, StructNames { name: declare(ty.name.as_deref()), members });
            }
        }
        names.constants = module.constants.iter().map(|(_, constant)| declare(constant.name.as_deref())).collect();
        names.globals = module.global_variables.iter().map(|(_, global)| declare(global.name.as_deref())).collect();
        names
    }

    /// Every name but those of the overrides, always in one order.
    #[cfg(feature = "targets")]
    pub fn all_mut(&mut self) -> impl Iterator<Item = &mut String> {
        let structs =
            self.structs.values_mut().flat_map(|StructNames { name, members }| std::iter::once(name).chain(members));
        self.functions.iter_mut().chain(&mut self.globals).chain(&mut self.constants).chain(structs)
    }

    /// A scope that holds every outer name that a function's text may mention.
    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga expression is written with an outer name")]
    pub fn scope_of(&self, function: &naga::Function) -> NameScope<'_> {
        let mut scope = NameScope::default();
        for names in self.structs.values() {
            scope.reserve(&names.name);
        }
        for (_, expression) in function.expressions.iter() {
            match *expression {
                Expression::Constant(handle) => scope.reserve(&self.constants[handle.index()]),
                Expression::Override(handle) => scope.reserve(&self.overrides[handle.index()]),
                Expression::GlobalVariable(handle) => scope.reserve(&self.globals[handle.index()]),
                _ if let Some(name) = builtin_name(expression) => scope.reserve(name),
                _ => {}
            }
        }
        self.reserve_callees(&function.body, &mut scope);
        scope
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga statement holds a call or a block")]
    fn reserve_callees<'a>(&'a self, block: &Block, scope: &mut NameScope<'a>) {
        for statement in block {
            match statement {
                Statement::Call { function, .. } => scope.reserve(&self.functions[function.index()]),
                Statement::Block(inner) => self.reserve_callees(inner, scope),
                Statement::If { accept: first, reject: second, .. }
                | Statement::Loop { body: first, continuing: second, .. } => {
                    self.reserve_callees(first, scope);
                    self.reserve_callees(second, scope);
                }
                Statement::Switch { cases, .. } => {
                    for case in cases {
                        self.reserve_callees(&case.body, scope);
                    }
                }
                _ => {}
            }
        }
    }
}
