//! The targets that naga's own back ends write.

use std::error::Error;

use naga::back::{glsl, hlsl, msl, spv};
use naga::valid::ModuleInfo;
use naga::{AddressSpace, EntryPoint, Expression, Module, ShaderStage, Span, TypeInner};
use rustc_hash::FxHashMap;

use super::Target;
use super::target::Output;
use crate::shader::builder::validate;
use crate::shader::wgsl::Names;
use crate::shader::{Func, Shader};

type Outcome<T> = Result<T, Box<dyn Error>>;

/// What Shadertoy declares around the text.
const SHADERTOY_NAMES: [&str; 16] = [
    "mainImage",
    "iResolution",
    "iTime",
    "iTimeDelta",
    "iFrame",
    "iFrameRate",
    "iChannelTime",
    "iChannelResolution",
    "iMouse",
    "iChannel0",
    "iChannel1",
    "iChannel2",
    "iChannel3",
    "iDate",
    "iSampleRate",
    "HW_PERFORMANCE",
];

/// Turns the description of the WGSL into that of another target.
pub fn translate(
    shader: &Shader,
    mut output: Output,
    target: Target,
    main_image: Option<Func>,
) -> Result<Output, String> {
    let mut module = shader.module.clone();
    fix_overrides(&mut module);
    if matches!(target, Target::Glsl | Target::Msl) {
        let mut numbers = 0..;
        output.slots = module.global_variables.iter().map(|(_, it)| it.binding.and_then(|_| numbers.next())).collect();
    }
    let mut write = || -> Outcome<()> {
        let mut write_as = |names: &Names| {
            rename(&mut module, names);
            let info = validate(&module).map_err(|invalid| invalid.to_string())?;
            match target {
                Target::Spirv => spirv(&module, &info),
                Target::Hlsl => hlsl(&module, &info, &mut output.entry_points).map(Vec::from),
                Target::Msl => msl(&module, &info, &output.slots, &mut output.entry_points).map(Vec::from),
                _ => glsl(&module, &info, &output.slots, target).map(Vec::from),
            }
        };
        if target == Target::Shadertoy {
            output
                .names
                .all_mut()
                .filter(|it| SHADERTOY_NAMES.contains(&it.as_str()))
                .for_each(|it| it.insert_str(0, "my_"));
        }
        output.code = write_as(&output.names)?;
        if target != Target::Spirv {
            let mut markers = output.names.clone();
            markers.all_mut().enumerate().for_each(|(number, name)| *name = format!("marker{number}x"));
            let marked = String::from_utf8(write_as(&markers)?)?;
            learn_names(&mut output.names, markers, &marked, str::from_utf8(&output.code)?);
        }
        Ok(())
    };
    write().map_err(|error| format!("this shader cannot be written as {target}: {error}"))?;
    if let Some(function) = main_image {
        let call = format!("{}(fragCoord, iResolution.xy, iTime)", output.names.functions[function.index()]);
        let main = format!("\nvoid mainImage(out vec4 fragColor, in vec2 fragCoord) {{\n    fragColor = {call};\n}}\n");
        output.code.extend(main.bytes());
    }
    if target == Target::Glsl {
        output.entry_points.fill("main".into());
    }
    Ok(output)
}

/// Makes each `override` a constant with its default. naga's own pass would also drop the unused functions.
fn fix_overrides(module: &mut Module) {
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

fn rename(module: &mut Module, names: &Names) {
    let given = |name: &String| Some(name.clone());
    module.functions.iter_mut().zip(&names.functions).for_each(|((_, it), name)| it.name = given(name));
    module.global_variables.iter_mut().zip(&names.globals).for_each(|((_, it), name)| it.name = given(name));
    module.constants.iter_mut().zip(&names.constants).for_each(|((_, it), name)| it.name = given(name));
    for (&handle, (name, member_names)) in &names.structs {
        let mut ty = module.types[handle].clone();
        ty.name = given(name);
        if let TypeInner::Struct { members, .. } = &mut ty.inner {
            members.iter_mut().zip(member_names).for_each(|(member, name)| member.name = given(name));
        }
        if ty != module.types[handle] {
            module.types.replace(handle, ty);
        }
    }
}

/// naga changes names as a language demands, and does not say how. A second text, written with markers for names,
/// has each marker where the real text has the name.
fn learn_names(names: &mut Names, mut markers: Names, marked: &str, real: &str) {
    fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
    }
    let emitted: FxHashMap<_, _> = words(marked).zip(words(real)).collect();
    for (name, marker) in names.all_mut().zip(markers.all_mut()) {
        emitted.get(marker.as_str()).into_iter().for_each(|&emitted| *name = emitted.into());
    }
}

