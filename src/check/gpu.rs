//! Holds the GPU code that is known at compile time to the subset.

use crate::diagnostic::Problem;
use crate::ir::Unit;
use crate::ir::reach::{Entrance, Reach};
use crate::ir::subset::{self, Role};
use crate::types::{DOT, Definitions, Type};

pub fn check(unit: &Unit, problems: &mut Vec<Problem>) {
    let mut reach = Reach::new(&unit.program);
    let mut entrances = reach.entrances();
    for &id in &unit.gpu_functions {
        let function = unit.program.function(id);
        entrances.push(Entrance { role: Role::Function, span: function.span, functions: vec![id] });
        // It is always exported, and so are the structs that it takes.
        let lacks = |param: &crate::ir::Variable| {
            Some(subset::lacks_type(lacking_field(&unit.program.definitions, &param.ty)?, param.span))
        };
        problems.extend(function.locals[..function.params].iter().find_map(lacks));
    }
    for entrance in &entrances {
        problems.extend(reach.problems(entrance));
    }
}

fn lacking_field<'t>(definitions: &'t Definitions, ty: &'t Type) -> Option<&'t Type> {
    match ty {
        Type::Struct(nominal) if nominal.index > DOT => {
            definitions.fields(nominal).iter().find_map(|field| subset::lacking(&field.ty))
        }
        _ => ty.parts().into_iter().find_map(|part| lacking_field(definitions, part)),
    }
}
