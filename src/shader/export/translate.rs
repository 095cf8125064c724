//! Writes a module with one of naga's back ends, and finds out what names it gave to everything.

use std::error::Error;

use naga::back::{glsl, hlsl, msl, spv};
use naga::valid::ModuleInfo;
use naga::{AddressSpace, EntryPoint, Expression, Module, ShaderStage, Span, TypeInner};
use rustc_hash::FxHashMap;

use super::target::{GlslDialect, NagaBackend};
use super::textures::ExportedTexture;
use super::{Target, TargetCode, TargetHost, shadertoy};
use crate::shader::Shader;
use crate::shader::module_builder::validate;
use crate::shader::wgsl::EmittedNames;

/// Each back end has its own type of error.
type BackendResult<T> = Result<T, Box<dyn Error>>;

pub(super) fn translate(
    shader: &Shader,
    target: Target,
    backend: NagaBackend,
    textures: &[ExportedTexture],
) -> BackendResult<TargetCode> {
    let TargetCode { mut names, mut entry_points, .. } = TargetCode::with_wgsl_names(shader);
    let mut module = shader.module.clone();
    overrides_to_constants(&mut module);
    let flat_bindings = flat_bindings(&module, backend)?;
    avoid_host_names(&mut names, target.info().host);

    let mut write_with = |names: &EmittedNames| -> BackendResult<Vec<u8>> {
        apply_names(&mut module, names);
        let info = validate(&module).map_err(|invalid| invalid.to_string())?;
        Ok(match backend {
            NagaBackend::Spirv => spirv(&module, &info)?,
            NagaBackend::Glsl(dialect) => {
                entry_points.fill("main".into());
                glsl(&module, &info, &flat_bindings, dialect)?.into()
            }
            NagaBackend::Hlsl => hlsl(&module, &info, &mut entry_points)?.into(),
            NagaBackend::Msl => msl(&module, &info, &flat_bindings, &mut entry_points)?.into(),
        })
    };
    let mut code = write_with(&names)?;
    if target.is_text() {
        let mut markers = names.clone();
        for (number, name) in markers.all_mut().enumerate() {
            *name = format!("marker{number}x");
        }
        let marked = String::from_utf8(write_with(&markers)?)?;
        recover_names(&mut names, markers, &marked, str::from_utf8(&code)?);
    }
    if let NagaBackend::Glsl(dialect) = backend {
        code = super::glsl::with_named_textures(str::from_utf8(&code)?, &module, textures, dialect, &mut names).into();
    }
    Ok(TargetCode { code, names, entry_points, flat_bindings })
}

/// Numbers the bound globals in order, for a language that has no groups.
fn flat_bindings(module: &Module, backend: NagaBackend) -> BackendResult<Vec<Option<u8>>> {
    match backend {
        NagaBackend::Glsl(GlslDialect::Desktop450) | NagaBackend::Msl => {
            let mut numbers = 0..u8::MAX;
            let mut next = || numbers.next().ok_or_else(|| format!("it has more than {} bindings", u8::MAX).into());
            module.global_variables.iter().map(|(_, global)| global.binding.map(|_| next()).transpose()).collect()
        }
        NagaBackend::Glsl(GlslDialect::Es300Snippet) | NagaBackend::Spirv | NagaBackend::Hlsl => Ok(Vec::new()),
    }
}

/// naga avoids a language's own keywords, but does not know what a host declares around the code.
fn avoid_host_names(names: &mut EmittedNames, host: TargetHost) {
    let reserved: &[&str] = match host {
        TargetHost::Pipeline => &[],
        TargetHost::Shadertoy => &shadertoy::RESERVED_NAMES,
    };
    for name in names.all_mut() {
        if reserved.contains(&name.as_str()) {
            name.insert_str(0, "my_");
        }
    }
}

