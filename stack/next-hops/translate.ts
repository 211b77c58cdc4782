import type { Address, Prefix } from '../addresses.js';
import { comesFromAny, encodeSources } from '../filters/source-list.js';
import { Drop } from '../forwarding/drops.js';
import type { Forwarder } from '../forwarding/forwarder.js';
import type { Packet } from '../forwarding/packet.js';
import { Family } from '../interfaces/family-record.js';
import { NONE } from '../memory/layout.js';
import { Direction } from '../sessions/layout.js';
import { directionOf, sessionOf } from '../sessions/session-table.js';
import { copyWords } from '../sessions/tuple.js';
import { Hop, type NextHopPlan, type NextHopType } from './next-hop.js';

const enum Translate {
  Then = Hop.Body,
  UseAlias,
  OwnQuota,
  FirstPort,
  LastPort,
  /** How many words of `Source` there are: none, if the source stays. */
  SourceWords,
  Source,
  /** The sources that pass as they are. */
  Except = Source + 4,
}

export interface Translation {
  /** Where the packet goes next, such as `continueIn(outside)`. */
  readonly onward: NextHopPlan;
  /** Without one, the flow keeps its source, and gains only a way back for its replies. */
  readonly source?: Address;
  /** Prefers the alias of the incoming iff to `source`, and leaves the port alone if it can. */
  readonly useAlias?: boolean;
  /** Gives each source a session quota of its own, apart from that of its interface. */
  readonly ownQuota?: boolean;
  /** The source ports to use with `source`. The default is 1024 to 65535. */
  readonly ports?: readonly [first: number, last: number];
  /** Packets from these go onward as they are, with no session. */
  readonly except?: readonly Prefix[];
}

/** Whether a session has settled the packet's addresses, so that no next hop may change them. */
export function isSettled({ flow }: Packet): boolean {
  if (flow.match === NONE) return false;
  return flow.isTranslated || flow.isError || directionOf(flow.match) === Direction.Reply;
}

/** For a packet that is not settled. Returns false if it cannot be translated. */
export function beginTranslation({ tracker }: Forwarder, packet: Packet): boolean {
  const { flow } = packet;
  if (tracker === undefined || !flow.isRead) return false;
  // Its session dates from routes that did not translate.
  if (flow.match !== NONE) tracker.table.end(sessionOf(flow.match));
  flow.match = NONE;
  flow.translate();
  return true;
}

export function setSource(packet: Packet, words: Int32Array, address: number): void {
  const { addressWords } = packet.layer;
  copyWords(words, address, packet.flow.translate(), addressWords, addressWords);
  copyWords(words, address, packet.key, addressWords, addressWords);
}

/** Any other source is left for `depart` to see and refuse (RFC 1812 5.3.7, RFC 4007 9). */
function hasRoutableSource(packet: Packet): boolean {
  const { layer } = packet;
  return (
    packet.originated || !(layer.hasUnspecifiedSource(packet) || layer.hasLinkScopedSource(packet))
  );
}

export const TRANSLATE: NextHopType = {
  name: 'translate',
  output(path, packet, hop): void {
    const { words } = path;
    const { flow, family } = packet;
    const onward = words[hop + Translate.Then];
    const staysAsItIs =
      isSettled(packet) ||
      !hasRoutableSource(packet) ||
      comesFromAny(packet, words, hop + Translate.Except);
    if (staysAsItIs) return path.output(packet, onward);
    if (!beginTranslation(path, packet)) return path.drop(packet, Drop.Untranslatable);
    flow.hasOwnQuota = words[hop + Translate.OwnQuota] !== 0;
    const mayAlias = words[hop + Translate.UseAlias] !== 0 && family !== NONE;
    const alias = mayAlias ? words[family + Family.Alias] : NONE;
    if (alias !== NONE) {
      setSource(packet, words, alias);
    } else if (words[hop + Translate.SourceWords] === packet.layer.addressWords) {
      setSource(packet, words, hop + Translate.Source);
      flow.firstPort = words[hop + Translate.FirstPort];
      flow.lastPort = words[hop + Translate.LastPort];
    } else if (words[hop + Translate.SourceWords] !== 0) {
      return path.drop(packet, Drop.Untranslatable);
    }
    path.output(packet, onward);
  },
};

/**
 * Opens a session for the flow, under another source if one is given. Replies find the session, and
 * through it the instance that the flow began in, so many insides can share one outside.
 */
export function translate(translation: Translation): NextHopPlan {
  const {
    onward,
    source,
    useAlias = false,
    ownQuota = false,
    ports = [1024, 0xffff],
    except = [],
  } = translation;
  const sources = [useAlias ? 'alias' : '', source?.toString() ?? ''].filter(Boolean).join(' or ');
  return {
    type: TRANSLATE,
    identity: `translate ${sources} ${ports.join('-')} ${ownQuota} ${except.join()} ${onward.identity}`,
    detail: `from ${sources || 'the same source'}, then ${onward.type.name} ${onward.detail ?? ''}`,
    members: [onward],
    encode: ([member]) => {
      const address = source?.words ?? [];
      const options = [Number(useAlias), Number(ownQuota), ...ports];
      const padded = [...address, 0, 0, 0, 0].slice(0, Translate.Except - Translate.Source);
      return [member.id, ...options, address.length, ...padded, ...encodeSources(except)];
    },
  };
}
