//! Compares the two renderers' pictures of each example, with a bound for each.

use std::fs;

use super::MARGIN;
use crate::command::{Folder, run};
use crate::compare::{PictureDifference, compare_pictures};
use crate::docs::root;

/// Each example, with its measured mean difference and outliers. The edges of filled meshes make most of the
/// difference, as the GPU multisamples them. In `julia`, f32 and f64 diverge at the rim of the fractal.
const MEASURED: [(&str, f64, usize); 26] = [
    ("bloom", 0.38, 6),
    ("brush", 0.0, 0),
    ("cloister", 0.0, 0),
    ("dome", 0.001, 0),
    ("flow", 0.13, 0),
    ("fluid", 0.0, 0),
    ("galaxy", 0.001, 0),
    ("game", 0.009, 0),
    ("halftone", 0.001, 0),
    ("isles", 0.001, 0),
    ("julia", 0.013, 30),
    ("koi", 0.33, 52),
    ("letters", 0.009, 0),
    ("life", 0.0, 0),
    ("marbles", 0.0, 0),
    ("metro", 0.037, 0),
    ("neon", 0.065, 0),
    ("orbits", 0.0, 0),
    ("reaction", 0.0, 0),
    ("rings", 0.026, 0),
    ("sculpture", 0.0, 0),
    ("silk", 2.43, 712),
    ("tiles", 0.16, 29),
    ("tree", 0.119, 0),
    ("weather", 0.013, 0),
    ("whirl", 0.062, 0),
];

fn bound(example: &str) -> Option<PictureDifference> {
    let &(_, mean, outliers) = MEASURED.iter().find(|(name, ..)| *name == example)?;
    Some(PictureDifference { mean: mean * MARGIN + 0.02, outliers: (outliers as f64 * MARGIN) as usize + 20 })
}

#[test]
fn every_example_is_within_its_own_bound() {
    let folder = Folder::empty();
    let mut compared = 0;
    let mut failures = Vec::new();
    for entry in fs::read_dir(root().join("examples")).unwrap() {
        let path = entry.unwrap().path();
        let Some(name) = path.file_name().unwrap().to_str().unwrap().strip_suffix(".rustle") else { continue };
        let [gpu, cpu] = ["gpu", "cpu"].map(|backend| {
            let mut render = folder.command(&format!("render -o a.png --frame 2 --scale 0.5 --backend {backend}"));
            run(render.arg(&path), "").succeeds();
            folder.image("a.png")
        });
        let difference = compare_pictures(&gpu, &cpu);
        match bound(name) {
            Some(bound) if difference.is_within(bound) => {}
            Some(bound) => failures.push(format!("{name}: {difference:.3?} is over {bound:.3?}")),
            None => failures.push(format!("{name}: add it to `MEASURED`, with {difference:.3?}")),
        }
        compared += 1;
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
    assert_eq!(compared, MEASURED.len(), "`MEASURED` names an example that does not exist");
}
