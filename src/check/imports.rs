//! Binds the names that a file imports, from a built-in namespace or from another file.

use super::foreign::names;
use super::scope::{NAMESPACES, Resolution, Symbol, TypeEntry, builtin_names, namespace_of, resolve_builtin};
use super::{Checker, quoted_list};
use crate::diagnostic::{Code, Problem, nearest};
use crate::syntax::ast;
use crate::types::Type;

/// What names can be imported from, or reached in with a dot.
#[derive(Clone, Copy, Debug)]
pub enum ImportSource {
    /// One of [`NAMESPACES`].
    Namespace(&'static str),
    /// A file, by its index among the modules.
    Module(usize),
}

impl Checker<'_> {
    pub fn import(&mut self, import: &ast::Import) {
        let source = self.import_source(import);
        let Some(names) = &import.names else {
            let file_name = import.source.name.rsplit(['/', '\\']).next().unwrap_or_default();
            let stem = file_name.split('.').next().unwrap_or_default();
            let symbol = Symbol::implicit(source.map_or(Resolution::Unknown, Resolution::Namespace));
            self.module_mut().imported.insert(stem.into(), symbol);
            return;
        };
        for name in names {
            match source {
                Some(ImportSource::Module(module)) => self.import_from_module(module, name),
                Some(namespace @ ImportSource::Namespace(_)) => {
                    let symbol = self.member_of(namespace, name);
                    // A name from elsewhere is bound to that, and a foreign one left unbound, so that their uses get help too.
                    let is_missing = matches!(symbol.resolution, Resolution::Unknown);
                    let elsewhere = resolve_builtin(&name.name, namespace_of(&name.name)).filter(|_| is_missing);
                    if elsewhere.is_some() || !is_missing || names::for_name(&name.name).is_none() {
                        self.module_mut()
                            .imported
                            .insert(name.name.clone(), elsewhere.map_or(symbol, Symbol::implicit));
                    }
                }
                // The name may stand for a type or for a value, and no use of it should be reported too.
                None => {
                    let module = self.module_mut();
                    module.types.entry(name.name.clone()).or_insert((TypeEntry::Known(Type::Unknown), name.span));
                    module.imported.insert(name.name.clone(), Symbol::implicit(Resolution::Unknown));
                }
            }
        }
    }

    /// What an import names, or `None` if that has been reported as missing.
    fn import_source(&mut self, import: &ast::Import) -> Option<ImportSource> {
        let source = &import.source;
        if import.is_file {
            return self.module().file.imports.get(&source.span).copied().map(ImportSource::Module);
        }
        let namespace = NAMESPACES.into_iter().find(|namespace| *namespace == &*source.name);
        if namespace.is_none() {
            let problem =
                Problem::new(Code::BadImport, source.span, format!("there is no namespace `{}`", source.name))
                    .note(format!("the namespaces are {}; a file's path goes in quotes", quoted_list(NAMESPACES)));
            self.report(problem.suggest(source.span, &source.name, NAMESPACES));
        }
        namespace.map(ImportSource::Namespace)
    }

    /// A module may have both a type and a value of one name, and then both are imported.
    fn import_from_module(&mut self, module: usize, name: &ast::Ident) {
        if let Some((entry, _)) = self.modules[module].types.get(&name.name).cloned() {
            self.declare_type(name, entry);
            if !self.modules[module].values.contains_key(&name.name) {
                return;
            }
        }
        let symbol = self.member_of(ImportSource::Module(module), name);
        self.declare(name, symbol.resolution, symbol.mutability);
    }

    /// Looks a name up in a namespace or a module, and reports it if it is not there.
    pub fn member_of(&mut self, source: ImportSource, name: &ast::Ident) -> Symbol {
        let found = match source {
            ImportSource::Namespace(namespace) => resolve_builtin(&name.name, Some(namespace)).map(Symbol::implicit),
            ImportSource::Module(module) => self.modules[module].values.get(&name.name).cloned(),
        };
        if found.is_none() && !self.too_many_errors() {
            let problem = self.not_exported(source, name);
            self.report(problem);
        }
        found.unwrap_or(Symbol::implicit(Resolution::Unknown))
    }

    fn not_exported(&mut self, source: ImportSource, ast::Ident { name, span }: &ast::Ident) -> Problem {
        // The cap `square` is no answer to someone who wants it from `shapes`.
        let is_elsewhere = resolve_builtin(name, namespace_of(name)).is_some() && &**name != "square";
        if let ImportSource::Namespace(namespace) = source
            && let Some(advice) = names::for_name(name).filter(|_| !is_elsewhere)
        {
            let problem = Problem::new(Code::UnknownImportedName, *span, format!("`{name}` is not in `{namespace}`"));
            // The advice is for a use of the name, so its fix does not suit an import.
            return Problem { fix: None, ..self.advise(problem.label("take it out"), advice, *span) };
        }
        let (description, candidates) = match source {
            ImportSource::Namespace(namespace) => (format!("`{namespace}`"), builtin_names(Some(namespace))),
            ImportSource::Module(module) if self.modules[module].types.contains_key(name) => {
                return Problem::new(Code::UnknownImportedName, *span, format!("`{name}` is a type, not a value"))
                    .help(format!("import it by name: `import \"...\" {{ {name} }}`"));
            }
            ImportSource::Module(module) => {
                let module = &self.modules[module];
                ("that module".into(), module.values.keys().chain(module.types.keys()).map(|name| &**name).collect())
            }
        };
        let problem = Problem::new(Code::UnknownImportedName, *span, format!("`{name}` is not in {description}"));
        if let Some(namespace) = namespace_of(name) {
            problem.help(format!("it is in `{namespace}`: `import {namespace} {{ {name} }}`"))
        } else if resolve_builtin(name, None).is_some() {
            problem.help("it needs no import")
        } else if nearest(name, candidates.iter().copied()).is_some() {
            problem.suggest(*span, name, candidates)
        } else if matches!(source, ImportSource::Namespace(_)) {
            problem.note(format!("it has {}", quoted_list(candidates)))
        } else {
            problem
        }
    }
}
