import { ethernet } from '../../stack/interfaces/encapsulations/ethernet.js';
import { vlan } from '../../stack/interfaces/encapsulations/vlan.js';
import type { Stack } from '../../stack/stack.js';
import { INGRESS_PORT, STATION } from './router.js';

export const ALL_VLANS: number = 4094;

/** One device, with IPv4 on VLANs 1 to `count`. */
export function addVlans(stack: Stack, count: number, isAddressed: boolean = false): void {
  const driver = { kernelIndex: INGRESS_PORT };
  const device = stack.interfaces.addDevice({
    name: 'trunk',
    encapsulation: ethernet(STATION),
    driver,
  });
  for (let id = 1; id <= count; id++) {
    const iff = device.addLogical({ unit: id, encapsulation: vlan(id) }).addFamily('ipv4');
    if (isAddressed) iff.addAddress(`10.${id >> 8}.${id & 0xff}.1/24`);
  }
  stack.memory.reclaim();
}
