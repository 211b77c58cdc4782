import { IP_FAMILIES } from '../../../stack/addresses.js';
import { Netlink } from '../../../stack/linux/netlink/index.js';
import { openNetfilter } from '../../../stack/linux/netlink/netfilter/message.js';
import { NftTable } from '../../../stack/linux/netlink/netfilter/table.js';
import { NODE_TABLE, REPLY_RULE } from './kernel.js';

/** Takes from the node what does not go with the host link: our nftables table and routing rule. */
export function removeNodeRules(): void {
  const [netfilter, netlink] = [openNetfilter(), new Netlink()];
  try {
    const table = new NftTable(netfilter, NODE_TABLE);
    table.remove();
    table.commit();
    for (const family of IP_FAMILIES) netlink.rules.delete(family, REPLY_RULE);
  } finally {
    netfilter.close();
    netlink.close();
  }
}
