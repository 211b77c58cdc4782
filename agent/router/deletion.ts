// A sandbox outlasts its pod's object, and even its namespace's, until the kubelet tears it down.

import { keyOf, type Kind } from '../resources/kind.js';
import { Namespace } from '../resources/kinds/namespace.js';
import { hasUid, Pod } from '../resources/kinds/pod.js';
import type { PodReference } from '../sources/source.js';
import type { NodeRouter } from './node-router.js';

type View = Pick<NodeRouter, 'store' | 'cluster' | 'config'>;

export function isNamespaceDeleted(view: View, name: string): boolean {
  return !view.store.get(Namespace, name) && absenceMeansDeletion(view, Namespace, name);
}

/** Whatever then closes the pod's network is to be expected, and nothing to warn of. */
export function isPodDeleted(view: View, pod: PodReference): boolean {
  // The two kinds' watches keep no common order.
  if (isNamespaceDeleted(view, pod.namespace)) return true;
  const object = view.store.get(Pod, keyOf(pod));
  const isPresent = object && (!pod.uid || hasUid(object, pod.uid));
  return !isPresent && absenceMeansDeletion(view, Pod, keyOf(pod));
}

function absenceMeansDeletion({ store, cluster, config }: View, kind: Kind, key: string): boolean {
  // Saved resources have no source to ask.
  const isAuthoritative = cluster?.source.absenceIsAuthoritative ?? !config.nodeIsOptional;
  return isAuthoritative && !store.refusals(kind).some((refusal) => refusal.key === key);
}
