import type { Prefix } from '../../stack/addresses.js';

interface Watch {
  readonly prefix: Prefix;
  readonly keys: Set<string>;
}

/** Which of a controller's keys depend on which addresses. A query costs one test per distinct prefix. */
export class Watches {
  private readonly scopes = new Map<string, Map<string, Watch>>();
  private readonly places = new Map<string, { scope: string; text: string }>();

  /** A key has one watch at most. */
  set(key: string, scope: string, prefix: Prefix): void {
    this.delete(key);
    const text = prefix.toString();
    const watches = this.scopes.get(scope) ?? new Map<string, Watch>();
    const watch = watches.get(text) ?? { prefix, keys: new Set() };
    watch.keys.add(key);
    this.scopes.set(scope, watches.set(text, watch));
    this.places.set(key, { scope, text });
  }

  delete(key: string): void {
    const place = this.places.get(key);
    if (!place) return;
    this.places.delete(key);
    const watches = this.scopes.get(place.scope)!;
    const { keys } = watches.get(place.text)!;
    keys.delete(key);
    if (keys.size === 0) watches.delete(place.text);
    if (watches.size === 0) this.scopes.delete(place.scope);
  }

  overlapping(scope: string, prefix: Prefix): string[] {
    return [...(this.scopes.get(scope)?.values() ?? [])]
      .filter((watch) => watch.prefix.overlaps(prefix))
      .flatMap(({ keys }) => [...keys]);
  }
}
