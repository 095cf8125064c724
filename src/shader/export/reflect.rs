//! What a host must know to run an exported shader, as JSON. `docs/export.md` describes each field.

use naga::common::wgsl::TypeContext;
use naga::{AddressSpace, EntryPoint, GlobalVariable, ResourceBinding, ShaderStage, StorageAccess, TypeInner};
use serde_json::{Value as Json, json};

use super::textures::{ExportedTexture, Levels};
use super::{Target, TargetCode};
use crate::ir::Kernel;
use crate::shader::types::ShaderType;
use crate::shader::{FunctionHandle, GlobalHandle, InputLayout, LoweredKernel, Shader, TypeHandle};
use crate::types::{ImageFlags, Mipmaps, Name, Type};

/// This goes up when a field changes its meaning or is removed.
const FORMAT_VERSION: u32 = 1;

/// What the reflection says about the script, which the naga module does not record.
#[derive(Default)]
pub struct ScriptMetadata {
    /// The exported functions, by the script's names for them.
    functions: Vec<(Name, FunctionHandle)>,
    /// The members of each struct that may be a uniform. If a struct is here twice, the first counts.
    structs: Vec<(TypeHandle, Vec<UniformMember>)>,
    /// The contents of the list pool.
    pub lists: Vec<f64>,
    /// The textures that stand for images, in the order of their bindings.
    pub textures: Vec<ExportedTexture>,
}

struct UniformMember {
    /// Its type in the script.
    ty: Type,
    default: Vec<f64>,
}

impl ScriptMetadata {
    pub fn add_entries(&mut self, kernel: &Kernel, lowered: &LoweredKernel) {
        for &id in &kernel.entries {
            self.functions.push((kernel.program.function(id).name.clone(), lowered.function(id)));
        }
    }

    /// Describes the struct of a kernel's inputs. `values` are the slots of the invocation that gives the defaults.
    pub fn add_inputs(&mut self, struct_ty: TypeHandle, layout: &InputLayout, values: &[f64]) {
        let fields = layout.fields.iter();
        let members =
            fields.map(|field| UniformMember { ty: field.ty.clone(), default: field.slots_in(values).into() });
        self.structs.push((struct_ty, members.collect()));
    }

    /// Describes the struct `Screen` of `export.wgsl`.
    pub fn add_screen(&mut self, struct_ty: TypeHandle, resolution: [f64; 2]) {
        self.structs.push((struct_ty, vec![UniformMember { ty: Type::VEC2, default: resolution.into() }]));
    }
}

pub(super) fn json(shader: &Shader, written: &TargetCode, metadata: &ScriptMetadata, target: Target) -> String {
    let reflector = Reflector { shader, written, metadata };
    let mut bindings = Vec::new();
    let mut uniforms = Vec::new();
    for (handle, global) in shader.module.global_variables.iter() {
        let Some(binding) = global.binding else { continue };
        bindings.push(reflector.binding(handle, binding));
        if global.space == AddressSpace::Uniform {
            uniforms.extend(reflector.uniform_members(global.ty, binding));
        }
    }
    let entry_points = shader.module.entry_points.iter().zip(&written.entry_points).map(entry_point);
    let emitted = &written.names.functions;
    let function =
        |(name, handle): &(Name, FunctionHandle)| json!({ "name": **name, "emitted_name": emitted[handle.index()] });
    let mut reflection = json!({
        "version": FORMAT_VERSION,
        "target": target.name(),
        "entry_points": entry_points.collect::<Json>(),
        "functions": metadata.functions.iter().map(function).collect::<Json>(),
        "bindings": bindings,
        "uniforms": uniforms,
    });
    if !metadata.textures.is_empty() {
        reflection["textures"] = metadata.textures.iter().map(|texture| reflector.texture(texture)).collect();
    }
    format!("{reflection:#}\n")
}

#[expect(clippy::wildcard_enum_match_arm, reason = "of naga's other stages, our modules have only compute")]
fn entry_point((entry, emitted_name): (&EntryPoint, &String)) -> Json {
    let mut description = json!({ "name": entry.name, "emitted_name": emitted_name });
    match entry.stage {
        ShaderStage::Vertex => description["stage"] = json!("vertex"),
        ShaderStage::Fragment => description["stage"] = json!("fragment"),
        _ => {
            description["stage"] = json!("compute");
            description["workgroup_size"] = json!(entry.workgroup_size);
        }
    }
    description
}

struct Reflector<'a> {
    shader: &'a Shader,
    written: &'a TargetCode,
    metadata: &'a ScriptMetadata,
}

