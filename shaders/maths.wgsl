// Helpers for the built-ins that WGSL lacks, or defines differently. Each gives the answer of its CPU body in
// src/builtins to f32 accuracy. None has a loop, since some drivers count every loop against one small budget.
//
// A row of the built-in table names its helper. A variant with a suffix such as `_vec2` or `_mat3` is used for
// operands of that type. A doc comment is copied into exported shaders with its function, and a plain one is not.

const PI = 3.141592653589793;
const LN_2 = 0.6931471805599453;

// The loop budget

var<private> iterations: u32;

/// Ends every loop once an invocation has run 60,000 iterations in all.
fn may_iterate() -> bool {
    return iterations < 60000u;
}

fn count_iteration() {
    iterations++;
}

fn count_iterations(count: u32) {
    iterations = min(iterations + min(count, 60000u), 60000u);
}

/// Where a loop that counts up by ones must stop: at its end, or sooner if the iterations would run out.
fn loop_stop(start: f32, end: f32) -> f32 {
    // Beyond 2 to the 24th, adding 1 changes nothing.
    let limit = select(min(start + f32(60000u - iterations), 16777216.0), start, start < -16777216.0);
    return select(end, limit, limit < end);
}

/// The same for a loop that also runs for its end.
fn loop_stop_inclusive(start: f32, end: f32) -> f32 {
    let last = start + floor(end - start);
    return loop_stop(start, last + select(0.5, 1.0, abs(last) > 4194304.0));
}

/// Where a loop that counts up by ones must stop: at its end, or sooner if the iterations would run out.
fn loop_stop_int(start: i32, end: i32) -> i32 {
    return start + i32(min(u32(max(end, start) - start), 60000u - iterations));
}

/// Where a loop that counts up by ones must stop: at its end, or sooner if the iterations would run out.
fn loop_stop_uint(start: u32, end: u32) -> u32 {
    return start + min(max(end, start) - start, 60000u - iterations);
}

fn reset_iterations() {
    iterations = 0u;
}

// Numbers that are not finite. The bits go through a `var`, because WGSL rejects a constant that is not finite.
// Fast-math leaves them undefined, so they may only be results: never compare with one, or compute from one.

fn infinity() -> f32 {
    var bits = 0x7f800000u;
    return bitcast<f32>(bits);
}

fn not_a_number() -> f32 {
    var bits = 0x7fc00000u;
    return bitcast<f32>(bits);
}

/// Tests the bits, since drivers assume that a number equals itself.
fn is_nan(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) > 0x7f800000u;
}

fn is_nan_vec2(v: vec2f) -> bool {
    return is_nan(v.x) || is_nan(v.y);
}

fn is_nan_vec3(v: vec3f) -> bool {
    return is_nan_vec2(v.xy) || is_nan(v.z);
}

fn is_nan_vec4(v: vec4f) -> bool {
    return is_nan_vec3(v.xyz) || is_nan(v.w);
}

fn is_finite(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) < 0x7f800000u;
}

fn is_finite_vec2(v: vec2f) -> bool {
    return is_finite(v.x) && is_finite(v.y);
}

fn is_finite_vec3(v: vec3f) -> bool {
    return is_finite_vec2(v.xy) && is_finite(v.z);
}

fn is_finite_vec4(v: vec4f) -> bool {
    return is_finite_vec3(v.xyz) && is_finite(v.w);
}

fn is_nonzero(x: f32) -> bool {
    return (bitcast<u32>(x) & 0x7fffffffu) != 0u;
}

// Whole numbers. WGSL's conversions stop at the last f32 inside the type, and GLSL's are undefined outside it.

/// Cuts toward zero, and stops at the ends of the type. NaN gives 0.
fn to_int(x: f32) -> i32 {
    let inside = i32(clamp(x, -2147483648.0, 2147483520.0));
    return select(select(inside, 2147483647, x >= 2147483648.0), 0, is_nan(x));
}

