//! Prints a validated naga module as WGSL that reads as if a person wrote it.

mod expression;
mod names;
mod outline;
mod statement;
#[cfg(test)]
mod tests;
mod text;
mod variables;

use std::borrow::Cow;

use naga::common::wgsl::{ToWgsl, TryToWgsl, address_space_str};
use naga::proc::Layouter;
use naga::valid::ModuleInfo;
use naga::{Binding, BuiltIn, DocComments, Interpolation, Module, Sampling, ShaderStage, TypeInner};
pub use names::Names;
use names::Scope;
use outline::Outline;
use rustc_hash::FxHashMap;
use text::Text;
use variables::Declarations;

use super::{Ty, Value};

/// Taking the validator's output means that validation cannot be skipped.
pub fn print(module: &Module, info: &ModuleInfo, names: &Names) -> String {
    let no_docs = DocComments::default();
    let docs = module.doc_comments.as_deref().unwrap_or(&no_docs);
    let mut text = Text::default();
    text.comments(Some(&docs.module));

    let mut printer = Printer::new(module, info, names, &mut text);
    printer.structs(docs);
    printer.constants(docs);
    printer.globals(docs);

    let mut function = |name: &str, function, function_info, docs, attributes: &str| {
        text.blank_line();
        text.comments(docs);
        if !attributes.is_empty() {
            text.line(attributes);
        }
        let outline = Outline::new(module, info, function, function_info);
        Printer::new(module, info, names, &mut text).function(name, &outline);
    };
    for (handle, definition) in module.functions.iter() {
        function(&names.functions[handle.index()], definition, &info[handle], docs.functions.get(&handle), "");
    }
    for (index, entry) in module.entry_points.iter().enumerate() {
        let attributes = match (entry.stage, entry.workgroup_size) {
            (ShaderStage::Vertex, _) => "@vertex".into(),
            (ShaderStage::Fragment, _) => "@fragment".into(),
            (_, [x, y, z]) => format!("@compute @workgroup_size({x}, {y}, {z})"),
        };
        function(&entry.name, &entry.function, info.get_entry_point(index), docs.entry_points.get(&index), &attributes);
    }
    text.done
}

/// Writes either the declarations of a module or one function.
struct Printer<'a> {
    module: &'a Module,
    info: &'a ModuleInfo,
    names: &'a Names,
    text: &'a mut Text,
    /// The function whose expressions are being written, if they are not the module's.
    outline: Option<&'a Outline<'a>>,
    declarations: Declarations,
    scope: Scope<'a>,
    parameter_names: Vec<Cow<'a, str>>,
    variable_names: Vec<Cow<'a, str>>,
    value_names: FxHashMap<Value, Cow<'a, str>>,
}

impl<'a> Printer<'a> {
    fn new(module: &'a Module, info: &'a ModuleInfo, names: &'a Names, text: &'a mut Text) -> Self {
        Printer {
            module,
            info,
            names,
            text,
            outline: None,
            declarations: Declarations::default(),
            scope: Scope::default(),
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
            let (name, member_names) = &self.names.structs[&handle];
            self.text.blank_line();
            self.text.comments(docs.types.get(&handle));
            self.text.begin_line();
            self.text.show(format_args!("struct {name}"));
            self.text.open_brace();
            for (index, member) in members.iter().enumerate() {
                self.text.comments(docs.struct_members.get(&(handle, index)));
                self.text.begin_line();
                let (next, next_type) = members.get(index + 1).map_or((span, handle), |next| (next.offset, next.ty));
                if layouts[next_type].alignment.round_up(member.offset + layouts[member.ty].size) != next {
                    self.text.show(format_args!("@size({}) ", next - member.offset));
                }
                self.typed_name(member.binding.as_ref(), &member_names[index], member.ty);
                self.text.end_line(",");
            }
            self.text.close_brace();
            self.text.end_line("");
        }
    }

