import type { Labels } from './metadata.js';
import { NAME_LABEL, Namespace } from './kinds/namespace.js';
import { instanceScope, RoutingInstance, type InstanceScope } from './kinds/routing-instance.js';
import { matchesSelector } from './label-selector.js';
import { ENVELOPE_FIELDS, isRecord } from './parse.js';
import type { Refusal, ResourceStore } from './store.js';

/** Where a namespace's pods belong. Only `instance` and `default` allow a new pod. */
export type Membership =
  | { readonly type: 'instance'; readonly instance: RoutingInstance }
  | { readonly type: 'default' }
  /** Several instances claim the namespace. */
  | { readonly type: 'contested'; readonly instances: RoutingInstance[]; readonly message: string }
  /** Input that we lack or refused may claim it. This is no reason to move a running pod. */
  | { readonly type: 'undecided'; readonly message: string };

/**
 * The answer can change with the Namespace, with any RoutingInstance, and with the refusals of
 * either kind. A Namespace that is absent from the store counts as having no labels of its own.
 */
export function membershipOf(store: ResourceStore, namespace: string): Membership {
  const undecided = (cause: string): Membership => ({
    type: 'undecided',
    message: `cannot tell the routing instance of namespace ${namespace}: ${cause}`,
  });
  if (!store.synced) return undecided('resources have not been read yet');

  const object = store.get(Namespace, namespace);
  const labels = { ...object?.metadata.labels, [NAME_LABEL]: namespace };
  const selecting = store.find(RoutingInstance, 'selects', 'namespaces');
  if (!object && selecting.length > 0) {
    const refusal = store.refusals(Namespace).find(({ key = namespace }) => key === namespace);
    if (refusal) return undecided(refusal.message);
  }

  const candidates = new Set([
    ...store.find(RoutingInstance, 'namespace', namespace),
    ...selecting,
  ]);
  const instances = [...candidates].filter(({ spec }) => covers(spec, namespace, labels));
  if (instances.length === 1) return { type: 'instance', instance: instances[0] };
  if (instances.length > 1) {
    const names = instances.map(({ metadata }) => metadata.name).sort();
    const message = `namespace ${namespace} is claimed by routing instances ${names.join(' and ')}`;
    return { type: 'contested', instances, message };
  }

  const refusal = store.refusals(RoutingInstance).find((refused) => {
    const scope = scopeOf(refused);
    if (scope) return covers(scope, namespace, labels);
    // It could mean any namespace, unless a last good version says which.
    return refused.key === undefined || !store.get(RoutingInstance, refused.key);
  });
  return refusal ? undecided(refusal.message) : { type: 'default' };
}

function covers(scope: InstanceScope, namespace: string, labels: Labels): boolean {
  const { namespaces, namespaceSelector } = scope;
  return (
    namespaces.includes(namespace) ||
    (namespaceSelector !== undefined && matchesSelector(namespaceSelector, labels))
  );
}

/** The namespaces that a refused instance asks for, if that much of it is beyond doubt. */
function scopeOf({ document }: Refusal): InstanceScope | undefined {
  if (!isRecord(document)) return undefined;
  // A field that slipped out of `spec`, or into another field, leaves a scope that only looks whole.
  if (Object.keys(document).some((field) => !ENVELOPE_FIELDS.includes(field))) return undefined;
  const scope = instanceScope.safeParse(document.spec).data;
  return scope?.namespaces.length || scope?.namespaceSelector ? scope : undefined;
}
