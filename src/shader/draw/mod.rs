//! The shaders that draw: the fixed WGSL of `shaders/draw/`, with a script's kernels in place of its hooks.

mod emit;
mod features;
mod nesting;

use std::cell::Cell;
use std::sync::Arc;

pub use emit::LoopNeeds;
pub use features::{FEATURES_ID, Features, Kind, StepKind};
use naga::{AddressSpace, Expression, ResourceBinding, Scalar, StorageAccess};

use super::{Body, Builder, Func, Global, Inputs, Invalid, Library, Lowered, Lowering, Value};
use crate::frame::{Brush, Frame, Invocation, Layer, TransformOp};
use crate::ir::{Emit, FuncId, Kernel};
use crate::types::Type;

pub const WGSL: &str = concat!(
    include_str!("../../../shaders/draw/records.wgsl"),
    include_str!("../../../shaders/draw/steps.wgsl"),
    include_str!("../../../shaders/draw/figures.wgsl"),
    include_str!("../../../shaders/draw/quads.wgsl"),
    include_str!("../../../shaders/draw/loops.wgsl"),
);
pub static LIBRARY: Library = Library::new(WGSL);

/// Captures up to this size are also bound as a uniform, which is quicker to read than a storage buffer.
pub const UNIFORM_CAPTURES_BYTES: usize = 1024;
/// Iterations of a `gpu` loop in one workgroup.
pub const LOOP_WORKGROUP: u32 = 64;
/// Where the captures of the first ink are bound as an array. The uniform is next, and then the next ink's.
const CAPTURES: ResourceBinding = ResourceBinding { group: 1, binding: 4 };

/// A warp's entry, or a warp that a `gpu` loop attaches.
#[derive(Clone, Debug)]
pub struct Warp {
    pub kernel: Arc<Kernel>,
    pub function: FuncId,
}

impl Warp {
    pub fn of(layer: &Layer, invocation: &Invocation) -> Warp {
        Warp { kernel: layer.kernel_of(invocation).clone(), function: invocation.function }
    }
}

impl PartialEq for Warp {
    fn eq(&self, other: &Warp) -> bool {
        (self.kernel.id, self.function) == (other.kernel.id, other.function)
    }
}

/// The script's code that one module holds.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub sites: Option<Arc<Kernel>>,
    /// Paints and `gpu` loops. If there are several, the pipeline constant `INK` picks one.
    pub inks: Vec<Arc<Kernel>>,
    /// A step names one by its place here.
    pub warps: Vec<Warp>,
}

impl Request {
    /// All that a frame draws with.
    pub fn of(frame: &Frame) -> Request {
        let mut request = Request { sites: Some(frame.transform_kernel.clone()), ..Request::default() };
        for layer in frame.all_layers() {
            let invoked = |invocation: u32| Warp::of(layer, &layer.invocations[invocation as usize]);
            for shape in &layer.shapes {
                if let Brush::Kernel(invocation) = shape.brush {
                    request.add_ink(invoked(invocation).kernel);
                }
            }
            for step in &layer.transforms {
                if let TransformOp::Warp(invocation) = step {
                    request.add_warp(invoked(*invocation));
                }
            }
        }
        request
    }

    fn add_ink(&mut self, kernel: Arc<Kernel>) {
        if self.inks.iter().all(|known| known.id != kernel.id) {
            kernel.warps.iter().for_each(|&function| self.add_warp(Warp { kernel: kernel.clone(), function }));
            self.inks.push(kernel);
        }
    }

    fn add_warp(&mut self, warp: Warp) {
        if !self.warps.contains(&warp) {
            self.warps.push(warp);
        }
    }

    /// Equal only for requests that give the same module.
    pub fn key(&self) -> Vec<u64> {
        let head = [self.sites.as_ref().map_or(u64::MAX, |sites| sites.id), self.inks.len() as u64];
        let warps = self.warps.iter().flat_map(|warp| [warp.kernel.id, warp.function.0.into()]);
        head.into_iter().chain(self.inks.iter().map(|ink| ink.id)).chain(warps).collect()
    }
}

/// A request's shader.
pub struct Generated {
    /// The text that wgpu is given.
    pub wgsl: String,
    pub needs: LoopNeeds,
    /// Branches and loops inside one another, with every call inlined.
    pub nesting: usize,
}

pub fn generate(request: &Request) -> Result<Generated, Invalid> {
    let mut module = Builder::new(&LIBRARY);
    let needs = add_entry_points(&mut module, request);
    let shader = module.finish()?;
    Ok(Generated { nesting: nesting::nesting(&shader.module), wgsl: shader.wgsl, needs })
}

