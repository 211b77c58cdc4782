// Follows the packets that pods depend on through other programs' rules.

import { type IpFamily, Prefix } from '../../../stack/addresses.js';
import {
  type BaseChain,
  blocks,
  type Hook,
  type Probe,
} from '../../../stack/linux/firewall/chain.js';
import { IpProtocol } from '../../../stack/protocols/transport.js';
import { VXLAN_PORT } from '../../resources/kinds/logical-interface.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import type { Check } from '../check.js';
import type { Survey } from '../survey.js';

const KUBELET_PORT = 10250;
/** A walk through the rules costs more than a route lookup, so fewer peers are tried. */
const PEERS_TRIED = 4;

/** A rule that lets packets through, in each firewall's words. */
interface Opening {
  readonly firewalld: string;
  readonly iptables: readonly string[];
  readonly nft: readonly string[];
}

const TRUST_HOST_LINK = `--zone=trusted --change-interface=${HOST_END}`;
const FOR_FORWARDING: Opening = {
  firewalld: TRUST_HOST_LINK,
  iptables: [`-i ${HOST_END}`, `-o ${HOST_END}`],
  nft: [`iifname "${HOST_END}"`, `oifname "${HOST_END}"`],
};
const FOR_TUNNELS: Opening = {
  firewalld: `--add-port=${VXLAN_PORT}/udp`,
  iptables: [`-p udp --dport ${VXLAN_PORT}`],
  nft: [`udp dport ${VXLAN_PORT}`],
};
const FROM_PODS: Opening = {
  firewalld: TRUST_HOST_LINK,
  iptables: [`-i ${HOST_END}`],
  nft: [`iifname "${HOST_END}"`],
};
const TO_PODS: Opening = {
  firewalld: TRUST_HOST_LINK,
  iptables: [`-o ${HOST_END}`],
  nft: [`oifname "${HOST_END}"`],
};

interface Flow {
  readonly hook: Hook;
  /** It is broken if any of these is dropped. */
  readonly probes: readonly Probe[];
  readonly loss: string;
  readonly opening: Opening;
}

export const firewallForwardCheck = firewallCheck(
  'firewall-forward',
  'no firewall stops all that pods send out',
  (survey) => {
    const pods = survey.netlink.links.get(HOST_END);
    const probes = survey.facts.site.blocks.flatMap(({ family, prefix }): Probe[] => {
      const outside = survey.defaultLink(family);
      return [
        { family, input: pods, output: outside, source: prefix, state: 'new' },
        { family, input: outside, output: pods, destination: prefix, state: 'established' },
      ];
    });
    const loss = "pods' traffic with anything outside the cluster";
    return [{ hook: 'forward', probes, loss, opening: FOR_FORWARDING }];
  },
);

export const firewallTunnelCheck = firewallCheck(
  'firewall-tunnels',
  `no firewall on this node stops UDP ${VXLAN_PORT}`,
  (survey) => {
    const { underlay } = survey.facts.site;
    if (!underlay) return [];
    const own = new Prefix(underlay);
    const vxlan = { family: own.family, protocol: IpProtocol.Udp, port: VXLAN_PORT };
    const peers = survey.peers
      .slice(0, PEERS_TRIED)
      .map((peer) => ({ link: survey.linkTo(peer.underlay), far: new Prefix(peer.underlay) }));
    const flow = (hook: Hook, way: string, probes: Probe[]): Flow => ({
      hook,
      probes: probes.map((probe) => ({ ...probe, state: 'new' })),
      loss: `VXLAN ${way} other nodes, which cuts pods off from theirs`,
      opening: FOR_TUNNELS,
    });
    return [
      flow(
        'input',
        'from',
        peers.map(({ link, far }) => ({ ...vxlan, input: link, source: far, destination: own })),
      ),
      flow(
        'output',
        'to',
        peers.map(({ link, far }) => ({ ...vxlan, output: link, source: own, destination: far })),
      ),
    ];
  },
);

export const firewallPodsCheck = firewallCheck(
  'firewall-pods',
  'no firewall stands between this node and its pods',
  (survey) => {
    const link = survey.netlink.links.get(HOST_END);
    const { blocks: ownBlocks } = survey.facts.site;
    const protocol = IpProtocol.Tcp;
    const inward = (port: number, only?: IpFamily): Probe[] =>
      ownBlocks
        .filter(({ family }) => family === (only ?? family))
        .map(({ family, prefix: source }) => {
          return { family, input: link, source, protocol, port, state: 'new' };
        });
    const apiServer = survey.apiServers
      .filter(({ address }) => survey.isOwn(address))
      .flatMap(({ address, port }) => inward(port, address.family));
    const probes = ownBlocks.map(({ family, prefix: destination }): Probe => {
      return { family, output: link, destination, protocol, state: 'new' };
    });
    const fromPods = { hook: 'input', opening: FROM_PODS } as const;
    return [
      { ...fromPods, probes: apiServer, loss: "pods' connections to this node's API server" },
      {
        ...fromPods,
        probes: inward(KUBELET_PORT),
        loss: "pods' connections to this node's kubelet",
      },
      { hook: 'output', probes, loss: "the kubelet's probes of pods", opening: TO_PODS },
    ];
  },
);

function firewallCheck(name: string, whenWell: string, flowsOf: (survey: Survey) => Flow[]): Check {
  return {
    name,
    whenWell,
    async problems(survey) {
      const chains = await survey.chains();
      if (chains.length === 0) return [];
      return flowsOf(survey).flatMap(({ hook, probes, loss, opening }) =>
        chains
          .filter((chain) => chain.hook === hook && probes.some((probe) => blocks(chain, probe)))
          .map((chain) => `${chain.description} drops ${loss}: ${adviceFor(chain, opening)}`),
      );
    },
  };
}

function adviceFor({ program, description, hook }: BaseChain, opening: Opening): string {
  if (description.endsWith(' inet firewalld')) {
    return `run \`firewall-cmd --permanent ${opening.firewalld}\` and \`firewall-cmd --reload\``;
  }
  if (program === 'nft') {
    return `insert ${opening.nft.map((test) => `\`${test} accept\``).join(' and ')} there`;
  }
  const commands = opening.iptables.map(
    (test) => `\`${program} -I ${hook.toUpperCase()} ${test} -j ACCEPT\``,
  );
  return `run ${commands.join(' and ')}, and add the same to the firewall's configuration`;
}
