//! Splits a `.cases` file into cases, each a script with its directives.

use std::path::Path;

use crate::directive::Directive;

pub struct Case {
    pub name: String,
    /// The line of the `== name` heading.
    line: usize,
    /// The prelude shares the first line, so line numbers in diagnostics count from the case's own first line.
    pub script: String,
    /// Each with its line in the file.
    pub directives: Vec<(usize, Directive)>,
}

/// A line of a `.cases` file that is malformed, or whose check does not hold.
#[derive(Debug)]
pub struct CaseError {
    pub line: usize,
    pub message: String,
}

impl CaseError {
    pub fn in_file(&self, path: &Path) -> String {
        format!("{}:{}: {}", path.display(), self.line, self.message)
    }
}

pub fn parse(text: &str) -> Result<Vec<Case>, CaseError> {
    let mut cases = Vec::<Case>::new();
    let mut prelude = "";
    let mut is_in_case = false;
    for (line, content) in (1..).zip(text.lines()) {
        let error = |message| CaseError { line, message };
        if let Some(name) = content.strip_prefix("== ") {
            if cases.iter().any(|case| case.name == name) {
                return Err(error(format!("there is already a case named `{name}`")));
            }
            cases.push(Case { name: name.into(), line, script: format!("{prelude} "), directives: Vec::new() });
            is_in_case = true;
        } else if content == "prelude" || content.starts_with("prelude ") {
            prelude = content["prelude".len()..].trim();
            is_in_case = false;
        } else if is_in_case && let Some(case) = cases.last_mut() {
            if let Some(directive) = content.strip_prefix("//>") {
                case.directives.push((line, directive.parse().map_err(error)?));
            } else if case.directives.is_empty() || !content.is_empty() {
                // A blank line after a directive only sets the cases apart.
                case.script += content;
                case.script.push('\n');
            }
        } else if !content.is_empty() && !content.starts_with("// ") {
            return Err(error("only a comment can stand outside a case".into()));
        }
    }
    for case in &cases {
        if !case.directives.iter().any(|(_, directive)| matches!(directive, Directive::Check(_))) {
            return Err(CaseError { line: case.line, message: format!("`{}` checks nothing", case.name) });
        }
    }
    Ok(cases)
}
