//! Builds one naga module: its types, globals and functions. Finishing it validates it and prints it as WGSL.
//!
//! Fixed WGSL comes from two libraries. The maths library has the helpers that built-ins call. The host library has the
//! entry points and bindings of whatever runs the shader, with placeholder functions that generated code replaces.

use std::num::NonZeroU32;

use naga::proc::{Alignment, Layouter, TypeLayout};
use naga::valid::{Capabilities, ModuleInfo, ValidationFlags, Validator};
use naga::{AddressSpace, ArraySize, Handle, Module, ResourceBinding, Scalar, Span, StructMember};
use naga::{Expression, Literal, TypeInner};
use rustc_hash::FxHashMap;

use super::library::{Imports, WgslLibrary};
use super::lists::ListPool;
use super::types::{ShaderType, scalar, struct_members, type_name, vector_size};
use super::wgsl::{self, EmittedNames};
use super::{ExprHandle, FunctionHandle, GlobalHandle, TypeHandle};
use crate::ir::FuncId;
use crate::types::{Name, Type};

/// The helpers that built-ins need beyond WGSL's own functions.
static MATHS: WgslLibrary = WgslLibrary::new(include_str!("../../shaders/maths.wgsl"));

/// The helpers that read images.
static IMAGES: WgslLibrary = WgslLibrary::new(super::IMAGES_WGSL);

/// The bind group of the images that a drawing shader reads.
pub const TEXTURE_GROUP: u32 = 3;

/// A validated module, and the text that was printed from it.
#[derive(Debug)]
pub struct Shader {
    pub module: Module,
    pub info: ModuleInfo,
    pub names: EmittedNames,
    pub wgsl: String,
}

/// The generator made a module that is not valid, which is a bug in it and not in the script.
#[derive(Debug)]
pub struct InvalidModule(pub String);

impl std::fmt::Display for InvalidModule {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "the generated shader is not valid, which is a bug in rustle: {}", self.0)
    }
}

/// Identifies a generated function, so that a module gets only one copy of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) enum GeneratedFunction {
    /// A script's function that reads no global, which several kernels can therefore share. Its divisions
    /// depend on whether its result is rounded.
    Script { origin: FuncId, is_result_rounded: bool },
    /// Replaces one part of a vector or a matrix of this type.
    WithComponent(Type),
    /// A helper of numbers, applied to each component of vectors of this size.
    Componentwise(&'static str, usize),
    /// Raises a value of this type to a whole power.
    Power(u32, Type),
    /// Reads a value of this type from this pool.
    PoolReader(GlobalHandle, Type),
    /// Indexes a list with elements of this type.
    ElementReader(Type),
}

pub struct ModuleBuilder {
    pub(super) module: Module,
    pub(super) maths: Imports,
    images: Imports,
    host: Imports,
    /// Where the next texture of a kernel is bound.
    pub(super) next_texture: ResourceBinding,
    generated: FxHashMap<GeneratedFunction, FunctionHandle>,
    /// The script's named constants, by their name, their type and the bits of their slots.
    pub(super) constants: FxHashMap<(Name, TypeHandle, Vec<u64>), Handle<naga::Constant>>,
    pub(super) list_pool: ListPool,
    /// The variable for the [list base](super::lists), once some code needs it.
    pub(super) list_base: Option<GlobalHandle>,
    types: FxHashMap<Type, TypeHandle>,
    layouts: Layouter,
}

impl ModuleBuilder {
    /// The host library declares `lists: array<f32>` and `fn previous(vec2f) -> vec4f`, for kernels that need them.
    pub fn new(host: &'static WgslLibrary) -> Self {
        ModuleBuilder {
            module: Module::default(),
            maths: Imports::new(&MATHS),
            images: Imports::new(&IMAGES),
            host: Imports::new(host),
            next_texture: ResourceBinding { group: TEXTURE_GROUP, binding: 0 },
            generated: FxHashMap::default(),
            constants: FxHashMap::default(),
            list_pool: ListPool::Bound,
            list_base: None,
            types: FxHashMap::default(),
            layouts: Layouter::default(),
        }
    }

    /// Copies in a function of the host library, with all that it needs.
    pub fn import_function(&mut self, name: &str) -> FunctionHandle {
        self.try_import_function(name).unwrap_or_else(|| missing(name))
    }

