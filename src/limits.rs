//! Every limit, by name. Passing one gives an error that quotes it, and `try` catches none of them.

use std::time::Duration;

/// Bytes in one source file.
pub const SOURCE_BYTES: usize = 8 << 20;
/// Bytes in all the files of one script.
pub const SCRIPT_BYTES: usize = 64 << 20;
/// Brackets, blocks, prefix operators and types inside one another.
pub const NESTING: usize = 200;
/// Calls in progress at once.
pub const CALL_DEPTH: usize = 10_000;
/// Time for start-up, or for one frame, unless the host sets another.
pub const FRAME_TIME: Duration = Duration::from_secs(10);
/// Drawing may take this many times [`FRAME_TIME`] for each million pixels of the picture, rounded up.
pub const DRAWING_TIME_FACTOR: u32 = 6;
/// Decoding pictures may take this many times [`FRAME_TIME`] before it counts toward that.
pub const DECODING_TIME_FACTOR: u32 = 6;
/// The least time that drawing is given, since a driver may take seconds to compile a new shader.
pub const LEAST_DRAWING_TIME: Duration = Duration::from_secs(10);
/// Bytes of script data, shapes included, unless the host sets another amount.
pub const MEMORY_BYTES: u64 = 2 << 30;
/// Pixels along one side of a canvas or a picture.
pub const CANVAS_SIDE: u32 = 16_384;
/// Numbers in one value that is copied whole, such as a pair of pairs.
pub const VALUE_SLOTS: usize = 4096;
/// Numbers in all the variables that one function has alive at once.
pub const FUNCTION_SLOTS: usize = 65_000;
/// Bytes in one string.
pub const STRING_BYTES: usize = 128 << 20;
/// Errors reported by one compilation.
pub const ERRORS_SHOWN: usize = 50;
/// Shapes that a probe lists for one pixel: the topmost. The rest are counted.
pub const PROBED_SHAPES: usize = 32;
/// Lines that a probe lists for one run of GPU code. The deepest calls are left out first.
pub const PROBED_LINES: usize = 200;
/// Pixels of images that a probe explains. Those that are fewest reads away from the picture come first.
pub const PROBED_IMAGE_PIXELS: usize = 16;
/// Groups inside one another in an SVG document, of which each run of erasers makes one.
pub const SVG_NESTED_MASKS: usize = 16;
/// Bytes in one events file.
#[cfg(feature = "cli")]
pub const EVENTS_BYTES: u64 = 256 << 20;
/// Bytes in the recipe of a saved PNG.
pub const RECIPE_BYTES: usize = 1 << 20;
/// Params in the recipe of a saved PNG.
pub const RECIPE_PARAMS: usize = 4096;
/// The last frame that a recipe may have a command run to. A flag may name a later one.
pub const RECIPE_FRAME: u32 = 1_000_000;
/// Seconds in the time or the `dt` of a recipe.
pub const RECIPE_SECONDS: f64 = 1e12;
/// Bytes in one picture file.
pub const IMAGE_FILE_BYTES: u64 = 256 << 20;
/// Pixels in one picture file: enough for a phone's 108 megapixels.
pub const IMAGE_PIXELS: u64 = 1 << 27;

/// Bytes in one font file.
pub const FONT_FILE_BYTES: u64 = 128 << 20;
/// Bytes of the outlines that have been read from one font.
pub const FONT_OUTLINE_BYTES: u64 = 256 << 20;
/// Lines and curves in one glyph.
pub const GLYPH_SEGMENTS: usize = 1 << 15;
/// Time for shaping one text. Only a font that is made to be slow comes near it.
pub const SHAPING_TIME: Duration = Duration::from_secs(10);
/// Bytes of fonts that are kept for later frames although nothing refers to them.
pub const CACHED_FONT_BYTES: u64 = 64 << 20;
/// Bytes of one frame's text layouts that are kept for the next.
pub const CACHED_LAYOUT_BYTES: u64 = 32 << 20;

/// Loop iterations in one invocation of GPU code. Some drivers stop silently at 65,535.
pub const GPU_ITERATIONS: u32 = 60_000;
/// Operations in one shader once every call is inlined, as drivers do.
pub const GPU_OPERATIONS: usize = 400_000;
/// Calls inside one another in GPU code.
pub const GPU_CALL_DEPTH: usize = 400;
/// Calls, blocks and operations inside one another in GPU code, which the compiler follows by recursion.
/// A browser gives a worker a small stack, which wasm cannot enlarge: Chromium's holds about twice its limit.
pub const GPU_DEPTH: usize = if cfg!(target_family = "wasm") { 400 } else { 1500 };
/// Blocks inside one another in one GPU function. WGSL allows 127 and counts some blocks twice.
pub const GPU_NESTING: usize = 50;
/// Shapes that one iteration of a `gpu` loop may push.
pub const GPU_SHAPES_PER_ITERATION: u32 = 4096;
/// Iterations of one `gpu` loop: f32 counts exactly up to here.
pub const GPU_LOOP_COUNT: u32 = 1 << 24;
/// Numbers in all the lists that one frame sends to the GPU: f32 addresses exactly up to here.
pub const GPU_LIST_SLOTS: usize = 15 << 20;
/// Inputs of one kernel. They and one more word are the members of a struct, of which SPIR-V and browsers allow 16,383.
pub const GPU_INPUTS: usize = 16_382;
/// The elements of a list that GPU code makes. WGSL allows no more in the constructor of an array.
pub const GPU_ARRAY_ELEMENTS: usize = 2047;
/// The lists inside one that GPU code makes with `[value; count]`. Each is a variable, and an index picks one by
/// branches.
pub const GPU_INNER_LISTS: usize = 256;
/// Textures that one paint, warp or `gpu` loop may read. Every device binds 16, and one is for `previous`.
pub const GPU_TEXTURES: usize = 15;
/// Specialised shaders kept at once.
pub const CACHED_SHADERS: usize = 256;

/// Images and layers that start-up or one frame may make.
pub const IMAGES_PER_FRAME: u32 = 50_000;
/// Characters in one `text` shape.
pub const TEXT_CHARACTERS: usize = 100_000;
/// Lines and curves in one `text` shape in a loaded font.
pub const TEXT_SEGMENTS: usize = 1 << 23;
/// Quads in the mesh of one shape.
pub const MESH_QUADS: usize = 1 << 21;
/// Quads in the meshes of one layer of a frame.
pub const LAYER_QUADS: usize = 1 << 25;
/// Shapes that the `gpu` loops of one frame have room to push.
pub const GPU_LOOP_SHAPES: u64 = 1 << 26;
/// Bytes of meshes kept for later frames, beyond those that the latest frame used.
pub const CACHED_MESH_BYTES: usize = 16 << 20;

/// The error for a string of this many bytes, if that is too many.
pub fn check_text(bytes: usize) -> Result<(), String> {
    if bytes > STRING_BYTES { Err(format!("a string passed the limit of {} MiB", STRING_BYTES >> 20)) } else { Ok(()) }
}

/// The most dashes that one stroke shows. A finer pattern is enlarged until there are this many.
pub const DASHES: usize = 1 << 16;
