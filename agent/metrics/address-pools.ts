import type { Metric } from 'prom-client';
import { Address } from '../../stack/addresses.js';
import { TenantPool } from '../cluster/tenant-pool.js';
import { AddressClaim } from '../resources/kinds/address-claim.js';
import { instanceId, RoutingInstance } from '../resources/kinds/routing-instance.js';
import { Block } from '../router/address-plan.js';
import type { NodeRouter } from '../router/node-router.js';
import { scraped } from './scraped.js';

interface Pool {
  readonly labels: { pool: 'node' | 'tenant'; routing_instance: string; family: string };
  readonly used: number;
  readonly capacity: number;
}

export function addressPoolMetrics(router: NodeRouter): Metric[] {
  const labelNames = ['pool', 'routing_instance', 'family'];
  const gauge = (name: string, help: string, field: 'used' | 'capacity'): Metric =>
    scraped({ name, help, labelNames }, () =>
      [...nodePools(router), ...tenantPools(router)].map((pool) => [pool.labels, pool[field]]),
    );
  return [
    gauge('podrouter_pool_addresses', 'Addresses that pods hold.', 'used'),
    gauge('podrouter_pool_addresses_capacity', 'Addresses that pods can hold.', 'capacity'),
  ];
}

function nodePools({ site, attachments }: NodeRouter): Pool[] {
  const held = attachments
    .all()
    .flatMap(({ interfaces }) => interfaces.flatMap(({ addresses }) => addresses))
    .map(({ address }) => Address.parse(address));
  return (site?.blocks ?? []).map((block) => ({
    labels: { pool: 'node', routing_instance: '', family: block.family },
    used: held.filter((address) => block.isForPods(address)).length,
    capacity: Number(block.prefix.size - Block.RESERVED),
  }));
}

/** These are cluster-wide. To keep series few, a node reports only the instances that it has. */
function tenantPools({ store, instances }: NodeRouter): Pool[] {
  return [...instances.names()].flatMap((name) => {
    const instance = store.get(RoutingInstance, name);
    if (!instance) return [];
    const pool = new TenantPool(instance);
    const claims = store.find(AddressClaim, 'instanceId', instanceId(instance.metadata));
    const ipv6 = claims.filter(({ spec }) => spec.address.includes(':')).length;
    return pool.families.map((family) => ({
      labels: { pool: 'tenant', routing_instance: name, family },
      used: family === 'ipv6' ? ipv6 : claims.length - ipv6,
      capacity: Number(pool.capacity(family)),
    }));
  });
}
