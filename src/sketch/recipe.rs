//! What it takes to make a picture again, and how a PNG file holds that. `docs/command-line.md` gives the format.

use std::collections::BTreeMap;
use std::io::{self, Cursor, Write};

use serde::{Deserialize, Serialize};

use super::resize::canvas_size;
use super::{Gap, Param, Sketch};
use crate::diagnostic::excerpt;
use crate::limits;
use crate::render::{Image, png_error};

/// Raise this when an older `rustle` would make the wrong picture from a new recipe.
const FORMAT_VERSION: u64 = 1;
/// The keyword of the PNG's text chunk.
const KEYWORD: &str = "rustle";
/// A longer text is left out if it is the param's default, so that it does not fill the recipe.
const LONGEST_DEFAULT_BYTES: usize = 4096;
/// The relative error up to which a frame's time counts as a whole number of its `dt`s.
const STEADY_TOLERANCE: f64 = 1e-12;

/// The shortest time above zero. No clock measures less.
const LEAST_SECONDS: f64 = 1e-9;
/// A longer recipe is compressed.
const LONGEST_PLAIN_BYTES: usize = 16 << 10;

/// How the run that made a picture began, what was done to it on the way, and the picture's frame.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Recipe {
    /// As [`Options::seed`](crate::Options::seed).
    pub seed: u64,
    /// The frame's number, from 0.
    pub frame: u64,
    /// The frame's `input.time`.
    pub time: f64,
    /// The frame's `input.dt`.
    pub dt: f64,
    /// The [`Options::size`](crate::Options::size) that a resizable sketch started with.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub size: Option<[u32; 2]>,
    /// The value that each `param` started with, as text.
    #[serde(default, rename = "set")]
    pub params: BTreeMap<String, String>,
    /// Why the recipe may not give the same picture, if it may not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub gap: Option<Gap>,
    /// The events and the changes of `param`s since start-up, as the lines of a recording. A `dt` holds until the next.
    #[serde(skip)]
    pub events: String,
}

/// The first line of the chunk. A reader first takes `T` to be nothing, since another version may have other fields.
#[derive(Serialize, Deserialize)]
struct Versioned<T> {
    version: u64,
    #[serde(flatten)]
    fields: T,
}

impl Sketch {
    /// The recipe of the latest frame.
    pub fn recipe(&self) -> Recipe {
        let mut params = BTreeMap::new();
        // Modules may declare one name with several defaults, which setting it would make the same.
        let mut unsettable = Vec::new();
        for Param { name, value, default, .. } in &self.journal.params {
            let text = value.to_string();
            let is_long_default = text.len() > LONGEST_DEFAULT_BYTES && value == default;
            if params.insert(name.clone(), text.clone()).is_some_and(|other| other != text) || is_long_default {
                unsettable.push(name);
            }
        }
        for name in unsettable {
            params.remove(name);
        }
        let clock = self.clock.before_last_tick();
        let if_resizable = |size: Option<[u32; 2]>| size.filter(|_| self.is_resizable());
        Recipe {
            seed: self.options.seed,
            frame: clock.frames(),
            time: clock.time(),
            dt: clock.dt(),
            size: if_resizable(self.journal.size).map(|size| canvas_size(size).into()),
            params,
            gap: self.journal.gap,
            events: self.journal.lines_to(clock, &self.params, if_resizable(self.options.size)),
        }
    }
}

impl Recipe {
    /// Writes a picture as [`Image::write_png`] does, with this recipe, [`within_limits`](Recipe::within_limits), in
    /// the file.
    pub fn write_png(&self, image: &Image, out: impl Write) -> io::Result<()> {
        let mut writer = self.png_encoder(image, out)?.write_header().map_err(png_error)?;
        writer.write_image_data(&image.pixels).map_err(png_error)?;
        writer.finish().map_err(png_error)
    }

