/**
 * Which sketch is open, and where its edits go. The draft is the visitor's own and lives in the browser's storage.
 * An example or a shared sketch lives in the address, edits included, so it can never replace the draft unasked.
 */

import { messageOf } from "./engine/failure";
import type { Sketch } from "./engine/types";
import { examples } from "./examples";
import { fromFragment, readDraft, toFragment, writeDraft } from "./storage";
import welcome from "./welcome.rustle?raw";

export interface Opened {
  sketch: Sketch;
  title: string;
  isDraft: boolean;
}

export function exampleFragment(name: string): string {
  return `#example=${encodeURIComponent(name)}`;
}

export class Library {
  private isDraft = true;
  /** Packing a link takes a moment, in which another sketch may have been opened or saved. */
  private revision = 0;

  constructor(private readonly warn: (message: string) => void) {}

  /** Opens what the address names, or else the draft. */
  async open(): Promise<Opened> {
    this.revision++;
    const visit = await this.visit(location.hash);
    this.isDraft = !visit;
    return visit ?? { sketch: readDraft() ?? { source: welcome, settings: {} }, title: "Draft", isDraft: true };
  }

  async save(sketch: Sketch): Promise<void> {
    const [revision, before] = [++this.revision, location.hash];
    if (this.isDraft) {
      this.saveDraft(sketch);
      return;
    }
    const fragment = await toFragment(sketch);
    if (revision === this.revision && before === location.hash) history.replaceState(null, "", fragment);
  }

  /** Makes the open sketch the draft, if the browser will store it. */
  adopt(sketch: Sketch): boolean {
    if (!this.saveDraft(sketch)) return false;
    this.revision++;
    this.isDraft = true;
    history.pushState(null, "", location.pathname + location.search);
    return true;
  }

  private saveDraft(sketch: Sketch): boolean {
    const saved = writeDraft(sketch);
    if (!saved) this.warn("This browser will not store the draft. Keep a share link instead.");
    return saved;
  }

  private async visit(fragment: string): Promise<Opened | undefined> {
    const example = examples.find(({ name }) => exampleFragment(name) === fragment);
    if (example) return { sketch: { source: example.source, settings: {} }, title: example.title, isDraft: false };
    if (fragment.startsWith(exampleFragment(""))) this.warn("There is no such example. Here is your draft.");
    try {
      const sketch = await fromFragment(fragment);
      return sketch && { sketch, title: "Linked sketch", isDraft: false };
    } catch (thrown) {
      this.warn(`${messageOf(thrown)} Here is your draft.`);
      return undefined;
    }
  }
}
