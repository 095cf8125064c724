import { execFileSync } from "node:child_process";
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "@playwright/test";
import { PNG } from "pngjs";

export const ROOT = join(import.meta.dirname, "../../..");

/** Runs the program that an environment variable names. `setup.ts` fills in those that are not set. */
function run(variable: "RUSTLE" | "RUSTLE_SUITE", args: string[], env: NodeJS.ProcessEnv = {}): string {
  const program = process.env[variable];
  if (!program) throw new Error(`${variable} names no program.`);
  return execFileSync(program, args, {
    encoding: "utf8",
    stdio: "pipe",
    maxBuffer: Infinity,
    env: { ...process.env, ...env },
  });
}

export function rustle(...args: string[]): string {
  return run("RUSTLE", args);
}

/** Has the Rust tests write programs and their WGSL, and gives the folder. */
export function generatePrograms(count: number): string {
  const path = folder("programs");
  const env = { RUSTLE_PROGRAMS: String(count), RUSTLE_PROGRAMS_DIR: path, RUSTLE_PROGRAMS_UNRUN: "1" };
  run("RUSTLE_SUITE", ["generated_programs_mean"], env);
  return path;
}

/** The file names of the example sketches. */
export function examples(): string[] {
  return readdirSync(join(ROOT, "examples")).filter((name) => name.endsWith(".rustle"));
}

/** An empty folder that belongs to the running test. */
export function folder(name: string): string {
  const path = test.info().outputPath(name);
  mkdirSync(path, { recursive: true });
  return path;
}

export function scriptFile(source: string): string {
  const path = test.info().outputPath("sketch.rustle");
  writeFileSync(path, source);
  return path;
}

export function render(source: string, backend: "gpu" | "cpu"): PNG {
  const path = test.info().outputPath("expected.png");
  rustle("render", scriptFile(source), "--backend", backend, "-o", path);
  return PNG.sync.read(readFileSync(path));
}
