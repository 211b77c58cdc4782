import { z } from 'zod';
import { dnsLabel, objectName } from '../fields.js';
import { API_VERSION, defineKind, keyOf } from '../kind.js';
import { versionedMetadata } from '../metadata.js';

const spec = z
  .strictObject({
    service: z
      .strictObject({
        namespace: dnsLabel.describe('Its namespace.'),
        name: dnsLabel.describe('Its name.'),
      })
      .describe('The Service. Whoever can edit it or its endpoints decides where its clients go.'),
    routingInstances: z
      .array(objectName)
      .min(1)
      .max(4096)
      .describe('The instances that may call it. One of them can be default.'),
  })
  .describe('What is shared, and with whom.');

const schema = z
  .strictObject({ metadata: versionedMetadata, spec })
  .describe(
    "Exports one Service's cluster IPs to other routing instances, whether or not their subnets overlap. Its backends see each client's cluster address.",
  );
export type SharedService = z.output<typeof schema>;

export const SharedService = defineKind({
  apiVersion: API_VERSION,
  name: 'SharedService',
  plural: 'sharedservices',
  namespaced: false,
  schema,
  index: ({ spec }) => ({ service: [keyOf(spec.service)], instance: spec.routingInstances }),
  definition: {
    shortNames: ['ssvc'],
    writtenBy: 'users',
    columns: [
      { name: 'Namespace', jsonPath: '.spec.service.namespace' },
      { name: 'Service', jsonPath: '.spec.service.name' },
      { name: 'Instances', items: (object) => object.spec.routingInstances },
    ],
  },
});
