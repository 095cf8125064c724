// Reads the pixels of an image. `src/frame/sampling.rs` does the same on the CPU, function for function, and gives the
// reasons for the constants. A doc comment is copied into an export, and a plain one is not.
//
// Texels are loaded and blended here, and never by a sampler: not every device can filter 32-bit floats, and those
// that can round the weights to 8 bits. `flags` is always a constant, so a driver drops the branches on it.

const NEAREST = 1u;
const REPEAT = 2u;
const MIRROR = 4u;
const SCALED = 8u;
const PREMULTIPLIED = 16u;

const FARTHEST = 8388608.0;
const SNAP = 0.001953125;
const LEAST_FOOTPRINT = 1.4;
const MAX_ANISOTROPY = 4.0;
const MAX_FOOTPRINT = 16.0;

// An export replaces the next two functions, to suit the textures that its host has.

fn load_texel(texels: texture_2d<f32>, at: vec2i, level: i32) -> vec4f {
    return textureLoad(texels, at, level);
}

/// The level of `mipmaps` that holds a level of an image. That texture begins at half the image's size.
fn mipmap_index(count: vec2f, level: f32) -> i32 {
    return i32(level) - 1;
}

/// The texels of an image of this many pixels. A layer has as many as the output needs.
fn texel_count(texels: texture_2d<f32>, size: vec2f, flags: u32) -> vec2f {
    if (flags & SCALED) != 0u {
        return vec2f(textureDimensions(texels));
    }
    return size;
}

/// The texel in a column and a row, which may lie past the edges.
fn texel_at(texels: texture_2d<f32>, count: vec2f, flags: u32, at: vec2f, level: i32) -> vec4f {
    var inside = at;
    if (flags & REPEAT) != 0u {
        inside = at - count * floor((at + 0.5) * (1.0 / count));
    } else if (flags & MIRROR) != 0u {
        let within_pair = at - 2.0 * count * floor((at + 0.5) * (0.5 / count));
        inside = min(within_pair, 2.0 * count - 1.0 - within_pair);
    }
    return load_texel(texels, vec2i(min(max(inside, vec2f()), count - 1.0)), level);
}

/// A stored texel with straight alpha.
fn straight_texel(texel: vec4f, flags: u32) -> vec4f {
    if (flags & PREMULTIPLIED) != 0u {
        return select(vec4f(texel.rgb / texel.a, texel.a), vec4f(), texel.a == 0.0);
    }
    return texel;
}

/// A straight texel as it is drawn: clamped and premultiplied, and clear if it has a NaN.
fn drawn_texel(texel: vec4f) -> vec4f {
    let color = saturate(texel);
    let is_number = (bitcast<vec4u>(texel) & vec4u(0x7fffffffu)) <= vec4u(0x7f800000u);
    return select(vec4f(), vec4f(color.rgb * color.a, color.a), all(is_number));
}

/// Takes away rounding errors, which would blur a read at a texel's centre.
fn snapped(at: vec2f) -> vec2f {
    let whole = floor(at + 0.5);
    return select(at, whole, abs(at - whole) < vec2f(SNAP));
}

/// The nearest texel or a bilinear blend, of the numbers as they are stored.
fn filtered(texels: texture_2d<f32>, count: vec2f, flags: u32, uv: vec2f, level: i32) -> vec4f {
    if (flags & NEAREST) != 0u {
        return texel_at(texels, count, flags, floor(uv * count + SNAP), level);
    }
    // An infinite point would give weights of NaN.
    let at = snapped(min(max(uv * count - 0.5, vec2f(-FARTHEST)), vec2f(FARTHEST)));
    let low = floor(at);
    let high = ceil(at);
    var texel = texel_at(texels, count, flags, low, level);
    if any(low != high) {
        let part = at - low;
        let upper = mix(texel, texel_at(texels, count, flags, vec2f(high.x, low.y), level), part.x);
        let lower_left = texel_at(texels, count, flags, vec2f(low.x, high.y), level);
        texel = mix(upper, mix(lower_left, texel_at(texels, count, flags, high, level), part.x), part.y);
    }
    return texel;
}

/// The mean of the texels in a box, each weighed by how much of it is inside.
fn box_mean(
    texels: texture_2d<f32>,
    count: vec2f,
    flags: u32,
    low: vec2f,
    high: vec2f,
    level: i32,
    draws: bool,
) -> vec4f {
    let first = floor(low);
        let last = min(ceil(high) - first - 1.0, vec2f(MAX_FOOTPRINT));
    var offset = vec2f();
    var sum = vec4f();
    var area = 0.0;
    // It is one loop with its test at the end, since a software rasteriser runs the body of any other once too often.
    loop {
        let at = first + offset;
        let overlap = min(at + 1.0, high) - max(at, low);
        let texel = texel_at(texels, count, flags, at, level);
        sum += select(texel, drawn_texel(texel), draws) * (overlap.x * overlap.y);
        area += overlap.x * overlap.y;
        offset = select(vec2f(0.0, offset.y + 1.0), vec2f(offset.x + 1.0, offset.y), offset.x < last.x);
        if !(offset.y <= last.y) {
            break;
        }
    }
    return select(vec4f(), sum / area, area > 0.0);
}

