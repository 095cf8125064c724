//! Hashes and noise.

use std::array::from_fn;

use super::Cpu::{Pure, Script};
use super::maths::{floor, lerp};
use super::vectors::dot;
use super::{Builtin, ParamRole, row};

pub fn rows() -> Vec<Builtin> {
    let noise_body = Pure(|point, out| out[0] = noise(SEED, point));
    let simplex_body = Pure(|point, out| {
        out[0] = match *point {
            [x, y] => simplex([x, y]),
            [x, y, z] => simplex([x, y, z]),
            _ => simplex([point[0], point[1], point[2], point[3]]),
        }
    });
    vec![
        row("hash(x: F) -> float", "A fixed random-looking number in [0, 1), the same on both processors.", Pure(hash))
            .helper("hash"),
        row("noise(x: float) -> float", "Smooth noise in [0, 1], with features about 1 apart.", noise_body)
            .helper("noise"),
        row("noise(p: vec2) -> float", "Smooth noise over a plane.", noise_body).helper("noise"),
        row("noise(p: vec3) -> float", "Smooth noise in space. Time makes a good z.", noise_body).helper("noise"),
        row("noise(x: float, y: float) -> float", "`noise(vec2(x, y))`", noise_body).helper("noise_xy"),
        row("noise(x: float, y: float, z: float) -> float", "`noise(vec3(x, y, z))`", noise_body).helper("noise_xyz"),
        row(
            "simplex(p: V) -> float",
            "Smooth noise in [-1, 1] that favours no direction, with features about 1 apart.",
            simplex_body,
        )
        .helper("simplex"),
        row("simplex(x: float, y: float) -> float", "`simplex(vec2(x, y))`", simplex_body).helper("simplex_xy"),
        row("simplex(x: float, y: float, z: float) -> float", "`simplex(vec3(x, y, z))`", simplex_body)
            .helper("simplex_xyz"),
        row(
            "fbm(p: V, octaves: float) -> float",
            "Up to 16 layers of `simplex`, each twice as fine and half as strong as the last, in [-1, 1]. A fraction \
             of an octave fades it in.",
            // The shift keeps the octaves' lattices from meeting at the origin, where each is zero.
            Script(
                "let count = clamp(octaves, 1, 16)  let sum = 0  let total = 0  let amplitude = 1
                for octave in 0..count {
                    let weight = amplitude * min(count - octave, 1)
                    sum += weight * simplex(p)  total += weight
                    p = p * 2 + 5.3125  amplitude *= 0.5
                }
                return sum / total",
            ),
        )
        .role(1, ParamRole::Position),
    ]
}

const SEED: u32 = 0x9e37_79b9;

/// Mixes one coordinate into a hash. It uses the f32 bits, so that the GPU gets the same answer.
fn mix_in(state: u32, coordinate: f64) -> u32 {
    let bits = if coordinate as f32 == 0.0 { 0 } else { (coordinate as f32).to_bits() };
    let mut mixed = state ^ bits;
    mixed = (mixed ^ mixed >> 16).wrapping_mul(0x21f0_aaad);
    mixed = (mixed ^ mixed >> 15).wrapping_mul(0x735a_2d97);
    mixed ^ mixed >> 15
}

/// The top 24 bits as a fraction, which f32 holds exactly.
fn fraction(state: u32) -> f64 {
    f64::from(state >> 8) / f64::from(1 << 24)
}

fn hash(point: &[f64], out: &mut [f64]) {
    out[0] = fraction(point.iter().copied().fold(SEED, mix_in));
}

/// Value noise: the hashes of the surrounding whole points, blended with a quintic so that slopes are smooth too.
fn noise(state: u32, point: &[f64]) -> f64 {
    let Some((&x, rest)) = point.split_first() else { return fraction(state) };
    let cell = floor(x);
    let t = x - cell;
    lerp(
        noise(mix_in(state, cell), rest),
        noise(mix_in(state, cell + 1.0), rest),
        t * t * t * (t * (t * 6.0 - 15.0) + 10.0),
    )
}

/// For 2, 3 and 4 dimensions: just under the reciprocal of the most that the corners of a simplex can add up to, which
/// they do when each gradient points at the sample.
const SIMPLEX_SCALES: [f64; 3] = [32.99, 37.83, 41.4];

