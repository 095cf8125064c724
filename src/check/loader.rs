//! Finds and parses a script's files: the main one, and every module that it imports through the host.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::diagnostic::{Code, Problem};
use crate::host::Host;
use crate::limits;
use crate::source::{File, Sources, Span};
use crate::syntax::{self, ast};

pub struct ParsedFile {
    pub tree: ast::Module,
    source: Arc<File>,
    /// The address of its first byte.
    pub start: u32,
    /// The module that each file import names, by the span of its path.
    pub imports: FxHashMap<Span, usize>,
    pub is_main: bool,
}

impl ParsedFile {
    /// The text of a span, for a fix that wraps it.
    pub fn text(&self, span: Span) -> &str {
        let [start, end] = [span.start, span.end].map(|address| address.wrapping_sub(self.start) as usize);
        self.source.text.get(start..end).unwrap_or_default()
    }
}

/// Parses the main file and all that it imports. A module comes before those that import it.
pub fn load(sources: &mut Sources, host: &mut dyn Host) -> (Vec<ParsedFile>, Vec<Problem>) {
    let main = sources.main().clone();
    let mut loader = Loader {
        sources,
        host,
        files: Vec::new(),
        problems: Vec::new(),
        loaded: FxHashMap::default(),
        import_stack: Vec::new(),
    };
    loader.load_file(main);
    (loader.files, loader.problems)
}

struct Loader<'l> {
    sources: &'l mut Sources,
    host: &'l mut dyn Host,
    files: Vec<ParsedFile>,
    problems: Vec<Problem>,
    /// The index in `files` of each file that is finished, by name.
    loaded: FxHashMap<String, usize>,
    /// The files whose imports are being followed.
    import_stack: Vec<String>,
}

impl Loader<'_> {
    /// Parses a file after the modules that it imports, and gives its index.
    fn load_file(&mut self, file: Arc<File>) -> usize {
        let (tree, problems) = syntax::parse(&file);
        self.problems.extend(problems);
        self.import_stack.push(file.name.clone());
        let mut imports = FxHashMap::default();
        for item in &tree.items {
            if let ast::Item::Import(ast::Import { source, is_file: true, .. }) = item {
                match self.load_import(&file.name, &source.name) {
                    Ok(module) => {
                        imports.insert(source.span, module);
                    }
                    Err(message) => self.problems.push(Problem::new(Code::BadImport, source.span, message)),
                }
            }
        }
        self.import_stack.pop();
        self.loaded.insert(file.name.clone(), self.files.len());
        self.files.push(ParsedFile {
            tree,
            start: file.base,
            source: file,
            imports,
            is_main: self.import_stack.is_empty(),
        });
        self.files.len() - 1
    }

    fn load_import(&mut self, importer: &str, path: &str) -> Result<usize, String> {
        let (name, text) =
            self.host.import(importer, path).map_err(|why| format!("cannot import \"{path}\": {why}"))?;
        if let Some(first) = self.import_stack.iter().position(|open| *open == name) {
            return Err(format!("these imports form a cycle: {} -> {name}", self.import_stack[first..].join(" -> ")));
        }
        if let Some(&module) = self.loaded.get(&name) {
            return Ok(module);
        }
        if self.import_stack.len() >= limits::NESTING {
            return Err(format!("imports pass the nesting limit of {} levels", limits::NESTING));
        }
        if self.sources.end() as usize + text.len() > limits::SCRIPT_BYTES {
            return Err(format!("the script's files pass the limit of {} MiB in all", limits::SCRIPT_BYTES >> 20));
        }
        let file = self.sources.add(&name, &text);
        Ok(self.load_file(file))
    }
}
