//! Writes the functions that replace the hooks of `shaders/draw/`.
//!
//! Each is a `switch` that picks one of the script's functions, reads its arguments from the `words` buffer at the
//! index `at`, and calls it. The names in the WGSL are part of the export format, and some differ from those here.
//!
//! | Hook | Calls | Picked by |
//! |---|---|---|
//! | `site_transform`, `site_matrix` | a function of the transform kernel | the transform op's tag |
//! | `site_warp` | a warp | the transform op's tag |
//! | `paint_color` | a paint | the pipeline constant `INK`, which is the index of a brush |
//! | `loop_body` | the body of a `gpu` loop | the same constant |

use naga::{AddressSpace, Expression, ResourceBinding, Scalar, StorageAccess};
use rustc_hash::FxHashMap;

use super::{MAX_UNIFORM_CAPTURES_BYTES, WarpFunction};
use crate::ir::{Emit, FuncId, Kernel};
use crate::shader::{
    ExprHandle, FunctionBuilder, FunctionHandle, FunctionLowering, GlobalHandle, InputSource, LoweredKernel,
    ModuleBuilder,
};
use crate::types::Type;

/// Where the first brush's captures are bound as an array. Its uniform is next, and then come the next brush's two.
const FIRST_CAPTURES_BINDING: ResourceBinding = ResourceBinding { group: 1, binding: 4 };

pub fn add_affine_transforms(module: &mut ModuleBuilder, kernel: &Kernel, words: GlobalHandle) {
    let lowered = module.lower_kernel(kernel, InputSource::NONE, None);
    for (hook, result) in [("site_transform", Type::Transform), ("site_matrix", Type::Mat(3))] {
        let entries = kernel.entries.iter().filter(|&&entry| kernel.program.function(entry).result == result);
        let arms: Vec<(u32, FuncId)> = entries.map(|&entry| (entry.0, entry)).collect();
        if arms.is_empty() {
            continue;
        }
        replace_hook(module, hook, ["number", "at"], [], Some(&result), |body, [number, at], []| {
            let call_entry = |body: &mut FunctionBuilder, &entry: &FuncId| {
                lowered.begin_invocation(body, at);
                let args = read_arguments(body, kernel, entry, 0, WordCursor { words, at, offset: 0 });
                return_call(body, lowered.function(entry), args);
            };
            build_switch(body, &arms, |_| number, call_entry);
        });
    }
}

pub fn add_warps(module: &mut ModuleBuilder, warps: &[WarpFunction], words: GlobalHandle) {
    if warps.is_empty() {
        return;
    }
    // The warps that one `gpu` loop attaches share its kernel, which is lowered once.
    let mut kernels: FxHashMap<(u64, u32), LoweredKernel> = FxHashMap::default();
    for WarpFunction { kernel, copy, .. } in warps {
        kernels
            .entry((kernel.id, *copy))
            .or_insert_with(|| module.lower_kernel(kernel, InputSource::Pool(words), Some(&skip_emit)));
    }
    let arms: Vec<(u32, &WarpFunction)> = (0..).zip(warps).collect();
    let values = [("point", Type::VEC2)];
    replace_hook(module, "site_warp", ["number", "at"], values, Some(&Type::VEC2), |body, [number, at], [point]| {
        let call_warp = |body: &mut FunctionBuilder, warp: &&WarpFunction| {
            // The op's words are the kernel's inputs, and then the warp's arguments after the point.
            let lowered = &kernels[&(warp.kernel.id, warp.copy)];
            lowered.begin_invocation(body, at);
            let offset = (lowered.layout.size() / size_of::<f32>()) as u32;
            let mut args = vec![point];
            args.extend(read_arguments(body, &warp.kernel, warp.function, 1, WordCursor { words, at, offset }));
            return_call(body, lowered.function(warp.function), args);
        };
        build_switch(body, &arms, |_| number, call_warp);
    });
}

/// A loop that warps its shapes runs on the CPU, so the GPU needs its paints and warps but not its emits.
fn skip_emit(_: &mut FunctionLowering, _: &Emit) {}

