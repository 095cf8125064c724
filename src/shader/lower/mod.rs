//! Lowers a kernel to naga's IR, with one naga function for each function of the kernel that is used.
//!
//! A kernel is already first-order and has no heap, so the translation is mostly node for node. The rest works around
//! what WGSL and its drivers do differently: they reject overflow in constant expressions, have no conditional
//! expression that skips a side, and limit how deeply blocks nest.

/// The statements that staging leaves in no kernel, as a pattern. Unlike `_`, it does not match a new variant.
macro_rules! cpu_only_stmt {
    () => {
        Stmt::InitGlobal(..) | Stmt::Foreach(..) | Stmt::Draw(_) | Stmt::GpuLoop { .. }
    };
}

/// The expressions that staging leaves in no kernel, as a pattern.
macro_rules! cpu_only_expr {
    () => {
        ExprKind::Text(_)
            | ExprKind::CallIndirect(..)
            | ExprKind::Closure(..)
            | ExprKind::CurrentFunction
            | ExprKind::New(_)
            | ExprKind::Field { .. }
            | ExprKind::Try(_)
            | ExprKind::Transformed(..)
    };
}

mod builtin;
mod expr;
mod loops;
mod own_point;
mod parts;
mod quotients;
mod single_exit;
mod stmt;
mod textures;
mod usage;

use std::ops::{Deref, DerefMut};

use quotients::RoundedValues;
use rustc_hash::{FxHashMap, FxHashSet};
pub use usage::KernelUsage;

use super::module_builder::GeneratedFunction;
use super::{
    ExprHandle, FunctionBuilder, FunctionHandle, GlobalHandle, InputLayout, InputSource, ModuleBuilder, TypeHandle,
};
use crate::ir::{Emit, Expr, ExprKind, FuncId, Function, GlobalId, Kernel, LocalId};
use crate::types::Type;

/// Lowers an `Emit`, the statement with which a `gpu` loop draws a shape. Only the caller knows where shapes go.
pub type EmitHook<'a> = &'a dyn Fn(&mut FunctionLowering, &Emit);

/// A kernel that has been added to a module, with what other code needs in order to call it.
pub struct LoweredKernel {
    pub layout: InputLayout,
    /// The struct type of its inputs, unless it reads none or they are baked.
    pub inputs_type: Option<TypeHandle>,
    /// The variable that holds that struct.
    pub inputs_variable: Option<GlobalHandle>,
    /// The variable for each of the kernel's textures.
    pub textures: Vec<GlobalHandle>,
    /// The pool that its inputs come from, if they come from one.
    pool: Option<GlobalHandle>,
    /// By the index of the kernel's function. One that is not used is `None`.
    functions: Vec<Option<FunctionHandle>>,
    is_metered: bool,
}

/// Where one of a kernel's globals is stored.
#[derive(Clone, Copy)]
enum LoweredGlobal<'a> {
    /// In this member of the struct of inputs.
    Input(GlobalHandle, u32),
    /// Nowhere, as it is a constant with these slots.
    Baked(&'a [f64]),
    /// In a private variable of its own.
    Scratch(GlobalHandle),
}

/// How one of a function's locals is held.
#[derive(Clone, Copy)]
enum LoweredLocal {
    /// As an immutable value.
    Value(ExprHandle),
    /// In a variable, to which this points.
    Pointer(ExprHandle),
}

