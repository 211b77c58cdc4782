// Multilink fragments, with the long sequence numbers that are the default (RFC 1990 3 and 4).

const enum Header {
  Begins = 1 << 31,
  Ends = 1 << 30,
  SequenceMask = 0xffffff,
  Size = 4,
}

export const FRAGMENT_HEADER_SIZE: number = Header.Size;
/** Beyond this many, the fragment that they are waiting for is taken to be lost. */
const MAX_WAITING: number = 256;

export function encodeFragment(
  sequence: number,
  begins: boolean,
  ends: boolean,
  data: Buffer,
): Buffer {
  const fragment = Buffer.concat([Buffer.alloc(Header.Size), data]);
  const flags = (begins ? Header.Begins : 0) | (ends ? Header.Ends : 0);
  fragment.writeInt32BE(flags | (sequence & Header.SequenceMask));
  return fragment;
}

/** How far `sequence` lies after `base`, in a space that wraps. It is negative if it lies before. */
function distance(sequence: number, base: number): number {
  return ((sequence - base) << 8) >> 8;
}

export interface ReassemblyEvents {
  completed(packet: Buffer): void;
  lost(): void;
}

/** Puts one bundle's fragments back in order. `Link` is whatever tells its members apart. */
export class Reassembly<Link> {
  private next: number = 0;
  private readonly waiting: Map<number, Buffer> = new Map();
  /** The last number on each member, or undefined before its first. Along one they only rise. */
  private readonly latest: Map<Link, number | undefined> = new Map();
  private partial: Buffer | undefined;

  constructor(
    private readonly maxPacket: number,
    private readonly events: ReassemblyEvents,
  ) {}

  setLinks(links: readonly Link[]): void {
    for (const link of this.latest.keys()) if (!links.includes(link)) this.latest.delete(link);
    for (const link of links) this.latest.set(link, this.latest.get(link));
    if (links.length > 0) return this.drain();
    // RFC 1990 4.1: a new bundle counts from zero.
    this.next = 0;
    this.waiting.clear();
    this.partial = undefined;
  }

  add(link: Link, fragment: Buffer): void {
    if (fragment.length < Header.Size) return this.events.lost();
    const sequence = fragment.readInt32BE() & Header.SequenceMask;
    if (distance(sequence, this.next) < 0) return this.events.lost();
    this.latest.set(link, sequence);
    this.waiting.set(sequence, fragment);
    this.drain();
  }

  private drain(): void {
    while (this.waiting.size > 0) {
      const fragment = this.waiting.get(this.next);
      if (fragment) {
        this.waiting.delete(this.next);
        this.next = (this.next + 1) & Header.SequenceMask;
        this.append(fragment);
      } else if (this.isNextLost()) {
        const gap = Math.min(...[...this.waiting.keys()].map((it) => distance(it, this.next)));
        this.next = (this.next + gap) & Header.SequenceMask;
        this.partial = undefined;
        this.events.lost();
      } else {
        return;
      }
    }
  }

  // RFC 1990 4.1: every member has gone past it.
  private isNextLost(): boolean {
    const isPast = (latest?: number): boolean =>
      latest !== undefined && distance(latest, this.next) > 0;
    return this.waiting.size > MAX_WAITING || [...this.latest.values()].every(isPast);
  }

  private append(fragment: Buffer): void {
    const flags = fragment.readInt32BE();
    const before = (flags & Header.Begins) !== 0 ? Buffer.alloc(0) : this.partial;
    const packet = before && Buffer.concat([before, fragment.subarray(Header.Size)]);
    this.partial = undefined;
    if (!packet || packet.length > this.maxPacket) this.events.lost();
    else if ((flags & Header.Ends) !== 0) this.events.completed(packet);
    else this.partial = packet;
  }
}
