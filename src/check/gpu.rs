//! Holds the GPU code that is known at compile time to the subset.

use crate::diagnostic::Problem;
use crate::ir::Unit;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::{self, GpuRole};
use crate::types::{DOT, Definitions, Type};

pub fn check(unit: &Unit, problems: &mut Vec<Problem>) {
    let mut reach = Reachability::new(&unit.program);
    let mut entry_points = reach.entry_points();
    for &id in &unit.gpu_functions {
        let function = unit.program.function(id);
        entry_points.push(GpuEntryPoint { role: GpuRole::Function, span: function.span, functions: vec![id] });
        // It is always exported, and so are the structs that it takes.
        let lacks = |param: &crate::ir::Variable| {
            Some(subset::unsupported_type_error(lacking_field(&unit.program.definitions, &param.ty)?, param.span))
        };
        problems.extend(function.locals[..function.params].iter().find_map(lacks));
    }
    for entry_point in &entry_points {
        problems.extend(reach.problems(entry_point));
    }
}

fn lacking_field<'t>(definitions: &'t Definitions, ty: &'t Type) -> Option<&'t Type> {
    match ty {
        Type::Struct(nominal) if nominal.index > DOT => {
            definitions.fields(nominal).iter().find_map(|field| subset::unsupported_type(&field.ty))
        }
        _ => ty.parts().into_iter().find_map(|part| lacking_field(definitions, part)),
    }
}
