//! Why a frame could not become a picture.

use std::fmt;

use crate::diagnostic::Error;
use crate::limits;

/// Why a frame could not become a picture.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum RenderError {
    /// No graphics adapter can do the job. The text says why, and what to install.
    NoAdapter(String),
    /// The device was lost, or refused the work.
    Device(String),
    /// Something that the script drew passes a limit. The error names the limit and the line.
    Script(Error),
    /// The frame as a whole asks for more than a limit allows. The text names it.
    Limit(String),
    /// The scale is not above zero.
    Scale(f64),
    /// The scaled picture passes the limit on a side.
    TooLarge {
        /// In pixels.
        width: u32,
        /// In pixels.
        height: u32,
    },
    /// The probed pixel is not in the picture.
    Outside {
        /// Its column and row.
        pixel: (u32, u32),
        /// The picture's width and height.
        size: (u32, u32),
    },
    /// The machine has no room for a picture of this size.
    OutOfMemory {
        /// In pixels.
        width: u32,
        /// In pixels.
        height: u32,
    },
}

impl RenderError {
    /// One line that says what went wrong, for the error of a script that was waiting for an image.
    pub(crate) fn summary(self) -> String {
        let Self::Script(error) = &self else { return self.to_string() };
        error.diagnostics().first().map_or_else(|| self.to_string(), |first| first.message().to_owned())
    }
}

impl fmt::Display for RenderError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoAdapter(reason) | Self::Device(reason) | Self::Limit(reason) => f.write_str(reason),
            Self::Script(error) => error.fmt(f),
            Self::Scale(scale) => write!(f, "the scale must be above zero, not {scale}"),
            Self::TooLarge { width, height } => {
                let limit = limits::CANVAS_SIDE;
                write!(f, "a picture of {width} x {height} passes the limit of {limit} pixels a side")
            }
            Self::Outside { pixel: (x, y), size: (width, height) } => {
                write!(f, "pixel {x},{y} is outside the picture, which is {width} x {height} and counts from 0,0")
            }
            Self::OutOfMemory { width, height } => write!(f, "there is no memory for a picture of {width} x {height}"),
        }
    }
}

impl std::error::Error for RenderError {}
