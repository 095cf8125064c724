const SIZE = 1024.0;
const RADIUS = 6.0;
// Half of the blur's variance is applied on the way down to a small texture, and half on the way up again.
const HALF_SIGMA = 12.0 / sqrt(2.0);
const SMALL_SIGMA = 0.8;
const FACTOR = HALF_SIGMA / SMALL_SIGMA;
const MARGIN = 4.0;
const SMALL = 105.0;

struct Disc {
    @builtin(position) position: vec4f,
    @location(0) offset: vec2f,
    @location(1) @interpolate(flat) color: vec3f,
}

@vertex
fn place_disc(@builtin(vertex_index) vertex: u32) -> Disc {
    let i = f32(vertex / 6u);
    let corner = vec2(0x1au >> (vertex % 6u), 0x34u >> (vertex % 6u)) & vec2(1u);
    let offset = (vec2f(corner) * 2.0 - 1.0) * (RADIUS + 0.5);
    let angle = i * 0.125 + time;
    let pixel = vec2f(cos(angle), sin(angle)) * (i * 0.5) + offset;
    return Disc(vec4f(pixel * vec2f(2.0, -2.0) / SIZE, 0.0, 1.0), offset, vec3f(i / 1000.0, 0.5, 1.0 - i / 1000.0));
}

@fragment
fn shade_disc(disc: Disc) -> @location(0) vec4f {
    return vec4f(disc.color, 1.0) * saturate(RADIUS + 0.5 - length(disc.offset));
}

// Pairs of taps through a linear sampler were slower on lavapipe than these loads.
fn blur(pixel: vec2f, axis: vec2f, size: vec2f, stride: f32, offset: f32, sigma: f32, taps: i32) -> vec4f {
    let center = dot(pixel, axis) * stride + offset;
    let first = floor(center - f32(taps) * 0.5 + 0.5);
    var sum = vec4f();
    var total = 0.0;
    for (var tap = 0; tap < taps; tap++) {
        let away = first + f32(tap) + 0.5 - center;
        let weight = exp(away * away * (-0.5 / (sigma * sigma)));
        let at = clamp(vec2i(pixel * axis.yx + (first + f32(tap)) * axis), vec2i(), vec2i(size) - 1);
        sum += textureLoad(source, at, 0) * weight;
        total += weight;
    }
    return sum / total;
}

@fragment
fn shrink_across(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return blur(pixel.xy, vec2f(1.0, 0.0), vec2f(SIZE), FACTOR, -MARGIN * FACTOR, HALF_SIGMA, 52);
}

@fragment
fn shrink_down(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return blur(pixel.xy, vec2f(0.0, 1.0), vec2f(SMALL, SIZE), FACTOR, -MARGIN * FACTOR, HALF_SIGMA, 52);
}

@fragment
fn enlarge_across(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return blur(pixel.xy, vec2f(1.0, 0.0), vec2f(SMALL), 1.0 / FACTOR, MARGIN, SMALL_SIGMA, 6);
}

@fragment
fn enlarge_down(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return blur(pixel.xy, vec2f(0.0, 1.0), vec2f(SIZE, SMALL), 1.0 / FACTOR, MARGIN, SMALL_SIGMA, 6);
}

@fragment
fn composite(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let at = vec2i(pixel.xy);
    return vec4f(textureLoad(source, at, 0).rgb + textureLoad(second_source, at, 0).rgb, 1.0);
}
