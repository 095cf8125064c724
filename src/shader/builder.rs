//! A module under construction: its types and globals, and the step that turns it into text.

use std::num::NonZeroU32;

use naga::proc::{Alignment, Layouter, TypeLayout};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, ArraySize, Handle, Module, ResourceBinding, Scalar, Span, StructMember};
use naga::{TypeInner, VectorSize};
use rustc_hash::FxHashMap;

use super::library::{Imports, Library};
use super::wgsl::{self, Names};
use super::{Func, Global, Ty};
use crate::ir::FuncId;
use crate::types::{Name, Type};

/// What the built-ins need beyond WGSL's own functions.
static MATHS: Library = Library::new(include_str!("../../shaders/maths.wgsl"));

/// A validated module, and the text that was printed from it.
#[derive(Debug)]
pub struct Shader {
    pub module: Module,
    pub info: ModuleInfo,
    pub names: Names,
    pub wgsl: String,
}

/// The generator made a module that is not valid, which is a fault of ours and not of the script.
#[derive(Debug)]
pub struct Invalid(pub String);

impl std::fmt::Display for Invalid {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the generated shader is not valid, which is a bug in rustle: {}", self.0)
    }
}

/// A function that is generated once for each module that needs it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum Generated {
    /// A script's function that reads no global.
    Script(FuncId),
    /// A helper of floats, applied to each component of vectors of this size.
    ByComponent(&'static str, usize),
    /// Raises a value of this type to a whole power.
    Power(u32, Type),
    /// Reads a value from a pool.
    Reader(Global, Type),
    /// Indexes a list with elements of this type.
    Element(Type),
}

pub struct Builder {
    pub(super) module: Module,
    pub(super) maths: Imports,
    pub(super) host: Imports,
    pub(super) generated: FxHashMap<Generated, Func>,
    /// The script's named constants, by the bits of their slots.
    pub(super) constants: FxHashMap<(Name, Ty, Vec<u64>), Handle<naga::Constant>>,
    /// The contents of the list pool, if the shader is to hold them itself, and the variable once one is needed.
    pub(super) baked_lists: Option<(Vec<f64>, Option<Global>)>,
    /// What to add to the start of a list that was read from another list.
    pub(super) list_base: Option<Global>,
    types: FxHashMap<Type, Ty>,
    layouts: Layouter,
}

impl Builder {
    /// The host library declares `lists: array<f32>` and `fn previous(vec2f) -> vec4f`, for kernels that need them.
    pub fn new(host: &'static Library) -> Self {
        Builder {
            module: Module::default(),
            maths: Imports::new(&MATHS),
            host: Imports::new(host),
            generated: FxHashMap::default(),
            constants: FxHashMap::default(),
            baked_lists: None,
            list_base: None,
            types: FxHashMap::default(),
            layouts: Layouter::default(),
        }
    }

