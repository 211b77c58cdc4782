import { Worker } from 'node:worker_threads';
import { Manifest } from './manifest.js';
import { decodeText } from './text.js';
import { unpack, type PackedManifest, type ParseRequest } from './transfer.js';

/** A file of this size takes some milliseconds, which is far less than starting a thread. */
export const SMALL_FILE_BYTES = 16 * 1024;

/** Parses one file at a time, and large ones on a thread, which it starts when it needs one. */
export class ManifestParser {
  private thread?: Worker;
  private closed = false;

  constructor(private readonly script: URL = new URL('parser-thread.js', import.meta.url)) {}

  /** Rejects only if the thread fails or the parser is closed. A file's own faults are in the result. */
  async parse(file: string, bytes: Uint8Array): Promise<Manifest> {
    if (bytes.length <= SMALL_FILE_BYTES) return Manifest.read(file, () => decodeText(bytes));
    if (this.closed) throw new Error('the agent is stopping');
    return unpack(await this.ask({ file, bytes }));
  }

  /** Ends the thread, which gives back all the memory that parsing took. */
  async release(): Promise<void> {
    const { thread } = this;
    this.thread = undefined;
    await thread?.terminate();
  }

  /** Abandons the large file in hand and refuses others, so that a stop need not wait for them. */
  close(): Promise<void> {
    this.closed = true;
    return this.release();
  }

  private ask(request: ParseRequest): Promise<PackedManifest> {
    // An error between two requests has nobody to tell, and must not end the process.
    const thread: Worker = (this.thread ??= new Worker(this.script).on('error', () => {
      if (this.thread === thread) this.thread = undefined;
    }));
    return new Promise((resolve, reject) => {
      const fail = (cause: string): void => reject(new Error(`parsing ${request.file}: ${cause}`));
      const onError = (error: Error): void => fail(error.message);
      const onExit = (): void => fail('the thread was stopped');
      thread.once('error', onError).once('exit', onExit);
      thread.once('message', (packed: PackedManifest) => {
        thread.off('error', onError).off('exit', onExit);
        resolve(packed);
      });
      thread.postMessage(request);
    });
  }
}
