import { z } from 'zod';
import { Prefix } from '../../../stack/addresses.js';
import { dnsLabel, prefix } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { labelSelector } from '../label-selector.js';
import { versionedMetadata } from '../metadata.js';
import { withRules } from '../rule.js';

/** Holds every namespace that no RoutingInstance claims. It has no object. */
export const DEFAULT_INSTANCE = 'default';

const namespaces = z
  .array(dnsLabel)
  .max(4096)
  .default([])
  .describe('Namespaces whose pods belong to this instance.');

// The API server can drop a misspelt field, and what is left must not select everything.
const namespaceSelector = withRules(
  labelSelector.describe('Selects further namespaces by their labels.'),
  {
    message: 'must have matchLabels or matchExpressions',
    cel: '(has(self.matchLabels) && size(self.matchLabels) > 0) || (has(self.matchExpressions) && size(self.matchExpressions) > 0)',
    holds: ({ matchLabels = {}, matchExpressions = [] }) =>
      Object.keys(matchLabels).length + matchExpressions.length > 0,
  },
).optional();

const subnets = withRules(
  z
    .array(prefix)
    .max(16)
    .describe(
      'Each pod gets a tenant address of each family listed here, from the first subnet with room. Subnets may overlap those of other instances, but not the cluster or service ranges.',
    ),
  {
    message: 'must not overlap each other',
    cel: 'self.all(a, !isCIDR(a) || self.exists_one(b, isCIDR(b) && cidr(a).containsCIDR(b)))',
    holds: (list) =>
      list
        .map((text) => Prefix.parse(text))
        .every((a, i, all) => all.slice(0, i).every((b) => !a.overlaps(b))),
  },
).default([]);

const egress = z
  .enum(['Masquerade', 'None'])
  .default('Masquerade')
  .describe(
    "Masquerade lets pods reach the outside from their node's address. None closes that way, and leaves the instance's uplinks open.",
  );

const closed = z
  .array(z.enum(['Metadata', 'Nodes']))
  .max(2)
  .default([])
  .describe(
    "What Masquerade does not open. Metadata: the clouds' metadata addresses, which uplinks then refuse too. Nodes: every node's own addresses.",
  );

export const CLUSTER_SERVICES = ['DNS', 'APIServer'] as const;
export type ClusterService = (typeof CLUSTER_SERVICES)[number];

const clusterServices = z
  .array(z.enum(CLUSTER_SERVICES))
  .max(CLUSTER_SERVICES.length)
  .default([...CLUSTER_SERVICES])
  .describe("The cluster's own Services that pods can call, whatever egress and closed say.");

const multicast = z
  .boolean()
  .default(false)
  .describe("Routes multicast between the instance's pods, to those that have joined the group.");

const spec = z.strictObject({
  namespaces,
  namespaceSelector,
  subnets,
  egress,
  closed,
  clusterServices,
  multicast,
});

/** Reads only whom an instance claims. An unknown field may be one of these two, misspelt. */
export const instanceScope = z.strictObject({
  ...Object.fromEntries(Object.keys(spec.shape).map((field) => [field, z.unknown().optional()])),
  namespaces,
  namespaceSelector,
});
export type InstanceScope = z.output<typeof instanceScope>;

const schema = withRules(
  z
    .strictObject({
      metadata: versionedMetadata,
      spec: spec.describe('Which pods belong to the instance, and how they are addressed.'),
    })
    .describe(
      'A routing instance (VRF): route tables of its own on every node, for the pods of its namespaces. Pods of different instances cannot reach each other.',
    ),
  {
    message: `the name ${DEFAULT_INSTANCE} is reserved for unclaimed namespaces`,
    cel: `self.metadata.name != '${DEFAULT_INSTANCE}'`,
    holds: ({ metadata }) => metadata.name !== DEFAULT_INSTANCE,
  },
);
export type RoutingInstance = z.output<typeof schema>;

export const RoutingInstance = defineKind({
  apiVersion: API_VERSION,
  name: 'RoutingInstance',
  plural: 'routinginstances',
  namespaced: false,
  schema,
  index: ({ spec }) => ({
    namespace: spec.namespaces,
    selects: spec.namespaceSelector ? ['namespaces'] : [],
  }),
  definition: {
    shortNames: ['vrf'],
    writtenBy: 'users',
    claimsNamespaces: true,
    columns: [
      { name: 'Namespaces', items: (_, claimed) => claimed },
      { name: 'Subnets', items: (object) => object.spec.subnets },
      { name: 'Egress', jsonPath: '.spec.egress' },
    ],
  },
});

/** Differs between an instance and a recreated one of the same name. Claims are tied to it. */
export function instanceId({ name, uid }: { name: string; uid: string }): string {
  return `${name}/${uid}`;
}
