import type { Address, Prefix } from '../addresses.js';
import { ConfigurationError } from '../errors.js';
import { comesFromAny, encodeSources } from '../filters/source-list.js';
import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { mixHash } from '../memory/hash-table.js';
import { NONE } from '../memory/layout.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { recallBackend, rememberBackend } from '../sessions/affinity.js';
import { Scope, Tuple } from '../sessions/layout.js';
import {
  copyWords,
  destinationPortOf,
  newTuple,
  portsOf,
  protocolOf,
  sameWords,
  sourcePortOf,
} from '../sessions/tuple.js';
import { Hop, type NextHop, type NextHopPlan, type NextHopType } from './next-hop.js';
import { beginTranslation, isSettled, setSource } from './translate.js';

const enum Balancer {
  /** The next hop for other ports, or NONE to refuse them. */
  Otherwise = Hop.Body,
  /** Where the listeners end, from the start of the record. */
  End,
  HasHairpinSource,
  HairpinSource,
  Listeners = HairpinSource + 4,
}

/** A listener's backends follow it, then its sources if it has any, and then the next listener. */
const enum Listener {
  Protocol,
  Port,
  Size,
  DropsWhenEmpty,
  BackendCount,
  AffinityMs,
  /** Zero for the address that the client called. */
  HasAffinityAddress,
  AffinityAddress,
  Backends = AffinityAddress + 4,
}

const enum Backend {
  Onward,
  Port,
  Address,
  Size = Address + 4,
}

export interface BalancedBackend {
  readonly address: Address;
  readonly port: number;
  /** What takes the packet once it is addressed to the backend, such as `continueIn(its instance)`. */
  readonly onward: NextHopPlan;
}

export interface BalancedPort {
  readonly protocol: number;
  readonly port: number;
  readonly backends: readonly BalancedBackend[];
  /** Keeps each client on its backend until it has opened no flow for this long. */
  readonly affinitySeconds?: number;
  /** Addresses that give the same one share their clients' choices. The default is its own. */
  readonly affinityAddress?: Address;
  /** New flows from anywhere else are dropped in silence. */
  readonly sources?: readonly Prefix[];
  /** With no backends, flows are dropped in silence instead of refused. */
  readonly dropsWhenEmpty?: boolean;
}

export interface BalancedAddress {
  /** Its identity: `nextHops.update` with the same name changes the backends in place. */
  readonly name: string;
  readonly ports: readonly BalancedPort[];
  /** For the address's other ports and protocols. The default is to refuse them. */
  readonly otherwise?: NextHopPlan;
  /** Where a backend with an alias sees its own calls come from. The default is the address called. */
  readonly hairpinSource?: Address;
}

const client: Int32Array = newTuple();
const remembered: Int32Array = newTuple();

export const LOAD_BALANCE: NextHopType = {
  name: 'load-balance',
  output(path, packet, hop): void {
    const { words } = path;
    const { flow } = packet;
    // A packet is balanced once, even if its backend shares an address with a service.
    const isFresh = flow.isRead && !flow.isBalanced && !isSettled(packet);
    const listener = isFresh ? listenerFor(words, hop, flow.current) : NONE;
    const otherwise = words[hop + Balancer.Otherwise];
    if (listener === NONE && otherwise !== NONE) return path.output(packet, otherwise);
    if (listener === NONE) return path.refuse(packet, Drop.NoBackend, IcmpError.PortUnreachable);
    if (!admitsSource(words, listener, packet)) return path.drop(packet, Drop.SourceRange);
    if (words[listener + Listener.BackendCount] === 0) {
      if (words[listener + Listener.DropsWhenEmpty] !== 0) return path.drop(packet, Drop.NoBackend);
      return path.refuse(packet, Drop.NoBackend, IcmpError.PortUnreachable);
    }
    if (beginTranslation(path, packet)) balance(path, packet, hop, listener);
    else path.drop(packet, Drop.Untranslatable);
  },
};

function listenerFor(words: Int32Array, hop: number, tuple: Int32Array): number {
  const end = hop + words[hop + Balancer.End];
  for (let at = hop + Balancer.Listeners; at < end; at += words[at + Listener.Size]) {
    const isPort = words[at + Listener.Port] === destinationPortOf(tuple);
    if (isPort && words[at + Listener.Protocol] === protocolOf(tuple)) return at;
  }
  return NONE;
}

function backendAt(listener: number, position: number): number {
  return listener + Listener.Backends + position * Backend.Size;
}

function admitsSource(words: Int32Array, listener: number, packet: Packet): boolean {
  const sources = backendAt(listener, words[listener + Listener.BackendCount]);
  return (
    sources === listener + words[listener + Listener.Size] || comesFromAny(packet, words, sources)
  );
}

