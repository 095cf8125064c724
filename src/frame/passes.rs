//! The passes of a frame, and the one procedure by which every renderer runs a list of them.

use std::collections::hash_map::Entry;
use std::sync::Arc;
use std::time::Duration;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{Background, Canvas, ImageId, ImageRef, Layer};
use crate::ir::Kernel;
use crate::source::Sources;
use crate::types::ImageFlags;

/// What a renderer needs to know of the script that a pass came from.
#[derive(Clone, Debug)]
pub struct ScriptInfo {
    /// The maths of every affine `@` operand, which [`TransformOp::Affine`](super::TransformOp::Affine) refers to.
    pub transform_kernel: Arc<Kernel>,
    /// The files that spans point into, so that a renderer can report an error at a line.
    pub sources: Arc<Sources>,
    /// It names a blend that is not [linear](super::BlendMode::is_linear). If not, no `gpu` loop can come by one.
    pub has_nonlinear_blends: bool,
    /// How long drawing may take for each million pixels.
    pub drawing_time: Duration,
}

/// Shapes over a ground: the picture of a frame, or a `layer`.
#[derive(Clone, Debug)]
pub struct DrawPass {
    pub canvas: Canvas,
    pub background: Background,
    /// From the bottom up. A layer that lasts, such as the top level's, is the same `Arc` in every frame.
    pub layers: Vec<Arc<Layer>>,
    /// Whether to start from the background. If not, the layers go over the last frame's picture.
    /// A renderer that has no last picture of this size starts from the background all the same.
    pub clear: bool,
    /// Its picture is read or drawn over later, so it is stored in floats.
    pub is_read_later: bool,
    /// It belongs to the first frame of a run, and so does not see what an earlier run left on the canvas.
    pub first: bool,
    pub script: Arc<ScriptInfo>,
}

impl DrawPass {
    /// The layers from the bottom up, with that of a painted background.
    pub fn all_layers(&self) -> impl Iterator<Item = &Arc<Layer>> {
        let backdrop = if let Background::Paint(layer) = &self.background { Some(layer) } else { None };
        backdrop.into_iter().chain(&self.layers)
    }

    /// The images that it reads.
    pub fn inputs(&self) -> impl Iterator<Item = &ImageRef> {
        self.all_layers().flat_map(|layer| &layer.images)
    }

    pub fn reads_previous(&self) -> bool {
        self.all_layers().flat_map(|layer| &layer.kernels).any(|kernel| kernel.reads_previous)
    }

    /// The scale of its canvas when it makes this image, given that of the output.
    pub fn scale_for(&self, target: &ImageRef, output_scale: f64) -> f64 {
        if target.flags.contains(ImageFlags::SCALED) || self.reads_previous() { output_scale } else { 1.0 }
    }
}

/// The work that makes one image.
#[derive(Debug)]
pub enum Pass {
    /// `layer(draw)`
    Draw(DrawPass),
    /// `image(width, height, paint)`: the background's paint is run for each pixel of the image, and its numbers are
    /// stored as they are. There are no other layers, and the canvas matters only to `at` and `previous`.
    Paint(DrawPass),
    Blur(BlurPass),
}

#[derive(Debug)]
pub struct BlurPass {
    pub source: ImageRef,
    /// Those of the image as the script holds it, which say what lies past its edges.
    pub flags: ImageFlags,
    /// In the source's pixels, and above zero.
    pub sigma: f64,
}

impl Pass {
    fn drawing(&self) -> Option<&DrawPass> {
        match self {
            Pass::Draw(pass) | Pass::Paint(pass) => Some(pass),
            Pass::Blur(_) => None,
        }
    }

    /// The images that it reads. One may occur more than once.
    pub fn inputs(&self) -> impl Iterator<Item = &ImageRef> {
        let blurred = if let Pass::Blur(blur) = self { Some(&blur.source) } else { None };
        self.drawing().into_iter().flat_map(DrawPass::inputs).chain(blurred)
    }

    /// Whether it reads the picture of an earlier frame, which only the renderer that drew that has.
    pub fn needs_last_picture(&self) -> bool {
        self.drawing().is_some_and(|pass| !pass.first && pass.reads_previous())
    }

    /// What it counts toward the memory limit, without the images that it reads.
    pub fn bytes(&self) -> u64 {
        let layers = self.drawing().into_iter().flat_map(DrawPass::all_layers);
        size_of::<Pass>() as u64 + layers.map(|layer| layer.bytes()).sum::<u64>()
    }
}

#[derive(Clone, Debug)]
pub struct ListedPass {
    pub target: ImageRef,
    pub pass: Arc<Pass>,
    /// The script can still reach the target, or draws it. Any other target is needed only by later passes of the
    /// list, and its memory is used again after the last of those.
    pub is_kept: bool,
}

/// Passes, each after all those whose targets it reads.
#[derive(Clone, Debug, Default)]
pub struct PassList {
    pub passes: Vec<ListedPass>,
    /// How long running them all may take, for each million pixels of the largest target.
    pub drawing_time: Duration,
    /// They are those of a frame, drawn or not, and not only what the CPU needs in the middle of one.
    pub is_whole_frame: bool,
    /// In the list of a frame: an image with a lower id was made before that frame began.
    pub first_of_frame: ImageId,
}

