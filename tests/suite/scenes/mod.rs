//! Generated scenes must come out right on the GPU, on the reference renderer and in SVG.
//!
//! `RUSTLE_SCENES` says how many to try and `RUSTLE_FIRST_SCENE` the first seed. If `RUSTLE_SCENES_DIR` names a
//! folder, each shrunk script and its pictures are saved there.

mod blur;
mod checks;
mod draw;
mod generator;
mod model;
mod scene;
mod script;
mod shrink;
mod stroke;
mod tolerance;

use glam::{DVec2, dvec2, uvec2};
use std::collections::BTreeMap;
use std::fs::{self, File};
use std::ops::Range;
use std::path::Path;
use std::time::Instant;

use checks::{Check, Examiner, Failure, Test};
use draw::{Renderer, Studio};
use scene::{Blend, Cap, Geometry, Mode, Origin, Scene, Shape, Style};
use script::script;
use strum::VariantArray;

const QUICK_BATCH: u64 = 36;

fn seeds() -> Range<u64> {
    let setting = |name, default| std::env::var(name).map_or(default, |text| text.parse::<u64>().unwrap());
    let first = setting("RUSTLE_FIRST_SCENE", 0);
    first..first + setting("RUSTLE_SCENES", QUICK_BATCH)
}

/// The failures of one test on one kind of scene.
struct Group {
    count: usize,
    /// The one with the shortest script, and its seed.
    smallest: (u64, Failure),
}

/// Sorts failures that may share a cause. Tests of a whole scene are of colour, so its shapes do not tell them apart.
fn kind(check: Check, scene: &Scene) -> String {
    let shape = &scene.shapes[0];
    let words = if matches!(check, Check::Sum | Check::Picture | Check::Tiles | Check::Layers | Check::Blur) {
        let blends = [Blend::Erase, Blend::Multiply, Blend::Screen, Blend::Add];
        let blend = blends.into_iter().find(|&blend| scene.has_blend(blend)).unwrap_or(Blend::Over);
        [(scene.persist, "persist"), (true, blend.into()), (true, "scene")]
    } else {
        let mode = if shape.stroke_width().is_some() { "stroke" } else { shape.mode.into() };
        let name = if shape.geometry.corner_radius() > 0.0 { "rounded" } else { shape.geometry.name() };
        [(shape.is_warped(), "warped"), (true, name), (true, if shape.is_styled() { "styled" } else { mode })]
    };
    words.iter().filter_map(|&(applies, word)| applies.then_some(word)).collect::<Vec<_>>().join("-")
}

/// The script, under comments that say what failed and how to draw it.
fn describe(name: &str, seed: u64, Failure { test: (check, renderer), scene, message }: &Failure) -> String {
    let output = match renderer {
        Renderer::Gpu | Renderer::Cpu => format!("{name}.png --backend {renderer}"),
        Renderer::Svg => format!("{name}.svg"),
    };
    let tiles = scene.tile.map(|side| format!("// The device's textures were at most {side} pixels a side.\n"));
    format!(
        "// Scene {seed} fails {check:?} on {renderer}: {}\n\
         // rustle render {name}.rustle -o {output} --frame {} --scale {}\n{}{}",
        message.replace('\n', "\n// "),
        scene.frames - 1,
        scene.script_scale(),
        tiles.unwrap_or_default(),
        script(scene),
    )
}

fn save(studio: &mut Studio, folder: &Path, name: &str, text: &str, scene: &Scene) {
    fs::create_dir_all(folder).unwrap();
    fs::write(folder.join(format!("{name}.rustle")), text).unwrap();
    for renderer in [Renderer::Gpu, Renderer::Cpu, Renderer::Svg] {
        if let Ok(picture) = studio.draw(renderer, scene) {
            picture.write_png(File::create(folder.join(format!("{name}.{renderer}.png"))).unwrap()).unwrap();
        }
    }
}

/// A script case cannot judge an SVG, whose points are printed too coarsely to give these caps their directions.
#[test]
fn flat_caps_on_short_legs_are_drawn_right() {
    let hook = Geometry::Polyline(vec![dvec2(0.011, -0.03), DVec2::ZERO, dvec2(6.5, -6.3)]);
    let speck = Geometry::Arc { center: DVec2::ZERO, radius: 0.0002, degrees: [0.0, 120.0] };
    let ground = Scene { canvas: uvec2(48, 48), origin: Origin::Center, scale: 1.0, ..generator::scene(0) };
    let mut studio = Studio::new();
    let mut examiner = Examiner::new(&mut studio, Some((Check::Silhouette, Renderer::Svg)));
    for geometry in [hook, speck] {
        let style = Style { cap: Some(Cap::Butt), ..Style::default() };
        examiner.examine(&ground.silhouette(&Shape { mode: Mode::Stroke(18.0), style, ..Shape::plain(geometry) }));
    }
    assert_eq!(Vec::from_iter(examiner.failures.iter().map(|failure| &failure.message)), [""; 0]);
    assert_eq!(examiner.comparisons.values().sum::<usize>(), 2);
}

#[test]
fn generated_scenes_are_drawn_right() {
    let (mut studio, started) = (Studio::new(), Instant::now());
    let mut groups = BTreeMap::<(Test, String), Group>::new();

    let mut examiner = Examiner::new(&mut studio, None);
    for seed in seeds() {
        examiner.examine(&generator::scene(seed));
        for failure in examiner.failures.drain(..) {
            let key = (failure.test, kind(failure.test.0, &failure.scene));
            let group = match groups.remove(&key) {
                None => Group { count: 1, smallest: (seed, failure) },
                Some(Group { count, smallest }) => {
                    let length = |(_, failure): &(u64, Failure)| script(&failure.scene).len();
                    Group { count: count + 1, smallest: std::cmp::min_by_key(smallest, (seed, failure), length) }
                }
            };
            groups.insert(key, group);
        }
    }

    println!("scenes {:?} took {:.1?}", seeds(), started.elapsed());
    let comparisons = examiner.comparisons;
    for ((check, renderer), count) in &comparisons {
        println!("{count:7} comparisons by {check:?} on {renderer}");
    }
    let failures: usize = groups.values().map(|group| group.count).sum();
    for (((check, renderer), kind), Group { count, smallest: (seed, failure) }) in groups {
        let failure = shrink::shrink(&mut studio, failure);
        let name = format!("{check:?}-{renderer}-{kind}").to_lowercase();
        let text = describe(&name, seed, &failure);
        println!("\n{count:7} failures like {name}.rustle:\n{text}");
        if let Some(folder) = std::env::var_os("RUSTLE_SCENES_DIR") {
            save(&mut studio, folder.as_ref(), &name, &text, &failure.scene);
        }
    }
    assert_eq!(failures, 0, "the scripts above are drawn wrongly");
    if seeds().count() as u64 >= QUICK_BATCH {
        for check in Check::VARIANTS {
            assert!(comparisons.contains_key(&(*check, Renderer::Gpu)), "{check:?} compared nothing");
        }
    }
}
