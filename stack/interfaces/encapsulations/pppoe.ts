import type { MacAddress } from '../../addresses.js';
import { Key } from '../../demux/framing.js';
import { EtherType } from '../../protocols/ethernet.js';
import { pppField } from '../../protocols/ppp/numbers.js';
import { encodeHeader } from '../../protocols/pppoe/discovery-packet.js';
import {
  Discovery,
  NO_SESSION,
  type PppoeConfig,
  type Session,
} from '../../protocols/pppoe/discovery.js';
import { Pppoe } from '../../protocols/pppoe/header.js';
import type { Encapsulation, Link } from './encapsulation.js';

const SESSION_CODE: number = 0;

/** Discovery passes through it to the Ethernet beneath. */
class SessionLink implements Link {
  readonly station: undefined;
  readonly lengthField: number;
  /** RFC 2516 7. */
  readonly maxPayload: number = 1492;
  session: Session = NO_SESSION;

  constructor(private readonly parent: Link) {
    this.lengthField = parent.header(EtherType.PppoeSession).length + Pppoe.Length;
  }

  header(protocol: EtherType, destination?: MacAddress): Buffer {
    const { parent, session } = this;
    if (protocol === EtherType.PppoeDiscovery) return parent.header(protocol, destination);
    return Buffer.concat([
      parent.header(EtherType.PppoeSession, session.peer),
      encodeHeader(SESSION_CODE, session.id),
      pppField(protocol),
    ]);
  }

  key(protocol: EtherType): Int32Array {
    const key = this.parent.key(protocol);
    if (protocol === EtherType.PppoeDiscovery) return key;
    const { id, peer } = this.session;
    key[Key.PeerHigh] = (id << 16) | peer.high;
    key[Key.PeerLow] = peer.low;
    return key;
  }
}

/** A PPPoE session (RFC 2516), which is down until discovery finds one. A `ppp` ifl rides it. */
export function pppoe(config: PppoeConfig = {}): Encapsulation {
  return {
    identifier: 'pppoe',
    rides: 'ethernet',
    offers: 'ppp',
    link: (parent) => new SessionLink(parent),
    control: (ifl) => new Discovery(ifl, ifl.link as SessionLink, config),
  };
}
