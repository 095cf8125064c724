// Full-screen passes: starting a tile from the history, compositing it, and presenting the picture.
// `src/render/gpu/blit.rs` records them, with the vertex stage of `cover.wgsl`.

struct Blit {
    // The size of the picture that is presented.
    source_size: vec2f,
    tile_size: vec2f,
    tiles_across: u32,
    // The layer of `source` that is restored, or that lies under `overlay`; -1 for none.
    layer: i32,
    is_premultiplied: u32,
    // Whether to decode sRGB. The picture's values are sRGB already, and an sRGB target would encode them again.
    decodes: u32,
}

@group(0) @binding(0) var<uniform> blit: Blit;
@group(0) @binding(1) var source: texture_2d_array<f32>;
@group(0) @binding(2) var overlay: texture_2d<f32>;

@fragment
fn restore(corner: Corner) -> @location(0) vec4f {
    return textureLoad(source, vec2i(corner.position.xy), blit.layer, 0);
}

// This frame's shapes over what the canvas kept, premultiplied.
fn blended(pixel: vec2i) -> vec4f {
    var color = saturate(textureLoad(overlay, pixel, 0));
    if blit.layer >= 0 {
        color = saturate(color + textureLoad(source, pixel, blit.layer, 0) * (1.0 - color.a));
    }
    // An additive shape over a transparent pixel leaves colour with no alpha, so the brightest channel stands in.
    return vec4f(color.rgb, max(max(color.r, color.g), max(color.b, color.a)));
}

// Undoes premultiplication. A pixel whose alpha would round to 0 in 8 bits becomes transparent black.
fn straight(color: vec4f) -> vec4f {
    return select(vec4f(), vec4f(color.rgb / color.a, color.a), color.a * 255.0 >= 0.5);
}

@fragment
fn composite(corner: Corner) -> @location(0) vec4f {
    return straight(blended(vec2i(corner.position.xy)));
}

struct PictureAndHistory {
    @location(0) picture: vec4f,
    @location(1) history: vec4f,
}

@fragment
fn composite_and_keep(corner: Corner) -> PictureAndHistory {
    let color = blended(vec2i(corner.position.xy));
    return PictureAndHistory(straight(color), color);
}

// A pixel of the picture, over black.
fn picture_texel(at: vec2f) -> vec3f {
    let pixel = clamp(at, vec2f(), blit.source_size - 1.0);
    let tile = floor((pixel + 0.5) / blit.tile_size);
    let layer = i32(tile.y) * i32(blit.tiles_across) + i32(tile.x);
    let color = textureLoad(source, vec2i(pixel - tile * blit.tile_size), layer, 0);
    return color.rgb * select(color.a, 1.0, blit.is_premultiplied != 0u);
}

fn for_target(color: vec3f) -> vec4f {
    let decoded = select(pow((color + 0.055) / 1.055, vec3f(2.4)), color / 12.92, color <= vec3f(0.04045));
    return vec4f(select(color, decoded, blit.decodes != 0u), 1.0);
}

// The mean of the picture under a pixel of the target. So it is exact at equal sizes, crisp when enlarged, and
// free of moire when shrunk up to eight times.
@fragment
fn present(corner: Corner) -> @location(0) vec4f {
    let center = corner.fraction * blit.source_size;
    let half = min(abs(vec2f(dpdx(center.x), dpdy(center.y))), vec2f(8.0)) * 0.49;
    let low = center - half;
    let high = center + half;
    var sum = vec4f();
    for (var y = floor(low.y); y < high.y; y += 1.0) {
        for (var x = floor(low.x); x < high.x; x += 1.0) {
            let overlap = min(vec2f(x, y) + 1.0, high) - max(vec2f(x, y), low);
            sum += vec4f(picture_texel(vec2f(x, y)), 1.0) * overlap.x * overlap.y;
        }
    }
    return for_target(sum.rgb / sum.a);
}

// The same at equal sizes, where a software driver is several times faster without the loops.
@fragment
fn present_unscaled(corner: Corner) -> @location(0) vec4f {
    return for_target(picture_texel(floor(corner.fraction * blit.source_size)));
}