impl Reflector<'_> {
    fn binding(&self, handle: GlobalHandle, ResourceBinding { group, binding }: ResourceBinding) -> Json {
        let Shader { module, info, names, .. } = self.shader;
        let global = &module.global_variables[handle];
        let entry_points = module.entry_points.iter().enumerate();
        let users = entry_points.filter(|&(index, _)| !info.get_entry_point(index)[handle].is_empty());
        let mut description = json!({
            "name": names.globals[handle.index()],
            "group": group,
            "binding": binding,
            "kind": binding_kind(global),
            "type": self.wgsl_type(global.ty),
            "entry_points": users.map(|(_, entry)| &entry.name).collect::<Vec<_>>(),
        });
        if let Some(Some(number)) = self.written.flat_bindings.get(handle.index()) {
            description["slot"] = json!(number);
        }
        let ty = &module.types[global.ty].inner;
        if let TypeInner::Array { stride, .. } = ty {
            description["stride"] = json!(stride);
        } else if let TypeInner::Struct { span, .. } = ty {
            description["size"] = json!(span);
        }
        if global.name.as_deref() == Some("lists") && global.space != AddressSpace::Handle {
            description["default"] = numbers(&self.metadata.lists);
        }
        description
    }

    fn texture(&self, texture: &ExportedTexture) -> Json {
        let TargetCode { names, flat_bindings, .. } = self.written;
        let binding = self.shader.module.global_variables[texture.variable].binding.expect("a texture is bound");
        let (first_level, mipmaps) = match texture.levels {
            Levels::Image => (0, None),
            Levels::ImageAndMipmaps(kind) => (0, Some(kind)),
            Levels::Mipmaps(kind) => (1, Some(kind)),
        };
        let mut description = json!({
            "name": *texture.name,
            "emitted_name": names.globals[texture.variable.index()],
            "group": binding.group,
            "binding": binding.binding,
            "file": texture.image.file,
            "size": texture.image.size.to_array(),
            "size_uniform": texture.size_member.map(|(ty, member)| &names.structs[&ty].members[member]),
            "premultiplied": texture.is_premultiplied(),
            "scaled": texture.is_scaled(),
            "sampling": texture.sampling.iter().copied().map(sampling).collect::<Json>(),
            "mipmaps": mipmaps.map(|kind| match kind {
                Mipmaps::Plain => "plain",
                Mipmaps::Drawn => "premultiplied",
            }),
            "first_level": first_level,
            "levels": texture.level_count(),
        });
        if let Some(Some(number)) = flat_bindings.get(texture.variable.index()) {
            description["slot"] = json!(number);
        }
        description
    }

    fn uniform_members(&self, struct_ty: TypeHandle, ResourceBinding { group, binding }: ResourceBinding) -> Vec<Json> {
        let module = &self.shader.module;
        let TypeInner::Struct { members, .. } = &module.types[struct_ty].inner else { return Vec::new() };
        let script_members = self.metadata.structs.iter().find(|(ty, _)| *ty == struct_ty);
        let describe = |(index, member): (usize, &naga::StructMember)| {
            let script_member = script_members.and_then(|(_, members)| members.get(index));
            json!({
                "name": member.name,
                "emitted_name": self.written.names.structs[&struct_ty].members[index],
                "type": self.wgsl_type(member.ty),
                "source_type": script_member.map(|member| member.ty.to_string()),
                "group": group,
                "binding": binding,
                "offset": member.offset,
                "size": module.types[member.ty].inner.size(module.to_ctx()),
                "default": script_member.map(default_value),
            })
        };
        members.iter().enumerate().map(describe).collect()
    }

    fn wgsl_type(&self, ty: TypeHandle) -> String {
        match self.shader.names.structs.get(&ty) {
            Some(names) => names.name.clone(),
            None => self.shader.module.to_ctx().type_to_string(ty),
        }
    }
}

#[expect(clippy::wildcard_enum_match_arm, reason = "of naga's other address spaces, only that of textures is bound")]
fn binding_kind(global: &GlobalVariable) -> &'static str {
    match global.space {
        AddressSpace::Uniform => "uniform",
        AddressSpace::Storage { access } if access.contains(StorageAccess::STORE) => "storage",
        AddressSpace::Storage { .. } => "read-only-storage",
        _ => "texture",
    }
}

fn sampling(flags: ImageFlags) -> Json {
    let edges = [(ImageFlags::REPEAT, "repeat"), (ImageFlags::MIRROR, "mirror")];
    json!({
        "edges": edges.into_iter().find(|(flag, _)| flags.contains(*flag)).map_or("clamp", |(_, name)| name),
        "filter": if flags.contains(ImageFlags::NEAREST) { "nearest" } else { "linear" },
    })
}

fn default_value(UniformMember { ty, default: slots }: &UniformMember) -> Json {
    match ShaderType::of(ty) {
        ShaderType::Number(None) => number(slots[0]),
        ShaderType::Number(Some(_)) => json!(slots[0] as i64),
        ShaderType::Bool => json!(u32::from(slots[0] != 0.0)),
        ShaderType::Vector(_, None) | ShaderType::Matrix(2) => numbers(slots),
        ShaderType::Vector(_, Some(_)) => slots.iter().map(|&slot| slot as i64).collect(),
        ShaderType::Matrix(size) => slots.chunks(size.into()).map(numbers).collect(),
        ShaderType::Slice => json!([slots[0] as u32, slots[1] as u32]),
        ShaderType::Array(..) | ShaderType::Struct => {
            unreachable!("staging splits an aggregate into an input for each of its parts")
        }
    }
}

fn numbers(slots: &[f64]) -> Json {
    slots.iter().copied().map(number).collect()
}

/// JSON has no number for what is not finite, so that is the text `NaN`, `inf` or `-inf`.
fn number(slot: f64) -> Json {
    if slot.is_finite() { json!(slot) } else { json!(slot.to_string()) }
}
