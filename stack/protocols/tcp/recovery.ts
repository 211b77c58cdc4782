// Decides which segments are lost, and how much may be in the network.

import { Congestion } from './congestion.js';
import type { Range } from './options.js';
import type { RoundTrip } from './round-trip.js';
import { DUPLICATE_THRESHOLD, Scoreboard, type Sent } from './scoreboard.js';

/** However small they are, so that the scoreboard stays short. */
const MAX_OUTSTANDING_SEGMENTS: number = 512;

export class Recovery {
  readonly scoreboard: Scoreboard;
  readonly congestion: Congestion;
  /** When a segment that was overtaken will be overdue. */
  undecidedUntil: number = Infinity;
  /** From a peer without SACK. Each stands for one segment that has left the network. */
  private duplicates: number = 0;
  /** RFC 6675 5, step 4.3: the first retransmission of a recovery does not wait for room. */
  private owesFastRetransmit: boolean = false;

  constructor(
    roundTrip: RoundTrip,
    segmentSize: number,
    readonly usesSack: boolean,
  ) {
    this.scoreboard = new Scoreboard(roundTrip);
    this.congestion = new Congestion(segmentSize);
  }

  /** Whether the congestion window takes one more segment. */
  get hasRoom(): boolean {
    const { window, segmentSize } = this.congestion;
    return this.scoreboard.bytesInFlight + (1 - this.duplicates) * segmentSize <= window;
  }

  get hasRoomForNewData(): boolean {
    return this.scoreboard.segments.length < MAX_OUTSTANDING_SEGMENTS && this.hasRoom;
  }

  /** The lost segment that should be sent now, if any. */
  takeLost(): Sent | undefined {
    const lost = this.scoreboard.segments.find((sent) => sent.fate === 'lost');
    const maySend = lost && (this.owesFastRetransmit || this.hasRoom);
    this.owesFastRetransmit = false;
    return maySend ? lost : undefined;
  }

  /** `flight` is what was outstanding before this acknowledgment. */
  acknowledged(flight: Range, upTo: number, sacks: readonly Range[], now: number): void {
    const { scoreboard, congestion } = this;
    scoreboard.acknowledge(upTo, this.usesSack ? sacks : [], now);
    if (upTo > flight.start) {
      congestion.acknowledged(upTo, upTo - flight.start, flight.end - flight.start);
      this.duplicates = 0;
      // RFC 6582 3.2, step 5: a partial acknowledgment shows the next hole.
      if (!this.usesSack && congestion.isRecovering) this.loseFirst();
    }
    this.detectLosses({ start: upTo, end: flight.end }, now);
  }

  /** RFC 5681 3.2, for a peer without SACK. */
  countDuplicate(flight: Range): void {
    if (this.usesSack || this.duplicates >= this.scoreboard.segments.length - 1) return;
    if (++this.duplicates === DUPLICATE_THRESHOLD && this.noteLoss(flight)) this.loseFirst();
  }

  detectLosses(flight: Range, now: number): void {
    if (!this.usesSack) return;
    const { hasNewLoss, undecidedUntil } = this.scoreboard.detectLosses(now);
    this.undecidedUntil = undecidedUntil;
    if (hasNewLoss && this.noteLoss(flight)) this.owesFastRetransmit = true;
  }

  /** RFC 8985 7.3. Without D-SACK a needless probe cannot be told, so each counts as a loss (7.4). */
  chooseProbe(flight: Range): Sent | undefined {
    this.noteLoss(flight);
    return this.scoreboard.segments.findLast((sent) => sent.fate !== 'sacked');
  }

  /** RFC 2018 8: the peer may have discarded what it had SACKed. */
  timedOut({ start, end }: Range): void {
    this.congestion.timedOut(end, end - start);
    for (const sent of this.scoreboard.segments) sent.fate = 'lost';
    this.duplicates = 0;
    this.undecidedUntil = Infinity;
  }

  /** RFC 1191 6.4: what was too big is lost, but not to congestion. */
  shrinkSegments(size: number): void {
    this.congestion.segmentSize = size;
    for (const sent of this.scoreboard.segments) {
      if (sent.fate === 'in-flight' && sent.end - sent.start > size) sent.fate = 'lost';
    }
  }

  private noteLoss({ start, end }: Range): boolean {
    return this.congestion.lost(end, end - start);
  }

  private loseFirst(): void {
    const first = this.scoreboard.segments.at(0);
    if (first?.fate !== 'in-flight' || first.wasResent) return;
    first.fate = 'lost';
    this.owesFastRetransmit = true;
  }
}
