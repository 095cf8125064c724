//! A file's declarations and its top level, and the finished [`Unit`] that they make up.

use super::Checker;
use super::loader::ParsedFile;
use super::scope::{FunctionContext, FunctionKind, Resolution, Symbol, TypeEntry};
use crate::diagnostic::{Code, Problem};
use crate::ir::{ExprKind, Function, GlobalId, Parameter, Stmt, Unit, Variable, VariableRole};
use crate::source::Span;
use crate::syntax::ast::{self, Item, Mutability};
use crate::types::{STATE, Type};

impl<'a> Checker<'a> {
    /// Declares all that is visible in the whole file: imports and types first, as signatures name them.
    pub fn declare_items(&mut self, file: &'a ParsedFile) {
        let mut structs = Vec::new();
        let mut enums = Vec::new();
        for item in &file.tree.items {
            match item {
                Item::Import(import) => self.import(import),
                Item::Struct(declared) => structs.push((self.declare_struct(declared), declared)),
                Item::Enum(declared) => enums.push((self.declare_enum(declared), declared)),
                Item::Alias(name, ty) => self.declare_type(name, TypeEntry::Alias(ty)),
                Item::State(span, fields) => self.declare_state(*span, fields, file.is_main),
                Item::Stmt(ast::Stmt { kind: ast::StmtKind::Broken(names), .. }) => self.declare_broken(names),
                Item::Function(_) | Item::Param(_) | Item::GpuLet(_) | Item::Stmt(_) => {}
            }
        }
        for (index, declared) in enums {
            self.define_variants(index, declared);
        }
        for (index, declared) in structs {
            self.declare_methods(index, declared);
        }
        for item in &file.tree.items {
            match item {
                Item::Function(function) => {
                    let id = self.declare_function(function, None);
                    self.declare_overload(&function.name, id);
                }
                // An alias is resolved on first use. This reports the errors of one that nothing uses.
                Item::Alias(name, _) => {
                    self.named_type(name);
                }
                Item::Import(_)
                | Item::Struct(_)
                | Item::Enum(_)
                | Item::State(..)
                | Item::Param(_)
                | Item::GpuLet(_)
                | Item::Stmt(_) => {}
            }
        }
    }

    /// Declares the names of a statement that could not be read, so that their uses are not reported too.
    fn declare_broken(&mut self, names: &[ast::Ident]) {
        let module = self.module_mut();
        for name in names {
            module.imported.insert(name.name.clone(), Symbol::implicit(Resolution::Unknown));
            if name.name.starts_with(char::is_uppercase) {
                module.types.entry(name.name.clone()).or_insert((TypeEntry::Known(Type::Unknown), name.span));
            }
        }
    }

    fn declare_state(&mut self, span: Span, fields: &'a [ast::Let], is_main: bool) {
        if !is_main {
            let problem = Problem::new(Code::MisplacedState, span, "a module cannot have a `state` block");
            self.report(problem.help("move it to the main file"));
        } else if let Some((first, _)) = self.state {
            let problem = Problem::new(Code::MisplacedState, span, "a script has only one `state` block")
                .related(first, "the first is here");
            self.report(problem.help("put all the fields in one block"));
            self.structs[STATE as usize].is_broken = true;
        } else {
            self.state = Some((span, fields));
        }
    }

    /// Checks a file's top-level statements, as the body of a function.
    pub fn top_level(&mut self, file: &'a ParsedFile) {
        let span = Span { start: file.start, end: file.start };
        let id = self.reserve_function(Function::new("the top level".into(), Type::Void, span), Type::Void);
        self.contexts.push(FunctionContext::new(self.program.function(id).clone(), FunctionKind::TopLevel));
        let mut block = Vec::new();
        for item in &file.tree.items {
            match item {
                Item::Stmt(stmt) => self.statement(stmt, &mut block),
                Item::Param(param) => self.parameter(param),
                Item::GpuLet(binding) => {
                    let value = self.initial_value(binding);
                    let global = self.declare_global(&binding.name, value.ty.clone(), Mutability::Variable);
                    self.program.globals[global.index()].role = VariableRole::PerInvocation;
                    block.push(Stmt::InitGlobal(global, value));
                }
                Item::Import(_)
                | Item::Function(_)
                | Item::Struct(_)
                | Item::Enum(_)
                | Item::Alias(..)
                | Item::State(..) => {}
            }
        }
        self.close_function(id, block);
        self.top_levels.push(id);
    }

    pub fn declare_global(&mut self, name: &ast::Ident, ty: Type, mutability: Mutability) -> GlobalId {
        let global = GlobalId(self.program.globals.len() as u32);
        self.program.globals.push(Variable::new(name.name.clone(), ty, name.span));
        self.declare(name, Resolution::Global(global), mutability);
        global
    }

    fn parameter(&mut self, param: &ast::ParamDecl) {
        let default = self.initial_value(&param.binding);
        let has_allowed_type = matches!(
            default.ty,
            Type::Float | Type::Int(_) | Type::Bool | Type::Color | Type::Vec(_) | Type::String | Type::Unknown
        );
        if !has_allowed_type || !matches!(default.kind, ExprKind::Const(..) | ExprKind::Text(_)) {
            let problem = Problem::new(Code::TypeMismatch, default.span, "a `param` needs a constant value");
            self.report(problem.help("give it a number, a bool, a colour, a vector of floats or a string"));
        }
        let range = param.range.as_ref().and_then(|range| self.parameter_range(range, &default.ty));
        let global = self.declare_global(&param.binding.name, default.ty.clone(), Mutability::Constant);
        self.parameters.push(Parameter { global, default, range, doc: param.doc.clone() });
    }

    /// The bounds of `in low..high`, for a `param` of this type.
    fn parameter_range(&mut self, written: &ast::Expr, ty: &Type) -> Option<(f64, f64)> {
        let range = self.expect(written, &Type::range_of(ty));
        if range.ty.is_unknown() || ty.is_unknown() {
            return None;
        }
        if let Some(&[low, high, _]) = range.as_constant()
            && low < high
            && matches!(ty, Type::Float | Type::Int(_) | Type::Vec(_))
        {
            return Some((low, high));
        }
        let message = "only a number or a vector has a range, from one constant up to a larger one";
        self.report(Problem::new(Code::TypeMismatch, written.span, message));
        None
    }

    /// Gives the checked program. The current module must be the main file.
    pub fn finish(mut self) -> (Unit, Vec<Problem>) {
        let hooks = self.hooks();
        let mut named: Vec<_> = self
            .module()
            .values
            .keys()
            .flat_map(|name| self.declared_functions(name).into_iter().map(|id| (name.clone(), id)))
            .collect();
        named.sort_by_key(|(_, id)| *id);
        let unit = Unit {
            state: self.struct_type(STATE),
            make_state: self.make_state.expect("the main file's state is always resolved"),
            initialisers: self.state.iter().flat_map(|(_, fields)| *fields).map(|field| field.value.span).collect(),
            program: self.program.into(),
            top_levels: self.top_levels,
            hooks,
            parameters: self.parameters,
            named,
            gpu_functions: self.gpu_functions,
        };
        (unit, self.problems)
    }
}
