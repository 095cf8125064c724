//! The VM's side of images: making them, reading them on the CPU, and listing their passes for a frame.
//!
//! Making an image runs nothing. It records a [`Pass`], and gives the script a handle. The passes run when the frame is
//! drawn, unless the script reads a pixel first: then they run at once, on the sketch's [`ImageDevice`].
//!
//! | File | Its job |
//! |---|---|
//! | [`files`] | `load` |
//! | [`layers`] | `layer`, which records on a display list of its own |
//! | [`memory`] | Counts images toward the memory limit. |

mod files;
mod layers;
mod memory;

use std::sync::Arc;

use glam::{DVec2, DVec4, UVec2};
use rustc_hash::FxHashSet;

use self::files::LoadedFiles;
use self::layers::OpenLayer;
use self::memory::ImageMemory;
use super::faults::Trap;
use super::op::Reg;
use super::record::{current_canvas, current_origin};
use super::{KernelEnv, Vm, VmResult};
use crate::builtins::ImageOp;
use crate::diagnostic::{Code, Problem};
use crate::frame::{
    Background, BlurPass, DrawPass, ImageDevice, ImageId, ImagePixels, ImageRef, ImageResource, ImageSite, Layer, Pass,
    PassList, Pixmap, ReadContext, ScriptInfo, UNREADABLE, float_image_bytes,
};
use crate::heap::{Fault, Heap, number_text};
use crate::limits;
use crate::types::{ImageFlags, ImageRead, ImageValue};

/// The fuel for reading a pixel, and for making an image.
const READ_FUEL: usize = 8;
const MAKE_FUEL: usize = 200;

/// Which part of a run a script is in.
#[derive(Clone, Copy, Default, PartialEq)]
pub enum Phase {
    #[default]
    StartUp,
    FirstFrame,
    LaterFrame,
}

/// What a sketch gives its VM to make images with.
#[derive(Clone)]
pub struct ImageSetup {
    pub script: Arc<ScriptInfo>,
    pub host_device: Option<ImageDevice>,
    /// It stands in if the host has none, or one that the CPU cannot read. It has no last picture.
    pub spare_device: Option<ImageDevice>,
}

#[derive(Default)]
pub struct Images {
    /// A kernel's machine has none, as it only reads images.
    setup: Option<ImageSetup>,
    phase: Phase,
    made_in_phase: u32,
    first_of_phase: ImageId,
    /// The passes of some image that the script keeps could not be run, and would fail again.
    pub has_failed_passes: bool,
    /// Some `layer` has taken its size from the canvas.
    pub has_made_canvas_layers: bool,
    /// The calls of `layer` in progress, innermost last.
    open_layers: Vec<OpenLayer>,
    files: LoadedFiles,
    memory: ImageMemory,
}

impl Images {
    pub fn new(setup: ImageSetup) -> Images {
        Images { setup: Some(setup), ..Images::default() }
    }

    pub fn begin_phase(&mut self, phase: Phase) {
        self.phase = phase;
        self.made_in_phase = 0;
        self.first_of_phase = ImageId::next();
    }

    fn output_scale(&self) -> f64 {
        self.setup.as_ref().and_then(|setup| setup.host_device.as_ref()).map_or(1.0, ImageDevice::scale)
    }

    fn setup(&self) -> &ImageSetup {
        self.setup.as_ref().expect("only a script makes images, and its sketch has set them up")
    }
}

/// The pixels that a slot refers to.
pub(super) fn image_at(heap: &Heap, pixels: f64) -> Option<ImageRef> {
    heap.resource(pixels)?.clone().downcast().ok()
}

/// The images that the script can reach, and any that have become garbage since the last collection.
fn heap_images(heap: &Heap) -> Vec<ImageRef> {
    heap.resources().filter_map(|resource| resource.clone().downcast().ok()).collect()
}

/// The size that a script asks for, in whole pixels.
fn image_size(asked: DVec2) -> Result<UVec2, Fault> {
    let size = asked.round();
    let asked = || format!("{} x {}", number_text(asked.x), number_text(asked.y));
    if !size.cmpge(DVec2::ONE).all() {
        return Err(Fault::new(format!("an image must be at least 1 x 1 pixels, not {}", asked())));
    }
    if size.max_element() > limits::CANVAS_SIDE.into() {
        let limit = limits::CANVAS_SIDE;
        return Err(Fault::Limit(format!("an image of {} passes the limit of {limit} pixels a side", asked())));
    }
    Ok(size.as_uvec2())
}