/// Cuts toward zero, and stops at the ends of the type. NaN gives 0.
fn to_uint(x: f32) -> u32 {
    let inside = u32(clamp(x, 0.0, 4294967040.0));
    return select(select(inside, 0xffffffffu, x >= 4294967296.0), 0u, is_nan(x));
}

/// `clamp` for bounds that may cross.
fn clamp_int(x: i32, lo: i32, hi: i32) -> i32 {
    return min(max(x, lo), hi);
}

/// `clamp` for bounds that may cross.
fn clamp_uint(x: u32, lo: u32, hi: u32) -> u32 {
    return min(max(x, lo), hi);
}

fn sign_uint(x: u32) -> u32 {
    return min(x, 1u);
}

// Rounding, bounds and remainders

/// Rounds halves away from zero.
fn round_away(x: f32) -> f32 {
    let whole = trunc(x);
    return select(whole, whole + sign(x), abs(x - whole) >= 0.5);
}

/// `clamp` for bounds that may cross.
fn clamp_to(x: f32, lo: f32, hi: f32) -> f32 {
    return min(max(x, lo), hi);
}

/// `smoothstep` for edges in either order, or equal.
fn smooth_step(a: f32, b: f32, x: f32) -> f32 {
    let t = select(saturate((x - a) / (b - a)), step(a, x), a == b);
    return t * t * (3.0 - 2.0 * t);
}

/// Takes `a` to `c`, and `b` to `d`. Measuring from the nearer end makes both exact.
fn rescale(x: f32, a: f32, b: f32, c: f32, d: f32) -> f32 {
    let end = select(vec2f(a, c), vec2f(b, d), abs(x - b) < abs(x - a));
    return end.y + (d - c) * ((x - end.x) / (b - a));
}

/// `a / b`, with whole and half quotients exact even where a compiler multiplies by the reciprocal.
fn quotient(a: f32, b: f32) -> f32 {
    let rough = a / b;
    let near = select(round(rough), round(rough * 2.0) * 0.5, abs(a) < 4194304.0);
    let refined = near + (a - near * b) / b;
    return select(rough, refined, near != 0.0 && max(abs(a), abs(rough)) <= 16777216.0);
}

/// The first 12 significant bits. The product of two such numbers is exact.
fn leading_bits(x: f32) -> f32 {
    return bitcast<f32>(bitcast<u32>(x) & 0xfffff000u);
}

/// Takes a whole number of `b`s from `a` without rounding, which leaves about a two-thousandth of it.
fn shorten(a: f32, b: f32) -> f32 {
    let times = leading_bits(trunc(a / b));
    let high = leading_bits(b);
    return a - times * high - times * (b - high);
}

/// `a % b`, mended for quotients that are large or that round to the wrong whole number.
fn remainder(a: f32, b: f32) -> f32 {
    let size = abs(b);
    var rest = abs(a);
    if rest > min(size * 2048.0, 8388608.0) {
        rest = shorten(shorten(shorten(rest, size), size), size);
    }
    rest -= floor(rest / size) * size;
    rest += select(0.0, size, rest < 0.0);
    rest = select(rest, 0.0, rest >= size || rest < 0.0);
    return select(select(rest, -rest, a < 0.0), a, abs(a) < size);
}

/// The remainder that is never negative.
fn modulo(x: f32, y: f32) -> f32 {
    let rest = remainder(x, y);
    return select(rest, min(rest + abs(y), abs(y) * 0.99999994), rest < 0.0);
}

/// Truncates, and wraps to 32 bits.
fn to_bits(x: f32) -> i32 {
    let size = abs(x);
    let wrapped = select(0.0, size - floor(size / 4294967296.0) * 4294967296.0, size < 1e20);
    let bits = bitcast<i32>(u32(wrapped));
    return select(bits, -bits, x < 0.0);
}

fn bit_and(a: f32, b: f32) -> f32 {
    return f32(to_bits(a) & to_bits(b));
}

fn bit_or(a: f32, b: f32) -> f32 {
    return f32(to_bits(a) | to_bits(b));
}

