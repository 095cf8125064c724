//! `--like`: runs a sketch by the recipe in a saved PNG. Flags and a recording's own values win over it.

use std::collections::BTreeSet;
use std::path::Path;

use super::{InputAction, Recording, parse};
use crate::app::failure::{AppResult, Failure};
use crate::app::{input_file, terminal};
use crate::diagnostic::excerpt;
use crate::limits;
use crate::sketch::{Event, Options, Recipe, Script};

/// Of the params that no longer fit the script, this many are named.
const MISFITS_SHOWN: usize = 5;
/// The highest rate that a recipe can give an animation.
const MAX_SAVED_FPS: f64 = 1000.0;

#[derive(Debug)]
pub(super) struct SavedPicture {
    recipe: Recipe,
    /// The recipe's events and changes of params, sorted by frame.
    pub actions: Vec<(u64, InputAction)>,
    /// Each frame at which the `dt` changed, in order.
    dts: Vec<(u64, f64)>,
}

/// The things about which a recording and a recipe may disagree.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Topic<'a> {
    Param(&'a str),
    Size,
    MouseAndKeys,
    Time,
}

impl Topic<'_> {
    fn of(action: &InputAction) -> Topic<'_> {
        match action {
            InputAction::SetParam { name, .. } => Topic::Param(name),
            InputAction::Send(Event::Resize(_)) => Topic::Size,
            InputAction::Send(_) => Topic::MouseAndKeys,
            InputAction::Dt(_) => Topic::Time,
        }
    }
}

impl Recording {
    pub(super) fn read_recipe(&mut self, path: &Path) -> AppResult {
        let bytes = input_file::read(path, limits::IMAGE_FILE_BYTES)?;
        let refusal = |error| Failure::file("start from", path, &error);
        let recipe = Recipe::from_png(&bytes).map_err(refusal)?;
        let events = parse::parse(&recipe.events).map_err(|(_, message)| {
            refusal(std::io::Error::other(format!("its recipe is damaged: {}", excerpt(&message, 200))))
        })?;
        if let Some(gap) = recipe.gap {
            terminal::warning(format!("this may differ from the saved picture: {gap}"));
        }

        let mut taken: BTreeSet<Topic> = self.actions.iter().map(|(_, action)| Topic::of(action)).collect();
        taken.extend(self.params.iter().map(|(name, _)| Topic::Param(name)).chain(self.size.map(|_| Topic::Size)));
        let (mut actions, mut dts) = (Vec::new(), Vec::new());
        for (frame, action) in events.actions {
            if let InputAction::Dt(dt) = action {
                dts.push((frame, dt.min(limits::RECIPE_SECONDS)));
            } else if !taken.contains(&Topic::of(&action)) {
                actions.push((frame, action));
            }
        }
        self.seed = self.seed.or(Some(recipe.seed));
        self.size = self.size.or(recipe.size);
        self.saved = Some(SavedPicture { recipe, actions, dts });
        Ok(())
    }

    /// The saved picture's frame, or else 0.
    pub fn saved_frame(&self) -> AppResult<u32> {
        let frame = self.saved.as_ref().map_or(0, |saved| saved.recipe.frame);
        u32::try_from(frame).ok().filter(|frame| *frame <= limits::RECIPE_FRAME).ok_or_else(|| {
            Failure::Other(format!(
                "the picture is of frame {frame}, which passes the limit of {} for --like: `render --frame {frame}` \
                 goes that far",
                limits::RECIPE_FRAME
            ))
        })
    }

    /// The `dt` that a frame had on the way to the saved picture. Later frames go on at the mean rate.
    pub(super) fn saved_dt(&self, frame: u64) -> Option<f64> {
        let SavedPicture { recipe, dts, .. } = self.saved.as_ref()?;
        match frame.cmp(&recipe.frame) {
            std::cmp::Ordering::Less => {
                let latest = dts[..dts.partition_point(|&(since, _)| since <= frame)].last();
                Some(latest.map_or(recipe.mean_dt(), |&(_, dt)| dt))
            }
            std::cmp::Ordering::Equal => Some(recipe.dt),
            std::cmp::Ordering::Greater => Some(recipe.mean_dt()).filter(|dt| *dt > 0.0),
        }
    }

    /// The mean rate of the frames up to the saved picture.
    pub fn saved_fps(&self) -> Option<f64> {
        let dt = self.saved.as_ref()?.recipe.mean_dt();
        (dt > 0.0).then(|| dt.recip().round().clamp(1.0, MAX_SAVED_FPS))
    }

    /// Adds the saved params that `options` does not set. Those that an edit has since removed are left out, with
    /// their changes, and are only a warning.
    pub fn add_saved_params(&mut self, script: &Script, options: &mut Options) {
        let Some(SavedPicture { recipe, actions, .. }) = &mut self.saved else { return };
        let given: BTreeSet<String> = options.params.iter().map(|(name, _)| name.clone()).collect();
        let mut check = script.param_checker();
        let mut misfits = BTreeSet::new();
        // `None` if the value does not fit.
        let mut differs_from_default = |name: &str, text: &str| {
            let checked = check(name, text);
            if let Err(error) = &checked
                && misfits.insert(name.to_owned())
                && misfits.len() <= MISFITS_SHOWN
            {
                terminal::warning(format!("--like leaves out a param: {}", excerpt(&error.to_string(), 400)));
            }
            checked.ok()
        };
        for (name, text) in recipe.params.iter().filter(|(name, _)| !given.contains(*name)) {
            if differs_from_default(name, text) == Some(true) {
                options.params.push((name.clone(), text.clone()));
            }
        }
        actions.retain(|(_, action)| match action {
            InputAction::SetParam { name, value } => {
                !given.contains(name) && differs_from_default(name, value).is_some()
            }
            InputAction::Send(_) | InputAction::Dt(_) => true,
        });
        if misfits.len() > MISFITS_SHOWN {
            terminal::warning(format!("and {} more", misfits.len() - MISFITS_SHOWN));
        }
    }

    /// A restart leaves the way to the saved picture.
    pub fn forget_saved_events(&mut self) {
        if let Some(saved) = &mut self.saved {
            saved.actions.clear();
        }
    }
}
