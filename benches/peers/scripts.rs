//! The VM against Lua. Each figure is the least CPU time of a whole process, start-up and compiling included.

use crate::BenchResult;
use crate::process::{command, run as run_process};
use crate::report::{Table, interleaved, milliseconds, minimum, with_target};

/// Each script, with enough frames to make start-up negligible.
const SCRIPTS: [(&str, u32); 4] = [("calls", 100), ("escape", 100), ("field", 60), ("flock", 400)];
const PEERS: [&str; 3] = ["lua5.4", "luajit -joff", "luajit"];
const ROUNDS: usize = 5;
/// How far the sums may differ, relatively. They are not equal, because LuaJIT has a sine of its own.
const TOLERANCE: f64 = 1e-9;

pub fn run() -> BenchResult {
    let table = Table::new([
        ("Script", 10),
        ("Rustle", 10),
        ("Lua 5.4", 10),
        ("LuaJIT -joff", 10),
        ("LuaJIT", 10),
        ("Over Lua 5.4", 17),
        ("Over -joff", 15),
        ("Over the JIT", 0),
    ]);
    let mut means = [1.0; PEERS.len()];
    for (name, frames) in SCRIPTS {
        let times @ [own, peers @ ..] = &least_times(name, frames)?;
        let ratios = peers.map(|peer| own / peer);
        for (mean, ratio) in means.iter_mut().zip(ratios) {
            *mean *= ratio.powf(1.0 / SCRIPTS.len() as f64);
        }
        let [own, lua, interpreter, jit] = times.map(milliseconds);
        let [over_lua, over_interpreter, over_jit] = ratios.map(|ratio| format!("{ratio:.2}"));
        table.row([name.into(), own, lua, interpreter, jit, over_lua, over_interpreter, over_jit]);
    }
    let [over_lua, over_interpreter, over_jit] = means;
    let blank = String::new;
    table.row([
        "geom. mean".into(),
        blank(),
        blank(),
        blank(),
        blank(),
        with_target(over_lua, 0.6),
        with_target(over_interpreter, 1.0),
        format!("{over_jit:.2}"),
    ]);
    Ok(())
}

/// A dictionary of 100,000 keys against a table. Each kind of key must meet the target by itself.
pub fn run_dictionaries() -> BenchResult {
    const FRAMES: u32 = 30;
    let table = Table::new([
        ("Keys", 10),
        ("Rustle", 10),
        ("Lua 5.4", 10),
        ("LuaJIT -joff", 10),
        ("LuaJIT", 10),
        ("Over -joff", 0),
    ]);
    for keys in ["numbers", "strings"] {
        let times @ [own, _, interpreter, _] = least_times(&format!("dict_{keys}"), FRAMES)?;
        let ratio = with_target(own / interpreter, 1.0);
        let [own, lua, interpreter, jit] = times.map(milliseconds);
        table.row([keys.into(), own, lua, interpreter, jit, ratio]);
    }
    Ok(())
}

/// Our time for a script and then each peer's, once all have given the same sum.
fn least_times(name: &str, frames: u32) -> BenchResult<[f64; 4]> {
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
    Ok(interleaved(ROUNDS, time)?.map(minimum))
}
