//! The VM against Lua. Each figure is the least CPU time of a whole process, start-up and compiling included.

use crate::Outcome;
use crate::process::{command, run as run_process};
use crate::report::{Table, against, in_turns, least, milliseconds};

/// Each with frames enough to dwarf start-up.
const SCRIPTS: [(&str, u32); 4] = [("calls", 100), ("escape", 100), ("field", 60), ("flock", 400)];
const PEERS: [&str; 3] = ["lua5.4", "luajit -joff", "luajit"];
const ROUNDS: usize = 5;
/// LuaJIT has a sine of its own.
const TOLERANCE: f64 = 1e-9;

pub fn run() -> Outcome {
    let times = ["Script", "Rustle", "Lua 5.4", "LuaJIT -joff", "LuaJIT"].map(|heading| (heading, 10));
    let [a, b, c, d, e] = times;
    let table = Table::new([a, b, c, d, e, ("Over Lua 5.4", 17), ("Over -joff", 15), ("Over the JIT", 0)]);
    let mut means = [1.0; PEERS.len()];
    for (name, frames) in SCRIPTS {
        let ours = || run_process(&mut command(&format!("rustle eval scripts/{name}.rustle --frames {frames}")));
        let theirs = |peer: &str| run_process(&mut command(&format!("{peer} scripts/{name}.lua {frames}")));
        let sum = ours()?.number("/state/sum")?;
        for peer in PEERS {
            let other: f64 = theirs(peer)?.stdout.trim().parse()?;
            if !(1.0 - TOLERANCE..=1.0 + TOLERANCE).contains(&(other / sum)) {
                return Err(format!("{name} sums to {sum}, but to {other} in {peer}").into());
            }
        }

        let time = |who: usize| Ok(if who == 0 { ours() } else { theirs(PEERS[who - 1]) }?.cpu_ms);
        let times @ [own, peers @ ..] = &in_turns::<_, 4>(ROUNDS, time)?.map(least);
        let ratios = peers.map(|peer| own / peer);
        means.iter_mut().zip(ratios).for_each(|(mean, ratio)| *mean *= ratio.powf(1.0 / SCRIPTS.len() as f64));
        let [a, b, c, d] = times.map(milliseconds);
        let [e, f, g] = ratios.map(|ratio| format!("{ratio:.2}"));
        table.row([name.into(), a, b, c, d, e, f, g]);
    }
    let [a, b, c, d] = Default::default();
    let [lua, interpreter, jit] = means;
    table.row(["geom. mean".into(), a, b, c, d, against(lua, 0.6), against(interpreter, 1.0), format!("{jit:.2}")]);
    Ok(())
}
