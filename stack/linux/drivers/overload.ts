// All devices share a worker's receive queue, so one that floods it would cost the others their
// frames too. While the queue is filling, this has the kernel turn away the heaviest senders.

import { Drop } from '../../forwarding/drops.js';
import type { Packet } from '../../forwarding/packet.js';
import type { Counters } from '../../statistics/counters.js';
import { loadAddon } from '../addon.js';
import { MAX_SHED_DEVICES, sheddingFilter } from './shedding-filter.js';

interface Native {
  readSocketMemory(fd: number, counters: Int32Array): number;
  attachSocketFilter(fd: number, program: Int32Array): number;
  detachSocketFilter(fd: number): void;
}

/** linux/sock_diag.h */
const enum Memory {
  Queued = 0,
  Limit = 1,
  Drops = 8,
  Size,
}

/** About what the kernel charges for a frame besides its bytes. */
const FRAME_OVERHEAD: number = 768;
const SMALL_FRAME: number = 4096;

export class OverloadGuard {
  private readonly native: Native = loadAddon<Native>();
  private readonly memory: Int32Array = new Int32Array(Memory.Size);
  private readonly shed: Int32Array = new Int32Array(MAX_SHED_DEVICES);
  private shedCount: number = 0;
  private overflows: number;

  constructor(
    private readonly fd: number,
    private readonly counters: Counters,
  ) {
    // The worker before this one may have ended in the middle of a flood.
    this.native.detachSocketFilter(fd);
    this.native.readSocketMemory(fd, this.memory);
    this.overflows = this.memory[Memory.Drops];
  }

  /** Call after every receive. `isFull` says that there may have been more frames than room. */
  observe(batch: readonly Packet[], count: number, isFull: boolean): void {
    const { memory } = this;
    const weight = weightOf(batch, count);
    if (!isFull && this.shedCount > 0) this.readmit();
    if (!isFull && weight < memory[Memory.Limit] >> 3) return;

    this.native.readSocketMemory(this.fd, memory);
    this.counters.dropped(Drop.ReceiveOverflow, (memory[Memory.Drops] - this.overflows) >>> 0);
    this.overflows = memory[Memory.Drops];
    // Small frames make a long wait well before they fill the queue. Large ones are bulk TCP, whose
    // window may rightly take up most of it.
    const eighths = weight < count * SMALL_FRAME ? 1 : 6;
    if (memory[Memory.Queued] > (memory[Memory.Limit] >> 3) * eighths) {
      this.shedHeaviest(batch, count, weight);
    }
  }

  private shedHeaviest(batch: readonly Packet[], count: number, total: number): void {
    let heaviest = 0;
    // A device with a frame or two in the batch is a bystander.
    let most = total >> 4;
    for (let i = 0; i < count; i++) {
      const { port } = batch[i];
      if (port === heaviest || this.shed.includes(port)) continue;
      const weight = weightOf(batch, count, port);
      if (weight <= most) continue;
      heaviest = port;
      most = weight;
    }
    if (heaviest === 0 || this.shedCount === MAX_SHED_DEVICES) return;
    this.shed[this.shedCount++] = heaviest;
    this.native.attachSocketFilter(this.fd, sheddingFilter(this.shed));
  }

  private readmit(): void {
    this.native.detachSocketFilter(this.fd);
    this.shed.fill(0);
    this.shedCount = 0;
  }
}

/** Of one device's frames or, with port 0, of all. */
function weightOf(batch: readonly Packet[], count: number, port: number = 0): number {
  let weight = 0;
  for (let i = 0; i < count; i++) {
    if (port === 0 || batch[i].port === port) weight += batch[i].length + FRAME_OVERHEAD;
  }
  return weight;
}
