//! Summaries of repeated measurements, and tables of them in Markdown.

use crate::BenchResult;

/// Measures each of several things in turn, round after round, so that a busy machine slows them alike.
/// `measure` is given the index of the variant to run.
pub fn interleaved<T, const N: usize>(
    rounds: usize,
    mut measure: impl FnMut(usize) -> BenchResult<T>,
) -> BenchResult<[Vec<T>; N]> {
    let mut results: [Vec<T>; N] = std::array::from_fn(|_| Vec::new());
    for _ in 0..rounds {
        for (variant, samples) in results.iter_mut().enumerate() {
            samples.push(measure(variant)?);
        }
    }
    Ok(results)
}

pub fn minimum(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut values = Vec::from_iter(values);
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// A figure beside its target, which is an upper bound.
pub fn with_target(figure: f64, target: f64) -> String {
    format!("{figure:.2} ({} {target})", if figure <= target { "target" } else { "MISSES" })
}

pub fn milliseconds(time: f64) -> String {
    format!("{time:.*} ms", if time < 1.0 { 3 } else { 2 })
}

/// Prints its rows as they come, under headings.
pub struct Table<const N: usize> {
    widths: [usize; N],
}

impl<const N: usize> Table<N> {
    pub fn new(columns: [(&str, usize); N]) -> Self {
        let table = Table { widths: columns.map(|(heading, width)| width.max(heading.len())) };
        println!();
        table.row(columns.map(|(heading, _)| heading.into()));
        table.row(table.widths.map(|width| "-".repeat(width)));
        table
    }

    pub fn row(&self, cells: [String; N]) {
        let padded = cells.iter().zip(self.widths).map(|(cell, width)| format!("{cell:width$}"));
        println!("| {} |", Vec::from_iter(padded).join(" | "));
    }
}
