import { Address } from '../../../stack/addresses.js';
import { Node } from '../../resources/kinds/node.js';
import { HOST_END } from '../../router/kernel/kernel.js';
import type { Check } from '../check.js';
import type { Survey } from '../survey.js';

const LOSS = 'so pods cannot reach it';

/** Each node looks at its own addresses, so a clash is told once, on the node that it concerns. */
export const addressCheck: Check = {
  name: 'addresses',
  whenWell: 'this node and the API server lie clear of pod and Service addresses',
  problems(survey) {
    const { store, nodeName } = survey.facts;
    const own = store.objects(Node).get(nodeName)?.status.addresses ?? [];
    return [
      ...own.flatMap(({ address }) => clashes(survey, "this node's", Address.parse(address))),
      ...survey.apiServers.flatMap(({ address }) => clashes(survey, "the API server's", address)),
    ];
  },
};

function clashes(survey: Survey, whose: string, address: Address): string[] {
  const { store, ranges } = survey.facts;
  const subject = `${whose} address ${address.toString()}`;
  const services = ranges.serviceRanges.find((range) => range.contains(address));
  if (services) {
    return [`${subject} lies in the Service range ${services.toString()}, ${LOSS}: move either`];
  }
  const cluster = ranges.clusterRanges.find((range) => range.contains(address));
  if (!cluster) return [];
  const nodes = [...store.objects(Node).values()];
  const owner = nodes.find((node) =>
    survey.blocksOf(node).some(({ prefix }) => prefix.contains(address)),
  );
  if (owner) {
    const { name } = owner.metadata;
    return [
      `${subject} lies in the podCIDR of node ${name}, ${LOSS}: give ${name} another podCIDR`,
    ];
  }
  // The stack lets such an address through, but the node needs a longer route than ours to it.
  const { links, routes } = survey.netlink;
  if (routes.get(address.toString())?.linkIndex !== links.get(HOST_END).index) return [];
  return [
    `${subject} lies in the cluster range ${cluster.toString()}, and the node routes it to ${HOST_END}, ${LOSS}: narrow the range, or give the node a route to it`,
  ];
}
