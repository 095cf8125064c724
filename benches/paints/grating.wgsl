fn paint(p: vec2f) -> vec4f {
    let phase = length(p) * 0.02 - inputs.time;
    let turn = vec2f(cos(phase), sin(phase));
    var wave = vec2f();
    // A software rasteriser would load the uniform again for each test.
    let slits = inputs.bound;
    for (var i = 0u; i < slits; i++) {
        wave = vec2f(wave.x * turn.x - wave.y * turn.y + 1.0, wave.x * turn.y + wave.y * turn.x);
    }
    let level = length(wave) * 0.1;
    return vec4f(level, level * level, 0.2, 1.0);
}
