import { z } from 'zod';
import { API_VERSION, defineKind } from '../kind.js';
import { metadata } from '../metadata.js';
import { instanceId, instanceReference } from './routing-instance.js';

/** The VNI of the default instance. Lower ones are left for tunnels to outside peers. */
export const DEFAULT_VNI = 0x10000;
export const MAX_VNI = 0xffffff;

const schema = z
  .strictObject({
    metadata,
    spec: z
      .strictObject({
        routingInstance: instanceReference,
        vni: z
          .int()
          .min(DEFAULT_VNI + 1)
          .max(MAX_VNI)
          .describe('The VXLAN network identifier.'),
      })
      .describe('The VNI and its holder.'),
  })
  .describe(
    'The VXLAN network identifier that carries an instance between nodes. Its name is the number, so only one instance can hold it.',
  );
export type VniClaim = z.output<typeof schema>;

export const VniClaim = defineKind({
  apiVersion: API_VERSION,
  name: 'VniClaim',
  plural: 'vniclaims',
  namespaced: false,
  schema,
  index: ({ spec }) => ({ instanceId: [instanceId(spec.routingInstance)] }),
  definition: {
    shortNames: [],
    writtenBy: 'agents',
    columns: [
      { name: 'Instance', jsonPath: '.spec.routingInstance.name' },
      { name: 'VNI', jsonPath: '.spec.vni', type: 'integer' },
    ],
  },
});