fn bit_xor(a: f32, b: f32) -> f32 {
    return f32(to_bits(a) ^ to_bits(b));
}

struct Range {
    start: f32,
    end: f32,
    inclusive: bool,
}

fn range_contains(range: Range, x: f32) -> bool {
    return range.start <= x && (x < range.end || (range.inclusive && x == range.end));
}

// Powers and logarithms

/// `pow` for a base of either sign, or zero. Small powers of whole numbers come out whole.
fn power(base: f32, exponent: f32) -> f32 {
    let is_whole = exponent == floor(exponent);
    var size = pow(abs(base), exponent);
    size = select(size, round(size), is_whole && exponent > 0.0 && base == floor(base));
    size = select(size, select(infinity(), 0.0, exponent > 0.0), base == 0.0);
    size = select(size, 1.0, exponent == 0.0 || abs(base) == 1.0);
    let mirrored = select(size, -size, fract(exponent * 0.5) == 0.5);
    return select(size, select(not_a_number(), mirrored, is_whole), base < 0.0);
}

fn cbrt(x: f32) -> f32 {
    let guess = sign(x) * exp2(log2(abs(x)) / 3.0);
    let refined = guess - (guess - x / (guess * guess)) / 3.0;
    return select(x, refined, x != 0.0 && is_finite(x));
}

fn hypot(x: f32, y: f32) -> f32 {
    let is_steep = abs(y) > abs(x);
    let long = abs(select(x, y, is_steep));
    let short = abs(select(y, x, is_steep));
    let ratio = select(short / long, 1.0, short == long);
    return long * sqrt(1.0 + ratio * ratio);
}

/// `exp(x) - 1`, by its series near zero.
fn expm1(x: f32) -> f32 {
    let tail = 1.0 / 120.0 + x * (1.0 / 720.0 + x * (1.0 / 5040.0 + x / 40320.0));
    let series = x + x * x * (0.5 + x * (1.0 / 6.0 + x * (1.0 / 24.0 + x * tail)));
    return select(exp(x) - 1.0, series, abs(x) < 0.5);
}

/// The series x + x^3/3 + x^5/5 + ... with `square` for x^2: `atanh`, or with its negative, `atan`.
fn odd_series(x: f32, square: f32) -> f32 {
    let tail = 1.0 / 9.0 + square * (1.0 / 11.0 + square * (1.0 / 13.0 + square * (1.0 / 15.0)));
    return x + x * square * (1.0 / 3.0 + square * (0.2 + square * (1.0 / 7.0 + square * tail)));
}

/// `log(1 + x)`, by a series near zero.
fn ln1p(x: f32) -> f32 {
    let ratio = x / (2.0 + x);
    return select(log(1.0 + x), 2.0 * odd_series(ratio, ratio * ratio), abs(x) < 0.5);
}

/// Powers of ten give whole numbers.
fn log10(x: f32) -> f32 {
    let value = log2(x) * 0.30102999566398120;
    let whole = round(value);
    return select(value, whole, abs(value - whole) < abs(whole) * 1.5e-7);
}

// Angles

/// `atan2` to full accuracy, and 0 at the origin.
fn arc_tan2(y: f32, x: f32) -> f32 {
    let is_steep = abs(y) > abs(x);
    let long = abs(select(x, y, is_steep));
    let short = abs(select(y, x, is_steep));
    let is_near_diagonal = short > long * 0.41421357;
    let rise = select(short, short - long, is_near_diagonal);
    let slope = select(rise / select(long, short + long, is_near_diagonal), 0.0, short == long);
    var angle = odd_series(slope, -slope * slope) + select(0.0, PI / 4.0, is_near_diagonal);
    angle = select(angle, PI / 2.0 - angle, is_steep);
    angle = select(angle, PI - angle, x < 0.0);
    return select(angle, -angle, y < 0.0);
}

fn arc_tan(x: f32) -> f32 {
    return arc_tan2(x, 1.0);
}

fn arc_sin(x: f32) -> f32 {
    return arc_tan2(x, sqrt((1.0 - x) * (1.0 + x)));
}

