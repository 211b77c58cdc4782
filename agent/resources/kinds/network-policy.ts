import { z } from 'zod';
import { Prefix } from '../../../stack/addresses.js';
import { loosePrefix, port, protocol } from '../fields.js';
import { defineKind } from '../kind.js';
import { labelSelector } from '../label-selector.js';
import { versionedMetadata } from '../metadata.js';

// Strict throughout: in this API an absent field allows more, so none may be dropped unread.

const ipBlock = z
  .strictObject({ cidr: loosePrefix, except: z.array(loosePrefix).default([]) })
  .refine(
    ({ cidr, except }) => except.every((inner) => Prefix.parse(cidr).contains(Prefix.parse(inner))),
    {
      path: ['except'],
      message: 'must lie within cidr',
      when: ({ issues }) => issues.length === 0,
    },
  );

const peer = z
  .strictObject({
    podSelector: labelSelector.optional(),
    namespaceSelector: labelSelector.optional(),
    ipBlock: ipBlock.optional(),
  })
  .refine(
    (given) => !given.ipBlock !== !(given.podSelector ?? given.namespaceSelector),
    'must have either ipBlock or selectors',
  );

const portName = z.string().regex(/^(?=.*[a-z])[a-z0-9-]{1,15}$/, 'must be a port number or name');

const policyPort = z
  .strictObject({
    protocol,
    port: z.union([port, portName], 'must be a port number or name').optional(),
    endPort: port.optional(),
  })
  .refine(
    ({ port, endPort }) => endPort === undefined || (typeof port === 'number' && port <= endPort),
    { path: ['endPort'], message: 'needs a numeric port that is no greater' },
  );

const peers = z.array(peer).default([]);
const ports = z.array(policyPort).default([]);

const spec = z
  .strictObject({
    podSelector: labelSelector.default({}),
    policyTypes: z.array(z.enum(['Ingress', 'Egress'])).default([]),
    ingress: z.array(z.strictObject({ from: peers, ports })).default([]),
    egress: z.array(z.strictObject({ to: peers, ports })).default([]),
  })
  .overwrite((given) => {
    if (given.policyTypes.length > 0) return given;
    // The API server's default.
    const egress = given.egress.length > 0 ? (['Egress'] as const) : [];
    return { ...given, policyTypes: ['Ingress' as const, ...egress] };
  });

const schema = z.object({ metadata: versionedMetadata, spec });
export type NetworkPolicy = z.output<typeof schema>;

export const NetworkPolicy = defineKind({
  apiVersion: 'networking.k8s.io/v1',
  name: 'NetworkPolicy',
  plural: 'networkpolicies',
  namespaced: true,
  schema,
  index: ({ metadata }) => ({ namespace: [metadata.namespace!] }),
});
