import { BRIDGE_FAMILY } from './bridge.js';
import type { FamilyName, FamilyType } from './family-type.js';
import { IPV4_FAMILY } from './ipv4.js';
import { IPV6_FAMILY } from './ipv6.js';

export const FAMILY_TYPES: Readonly<Record<FamilyName, FamilyType>> = {
  ipv4: IPV4_FAMILY,
  ipv6: IPV6_FAMILY,
  bridge: BRIDGE_FAMILY,
};
