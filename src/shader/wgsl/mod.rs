//! Prints a validated naga module as WGSL that reads as if a person wrote it.
//!
//! naga's own writer loses `for` loops, comments and the names of locals. This one takes each function through three
//! steps: [`tree`] recovers source-like statements, [`variables`] finds where to declare each variable, and
//! [`statement`] and [`expression`] write them out, with identifiers from [`names`].

mod expression;
mod names;
mod statement;
#[cfg(test)]
mod tests;
mod tree;
mod variables;
mod writer;

use std::borrow::Cow;

use naga::common::wgsl::{ToWgsl, TryToWgsl, address_space_str};
use naga::proc::Layouter;
use naga::valid::ModuleInfo;
use naga::{Binding, BuiltIn, DocComments, Interpolation, Module, Sampling, ShaderStage, TypeInner};
pub use names::EmittedNames;
use names::{NameScope, StructNames};
use rustc_hash::FxHashMap;
use tree::StatementTree;
use variables::Declarations;
use writer::SourceWriter;

use super::{ExprHandle, TypeHandle};

/// Prints a whole module. It takes the validator's output, so validation cannot be skipped.
pub fn print(module: &Module, info: &ModuleInfo, names: &EmittedNames) -> String {
    let no_docs = DocComments::default();
    let docs = module.doc_comments.as_deref().unwrap_or(&no_docs);
    let mut out = SourceWriter::default();
    out.comments(Some(&docs.module));

    let mut printer = WgslPrinter::new(module, info, names, &mut out);
    printer.structs(docs);
    printer.constants(docs);
    printer.globals(docs);

    for (handle, function) in module.functions.iter() {
        out.blank_line();
        out.comments(docs.functions.get(&handle));
        let tree = StatementTree::new(module, info, function, &info[handle]);
        WgslPrinter::new(module, info, names, &mut out).function(&names.functions[handle.index()], &tree);
    }
    for (index, entry) in module.entry_points.iter().enumerate() {
        out.blank_line();
        out.comments(docs.entry_points.get(&index));
        out.line(&stage_attributes(entry));
        let tree = StatementTree::new(module, info, &entry.function, info.get_entry_point(index));
        WgslPrinter::new(module, info, names, &mut out).function(&entry.name, &tree);
    }
    out.text
}

#[expect(clippy::wildcard_enum_match_arm, reason = "of naga's other stages, our modules have only compute")]
fn stage_attributes(entry: &naga::EntryPoint) -> String {
    let [x, y, z] = entry.workgroup_size;
    match entry.stage {
        ShaderStage::Vertex => "@vertex".into(),
        ShaderStage::Fragment => "@fragment".into(),
        _ => format!("@compute @workgroup_size({x}, {y}, {z})"),
    }
}

/// Writes either the declarations of a module or one function.
struct WgslPrinter<'a> {
    module: &'a Module,
    info: &'a ModuleInfo,
    names: &'a EmittedNames,
    out: &'a mut SourceWriter,
    /// The function that is being written. Without one, an expression's handle points into the module's arena.
    tree: Option<&'a StatementTree<'a>>,
    declarations: Declarations,
    scope: NameScope<'a>,
    parameter_names: Vec<Cow<'a, str>>,
    variable_names: Vec<Cow<'a, str>>,
    /// The name of each value whose `let` has been written.
    value_names: FxHashMap<ExprHandle, Cow<'a, str>>,
}

impl<'a> WgslPrinter<'a> {
    fn new(module: &'a Module, info: &'a ModuleInfo, names: &'a EmittedNames, out: &'a mut SourceWriter) -> Self {
        WgslPrinter {
            module,
            info,
            names,
            out,
            tree: None,
            declarations: Declarations::default(),
            scope: NameScope::default(),
            parameter_names: Vec::new(),
            variable_names: Vec::new(),
            value_names: FxHashMap::default(),
        }
    }

    fn structs(&mut self, docs: &DocComments) {
        let mut layouts = Layouter::default();
        layouts.update(self.module.to_ctx()).expect("the validator has laid these types out");
        for (handle, ty) in self.module.types.iter() {
            let TypeInner::Struct { ref members, span } = ty.inner else { continue };
            let StructNames { name, members: member_names } = &self.names.structs[&handle];
            self.out.blank_line();
            self.out.comments(docs.types.get(&handle));
            self.out.begin_line();
            self.out.display(format_args!("struct {name}"));
            self.out.open_brace();
            for (index, member) in members.iter().enumerate() {
                self.out.comments(docs.struct_members.get(&(handle, index)));
                self.out.begin_line();
                // A member needs `@size` if WGSL's own rules would not put what follows it where naga has it.
                let (next, next_type) = members.get(index + 1).map_or((span, handle), |next| (next.offset, next.ty));
                if layouts[next_type].alignment.round_up(member.offset + layouts[member.ty].size) != next {
                    self.out.display(format_args!("@size({}) ", next - member.offset));
                }
                self.typed_name(member.binding.as_ref(), &member_names[index], member.ty);
                self.out.end_line(",");
            }
            self.out.close_brace();
            self.out.end_line("");
        }
    }

