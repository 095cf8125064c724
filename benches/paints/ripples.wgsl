fn paint(p: vec2f) -> vec4f {
    var source = vec2f(150.0, 0.0);
    var height = 0.0;
    for (var i = 0; i < 12; i++) {
        height += sin(distance(p, source) * 0.2 - inputs.time);
        source = vec2f(source.x * 0.8660254 - source.y * 0.5, source.x * 0.5 + source.y * 0.8660254);
    }
    let level = smoothstep(-6.0, 6.0, height);
    return vec4f(level * level, level, mix(0.3, 1.0, level), 1.0);
}