impl ModuleBuilder {
    /// Adds a kernel's code. All the kernels of a module must come from one script, as they share its functions.
    pub fn lower_kernel(&mut self, kernel: &Kernel, inputs: InputSource, emit_hook: Option<EmitHook>) -> LoweredKernel {
        let usage = KernelUsage::of(kernel);
        let mut lowered = LoweredKernel {
            layout: InputLayout::packed(kernel, &usage),
            inputs_type: None,
            inputs_variable: None,
            textures: self.declare_textures(kernel),
            pool: if let InputSource::Pool(pool) = inputs { Some(pool) } else { None },
            functions: Vec::new(),
            is_metered: usage.is_metered,
        };
        let mut globals = self.declare_inputs(kernel, inputs, &mut lowered);
        for (index, scratch) in kernel.program.globals.iter().enumerate().skip(kernel.inputs) {
            if usage.globals[index] {
                let ty = self.ty(&scratch.ty);
                globals.insert(GlobalId(index as u32), LoweredGlobal::Scratch(self.private_global(&scratch.name, ty)));
            }
        }
        for (global, value) in &kernel.initial_values {
            if let Some(&LoweredGlobal::Scratch(variable)) = globals.get(global) {
                self.initialise_global(variable, &value.ty, &baked_slots(value, &globals));
            }
        }
        let own_points = own_point::own_point_locals(kernel);
        let rounded = RoundedValues::of(&kernel.program);
        let metered_functions = loops::metered_functions(&kernel.program);
        for ((function, &is_used), id) in kernel.program.functions.iter().zip(&usage.functions).zip(0..) {
            let lower = |module: &mut ModuleBuilder| {
                let rewritten = single_exit::with_single_exit(function);
                let source = rewritten.as_ref().unwrap_or(function);
                let lowering = FunctionLowering {
                    body: FunctionBuilder::new(module, &source.name),
                    kernel,
                    source,
                    functions: &lowered.functions,
                    globals: &globals,
                    textures: &lowered.textures,
                    own_point: own_points.get(id as usize),
                    rounded: &rounded,
                    metered_functions: &metered_functions,
                    prepaid_loop: None,
                    emit_hook,
                    locals: vec![None; source.locals.len()],
                };
                lowering.lower_function()
            };
            let handle = is_used.then(|| match function.source_function {
                Some(origin) => {
                    let is_result_rounded = rounded.has_result(FuncId(id));
                    self.generate_once(GeneratedFunction::Script { origin, is_result_rounded }, lower)
                }
                None => lower(self),
            });
            lowered.functions.push(handle);
        }
        lowered
    }

    /// Declares the variable that holds the inputs, if one is needed, and says where each input is.
    fn declare_inputs<'a>(
        &mut self,
        kernel: &Kernel,
        inputs: InputSource<'a>,
        lowered: &mut LoweredKernel,
    ) -> FxHashMap<GlobalId, LoweredGlobal<'a>> {
        let binding = match inputs {
            InputSource::Baked(values) => {
                let fields = std::mem::take(&mut lowered.layout).fields;
                return fields
                    .iter()
                    .map(|field| (field.input, LoweredGlobal::Baked(field.slots_in(values))))
                    .collect();
            }
            InputSource::Uniform(binding) => Some(binding),
            InputSource::Given | InputSource::Pool(_) => None,
        };
        lowered.inputs_type = lowered.layout.declare_struct(self, kernel, inputs);
        let Some(struct_ty) = lowered.inputs_type else { return FxHashMap::default() };
        let variable = match binding {
            Some(binding) => self.bound_global("inputs", naga::AddressSpace::Uniform, binding, struct_ty),
            None => self.private_global("inputs", struct_ty),
        };
        lowered.inputs_variable = Some(variable);
        let members = lowered.layout.fields.iter().zip(0..);
        members.map(|(field, member)| (field.input, LoweredGlobal::Input(variable, member))).collect()
    }
}

/// The slots of a value that is composed of constants and baked inputs.
fn baked_slots(value: &Expr, globals: &FxHashMap<GlobalId, LoweredGlobal>) -> Vec<f64> {
    if let ExprKind::Compose(parts) = &value.kind {
        parts.iter().flat_map(|part| baked_slots(part, globals)).collect()
    } else if let ExprKind::Global(input) = value.kind
        && let LoweredGlobal::Baked(slots) = globals[&input]
    {
        slots.to_vec()
    } else {
        value.as_constant().expect("a library's inputs are baked").to_vec()
    }
}

impl LoweredKernel {
    /// The naga function for one of the kernel's entries, paints or warps.
    pub fn function(&self, id: FuncId) -> FunctionHandle {
        self.functions[id.index()].expect("what is called from outside is always lowered")
    }

