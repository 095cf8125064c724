//! Generates the shaders that draw shapes.
//!
//! `shaders/draw/` is a complete shader in which a few functions, the hooks, are stubs. A [`DrawShaderRequest`] names
//! some of a script's kernels, and [`hooks`] replaces each stub with a function that calls them. The GPU renderer
//! compiles the result, and `rustle export` prints it.

mod emit;
mod features;
mod hooks;
mod nesting;
mod request;

use std::cell::Cell;

pub use emit::LoopRequirements;
pub use features::{FEATURES_OVERRIDE_ID, Features, PrimitiveKind, TransformOpKind};
pub use request::{DrawShaderRequest, WarpFunction};

use self::hooks::LoweredBrush;
use super::{FunctionLowering, InvalidModule, ModuleBuilder, WgslLibrary};
use crate::ir::Emit;

pub const WGSL: &str = concat!(
    include_str!("../../../shaders/draw/records.wgsl"),
    include_str!("../../../shaders/draw/steps.wgsl"),
    include_str!("../../../shaders/draw/figures.wgsl"),
    include_str!("../../../shaders/draw/coverage.wgsl"),
    include_str!("../../../shaders/draw/forms.wgsl"),
    include_str!("../../../shaders/draw/quads.wgsl"),
    include_str!("../../../shaders/draw/loops.wgsl"),
);
pub static LIBRARY: WgslLibrary = WgslLibrary::new(WGSL);

/// Captures up to this size are also bound as a uniform, which is quicker to read than a storage buffer.
pub const MAX_UNIFORM_CAPTURES_BYTES: usize = 1024;
/// The number of iterations of a `gpu` loop in one workgroup.
pub const LOOP_WORKGROUP_SIZE: u32 = 64;

/// The words of a form: the index of the first transform op, and four floats.
pub const FORM_WORDS: u32 = 5;

pub struct GeneratedShader {
    /// The text that wgpu is given.
    pub wgsl: String,
    pub loops: LoopRequirements,
    /// How many textures it binds: those of each warp in turn, and then those of the brush.
    pub textures: u32,
    /// How deep its branches and loops nest, with every call inlined.
    pub nesting_depth: usize,
}

pub fn generate(request: &DrawShaderRequest) -> Result<GeneratedShader, InvalidModule> {
    let mut module = ModuleBuilder::new(&LIBRARY);
    let loops = add_entry_points(&mut module, request);
    let textures = module.next_texture.binding;
    let shader = module.finish()?;
    Ok(GeneratedShader { nesting_depth: nesting::nesting_depth(&shader.module), wgsl: shader.wgsl, loops, textures })
}

/// Adds a request's kernels, and the entry points that draw with them, to a module that was built on [`LIBRARY`].
pub fn add_entry_points(module: &mut ModuleBuilder, request: &DrawShaderRequest) -> LoopRequirements {
    let words = module.import_global("words");
    let direction = module.helper("direction");
    module.replace_placeholder("direction_of", direction);
    if let Some(kernel) = &request.transform_kernel {
        hooks::add_affine_transforms(module, kernel, words);
    }
    hooks::add_warps(module, &request.warps, words);

    let loops = Cell::new(LoopRequirements::default());
    let lower_emit = |lowering: &mut FunctionLowering, emit: &Emit| loops.set(emit::lower(lowering, emit, loops.get()));
    let mut brushes = Vec::new();
    for (kernel, index) in request.brushes.iter().zip(0..) {
        brushes.push(LoweredBrush::new(module, kernel, index, &lower_emit));
    }
    hooks::add_paints(module, &brushes, words);
    hooks::add_loops(module, &brushes);

    for entry_point in ["vertex_main", "fragment_main", "fragment_once"] {
        module.import_entry_point(entry_point);
    }
    if request.makes_image {
        module.import_entry_point("fragment_store");
    }
    if brushes.iter().any(LoweredBrush::is_compute_loop) {
        module.import_entry_point("loop_main");
    }
    loops.get()
}
