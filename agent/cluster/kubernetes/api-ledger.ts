import type { Claim } from '../../resources/claim.js';
import { API_VERSION, type Kind } from '../../resources/kind.js';
import type { AddressClaim } from '../../resources/kinds/address-claim.js';
import { RoutingInstance } from '../../resources/kinds/routing-instance.js';
import { describeError, parseResource } from '../../resources/parse.js';
import { unless, type ApiObject } from '../../sources/kubernetes/api-client.js';
import type { Ledger } from '../ledger.js';
import { resourceOf, type TypedApis } from './typed-apis.js';

/** Claims as objects of the API server. */
export class ApiLedger implements Ledger {
  constructor(private readonly apis: TypedApis) {}

  async read<T extends Claim>(kind: Kind<T>, name: string): Promise<T | undefined> {
    const document: ApiObject | undefined = await this.apis.custom
      .getClusterCustomObject({ ...resourceOf(kind), name })
      .catch(unless(404));
    return document && parseClaim(kind, document);
  }

  async create<T extends Claim>(
    kind: Kind<T>,
    name: string,
    spec: T['spec'],
  ): Promise<T | undefined> {
    const owner = { apiVersion: API_VERSION, kind: RoutingInstance.name, ...spec.routingInstance };
    const metadata = { name, ownerReferences: [owner] };
    const body = { apiVersion: kind.apiVersion, kind: kind.name, metadata, spec };
    const document: ApiObject | undefined = await this.apis.custom
      .createClusterCustomObject({ ...resourceOf(kind), body })
      .catch(unless(409));
    return document && parseClaim(kind, document);
  }

  async remove<T extends Claim>(kind: Kind<T>, { metadata }: T): Promise<void> {
    const body = { preconditions: { uid: metadata.uid } };
    await this.apis.custom
      .deleteClusterCustomObject({ ...resourceOf(kind), name: metadata.name, body })
      .catch(unless(404, 409));
  }

  async isAbandoned({ spec: { node, attachment } }: AddressClaim): Promise<boolean> {
    const { core } = this.apis;
    const { items } = await core.listNode({ fieldSelector: `metadata.name=${node}` });
    if (items?.length) return false;
    const place = { namespace: attachment.podNamespace, name: attachment.podName };
    return (await core.readNamespacedPod(place).catch(unless(404))) === undefined;
  }
}

function parseClaim<T extends Claim>(kind: Kind<T>, document: ApiObject): T {
  const { object, errors } = parseResource(kind, document);
  if (errors)
    throw new Error(`${kind.name} ${document.metadata.name}: ${describeError(errors[0])}`);
  return object;
}
