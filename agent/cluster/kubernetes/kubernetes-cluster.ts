import type { Log } from '../../log.js';
import { ApiClient } from '../../sources/kubernetes/api-client.js';
import { KubernetesSource } from '../../sources/kubernetes/kubernetes-source.js';
import type { WantedRanges } from '../../sources/kubernetes/range-discovery.js';
import { claimsOver } from '../claims.js';
import type { Cluster } from '../cluster.js';
import { VerdictLog } from '../verdict-log.js';
import { ApiLedger } from './api-ledger.js';
import { EventRecorder } from './event-recorder.js';
import { InterfacePublisher } from './interface-publisher.js';
import { StatusWriter } from './status-writer.js';
import { typedApis } from './typed-apis.js';
import { WriteQueue } from './write-queue.js';

export function kubernetesCluster(
  kubeconfig: string | undefined,
  node: string,
  log: Log,
  wantedRanges?: WantedRanges,
): Cluster {
  const client = new ApiClient(kubeconfig);
  const apis = typedApis(client);
  const queue = new WriteQueue(log);
  const source = new KubernetesSource(
    client,
    log,
    (...seen) => statuses.observe(...seen),
    wantedRanges,
  );
  const events = new EventRecorder(node, apis, queue);
  const statuses: StatusWriter = new StatusWriter(node, apis, source.store, queue, events);
  const interfaces = new InterfacePublisher(apis, source.store, queue);
  const verdicts = new VerdictLog(source.store, log);
  return {
    source: {
      store: source.store,
      absenceIsAuthoritative: source.absenceIsAuthoritative,
      confirmPod: (pod, timeoutMs) => source.confirmPod(pod, timeoutMs),
      fetchSecret: (place) => source.fetchSecret(place),
      start: () => source.start(),
      async stop() {
        queue.stop();
        const stopped = source.stop();
        client.close();
        await stopped;
      },
    },
    claims: claimsOver(new ApiLedger(apis), source, node),
    reporter: {
      report(kind, object, verdict) {
        verdicts.report(kind, object, verdict);
        statuses.report(kind, object, verdict);
      },
      warn(kind, key, problem) {
        const object = source.store.get(kind, key);
        if (object) events.warn(kind, object.metadata, problem);
      },
      publishInterface: (namespace, spec) => interfaces.publish(namespace, spec),
      withdrawInterface: (attachment) => interfaces.withdraw(attachment),
    },
  };
}
