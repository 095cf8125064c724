/** A worker that is started on demand, and replaced when it crashes or stops answering. */

import { EngineError, fatal, messageOf, toFailure } from "./failure";
import wasmUrl from "./generated/engine_bg.wasm?url";
import type { Service } from "./service";
import type { Failure, Files } from "./types";
import type { Call, Reply } from "./worker";

/** Scripts stop themselves far sooner. This is for drawing, which cannot. */
const PATIENCE_SECONDS = 30;

let compiled: Promise<WebAssembly.Module> | undefined;

/** Streaming would need the server to know wasm's media type, and any static server should do. */
async function compile(): Promise<WebAssembly.Module> {
  try {
    return await WebAssembly.compile(await (await fetch(wasmUrl)).arrayBuffer());
  } catch (thrown) {
    compiled = undefined;
    throw new EngineError(fatal(`the engine could not be loaded (${messageOf(thrown)})`));
  }
}

type Answer<Method extends keyof Service> = Awaited<ReturnType<Service[Method]>>;

interface Waiter {
  resolve: (value: unknown) => void;
  reject: (error: EngineError) => void;
}

export class Engine {
  private worker: Worker | undefined;
  private readonly waiters: Waiter[] = [];
  private watchdog: number | undefined;
  /** The files that the worker has. */
  private sent: Files | undefined;

  /** `shelf` has the files that its scripts may load. */
  constructor(private readonly shelf?: { readonly files: Files }) {}

  /** Rejects only with an `EngineError`. */
  async call<Method extends keyof Service>(
    method: Method,
    ...args: Parameters<Service[Method]>
  ): Promise<Answer<Method>> {
    const module = await (compiled ??= compile());
    const worker = (this.worker ??= this.spawn(module));
    if (this.shelf && this.shelf.files !== this.sent) {
      this.sent = this.shelf.files;
      this.prepare(worker, { method: "setFiles", args: [this.sent] });
    }
    return (await this.post(worker, { method, args })) as Answer<Method>;
  }

  /** Ends the worker, and fails the calls that it has not answered. */
  stop(failure: Failure = fatal("the engine was stopped")): void {
    this.worker?.terminate();
    [this.worker, this.sent] = [undefined, undefined];
    for (const waiter of this.waiters.splice(0)) waiter.reject(new EngineError(failure));
    this.watch();
  }

  private spawn(module: WebAssembly.Module): Worker {
    const worker = new Worker(new URL("./worker.ts", import.meta.url), { type: "module" });
    worker.onmessage = ({ data }: MessageEvent<Reply>) => {
      if (worker === this.worker) this.settle(data);
    };
    worker.onerror = (event) => {
      event.preventDefault();
      if (worker === this.worker) this.stop(toFailure(event.message || "its script could not be loaded"));
    };
    this.prepare(worker, { method: "boot", args: [module] });
    return worker;
  }

  /** The call that follows is failed along with this one, and reports it. */
  private prepare(worker: Worker, call: Call): void {
    this.post(worker, call).catch(() => undefined);
  }

  private post(worker: Worker, call: Call): Promise<unknown> {
    return new Promise((resolve, reject) => {
      worker.postMessage(call);
      if (this.waiters.push({ resolve, reject }) === 1) this.watch();
    });
  }

  private settle(reply: Reply): void {
    if ("value" in reply) this.waiters.shift()?.resolve(reply.value);
    else if (reply.failure.fatal) this.stop(reply.failure);
    else this.waiters.shift()?.reject(new EngineError(reply.failure));
    this.watch();
  }

  private watch(): void {
    clearTimeout(this.watchdog);
    if (this.waiters.length === 0) return;
    this.watchdog = window.setTimeout(() => {
      this.stop(fatal(`drawing passed the limit of ${PATIENCE_SECONDS} s, and the sketch's state is lost`));
    }, PATIENCE_SECONDS * 1000);
  }
}