/// A renderer's copies of some images.
pub type ResolvedImages<Copy> = FxHashMap<ImageId, Copy>;

/// A renderer's side of [`PassList::run`].
pub trait ImageStore {
    /// The texels of an image, where this renderer can read them.
    type Copy: Clone;
    type Error;

    /// The copy that an image already has, if running its pass would give no better one.
    fn find(&mut self, image: &ImageRef) -> Option<Self::Copy>;
    /// A copy of an image whose pass is not in the list, from wherever its pixels are.
    fn fetch(&mut self, image: &ImageRef) -> Result<Self::Copy, Self::Error>;
    /// Runs a pass. `inputs` has every image that it reads.
    fn run(&mut self, pass: &ListedPass, inputs: &ResolvedImages<Self::Copy>) -> Result<Self::Copy, Self::Error>;
    /// Leaves a copy with its image.
    fn keep(&mut self, image: &ImageRef, copy: Self::Copy);
}

impl PassList {
    /// The passes that lead to some images. Those images are kept, and so are any others that `is_kept` names.
    pub fn new<'a>(
        roots: impl IntoIterator<Item = &'a ImageRef>,
        is_kept: impl Fn(ImageId) -> bool,
        drawing_time: Duration,
    ) -> PassList {
        let mut pending: Vec<ImageRef> = roots.into_iter().cloned().collect();
        let roots: FxHashSet<ImageId> = pending.iter().map(|root| root.id).collect();
        let mut seen = FxHashSet::default();
        let mut passes = Vec::new();
        while let Some(target) = pending.pop() {
            if seen.insert(target.id)
                && let Some(pass) = target.pass()
            {
                pending.extend(pass.inputs().cloned());
                passes.push(ListedPass { is_kept: roots.contains(&target.id) || is_kept(target.id), target, pass });
            }
        }
        passes.sort_unstable_by_key(|listed| listed.target.id);
        PassList { passes, drawing_time, is_whole_frame: true, first_of_frame: ImageId::default() }
    }

    /// The pass that makes an image, if it is in the list.
    pub fn find(&self, image: ImageId) -> Option<&ListedPass> {
        self.passes.binary_search_by_key(&image, |listed| listed.target.id).ok().map(|index| &self.passes[index])
    }

    /// Makes every image that is kept, and gives copies of the `wanted` ones. A pass is skipped if its target has a
    /// good copy, so drawing a frame again costs only its picture.
    pub fn run<S: ImageStore>(&self, store: &mut S, wanted: &[&ImageRef]) -> Result<ResolvedImages<S::Copy>, S::Error> {
        let kept = self.passes.iter().filter(|listed| listed.is_kept).map(|listed| listed.target.id);
        self.run_for(store, wanted, kept.collect())
    }

    /// As [`PassList::run`], but runs only the passes that the `wanted` images need.
    pub fn run_only<S: ImageStore>(
        &self,
        store: &mut S,
        wanted: &[&ImageRef],
    ) -> Result<ResolvedImages<S::Copy>, S::Error> {
        self.run_for(store, wanted, FxHashSet::default())
    }

    fn run_for<S: ImageStore>(
        &self,
        store: &mut S,
        wanted: &[&ImageRef],
        goals: FxHashSet<ImageId>,
    ) -> Result<ResolvedImages<S::Copy>, S::Error> {
        // Going backwards finds the passes that must run, and the last of them that reads each image.
        let mut copies = ResolvedImages::default();
        let mut last_reader: FxHashMap<ImageId, Option<ImageId>> =
            wanted.iter().map(|image| (image.id, None)).collect();
        let mut to_run = Vec::new();
        for listed in self.passes.iter().rev() {
            let id = listed.target.id;
            if !goals.contains(&id) && !last_reader.contains_key(&id) {
                continue;
            }
            if let Some(copy) = store.find(&listed.target) {
                copies.insert(id, copy);
                continue;
            }
            for input in listed.pass.inputs() {
                last_reader.entry(input.id).or_insert(Some(id));
            }
            to_run.push(listed);
        }

        for listed in to_run.into_iter().rev() {
            let id = listed.target.id;
            fetch_missing(store, listed.pass.inputs(), &mut copies)?;
            let copy = store.run(listed, &copies)?;
            for input in listed.pass.inputs().filter(|input| last_reader[&input.id] == Some(id)) {
                copies.remove(&input.id);
            }
            if listed.is_kept {
                store.keep(&listed.target, copy.clone());
            }
            copies.insert(id, copy);
        }
        fetch_missing(store, wanted.iter().copied(), &mut copies)?;
        Ok(copies)
    }
}

fn fetch_missing<'a, S: ImageStore>(
    store: &mut S,
    images: impl Iterator<Item = &'a ImageRef>,
    copies: &mut ResolvedImages<S::Copy>,
) -> Result<(), S::Error> {
    for image in images {
        if let Entry::Vacant(missing) = copies.entry(image.id) {
            missing.insert(store.fetch(image)?);
        }
    }
    Ok(())
}
