//! Encodes MP4 and WebM by piping pixels to ffmpeg.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use super::destination::OutputFormat;
use crate::app::failure::{AppResult, Failure, io_reason};
use crate::app::interrupt::PipedChild;
use crate::render::Image;

/// H.264 in the pixel format that every player supports.
const MP4_OPTIONS: &str = "-pix_fmt yuv420p -c:v libx264 -crf 16 -movflags +faststart -f mp4";
const WEBM_OPTIONS: &str = "-pix_fmt yuva420p -c:v libvpx-vp9 -crf 20 -b:v 0 -cpu-used 4 -f webm";
/// Without the colour tags a player would guess the colour space. Old versions of ffmpeg take them from the options, and
/// new ones from the frames, which `setparams` tags. Without `full_chroma_inp`, ffmpeg 5 reads past the
/// end of a picture of odd width, and tints its edge. Without `bitexact` two runs would differ.
const COMMON_OPTIONS: &str = "\
    -vf scale=out_color_matrix=bt709:out_range=tv:flags=bicubic+full_chroma_inp,\
        setparams=colorspace=bt709:color_primaries=bt709:color_trc=iec61966-2-1:range=tv \
    -colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv -fflags +bitexact";

pub struct VideoEncoder {
    ffmpeg: PipedChild,
    /// What ffmpeg prints. It is a file, since a pipe that nobody reads would fill up and stall ffmpeg.
    stderr: File,
    keeps_alpha: bool,
    /// The size of the video, which may be larger than that of the pictures.
    size: (u32, u32),
}

impl VideoEncoder {
    pub fn check_ffmpeg() -> AppResult {
        match Command::new("ffmpeg").arg("-version").stdin(Stdio::null()).output() {
            Ok(_) => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Failure::other(
                "MP4 and WebM need ffmpeg, which is not on the PATH: install it (`apt install ffmpeg`, \
                 `brew install ffmpeg`, `winget install ffmpeg`), or render to .apng, .gif or numbered PNGs",
            )),
            Err(error) => Err(Failure::Other(format!("cannot run ffmpeg: {}", io_reason(&error)))),
        }
    }

    pub fn start(path: &Path, format: OutputFormat, (width, height): (u32, u32), fps: f64) -> io::Result<VideoEncoder> {
        let keeps_alpha = format == OutputFormat::Webm;
        // H.264's chroma subsampling needs even sides.
        let [width, height] = [width, height].map(|side| if keeps_alpha { side } else { side.next_multiple_of(2) });
        let input = format!("-v error -y -f rawvideo -pix_fmt rgba -s {width}x{height} -framerate {fps} -i pipe:0");
        let options = [input.as_str(), COMMON_OPTIONS, if keeps_alpha { WEBM_OPTIONS } else { MP4_OPTIONS }];
        // Without the prefix, a colon in the path would name a protocol.
        let mut output = OsString::from("file:");
        output.push(path);
        let stderr = tempfile::tempfile()?;
        let mut command = Command::new("ffmpeg");
        command.args(options.into_iter().flat_map(str::split_whitespace)).arg(output);
        let ffmpeg = PipedChild::spawn(command.stdout(Stdio::null()).stderr(stderr.try_clone()?))?;
        Ok(VideoEncoder { ffmpeg, stderr, keeps_alpha, size: (width, height) })
    }

    pub fn add(&mut self, mut image: Image) -> io::Result<()> {
        if !self.keeps_alpha {
            // The video has no alpha channel, so the picture is composited over black.
            for [color @ .., alpha] in image.pixels.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] < 255) {
                *color = color.map(|part| ((u32::from(part) * u32::from(*alpha) + 127) / 255) as u8);
            }
        }
        let pixels = repeat_edges(image, self.size);
        // If ffmpeg has exited, its own message is more useful than "broken pipe".
        self.ffmpeg.write_all(&pixels).or_else(|error| self.wait().and(Err(error)))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.wait()
    }

    fn wait(&mut self) -> io::Result<()> {
        let status = self.ffmpeg.wait()?;
        let mut messages = Vec::new();
        self.stderr.rewind()?;
        self.stderr.read_to_end(&mut messages)?;
        // Some versions end with success after failing to write.
        if status.success() && messages.is_empty() {
            return Ok(());
        }
        let messages = String::from_utf8_lossy(&messages);
        let first_lines: String = messages.lines().take(5).map(|line| format!("\n  {line}")).collect();
        let detail = if first_lines.is_empty() { format!(" ({status})") } else { format!(":{first_lines}") };
        Err(io::Error::other(format!("ffmpeg failed{detail}")))
    }
}

/// The pixels of a picture that is grown to a size by repeating its last column and its last row.
fn repeat_edges(image: Image, (width, height): (u32, u32)) -> Vec<u8> {
    if (image.width, image.height) == (width, height) {
        return image.pixels;
    }
    let mut pixels = Vec::with_capacity(width as usize * height as usize);
    for row in image.pixels.as_chunks::<4>().0.chunks(image.width as usize) {
        pixels.extend_from_slice(row);
        pixels.extend((image.width..width).filter_map(|_| row.last()));
    }
    for _ in image.height..height {
        pixels.extend_from_within(pixels.len() - width as usize..);
    }
    pixels.into_flattened()
}
