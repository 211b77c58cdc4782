import type { Address, MacAddress } from '../../addresses.js';
import type { InterfaceFamily } from '../../interfaces/family.js';

/** How many ticks the far end may say nothing, after we have sent to it, before it is asked. */
const SILENT_TICKS: number = 2;
/** Once it has moved, one family's traffic could hide the other's silence, so it is polled. */
const POLL_TICKS: number = 10;
/** Of questions and of moves together, whatever the far end sends. */
const REACTIONS_PER_TICK: number = 4;

/**
 * Follows the far end of a point-to-point Ethernet link when its station address changes. No packet
 * waits for that: each goes to the last station known. Only the holder of one of the link's own
 * addresses is believed, so nothing that is said here can attract another link's traffic.
 */
export class PeerFollower {
  private sent: number;
  private received: number;
  private silentTicks: number = 0;
  private ticksSinceAsked: number = 0;
  private reactions: number = 0;

  constructor(
    private readonly iff: InterfaceFamily,
    private readonly onMove: () => void,
  ) {
    ({ transmitPackets: this.sent, receivePackets: this.received } = iff.ifl.traffic());
  }

  /** ARP or ND has shown `address` at `station`. */
  hear(address: Address, station: MacAddress): void {
    const { iff } = this;
    if (station.isGroup || iff.peer?.equals(station)) return;
    if (++this.reactions > REACTIONS_PER_TICK) return;
    // A guest asks for its gateway from a link-local address, which proves nothing.
    if (!this.farEnds().some((each) => each.equals(address))) return this.ask();
    iff.stack.slowPath.attempt(() => iff.movePeer(station));
    this.onMove();
    for (const other of iff.ifl.families()) {
      if (!other.peer?.equals(station)) other.neighbours.follower?.ask();
    }
  }

  /** Call about once a second. It reads the counters, so the packet path does nothing for it. */
  tick(): void {
    const { ifl } = this.iff;
    const { transmitPackets, receivePackets } = ifl.traffic();
    if (receivePackets !== this.received) this.silentTicks = 0;
    else if (this.silentTicks > 0 || transmitPackets !== this.sent) this.silentTicks++;
    const hasMoved = [...ifl.families()].some(({ peer }) => !peer!.equals(ifl.peer!));
    const isPollDue = ++this.ticksSinceAsked >= POLL_TICKS && hasMoved;
    const hasIgnoredNews = this.reactions > REACTIONS_PER_TICK;
    [this.sent, this.received, this.reactions] = [transmitPackets, receivePackets, 0];
    if (this.silentTicks >= SILENT_TICKS || isPollDue || hasIgnoredNews) this.ask();
  }

  private ask(): void {
    this.silentTicks = this.ticksSinceAsked = 0;
    for (const address of this.farEnds()) this.iff.neighbours.solicit(address);
  }

  private farEnds(): Address[] {
    return this.iff.addresses.flatMap(({ destination }) =>
      destination?.size === 1n ? [destination.address] : [],
    );
  }
}
