//! MP4 and WebM, by piping pixels to ffmpeg.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

use super::destination::Format;
use crate::cli::failure::{Failure, Outcome, reason};
use crate::cli::output::Helper;
use crate::render::Image;

/// H.264 as every player takes it. Its halved chroma needs even sides.
const MP4: &str = "-vf pad=ceil(iw/2)*2:ceil(ih/2)*2,scale=out_color_matrix=bt709 -pix_fmt yuv420p \
                   -c:v libx264 -crf 16 -movflags +faststart -f mp4";
const WEBM: &str =
    "-vf scale=out_color_matrix=bt709 -pix_fmt yuva420p -c:v libvpx-vp9 -crf 20 -b:v 0 -cpu-used 4 -f webm";
/// Untagged video is shown in colours that the player guesses; without `bitexact` two runs differ.
const COMMON: &str =
    "-colorspace bt709 -color_primaries bt709 -color_trc iec61966-2-1 -color_range tv -fflags +bitexact";

pub struct Video {
    ffmpeg: Helper,
    /// A file, since a pipe that nobody reads would fill up and stall ffmpeg.
    complaints: File,
    keeps_alpha: bool,
}

impl Video {
    pub fn check_ffmpeg() -> Outcome {
        match Command::new("ffmpeg").arg("-version").stdin(Stdio::null()).output() {
            Ok(_) => Ok(()),
            Err(error) if error.kind() == io::ErrorKind::NotFound => Err(Failure::call(
                "MP4 and WebM need ffmpeg, which is not on the PATH: install it (`apt install ffmpeg`, \
                 `brew install ffmpeg`, `winget install ffmpeg`), or render to .apng, .gif or numbered PNGs",
            )),
            Err(error) => Err(Failure::Call(format!("cannot run ffmpeg: {}", reason(&error)))),
        }
    }

    pub fn start(path: &Path, format: Format, (width, height): (u32, u32), fps: f64) -> io::Result<Video> {
        let keeps_alpha = format == Format::Webm;
        let input = format!("-v error -y -f rawvideo -pix_fmt rgba -s {width}x{height} -framerate {fps} -i pipe:0");
        let options = [input.as_str(), COMMON, if keeps_alpha { WEBM } else { MP4 }];
        // Without the prefix, a colon in the path would name a protocol.
        let mut output = OsString::from("file:");
        output.push(path);
        let complaints = tempfile::tempfile()?;
        let mut command = Command::new("ffmpeg");
        command.args(options.into_iter().flat_map(str::split_whitespace)).arg(output);
        let ffmpeg = Helper::start(command.stdout(Stdio::null()).stderr(complaints.try_clone()?))?;
        Ok(Video { ffmpeg, complaints, keeps_alpha })
    }

    pub fn add(&mut self, mut image: Image) -> io::Result<()> {
        if !self.keeps_alpha {
            for [color @ .., alpha] in image.pixels.as_chunks_mut::<4>().0.iter_mut().filter(|pixel| pixel[3] < 255) {
                *color = color.map(|part| ((u32::from(part) * u32::from(*alpha) + 127) / 255) as u8);
            }
        }
        // If ffmpeg has gone, what it said is more use than the broken pipe.
        self.ffmpeg.feed(&image.pixels).or_else(|error| self.wait().and(Err(error)))
    }

    pub fn finish(mut self) -> io::Result<()> {
        self.wait()
    }

    fn wait(&mut self) -> io::Result<()> {
        let status = self.ffmpeg.wait()?;
        let mut said = Vec::new();
        self.complaints.rewind()?;
        self.complaints.read_to_end(&mut said)?;
        // Some versions end with success after failing to write.
        if status.success() && said.is_empty() {
            return Ok(());
        }
        let said = String::from_utf8_lossy(&said);
        let first_lines: String = said.lines().take(5).map(|line| format!("\n  {line}")).collect();
        let how = if first_lines.is_empty() { format!(" ({status})") } else { format!(":{first_lines}") };
        Err(io::Error::other(format!("ffmpeg failed{how}")))
    }
}
