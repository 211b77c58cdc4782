import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Order, ReaderSetup, Timing } from './reader-thread.js';
import type { BenchRouter } from './router.js';

/** The main thread's handle on one of reader-thread.ts. */
export class Reader {
  private readonly worker: Worker;

  constructor(router: BenchRouter, work: ReaderSetup['work'], probeLists: readonly Int32Array[]) {
    const workerData: ReaderSetup = {
      access: router.stack.addReader(),
      table: router.table.root,
      addressWords: router.table.family.name === 'ipv4' ? 1 : 4,
      work,
      probeLists,
    };
    this.worker = new Worker(new URL('reader-thread.js', import.meta.url), { workerData });
  }

  async time(order: Order): Promise<Timing> {
    this.worker.postMessage(order);
    const [timing] = (await once(this.worker, 'message')) as [Timing];
    return timing;
  }

  async close(): Promise<void> {
    await this.worker.terminate();
  }
}
