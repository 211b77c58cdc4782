import { z } from 'zod';
import { address, objectName, prefix } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { versionedMetadata } from '../metadata.js';
import { exactlyOneOf, withRules } from '../rule.js';

const nextHopTypes = z.strictObject({
  via: address.optional().describe('Forward to this gateway, an address in the same instance.'),
  reject: z.literal(true).optional().describe('Drop, and answer with ICMP unreachable.'),
  discard: z.literal(true).optional().describe('Drop silently.'),
  routingInstance: objectName
    .optional()
    .describe('Look the packet up again in this instance. Replies need a route of their own.'),
});

const nextHop = withRules(
  nextHopTypes.describe('What to do with matching packets. Give exactly one field.'),
  exactlyOneOf(...nextHopTypes.keyof().options),
);

const spec = withRules(
  z
    .strictObject({
      routingInstance: objectName.describe('The instance whose table gets the route, or default.'),
      prefix: prefix.describe('The destinations, as an IPv4 or IPv6 prefix.'),
      nextHop,
    })
    .describe('The route.'),
  {
    message: 'nextHop.via must be of the same address family as prefix',
    cel: "!has(self.nextHop.via) || self.nextHop.via.contains(':') == self.prefix.contains(':')",
    holds: ({ prefix, nextHop: { via = prefix } }) => via.includes(':') === prefix.includes(':'),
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
    nextInstance: spec.nextHop.routingInstance ? [spec.nextHop.routingInstance] : [],
  }),
  definition: {
    shortNames: ['sroute'],
    writtenBy: 'users',
    columns: [
      { name: 'Instance', jsonPath: '.spec.routingInstance' },
      { name: 'Prefix', jsonPath: '.spec.prefix' },
      { name: 'Next-Hop', jsonPath: '.spec.nextHop' },
    ],
  },
});