    /// An encoder for pictures of this one's size, which writes the recipe before them.
    pub(crate) fn png_encoder<W: Write>(&self, image: &Image, out: W) -> io::Result<png::Encoder<'static, W>> {
        let mut encoder = image.png_encoder(out);
        let text = self.within_limits().text();
        if text.len() > LONGEST_PLAIN_BYTES {
            encoder.add_ztxt_chunk(KEYWORD.into(), text).map_err(png_error)?;
        } else {
            encoder.add_text_chunk(KEYWORD.into(), text).map_err(png_error)?;
        }
        Ok(encoder)
    }

    /// More programs keep a `tEXt` chunk than an `iTXt`, but it cannot hold UTF-8.
    fn text(&self) -> String {
        let header = serde_json::to_string(&Versioned { version: FORMAT_VERSION, fields: self });
        let header = header.expect("a recipe's keys are strings");
        std::iter::once(header.as_str()).chain(self.events.lines()).map(json_in_ascii).collect::<Vec<_>>().join("\n")
    }

    /// The recipe without what [`Recipe::from_png`] would refuse. If that is anything, its gap is [`Gap::TooLarge`].
    pub fn within_limits(&self) -> Recipe {
        let cuts: [fn(&mut Recipe); 4] = [
            |recipe| {
                [recipe.time, recipe.dt] = [recipe.time, recipe.dt].map(|time| if is_time(time) { time } else { 0.0 })
            },
            |recipe| recipe.params.retain(|_, text| text.len() <= LONGEST_DEFAULT_BYTES),
            |recipe| recipe.events.clear(),
            |recipe| recipe.params.clear(),
        ];
        let mut recipe = self.clone();
        for cut in cuts {
            if recipe.check().is_ok() && recipe.text().len() <= limits::RECIPE_BYTES {
                break;
            }
            cut(&mut recipe);
            recipe.gap = Some(Gap::TooLarge);
        }
        recipe
    }

    /// Reads the recipe in a PNG file, which may be a stranger's. Its pixels are not decoded.
    pub fn from_png(bytes: &[u8]) -> io::Result<Recipe> {
        let mut decoder = png::Decoder::new(Cursor::new(bytes));
        decoder.set_ignore_iccp_chunk(true);
        let not_whole = |_| io::Error::other("it is not a PNG file, or is damaged");
        let mut reader = decoder.read_info().map_err(not_whole)?;
        let text = match chunk_text(reader.info()) {
            Some(text) => text,
            None => {
                // Some programs move the text to the end of the file.
                reader.finish().map_err(not_whole)?;
                let missing = "it holds no seed or params: `rustle` did not save it, or another program took them out";
                chunk_text(reader.info()).ok_or_else(|| io::Error::other(missing))?
            }
        };
        let text = text.ok().filter(|text| text.len() <= limits::RECIPE_BYTES).ok_or_else(|| {
            let limit = limits::RECIPE_BYTES >> 20;
            io::Error::other(format!("its recipe is damaged, or passes the limit of {limit} MiB"))
        })?;
        Recipe::parse(&text).map_err(io::Error::other)
    }

    fn parse(text: &str) -> Result<Recipe, String> {
        let damaged = |error: serde_json::Error| format!("its recipe is damaged: {}", excerpt(&error.to_string(), 200));
        let (header, events) = text.split_once('\n').unwrap_or((text, ""));
        let Versioned { version, fields: () } = serde_json::from_str(header).map_err(damaged)?;
        if version > FORMAT_VERSION {
            return Err(format!(
                "its recipe is of version {version}, and this rustle reads up to {FORMAT_VERSION}: update it"
            ));
        }
        let events = events.lines().flat_map(|line| [line, "\n"]).collect();
        let recipe = Recipe { events, ..serde_json::from_str(header).map_err(damaged)? };
        recipe.check().map(|()| recipe)
    }

    fn check(&self) -> Result<(), String> {
        if !is_time(self.time) || !is_time(self.dt) {
            let most = limits::RECIPE_SECONDS;
            return Err(format!(
                "its recipe is damaged: a time is neither 0 nor from {LEAST_SECONDS:e} to {most:e} seconds"
            ));
        }
        if self.params.len() > limits::RECIPE_PARAMS {
            return Err(format!("its recipe passes the limit of {} params", limits::RECIPE_PARAMS));
        }
        if self.size.iter().flatten().any(|side| !(1..=limits::CANVAS_SIDE).contains(side)) {
            return Err(format!("its recipe is damaged: a side is not from 1 to {} pixels", limits::CANVAS_SIDE));
        }
        Ok(())
    }

    /// The `dt` at which the frames before this one add up to its time.
    pub fn mean_dt(&self) -> f64 {
        let frames = self.frame as f64;
        let is_steady = self.frame == 0 || (frames * self.dt - self.time).abs() <= self.time * STEADY_TOLERANCE;
        if is_steady { self.dt } else { self.time / frames }
    }
}

fn is_time(seconds: f64) -> bool {
    seconds == 0.0 || (LEAST_SECONDS..=limits::RECIPE_SECONDS).contains(&seconds)
}

/// Escapes what is not printable ASCII. In compact JSON, that can only be inside a string.
fn json_in_ascii(json: &str) -> String {
    let mut ascii = String::new();
    for unit in json.encode_utf16() {
        match u8::try_from(unit) {
            Ok(byte @ b' '..=b'~') => ascii.push(byte.into()),
            Ok(_) | Err(_) => ascii += &format!("\\u{unit:04x}"),
        }
    }
    ascii
}

