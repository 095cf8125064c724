// One of the viewer's panels, pixel for pixel over the viewport.

@group(0) @binding(0) var panel: texture_2d<f32>;

struct Corner {
    @builtin(position) position: vec4f,
    @location(0) fraction: vec2f,
}

@vertex
fn place(@builtin(vertex_index) vertex: u32) -> Corner {
    let fraction = vec2f(vec2u(vertex % 2u, vertex / 2u));
    return Corner(vec4f(fraction.x * 2.0 - 1.0, 1.0 - fraction.y * 2.0, 0.0, 1.0), fraction);
}

@fragment
fn copy(corner: Corner) -> @location(0) vec4f {
    return textureLoad(panel, vec2u(corner.fraction * vec2f(textureDimensions(panel))), 0);
}
