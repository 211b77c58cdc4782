import { digest } from '../../digest.js';
import type { Kind } from '../../resources/kind.js';
import { unless, unlessNamespaceIsGone } from '../../sources/kubernetes/api-client.js';
import type { Problem } from '../cluster.js';
import { clipped } from './next-status.js';
import type { TypedApis } from './typed-apis.js';
import type { WriteQueue } from './write-queue.js';

/** Events expire, after an hour by default, so a problem that lasts is offered again. */
const REPEAT_MS = 15 * 60_000;

interface Subject {
  readonly name: string;
  readonly namespace?: string;
  readonly uid: string;
}

/** Posts Warning Events. Each is named after what it says, so the server refuses a second copy. */
export class EventRecorder {
  /** When each recent Event was offered, oldest first. */
  private readonly offered = new Map<string, number>();

  constructor(
    private readonly node: string,
    private readonly apis: TypedApis,
    private readonly queue: WriteQueue,
  ) {}

  /** `since` tells a problem that has come back from its earlier time. */
  warn(kind: Kind, subject: Subject, { reason, message }: Problem, since: string = ''): void {
    const { name, namespace, uid } = subject;
    const id = `podrouter.${digest(JSON.stringify([uid, reason, message, since]))}`;
    if (!this.isDue(id)) return;
    const now = new Date();
    const body = {
      metadata: { name: id },
      involvedObject: { apiVersion: kind.apiVersion, kind: kind.name, name, namespace, uid },
      type: 'Warning',
      ...clipped({ reason, message }),
      source: { component: 'podrouter', host: this.node },
      firstTimestamp: now,
      lastTimestamp: now,
      count: 1,
    };
    // Events about cluster-scoped objects belong in `default`.
    const request = { namespace: namespace ?? 'default', body };
    this.queue.add(`an Event (${id}) about ${kind.name} ${name}`, async () => {
      await this.apis.core
        .createNamespacedEvent(request)
        .catch(unless(404, 409))
        .catch(unlessNamespaceIsGone);
    });
  }

  private isDue(id: string): boolean {
    const now = performance.now();
    for (const [old, at] of this.offered) {
      if (now - at < REPEAT_MS) break;
      this.offered.delete(old);
    }
    if (this.offered.has(id)) return false;
    this.offered.set(id, now);
    return true;
  }
}
