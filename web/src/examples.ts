/** The sketches in the repository's `examples` folder. */

export interface Example {
  name: string;
  title: string;
  /** The comment on its first line. */
  caption: string;
  source: string;
}

const files = import.meta.glob<string>("../../examples/*.rustle", { query: "?raw", import: "default", eager: true });

export const examples: Example[] = Object.entries(files).map(([path, source]) => {
  const name = path.slice(path.lastIndexOf("/") + 1, -".rustle".length);
  const title = name.charAt(0).toUpperCase() + name.slice(1).replace(/[-_]/g, " ");
  return { name, title, caption: /^\/\/ *(.*)/.exec(source)?.[1] ?? "", source };
});
