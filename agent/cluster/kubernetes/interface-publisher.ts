import { isDeepStrictEqual } from 'node:util';
import { PatchStrategy, setHeaderOptions } from '@kubernetes/client-node';
import { digest } from '../../digest.js';
import { summaryOf } from '../../resources/columns.js';
import { keyOf } from '../../resources/kind.js';
import type { Claimant } from '../../resources/kinds/address-claim.js';
import { PodInterface } from '../../resources/kinds/pod-interface.js';
import { Pod } from '../../resources/kinds/pod.js';
import { parseResource } from '../../resources/parse.js';
import type { ResourceStore } from '../../resources/store.js';
import {
  unless,
  unlessNamespaceIsGone,
  type ApiObject,
} from '../../sources/kubernetes/api-client.js';
import { resourceOf, type TypedApis } from './typed-apis.js';
import type { WriteQueue } from './write-queue.js';

type Spec = PodInterface['spec'];
type Place = { name: string; namespace: string };

/** The pod's own name for its first interface. Other interface names need not be valid in ours. */
function nameOf(pod: string, interfaceName: string): string {
  if (interfaceName === 'eth0') return pod;
  return `${pod.slice(0, 200).replaceAll('.', '-')}-${digest(`${pod}/${interfaceName}`)}`;
}

/** Mirrors this node's pod interfaces as PodInterface objects, which are deleted with their pods. */
export class InterfacePublisher {
  private readonly published = new Map<string, Spec>();

  constructor(
    private readonly apis: TypedApis,
    private readonly store: ResourceStore,
    private readonly queue: WriteQueue,
  ) {}

  publish(namespace: string, spec: Spec): void {
    const place = { namespace, name: nameOf(spec.pod, spec.interface) };
    const id = idOf(place);
    if (isDeepStrictEqual(this.published.get(id), spec)) return;
    this.published.set(id, structuredClone(spec));
    this.queue.add(id, () => this.apply(place, spec));
  }

  withdraw({ podNamespace, podName, interface: interfaceName, containerId }: Claimant): void {
    const place = { namespace: podNamespace, name: nameOf(podName, interfaceName) };
    const id = idOf(place);
    // A late DEL of an old sandbox must not withdraw its successor.
    if ((this.published.get(id)?.containerId ?? containerId) !== containerId) return;
    this.published.delete(id);
    this.queue.add(id, () => this.remove(place, containerId));
  }

  private async apply(place: Place, spec: Spec): Promise<void> {
    if (!this.store.synced) throw new Error('pods have not been read yet');
    const pod = this.store.get(Pod, keyOf({ namespace: place.namespace, name: spec.pod }));
    if (!pod || (pod.spec.nodeName ?? spec.node) !== spec.node) return;
    const { name, uid } = pod.metadata;
    const ownerReferences = [{ apiVersion: Pod.apiVersion, kind: Pod.name, name, uid }];
    const body = {
      apiVersion: PodInterface.apiVersion,
      kind: PodInterface.name,
      metadata: { ...place, ownerReferences },
      spec,
      status: { summary: summaryOf(PodInterface, { metadata: pod.metadata, spec }) },
    };
    await this.apis.custom
      .patchNamespacedCustomObject(
        { ...resourceOf(PodInterface), ...place, body, fieldManager: 'podrouter', force: true },
        setHeaderOptions('Content-Type', PatchStrategy.ServerSideApply),
      )
      .catch(unlessNamespaceIsGone);
  }

  private async remove(place: Place, containerId: string): Promise<void> {
    const { custom } = this.apis;
    const target = { ...resourceOf(PodInterface), ...place };
    const document: ApiObject | undefined = await custom
      .getNamespacedCustomObject(target)
      .catch(unless(404));
    if (!document) return;
    if (parseResource(PodInterface, document).object?.spec.containerId !== containerId) return;
    const body = { preconditions: { resourceVersion: document.metadata.resourceVersion } };
    await custom.deleteNamespacedCustomObject({ ...target, body }).catch(unless(404));
  }
}

function idOf(place: Place): string {
  return `${PodInterface.name} ${keyOf(place)}`;
}
