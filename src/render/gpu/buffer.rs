//! A buffer that is replaced only when it is outgrown.

use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;

/// Up to this size, comparing the contents costs far less than the staging buffer of a needless write.
const REMEMBERED_BYTES: usize = 4096;

pub struct Growing {
    pub buffer: Buffer,
    /// What it is known to begin with.
    written: Vec<u8>,
}

impl Growing {
    pub fn new(gpu: &mut Gpu, usage: BufferUsages) -> Growing {
        Growing { buffer: gpu.buffer(256, usage), written: Vec::new() }
    }

    /// Makes room for this many bytes, and says whether the contents were lost for it.
    pub fn reserve(&mut self, gpu: &mut Gpu, bytes: usize) -> bool {
        let grows = bytes as u64 > self.buffer.size();
        if grows {
            let size = (bytes as u64).next_power_of_two().min(largest(&gpu.limits)).max(bytes as u64);
            self.buffer = gpu.buffer(size, self.buffer.usage());
            self.written.clear();
        }
        grows
    }

    /// Only for a buffer that no shader writes to.
    pub fn write(&mut self, gpu: &mut Gpu, bytes: &[u8]) {
        self.reserve(gpu, bytes.len());
        if !self.written.starts_with(bytes) {
            gpu.queue.write_buffer(&self.buffer, 0, bytes);
            self.written.clear();
            self.written.extend_from_slice(&bytes[..bytes.len().min(REMEMBERED_BYTES)]);
        }
    }

    /// The part that a dynamic offset moves along.
    pub fn window(&self, bytes: usize) -> wgpu::BindingResource<'_> {
        let size = wgpu::BufferSize::new(bytes as u64);
        wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.buffer, offset: 0, size })
    }

    pub fn whole(&self) -> wgpu::BindingResource<'_> {
        self.buffer.as_entire_binding()
    }
}

/// The most bytes that a shader can be given in one buffer.
pub fn largest(limits: &wgpu::Limits) -> u64 {
    limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) & !3
}
