//! Encodes pictures to files as they arrive, so that no whole animation is held in memory. Numbered PNGs are
//! encoded a few at a time, in parallel.

use std::fs::File;
use std::io::{self, BufWriter};

use rayon::prelude::*;

use super::destination::{Destination, OutputFormat};
use super::gif_encoder::{GifEncoder, MAX_GIF_FPS};
use super::video::VideoEncoder;
use crate::app::atomic_file::{AtomicFile, write_with};
use crate::app::failure::{AppResult, Failure};
use crate::app::terminal;
use crate::render::{Image, png_error};
use crate::sketch::{Gap, Recipe};

/// The most bytes of pictures that are queued to be encoded in parallel.
const MAX_QUEUED_BYTES: usize = 256 << 20;

pub struct ImageWriter {
    destination: Destination,
    fps: f64,
    frames: u32,
    /// The pictures that have yet to be encoded, with what made each.
    queued: Vec<(Recipe, Image)>,
    /// `None` until the first picture, which sets the size.
    animation: Option<Animation>,
    has_warned_of_recipe: bool,
}

impl ImageWriter {
    /// Checks for ffmpeg at once, so that its absence is not found only after a long render.
    pub fn new(destination: Destination, fps: f64, frames: u32) -> AppResult<ImageWriter> {
        if matches!(destination.format, OutputFormat::Mp4 | OutputFormat::Webm) {
            VideoEncoder::check_ffmpeg()?;
        }
        if destination.format == OutputFormat::Gif && fps > MAX_GIF_FPS && frames > 1 {
            terminal::note(format!(
                "a GIF plays at most {MAX_GIF_FPS} frames a second: use --fps {MAX_GIF_FPS} to keep true speed"
            ));
        }
        Ok(ImageWriter { destination, fps, frames, queued: Vec::new(), animation: None, has_warned_of_recipe: false })
    }

    pub fn add(&mut self, recipe: Recipe, image: Image) -> AppResult {
        let holds_recipe = matches!(self.destination.format, OutputFormat::Png | OutputFormat::Apng);
        // The other gaps come from an events file, which makes the picture again by itself.
        if holds_recipe && !self.has_warned_of_recipe && recipe.within_limits().gap == Some(Gap::TooLarge) {
            self.has_warned_of_recipe = true;
            terminal::warning(format!("--like may not give this picture again: {}", Gap::TooLarge));
        }
        let batch_size = (MAX_QUEUED_BYTES / image.pixels.len()).min(rayon::current_num_threads());
        self.queued.push((recipe, image));
        if self.queued.len() >= batch_size { self.flush() } else { Ok(()) }
    }

    /// Encodes the queued pictures.
    pub fn flush(&mut self) -> AppResult {
        let queued = std::mem::take(&mut self.queued);
        if self.destination.format == OutputFormat::Png {
            let write = |(recipe, image): &(Recipe, Image)| {
                write_with(&self.destination.file(recipe.frame as u32), |out| recipe.write_png(image, out))
            };
            return queued.par_iter().try_for_each(write);
        }
        let Some((recipe, first)) = queued.first() else { return Ok(()) };
        let animation = match &mut self.animation {
            Some(animation) => animation,
            none => none.insert(Animation::begin(&self.destination, recipe, first, self.fps, self.frames)?),
        };
        let (width, height) = animation.size;
        if let Some((Recipe { frame, .. }, image)) =
            queued.iter().find(|(_, image)| (image.width, image.height) != (width, height))
        {
            return Err(Failure::Other(format!(
                "frame {frame} is {} x {}, but the animation is {width} x {height}: only numbered files can change \
                 size, and `--size` holds a resizable canvas still",
                image.width, image.height
            )));
        }
        let images = queued.into_iter().map(|(_, image)| image).collect();
        animation.encoder.add(images).map_err(|error| animation.output.failure(&error))
    }

    pub fn finish(mut self) -> AppResult {
        self.flush()?;
        let Some(Animation { encoder, output, .. }) = self.animation else { return Ok(()) };
        encoder.finish().map_err(|error| output.failure(&error))?;
        output.commit()
    }
}

struct Animation {
    size: (u32, u32),
    /// Fields are dropped in order, so ffmpeg is killed before its file is removed.
    encoder: AnimationEncoder,
    output: AtomicFile,
}

impl Animation {
    fn begin(destination: &Destination, recipe: &Recipe, first: &Image, fps: f64, frames: u32) -> AppResult<Animation> {
        let output = AtomicFile::create(&destination.path)?;
        let size = (first.width, first.height);
        let encoder = match destination.format {
            OutputFormat::Gif => GifEncoder::new(output.writer()?, size, fps).map(Box::new).map(AnimationEncoder::Gif),
            OutputFormat::Apng => AnimationEncoder::apng(output.writer()?, recipe, first, fps, frames),
            OutputFormat::Mp4 | OutputFormat::Webm => {
                VideoEncoder::start(output.temporary_path(), destination.format, size, fps).map(AnimationEncoder::Video)
            }
            OutputFormat::Png | OutputFormat::Svg => unreachable!("still pictures are written one to a file"),
        };
        Ok(Animation { size, encoder: encoder.map_err(|error| output.failure(&error))?, output })
    }
}

enum AnimationEncoder {
    Gif(Box<GifEncoder<BufWriter<File>>>),
    Apng(png::Writer<BufWriter<File>>),
    Video(VideoEncoder),
}

impl AnimationEncoder {
    fn apng(
        out: BufWriter<File>,
        recipe: &Recipe,
        first: &Image,
        fps: f64,
        frames: u32,
    ) -> io::Result<AnimationEncoder> {
        let mut encoder = recipe.png_encoder(first, out)?;
        encoder.set_animated(frames, 0).map_err(png_error)?;
        // The delay is a fraction of two 16-bit numbers.
        let numerator = (f64::from(u16::MAX) / fps).clamp(1.0, 1000.0).floor();
        encoder.set_frame_delay(numerator as u16, ((numerator * fps).round() as u16).max(1)).map_err(png_error)?;
        Ok(AnimationEncoder::Apng(encoder.write_header().map_err(png_error)?))
    }

    fn add(&mut self, images: Vec<Image>) -> io::Result<()> {
        match self {
            AnimationEncoder::Gif(gif) => {
                for image in &images {
                    gif.add(image)?;
                }
            }
            AnimationEncoder::Apng(file) => {
                for image in &images {
                    file.write_image_data(&image.pixels).map_err(png_error)?;
                }
            }
            AnimationEncoder::Video(video) => {
                for image in images {
                    video.add(image)?;
                }
            }
        }
        Ok(())
    }

    fn finish(self) -> io::Result<()> {
        match self {
            AnimationEncoder::Gif(gif) => gif.finish(),
            AnimationEncoder::Apng(file) => file.finish().map_err(png_error),
            AnimationEncoder::Video(video) => video.finish(),
        }
    }
}
