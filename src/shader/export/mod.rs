//! Shaders for other engines: a library of functions, a full-screen paint, or the pipelines of a whole sketch.
//!
//! An [`ExportModule`] is built for one of those. Finishing it writes the code in a [`Target`]'s language, and the
//! reflection that tells a host how to run it.

#[cfg(feature = "targets")]
mod glsl;
#[cfg(feature = "targets")]
mod hlsl;
mod reflect;
mod shadertoy;
mod target;
mod textures;
#[cfg(feature = "targets")]
mod translate;

use naga::ResourceBinding;
use reflect::ScriptMetadata;
use rustc_hash::FxHashSet;
pub use shadertoy::InputRate;
pub use target::{Target, TargetHost};
use textures::{ExportedTexture, TextureRead};

use super::lists::MAX_BAKED_FLOATS;
use super::lower::KernelUsage;
use super::types::holds_list;
use super::wgsl::EmittedNames;
use super::{
    FunctionHandle, InputLayout, InputSource, LoweredKernel, ModuleBuilder, Shader, TEXTURE_GROUP, WgslLibrary, draw,
};
use crate::diagnostic::{Code, Problem};
use crate::frame::{Canvas, DrawPass, Frame, ImageRef, Origin};
use crate::ir::Kernel;
use crate::source::Span;

static FULL_SCREEN: WgslLibrary = WgslLibrary::new(include_str!("../../../shaders/export.wgsl"));
/// The binding that `export.wgsl` leaves free for a paint's inputs.
const PAINT_INPUTS: ResourceBinding = ResourceBinding { group: 0, binding: 1 };
/// The first binding after those of `export.wgsl`.
const FIRST_PAINT_TEXTURE: ResourceBinding = ResourceBinding { group: 0, binding: 4 };
/// The names of a paint's other bindings, which a host may look for and so an image must not take.
const PAINT_BINDING_NAMES: [&str; 4] = ["screen", "inputs", "lists", "last_frame"];

/// A kernel with values for its inputs.
#[derive(Clone, Copy)]
pub struct BoundKernel<'a> {
    pub kernel: &'a Kernel,
    /// The slots of all its inputs.
    pub values: &'a [f64],
    /// The list pool that those refer to.
    pub lists: &'a [f64],
    /// The images that they refer to.
    pub images: &'a [ImageRef],
}

impl<'a> BoundKernel<'a> {
    /// A kernel with the values of its first invocation in a picture.
    fn first_in(picture: &'a DrawPass, kernel: &'a Kernel) -> Option<BoundKernel<'a>> {
        picture.all_layers().find_map(|layer| {
            let first = layer.invocations.iter().find(|invocation| layer.kernel_of(invocation).id == kernel.id)?;
            Some(BoundKernel {
                kernel,
                values: layer.values(&first.inputs),
                lists: &layer.lists,
                images: &layer.images,
            })
        })
    }
}

/// A module that is ready to be written in a target's language.
pub struct ExportModule {
    module: ModuleBuilder,
    metadata: ScriptMetadata,
    /// For a paint on Shadertoy: the function that `mainImage` calls.
    shadertoy_color: Option<FunctionHandle>,
    /// For a paint on Shadertoy: the names of the inputs that keep one value.
    frozen_inputs: Vec<String>,
}

/// A shader in some target's language.
struct TargetCode {
    code: Vec<u8>,
    names: EmittedNames,
    /// The emitted name of each entry point.
    entry_points: Vec<String>,
    /// For each global, its binding's number in a language that has no groups. Otherwise it is empty.
    flat_bindings: Vec<Option<u8>>,
}

fn not_exportable(span: Span, message: &str, help: &str) -> Box<Problem> {
    Box::new(Problem::new(Code::NotExportable, span, message).help(help))
}

impl ExportModule {
    fn new(host: &'static WgslLibrary) -> ExportModule {
        ExportModule {
            module: ModuleBuilder::new(host),
            metadata: ScriptMetadata::default(),
            shadertoy_color: None,
            frozen_inputs: Vec::new(),
        }
    }

    /// Adds a kernel whose entries are exported under the script's names. What they capture becomes constants.
    fn add_functions(&mut self, library: BoundKernel) {
        let lowered = self.module.lower_kernel(library.kernel, InputSource::Baked(library.values), None);
        self.metadata.add_entries(library.kernel, &lowered);
        self.metadata.textures.extend(ExportedTexture::all_of(library, lowered.textures));
    }

