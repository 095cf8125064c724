/** What another engine needs in order to use `rustle export --paint NAME --reflect FILE`. None of it is rustle's. */

/** What is not finite is a string. */
type Column = number | string | (number | string)[];
type Value = Column | Column[];

export interface Reflection {
  bindings: { binding: number; kind: string; size?: number; default?: Value[] }[];
  uniforms: { binding: number; offset: number; type: string; default: Value }[];
}

/** Draws the paint on a new canvas in the page, and gives it as a PNG's `data:` address. It runs in the browser. */
export async function drawPaint({ code, reflection }: { code: string; reflection: Reflection }): Promise<string> {
  const device = await (await navigator.gpu.requestAdapter())?.requestDevice();
  const canvas = document.body.appendChild(document.createElement("canvas"));
  const context = canvas.getContext("webgpu");
  if (!device || !context) throw new Error("there is no WebGPU");
  [canvas.width, canvas.height] = reflection.uniforms.find(({ binding }) => binding === 0)?.default as [number, number];
  const format = navigator.gpu.getPreferredCanvasFormat();
  context.configure({ device, format });

  const module = device.createShaderModule({ code });
  const pipeline = await device.createRenderPipelineAsync({
    layout: "auto",
    vertex: { module, entryPoint: "vs_main" },
    fragment: { module, entryPoint: "fs_main", targets: [{ format }] },
  });

  // These are the defaults. An engine would write its own values at the same offsets.
  const entries = reflection.bindings.map(({ binding, kind, size = 0, default: floats = [] }) => {
    const usage = (kind === "uniform" ? GPUBufferUsage.UNIFORM : GPUBufferUsage.STORAGE) | GPUBufferUsage.COPY_DST;
    const buffer = device.createBuffer({ size: Math.max(size, floats.length * 4, 4), usage });
    device.queue.writeBuffer(buffer, 0, Float32Array.from(floats, Number));
    for (const { offset, type, default: value } of reflection.uniforms.filter((it) => it.binding === binding)) {
      // A matrix is a list of columns, which begin 16 bytes apart.
      const columns = Array.isArray(value) && Array.isArray(value[0]) ? value : [value];
      columns.forEach((column, index) => {
        const numbers = [column].flat().map(Number);
        device.queue.writeBuffer(
          buffer,
          offset + index * 16,
          type.includes("u32") ? new Uint32Array(numbers) : new Float32Array(numbers),
        );
      });
    }
    return { binding, resource: { buffer } };
  });

  const encoder = device.createCommandEncoder();
  const view = context.getCurrentTexture().createView();
  const pass = encoder.beginRenderPass({ colorAttachments: [{ view, loadOp: "clear", storeOp: "store" }] });
  pass.setPipeline(pipeline);
  pass.setBindGroup(0, device.createBindGroup({ layout: pipeline.getBindGroupLayout(0), entries }));
  pass.draw(3);
  pass.end();
  device.queue.submit([encoder.finish()]);
  return canvas.toDataURL();
}
