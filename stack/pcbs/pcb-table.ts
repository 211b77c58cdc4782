import { ConfigurationError } from '../errors.js';
import { Drop } from '../forwarding/drops.js';
import { SharedHashTable } from '../memory/hash-table.js';
import { NONE, Region } from '../memory/layout.js';
import type { TableMemory } from '../memory/table-memory.js';
import type { IcmpReport } from '../protocols/icmp-reports.js';
import type { PuntedPacket } from '../slow-path/punted-packet.js';
import { queueCost } from './delivery.js';
import { lookupPcb, PcbKey, PcbRecord, Shapes } from './lookup.js';
import { keyOf, type PcbPattern } from './pattern.js';

/** From each queue in a turn, so that a busy PCB delays the others by little. */
const PACKETS_PER_TURN: number = 64;
const MAX_NUMBER: number = 2 ** 31 - 1;

/** A socket, a connection, or one of the stack's own protocols. */
export interface PcbOwner {
  /** For people, such as "established" or "port-unreachable". */
  readonly state: string;
  receive(packet: PuntedPacket): void;
  /** Takes an ICMP error about a packet that it seems to have sent. */
  receiveError?(report: IcmpReport): void;
}

/** A protocol control block: an entry of the table, and its queue. */
export interface Pcb {
  readonly number: number;
  readonly pattern: PcbPattern;
  readonly owner: PcbOwner;
  readonly record: number;
  readonly queue: PuntedPacket[];
}

/** The writer's side of the table that `lookupPcb` searches. */
export class PcbTable {
  private readonly table: SharedHashTable;
  private readonly byKey: Map<string, Pcb> = new Map();
  private readonly byNumber: Map<number, Pcb> = new Map();
  /** How many entries have each combination of fields. */
  private readonly shapes: Map<number, number> = new Map();
  private readonly waiting: Set<Pcb> = new Set();
  private lastNumber: number = 0;

  constructor(
    private readonly memory: TableMemory,
    private readonly drop: (reason: Drop) => void,
  ) {
    this.table = new SharedHashTable(memory, Region.PcbTable, PcbKey.Size, 1);
    this.publishShapes();
  }

  all(): IterableIterator<Pcb> {
    return this.byNumber.values();
  }

  queuedBytes({ record }: Pcb): number {
    return this.memory.words[record + PcbRecord.Queued];
  }

  has(pattern: PcbPattern): boolean {
    return this.byKey.has(keyOf(pattern).join());
  }

  /** The best match for a packet with these fields. */
  find(packet: PcbPattern): Pcb | undefined {
    const { words } = this.memory;
    const record = lookupPcb(words, keyOf(packet));
    return record === NONE ? undefined : this.byNumber.get(words[record + PcbRecord.Number]);
  }

  add(pattern: PcbPattern, owner: PcbOwner): Pcb {
    const key = keyOf(pattern);
    if (this.has(pattern)) throw new ConfigurationError('another PCB has the same key');
    this.memory.ensureRoom();
    const number = this.nextNumber();
    const pcb = { number, pattern, owner, record: this.memory.build([number, 0]), queue: [] };
    this.byKey.set(key.join(), pcb);
    this.byNumber.set(number, pcb);
    this.countShape(key[PcbKey.Fields], 1);
    this.announceChange();
    this.table.set(key, [pcb.record]);
    return pcb;
  }

  delete(pcb: Pcb): void {
    if (!this.byNumber.delete(pcb.number)) return;
    const key = keyOf(pcb.pattern);
    this.byKey.delete(key.join());
    this.announceChange();
    this.table.delete(key);
    this.countShape(key[PcbKey.Fields], -1);
    this.memory.retire(pcb.record, PcbRecord.Size);
    this.waiting.delete(pcb);
    while (pcb.queue.pop()) this.drop(Drop.NoListener);
  }

  /** Takes a packet from a punt ring. Its PCB may have gone since the lookup. */
  enqueue(packet: PuntedPacket): void {
    const pcb = this.byNumber.get(packet.argument);
    if (!pcb) return this.drop(Drop.NoListener);
    pcb.queue.push(packet);
    this.waiting.add(pcb);
  }

  /** Gives each owner some of its queue. Returns whether any had packets. */
  serve(): boolean {
    const turn = [...this.waiting];
    for (const pcb of turn) {
      for (let served = 0; served < PACKETS_PER_TURN && pcb.queue.length > 0; served++) {
        this.hand(pcb, pcb.queue.shift()!);
      }
      if (pcb.queue.length === 0) this.waiting.delete(pcb);
    }
    return turn.length > 0;
  }

  private hand(pcb: Pcb, packet: PuntedPacket): void {
    Atomics.sub(this.memory.words, pcb.record + PcbRecord.Queued, queueCost(packet.frame.length));
    // Another instance may have the index by now, and its packets are not this owner's.
    if (pcb.pattern.instance?.isUp === false) this.drop(Drop.NoListener);
    else pcb.owner.receive(packet);
  }

  private nextNumber(): number {
    do this.lastNumber = (this.lastNumber % MAX_NUMBER) + 1;
    while (this.byNumber.has(this.lastNumber));
    return this.lastNumber;
  }

  private announceChange(): void {
    this.memory.publish(Region.PcbVersion, (this.memory.words[Region.PcbVersion] + 1) | 0);
  }

  private countShape(fields: number, change: 1 | -1): void {
    const before = this.shapes.get(fields) ?? 0;
    if (before + change === 0) this.shapes.delete(fields);
    else this.shapes.set(fields, before + change);
    if (before === 0 || before + change === 0) this.publishShapes();
  }

  private publishShapes(): void {
    const { memory } = this;
    const old = memory.words[Region.PcbShapes];
    const bestFirst = [...this.shapes.keys()].sort((a, b) => b - a);
    memory.publish(Region.PcbShapes, memory.build([bestFirst.length, ...bestFirst]));
    if (old !== NONE) memory.retire(old, Shapes.First + memory.words[old + Shapes.Count]);
  }
}