fn arc_cos(x: f32) -> f32 {
    return arc_tan2(sqrt((1.0 - x) * (1.0 + x)), x);
}

fn hyperbolic_sin(x: f32) -> f32 {
    let grown = expm1(abs(x));
    return sign(x) * select(0.5 * (grown + grown / (grown + 1.0)), exp(abs(x) - LN_2), abs(x) > 20.0);
}

fn hyperbolic_tan(x: f32) -> f32 {
    let grown = expm1(2.0 * x);
    return select(grown / (grown + 2.0), sign(x), abs(x) > 10.0);
}

fn area_sinh(x: f32) -> f32 {
    let size = abs(x);
    let near = ln1p(size + x * x / (1.0 + sqrt(1.0 + x * x)));
    return sign(x) * select(near, log(size) + LN_2, size > 1e4);
}

fn area_cosh(x: f32) -> f32 {
    let above = x - 1.0;
    return select(ln1p(above + sqrt(above) * sqrt(x + 1.0)), log(x) + LN_2, x > 1e4);
}

fn area_tanh(x: f32) -> f32 {
    return sign(x) * 0.5 * ln1p(2.0 * abs(x) / (1.0 - abs(x)));
}

/// The cosine and the sine of an angle in degrees. Quarter turns are exact.
fn direction(angle: f32) -> vec2f {
    let quarters = round(angle / 90.0);
    let rest = radians(angle - quarters * 90.0);
    let near = vec2f(cos(rest), sin(rest));
    let quadrant = i32(quarters);
    let turned = select(near, vec2f(-near.y, near.x), (quadrant & 1) != 0);
    return select(turned, -turned, (quadrant & 2) != 0);
}

// Vectors and colours

fn perp(v: vec2f) -> vec2f {
    return vec2f(-v.y, v.x);
}

fn angle_of(v: vec2f) -> f32 {
    return arc_tan2(v.y, v.x);
}

fn angle_between(a: vec2f, b: vec2f) -> f32 {
    return arc_tan2(a.x * b.y - a.y * b.x, dot(a, b));
}

/// The angle is in degrees.
fn turn(v: vec2f, angle: f32) -> vec2f {
    let to = direction(angle);
    return v * to.x + perp(v) * to.y;
}

fn polar(angle: f32, size: f32) -> vec2f {
    return vec2f(cos(angle), sin(angle)) * size;
}

/// The zero vector stays zero.
fn normalize_or_zero_vec2(v: vec2f) -> vec2f {
    let size = length(v);
    return v / select(1.0, size, size > 0.0);
}

fn with_length_vec2(v: vec2f, size: f32) -> vec2f {
    return normalize_or_zero_vec2(v) * size;
}

fn limit_length_vec2(v: vec2f, most: f32) -> vec2f {
    return select(v, with_length_vec2(v, max(most, 0.0)), length(v) > most);
}

/// The zero vector stays zero.
fn normalize_or_zero_vec3(v: vec3f) -> vec3f {
    let size = length(v);
    return v / select(1.0, size, size > 0.0);
}

fn with_length_vec3(v: vec3f, size: f32) -> vec3f {
    return normalize_or_zero_vec3(v) * size;
}

fn limit_length_vec3(v: vec3f, most: f32) -> vec3f {
    return select(v, with_length_vec3(v, max(most, 0.0)), length(v) > most);
}

/// The zero vector stays zero.
fn normalize_or_zero_vec4(v: vec4f) -> vec4f {
    let size = length(v);
    return v / select(1.0, size, size > 0.0);
}

fn with_length_vec4(v: vec4f, size: f32) -> vec4f {
    return normalize_or_zero_vec4(v) * size;
}

fn limit_length_vec4(v: vec4f, most: f32) -> vec4f {
    return select(v, with_length_vec4(v, max(most, 0.0)), length(v) > most);
}

// This is `distance` for two numbers.
fn separation(a: f32, b: f32) -> f32 {
    return abs(a - b);
}

