//! Compares the two renderers shape by shape.
//!
//! Each test draws a grid in one style, with a column for each kind of shape and a row for each kind of transform.
//! Every cell is then held to a bound relative to its own ink.

use rustle_gpu::Image;

use super::MARGIN;
use crate::command::{Folder, small};
use crate::compare::{InkDifference, InkError, Region, compare_ink};

/// The side of a cell in the script's units. No shape reaches its cell's border, even when turned and stroked.
const CELL_UNITS: u32 = 32;
/// The side of a cell in pixels. The scale is not whole, so some edges fall inside pixels.
const CELL_PIXELS: u32 = 80;
const SCALE: f64 = CELL_PIXELS as f64 / CELL_UNITS as f64;

/// The largest net difference measured for any shape.
const MEASURED_NET: f64 = 0.012;

struct GridShape {
    name: &'static str,
    /// An expression in `at`, the cell's centre. `STYLE` stands for the named arguments.
    source: &'static str,
    /// The largest per-pixel difference measured for this shape, in any style and under any transform.
    measured: f64,
}

impl GridShape {
    fn bound(&self) -> InkDifference {
        InkDifference { per_pixel: self.measured * MARGIN + 0.005, net: MEASURED_NET * MARGIN + 0.005 }
    }
}

const SHAPES: [GridShape; 15] = [
    GridShape { name: "arc", source: "arc(at, 7, 20, 130, STYLE)", measured: 0.03 },
    GridShape { name: "wide arc", source: "arc(at, 7, 200, 130, STYLE)", measured: 0.034 },
    GridShape { name: "rounded rect", source: "rect(at, vec2(12, 8), radius: 3, STYLE)", measured: 0.021 },
    GridShape {
        name: "triangle",
        source: "triangle(at - 6, at + vec2(7, -2), at + vec2(-1, 7), STYLE)",
        measured: 0.031,
    },
    GridShape { name: "bar", source: "line(at - vec2(6, 4), at + vec2(6, 4), cap: square, STYLE)", measured: 0.029 },
    GridShape {
        name: "dashed curve",
        source: "curve([at + vec2(-7, -6), at + vec2(0, 6), at + vec2(7, -6)], dash: [5, 3], cap: butt, STYLE)",
        measured: 0.001,
    },
    GridShape { name: "circle", source: "circle(at, 7, STYLE)", measured: 0.033 },
    GridShape { name: "ellipse", source: "ellipse(at, vec2(8, 4), STYLE)", measured: 0.02 },
    GridShape { name: "rect", source: "rect(at, vec2(12, 8), STYLE)", measured: 0.033 },
    GridShape { name: "line", source: "line(at - vec2(6, 4), at + vec2(6, 4), STYLE)", measured: 0.039 },
    GridShape { name: "point", source: "point(at, STYLE)", measured: 0.011 },
    GridShape {
        name: "polygon",
        source: "polygon([at + vec2(-7, -6), at + vec2(7, 6), at + vec2(7, -6), at + vec2(-7, 6)], STYLE)",
        measured: 0.03,
    },
    GridShape {
        name: "polyline",
        source: "polyline([at + vec2(-7, -6), at + vec2(0, 6), at + vec2(7, -6)], STYLE)",
        measured: 0.015,
    },
    GridShape {
        name: "path",
        source: "path(at - vec2(7, 0), STYLE).cubic_to(at + vec2(0, 20), at - vec2(0, 20), at + vec2(7, 0)).close()",
        measured: 0.041,
    },
    GridShape { name: "text", source: "text(at - rightward * 8, \"Rg\", 14, STYLE)", measured: 0.069 },
];

const TRANSFORMS: [&str; 5] =
    ["", "@transform().rotate(25).scale(1.2)", "@lean", "@wave", "@(wave, transform().rotate(-40))"];

/// What the shapes call: a warp and a paint.
const FUNCTIONS: &str = "
fn wave(p: vec2) -> vec2 { return p + vec2(0, 2 * sin(p.x / 4)) }
fn bands(p: vec2) -> color { return color(0.6 + 0.4 * sin(p.x / 3), 0.6 + 0.4 * cos(p.y / 3), 1, 0.7) }
";

#[derive(Clone, Copy)]
enum Origin {
    TopLeft,
    BottomRight,
}

#[derive(Clone, Copy)]
struct Grid {
    origin: Origin,
    background: &'static str,
    /// The named arguments of every shape.
    style: &'static str,
    /// Moves every shape along x from the centre of its cell, in pixels.
    shift: f64,
}

const WHITE_FILLS: Grid = Grid { origin: Origin::TopLeft, background: "black", style: "color: white", shift: 0.0 };

/// One shape under one transform.
#[derive(Clone, Copy)]
struct Cell {
    column: u32,
    row: u32,
}

impl Cell {
    fn all() -> impl Iterator<Item = Cell> {
        (0..TRANSFORMS.len() as u32).flat_map(|row| (0..SHAPES.len() as u32).map(move |column| Cell { column, row }))
    }

