/** The data that crosses between the page and the Rust of `web/engine`. */

/** A line and a column, both from 1. Columns count characters, not UTF-16 units. */
export type Position = [line: number, column: number];
export type Span = [start: Position, end: Position];
export type Size = [width: number, height: number];
export type Pixel = [x: number, y: number];

export interface Problem {
  severity: "error" | "warning";
  message: string;
  help: string | null;
  /** As the command line prints it, with the source line. */
  report: string;
  span: Span | null;
  fix: { span: Span; text: string } | null;
}

export interface Failure {
  problems: Problem[];
  /** The worker cannot go on, and has to be replaced. */
  fatal: boolean;
}

export interface Builtin {
  name: string;
  kind: string;
  namespace: string | null;
  signature: string;
  doc: string;
}

export interface NumberSetting {
  kind: "float" | "int" | "uint";
  value: number;
}

export type Setting =
  | NumberSetting
  | { kind: "bool"; value: boolean }
  | { kind: "string"; value: string }
  | { kind: "vec2" | "vec3" | "vec4" | "color"; value: number[] };

/** Values for `param`s, by name. */
export type Settings = Record<string, Setting>;

/** A script, and the `param`s that were moved from their defaults. */
export interface Sketch {
  source: string;
  settings: Settings;
}

/** What `load` can read, by name. */
export type Files = ReadonlyMap<string, Blob>;

export interface Control {
  name: string;
  current: Setting;
  initial: Setting;
  range: [number, number] | null;
  doc: string | null;
}

export type Input =
  { mouse: Pixel } | { button: boolean } | { wheel: number } | { keyDown: string } | { keyUp: string } | { size: Size };

export interface Line {
  level: "log" | "warning" | "error";
  text: string;
}

export interface Frame {
  size: Size;
  number: number;
  keepsHistory: boolean;
  /** It has no hook, so every frame is the same. */
  isStill: boolean;
  /** Its canvas takes the size that it is sent. */
  isResizable: boolean;
  showsCursor: boolean;
  /** The edit or the control before this frame changed something that only a restart would show. */
  needsRestart: boolean;
  warnings: Problem[];
}

export interface Subject {
  kind: "sketch" | "paint" | "function";
  name: string;
}

export interface Export {
  code: Uint8Array<ArrayBuffer>;
  reflection: string;
  extension: string;
}
