//! What is known at one point of a function about which paths refer to the same object.

use std::collections::{BTreeMap, BTreeSet};

use super::path::{Path, PathRoot, PathStep, VariableId, objects_in};
use crate::ir::Stmt;
use crate::source::Span;
use crate::types::Type;

/// A statement, by its address, and a path to which what that statement changes could be copied.
pub type CopyId = (*const Stmt, Path);

/// Brings one holder of an object up to date with another.
pub struct Refresh {
    pub to: Path,
    pub from: Path,
    /// The object in each of the two.
    pub object_to: Path,
    pub object_from: Path,
}

/// Every key is the [cell](Path::cell) of an object.
#[derive(Clone, Default, PartialEq)]
pub struct Facts {
    /// The cells that may refer to the same object, both ways round. A cell of an array is among its own if two of the
    /// elements may be the same.
    pub aliases: BTreeMap<Path, BTreeSet<Path>>,
    /// A cell that surely refers to the same object as another path, its *home*. Such a cell is in no array.
    pub homes: BTreeMap<Path, Path>,
    /// The cells whose object may have been changed through another, and where. They cannot be read.
    pub ambiguous: BTreeMap<Path, Span>,
    /// The cells whose object surely has been, with the copies that would bring them up to date.
    pub outdated: BTreeMap<Path, BTreeSet<CopyId>>,
}

impl Facts {
    /// Keeps what holds whichever of two ways led here.
    pub fn merge(&mut self, other: Facts) {
        self.homes.retain(|cell, home| other.homes.get(cell) == Some(home));
        for (cell, aliases) in other.aliases {
            self.aliases.entry(cell).or_default().extend(aliases);
        }
        for (cell, span) in other.ambiguous {
            self.ambiguous.entry(cell).or_insert(span);
        }
        for (cell, copies) in other.outdated {
            self.outdated.entry(cell).or_default().extend(copies);
        }
    }

    /// How much work it is to copy these facts or look through them.
    pub fn size(&self) -> usize {
        let sets = self.aliases.values().map(BTreeSet::len).chain(self.outdated.values().map(BTreeSet::len));
        self.homes.len() + self.ambiguous.len() + sets.sum::<usize>()
    }

    pub fn aliases_of(&self, cell: &Path) -> Vec<Path> {
        self.aliases.get(cell).into_iter().flatten().cloned().collect()
    }

    pub fn may_alias(&self, a: &Path, b: &Path) -> bool {
        self.aliases.get(a).is_some_and(|aliases| aliases.contains(b))
    }

    pub fn add_alias(&mut self, a: &Path, b: &Path) {
        for (cell, alias) in [(a, b), (b, a)] {
            // Nothing is ever asked of what the captured objects are known as.
            if cell.root != PathRoot::Captured && (a != b || a.is_in_array()) {
                self.aliases.entry(cell.clone()).or_default().insert(alias.clone());
            }
        }
    }

    /// Notes that one cell refers to the object of another, and so to whatever that one may.
    pub fn share(&mut self, cell: &Path, with: &Path) {
        if cell.is_in_array() && self.may_alias(with, with) {
            self.add_alias(cell, cell);
        }
        for alias in self.aliases_of(with) {
            self.add_alias(cell, &alias);
        }
        self.add_alias(cell, with);
    }

    /// The view among the prefixes of a path, and its home.
    fn view_around(&self, path: &Path) -> Option<(&Path, &Path)> {
        (0..=path.steps.len()).rev().find_map(|length| self.homes.get_key_value(&path.prefix(length)))
    }

    /// The path at which an object is kept, however it is reached.
    pub fn home_of(&self, path: &Path) -> Path {
        let homes = std::iter::successors(Some(path.clone()), |path| {
            self.view_around(path).map(|(view, home)| path.rebased(view, home))
        });
        homes.take(self.homes.len() + 1).last().unwrap_or_else(|| path.clone())
    }

    /// Notes that `to`, of which nothing is known yet, has been given the value of type `ty` at `from`.
    pub fn copy(&mut self, to: &Path, from: &Path, ty: &Type) {
        let home = self.home_of(from);
        let mut outermost: Option<Vec<PathStep>> = None;
        for steps in objects_in(ty) {
            self.share(&to.join(&steps).cell(), &from.join(&steps).cell());
            if outermost.as_ref().is_none_or(|outer| !steps.starts_with(outer)) {
                self.link(to.join(&steps), home.join(&steps));
                outermost = Some(steps);
            }
        }
    }

    /// Notes that two paths surely refer to the same object. Only one that is in no array can be the view.
    pub fn link(&mut self, new: Path, old: Path) {
        if !new.is_known() || !old.is_known() || new == old {
            return;
        }
        if !new.is_in_array() {
            self.homes.insert(new, old);
        } else if !old.is_in_array() {
            self.homes.insert(old, new);
        }
    }

