//! Says which of a script's kernels go into one drawing shader.

use std::sync::Arc;

use crate::frame::{Brush, DrawPass, Invocation, Layer, TransformOp};
use crate::ir::{FuncId, Kernel};

/// A function that is a warp: the entry of a warp's kernel, or a function that a `gpu` loop attaches to its shapes.
#[derive(Clone, Debug)]
pub struct WarpFunction {
    pub kernel: Arc<Kernel>,
    pub function: FuncId,
    /// Tells apart the warps of one shape that read images, since each needs bindings of its own. It is 0 for others.
    pub copy: u32,
}

impl WarpFunction {
    /// `position` is that of the warp among its shape's transform ops.
    pub fn of(layer: &Layer, invocation: &Invocation, position: usize) -> WarpFunction {
        let kernel = layer.kernel_of(invocation).clone();
        let copy = if kernel.textures.is_empty() { 0 } else { position as u32 };
        WarpFunction { kernel, function: invocation.function, copy }
    }
}

impl PartialEq for WarpFunction {
    fn eq(&self, other: &WarpFunction) -> bool {
        (self.kernel.id, self.function, self.copy) == (other.kernel.id, other.function, other.copy)
    }
}

/// The script's code that one module holds.
#[derive(Clone, Debug, Default)]
pub struct DrawShaderRequest {
    /// A `gpu` loop's shader has none, since the loop's own kernel computes its transforms.
    pub transform_kernel: Option<Arc<Kernel>>,
    /// The kernels of paints and `gpu` loops. If there are several, the pipeline constant `INK` picks one.
    pub brushes: Vec<Arc<Kernel>>,
    /// A transform op names a warp by its index here.
    pub warps: Vec<WarpFunction>,
    /// Its paint makes an image, so it also needs the entry point that stores a paint's numbers as they are.
    pub makes_image: bool,
}

impl DrawShaderRequest {
    /// Requests all the code that a frame draws with, for an export. The renderer requests only what one batch needs.
    pub fn of(picture: &DrawPass) -> DrawShaderRequest {
        let mut request = DrawShaderRequest {
            transform_kernel: Some(picture.script.transform_kernel.clone()),
            ..DrawShaderRequest::default()
        };
        for layer in picture.all_layers() {
            let invoked = |invocation: u32| WarpFunction::of(layer, &layer.invocations[invocation as usize], 0);
            for shape in &layer.shapes {
                if let Brush::Kernel(invocation) = shape.brush {
                    request.add_brush(invoked(invocation).kernel);
                }
            }
            for op in &layer.transforms {
                if let TransformOp::Warp(invocation) = op {
                    request.add_warp(invoked(*invocation));
                }
            }
        }
        request
    }

    fn add_brush(&mut self, kernel: Arc<Kernel>) {
        if self.brushes.iter().all(|known| known.id != kernel.id) {
            for &function in &kernel.warps {
                self.add_warp(WarpFunction { kernel: kernel.clone(), function, copy: 0 });
            }
            self.brushes.push(kernel);
        }
    }

    fn add_warp(&mut self, warp: WarpFunction) {
        if !self.warps.contains(&warp) {
            self.warps.push(warp);
        }
    }

    /// A cache key, which is equal only for requests that give the same module.
    pub fn key(&self) -> Vec<u64> {
        let head = [
            self.transform_kernel.as_ref().map_or(u64::MAX, |kernel| kernel.id),
            self.brushes.len() as u64,
            self.makes_image.into(),
        ];
        let warps = self.warps.iter().flat_map(|warp| [warp.kernel.id, warp.function.0.into(), warp.copy.into()]);
        head.into_iter().chain(self.brushes.iter().map(|brush| brush.id)).chain(warps).collect()
    }
}
