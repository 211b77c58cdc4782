import type { Address } from '../../../stack/addresses.js';
import { Block } from '../../router/address-plan.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import type { Check } from '../check.js';

/** The kernel is asked, so routing rules and other tables count too. */
export const routeCheck: Check = {
  name: 'routes',
  whenWell: `the node reaches pods by ${HOST_END}`,
  problems(survey) {
    const { site, podAddresses } = survey.facts;
    const firstPods = (blocks: readonly Block[]): Address[] =>
      blocks.map(({ prefix }) => prefix.address.plus(Block.RESERVED));
    const addresses = [
      ...firstPods(site.blocks),
      ...podAddresses,
      ...survey.peers.flatMap(({ blocks }) => firstPods(blocks)),
    ];
    const { links, routes } = survey.netlink;
    const own = links.get(HOST_END).index;
    // One example for each link that takes our packets.
    const strays = new Map<number | undefined, string>();
    for (const address of addresses.map(String)) {
      const index = routes.get(address)?.linkIndex;
      if (index !== own && !strays.has(index)) strays.set(index, address);
    }
    return Array.from(strays, ([index, address]) => {
      const fate = index === undefined ? 'discards' : `gives ${links.find(index)?.name}`;
      return `another route ${fate} what the node sends to the pod address ${address}: delete the one that \`ip route show table all match ${address}\` lists beside ours, or the link of the CNI that left it`;
    });
  },
};