impl Vm {
    /// Carries out an `Image` instruction, whose operands lie in a row from `args`.
    pub(super) fn image_op(&mut self, op: ImageOp, dst: Reg, args: Reg, env: KernelEnv) -> Result<(), Trap> {
        let operands = &self.stack.window()[args.into()..];
        let point = DVec2::from_slice(operands);
        let image = match op {
            ImageOp::Read(read) => {
                let color = match env.images {
                    Some(images) => images.read(read, operands, env.images_by_index, env.pixel_steps),
                    None => self.read_image(read, args)?,
                };
                if let Some(tracer) = &mut self.tracer {
                    let span = self.code.span(self.stack.running_pc());
                    tracer.log_read(span, read, &self.stack.window()[args.into()..], env, color);
                }
                self.stack.registers_mut(dst, color.len()).copy_from_slice(&color);
                return Ok(());
            }
            ImageOp::Previous => {
                let message = "`previous` works only in GPU code: a paint, a warp or a `gpu` loop";
                let color = env.images.ok_or_else(|| Fault::new(message))?.previous(point);
                self.stack.registers_mut(dst, color.len()).copy_from_slice(&color);
                return Ok(());
            }
            ImageOp::BeginLayer => return Ok(self.begin_layer(None)?),
            ImageOp::BeginSizedLayer => return Ok(self.begin_layer(Some(image_size(point)?))?),
            ImageOp::EndLayer => self.end_layer()?,
            ImageOp::Load => self.load_image(point.x)?,
            ImageOp::Paint => self.paint_image(image_size(point)?, operands[2])?,
            ImageOp::FromColors => self.image_from_colors(image_size(point)?, operands[2])?,
            ImageOp::Blur => self.blur_image(ImageValue::from_slots(operands), operands[ImageValue::SLOTS])?,
        };
        self.stack.registers_mut(dst, ImageValue::SLOTS).copy_from_slice(image.slots());
        Ok(self.check_memory()?)
    }

    fn paint_image(&mut self, size: UVec2, paint: f64) -> Result<ImageValue, Trap> {
        let background = Background::Paint(self.record_backdrop(paint)?);
        let pass = self.draw_pass(background, Vec::new())?;
        Ok(self.image_from_pass(size, ImageFlags::empty(), Pass::Paint(pass))?)
    }

    fn image_from_colors(&mut self, size: UVec2, list: f64) -> Result<ImageValue, Fault> {
        let needed = size.element_product() as usize;
        let count = self.heap.slots(list).as_chunks::<4>().0.len();
        if count != needed {
            let UVec2 { x, y } = size;
            return Err(Fault::new(format!("an image of {x} x {y} needs {needed} colours, but the list has {count}")));
        }
        self.budget.charge(count);
        self.reserve_image_bytes(float_image_bytes(size))?;
        let colors = self.heap.slots(list).as_chunks().0;
        let pixmap = Pixmap::from_fn(size, |at| DVec4::from(colors[(at.y * size.x + at.x) as usize]).as_vec4());
        self.image_value(ImageResource::from_pixels(pixmap, self.image_site(), None))
    }

    fn blur_image(&mut self, image: ImageValue, sigma: f64) -> Result<ImageValue, Fault> {
        if sigma.is_nan() || sigma < 0.0 {
            return Err(Fault::new(format!("the sigma of a blur must be 0 or more, not {}", number_text(sigma))));
        }
        let Some(source) = image_at(&self.heap, image.pixels).filter(|_| sigma > 0.0) else { return Ok(image) };
        let (size, flags) = (source.size, source.flags | ImageFlags::PREMULTIPLIED);
        let blurred =
            self.image_from_pass(size, flags, Pass::Blur(BlurPass { source, flags: image.flags(), sigma }))?;
        Ok(ImageValue { flags: (blurred.flags() | (image.flags() & ImageFlags::EDGES)).to_slot(), ..blurred })
    }

    /// A pass that draws off screen, on the canvas that is in force.
    fn draw_pass(&self, background: Background, layers: Vec<Arc<Layer>>) -> Result<DrawPass, Fault> {
        let pass = DrawPass {
            canvas: current_canvas(&self.world.settings),
            background,
            layers,
            clear: true,
            is_read_later: true,
            first: self.images.phase != Phase::LaterFrame,
            script: self.images.setup().script.clone(),
        };
        let is_resized = self.images.outermost_canvas().is_some_and(|canvas| canvas != pass.canvas);
        if pass.reads_previous() && (is_resized || !self.images.has_canvas_units()) {
            return Err(Fault::new(
                "`previous` cannot be read inside a layer that has a size of its own, whose units are not the canvas's",
            ));
        }
        Ok(pass)
    }

    fn image_from_pass(&mut self, size: UVec2, flags: ImageFlags, pass: Pass) -> Result<ImageValue, Fault> {
        let pass_bytes = pass.bytes();
        let is_start_up = self.images.phase == Phase::StartUp;
        let image = ImageResource::from_pass(size, flags, pass, self.image_site(), is_start_up);
        self.reserve_image_bytes(image.bytes(self.images.output_scale()) + pass_bytes)?;
        self.image_value(image)
    }

    fn image_site(&self) -> ImageSite {
        ImageSite { sources: self.images.setup().script.sources.clone(), span: self.code.span(self.stack.running_pc()) }
    }

