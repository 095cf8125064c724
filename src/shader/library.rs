//! Fixed WGSL, parsed once and copied into a module piece by piece, so that only what is used is emitted.
//!
//! A naga handle indexes the arenas of one module, so copying an item means copying all that it refers to, and
//! replacing each handle by that of the copy.

use std::sync::OnceLock;

use naga::front::wgsl::{Frontend, Options};
use naga::{Arena, Block, Constant, DocComments, Expression, FastIndexMap, Handle, Module, Override, Span};
use naga::{Statement, TypeInner};
use rustc_hash::FxHashMap;

use super::operands::replace_operands;
use super::{ExprHandle, FunctionHandle, GlobalHandle, TypeHandle};

pub struct WgslLibrary {
    source: &'static str,
    module: OnceLock<Module>,
}

impl WgslLibrary {
    pub const fn new(source: &'static str) -> Self {
        WgslLibrary { source, module: OnceLock::new() }
    }

    /// The text is fixed and every test loads it, so a mistake in it may panic.
    fn module(&self) -> &Module {
        self.module.get_or_init(|| {
            let mut parser = Frontend::new_with_options(Options { parse_doc_comments: true, ..Options::new() });
            // naga loses a doc comment that follows a plain one, so plain comments are blanked out.
            let is_plain_comment =
                |line: &str| line.trim_start().strip_prefix("//").is_some_and(|rest| !rest.starts_with('/'));
            let lines: Vec<_> =
                self.source.lines().map(|line| if is_plain_comment(line) { "" } else { line }).collect();
            let source = lines.join("\n");
            parser.parse(&source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(&source)))
        })
    }
}

/// What one module has copied from a library. Each map goes from a handle in the library to that of its copy.
pub struct Imports {
    library: &'static WgslLibrary,
    types: FxHashMap<TypeHandle, TypeHandle>,
    constants: FxHashMap<Handle<Constant>, Handle<Constant>>,
    /// Values that replace those of the library's constants.
    constant_values: FxHashMap<Handle<Constant>, ExprHandle>,
    overrides: FxHashMap<Handle<Override>, Handle<Override>>,
    globals: FxHashMap<GlobalHandle, GlobalHandle>,
    functions: FxHashMap<FunctionHandle, FunctionHandle>,
}

fn find<T>(arena: &Arena<T>, name: &str, name_of: fn(&T) -> &Option<String>) -> Option<Handle<T>> {
    arena.fetch_if(|item| name_of(item).as_deref() == Some(name))
}

type Comments<K> = FastIndexMap<K, Vec<String>>;

impl Imports {
    pub fn new(library: &'static WgslLibrary) -> Self {
        Imports {
            library,
            types: FxHashMap::default(),
            constants: FxHashMap::default(),
            constant_values: FxHashMap::default(),
            overrides: FxHashMap::default(),
            globals: FxHashMap::default(),
            functions: FxHashMap::default(),
        }
    }

