//! Follows a pixel of an image into the pass that made it.
//!
//! Each pixel that is explained may read others, which wait in a queue. So when the limit is reached, those that are
//! left out are the farthest from the picture, and a pixel that two others read is explained once.

use glam::{DVec2, UVec2};
use indexmap::IndexMap;
use serde::Serialize;

use super::reads::ProbedRead;
use super::{CodeLocation, Hits, Invoked, KernelRun, KernelRunKind, ShapeStack, place_of};
use crate::frame::{DrawPass, Frame, ImageId, ImageRef, Pass, Pixmap, float_image_bytes};
use crate::limits;
use crate::render::common::{CpuImages, RenderError};
use crate::render::cpu::CpuRenderer;
use crate::render::cpu::inspect::{IMAGE_PIXEL_STEPS, layer_ground};
use crate::types::ImageFlags;

/// The most bytes of images that are made ahead, in case the probe comes to them.
const MAX_BYTES_AHEAD: u64 = 512 << 20;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ProbedImage {
    pub kind: ImageKind,
    /// The call that made it.
    pub site: CodeLocation,
    /// The path that it was loaded from.
    pub file: Option<String>,
    /// As it is stored, which for a layer is at the picture's scale.
    pub size: (u32, u32),
}

/// Where the pixels of an image come from, as far as the probed frame knows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum ImageKind {
    File,
    Colors,
    Paint,
    Layer,
    Blur,
    /// Its pass ran in an earlier frame, and is gone.
    EarlierFrame,
    /// Its pass ran in the middle of this frame, for the script to read a pixel, and is gone.
    ReadByCpu,
}

/// One pixel of an image, and why it has its colour.
#[derive(Clone, Debug, Serialize)]
pub struct ImagePixel {
    pub image: ProbedImage,
    pub pixel: (u32, u32),
    pub color: [f64; 4],
    #[serde(flatten)]
    pub cause: PixelCause,
}

#[derive(Clone, Debug, Serialize)]
#[serde(untagged)]
pub enum PixelCause {
    /// There is no pass to look into.
    Stored {},
    Paint {
        run: KernelRun,
    },
    Layer(ShapeStack),
    /// `source` is the pixel at the same place before the blur.
    Blur {
        sigma: f64,
        source: ProbedRead,
    },
}

pub struct ImageExplorer<'a> {
    renderer: &'a CpuRenderer,
    frame: &'a Frame,
    scale: f64,
    /// It has every image that the code traced so far can read.
    images: CpuImages,
    /// The texels to explain, in the order of the report.
    queue: IndexMap<(ImageId, UVec2), ImageRef>,
}

impl<'a> ImageExplorer<'a> {
    /// Fetches the images that a frame's picture reads. Those that they are made from are fetched in the same go, since
    /// to ask for each step of a chain in turn would run all the steps before it again.
    pub fn new(renderer: &'a CpuRenderer, frame: &'a Frame, scale: f64) -> Result<Self, RenderError> {
        let mut wanted: IndexMap<ImageId, &ImageRef> = frame.picture.inputs().map(|image| (image.id, image)).collect();
        let needed = wanted.len();
        let mut bytes = 0;
        let mut generation = 0..needed;
        for _ in 0..limits::PROBED_IMAGE_PIXELS {
            for index in generation.clone() {
                for input in frame.passes.find(wanted[index].id).into_iter().flat_map(|listed| listed.pass.inputs()) {
                    let total = bytes + float_image_bytes(input.size_at(scale));
                    if total <= MAX_BYTES_AHEAD && wanted.insert(input.id, input).is_none() {
                        bytes = total;
                    }
                }
            }
            generation = generation.end..wanted.len();
        }
        let wanted: Vec<&ImageRef> = wanted.into_values().collect();
        let images = match renderer.fetch_images(frame, scale, &wanted) {
            Err(_) if wanted.len() > needed => renderer.fetch_images(frame, scale, &wanted[..needed]),
            fetched => fetched,
        };
        Ok(ImageExplorer { renderer, frame, scale, images: images?, queue: IndexMap::new() })
    }

    pub fn images(&self) -> CpuImages {
        self.images.clone()
    }

    fn pixmap(&self, image: &ImageRef) -> &Pixmap {
        &self.images[&image.id].pixmap
    }

    /// The texel at a place from (0, 0) to (1, 1).
    pub fn texel_at(&self, image: &ImageRef, place: DVec2) -> UVec2 {
        (place * UVec2::from(self.pixmap(image).size).as_dvec2()).as_uvec2()
    }

