// A way through iptables' FORWARD chain. A packet must pass every table, so an accept in our own
// would not help: the rules have to be in the chain that drops.

import { setTimeout as sleep } from 'node:timers/promises';
import type { IpFamily } from '../../stack/addresses.js';
import { type FileLock, tryLockFile } from '../../stack/linux/file-lock.js';
import {
  type ForwardChain,
  isCatchAll,
  type LinkAccept,
  type Rule,
} from '../../stack/linux/firewall/chain.js';
import { LegacyTable } from '../../stack/linux/firewall/legacy-table.js';
import { nftForwardChain } from '../../stack/linux/firewall/nft-ruleset.js';
import type { NetlinkSocket } from '../../stack/linux/netlink/socket.js';
import { HOST_END } from '../router/kernel/kernel.js';

/** It is how we know our rules again, whoever has saved and restored them. */
const COMMENT = 'added by podrouter';
const ACCEPTS: readonly LinkAccept[] = [
  { way: 'input', link: HOST_END, comment: COMMENT },
  { way: 'output', link: HOST_END, comment: COMMENT },
];
const LOCK_ATTEMPTS = 100;
const LOCK_RETRY_MS = 50;

type Edit = Parameters<ForwardChain['edit']>;
/** Undefined if the chain is right as it is. */
type Plan = (chain: ForwardChain) => Edit | undefined;

/** One back end's FORWARD chain, for one family. */
export class ForwardRules {
  private constructor(
    readonly family: IpFamily,
    readonly read: () => ForwardChain | undefined,
    private readonly lockPath?: string,
  ) {}

  /** A node can use both at once, as when a container brings its own iptables. */
  static ofBothBackEnds(netfilter: NetlinkSocket, family: IpFamily, lock: string): ForwardRules[] {
    return [
      new ForwardRules(family, () => nftForwardChain(netfilter, family)),
      new ForwardRules(family, () => LegacyTable.read(family)?.forward, lock),
    ];
  }

  /** Ours go after every rule that picks its packets, so those keep their effect. */
  async open(): Promise<string[]> {
    const changed = await this.apply((chain) => {
      const rules = chain.rules();
      const catchAll = rules.find((rule) => isCatchAll(rule, this.family));
      const own = rules.filter(isOurs);
      if (!catchAll && chain.policy === 'accept' && own.length === 0) return undefined;
      const reached = catchAll ? rules.slice(0, rules.indexOf(catchAll)) : rules;
      const areLast = reached.slice(-ACCEPTS.length).filter(isOurs).length === ACCEPTS.length;
      return areLast && own.length === ACCEPTS.length ? undefined : [own, ACCEPTS, catchAll];
    });
    return changed ? [`let what crosses ${HOST_END} through ${changed.description}`] : [];
  }

  async close(): Promise<void> {
    await this.apply((chain) => {
      const own = chain.rules().filter(isOurs);
      return own.length > 0 ? [own, []] : undefined;
    });
  }

  /** Gives the chain, if it needed a change. */
  private async apply(plan: Plan): Promise<ForwardChain | undefined> {
    const seen = this.read();
    if (!seen || !plan(seen)) return undefined;
    const lock = this.lockPath === undefined ? undefined : await takeLock(this.lockPath);
    try {
      const chain = lock ? this.read() : seen;
      const edit = chain && plan(chain);
      if (edit) chain.edit(...edit);
      return edit && chain;
    } finally {
      lock?.release();
    }
  }
}

function isOurs({ comment }: Rule): boolean {
  return comment === COMMENT;
}

async function takeLock(path: string): Promise<FileLock> {
  for (let attempt = 0; attempt < LOCK_ATTEMPTS; attempt++) {
    const lock = tryLockFile(path);
    if (lock) return lock;
    await sleep(LOCK_RETRY_MS);
  }
  throw new Error(`another program holds ${path}`);
}