    fn bake_lists(&mut self, bound: BoundKernel) -> Result<(), Box<Problem>> {
        if bound.lists.len() > MAX_BAKED_FLOATS {
            let message = format!("its lists pass the limit of {MAX_BAKED_FLOATS} numbers in a shader's text");
            return Err(not_exportable(bound.kernel.span(), &message, "export a paint to a target that binds `lists`"));
        }
        self.module.bake_lists(bound.lists);
        Ok(())
    }

    /// Functions with no bindings and no entry points.
    pub fn library(library: BoundKernel) -> Result<ExportModule, Box<Problem>> {
        const HELP: &str = "export a paint that calls it, with `--paint`";
        let kernel = library.kernel;
        if let Some(span) = KernelUsage::of(kernel).previous_call {
            return Err(not_exportable(span, "a library has no bindings, so it cannot read `previous`", HELP));
        }
        if let Some(read) = TextureRead::all_in(kernel).first() {
            return Err(not_exportable(read.span, "a library has no bindings, so it cannot read an image", HELP));
        }
        let entries = kernel.entries.iter().map(|&id| kernel.program.function(id));
        let mut parameters = entries.flat_map(|entry| &entry.locals[..entry.params]);
        if let Some(list) = parameters.find(|parameter| holds_list(&parameter.ty)) {
            return Err(not_exportable(list.span, "a library has no bindings, so it cannot be passed a list", HELP));
        }
        let mut export = ExportModule::new(&FULL_SCREEN);
        export.bake_lists(library)?;
        export.add_functions(BoundKernel { kernel: &textures::with_one_texture_per_image(kernel, &[]), ..library });
        Ok(export)
    }

    /// The script's pure functions, and the entry points that draw a frame.
    pub fn sketch(library: BoundKernel, frame: &Frame) -> ExportModule {
        let mut export = ExportModule::new(&draw::LIBRARY);
        export.add_functions(library);
        export.metadata.lists = library.lists.to_vec();
        let request = draw::DrawShaderRequest::of(&frame.picture);
        draw::add_entry_points(&mut export.module, &request);
        export.describe_drawn_textures(&request, &frame.picture);
        // The first invocation of each kernel supplies the defaults of its inputs.
        for layer in frame.picture.all_layers() {
            for (index, kernel) in layer.kernels.iter().enumerate() {
                let first = layer.invocations.iter().find(|invocation| invocation.kernel as usize == index);
                let Some(first) = first else { continue };
                let mut layout = InputLayout::for_pool(kernel);
                if let Some(struct_ty) = layout.declare_struct(&mut export.module, kernel, InputSource::Given) {
                    export.metadata.add_inputs(struct_ty, &layout, layer.values(&first.inputs));
                }
            }
        }
        export
    }

    /// Describes the textures of a drawing shader, which follow the library's: those of each warp, then of each brush.
    fn describe_drawn_textures(&mut self, request: &draw::DrawShaderRequest, picture: &DrawPass) {
        let globals = self.module.module.global_variables.iter();
        let textures = globals.filter(|(_, global)| global.binding.is_some_and(|at| at.group == TEXTURE_GROUP));
        let variables: Vec<_> = textures.map(|(variable, _)| variable).collect();
        let mut seen = FxHashSet::default();
        let warps = request.warps.iter().filter(|warp| seen.insert((warp.kernel.id, warp.copy)));
        let kernels = warps.map(|warp| &warp.kernel).chain(&request.brushes);
        for kernel in kernels.filter(|kernel| !kernel.textures.is_empty()) {
            let bound = BoundKernel::first_in(picture, kernel).expect("a request has only kernels that are invoked");
            let mut textures =
                ExportedTexture::all_of(bound, variables[self.metadata.textures.len()..].iter().copied());
            let mut layout = InputLayout::for_pool(kernel);
            if let Some(struct_ty) = layout.declare_struct(&mut self.module, kernel, InputSource::Given) {
                textures.iter_mut().for_each(|texture| texture.find_size_in(struct_ty, &layout));
            }
            self.metadata.textures.extend(textures);
        }
    }