    /// What `pixel` gives for a texel.
    fn color_of(&self, image: &ImageRef, texel: UVec2) -> [f64; 4] {
        let pixmap = self.pixmap(image);
        pixmap.sample(place_of(texel, pixmap.size), image.flags | ImageFlags::NEAREST).as_dvec4().into()
    }

    fn describe(&self, image: &ImageRef) -> ProbedImage {
        let kind = match self.frame.passes.find(image.id).map(|listed| &*listed.pass) {
            Some(Pass::Paint(_)) => ImageKind::Paint,
            Some(Pass::Draw(_)) => ImageKind::Layer,
            Some(Pass::Blur(_)) => ImageKind::Blur,
            None if image.file.is_some() => ImageKind::File,
            None if image.was_given_pixels() => ImageKind::Colors,
            None if image.id < self.frame.passes.first_of_frame => ImageKind::EarlierFrame,
            None => ImageKind::ReadByCpu,
        };
        let site = CodeLocation::new(&image.site.sources, image.site.span);
        ProbedImage { kind, site, file: image.file.clone(), size: self.pixmap(image).size }
    }

    /// Describes a read that gave a colour, and puts its texel in the queue if there is room.
    pub fn follow(&mut self, image: &ImageRef, texel: UVec2, color: [f64; 4]) -> ProbedRead {
        if self.queue.len() < limits::PROBED_IMAGE_PIXELS {
            self.queue.insert((image.id, texel), image.clone());
        }
        let explained_in = self.queue.get_index_of(&(image.id, texel));
        ProbedRead { image: self.describe(image), pixel: texel.into(), color, other_pixels: 0, explained_in }
    }

    /// Explains the texels that have been followed, and those that they lead to.
    pub fn explain_pixels(mut self) -> Result<Vec<ImagePixel>, RenderError> {
        let mut pixels = Vec::new();
        while let Some((&(_, texel), image)) = self.queue.get_index(pixels.len()) {
            let image = image.clone();
            let cause = self.cause(&image, texel)?;
            let color = self.color_of(&image, texel);
            pixels.push(ImagePixel { image: self.describe(&image), pixel: texel.into(), color, cause });
        }
        Ok(pixels)
    }

    fn cause(&mut self, image: &ImageRef, texel: UVec2) -> Result<PixelCause, RenderError> {
        let frame = self.frame;
        let Some(listed) = frame.passes.find(image.id) else { return Ok(PixelCause::Stored {}) };
        let missing: Vec<&ImageRef> =
            listed.pass.inputs().filter(|input| !self.images.contains_key(&input.id)).collect();
        // What has been found so far is still worth reporting.
        let Ok(fetched) = self.renderer.fetch_images(frame, self.scale, &missing) else {
            return Ok(PixelCause::Stored {});
        };
        self.images.extend(fetched);
        let place = place_of(texel, self.pixmap(image).size);
        match &*listed.pass {
            Pass::Paint(pass) => self.trace_paint(pass, image, texel, place),
            Pass::Draw(pass) => self.list_shapes(pass, image, texel),
            Pass::Blur(blur) => {
                let texel = self.texel_at(&blur.source, place);
                let source = self.follow(&blur.source, texel, self.color_of(&blur.source, texel));
                Ok(PixelCause::Blur { sigma: blur.sigma, source })
            }
        }
    }

    fn trace_paint(
        &mut self,
        pass: &DrawPass,
        image: &ImageRef,
        texel: UVec2,
        place: DVec2,
    ) -> Result<PixelCause, RenderError> {
        let (renderer, images) = (self.renderer, self.images());
        let layer = pass.all_layers().next().expect("the paint of an image is the background of its pass");
        let env = renderer.pass_context(pass, image, self.scale, &images)?.image_env(layer.shapes[0].origin);
        let argument = (texel.as_dvec2() + 0.5).to_array().into();
        let paint = Invoked { kind: KernelRunKind::Paint, layer, invocation: 0, argument };
        Ok(PixelCause::Paint { run: paint.trace(IMAGE_PIXEL_STEPS, &env, place, &pass.script.sources, self) })
    }

    fn list_shapes(&mut self, pass: &DrawPass, image: &ImageRef, texel: UVec2) -> Result<PixelCause, RenderError> {
        let (renderer, images) = (self.renderer, self.images());
        let context = renderer.pass_context(pass, image, self.scale, &images)?;
        let layers = pass.all_layers().map(|layer| (context, &**layer));
        let hits = Hits::find(layers, texel.into(), layer_ground(pass), |color| color);
        context.check_deadline()?;
        Ok(PixelCause::Layer(hits.describe(&pass.script.sources, self)))
    }
}
