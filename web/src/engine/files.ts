/** What `load`, `load_font` and `read` find in a worker: the visitor's files, and beneath them those of `examples`. */

import { messageOf } from "./failure";
import type { Files } from "./types";

/** Only workers have it, so the page's types lack it. */
declare const FileReaderSync: new () => { readAsArrayBuffer(blob: Blob): ArrayBuffer };

const EXAMPLE_FILES = import.meta.glob<string>("../../../examples/*.{png,jpg,jpeg,webp,gif,ttf,otf,csv}", {
  query: "?url",
  import: "default",
  eager: true,
});

let given: Files = new Map();
/** Each example's file that has been asked for, or why it could not be fetched. */
const fetched = new Map<string, Blob | Error>();

/** A dropped file has no folder, so a script from the desktop finds it by the last part of its path. */
function nameOf(path: string): string {
  return path.replace(/^.*[/\\]/s, "").normalize();
}

export function setFiles(files: Files): void {
  given = files;
}

/** A script cannot wait for the network, so the examples' files that its text names are fetched before it starts. */
export async function fetchFilesOf(source: string): Promise<void> {
  for (const [path, address] of Object.entries(EXAMPLE_FILES)) {
    const name = nameOf(path);
    if (!source.includes(name) || given.has(name) || fetched.get(name) instanceof Blob) continue;
    try {
      const response = await fetch(address);
      if (!response.ok) throw new Error(`status ${response.status}`);
      fetched.set(name, await response.blob());
    } catch (thrown) {
      fetched.set(name, new Error(`it could not be fetched (${messageOf(thrown)})`));
    }
  }
}

/** The message of what it throws ends the script's error. */
export function readFile(path: string): Uint8Array {
  const name = nameOf(path);
  const file = given.get(name) ?? fetched.get(name);
  if (!file) throw new Error("there is no such file here: drop it on the page, or add it under Files");
  if (file instanceof Error) throw file;
  return new Uint8Array(new FileReaderSync().readAsArrayBuffer(file));
}
