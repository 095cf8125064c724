import type { Failure, Problem } from "./types";

export class EngineError extends Error implements Failure {
  readonly problems: Problem[];
  readonly fatal: boolean;

  constructor({ problems, fatal }: Failure) {
    super(problems[0]?.message);
    this.problems = problems;
    this.fatal = fatal;
  }
}

export function fatal(message: string): Failure {
  const report = `error: ${message}`;
  return { problems: [{ severity: "error", message, report, help: null, span: null, fix: null }], fatal: true };
}

export function messageOf(thrown: unknown): string {
  return thrown instanceof Error ? thrown.message : String(thrown);
}

/** Anything that the Rust side did not throw on purpose has left its memory in an unknown state. */
export function toFailure(thrown: unknown): Failure {
  const isFailure = typeof thrown === "object" && thrown !== null && "problems" in thrown;
  return isFailure
    ? (thrown as Failure)
    : fatal(`the engine crashed, and the sketch's state is lost (${messageOf(thrown)})`);
}
