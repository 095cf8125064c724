//! Each test breaks one rule in IR that the compiler made, and expects the validator to name that rule.

use super::*;
use crate::builtins::Intrinsic;
use crate::ir::tests::checked;
use crate::ir::walk::NodeMut;
use crate::ir::{FuncId, GlobalId, Variable};
use crate::source::Span;
use crate::types::Type;

const SCRIPT: &str = "
    fn half(x: float) -> float { return x / 2 }
    fn subject(n: float, v: vec2) -> float {
        let total = half(n)
        while total < n { total += v.x }
        return total
    }";
const HALF: FuncId = FuncId(0);
const SUBJECT: FuncId = FuncId(1);
const TOTAL: LocalId = LocalId(2);

/// The two functions of [`SCRIPT`], which are valid both as a script and as a kernel.
fn program() -> Program {
    let mut program = (*checked(SCRIPT).program).clone();
    program.functions.retain(|function| matches!(&*function.name, "half" | "subject"));
    assert_eq!(program.functions.len(), 2);
    for function in &mut program.functions {
        walk::each_mut(&mut function.body, &mut |node| {
            if let NodeMut::Expr(Expr { kind: ExprKind::Call(callee, _), .. }) = node {
                *callee = HALF;
            }
        });
    }
    program
}

fn number(value: f64) -> Expr {
    Expr::float(value, Span::default())
}

fn expr(kind: ExprKind, ty: Type) -> Expr {
    Expr::new(kind, ty, Span::default())
}

#[track_caller]
fn assert_broken(validity: Validity, rule: &str) {
    let violation = validity.expect_err(rule).to_string();
    assert!(violation.contains(rule), "{violation}");
}

#[track_caller]
fn assert_script_breaks(rule: &str, damage: impl FnOnce(&mut Function)) {
    let mut program = program();
    damage(&mut program.functions[SUBJECT.index()]);
    assert_broken(checked_program(&program), rule);
}

/// The damage must leave a valid script, so that only the kernel's own rule can catch it.
#[track_caller]
fn assert_kernel_breaks(rule: &str, damage: impl FnOnce(&mut Kernel)) {
    let mut kernel = Kernel::new(program(), 0, vec![SUBJECT]);
    damage(&mut kernel);
    checked_program(&kernel.program).unwrap();
    assert_broken(kernel::validate(&kernel), rule);
}

fn evaluate_first(function: &mut Function, value: Expr) {
    function.body.insert(0, Stmt::Eval(value));
}

#[test]
fn the_undamaged_program_is_valid() {
    checked_program(&program()).unwrap();
    kernel::validate(&Kernel::new(program(), 0, vec![SUBJECT])).unwrap();
}

#[test]
#[should_panic(expected = "a test made invalid IR: function 7 does not exist")]
fn a_violation_after_a_pass_panics() {
    after_pass("a test", || typing::function(&program(), FuncId(7)).map(drop));
}

#[test]
fn scopes() {
    assert_script_breaks("used out of its scope", |function| function.body.swap(0, 1));
    assert_script_breaks("declared while it is in scope", |function| function.body.insert(0, function.body[0].clone()));
    assert_script_breaks("used out of its scope", |function| {
        function.body[0] = Stmt::Eval(number(0.0).preceded_by(vec![function.body[0].clone()]));
    });
    assert_script_breaks("not in ascending order", |function| function.captures = vec![TOTAL, TOTAL]);
}

#[test]
fn jumps() {
    assert_script_breaks("reaches the end without a `return`", |function| function.body.truncate(2));
    assert_script_breaks("has no loop to leave", |function| function.body.insert(0, Stmt::Break));
    assert_script_breaks("`return` stands in an expression", |function| {
        evaluate_first(function, number(0.0).preceded_by(vec![Stmt::Return(Some(number(1.0)))]));
    });
    assert_script_breaks("has no loop to leave", |function| {
        let Stmt::Loop(repeat) = &mut function.body[1] else { panic!("the second statement is the loop") };
        repeat.step.push(Stmt::Continue);
    });
}

#[test]
fn assignments() {
    assert_script_breaks("is assigned, and not marked so", |function| function.locals[TOTAL.index()].assigned = false);
    assert_script_breaks("no variable, field or element", |function| {
        function.body.insert(0, Stmt::Assign(number(1.0), number(2.0)));
    });
    assert_script_breaks("target of an assignment has an effect", |function| {
        let list = expr(ExprKind::New(Vec::new()), Type::list(Type::Float));
        let index = expr(ExprKind::Call(HALF, vec![number(0.0)]), Type::Float);
        function.body.insert(0, Stmt::Assign(list.index(index, Span::default()), number(2.0)));
    });
}

