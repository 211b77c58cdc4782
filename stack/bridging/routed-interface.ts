import type { MacAddress } from '../addresses.js';
import { addPatchedDevices } from '../devices/patch.js';
import { ethernet } from '../interfaces/encapsulations/ethernet.js';
import type { InterfaceDevice } from '../interfaces/device.js';
import type { RoutingInstance } from '../routes/instances.js';
import type { Stack } from '../stack.js';

export interface RoutedInterfaceConfig {
  readonly name: string;
  /** The instance whose bridge it joins. Its own families may be in any instance. */
  readonly bridge: RoutingInstance;
  readonly station: MacAddress;
  /** The default is 1500. */
  readonly mtu?: number;
}

/**
 * Integrated routing and bridging: an Ethernet device that is wired to a port of the bridge, named
 * `NAME-port`. Neither side knows that the other is in the same router. Removing it removes both.
 */
export function addRoutedInterface(
  stack: Stack,
  { name, bridge, station, mtu = 1500 }: RoutedInterfaceConfig,
): InterfaceDevice {
  const encapsulation = ethernet(station);
  const mru = encapsulation.defaultMru - 1500 + mtu;
  const [routed, port] = addPatchedDevices(
    stack,
    { name, encapsulation, mru },
    { name: `${name}-port`, encapsulation, mru },
  );
  try {
    port.addLogical().addFamily('bridge', { instance: bridge, mtu });
  } catch (error) {
    routed.remove();
    throw error;
  }
  return routed;
}
