import { once } from 'node:events';
import { closeSync } from 'node:fs';
import { Worker } from 'node:worker_threads';
import { leaveEpoch } from '../../memory/epochs.js';
import type { Stack } from '../../stack.js';
import type { NetworkNamespace } from '../namespace.js';
import type { SessionFile } from '../session-file.js';
import { cpuSecondsOf } from '../threads.js';
import {
  openPacketSocket,
  PacketSocket,
  RECEIVE_TIMEOUT_MS,
  startReceiving,
} from './packet-socket.js';
import { Control, type WorkerSetup } from './worker-setup.js';

export interface DatapathOptions {
  /** The namespace that holds the stack's kernel devices, and nothing else. */
  readonly namespace: NetworkNamespace;
  readonly workers: number;
  /** The file whose mapping the stack has as its sessions, if that is where they are. */
  readonly sessionFile?: SessionFile;
  /** Told when a worker has crashed. Another takes over its socket. */
  readonly onWorkerFailure?: (error: Error) => void;
}

const STALL_MS: number = RECEIVE_TIMEOUT_MS * 10;

/** A worker runs compiled code, even when a test runner has loaded this file from source. */
const WORKER_SCRIPT: URL = import.meta.url.endsWith('.ts')
  ? new URL('../../../dist/lib/stack/linux/drivers/worker.js', import.meta.url)
  : new URL('worker.js', import.meta.url);

interface Seat {
  readonly setup: WorkerSetup;
  worker?: Worker;
  rounds: number;
  progressedAt: number;
}

/** Runs a stack over kernel devices: its workers, their sockets, and its slow path. */
export class KernelDatapath {
  private readonly seats: Seat[] = [];
  private readonly slowPathFd: number;

  private constructor(
    private readonly stack: Stack,
    private readonly options: DatapathOptions,
  ) {
    this.slowPathFd = options.namespace.run(openPacketSocket);
    stack.kernelOutput = new PacketSocket(this.slowPathFd);
    for (let i = 0; i < options.workers; i++) {
      const access = stack.addReader();
      const setup = {
        access: options.sessionFile ? { ...access, sessions: undefined } : access,
        sessionFd: options.sessionFile?.fd,
        fd: options.namespace.run(openPacketSocket),
        control: new Int32Array(new SharedArrayBuffer(Control.Size * 4)),
      };
      this.seats.push({ setup, rounds: 0, progressedAt: stack.clock.now() });
    }
  }

  /** Resolves once every worker is forwarding. */
  static async start(stack: Stack, options: DatapathOptions): Promise<KernelDatapath> {
    const datapath = new KernelDatapath(stack, options);
    for (const { setup } of datapath.seats) startReceiving(setup.fd);
    await Promise.all(datapath.seats.map((seat) => once(datapath.spawn(seat), 'message')));
    void stack.slowPath.serve();
    return datapath;
  }

  /** Whether every worker has come round its loop lately. */
  isForwarding(): boolean {
    const now = this.stack.clock.now();
    for (const seat of this.seats) {
      const rounds = Atomics.load(seat.setup.control, Control.Rounds);
      if (rounds !== seat.rounds) seat.progressedAt = now;
      seat.rounds = rounds;
    }
    return this.seats.every((seat) => seat.worker && now - seat.progressedAt < STALL_MS);
  }

  /** For each worker. One that has been replaced starts again from zero. */
  cpuSeconds(): number[] {
    return this.seats.map(({ setup }) => cpuSecondsOf(setup.control[Control.ThreadId]));
  }

  async stop(): Promise<void> {
    for (const { setup } of this.seats) Atomics.store(setup.control, Control.Stop, 1);
    await Promise.all(this.seats.map(async ({ worker }) => worker?.terminate()));
    this.stack.slowPath.stop();
    this.stack.kernelOutput = undefined;
    for (const fd of [this.slowPathFd, ...this.seats.map(({ setup }) => setup.fd)]) closeSync(fd);
  }

  private spawn(seat: Seat): Worker {
    const { setup } = seat;
    const worker = new Worker(WORKER_SCRIPT, {
      workerData: setup,
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    let hadStarted = false;
    worker.once('message', () => (hadStarted = true));
    worker.on('error', (error: Error) => this.options.onWorkerFailure?.(error));
    worker.once('exit', () => {
      leaveEpoch(this.stack.memory.words, setup.access.reader);
      seat.worker = undefined;
      // One that cannot even start would only fail again.
      if (hadStarted && Atomics.load(setup.control, Control.Stop) === 0) this.spawn(seat);
    });
    seat.worker = worker;
    return worker;
  }
}
