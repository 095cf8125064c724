//! Finds where to declare each local variable: as late, and as deep inside, as its uses allow.

use naga::{Expression, Handle, LocalVariable};
use rustc_hash::FxHashMap;

use super::outline::{BlockId, Line, Outline};
use crate::shader::Value;

pub type Local = Handle<LocalVariable>;

#[derive(Clone, Copy)]
pub struct Declaration {
    pub variable: Local,
    /// The line is a store that becomes the declaration. Otherwise the declaration goes before the line.
    pub replaces_line: bool,
    /// Nothing else writes to it, so it can be a `let`.
    pub is_constant: bool,
    /// The last line of the block that mentions it.
    pub last_line: usize,
}

/// The declarations at each line of each block.
pub type Declarations = FxHashMap<(BlockId, usize), Vec<Declaration>>;

/// A block, and the lines of it that hold the first and the last mention of a variable.
#[derive(Clone, Copy)]
struct Place {
    block: BlockId,
    first: usize,
    last: usize,
    repeats: bool,
}

#[derive(Clone, Default)]
struct Usage {
    /// The blocks that hold every mention, from the outermost.
    places: Vec<Place>,
    writes: u32,
}

struct Survey<'a> {
    outline: &'a Outline<'a>,
    path: Vec<Place>,
    usages: Vec<Usage>,
}

pub fn declarations(outline: &Outline) -> Declarations {
    let variables = &outline.function.local_variables;
    let mut survey = Survey { outline, path: Vec::new(), usages: vec![Usage::default(); variables.len()] };
    if !variables.is_empty() {
        survey.block(outline.body, false);
    }
    let mut declarations = Declarations::default();
    for ((variable, definition), usage) in variables.iter().zip(survey.usages) {
        let Some(innermost) = usage.places.last() else { continue };
        let replaces_line = match outline.blocks[innermost.block][innermost.first] {
            Line::Store { pointer, value } if definition.init.is_none() => {
                let whole = Expression::LocalVariable(variable);
                let is_variable = |part: Value| outline.function.expressions[part] == whole;
                is_variable(pointer) && !mentions(outline, value, &is_variable)
            }
            _ => false,
        };
        // naga initialises a variable once for each call, so its value may carry over between iterations.
        let outside_loops = usage.places.iter().take_while(|place| replaces_line || !place.repeats).last();
        let place = outside_loops.unwrap_or(innermost);
        let is_constant = replaces_line && usage.writes == 1;
        let declaration = Declaration { variable, replaces_line, is_constant, last_line: place.last };
        declarations.entry((place.block, place.first)).or_default().push(declaration);
    }
    declarations
}

/// Whether the text of a value holds one that is wanted.
pub fn mentions(outline: &Outline, value: Value, wanted: &dyn Fn(Value) -> bool) -> bool {
    let mut found = wanted(value);
    if !outline.is_bound(value) {
        outline.each_part(value, |part| found = found || mentions(outline, part, wanted));
    }
    found
}

impl Survey<'_> {
    fn block(&mut self, block: BlockId, repeats: bool) {
        let outline = self.outline;
        for (at, line) in outline.blocks[block].iter().enumerate() {
            self.path.push(Place { block, first: at, last: at, repeats });
            match *line {
                Line::Let(value) | Line::Ignore(value) => self.parts(value),
                Line::Store { pointer, value } => [pointer, value].into_iter().for_each(|it| self.value(it, true)),
                Line::Call(_, arguments) => arguments.iter().for_each(|&argument| self.value(argument, true)),
                Line::If { condition, accept, reject } => {
                    self.value(condition, false);
                    self.block(accept, false);
                    self.block(reject, false);
                }
                Line::Switch(selector, ref arms) => {
                    self.value(selector, false);
                    arms.iter().for_each(|&(_, body)| self.block(body, false));
                }
                Line::Loop { condition, body, step, break_if } => {
                    condition.into_iter().chain(break_if).for_each(|test| self.value(test, false));
                    self.block(body, true);
                    self.block(step, true);
                }
                Line::Return(value) => value.into_iter().for_each(|value| self.value(value, false)),
                Line::Keyword(_) => {}
            }
            self.path.pop();
        }
    }

    fn value(&mut self, value: Value, may_write: bool) {
        match self.outline.function.expressions[value] {
            _ if self.outline.is_bound(value) => {}
            Expression::LocalVariable(variable) => self.mention(variable, may_write),
            Expression::Access { base, index } => {
                self.value(base, may_write);
                self.value(index, false);
            }
            Expression::AccessIndex { base, .. } => self.value(base, may_write),
            _ => self.parts(value),
        }
    }

    fn parts(&mut self, value: Value) {
        let outline = self.outline;
        let is_call = matches!(outline.function.expressions[value], Expression::CallResult(_));
        outline.each_part(value, |part| self.value(part, is_call));
    }

    fn mention(&mut self, variable: Local, may_write: bool) {
        let usage = &mut self.usages[variable.index()];
        usage.writes += u32::from(may_write);
        if usage.places.is_empty() {
            return usage.places.clone_from(&self.path);
        }
        let shared = usage.places.iter().zip(&self.path).take_while(|(old, new)| old.block == new.block).count();
        usage.places.truncate(shared);
        usage.places.iter_mut().zip(&self.path).for_each(|(old, new)| old.last = new.last);
    }
}