fn with_alpha(color: vec4f, alpha: f32) -> vec4f {
    return vec4f(color.rgb, alpha);
}

fn stroke(width: f32) -> f32 {
    return max(width, 0.0);
}

/// The hue is in turns.
fn hsv(hue: f32, saturation: f32, value: f32) -> vec4f {
    let pure = saturate(abs(fract(hue + vec3f(0.0, 2.0 / 3.0, 1.0 / 3.0)) * 6.0 - 3.0) - 1.0);
    return vec4f(value * mix(vec3f(1.0), pure, saturation), 1.0);
}

fn hsva(hue: f32, saturation: f32, value: f32, alpha: f32) -> vec4f {
    return vec4f(hsv(hue, saturation, value).rgb, alpha);
}

/// The hue is in turns.
fn hsl(hue: f32, saturation: f32, lightness: f32) -> vec4f {
    let chroma = saturation * 2.0 * min(lightness, 1.0 - lightness);
    return vec4f(lightness + chroma * (hsv(hue, 1.0, 1.0).rgb - 0.5), 1.0);
}

fn hsla(hue: f32, saturation: f32, lightness: f32, alpha: f32) -> vec4f {
    return vec4f(hsl(hue, saturation, lightness).rgb, alpha);
}

/// The hue is in turns.
fn to_hsv(color: vec4f) -> vec3f {
    let c = saturate(color.rgb);
    let value = max(max(c.r, c.g), c.b);
    let chroma = value - min(min(c.r, c.g), c.b);
    var sector = select(vec2f(4.0, c.r - c.g), vec2f(2.0, c.b - c.r), value == c.g);
    sector = select(sector, vec2f(select(0.0, 6.0, c.g < c.b), c.g - c.b), value == c.r);
    let divisors = select(vec2f(1.0), vec2f(chroma, value), chroma > 0.0);
    return vec3f((sector.x + sector.y / divisors.x) / 6.0, chroma / divisors.y, value);
}

/// The weights are those of Rec. 709, arranged so that a grey's answer is exact.
fn luminance(color: vec4f) -> f32 {
    return color.g + 0.2126 * (color.r - color.g) + 0.0722 * (color.b - color.g);
}

/// The hue is in degrees. The matrices are those of Björn Ottosson's Oklab.
fn oklch(lightness: f32, chroma: f32, hue: f32) -> vec4f {
    let ab = chroma * direction(hue);
    let roots = lightness + ab.x * vec3f(0.3963377774, -0.1055613458, -0.0894841775)
        + ab.y * vec3f(0.2158037573, -0.0638541728, -1.291485548);
    let cones = roots * roots * roots;
    let light = saturate(cones.x * vec3f(4.0767416621, -1.2684380046, -0.0041960863)
        + cones.y * vec3f(-3.3077115913, 2.6097574011, -0.7034186147)
        + cones.z * vec3f(0.2309699292, -0.3413193965, 1.707614701));
    let curved = 1.055 * pow(light, vec3f(1.0 / 2.4)) - 0.055;
    return vec4f(select(curved, 12.92 * light, light <= vec3f(0.0031308)), 1.0);
}

fn oklcha(lightness: f32, chroma: f32, hue: f32, alpha: f32) -> vec4f {
    return vec4f(oklch(lightness, chroma, hue).rgb, alpha);
}

/// The hue is in degrees.
fn to_oklch(color: vec4f) -> vec3f {
    let c = saturate(color.rgb);
    let light = select(pow((c + 0.055) / 1.055, vec3f(2.4)), c / 12.92, c <= vec3f(0.04045));
    let cones = light.r * vec3f(0.4122214708, 0.2119034982, 0.0883024619)
        + light.g * vec3f(0.5363325363, 0.6806995451, 0.2817188376)
        + light.b * vec3f(0.0514459929, 0.1073969566, 0.6299787005);
    let lab = cbrt(cones.x) * vec3f(0.2104542553, 1.9779984951, 0.0259040371)
        + cbrt(cones.y) * vec3f(0.793617785, -2.428592205, 0.7827717662)
        + cbrt(cones.z) * vec3f(-0.0040720468, 0.4505937099, -0.808675766);
    let chroma = length(lab.yz);
    let hue = degrees(arc_tan2(lab.z, lab.y));
    return vec3f(lab.x, select(vec2f(chroma, select(hue, hue + 360.0, hue < 0.0)), vec2f(0.0), chroma < 4e-6));
}

