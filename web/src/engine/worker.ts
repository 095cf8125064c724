/** Serves calls in the order that they came, each to its end. */

import { toFailure } from "./failure";
import { service, type Service } from "./service";
import type { Failure } from "./types";

export interface Call {
  method: keyof Service;
  args: unknown[];
}
export type Reply = { value: unknown } | { failure: Failure };

function reply(message: Reply): void {
  const transfer = "value" in message && message.value instanceof ImageBitmap ? [message.value] : [];
  self.postMessage(message, { transfer });
}

let queue = Promise.resolve();

self.onmessage = ({ data: { method, args } }: MessageEvent<Call>) => {
  queue = queue.then(async () => {
    try {
      reply({ value: await (service[method] as (...args: unknown[]) => unknown)(...args) });
    } catch (thrown) {
      reply({ failure: toFailure(thrown) });
    }
  });
};

// A panic in asynchronous Rust settles no promise, so it would otherwise go unanswered.
self.onunhandledrejection = ({ reason }: PromiseRejectionEvent) => {
  reportError(reason);
};
