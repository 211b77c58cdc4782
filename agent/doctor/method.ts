import { z } from 'zod';
import { headerSize } from '../../stack/protocols/datagram.js';
import { Icmp } from '../../stack/protocols/transport.js';
import { defineMethod } from '../control/method.js';
import { keyOf } from '../resources/kind.js';
import { Node } from '../resources/kinds/node.js';
import { INPUT_KINDS } from '../resources/registry.js';
import { HOST_INSTANCE } from '../router/active-instances.js';
import { blocksOf } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { type Examination, type Finding, findingOf } from './finding.js';

export const doctorMethod = defineMethod({
  name: 'doctor',
  params: z.object({}),
  serve: async (router): Promise<Examination> => ({
    findings: [
      checkReadiness(router),
      checkConfiguration(router),
      checkMtu(router),
      ...((await router.prerequisites?.examine()) ?? []),
    ],
    peers: peersOf(router),
  }),
});

function checkReadiness({ whyNotReady, datapath, config, pods }: NodeRouter): Finding {
  const problems = [datapath?.problem, whyNotReady].filter((problem) => problem !== undefined);
  return findingOf('agent', problems, `ready on ${config.nodeName}, ${pods.size} pod interfaces`);
}

function checkConfiguration({ store, reconciler, pods }: NodeRouter): Finding {
  const problems = [
    ...INPUT_KINDS.flatMap((kind) => store.refusals(kind)).map(({ message }) => message),
    ...reconciler
      .failures()
      .map(({ controller, key, message }) => `${controller} ${key}: ${message}`),
    ...[...pods.values()].flatMap(({ attachment: { pod }, problem }) =>
      pod && problem !== undefined ? [`pod ${keyOf(pod)}: ${problem}`] : [],
    ),
  ];
  return findingOf('configuration', problems, 'nothing is invalid, and nothing is being retried');
}

/** A pod's MTU is fixed at ADD, and the underlay's may have fallen since. */
function checkMtu({ site, pods }: NodeRouter): Finding {
  if (!site) return { check: 'mtu', status: 'skipped', detail: 'the node has no addresses yet' };
  const problems = [...pods.values()]
    .filter(({ podInterface }) => !podInterface.grantedBy && podInterface.mtu > site.mtu)
    .map(({ attachment: { pod, containerId }, podInterface }) => {
      const name = pod ? keyOf(pod) : containerId;
      return `pod ${name} has ${podInterface.mtu}, and tunnels take ${site.mtu}: restart it`;
    });
  return findingOf('mtu', problems, `no pod is above ${site.mtu}`);
}

/** A node without a usable podCIDR has no router to ask. The configuration check reports a bad one. */
function peersOf({ store, config, site }: NodeRouter): Examination['peers'] {
  return store.list(Node).flatMap((node) => {
    const { name } = node.metadata;
    if (!site || name === config.nodeName) return [];
    try {
      return blocksOf(node, config).map(({ family, router }) => ({
        node: name,
        routingInstance: HOST_INSTANCE,
        address: router.toString(),
        largestEcho: site.mtu - headerSize(family) - Icmp.Size,
      }));
    } catch {
      return [];
    }
  });
}
