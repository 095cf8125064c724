// What the hand-written passes share: their bindings, and a triangle that covers the target.

@group(0) @binding(0) var<uniform> time: f32;
@group(0) @binding(1) var source: texture_2d<f32>;
@group(0) @binding(2) var second_source: texture_2d<f32>;

@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> @builtin(position) vec4f {
    return vec4f(f32(vertex & 1u) * 4.0 - 1.0, f32(vertex >> 1u) * 4.0 - 1.0, 0.0, 1.0);
}
