// The writer's round of the table: it ends what has expired, counts each tenant's sessions, and
// makes room where a share is running out.

import {
  Account,
  Direction,
  Header,
  MAX_SESSIONS,
  SEEN_AT_STEP_MS,
  Session,
  State,
  Tuple,
} from './layout.js';
import { isExpendable, timeLeft } from './lifetime.js';
import type { SessionTable } from './session-table.js';
import { accountOfTenant, isWithinShare, Weight } from './shares.js';
import { instanceOf } from './tuple.js';

/** A flow has this long to be answered before it can be dropped early. */
const GRACE_MS: number = 1000;

export interface Sweep {
  /** Out of the index, for the caller to free once no reader can hold them. */
  readonly retiring: readonly number[];
  readonly droppedEarly: number;
}

export class Sweeper {
  private readonly miscounts: Int32Array = new Int32Array(Account.Count - Account.FirstTenant);

  constructor(private readonly table: SessionTable) {}

  sweep(now: number): Sweep {
    const { table, miscounts } = this;
    const { words } = table;
    const tenants = table.sections.accounts + Account.FirstTenant;
    const retiring: number[] = [];
    const live: number[] = [];
    miscounts.set(words.subarray(tenants, tenants + miscounts.length));
    for (const session of table.inUse()) {
      const state = table.stateOf(session);
      if (state !== State.Live && state !== State.Ended) continue;
      // Its last packet may have come that much after the time that it bears.
      if (
        state === State.Live &&
        timeLeft(words, table.recordOf(session), now) >= -SEEN_AT_STEP_MS
      ) {
        live.push(session);
        miscounts[this.tenantOf(session) - Account.FirstTenant]--;
      } else {
        this.retire(session, retiring);
      }
    }
    // Workers only add to a tenant's count, so it comes right whichever process ends a session.
    miscounts.forEach((excess, i) => excess !== 0 && Atomics.sub(words, tenants + i, excess));
    const expired = retiring.length;
    this.dropEarly(live, now, retiring);
    return { retiring, droppedEarly: retiring.length - expired };
  }

  /** Conntrack does this when a packet finds it full. A worker cannot reuse a record so soon. */
  private dropEarly(live: readonly number[], now: number, retiring: number[]): void {
    const { table } = this;
    const { words } = table;
    const free = table.capacity - Atomics.load(words, Header.Count);
    const isPressed = (session: number): boolean => {
      const account = words[table.recordOf(session) + Session.Account];
      const tenant = this.tenantOf(session);
      return !isWithinShare(table, account, tenant, free + retiring.length, Weight.Cautious);
    };
    // The idle time above the session, so that a numeric sort orders them.
    const candidates: number[] = [];
    for (const session of live) {
      const record = table.recordOf(session);
      const idle = (now - words[record + Session.SeenAt]) | 0;
      if (idle < GRACE_MS || !isPressed(session) || !isExpendable(words, record)) continue;
      candidates.push(idle * MAX_SESSIONS + session);
    }
    for (const candidate of Float64Array.from(candidates).sort().reverse()) {
      const session = candidate % MAX_SESSIONS;
      if (!isPressed(session) || !isExpendable(words, table.recordOf(session))) continue;
      Atomics.sub(words, table.sections.accounts + this.tenantOf(session), 1);
      this.retire(session, retiring);
    }
  }

  private retire(session: number, retiring: number[]): void {
    this.table.end(session);
    if (this.table.changeState(session, State.Ended, State.Retiring)) retiring.push(session);
  }

  private tenantOf(session: number): number {
    const { table } = this;
    const scope = table.words[table.tupleOf(session, Direction.Original) + Tuple.Scope];
    return (
      table.words[table.recordOf(session) + Session.Tenant] || accountOfTenant(instanceOf(scope))
    );
  }
}
