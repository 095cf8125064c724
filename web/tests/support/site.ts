/** The playground, as a visitor uses it. */

import { readFileSync } from "node:fs";
import { deflateRawSync } from "node:zlib";
import { test as base, expect, type Locator, type Page } from "@playwright/test";
import type { PNG } from "pngjs";
import { decode } from "./pictures";

export class Site {
  readonly editor: Locator;
  readonly picture: Locator;
  readonly problems: Locator;
  readonly log: Locator;

  constructor(readonly page: Page) {
    this.editor = page.locator("#editor .cm-content");
    this.picture = page.locator("#picture");
    this.problems = page.locator("#problems");
    this.log = page.locator("#log");
  }

  /** Opens the page with this as the draft. */
  async open(source = ""): Promise<void> {
    await this.page.goto("/icon.svg");
    await this.page.evaluate(
      (source) => localStorage.setItem("rustle.draft", JSON.stringify({ version: 1, source })),
      source,
    );
    await this.page.goto("/");
    await this.drawn();
  }

  /** Follows a link to this text, which may be far longer than a draft can be. */
  async visit(source: string): Promise<void> {
    const fragment = `#v1=${deflateRawSync(JSON.stringify({ source })).toString("base64url")}`;
    await this.page.evaluate((fragment) => (location.hash = fragment), fragment);
  }

  async drawn(): Promise<void> {
    await expect(this.page.locator("#frame[data-frame]")).toBeVisible();
  }

  /** Replaces the whole text. */
  async type(source: string): Promise<void> {
    await this.editor.focus();
    await this.page.keyboard.press("ControlOrMeta+a");
    await this.page.keyboard.insertText(source);
  }

  /** Drops a file on the editor, which would take it for text if it could. */
  async drop(name: string, contents: Buffer, type = "image/png"): Promise<void> {
    const dataTransfer = await this.page.evaluateHandle(
      ({ name, bytes, type }) => {
        const transfer = new DataTransfer();
        transfer.items.add(new File([Uint8Array.from(bytes)], name, { type }));
        return transfer;
      },
      { name, bytes: [...contents], type },
    );
    await this.editor.dispatchEvent("drop", { dataTransfer });
  }

  button(name: string): Locator {
    return this.page.getByRole("button", { name, exact: true });
  }

  async download(button: string): Promise<Buffer> {
    const [download] = await Promise.all([this.page.waitForEvent("download"), this.button(button).click()]);
    return readFileSync(await download.path());
  }

  /** What is on the canvas. */
  async shown(): Promise<PNG> {
    return decode(await this.picture.evaluate((canvas: HTMLCanvasElement) => canvas.toDataURL()));
  }

  /** Waits for the middle of the canvas to have this red, green and blue. */
  async expectMiddle(color: number[]): Promise<void> {
    const middle = async () => {
      const { width, height, data } = await this.shown();
      const at = ((height >> 1) * width + (width >> 1)) * 4;
      return [...data.subarray(at, at + 3)];
    };
    await expect.poll(middle).toEqual(color);
  }
}

/** Every test also fails if the page throws, or asks another host for anything. */
export const test = base.extend<{ site: Site }>({
  site: async ({ page, context, baseURL }, use) => {
    const faults: string[] = [];
    page.on("pageerror", ({ message }) => faults.push(message));
    context.on("request", (request) => {
      if (new URL(request.url()).origin !== baseURL) faults.push(`a request for ${request.url()}`);
    });
    await use(new Site(page));
    expect(faults).toEqual([]);
  },
});

/** A small sketch of one colour. */
export function plain(color: string, before = ""): string {
  return `import canvas { background }\nimport coords { resolution }\n${before}\nresolution(40, 40)\nbackground(${color})\n`;
}
