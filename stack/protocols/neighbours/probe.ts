// Asks whether an address is in use before we take it (RFC 5227 2.1, RFC 4862 5.4).

import type { Address } from '../../addresses.js';
import type { Timer } from '../../clock.js';
import type { InterfaceFamily } from '../../interfaces/family.js';
import { probeByArp } from './arp.js';
import { probeByNd } from './nd.js';

/** One probe and one RetransTimer, which is IPv6's default. */
const WAIT_MS: number = 1000;

/** Calls `conclude` once, unless it is cancelled. */
export function probeAddress(
  iff: InterfaceFamily,
  address: Address,
  conclude: (isFree: boolean) => void,
): Timer {
  const { tentative } = iff.neighbours;
  const cancel = (): void => {
    timer.cancel();
    tentative.delete(address.toString());
  };
  const finish = (isFree: boolean): void => {
    cancel();
    conclude(isFree);
  };
  const timer = iff.stack.clock.after(iff.ifl.station ? WAIT_MS : 0, () => finish(true));
  tentative.set(address.toString(), () => finish(false));
  if (iff.ifl.station) (address.family === 'ipv4' ? probeByArp : probeByNd)(iff, address);
  return { cancel };
}
