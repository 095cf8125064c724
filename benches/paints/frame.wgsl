// What the hand-written paints share: a triangle that covers the canvas, and their uniforms.

struct Inputs {
    // The cosine and the sine of ten degrees a second.
    turn: vec2f,
    time: f32,
    frame: u32,
    // The end of a loop, where the script has a `param` for it.
    bound: u32,
}

@group(0) @binding(0) var<uniform> inputs: Inputs;

@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> @builtin(position) vec4f {
    return vec4f(f32(vertex & 1u) * 4.0 - 1.0, f32(vertex >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}

@fragment
fn shade(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return paint(vec2f(pixel.x - 400.0, 300.0 - pixel.y));
}
