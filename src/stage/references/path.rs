//! Paths: how the analysis names a variable of a kernel, or a part of one.

use crate::builtins::Intrinsic;
use crate::ir::{Expr, ExprKind, GlobalId, LocalId};
use crate::stage::objects::{holds_objects, is_object};
use crate::types::Type;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum VariableId {
    Local(LocalId),
    Global(GlobalId),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathRoot {
    Variable(VariableId),
    /// What a parameter or a global referred to when the function was called.
    OnEntry(VariableId),
    /// What the function returns.
    Result,
    /// Any object that the CPU has sent.
    Captured,
    /// Holds a value during an assignment, which may overwrite where the value came from. A call has several.
    Transit(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum PathStep {
    Member(usize),
    Element(Subscript),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subscript {
    Any,
    Constant(usize),
    /// The number that this variable holds now.
    Variable(VariableId),
}

impl PathStep {
    /// The step to a member of a value of this type, which for an array is an element.
    pub fn to_member(of: &Type, index: usize) -> PathStep {
        if let Type::InlineArray(..) = of {
            PathStep::Element(Subscript::Constant(index))
        } else {
            PathStep::Member(index)
        }
    }

    fn may_equal(self, other: PathStep) -> bool {
        match (self, other) {
            (PathStep::Element(Subscript::Constant(a)), PathStep::Element(Subscript::Constant(b))) => a == b,
            (PathStep::Element(_), PathStep::Element(_)) => true,
            (PathStep::Member(_) | PathStep::Element(_), _) => self == other,
        }
    }
}

impl VariableId {
    fn of(expr: &Expr) -> Option<VariableId> {
        if let ExprKind::Local(local) | ExprKind::InOut(local) = expr.kind {
            Some(VariableId::Local(local))
        } else if let ExprKind::Global(global) = expr.kind {
            Some(VariableId::Global(global))
        } else {
            None
        }
    }

    /// The variable that an index reads, if it does nothing else but convert it.
    pub fn of_index(index: &Expr) -> Option<VariableId> {
        if let ExprKind::Builtin(builtin, args) = &index.kind
            && builtin.is(Intrinsic::ToFloat)
        {
            return VariableId::of(&args[0]);
        }
        VariableId::of(index)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Path {
    pub root: PathRoot,
    pub steps: Vec<PathStep>,
}

impl Path {
    pub const CAPTURED: Path = Path::new(PathRoot::Captured);

    pub const fn new(root: PathRoot) -> Path {
        Path { root, steps: Vec::new() }
    }

    pub fn variable(variable: VariableId) -> Path {
        Path::new(PathRoot::Variable(variable))
    }

    /// The path that an expression reads, if it is a variable or a part of one.
    pub fn of(expr: &Expr) -> Option<Path> {
        let (base, step) = if let ExprKind::Extract(base, index) = &expr.kind {
            (base, PathStep::to_member(&base.ty, *index))
        } else if let ExprKind::Index(array, index) = &expr.kind
            && is_object(&array.ty)
        {
            (array, PathStep::Element(VariableId::of_index(index).map_or(Subscript::Any, Subscript::Variable)))
        } else {
            return VariableId::of(expr).map(Path::variable);
        };
        Some(Path::of(base)?.join(&[step]))
    }

    pub fn join(&self, steps: &[PathStep]) -> Path {
        if self.root == PathRoot::Captured {
            return Path::CAPTURED;
        }
        Path { root: self.root, steps: [&self.steps, steps].concat() }
    }

    pub fn prefix(&self, length: usize) -> Path {
        Path { root: self.root, steps: self.steps[..length.min(self.steps.len())].to_vec() }
    }

    /// This path with `to` in place of its first steps, which are as many as those of `from`.
    pub fn rebased(&self, from: &Path, to: &Path) -> Path {
        to.join(self.steps.get(from.steps.len()..).unwrap_or_default())
    }

    /// The path with every subscript forgotten. The analysis keeps one set of facts for all the elements of an array.
    pub fn cell(&self) -> Path {
        let forget = |step: &PathStep| match step {
            PathStep::Member(_) => *step,
            PathStep::Element(_) => PathStep::Element(Subscript::Any),
        };
        Path { root: self.root, steps: self.steps.iter().map(forget).collect() }
    }

    pub fn is_in_array(&self) -> bool {
        self.steps.iter().any(|step| matches!(step, PathStep::Element(_)))
    }

    /// Its steps up to the first unknown subscript. Code can be written for those.
    pub fn known_prefix(&self) -> Path {
        self.prefix(self.steps.iter().take_while(|step| **step != PathStep::Element(Subscript::Any)).count())
    }

    pub fn is_known(&self) -> bool {
        self.root != PathRoot::Captured && !self.steps.contains(&PathStep::Element(Subscript::Any))
    }

    /// Whether it may be `outer` or a part of it.
    pub fn may_be_within(&self, outer: &Path) -> bool {
        self.root == outer.root
            && self.steps.len() >= outer.steps.len()
            && self.steps.iter().zip(&outer.steps).all(|(a, b)| a.may_equal(*b))
    }

    pub fn uses_subscript(&self, variable: VariableId) -> bool {
        self.steps.contains(&PathStep::Element(Subscript::Variable(variable)))
    }
}

/// The steps to each object in a value of this type, outermost first.
pub fn objects_in(ty: &Type) -> Vec<Vec<PathStep>> {
    let mut found = Vec::new();
    if is_object(ty) {
        found.push(Vec::new());
    }
    let parts: Vec<(PathStep, &Type)> = if let Type::InlineArray(element, _) = ty {
        vec![(PathStep::Element(Subscript::Any), element)]
    } else if let Type::Optional(inner) = ty {
        vec![(PathStep::Member(1), inner)]
    } else if let Type::Record(record) = ty {
        record.members.iter().enumerate().map(|(index, (_, member))| (PathStep::Member(index), member)).collect()
    } else {
        Vec::new()
    };
    for (step, part) in parts.into_iter().filter(|(_, part)| holds_objects(part)) {
        found.extend(objects_in(part).into_iter().map(|steps| [vec![step], steps].concat()));
    }
    found
}

/// Whether the analysis can tell, for as long as a variable stays the same, which element an index means.
pub fn is_known_subscript(index: &Expr) -> bool {
    VariableId::of_index(index).is_some()
}
