//! Makes residuals a function of the transform kernel. Each input of a residual becomes a parameter, and each followed
//! variable becomes a `let`.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use super::residual::{FollowedVariable, FollowedVariables, VariableId, residual_operands, with_operands};
use crate::ir::{Block, Expr, ExprKind, FuncId, Function, LocalId, Stmt};
use crate::types::{Name, Type};

/// The nodes of a function's residuals in preorder, without their spans or the names of their inputs. Functions with
/// equal keys compute the same from their parameters.
pub type StructuralKey = Vec<KeyNode>;

#[derive(PartialEq, Eq, Hash)]
pub enum KeyNode {
    /// The row's signature, and the type of the result.
    Builtin(&'static str, Type),
    /// The bits of each slot.
    Constant(Vec<u64>, Type),
    Call(FuncId),
    Swizzle(Vec<u8>),
    /// The number of parts, and the type of the whole.
    Compose(usize, Type),
    Conditional,
    Input(Type),
    /// A read of a followed variable that became this local. The first read comes after the nodes of its definition.
    FollowedLocal(LocalId),
    /// A read of a followed variable that is this constant, which the shader knows by this name.
    FollowedConstant(Vec<u64>, Option<Name>),
}

impl KeyNode {
    fn of(node: &Expr) -> KeyNode {
        let ty = node.ty.clone();
        match &node.kind {
            ExprKind::Builtin(builtin, _) => KeyNode::Builtin(builtin.signature, ty),
            ExprKind::Const(slots, _) => KeyNode::Constant(bits(slots), ty),
            ExprKind::Call(callee, _) => KeyNode::Call(*callee),
            ExprKind::Swizzle(_, components) => KeyNode::Swizzle(components.clone()),
            ExprKind::Compose(parts) => KeyNode::Compose(parts.len(), ty),
            ExprKind::Conditional(_) => KeyNode::Conditional,
            ExprKind::Local(_) | ExprKind::Extract(..) => KeyNode::Input(ty),
            ExprKind::Text(_)
            | ExprKind::Global(_)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::InOut(_)
            | ExprKind::New(_)
            | ExprKind::Field { .. }
            | ExprKind::Index(..)
            | ExprKind::Length(_)
            | ExprKind::And(..)
            | ExprKind::Or(..)
            | ExprKind::Block(..)
            | ExprKind::Try(_)
            | ExprKind::Reinterpret(_)
            | ExprKind::Transformed(..) => unreachable!("the CPU half evaluates such an input into a local"),
        }
    }

    /// The node for a read of a followed variable, given the atom that stands for it in the kernel.
    fn of_followed(atom: &Expr) -> KeyNode {
        if let ExprKind::Const(slots, name) = &atom.kind {
            return KeyNode::FollowedConstant(bits(slots), name.clone());
        }
        let ExprKind::Local(local) = atom.kind else { unreachable!("an atom is a constant or a local") };
        KeyNode::FollowedLocal(local)
    }
}

fn bits(slots: &[f64]) -> Vec<u64> {
    slots.iter().map(|slot| slot.to_bits()).collect()
}

/// A function of the transform kernel while it is being made. Parameters come first among a function's locals, so
/// the inputs of all its residuals are declared before any residual is translated.
pub struct GpuHalf<'c> {
    pub function: Function,
    /// What the CPU passes for each parameter.
    pub inputs: Vec<Expr>,
    /// The operations and constants in it. With none, it would only hand its input back.
    pub operation_count: usize,
    pub key: StructuralKey,
    followed: &'c FollowedVariables,
    /// The function that computes the inputs. The parameters are named after its variables.
    cpu_half: &'c Function,
}

/// The state of the translation of one residual.
struct Translation {
    /// The parameter for the next input that is met.
    next_param: usize,
    /// The local or the constant for each followed variable that has been met.
    atoms: FxHashMap<VariableId, Expr>,
    block: Block,
}

impl<'c> GpuHalf<'c> {
    pub fn new(function: Function, followed: &'c FollowedVariables, cpu_half: &'c Function) -> Self {
        GpuHalf { function, inputs: Vec::new(), operation_count: 0, key: Vec::new(), followed, cpu_half }
    }

    /// Declares a parameter that the CPU passes `input` for, and gives the expression that reads it.
    pub fn add_parameter(&mut self, name: Name, input: Expr) -> Expr {
        let local = self.function.add_local(name, input.ty.clone(), input.span);
        self.function.params += 1;
        self.inputs.push(input);
        self.function.read(local, self.function.span)
    }

    /// Gives each input of a residual a parameter, in the order in which [`GpuHalf::translate`] meets them. Returns the
    /// numbers of those parameters.
    pub fn declare_inputs(&mut self, residual: &Expr) -> Range<usize> {
        let first = self.inputs.len();
        self.declare_inputs_under(residual, &mut FxHashSet::default());
        first..self.inputs.len()
    }

    fn declare_inputs_under(&mut self, node: &Expr, seen: &mut FxHashSet<VariableId>) {
        if let Some((id, variable)) = self.followed_variable(node) {
            if seen.insert(id) {
                self.declare_inputs_under(&variable.residual, seen);
            }
        } else if let Some(operands) = residual_operands(node) {
            for operand in operands {
                self.declare_inputs_under(operand, seen);
            }
        } else if node.as_constant().is_none() {
            self.add_parameter(self.input_name(node), node.clone());
        }
    }

    fn followed_variable(&self, node: &Expr) -> Option<(VariableId, &'c FollowedVariable)> {
        let id = VariableId::of(node)?;
        Some((id, self.followed.get(&id)?))
    }

    fn input_name(&self, input: &Expr) -> Name {
        // An angle modulo 360 is named after the angle.
        let input = if let ExprKind::Builtin(_, args) = &input.kind { &args[0] } else { input };
        if let ExprKind::Local(local) = input.kind {
            self.cpu_half.local(local).name.clone()
        } else if let (ExprKind::Extract(_, index), Type::Record(callee_inputs)) = (&input.kind, &input.root().ty) {
            callee_inputs.members[*index].0.clone()
        } else {
            "input".into()
        }
    }

    /// The statements that compute and return a residual, whose inputs have been declared as these parameters.
    pub fn translate(&mut self, residual: &Expr, params: &Range<usize>) -> Block {
        let mut translation = Translation { next_param: params.start, atoms: FxHashMap::default(), block: Vec::new() };
        let value = self.translate_node(residual, &mut translation);
        translation.block.push(Stmt::Return(Some(value)));
        translation.block
    }

    fn translate_node(&mut self, node: &Expr, translation: &mut Translation) -> Expr {
        if let Some((id, variable)) = self.followed_variable(node) {
            if !translation.atoms.contains_key(&id) {
                let mut value = self.translate_node(&variable.residual, translation);
                if !value.is_atom() {
                    let local = self.function.add_local(variable.name.clone(), value.ty.clone(), value.span);
                    translation.block.push(Stmt::Let(local, value));
                    value = self.function.read(local, node.span);
                }
                translation.atoms.insert(id, value);
            }
            let atom = &translation.atoms[&id];
            self.key.push(KeyNode::of_followed(atom));
            return atom.clone();
        }
        self.key.push(KeyNode::of(node));
        if let Some(operands) = residual_operands(node) {
            self.operation_count += 1;
            with_operands(node, operands.iter().map(|operand| self.translate_node(operand, translation)).collect())
        } else if node.as_constant().is_some() {
            self.operation_count += 1;
            node.clone()
        } else {
            let param = LocalId(translation.next_param as u32);
            translation.next_param += 1;
            self.function.read(param, node.span)
        }
    }
}
