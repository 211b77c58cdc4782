import { readFileSync } from 'node:fs';
import { Address, type IpFamily } from '../../../stack/addresses.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import type { Check } from '../check.js';
import { FORWARDING } from '../forwarding.js';
import { sysctlName } from '../node-files.js';
import type { Survey } from '../survey.js';

const STRICT = 1;
/** The count hovers just below the limit while the kernel evicts flows to make room. */
const CONNTRACK_FULL = 0.98;

export const forwardingCheck: Check = {
  name: 'forwarding',
  whenWell: 'the node forwards for its pods',
  problems: (survey) =>
    survey.facts.site.blocks.flatMap(({ family }) =>
      forwardingToSet(survey, family).map((name) => {
        const setting = sysctlName(name);
        const care = family === 'ipv6' ? ', after accept_ra=2 on links that rely on SLAAC' : '';
        return `${setting} is 0, so pods reach nothing outside the cluster: run \`sysctl -w ${setting}=1\`${care}`;
      }),
    ),
};

/** IPv4 asks the link that a packet came in by. IPv6 has one switch, and since Linux 6.17 both. */
function forwardingToSet(survey: Survey, family: IpFamily): string[] {
  const { files } = survey.facts;
  const isOn = files.readSysctl(FORWARDING[family]) !== '0';
  if (isOn && family === 'ipv6') return [];
  const setting = family === 'ipv4' ? 'forwarding' : 'force_forwarding';
  const off = [HOST_END, survey.defaultLink(family)?.name ?? HOST_END]
    .map((link) => `${family}/conf/${link}/${setting}`)
    .filter((name) => (files.readSysctl(name) ?? '0') === '0');
  return isOn || off.length === 0 ? [...new Set(off)] : [FORWARDING[family]];
}

export const reversePathCheck: Check = {
  name: 'reverse-path',
  whenWell: "rp_filter lets other nodes' tunnels in",
  problems(survey) {
    const { site, files } = survey.facts;
    // Routing rules can make an asymmetric route pass, so there must be drops to show for it.
    if (site.underlay?.family !== 'ipv4' || reversePathDrops() === 0) return [];
    const held = survey.netlink.addresses
      .list()
      .find(({ address }) => Address.parse(address).equals(site.underlay!));
    const link = held && survey.netlink.links.find(held.linkIndex);
    // Packets for an address on these arrive by other links.
    if (!link || link.name === 'lo' || link.kind === 'dummy') return [];
    const settings = ['all', link.name].map((name) => `ipv4/conf/${name}/rp_filter`);
    if (Math.max(...settings.map((name) => Number(files.readSysctl(name)))) !== STRICT) return [];
    return survey.peers.flatMap(({ name, underlay }) => {
      const back = survey.linkTo(underlay, site.underlay);
      if (!back || back.index === link.index) return [];
      return `strict rp_filter drops what node ${name} sends to ${link.name}, since the route back is by ${back.name}: run \`sysctl -w ${sysctlName(settings[1])}=2\``;
    });
  },
};

/** In this file, a row of names is followed by a row of values. */
function reversePathDrops(): number {
  const [names, values] = readFileSync('/proc/thread-self/net/netstat', 'utf8')
    .split('\n')
    .filter((line) => line.startsWith('TcpExt:'))
    .map((line) => line.split(' '));
  return Number(values[names.indexOf('IPReversePathFilter')]);
}

export const conntrackCheck: Check = {
  name: 'conntrack',
  whenWell: "the node's connection table has room",
  problems({ facts: { files } }) {
    const [count, limit] = ['count', 'max'].map((name) =>
      Number(files.readSysctl(`netfilter/nf_conntrack_${name}`) ?? 0),
    );
    if (limit === 0 || count < limit * CONNTRACK_FULL) return [];
    return [
      `the node's table of ${limit} connections is full, so pods' new ones to the outside are dropped: raise net.netfilter.nf_conntrack_max, or kube-proxy's conntrack.maxPerCore`,
    ];
  },
};