/// Makes each `override` a constant with its default value. naga's own pass would also drop the unused functions.
fn overrides_to_constants(module: &mut Module) {
    let mut constants = Vec::new();
    for (_, naga::Override { name, ty, init, .. }, _) in module.overrides.drain() {
        let init = init.unwrap_or_else(|| module.global_expressions.append(Expression::ZeroValue(ty), Span::UNDEFINED));
        constants.push(module.constants.append(naga::Constant { name, ty, init }, Span::UNDEFINED));
    }
    let entry_points = module.entry_points.iter_mut().map(|entry| &mut entry.function);
    for function in module.functions.iter_mut().map(|(_, function)| function).chain(entry_points) {
        for (_, expression) in function.expressions.iter_mut() {
            if let Expression::Override(handle) = *expression {
                *expression = Expression::Constant(constants[handle.index()]);
            }
        }
    }
}

fn apply_names(module: &mut Module, names: &EmittedNames) {
    for ((_, function), name) in module.functions.iter_mut().zip(&names.functions) {
        function.name = Some(name.clone());
    }
    for ((_, global), name) in module.global_variables.iter_mut().zip(&names.globals) {
        global.name = Some(name.clone());
    }
    for ((_, constant), name) in module.constants.iter_mut().zip(&names.constants) {
        constant.name = Some(name.clone());
    }
    for (&handle, struct_names) in &names.structs {
        let mut ty = module.types[handle].clone();
        ty.name = Some(struct_names.name.clone());
        if let TypeInner::Struct { members, .. } = &mut ty.inner {
            for (member, name) in members.iter_mut().zip(&struct_names.members) {
                member.name = Some(name.clone());
            }
        }
        // naga panics if the replacement is a type that the module already has.
        if ty != module.types[handle] {
            module.types.replace(handle, ty);
        }
    }
}

/// naga changes names as a language demands, and does not report how. So the module is written a second time with a
/// unique marker for each name. The word that the real text has in a marker's position is the emitted name.
fn recover_names(names: &mut EmittedNames, mut markers: EmittedNames, marked: &str, real: &str) {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
    }
    let real_words: FxHashMap<_, _> = words(marked).zip(words(real)).collect();
    for (name, marker) in names.all_mut().zip(markers.all_mut()) {
        if let Some(&emitted) = real_words.get(marker.as_str()) {
            *name = emitted.into();
        }
    }
}

fn spirv(module: &Module, info: &ModuleInfo) -> BackendResult<Vec<u8>> {
    let flags = spv::WriterFlags::DEBUG | spv::WriterFlags::LABEL_VARYINGS | spv::WriterFlags::ADJUST_COORDINATE_SPACE;
    let options = spv::Options { flags, force_loop_bounding: false, ..Default::default() };
    Ok(spv::write_vec(module, info, &options, None)?.into_iter().flat_map(u32::to_le_bytes).collect())
}

fn hlsl(module: &Module, info: &ModuleInfo, entry_points: &mut Vec<String>) -> BackendResult<String> {
    let options = hlsl::Options { force_loop_bounding: false, ..Default::default() };
    let mut text = String::new();
    let written = hlsl::Writer::new(&mut text, &options, &Default::default()).write(module, info, None)?;
    *entry_points = written.entry_point_names.into_iter().collect::<Result<_, _>>()?;
    Ok(super::hlsl::with_plain_initialisers(&text))
}

fn msl(
    module: &Module,
    info: &ModuleInfo,
    flat_bindings: &[Option<u8>],
    entry_points: &mut Vec<String>,
) -> BackendResult<String> {
    let bind = |((_, global), &number): ((_, &naga::GlobalVariable), _)| {
        let mutable = global.space.access().contains(naga::StorageAccess::STORE);
        let (buffer, texture) = if global.space == AddressSpace::Handle { (None, number) } else { (number, None) };
        Some((global.binding?, msl::BindTarget { buffer, texture, mutable, ..Default::default() }))
    };
    let resources: msl::BindingMap = module.global_variables.iter().zip(flat_bindings).filter_map(bind).collect();
    let resources =
        msl::EntryPointResources { sizes_buffer: Some(resources.len() as u8), resources, immediates_buffer: None };
    let per_entry_point_map = module.entry_points.iter().map(|entry| (entry.name.clone(), resources.clone())).collect();
    let options =
        msl::Options { lang_version: (2, 1), per_entry_point_map, force_loop_bounding: false, ..Default::default() };
    let (text, written) = msl::write_string(module, info, &options, &Default::default())?;
    *entry_points = written.entry_point_names.into_iter().collect::<Result<_, _>>()?;
    Ok(text)
}

