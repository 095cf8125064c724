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
use crate::shader::{Body, Builder, Func, Global, Inputs, Lowered, Lowering, Value};
use crate::types::Type;

/// Where the first brush's captures are bound as an array. Its uniform is next, and then come the next brush's two.
const FIRST_CAPTURES_BINDING: ResourceBinding = ResourceBinding { group: 1, binding: 4 };

pub fn add_affine_transforms(module: &mut Builder, kernel: &Kernel, words: Global) {
    let lowered = module.kernel(kernel, Inputs::NONE, None);
    for (hook, result) in [("site_transform", Type::Transform), ("site_matrix", Type::Mat(3))] {
        let entries = kernel.entries.iter().filter(|&&entry| kernel.program.function(entry).result == result);
        let arms: Vec<(u32, FuncId)> = entries.map(|&entry| (entry.0, entry)).collect();
        if arms.is_empty() {
            continue;
        }
        replace_hook(module, hook, ["number", "at"], [], Some(&result), |body, [number, at], []| {
            let call_entry = |body: &mut Body, &entry: &FuncId| {
                lowered.enter(body, at);
                let args = read_arguments(body, kernel, entry, 0, WordCursor { words, at, offset: 0 });
                return_call(body, lowered.function(entry), args);
            };
            build_switch(body, &arms, |_| number, call_entry);
        });
    }
}

pub fn add_warps(module: &mut Builder, warps: &[WarpFunction], words: Global) {
    if warps.is_empty() {
        return;
    }
    // The warps that one `gpu` loop attaches share its kernel, which is lowered once.
    let mut kernels: FxHashMap<u64, Lowered> = FxHashMap::default();
    for WarpFunction { kernel, .. } in warps {
        kernels.entry(kernel.id).or_insert_with(|| module.kernel(kernel, Inputs::Pool(words), Some(&skip_emit)));
    }
    let arms: Vec<(u32, &WarpFunction)> = (0..).zip(warps).collect();
    let values = [("point", Type::VEC2)];
    replace_hook(module, "site_warp", ["number", "at"], values, Some(&Type::VEC2), |body, [number, at], [point]| {
        let call_warp = |body: &mut Body, warp: &&WarpFunction| {
            // The op's words are the kernel's inputs, and then the warp's arguments after the point.
            let lowered = &kernels[&warp.kernel.id];
            lowered.enter(body, at);
            let offset = (lowered.layout.size() / size_of::<f32>()) as u32;
            let mut args = vec![point];
            args.extend(read_arguments(body, &warp.kernel, warp.function, 1, WordCursor { words, at, offset }));
            return_call(body, lowered.function(warp.function), args);
        };
        build_switch(body, &arms, |_| number, call_warp);
    });
}

/// A loop that warps its shapes runs on the CPU, so the GPU needs its paints and warps but not its emits.
fn skip_emit(_: &mut Lowering, _: &Emit) {}

/// The kernel of a paint or a `gpu` loop in a module, with the bindings that hold its captures.
pub struct LoweredBrush<'a> {
    kernel: &'a Kernel,
    lowered: Lowered,
    /// An array of the captures of many shapes. A kernel with no inputs has none.
    captures_array: Option<Global>,
    /// The captures that all the shapes of a batch share, if they fit in a uniform.
    captures_uniform: Option<Global>,
}

impl<'a> LoweredBrush<'a> {
    pub fn new(module: &mut Builder, kernel: &'a Kernel, index: u32, emit: &dyn Fn(&mut Lowering, &Emit)) -> Self {
        let lowered =
            module.kernel(kernel, Inputs::Given, Some(if kernel.warps.is_empty() { emit } else { &skip_emit }));
        let binding = |offset| ResourceBinding {
            binding: FIRST_CAPTURES_BINDING.binding + 2 * index + offset,
            ..FIRST_CAPTURES_BINDING
        };
        let mut captures_array = None;
        let mut captures_uniform = None;
        if let Some(record) = lowered.record {
            let array = module.array(record, None);
            let storage = AddressSpace::Storage { access: StorageAccess::LOAD };
            captures_array = Some(module.bound("captures_by_shape", storage, binding(0), array));
            if lowered.layout.size() <= MAX_UNIFORM_CAPTURES_BYTES {
                captures_uniform = Some(module.bound("shared_captures", AddressSpace::Uniform, binding(1), record));
            }
        }
        LoweredBrush { kernel, lowered, captures_array, captures_uniform }
    }

