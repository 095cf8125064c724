//! How a running script reaches a renderer, for the passes that cannot wait until a frame is drawn.

use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use super::PassList;

/// A renderer that can run passes apart from a frame.
pub trait PassRunner: Send {
    /// Makes the images that are kept, for an output at this scale. The error is a message for the script's author.
    fn run_passes(&mut self, passes: &PassList, scale: f64) -> Result<(), String>;

    /// Whether the CPU can wait for the images that it makes. A browser cannot wait for its GPU.
    fn is_readable() -> bool
    where
        Self: Sized,
    {
        true
    }
}

/// The error for a read by the CPU of an image that only a browser's GPU has, or could make.
pub const UNREADABLE: &str = "a browser cannot read an image back from the GPU: read it in a paint or a `gpu` loop";

/// A renderer that a sketch shares with its host, to make images with in the middle of a step.
///
/// A script's images are made when its frame is drawn. One is needed sooner if the script reads a pixel of it on the
/// CPU, or builds on an image of a frame that was never drawn. A sketch with no device makes those with a
/// [`CpuRenderer`](crate::CpuRenderer) of its own, at scale 1.
#[derive(Clone)]
pub struct ImageDevice {
    runner: Arc<Mutex<dyn PassRunner>>,
    /// The bits of the output's scale.
    scale: Arc<AtomicU64>,
    pub(crate) is_readable: bool,
}

impl ImageDevice {
    /// Takes any of the renderers, and the scale that it will draw frames at. A sketch locks the renderer while it
    /// uses it, so the lock must not be held across a call of the sketch.
    pub fn new<R: PassRunner + 'static>(renderer: Arc<Mutex<R>>, scale: f64) -> ImageDevice {
        ImageDevice {
            runner: renderer,
            scale: Arc::new(AtomicU64::new(scale.to_bits())),
            is_readable: R::is_readable(),
        }
    }

    /// Changes the scale, for this device and its clones.
    pub fn set_scale(&self, scale: f64) {
        self.scale.store(scale.to_bits(), Ordering::Relaxed);
    }

    pub(crate) fn scale(&self) -> f64 {
        f64::from_bits(self.scale.load(Ordering::Relaxed))
    }

    pub(crate) fn run(&self, passes: &PassList) -> Result<(), String> {
        self.runner.lock().unwrap_or_else(PoisonError::into_inner).run_passes(passes, self.scale())
    }
}

impl fmt::Debug for ImageDevice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("ImageDevice").finish_non_exhaustive()
    }
}

// A renderer that panics poisons its lock and nothing else, so the options that hold a device stay unwind-safe.
impl std::panic::RefUnwindSafe for ImageDevice {}
