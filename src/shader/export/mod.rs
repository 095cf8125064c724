//! Shaders for other engines: libraries of functions, full-screen paints and a sketch's own pipelines.

#[cfg(feature = "targets")]
mod hlsl;
mod reflect;
mod target;
#[cfg(feature = "targets")]
mod translate;

use naga::{ResourceBinding, Scalar};
pub use target::Target;

use super::lower::Reach;
use super::slots::holds_list;
use super::{Body, Builder, Func, Inputs, Layout, Library, Lowered, Ty, draw};
use crate::diagnostic::{Code, Problem};
use crate::frame::{Canvas, Frame, Origin};
use crate::ir::Kernel;
use crate::source::Span;
use crate::types::{Name, Type};

static FULL_SCREEN: Library = Library::new(include_str!("../../../shaders/export.wgsl"));
const PAINT_INPUTS: ResourceBinding = ResourceBinding { group: 0, binding: 1 };
/// On Shadertoy, a float input with one of these names follows the clock even if it is not steady.
const TIME_NAMES: [&str; 2] = ["time", "t"];

/// A kernel with values for its inputs.
#[derive(Clone, Copy)]
pub struct BoundKernel<'a> {
    pub kernel: &'a Kernel,
    pub values: &'a [f64],
    pub lists: &'a [f64],
}

/// How one slot of an input changes as the sketch runs.
#[derive(Clone, Copy, Default)]
pub struct InputRate {
    /// In a second.
    pub rate: f64,
    /// It keeps that rate, however long a frame is.
    pub is_steady: bool,
}

/// A module that is ready for a target, and what its reflection needs to know beyond it.
pub struct ExportModule {
    module: Builder,
    notes: Notes,
}

/// A uniform's type in the script, and its default.
type Member = (Type, Vec<f64>);

#[derive(Default)]
struct Notes {
    /// What the script exports, by its own names.
    functions: Vec<(Name, Func)>,
    /// The members of uniform structs, as the script knows them.
    records: Vec<(Ty, Vec<Member>)>,
    /// The contents of `lists`.
    lists: Vec<f64>,
    /// What Shadertoy's `mainImage` calls.
    main_image: Option<Func>,
    /// The inputs that Shadertoy cannot change.
    frozen: Vec<String>,
}

impl Notes {
    fn describe(&mut self, record: Option<Ty>, layout: &Layout, values: &[f64]) {
        let members = layout.fields.iter().map(|it| (it.ty.clone(), values[it.slot..][..it.ty.slots()].to_vec()));
        self.records.extend(record.map(|record| (record, members.collect())));
    }

    fn list_entries(&mut self, kernel: &Kernel, lowered: &Lowered) {
        let entry = |&id| (kernel.program.function(id).name.clone(), lowered.function(id));
        self.functions.extend(kernel.entries.iter().map(entry));
    }
}

fn inexpressible(span: Span, what: &str, help: &str) -> Box<Problem> {
    Box::new(Problem::new(Code::NotExportable, span, what).help(help))
}

impl ExportModule {
    /// Functions with no bindings: what they capture becomes constants.
    pub fn library(library: BoundKernel) -> Result<ExportModule, Box<Problem>> {
        const HELP: &str = "export a paint that calls it, with `--paint`";
        let kernel = library.kernel;
        if let Some(span) = Reach::of(kernel).previous {
            return Err(inexpressible(span, "a library has no bindings, so it cannot read `previous`", HELP));
        }
        let entries = kernel.entries.iter().map(|&id| kernel.program.function(id));
        if let Some(list) = entries.flat_map(|it| &it.locals[..it.params]).find(|it| holds_list(&it.ty)) {
            return Err(inexpressible(list.span, "a library has no bindings, so it cannot be passed a list", HELP));
        }
        let mut draft = ExportModule { module: Builder::new(&FULL_SCREEN), notes: Notes::default() };
        draft.module.bake_lists(library.lists);
        let lowered = draft.module.kernel(kernel, Inputs::Baked(library.values), None);
        draft.notes.list_entries(kernel, &lowered);
        Ok(draft)
    }

    /// The script's pure functions, and the entry points that draw a frame.
    pub fn sketch(library: BoundKernel, frame: &Frame) -> ExportModule {
        let (mut module, mut notes) = (Builder::new(&draw::LIBRARY), Notes::default());
        let lowered = module.kernel(library.kernel, Inputs::Baked(library.values), None);
        notes.list_entries(library.kernel, &lowered);
        notes.lists = library.lists.to_vec();
        draw::add_entry_points(&mut module, &draw::Request::of(frame));
        for layer in frame.all_layers() {
            for (index, kernel) in layer.kernels.iter().enumerate() {
                let Some(first) = layer.invocations.iter().find(|it| it.kernel as usize == index) else { continue };
                let mut layout = Layout::words(kernel);
                let record = layout.declare(&mut module, kernel, Inputs::Given);
                notes.describe(record, &layout, layer.values(&first.inputs));
            }
        }
        ExportModule { module, notes }
    }

