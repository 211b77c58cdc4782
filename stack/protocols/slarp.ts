// The keepalives of Cisco's Serial Line ARP. Each end counts, and repeats the other's last number.

import type { Timer } from '../clock.js';
import type { LinkControl } from '../interfaces/encapsulations/encapsulation.js';
import type { LogicalInterface } from '../interfaces/logical.js';

export const SLARP: number = 0x8035;

const enum Message {
  Code = 0,
  Mine = 4,
  Yours = 8,
  Reliability = 12,
  Size = 14,
}

const KEEPALIVE: number = 2;
const INTERVAL_MS: number = 10_000;
const MAX_UNANSWERED: number = 3;

/** The line is taken to work until three keepalives in a row have gone unanswered. */
export class Keepalive implements LinkControl {
  isUp: boolean = true;
  private mine: number = 0;
  private theirs: number = 0;
  private answered: number = 0;
  private timer: Timer | undefined;

  constructor(private readonly ifl: LogicalInterface) {
    ifl.bindings.reserve(SLARP, ({ datagram }) => this.receive(datagram));
    ifl.bindings.open(SLARP);
  }

  get state(): string {
    return this.isUp ? 'open' : 'keepalives go unanswered';
  }

  update(): void {
    if (this.ifl.isEnabled === (this.timer !== undefined)) return;
    if (this.ifl.isEnabled) return this.send();
    this.timer?.cancel();
    this.timer = undefined;
  }

  private send(): void {
    this.timer = this.ifl.stack.clock.after(INTERVAL_MS, () => this.send());
    this.judge();
    const message = Buffer.alloc(Message.Size);
    message.writeUInt32BE(KEEPALIVE, Message.Code);
    message.writeUInt32BE(++this.mine, Message.Mine);
    message.writeUInt32BE(this.theirs, Message.Yours);
    message.writeUInt16BE(0xffff, Message.Reliability);
    this.ifl.send(SLARP, message);
  }

  private receive(message: Buffer): void {
    const isWhole = message.length >= Number(Message.Size);
    if (!isWhole || message.readUInt32BE(Message.Code) !== KEEPALIVE) return;
    this.theirs = message.readUInt32BE(Message.Mine);
    const yours = message.readUInt32BE(Message.Yours);
    if (yours <= this.answered || yours > this.mine) return;
    this.answered = yours;
    this.judge();
  }

  private judge(): void {
    const isUp = this.mine - this.answered < MAX_UNANSWERED;
    if (isUp === this.isUp) return;
    this.isUp = isUp;
    this.ifl.collectDownFlags();
  }
}
