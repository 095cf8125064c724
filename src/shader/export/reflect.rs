//! What a host must know to run an exported shader, as JSON. `docs/export.md` describes each field.

use naga::common::wgsl::TypeContext;
use naga::{AddressSpace, GlobalVariable, Module, ShaderStage, StorageAccess, TypeInner};
use serde_json::{Value as Json, json};

use super::target::Output;
use super::{Notes, Target};
use crate::shader::{Shader, Ty};
use crate::types::Type;

/// Goes up when a field changes its meaning or goes away.
const FORMAT_VERSION: u32 = 1;

pub(super) fn json(shader: &Shader, output: &Output, notes: &Notes, target: Target) -> String {
    let (module, names) = (&shader.module, &output.names);
    let (mut bindings, mut uniforms) = (Vec::new(), Vec::new());
    for (handle, global) in module.global_variables.iter() {
        let Some(naga::ResourceBinding { group, binding }) = global.binding else { continue };
        let users = module
            .entry_points
            .iter()
            .enumerate()
            .filter(|&(at, _)| !shader.info.get_entry_point(at)[handle].is_empty());
        let mut entry = json!({
            "name": shader.names.globals[handle.index()],
            "group": group,
            "binding": binding,
            "kind": kind(global),
            "type": type_text(shader, global.ty),
            "entry_points": users.map(|(_, entry)| &entry.name).collect::<Vec<_>>(),
        });
        if let Some(Some(slot)) = output.slots.get(handle.index()) {
            entry["slot"] = json!(slot);
        }
        match module.types[global.ty].inner {
            TypeInner::Array { stride, .. } => entry["stride"] = json!(stride),
            TypeInner::Struct { span, .. } => entry["size"] = json!(span),
            _ => {}
        }
        if global.name.as_deref() == Some("lists") {
            entry["default"] = numbers(&notes.lists);
        }
        bindings.push(entry);
        if global.space == AddressSpace::Uniform {
            let place = json!({ "group": group, "binding": binding });
            uniforms.extend(members(shader, output, notes, global.ty, &place));
        }
    }
    let entry_points = module.entry_points.iter().zip(&output.entry_points).map(|(entry, emitted)| match entry.stage {
        ShaderStage::Vertex => json!({ "name": entry.name, "emitted_name": emitted, "stage": "vertex" }),
        ShaderStage::Fragment => json!({ "name": entry.name, "emitted_name": emitted, "stage": "fragment" }),
        _ => json!({ "name": entry.name, "emitted_name": emitted, "stage": "compute", "workgroup_size": entry.workgroup_size }),
    });
    let functions = notes
        .functions
        .iter()
        .map(|(name, handle)| json!({ "name": **name, "emitted_name": names.functions[handle.index()] }));
    let reflection = json!({
        "version": FORMAT_VERSION,
        "target": target.name(),
        "entry_points": entry_points.collect::<Vec<_>>(),
        "functions": functions.collect::<Vec<_>>(),
        "bindings": bindings,
        "uniforms": uniforms,
    });
    format!("{reflection:#}\n")
}

fn kind(global: &GlobalVariable) -> &'static str {
    match global.space {
        AddressSpace::Uniform => "uniform",
        AddressSpace::Storage { access } if access.contains(StorageAccess::STORE) => "storage",
        AddressSpace::Storage { .. } => "read-only-storage",
        _ => "texture",
    }
}

fn type_text(shader: &Shader, ty: Ty) -> String {
    shader.names.structs.get(&ty).map_or_else(|| shader.module.to_ctx().type_to_string(ty), |(name, _)| name.clone())
}

fn members(shader: &Shader, output: &Output, notes: &Notes, record: Ty, place: &Json) -> Vec<Json> {
    let module: &Module = &shader.module;
    let TypeInner::Struct { members, .. } = &module.types[record].inner else { return Vec::new() };
    let known = notes.records.iter().find(|(ty, _)| *ty == record).map_or(&[][..], |(_, members)| members);
    let describe = |(at, member): (usize, &naga::StructMember)| {
        let (source_type, default) = known.get(at).map(|(ty, slots)| (ty.to_string(), default(ty, slots))).unzip();
        json!({
            "name": member.name,
            "emitted_name": output.names.structs[&record].1[at],
            "type": type_text(shader, member.ty),
            "source_type": source_type,
            "group": place["group"],
            "binding": place["binding"],
            "offset": member.offset,
            "size": module.types[member.ty].inner.size(module.to_ctx()),
            "default": default,
        })
    };
    members.iter().enumerate().map(describe).collect()
}

fn default(ty: &Type, slots: &[f64]) -> Json {
    match ty {
        Type::Bool => json!(u32::from(slots[0] != 0.0)),
        Type::Slice(_) => json!([slots[0] as u32, slots[1] as u32]),
        Type::Mat(size) => slots.chunks(usize::from(*size)).map(numbers).collect(),
        _ if slots.len() == 1 => number(slots[0]),
        _ => numbers(slots),
    }
}

fn numbers(slots: &[f64]) -> Json {
    slots.iter().copied().map(number).collect()
}

/// JSON has no number for what is not finite, so that is the text `NaN`, `inf` or `-inf`.
fn number(slot: f64) -> Json {
    if slot.is_finite() { json!(slot) } else { json!(slot.to_string()) }
}
