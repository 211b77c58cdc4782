// Which instances see a Service: the one that its namespace is in, and those it is shared with.

import { keyOf } from '../resources/kind.js';
import {
  CLUSTER_SERVICES,
  type ClusterService,
  DEFAULT_INSTANCE,
  RoutingInstance,
} from '../resources/kinds/routing-instance.js';
import { Service } from '../resources/kinds/service.js';
import { SharedService } from '../resources/kinds/shared-service.js';
import { membershipOf } from '../resources/membership.js';
import type { NodeRouter } from '../router/node-router.js';
import { API_SERVER } from './endpoints.js';

/** A Service counts as the cluster's DNS only here, where no tenant can write. */
export const SYSTEM_NAMESPACE = 'kube-system';
const DNS = 'kube-dns';

export function clusterServiceOf({ metadata }: Service): ClusterService | undefined {
  if (keyOf(metadata) === API_SERVER) return 'APIServer';
  const isDns = metadata.name === DNS || metadata.labels['k8s-app'] === DNS;
  return isDns && metadata.namespace === SYSTEM_NAMESPACE ? 'DNS' : undefined;
}

export class Audience {
  /** The instance of each namespace that has Services. */
  private readonly owners = new Map<string, string | undefined>();

  constructor(private readonly router: NodeRouter) {}

  namespaces(): string[] {
    return [...this.owners.keys()];
  }

  ownerOf({ metadata: { namespace } }: Service): string | undefined {
    if (!this.owners.has(namespace!)) this.owners.set(namespace!, this.judge(namespace!));
    return this.owners.get(namespace!);
  }

  /** Looks again at whose the namespace is. Returns the Services that have changed hands. */
  refresh(namespace: string): Service[] {
    if (!this.owners.has(namespace)) return [];
    const [former, owner] = [this.owners.get(namespace), this.judge(namespace)];
    this.owners.set(namespace, owner);
    return owner === former ? [] : this.router.store.find(Service, 'namespace', namespace);
  }

  /** Call when a Service has gone. */
  forgetIfEmpty(namespace: string): void {
    if (!this.router.store.has(Service, 'namespace', namespace)) this.owners.delete(namespace);
  }

  /** The other instances that may call the Service, and that have something here to call it from. */
  importersOf(service: Service): string[] {
    const { store, instances } = this.router;
    const names = store
      .find(SharedService, 'service', keyOf(service.metadata))
      .flatMap(({ spec }) => spec.routingInstances);
    const role = clusterServiceOf(service);
    if (role) {
      const wants = (name: string): boolean =>
        (store.get(RoutingInstance, name)?.spec.clusterServices ?? CLUSTER_SERVICES).includes(role);
      names.push(...[...instances.names()].filter(wants));
    }
    const owner = this.ownerOf(service);
    return [...new Set(names)].filter((name) => name !== owner && instances.hasSenders(name));
  }

  /** All that the instance may see. It can hold some that it does not. */
  servicesOf(instance: string): Service[] {
    const { store } = this.router;
    const owned = this.namespaces().filter((namespace) => this.owners.get(namespace) === instance);
    const shared = store.find(SharedService, 'instance', instance);
    return [
      ...[SYSTEM_NAMESPACE, ...owned].flatMap((name) => store.find(Service, 'namespace', name)),
      ...[API_SERVER, ...shared.map(({ spec }) => keyOf(spec.service))].flatMap(
        (key) => store.get(Service, key) ?? [],
      ),
    ];
  }

  /** While a namespace is in doubt its running pods stay where they are, and so do its Services. */
  private judge(namespace: string): string | undefined {
    const former = this.owners.get(namespace);
    const membership = membershipOf(this.router.store, namespace);
    switch (membership.type) {
      case 'instance':
        return membership.instance.metadata.name;
      case 'default':
        return DEFAULT_INSTANCE;
      case 'contested':
        return membership.instances.some(({ metadata }) => metadata.name === former)
          ? former
          : undefined;
      case 'undecided':
        return former;
    }
  }
}
