/**
 * `engine.ts build` compiles the Rust to `src/engine/generated`, and `engine.ts lint` runs rustfmt and clippy on it.
 * Either first installs a compiler for wasm, if there is none and it can.
 */

import { spawnSync } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter, join } from "node:path";

const TARGET = "wasm32-unknown-unknown";
const WEB = join(import.meta.dirname, "..");
const DEBIAN_PACKAGES = ["rustc-web", "cargo-web", "rust-web-src", "rust-web-clippy"];

interface Toolchain {
  cargo: string;
  flags: string[];
  env: NodeJS.ProcessEnv;
}

function succeeds(command: string, args: string[], env: NodeJS.ProcessEnv = {}, timeout?: number): boolean {
  return (
    spawnSync(command, args, { cwd: WEB, stdio: "inherit", env: { ...process.env, ...env }, timeout }).status === 0
  );
}

function run(command: string, args: string[], env?: NodeJS.ProcessEnv): void {
  if (!succeeds(command, args, env)) fail(`\`${[command, ...args].join(" ")}\` failed.`);
}

/** Empty if the command fails or is missing. */
function outputOf(command: string, ...args: string[]): string {
  const { status, stdout } = spawnSync(command, args, { cwd: WEB, encoding: "utf8" });
  return status === 0 ? stdout.trim() : "";
}

function fail(message: string): never {
  console.error(`error: ${message}`);
  process.exit(1);
}

function withTarget(): Toolchain | undefined {
  const isInstalled = existsSync(outputOf("rustc", "--print", "target-libdir", "--target", TARGET));
  return isInstalled ? { cargo: "cargo", flags: [], env: {} } : undefined;
}

/** Debian's compiler comes with the standard library's source, and so can build it for wasm. */
function debian(): Toolchain | undefined {
  const states = outputOf("dpkg-query", "--show", "--showformat=${db:Status-Status}\n", ...DEBIAN_PACKAGES);
  if (states.split("\n").some((state) => state !== "installed")) return undefined;
  const bundledLinker = join(outputOf("rustc", "--print", "target-libdir"), "../bin/rust-lld");
  const linker = existsSync(bundledLinker) ? bundledLinker : outputOf("which", "wasm-ld");
  const env = {
    PATH: ["/usr/bin", process.env.PATH].join(delimiter),
    RUSTC: "/usr/bin/rustc",
    RUSTC_BOOTSTRAP: "1",
    CARGO_TARGET_WASM32_UNKNOWN_UNKNOWN_LINKER:
      linker || fail("no linker for wasm was found: install the package lld."),
  };
  return { cargo: "/usr/bin/cargo", flags: ["-Zbuild-std=std,panic_abort"], env };
}

function install(): Toolchain | undefined {
  if (succeeds("rustup", ["target", "add", TARGET], {}, 180_000)) return withTarget();
  if (process.getuid?.() !== 0) return undefined;
  succeeds("apt-get", ["update"]);
  succeeds("apt-get", ["install", "--yes", ...DEBIAN_PACKAGES], { DEBIAN_FRONTEND: "noninteractive" });
  return debian();
}

function cargoForWasm(command: string, ...rest: string[]): void {
  const { cargo, flags, env } =
    withTarget() ??
    debian() ??
    install() ??
    fail(
      `no Rust compiler for wasm was found. Run \`rustup target add ${TARGET}\`, or on Debian \`sudo apt-get install ${DEBIAN_PACKAGES.join(" ")}\`.`,
    );
  run(
    cargo,
    [command, "--release", "--package=rustle-engine", `--target=${TARGET}`, "--target-dir=target", ...flags, ...rest],
    env,
  );
}

/** The glue runs on this machine, so it may be built by another compiler than the engine is. */
const GLUE = ["--package=rustle-glue", "--target-dir=target/glue"];

if (!outputOf("cargo", "--version")) fail("cargo was not found: install Rust with rustup.");
if (process.argv[2] === "lint") {
  run("cargo", ["fmt", "--check"]);
  run("cargo", ["clippy", ...GLUE, "--", "--deny=warnings"]);
  cargoForWasm("clippy", "--", "--deny=warnings");
} else {
  cargoForWasm("build");
  run("cargo", ["run", ...GLUE, "--", `target/${TARGET}/release/rustle_engine.wasm`, "src/engine/generated"]);
}