    /// Gives the script a handle to a new image.
    fn image_value(&mut self, image: ImageRef) -> Result<ImageValue, Fault> {
        self.images.made_in_phase += 1;
        if self.images.made_in_phase > limits::IMAGES_PER_FRAME {
            let limit = limits::IMAGES_PER_FRAME;
            return Err(Fault::Limit(format!(
                "the frame passed the limit of {limit} images: is there an endless loop?"
            )));
        }
        self.handle_to(image)
    }

    fn handle_to(&mut self, image: ImageRef) -> Result<ImageValue, Fault> {
        self.budget.charge(MAKE_FUEL);
        self.images.memory.uncounted_handles += 1;
        let pixels = self.with_collection(|vm| vm.heap.allocate_resource(image.id.0 as f64, image.clone()))?;
        let flags = (image.flags | ImageFlags::PRESENT).to_slot();
        Ok(ImageValue { pixels, size: image.size.as_dvec2().into(), flags })
    }

    /// A read by the script itself.
    fn read_image(&mut self, read: ImageRead, args: Reg) -> Result<[f64; 4], Fault> {
        self.budget.charge(READ_FUEL);
        let value = ImageValue::from_slots(&self.stack.window()[args.into()..]);
        let Some(image) = image_at(&self.heap, value.pixels) else { return Ok([0.0; 4]) };
        let pixels = match image.cpu_copy() {
            Some(pixels) => pixels,
            None => self.bring_to_cpu(&image).map_err(Fault::new)?,
        };
        let settings = &self.world.settings;
        let to_canvas = current_canvas(settings).to_fractions(current_origin(settings));
        let operands = &self.stack.window()[usize::from(args) + ImageValue::SLOTS..];
        Ok(pixels.read(read, value, operands, ReadContext { to_canvas, pixel_steps: [0.0; 4] }).as_dvec4().into())
    }

    fn bring_to_cpu(&mut self, image: &ImageRef) -> Result<Arc<ImagePixels>, String> {
        self.budget.drain_fuel();
        let fetched = image.fetch_to_cpu();
        if fetched.is_ok() || image.pass().is_none() {
            return fetched;
        }
        let passes = PassList { is_whole_frame: false, ..self.passes_for(&[image]) };
        let ImageSetup { host_device, spare_device, .. } = self.images.setup();
        let device = match host_device {
            Some(device) if device.is_readable => device,
            Some(_) if passes.passes.iter().any(|listed| listed.pass.needs_last_picture()) => {
                return Err(UNREADABLE.into());
            }
            Some(_) | None => spare_device.as_ref().ok_or(NO_RENDERER)?,
        };
        device.run(&passes)?;
        image.fetch_to_cpu()
    }

    /// The passes that lead to some images. Whichever of their targets the script can still reach are kept.
    fn passes_for(&mut self, roots: &[&ImageRef]) -> PassList {
        let drawing_time = self.images.setup().script.drawing_time;
        let passes = PassList::new(roots.iter().copied(), |_| false, drawing_time);
        if passes.passes.iter().all(|listed| listed.is_kept || listed.target.has_pixels()) {
            return passes;
        }
        self.drop_dead_images();
        let alive: FxHashSet<ImageId> = heap_images(&self.heap).iter().map(|image| image.id).collect();
        PassList::new(roots.iter().copied(), |image| alive.contains(&image), drawing_time)
    }

    /// Ends a frame, and lists the passes for the images that its picture reads or that the script keeps.
    pub fn list_passes(&mut self, picture: &DrawPass) -> PassList {
        self.drop_dead_images();
        self.images.files.end_frame();
        let alive = heap_images(&self.heap);
        let passes = PassList::new(alive.iter().chain(picture.inputs()), |_| false, picture.script.drawing_time);
        PassList { first_of_frame: self.images.first_of_phase, ..passes }
    }

    /// Makes the images that the script keeps from a frame that nobody drew, so that their passes do not pile up.
    pub fn run_overdue_passes(&mut self) -> VmResult<()> {
        let alive = heap_images(&self.heap);
        let overdue: Vec<&ImageRef> = alive.iter().filter(|image| image.is_overdue()).collect();
        let Some(&latest) = overdue.iter().max_by_key(|image| image.id) else { return Ok(()) };
        let passes = self.passes_for(&overdue);
        let ImageSetup { host_device, spare_device, .. } = self.images.setup();
        let device = host_device.as_ref().or(spare_device.as_ref()).ok_or_else(|| NO_RENDERER.to_owned());
        let made = device.and_then(|device| device.run(&passes));
        self.images.has_failed_passes = made.is_err();
        made.map_err(|message| {
            let is_current = Arc::ptr_eq(&latest.site.sources, &self.images.setup().script.sources);
            let span = if is_current { latest.site.span } else { Default::default() };
            Box::new(Problem::new(Code::Runtime, span, message))
        })
    }
}

const NO_RENDERER: &str = "this image needs a renderer, and the library was built without the feature `render`";
