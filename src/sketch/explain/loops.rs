//! Finds which loops could take `gpu`.
//!
//! The body of each loop that draws is made into a function, in a copy of the program. That function is then put to
//! the same test as the body of a real `gpu` loop.

use rustc_hash::FxHashSet;

use super::report::{Explanation, Section};
use super::{Explainer, GpuRoles};
use crate::ir::loops::CountedLoop;
use crate::ir::reach::{GpuEntryPoint, Reachability};
use crate::ir::subset::{Effects, GpuRole};
use crate::ir::walk::{self, Node};
use crate::ir::{Expr, ExprKind, FuncId, Function, LocalId, Program, Stmt};
use crate::limits;
use crate::source::Span;
use crate::types::{BlendMode, LineCap, ShapeKind, ShapeMember, Type};

/// A loop of either kind, which the CPU runs.
struct CpuLoop<'p> {
    span: Span,
    body: &'p [Stmt],
    has_known_trip_count: bool,
    /// The variable of a `foreach`.
    element: Option<LocalId>,
}

impl<'p> CpuLoop<'p> {
    fn of(node: Node<'p>) -> Option<Self> {
        if let Node::Stmt(Stmt::Foreach(element, list, body)) = node {
            return Some(CpuLoop { span: list.span, body, has_known_trip_count: true, element: Some(*element) });
        }
        let Node::Stmt(Stmt::Loop(repeat)) = node else { return None };
        let has_known_trip_count = CountedLoop::counter(&repeat.step)
            .is_some_and(|counter| CountedLoop::of(counter, &repeat.condition, &repeat.step).is_some());
        Some(CpuLoop { span: repeat.condition.span, body: &repeat.body, has_known_trip_count, element: None })
    }

    /// Why its control flow keeps it on the CPU, whatever its body computes.
    fn control_flow_obstacle(&self) -> Option<&'static str> {
        if !self.has_known_trip_count {
            return Some("its number of turns is not known when it starts");
        }
        let breaks = walk::has_jump(self.body, |stmt| matches!(stmt, Stmt::Break));
        let returns = walk::any(self.body, &mut |node| matches!(node, Node::Stmt(Stmt::Return(_))));
        (breaks || returns).then_some("it can end early")
    }

    /// What must hold as it runs, for it to gain by `gpu`. `reached` are the functions that its `body` leads to.
    fn conditions(&self, program: &Program, reached: &[FuncId], body: FuncId) -> Vec<String> {
        let mut conditions = Vec::new();
        let walks_images = self.element.is_some_and(|it| holds_image(program, &program.function(body).local(it).ty));
        let mut picks_image =
            |node| matches!(node, Node::Expr(Expr { kind: ExprKind::Index(..), ty, .. }) if holds_image(program, ty));
        if walks_images || reached.iter().any(|id| walk::any(&program.function(*id).body, &mut picks_image)) {
            let limit = limits::GPU_TEXTURES;
            conditions.push(format!(
                "only if it picks among few images: a shader reads at most {limit}, and one that is drawn counts twice"
            ));
        }
        conditions.extend(cpu_causes(program, reached).map(|cause| format!("it gains nothing if {cause}")));
        conditions
    }

    /// The body as a closure, which captures every local of `outer` that it does not declare itself.
    fn body_as_function(&self, outer: &Function) -> Function {
        let mut declared: FxHashSet<LocalId> = self.element.into_iter().collect();
        walk::each(self.body, &mut |node| {
            if let Node::Stmt(Stmt::Let(local, _) | Stmt::Foreach(local, ..)) = node {
                declared.insert(*local);
            }
        });
        let locals = (0..outer.locals.len() as u32).map(LocalId);
        Function {
            locals: outer.locals.clone(),
            captures: locals.filter(|local| !declared.contains(local)).collect(),
            body: self.body.to_vec(),
            ..Function::new("iteration".into(), Type::Void, self.span)
        }
    }
}

/// Whether a value is an image, or has one as a member, an element or a field.
fn holds_image(program: &Program, ty: &Type) -> bool {
    fn names_image(ty: &Type) -> bool {
        *ty == Type::Image || ty.parts().into_iter().any(names_image)
    }
    let fields = if let Type::Struct(nominal) = ty { program.definitions.fields(nominal) } else { &[] };
    names_image(ty) || fields.iter().any(|field| names_image(&field.ty))
}