    fn constants(&mut self, docs: &DocComments) {
        self.text.blank_line();
        for (handle, constant) in self.module.constants.iter() {
            self.text.comments(docs.constants.get(&handle));
            self.text.begin_line();
            self.text.put("const ");
            let name = &self.names.constants[handle.index()];
            match self.module.types[constant.ty].inner {
                TypeInner::Scalar(_) => self.typed_name(None, name, constant.ty),
                _ => self.text.put(name),
            }
            self.initialiser(Some(constant.init));
        }
        for (handle, constant) in self.module.overrides.iter() {
            self.text.begin_line();
            constant.id.into_iter().for_each(|id| self.text.show(format_args!("@id({id}) ")));
            self.text.put("override ");
            self.typed_name(None, &self.names.overrides[handle.index()], constant.ty);
            self.initialiser(constant.init);
        }
    }

    fn globals(&mut self, docs: &DocComments) {
        self.text.blank_line();
        for (handle, global) in self.module.global_variables.iter() {
            self.text.comments(docs.global_variables.get(&handle));
            self.text.begin_line();
            if let Some(naga::ResourceBinding { group, binding }) = global.binding {
                self.text.show(format_args!("@group({group}) @binding({binding}) "));
            }
            match address_space_str(global.space) {
                (Some(space), Some(access)) => self.text.show(format_args!("var<{space}, {access}> ")),
                (Some(space), None) => self.text.show(format_args!("var<{space}> ")),
                (None, _) => self.text.put("var "),
            }
            self.typed_name(None, &self.names.globals[handle.index()], global.ty);
            self.initialiser(global.init);
        }
    }

    fn initialiser(&mut self, value: Option<Value>) {
        if let Some(value) = value {
            self.text.put(" = ");
            self.value(value);
        }
        self.text.end_line(";");
    }

    fn function(mut self, name: &str, outline: &'a Outline<'a>) {
        let function = outline.function;
        self.outline = Some(outline);
        self.declarations = variables::declarations(outline);
        self.scope = self.names.scope_of(function);
        self.variable_names.resize(function.local_variables.len(), Cow::default());

        self.text.begin_line();
        self.text.show(format_args!("fn {name}("));
        for (index, parameter) in function.arguments.iter().enumerate() {
            self.text.put(if index > 0 { ", " } else { "" });
            let name = self.scope.declare(parameter.name.as_deref().unwrap_or_default());
            self.typed_name(parameter.binding.as_ref(), &name, parameter.ty);
            self.parameter_names.push(name);
        }
        self.text.put(")");
        if let Some(result) = &function.result {
            self.text.put(" -> ");
            self.attributes(result.binding.as_ref());
            self.ty(result.ty);
        }
        self.text.open_brace();
        self.lines(outline, outline.body);
        self.text.close_brace();
        self.text.end_line("");
    }

    fn typed_name(&mut self, binding: Option<&Binding>, name: &str, ty: Ty) {
        self.attributes(binding);
        self.text.put(name);
        self.text.put(": ");
        self.ty(ty);
    }

    fn attributes(&mut self, binding: Option<&Binding>) {
        match binding {
            None => {}
            Some(&Binding::BuiltIn(builtin)) => {
                self.text.show(format_args!("@builtin({}) ", builtin.try_to_wgsl().unwrap_or_default()));
                self.text.put(if builtin == (BuiltIn::Position { invariant: true }) { "@invariant " } else { "" });
            }
            Some(&Binding::Location { location, interpolation, sampling, .. }) => {
                self.text.show(format_args!("@location({location}) "));
                match (interpolation, sampling.filter(|&sampling| sampling != Sampling::Center)) {
                    (None | Some(Interpolation::Perspective), None) | (None, _) => {}
                    (Some(kind), None) => self.text.show(format_args!("@interpolate({}) ", kind.to_wgsl())),
                    (Some(kind), Some(sampling)) => {
                        self.text.show(format_args!("@interpolate({}, {}) ", kind.to_wgsl(), sampling.to_wgsl()));
                    }
                }
            }
        }
    }
}