    /// As [`Facts::copy`], for a deep copy. Only the sharing inside the value carries over.
    pub fn clone_value(&mut self, to: &Path, from: &Path, ty: &Type) {
        let from = from.cell();
        for steps in objects_in(ty) {
            for alias in self.aliases_of(&from.join(&steps)).iter().filter(|alias| alias.may_be_within(&from)) {
                if steps.iter().any(|step| matches!(step, PathStep::Element(_))) || *alias != from.join(&steps) {
                    self.add_alias(&to.join(&steps).cell(), &alias.rebased(&from, to).cell());
                }
            }
        }
    }

    /// Drops what is known of a path that is about to be overwritten. The other elements of an array share its cell,
    /// so there only what was certain is dropped.
    pub fn forget(&mut self, path: &Path) {
        self.homes.retain(|view, home| !view.may_be_within(path) && !home.may_be_within(path));
        if !path.is_in_array() {
            self.retain(|cell| !cell.may_be_within(path));
        }
    }

    /// Keeps the facts that speak only of paths that pass a test.
    pub fn retain(&mut self, keeps: impl Fn(&Path) -> bool) {
        self.aliases.retain(|cell, aliases| {
            aliases.retain(&keeps);
            keeps(cell) && !aliases.is_empty()
        });
        self.homes.retain(|view, home| keeps(view) && keeps(home));
        self.ambiguous.retain(|cell, _| keeps(cell));
        self.outdated.retain(|cell, _| keeps(cell));
    }

    /// Drops the homes that a variable is a subscript of, as it changes or goes out of scope.
    pub fn forget_subscript(&mut self, variable: VariableId) {
        self.homes.retain(|_, home| !home.uses_subscript(variable));
    }

    /// Moves what is known of a value in transit to where it has been stored.
    pub fn deliver(&mut self, transit: PathRoot, to: &Path) {
        let from = Path::new(transit);
        let moved = |path: &Path| if path.root == transit { path.rebased(&from, to) } else { path.clone() };
        let in_transit = |(cell, _): &(&Path, _)| cell.root == transit;
        let aliases: Vec<_> = self.aliases.iter().filter(in_transit).map(|(a, b)| (a.clone(), b.clone())).collect();
        let homes: Vec<_> =
            self.homes.extract_if(.., |view, home| view.root == transit || home.root == transit).collect();
        self.retain(|path| path.root != transit);
        for (cell, aliases) in aliases {
            for alias in aliases {
                self.add_alias(&moved(&cell).cell(), &moved(&alias).cell());
            }
        }
        for (view, home) in homes {
            self.link(moved(&view), moved(&home));
        }
    }

    /// The copies that carry a change to every path that surely refers to the object, in the order to make them.
    /// `part` is what has changed: the object, or a path inside it.
    pub fn refreshes(&self, object: &Path, part: &Path) -> Vec<Refresh> {
        let refresh = |object: &Path, part: &Path, from: &Path, to: &Path| Refresh {
            to: part.rebased(from, to),
            from: part.rebased(from, from),
            object_to: object.rebased(from, to),
            object_from: object.rebased(from, from),
        };
        let mut refreshes: Vec<Refresh> = Vec::new();
        let mut changed = vec![(object.clone(), part.known_prefix())];
        // The change goes up to the object's home first, and from there to the views that it has not passed.
        while let Some((object, part)) = changed.last().filter(|_| changed.len() <= self.homes.len())
            && let Some((view, home)) = self.view_around(object)
        {
            let up = refresh(object, part, view, home);
            changed.push((up.object_to.clone(), up.to.clone()));
            refreshes.push(up);
        }
        let mut next = 0;
        while let Some((object, part)) = changed.get(next).cloned() {
            for (view, home) in self.homes.iter().filter(|(_, home)| object.may_be_within(home)) {
                let down = refresh(&object, &part, home, view);
                if changed.iter().all(|(done, _)| *done != down.object_to) {
                    changed.push((down.object_to.clone(), down.to.clone()));
                    refreshes.push(down);
                }
            }
            next += 1;
        }
        refreshes
    }

    /// The copies without which a path, or anything inside it, would not be up to date.
    pub fn pending_copies(&self, path: &Path) -> impl Iterator<Item = &CopyId> {
        self.outdated.iter().filter(|(cell, _)| overlap(cell, path)).flat_map(|(_, copies)| copies)
    }
}

/// Whether one of two paths may lie within the other.
pub fn overlap(a: &Path, b: &Path) -> bool {
    a.may_be_within(b) || b.may_be_within(a)
}
