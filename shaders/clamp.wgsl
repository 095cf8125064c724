// The fragment stage that clamps added light in a target of floats: the blend keeps the lesser of this and the pixel.
// Other blends use it to put a tile over white for `multiply`, and to take the white away again.
// `src/render/gpu/pipelines.rs` pairs it with the vertex stage of `cover.wgsl`, or with that of a drawing shader.

@fragment
fn brightest() -> @location(0) vec4f {
    return vec4f(1.0);
}
