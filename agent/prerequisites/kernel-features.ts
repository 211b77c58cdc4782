import { closeSync } from 'node:fs';
import { openPacketSocket } from '../../stack/linux/drivers/packet-socket.js';
import { NetworkNamespace } from '../../stack/linux/namespace.js';
import { Netlink } from '../../stack/linux/netlink/index.js';
import { openNetfilter } from '../../stack/linux/netlink/netfilter/message.js';
import { action, when } from '../../stack/linux/netlink/netfilter/rules.js';
import { type Chain, NftTable } from '../../stack/linux/netlink/netfilter/table.js';
import { REPLY_RULE } from '../router/kernel/kernel.js';

interface Feature {
  readonly modules?: string;
  /** For one that cannot be a module: its name in the kernel's configuration. */
  readonly option?: string;
  attempt(netlink: Netlink): void;
}

const TRANSLATING: Chain = {
  name: 'probe',
  hook: { type: 'nat', point: 'postrouting', priority: 0 },
  rules: [[when.state('established'), when.local('source'), action.masquerade]],
};

export const FEATURES: Readonly<Record<string, Feature>> = {
  veth: {
    modules: 'veth',
    attempt: ({ links }) => links.addVeth({ name: 'near' }, { name: 'far' }),
  },
  vxlan: {
    modules: 'vxlan',
    attempt: ({ links }) =>
      links.addVxlan({ name: 'tunnel' }, { vni: 1, port: 4789, local: '192.0.2.1' }),
  },
  'packet sockets': { modules: 'af_packet', attempt: () => closeSync(openPacketSocket()) },
  nftables: {
    modules: 'nf_tables nft_chain_nat nft_ct nft_fib_inet nft_masq nft_nat',
    attempt: () => tryChain(TRANSLATING),
  },
  'conntrack labels': {
    option: 'NF_CONNTRACK_LABELS',
    attempt: () => tryChain({ name: 'probe', rules: [[action.label(0)]] }),
  },
  'policy routing': {
    option: 'IP_MULTIPLE_TABLES',
    attempt: ({ rules }) => rules.ensure('ipv4', REPLY_RULE),
  },
};

function tryChain(chain: Chain): void {
  const netfilter = openNetfilter();
  try {
    const table = new NftTable(netfilter, 'probe');
    table.replace([], [chain]);
    table.commit();
  } finally {
    netfilter.close();
  }
}

/** Each is tried in a namespace made for the purpose. */
export function missingFeatures(): string[] {
  const namespace = NetworkNamespace.create();
  const netlink = new Netlink(namespace);
  try {
    return Object.entries(FEATURES).flatMap(([name, feature]) => {
      try {
        namespace.run(() => feature.attempt(netlink));
        return [];
      } catch (error) {
        const { message } = error as Error;
        const { modules, option } = feature;
        const mend = modules ? `run \`modprobe -a ${modules}\`` : `use one with CONFIG_${option}`;
        return [`the kernel lacks ${name} (${message}): ${mend}`];
      }
    });
  } finally {
    netlink.close();
    namespace.close();
  }
}