/// Adds a request's kernels, and the entry points that draw with them, to a module whose host is [`LIBRARY`].
pub fn add_entry_points(module: &mut Builder, request: &Request) -> LoopNeeds {
    let words = module.import_global("words");
    let direction = module.helper("direction");
    module.bind("direction_of", direction);
    if let Some(sites) = &request.sites {
        add_sites(module, sites, words);
    }
    add_warps(module, &request.warps, words);

    let needs = Cell::new(LoopNeeds::default());
    let lower_emit = |lowering: &mut Lowering, emit: &Emit| needs.update(|needs| emit::lower(lowering, emit, needs));
    let add_ink = |(kernel, number)| InkCode::new(module, kernel, number, &lower_emit);
    let inks: Vec<InkCode> = request.inks.iter().map(Arc::as_ref).zip(0..).map(add_ink).collect();
    add_paints(module, &inks, words);
    let has_loops = add_loops(module, &inks);

    for entry_point in ["vertex_main", "fragment_main", "fragment_once"] {
        module.import_entry_point(entry_point);
    }
    if has_loops {
        module.import_entry_point("loop_main");
    }
    needs.get()
}

fn add_sites(module: &mut Builder, kernel: &Kernel, words: Global) {
    let code = module.kernel(kernel, Inputs::NONE, None);
    for (hook, result) in [("site_transform", Type::Transform), ("site_matrix", Type::Mat(3))] {
        let entries = kernel.entries.iter().filter(|&&entry| kernel.program.function(entry).result == result);
        let arms: Vec<(u32, FuncId)> = entries.map(|&entry| (entry.0, entry)).collect();
        replace(module, hook, &["number", "at"], &[], Some(&result), &arms, |body, params| {
            choose(
                body,
                &arms,
                |_| params[0],
                |body, &entry| {
                    code.enter(body, params[1]);
                    let args = read_arguments(body, kernel, entry, 0, (words, params[1], 0));
                    give(body, code.function(entry), args);
                },
            );
        });
    }
}

fn add_warps(module: &mut Builder, warps: &[Warp], words: Global) {
    let mut codes: Vec<(u64, Lowered)> = Vec::new();
    let mut arms = Vec::new();
    for (warp, number) in warps.iter().zip(0..) {
        let code = codes.iter().position(|(id, _)| *id == warp.kernel.id).unwrap_or_else(|| {
            codes.push((warp.kernel.id, module.kernel(&warp.kernel, Inputs::Pool(words), Some(&|_, _| {}))));
            codes.len() - 1
        });
        arms.push((number, (warp, code)));
    }
    let point = [("point", Type::VEC2)];
    replace(module, "site_warp", &["number", "at"], &point, Some(&Type::VEC2), &arms, |body, params| {
        choose(
            body,
            &arms,
            |_| params[0],
            |body, &(warp, code)| {
                let code = &codes[code].1;
                code.enter(body, params[1]);
                let after_inputs = (code.layout.size() / size_of::<f32>()) as u32;
                let args = read_arguments(body, &warp.kernel, warp.function, 1, (words, params[1], after_inputs));
                give(body, code.function(warp.function), [vec![params[2]], args].concat());
            },
        );
    });
}

/// A paint or a `gpu` loop in a module, with the buffers that hold its captures.
struct InkCode<'a> {
    kernel: &'a Kernel,
    code: Lowered,
    many: Option<Global>,
    one: Option<Global>,
}

impl<'a> InkCode<'a> {
    fn new(module: &mut Builder, kernel: &'a Kernel, number: u32, emit: &dyn Fn(&mut Lowering, &Emit)) -> Self {
        // A loop that warps its shapes is run on the CPU.
        let skip = |_: &mut Lowering, _: &Emit| {};
        let code = module.kernel(kernel, Inputs::Given, Some(if kernel.warps.is_empty() { emit } else { &skip }));
        let binding = |offset| ResourceBinding { binding: CAPTURES.binding + 2 * number + offset, ..CAPTURES };
        let many = code.record.map(|record| {
            let (records, space) = (module.array(record, None), AddressSpace::Storage { access: StorageAccess::LOAD });
            module.bound("captures_by_shape", space, binding(0), records)
        });
        let small = code.record.filter(|_| code.layout.size() <= UNIFORM_CAPTURES_BYTES);
        let one = small.map(|record| module.bound("shared_captures", AddressSpace::Uniform, binding(1), record));
        InkCode { kernel, code, many, one }
    }

    fn is_loop(&self) -> bool {
        self.kernel.program.function(self.kernel.entries[0]).result == Type::Void
    }

