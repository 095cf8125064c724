//! `--like`: starts a sketch from the recipe in a saved PNG. Flags and a recording's own values win over it.

use std::path::Path;

use super::Recording;
use crate::app::failure::{AppResult, Failure};
use crate::app::{input_file, terminal};
use crate::limits;
use crate::sketch::{Options, Recipe, Script};

impl Recording {
    pub(super) fn read_recipe(&mut self, path: &Path) -> AppResult {
        let bytes = input_file::read(path, limits::IMAGE_FILE_BYTES)?;
        let mut recipe = Recipe::from_png(&bytes).map_err(|error| Failure::file("start from", path, &error))?;
        // A take says how it began, and the picture only how things stood at one of its frames.
        if self.seed.is_some() {
            recipe.params.clear();
        } else {
            self.seed = Some(recipe.seed);
            self.size = self.size.or(recipe.size);
        }
        self.recipe = Some(recipe);
        Ok(())
    }

    /// The saved picture's frame, or else 0.
    pub fn saved_frame(&self) -> AppResult<u32> {
        let frame = self.recipe.as_ref().map_or(0, |recipe| recipe.frame);
        u32::try_from(frame).ok().filter(|frame| *frame <= limits::RECIPE_FRAME).ok_or_else(|| {
            Failure::Other(format!(
                "the picture is of frame {frame}, which passes the limit of {} for --like: `render --frame {frame}` \
                 goes that far",
                limits::RECIPE_FRAME
            ))
        })
    }

    /// The `dt` that brings a frame to the saved picture's time.
    pub(super) fn saved_dt(&self, frame: u64) -> Option<f64> {
        let recipe = self.recipe.as_ref()?;
        if frame == recipe.frame { Some(recipe.dt) } else { recipe.mean_dt() }
    }

    /// The mean rate of the frames up to the saved picture.
    pub fn saved_fps(&self) -> Option<f64> {
        Some(self.recipe.as_ref()?.mean_dt()?.recip().round().max(1.0))
    }

    /// Adds the saved params that `options` does not set. One that an edit has since removed is only a warning.
    pub fn add_saved_params(&self, script: &Script, options: &mut Options) {
        let Some(mut recipe) = self.recipe.clone() else { return };
        for (name, _) in &options.params {
            recipe.params.remove(name);
        }
        for param in recipe.params_for(script) {
            match param {
                Ok(param) => options.params.push(param),
                Err(error) => terminal::warning(format!("--like leaves out a param: {:.300}", error.to_string())),
            }
        }
    }
}
