import type { Kind, Resource } from '../resources/kind.js';
import { type ChangeListener, ResourceStore } from '../resources/store.js';

/**
 * The store that controllers read, which can be exchanged under them: one filled from a snapshot
 * can serve until a source has synced. Subscriptions made here carry over.
 */
export class ResourceFeed {
  private current = new ResourceStore();
  private readonly listeners: { kind: Kind; listener: ChangeListener<Resource> }[] = [];
  private readonly refusalListeners: { kind: Kind; listener: () => void }[] = [];
  private subscriptions: (() => void)[] = [];

  /** Do not keep it between reconciliations. */
  get store(): ResourceStore {
    return this.current;
  }

  /** Call it before the first `use`, as a controller's constructor does. */
  onChange<T extends Resource>(kind: Kind<T>, listener: ChangeListener<T>): void {
    this.listeners.push({ kind, listener: listener as ChangeListener<Resource> });
  }

  onRefusalsChange(kind: Kind, listener: () => void): void {
    this.refusalListeners.push({ kind, listener });
  }

  /** Listeners hear of every object in either store, as if each had just changed. */
  use(next: ResourceStore): void {
    const previous = this.current;
    this.current = next;
    for (const unsubscribe of this.subscriptions) unsubscribe();
    this.subscriptions = [
      ...this.listeners.map(({ kind, listener }) => next.onChange(kind, listener)),
      ...this.refusalListeners.map(({ kind, listener }) => next.onRefusalsChange(kind, listener)),
    ];
    for (const { kind, listener } of this.listeners) {
      const [before, after] = [previous.objects(kind), next.objects(kind)];
      for (const key of new Set([...before.keys(), ...after.keys()])) {
        listener(key, after.get(key), before.get(key));
      }
    }
    for (const { listener } of this.refusalListeners) listener();
  }
}
