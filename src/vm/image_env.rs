//! The pixels that a kernel reads when it runs on the CPU: those of its images, and of the last frame's picture.

use std::sync::Arc;

use glam::{DAffine2, DVec2};

use crate::frame::{ImagePixels, ImageRef, Pixmap, ReadContext, ResolvedImages};
use crate::types::{ImageFlags, ImageRead, ImageValue};

/// What `previous` gives where there is no last picture.
const OPAQUE_BLACK: [f64; 4] = [0.0, 0.0, 0.0, 1.0];

#[derive(Clone, Copy, Default)]
pub struct ImageEnv<'a> {
    /// An image that is missing from these reads as clear.
    pub images: Option<&'a ResolvedImages<Arc<ImagePixels>>>,
    pub last_picture: Option<&'a Pixmap>,
    /// The map from the shape's script coordinates to fractions of the canvas.
    pub to_canvas: DAffine2,
}

impl ImageEnv<'_> {
    /// `operands` begin with the image, whose pixels are an index into `by_index`.
    pub(super) fn read(
        &self,
        read: ImageRead,
        operands: &[f64],
        by_index: &[ImageRef],
        pixel_steps: [f64; 4],
    ) -> [f64; 4] {
        let image = ImageValue::from_slots(operands);
        let pixels = self.images.and_then(|images| images.get(&by_index.get(image.pixels as usize)?.id));
        let context = ReadContext { to_canvas: self.to_canvas, pixel_steps };
        pixels.map_or([0.0; 4], |pixels| {
            pixels.read(read, image, &operands[ImageValue::SLOTS..], context).as_dvec4().into()
        })
    }

    pub(super) fn previous(&self, point: DVec2) -> [f64; 4] {
        let uv = self.to_canvas.transform_point2(point);
        self.last_picture
            .map_or(OPAQUE_BLACK, |picture| picture.sample(uv, ImageFlags::PREMULTIPLIED).as_dvec4().into())
    }
}
