import type { Problem } from '../cluster/cluster.js';
import { keyOf } from '../resources/kind.js';
import { hasUid, Pod } from '../resources/kinds/pod.js';
import type { PodReference } from '../sources/source.js';
import type { PodPort } from './controllers/pods.js';
import { isPodDeleted } from './deletion.js';
import type { NodeRouter } from './node-router.js';

/** Tells users how one pod interface fares: in the log, in an Event and in its PodInterface. */
export function reportOnPod(
  router: NodeRouter,
  { attachment, podInterface, port, problem }: PodPort,
  formerProblem: string | undefined,
): void {
  const { cluster, config, log } = router;
  const { pod } = attachment;
  if (!pod) return;
  const key = keyOf(pod);
  if (problem !== formerProblem) {
    if (problem === undefined) log.info(`pod ${key} is forwarding again`);
    else if (isPodDeleted(router, pod)) log.info(`deleted pod ${key}: ${problem}`);
    else log.warn(`pod ${key}: ${problem}`);
  }
  if (problem !== undefined)
    warnAboutPod(router, pod, { reason: 'PodNetworkFault', message: problem });
  const addressesOf = (wanted: string): string[] =>
    podInterface.addresses.filter(({ kind }) => kind === wanted).map(({ address }) => address);
  cluster?.reporter.publishInterface(pod.namespace, {
    pod: pod.name,
    node: config.nodeName,
    containerId: attachment.containerId,
    interface: podInterface.name,
    logicalInterface: port.ifl.name,
    routingInstance: podInterface.routingInstance.name,
    clusterAddresses: addressesOf('cluster'),
    tenantAddresses: addressesOf('tenant'),
    ...(problem !== undefined && { problem }),
  });
}

/** Posts an Event. A sandbox can outlast its pod, whose successor must not be blamed for it. */
export function warnAboutPod(router: NodeRouter, pod: PodReference, problem: Problem): void {
  const { store, cluster } = router;
  if (isPodDeleted(router, pod)) return;
  const object = store.get(Pod, keyOf(pod));
  if (object && (!pod.uid || hasUid(object, pod.uid)))
    cluster?.reporter.warn(Pod, keyOf(pod), problem);
}
