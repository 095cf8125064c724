//! Draws a scene with each renderer, in this process.

use std::collections::HashMap;
use std::error::Error;

use resvg::{tiny_skia, usvg};
use rustle_gpu::{CpuRenderer, Frame, GpuRenderer, Image, Script, Sketch, SvgRenderer};
use strum::Display;

use super::scene::Scene;
use super::script::script;

/// resvg draws this many times larger, since at its own size it takes four samples and approximates hairlines.
const SVG_OVERSAMPLING: u32 = 4;

#[derive(Clone, Copy, Debug, Display, PartialEq, Eq, PartialOrd, Ord)]
#[strum(serialize_all = "lowercase")]
pub enum Renderer {
    Gpu,
    Cpu,
    /// Our SVG, as resvg draws it.
    Svg,
}

/// Keeps devices, and so compiled shaders, from scene to scene.
pub struct Studio {
    adapter: wgpu::Adapter,
    /// One for each size of tile, which is a limit of the device.
    gpus: HashMap<Option<u32>, GpuRenderer>,
}

impl Studio {
    pub fn new() -> Studio {
        let descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        let descriptor = wgpu::InstanceDescriptor { flags: wgpu::InstanceFlags::empty(), ..descriptor };
        let adapter =
            pollster::block_on(wgpu::Instance::new(descriptor.with_env()).request_adapter(&Default::default()))
                .expect("the scenes need a graphics driver, such as Debian's mesa-vulkan-drivers");
        Studio { adapter, gpus: HashMap::new() }
    }

    /// The picture of the scene's last frame.
    pub fn draw(&mut self, renderer: Renderer, scene: &Scene) -> Result<Image, Box<dyn Error>> {
        let script = Script::compile("scene.rustle", &script(scene))?;
        let mut sketch = Sketch::start(&script, &Default::default(), Box::new(()))?;
        let frames = (0..scene.frames).map(|_| sketch.step(1.0 / 60.0)).collect::<Result<Vec<Frame>, _>>()?;
        match renderer {
            Renderer::Gpu => {
                // A renderer that fails stays failed, so it is put back only if it does not.
                let mut gpu = self.gpus.remove(&scene.tile).map_or_else(|| self.open(scene.tile), Ok)?;
                for frame in &frames {
                    gpu.draw(frame, scene.script_scale())?;
                }
                let image = gpu.read()?;
                self.gpus.insert(scene.tile, gpu);
                Ok(image)
            }
            Renderer::Cpu => {
                let mut cpu = CpuRenderer::default();
                for frame in &frames {
                    cpu.draw(frame, scene.script_scale())?;
                }
                Ok(cpu.image().ok_or("there is no picture")?)
            }
            Renderer::Svg => {
                let mut svg = SvgRenderer::new(scene.script_scale());
                for frame in &frames {
                    svg.draw(frame)?;
                }
                rasterise(&svg.document()?.ok_or("there is no document")?)
            }
        }
    }

    fn open(&self, tile: Option<u32>) -> Result<GpuRenderer, Box<dyn Error>> {
        let mut descriptor = GpuRenderer::device_descriptor(&self.adapter);
        if let Some(side) = tile {
            descriptor.required_limits.max_texture_dimension_2d = side;
        }
        let (device, queue) = pollster::block_on(self.adapter.request_device(&descriptor))?;
        Ok(GpuRenderer::new(&self.adapter, &device, &queue)?)
    }
}

fn rasterise(document: &str) -> Result<Image, Box<dyn Error>> {
    // The pixels of an embedded image must stay squares when they are magnified.
    let options = usvg::Options { image_rendering: usvg::ImageRendering::OptimizeSpeed, ..Default::default() };
    let tree = usvg::Tree::from_str(document, &options, &usvg::Resolvers::default())?;
    let (width, height) = tree.size().to_int_size().dimensions();
    let factor = SVG_OVERSAMPLING;
    let mut large = tiny_skia::Pixmap::new(width * factor, height * factor).ok_or("the document has no size")?;
    resvg::render(&tree, tiny_skia::Transform::from_scale(factor as f32, factor as f32), &mut large.as_mut());

    let mut sums = vec![[0_u32; 4]; (width * height) as usize];
    for (&[r, g, b, a], at) in large.data().as_chunks().0.iter().zip(0..) {
        let sum = &mut sums[(at / (width * factor * factor) * width + at / factor % width) as usize];
        *sum = [sum[0] + u32::from(r), sum[1] + u32::from(g), sum[2] + u32::from(b), sum[3] + u32::from(a)];
    }
    let straight = |[r, g, b, alpha]: [u32; 4]| {
        let [r, g, b] = [r, g, b].map(|sum| ((sum * 255 + alpha / 2) / alpha.max(1)).min(255) as u8);
        [r, g, b, ((alpha + factor * factor / 2) / (factor * factor)) as u8]
    };
    Ok(Image { width, height, pixels: sums.into_iter().flat_map(straight).collect() })
}