/// The texels of a mipmap. Level 0 is the image itself.
fn mipmap_size(count: vec2f, level: f32) -> vec2f {
    return max(vec2f(vec2u(count) >> vec2u(u32(level))), vec2f(1.0));
}

fn clamp_level(count: vec2f, level: f32) -> f32 {
    let last = max(floor(log2(max(count.x, count.y) + 0.5)), 1.0);
    return select(0.0, min(level, last), level > 0.0);
}

/// `image.pixel(p)`
fn image_pixel(texels: texture_2d<f32>, size: vec2f, flags: u32, p: vec2f) -> vec4f {
    let count = texel_count(texels, size, flags);
    var at = p;
    if (flags & SCALED) != 0u {
        at = p * select(count / size, vec2f(1.0), count == size);
    }
    return straight_texel(texel_at(texels, count, flags, floor(at), 0), flags);
}

/// `image.sample(uv)`
fn image_sample(texels: texture_2d<f32>, size: vec2f, flags: u32, uv: vec2f) -> vec4f {
    return straight_texel(filtered(texels, texel_count(texels, size, flags), flags, uv, 0), flags);
}

/// `image.at(p)`. `canvas` is the scale and the offset from the script's coordinates to fractions of the canvas.
fn image_at(texels: texture_2d<f32>, size: vec2f, flags: u32, p: vec2f, canvas: vec4f) -> vec4f {
    return image_sample(texels, size, flags, p * canvas.xy + canvas.zw);
}

/// `image.sample(uv, level)`
fn image_sample_level(
    texels: texture_2d<f32>,
    mipmaps: texture_2d<f32>,
    size: vec2f,
    flags: u32,
    uv: vec2f,
    asked: f32,
) -> vec4f {
    let count = texel_count(texels, size, flags);
    var level = asked + select(log2(count.x / size.x), 0.0, count.x == size.x);
    if (flags & NEAREST) != 0u {
        level = floor(level + 0.5);
    }
    level = clamp_level(count, level);
    let whole = floor(level);
    var texel = vec4f();
    if whole == 0.0 {
        texel = filtered(texels, count, flags, uv, 0);
    } else {
        texel = filtered(mipmaps, mipmap_size(count, whole), flags, uv, mipmap_index(count, whole));
    }
    if level > whole {
        let smaller = filtered(mipmaps, mipmap_size(count, whole + 1.0), flags, uv, mipmap_index(count, whole + 1.0));
        texel = mix(texel, smaller, level - whole);
    }
    return straight_texel(texel, flags);
}

/// The mean colour under a pixel of the output. `per_unit` is how fast `uv` changes with the paint's point, and `steps`
/// is how that point changes from pixel to pixel.
fn image_drawn(
    texels: texture_2d<f32>,
    mipmaps: texture_2d<f32>,
    size: vec2f,
    flags: u32,
    uv: vec2f,
    per_unit: vec2f,
    steps: vec4f,
) -> vec4f {
    if (flags & NEAREST) != 0u {
        return image_sample(texels, size, flags, uv);
    }
    let full_count = texel_count(texels, size, flags);
    let footprint = vec2f(length(steps.xz), length(steps.yw)) * abs(per_unit);
    let in_texels = footprint * full_count;
    let side = max(min(in_texels.x, in_texels.y), max(in_texels.x, in_texels.y) / MAX_ANISOTROPY);
    let level = clamp_level(full_count, floor(log2(max(side / LEAST_FOOTPRINT, 1.0))));

    let count = mipmap_size(full_count, level);
    let width = clamp(footprint * count, vec2f(1.0), vec2f(MAX_FOOTPRINT));
    let start = uv * count - width * 0.5;
    let low = snapped(start);
    let high = snapped(start + width);
    var mean = vec4f();
    if level == 0.0 {
        mean = box_mean(texels, count, flags, low, high, 0, (flags & PREMULTIPLIED) == 0u);
    } else {
        mean = box_mean(mipmaps, count, flags, low, high, mipmap_index(full_count, level), false);
    }
    return straight_texel(mean, PREMULTIPLIED);
}

/// `color: image`, for a shape whose bounds have this extent. `anchor` says which point of them `position` is.
fn image_stretched(
    texels: texture_2d<f32>,
    mipmaps: texture_2d<f32>,
    size: vec2f,
    flags: u32,
    p: vec2f,
    position: vec2f,
    extent: vec2f,
    anchor: f32,
    canvas: vec4f,
    steps: vec4f,
) -> vec4f {
    let per_unit = select(sign(canvas.xy) / abs(extent), vec2f(), extent == vec2f());
    let row = floor((anchor + 0.5) / 3.0);
    let uv = (p - position) * per_unit + vec2f(anchor - row * 3.0, row) * 0.5;
    return image_drawn(texels, mipmaps, size, flags, uv, per_unit, steps);
}

/// `background(image)`
fn image_backdrop(
    texels: texture_2d<f32>,
    mipmaps: texture_2d<f32>,
    size: vec2f,
    flags: u32,
    p: vec2f,
    canvas: vec4f,
    steps: vec4f,
) -> vec4f {
    return image_drawn(texels, mipmaps, size, flags, p * canvas.xy + canvas.zw, canvas.xy, steps);
}
