import { execFileSync } from "node:child_process";
import { ROOT } from "./cli";

interface Artifact {
  target?: { name: string };
  executable?: string | null;
}

/** Builds the command line, which the playground is held to, and the Rust tests, which generate programs. */
export default function setup(): void {
  if (process.env.RUSTLE && process.env.RUSTLE_SUITE) return;
  // After `cargo test` this has nothing to do. `cargo build` would build again, with other features.
  const command = ["test", "--no-run", "--test=suite", "--message-format=json-render-diagnostics"];
  const lines = execFileSync("cargo", command, {
    cwd: ROOT,
    encoding: "utf8",
    stdio: ["ignore", "pipe", "inherit"],
    maxBuffer: Infinity,
  });
  for (const line of lines.trim().split("\n")) {
    const { target, executable } = JSON.parse(line) as Artifact;
    if (executable && target?.name === "rustle") process.env.RUSTLE ??= executable;
    if (executable && target?.name === "suite") process.env.RUSTLE_SUITE ??= executable;
  }
}
