//! A Gaussian blur by its definition, in f64, with none of the product's code.

use glam::DVec4;
use rustle_gpu::Image;

use super::scene::{Blur, Edges};
use crate::compare::premultiplied;

/// The weights are summed to this many sigmas on each side, past which they are under a millionth in all.
const REACH: f64 = 5.0;

/// Premultiplied levels, row by row. The picture has `scale` pixels for each unit of the blur's sigma.
pub fn blurred(picture: &Image, blur: Blur, scale: f64) -> Vec<DVec4> {
    let (width, height) = (picture.width as usize, picture.height as usize);
    let sigma = blur.sigma * scale;
    let rows = (0..picture.height).map(|y| Vec::from_iter((0..picture.width).map(|x| premultiplied(picture, x, y))));
    let rows = Vec::from_iter(rows.map(|row| blurred_line(&row, sigma, blur.edges)));
    let columns = (0..width).map(|x| Vec::from_iter(rows.iter().map(|row| row[x])));
    let columns = Vec::from_iter(columns.map(|column| blurred_line(&column, sigma, blur.edges)));
    (0..width * height).map(|at| columns[at % width][at / width]).collect()
}

fn blurred_line(line: &[DVec4], sigma: f64, edges: Edges) -> Vec<DVec4> {
    let (length, reach) = (line.len() as i32, (REACH * sigma).ceil() as i32);
    let weights = Vec::from_iter((-reach..=reach).map(|distance| (-0.5 * (f64::from(distance) / sigma).powi(2)).exp()));
    let total: f64 = weights.iter().sum();
    let inside = |at: i32| match edges {
        Edges::Clamp => at.clamp(0, length - 1),
        Edges::Repeat => at.rem_euclid(length),
        Edges::Mirror => at.rem_euclid(2 * length).min((-1 - at).rem_euclid(2 * length)),
    };
    let extended = Vec::from_iter((-reach..length + reach).map(|at| line[inside(at) as usize]));
    let mean = |run: &[DVec4]| run.iter().zip(&weights).map(|(color, weight)| color * weight).sum::<DVec4>() / total;
    extended.windows(weights.len()).map(mean).collect()
}