// Hashes and noise

const HASH_SEED: u32 = 0x9e3779b9u;

/// Stirs the bits of one coordinate into a hash.
fn stir(state: u32, coordinate: f32) -> u32 {
    let bits = bitcast<u32>(coordinate);
    var mixed = state ^ select(bits, 0u, bits == 0x80000000u);
    mixed = (mixed ^ (mixed >> 16u)) * 0x21f0aaadu;
    mixed = (mixed ^ (mixed >> 15u)) * 0x735a2d97u;
    return mixed ^ (mixed >> 15u);
}

/// The top 24 bits as a number in [0, 1).
fn fraction(state: u32) -> f32 {
    return f32(state >> 8u) / 16777216.0;
}

fn hash(x: f32) -> f32 {
    return fraction(stir(HASH_SEED, x));
}

fn hash_vec2(p: vec2f) -> f32 {
    return fraction(stir(stir(HASH_SEED, p.x), p.y));
}

fn hash_vec3(p: vec3f) -> f32 {
    return fraction(stir(stir(stir(HASH_SEED, p.x), p.y), p.z));
}

fn hash_vec4(p: vec4f) -> f32 {
    return fraction(stir(stir(stir(stir(HASH_SEED, p.x), p.y), p.z), p.w));
}

/// Eases with no jump in slope or curvature.
fn quintic(t: f32) -> f32 {
    return t * t * t * (t * (t * 6.0 - 15.0) + 10.0);
}

fn noise_line(state: u32, x: f32) -> f32 {
    let cell = floor(x);
    return mix(fraction(stir(state, cell)), fraction(stir(state, cell + 1.0)), quintic(x - cell));
}

fn noise_plane(state: u32, p: vec2f) -> f32 {
    let cell = floor(p.x);
    return mix(noise_line(stir(state, cell), p.y), noise_line(stir(state, cell + 1.0), p.y), quintic(p.x - cell));
}

fn noise(x: f32) -> f32 {
    return noise_line(HASH_SEED, x);
}

fn noise_vec2(p: vec2f) -> f32 {
    return noise_plane(HASH_SEED, p);
}

fn noise_vec3(p: vec3f) -> f32 {
    let cell = floor(p.x);
    let near = noise_plane(stir(HASH_SEED, cell), p.yz);
    let far = noise_plane(stir(HASH_SEED, cell + 1.0), p.yz);
    return mix(near, far, quintic(p.x - cell));
}

fn noise_xy(x: f32, y: f32) -> f32 {
    return noise_vec2(vec2f(x, y));
}

fn noise_xyz(x: f32, y: f32, z: f32) -> f32 {
    return noise_vec3(vec3f(x, y, z));
}

/// A vector that is never zero, from the bytes of a hash. The cubic spreads its directions evenly.
fn simplex_gradient(state: u32) -> vec4f {
    let even = (vec4f((vec4u(state) >> vec4u(0u, 8u, 16u, 24u)) & vec4u(255u)) - 127.5) / 128.0;
    return even * (1.0 + 0.625 * even * even);
}

fn simplex_corner_vec2(cell: vec2f, from_cell: vec2f, steps: vec2f) -> f32 {
    let corner = cell + steps;
    let offset = from_cell - steps + (steps.x + steps.y) * 0.211324865405;
    let falloff = max(0.5 - dot(offset, offset), 0.0);
    let slope = simplex_gradient(stir(stir(HASH_SEED, corner.x), corner.y)).xy;
    return falloff * falloff * falloff * dot(normalize(slope), offset);
}

