import { z } from 'zod';
import { address } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { metadata } from '../metadata.js';

const addresses = z.array(address).max(2);

const spec = z
  .strictObject({
    pod: z.string().describe('The name of the pod.'),
    node: z.string().describe('The node that it runs on.'),
    containerId: z.string().describe("The ID of the pod's sandbox."),
    interface: z.string().describe("The interface's name inside the pod."),
    logicalInterface: z.string().describe('Its name in `podrouter show interfaces` and metrics.'),
    routingInstance: z.string().describe('The instance that it was attached to.'),
    clusterAddresses: addresses.describe("Its addresses from the node's pod ranges."),
    tenantAddresses: addresses.describe("Its addresses from the instance's subnets."),
    problem: z.string().optional().describe('Why it is not forwarding, if it is not.'),
  })
  .describe('The interface as it is on the node.');

const schema = z
  .strictObject({ metadata, spec })
  .describe(
    "A pod's logical interface, published by its node and owned by the pod. It is a report: no agent reads it from the API server, so editing it changes nothing.",
  );
export type PodInterface = z.output<typeof schema>;

export const PodInterface = defineKind({
  apiVersion: API_VERSION,
  name: 'PodInterface',
  plural: 'podinterfaces',
  namespaced: true,
  schema,
  index: ({ metadata, spec }) => ({
    namespace: [metadata.namespace!],
    node: [spec.node],
    pod: [`${metadata.namespace}/${spec.pod}`],
  }),
  definition: {
    shortNames: ['podif'],
    writtenBy: 'agents',
    columns: [
      { name: 'Pod', jsonPath: '.spec.pod' },
      { name: 'Node', jsonPath: '.spec.node' },
      { name: 'Instance', jsonPath: '.spec.routingInstance' },
      { name: 'Cluster-Addresses', items: (object) => object.spec.clusterAddresses },
      { name: 'Tenant-Addresses', items: (object) => object.spec.tenantAddresses },
      { name: 'Problem', jsonPath: '.spec.problem' },
      { name: 'Interface', jsonPath: '.spec.logicalInterface', wide: true },
    ],
  },
});
