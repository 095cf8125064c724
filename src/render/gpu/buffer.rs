//! A GPU buffer that is reallocated only when it is outgrown, so that a steady frame allocates nothing.

use wgpu::{Buffer, BufferUsages};

use super::device::Gpu;

const INITIAL_BYTES: u64 = 256;
/// A write of up to this size is skipped if it changes nothing. Comparing costs far less than wgpu's staging buffer.
const MAX_REMEMBERED_BYTES: usize = 4096;

pub struct GrowableBuffer {
    pub buffer: Buffer,
    label: &'static str,
    /// The bytes that the buffer is known to begin with.
    known_prefix: Vec<u8>,
}

impl GrowableBuffer {
    pub fn new(gpu: &mut Gpu, label: &'static str, usage: BufferUsages) -> GrowableBuffer {
        GrowableBuffer { buffer: gpu.create_buffer(label, INITIAL_BYTES, usage), label, known_prefix: Vec::new() }
    }

    /// Makes room for this many bytes. Returns whether it reallocated, which loses the contents.
    pub fn reserve(&mut self, gpu: &mut Gpu, bytes: usize) -> bool {
        let bytes = bytes as u64;
        let must_grow = bytes > self.buffer.size();
        if must_grow {
            let size = bytes.next_power_of_two().min(max_binding_bytes(&gpu.limits)).max(bytes);
            self.buffer = gpu.create_buffer(self.label, size, self.buffer.usage());
            self.known_prefix.clear();
        }
        must_grow
    }

    /// Writes at the start of the buffer. No shader may write to it too, since the known prefix would go stale.
    pub fn write(&mut self, gpu: &mut Gpu, bytes: &[u8]) {
        self.reserve(gpu, bytes.len());
        if !self.known_prefix.starts_with(bytes) {
            gpu.queue.write_buffer(&self.buffer, 0, bytes);
            self.known_prefix.clear();
            self.known_prefix.extend_from_slice(&bytes[..bytes.len().min(MAX_REMEMBERED_BYTES)]);
        }
    }

    pub fn binding(&self) -> wgpu::BindingResource<'_> {
        self.buffer.as_entire_binding()
    }

    /// A binding of this many bytes, which a dynamic offset moves along the buffer.
    pub fn dynamic_binding(&self, bytes: usize) -> wgpu::BindingResource<'_> {
        let size = wgpu::BufferSize::new(bytes as u64);
        wgpu::BindingResource::Buffer(wgpu::BufferBinding { buffer: &self.buffer, offset: 0, size })
    }
}

/// The most bytes that a shader can be given in one storage buffer, in whole words.
pub fn max_binding_bytes(limits: &wgpu::Limits) -> u64 {
    limits.max_storage_buffer_binding_size.min(limits.max_buffer_size) & !3
}
