//! Pictures to files, as they come: nothing holds a whole animation.

use std::fs::File;
use std::io::{self, BufWriter, Write};

use rayon::prelude::*;

use super::destination::{Destination, Format};
use super::video::Video;
use crate::cli::failure::{Failure, Outcome};
use crate::cli::output::{Draft, write_with};
use crate::cli::terminal;
use crate::render::{Image, png_error};

/// The most bytes of pictures that wait to be encoded side by side.
const WAITING_BYTES: usize = 256 << 20;
/// Browsers play a GIF that asks for more frames a second than this at a crawl.
const GIF_FPS: f64 = 50.0;

pub struct Sink {
    destination: Destination,
    fps: f64,
    frames: u32,
    /// With their frame numbers.
    waiting: Vec<(u32, Image)>,
    /// Begun by its first picture, which sets the size.
    animation: Option<Animation>,
}

impl Sink {
    /// Fails at once for what is bound to fail, and not after a long render.
    pub fn new(destination: Destination, fps: f64, frames: u32) -> Outcome<Sink> {
        if matches!(destination.format, Format::Mp4 | Format::Webm) {
            Video::check_ffmpeg()?;
        }
        if destination.format == Format::Gif && fps > GIF_FPS && frames > 1 {
            terminal::note(format!(
                "a GIF plays at most {GIF_FPS} frames a second: use --fps {GIF_FPS} to keep true speed"
            ));
        }
        Ok(Sink { destination, fps, frames, waiting: Vec::new(), animation: None })
    }

    pub fn add(&mut self, frame: u32, image: Image) -> Outcome {
        let room = (WAITING_BYTES / image.pixels.len()).min(rayon::current_num_threads());
        self.waiting.push((frame, image));
        if self.waiting.len() >= room { self.flush() } else { Ok(()) }
    }

    /// Encodes the pictures that wait.
    pub fn flush(&mut self) -> Outcome {
        let waiting = std::mem::take(&mut self.waiting);
        if self.destination.format == Format::Png {
            let write =
                |(frame, image): &(u32, Image)| write_with(&self.destination.file(*frame), |out| image.write_png(out));
            return waiting.par_iter().try_for_each(write);
        }
        let Some((_, first)) = waiting.first() else { return Ok(()) };
        let animation = match &mut self.animation {
            Some(animation) => animation,
            none => none.insert(Animation::begin(&self.destination, first, self.fps, self.frames)?),
        };
        let (width, height) = animation.size;
        if let Some((frame, image)) = waiting.iter().find(|(_, image)| (image.width, image.height) != (width, height)) {
            return Err(Failure::Call(format!(
                "frame {frame} is {} x {}, but the animation is {width} x {height}: only numbered files can change size",
                image.width, image.height
            )));
        }
        let images = waiting.into_iter().map(|(_, image)| image).collect();
        animation.encoder.add(images).map_err(|error| animation.draft.failure(&error))
    }

    pub fn finish(mut self) -> Outcome {
        self.flush()?;
        let Some(Animation { encoder, draft, .. }) = self.animation else { return Ok(()) };
        encoder.finish().map_err(|error| draft.failure(&error))?;
        draft.commit()
    }
}

struct Animation {
    size: (u32, u32),
    /// Declared before the draft, so that ffmpeg is gone before its file is removed.
    encoder: Encoder,
    draft: Draft,
}

impl Animation {
    fn begin(destination: &Destination, first: &Image, fps: f64, frames: u32) -> Outcome<Animation> {
        let (draft, size) = (Draft::create(&destination.path)?, (first.width, first.height));
        let encoder = match destination.format {
            Format::Gif => Encoder::gif(draft.writer()?, size, fps),
            Format::Apng => Encoder::apng(draft.writer()?, first, fps, frames),
            format => Video::start(draft.path(), format, size, fps).map(Encoder::Video),
        };
        Ok(Animation { size, encoder: encoder.map_err(|error| draft.failure(&error))?, draft })
    }
}

enum Encoder {
    Gif { file: gif::Encoder<BufWriter<File>>, fps: f64, written: u32 },
    Apng(png::Writer<BufWriter<File>>),
    Video(Video),
}

impl Encoder {
    fn gif(out: BufWriter<File>, (width, height): (u32, u32), fps: f64) -> io::Result<Encoder> {
        let mut file = gif::Encoder::new(out, width as u16, height as u16, &[]).map_err(gif_error)?;
        file.set_repeat(gif::Repeat::Infinite).map_err(gif_error)?;
        Ok(Encoder::Gif { file, fps: fps.min(GIF_FPS), written: 0 })
    }

    fn apng(out: BufWriter<File>, first: &Image, fps: f64, frames: u32) -> io::Result<Encoder> {
        let mut encoder = first.png_encoder(out);
        encoder.set_animated(frames, 0).map_err(png_error)?;
        // The delay is a fraction of two 16-bit numbers.
        let numerator = (f64::from(u16::MAX) / fps).clamp(1.0, 1000.0).floor();
        encoder.set_frame_delay(numerator as u16, ((numerator * fps).round() as u16).max(1)).map_err(png_error)?;
        Ok(Encoder::Apng(encoder.write_header().map_err(png_error)?))
    }

    fn add(&mut self, images: Vec<Image>) -> io::Result<()> {
        match self {
            Encoder::Gif { file, fps, written } => {
                for mut frame in images.into_par_iter().map(gif_frame).collect::<Vec<_>>() {
                    // Delays are whole hundredths of a second. Rounding the clock keeps them from drifting.
                    let [start, end] = [*written, *written + 1].map(|count| (f64::from(count) * 100.0 / *fps).round());
                    frame.delay = (end - start) as u16;
                    file.write_lzw_pre_encoded_frame(&frame).map_err(gif_error)?;
                    *written += 1;
                }
                Ok(())
            }
            Encoder::Apng(file) => {
                images.iter().try_for_each(|image| file.write_image_data(&image.pixels).map_err(png_error))
            }
            Encoder::Video(video) => images.into_iter().try_for_each(|image| video.add(image)),
        }
    }

    fn finish(self) -> io::Result<()> {
        match self {
            Encoder::Gif { file, .. } => file.into_inner().map_err(gif_error)?.flush(),
            Encoder::Apng(file) => file.finish().map_err(png_error),
            Encoder::Video(video) => video.finish(),
        }
    }
}

fn gif_frame(mut image: Image) -> gif::Frame<'static> {
    // A GIF's pixel is either there or not.
    image.pixels.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] < 128).for_each(|pixel| *pixel = [0; 4]);
    let mut frame = gif::Frame::from_rgba_speed(image.width as u16, image.height as u16, &mut image.pixels, 10);
    frame.dispose = gif::DisposalMethod::Background;
    frame.make_lzw_pre_encoded();
    frame
}

fn gif_error(error: gif::EncodingError) -> io::Error {
    match error {
        gif::EncodingError::Io(error) => error,
        other => io::Error::other(other),
    }
}