fn spirv(module: &Module, info: &ModuleInfo) -> Outcome<Vec<u8>> {
    let flags = spv::WriterFlags::DEBUG | spv::WriterFlags::LABEL_VARYINGS | spv::WriterFlags::ADJUST_COORDINATE_SPACE;
    let options = spv::Options { flags, force_loop_bounding: false, ..Default::default() };
    Ok(spv::write_vec(module, info, &options, None)?.into_iter().flat_map(u32::to_le_bytes).collect())
}

fn hlsl(module: &Module, info: &ModuleInfo, entry_points: &mut Vec<String>) -> Outcome<String> {
    let (mut text, options) = (String::new(), hlsl::Options { force_loop_bounding: false, ..Default::default() });
    let written = hlsl::Writer::new(&mut text, &options, &Default::default()).write(module, info, None)?;
    *entry_points = written.entry_point_names.into_iter().collect::<Result<_, _>>()?;
    Ok(super::hlsl::with_plain_initialisers(&text))
}

fn msl(module: &Module, info: &ModuleInfo, slots: &[Option<u8>], entry_points: &mut Vec<String>) -> Outcome<String> {
    let bind = |((_, global), &slot): ((_, &naga::GlobalVariable), _)| {
        let mutable = global.space.access().contains(naga::StorageAccess::STORE);
        let (buffer, texture) = if global.space == AddressSpace::Handle { (None, slot) } else { (slot, None) };
        Some((global.binding?, msl::BindTarget { buffer, texture, mutable, ..Default::default() }))
    };
    let resources: msl::BindingMap = module.global_variables.iter().zip(slots).filter_map(bind).collect();
    let resources =
        msl::EntryPointResources { sizes_buffer: Some(resources.len() as u8), resources, immediates_buffer: None };
    let per_entry_point_map = module.entry_points.iter().map(|entry| (entry.name.clone(), resources.clone())).collect();
    let options =
        msl::Options { lang_version: (2, 1), per_entry_point_map, force_loop_bounding: false, ..Default::default() };
    let (text, written) = msl::write_string(module, info, &options, &Default::default())?;
    *entry_points = written.entry_point_names.into_iter().collect::<Result<_, _>>()?;
    Ok(text)
}

/// GLSL has one `main`, so several entry points share a file through the preprocessor.
fn glsl(module: &Module, info: &ModuleInfo, slots: &[Option<u8>], target: Target) -> Outcome<String> {
    let bindings =
        module.global_variables.iter().zip(slots).filter_map(|((_, global), slot)| global.binding.zip(*slot));
    let version = if target == Target::Shadertoy { glsl::Version::new_gles(300) } else { glsl::Version::Desktop(450) };
    let mut options = glsl::Options { version, binding_map: bindings.collect(), ..Default::default() };
    options.writer_flags = glsl::WriterFlags::empty();
    if module.entry_points.is_empty() {
        return glsl_functions(module.clone(), options, target);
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
fn glsl_functions(mut module: Module, mut options: glsl::Options, target: Target) -> Outcome<String> {
    module.entry_points.push(EntryPoint {
        name: "main".into(),
        stage: ShaderStage::Fragment,
        early_depth_test: None,
        workgroup_size: [0; 3],
        workgroup_size_overrides: None,
        function: naga::Function::default(),
        mesh_info: None,
        task_payload: None,
        incoming_ray_payload: None,
    });
    options.writer_flags = glsl::WriterFlags::INCLUDE_UNUSED_ITEMS;
    let info = validate(&module).map_err(|invalid| invalid.to_string())?;
    let text = glsl_stage(&module, &info, &options, &module.entry_points[0])?;
    let functions = text.rsplit_once("void main()").map_or(text.as_str(), |(functions, _)| functions).trim_end();
    Ok(format!("{}\n", if target == Target::Shadertoy { without_version(functions).trim_start() } else { functions }))
}

fn glsl_stage(module: &Module, info: &ModuleInfo, options: &glsl::Options, entry: &EntryPoint) -> Outcome<String> {
    let stage = glsl::PipelineOptions { shader_stage: entry.stage, entry_point: entry.name.clone(), multiview: None };
    let mut text = String::new();
    glsl::Writer::new(&mut text, module, info, options, &stage, Default::default())?.write()?;
    Ok(text)
}

fn without_version(glsl: &str) -> &str {
    glsl.split_once('\n').map_or(glsl, |(_, rest)| rest)
}