/// The kernel of a paint or a `gpu` loop in a module, with the bindings that hold its captures.
pub struct LoweredBrush<'a> {
    kernel: &'a Kernel,
    lowered: LoweredKernel,
    /// An array of the captures of many shapes. A kernel with no inputs has none.
    captures_array: Option<GlobalHandle>,
    /// The captures that all the shapes of a batch share, if they fit in a uniform.
    captures_uniform: Option<GlobalHandle>,
}

impl<'a> LoweredBrush<'a> {
    pub fn new(
        module: &mut ModuleBuilder,
        kernel: &'a Kernel,
        index: u32,
        emit: &dyn Fn(&mut FunctionLowering, &Emit),
    ) -> Self {
        let lowered = module.lower_kernel(
            kernel,
            InputSource::Given,
            Some(if kernel.has_tessellated_shapes() { &skip_emit } else { emit }),
        );
        let binding = |offset| ResourceBinding {
            binding: FIRST_CAPTURES_BINDING.binding + 2 * index + offset,
            ..FIRST_CAPTURES_BINDING
        };
        let mut captures_array = None;
        let mut captures_uniform = None;
        if let Some(record) = lowered.inputs_type {
            let array = module.array_type(record, None);
            let storage = AddressSpace::Storage { access: StorageAccess::LOAD };
            captures_array = Some(module.bound_global("captures_by_shape", storage, binding(0), array));
            if lowered.layout.size() <= MAX_UNIFORM_CAPTURES_BYTES {
                captures_uniform =
                    Some(module.bound_global("shared_captures", AddressSpace::Uniform, binding(1), record));
            }
        }
        LoweredBrush { kernel, lowered, captures_array, captures_uniform }
    }

    fn is_loop(&self) -> bool {
        self.kernel.program.function(self.kernel.entries[0]).result == Type::Void
    }

    /// Whether it is a `gpu` loop that runs in a compute pass, and not on the CPU.
    pub fn is_compute_loop(&self) -> bool {
        self.is_loop() && !self.kernel.has_tessellated_shapes()
    }

    /// Loads the kernel's inputs: from the uniform if the batch's shapes share them, or else from the array.
    fn load_captures(&self, body: &mut FunctionBuilder, index: ExprHandle) {
        let Some(array) = self.captures_array else { return self.lowered.begin_invocation(body, index) };
        let load = |body: &mut FunctionBuilder, global, index: Option<ExprHandle>| {
            let mut pointer = body.global(global);
            if let Some(index) = index {
                pointer = body.index(pointer, index);
            }
            let record = body.load(pointer);
            self.lowered.begin_invocation_with(body, record);
        };
        let Some(uniform) = self.captures_uniform else { return load(body, array, Some(index)) };
        let has_many = body.module.import_function("has_many_captures");
        let has_many = body.call(has_many, Vec::new());
        let from_array = build_block(body, |body| load(body, array, Some(index)));
        let from_uniform = build_block(body, |body| load(body, uniform, None));
        body.branch(has_many, from_array, from_uniform);
    }
}

pub fn add_paints(module: &mut ModuleBuilder, brushes: &[LoweredBrush], words: GlobalHandle) {
    let arms: Vec<(u32, &LoweredBrush)> =
        (0..).zip(brushes).filter(|(_, brush)| !brush.is_loop() || !brush.kernel.paints.is_empty()).collect();
    if arms.is_empty() {
        return;
    }
    let values = [("point", Type::VEC2)];
    let result = Some(&Type::Color);
    replace_hook(module, "paint_color", ["captures", "at"], values, result, |body, [captures, at], [point]| {
        build_switch(body, &arms, selected_brush, |body, brush| {
            brush.load_captures(body, captures);
            let paints = if brush.is_loop() { &brush.kernel.paints } else { &brush.kernel.entries };
            let paints: Vec<(u32, FuncId)> = (0..).zip(paints.iter().copied()).collect();
            // The words of a paint that a loop attached are its index, and then its arguments after the point.
            let paint_index = |body: &mut FunctionBuilder| {
                let index = body.read_from_pool(words, &Type::Float, at, 0);
                body.convert(index, Scalar::U32)
            };
            build_switch(body, &paints, paint_index, |body, &paint| {
                let mut args = vec![point];
                args.extend(read_arguments(body, brush.kernel, paint, 1, WordCursor { words, at, offset: 1 }));
                return_call(body, brush.lowered.function(paint), args);
            });
        });
    });
}

