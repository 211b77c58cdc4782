import { Worker } from 'node:worker_threads';
import type { Clock, Timer } from '../../clock.js';
import { cpuSecondsOf } from '../threads.js';
import { Control } from './worker-setup.js';

export interface SeatOptions {
  readonly script: URL;
  readonly setup: { readonly control: Int32Array };
  readonly clock: Clock;
  /** Called whenever a worker has ended, before another begins. */
  readonly onVacant: () => void;
  readonly onFailure: (error: Error) => void;
}

const CHECK_MS: number = 500;
/** Checks are counted, not timed: a pause of the whole process is no worker's fault. */
const STUCK_CHECKS: number = 6;
/** A worker that lasts this long clears the record of those before it. */
const PROVEN_CHECKS: number = 10;
/** Before the replacement for the first failure in a row, the second, and so on. */
const DELAYS_MS: readonly number[] = [0, 0, 250, 500, 1000];
const FAILURES_OF_A_LOOP: number = 3;
/** How long a worker that is asked to stop has for its last batch. */
const STOP_MS: number = 2000;

/** Keeps one forwarding thread running: one that crashes or stops going round is replaced. */
export class WorkerSeat {
  /** Resolves when the first worker has loaded, and rejects if it cannot. */
  readonly filled: Promise<void>;
  private readonly control: Int32Array;
  private worker: Worker | undefined;
  private timer: Timer | undefined;
  private failuresInARow: number = 0;
  private stillChecks: number = 0;

  constructor(private readonly options: SeatOptions) {
    this.control = options.setup.control;
    this.filled = new Promise((resolve, reject) => {
      this.spawn()
        .once('message', () => resolve())
        .once('error', reject);
    });
  }

  /** Why the seat's share of the packets is not moving, if it is not. */
  get problem(): string | undefined {
    if (this.failuresInARow >= FAILURES_OF_A_LOOP) return 'a worker keeps failing';
    if (!this.worker) return 'a worker is being replaced';
    return this.stillChecks >= STUCK_CHECKS ? 'a worker is stuck' : undefined;
  }

  get hasBegun(): boolean {
    return this.isSet(Control.Rounds);
  }

  cpuSeconds(): number {
    return cpuSecondsOf(this.control[Control.ThreadId]);
  }

  start(): void {
    this.signal(Control.Start);
  }

  /** Lets the worker finish its batch, so that no packet is lost. */
  async stop(): Promise<void> {
    this.signal(Control.Stop);
    this.signal(Control.Start);
    this.timer?.cancel();
    const { worker } = this;
    if (!worker) return;
    this.timer = this.options.clock.after(STOP_MS, () => void worker.terminate());
    await new Promise((resolve) => worker.once('exit', resolve));
  }

  private signal(flag: Control): void {
    Atomics.store(this.control, flag, 1);
    Atomics.notify(this.control, flag);
  }

  private isSet(flag: Control): boolean {
    return Atomics.load(this.control, flag) !== 0;
  }

  private spawn(): Worker {
    const { script, setup, onFailure } = this.options;
    this.stillChecks = 0;
    this.worker = new Worker(script, {
      workerData: setup,
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    return this.worker
      .once('message', () => this.isSet(Control.Stop) || this.checkLater(0))
      .on('error', onFailure)
      .once('exit', () => this.replace());
  }

  private checkLater(goodChecks: number): void {
    const rounds = Atomics.load(this.control, Control.Rounds);
    this.timer = this.options.clock.after(CHECK_MS, () => {
      const isStill =
        this.isSet(Control.Start) && rounds === Atomics.load(this.control, Control.Rounds);
      this.stillChecks = isStill ? this.stillChecks + 1 : 0;
      if (!isStill && goodChecks >= PROVEN_CHECKS) this.failuresInARow = 0;
      if (this.stillChecks < STUCK_CHECKS) return this.checkLater(goodChecks + Number(!isStill));
      this.options.onFailure(new Error('a worker is stuck'));
      void this.worker?.terminate();
    });
  }

  private replace(): void {
    this.worker = undefined;
    this.timer?.cancel();
    this.options.onVacant();
    if (this.isSet(Control.Stop)) return;
    const delay = DELAYS_MS[Math.min(this.failuresInARow++, DELAYS_MS.length - 1)];
    this.timer = this.options.clock.after(delay, () => this.spawn());
  }
}
