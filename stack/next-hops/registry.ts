import { AGGREGATE } from './aggregate.js';
import { BRIDGE_PORT } from './bridge-port.js';
import { BY_DIRECTION } from './by-direction.js';
import { DEAD } from './dead.js';
import { DISCARD } from './discard.js';
import { FLOOD } from './flood.js';
import { HOLD } from './hold.js';
import { INCOMING_CHECK } from './incoming-check.js';
import { INSTANCE } from './instance.js';
import { LOAD_BALANCE } from './load-balance.js';
import { BROADCAST, LOCAL, RECEIVE_ONLY } from './local.js';
import { MULTIPATH } from './multipath.js';
import { MULTICAST_GROUP, MULTICAST_LIST } from './multicast.js';
import type { NextHopType } from './next-hop.js';
import { PATCH } from './patch.js';
import { PATH_MTU } from './path-mtu.js';
import { REJECT } from './reject.js';
import { RESOLVE } from './resolve.js';
import { SOURCE_CHECK } from './source-check.js';
import { TRANSLATE } from './translate.js';
import { UNICAST } from './unicast.js';
import { ZONE } from './zone.js';

/** A record names its type by its position here. */
export const NEXT_HOP_TYPES: readonly NextHopType[] = [
  DEAD,
  UNICAST,
  RESOLVE,
  HOLD,
  LOCAL,
  RECEIVE_ONLY,
  BROADCAST,
  REJECT,
  DISCARD,
  INSTANCE,
  INCOMING_CHECK,
  ZONE,
  LOAD_BALANCE,
  TRANSLATE,
  SOURCE_CHECK,
  PATH_MTU,
  MULTICAST_GROUP,
  MULTICAST_LIST,
  MULTIPATH,
  AGGREGATE,
  BRIDGE_PORT,
  FLOOD,
  PATCH,
  BY_DIRECTION,
];