/// Perlin's simplex noise. Skewing space turns its lattice of simplices into cubes, and the order of a point's
/// coordinates within its cube says which simplex it is in.
fn simplex<const N: usize>(point: [f64; N]) -> f64 {
    let root = (N as f64 + 1.0).sqrt();
    let (skew, unskew) = ((root - 1.0) / N as f64, (1.0 - root.recip()) / N as f64);
    let shift = point.iter().sum::<f64>() * skew;
    let cell = point.map(|x| floor(x + shift));
    let shift_back = cell.iter().sum::<f64>() * unskew;
    let offset: [f64; N] = from_fn(|axis| point[axis] - cell[axis] + shift_back);
    // The path from the cube's first corner to its last steps along the axis of the largest offset first.
    let goes_before = |a: usize, b: usize| if a < b { offset[a] >= offset[b] } else { offset[a] > offset[b] };
    let turns: [usize; N] = from_fn(|axis| (0..N).filter(|&other| goes_before(other, axis)).count());
    let corner = |steps: usize| {
        let step = turns.map(|turn| f64::from(turn < steps));
        let offset: [f64; N] = from_fn(|axis| offset[axis] - step[axis] + steps as f64 * unskew);
        let falloff = 0.5 - dot(&offset, &offset);
        if falloff <= 0.0 {
            return 0.0;
        }
        let gradient = gradient::<N>((0..N).map(|axis| cell[axis] + step[axis]).fold(SEED, mix_in));
        falloff * falloff * falloff * dot(&gradient, &offset) / dot(&gradient, &gradient).sqrt()
    };
    (0..=N).map(corner).sum::<f64>() * SIMPLEX_SCALES[N - 2]
}

/// A vector that is never zero, from one byte of a hash for each axis. Even components would favour the diagonals, so
/// a cubic bends them toward a normal distribution, which favours no direction.
fn gradient<const N: usize>(state: u32) -> [f64; N] {
    from_fn(|axis| {
        let even = (f64::from(state.to_le_bytes()[axis]) - 127.5) / 128.0;
        even * (1.0 + 0.625 * even * even)
    })
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use super::{SIMPLEX_SCALES, simplex};

    /// Climbs to the worst case, in which every gradient points at the sample.
    #[test]
    fn no_choice_of_gradients_takes_simplex_noise_past_one() {
        let mut rng = fastrand::Rng::with_seed(1);
        for (size, scale) in (2..=4).zip(SIMPLEX_SCALES) {
            let unskew = (1.0 - (size as f64 + 1.0).sqrt().recip()) / size as f64;
            let worst_at = |point: &[f64]| -> f64 {
                let corner = |steps: usize| {
                    let gap = |axis: usize| point[axis] - f64::from(axis < steps) + steps as f64 * unskew;
                    let distance = (0..size).map(gap).fold(0.0, f64::hypot);
                    (0.5 - distance * distance).max(0.0).powi(3) * distance
                };
                (0..=size).map(corner).sum()
            };
            let mut peak = 0.0f64;
            for _ in 0..20 {
                let mut point: Vec<f64> = (0..size).map(|_| rng.f64() * 0.5).collect();
                for round in 0..400 {
                    let next: Vec<f64> = point.iter().map(|x| x + (rng.f64() - 0.5) * 0.98f64.powi(round)).collect();
                    if worst_at(&next) > worst_at(&point) {
                        point = next;
                    }
                }
                peak = peak.max(worst_at(&point) * scale);
            }
            assert!((0.999..1.0).contains(&peak), "in {size} dimensions the peak is {peak}");
        }
    }

    /// Walks in small steps, in which a seam between simplices would show as a jump.
    #[test]
    fn simplex_noise_has_no_seams() {
        fn steepest<const N: usize>() -> f64 {
            let at = |step: u32| simplex::<N>(from_fn(|axis| f64::from(step) * [1e-3, -7e-4, 3e-4, 5e-4][axis] - 3.0));
            (0..10_000).map(|step| (at(step + 1) - at(step)).abs() / 1e-3).fold(0.0, f64::max)
        }
        for slope in [steepest::<2>(), steepest::<3>(), steepest::<4>()] {
            assert!((2.0..8.0).contains(&slope), "{slope}");
        }
    }
}
