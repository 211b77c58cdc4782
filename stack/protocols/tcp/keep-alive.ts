// Finds out whether a silent peer is still there (RFC 9293 3.8.4). It is off until it is started.

import { Alarm, type Clock } from '../../clock.js';

// As Node.js sets them for its own sockets.
const INTERVAL_MS: number = 1000;
const MAX_PROBES: number = 10;

export class KeepAlive {
  private readonly alarm: Alarm;
  private idleMs: number | undefined;

  constructor(
    clock: Clock,
    private readonly probe: () => void,
    private readonly giveUp: () => void,
  ) {
    this.alarm = new Alarm(clock);
  }

  start(idleMs: number): void {
    this.idleMs = idleMs;
    this.heardFromPeer();
  }

  stop(): void {
    this.idleMs = undefined;
    this.alarm.cancel();
  }

  heardFromPeer(): void {
    if (this.idleMs !== undefined) this.alarm.set(this.idleMs, () => this.ask(MAX_PROBES));
  }

  private ask(probesLeft: number): void {
    if (probesLeft === 0) return this.giveUp();
    this.probe();
    this.alarm.set(INTERVAL_MS, () => this.ask(probesLeft - 1));
  }
}