pub fn add_loops(module: &mut ModuleBuilder, brushes: &[LoweredBrush]) {
    let arms: Vec<(u32, &LoweredBrush)> = (0..).zip(brushes).filter(|(_, brush)| brush.is_compute_loop()).collect();
    if arms.is_empty() {
        return;
    }
    replace_hook(module, "loop_body", ["captures"], [("index", Type::Float)], None, |body, [captures], [index]| {
        build_switch(body, &arms, selected_brush, |body, brush| {
            brush.load_captures(body, captures);
            body.call_void(brush.lowered.function(brush.kernel.entries[0]), vec![index]);
        });
    });
}

fn selected_brush(body: &mut FunctionBuilder) -> ExprHandle {
    let constant = body.module.import_override("INK");
    body.push(Expression::Override(constant))
}

/// Writes a function in place of a hook. Its parameters are some `u32`s and then some values of the script's types.
fn replace_hook<const UINTS: usize, const VALUES: usize>(
    module: &mut ModuleBuilder,
    hook: &str,
    uints: [&str; UINTS],
    values: [(&str, Type); VALUES],
    result: Option<&Type>,
    build: impl FnOnce(&mut FunctionBuilder, [ExprHandle; UINTS], [ExprHandle; VALUES]),
) {
    let uint = module.uint_ty();
    let values = values.map(|(name, ty)| (name, module.ty(&ty)));
    let result = result.map(|ty| module.ty(ty));
    let mut body = FunctionBuilder::new(module, hook);
    let uints = uints.map(|name| body.param(name, uint));
    let values = values.map(|(name, ty)| body.param(name, ty));
    if let Some(ty) = result {
        body.returns(ty);
    }
    build(&mut body, uints, values);
    let function = body.finish();
    module.replace_placeholder(hook, function);
}

/// Writes a `switch` whose last arm is its default. A single arm is written with no `switch` and no selector.
fn build_switch<T>(
    body: &mut FunctionBuilder,
    arms: &[(u32, T)],
    selector: impl FnOnce(&mut FunctionBuilder) -> ExprHandle,
    build_arm: impl Fn(&mut FunctionBuilder, &T),
) {
    let Some(((_, last), others)) = arms.split_last() else { return };
    if others.is_empty() {
        return build_arm(body, last);
    }
    let selector = selector(body);
    let mut arm_block = |arm| build_block(body, |body| build_arm(body, arm));
    let cases = others.iter().map(|(case, arm)| (*case, arm_block(arm))).collect();
    let default = arm_block(last);
    body.switch(selector, cases, default);
}

fn build_block(body: &mut FunctionBuilder, build: impl FnOnce(&mut FunctionBuilder)) -> naga::Block {
    let outer = body.begin_block();
    build(body);
    body.end_block(outer)
}

/// A position in the `words` buffer: an index that the shader computes, plus a constant.
struct WordCursor {
    words: GlobalHandle,
    at: ExprHandle,
    offset: u32,
}

/// Reads a function's arguments, except for the first `skipped`, from consecutive words.
fn read_arguments(
    body: &mut FunctionBuilder,
    kernel: &Kernel,
    function: FuncId,
    skipped: usize,
    from: WordCursor,
) -> Vec<ExprHandle> {
    let function = kernel.program.function(function);
    let mut offset = from.offset;
    let mut args = Vec::new();
    for parameter in &function.locals[skipped..function.params] {
        args.push(body.read_from_pool(from.words, &parameter.ty, from.at, offset));
        offset += parameter.ty.slots() as u32;
    }
    args
}

fn return_call(body: &mut FunctionBuilder, function: FunctionHandle, args: Vec<ExprHandle>) {
    let result = body.call(function, args);
    body.ret(Some(result));
}