    /// A function of the host library, with all that it needs.
    pub fn import(&mut self, name: &str) -> Func {
        self.host.function_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub fn import_entry_point(&mut self, name: &str) {
        self.host.entry_point(&mut self.module, name).unwrap_or_else(|| missing(name));
    }

    pub fn import_global(&mut self, name: &str) -> Global {
        self.host.global_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub fn import_override(&mut self, name: &str) -> Handle<naga::Override> {
        self.host.override_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub fn import_type(&mut self, name: &str) -> Ty {
        self.host.type_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    /// Makes what is imported from now on call this function in place of the host library's.
    pub fn bind(&mut self, name: &str, function: Func) {
        self.host.bind(name, function).unwrap_or_else(|| missing(name));
    }

    /// Gives a vector constant of the host library another value, for what is imported from now on.
    pub fn bind_constant(&mut self, name: &str, components: &[f64]) {
        let ty = self.vector(components.len(), Scalar::F32);
        let init = self.finite_floats(ty, components);
        self.host.bind_constant(name, init).unwrap_or_else(|| missing(name));
    }

    /// A function of `shaders/maths.wgsl`.
    pub fn helper(&mut self, name: &str) -> Func {
        self.maths.function_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub(super) fn once(&mut self, key: Generated, generate: impl FnOnce(&mut Self) -> Func) -> Func {
        if let Some(&function) = self.generated.get(&key) {
            return function;
        }
        let function = generate(self);
        self.generated.insert(key, function);
        function
    }

    /// How shaders hold a value of a kernel's type.
    pub fn ty(&mut self, ty: &Type) -> Ty {
        if let Some(&known) = self.types.get(ty) {
            return known;
        }
        let handle = match ty {
            Type::Bool => self.unnamed(TypeInner::Scalar(Scalar::BOOL)),
            Type::Vec(_) | Type::Color | Type::Transform => self.vector(ty.slots(), Scalar::F32),
            Type::Mat(size) => {
                let size = vector_size(usize::from(*size));
                self.unnamed(TypeInner::Matrix { columns: size, rows: size, scalar: Scalar::F32 })
            }
            Type::Slice(_) => self.vector(2, Scalar::U32),
            Type::InlineArray(element, length) => {
                let element = self.ty(element);
                self.array(element, NonZeroU32::new(*length))
            }
            Type::Optional(_) | Type::Record(_) => {
                let members = members(ty).into_iter().map(|(name, ty)| (name.to_owned(), self.ty(ty))).collect();
                self.structure(&type_name(ty), members, Alignment::ONE)
            }
            _ => self.unnamed(TypeInner::Scalar(Scalar::F32)),
        };
        self.types.insert(ty.clone(), handle);
        handle
    }

    pub fn uint_ty(&mut self) -> Ty {
        self.unnamed(TypeInner::Scalar(Scalar::U32))
    }

    pub fn vector(&mut self, size: usize, scalar: Scalar) -> Ty {
        self.unnamed(TypeInner::Vector { size: vector_size(size), scalar })
    }

    /// With no length, it fills a storage buffer.
    pub fn array(&mut self, base: Ty, length: Option<NonZeroU32>) -> Ty {
        let stride = self.layout(base).to_stride();
        self.unnamed(TypeInner::Array { base, size: length.map_or(ArraySize::Dynamic, ArraySize::Constant), stride })
    }

    /// A struct with WGSL's own layout, whose size is also a multiple of `size_multiple`.
    pub fn structure(&mut self, name: &str, members: Vec<(String, Ty)>, size_multiple: Alignment) -> Ty {
        let (mut end, mut alignment) = (0, size_multiple);
        let place = |(name, ty)| {
            let layout = self.layout(ty);
            let offset = layout.alignment.round_up(end);
            (end, alignment) = (offset + layout.size, alignment.max(layout.alignment));
            StructMember { name: Some(name), ty, binding: None, offset }
        };
        let members = members.into_iter().map(place).collect();
        let inner = TypeInner::Struct { members, span: alignment.round_up(end) };
        self.module.types.insert(naga::Type { name: Some(name.into()), inner }, Span::UNDEFINED)
    }

    fn unnamed(&mut self, inner: TypeInner) -> Ty {
        self.module.types.insert(naga::Type { name: None, inner }, Span::UNDEFINED)
    }

    pub(super) fn layout(&mut self, ty: Ty) -> TypeLayout {
        self.layouts.update(self.module.to_ctx()).expect("the limits keep every type small");
        self.layouts[ty]
    }

    /// A variable of which each invocation has its own, starting at zero.
    pub fn private(&mut self, name: &str, ty: Ty) -> Global {
        self.global(name, AddressSpace::Private, None, ty)
    }

    /// A buffer that the host supplies.
    pub fn bound(&mut self, name: &str, space: AddressSpace, binding: ResourceBinding, ty: Ty) -> Global {
        self.global(name, space, Some(binding), ty)
    }

    fn global(&mut self, name: &str, space: AddressSpace, binding: Option<ResourceBinding>, ty: Ty) -> Global {
        let (name, memory_decorations) = (Some(name.into()), naga::MemoryDecorations::empty());
        let variable = naga::GlobalVariable { name, space, binding, ty, init: None, memory_decorations };
        self.module.global_variables.append(variable, Span::UNDEFINED)
    }

    pub fn finish(self) -> Result<Shader, Invalid> {
        let module = self.module;
        let info = validate(&module)?;
        let names = Names::new(&module);
        let wgsl = wgsl::print(&module, &info, &names);
        Ok(Shader { module, info, names, wgsl })
    }
}

pub(super) fn validate(module: &Module) -> Result<ModuleInfo, Invalid> {
    Validator::new(ValidationFlags::all(), Capabilities::default()).validate(module).map_err(|error| {
        let causes = std::iter::successors(Some(error.as_inner() as &dyn std::error::Error), |it| it.source());
        Invalid(causes.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    })
}

fn missing(name: &str) -> ! {
    panic!("the fixed WGSL has no `{name}`")
}

pub(super) fn vector_size(components: usize) -> VectorSize {
    match components {
        2 => VectorSize::Bi,
        3 => VectorSize::Tri,
        _ => VectorSize::Quad,
    }
}

/// The members of a type that shaders hold as a struct.
pub(super) fn members(ty: &Type) -> Vec<(&str, &Type)> {
    match ty {
        Type::Optional(inner) => vec![("present", &Type::Bool), ("value", inner)],
        Type::Record(record) => record.members.iter().map(|(name, ty)| (&**name, ty)).collect(),
        _ => Vec::new(),
    }
}

/// A type as one capitalised word, such as `OptionalVec2`.
pub(super) fn type_name(ty: &Type) -> String {
    /// Pairs of pairs would otherwise have names as large as their values.
    const LONGEST: usize = 40;
    let inside = |prefix: &str| {
        let name: String = ty.parts().into_iter().map(type_name).collect();
        if name.len() > LONGEST { prefix.to_owned() } else { format!("{prefix}{name}") }
    };
    match ty {
        Type::Optional(_) => inside("Optional"),
        Type::Slice(_) | Type::InlineArray(..) => inside("List"),
        Type::Record(record) if *ty != Type::range() => {
            record.name.as_deref().map_or_else(|| inside("Pair"), Into::into)
        }
        _ => {
            let mut name = ty.to_string();
            name[..1].make_ascii_uppercase();
            name
        }
    }
}
