fn paint(p: vec2f) -> vec4f {
    let turn = inputs.turn;
    let ray = normalize(vec3f(turn.x * p.x + turn.y * 500.0, p.y, turn.x * 500.0 - turn.y * p.x));
    let eye = vec3f(0.0, 0.0, inputs.time);
    var far = 0.0;
    for (var i = 0; i < 48; i++) {
        let q = eye + ray * far;
        far += length(q - floor(q * 0.25) * 4.0 - 2.0) - 0.8;
    }
    let light = 1.0 / (1.0 + far * far * 0.01);
    return vec4f(light, light * 0.8, light * 0.6, 1.0);
}