    /// Begins an invocation. If its inputs come from a pool, they start at the word `at`, a u32.
    pub fn begin_invocation(&self, body: &mut FunctionBuilder, at: ExprHandle) {
        if let Some((pool, struct_ty)) = self.pool.zip(self.inputs_type) {
            let inputs = self.layout.read_struct(body, struct_ty, pool, at);
            self.begin_invocation_with(body, inputs);
        } else {
            self.reset_loop_budget(body);
        }
    }

    /// Begins an invocation whose inputs are the members of this struct.
    pub fn begin_invocation_with(&self, body: &mut FunctionBuilder, inputs: ExprHandle) {
        if let Some(variable) = self.inputs_variable {
            let variable = body.global(variable);
            body.store(variable, inputs);
            if let Some(member) = self.layout.list_base_member() {
                let list_base = body.module.list_base();
                let member = body.member(variable, member);
                let list_base = body.global(list_base);
                let value = body.load(member);
                body.store(list_base, value);
            }
        }
        self.reset_loop_budget(body);
    }

    fn reset_loop_budget(&self, body: &mut FunctionBuilder) {
        if self.is_metered {
            let reset = body.module.helper("reset_iterations");
            body.call_void(reset, Vec::new());
        }
    }
}

/// The state of lowering one function of a kernel. It dereferences to the builder of the naga function.
pub struct FunctionLowering<'a> {
    body: FunctionBuilder<'a>,
    kernel: &'a Kernel,
    source: &'a Function,
    /// The functions of the kernel that come before this one.
    functions: &'a [Option<FunctionHandle>],
    globals: &'a FxHashMap<GlobalId, LoweredGlobal<'a>>,
    textures: &'a [GlobalHandle],
    /// The locals that hold the point that the paint was given.
    own_point: Option<&'a FxHashSet<LocalId>>,
    rounded: &'a RoundedValues,
    /// By the index of the kernel's function: whether it spends from the loop budget.
    metered_functions: &'a [bool],
    prepaid_loop: Option<loops::PrepaidLoop>,
    emit_hook: Option<EmitHook<'a>>,
    /// By the index of the local. It is `None` until the local is declared or first used.
    locals: Vec<Option<LoweredLocal>>,
}

impl<'a> Deref for FunctionLowering<'a> {
    type Target = FunctionBuilder<'a>;

    fn deref(&self) -> &FunctionBuilder<'a> {
        &self.body
    }
}

impl<'a> DerefMut for FunctionLowering<'a> {
    fn deref_mut(&mut self) -> &mut FunctionBuilder<'a> {
        &mut self.body
    }
}

impl<'a> FunctionLowering<'a> {
    pub fn kernel(&self) -> &'a Kernel {
        self.kernel
    }

    fn lower_function(mut self) -> FunctionHandle {
        let source = self.source;
        // The printer tells the script's functions by their spans, and naga takes an empty span at zero for none.
        self.span = naga::Span::new(source.span.start, source.span.end.max(source.span.start + 1));
        if let Some(doc) = &source.doc {
            self.document(doc);
        }
        let parameters = &source.locals[..source.params];
        let mut typed = Vec::new();
        for parameter in parameters {
            let ty = self.module.ty(&parameter.ty);
            typed.push((
                parameter.name.to_string(),
                if parameter.is_inout() { self.module.pointer_type(ty) } else { ty },
            ));
        }
        for (index, (parameter, value)) in parameters.iter().zip(self.params(typed)).enumerate() {
            self.locals[index] = Some(if parameter.is_inout() {
                LoweredLocal::Pointer(value)
            } else if parameter.assigned {
                // WGSL's parameters are immutable.
                let ty = self.module.ty(&parameter.ty);
                let copy = self.variable(&parameter.name, ty);
                self.store(copy, value);
                LoweredLocal::Pointer(copy)
            } else {
                LoweredLocal::Value(value)
            });
        }
        if source.result != Type::Void {
            let ty = self.module.ty(&source.result);
            self.returns(ty);
        }
        self.statements(&source.body);
        self.body.finish()
    }

    /// Builds an inner block, and gives it together with what `build` returns.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> (naga::Block, T) {
        let outer = self.begin_block();
        let result = build(self);
        (self.end_block(outer), result)
    }
}