/// The text of our chunk. Optimisers and editors may rewrite it as any of the three kinds.
fn chunk_text(info: &png::Info) -> Option<Result<String, png::DecodingError>> {
    if let Some(mut chunk) = info.utf8_text.iter().find(|chunk| chunk.keyword == KEYWORD).cloned() {
        return Some(chunk.decompress_text_with_limit(limits::RECIPE_BYTES).and_then(|()| chunk.get_text()));
    }
    if let Some(mut chunk) = info.compressed_latin1_text.iter().find(|chunk| chunk.keyword == KEYWORD).cloned() {
        return Some(chunk.decompress_text_with_limit(limits::RECIPE_BYTES).and_then(|()| chunk.get_text()));
    }
    info.uncompressed_latin1_text.iter().find(|chunk| chunk.keyword == KEYWORD).map(|chunk| Ok(chunk.text.clone()))
}

#[cfg(test)]
mod tests {
    use png::text_metadata::{EncodableTextChunk, ITXtChunk, TEXtChunk, ZTXtChunk};

    use super::*;

    const FIELDS: &str = r#""seed": 7, "frame": 3, "time": 0.75, "dt": 0.5"#;

    /// A PNG with a chunk after its pixels.
    fn read(chunk: &impl EncodableTextChunk) -> Result<Recipe, String> {
        let mut file = Vec::new();
        let mut writer = png::Encoder::new(&mut file, 1, 1).write_header().unwrap();
        writer.write_image_data(&[0]).unwrap();
        writer.write_text_chunk(chunk).unwrap();
        writer.finish().unwrap();
        Recipe::from_png(&file).map_err(|error| error.to_string())
    }

    #[test]
    fn a_recipe_of_version_1_is_read_from_any_kind_of_chunk() {
        let text = format!(r#"{{"version": 1, {FIELDS}, "size": [60, 30], "set": {{"a": "2"}}, "later": []}}"#);
        let params = [("a".into(), "2".into())].into();
        let expected = Recipe {
            seed: 7,
            frame: 3,
            time: 0.75,
            dt: 0.5,
            size: Some([60, 30]),
            params,
            gap: None,
            events: String::new(),
        };
        assert_eq!(read(&TEXtChunk::new(KEYWORD, &text)).as_ref(), Ok(&expected));
        assert_eq!(read(&ZTXtChunk::new(KEYWORD, &text)).as_ref(), Ok(&expected));
        assert_eq!(read(&ITXtChunk::new(KEYWORD, &text)).as_ref(), Ok(&expected));
        assert_eq!(expected.mean_dt(), 0.25);
    }

    #[test]
    fn a_bad_recipe_is_refused_with_its_cause() {
        let params: Vec<_> = (0..=limits::RECIPE_PARAMS).map(|index| format!(r#""p{index}": "1""#)).collect();
        for (text, cause) in [
            (r#"{"version": 2, "other": 1}"#.to_owned(), "version 2"),
            (format!("{{{FIELDS}}}"), "missing field `version`"),
            (format!(r#"{{"version": 1, {FIELDS}, "size": [0, 5]}}"#), "from 1 to 16384"),
            (format!(r#"{{"version": 1, {FIELDS}, "size": [5, 16385]}}"#), "from 1 to 16384"),
            (format!(r#"{{"version": 1, {}}}"#, FIELDS.replace("0.5", "-1")), "neither 0 nor from 1e-9 to 1e12"),
            (format!(r#"{{"version": 1, {}}}"#, FIELDS.replace("0.5", "1e-300")), "neither 0 nor"),
            (format!(r#"{{"version": 1, {}}}"#, FIELDS.replace("0.75", "1e308")), "neither 0 nor"),
            (format!(r#"{{"version": 1, {FIELDS}, "gap": "\n\u202e"}}"#), r"`\n\u{202e}`"),
            (format!(r#"{{"version": 1, {}}}"#, FIELDS.replace("0.5", "1e999")), "damaged"),
            (format!(r#"{{"version": 1, "set": {}"#, "[".repeat(10_000)), "damaged"),
            (format!(r#"{{"version": 1, {FIELDS}, "set": {{{}}}}}"#, params.join(",")), "limit of 4096 params"),
            (" ".repeat(limits::RECIPE_BYTES + 1), "limit of 1 MiB"),
        ] {
            for refusal in [read(&TEXtChunk::new(KEYWORD, &text)), read(&ZTXtChunk::new(KEYWORD, &text))] {
                assert!(refusal.as_ref().unwrap_err().contains(cause), "{cause}: {refusal:?}");
            }
        }
        assert!(read(&TEXtChunk::new("Comment", "hi")).unwrap_err().contains("holds no seed"));
    }
}
