import { keyOf } from '../../resources/kind.js';
import { EndpointSlice, SERVICE_LABEL, servicesOf } from '../../resources/kinds/endpoint-slice.js';
import { isProxied, Service } from '../../resources/kinds/service.js';
import { isRecord } from '../../resources/parse.js';
import type { Declaration } from './manifest.js';

/** Warns of what a cluster's control plane would fill in, and a folder's author must write. */
export function omissionsIn(valid: readonly Declaration[]): string[] {
  const slices = valid.filter(({ kind }) => kind === EndpointSlice);
  const backed = new Set(slices.flatMap(({ object }) => servicesOf(object as EndpointSlice)));
  const adviceFor = ({ kind, object, document }: Declaration): string[] => {
    if (kind === Service) return [...serviceAdvice(object as Service, document.spec, backed)];
    if (kind !== EndpointSlice || servicesOf(object as EndpointSlice).length > 0) return [];
    return [`it belongs to no Service: add the label ${SERVICE_LABEL}`];
  };
  return valid.flatMap((each) =>
    adviceFor(each).map((advice) => `${each.place}: ${each.kind.name} ${each.key}: ${advice}`),
  );
}

/** `written` is the spec with the fields that the schema drops. */
function* serviceAdvice(
  service: Service,
  written: unknown,
  backed: ReadonlySet<string>,
): Generator<string> {
  if (!isProxied(service) || !isRecord(written)) return;
  if ([written.clusterIP, written.clusterIPs].flat().includes('None')) return;
  const { metadata, spec, status } = service;
  if (spec.clusterIPs.length === 0) {
    yield 'it is not served: add spec.clusterIP, with a free address of the service range';
  }
  if (written.selector !== undefined && !backed.has(keyOf(metadata))) {
    yield `spec.selector chooses no backends here: add an EndpointSlice with the label ${SERVICE_LABEL}: ${metadata.name}`;
  }
  const unassigned = spec.ports.findIndex(({ nodePort }) => nodePort === undefined);
  if (spec.type === 'NodePort' && unassigned >= 0) {
    yield `no node port is assigned: add spec.ports[${unassigned}].nodePort`;
  }
  if (spec.type === 'LoadBalancer' && status.loadBalancer.ingress.length === 0) {
    yield 'no load-balancer address is assigned: add status.loadBalancer.ingress';
  }
}
