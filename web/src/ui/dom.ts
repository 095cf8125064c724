/** The only way that this page makes elements. Strings become text nodes, so nothing is ever read as markup. */

export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  properties: Partial<Omit<HTMLElementTagNameMap[Tag], "innerHTML" | "outerHTML">> = {},
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function find<T extends HTMLElement>(id: string, type: new () => T): T;
export function find(id: string): HTMLElement;
export function find(id: string, type = HTMLElement): HTMLElement {
  const found = document.getElementById(id);
  if (!(found instanceof type)) throw new Error(`the page has no #${id}`);
  return found;
}

/** Text in which `backticks` mark code. */
export function prose(text: string): (Node | string)[] {
  return text.split("`").map((part, index) => (index % 2 ? element("code", {}, part) : part));
}

export function download(name: string, contents: BlobPart, type: string): void {
  const href = URL.createObjectURL(new Blob([contents], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => {
    URL.revokeObjectURL(href);
  }, 60_000);
}

let toastTimer: number | undefined;

export function toast(message: string): void {
  const box = find("toast");
  box.textContent = message;
  clearTimeout(toastTimer);
  toastTimer = window.setTimeout(() => (box.textContent = ""), 5000);
}