#[test]
fn types() {
    let truth = || Expr::bool(true, Span::default());
    let broken = [
        ("a constant `vec2` has 1 slots", Expr::constant([1.0], Type::VEC2, Span::default())),
        ("no known type", expr(ExprKind::Const([].into(), None), Type::Unknown)),
        ("the arguments is a `bool`", expr(ExprKind::Call(HALF, vec![truth()]), Type::Float)),
        ("0 of the arguments are given for 1", expr(ExprKind::Call(HALF, Vec::new()), Type::Float)),
        ("global 3 does not exist", expr(ExprKind::Global(GlobalId(3)), Type::Float)),
        ("a read of a local is a `bool`", expr(ExprKind::Local(LocalId(0)), Type::Bool)),
        ("is given (bool)", expr(ExprKind::Builtin(Intrinsic::Sqrt.builtin(), vec![truth()]), Type::Float)),
        ("a `vec3` is composed of 2 slots", expr(ExprKind::Compose(vec![number(1.0); 2]), Type::Vec(3))),
        ("a `vec2` has no member 2", expr(ExprKind::Local(LocalId(1)), Type::VEC2).extract(2, Type::Float)),
        ("a swizzle is outside", expr(ExprKind::Local(LocalId(1)), Type::VEC2).swizzle(vec![0, 2])),
        ("is reinterpreted as a `vec2`", expr(ExprKind::Reinterpret(Box::new(number(1.0))), Type::VEC2)),
    ];
    for (rule, value) in broken {
        assert_script_breaks(rule, |function| evaluate_first(function, value));
    }
    assert_script_breaks("a returned value is a `bool`", |function| function.body[2] = Stmt::Return(Some(truth())));
}

#[test]
fn folding_and_depth() {
    let unfolded = expr(ExprKind::Builtin(Intrinsic::Sqrt.builtin(), vec![number(4.0)]), Type::Float);
    assert_script_breaks("has not been folded", |function| evaluate_first(function, unfolded));

    let program = program();
    let context = Context { program: &program, dialect: Dialect::Kernel };
    let mut validator = FunctionValidator::new(context, program.function(HALF)).unwrap();
    validator.depth = MAX_TREE_DEPTH - 1;
    assert_broken(validator.run(), "is nested more than");
}

#[test]
fn statements_for_kernels_alone() {
    assert_script_breaks("stands outside one", |function| {
        function.body.insert(0, Stmt::DebugValue("x".into(), number(1.0)));
    });
}

#[test]
fn the_rules_of_a_kernel() {
    fn subject(kernel: &mut Kernel) -> &mut Function {
        &mut kernel.program.functions[SUBJECT.index()]
    }
    let input = |ty, assigned| Variable { assigned, ..Variable::new("a".into(), ty, Span::default()) };
    assert_kernel_breaks("a kernel has no `string`", |kernel| {
        evaluate_first(subject(kernel), Expr::text("a", Span::default()));
    });
    assert_kernel_breaks("only a script may", |kernel| {
        evaluate_first(subject(kernel), expr(ExprKind::Reinterpret(Box::new(number(1.0))), Type::Bool));
    });
    assert_kernel_breaks("does not come after all that it calls", |kernel| {
        let recursive = expr(ExprKind::Call(HALF, vec![number(1.0)]), Type::Float);
        evaluate_first(&mut kernel.program.functions[HALF.index()], recursive);
    });
    assert_kernel_breaks("the input `a` is assigned", |kernel| {
        kernel.program.globals.push(input(Type::Float, true));
        kernel.inputs = 1;
    });
    assert_kernel_breaks("the input `a` is a `float?`", |kernel| {
        kernel.program.globals.push(input(Type::optional(Type::Float), false));
        kernel.inputs = 1;
    });
    assert_kernel_breaks("a plain translation calls a specialised function", |kernel| {
        subject(kernel).source_function = Some(SUBJECT);
    });
    let kernel = Kernel::new(program(), 0, vec![SUBJECT]);
    assert_broken(kernel::entries(&kernel, crate::ir::subset::GpuRole::Paint), "is no `fn(vec2) -> color`");
    assert_broken(kernel::transform_entries(&kernel), "no function from numbers to an affine map");
}
