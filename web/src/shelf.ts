/** The files that the visitor has given the page. They belong to no one sketch, and are kept in IndexedDB. */

import type { Files } from "./engine/types";

const DATABASE = "rustle.files";
const STORE = "files";
/** The library's limit on a loaded file. */
const FILE_MEBIBYTES = 256;

function openDatabase(): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(DATABASE, 1);
    request.onupgradeneeded = () => request.result.createObjectStore(STORE);
    request.onsuccess = () => {
      resolve(request.result);
    };
    request.onerror = () => {
      reject(request.error ?? new Error("the database did not open"));
    };
  });
}

/** Gives what `work` returned, once its requests are done and stored. */
async function transact<T>(mode: IDBTransactionMode, work: (store: IDBObjectStore) => T): Promise<T> {
  const database = await openDatabase();
  const transaction = database.transaction(STORE, mode);
  const result = work(transaction.objectStore(STORE));
  database.close();
  return new Promise((resolve, reject) => {
    transaction.oncomplete = () => {
      resolve(result);
    };
    transaction.onabort = () => {
      reject(transaction.error ?? new Error("the transaction was aborted"));
    };
  });
}

export class Shelf {
  /** Every change makes another map, which is how an engine knows that its worker's is out of date. */
  files: Files = new Map();

  constructor(private readonly warn: (message: string) => void) {}

  /** Takes up the files of earlier visits, if the browser has kept any. */
  async restore(): Promise<void> {
    const stored = await transact("readonly", (store) => [store.getAllKeys(), store.getAll()] as const).catch(
      () => undefined,
    );
    if (!stored) return;
    const [names, blobs] = stored;
    const earlier = (names.result as string[]).map((name, index) => [name, blobs.result[index] as Blob] as const);
    this.files = new Map([...earlier, ...this.files]);
  }

  /** Replaces any file of the same name, and says whether this one was taken. */
  async add(file: File): Promise<boolean> {
    // Some systems spell an accent as a character of its own, which nobody types.
    const name = file.name.normalize();
    if (file.size > FILE_MEBIBYTES << 20) {
      this.warn(`"${name}" passes the limit of ${FILE_MEBIBYTES} MiB on a loaded file.`);
      return false;
    }
    // It is copied, since a `File` cannot be read once the one on disk has changed.
    const bytes = await file.arrayBuffer().catch(() => undefined);
    if (!bytes) {
      this.warn(`"${name}" could not be read. If it is a folder, drop the files that are in it.`);
      return false;
    }
    const blob = new Blob([bytes]);
    this.files = new Map(this.files).set(name, blob);
    await transact("readwrite", (store) => store.put(blob, name)).catch(() => {
      this.warn(`This browser will not store "${name}", so it lasts only until the page is closed.`);
    });
    return true;
  }

  async remove(name: string): Promise<void> {
    this.files = new Map([...this.files].filter(([other]) => other !== name));
    // A browser that refuses this has not stored the file either.
    await transact("readwrite", (store) => store.delete(name)).catch(() => undefined);
  }
}
