import { CniError, ErrorCode } from '../../cni/protocol.js';
import type { LogicalInterface } from '../../stack/interfaces/logical.js';
import type { RoutingInstance as StackInstance } from '../../stack/routes/instances.js';
import { keyOf } from '../resources/kind.js';
import { Pod } from '../resources/kinds/pod.js';
import { RoutingInstance } from '../resources/kinds/routing-instance.js';
import type { PodPort } from '../router/controllers/pods.js';
import type { NodeRouter } from '../router/node-router.js';

/** The caller's mistake, which is not worth a line in the agent's log. */
export class RequestError extends CniError {
  constructor(message: string) {
    super(ErrorCode.invalidConfiguration, message);
  }
}

/** The instance that `--routing-instance` names. */
export function instanceNamed({ stack, store }: NodeRouter, name: string): StackInstance {
  const instance = stack.instances.byName(name);
  if (instance) return instance;
  throw new RequestError(
    store.get(RoutingInstance, name)
      ? `routing instance ${name} has no tables on this node, because nothing here uses it`
      : `there is no routing instance ${name}`,
  );
}

export function interfaceNamed({ stack, config }: NodeRouter, name: string): LogicalInterface {
  const ifl = stack.interfaces.logical(name);
  if (ifl) return ifl;
  throw new RequestError(`node ${config.nodeName} has no interface ${name}`);
}

/** The interfaces of a pod, which is named as NAMESPACE/NAME. There is at least one. */
export function podNamed({ pods, store, config }: NodeRouter, key: string): PodPort[] {
  const ports = [...pods.values()].filter(({ attachment: { pod } }) => pod && keyOf(pod) === key);
  if (ports.length > 0) return ports;
  const node = store.get(Pod, key)?.spec.nodeName ?? config.nodeName;
  throw new RequestError(
    node === config.nodeName
      ? `pod ${key} has no interface on node ${node}`
      : `pod ${key} is on node ${node}, and this is ${config.nodeName}`,
  );
}
