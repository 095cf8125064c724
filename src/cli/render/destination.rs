//! Reads the path of `-o`: its extension gives the format, and a `%04d` in it numbers the files.

use std::path::{Path, PathBuf};

use crate::app::failure::{AppResult, Failure};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OutputFormat {
    Png,
    Svg,
    Gif,
    Apng,
    Mp4,
    Webm,
}

impl OutputFormat {
    fn is_still(self) -> bool {
        match self {
            OutputFormat::Png | OutputFormat::Svg => true,
            OutputFormat::Gif | OutputFormat::Apng | OutputFormat::Mp4 | OutputFormat::Webm => false,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Destination {
    pub format: OutputFormat,
    pub path: PathBuf,
    numbering: Option<Numbering>,
}

/// A path that is split at its `%04d`.
#[derive(Clone, Debug)]
struct Numbering {
    before: String,
    width: usize,
    after: String,
}

impl Destination {
    pub fn new(path: &Path, frames: u32) -> AppResult<Destination> {
        let extension = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let format = match extension.as_str() {
            "png" => OutputFormat::Png,
            "svg" => OutputFormat::Svg,
            "gif" => OutputFormat::Gif,
            "apng" => OutputFormat::Apng,
            "mp4" => OutputFormat::Mp4,
            "webm" => OutputFormat::Webm,
            _ => {
                let choices = ".png, .gif, .apng, .mp4, .webm or .svg";
                return Err(Failure::Other(format!("\"{}\" must end in {choices}", path.display())));
            }
        };
        let is_still = format.is_still();
        let numbering = path.to_str().filter(|_| is_still).and_then(find_numbering);
        if is_still && frames > 1 && numbering.is_none() {
            return Err(Failure::Other(format!(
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
            Some(Numbering { before, width, after }) => format!("{before}{frame:0width$}{after}").into(),
            None => self.path.clone(),
        }
    }
}

/// Finds the last `%d` or `%04d`. Any other `%` is part of the name.
fn find_numbering(path: &str) -> Option<Numbering> {
    path.rmatch_indices('%').find_map(|(at, _)| {
        let (width, after) = path[at + 1..].split_once('d')?;
        let width = match width.as_bytes() {
            [] => 0,
            [b'0'..=b'9'] | [b'0', b'0'..=b'9', ..] => width.parse::<u8>().ok()?,
            _ => return None,
        };
        Some(Numbering { before: path[..at].to_owned(), width: width.into(), after: after.to_owned() })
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
