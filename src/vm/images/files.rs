//! `load(path)`. A file is decoded once for as long as the script goes on using it, so `load` may stand in `on_update`,
//! and moving a `param`, which starts the script up again, decodes nothing.

use std::hash::{BuildHasher, RandomState};
use std::sync::{Arc, Weak};

use glam::Vec4;
use rustc_hash::FxHashMap;

use super::Images;
use crate::codec::{self, Bitmap, Samples};
use crate::frame::{ImageRef, ImageResource, Pixmap, Texels};
use crate::heap::Fault;
use crate::types::ImageValue;
use crate::vm::Vm;

#[derive(Clone, Default)]
pub struct LoadedFiles {
    /// By the path as the script wrote it.
    files: FxHashMap<String, LoadedFile>,
    hasher: RandomState,
    /// Keeps alive what was loaded in this frame and in the one before, if that was not much.
    recent: [Vec<ImageRef>; 2],
}

#[derive(Clone)]
struct LoadedFile {
    image: Weak<ImageResource>,
    content_hash: u64,
    /// It was read in this run, and is not only inherited from an earlier one.
    is_current: bool,
}

/// The most bytes of pixels that are kept for the next frame when nothing else refers to them.
const MAX_RECENT_BYTES: u64 = 256 << 20;

impl LoadedFiles {
    pub fn end_frame(&mut self) {
        self.recent = [Vec::new(), std::mem::take(&mut self.recent[0])];
        self.files.retain(|_, file| file.image.strong_count() > 0);
    }

    fn note_use(&mut self, image: &ImageRef) {
        let recent = &mut self.recent[0];
        if recent.iter().all(|known| known.id != image.id)
            && recent.iter().chain([image]).map(|image| image.bytes(1.0)).sum::<u64>() <= MAX_RECENT_BYTES
        {
            recent.push(image.clone());
        }
    }
}

impl Images {
    /// Takes over the pictures that another run has loaded. Each is used only if its file is found unchanged.
    pub fn inherit_files(&mut self, other: &Images) {
        self.files = other.files.clone();
        for file in self.files.files.values_mut() {
            file.is_current = false;
        }
    }
}

impl Vm {
    pub(super) fn load_image(&mut self, path: f64) -> Result<ImageValue, Fault> {
        let path = self.heap.text(path).to_owned();
        let known = self.images.files.files.get(&path).filter(|file| file.is_current);
        let image = match known.and_then(|file| file.image.upgrade()) {
            Some(image) => image,
            None => self.read_image_file(path)?,
        };
        self.images.files.note_use(&image);
        self.handle_to(image)
    }

    fn read_image_file(&mut self, path: String) -> Result<ImageRef, Fault> {
        self.budget.drain_fuel();
        let bytes = self.world.host.read_bytes(&path).map_err(Fault::new)?;
        let content_hash = self.images.files.hasher.hash_one(&bytes);
        let inherited = self.images.files.files.get(&path).filter(|file| file.content_hash == content_hash);
        let image = match inherited.and_then(|file| file.image.upgrade()) {
            Some(image) => image,
            None => {
                self.recount_image_bytes();
                let room = self.heap.room().saturating_sub(self.image_bytes());
                let bitmap = self.budget.off_the_clock(|| codec::decode(&bytes, room));
                let bitmap = bitmap.map_err(|error| Fault::new(format!("cannot load \"{path}\": {error}")))?;
                ImageResource::from_pixels(to_pixmap(bitmap), self.image_site(), Some(path.clone()))
            }
        };
        self.reserve_image_bytes(image.bytes(1.0))?;
        let file = LoadedFile { image: Arc::downgrade(&image), content_hash, is_current: true };
        self.images.files.files.insert(path, file);
        Ok(image)
    }
}

fn to_pixmap(Bitmap { width, height, samples }: Bitmap) -> Pixmap {
    let texels = match samples {
        Samples::Eight(bytes) => {
            Texels::Bytes(bytemuck::try_cast_vec(bytes).unwrap_or_else(|(_, bytes)| bytes.as_chunks().0.to_vec()))
        }
        Samples::Sixteen(words) => {
            let to_floats = |texel: &[u16; 4]| Vec4::from(texel.map(f32::from)) / f32::from(u16::MAX);
            Texels::Floats(words.as_chunks().0.iter().map(to_floats).collect())
        }
    };
    Pixmap { size: (width, height), texels }
}
