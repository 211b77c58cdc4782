import { mkdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { Header } from '../sessions/layout.js';
import { sessionBytes } from '../sessions/session-memory.js';
import { back, makeScene } from '../sessions/testing/scene.js';
import { udp } from '../testing/frames.js';
import { scratchDirectory } from '../testing/scratch.js';
import { openSessionFile, type SessionFile, shareSessionFile } from './session-file.js';

const FLOWS = 200;

/** A file of 1,024 sessions, some in use. */
function used() {
  const path = join(scratchDirectory(), 'sessions');
  const { client, outside, far, masquerade } = makeScene('ipv4', openSessionFile(path, 1024).words);
  masquerade();
  for (let toPort = 1; toPort <= FLOWS; toPort++) {
    client.inject(udp({ from: client.address, to: far, toPort }));
  }
  const requests = outside.take();

  function expectWhole({ words }: SessionFile, capacity: number) {
    const next = makeScene('ipv4', words);
    for (const request of requests) next.outside.inject(udp(back(request)));
    expect(next.client.take()).toHaveLength(FLOWS);
    expect([words[Header.Capacity], statSync(path).size]).toEqual([
      capacity,
      sessionBytes(capacity),
    ]);
  }
  return { path, expectWhole };
}

test.each([512, 4096])('a table resized to %i keeps every session', (capacity) => {
  const { path, expectWhole } = used();
  const file = openSessionFile(path, capacity);
  expect(file.whyNotResized).toBeUndefined();
  expectWhole(file, capacity);
  expectWhole(openSessionFile(path, capacity), capacity);
});

test('a table keeps its size while it is too full, shared, or cannot be copied', () => {
  const { path, expectWhole } = used();
  mkdirSync(`${path}.new`);
  for (const [open, capacity, why] of [
    [openSessionFile, 256, /holds 200 sessions/],
    [shareSessionFile, 4096, /shared with the process/],
    [openSessionFile, 4096, /EISDIR/],
  ] as const) {
    const file = open(path, capacity);
    expect(file.whyNotResized).toMatch(why);
    expectWhole(file, 1024);
  }
});
