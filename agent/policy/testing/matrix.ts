import { expect } from 'vitest';
import { Namespace } from '../../resources/kinds/namespace.js';
import { allows, type Party } from './oracle.js';
import {
  type AddressKind,
  behindN2,
  type End,
  OWN_NODE,
  type Scene,
  type ScenePod,
} from './scene.js';

const KINDS: AddressKind[] = ['ipv4', 'ipv6', 'tenant'];

function partyOf(end: ScenePod, kind: AddressKind): Party {
  const { key, labels = {}, ports = [], hostNetwork, phase } = end;
  const isPod = key.includes('/') && !hostNetwork && phase === undefined;
  const pod = isPod ? { namespace: key.split('/')[0], labels, ports } : undefined;
  return { pod, address: end.addresses[kind]! };
}

/** The pairs between which there is a route through n1. */
function* pairsOf(ends: End[]) {
  for (const from of [...ends, OWN_NODE, behindN2(1)]) {
    for (const to of ends) {
      const isRouted = from.instance === to.instance || (from.instance === '_host' && to.local);
      if (from !== to && isRouted && (from.local || to.local)) yield [from, to];
    }
  }
}

/** Sends every service between every pair, and returns how many passed and how many did not. */
export function expectMatrix(
  scene: Scene,
  policies: object[],
  services: string[],
  others: End[] = [],
) {
  const namespaceLabels = (name: string) => scene.store.get(Namespace, name)!.metadata.labels;
  const documents = { policies, namespaceLabels };
  const [wrong, tally] = [[] as string[], { allowed: 0, denied: 0 }];
  for (const [from, to] of pairsOf([...scene.pods.values(), ...others])) {
    for (const kind of KINDS.filter((each) => from.addresses[each] && to.addresses[each])) {
      for (const service of services) {
        const [protocol, port] = service.split('/');
        const flow = {
          from: partyOf(from, kind),
          to: partyOf(to, kind),
          protocol,
          port: Number(port),
        };
        // The other node has the say over its own pods.
        const expected =
          from === OWN_NODE ||
          ((!from.local || allows('Egress', flow, documents)) &&
            (!to.local || allows('Ingress', flow, documents)));
        tally[expected ? 'allowed' : 'denied']++;
        if (scene.delivers(from, to, service, kind) === expected) continue;
        wrong.push(
          `${from.key} to ${to.key} ${kind} ${service} should ${expected ? 'pass' : 'fail'}`,
        );
      }
    }
  }
  expect(wrong.slice(0, 10), JSON.stringify(policies)).toEqual([]);
  return tally;
}
