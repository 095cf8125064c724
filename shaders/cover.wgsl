// The vertex stage of the full-screen passes: three vertices make a triangle that covers the viewport.

struct Corner {
    @builtin(position) position: vec4f,
    // From (0, 0) at the viewport's top left to (1, 1) at its bottom right.
    @location(0) fraction: vec2f,
}

@vertex
fn cover(@builtin(vertex_index) vertex: u32) -> Corner {
    let fraction = vec2f(f32(vertex & 1u), f32(vertex >> 1u)) * 2.0;
    return Corner(vec4f(fraction * vec2f(2.0, -2.0) + vec2f(-1.0, 1.0), 0.0, 1.0), fraction);
}
