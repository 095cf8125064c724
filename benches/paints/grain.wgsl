fn pcg(seed: u32) -> u32 {
    var h = seed * 747796405u + 2891336453u;
    h = ((h >> ((h >> 28u) + 4u)) ^ h) * 277803737u;
    return (h >> 22u) ^ h;
}

fn paint(p: vec2f) -> vec4f {
    let pixel = vec2u(p + vec2f(400.0, 300.0));
    var h = pcg(pixel.x + pcg(pixel.y + (inputs.frame << 10u)));
    var sum = vec3u();
    for (var i = 0; i < 16; i++) {
        h = pcg(h);
        sum += vec3u(h, h >> 8u, h >> 16u) & vec3u(0xffu);
    }
    return vec4f(vec3f(sum) * (1.0 / 4096.0), 1.0);
}
