//! Saves the picture that the window shows, at the canvas's size and without the panels.

use std::path::{Path, PathBuf};

use glam::{U64Vec4, UVec2};

use crate::app::atomic_file::{free_numbered_path, write_with};
use crate::app::failure::AppResult;
use crate::app::input_file::is_standard_input;
use crate::render::Image;
use crate::sketch::Recipe;

/// Saves it in the current folder, under the script's name and the first free number.
pub fn save(image: &Image, recipe: &Recipe, script: &Path) -> AppResult<PathBuf> {
    let stem = script.file_stem().filter(|_| !is_standard_input(script)).unwrap_or("sketch".as_ref()).display();
    let path = free_numbered_path(format!("{stem}.png").as_ref());
    write_with(&path, |out| recipe.write_png(image, out))?;
    Ok(path)
}

/// Each pixel of the result is the mean of those that it covers, weighted by their alpha.
pub fn shrink(image: Image, size: UVec2) -> Image {
    if (image.width, image.height) == size.into() {
        return image;
    }
    let covered = |at: u32, from: u32, to: u32| at * from / to..((at + 1) * from).div_ceil(to);
    let mut pixels = Vec::with_capacity(size.element_product() as usize * 4);
    for (x, y) in (0..size.y).flat_map(|y| (0..size.x).map(move |x| (x, y))) {
        let (mut sum, mut count) = (U64Vec4::ZERO, 0);
        for row in covered(y, image.height, size.y) {
            for column in covered(x, image.width, size.x) {
                let pixel = U64Vec4::from(image.pixel(column, row).map(u64::from));
                sum += pixel.with_w(1) * pixel.w;
                count += 1;
            }
        }
        let mean = |sum: u64, weight: u64| (sum + weight / 2).checked_div(weight).unwrap_or(0) as u8;
        pixels.extend([mean(sum.x, sum.w), mean(sum.y, sum.w), mean(sum.z, sum.w), mean(sum.w, count)]);
    }
    Image { width: size.x, height: size.y, pixels }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_clear_pixel_lends_no_colour_to_the_mean() {
        let row = [[255, 0, 0, 255], [0, 255, 0, 0], [0, 0, 0, 255], [200, 100, 50, 255]];
        let image = Image { width: 4, height: 2, pixels: [row, row].concat().concat() };
        assert_eq!(shrink(image, UVec2::new(2, 1)).pixels, [255, 0, 0, 128, 100, 50, 25, 255]);
    }
}
