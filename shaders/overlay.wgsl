// Copies one of the viewer's panels to the window, texel for pixel. The viewport is set to the panel's rectangle, and
// the vertex stage comes from cover.wgsl.

@group(0) @binding(0) var panel: texture_2d<f32>;

@fragment
fn copy(corner: Corner) -> @location(0) vec4f {
    return textureLoad(panel, vec2u(corner.fraction * vec2f(textureDimensions(panel))), 0);
}
