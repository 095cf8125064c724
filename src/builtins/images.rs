//! Images: making them, reading them and drawing them. The VM carries these out, in `src/vm/images`.

use super::bounds::bounds;
use super::{Builtin, Cpu, Effect, Elimination, Gpu, ImageOp, Instruction, Intrinsic, ParamRole, Sugar, row};
use crate::types::{ImageFlags, ImageRead, ImageValue};

pub fn rows() -> Vec<Builtin> {
    let instruction = |signature, doc, op| row(signature, doc, Cpu::Instruction(Instruction::Image(op)));
    let maker = |signature, doc, op| instruction(signature, doc, op).effect(Effect::External);
    let read = |signature, doc, read| {
        instruction(signature, doc, ImageOp::Read(read))
            .intrinsic(Intrinsic::ReadImage(read))
            .eliminated(Elimination::ByRule)
    };
    // A kernel has no images, so staging passes their members one by one. The slots are the same.
    let read_texture = |signature, read| {
        instruction(signature, "", ImageOp::Read(read)).intrinsic(Intrinsic::ReadTexture(read)).gpu(Gpu::Texture(read))
    };
    let view = |signature, doc, body| {
        row(signature, doc, Cpu::Pure(body)).intrinsic(Intrinsic::SetImageFlags).eliminated(Elimination::ByRule)
    };
    vec![
        maker("images::load(path: string) -> image", "The picture in a PNG, JPEG, WebP or GIF file.", ImageOp::Load),
        maker(
            "images::image(width: float, height: float, paint: fn(vec2) -> color) -> image",
            "Runs a paint for each pixel's centre, from (0.5, 0.5) at the top left. The numbers are not clamped.",
            ImageOp::Paint,
        )
        .role(0, ParamRole::Position)
        .role(1, ParamRole::Position),
        maker(
            "images::image(size: vec2, paint: fn(vec2) -> color) -> image",
            "Runs a paint for each pixel's centre.",
            ImageOp::Paint,
        ),
        maker(
            "images::image(width: float, height: float, colors: list[color]) -> image",
            "A list's colours, row by row from the top.",
            ImageOp::FromColors,
        )
        .role(0, ParamRole::Position)
        .role(1, ParamRole::Position),
        row(
            "images::layer(draw: fn()) -> image",
            "What a function pushes, on a clear ground, with the canvas's size and coordinates.",
            Cpu::Sugar(Sugar::Layer),
        ),
        row(
            "images::layer(width: float, height: float, draw: fn()) -> image",
            "What a function pushes, on a clear ground of this many pixels.",
            Cpu::Sugar(Sugar::Layer),
        )
        .role(0, ParamRole::Position)
        .role(1, ParamRole::Position),
        row(
            "images::layer(size: vec2, draw: fn()) -> image",
            "What a function pushes, on a clear ground of this size.",
            Cpu::Sugar(Sugar::Layer),
        ),
        maker(
            "image.blur(sigma: float) -> image",
            "A Gaussian blur, in the image's pixels. Clear pixels lend no colour.",
            ImageOp::Blur,
        ),
        read(
            "image.pixel(p: vec2) -> color",
            "The pixel that holds a point, counted from the top left.",
            ImageRead::Pixel,
        ),
        read("image.pixel(p: ivec2) -> color", "The pixel in this column and row.", ImageRead::Pixel),
        read("image.pixel(x: float, y: float) -> color", "The pixel that holds a point.", ImageRead::Pixel)
            .role(1, ParamRole::Position)
            .role(2, ParamRole::Position),
        read(
            "image.sample(uv: vec2) -> color",
            "A blend of the four nearest pixels. (0, 0) is the top left corner, and (1, 1) the bottom right.",
            ImageRead::Sample,
        ),
        read(
            "image.sample(uv: vec2, level: float) -> color",
            "A sample of a mipmap. Each level is half the size of the one before.",
            ImageRead::SampleLevel,
        ),
        read(
            "image.at(p: vec2) -> color",
            "The sample at a position, as if the image covered the canvas.",
            ImageRead::At,
        ),
        view("image.nearest() -> image", "The same pixels, read without blending.", |args, out| {
            set_flags(args, out, ImageFlags::NEAREST, ImageFlags::NEAREST);
        }),
        view("image.repeat() -> image", "The same pixels, tiled past the edges.", |args, out| {
            set_flags(args, out, ImageFlags::EDGES, ImageFlags::REPEAT);
        }),
        view("image.mirror() -> image", "The same pixels, reflected at the edges.", |args, out| {
            set_flags(args, out, ImageFlags::EDGES, ImageFlags::MIRROR);
        }),
        maker("(layer)()", "", ImageOp::BeginLayer).intrinsic(Intrinsic::BeginLayer),
        maker("(layer)(width: float, height: float)", "", ImageOp::BeginSizedLayer).intrinsic(Intrinsic::BeginLayer),
        maker("(layer)() -> image", "", ImageOp::EndLayer).intrinsic(Intrinsic::EndLayer),
        row("(bounds)() -> vec4", "", Cpu::Native(bounds)).intrinsic(Intrinsic::Bounds).eliminated(Elimination::ByRule),
        read(
            "(stretched)(picture: image, p: vec2, position: vec2, size: vec2, anchor: origin) -> color",
            "",
            ImageRead::Stretched,
        ),
        read("(backdrop)(picture: image, p: vec2) -> color", "", ImageRead::Backdrop),
        read_texture("(pixel)(texture: float, size: vec2, flags: float, p: vec2) -> color", ImageRead::Pixel),
        read_texture("(sample)(texture: float, size: vec2, flags: float, uv: vec2) -> color", ImageRead::Sample),
        read_texture(
            "(sample)(texture: float, size: vec2, flags: float, uv: vec2, level: float) -> color",
            ImageRead::SampleLevel,
        ),
        read_texture("(at)(texture: float, size: vec2, flags: float, p: vec2) -> color", ImageRead::At),
        read_texture(
            "(stretched)(texture: float, size: vec2, flags: float, p: vec2, position: vec2, extent: vec2, \
             anchor: float) -> color",
            ImageRead::Stretched,
        ),
        read_texture("(backdrop)(texture: float, size: vec2, flags: float, p: vec2) -> color", ImageRead::Backdrop),
    ]
}

/// Gives the same image with the flags in `mask` replaced.
fn set_flags(args: &[f64], out: &mut [f64], mask: ImageFlags, flags: ImageFlags) {
    let image = ImageValue::from_slots(args);
    out.copy_from_slice(ImageValue { flags: ((image.flags() - mask) | flags).to_slot(), ..image }.slots());
}
