import { type Prefix, wordMask } from '../addresses.js';
import { Drop } from '../forwarding/drops.js';
import type { Packet } from '../forwarding/packet.js';
import { IcmpError } from '../protocols/icmp-errors.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Check {
  Then = Hop.Body,
  Sources,
}

const enum List {
  Count,
  First,
}

const enum Source {
  Bits,
  Length,
  Address,
  Size = Address + 4,
}

export const SOURCE_CHECK: NextHopType = {
  name: 'source-check',
  output(path, packet, hop): void {
    const { words } = path;
    if (comesFromAny(packet, words, hop + Check.Sources)) {
      return path.output(packet, words[hop + Check.Then]);
    }
    path.refuse(packet, Drop.RejectRoute, IcmpError.Prohibited);
  },
};

/** `list` is the address of what `encodeSources` gave. */
export function comesFromAny(packet: Packet, words: Int32Array, list: number): boolean {
  for (let i = 0; i < words[list + List.Count]; i++) {
    if (comesFrom(packet, words, list + List.First + i * Source.Size)) return true;
  }
  return false;
}

function comesFrom({ key, layer }: Packet, words: Int32Array, source: number): boolean {
  const { addressWords } = layer;
  if (words[source + Source.Bits] !== addressWords * 32) return false;
  for (let i = 0; i < addressWords; i++) {
    const mask = wordMask(words[source + Source.Length], i);
    if ((key[addressWords + i] & mask) !== words[source + Source.Address + i]) return false;
  }
  return true;
}

export function encodeSources(sources: readonly Prefix[]): number[] {
  const encoded = sources.flatMap(({ address, length }) =>
    [address.bits, length, ...address.words, 0, 0, 0].slice(0, Source.Size),
  );
  return [sources.length, ...encoded];
}

/** Passes on the packets that come from one of a few prefixes, and refuses the others. */
export function onlyFrom(sources: readonly Prefix[], onward: NextHopPlan): NextHopPlan {
  return {
    type: SOURCE_CHECK,
    identity: `source-check ${sources.join()} ${onward.identity}`,
    detail: `from ${sources.join(', ')}, then ${onward.type.name} ${onward.detail ?? ''}`,
    members: [onward],
    encode: ([member]) => [member.id, ...encodeSources(sources)],
  };
}