    fn enter(&self, body: &mut Body, number: Value) {
        let Some(many) = self.many else { return self.code.enter(body, number) };
        let load = |body: &mut Body, global, number: Option<Value>| {
            let pointer = body.global(global);
            let pointer = number.map_or(pointer, |number| body.index(pointer, number));
            let record = body.load(pointer);
            self.code.enter_with(body, record);
        };
        let Some(one) = self.one else { return load(body, many, Some(number)) };
        let has_many = body.module.import("has_many_captures");
        let has_many = body.call(has_many, Vec::new());
        let [from_many, from_one] = [(many, Some(number)), (one, None)].map(|(global, number)| {
            let outer = body.open();
            load(body, global, number);
            body.close(outer)
        });
        body.branch(has_many, from_many, from_one);
    }
}

fn add_paints(module: &mut Builder, inks: &[InkCode], words: Global) {
    let arms: Vec<_> = (0..).zip(inks).filter(|(_, ink)| !ink.is_loop() || !ink.kernel.paints.is_empty()).collect();
    let point = [("point", Type::VEC2)];
    replace(module, "paint_color", &["captures", "at"], &point, Some(&Type::Color), &arms, |body, params| {
        choose(body, &arms, chosen_ink, |body, ink| {
            ink.enter(body, params[0]);
            let paints = if ink.is_loop() { &ink.kernel.paints } else { &ink.kernel.entries };
            // An attached paint's words are its number and then its arguments.
            let number = |body: &mut Body| {
                let number = body.read(words, &Type::Float, params[1], 0);
                body.convert(number, Scalar::U32)
            };
            choose(body, &Vec::from_iter((0..).zip(paints)), number, |body, &&paint| {
                let args = read_arguments(body, ink.kernel, paint, 1, (words, params[1], 1));
                give(body, ink.code.function(paint), [vec![params[2]], args].concat());
            });
        });
    });
}

fn add_loops(module: &mut Builder, inks: &[InkCode]) -> bool {
    let arms: Vec<_> = (0..).zip(inks).filter(|(_, ink)| ink.is_loop() && ink.kernel.warps.is_empty()).collect();
    replace(module, "loop_body", &["captures"], &[("index", Type::Float)], None, &arms, |body, params| {
        choose(body, &arms, chosen_ink, |body, ink| {
            ink.enter(body, params[0]);
            body.run(ink.code.function(ink.kernel.entries[0]), vec![params[1]]);
        });
    });
    !arms.is_empty()
}

fn chosen_ink(body: &mut Body) -> Value {
    let constant = body.module.import_override("INK");
    body.push(Expression::Override(constant))
}

/// Writes a function in place of a hook, unless it would have nothing to choose from.
/// Its parameters are some u32s and then some of the script's values.
fn replace<T>(
    module: &mut Builder,
    hook: &str,
    numbers: &[&str],
    values: &[(&str, Type)],
    result: Option<&Type>,
    arms: &[T],
    build: impl FnOnce(&mut Body, &[Value]),
) {
    if arms.is_empty() {
        return;
    }
    let mut types = Vec::from_iter(numbers.iter().map(|&name| (name, module.uint_ty())));
    types.extend(values.iter().map(|(name, ty)| (*name, module.ty(ty))));
    let result = result.map(|ty| module.ty(ty));
    let mut body = Body::new(module, hook);
    let params: Vec<Value> = types.into_iter().map(|(name, ty)| body.param(name, ty)).collect();
    result.into_iter().for_each(|ty| body.returns(ty));
    build(&mut body, &params);
    let function = body.finish();
    module.bind(hook, function);
}

/// A `switch` whose last arm is its default, or just that arm.
fn choose<T>(
    body: &mut Body,
    arms: &[(u32, T)],
    selector: impl FnOnce(&mut Body) -> Value,
    build: impl Fn(&mut Body, &T),
) {
    let Some(((_, last), others)) = arms.split_last() else { return };
    if others.is_empty() {
        return build(body, last);
    }
    let selector = selector(body);
    let mut block = |arm| {
        let outer = body.open();
        build(body, arm);
        body.close(outer)
    };
    let cases = others.iter().map(|(number, arm)| (*number, block(arm))).collect();
    let default = block(last);
    body.switch(selector, cases, default);
}

/// Reads a function's arguments after the first `skipped` from a pool, where they begin at a word plus an offset.
fn read_arguments(
    body: &mut Body,
    kernel: &Kernel,
    function: FuncId,
    skipped: usize,
    (pool, at, mut offset): (Global, Value, u32),
) -> Vec<Value> {
    let function = kernel.program.function(function);
    let read = |parameter: &crate::ir::Variable| {
        let value = body.read(pool, &parameter.ty, at, offset);
        offset += parameter.ty.slots() as u32;
        value
    };
    function.locals[skipped..function.params].iter().map(read).collect()
}

fn give(body: &mut Body, function: Func, args: Vec<Value>) {
    let result = body.call(function, args);
    body.ret(Some(result));
}
