// The situations that Kubernetes' page on NetworkPolicy describes, each with outcomes stated outright.

import { expect, test } from 'vitest';
import { doc } from '../resources/testing/documents.js';
import { app, policy } from './testing/manifests.js';
import { expectMatrix } from './testing/matrix.js';
import { behindN2, Scene } from './testing/scene.js';

const SERVICES = ['TCP/5432', 'TCP/8080', 'TCP/9090', 'TCP/31000', 'UDP/5432', 'SCTP/5432', 'ICMP'];
const OPS = { matchLabels: { team: 'ops' } };
const BOTH = ['Ingress', 'Egress'];
const db = (spec: object) => ({ podSelector: app('db'), ...spec });

/** Policies of namespace shop, flows that pass, and flows that do not. */
const CASES: Record<string, [object[], string[], string[]]> = {
  'no policy': [[], ['out db ICMP', 'db out UDP/5432'], []],
  'three kinds of source, and a block of destinations': [
    [
      db({
        policyTypes: BOTH,
        ingress: [
          {
            from: [
              { ipBlock: { cidr: '10.244.1.128/25', except: ['10.244.1.224/27'] } },
              { namespaceSelector: OPS },
              { podSelector: app('web') },
            ],
            ports: [{ protocol: 'TCP', port: 5432 }],
          },
        ],
        egress: [{ to: [{ ipBlock: { cidr: '10.244.1.224/27' } }], ports: [{ port: 8080 }] }],
      }),
    ],
    ['out db TCP/5432', 'cron db TCP/5432', 'web db TCP/5432', 'db hole TCP/8080'],
    ['hole db TCP/5432', 'blog db TCP/5432', 'web db UDP/5432', 'db out TCP/8080'],
  ],
  'two selectors in one peer must both match': [
    [db({ ingress: [{ from: [{ namespaceSelector: OPS, podSelector: app('web') }] }] })],
    ['admin db ICMP'],
    ['cron db ICMP', 'web db ICMP'],
  ],
  'either of two peers is enough': [
    [db({ ingress: [{ from: [{ namespaceSelector: OPS }, { podSelector: app('web') }] }] })],
    ['cron db ICMP', 'web db ICMP'],
    ['blog db ICMP'],
  ],
  'default deny of ingress': [[{ policyTypes: ['Ingress'] }], ['db blog ICMP'], ['web db ICMP']],
  'default deny of egress': [[{ policyTypes: ['Egress'] }], ['blog db ICMP'], ['db out UDP/5432']],
  'default deny of both': [
    [{ policyTypes: BOTH }],
    ['blog out ICMP'],
    ['blog db ICMP', 'db blog ICMP'],
  ],
  'allowing all ingress overrides a denial': [
    [{ policyTypes: BOTH }, { ingress: [{}] }],
    ['out db SCTP/5432'],
    ['db out ICMP'],
  ],
  'allowing all egress overrides a denial': [
    [{ policyTypes: BOTH }, { policyTypes: ['Egress'], egress: [{}] }],
    ['db out ICMP'],
    ['out db ICMP'],
  ],
  'egress rules without policyTypes isolate ingress too': [
    [db({ egress: [{}] })],
    ['db web ICMP'],
    ['web db ICMP'],
  ],
  'a range of ports': [
    [db({ egress: [{ ports: [{ port: 9090, endPort: 31000 }] }] })],
    ['db out TCP/9090', 'db out TCP/31000'],
    ['db out TCP/9089', 'db out TCP/31001', 'db out UDP/9090'],
  ],
  'several namespaces by an expression on their names': [
    [
      db({
        egress: [
          {
            to: [
              {
                namespaceSelector: {
                  matchExpressions: [
                    {
                      key: 'kubernetes.io/metadata.name',
                      operator: 'In',
                      values: ['ops', 'press'],
                    },
                  ],
                },
              },
            ],
          },
        ],
      }),
    ],
    ['db cron ICMP', 'db blog ICMP'],
    ['db web ICMP', 'db out ICMP'],
  ],
  SCTP: [
    [db({ ingress: [{ ports: [{ protocol: 'SCTP', port: 5432 }] }] })],
    ['web db SCTP/5432'],
    ['web db TCP/5432'],
  ],
  "a port's name is the destination's": [
    [db({ ingress: [{ ports: [{ port: 'main' }] }], egress: [{ ports: [{ port: 'main' }] }] })],
    ['web db TCP/5432', 'db web TCP/8080', 'db admin TCP/9090'],
    ['web db TCP/8080', 'db web TCP/9090', 'db admin TCP/8080', 'db out TCP/8080'],
  ],
};

test.each(Object.entries(CASES))('%s', async (_, [specs, allowed, denied]) => {
  const policies = specs.map((spec, number) => policy(`shop/policy${number}`, spec));
  const scene = new Scene([
    doc('Namespace', 'shop'),
    doc('Namespace', 'press'),
    doc('Namespace', 'ops', undefined, { labels: OPS.matchLabels }),
    ...policies,
  ]);
  const start = (key: string, label: string, containerPort: number, remote = false) =>
    scene.start(key, { labels: { app: label }, ports: [{ name: 'main', containerPort }], remote });
  const ends = {
    db: await start('shop/db', 'db', 5432),
    web: await start('shop/web', 'web', 8080),
    blog: await start('press/blog', 'web', 8080),
    admin: await start('ops/admin', 'web', 9090, true),
    cron: await start('ops/cron', 'cron', 9090, true),
    out: behindN2(200),
    hole: behindN2(230),
  };
  const passing = [...allowed, ...denied].filter((flow) => {
    const [from, to, service] = flow.split(' ');
    return scene.delivers(ends[from], ends[to], service);
  });
  expect(passing).toEqual(allowed);
  expectMatrix(scene, policies, SERVICES, [ends.out, ends.hole]);
});
