/** A sketch at rest: the draft in the browser's storage, and links. Both carry a format version. */

import type { Settings, Sketch } from "./engine/types";

const VERSION = 1;
const DRAFT_KEY = "rustle.draft";
/** A short link may unpack to any size. This is twice the compiler's limit on a source, for JSON's escapes. */
const LINK_BYTES = 16 << 20;

function toSketch(data: unknown): Sketch | undefined {
  const { source, settings } = (data ?? {}) as Record<string, unknown>;
  if (typeof source !== "string") return undefined;
  // The engine judges the settings, and ignores those that make no sense.
  return { source, settings: typeof settings === "object" && settings ? (settings as Settings) : {} };
}

export function readDraft(): Sketch | undefined {
  try {
    const data = JSON.parse(localStorage.getItem(DRAFT_KEY) ?? "{}") as { version?: unknown };
    return data.version === VERSION ? toSketch(data) : undefined;
  } catch {
    return undefined;
  }
}

/** Says whether the browser took it. */
export function writeDraft(sketch: Sketch): boolean {
  try {
    localStorage.setItem(DRAFT_KEY, JSON.stringify({ version: VERSION, ...sketch }));
    return true;
  } catch {
    return false;
  }
}

/** `#v1=`, then the sketch as JSON, deflated, in URL-safe base64. */
export async function toFragment(sketch: Sketch): Promise<string> {
  const packed = new Blob([JSON.stringify(sketch)]).stream().pipeThrough(new CompressionStream("deflate-raw"));
  const bytes = new Uint8Array(await new Response(packed).arrayBuffer());
  const base64 = btoa(Array.from(bytes, (byte) => String.fromCharCode(byte)).join(""));
  return `#v${VERSION}=${base64.replaceAll("+", "-").replaceAll("/", "_").replaceAll("=", "")}`;
}

/** Gives nothing for a fragment that is no share link, and throws for one that cannot be read. */
export async function fromFragment(fragment: string): Promise<Sketch | undefined> {
  const [, version, payload = ""] = /^#v(\d+)=(.*)$/.exec(fragment) ?? [];
  if (version === undefined) return undefined;
  if (Number(version) !== VERSION) throw new Error("This link was made by another version of the playground.");
  const sketch = await unpack(payload).then(toSketch, () => undefined);
  if (!sketch) throw new Error("This link is damaged, or was cut short.");
  return sketch;
}

async function unpack(payload: string): Promise<unknown> {
  const bytes = Uint8Array.from(atob(payload.replaceAll("-", "+").replaceAll("_", "/")), (c) => c.charCodeAt(0));
  let length = 0;
  const limiter = new TransformStream<Uint8Array, Uint8Array>({
    transform(chunk, controller) {
      length += chunk.length;
      if (length > LINK_BYTES) controller.error(new RangeError("too large"));
      else controller.enqueue(chunk);
    },
  });
  const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate-raw")).pipeThrough(limiter);
  return JSON.parse(await new Response(unpacked).text());
}