/// Simplex noise, from -1 to 1.
fn simplex_vec2(p: vec2f) -> f32 {
    let cell = floor(p + (p.x + p.y) * 0.366025403784);
    let offset = p - cell + (cell.x + cell.y) * 0.211324865405;
    let ahead = step(offset.y, offset.x);
    let first = vec2f(ahead, 1.0 - ahead);
    let sum = simplex_corner_vec2(cell, offset, vec2f(0.0))
        + simplex_corner_vec2(cell, offset, first)
        + simplex_corner_vec2(cell, offset, vec2f(1.0));
    return sum * 32.99;
}

fn simplex_corner_vec3(cell: vec3f, from_cell: vec3f, steps: vec3f) -> f32 {
    let corner = cell + steps;
    let offset = from_cell - steps + (steps.x + steps.y + steps.z) * 0.166666666667;
    let falloff = max(0.5 - dot(offset, offset), 0.0);
    let slope = simplex_gradient(stir(stir(stir(HASH_SEED, corner.x), corner.y), corner.z)).xyz;
    return falloff * falloff * falloff * dot(normalize(slope), offset);
}

/// Simplex noise, from -1 to 1.
fn simplex_vec3(p: vec3f) -> f32 {
    let cell = floor(p + (p.x + p.y + p.z) * 0.333333333333);
    let offset = p - cell + (cell.x + cell.y + cell.z) * 0.166666666667;
    let wins = step(offset.yzz, offset.xxy);
    let rank = vec3f(wins.x + wins.y, 1.0 - wins.x + wins.z, 2.0 - wins.y - wins.z);
    let sum = simplex_corner_vec3(cell, offset, vec3f(0.0))
        + simplex_corner_vec3(cell, offset, saturate(rank - 1.0))
        + simplex_corner_vec3(cell, offset, saturate(rank))
        + simplex_corner_vec3(cell, offset, vec3f(1.0));
    return sum * 37.83;
}

fn simplex_corner_vec4(cell: vec4f, from_cell: vec4f, steps: vec4f) -> f32 {
    let corner = cell + steps;
    let offset = from_cell - steps + (steps.x + steps.y + steps.z + steps.w) * 0.138196601125;
    let falloff = max(0.5 - dot(offset, offset), 0.0);
    let slope = simplex_gradient(stir(stir(stir(stir(HASH_SEED, corner.x), corner.y), corner.z), corner.w));
    return falloff * falloff * falloff * dot(normalize(slope), offset);
}

/// Simplex noise, from -1 to 1.
fn simplex_vec4(p: vec4f) -> f32 {
    let cell = floor(p + (p.x + p.y + p.z + p.w) * 0.309016994375);
    let offset = p - cell + (cell.x + cell.y + cell.z + cell.w) * 0.138196601125;
    let x_wins = step(offset.yzw, offset.xxx);
    let wins = step(offset.zww, offset.yyz);
    let among_rest = vec3f(wins.x + wins.y, 1.0 - wins.x + wins.z, 2.0 - wins.y - wins.z);
    let rank = vec4f(x_wins.x + x_wins.y + x_wins.z, among_rest + 1.0 - x_wins);
    let sum = simplex_corner_vec4(cell, offset, vec4f(0.0))
        + simplex_corner_vec4(cell, offset, saturate(rank - 2.0))
        + simplex_corner_vec4(cell, offset, saturate(rank - 1.0))
        + simplex_corner_vec4(cell, offset, saturate(rank))
        + simplex_corner_vec4(cell, offset, vec4f(1.0));
    return sum * 41.4;
}

fn simplex_xy(x: f32, y: f32) -> f32 {
    return simplex_vec2(vec2f(x, y));
}

fn simplex_xyz(x: f32, y: f32, z: f32) -> f32 {
    return simplex_vec3(vec3f(x, y, z));
}

// Matrices. Angles are in degrees.

fn mat2_rotate(angle: f32) -> mat2x2f {
    let to = direction(angle);
    return mat2x2f(to.x, to.y, -to.y, to.x);
}