/// GLSL has one `main`, so several entry points share a file through the preprocessor. The first fragment entry point
/// is the default, and defining another's name in capitals selects that one.
fn glsl(
    module: &Module,
    info: &ModuleInfo,
    flat_bindings: &[Option<u8>],
    dialect: GlslDialect,
) -> BackendResult<String> {
    let bindings = module
        .global_variables
        .iter()
        .zip(flat_bindings)
        .filter_map(|((_, global), number)| global.binding.zip(*number));
    let version = match dialect {
        GlslDialect::Desktop450 => glsl::Version::Desktop(450),
        GlslDialect::Es300Snippet => glsl::Version::new_gles(300),
    };
    let mut options = glsl::Options { version, binding_map: bindings.collect(), ..Default::default() };
    options.writer_flags = glsl::WriterFlags::empty();
    if module.entry_points.is_empty() {
        return glsl_functions(module.clone(), options, dialect);
    }
    let mut text = format!("#version {version}\n");
    let default = module.entry_points.iter().position(|entry| entry.stage == ShaderStage::Fragment).unwrap_or(0);
    let others = module.entry_points.iter().enumerate().filter(|&(at, _)| at != default);
    for (at, (_, entry)) in others.enumerate() {
        text += &format!("#{} defined({})\n", if at == 0 { "if" } else { "elif" }, entry.name.to_uppercase());
        text += without_version(&glsl_stage(module, info, &options, entry)?);
    }
    let stage = glsl_stage(module, info, &options, &module.entry_points[default])?;
    Ok(format!("{text}#else\n{}#endif\n", without_version(&stage)))
}

/// naga writes GLSL only for an entry point, so it is given an empty one, which is then cut off.
fn glsl_functions(mut module: Module, mut options: glsl::Options, dialect: GlslDialect) -> BackendResult<String> {
    // naga leaves out what only a fragment shader may do, such as `dpdx`, unless the entry point does such a thing too.
    let body = naga::Block::from_vec(vec![naga::Statement::Kill]);
    module.entry_points.push(EntryPoint {
        name: "main".into(),
        stage: ShaderStage::Fragment,
        early_depth_test: None,
        workgroup_size: [0; 3],
        workgroup_size_overrides: None,
        function: naga::Function { body, ..naga::Function::default() },
        mesh_info: None,
        task_payload: None,
        incoming_ray_payload: None,
    });
    options.writer_flags = glsl::WriterFlags::INCLUDE_UNUSED_ITEMS;
    let info = validate(&module).map_err(|invalid| invalid.to_string())?;
    let text = glsl_stage(&module, &info, &options, &module.entry_points[0])?;
    let functions = text.rsplit_once("void main()").map_or(text.as_str(), |(functions, _)| functions).trim_end();
    Ok(match dialect {
        GlslDialect::Desktop450 => format!("{functions}\n"),
        GlslDialect::Es300Snippet => format!("{}\n", without_version(functions).trim_start()),
    })
}

fn glsl_stage(
    module: &Module,
    info: &ModuleInfo,
    options: &glsl::Options,
    entry: &EntryPoint,
) -> BackendResult<String> {
    let stage = glsl::PipelineOptions { shader_stage: entry.stage, entry_point: entry.name.clone(), multiview: None };
    let mut text = String::new();
    glsl::Writer::new(&mut text, module, info, options, &stage, Default::default())?.write()?;
    Ok(text)
}

fn without_version(glsl: &str) -> &str {
    glsl.split_once('\n').map_or(glsl, |(_, rest)| rest)
}
