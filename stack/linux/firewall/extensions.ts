// iptables' matches and targets, which have the same bytes in both back ends. The layouts are
// those of linux/netfilter/xt_*.h.

import { Bits } from './bits.js';
import {
  all,
  invertIf,
  MASQUERADE_MARK,
  type Probe,
  STATE_BITS,
  type Truth,
  type Verdict,
} from './chain.js';

export interface Extension {
  readonly name: string;
  readonly revision: number;
  readonly data: Buffer;
}

const Ports = { source: 0, destination: 4, udpInverted: 8, tcpTests: 8, tcpInverted: 11 } as const;
const PortInversion = { source: 1, destination: 2 } as const;
const Multiport = { end: 0, count: 1, ports: 2, startsRange: 32, inverted: 47 } as const;
const MULTIPORT_DESTINATION = 1;
const Conntrack = { tests: 146, inverted: 148, states: 150 } as const;
const ConntrackTest = { state: 1, writtenAsState: 1 << 13 } as const;
const CONNTRACK_SNAT = 64;
const Mark = { value: 0, mask: 4, inverted: 8 } as const;

const MATCHES: Partial<Record<string, (match: Extension, probe: Probe) => Truth>> = {
  comment: () => true,

  udp: ({ data }, probe) => matchPorts(data, data[Ports.udpInverted], probe),

  tcp({ data }, probe) {
    const testsOptionOrFlags = data.readUInt16LE(Ports.tcpTests) !== 0;
    const ports = matchPorts(data, data[Ports.tcpInverted], probe);
    return all(ports, testsOptionOrFlags ? undefined : true);
  },

  multiport({ revision, data }, { port }) {
    const isReadable = revision === 1 && data[Multiport.end] === MULTIPORT_DESTINATION;
    if (!isReadable || port === undefined) return undefined;
    const portAt = (i: number): number => data.readUInt16LE(Multiport.ports + i * 2);
    const isListed = Array.from({ length: data[Multiport.count] }).some(
      (_, i) => portAt(i) <= port && port <= portAt(i + data[Multiport.startsRange + i]),
    );
    return invertIf(data[Multiport.inverted], isListed);
  },

  state: ({ data }, probe) => matchState(data.readUInt32LE(), probe),

  conntrack({ revision, data }, probe) {
    if (revision < 2) return undefined;
    const tests = data.readUInt16LE(Conntrack.tests) & ~ConntrackTest.writtenAsState;
    if ((tests & ConntrackTest.state) === 0) return undefined;
    const isInverted = data.readUInt16LE(Conntrack.inverted) & ConntrackTest.state;
    const state = invertIf(isInverted, matchState(data.readUInt16LE(Conntrack.states), probe));
    return all(state, tests === ConntrackTest.state || undefined);
  },

  mark({ revision, data }, probe) {
    if (revision !== 1) return undefined;
    const mark = markOf(probe).masked(data.subarray(Mark.mask, Mark.inverted));
    return invertIf(data[Mark.inverted], mark.equals(data.subarray(Mark.value, Mark.mask)));
  },
};

export function matchExtension(match: Extension, probe: Probe): Truth {
  return MATCHES[match.name]?.(match, probe);
}

export function verdictOfTarget(name: string): Verdict {
  if (name === 'REJECT') return { kind: 'drop' };
  // These two hand the packet to something that may accept it. The others log or mark.
  return { kind: name === 'NFQUEUE' || name === 'SYNPROXY' ? 'accept' : 'continue' };
}

export function commentIn(matches: readonly Extension[]): string | undefined {
  const comment = matches.find(({ name }) => name === 'comment');
  return comment && textIn(comment.data);
}

export function textIn(bytes: Buffer): string {
  return bytes.toString().replace(/\0.*/s, '');
}

export function markOf({ state }: Probe): Bits {
  return Bits.word(0, state ? MASQUERADE_MARK : 0);
}

function matchState(wanted: number, { state }: Probe): Truth {
  if (!state) return undefined;
  if (wanted & STATE_BITS[state]) return true;
  return state === 'established' && wanted & CONNTRACK_SNAT ? undefined : false;
}

function matchPorts(data: Buffer, inverted: number, probe: Probe): Truth {
  const inRange = (at: number, port?: number): Truth => {
    const [first, last] = [data.readUInt16LE(at), data.readUInt16LE(at + 2)];
    if (first === 0 && last === 0xffff) return true;
    return port === undefined ? undefined : first <= port && port <= last;
  };
  return all(
    invertIf(inverted & PortInversion.source, inRange(Ports.source)),
    invertIf(inverted & PortInversion.destination, inRange(Ports.destination, probe.port)),
  );
}
