import { NONE } from '../memory/layout.js';
import { Direction, Header, Scope, Session, Tuple } from '../sessions/layout.js';
import { allocateSessions } from '../sessions/session-memory.js';
import { sessionOf, SessionTable } from '../sessions/session-table.js';
import type { Weight } from '../sessions/shares.js';

/** Enough for every port that a translation may find taken. */
const CAPACITY: number = 1024;

/** Reads as the live table does, by copying each session that is asked for. Changes stay here. */
export class ShadowSessions extends SessionTable {
  private readonly copied: Set<number> = new Set();

  constructor(private readonly live: SessionTable) {
    const words = allocateSessions(CAPACITY);
    // The seed decides which port a translation chooses.
    words[Header.Seed] = live.seed;
    super(words);
  }

  override find(tuple: Int32Array): number {
    this.copy(tuple);
    return super.find(tuple);
  }

  override link(session: number, direction: Direction, tuple: Int32Array): number {
    this.copy(tuple);
    return super.link(session, direction, tuple);
  }

  override hasQuota(account: number, tenant: number, weight: Weight): boolean {
    return this.live.hasQuota(account, tenant, weight);
  }

  private copy(tuple: Int32Array): void {
    const { live, words } = this;
    const original = sessionOf(live.find(tuple));
    if (original === NONE || this.copied.has(original)) return;
    this.copied.add(original);
    const record = live.words.slice(live.recordOf(original), live.recordOf(original + 1));
    // Without a verdict, the filters are asked again, and so can be watched.
    record[Session.Verdict] = 0;
    const session = this.claim(record[Session.Account], record[Session.SeenAt]);
    words.set(record, this.recordOf(session));
    for (const direction of [Direction.Original, Direction.Reply]) {
      const at = this.tupleOf(session, direction);
      super.link(session, direction, words.subarray(at, at + Tuple.Size));
      if ((words[at + Tuple.Scope] & Scope.Affinity) !== 0) break;
    }
    this.activate(session);
  }
}
