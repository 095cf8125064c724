//! Images and layers against the same passes written by hand. Both sides draw and read back 1024 x 1024 pixels.

use rustle_gpu::{Options, Script, Sketch};
use wgpu::TextureFormat;

use crate::BenchResult;
use crate::hand_written::{HandWritten, PassSpec};
use crate::twins::TwinTable;

const FRAMES: u32 = 60;
const SIZE: [u32; 2] = [1024, 1024];
const TARGET: f64 = 1.1;

pub fn run() -> BenchResult {
    let mut table = TwinTable::new("Passes", FRAMES)?;
    let start = |name, source| Sketch::start(&Script::compile(name, source)?, &Options::default(), Box::new(()));
    let twin_of = |table: &TwinTable, passes: &str| {
        let wgsl = [include_str!("../passes/frame.wgsl"), passes].concat();
        HandWritten::new(table.renderer.device(), table.renderer.queue(), &wgsl, SIZE)
    };

    let mut twin = twin_of(&table, include_str!("../passes/reaction.wgsl"));
    add_reaction(&mut twin)?;
    table.row(
        "reaction",
        start("reaction", include_str!("../passes/reaction.rustle"))?,
        |_| twin.draw(&[0]),
        TARGET,
    )?;

    let mut twin = twin_of(&table, include_str!("../passes/glow.wgsl"));
    add_glow(&mut twin);
    let draw = |frame| twin.draw(&[(frame as f32 / 60.0).to_bits()]);
    table.row("glow", start("glow", include_str!("../passes/glow.rustle"))?, draw, TARGET)
}

/// Eight steps between two textures, and a pass that colours the result.
fn add_reaction(twin: &mut HandWritten) -> BenchResult {
    let fields = [(); 2].map(|()| twin.texture(SIZE, TextureFormat::Rgba32Float));
    twin.add(&PassSpec::covering("seed", &[], &fields[0]));
    twin.run_once()?;
    for step in 0..8 {
        twin.add(&PassSpec::covering("react", &[&fields[step % 2]], &fields[1 - step % 2]));
    }
    twin.add(&PassSpec::covering("show", &[&fields[0]], &twin.picture.clone()));
    Ok(())
}

/// Discs on a layer, the four steps of a wide blur, and a composite.
fn add_glow(twin: &mut HandWritten) {
    // `SMALL` in `glow.wgsl`.
    const SMALL: u32 = 105;
    let [full, _] = SIZE;
    // Half floats are enough for this scene, and on lavapipe they are a little quicker than whole ones.
    let format = TextureFormat::Rgba16Float;
    let [scene, narrow, small, wide, glow] =
        [SIZE, [SMALL, full], [SMALL, SMALL], [full, SMALL], SIZE].map(|size| twin.texture(size, format));
    twin.add(&PassSpec { vertex: "place_disc", fragment: "shade_disc", sources: &[], target: &scene, quads: 1000 });
    twin.add(&PassSpec::covering("shrink_across", &[&scene], &narrow));
    twin.add(&PassSpec::covering("shrink_down", &[&narrow], &small));
    twin.add(&PassSpec::covering("enlarge_across", &[&small], &wide));
    twin.add(&PassSpec::covering("enlarge_down", &[&wide], &glow));
    twin.add(&PassSpec::covering("composite", &[&scene, &glow], &twin.picture.clone()));
}