fn mat3_translate(dx: f32, dy: f32) -> mat3x3f {
    return mat3x3f(1.0, 0.0, 0.0, 0.0, 1.0, 0.0, dx, dy, 1.0);
}

fn mat3_translate_vec2(by: vec2f) -> mat3x3f {
    return mat3_translate(by.x, by.y);
}

fn mat3_rotate(angle: f32) -> mat3x3f {
    let to = direction(angle);
    return mat3x3f(to.x, to.y, 0.0, -to.y, to.x, 0.0, 0.0, 0.0, 1.0);
}

fn mat3_scale(sx: f32, sy: f32) -> mat3x3f {
    return mat3x3f(sx, 0.0, 0.0, 0.0, sy, 0.0, 0.0, 0.0, 1.0);
}

fn mat4_translate(x: f32, y: f32, z: f32) -> mat4x4f {
    return mat4x4f(1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, x, y, z, 1.0);
}

fn mat4_scale(x: f32, y: f32, z: f32) -> mat4x4f {
    return mat4x4f(x, 0.0, 0.0, 0.0, 0.0, y, 0.0, 0.0, 0.0, 0.0, z, 0.0, 0.0, 0.0, 0.0, 1.0);
}

fn mat4_rotate_x(angle: f32) -> mat4x4f {
    let to = direction(angle);
    return mat4x4f(1.0, 0.0, 0.0, 0.0, 0.0, to.x, to.y, 0.0, 0.0, -to.y, to.x, 0.0, 0.0, 0.0, 0.0, 1.0);
}

fn mat4_rotate_y(angle: f32) -> mat4x4f {
    let to = direction(angle);
    return mat4x4f(to.x, 0.0, -to.y, 0.0, 0.0, 1.0, 0.0, 0.0, to.y, 0.0, to.x, 0.0, 0.0, 0.0, 0.0, 1.0);
}

fn mat4_rotate_z(angle: f32) -> mat4x4f {
    let to = direction(angle);
    return mat4x4f(to.x, to.y, 0.0, 0.0, -to.y, to.x, 0.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 1.0);
}

fn inverse_mat2(m: mat2x2f) -> mat2x2f {
    return mat2x2f(m[1].y, -m[0].y, -m[1].x, m[0].x) * (1.0 / determinant(m));
}

fn inverse_mat3(m: mat3x3f) -> mat3x3f {
    let rows = mat3x3f(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]));
    return transpose(rows) * (1.0 / dot(m[0], rows[0]));
}

fn inverse_mat4(m: mat4x4f) -> mat4x4f {
    let s = cross(m[0].xyz, m[1].xyz);
    let t = cross(m[2].xyz, m[3].xyz);
    let u = m[0].xyz * m[1].w - m[1].xyz * m[0].w;
    let v = m[2].xyz * m[3].w - m[3].xyz * m[2].w;
    let first = vec4f(cross(m[1].xyz, v) + t * m[1].w, -dot(m[1].xyz, t));
    let second = vec4f(cross(v, m[0].xyz) - t * m[0].w, dot(m[0].xyz, t));
    let third = vec4f(cross(m[3].xyz, u) + s * m[3].w, -dot(m[3].xyz, s));
    let fourth = vec4f(cross(u, m[2].xyz) - s * m[2].w, dot(m[2].xyz, s));
    return transpose(mat4x4f(first, second, third, fourth)) * (1.0 / (dot(s, v) + dot(t, u)));
}

// A transform is an offset, a scale and an angle in degrees.

fn transform_move(t: vec4f, dx: f32, dy: f32) -> vec4f {
    return vec4f(t.x + dx, t.y + dy, t.zw);
}

fn transform_move_by(t: vec4f, by: vec2f) -> vec4f {
    return vec4f(t.xy + by, t.zw);
}

fn transform_scale(t: vec4f, factor: f32) -> vec4f {
    return vec4f(t.xy, t.z * factor, t.w);
}

fn transform_rotate(t: vec4f, angle: f32) -> vec4f {
    return vec4f(t.xyz, t.w + angle);
}