    /// A paint over a whole viewport. With `input_rates` it is for Shadertoy, and sets its own inputs.
    pub fn paint(
        paint: BoundKernel,
        canvas: Canvas,
        origin: Origin,
        input_rates: Option<&[InputRate]>,
    ) -> Result<ExportModule, Box<Problem>> {
        let mut export = ExportModule::new(&FULL_SCREEN);
        let size = canvas.size();
        export.module.bind_constant("CANVAS_SIZE", &size.to_array());
        export.module.bind_constant("CANVAS_ORIGIN", &(origin.fraction() * size).to_array());
        export.module.bind_constant("CANVAS_AXES", &(origin.axes() * canvas.unit).to_array());
        let reads = TextureRead::all_in(paint.kernel);
        let paint = BoundKernel { kernel: &textures::with_one_texture_per_image(paint.kernel, &reads), ..paint };
        if !reads.is_empty() {
            let fractions = [origin.axes() * canvas.unit / size, origin.fraction()].map(|part| part.to_array());
            export.module.bind_constant("CANVAS_FRACTIONS", fractions.as_flattened());
        }
        if textures::needs_mipmaps(&reads) {
            export.module.replace_image_helper("mipmap_index", "mipmap_index");
        }
        match input_rates {
            Some(input_rates) => export.add_shadertoy_paint(paint, &reads, input_rates)?,
            None => export.add_pipeline_paint(paint, size.to_array()),
        }
        Ok(export)
    }

    /// Lowers a paint, and puts it in place of the placeholder in `export.wgsl`.
    fn bind_paint(&mut self, paint: BoundKernel, inputs: InputSource) -> LoweredKernel {
        let kernel = paint.kernel;
        self.module.next_texture = FIRST_PAINT_TEXTURE;
        let lowered = self.module.lower_kernel(kernel, inputs, None);
        self.metadata.add_entries(kernel, &lowered);
        self.metadata.textures = ExportedTexture::all_of(paint, lowered.textures.iter().copied());
        for texture in self.metadata.textures.iter().filter(|texture| PAINT_BINDING_NAMES.contains(&&*texture.name)) {
            self.module.module.global_variables[texture.variable].name = Some(format!("{}_image", texture.name));
        }
        self.module.replace_placeholder("paint", lowered.function(kernel.entries[0]));
        let is_nan = self.module.helper("is_nan");
        self.module.replace_placeholder("is_nan", is_nan);
        lowered
    }

    fn add_pipeline_paint(&mut self, paint: BoundKernel, canvas_size: [f64; 2]) {
        let lowered = self.bind_paint(paint, InputSource::Uniform(PAINT_INPUTS));
        self.module.import_entry_point("vs_main");
        self.module.import_entry_point("fs_main");
        self.metadata.add_screen(self.module.import_type("Screen"), canvas_size);
        if let Some(struct_ty) = lowered.inputs_type {
            self.metadata.add_inputs(struct_ty, &lowered.layout, paint.values);
            self.metadata.textures.iter_mut().for_each(|texture| texture.find_size_in(struct_ty, &lowered.layout));
        }
        self.metadata.lists = paint.lists.to_vec();
    }

    fn add_shadertoy_paint(
        &mut self,
        paint: BoundKernel,
        reads: &[TextureRead],
        input_rates: &[InputRate],
    ) -> Result<(), Box<Problem>> {
        if let Some(span) = KernelUsage::of(paint.kernel).previous_call {
            let message = "a Shadertoy image has no last frame, so it cannot read `previous`";
            return Err(not_exportable(span, message, "the other targets bind the last frame as a texture"));
        }
        if let Some(surplus) = paint.kernel.textures.get(shadertoy::CHANNELS) {
            let read = reads.iter().find(|read| read.pixels == surplus.input).expect("each texture is read");
            let (channels, images) = (shadertoy::CHANNELS, paint.kernel.textures.len());
            let message = format!("Shadertoy has {channels} channels, but this paint reads {images} images");
            return Err(not_exportable(read.span, &message, "the other targets bind a texture for each image"));
        }
        if !reads.is_empty() {
            self.module.replace_image_helper("load_texel", "load_channel_texel");
        }
        self.bake_lists(paint)?;
        let lowered = self.bind_paint(paint, InputSource::Given);
        let (set_inputs, frozen_inputs) =
            shadertoy::set_inputs(&mut self.module, paint, input_rates, &lowered, &self.metadata.textures);
        self.module.replace_placeholder("set_inputs", set_inputs);
        self.shadertoy_color = Some(self.module.import_function("shadertoy_color"));
        self.frozen_inputs = frozen_inputs;
        Ok(())
    }

