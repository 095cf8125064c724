//! What an export for Shadertoy needs beyond GLSL.
//!
//! Shadertoy has no uniforms of one's own, so a generated function, `set_inputs`, assigns each input of the paint. An
//! input that follows the clock becomes `value + rate * time`. Any other keeps the value of the exported frame,
//! except that the size of an image is that of whatever its channel holds.

use naga::{BinaryOperator, Expression, ImageQuery, Scalar};

use super::BoundKernel;
use super::textures::ExportedTexture;
use crate::shader::inputs::stored_type;
use crate::shader::{FunctionBuilder, FunctionHandle, LoweredKernel, ModuleBuilder};
use crate::types::Type;

/// A float input with one of these names follows the clock, even if its rate is not steady.
const TIME_NAMES: [&str; 2] = ["time", "t"];

/// How many textures a shader can read there.
pub const CHANNELS: usize = 4;
/// Follows the comment that says what each channel holds.
pub const CHANNEL_SETTINGS: &str =
    "// Leave VFlip on, and choose the filter `mipmap` for an image with mipmaps. The other settings have no effect.";

/// What Shadertoy declares around the exported text.
pub const RESERVED_NAMES: [&str; 16] = [
    "mainImage",
    "iResolution",
    "iTime",
    "iTimeDelta",
    "iFrame",
    "iFrameRate",
    "iChannelTime",
    "iChannelResolution",
    "iMouse",
    "iChannel0",
    "iChannel1",
    "iChannel2",
    "iChannel3",
    "iDate",
    "iSampleRate",
    "HW_PERFORMANCE",
];

/// How one slot of an input changes as the sketch runs.
#[derive(Clone, Copy, Default)]
pub struct InputRate {
    /// What it gains in a second.
    pub rate: f64,
    /// Whether it keeps that rate, however long a frame is.
    pub is_steady: bool,
}

/// The function that Shadertoy calls. `color_function` is the emitted name of `shadertoy_color` in `export.wgsl`.
pub fn main_image(color_function: &str) -> String {
    let call = format!("{color_function}(fragCoord, iResolution.xy, iTime)");
    format!("\nvoid mainImage(out vec4 fragColor, in vec2 fragCoord) {{\n    fragColor = {call};\n}}\n")
}

/// Generates `set_inputs(time)`. It also gives the names of the inputs that do not follow the clock.
pub fn set_inputs(
    module: &mut ModuleBuilder,
    paint: BoundKernel,
    input_rates: &[InputRate],
    lowered: &LoweredKernel,
    textures: &[ExportedTexture],
) -> (FunctionHandle, Vec<String>) {
    let float = module.ty(&Type::Float);
    let mut body = FunctionBuilder::new(module, "set_inputs");
    let time = body.param("time", float);
    let mut frozen = Vec::new();
    let Some(inputs) = lowered.inputs_variable else { return (body.finish(), frozen) };
    for (field, member) in lowered.layout.fields.iter().zip(0..) {
        let inputs = body.global(inputs);
        // A scaled image has the canvas's size, however many texels it has.
        if let Some(texture) = textures.iter().find(|it| it.size_input == Some(field.input) && !it.is_scaled()) {
            let image = body.global(texture.variable);
            let size = body.push(Expression::ImageQuery { image, query: ImageQuery::Size { level: None } });
            let size = body.convert(size, Scalar::F32);
            let pointer = body.member(inputs, member);
            body.store(pointer, size);
            continue;
        }
        let name = &*paint.kernel.program.globals[field.input.index()].name;
        let mut value = body.constant(stored_type(&field.ty), field.slots_in(paint.values), None);
        if let Some(rates) = clock_rates(name, &field.ty, field.slots_in(input_rates)) {
            let change = if matches!(rates[..], [rate] if rate as f32 == 1.0) {
                time
            } else {
                let rates = body.constant(&field.ty, &rates, None);
                body.binary(BinaryOperator::Multiply, rates, time)
            };
            value = body.binary(BinaryOperator::Add, value, change);
        } else {
            // The name goes into a line comment, which a control character could end.
            frozen.push(name.replace(char::is_control, " "));
        }

        let pointer = body.member(inputs, member);
        body.store(pointer, value);
    }
    (body.finish(), frozen)
}

/// What each slot of an input gains in a second, if the input follows the clock.
fn clock_rates(name: &str, ty: &Type, slots: &[InputRate]) -> Option<Vec<f64>> {
    let has_time_name = *ty == Type::Float && name.rsplit('.').next().is_some_and(|last| TIME_NAMES.contains(&last));
    let is_steady = matches!(ty, Type::Float | Type::Vec(_)) && slots.iter().all(|slot| slot.is_steady);
    if slots.iter().any(|slot| slot.rate != 0.0) {
        (has_time_name || is_steady).then(|| slots.iter().map(|slot| slot.rate).collect())
    } else {
        has_time_name.then(|| vec![1.0])
    }
}
