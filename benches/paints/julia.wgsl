fn paint(p: vec2f) -> vec4f {
    let c = vec2f(-1.0, 0.0) + inputs.turn * 0.2;
    var z = p * 0.004;
    var n = 0.0;
    while n < 200.0 && dot(z, z) < 4.0 {
        z = vec2f(z.x * z.x - z.y * z.y, 2.0 * z.x * z.y) + c;
        n += 1.0;
    }
    let shade = sqrt(n * 0.005);
    return vec4f(shade, shade * shade, 0.2, 1.0);
}
