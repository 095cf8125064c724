@fragment
fn seed(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let cell = pixel.xy % 64.0 - 32.0;
    return select(vec4f(1.0, 0.0, 0.0, 1.0), vec4f(0.5, 0.25, 0.0, 1.0), length(cell) < 6.0 + floor(pixel.x / 256.0));
}

// The side is a power of two, so a mask wraps it.
fn at(cell: vec2i, dx: i32, dy: i32) -> vec2f {
    return textureLoad(source, (cell + vec2i(dx, dy)) & vec2i(1023), 0).rg;
}

@fragment
fn react(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    let cell = vec2i(pixel.xy);
    let here = at(cell, 0, 0);
    let sides = at(cell, -1, 0) + at(cell, 1, 0) + at(cell, 0, -1) + at(cell, 0, 1);
    let corners = at(cell, -1, -1) + at(cell, 1, -1) + at(cell, -1, 1) + at(cell, 1, 1);
    let spread = sides * 0.2 + corners * 0.05 - here;
    let reacted = here.x * here.y * here.y;
    let u = here.x + spread.x - reacted + 0.037 * (1.0 - here.x);
    let v = here.y + spread.y * 0.5 + reacted - 0.097 * here.y;
    return vec4f(u, v, 0.0, 1.0);
}

@fragment
fn show(@builtin(position) pixel: vec4f) -> @location(0) vec4f {
    return vec4f(vec3f(3.0, 2.0, 1.0) * textureLoad(source, vec2i(pixel.xy), 0).g, 1.0);
}
