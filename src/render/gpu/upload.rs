//! Layers in GPU buffers. One that lasts from frame to frame is sent once.

use std::sync::{Arc, Weak};

use wgpu::BufferUsages;

use super::buffer::{self, Growing};
use super::chunk::{Batch, Capacity, Chunk};
use super::device::Gpu;
use super::gauge::Gauge;
use super::pack::{Packer, Scratch, Setting};
use super::records::Layouts;
use crate::frame::Layer;
use crate::render::RenderError;
use crate::render::cpu::scene::Scene;
use crate::shader::draw::UNIFORM_CAPTURES_BYTES;
use crate::tessellate::Meshes;
use crate::vm::Evaluator;

pub struct SentChunk {
    pub shapes: Growing,
    pub pieces: Growing,
    pub words: Growing,
    pub captures: Growing,
    pub batches: Vec<Batch>,
    /// See [`Chunk::goes_on`].
    pub goes_on: bool,
}

impl SentChunk {
    fn new(gpu: &mut Gpu) -> SentChunk {
        let [shapes, pieces, words] = [(); 3].map(|()| Growing::new(gpu, BufferUsages::STORAGE));
        let captures = Growing::new(gpu, BufferUsages::STORAGE | BufferUsages::UNIFORM);
        SentChunk { shapes, pieces, words, captures, batches: Vec::new(), goes_on: false }
    }

    fn write(&mut self, gpu: &mut Gpu, chunk: &Chunk) {
        self.shapes.write(gpu, bytemuck::cast_slice(&chunk.shapes));
        self.pieces.write(gpu, bytemuck::cast_slice(&chunk.pieces));
        self.words.write(gpu, bytemuck::cast_slice(&chunk.words));
        self.captures.reserve(gpu, chunk.captures.len() + UNIFORM_CAPTURES_BYTES);
        self.captures.write(gpu, &chunk.captures);
        self.batches.clone_from(&chunk.batches);
        self.goes_on = chunk.goes_on;
    }
}

pub struct SentLayer {
    /// What the buffers were made from. A weak reference keeps the address from being used again.
    source: Option<(Weak<Layer>, Setting)>,
    lists_source: Weak<Vec<f64>>,
    pub lists: Growing,
    chunks: Vec<SentChunk>,
    chunks_in_use: usize,
}

impl SentLayer {
    fn new(gpu: &mut Gpu) -> SentLayer {
        let lists = Growing::new(gpu, BufferUsages::STORAGE);
        SentLayer { source: None, lists_source: Weak::new(), lists, chunks: Vec::new(), chunks_in_use: 0 }
    }

    pub fn chunks(&self) -> &[SentChunk] {
        &self.chunks[..self.chunks_in_use]
    }

    fn holds(&self, layer: &Arc<Layer>, setting: Setting) -> bool {
        self.source.as_ref().is_some_and(|(held, then)| held.as_ptr() == Arc::as_ptr(layer) && *then == setting)
    }

    fn write_lists(&mut self, gpu: &mut Gpu, lists: &Arc<Vec<f64>>) -> Result<(), RenderError> {
        if self.lists_source.as_ptr() != Arc::as_ptr(lists) {
            let most = buffer::largest(&gpu.limits) / 4;
            if lists.len() as u64 > most {
                return Err(RenderError::Limit(format!("this device takes lists of {most} numbers in all")));
            }
            let narrowed: Vec<f32> = lists.iter().map(|&slot| slot as f32).collect();
            self.lists.write(gpu, bytemuck::cast_slice(&narrowed));
            self.lists_source = Arc::downgrade(lists);
        }
        Ok(())
    }
}

/// Whether a layer has a `gpu` loop that is run on the CPU and reads the last picture there.
pub fn expands_previous(layer: &Layer) -> bool {
    layer.kernels.iter().any(|kernel| kernel.reads_previous && !kernel.warps.is_empty())
}

#[derive(Default)]
pub struct Uploader {
    /// The latest frame's layers in order, and then spare ones.
    sent: Vec<SentLayer>,
    chunk: Chunk,
    evaluator: Evaluator,
    layouts: Layouts,
    pub meshes: Meshes,
}

impl Uploader {
    pub fn send(
        &mut self,
        gpu: &mut Gpu,
        layers: &[&Arc<Layer>],
        scene: Scene,
        setting: Setting,
    ) -> Result<&[SentLayer], RenderError> {
        self.evaluator.deadline = scene.deadline;
        self.layouts.trim();
        let mut spare = std::mem::take(&mut self.sent);
        let mut take_held = |layer| spare.iter().position(|sent| sent.holds(layer, setting)).map(|at| spare.remove(at));
        let held: Vec<Option<SentLayer>> = layers.iter().map(|layer| take_held(layer)).collect();
        let mut spare = spare.into_iter();
        for (layer, held) in layers.iter().zip(held) {
            if let Some(held) = held {
                self.sent.push(held);
                continue;
            }
            let mut sent = spare.next().unwrap_or_else(|| SentLayer::new(gpu));
            sent.write_lists(gpu, &layer.lists)?;
            sent.chunks_in_use = 0;
            let capacity = Capacity::of(&gpu.limits);
            let send = &mut |chunk: &Chunk| {
                if sent.chunks_in_use == sent.chunks.len() {
                    sent.chunks.push(SentChunk::new(gpu));
                }
                sent.chunks[sent.chunks_in_use].write(gpu, chunk);
                sent.chunks_in_use += 1;
            };
            let gauge = Gauge { scene, evaluator: &mut self.evaluator };
            let (meshes, layouts, chunk) = (&mut self.meshes, &mut self.layouts, &mut self.chunk);
            Packer { setting, capacity, gauge, meshes, layouts, chunk, send, scratch: Scratch::default() }
                .pack(layer)?;
            sent.source = (!expands_previous(layer)).then(|| (Arc::downgrade(layer), setting));
            self.sent.push(sent);
        }
        self.sent.extend(spare);
        Ok(&self.sent[..layers.len()])
    }
}