    /// How the export will differ from the sketch.
    pub fn caveats(&self) -> Vec<String> {
        [self.frozen_inputs_caveat(), self.passes_caveat()].into_iter().flatten().collect()
    }

    fn passes_caveat(&self) -> Option<String> {
        let mut seen = FxHashSet::default();
        let made = self.metadata.textures.iter().filter(|texture| texture.image.file.is_none());
        let names: Vec<_> =
            made.map(ExportedTexture::printable_name).filter(|name| seen.insert(name.clone())).collect();
        let names = names.join("`, `");
        (!names.is_empty())
            .then(|| format!("an export leaves out the passes that make images, so the host supplies these: `{names}`"))
    }

    fn frozen_inputs_caveat(&self) -> Option<String> {
        let names = self.frozen_inputs.join("`, `");
        (!names.is_empty()).then(|| {
            format!(
                "on Shadertoy only what moves in step with time follows the clock, so these keep the values that \
                 `set_inputs` gives them: `{names}`"
            )
        })
    }

    /// The code, and its reflection as JSON.
    pub fn finish(mut self, target: Target) -> Result<(Vec<u8>, String), String> {
        let notes: String = self.caveats().iter().map(|caveat| format!("// Note: {caveat}\n\n")).collect();
        let textures = &self.metadata.textures;
        textures.iter().for_each(|texture| texture.document(&mut self.module));
        let shader = self.module.finish().map_err(|invalid| invalid.to_string())?;
        let written = TargetCode::write(&shader, target, textures)?;
        let mut code = written.code.clone();
        if target.is_text() {
            // GLSL's version stays on the first line.
            let is_versioned = code.starts_with(b"#version");
            let start = code.iter().position(|&byte| byte == b'\n').filter(|_| is_versioned).map_or(0, |end| end + 1);
            code.splice(start..start, (notes + &written.texture_comment(textures, target)).into_bytes());
        }
        if let Some(function) = self.shadertoy_color {
            code.extend(shadertoy::main_image(&written.names.functions[function.index()]).bytes());
        }
        Ok((code, reflect::json(&shader, &written, &self.metadata, target)))
    }
}

impl TargetCode {
    #[cfg_attr(not(feature = "targets"), expect(unused_variables, reason = "only naga's GLSL renames textures"))]
    fn write(shader: &Shader, target: Target, textures: &[ExportedTexture]) -> Result<TargetCode, String> {
        match target.info().backend {
            None => Ok(TargetCode { code: shader.wgsl.clone().into(), ..TargetCode::with_wgsl_names(shader) }),
            #[cfg(feature = "targets")]
            Some(backend) => translate::translate(shader, target, backend, textures)
                .map_err(|error| format!("this shader cannot be written as {target}: {error}")),
            #[cfg(not(feature = "targets"))]
            Some(_) => Err(format!("the target `{target}` needs the cargo feature `targets`")),
        }
    }

    /// Says what to put in each texture, since naga's back ends drop the comments that do so in the WGSL.
    fn texture_comment(&self, textures: &[ExportedTexture], target: Target) -> String {
        if textures.is_empty() || target.info().backend.is_none() {
            return String::new();
        }
        let mut comment = String::new();
        for texture in textures {
            let emitted = &self.names.globals[texture.variable.index()];
            comment += &format!("// {emitted} is `{}`. {}\n", texture.printable_name(), texture.description());
        }
        let advice = match target.info().host {
            TargetHost::Pipeline => "// The first row of each is the top of its image.",
            TargetHost::Shadertoy => shadertoy::CHANNEL_SETTINGS,
        };
        format!("{comment}{advice}\n\n")
    }

    /// The names that the WGSL has, with no code yet.
    fn with_wgsl_names(shader: &Shader) -> TargetCode {
        TargetCode {
            code: Vec::new(),
            names: shader.names.clone(),
            entry_points: shader.module.entry_points.iter().map(|entry| entry.name.clone()).collect(),
            flat_bindings: Vec::new(),
        }
    }
}