    /// As [`ModuleBuilder::import_function`], for one that only some hosts have.
    pub(super) fn try_import_function(&mut self, name: &str) -> Option<FunctionHandle> {
        self.host.function_named(&mut self.module, name)
    }

    pub fn import_entry_point(&mut self, name: &str) {
        self.host.entry_point(&mut self.module, name).unwrap_or_else(|| missing(name));
    }

    pub fn import_global(&mut self, name: &str) -> GlobalHandle {
        self.host.global_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub fn import_override(&mut self, name: &str) -> Handle<naga::Override> {
        self.host.override_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    pub fn import_type(&mut self, name: &str) -> TypeHandle {
        self.host.type_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    /// Replaces a placeholder of the host library. Only the code that is imported afterwards calls the new function.
    pub fn replace_placeholder(&mut self, name: &str, function: FunctionHandle) {
        self.host.bind(name, function).unwrap_or_else(|| missing(name));
    }

    /// Gives a vector constant of the host library another value, for the code that is imported afterwards.
    pub fn bind_constant(&mut self, name: &str, components: &[f64]) {
        let ty = self.vector_type(components.len(), Scalar::F32);
        let init = self.finite_floats(ty, components);
        self.host.bind_constant(name, init).unwrap_or_else(|| missing(name));
    }

    /// Copies in a function of `shaders/maths.wgsl`.
    pub fn helper(&mut self, name: &str) -> FunctionHandle {
        self.maths.function_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    /// Copies in a function of `shaders/images.wgsl`.
    pub(super) fn image_helper(&mut self, name: &str) -> FunctionHandle {
        self.images.function_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    /// Copies in a constant of `shaders/images.wgsl`.
    pub(super) fn image_constant(&mut self, name: &str) -> Handle<naga::Constant> {
        self.images.constant_named(&mut self.module, name).unwrap_or_else(|| missing(name))
    }

    /// Replaces a function of `shaders/images.wgsl` by one of the host library, for the code that is imported afterwards.
    pub(super) fn replace_image_helper(&mut self, name: &str, replacement: &str) {
        let function = self.import_function(replacement);
        self.images.bind(name, function).unwrap_or_else(|| missing(name));
    }

    pub(super) fn generate_once(
        &mut self,
        key: GeneratedFunction,
        generate: impl FnOnce(&mut Self) -> FunctionHandle,
    ) -> FunctionHandle {
        if let Some(&function) = self.generated.get(&key) {
            return function;
        }
        let function = generate(self);
        self.generated.insert(key, function);
        function
    }

    /// The naga type for one of a kernel's types.
    pub fn ty(&mut self, ty: &Type) -> TypeHandle {
        if let Some(&known) = self.types.get(ty) {
            return known;
        }
        let handle = match ShaderType::of(ty) {
            ShaderType::Number(kind) => self.unnamed_type(TypeInner::Scalar(scalar(kind))),
            ShaderType::Bool => self.unnamed_type(TypeInner::Scalar(Scalar::BOOL)),
            ShaderType::Vector(size, kind) => self.vector_type(size, scalar(kind)),
            ShaderType::Matrix(size) => {
                let size = vector_size(size.into());
                self.unnamed_type(TypeInner::Matrix { columns: size, rows: size, scalar: Scalar::F32 })
            }
            ShaderType::Slice => self.vector_type(2, Scalar::U32),
            ShaderType::Array(element, length) => {
                let element = self.ty(element);
                self.array_type(element, NonZeroU32::new(length))
            }
            ShaderType::Struct => {
                let members = struct_members(ty).into_iter().map(|(name, ty)| (name.to_owned(), self.ty(ty))).collect();
                self.struct_type(&type_name(ty), members, Alignment::ONE)
            }
        };
        self.types.insert(ty.clone(), handle);
        handle
    }

    pub fn uint_ty(&mut self) -> TypeHandle {
        self.unnamed_type(TypeInner::Scalar(Scalar::U32))
    }

    pub fn vector_type(&mut self, size: usize, scalar: Scalar) -> TypeHandle {
        self.unnamed_type(TypeInner::Vector { size: vector_size(size), scalar })
    }

    /// The type of a pointer to a local variable.
    pub fn pointer_type(&mut self, base: TypeHandle) -> TypeHandle {
        self.unnamed_type(TypeInner::Pointer { base, space: AddressSpace::Function })
    }

    /// An array type. One with no length fills a storage buffer.
    pub fn array_type(&mut self, base: TypeHandle, length: Option<NonZeroU32>) -> TypeHandle {
        let stride = self.layout(base).to_stride();
        self.unnamed_type(TypeInner::Array {
            base,
            size: length.map_or(ArraySize::Dynamic, ArraySize::Constant),
            stride,
        })
    }

    /// A struct with WGSL's own layout, whose size is also a multiple of `size_multiple`.
    pub fn struct_type(
        &mut self,
        name: &str,
        members: Vec<(String, TypeHandle)>,
        size_multiple: Alignment,
    ) -> TypeHandle {
        let mut end = 0;
        let mut alignment = size_multiple;
        let mut laid_out = Vec::new();
        for (name, ty) in members {
            let layout = self.layout(ty);
            let offset = layout.alignment.round_up(end);
            end = offset + layout.size;
            alignment = alignment.max(layout.alignment);
            laid_out.push(StructMember { name: Some(name), ty, binding: None, offset });
        }
        let inner = TypeInner::Struct { members: laid_out, span: alignment.round_up(end) };
        self.module.types.insert(naga::Type { name: Some(name.into()), inner }, Span::UNDEFINED)
    }

    pub(super) fn unnamed_type(&mut self, inner: TypeInner) -> TypeHandle {
        self.module.types.insert(naga::Type { name: None, inner }, Span::UNDEFINED)
    }

    fn layout(&mut self, ty: TypeHandle) -> TypeLayout {
        self.layouts.update(self.module.to_ctx()).expect("the limits keep every type small");
        self.layouts[ty]
    }

    /// A variable of which each invocation has its own, starting at zero.
    pub fn private_global(&mut self, name: &str, ty: TypeHandle) -> GlobalHandle {
        self.global(name, AddressSpace::Private, None, ty)
    }

    /// A variable for a buffer that the host binds.
    pub fn bound_global(
        &mut self,
        name: &str,
        space: AddressSpace,
        binding: ResourceBinding,
        ty: TypeHandle,
    ) -> GlobalHandle {
        self.global(name, space, Some(binding), ty)
    }

    fn global(
        &mut self,
        name: &str,
        space: AddressSpace,
        binding: Option<ResourceBinding>,
        ty: TypeHandle,
    ) -> GlobalHandle {
        let memory_decorations = naga::MemoryDecorations::empty();
        let variable =
            naga::GlobalVariable { name: Some(name.into()), space, binding, ty, init: None, memory_decorations };
        self.module.global_variables.append(variable, Span::UNDEFINED)
    }

    /// A constant vector or array. WGSL's constants must be finite, so a number that is too large becomes the largest
    /// f32, and NaN becomes zero.
    pub(super) fn finite_floats(&mut self, ty: TypeHandle, numbers: &[f64]) -> ExprHandle {
        let expressions = &mut self.module.global_expressions;
        let mut components = Vec::new();
        for &number in numbers {
            let finite = if number.is_nan() { 0.0 } else { (number as f32).clamp(f32::MIN, f32::MAX) };
            components.push(expressions.append(Expression::Literal(Literal::F32(finite)), Span::UNDEFINED));
        }
        expressions.append(Expression::Compose { ty, components }, Span::UNDEFINED)
    }

    pub fn finish(self) -> Result<Shader, InvalidModule> {
        let module = self.module;
        let info = validate(&module)?;
        let names = EmittedNames::new(&module);
        let wgsl = wgsl::print(&module, &info, &names);
        Ok(Shader { module, info, names, wgsl })
    }
}

pub(super) fn validate(module: &Module) -> Result<ModuleInfo, InvalidModule> {
    Validator::new(ValidationFlags::all(), Capabilities::default()).validate(module).map_err(|error| {
        let causes = std::iter::successors(Some(error.as_inner() as &dyn std::error::Error), |cause| cause.source());
        InvalidModule(causes.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    })
}

fn missing(name: &str) -> ! {
    panic!("the fixed WGSL has no `{name}`")
}