    fn is_loop(&self) -> bool {
        self.kernel.program.function(self.kernel.entries[0]).result == Type::Void
    }

    /// Whether it is a `gpu` loop that runs in a compute pass, and not on the CPU.
    pub fn is_compute_loop(&self) -> bool {
        self.is_loop() && self.kernel.warps.is_empty()
    }

    /// Loads the kernel's inputs: from the uniform if the batch's shapes share them, or else from the array.
    fn load_captures(&self, body: &mut Body, index: Value) {
        let Some(array) = self.captures_array else { return self.lowered.enter(body, index) };
        let load = |body: &mut Body, global, index: Option<Value>| {
            let mut pointer = body.global(global);
            if let Some(index) = index {
                pointer = body.index(pointer, index);
            }
            let record = body.load(pointer);
            self.lowered.enter_with(body, record);
        };
        let Some(uniform) = self.captures_uniform else { return load(body, array, Some(index)) };
        let has_many = body.module.import("has_many_captures");
        let has_many = body.call(has_many, Vec::new());
        let from_array = build_block(body, |body| load(body, array, Some(index)));
        let from_uniform = build_block(body, |body| load(body, uniform, None));
        body.branch(has_many, from_array, from_uniform);
    }
}

pub fn add_paints(module: &mut Builder, brushes: &[LoweredBrush], words: Global) {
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
            let paint_index = |body: &mut Body| {
                let index = body.read(words, &Type::Float, at, 0);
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

pub fn add_loops(module: &mut Builder, brushes: &[LoweredBrush]) {
    let arms: Vec<(u32, &LoweredBrush)> = (0..).zip(brushes).filter(|(_, brush)| brush.is_compute_loop()).collect();
    if arms.is_empty() {
        return;
    }
    replace_hook(module, "loop_body", ["captures"], [("index", Type::Float)], None, |body, [captures], [index]| {
        build_switch(body, &arms, selected_brush, |body, brush| {
            brush.load_captures(body, captures);
            body.run(brush.lowered.function(brush.kernel.entries[0]), vec![index]);
        });
    });
}

fn selected_brush(body: &mut Body) -> Value {
    let constant = body.module.import_override("INK");
    body.push(Expression::Override(constant))
}

/// Writes a function in place of a hook. Its parameters are some `u32`s and then some values of the script's types.
fn replace_hook<const UINTS: usize, const VALUES: usize>(
    module: &mut Builder,
    hook: &str,
    uints: [&str; UINTS],
    values: [(&str, Type); VALUES],
    result: Option<&Type>,
    build: impl FnOnce(&mut Body, [Value; UINTS], [Value; VALUES]),
) {
    let uint = module.uint_ty();
    let values = values.map(|(name, ty)| (name, module.ty(&ty)));
    let result = result.map(|ty| module.ty(ty));
    let mut body = Body::new(module, hook);
    let uints = uints.map(|name| body.param(name, uint));
    let values = values.map(|(name, ty)| body.param(name, ty));
    if let Some(ty) = result {
        body.returns(ty);
    }
    build(&mut body, uints, values);
    let function = body.finish();
    module.bind(hook, function);
}

/// Writes a `switch` whose last arm is its default. A single arm is written with no `switch` and no selector.
fn build_switch<T>(
    body: &mut Body,
    arms: &[(u32, T)],
    selector: impl FnOnce(&mut Body) -> Value,
    build_arm: impl Fn(&mut Body, &T),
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

fn build_block(body: &mut Body, build: impl FnOnce(&mut Body)) -> naga::Block {
    let outer = body.open();
    build(body);
    body.close(outer)
}

/// A position in the `words` buffer: an index that the shader computes, plus a constant.
struct WordCursor {
    words: Global,
    at: Value,
    offset: u32,
}

/// Reads a function's arguments, except for the first `skipped`, from consecutive words.
fn read_arguments(body: &mut Body, kernel: &Kernel, function: FuncId, skipped: usize, from: WordCursor) -> Vec<Value> {
    let function = kernel.program.function(function);
    let mut offset = from.offset;
    let mut args = Vec::new();
    for parameter in &function.locals[skipped..function.params] {
        args.push(body.read(from.words, &parameter.ty, from.at, offset));
        offset += parameter.ty.slots() as u32;
    }
    args
}

fn return_call(body: &mut Body, function: Func, args: Vec<Value>) {
    let result = body.call(function, args);
    body.ret(Some(result));
}