    fn constants(&mut self, docs: &DocComments) {
        self.out.blank_line();
        for (handle, constant) in self.module.constants.iter() {
            self.out.comments(docs.constants.get(&handle));
            self.out.begin_line();
            self.out.write("const ");
            let name = &self.names.constants[handle.index()];
            // A scalar with no type would be abstract. Any other initialiser names its type.
            if let TypeInner::Scalar(_) = self.module.types[constant.ty].inner {
                self.typed_name(None, name, constant.ty);
            } else {
                self.out.write(name);
            }
            self.initialiser(Some(constant.init));
        }
        for (handle, constant) in self.module.overrides.iter() {
            self.out.begin_line();
            if let Some(id) = constant.id {
                self.out.display(format_args!("@id({id}) "));
            }
            self.out.write("override ");
            self.typed_name(None, &self.names.overrides[handle.index()], constant.ty);
            self.initialiser(constant.init);
        }
    }

    fn globals(&mut self, docs: &DocComments) {
        self.out.blank_line();
        for (handle, global) in self.module.global_variables.iter() {
            self.out.comments(docs.global_variables.get(&handle));
            self.out.begin_line();
            if let Some(naga::ResourceBinding { group, binding }) = global.binding {
                self.out.display(format_args!("@group({group}) @binding({binding}) "));
            }
            match address_space_str(global.space) {
                (Some(space), Some(access)) => self.out.display(format_args!("var<{space}, {access}> ")),
                (Some(space), None) => self.out.display(format_args!("var<{space}> ")),
                (None, _) => self.out.write("var "),
            }
            self.typed_name(None, &self.names.globals[handle.index()], global.ty);
            self.initialiser(global.init);
        }
    }

    fn initialiser(&mut self, value: Option<ExprHandle>) {
        if let Some(value) = value {
            self.out.write(" = ");
            self.value(value);
        }
        self.out.end_line(";");
    }

    fn function(mut self, name: &str, tree: &'a StatementTree<'a>) {
        let function = tree.function;
        self.tree = Some(tree);
        self.declarations = variables::declarations(tree);
        self.scope = self.names.scope_of(function);
        self.variable_names.resize(function.local_variables.len(), Cow::default());

        self.out.begin_line();
        self.out.display(format_args!("fn {name}("));
        for (index, parameter) in function.arguments.iter().enumerate() {
            if index > 0 {
                self.out.write(", ");
            }
            let name = self.scope.declare(parameter.name.as_deref().unwrap_or_default());
            self.typed_name(parameter.binding.as_ref(), &name, parameter.ty);
            self.parameter_names.push(name);
        }
        self.out.write(")");
        if let Some(result) = &function.result {
            self.out.write(" -> ");
            self.attributes(result.binding.as_ref());
            self.ty(result.ty);
        }
        self.out.open_brace();
        self.statements(tree, tree.body);
        self.out.close_brace();
        self.out.end_line("");
    }

    fn typed_name(&mut self, binding: Option<&Binding>, name: &str, ty: TypeHandle) {
        self.attributes(binding);
        self.out.write(name);
        self.out.write(": ");
        self.ty(ty);
    }

    fn attributes(&mut self, binding: Option<&Binding>) {
        match binding {
            None => {}
            Some(&Binding::BuiltIn(builtin)) => {
                self.out.display(format_args!("@builtin({}) ", builtin.try_to_wgsl().unwrap_or_default()));
                if let BuiltIn::Position { invariant: true } = builtin {
                    self.out.write("@invariant ");
                }
            }
            Some(&Binding::Location { location, interpolation, sampling, .. }) => {
                self.out.display(format_args!("@location({location}) "));
                match (interpolation, sampling.filter(|&sampling| sampling != Sampling::Center)) {
                    // These are the defaults.
                    (None | Some(Interpolation::Perspective), None) | (None, _) => {}
                    (Some(kind), None) => self.out.display(format_args!("@interpolate({}) ", kind.to_wgsl())),
                    (Some(kind), Some(sampling)) => {
                        self.out.display(format_args!("@interpolate({}, {}) ", kind.to_wgsl(), sampling.to_wgsl()));
                    }
                }
            }
        }
    }
}
