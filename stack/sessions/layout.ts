// Session memory holds no address of anything outside itself, so it can be a file that outlives the
// process. It is a header, the accounts, a state for each session, the index, and the records.

import { Limit } from '../memory/layout.js';

export const SESSION_FORMAT: number = 1;

export const enum Header {
  Format,
  Capacity,
  /** Keys the hash, so that a sender cannot aim its flows at one bucket. */
  Seed,
  /** Of a file: the boot from which its times count. */
  Boot,
  /** Sessions that are not free. It has a cache line to itself. */
  Count = 16,
  Size = 32,
}

export const enum Account {
  /** Nobody's: the sessions that an earlier process made. */
  Inherited = 0,
  /** Below this, an account is an interface's. From here on, it is a hash of a source address's. */
  FirstSource = Limit.Interfaces,
  /** The same, for sources that nobody has checked. */
  FirstStranger = FirstSource + (1 << 14),
  /** An instance's. Every session counts against one of these as well. */
  FirstTenant = FirstStranger + (1 << 15),
  Count = 2 * Limit.Interfaces,
}

export const enum State {
  Free,
  Building,
  Live,
  /** Out of the index, but a reader may still hold it. */
  Ended,
  Retiring,
}

/** The PCB key of one direction of a flow. It begins as a route key does, padded with zeros. */
export const enum Tuple {
  Addresses = 0,
  /** The source port above the destination port. An echo's identifier is its requester's port. */
  Ports = 8,
  /** The instance, above the family's slot, above the protocol. */
  Scope,
  Size,
}

export const enum Scope {
  ProtocolMask = 0xff,
  SlotShift = 8,
  /** Not a flow, but a client's choice of backend. */
  Affinity = 1 << 15,
  InstanceShift = 16,
}

export const enum Direction {
  Original,
  Reply,
}

export const enum Session {
  /** A tuple for each direction, as its packets arrive. They leave as the other one reversed. */
  Tuples = 0,
  /** What each direction has carried. One word each, since two workers may serve them. */
  Seen = Tuples + 2 * Tuple.Size,
  SeenAt = Seen + 2,
  /** 1 if its packets are rewritten, and continue in the other direction's instance. */
  Translates,
  /** Where the original direction's lookup resumes. Replies may arrive in another instance. */
  Onward,
  Account,
  /** Identifies the filters that last allowed it. */
  Verdict,
  /** Of an affinity. A flow's follows from what it has carried. */
  LifetimeMs,
  // Release 0.1.0 leaves the rest zero, and each has a meaning then too.
  /** For each direction, its last TCP acknowledgement or its SCTP verification tag. */
  Marks,
  OpenedAt = Marks + 2,
  /** The tenant's account, or zero for that of the instance where it began. */
  Tenant,
  Size,
}

/** The bits of a direction's `Seen` word. */
export const enum Seen {
  Packet = 1,
  /** A TCP acknowledgement, sent after the other side had been heard. */
  Acknowledgement = 1 << 1,
  Fin = 1 << 2,
  Reset = 1 << 3,
  /** The reset was in the window, but not exact. */
  Doubtful = 1 << 4,
  /** Its first packet was a SYN or an INIT. */
  Open = 1 << 5,
  /** Its last packet was another. */
  Redial = 1 << 6,
  /** Its word of `Marks` is filled in. */
  Mark = 1 << 7,
  /** It awaits an answer while this differs from the other direction's `Heard`. */
  Asked = 1 << 8,
  Heard = 1 << 9,
}

/** `SeenAt` moves in steps of at least this, to spare the cache. */
export const SEEN_AT_STEP_MS: number = 1000;

/** A bucket of the index is one cache line. An entry is a hash tag, a session and a direction. */
export const enum Bucket {
  /** A bit for each entry that is taken, so that a search of an empty bucket is one load. */
  Taken = 0,
  Entries = 1,
  Size = 16,
  /** So buckets average a quarter full, and a few in a million overflow in a full table. */
  SessionsEach = 2,
  TagShift = 21,
}

export const MAX_SESSIONS: number = 1 << (Bucket.TagShift - 1);

export interface SessionSections {
  readonly accounts: number;
  readonly states: number;
  readonly index: number;
  readonly records: number;
  readonly end: number;
}

/** `capacity` is a power of two. */
export function sectionsFor(capacity: number): SessionSections {
  const accounts = Header.Size;
  const states = accounts + Account.Count;
  const index = states + capacity;
  const records = index + capacity * (Bucket.Size / Bucket.SessionsEach);
  return { accounts, states, index, records, end: records + capacity * Session.Size };
}
