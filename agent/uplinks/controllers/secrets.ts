import { isDeepStrictEqual } from 'node:util';
import type { Credentials } from '../../../stack/protocols/ppp/authentication.js';
import { keyOf } from '../../resources/kind.js';
import { LogicalInterface } from '../../resources/kinds/logical-interface.js';
import { Secret, valueIn } from '../../resources/kinds/secret.js';
import type { NodeRouter } from '../../router/node-router.js';
import type { Controller, Mark } from '../../router/reconciler.js';

/** Reads the Secrets that PPPoE interfaces name. The key is `namespace/name`. */
export class SecretsController implements Controller {
  readonly name = 'Secret';
  /** Watching would take the right to list them, so they are asked for again. */
  readonly repeatMs = 60_000;

  constructor(
    private readonly router: NodeRouter,
    mark: Mark,
  ) {
    router.resources.onChange(Secret, mark);
    router.resources.onChange(LogicalInterface, (_, ...versions) =>
      versions.flatMap(secretOf).forEach(mark),
    );
  }

  keys(): string[] {
    return this.router.store.list(LogicalInterface).flatMap(secretOf);
  }

  reconcile(key: string): void | Promise<void> {
    const { store, cluster, uplinks } = this.router;
    if (store.find(LogicalInterface, 'secret', key).length === 0) {
      return void uplinks.credentials.delete(key);
    }
    const [namespace, name] = key.split('/');
    const reading = cluster?.source.fetchSecret?.({ namespace, name });
    if (!reading) return this.note(key, credentialsIn(store.get(Secret, key)));
    return reading.then(
      (secret) => this.note(key, credentialsIn(secret)),
      (error: Error) => {
        // Through an outage, what was read before stays in use.
        if (typeof uplinks.credentials.get(key) !== 'object') this.note(key, error.message);
        throw error;
      },
    );
  }

  private note(key: string, found: Credentials | string): void {
    const { uplinks, events } = this.router;
    if (isDeepStrictEqual(uplinks.credentials.get(key), found)) return;
    uplinks.credentials.set(key, found);
    events.emit('secret', key);
  }
}

function secretOf(object: LogicalInterface | undefined): string[] {
  const secret = object?.spec.pppoe?.secret;
  return secret ? [keyOf(secret)] : [];
}

function credentialsIn(secret: Secret | undefined): Credentials | string {
  if (!secret) return 'it does not exist';
  const [username, password] = [valueIn(secret, 'username'), valueIn(secret, 'password')];
  return username && password ? { username, password } : 'it needs a username and a password';
}
