//! Finding a script's modules, and binding what a file imports.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::scope::{Meaning, NAMESPACES, Symbol, TypeEntry, builtin_meaning, builtin_names};
use super::{Checker, listed};
use crate::diagnostic::{Code, Problem, nearest};
use crate::host::Host;
use crate::limits;
use crate::source::{File, Sources, Span};
use crate::syntax::{self, ast};
use crate::types::Type;

pub struct Loaded {
    pub tree: ast::Module,
    /// The address of its first byte.
    pub start: u32,
    /// The module that each file import names, by the span of its path.
    pub imports: FxHashMap<Span, usize>,
    pub is_main: bool,
}

/// Parses the main file and all that it imports. A module comes before those that import it.
pub fn load(sources: &mut Sources, host: &mut dyn Host) -> (Vec<Loaded>, Vec<Problem>) {
    let main = sources.main().clone();
    let mut loader =
        Loader { sources, host, files: Vec::new(), problems: Vec::new(), done: FxHashMap::default(), open: Vec::new() };
    loader.file(main);
    (loader.files, loader.problems)
}

struct Loader<'l> {
    sources: &'l mut Sources,
    host: &'l mut dyn Host,
    files: Vec<Loaded>,
    problems: Vec<Problem>,
    done: FxHashMap<String, usize>,
    /// The files whose imports are being followed.
    open: Vec<String>,
}

impl Loader<'_> {
    fn file(&mut self, file: Arc<File>) -> usize {
        let (tree, problems) = syntax::parse(&file);
        self.problems.extend(problems);
        self.open.push(file.name.clone());
        let mut imports = FxHashMap::default();
        for item in &tree.items {
            if let ast::Item::Import(ast::Import { source, is_file: true, .. }) = item {
                match self.import(&file.name, &source.name) {
                    Ok(module) => _ = imports.insert(source.span, module),
                    Err(message) => self.problems.push(Problem::new(Code::BadImport, source.span, message)),
                }
            }
        }
        self.open.pop();
        self.done.insert(file.name.clone(), self.files.len());
        self.files.push(Loaded { tree, start: file.base, imports, is_main: self.open.is_empty() });
        self.files.len() - 1
    }

    fn import(&mut self, importer: &str, path: &str) -> Result<usize, String> {
        let (name, text) =
            self.host.import(importer, path).map_err(|why| format!("cannot import \"{path}\": {why}"))?;
        if let Some(first) = self.open.iter().position(|open| *open == name) {
            return Err(format!("these imports form a cycle: {} -> {name}", self.open[first..].join(" -> ")));
        }
        if let Some(&module) = self.done.get(&name) {
            return Ok(module);
        }
        if self.open.len() >= limits::NESTING {
            return Err(format!("imports pass the nesting limit of {} levels", limits::NESTING));
        }
        if self.sources.end() as usize + text.len() > limits::SCRIPT_BYTES {
            return Err(format!("the script's files pass the limit of {} MiB in all", limits::SCRIPT_BYTES >> 20));
        }
        let file = self.sources.add(&name, &text);
        Ok(self.file(file))
    }
}

impl Checker<'_> {
    pub fn import(&mut self, import: &ast::Import) {
        let source = &import.source;
        let origin = if import.is_file {
            self.modules[self.current]
                .file
                .imports
                .get(&source.span)
                .map_or(Meaning::Unknown, |module| Meaning::Module(*module))
        } else if let Some(namespace) = NAMESPACES.into_iter().find(|namespace| *namespace == &*source.name) {
            Meaning::Namespace(namespace)
        } else {
            let problem =
                Problem::new(Code::BadImport, source.span, format!("there is no namespace `{}`", source.name));
            let problem =
                problem.note(format!("the namespaces are {}; a file's path goes in quotes", listed(NAMESPACES)));
            self.report(problem.suggest(source.span, &source.name, NAMESPACES));
            Meaning::Unknown
        };
        let Some(names) = &import.names else {
            let stem =
                source.name.rsplit(['/', '\\']).next().and_then(|file| file.split('.').next()).unwrap_or_default();
            self.modules[self.current].imported.insert(stem.into(), Symbol::fixed(origin, None));
            return;
        };
        for name in names {
            if let Meaning::Module(module) = origin
                && let Some((entry, _)) = self.modules[module].types.get(&name.name).cloned()
            {
                self.declare_type(name, entry);
                if !self.modules[module].values.contains_key(&name.name) {
                    continue;
                }
            }
            let symbol = self.member_of(&origin, name);
            match origin {
                Meaning::Module(_) => self.declare(name, symbol.meaning, symbol.is_variable),
                Meaning::Unknown => {
                    let module = &mut self.modules[self.current];
                    module.types.entry(name.name.clone()).or_insert((TypeEntry::Known(Type::Unknown), name.span));
                    module.imported.insert(name.name.clone(), symbol);
                }
                _ => _ = self.modules[self.current].imported.insert(name.name.clone(), symbol),
            }
        }
    }

    /// What a name means in a namespace or a module.
    pub fn member_of(&mut self, origin: &Meaning, name: &ast::Ident) -> Symbol {
        let found = match origin {
            Meaning::Namespace(namespace) => {
                builtin_meaning(&name.name, Some(namespace)).map(|meaning| Symbol::fixed(meaning, None))
            }
            Meaning::Module(module) => self.modules[*module].values.get(&name.name).cloned(),
            _ => None,
        };
        if found.is_none()
            && !self.is_flooded()
            && let Some(problem) = self.missing_member(origin, name)
        {
            self.report(problem);
        }
        found.unwrap_or(Symbol::fixed(Meaning::Unknown, None))
    }

    fn missing_member(&self, origin: &Meaning, name: &ast::Ident) -> Option<Problem> {
        let (place, candidates) = match origin {
            Meaning::Namespace(namespace) => (format!("`{namespace}`"), builtin_names(Some(namespace))),
            Meaning::Module(module) if self.modules[*module].types.contains_key(&name.name) => {
                let problem = Problem::new(
                    Code::UnknownImportedName,
                    name.span,
                    format!("`{}` is a type, not a value", name.name),
                );
                return Some(problem.help(format!("import it by name: `import \"...\" {{ {} }}`", name.name)));
            }
            Meaning::Module(module) => {
                let module = &self.modules[*module];
                ("that module".into(), module.values.keys().chain(module.types.keys()).map(|name| &**name).collect())
            }
            _ => return None,
        };
        let problem = Problem::new(Code::UnknownImportedName, name.span, format!("`{}` is not in {place}", name.name));
        Some(match NAMESPACES.into_iter().find(|namespace| builtin_meaning(&name.name, Some(namespace)).is_some()) {
            Some(home) => problem.help(format!("it is in `{home}`: `import {home} {{ {} }}`", name.name)),
            None if builtin_meaning(&name.name, None).is_some() => problem.help("it needs no import"),
            None if nearest(&name.name, candidates.iter().copied()).is_some() => {
                problem.suggest(name.span, &name.name, candidates)
            }
            None if matches!(origin, Meaning::Namespace(_)) => problem.note(format!("it has {}", listed(candidates))),
            None => problem,
        })
    }
}
