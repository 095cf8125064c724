// The passes that make one texture from another: the steps of a blur, and the levels of mipmaps.
// `src/render/gpu/filters.rs` records them, after `cover.wgsl` and `images.wgsl`.

// The flags of the source, as an image. For a mipmap, `PREMULTIPLIED` means that its texels are averaged as they are.
@id(0) override SOURCE_FLAGS: u32 = 0u;

// A blur's axis: 0 is across, and 1 is down.
@id(1) override AXIS: u32 = 0u;
// The taps of a short blur, whose loop a driver then unrolls. With 0 they come from the uniform.
@id(2) override TAPS: u32 = 0u;

// `BlurStep` in `src/render/common/blur.rs` explains these.
struct BlurStep {
    source_size: vec2f,
    
    stride: f32,
    offset: f32,
    sigma: f32,
    taps: u32,
}

@group(0) @binding(0) var<uniform> blur_step: BlurStep;
@group(0) @binding(1) var source: texture_2d<f32>;

@fragment
fn blur(corner: Corner) -> @location(0) vec4f {
    let axis = vec2f(f32(1u - AXIS), f32(AXIS));
    let taps = select(TAPS, blur_step.taps, TAPS == 0u);
    let source_size = blur_step.source_size;
    let center = dot(corner.position.xy, axis) * blur_step.stride + blur_step.offset;
    let first = floor(center - f32(taps) * 0.5 + 0.5);
    let falloff = -0.5 / (blur_step.sigma * blur_step.sigma);
    
    var sum = vec4f();
    var total = 0.0;
    for (var tap = 0u; tap < taps; tap++) {
        let along = first + f32(tap);
        let at = select(floor(corner.position.xy), vec2f(along), axis == vec2f(1.0));
        let away = along + 0.5 - center;
        var texel = texel_at(source, source_size, SOURCE_FLAGS, at, 0);
        if (SOURCE_FLAGS & PREMULTIPLIED) == 0u {
            texel = vec4f(texel.rgb * texel.a, texel.a);
        }
        let weight = exp(away * away * falloff);
        sum += texel * weight;
        total += weight;
        
    }
    return sum / total;
}

@fragment
fn halve(corner: Corner) -> @location(0) vec4f {
    let count = vec2f(textureDimensions(source));
    let ratio = count / mipmap_size(count, 1.0);
    let low = floor(corner.position.xy) * ratio;
    return box_mean(source, count, 0u, snapped(low), snapped(low + ratio), 0, (SOURCE_FLAGS & PREMULTIPLIED) == 0u);
}