    fn shape(self) -> &'static GridShape {
        &SHAPES[self.column as usize]
    }

    fn transform(self) -> &'static str {
        TRANSFORMS[self.row as usize]
    }

    fn name(self) -> String {
        format!("{}{}", self.shape().name, self.transform())
    }
}

impl Grid {
    /// The script, without the shapes.
    fn canvas_script(self) -> String {
        let width = SHAPES.len() as u32 * CELL_UNITS;
        let height = TRANSFORMS.len() as u32 * CELL_UNITS;
        // Text reads to the right on screen under every origin, so centring it needs that direction.
        let origin = match self.origin {
            Origin::TopLeft => "origin(top_left) let rightward = vec2(1, 0)",
            Origin::BottomRight => "origin(bottom_right) let rightward = vec2(-1, 0)",
        };
        small(&format!("resolution({width}, {height}) background({}) {origin}{FUNCTIONS}", self.background))
    }

    fn draw_background(self) -> Image {
        Folder::with_script(&self.canvas_script()).render(&format!("--backend cpu --scale {SCALE}"))
    }

    fn draw(self, backend: &str) -> Image {
        let mut script = self.canvas_script();
        for cell in Cell::all() {
            let x = f64::from(cell.column * CELL_UNITS + CELL_UNITS / 2) + self.shift / SCALE;
            let y = cell.row * CELL_UNITS + CELL_UNITS / 2;
            let shape = cell.shape().source.replace("STYLE", self.style);
            let transform = cell.transform();
            script += &format!(
                "if true {{
                    let at = vec2({x}, {y})
                    let lean = mat3_translate(at) * mat3_scale(1.1, 0.6) * mat3_rotate(30) * mat3_translate(-at)
                    out << {shape}{transform}
                }}\n"
            );
        }
        Folder::with_script(&script).render(&format!("--backend {backend} --scale {SCALE}"))
    }

    fn region(self, cell: Cell) -> Region {
        let (column, row) = match self.origin {
            Origin::TopLeft => (cell.column, cell.row),
            Origin::BottomRight => (SHAPES.len() as u32 - 1 - cell.column, TRANSFORMS.len() as u32 - 1 - cell.row),
        };
        let pixels = |index: u32| index * CELL_PIXELS..(index + 1) * CELL_PIXELS;
        Region { columns: pixels(column), rows: pixels(row) }
    }
}

#[track_caller]
fn assert_renderers_agree(grid: Grid) {
    let background = grid.draw_background();
    let [gpu, cpu] = ["gpu", "cpu"].map(|backend| grid.draw(backend));
    let mut failures = Vec::new();
    for cell in Cell::all() {
        let bound = cell.shape().bound();
        match compare_ink([&gpu, &cpu], &background, &grid.region(cell)) {
            Ok(difference) if difference.is_within(bound) => {}
            Ok(difference) => failures.push(format!("{}: {difference:.3?} is over {bound:.3?}", cell.name())),
            Err(error) => failures.push(format!("{}: {error:?}", cell.name())),
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn fills() {
    assert_renderers_agree(WHITE_FILLS);
}

#[test]
fn sdf_fills() {
    assert_renderers_agree(Grid { style: "render: sdf, color: white", ..WHITE_FILLS });
}

#[test]
fn painted_fills_on_a_mirrored_transparent_canvas() {
    let grid = Grid { origin: Origin::BottomRight, background: "transparent", style: "color: bands", ..WHITE_FILLS };
    assert_renderers_agree(grid);
}

#[test]
fn painted_additive_strokes() {
    let grid = Grid { background: "#402010", style: "render: stroke(2.5), color: bands, blend: add", ..WHITE_FILLS };
    assert_renderers_agree(grid);
}

#[test]
fn hairlines() {
    let grid = Grid { style: "render: stroke(0.2), color: white", ..WHITE_FILLS };
    assert_renderers_agree(grid);
}

#[test]
fn the_bounds_catch_any_shape_that_is_missing_a_pixel_off_or_miscoloured() {
    let background = WHITE_FILLS.draw_background();
    let right = WHITE_FILLS.draw("cpu");
    let shifted = Grid { shift: 1.0, ..WHITE_FILLS }.draw("cpu");
    // One channel is 7% too low.
    let miscoloured = Grid { style: "color: #ffffed", ..WHITE_FILLS }.draw("cpu");
    for cell in Cell::all() {
        let compare = |pictures| compare_ink(pictures, &background, &WHITE_FILLS.region(cell));
        for pictures in [[&right, &background], [&background, &right], [&background, &background]] {
            assert_eq!(compare(pictures).unwrap_err(), InkError::NoInk, "{}", cell.name());
        }
        for wrong in [&shifted, &miscoloured] {
            let difference = compare([&right, wrong]).unwrap();
            assert!(!difference.is_within(cell.shape().bound()), "{}: {difference:.3?}", cell.name());
        }
    }
}
