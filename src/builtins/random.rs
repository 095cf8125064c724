//! Random numbers. Recordings replay by seed, so what each of these takes from the sequence must never change.

use std::f64::consts::TAU;

use super::Cpu::Native;
use super::ResultRole::Between;
use super::maths::lerp;
use super::{Builtin, Effect, NativeCall, ParamRole, World, row};
use crate::heap::Fault;

pub fn rows() -> Vec<Builtin> {
    vec![
        row(
            "random() -> float",
            "The next random number in [0, 1). `--seed` picks the sequence.",
            Native(|call| random(call, 0.0, 1.0)),
        )
        .effect(Effect::Random),
        row("random(b: float) -> float", "`random(0, b)`", Native(|call| random(call, 0.0, call.args[0])))
            .gives(Between(0, 0))
            .effect(Effect::Random),
        row(
            "random(a: float, b: float) -> float",
            "The next random number from `a` up to `b`.",
            Native(|call| random(call, call.args[0], call.args[1])),
        )
        .gives(Between(0, 1))
        .effect(Effect::Random),
        row("random(values: list[T]) -> T", "One element, picked at random. An empty list is an error.", Native(pick))
            .effect(Effect::Random),
        row(
            "gaussian(mean: float, deviation: float) -> float",
            "The next random number from a bell curve. Two in three lie within one deviation of the mean.",
            Native(|call| gaussian(call, call.args[0], call.args[1])),
        )
        .effect(Effect::Random),
        row("gaussian() -> float", "`gaussian(0, 1)`", Native(|call| gaussian(call, 0.0, 1.0))).effect(Effect::Random),
        row("list[T].shuffle()", "Puts the elements in a random order, in place.", Native(shuffle))
            .effect(Effect::Shuffles),
        row("seed(n: float)", "Restarts the random numbers, with the sequence that `--seed n` gives.", Native(seed))
            .effect(Effect::Random)
            .role(0, ParamRole::Position),
    ]
}

/// The next number in [0, 1), by SplitMix64.
fn next(world: &mut World) -> f64 {
    let state = &mut world.random_state;
    *state = state.wrapping_add(0x9e37_79b9_7f4a_7c15);
    let mut mixed = (*state ^ *state >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    ((mixed ^ mixed >> 31) >> 11) as f64 / (1u64 << 53) as f64
}

fn next_index(world: &mut World, count: usize) -> usize {
    (next(world) * count as f64) as usize
}

fn random(call: &mut NativeCall, from: f64, to: f64) -> Result<(), Fault> {
    let fraction = next(call.world);
    call.set_result(lerp(from, to, fraction))
}

fn pick(call: &mut NativeCall) -> Result<(), Fault> {
    let mut elements = call.heap.slots(call.args[0]).chunks(call.out.len());
    let picked = elements.nth(next_index(call.world, elements.len()));
    call.out.copy_from_slice(picked.ok_or(Fault::new("`random` cannot pick from an empty list"))?);
    Ok(())
}

/// The Box-Muller transform.
fn gaussian(call: &mut NativeCall, mean: f64, deviation: f64) -> Result<(), Fault> {
    let radius = (-2.0 * (1.0 - next(call.world)).ln()).sqrt();
    let angle = TAU * next(call.world);
    call.set_result(mean + deviation * radius * angle.cos())
}

/// The Fisher-Yates shuffle.
fn shuffle(call: &mut NativeCall) -> Result<(), Fault> {
    let width = call.element().slots();
    let slots = call.heap.slots_mut(call.args[0]);
    for last in (1..slots.len() / width).rev() {
        let other = next_index(call.world, last + 1);
        for slot in 0..width {
            slots.swap(last * width + slot, other * width + slot);
        }
    }
    Ok(())
}

fn seed(call: &mut NativeCall) -> Result<(), Fault> {
    let number = call.args[0];
    // A number that `--seed` cannot take, such as 0.5, still gets a sequence of its own. NaN has no fixed bits.
    let seed = if number as u64 as f64 == number || number.is_nan() { number as u64 } else { number.to_bits() };
    call.world.random_state = seed;
    call.world.script_seed = Some(seed);
    Ok(())
}
