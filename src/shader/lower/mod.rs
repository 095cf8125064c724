//! Translates a kernel into naga's IR, one function for each of its own.

mod builtin;
mod exits;
mod expr;
mod reach;
mod stmt;

use std::ops::{Deref, DerefMut};

use rustc_hash::FxHashMap;

pub use reach::Reach;

use super::builder::Generated;
use super::{Body, Builder, Func, Global, Inputs, Layout, Ty, Value};
use crate::ir::{Emit, FuncId, Function, Kernel};
use crate::types::Type;

/// Lowers one shape of a `gpu` loop.
pub type EmitHook<'a> = &'a dyn Fn(&mut Lowering, &Emit);

/// A kernel inside a module.
pub struct Lowered {
    pub layout: Layout,
    /// The struct of its inputs, unless it reads none or they are baked.
    pub record: Option<Ty>,
    /// The variable that holds that struct.
    pub variable: Option<Global>,
    pool: Option<Global>,
    functions: Vec<Option<Func>>,
    is_metered: bool,
}

/// Where one of a kernel's globals lives.
#[derive(Clone, Copy)]
enum Home<'a> {
    Input(Global, u32),
    Baked(&'a [f64]),
    Scratch(Global),
}

#[derive(Clone, Copy)]
enum Local {
    Value(Value),
    Pointer(Value),
}

impl Builder {
    /// Adds a kernel's code. All the kernels of a module must come from one script.
    pub fn kernel(&mut self, kernel: &Kernel, inputs: Inputs, emit: Option<EmitHook>) -> Lowered {
        let reach = Reach::of(kernel);
        let mut lowered = Lowered {
            layout: Layout::packed(kernel, &reach),
            record: None,
            variable: None,
            pool: if let Inputs::Pool(pool) = inputs { Some(pool) } else { None },
            functions: Vec::new(),
            is_metered: reach.is_metered,
        };
        let mut homes = self.place_inputs(kernel, inputs, &mut lowered);
        for (index, scratch) in kernel.program.globals.iter().enumerate().skip(kernel.inputs) {
            if reach.globals[index] {
                let ty = self.ty(&scratch.ty);
                homes.insert(index, Home::Scratch(self.private(&scratch.name, ty)));
            }
        }
        for (function, &is_needed) in kernel.program.functions.iter().zip(&reach.functions) {
            let lower = |module: &mut Builder| {
                let flattened = exits::with_one_exit(function);
                let function = flattened.as_ref().unwrap_or(function);
                let (body, locals) = (Body::new(module, &function.name), vec![None; function.locals.len()]);
                Lowering { body, kernel, source: function, functions: &lowered.functions, homes: &homes, emit, locals }
                    .finish()
            };
            let handle = is_needed.then(|| match function.source_function {
                Some(origin) => self.once(Generated::Script(origin), lower),
                None => lower(self),
            });
            lowered.functions.push(handle);
        }
        lowered
    }

    fn place_inputs<'a>(
        &mut self,
        kernel: &Kernel,
        inputs: Inputs<'a>,
        lowered: &mut Lowered,
    ) -> FxHashMap<usize, Home<'a>> {
        if let Inputs::Baked(values) = inputs {
            let fields = std::mem::take(&mut lowered.layout).fields;
            return fields
                .iter()
                .map(|it| (it.input.index(), Home::Baked(&values[it.slot..][..it.ty.slots()])))
                .collect();
        }
        lowered.record = lowered.layout.declare(self, kernel, inputs);
        let Some(record) = lowered.record else { return FxHashMap::default() };
        let variable = match inputs {
            Inputs::Uniform(binding) => self.bound("inputs", naga::AddressSpace::Uniform, binding, record),
            _ => self.private("inputs", record),
        };
        lowered.variable = Some(variable);
        lowered
            .layout
            .fields
            .iter()
            .zip(0..)
            .map(|(it, member)| (it.input.index(), Home::Input(variable, member)))
            .collect()
    }
}

impl Lowered {
    /// One of the kernel's entries, paints or warps.
    pub fn function(&self, id: FuncId) -> Func {
        self.functions[id.index()].expect("what is called from outside is always lowered")
    }

    /// Starts an invocation. If its inputs come from a pool, they begin at the word `at`, a u32.
    pub fn enter(&self, body: &mut Body, at: Value) {
        let Some((pool, record)) = self.pool.zip(self.record) else { return self.reset_iterations(body) };
        let inputs = self.layout.read(body, record, pool, at);
        self.enter_with(body, inputs);
    }

    /// Starts an invocation whose inputs are this value of type [`Lowered::record`].
    pub fn enter_with(&self, body: &mut Body, inputs: Value) {
        if let Some(variable) = self.variable {
            let variable = body.global(variable);
            body.store(variable, inputs);
            if let Some(member) = self.layout.list_base_member() {
                let (base, member) = (body.module.list_base(), body.member(variable, member));
                let (base, member) = (body.global(base), body.load(member));
                body.store(base, member);
            }
        }
        self.reset_iterations(body);
    }

    fn reset_iterations(&self, body: &mut Body) {
        if self.is_metered {
            let reset = body.module.helper("reset_iterations");
            body.run(reset, Vec::new());
        }
    }
}

/// One function of a kernel, on its way into a [`Body`].
pub struct Lowering<'a> {
    body: Body<'a>,
    kernel: &'a Kernel,
    source: &'a Function,
    functions: &'a [Option<Func>],
    homes: &'a FxHashMap<usize, Home<'a>>,
    emit: Option<EmitHook<'a>>,
    locals: Vec<Option<Local>>,
}

impl<'a> Deref for Lowering<'a> {
    type Target = Body<'a>;

    fn deref(&self) -> &Body<'a> {
        &self.body
    }
}

impl<'a> DerefMut for Lowering<'a> {
    fn deref_mut(&mut self) -> &mut Body<'a> {
        &mut self.body
    }
}

impl<'a> Lowering<'a> {
    pub fn kernel(&self) -> &'a Kernel {
        self.kernel
    }

    fn finish(mut self) -> Func {
        let source = self.source;
        // An empty span at zero would mean that there is none.
        self.span = naga::Span::new(source.span.start, source.span.end.max(source.span.start + 1));
        source.doc.iter().for_each(|doc| self.document(doc));
        for (index, parameter) in source.locals[..source.params].iter().enumerate() {
            let ty = self.module.ty(&parameter.ty);
            let value = self.param(&parameter.name, ty);
            self.locals[index] = Some(if parameter.assigned {
                let copy = self.variable(&parameter.name, ty);
                self.store(copy, value);
                Local::Pointer(copy)
            } else {
                Local::Value(value)
            });
        }
        if source.result != Type::Void {
            let ty = self.module.ty(&source.result);
            self.returns(ty);
        }
        self.statements(&source.body);
        self.body.finish()
    }

    /// Builds an inner block.
    fn nested<T>(&mut self, build: impl FnOnce(&mut Self) -> T) -> (naga::Block, T) {
        let outer = self.open();
        let result = build(self);
        (self.close(outer), result)
    }
}