    fn source(&self) -> &'static Module {
        self.library.module()
    }

    pub fn bind(&mut self, name: &str, function: FunctionHandle) -> Option<()> {
        self.functions.insert(find(&self.source().functions, name, |function| &function.name)?, function);
        Some(())
    }

    pub fn bind_constant(&mut self, name: &str, value: ExprHandle) -> Option<()> {
        self.constant_values.insert(find(&self.source().constants, name, |constant| &constant.name)?, value);
        Some(())
    }

    pub fn function_named(&mut self, into: &mut Module, name: &str) -> Option<FunctionHandle> {
        Some(self.copy_function(into, find(&self.source().functions, name, |function| &function.name)?))
    }

    pub fn global_named(&mut self, into: &mut Module, name: &str) -> Option<GlobalHandle> {
        Some(self.copy_global(into, find(&self.source().global_variables, name, |global| &global.name)?))
    }

    pub fn constant_named(&mut self, into: &mut Module, name: &str) -> Option<Handle<Constant>> {
        Some(self.copy_constant(into, find(&self.source().constants, name, |constant| &constant.name)?))
    }

    pub fn override_named(&mut self, into: &mut Module, name: &str) -> Option<Handle<Override>> {
        Some(self.copy_override(into, find(&self.source().overrides, name, |constant| &constant.name)?))
    }

    pub fn type_named(&mut self, into: &mut Module, name: &str) -> Option<TypeHandle> {
        let (handle, _) = self.source().types.iter().find(|(_, ty)| ty.name.as_deref() == Some(name))?;
        Some(self.copy_type(into, handle))
    }

    pub fn entry_point(&mut self, into: &mut Module, name: &str) -> Option<()> {
        let (index, entry) = self.source().entry_points.iter().enumerate().find(|(_, entry)| entry.name == name)?;
        let mut entry = entry.clone();
        self.remap_function(into, &mut entry.function);
        into.entry_points.push(entry);
        let copy = into.entry_points.len() - 1;
        self.copy_comments(into, |docs| docs.entry_points.get(&index), |docs| &mut docs.entry_points, copy);
        Some(())
    }

    fn copy_comments<K: std::hash::Hash + Eq>(
        &self,
        into: &mut Module,
        original: impl FnOnce(&DocComments) -> Option<&Vec<String>>,
        table: fn(&mut DocComments) -> &mut Comments<K>,
        key: K,
    ) {
        if let Some(lines) = self.source().doc_comments.as_deref().and_then(original) {
            table(into.doc_comments.get_or_insert_default()).insert(key, lines.clone());
        }
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga type in our libraries refers to a type")]
    fn copy_type(&mut self, into: &mut Module, handle: TypeHandle) -> TypeHandle {
        if let Some(&copy) = self.types.get(&handle) {
            return copy;
        }
        let mut ty = self.source().types[handle].clone();
        let mut member_count = 0;
        match &mut ty.inner {
            TypeInner::Struct { members, .. } => {
                for member in members.iter_mut() {
                    member.ty = self.copy_type(into, member.ty);
                }
                member_count = members.len();
            }
            TypeInner::Array { base, .. } | TypeInner::Pointer { base, .. } => *base = self.copy_type(into, *base),
            _ => {}
        }
        let copy = into.types.insert(ty, Span::UNDEFINED);
        self.copy_comments(into, |docs| docs.types.get(&handle), |docs| &mut docs.types, copy);
        for at in 0..member_count {
            self.copy_comments(
                into,
                |docs| docs.struct_members.get(&(handle, at)),
                |docs| &mut docs.struct_members,
                (copy, at),
            );
        }
        self.types.insert(handle, copy);
        copy
    }

    fn copy_constant(&mut self, into: &mut Module, handle: Handle<Constant>) -> Handle<Constant> {
        if let Some(&copy) = self.constants.get(&handle) {
            return copy;
        }
        let Constant { ref name, ty, init } = self.source().constants[handle];
        let init = self.constant_values.get(&handle).copied().unwrap_or_else(|| self.copy_initialiser(into, init));
        let constant = Constant { name: name.clone(), ty: self.copy_type(into, ty), init };
        let copy = into.constants.append(constant, Span::UNDEFINED);
        self.copy_comments(into, |docs| docs.constants.get(&handle), |docs| &mut docs.constants, copy);
        self.constants.insert(handle, copy);
        copy
    }

    fn copy_override(&mut self, into: &mut Module, handle: Handle<Override>) -> Handle<Override> {
        if let Some(&copy) = self.overrides.get(&handle) {
            return copy;
        }
        let mut constant = self.source().overrides[handle].clone();
        constant.ty = self.copy_type(into, constant.ty);
        constant.init = constant.init.map(|init| self.copy_initialiser(into, init));
        let copy = into.overrides.append(constant, Span::UNDEFINED);
        self.overrides.insert(handle, copy);
        copy
    }

    fn copy_global(&mut self, into: &mut Module, handle: GlobalHandle) -> GlobalHandle {
        if let Some(&copy) = self.globals.get(&handle) {
            return copy;
        }
        let mut global = self.source().global_variables[handle].clone();
        global.ty = self.copy_type(into, global.ty);
        global.init = global.init.map(|init| self.copy_initialiser(into, init));
        let copy = into.global_variables.append(global, Span::UNDEFINED);
        self.copy_comments(into, |docs| docs.global_variables.get(&handle), |docs| &mut docs.global_variables, copy);
        self.globals.insert(handle, copy);
        copy
    }

    fn copy_initialiser(&mut self, into: &mut Module, value: ExprHandle) -> ExprHandle {
        let mut expression = self.source().global_expressions[value].clone();
        replace_operands(&mut expression, |operand| self.copy_initialiser(into, operand));
        self.remap_expression(into, &mut expression);
        into.global_expressions.append(expression, Span::UNDEFINED)
    }

    fn copy_function(&mut self, into: &mut Module, handle: FunctionHandle) -> FunctionHandle {
        if let Some(&copy) = self.functions.get(&handle) {
            return copy;
        }
        let mut function = self.source().functions[handle].clone();
        self.remap_function(into, &mut function);
        let copy = into.functions.append(function, Span::UNDEFINED);
        self.copy_comments(into, |docs| docs.functions.get(&handle), |docs| &mut docs.functions, copy);
        self.functions.insert(handle, copy);
        copy
    }

    /// Replaces the handles that point into the library. Those into the function's own arenas stay valid.
    fn remap_function(&mut self, into: &mut Module, function: &mut naga::Function) {
        let parameters = function.arguments.iter_mut().map(|parameter| &mut parameter.ty);
        let variables = function.local_variables.iter_mut().map(|(_, variable)| &mut variable.ty);
        for ty in parameters.chain(variables).chain(function.result.as_mut().map(|result| &mut result.ty)) {
            *ty = self.copy_type(into, *ty);
        }
        for (_, expression) in function.expressions.iter_mut() {
            self.remap_expression(into, expression);
        }
        self.remap_block(into, &mut function.body);
    }

    #[expect(
        clippy::wildcard_enum_match_arm,
        reason = "no other naga expression in our libraries refers to the module"
    )]
    fn remap_expression(&mut self, into: &mut Module, expression: &mut Expression) {
        match expression {
            Expression::ZeroValue(ty) | Expression::Compose { ty, .. } | Expression::Bitcast { ty, .. } => {
                *ty = self.copy_type(into, *ty);
            }
            Expression::Constant(handle) => *handle = self.copy_constant(into, *handle),
            Expression::Override(handle) => *handle = self.copy_override(into, *handle),
            Expression::GlobalVariable(handle) => *handle = self.copy_global(into, *handle),
            Expression::CallResult(handle) => *handle = self.copy_function(into, *handle),
            _ => {}
        }
    }

    #[expect(clippy::wildcard_enum_match_arm, reason = "no other naga statement holds a call or a block")]
    fn remap_block(&mut self, into: &mut Module, block: &mut Block) {
        for statement in block.iter_mut() {
            match statement {
                Statement::Call { function, .. } => *function = self.copy_function(into, *function),
                Statement::Block(inner) => self.remap_block(into, inner),
                Statement::If { accept: first, reject: second, .. }
                | Statement::Loop { body: first, continuing: second, .. } => {
                    self.remap_block(into, first);
                    self.remap_block(into, second);
                }
                Statement::Switch { cases, .. } => {
                    for case in cases {
                        self.remap_block(into, &mut case.body);
                    }
                }
                _ => {}
            }
        }
    }
}
