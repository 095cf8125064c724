//! Checks that GPU code keeps to the [subset](crate::ir::subset), where it is known at compile time to be GPU code.

use crate::diagnostic::Problem;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::{self, GpuRole};
use crate::ir::{Hooks, Unit, Variable};
use crate::types::{DOT, Definitions, Type};

pub fn check(unit: &Unit, problems: &mut Vec<Problem>) {
    let mut reach = Reachability::new(&unit.program);
    let mut entry_points = reach.entry_points();
    for &id in &unit.gpu_functions {
        let function = unit.program.function(id);
        entry_points.push(GpuEntryPoint { role: GpuRole::Function, span: function.span, functions: vec![id] });
        // It is always exported, and so are the structs that it takes.
        let unsupported = |param: &Variable| {
            Some(subset::unsupported_type_error(unsupported_field(&unit.program.definitions, &param.ty)?, param.span))
        };
        problems.extend(function.locals[..function.params].iter().find_map(unsupported));
    }
    for entry_point in &entry_points {
        problems.extend(reach.new_problems(entry_point));
    }
    let Hooks { init, update, drag, exit } = unit.hooks;
    for on_cpu in unit.top_levels.iter().copied().chain([init, update, drag, exit].into_iter().flatten()) {
        if let Some((mut problem, calls)) = reach.first_misplaced(on_cpu, None) {
            if let Some(&(_, call)) = calls.first() {
                problem = problem.related(call, "this call runs on the CPU".to_owned());
            }
            problems.push(problem);
        }
    }
}

/// The type of a field that the GPU cannot hold, in a struct of the script that is part of this type.
fn unsupported_field<'t>(definitions: &'t Definitions, ty: &'t Type) -> Option<&'t Type> {
    if let Type::Struct(nominal) = ty
        && nominal.index > DOT
    {
        return definitions.fields(nominal).iter().find_map(|field| subset::unsupported_type(&field.ty));
    }
    ty.parts().into_iter().find_map(|part| unsupported_field(definitions, part))
}
