//! What `-o` asks for.

use std::path::{Path, PathBuf};

use crate::cli::failure::{Failure, Outcome};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Png,
    Svg,
    Gif,
    Apng,
    Mp4,
    Webm,
}

impl Format {
    fn is_still(self) -> bool {
        matches!(self, Format::Png | Format::Svg)
    }
}

#[derive(Clone, Debug)]
pub struct Destination {
    pub format: Format,
    pub path: PathBuf,
    /// What stands before and after a `%04d`, and its width.
    numbering: Option<(String, usize, String)>,
}

impl Destination {
    pub fn new(path: &Path, frames: u32) -> Outcome<Destination> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match extension.as_str() {
            "png" => Format::Png,
            "svg" => Format::Svg,
            "gif" => Format::Gif,
            "apng" => Format::Apng,
            "mp4" => Format::Mp4,
            "webm" => Format::Webm,
            _ => {
                let choices = ".png, .gif, .apng, .mp4, .webm or .svg";
                return Err(Failure::Call(format!("\"{}\" must end in {choices}", path.display())));
            }
        };
        let still = format.is_still();
        let numbering = path.to_str().filter(|_| still).and_then(numbering);
        if still && frames > 1 && numbering.is_none() {
            return Err(Failure::Call(format!(
                "\"{}\" holds one frame, not {frames}: number the files, as in `-o frames/%04d.{extension}`, \
                 or make an animation with .gif, .apng, .mp4 or .webm",
                path.display()
            )));
        }
        Ok(Destination { format, path: path.to_owned(), numbering })
    }

    pub fn is_animation(&self) -> bool {
        !self.format.is_still()
    }

    /// The file that a frame goes to.
    pub fn file(&self, frame: u32) -> PathBuf {
        match &self.numbering {
            Some((before, width, after)) => format!("{before}{frame:0width$}{after}").into(),
            None => self.path.clone(),
        }
    }
}

/// Finds the last `%d` or `%04d`. Any other `%` is part of the name.
fn numbering(path: &str) -> Option<(String, usize, String)> {
    path.rmatch_indices('%').find_map(|(at, _)| {
        let (width, after) = path[at + 1..].split_once('d')?;
        let width = match width.as_bytes() {
            [] => 0,
            [b'0'..=b'9'] | [b'0', b'0'..=b'9', ..] => width.parse::<u8>().ok()?,
            _ => return None,
        };
        Some((path[..at].to_owned(), width.into(), after.to_owned()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_real_pattern_is_numbered() {
        let file = |path: &str| Destination::new(Path::new(path), 1).unwrap().file(7).display().to_string();
        assert_eq!(file("100%/%04d.PNG"), "100%/0007.PNG");
        assert_eq!(file("a%d-5%.svg"), "a7-5%.svg");
        assert_eq!(file("my%20dots.png"), "my%20dots.png");
        assert_eq!(file("%04d.gif"), "%04d.gif");
    }
}
