/** The generated code beside the source, and its downloads. */

import { Listing } from "../editor/editor";
import { NAME } from "../editor/syntax";
import type { Engine } from "../engine/engine";
import { messageOf, toFailure } from "../engine/failure";
import type { Export, Sketch, Subject } from "../engine/types";
import { download, element, find, toast } from "./dom";

const FUNCTION = new RegExp(`^(?:gpu +)?fn +(${NAME.source}) *\\(([^{]*)\\{`, "gmu");
const PAINT = /^\s*[^:]+:\s*vec2\b.*->\s*color\s*$/s;
/** A whole sketch begins with pages of the renderer's types. The script's own functions come next. */
const FIRST_FUNCTION = /^(?:\/\/.*\n)*fn /m;
const EXPLANATION = "explain";

/** The choices for the menu, by their labels. The compiler has the last word on each. */
function subjectsIn(source: string): Map<string, Subject> {
  const subjects = new Map<string, Subject>([["Whole sketch", { kind: "sketch", name: "" }]]);
  for (const [, name = "", signature = ""] of source.matchAll(FUNCTION)) {
    if (PAINT.test(signature)) subjects.set(`paint ${name}`, { kind: "paint", name });
    if (!/\bState\b/.test(signature) && signature.includes("->"))
      subjects.set(`fn ${name}`, { kind: "function", name });
  }
  return subjects;
}

export class ShaderPane {
  private readonly listing = new Listing(find("listing"));
  private readonly subjectMenu = find("subject", HTMLSelectElement);
  private readonly targetMenu = find("target", HTMLSelectElement);
  private subjects = new Map<string, Subject>();
  private sketch: Sketch | undefined;
  private isStale = false;
  private isBusy = false;
  /** The reader has no place in the listing to keep. */
  private isNew = true;

  constructor(private readonly engine: Engine) {
    this.subjectMenu.onchange = this.targetMenu.onchange = () => {
      this.isNew = true;
      void this.refresh();
    };
    find("download-code").onclick = () => void this.save((it) => [it.extension, it.code]);
    find("download-reflection").onclick = () => void this.save((it) => ["json", it.reflection]);
  }

  /** The next sketch is another one, and not an edit of this. */
  clear(): void {
    [this.sketch, this.isNew] = [undefined, true];
    this.listing.show("", false);
  }

  /** The sketch must compile. */
  show(sketch: Sketch): void {
    if (JSON.stringify(sketch) === JSON.stringify(this.sketch)) return;
    this.sketch = sketch;
    this.subjects = subjectsIn(sketch.source);
    const chosen = this.subjectMenu.value;
    const options = [...this.subjects.keys()].map((label) => element("option", { selected: label === chosen }, label));
    this.subjectMenu.replaceChildren(...options);
    void this.refresh();
  }

  private get subject(): Subject {
    return this.subjects.get(this.subjectMenu.value) ?? { kind: "sketch", name: "" };
  }

  /** An export runs the sketch's start-up, which may be slow, so only one is ever under way. */
  async refresh(): Promise<void> {
    this.isStale = true;
    if (this.isBusy) return;
    this.isBusy = true;
    while (this.isStale && this.sketch) {
      this.isStale = false;
      this.listing.show(...(await this.generate(this.sketch, this.targetMenu.value)));
    }
    if (this.isNew) this.listing.reveal(this.subject.kind === "sketch" ? FIRST_FUNCTION : /^/);
    [this.isBusy, this.isNew] = [false, false];
  }

  private async generate(sketch: Sketch, target: string): Promise<[text: string, isCode: boolean]> {
    for (const id of ["subject", "download-code", "download-reflection"]) {
      find(id).toggleAttribute("disabled", target === EXPLANATION);
    }
    try {
      if (target === EXPLANATION) return [await this.engine.call("explain", sketch.source), false];
      const { code } = await this.engine.call("exportShader", sketch, this.subject, target);
      if (target === "spirv") return [`SPIR-V is binary. Download its ${code.length} bytes.`, false];
      return [new TextDecoder().decode(code), true];
    } catch (thrown) {
      return [
        toFailure(thrown)
          .problems.map(({ report }) => report)
          .join("\n\n"),
        false,
      ];
    }
  }

  private async save(pick: (exported: Export) => [extension: string, contents: BlobPart]): Promise<void> {
    const { sketch, subject } = this;
    if (!sketch) return;
    try {
      const [extension, contents] = pick(
        await this.engine.call("exportShader", sketch, subject, this.targetMenu.value),
      );
      download(`${subject.name || "sketch"}.${extension}`, contents, "application/octet-stream");
    } catch (thrown) {
      toast(messageOf(thrown));
    }
  }
}