/// What may make the renderer run a `gpu` loop on the CPU, given the functions that its body leads to.
pub fn cpu_causes(program: &Program, functions: &[FuncId]) -> impl Iterator<Item = &'static str> + use<> {
    let outlines = |id: &FuncId| walk::any(&program.function(*id).body, &mut is_outlined_shape);
    let causes = [
        (mixes_blends(program, functions), "its shapes differ in blend, other than between `normal` and `add`"),
        (functions.iter().any(outlines), "it pushes a stroke with `dash:` or `join:`, or an arc with `cap:`"),
    ];
    causes.into_iter().filter_map(|(applies, cause)| applies.then_some(cause))
}

/// Whether a node makes a shape whose stroke may [need an outline](crate::ir::Emit::needs_outline).
fn is_outlined_shape(node: Node) -> bool {
    let Node::Expr(Expr { kind: ExprKind::Compose(members), ty: Type::Shape(Some(kind)), .. }) = node else {
        return false;
    };
    let differs = |member: ShapeMember, usual: &[f64]| members[member.index()].as_constant() != Some(usual);
    differs(ShapeMember::Dash, &[0.0; 2])
        || kind.info().join.is_some_and(|usual| differs(ShapeMember::Join, &[usual.to_slot()]))
        || (*kind == ShapeKind::Arc && differs(ShapeMember::Cap, &[LineCap::Round.to_slot()]))
}

/// Whether these functions name a blend that needs a draw call of its own, and some other blend as well.
fn mixes_blends(program: &Program, functions: &[FuncId]) -> bool {
    let mut blends = FxHashSet::default();
    for id in functions {
        // A shape that is given no blend has `normal` as a constant.
        walk::each(&program.function(*id).body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Const(slots, _), ty: Type::BlendMode, .. }) = node {
                blends.insert(BlendMode::from_slot(slots[0]));
            }
        });
    }
    blends.len() > 1 && blends.iter().any(|blend| !blend.is_linear())
}

impl Explainer<'_> {
    /// Says for each loop that draws on the CPU whether it could be a `gpu` loop, and if not, why.
    pub(super) fn add_loops(&self, gpu_roles: &GpuRoles, explanation: &mut Explanation) {
        let mut trial_program = self.program.clone();
        let mut candidates = Vec::new();
        for (id, function) in (0..).map(FuncId).zip(&self.program.functions) {
            if gpu_roles.contains_key(&id) {
                continue;
            }
            walk::each(&function.body, &mut |node| {
                if let Some(cpu_loop) = CpuLoop::of(node)
                    && self.does(cpu_loop.body, |effects| effects.draws)
                {
                    let body = FuncId(trial_program.functions.len() as u32);
                    trial_program.functions.push(cpu_loop.body_as_function(function));
                    candidates.push((cpu_loop, body));
                }
            });
        }

        let mut reachability = Reachability::new(&trial_program);
        for (cpu_loop, body) in candidates {
            let span = cpu_loop.span;
            let obstacle = cpu_loop.control_flow_obstacle().map(str::to_owned).or_else(|| {
                let entry_point = GpuEntryPoint { role: GpuRole::Loop, span, functions: vec![body] };
                self.describe_obstacle(&reachability.all_problems(&entry_point))
            });
            // Only staging could tell whether the iteration made the object itself.
            let obstacle = obstacle.or_else(|| {
                self.does(cpu_loop.body, |effects| effects.changes_objects)
                    .then(|| "it changes a struct or a list".to_owned())
            });
            let (section, remarks) = match obstacle {
                Some(obstacle) => (Section::CpuLoops, vec![obstacle]),
                None => {
                    let reached: Vec<FuncId> = reachability.reached().collect();
                    (Section::CouldTakeGpu, cpu_loop.conditions(&trial_program, &reached, body))
                }
            };
            explanation.add(section, span, self.quote_loop_header(span), remarks);
        }
    }

    fn does(&self, body: &[Stmt], has_effect: fn(Effects) -> bool) -> bool {
        walk::any(body, &mut |node| {
            if let Node::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                has_effect(self.script.executable.effects()[callee.index()])
            } else {
                has_effect(Effects::of(node))
            }
        })
    }
}
