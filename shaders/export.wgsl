// The entry points and bindings that make one paint a complete shader for another engine. src/shader/export imports
// only what it needs. A doc comment is copied into the export, and a plain one is not.

struct Screen {
    /// The size of the viewport, in pixels.
    resolution: vec2f,
}

struct Corner {
    @builtin(position) position: vec4f,
    /// From (0, 0) at the viewport's top left to (1, 1) at its bottom right.
    @location(0) uv: vec2f,
}

// The exporter replaces these values with the sketch's.

/// The sketch's canvas, in pixels.
const CANVAS_SIZE: vec2f = vec2f();
/// The canvas pixel where the script has (0, 0).
const CANVAS_ORIGIN: vec2f = vec2f();
/// The canvas pixels in one unit along each of the script's axes.
const CANVAS_AXES: vec2f = vec2f();
/// The scale and the offset from the script's coordinates to fractions of the canvas.
const CANVAS_FRACTIONS: vec4f = vec4f();

@group(0) @binding(0) var<uniform> screen: Screen;
// The paint's inputs are at binding 1.
/// The elements of every list, one float after another.
@group(0) @binding(2) var<storage, read> lists: array<f32>;
/// The last frame, with straight alpha, at the size of the viewport.
@group(0) @binding(3) var last_frame: texture_2d<f32>;
// The paint's images are at bindings 4 and up.

// The exporter replaces these placeholders with the script's paint, generated code and a helper of maths.wgsl.

fn paint(p: vec2f) -> vec4f {
    return vec4f();
}

fn set_inputs(time: f32) {}

fn is_nan(x: f32) -> bool {
    return false;
}

/// Canvas pixels in one pixel of a viewport that shows the whole canvas.
fn canvas_scale(resolution: vec2f) -> f32 {
    let scale = CANVAS_SIZE / resolution;
    return max(scale.x, scale.y);
}

/// The colour at a position in a viewport, counted from its top left. The canvas lies in the middle.
fn shade(pixel: vec2f, resolution: vec2f) -> vec4f {
    let scale = canvas_scale(resolution);
    let on_canvas = pixel * scale - (resolution * scale - CANVAS_SIZE) * 0.5;
    let color = paint((on_canvas - CANVAS_ORIGIN) / CANVAS_AXES);
    return select(saturate(color), vec4f(), is_nan(color.r) || is_nan(color.g) || is_nan(color.b) || is_nan(color.a));
}

/// The steps from a point to those of the next pixels, along the script's x and then along its y.
fn pixel_steps(p: vec2f) -> vec4f {
    return vec4f(abs(dpdx(p.x)), 0.0, 0.0, abs(dpdy(p.y)));
}

fn canvas_fractions() -> vec4f {
    return CANVAS_FRACTIONS;
}

// The next two functions replace those of images.wgsl.

/// An image and its mipmaps are one texture. That of a single pixel has only level 0.
fn mipmap_index(count: vec2f, level: f32) -> i32 {
    return select(i32(level), 0, all(count == vec2f(1.0)));
}

/// Shadertoy counts a channel's rows from the bottom.
fn load_channel_texel(texels: texture_2d<f32>, at: vec2i, level: i32) -> vec4f {
    // Mesa's llvmpipe gives the wrong size for a level that differs between pixels, so this asks only for level 0.
    let rows = max(i32(textureDimensions(texels).y >> u32(level)), 1);
    return textureLoad(texels, vec2i(at.x, rows - 1 - at.y), level);
}

fn last_pixel(at: vec2f) -> vec4f {
    let color = textureLoad(last_frame, vec2i(clamp(at, vec2f(), screen.resolution - 1.0)), 0);
    return vec4f(color.rgb * color.a, color.a);
}

/// The last frame's colour at a point in the script's coordinates.
fn previous(p: vec2f) -> vec4f {
    let on_canvas = p * CANVAS_AXES + CANVAS_ORIGIN;
    let exact = (on_canvas * 2.0 - CANVAS_SIZE) * 0.5 / canvas_scale(screen.resolution) + screen.resolution * 0.5;
    let at = round((exact - 0.5) * 256.0) / 256.0;
    let corner = floor(at);
    let part = at - corner;
    let upper = mix(last_pixel(corner), last_pixel(corner + vec2f(1.0, 0.0)), part.x);
    let lower = mix(last_pixel(corner + vec2f(0.0, 1.0)), last_pixel(corner + 1.0), part.x);
    let color = mix(upper, lower, part.y);
    return vec4f(color.rgb / max(color.a, 1e-20), color.a);
}

/// Covers the viewport with one triangle: draw three vertices, with no buffer.
@vertex
fn vs_main(@builtin(vertex_index) index: u32) -> Corner {
    let uv = vec2f(f32(index & 2u), f32(index & 1u) * 2.0);
    return Corner(vec4f(uv.x * 2.0 - 1.0, 1.0 - uv.y * 2.0, 0.0, 1.0), uv);
}

/// Gives sRGB values with straight alpha.
@fragment
fn fs_main(corner: Corner) -> @location(0) vec4f {
    return shade(floor(corner.uv * screen.resolution) + 0.5, screen.resolution);
}

fn shadertoy_color(position: vec2f, resolution: vec2f, time: f32) -> vec4f {
    set_inputs(time);
    let color = shade(vec2f(position.x, resolution.y - position.y), resolution);
    return vec4f(color.rgb * color.a, 1.0);
}
