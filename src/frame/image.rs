//! The pixels behind the images of a script.
//!
//! An image never changes, but where its pixels are does. One that a [`Pass`] makes has none at first, only that pass.
//! A renderer runs it and leaves its copy here, on the CPU or on its device, and the other side fetches that if it
//! ever needs to. The image then lets go of its pass, and with it of the images that the pass read, so a feedback loop
//! holds no chain of ancestors. The copies go when the last [`ImageRef`] does.

use std::any::Any;
use std::fmt;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use glam::{UVec2, Vec4};

use super::{ImagePixels, Pass, Pixmap};
use crate::source::{Sources, Span};
use crate::types::ImageFlags;

/// An image of start-up keeps its pass only if no longer a chain of passes than this leads to it.
const MAX_LASTING_DEPTH: u32 = 8;

pub type ImageRef = Arc<ImageResource>;

/// Unique in the process. An image has a higher one than all that it was made from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct ImageId(pub u64);

impl ImageId {
    /// One that is higher than that of every image so far.
    pub fn next() -> ImageId {
        static NEXT_ID: AtomicU64 = AtomicU64::new(0);
        ImageId(NEXT_ID.fetch_add(1, Ordering::Relaxed))
    }
}

/// The texels of an image on a graphics device.
pub trait DeviceCopy: Any + Send + Sync {
    /// Waits for the device, and copies them to the CPU. The error is a message for the script's author.
    fn download(&self) -> Result<Pixmap, String>;
}

/// The call that made an image. A reload keeps images, so it may be in an earlier version of the script.
#[derive(Clone)]
pub struct ImageSite {
    pub sources: Arc<Sources>,
    pub span: Span,
}

pub struct ImageResource {
    pub id: ImageId,
    /// In the script's pixels. A scaled image has another number of texels.
    pub size: UVec2,
    /// Only the flags that say how it is stored.
    pub flags: ImageFlags,
    pub site: ImageSite,
    /// The path that it was loaded from, as the script wrote it.
    pub file: Option<String>,
    /// If it keeps its pass for good, the length of the chain of passes that leads to it. Then a layer can be drawn
    /// again when the output's scale changes, and the probe can look into it in any frame.
    lasting_depth: Option<u32>,
    contents: Mutex<Contents>,
}

#[derive(Default)]
struct Contents {
    pass: Option<Arc<Pass>>,
    on_cpu: Option<Arc<ImagePixels>>,
    on_device: Option<Arc<dyn DeviceCopy>>,
}

impl ImageResource {
    /// An image of pixels with straight alpha.
    pub fn from_pixels(pixmap: Pixmap, site: ImageSite, file: Option<String>) -> ImageRef {
        let size = pixmap.size.into();
        let contents = Mutex::new(Contents { on_cpu: Some(Arc::new(ImagePixels::new(pixmap))), ..Contents::default() });
        let flags = ImageFlags::empty();
        Arc::new(ImageResource { id: ImageId::next(), size, flags, site, file, lasting_depth: Some(0), contents })
    }

    /// An image that a pass has yet to make.
    pub fn from_pass(size: UVec2, flags: ImageFlags, pass: Pass, site: ImageSite, is_start_up: bool) -> ImageRef {
        let depth = pass.inputs().try_fold(1, |depth, input| Some(depth.max(input.lasting_depth? + 1)));
        let lasting_depth = depth.filter(|&depth| is_start_up && depth <= MAX_LASTING_DEPTH);
        let contents = Mutex::new(Contents { pass: Some(Arc::new(pass)), ..Contents::default() });
        Arc::new(ImageResource { id: ImageId::next(), size, flags, site, file: None, lasting_depth, contents })
    }

    fn contents(&self) -> MutexGuard<'_, Contents> {
        self.contents.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The pass that makes it, unless it has let go of that.
    pub fn pass(&self) -> Option<Arc<Pass>> {
        self.contents().pass.clone()
    }

    /// Whether it holds on to a pass, and all that the pass reads, only because nothing has run it yet.
    pub fn is_overdue(&self) -> bool {
        self.lasting_depth.is_none() && self.contents().pass.is_some()
    }

    /// Whether its pixels came from a file or a list, and not from a pass.
    pub fn was_given_pixels(&self) -> bool {
        self.lasting_depth == Some(0)
    }

    pub fn has_pixels(&self) -> bool {
        let contents = self.contents();
        contents.on_cpu.is_some() || contents.on_device.is_some()
    }

    pub fn cpu_copy(&self) -> Option<Arc<ImagePixels>> {
        self.contents().on_cpu.clone()
    }

    pub fn device_copy(&self) -> Option<Arc<dyn DeviceCopy>> {
        self.contents().on_device.clone()
    }

    pub fn set_cpu_copy(&self, pixels: Arc<ImagePixels>) {
        self.contents().on_cpu = Some(pixels);
        self.release_pass();
    }

    pub fn set_device_copy(&self, copy: Arc<dyn DeviceCopy>) {
        self.contents().on_device = Some(copy);
        self.release_pass();
    }

    fn release_pass(&self) {
        if self.lasting_depth.is_none() {
            self.contents().pass = None;
        }
    }

    /// Its pixels on the CPU, which are downloaded the first time if only a device has them.
    pub fn fetch_to_cpu(&self) -> Result<Arc<ImagePixels>, String> {
        if let Some(pixels) = self.cpu_copy() {
            return Ok(pixels);
        }
        let copy = self.device_copy().ok_or("this image has not been drawn")?;
        let pixels = Arc::new(ImagePixels::new(copy.download()?));
        self.set_cpu_copy(pixels.clone());
        Ok(pixels)
    }

    /// The texels that it has when the output is at this scale.
    pub fn size_at(&self, scale: f64) -> UVec2 {
        if !self.flags.contains(ImageFlags::SCALED) {
            return self.size;
        }
        (self.size.as_dvec2() * scale).round().as_uvec2().max(UVec2::ONE)
    }

    /// What its pixels count toward the memory limit, wherever they are, when the output is at this scale.
    pub fn bytes(&self, scale: f64) -> u64 {
        let loaded = self.cpu_copy().filter(|_| self.was_given_pixels());
        loaded.map_or_else(|| float_image_bytes(self.size_at(scale)), |pixels| pixels.pixmap.bytes().len() as u64)
    }
}

/// The bytes of an image of floats.
pub fn float_image_bytes(size: UVec2) -> u64 {
    // The cap keeps sums of these from overflowing at an absurd scale. It is far above any limit on memory.
    size.as_u64vec2().element_product().min(1 << 40) * size_of::<Vec4>() as u64
}

/// A chain of passes that never ran may be thousands long, so it is taken apart without recursion.
impl Drop for ImageResource {
    fn drop(&mut self) {
        let mut passes: Vec<Arc<Pass>> = self.contents().pass.take().into_iter().collect();
        while let Some(pass) = passes.pop() {
            let inputs: Vec<ImageRef> = pass.inputs().cloned().collect();
            drop(pass);
            for input in inputs.into_iter().filter_map(Arc::into_inner) {
                passes.extend(input.contents().pass.take());
            }
        }
    }
}

impl fmt::Debug for ImageResource {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Image({}, {} x {})", self.id.0, self.size.x, self.size.y)
    }
}
