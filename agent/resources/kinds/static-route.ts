import { z } from 'zod';
import { address, objectName, prefix } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { versionedMetadata } from '../metadata.js';
import { withRules } from '../rule.js';

const path = z.strictObject({
  via: address.optional().describe('Forward to this gateway, an address in the same instance.'),
  interface: objectName
    .optional()
    .describe(
      'Forward on this LogicalInterface. With via, the gateway is taken to be on its link.',
    ),
});
export type Path = z.output<typeof path>;

const member = withRules(path.describe('One path.'), {
  message: 'must have via or interface',
  cel: 'has(self.via) || has(self.interface)',
  holds: (value) => value.via !== undefined || value.interface !== undefined,
});

const nextHopTypes = path.extend({
  multipath: z
    .array(member)
    .min(1)
    .max(16)
    .optional()
    .describe('Spread flows over those of these paths that are up, and whose gateways answer.'),
  reject: z.literal(true).optional().describe('Drop, and answer with ICMP unreachable.'),
  discard: z.literal(true).optional().describe('Drop silently.'),
  routingInstance: objectName
    .optional()
    .describe('Look the packet up again in this instance. Replies need a route of their own.'),
});

const OTHER_TYPES = ['multipath', 'reject', 'discard', 'routingInstance'] as const;

const nextHop = withRules(
  nextHopTypes.describe('What to do with matching packets. Give one field, or via and interface.'),
  {
    message: `must have exactly one of via or interface, ${OTHER_TYPES.join(', ')}`,
    cel: `[has(self.via) || has(self.interface), ${OTHER_TYPES.map((type) => `has(self.${type})`).join(', ')}].exists_one(given, given)`,
    holds: (value) =>
      [value.via ?? value.interface, ...OTHER_TYPES.map((type) => value[type])].filter(Boolean)
        .length === 1,
  },
);

/** The ways out that a next hop names, if it forwards by itself. */
export function pathsOf(hop: z.output<typeof nextHop>): Path[] {
  return hop.multipath ?? ((hop.via ?? hop.interface) ? [hop] : []);
}

function describeNextHop(hop: z.output<typeof nextHop>): string[] {
  if (hop.routingInstance) return [`instance ${hop.routingInstance}`];
  if (hop.reject ?? hop.discard) return [hop.reject ? 'reject' : 'discard'];
  return pathsOf(hop).map(({ via, interface: link }) => [via, link].filter(Boolean).join(' on '));
}

const spec = withRules(
  z
    .strictObject({
      routingInstance: objectName.describe('The instance whose table gets the route, or default.'),
      prefix: prefix.describe('The destinations, as an IPv4 or IPv6 prefix.'),
      nextHop,
      ignore: z
        .boolean()
        .optional()
        .describe('Keeps the route in the table, below all others and out of forwarding.'),
      masquerade: z
        .boolean()
        .optional()
        .describe(
          "Translate each flow's source to the instance's own address on the outgoing interface.",
        ),
    })
    .describe('The route.'),
  {
    message: 'nextHop.via must be of the same address family as prefix',
    cel: "!has(self.nextHop.via) || self.nextHop.via.contains(':') == self.prefix.contains(':')",
    holds: ({ prefix, nextHop: { via = prefix } }) => via.includes(':') === prefix.includes(':'),
  },
  {
    message: 'each via of nextHop.multipath must be of the same address family as prefix',
    cel: "!has(self.nextHop.multipath) || self.nextHop.multipath.all(m, !has(m.via) || m.via.contains(':') == self.prefix.contains(':'))",
    holds: ({ prefix, nextHop: { multipath = [] } }) =>
      multipath.every(({ via = prefix }) => via.includes(':') === prefix.includes(':')),
  },
  {
    message: 'masquerade needs nextHop.via or nextHop.interface',
    cel: '!has(self.masquerade) || !self.masquerade || has(self.nextHop.via) || has(self.nextHop.interface)',
    holds: ({ masquerade, nextHop }) =>
      !masquerade || (nextHop.via ?? nextHop.interface) !== undefined,
  },
  {
    message: "nextHop.routingInstance must differ from the route's own instance",
    cel: '!has(self.nextHop.routingInstance) || self.nextHop.routingInstance != self.routingInstance',
    holds: ({ routingInstance, nextHop }) => nextHop.routingInstance !== routingInstance,
  },
);

const schema = z
  .strictObject({ metadata: versionedMetadata, spec })
  .describe('A route in one routing instance, installed on every node.');
export type StaticRoute = z.output<typeof schema>;

export const StaticRoute = defineKind({
  apiVersion: API_VERSION,
  name: 'StaticRoute',
  plural: 'staticroutes',
  namespaced: false,
  schema,
  index: ({ spec }) => ({
    instance: [spec.routingInstance],
    destination: [`${spec.routingInstance} ${spec.prefix}`],
    interface: pathsOf(spec.nextHop).flatMap((each) => each.interface ?? []),
    nextInstance: spec.nextHop.routingInstance ? [spec.nextHop.routingInstance] : [],
  }),
  definition: {
    shortNames: ['sroute'],
    writtenBy: 'users',
    columns: [
      { name: 'Instance', jsonPath: '.spec.routingInstance' },
      { name: 'Prefix', jsonPath: '.spec.prefix' },
      { name: 'Next-Hop', items: (route) => describeNextHop(route.spec.nextHop) },
    ],
  },
});