    /// A paint over a whole viewport. With `input_rates` it is for Shadertoy, and sets its own inputs.
    pub fn paint(
        paint: BoundKernel,
        canvas: Canvas,
        origin: Origin,
        input_rates: Option<&[InputRate]>,
    ) -> Result<ExportModule, Box<Problem>> {
        let (mut module, mut notes) = (Builder::new(&FULL_SCREEN), Notes::default());
        let (size, kernel) = (canvas.size(), paint.kernel);
        module.bind_constant("CANVAS_SIZE", &size.to_array());
        module.bind_constant("CANVAS_ORIGIN", &(origin.fraction() * size).to_array());
        module.bind_constant("CANVAS_AXES", &(origin.axes() * canvas.unit).to_array());
        let is_shadertoy = input_rates.is_some();
        if is_shadertoy {
            if let Some(span) = Reach::of(kernel).previous {
                let what = "a Shadertoy image has no last frame, so it cannot read `previous`";
                return Err(inexpressible(span, what, "the other targets bind the last frame as a texture"));
            }
            module.bake_lists(paint.lists);
        }
        let lowered =
            module.kernel(kernel, if is_shadertoy { Inputs::Given } else { Inputs::Uniform(PAINT_INPUTS) }, None);
        notes.list_entries(kernel, &lowered);
        module.bind("paint", lowered.function(kernel.entries[0]));
        let is_nan = module.helper("is_nan");
        module.bind("is_nan", is_nan);
        if let Some(input_rates) = input_rates {
            let set_inputs = set_inputs(&mut module, paint, input_rates, &lowered, &mut notes.frozen);
            module.bind("set_inputs", set_inputs);
            notes.main_image = Some(module.import("shadertoy_color"));
        } else {
            module.import_entry_point("vs_main");
            module.import_entry_point("fs_main");
            notes.records.push((module.import_type("Screen"), vec![(Type::VEC2, size.to_array().into())]));
            notes.describe(lowered.record, &lowered.layout, paint.values);
            notes.lists = paint.lists.to_vec();
        }
        Ok(ExportModule { module, notes })
    }

    /// How the export will differ from the sketch, if it does.
    pub fn caveat(&self) -> Option<String> {
        let names = self.notes.frozen.join("`, `");
        (!names.is_empty()).then(|| {
            format!(
                "on Shadertoy only what moves in step with time follows the clock, so these keep the values that \
                 `set_inputs` gives them: `{names}`"
            )
        })
    }

    /// The code, and its reflection as JSON.
    pub fn finish(self, target: Target) -> Result<(Vec<u8>, String), String> {
        let comment = self.caveat().map(|caveat| format!("// Note: {caveat}\n\n")).unwrap_or_default();
        let shader = self.module.finish().map_err(|invalid| invalid.to_string())?;
        let output = target.write(&shader, self.notes.main_image)?;
        let reflection = reflect::json(&shader, &output, &self.notes, target);
        Ok(([comment.as_bytes(), &output.code].concat(), reflection))
    }
}

/// Shadertoy has no uniforms of one's own, so a function assigns each input its value.
fn set_inputs(
    module: &mut Builder,
    paint: BoundKernel,
    input_rates: &[InputRate],
    lowered: &Lowered,
    frozen: &mut Vec<String>,
) -> Func {
    let mut body = Body::new(module, "set_inputs");
    let float = body.module.ty(&Type::Float);
    let time = body.param("time", float);
    for (field, member) in lowered.layout.fields.iter().zip(0..) {
        let Some(inputs) = lowered.variable else { break };
        let (inputs, slots) = (body.global(inputs), &paint.values[field.slot..][..field.ty.slots()]);
        let name = &*paint.kernel.program.globals[field.input.index()].name;
        let mut value = body.constant(&field.ty, slots, None);
        if let Some(rates) = clock_rates(name, &field.ty, &input_rates[field.slot..][..slots.len()]) {
            let mut change = time;
            if !matches!(rates[..], [rate] if rate as f32 == 1.0) {
                let rates = body.constant(&field.ty, &rates, None);
                change = body.binary(naga::BinaryOperator::Multiply, rates, time);
            }
            value = body.binary(naga::BinaryOperator::Add, value, change);
        } else {
            frozen.push(name.replace(char::is_control, " "));
        }
        if field.ty == Type::Bool {
            value = body.convert(value, Scalar::U32);
        }
        let pointer = body.member(inputs, member);
        body.store(pointer, value);
    }
    body.finish()
}

/// What each slot of an input gains in a second, if the input follows the clock.
fn clock_rates(name: &str, ty: &Type, input_rates: &[InputRate]) -> Option<Vec<f64>> {
    let is_named = *ty == Type::Float && name.rsplit('.').next().is_some_and(|last| TIME_NAMES.contains(&last));
    let is_steady = matches!(ty, Type::Float | Type::Vec(_)) && input_rates.iter().all(|pace| pace.is_steady);
    if input_rates.iter().any(|pace| pace.rate != 0.0) {
        (is_named || is_steady).then(|| input_rates.iter().map(|pace| pace.rate).collect())
    } else {
        is_named.then(|| vec![1.0])
    }
}
