// Other programs' packet filters, as far as we need to understand them. nftables and legacy
// iptables are both read into this form.

import type { IpFamily, Prefix } from '../../addresses.js';

export type Hook = 'input' | 'forward' | 'output';

/** A kind of packet, whose destination is not translated. What is left out could be anything. */
export interface Probe {
  readonly family: IpFamily;
  readonly input?: ProbeLink;
  readonly output?: ProbeLink;
  readonly source?: Prefix;
  readonly destination?: Prefix;
  readonly protocol?: number;
  readonly port?: number;
  readonly state?: 'new' | 'established';
}

interface ProbeLink {
  readonly name: string;
  readonly index: number;
}

/** Undefined where it depends on something that the probe leaves open, or that we cannot read. */
export type Truth = boolean | undefined;

export type Verdict =
  | { readonly kind: 'accept' | 'drop' | 'return' | 'continue' }
  | { readonly kind: 'jump' | 'goto'; readonly chain: () => readonly Rule[] };

export interface Rule {
  readonly comment?: string;
  /** The verdict counts only for the packets that match. */
  judge(probe: Probe): { matches: Truth; verdict: Verdict };
}

/** A chain that the kernel calls. A packet must pass every one on its hook. */
export interface BaseChain {
  /** The program that lists it. */
  readonly program: string;
  /** For people, such as `FORWARD of iptables-nft`. */
  readonly description: string;
  readonly hook: Hook;
  readonly families: readonly IpFamily[];
  readonly policy: 'accept' | 'drop';
  rules(): readonly Rule[];
}

/** Accepts whatever comes in, or goes out, by one link. */
export interface LinkAccept {
  readonly way: 'input' | 'output';
  readonly link: string;
  readonly comment: string;
}

/** FORWARD in iptables' filter table. */
export interface ForwardChain extends BaseChain {
  /** Whether its table has a chain of this name. */
  hasSibling(name: string): boolean;
  /** Makes both changes at once. Without `before`, the new rules go last. */
  edit(removed: readonly Rule[], added: readonly LinkAccept[], before?: Rule): void;
}

/** The bits of conntrack's states, which both back ends share. */
export const STATE_BITS = { established: 2, new: 8 } as const;

/** kube-proxy accepts what has this mark, and gives it only to what it translates. */
export const MASQUERADE_MARK = 0x4000;

export function all(...truths: Truth[]): Truth {
  if (truths.includes(false)) return false;
  return truths.includes(undefined) ? undefined : true;
}

export function invertIf(isInverted: boolean | number, truth: Truth): Truth {
  return isInverted && truth !== undefined ? !truth : truth;
}

interface Ends {
  readonly mayAccept: boolean;
  readonly mayReturn: boolean;
}

/** Whether the chain is certain to drop every such packet. Any doubt gives false. */
export function blocks(chain: BaseChain, probe: Probe): boolean {
  if (!chain.families.includes(probe.family)) return false;
  const known = new Map<readonly Rule[], Ends>();
  const endsOf = (rules: readonly Rule[]): Ends => {
    if (!known.has(rules)) known.set(rules, walk(rules, probe, endsOf));
    return known.get(rules)!;
  };
  const { mayAccept, mayReturn } = endsOf(chain.rules());
  return !mayAccept && !(mayReturn && chain.policy === 'accept');
}

function walk(
  rules: readonly Rule[],
  probe: Probe,
  endsOf: (rules: readonly Rule[]) => Ends,
): Ends {
  let mayReturn = false;
  for (const rule of rules) {
    const { matches, verdict } = rule.judge(probe);
    if (matches === false || verdict.kind === 'continue') continue;
    const inner =
      'chain' in verdict
        ? endsOf(verdict.chain())
        : { mayAccept: verdict.kind === 'accept', mayReturn: verdict.kind === 'return' };
    if (inner.mayAccept) return inner;
    if (inner.mayReturn && verdict.kind === 'jump') continue;
    mayReturn ||= inner.mayReturn;
    if (matches) return { mayAccept: false, mayReturn };
  }
  return { mayAccept: false, mayReturn: true };
}

/** Whether a rule drops every packet alike, by itself or in a chain that does nothing else. */
export function isCatchAll(rule: Rule, family: IpFamily): boolean {
  const { matches, verdict } = rule.judge({ family });
  if (!matches) return false;
  if (!('chain' in verdict)) return verdict.kind === 'drop';
  const first = verdict.chain().find((each) => each.judge({ family }).verdict.kind !== 'continue');
  return first !== undefined && isCatchAll(first, family);
}
