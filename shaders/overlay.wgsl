// Paints egui's meshes over the picture. Colours are sRGB with premultiplied alpha, and egui has them blended as that.

@group(0) @binding(0) var atlas: texture_2d<f32>;
@group(0) @binding(1) var atlas_sampler: sampler;

struct Vertex {
    @builtin(position) position: vec4f,
    @location(0) uv: vec2f,
    @location(1) color: vec4f,
}

// `fraction` runs from (0, 0) at the window's top left to (1, 1) at its bottom right.
@vertex
fn place(@location(0) fraction: vec2f, @location(1) uv: vec2f, @location(2) color: vec4f) -> Vertex {
    return Vertex(vec4f(fraction * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0), 0.0, 1.0), uv, color);
}

@fragment
fn shade(vertex: Vertex) -> @location(0) vec4f {
    return vertex.color * textureSample(atlas, atlas_sampler, vertex.uv);
}
