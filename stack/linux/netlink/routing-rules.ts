import { ignoring } from '../errno.js';
import { ADDRESS_FAMILY, attribute, type Family, type Part } from './attributes.js';
import { Header } from './header.js';
import { Mode, type NetlinkSocket } from './socket.js';

const RTM_NEWRULE = 32;
const RTM_DELRULE = 33;

const fibRuleHeader = new Header({
  family: 'u8',
  destinationLength: 'u8',
  sourceLength: 'u8',
  tos: 'u8',
  table: 'u8',
  reserved1: 'u8',
  reserved2: 'u8',
  action: 'u8',
  flags: 'u32',
});

const FRA_PRIORITY = 6;
const FRA_FWMARK = 10;
const FRA_TABLE = 15;
const FRA_FWMASK = 16;
const FRA_PROTOCOL = 21;
const FR_ACT_TO_TBL = 1;
/** systemd-networkd deletes every rule that is not its own, unless it has this protocol. */
const RTPROT_KERNEL = 2;

/** Looks up packets that have one bit of the mark in a table of their own. */
export interface RoutingRule {
  readonly priority: number;
  readonly markBit: number;
  readonly table: number;
}

/** What `ip rule` shows. */
export class RoutingRules {
  constructor(private readonly socket: NetlinkSocket) {}

  ensure(family: Family, rule: RoutingRule): void {
    ignoring(['EEXIST'], () =>
      this.socket.request('add a routing rule', RTM_NEWRULE, Mode.create, describe(family, rule)),
    );
  }

  /** Succeeds if there is no such rule, or the kernel has no rules for the family. */
  delete(family: Family, rule: RoutingRule): void {
    const parts = describe(family, rule);
    ignoring(['ENOENT', 'EAFNOSUPPORT'], () =>
      this.socket.request('delete a routing rule', RTM_DELRULE, Mode.existing, parts),
    );
  }
}

function describe(family: Family, { priority, markBit, table }: RoutingRule): Part[] {
  return [
    fibRuleHeader.encode({ family: ADDRESS_FAMILY[family], action: FR_ACT_TO_TBL }),
    attribute.u32(FRA_PRIORITY, priority),
    attribute.u32(FRA_FWMARK, markBit),
    attribute.u32(FRA_FWMASK, markBit),
    attribute.u32(FRA_TABLE, table),
    attribute.u8(FRA_PROTOCOL, RTPROT_KERNEL),
  ];
}