function balance(path: Forwarder, packet: Packet, hop: number, listener: number): void {
  const { words } = path;
  const { flow } = packet;
  const { addressWords } = packet.layer;
  const tracker = path.tracker!;
  const affinityMs = words[listener + Listener.AffinityMs];
  let backend = NONE;
  if (affinityMs !== 0) {
    nameClient(words, listener, packet);
    if (recallBackend(tracker, client, remembered, path.now)) {
      backend = findBackend(words, listener, addressWords);
    }
  }
  if (backend === NONE) {
    backend = backendAt(listener, draw(path, packet) % words[listener + Listener.BackendCount]);
  }

  const { leaving } = flow;
  // A backend would answer its own address directly, and the client in it expects the service's.
  if (isSender(words, packet, backend + Backend.Address)) hairpin(words, packet, hop);
  copyWords(words, backend + Backend.Address, leaving, Tuple.Addresses, addressWords);
  copyWords(words, backend + Backend.Address, packet.key, 0, addressWords);
  leaving[Tuple.Ports] = portsOf(sourcePortOf(leaving), words[backend + Backend.Port]);
  flow.isBalanced = true;
  if (affinityMs !== 0) rememberBackend(tracker, packet, client, affinityMs, path.now);
  path.output(packet, words[backend + Backend.Onward]);
}

/**
 * A number that no sender can predict, since the flow's hash is seeded. Without the time in it, a
 * client that keeps its port would get one backend for ever.
 */
function draw({ now }: Forwarder, { flow }: Packet): number {
  return mixHash(mixHash(mixHash(flow.hash, now), flow.hash), now) >>> 2;
}

/** Fills `client` with the key of the sender's affinity. */
function nameClient(words: Int32Array, listener: number, { flow, layer }: Packet): void {
  copyWords(flow.arrived, 0, client, 0, Tuple.Size);
  client[Tuple.Ports] = destinationPortOf(client);
  client[Tuple.Scope] |= Scope.Affinity;
  if (words[listener + Listener.HasAffinityAddress] === 0) return;
  copyWords(words, listener + Listener.AffinityAddress, client, 0, layer.addressWords);
}

/** Whether this is the address that the packet came from, or the sender's other one. */
function isSender(words: Int32Array, { flow, family, layer }: Packet, address: number): boolean {
  const { addressWords } = layer;
  const alias = family === NONE ? NONE : words[family + Family.Alias];
  return (
    sameWords(flow.leaving, addressWords, words, address, addressWords) ||
    (alias !== NONE && sameWords(words, alias, words, address, addressWords))
  );
}

function hairpin(words: Int32Array, packet: Packet, hop: number): void {
  const hasAlias = packet.family !== NONE && words[packet.family + Family.Alias] !== NONE;
  if (hasAlias && words[hop + Balancer.HasHairpinSource] !== 0) {
    setSource(packet, words, hop + Balancer.HairpinSource);
  } else {
    setSource(packet, packet.flow.arrived, Tuple.Addresses);
  }
}

function findBackend(words: Int32Array, listener: number, addressWords: number): number {
  const end = backendAt(listener, words[listener + Listener.BackendCount]);
  for (let backend = listener + Listener.Backends; backend < end; backend += Backend.Size) {
    const isPort = words[backend + Backend.Port] === destinationPortOf(remembered);
    if (isPort && sameWords(words, backend + Backend.Address, remembered, 0, addressWords))
      return backend;
  }
  return NONE;
}

function padded(address: Address | undefined): number[] {
  return [...(address?.words ?? []), 0, 0, 0, 0].slice(0, 4);
}

function sizeOf({ backends, sources }: BalancedPort): number {
  return backendAt(0, backends.length) + (sources ? encodeSources(sources).length : 0);
}

function encodeListener(port: BalancedPort, idOf: (plan: NextHopPlan) => number): number[] {
  const { backends, sources, affinityAddress, affinitySeconds = 0, dropsWhenEmpty = false } = port;
  return [
    port.protocol,
    port.port,
    sizeOf(port),
    Number(dropsWhenEmpty),
    backends.length,
    affinitySeconds * 1000,
    Number(affinityAddress !== undefined),
    ...padded(affinityAddress),
    ...backends.flatMap((each) => [idOf(each.onward), each.port, ...padded(each.address)]),
    ...(sources ? encodeSources(sources) : []),
  ];
}

/** Sends each new flow to one of its port's backends at random, and the session keeps it there. */
export function loadBalance(address: BalancedAddress): NextHopPlan {
  const { name, ports, otherwise, hairpinSource } = address;
  const backends = ports.flatMap((port) => port.backends);
  if (new Set(backends.map((each) => each.address.family)).size > 1) {
    throw new ConfigurationError(`the backends of ${name} are of both families`);
  }
  const onwards = [...backends.map(({ onward }) => onward), ...(otherwise ? [otherwise] : [])];
  return {
    type: LOAD_BALANCE,
    identity: `load-balance ${name}`,
    detail: `${name}, ${backends.length} ${backends.length === 1 ? 'backend' : 'backends'}`,
    members: [...new Map(onwards.map((plan) => [plan.identity, plan])).values()],
    words: ports.reduce((sum, port) => sum + sizeOf(port), 0),
    encode(members: readonly NextHop[]): number[] {
      const ids = new Map(members.map(({ plan, id }) => [plan.identity, id]));
      const idOf = (plan: NextHopPlan): number => ids.get(plan.identity)!;
      const listeners = ports.flatMap((port) => encodeListener(port, idOf));
      return [
        otherwise ? idOf(otherwise) : NONE,
        Balancer.Listeners + listeners.length,
        Number(hairpinSource !== undefined),
        ...padded(hairpinSource),
        ...listeners,
      ];
    },
  };
}
