import { z } from 'zod';
import { objectName, prefix } from '../fields.js';
import { API_VERSION, defineKind } from '../kind.js';
import { versionedMetadata } from '../metadata.js';
import { withRules } from '../rule.js';

const end = z.strictObject({
  routingInstance: objectName.describe('The instance, or default.'),
  prefixes: z
    .array(prefix)
    .min(1)
    .max(16)
    .describe("Its addresses that can reach, and be reached from, the other end's prefixes."),
});
export type PeeringEnd = z.output<typeof end>;

const ends = withRules(z.array(end).min(2).max(2).describe('The two ends, in either order.'), {
  message: 'must name two different routing instances',
  cel: 'size(self) != 2 || self[0].routingInstance != self[1].routingInstance',
  holds: ([first, second]) => first.routingInstance !== second.routingInstance,
});

const schema = z
  .strictObject({
    metadata: versionedMetadata,
    spec: z.strictObject({ ends }).describe('What is joined.'),
  })
  .describe(
    'Routes between chosen prefixes of two routing instances, in both directions and without translation. It is refused if an address would mean two things in either instance.',
  );
export type InstancePeering = z.output<typeof schema>;

export const InstancePeering = defineKind({
  apiVersion: API_VERSION,
  name: 'InstancePeering',
  plural: 'instancepeerings',
  namespaced: false,
  schema,
  index: ({ spec }) => ({ instance: spec.ends.map(({ routingInstance }) => routingInstance) }),
  definition: {
    shortNames: ['peering'],
    writtenBy: 'users',
    columns: [
      { name: 'First', jsonPath: '.spec.ends[0].routingInstance' },
      { name: 'Second', jsonPath: '.spec.ends[1].routingInstance' },
    ],
  },
});
