//! Encodes a GIF as its pictures arrive.
//!
//! Each frame is a patch over the [`screen`], which holds only the pixels that changed and has a [`palette`] made for
//! them. So a still pixel cannot flicker, and new colours do not compete with old ones.

mod palette;
mod screen;

use std::io::{self, Write};

use self::screen::{Pixel, Screen};
use crate::render::Image;

/// Browsers play a GIF that asks for more frames a second than this at a crawl.
pub const MAX_GIF_FPS: f64 = 50.0;

pub struct GifEncoder<W: Write> {
    file: gif::Encoder<W>,
    fps: f64,
    written: u32,
    screen: Screen,
    /// A frame says what is to be erased after it, so each picture waits for the next.
    waiting: Option<Vec<Pixel>>,
}

impl<W: Write> GifEncoder<W> {
    pub fn new(out: W, (width, height): (u32, u32), fps: f64) -> io::Result<Self> {
        let mut file = gif::Encoder::new(out, width as u16, height as u16, &[]).map_err(gif_error)?;
        file.set_repeat(gif::Repeat::Infinite).map_err(gif_error)?;
        let screen = Screen::new(width as usize, height as usize);
        Ok(GifEncoder { file, fps: fps.min(MAX_GIF_FPS), written: 0, screen, waiting: None })
    }

    pub fn add(&mut self, image: &Image) -> io::Result<()> {
        let pixels = image.pixels.as_chunks().0.iter();
        let picture: Vec<Pixel> = pixels.map(|&[r, g, b, alpha]| (alpha >= 128).then_some([r, g, b])).collect();
        self.write_waiting(Some(&picture))?;
        self.waiting = Some(picture);
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.write_waiting(None)?;
        self.file.into_inner().map_err(gif_error)?.flush()
    }

    fn write_waiting(&mut self, next: Option<&[Pixel]>) -> io::Result<()> {
        let Some(picture) = self.waiting.take() else { return Ok(()) };
        let mut frame = self.screen.patch(picture, next)?;
        // Delays are whole hundredths of a second. Rounding the times, not the delays, avoids drift.
        let [start, end] = [self.written, self.written + 1].map(|count| (f64::from(count) * 100.0 / self.fps).round());
        frame.delay = (end - start) as u16;
        self.written += 1;
        self.file.write_frame(&frame).map_err(gif_error)
    }
}

fn gif_error(error: gif::EncodingError) -> io::Error {
    if let gif::EncodingError::Io(error) = error { error } else { io::Error::other(error) }
}
